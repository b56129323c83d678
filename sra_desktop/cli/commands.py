"""The commands and their options. Heavy modules are imported by the command that needs them."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from sra_desktop.core.errors import InputError
from sra_desktop.core.version import __version__

BAD_INPUT, NOT_CONVERGED = 2, 3

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
Parfile = Annotated[
    Path, typer.Argument(metavar="PARFILE", help="A settings file, ending in .par.")
]


@contextmanager
def _reporting_bad_input() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        typer.echo(str(error), err=True)
        raise typer.Exit(BAD_INPUT) from None


def _window(parfile: Path | None = None, run: bool = False, screenshot: Path | None = None) -> None:
    from sra_desktop.gui.launch import launch

    with _reporting_bad_input():
        status = launch(parfile, run, screenshot)
    raise typer.Exit(status)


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
    data: Annotated[Path | None, typer.Option(metavar="FILE", help="Another datafile.")] = None,
    method: Annotated[
        str | None, typer.Option(metavar="M", help="auto, priors, sir, mcmc or deterministic.")
    ] = None,
    trials: Annotated[int | None, typer.Option(metavar="N", help="Run exactly N trials.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The random seed.")] = None,
    threads: Annotated[
        int | None, typer.Option(metavar="N", help="By default, one for each core.")
    ] = None,
    overrides: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Replace a setting. Repeatable."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Write the result's tables there, as CSV.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Run a parfile and print the result. Exits with 2 on bad input, and 3 if not converged."""
    from sra_desktop.cli import output
    from sra_desktop.models import assessment
    from sra_desktop.parfile.reading import parse_override

    with _reporting_bad_input():
        settings = dict(map(parse_override, overrides or []))
        settings |= assessment.run_settings(method, trials, seed)
        inputs = assessment.load(parfile, data=data, settings=settings)
        result = output.with_progress(assessment.start(inputs, threads))
        if out:
            output.write_tables(result, out)
    (output.print_json if as_json else output.print_words)(result)
    raise typer.Exit(0 if result.converged else NOT_CONVERGED)


def main() -> None:
    for stream in sys.stdout, sys.stderr:
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")  # a Windows code page lacks many letters
    app(prog_name="sra-desktop")
