"""How advice has a model run again, without knowing which model it is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from sra_desktop.core.inputs import METHOD, Draft
from sra_desktop.core.progress import Run, Task
from sra_desktop.core.reference_points import ReferencePoints
from sra_desktop.core.result import Result
from sra_desktop.core.spec import AnyInputs, ModelSpec
from sra_desktop.util.errors import InputError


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
            return InputError(
                problem, "See the result's cautions, and add data or fix a parameter."
            )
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
