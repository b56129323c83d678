"""Fitted models as a Result."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.assessment.intervals import exact_series, quantity_of, series_of
from sra_desktop.core.result import Quantity, Result, Series, summarised
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.cpue.glm import MAX_SE, Fit
from sra_desktop.engine.cpue.index import Index, combined
from sra_desktop.engine.inference.regression import t_95
from sra_desktop.models.tools.standardisation import summary
from sra_desktop.models.tools.standardisation.inputs import GlmData, StandardisationInputs
from sra_desktop.models.tools.standardisation.periods import Cells, Periods, months_of

NOTABLE_SE = 0.1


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
        return months_of(self.cells) if self.cells.monthly or not self.years else self.years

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


def _dates(periods: Periods) -> dict[str, Integers]:
    if periods.monthly:
        return {"year": periods.when // 12, "month": periods.when % 12 + 1}
    return {"year": periods.when}


def _nominal(data: GlmData, periods: Periods) -> Floats:
    """All the catch over all the effort, with a mean of 1."""
    rows = np.flatnonzero(data.kept)
    cells = Cells.at(data, rows)
    when = cells.step if periods.monthly else cells.year
    catch, effort = (np.bincount(when, v[rows])[periods.when] for v in (data.catch, data.effort))
    return np.asarray(catch / effort / np.mean(catch / effort))


def _index_table(name: str, stepwise: StepwiseFit, periods: Periods) -> Sheet:
    index = stepwise.index(periods)
    return sheet_of_columns(name, {**_dates(periods), "cpue": index.value, "se": index.se})


def _region_table(stepwise: StepwiseFit) -> Sheet:
    cells, rows = stepwise.cells, []
    for part in np.unique(cells.part):
        in_region = cells.part == part
        periods = Periods(cells.year[in_region], np.eye(len(in_region))[in_region])
        rows += [(cells.regions[part], *row) for row in _index_table("", stepwise, periods).rows]
    return Sheet(("region", "year", "cpue", "se"), tuple(rows), "regional_cpue.csv")


def _step_table(names: list[str], steps: tuple[Fit, ...]) -> Sheet:
    rows = (
        (name, str(fit.parameters), f"{fit.deviance:.10g}", str(fit.converged).lower())
        for name, fit in zip(names, steps, strict=True)
    )
    return Sheet(("term", "parameters", "deviance", "converged"), tuple(rows), "steps.csv")


def _tables(
    inputs: StandardisationInputs, stepwise: StepwiseFit, by_step: Floats
) -> dict[str, Sheet]:
    periods, names, tables = stepwise.periods, summary.step_names(inputs), {}
    if stepwise.years:
        tables["index"] = _index_table("standardised_cpue.csv", stepwise, stepwise.years)
    if periods.monthly:
        tables["monthly_index"] = _index_table("monthly_cpue.csv", stepwise, periods)
    if stepwise.cells.regions:
        tables["regional_index"] = _region_table(stepwise)
    index = stepwise.index(periods)
    effects = {"log_effect": index.effect, "se": index.effect_se}
    indices = {f"{i} {name}": by_step[i] for i, name in enumerate(names)}
    return tables | {
        "effects": sheet_of_columns("effects.csv", {**_dates(periods), **effects}),
        "steps": _step_table(names, stepwise.steps),
        "index_by_step": sheet_of_columns("index_by_step.csv", {**_dates(periods), **indices}),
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
    plain = {"dispersion": stepwise.steps[-1].dispersion, "shape": stepwise.shape}
    return {"last_over_first": quantity_of(ratio)} | {
        name: quantity_of([value] * 3) for name, value in plain.items() if value is not None
    }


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
    diagnostics = {
        "records": len(stepwise.rows),
        "parameters": full.parameters,
        "deviance": full.deviance,
        "se_inflation": _se_inflation(stepwise),
    }
    cautions = summary.cautions(inputs, [fit.converged for fit in stepwise.steps], diagnostics)
    result = Result(
        inputs.settings.model,
        "glm",
        inputs.settings.run.seed,
        full.converged,
        inputs,
        warnings=(*cautions, *inputs.notices, *notices),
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
        tables=_tables(inputs, stepwise, by_step),
    )
    return summarised(result, summary.sentences(result), summary.caveat(result))
