"""Work that is a generator of its steps, and returns an outcome."""

from collections.abc import Callable, Generator
from contextlib import closing
from typing import TypeVar

Step = TypeVar("Step")
Shown = TypeVar("Shown")
Outcome = TypeVar("Outcome")


def relayed(
    steps: Generator[Step, None, Outcome], show: Callable[[Step], Shown]
) -> Generator[Shown, None, Outcome]:
    """The same work and outcome, with `show(step)` yielded in place of each step."""
    with closing(steps):
        while True:
            try:
                step = next(steps)
            except StopIteration as end:
                outcome: Outcome = end.value
                return outcome
            yield show(step)


def finish(
    steps: Generator[Step, None, Outcome], watch: Callable[[Step], object] | None = None
) -> Outcome:
    """What the work ends in. If `watch` raises at some step, the work's threads are stopped."""
    with closing(steps):
        while True:
            try:
                step = next(steps)
            except StopIteration as end:
                outcome: Outcome = end.value
                return outcome
            if watch:
                watch(step)
