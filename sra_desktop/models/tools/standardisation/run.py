"""The GLM fitted term by term, and its index as a Result."""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from sra_desktop.assessment.estimates import exact_series, quantity_of, series_of
from sra_desktop.core.inputs import Sheet
from sra_desktop.core.result import Quantity, Result, Run, Series, Snapshot, Task, summarised
from sra_desktop.datafile import dated, writer
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.cpue import design
from sra_desktop.engine.cpue import glm as families
from sra_desktop.engine.cpue.glm import MAX_SE, Fit, Glm, Index, combined
from sra_desktop.engine.inference.small_fits import t_95
from sra_desktop.models.one_step import exact_quantities, new_result
from sra_desktop.models.tools.standardisation.inputs import GlmData, Source, StandardisationInputs
from sra_desktop.models.tools.standardisation.summary import cautions, caveat, sentences, step_names
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import counted, listed
from sra_desktop.util.steps import Stopwatch, relayed

NOTABLE_SE = 0.1
MAX_COLUMNS = 5000
Value = TypeVar("Value")
FitAndShape = tuple[Fit, float | None]
_FAMILIES: dict[str, families.Family] = {
    "lognormal": families.Lognormal(),
    "gamma": families.GAMMA,
    "quasi-poisson": families.QUASI_POISSON,
}


def _variable(source: Source, rows: Integers, of_index: bool) -> design.Variable:
    values = source.values[rows]
    if source.kind == "lunar":
        return design.Covariates(design.lunar_waves(values))
    if source.kind != "factor":
        return design.powers(np.log(values) if source.kind == "log" else values, source.degree)
    if source.bin_width:
        values = np.floor(values / source.bin_width + 1e-9)  # 0.3 / 0.1 is just under 3
    return design.Factor(np.unique(values, return_inverse=True)[1], of_index)


@dataclass(frozen=True, eq=False)
class Records:
    rows: Integers  # of the datafile
    catch: Floats
    cell: Integers  # each one's year, year-month or region-year
    terms: tuple[design.Term, ...]  # that of the index first

    @classmethod
    def of(cls, data: GlmData, rows: Integers) -> "Records":
        groups = [data.index, *(term.sources for term in data.terms)]
        sources = {source for group in groups for source in group}
        variables = {source: _variable(source, rows, source in data.index) for source in sources}
        terms = tuple(tuple(variables[source] for source in group) for group in groups)
        cell = design.crossed(design.factors_of(terms[0]), len(rows))
        return cls(rows, data.catch[rows], cell, terms)


def records_to_fit(data: GlmData) -> tuple[Records, Integers, list[str]]:
    """The records to fit, the rows of the index's cells that have no catch at all, and notices.

    A level that never caught anything fits its zeros exactly whatever the abundance, so its rows
    say nothing about the index, and they would keep the fit from converging.
    """
    records, notices = Records.of(data, np.flatnonzero(data.kept)), []
    uninformative = np.zeros(len(records.rows), bool)
    for named, term in zip(data.terms, records.terms[1:], strict=True):
        if all(factor.of_index for factor in design.factors_of(term)):
            continue
        catchless = design.never_caught(design.factors_of(term), records.catch) & ~uninformative
        if catchless.any():
            count = counted(int(catchless.sum()), "row")
            notices.append(f"Left out: {count} from levels of {named.name} that have no catch.")
            uninformative |= catchless
    empty = design.never_caught(design.factors_of(records.terms[0]), records.catch) & ~uninformative
    empty_rows = records.rows[empty]
    if (uninformative | empty).any():
        records = Records.of(data, records.rows[~(uninformative | empty)])
    return records, empty_rows, notices


