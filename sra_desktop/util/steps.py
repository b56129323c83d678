"""Long work as a generator of its steps, and the time that it spends computing."""

import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from typing import TypeVar, cast

Step = TypeVar("Step")
Shown = TypeVar("Shown")
Outcome = TypeVar("Outcome")
Work = Generator[Step, None, Outcome]


def relayed(steps: Work[Step, Outcome], show: Callable[[Step], Shown]) -> Work[Shown, Outcome]:
    """The same work and outcome, with `show(step)` yielded in place of each step."""
    with closing(steps):
        while True:
            try:
                step = next(steps)
            except StopIteration as end:
                return cast(Outcome, end.value)
            yield show(step)


def finish(steps: Work[Step, Outcome], watch: Callable[[Step], object] | None = None) -> Outcome:
    """What the work ends in. If `watch` raises at some step, the work's threads are stopped."""
    with closing(steps):
        while True:
            try:
                step = next(steps)
            except StopIteration as end:
                return cast(Outcome, end.value)
            if watch:
                watch(step)


class _Idle(threading.local):
    """The seconds that each thread has spent waiting."""

    def __init__(self) -> None:
        self.lost = [0.0]


_idle = _Idle()


@contextmanager
def _uncounted(lost: list[float]) -> Iterator[None]:
    start = time.perf_counter()
    try:
        yield
    finally:
        lost[0] += time.perf_counter() - start


def waiting() -> AbstractContextManager[None]:
    """A block that none of this thread's stopwatches times, such as a wait for the user."""
    return _uncounted(_idle.lost)


class Stopwatch:
    def __init__(self) -> None:
        self._waits, self._pauses = _idle.lost, [0.0]
        self._start = time.perf_counter() - self._waits[0]

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._waits[0] - self._pauses[0] - self._start

    def paused(self) -> AbstractContextManager[None]:
        """A block that is not timed, such as compiling, which happens once for all runs."""
        return _uncounted(self._pauses)
