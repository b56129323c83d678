"""The commands and their options. Heavy modules are imported by the command that needs them."""

import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import sra_desktop
from sra_desktop.util.errors import InputError, NotConvergedError, Question
from sra_desktop.util.steps import finish
from sra_desktop.util.version import __version__

BAD_INPUT, NOT_CONVERGED = 2, 3


def _argument(metavar: str, help: str) -> Any:
    return Argument(metavar=metavar, help=help)


def _option(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help)


_METHODS = "In the SRA: auto, priors, sir, mcmc, deterministic."
Parfile = Annotated[Path, _argument("PARFILE", "A settings file, ending in .par.")]
Data = Annotated[Path | None, _option("FILE", "Another datafile.")]
Threads = Annotated[int | None, _option("N", "By default, one for each core.")]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="SECTION.KEY=VALUE", help="Replace a setting. Repeatable."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Screenshot = Annotated[Path | None, _option("FILE.png", "Save a picture once idle, and quit.")]
Adopt = Annotated[int | None, _option("N", "Write procedure N into the parfile, as in force.")]

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@dataclass(frozen=True)
class Arguments:
    """The options that the commands on one parfile share."""

    parfile: Parfile
    data: Data = None
    method: Annotated[str | None, _option("M", _METHODS)] = None
    trials: Annotated[int | None, _option("N", "Run exactly N trials.")] = None
    seed: Annotated[int | None, _option("N", "The random seed.")] = None
    threads: Threads = None
    overrides: Overrides = None
    as_json: Json = False


def _exit_with(task: Callable[[], int]) -> None:
    """Exit with the task's status, or with one message about bad input."""
    try:
        status = task()
    except InputError as error:
        option = error.option if isinstance(error, Question) else ""
        typer.echo(f"{error} {option}".strip(), err=True)
        status = NOT_CONVERGED if isinstance(error, NotConvergedError) else BAD_INPUT
    raise typer.Exit(status)


def _command(function: Callable[..., int]) -> object:
    """Make a command of a function that returns its exit status, or raises InputError.

    A parameter called `arguments` stands for all the fields of Arguments.
    """
    own = inspect.signature(function).parameters
    shared = inspect.signature(Arguments).parameters
    parameters = list(own.values())
    if "arguments" in own:
        parfile, *options, as_json = shared.values()
        place = list(own).index("arguments")
        parameters = [parfile, *parameters[:place], *options, *parameters[place + 1 :], as_json]

    def command(**given: Any) -> None:
        if "arguments" in own:
            given["arguments"] = Arguments(**{name: given.pop(name) for name in shared})
        _exit_with(lambda: function(**given))

    command.__dict__["__signature__"] = inspect.Signature(parameters)
    name = function.__name__.strip("_").replace("_", "-")
    return app.command(name, help=function.__doc__)(command)


def _shown(work: Callable[..., Any], as_json: bool, *sources: Path, **options: Any) -> int:
    """Call a public function under a progress bar, print its outcome, and give the exit status."""
    from sra_desktop.cli.printing import print_outcome, progress_bar

    with progress_bar() as watch:
        outcome = work(*sources, watch=watch, **options)
    print_outcome(outcome, as_json)
    return 0 if outcome.converged else NOT_CONVERGED


def _assess(work: Callable[..., Any], given: Arguments, **options: Any) -> int:
    from sra_desktop.parfile.reader import parse_override

    options["settings"] = dict(map(parse_override, given.overrides or []))
    for name in "data", "method", "trials", "seed", "threads":
        options[name] = getattr(given, name)
    return _shown(work, given.as_json, given.parfile, **options)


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


@_command
def open_(
    parfile: Parfile,
    run: Annotated[bool, Option("--run", help="Start a run at once.")] = False,
    screenshot: Screenshot = None,
) -> int:
    """Open the window on a parfile."""
    return _window(parfile, run, screenshot)


@_command
def run(
    arguments: Arguments,
    out: Annotated[Path | None, _option("FOLDER", "Write the report and its tables there.")] = None,
    since: Annotated[Path | None, _option("OLD", "Bridge the report from that assessment.")] = None,
) -> int:
    """Run a parfile and print the result. Exits with 2 on bad input, and 3 if not converged."""
    if out:
        return _assess(sra_desktop.report, arguments, out=out, since=since)
    if since:
        raise InputError("it is for a report", "Add --out FOLDER, or use bridge.", place="--since")
    return _assess(sra_desktop.run, arguments)


@_command
def suggest(
    parfile: Parfile,
    out: Annotated[Path | None, _option("NEW.par", "Write the filled parfile there.")] = None,
    data: Data = None,
    overrides: Overrides = None,
    as_json: Json = False,
) -> int:
    """Show what is assumed where a parfile is silent, and why. --out writes it down."""
    from sra_desktop.cli import parfiles

    parfiles.suggest(parfile, out, data, overrides or [], as_json)
    return 0


