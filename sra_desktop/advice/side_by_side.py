"""Several fits at once, as one piece of work. Small fits make poor use of threads of their own."""

import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, CancelledError, wait
from dataclasses import replace
from typing import TypeVar

from sra_desktop.advice.assessor import Assessor
from sra_desktop.core.progress import Snapshot, Task, as_part
from sra_desktop.engine.inference.workers import available_threads, workers
from sra_desktop.util.steps import finish

Outcome = TypeVar("Outcome")
AT_ONCE = 4  # more would only wait for the GIL
SNAPSHOT_SECONDS = 0.03


def side_by_side(
    work: Callable[[Assessor, int], Task[Outcome]], count: int, assessor: Assessor
) -> Task[list[Outcome]]:
    """The outcomes of `work` for each number below `count`, with the threads shared among them.

    A snapshot has the words of the first that is unfinished.
    """
    threads = assessor.threads or available_threads()
    at_once = min(threads, AT_ONCE)
    tasks = [work(replace(assessor, threads=threads // at_once), i) for i in range(count)]
    latest, stopping = [Snapshot(0.0, "Working") for _ in tasks], threading.Event()

    def follow(i: int) -> Outcome:
        def watch(snapshot: Snapshot) -> None:
            latest[i] = Snapshot(snapshot.progress, snapshot.text)
            if stopping.is_set():
                raise CancelledError

        return finish(tasks[i], watch)

    with workers(at_once) as team:
        if team.pool is None:
            outcomes = []
            for i, task in enumerate(tasks):
                outcomes.append((yield from as_part(task, i, len(tasks))))
            return outcomes
        futures = [team.pool.submit(follow, i) for i in range(len(tasks))]
        try:
            while left := [i for i, future in enumerate(futures) if not future.done()]:
                done = len(tasks) - sum(1 - latest[i].progress for i in left)
                yield Snapshot(done / len(tasks), latest[left[0]].text)
                for future in wait(futures, SNAPSHOT_SECONDS, FIRST_EXCEPTION).done:
                    future.result()  # raises any fault at once
            return [future.result() for future in futures]
        finally:
            stopping.set()
            for future in futures:
                future.cancel()
