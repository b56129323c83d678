"""How advice has a model run again, once or several times at once, without knowing which it is."""

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_EXCEPTION, CancelledError, wait
from dataclasses import dataclass, replace
from typing import Any

from sra_desktop.core.inputs import METHOD, Draft
from sra_desktop.core.reference_points import ReferencePoints
from sra_desktop.core.result import Result, Run, Snapshot, Task, as_part
from sra_desktop.core.spec import AnyInputs, ModelSpec
from sra_desktop.engine.inference.workers import available_threads, workers
from sra_desktop.util.errors import InputError, NotConvergedError
from sra_desktop.util.steps import Outcome, finish

AT_ONCE = 4  # more would only wait for the GIL
SNAPSHOT_SECONDS = 0.03


@dataclass(frozen=True)
class Assessor:
    spec: ModelSpec
    vary: Callable[[Draft, Mapping[str, Any]], AnyInputs]  # by dotted name; raises InputError
    start: Callable[[AnyInputs, int | None], Run]  # on so many threads
    threads: int | None = None  # None for every core

    def fit(self, inputs: AnyInputs) -> Run:
        return self.start(inputs, self.threads)

    def attempt(self, inputs: AnyInputs) -> Task[Result | None]:
        """The result of these inputs; None if no stock fits them."""
        try:
            return (yield from self.fit(inputs))
        except InputError:
            return None

    def reference_points(self, result: Result) -> ReferencePoints | None:
        return self.spec.advice.reference_points(result.inputs)

    def why_not_projected(self, result: Result) -> InputError | None:
        """The refusal to project a result of a model that has a projector; None if it can be."""
        status = self.spec.advice.projected_status
        if status and status.undetermined(result):
            problem = "the data leave the stock's size open, so any projection would mislead"
            cure = "See the result's cautions, and add data or fix a parameter."
            return InputError(problem, cure)
        if not (status or self.reference_points(result)):
            problem = "this method gives no status, so there is no stock to project"
            return InputError(problem, "Choose a method that fits the data.", key=METHOD)
        return None

    def projects_draws(self, result: Result) -> bool:
        """Whether its projections are of a sample, and so give chances."""
        return bool(result.draws or self.spec.advice.projected_status)

    def key_quantities(self, result: Result) -> list[str]:
        """The names of the quantities to compare runs by, with any status first."""
        reference, named = self.reference_points(result), self.spec.advice.key_quantities
        status = (reference.basis, reference.fishing) if reference else ()
        names = dict.fromkeys((*status, *(named or list(result.quantities)[:4])))
        return [name for name in names if name in result.quantities]

    def label(self, name: str) -> str:
        return self.spec.labels.get(name, name)


def require_converged(result: Result, so: str = "its draws cannot stand for the stock") -> None:
    if not result.converged:
        problem = f"the run has not converged, so {so}"
        raise NotConvergedError(problem, "See its cautions, and run it for longer.")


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