@dataclass(frozen=True, eq=False)
class Cells:
    year: Integers
    part: Integers  # the month from 0, the region's level, or 0
    regions: tuple[str, ...]
    monthly: bool

    @classmethod
    def at(cls, data: GlmData, rows: Integers) -> "Cells":
        year, *rest = (source.values[rows].astype(np.int64) for source in data.index)
        monthly = bool(rest) and not data.regions
        return cls(year, rest[0] if rest else 0 * year, tuple(data.regions), monthly)

    @property
    def step(self) -> Integers:
        return 12 * self.year + self.part

    def _name(self, year: int, part: int) -> str:
        if self.regions:
            return f"{self.regions[part]} in {year}"
        return dated.month_name(12 * year + part) if self.monthly else str(year)

    def names(self, which: Flags) -> str:
        pairs = sorted(set(zip(self.year[which].tolist(), self.part[which].tolist(), strict=True)))
        return listed(self._name(*pair) for pair in pairs)


@dataclass(frozen=True, eq=False)
class Periods:
    when: Integers  # years, or for months 12 year + month
    weights: Floats  # by period and cell
    monthly: bool = False

    def table(self, name: str, columns: Mapping[str, Floats]) -> Sheet:
        """These columns, after those that date the periods."""
        year, month = np.divmod(self.when, 12)
        dates = {"year": year, "month": month + 1} if self.monthly else {"year": self.when}
        return writer.sheet_of_columns(name, {**dates, **columns})


def years_of(data: GlmData, cells: Cells, empty: Cells) -> tuple[Periods | None, list[str]]:
    """The years that can be compared, if there are two, and notices of those that cannot.

    A year needs every region that has a weight, or every month that is fished in most years. An
    `empty` cell was fished with no catch, and adds nothing to its year.
    """
    all_years = data.index[0].values[data.kept]
    span = np.arange(int(all_years.min()), int(all_years.max()) + 1)
    sampled = np.zeros((len(span), 12 if cells.monthly else len(cells.regions) or 1), bool)
    for some in cells, empty:
        sampled[some.year - span[0], some.part] = True
    fished = sampled.sum(axis=1) > 0
    weight = np.array(list(data.regions.values()) or 1.0 * (sampled[fished].mean(axis=0) > 0.5))
    lacking = ~sampled & (weight > 0) & fished[:, None]
    weights = (span[:, None] == cells.year) * weight[cells.part]
    complete = ~lacking.any(axis=1) & weights.any(axis=1)
    notices = []
    if not fished.all():
        notices.append(f"There is no index for {listed(span[~fished])}, for want of usable rows.")
    if len(empty.year):
        notices.append(
            f"Every catch is zero in {empty.names(empty.year > 0)}. A log scale cannot show that, "
            f"so it has no index of its own, though the stock may be at its lowest there."
        )
    if lacking.any():
        year, part = np.nonzero(lacking)
        gaps = Cells(span[year], part, cells.regions, cells.monthly).names(year >= 0)
        notices.append(f"Nothing was fished in {gaps}, so those years have no annual index.")
    if complete.sum() >= 2:
        return Periods(span[complete], weights[complete]), notices
    if not cells.monthly or len(cells.year) < 2:
        merge = "Merge regions, or give the thin ones a weight of 0."
        cure = merge if cells.regions else "Add rows."
        problem = "fewer than two years can be given an index"
        raise InputError(problem, " ".join([*notices, cure]), key=("glm", "index"))
    return None, notices


@dataclass(frozen=True, eq=False)
class StepwiseFit:
    rows: Integers  # of the datafile, that were fitted
    cells: Cells
    years: Periods | None  # None only where the index is monthly
    steps: tuple[Fit, ...]  # the last has every term
    residuals: Floats
    shape: float | None

    @property
    def periods(self) -> Periods:
        if self.years and not self.cells.monthly:
            return self.years
        return Periods(self.cells.step, np.eye(len(self.cells.year)), monthly=True)

    def index(self, periods: Periods, step: int = -1) -> Index:
        return combined(periods.weights, self.steps[step].effects, self.steps[step].covariance)

    def interval(self, log_value: Floats, se: Floats) -> Floats:
        """Rows of estimate, low and high, on the log scale."""
        half_width = t_95(len(self.rows) - self.steps[-1].parameters) * np.minimum(se, MAX_SE)
        return np.array([log_value, log_value - half_width, log_value + half_width])

    def series(self, periods: Periods) -> Series:
        index = self.index(periods)
        rows = np.exp(self.interval(np.log(index.value), index.se))
        return series_of(periods.when, rows, periods.monthly)

    def table(self, name: str, periods: Periods) -> Sheet:
        index = self.index(periods)
        return periods.table(name, {"cpue": index.value, "se": index.se})