@_command
def compare(arguments: Arguments) -> int:
    """Run a parfile and its scenarios, and set them side by side."""
    return _assess(sra_desktop.compare, arguments)


@_command
def check(arguments: Arguments) -> int:
    """Run a parfile, and check whether the result can be trusted."""
    return _assess(sra_desktop.check, arguments)


def _catches(text: str) -> list[float]:
    from sra_desktop.datafile.numbers import command_line_numbers
    from sra_desktop.parfile.reader import refuse_points_in_thousands

    try:
        refuse_points_in_thousands(text)
        return [float(catch) for catch in command_line_numbers(text) or [""]]
    except ValueError as error:
        why = f": {error.problem}" if isinstance(error, InputError) else ""
        cure = 'Write tonnes with no marks inside them, like 0,1500,2000 or "10, 500".'
        raise InputError(f"{text!r} is not a list of catches{why}", cure, place="--tac") from None


@_command
def project(
    tac: Annotated[str | None, _option("T1,T2,...", "Constant catches, in tonnes.")] = None,
    years: Annotated[int | None, _option("N", "How many years ahead.")] = None,
    *,
    arguments: Arguments,
) -> int:
    """Run a parfile, and project it under constant catches and other policies."""
    tac_t = None if tac is None else _catches(tac)
    return _assess(sra_desktop.project, arguments, tac=tac_t, years=years)


@_command
def evaluate(
    tune: Annotated[bool, Option("--tune", help="Tune each one to the risk.")] = False,
    adopt: Adopt = None,
    *,
    arguments: Arguments,
) -> int:
    """Run a parfile, test harvest strategies in closed loop, and give each one's next TAC."""
    if adopt is None:
        return _assess(sra_desktop.evaluate, arguments, tune=tune)
    from sra_desktop.cli.parfiles import evaluate_and_adopt

    return _assess(evaluate_and_adopt, arguments, number=adopt, tune=tune)


@_command
def measures(arguments: Arguments) -> int:
    """Run a parfile, and try its bag limits, sizes and closures against the cut that is needed."""
    return _assess(sra_desktop.measures, arguments)


@_command
def plan(arguments: Arguments) -> int:
    """Run a parfile, and say which study, of what size, would most likely settle its status."""
    return _assess(sra_desktop.plan, arguments)


@_command
def bridge(
    old: Annotated[Path, _argument("OLD", "A saved run, or a parfile.")],
    new: Annotated[Path, _argument("NEW", "The same, for the update.")],
    threads: Threads = None,
    as_json: Json = False,
) -> int:
    """Say what changed between two assessments, and what each change did to the status."""
    return _shown(sra_desktop.bridge, as_json, old, new, threads=threads)


@_command
def import_(
    datafile: Annotated[Path, _argument("FILE", "A Stock Synthesis data file, or any table.")],
    model: Annotated[str, _option("M", "Such as sra or integrated.")] = "sra",
    out: Annotated[Path | None, _option("FILE.par", "Start a new parfile for it.")] = None,
    overrides: Overrides = None,
) -> int:
    """Say what a datafile holds and what would be left behind, and start a parfile for it."""
    from sra_desktop.cli import parfiles

    parfiles.import_table(datafile, model, out, overrides or [])
    return 0


@_command
def batch(
    parfiles: Annotated[list[Path], _argument("PARFILE...", "Parfiles, or folders of them.")],
    out: Annotated[Path, _option("FOLDER", "For the results and their table.")],
    reports: Annotated[bool, Option("--reports", help="Write each stock's report.")] = False,
    scheduler: Annotated[str | None, _option("ADDRESS", "Run on this Dask cluster.")] = None,
    threads: Threads = None,
    as_json: Json = False,
) -> int:
    """Run many stocks, and end in one status table. Given again, it does only what is left."""
    from sra_desktop.batch import executor, remarks, run_batch, status_table, write_summary
    from sra_desktop.cli.printing import print_json, print_panels, progress_bar

    with executor(threads, scheduler) as pool, progress_bar() as watch:
        rows = finish(run_batch(parfiles, out, pool, reports), watch)
    write_summary(rows, out)
    if as_json:
        print_json({"stocks": rows})
    else:
        print_panels([status_table(rows), *remarks(rows)])
    if problems := [row["problem"] for row in rows if "problem" in row]:
        print("\n".join(problems), file=sys.stderr)
        return BAD_INPUT
    return 0 if all(row["converged"] for row in rows) else NOT_CONVERGED


@_command
def self_test(as_json: Json = False) -> int:
    """Try this installation: run hake, read a workbook, write a report and open the window."""
    from sra_desktop.cli.install_check import run_self_test

    return run_self_test(as_json)


def main() -> None:
    for stream in sys.stdout, sys.stderr:
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")  # a Windows code page lacks many letters
    app(prog_name="sra-desktop")
