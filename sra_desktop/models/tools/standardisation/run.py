"""The run: the whole model, and then each simpler one on the way to it."""

from collections.abc import Generator
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from sra_desktop.core.progress import Run, Snapshot, Task
from sra_desktop.engine.cpue import families
from sra_desktop.engine.cpue.design import Block, Design, blocks_of, columns_to_solve
from sra_desktop.engine.cpue.glm import Fit, Glm
from sra_desktop.engine.cpue.terms import one_record_of_each
from sra_desktop.models.tools.standardisation.inputs import GlmData, StandardisationInputs
from sra_desktop.models.tools.standardisation.periods import Cells, years_of
from sra_desktop.models.tools.standardisation.records import Records, records_to_fit
from sra_desktop.models.tools.standardisation.results import StepwiseFit, result_of
from sra_desktop.models.tools.standardisation.settings import GlmSettings
from sra_desktop.util.errors import InputError
from sra_desktop.util.steps import relayed
from sra_desktop.util.stopwatch import Stopwatch

MAX_COLUMNS = 5000
Value = TypeVar("Value")
_FAMILIES: dict[str, families.Family] = {
    "lognormal": families.Lognormal(),
    "gamma": families.GAMMA,
    "quasi-poisson": families.QUASI_POISSON,
}


def _watched(work: Generator[None, None, Value], progress: float, text: str) -> Task[Value]:
    yield Snapshot(progress, text)
    return (yield from relayed(work, lambda _: Snapshot(progress, text)))


class NestedModels:
    """The nested models: the index alone, and then with each term added."""

    def __init__(self, data: GlmData, records: Records, cells: Cells) -> None:
        self._data, self._records, self._cells = data, records, cells
        self._blocks = [blocks_of(term, records.cell) for term in records.terms]

    def _up_to(self, terms: int) -> list[Block]:
        return [block for blocks in self._blocks[: terms + 1] for block in blocks]

    def with_terms(self, terms: int) -> Glm:
        offset = np.log(self._data.effort[self._records.rows])
        return Glm(Design(self._up_to(terms)), self._records.catch, offset)

    def _refuse_unwieldy(self) -> None:
        for terms, key in enumerate([("glm", "index"), *(t.key for t in self._data.terms)]):
            if (count := columns_to_solve(self._up_to(terms))) > MAX_COLUMNS:
                problem = f"this makes {count:,} effects besides those of the largest factor"
                cure = f"The most is {MAX_COLUMNS:,}. Use fewer levels, bins or a continuous term."
                raise InputError(problem, cure, key=key)

    def _refuse_gaps(self) -> None:
        for term, blocks in zip(self._data.terms, self._blocks[1:], strict=True):
            if (gaps := blocks[0].incomplete_cells).any():
                problem = (
                    f"some levels of {term.name} have no catch for {self._cells.names(gaps)}, so "
                    f"the index cannot be averaged over them"
                )
                raise InputError(problem, "Merge levels, or remove the term.", key=term.key)

    def _refuse_confounding(self) -> None:
        """Refuse the first term that is confounded with abundance."""
        for terms, term in enumerate(self._data.terms, 1):
            if (confounded := self.with_terms(terms).confounded).any():
                problem = (
                    f"abundance is confounded with {term.name}: the records cannot tell its effect "
                    f"from a change in the stock in {self._cells.names(confounded)}"
                )
                cure = "Remove the term, or merge its levels so that they overlap in time."
                raise InputError(problem, cure, key=term.key)

    def full(self) -> Glm:
        """The model with every term, if it can give an index."""
        self._refuse_unwieldy()
        self._refuse_gaps()
        glm = self.with_terms(len(self._data.terms))
        if glm.confounded.any():
            self._refuse_confounding()
        if glm.df < 1:
            problem = "there are as many effects as rows, so no error can be estimated"
            cure = "Give a row for each logbook record, or use fewer terms."
            raise InputError(problem, cure, key=("glm", "terms"))
        return glm


def _fit(glm: Glm, settings: GlmSettings) -> Generator[None, None, tuple[Fit, float | None]]:
    """The GLM's fit, and the shape if the family has one."""
    if settings.family in _FAMILIES:
        return (yield from glm.fit(_FAMILIES[settings.family])), None
    if settings.shape:
        return (yield from glm.fit(families.negative_binomial(settings.shape))), settings.shape
    return (yield from glm.fit_with_shape())


def _fit_all(inputs: StandardisationInputs) -> Run:
    clock, data = Stopwatch(), inputs.data
    yield Snapshot(0, "Laying out the terms")
    records, empty_rows, notices = records_to_fit(data)
    cells = Cells.at(data, records.rows[one_record_of_each(records.cell)])
    years, gaps = years_of(data, cells, Cells.at(data, empty_rows))
    models = NestedModels(data, records, cells)
    glm = models.full()
    full, shape = yield from _watched(_fit(glm, inputs.settings.glm), 0.1, "Fitting every term")
    residuals, steps = glm.residuals(full), list[Fit]()
    for terms, term in enumerate(data.terms):
        del glm  # two designs at once would set the peak of memory
        glm = models.with_terms(terms)
        work = glm.fit(full.family, steps[-1].eta if steps else None)
        progress = 0.5 + 0.5 * terms / len(data.terms)
        steps.append((yield from _watched(work, progress, f"Fitting the terms before {term.name}")))
    stepwise = StepwiseFit(records.rows, cells, years, (*steps, full), residuals, shape)
    return result_of(inputs, stepwise, [*notices, *gaps], clock.seconds)


def standardise(inputs: StandardisationInputs) -> Run:
    # On matrices this small, numpy's and scipy's threads only wait for each other.
    with threadpool_limits(1, "blas"):
        return (yield from _fit_all(inputs))
