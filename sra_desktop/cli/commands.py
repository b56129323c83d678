"""The commands and their options. Heavy modules are imported by the command that needs them."""

import multiprocessing
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from sra_desktop.cli.arguments import BAD_INPUT, NOT_CONVERGED, Arguments
from sra_desktop.util.errors import InputError, NotConvergedError
from sra_desktop.util.version import __version__

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
Parfile = Annotated[
    Path, typer.Argument(metavar="PARFILE", help="A settings file, ending in .par.")
]


Data = Annotated[Path | None, typer.Option(metavar="FILE", help="Another datafile.")]
Method = Annotated[
    str | None,
    typer.Option(metavar="M", help="In the SRA: auto, priors, sir, mcmc, deterministic."),
]
Trials = Annotated[int | None, typer.Option(metavar="N", help="Run exactly N trials.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="The random seed.")]
Threads = Annotated[int | None, typer.Option(metavar="N", help="By default, one for each core.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Replace a setting. Repeatable."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def _exit_with(task: Callable[[], int]) -> None:
    """Exit with the task's status, or with one message about bad input."""
    try:
        status = task()
    except InputError as error:
        typer.echo(str(error), err=True)
        status = NOT_CONVERGED if isinstance(error, NotConvergedError) else BAD_INPUT
    raise typer.Exit(status)


def _window(parfile: Path | None = None, run: bool = False, screenshot: Path | None = None) -> None:
    from sra_desktop.gui.launch import launch

    _exit_with(lambda: launch(parfile, run, screenshot))


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """How likely is it that a stock is overfished? With no command, the window opens."""
    if version:
        typer.echo(f"SRA Desktop {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        _window()


@app.command("open")
def open_window(
    parfile: Parfile,
    run: Annotated[bool, typer.Option("--run", help="Start a run at once.")] = False,
    screenshot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Save a picture once idle, and quit.")
    ] = None,
) -> None:
    """Open the window on a parfile."""
    _window(parfile, run, screenshot)


@app.command("run")
def run_parfile(
    parfile: Parfile,
    data: Data = None,
    method: Method = None,
    trials: Trials = None,
    seed: Seed = None,
    threads: Threads = None,
    overrides: Overrides = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Write the report and its tables there.")
    ] = None,
    since: Annotated[
        Path | None, typer.Option(metavar="OLD", help="Bridge the report from that assessment.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Run a parfile and print the result. Exits with 2 on bad input, and 3 if not converged."""
    from sra_desktop.cli import tasks

    arguments = Arguments(parfile, data, method, trials, seed, threads, overrides, as_json)
    _exit_with(lambda: tasks.run(arguments, out, since))


@app.command("suggest")
def suggest_priors(
    parfile: Parfile,
    out: Annotated[
        Path | None, typer.Option(metavar="NEW.par", help="Write the filled parfile there.")
    ] = None,
    data: Data = None,
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    """Fill in a parfile's empty priors, each with its reason."""
    from sra_desktop.cli.suggest_command import suggest

    _exit_with(
        lambda: suggest(Arguments(parfile, data, None, None, None, None, overrides, as_json), out)
    )


@app.command("check", help="Run a parfile, and check whether the result can be trusted.")
@app.command("compare", help="Run a parfile and its scenarios, and set them side by side.")
def advise(
    context: typer.Context,
    parfile: Parfile,
    data: Data = None,
    method: Method = None,
    trials: Trials = None,
    seed: Seed = None,
    threads: Threads = None,
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    from sra_desktop.cli import tasks

    task = tasks.check if context.info_name == "check" else tasks.compare
    _exit_with(
        lambda: task(Arguments(parfile, data, method, trials, seed, threads, overrides, as_json))
    )


@app.command("project")
def project_parfile(
    parfile: Parfile,
    tac: Annotated[
        str | None, typer.Option(metavar="T1,T2,...", help="Constant catches, in tonnes.")
    ] = None,
    years: Annotated[int | None, typer.Option(metavar="N", help="How many years ahead.")] = None,
    data: Data = None,
    method: Method = None,
    trials: Trials = None,
    seed: Seed = None,
    threads: Threads = None,
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    """Run a parfile, and project it under constant catches and other policies."""
    from sra_desktop.cli import tasks

    arguments = Arguments(parfile, data, method, trials, seed, threads, overrides, as_json)
    _exit_with(lambda: tasks.project(arguments, tac, years))


@app.command("evaluate")
def evaluate_parfile(
    parfile: Parfile,
    tune: Annotated[bool, typer.Option("--tune", help="Tune each one to the risk.")] = False,
    data: Data = None,
    method: Method = None,
    trials: Trials = None,
    seed: Seed = None,
    threads: Threads = None,
    overrides: Overrides = None,
    as_json: Json = False,
) -> None:
    """Run a parfile, test harvest strategies in closed loop, and give each one's next TAC."""
    from sra_desktop.cli import tasks

    arguments = Arguments(parfile, data, method, trials, seed, threads, overrides, as_json)
    _exit_with(lambda: tasks.evaluate(arguments, tune))


@app.command("bridge")
def bridge_assessments(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="A saved run, or a parfile.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The same, for the update.")],
    threads: Threads = None,
    as_json: Json = False,
) -> None:
    """Say what changed between two assessments, and what each change did to the status."""
    from sra_desktop.cli import tasks

    _exit_with(lambda: tasks.bridge(old, new, threads, as_json))


@app.command("import")
def import_datafile(
    datafile: Annotated[
        Path, typer.Argument(metavar="FILE", help="A Stock Synthesis data file, or any table.")
    ],
    model: Annotated[str, typer.Option(metavar="M", help="Such as sra or integrated.")] = "sra",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.par", help="Start a new parfile for it.")
    ] = None,
    overrides: Overrides = None,
) -> None:
    """Say what a datafile holds and what would be left behind, and start a parfile for it."""
    from sra_desktop.cli.import_command import import_file

    _exit_with(lambda: import_file(datafile, model, out, overrides or []))


@app.command("batch")
def run_batch(
    parfiles: Annotated[
        list[Path], typer.Argument(metavar="PARFILE...", help="Parfiles, or folders of them.")
    ],
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="For the results and their table.")],
    reports: Annotated[bool, typer.Option("--reports", help="Write each stock's report.")] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    threads: Threads = None,
    as_json: Json = False,
) -> None:
    """Run many stocks, and end in one status table. Given again, it does only what is left."""
    from sra_desktop.cli import tasks

    _exit_with(lambda: tasks.batch(parfiles, out, reports, scheduler, threads, as_json))


@app.command("self-test")
def self_test(as_json: Json = False) -> None:
    """Try this installation: run hake, read a workbook, write a report and open the window."""
    from sra_desktop.cli.install_check import run_self_test

    _exit_with(lambda: run_self_test(as_json))


def main() -> None:
    multiprocessing.freeze_support()
    for stream in sys.stdout, sys.stderr:
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")  # a Windows code page lacks many letters
    app(prog_name="sra-desktop")