def _nominal(data: GlmData, periods: Periods) -> Floats:
    """All the catch over all the effort, with a mean of 1."""
    rows = np.flatnonzero(data.kept)
    cells = Cells.at(data, rows)
    when = cells.step if periods.monthly else cells.year
    catch, effort = (np.bincount(when, v[rows])[periods.when] for v in (data.catch, data.effort))
    return np.asarray(catch / effort / np.mean(catch / effort))


def _region_table(stepwise: StepwiseFit) -> Sheet:
    cells, rows = stepwise.cells, []
    for part in np.unique(cells.part):
        in_region = cells.part == part
        periods = Periods(cells.year[in_region], np.eye(len(in_region))[in_region])
        rows += [(cells.regions[part], *row) for row in stepwise.table("", periods).rows]
    return Sheet(("region", "year", "cpue", "se"), tuple(rows), "regional_cpue.csv")


def _tables(names: list[str], stepwise: StepwiseFit, by_step: Floats) -> dict[str, Sheet]:
    periods, tables = stepwise.periods, {}
    if stepwise.years:
        tables["index"] = stepwise.table("standardised_cpue.csv", stepwise.years)
    if periods.monthly:
        tables["monthly_index"] = stepwise.table("monthly_cpue.csv", periods)
    if stepwise.cells.regions:
        tables["regional_index"] = _region_table(stepwise)
    index = stepwise.index(periods)
    effects = {"log_effect": index.effect, "se": index.effect_se}
    indices = {f"{i} {name}": by_step[i] for i, name in enumerate(names)}
    steps: dict[str, Sequence[object]] = {
        "term": names,
        "parameters": [fit.parameters for fit in stepwise.steps],
        "deviance": [f"{fit.deviance:.10g}" for fit in stepwise.steps],
        "converged": [str(fit.converged).lower() for fit in stepwise.steps],
    }
    return tables | {
        "effects": periods.table("effects.csv", effects),
        "steps": writer.sheet_of_columns("steps.csv", steps),
        "index_by_step": periods.table("index_by_step.csv", indices),
    }


def _series(data: GlmData, stepwise: StepwiseFit) -> dict[str, Series]:
    periods = stepwise.periods
    index, when, monthly = stepwise.index(periods), periods.when, periods.monthly
    series = {
        "cpue": stepwise.series(periods),
        "se": exact_series(when, index.se, monthly),
        "nominal": exact_series(when, _nominal(data, periods), monthly),
        "log_effect": series_of(when, stepwise.interval(index.effect, index.effect_se), monthly),
    }
    if monthly and stepwise.years:
        series["annual_cpue"] = stepwise.series(stepwise.years)
    return series


def _quantities(stepwise: StepwiseFit) -> dict[str, Quantity]:
    index = stepwise.index(stepwise.years or stepwise.periods)
    ratio = np.exp(stepwise.interval(index.effect[-1:], index.effect_se[-1:]))
    plain = {"dispersion": stepwise.steps[-1].dispersion}
    plain |= {"shape": stepwise.shape} if stepwise.shape else {}
    return {"last_over_first": quantity_of(ratio)} | exact_quantities(plain)


def _se_inflation(stepwise: StepwiseFit) -> float:
    """The most by which the terms widen an error that ends up wide, at equal dispersion."""
    alone, full = (stepwise.index(stepwise.periods, step).se for step in (0, -1))
    wide = full > NOTABLE_SE
    if not wide.any():
        return 1.0
    scale = np.sqrt(stepwise.steps[0].dispersion / stepwise.steps[-1].dispersion)
    return float((scale * full[wide] / alone[wide]).max())


