"""The commands and their options. Heavy modules are imported by the command that needs them."""

import functools
import multiprocessing
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from sra_desktop.cli.arguments import (
    BAD_INPUT,
    NOT_CONVERGED,
    Arguments,
    Data,
    Json,
    Overrides,
    Parfile,
    Threads,
    with_arguments,
)
from sra_desktop.util.errors import InputError, NotConvergedError, Question
from sra_desktop.util.version import __version__

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def _exit_with(task: Callable[[], int]) -> None:
    """Exit with the task's status, or with one message about bad input."""
    try:
        status = task()
    except InputError as error:
        option = error.option if isinstance(error, Question) else ""
        typer.echo(f"{error} {option}".strip(), err=True)
        status = NOT_CONVERGED if isinstance(error, NotConvergedError) else BAD_INPUT
    raise typer.Exit(status)


def _command(name: str) -> Callable[[Callable[..., int]], object]:
    """Make a command of a function that returns its exit status, or raises InputError."""

    def register(function: Callable[..., int]) -> object:
        @functools.wraps(function)
        def exiting(**given: Any) -> None:
            _exit_with(lambda: function(**given))

        return app.command(name)(exiting)

    return register


def _window(parfile: Path | None = None, run: bool = False, screenshot: Path | None = None) -> int:
    from sra_desktop.gui.launch import launch

    return launch(parfile, run, screenshot)


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    version: Annotated[bool, Option("--version", help="Print the version.")] = False,
) -> None:
    """How likely is it that a stock is overfished? With no command, the window opens."""
    if version:
        typer.echo(f"SRA Desktop {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        _exit_with(_window)


@_command("open")
def open_window(
    parfile: Parfile,
    run: Annotated[bool, Option("--run", help="Start a run at once.")] = False,
    screenshot: Annotated[
        Path | None, Option(metavar="FILE.png", help="Save a picture once idle, and quit.")
    ] = None,
) -> int:
    """Open the window on a parfile."""
    return _window(parfile, run, screenshot)


@_command("run")
@with_arguments
def run_parfile(
    arguments: Arguments,
    out: Annotated[
        Path | None, Option(metavar="FOLDER", help="Write the report and its tables there.")
    ] = None,
    since: Annotated[
        Path | None, Option(metavar="OLD", help="Bridge the report from that assessment.")
    ] = None,
) -> int:
    """Run a parfile and print the result. Exits with 2 on bad input, and 3 if not converged."""
    from sra_desktop.cli import tasks

    return tasks.run(arguments, out, since)


@_command("suggest")
def suggest_priors(
    parfile: Parfile,
    out: Annotated[
        Path | None, Option(metavar="NEW.par", help="Write the filled parfile there.")
    ] = None,
    data: Data = None,
    overrides: Overrides = None,
    as_json: Json = False,
) -> int:
    """Show what is assumed where a parfile is silent, and why. --out writes it down."""
    from sra_desktop.cli.tasks import suggest

    return suggest(Arguments(parfile, data, overrides=overrides, as_json=as_json), out)


@_command("compare")
@with_arguments
def compare_parfile(arguments: Arguments) -> int:
    """Run a parfile and its scenarios, and set them side by side."""
    from sra_desktop.cli import tasks

    return tasks.compare(arguments)


@_command("check")
@with_arguments
def check_parfile(arguments: Arguments) -> int:
    """Run a parfile, and check whether the result can be trusted."""
    from sra_desktop.cli import tasks

    return tasks.check(arguments)


@_command("project")
@with_arguments
def project_parfile(
    tac: Annotated[
        str | None, Option(metavar="T1,T2,...", help="Constant catches, in tonnes.")
    ] = None,
    years: Annotated[int | None, Option(metavar="N", help="How many years ahead.")] = None,
    *,
    arguments: Arguments,
) -> int:
    """Run a parfile, and project it under constant catches and other policies."""
    from sra_desktop.cli import tasks

    return tasks.project(arguments, tac, years)


@_command("evaluate")
@with_arguments
def evaluate_parfile(
    tune: Annotated[bool, Option("--tune", help="Tune each one to the risk.")] = False,
    *,
    arguments: Arguments,
) -> int:
    """Run a parfile, test harvest strategies in closed loop, and give each one's next TAC."""
    from sra_desktop.cli import tasks

    return tasks.evaluate(arguments, tune)


@_command("bridge")
def bridge_assessments(
    old: Annotated[Path, Argument(metavar="OLD", help="A saved run, or a parfile.")],
    new: Annotated[Path, Argument(metavar="NEW", help="The same, for the update.")],
    threads: Threads = None,
    as_json: Json = False,
) -> int:
    """Say what changed between two assessments, and what each change did to the status."""
    from sra_desktop.cli import tasks

    return tasks.bridge(old, new, threads, as_json)


@_command("import")
def import_datafile(
    datafile: Annotated[
        Path, Argument(metavar="FILE", help="A Stock Synthesis data file, or any table.")
    ],
    model: Annotated[str, Option(metavar="M", help="Such as sra or integrated.")] = "sra",
    out: Annotated[
        Path | None, Option(metavar="FILE.par", help="Start a new parfile for it.")
    ] = None,
    overrides: Overrides = None,
) -> int:
    """Say what a datafile holds and what would be left behind, and start a parfile for it."""
    from sra_desktop.cli.tasks import import_file

    return import_file(datafile, model, out, overrides or [])


@_command("batch")
def run_batch(
    parfiles: Annotated[
        list[Path], Argument(metavar="PARFILE...", help="Parfiles, or folders of them.")
    ],
    out: Annotated[Path, Option(metavar="FOLDER", help="For the results and their table.")],
    reports: Annotated[bool, Option("--reports", help="Write each stock's report.")] = False,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    threads: Threads = None,
    as_json: Json = False,
) -> int:
    """Run many stocks, and end in one status table. Given again, it does only what is left."""
    from sra_desktop.cli import tasks

    return tasks.batch(parfiles, out, reports, scheduler, threads, as_json)


@_command("self-test")
def self_test(as_json: Json = False) -> int:
    """Try this installation: run hake, read a workbook, write a report and open the window."""
    from sra_desktop.cli.install_check import run_self_test

    return run_self_test(as_json)


def main() -> None:
    multiprocessing.freeze_support()
    for stream in sys.stdout, sys.stderr:
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")  # a Windows code page lacks many letters
    app(prog_name="sra-desktop")
