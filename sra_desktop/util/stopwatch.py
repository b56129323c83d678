"""Time spent computing."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class Stopwatch:
    def __init__(self) -> None:
        self._start = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    @contextmanager
    def paused(self) -> Iterator[None]:
        """A block that is not timed, such as compiling, which happens once for all runs."""
        before = self.seconds
        try:
            yield
        finally:
            self._start = time.perf_counter() - before
