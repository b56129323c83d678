"""Fitted models as a Result."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.core.intervals import exact_series, quantity_of, series_of
from sra_desktop.core.result import Quantity, Result, Series, summarised
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.cpue.glm import LARGEST_SE, Fit
from sra_desktop.engine.cpue.index import Index, combined
from sra_desktop.engine.inference.regression import t_95
from sra_desktop.models.tools.standardisation import summary
from sra_desktop.models.tools.standardisation.inputs import Study, StudyInputs
from sra_desktop.models.tools.standardisation.periods import Cells, Periods, months_of

NOTABLE_SE = 0.1


@dataclass(frozen=True, eq=False)
class Outcome:
    rows: Integers  # of the datafile, that were fitted
    cells: Cells
    years: Periods | None  # None only where the index is monthly
    steps: tuple[Fit, ...]  # the last has every term
    residuals: Floats
    shape: float | None

    @property
    def periods(self) -> Periods:
        return months_of(self.cells) if self.cells.monthly or not self.years else self.years

    def index(self, periods: Periods, step: int = -1) -> Index:
        return combined(periods.weights, self.steps[step].effects, self.steps[step].covariance)

    def interval(self, log_value: Floats, se: Floats) -> Floats:
        """Rows of estimate, low and high, on the log scale."""
        reach = t_95(len(self.rows) - self.steps[-1].parameters) * np.minimum(se, LARGEST_SE)
        return np.array([log_value, log_value - reach, log_value + reach])

    def series(self, periods: Periods) -> Series:
        index = self.index(periods)
        rows = np.exp(self.interval(np.log(index.value), index.se))
        return series_of(periods.when, rows, periods.monthly)


def _dates(periods: Periods) -> dict[str, Integers]:
    if periods.monthly:
        return {"year": periods.when // 12, "month": periods.when % 12 + 1}
    return {"year": periods.when}


def _nominal(study: Study, periods: Periods) -> Floats:
    """All the catch over all the effort, with a mean of 1."""
    rows = np.flatnonzero(study.kept)
    cells = Cells.at(study, rows)
    when = cells.step if periods.monthly else cells.year
    catch, effort = (np.bincount(when, v[rows])[periods.when] for v in (study.catch, study.effort))
    return np.asarray(catch / effort / np.mean(catch / effort))


def _index_table(name: str, outcome: Outcome, periods: Periods) -> Sheet:
    index = outcome.index(periods)
    return sheet_of_columns(name, {**_dates(periods), "cpue": index.value, "se": index.se})


def _region_table(outcome: Outcome) -> Sheet:
    cells, rows = outcome.cells, []
    for part in np.unique(cells.part):
        own = cells.part == part
        periods = Periods(cells.year[own], np.eye(len(own))[own])
        rows += [(cells.regions[part], *row) for row in _index_table("", outcome, periods).rows]
    return Sheet(("region", "year", "cpue", "se"), tuple(rows), "regional_cpue.csv")


def _step_table(names: list[str], steps: tuple[Fit, ...]) -> Sheet:
    rows = (
        (name, str(fit.parameters), f"{fit.deviance:.10g}", str(fit.converged).lower())
        for name, fit in zip(names, steps, strict=True)
    )
    return Sheet(("term", "parameters", "deviance", "converged"), tuple(rows), "steps.csv")


def _tables(inputs: StudyInputs, outcome: Outcome, by_step: Floats) -> dict[str, Sheet]:
    periods, names, tables = outcome.periods, summary.step_names(inputs), {}
    if outcome.years:
        tables["index"] = _index_table("standardised_cpue.csv", outcome, outcome.years)
    if periods.monthly:
        tables["monthly_index"] = _index_table("monthly_cpue.csv", outcome, periods)
    if outcome.cells.regions:
        tables["regional_index"] = _region_table(outcome)
    index = outcome.index(periods)
    effects = {"log_effect": index.effect, "se": index.effect_se}
    stepwise = {f"{i} {name}": by_step[i] for i, name in enumerate(names)}
    return tables | {
        "effects": sheet_of_columns("effects.csv", {**_dates(periods), **effects}),
        "steps": _step_table(names, outcome.steps),
        "index_by_step": sheet_of_columns("index_by_step.csv", {**_dates(periods), **stepwise}),
    }


def _series(study: Study, outcome: Outcome) -> dict[str, Series]:
    periods = outcome.periods
    index, when, monthly = outcome.index(periods), periods.when, periods.monthly
    series = {
        "cpue": outcome.series(periods),
        "se": exact_series(when, index.se, monthly),
        "nominal": exact_series(when, _nominal(study, periods), monthly),
        "log_effect": series_of(when, outcome.interval(index.effect, index.effect_se), monthly),
    }
    if monthly and outcome.years:
        series["annual_cpue"] = outcome.series(outcome.years)
    return series


def _quantities(outcome: Outcome) -> dict[str, Quantity]:
    index = outcome.index(outcome.years or outcome.periods)
    ratio = np.exp(outcome.interval(index.effect[-1:], index.effect_se[-1:]))
    plain = {"dispersion": outcome.steps[-1].dispersion, "shape": outcome.shape}
    return {"last_over_first": quantity_of(ratio)} | {
        name: quantity_of([value] * 3) for name, value in plain.items() if value is not None
    }


def _se_inflation(outcome: Outcome) -> float:
    """The most by which the terms widen an error that ends up wide, at equal dispersion."""
    alone, whole = (outcome.index(outcome.periods, step).se for step in (0, -1))
    wide = whole > NOTABLE_SE
    if not wide.any():
        return 1.0
    scale = np.sqrt(outcome.steps[0].dispersion / outcome.steps[-1].dispersion)
    return float((scale * whole[wide] / alone[wide]).max())


def result_of(inputs: StudyInputs, outcome: Outcome, notices: list[str], seconds: float) -> Result:
    whole, periods = outcome.steps[-1], outcome.periods
    by_step = np.array([outcome.index(periods, i).value for i in range(len(outcome.steps))])
    diagnostics = {
        "records": len(outcome.rows),
        "parameters": whole.parameters,
        "deviance": whole.deviance,
        "se_inflation": _se_inflation(outcome),
    }
    cautions = summary.cautions(inputs, [fit.converged for fit in outcome.steps], diagnostics)
    result = Result(
        inputs.settings.model,
        "glm",
        inputs.settings.run.seed,
        whole.converged,
        inputs,
        warnings=(*cautions, *inputs.notices, *notices),
        seconds=seconds,
        quantities=_quantities(outcome),
        series=_series(inputs.data, outcome),
        diagnostics=diagnostics,
        arrays={
            "index_by_step": by_step,
            "row": outcome.rows.astype(float),
            "log_fitted": whole.eta,
            "residual": outcome.residuals,
        },
        tables=_tables(inputs, outcome, by_step),
    )
    return summarised(result, summary.sentences(result), summary.caveat(result))
