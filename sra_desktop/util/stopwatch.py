"""Time spent computing."""

import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager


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
