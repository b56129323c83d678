"""The options that the commands on one parfile share, and the exit statuses."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

BAD_INPUT, NOT_CONVERGED = 2, 3

_METHODS = "In the SRA: auto, priors, sir, mcmc, deterministic."
Parfile = Annotated[Path, Argument(metavar="PARFILE", help="A settings file, ending in .par.")]
Data = Annotated[Path | None, Option(metavar="FILE", help="Another datafile.")]
Threads = Annotated[int | None, Option(metavar="N", help="By default, one for each core.")]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="SECTION.KEY=VALUE", help="Replace a setting. Repeatable."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]


@dataclass(frozen=True)
class Arguments:
    parfile: Parfile
    data: Data = None
    method: Annotated[str | None, Option(metavar="M", help=_METHODS)] = None
    trials: Annotated[int | None, Option(metavar="N", help="Run exactly N trials.")] = None
    seed: Annotated[int | None, Option(metavar="N", help="The random seed.")] = None
    threads: Threads = None
    overrides: Overrides = None
    as_json: Json = False


def with_arguments(command: Callable[..., int]) -> Callable[..., int]:
    """A command with a parameter `arguments`, as one that takes each of their fields there."""
    shared = inspect.signature(Arguments).parameters
    parfile, *options, as_json = shared.values()
    listed = [parfile]
    for own in inspect.signature(command).parameters.values():
        listed += options if own.name == "arguments" else [own]

    def spread(**given: Any) -> int:
        return command(arguments=Arguments(**{name: given.pop(name) for name in shared}), **given)

    spread.__dict__["__signature__"] = inspect.Signature([*listed, as_json])
    spread.__doc__ = command.__doc__
    return spread
