"""A thread pool whose results arrive in order."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.problem import Batch

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def available_threads() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@dataclass(frozen=True)
class Workers:
    threads: int = 1
    pool: ThreadPoolExecutor | None = None

    def map(self, function: Callable[[Item], Outcome], tasks: Iterable[Item]) -> Generator[Outcome]:
        """The function's outcomes, worked out a little ahead. The tasks may be endless."""
        if self.pool is None:
            yield from map(function, tasks)
            return
        pending: deque[Future[Outcome]] = deque()
        try:
            for task in tasks:
                pending.append(self.pool.submit(function, task))
                if len(pending) > 2 * self.threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()

    def each(self, function: Callable[[Item], Outcome], tasks: Iterable[Item]) -> list[Outcome]:
        """The function's outcomes, all begun at once."""
        return list(self.pool.map(function, tasks) if self.pool else map(function, tasks))

    def by_column(self, function: Callable[[Floats], Floats]) -> Batch:
        """A function of one point as a function of a batch, whose points share the threads."""
        quietly = np.errstate(all="ignore")(function)  # each thread has a setting of its own
        return lambda points: np.stack(list(self.map(quietly, points.T)), axis=-1)


ONE_THREAD = Workers()


@contextmanager
def workers(threads: int | None) -> Iterator[Workers]:
    """Threads for one run, all joined on leaving. BLAS is kept from starting rivals to them."""
    threads = threads or available_threads()
    with threadpool_limits(1, "blas"):
        if threads == 1:
            yield Workers()
            return
        with ThreadPoolExecutor(threads, "sra-worker") as pool:
            yield Workers(threads, pool)
