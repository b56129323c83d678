"""Long work as a generator of snapshots, which the progress bar, live plots and Stop consume."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, TypeVar

from sra_desktop.core.result import Result
from sra_desktop.util.steps import relayed

Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Snapshot:
    """A moment of a run, or of other long work. What it has so far costs nothing until asked for.

    For a run that is a Result marked unfinished. It is None while there is nothing to show.
    """

    progress: float  # from 0 to 1
    text: str
    sketch: Callable[[], Any] = lambda: None  # quick, from fewer draws: for a live picture
    result: Callable[[], Any] = lambda: None  # from all there is: for Stop


Task = Generator[Snapshot, None, Outcome]
Run = Task[Result]


def at_once(compute: Callable[[], Result]) -> Run:
    """The run of a model that is too quick to watch."""
    yield Snapshot(0.0, "Working")
    return compute()


def as_part(work: Task[Outcome], done: float, parts: float, text: str = "") -> Task[Outcome]:
    """Work that is one of several equal parts. Its own pictures are not passed on."""
    return relayed(work, lambda s: Snapshot((done + s.progress) / parts, text or s.text))


def keeping(work: Task[Outcome], so_far: object) -> Task[Outcome]:
    """The same work, where this is what there is to show, and to keep if it is stopped."""
    return relayed(work, lambda s: Snapshot(s.progress, s.text, lambda: so_far, lambda: so_far))
