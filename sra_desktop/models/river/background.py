"""Work on a thread of its own, so that Stop need not wait for the end of a long step."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from sra_desktop.core.result import Snapshot, Task
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.least_squares import Batch
from sra_desktop.engine.inference.workers import Workers, workers

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
POLL_SECONDS = 0.04


class Job:
    """What the work sees: the pool, and a place to leave its latest snapshot."""

    def __init__(self, pool: Workers) -> None:
        self._pool, self.stopped = pool, threading.Event()
        self.snapshot = Snapshot(0.0, "Starting")

    def map(self, function: Callable[[Item], Outcome], tasks: Iterable[Item]) -> Iterator[Outcome]:
        for outcome in self._pool.map(function, tasks):
            if self.stopped.is_set():
                raise CancelledError
            yield outcome

    def columns(self, function: Callable[[Floats], Floats]) -> Batch:
        def quietly(point: Floats) -> Floats:
            with np.errstate(all="ignore"):  # a long step may overflow; it is simply not taken
                return function(point)

        return lambda points: np.transpose(list(self.map(quietly, points.T)))


def in_background(work: Callable[[Job], Outcome], threads: int | None) -> Task[Outcome]:
    with workers(threads) as pool, ThreadPoolExecutor(1, "sra-river") as thread:
        job = Job(pool)
        future = thread.submit(work, job)
        try:
            while True:
                yield job.snapshot
                if wait([future], POLL_SECONDS).done:
                    return future.result()
        finally:
            job.stopped.set()