def result_of(
    inputs: StandardisationInputs, stepwise: StepwiseFit, notices: list[str], seconds: float
) -> Result:
    full, periods = stepwise.steps[-1], stepwise.periods
    by_step = np.array([stepwise.index(periods, i).value for i in range(len(stepwise.steps))])
    inflation = _se_inflation(stepwise)
    diagnostics: dict[str, float] = {"records": len(stepwise.rows), "parameters": full.parameters}
    diagnostics |= {"deviance": full.deviance, "se_inflation": inflation}
    doubts = cautions(inputs, [fit.converged for fit in stepwise.steps], inflation)
    result = new_result(
        inputs,
        "glm",
        full.converged,
        warnings=(*doubts, *inputs.notices, *notices),
        seconds=seconds,
        quantities=_quantities(stepwise),
        series=_series(inputs.data, stepwise),
        diagnostics=diagnostics,
        arrays={
            "index_by_step": by_step,
            "row": stepwise.rows.astype(float),
            "log_fitted": full.eta,
            "residual": stepwise.residuals,
        },
        tables=_tables(step_names(inputs), stepwise, by_step),
    )
    return summarised(result, sentences(result), caveat(result))


def _watched(work: Generator[None, None, Value], progress: float, text: str) -> Task[Value]:
    yield Snapshot(progress, text)
    return (yield from relayed(work, lambda _: Snapshot(progress, text)))


class NestedModels:
    """The nested models: the index alone, and then with each term added."""

    def __init__(self, data: GlmData, records: Records, cells: Cells) -> None:
        self._data, self._records, self._cells = data, records, cells
        self._blocks = [design.blocks_of(term, records.cell) for term in records.terms]

    def _up_to(self, terms: int) -> list[design.Block]:
        return [block for blocks in self._blocks[: terms + 1] for block in blocks]

    def with_terms(self, terms: int) -> Glm:
        offset = np.log(self._data.effort[self._records.rows])
        return Glm(design.Design(self._up_to(terms)), self._records.catch, offset)

    def full(self) -> Glm:
        """The model with every term, if it can give an index."""
        for terms, key in enumerate([("glm", "index"), *(t.key for t in self._data.terms)]):
            if (count := design.columns_to_solve(self._up_to(terms))) > MAX_COLUMNS:
                problem = f"this makes {count:,} effects besides those of the largest factor"
                cure = f"The most is {MAX_COLUMNS:,}. Use fewer levels, bins or a continuous term."
                raise InputError(problem, cure, key=key)
        for term, blocks in zip(self._data.terms, self._blocks[1:], strict=True):
            if (gaps := blocks[0].incomplete_cells).any():
                lack = f"some levels of {term.name} have no catch for {self._cells.names(gaps)}"
                problem = f"{lack}, so the index cannot be averaged over them"
                raise InputError(problem, "Merge levels, or remove the term.", key=term.key)
        glm = self.with_terms(len(self._data.terms))
        if glm.confounded.any():
            self._refuse_confounding()
        if glm.df < 1:
            problem = "there are as many effects as rows, so no error can be estimated"
            cure = "Give a row for each logbook record, or use fewer terms."
            raise InputError(problem, cure, key=("glm", "terms"))
        return glm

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


def _fit(glm: Glm, family: str, shape: float | None) -> Generator[None, None, FitAndShape]:
    """The GLM's fit, and the shape if the family has one."""
    if family in _FAMILIES:
        return (yield from glm.fit(_FAMILIES[family])), None
    if shape:
        return (yield from glm.fit(families.negative_binomial(shape))), shape
    return (yield from glm.fit_with_shape())


def _fit_all(inputs: StandardisationInputs) -> Run:
    clock, data = Stopwatch(), inputs.data
    yield Snapshot(0, "Laying out the terms")
    records, empty_rows, notices = records_to_fit(data)
    cells = Cells.at(data, records.rows[design.one_record_of_each(records.cell)])
    years, gaps = years_of(data, cells, Cells.at(data, empty_rows))
    models = NestedModels(data, records, cells)
    glm = models.full()
    fitting = _fit(glm, inputs.settings.glm.family, inputs.settings.glm.shape)
    full, shape = yield from _watched(fitting, 0.1, "Fitting every term")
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
