"""From the monthly model's fits to a Result."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sra_desktop.core.intervals import exact_series, quantity_of, series_of
from sra_desktop.core.result import UNFINISHED, Result, summarised
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.crab.management import EffortResponse, by_year
from sra_desktop.engine.inference.least_squares import Fit
from sra_desktop.models.crab.monthly import outputs, summary
from sra_desktop.models.crab.monthly.inputs import PARAMETERS, MonthlyInputs
from sra_desktop.models.crab.settings import SEXES
from sra_desktop.util.stopwatch import Stopwatch

AGREEMENT = 0.5  # in log-likelihood


@dataclass(frozen=True)
class Fits:
    starts: tuple[Fit, ...]
    scenarios: dict[str, Fit]
    profile: list[Fit]

    @property
    def best(self) -> Fit:
        return min(self.starts, key=lambda fit: fit.cost)


def _scatter(fishery: model.Fishery, fit: Fit) -> dict[str, float]:
    """The residuals' root mean square, in units of their stated SD."""
    harvests, widths = fishery.observations
    parts = {
        "harvest": fit.residuals[:harvests],
        "width": fit.residuals[harvests : harvests + widths],
    }
    return {f"{name}_scatter": float(np.sqrt(np.mean(r**2))) for name, r in parts.items() if len(r)}


def _monthly(fishery: model.Fishery, point: Floats) -> dict[str, Any]:
    run = model.simulate(fishery.crabs, fishery.plan, point)
    values = {"monthly_recruits": model.monthly_recruits(point, fishery.plan.step)}
    for sex, months in zip(SEXES, run, strict=True):
        values |= {f"harvest_{sex}": months.harvest, f"width_{sex}_cm": months.width_cm}
        values[f"vulnerable_{sex}"] = months.legal_vulnerable
    return {
        name: exact_series(fishery.plan.step, v[:, 0], monthly=True) for name, v in values.items()
    }


def _response(inputs: MonthlyInputs, point: Floats) -> tuple[EffortResponse, dict[str, Floats]]:
    fishery = inputs.data.fishery
    yearly = by_year(fishery, fishery.plan, point)
    abundance, effort = yearly.abundance[:, 0], yearly.effort[:, 0]
    used = outputs.calendar_years(fishery) >= (inputs.settings.future.response_from_year or 0)
    response = EffortResponse.fitted(
        abundance[used] / abundance.mean(), np.maximum(effort[used], 1e-300)
    )
    along = np.linspace(0, 1.1 * abundance.max(), 60)
    curve = np.array([along, response.effort(along / abundance.mean())])
    return response, {
        "effort_response": curve,
        "effort_by_abundance": np.array([abundance, effort, used]),
    }


def _result(inputs: MonthlyInputs, fit: Fit, variance: float | None) -> Result:
    """With no variance it is unfinished: it has no intervals and no projections."""
    fishery, point = inputs.data.fishery, fit.point[:, None]
    found = outputs.with_intervals(
        functools.partial(outputs.parameters, inputs), fit, variance, logs=False
    )
    for row, (*_, name) in PARAMETERS.items():
        if name in found and row != model.PEAK:
            found[name] = found[name].clip(fit.bounds.low[row], fit.bounds.high[row])
    peak = found["recruitment_peak_month"]
    found["recruitment_peak_month"] = peak.clip(peak[0] - 6, peak[0] + 6)
    found |= outputs.with_intervals(
        functools.partial(outputs.levels, inputs), fit, variance, logs=True
    )
    response, arrays = _response(inputs, point)
    arrays |= {
        name: found.pop(name) for name in ("recruitment_share", "seasonal_female", "seasonal_male")
    }
    series = {"recruits": series_of(fishery.recruitment_years, found.pop("recruits"))}
    series |= {
        n: series_of(outputs.calendar_years(fishery), v) for n, v in found.items() if v.ndim > 1
    }
    if variance is not None:
        project = functools.partial(
            outputs.projections, fishery, outputs.policies(inputs, response)
        )
        future = outputs.with_intervals(project, fit, variance, logs=True)
        years = fishery.plan.step[-1] // 12 + 1 + np.arange(inputs.settings.future.years)
        series |= {
            n: series_of(years, v) for n, v in future.items() if v.ndim > 1 and np.isfinite(v).all()
        }
        found |= future
    return Result(
        inputs.settings.model,
        "fit",
        inputs.settings.run.seed,
        False,
        inputs,
        finished=False,
        warnings=(UNFINISHED, *inputs.notices),
        quantities={
            n: quantity_of(v) for n, v in found.items() if v.ndim == 1 and np.isfinite(v).all()
        },
        series=series | _monthly(fishery, point),
        diagnostics={"log_likelihood": -fit.cost, "effort_explained": response.explained}
        | _scatter(fishery, fit),
        arrays=arrays | {"point": fit.point.copy()},
    )


def unfinished_result(inputs: MonthlyInputs, fit: Fit, clock: Stopwatch) -> Result:
    result = replace(_result(inputs, fit, None), seconds=clock.seconds)
    return summarised(result, summary.summary(result))


def _compared(inputs: MonthlyInputs, fits: list[Fit], best: Fit) -> Floats:
    """For each fit, in columns: what words.COMPARED lists."""
    points = np.transpose([fit.point for fit in fits])
    found = outputs.parameters(inputs, points) | outputs.levels(inputs, points)
    found["recruitment_peak_month"] = (points[model.PEAK] - 0.5) % 12 + 0.5
    found["worse_by"] = np.array([fit.cost - best.cost for fit in fits])
    found["settled"] = np.array([float(fit.converged) for fit in fits])
    return np.array([found[name] for name in summary.COMPARED])


def finished_result(inputs: MonthlyInputs, fits: Fits, clock: Stopwatch) -> Result:
    """Intervals are widened where the residuals scatter more than their stated errors."""
    best = fits.best
    variance = max(1.0, *_scatter(inputs.data.fishery, best).values()) ** 2
    result = _result(inputs, best, variance)
    agreeing = sum(fit.cost < best.cost + AGREEMENT for fit in fits.starts)
    bettered = any(
        fit.cost < best.cost - AGREEMENT
        for fit in fits.profile
        if best.bounds.low[model.LINF] <= fit.point[model.LINF] <= best.bounds.high[model.LINF]
    )
    arrays, quantities = dict(result.arrays), dict(result.quantities)
    if fits.scenarios:
        arrays["scenarios"] = _compared(inputs, [best, *fits.scenarios.values()], best)
        arrays["profile"] = _compared(inputs, fits.profile, best)
    for name, fit in fits.scenarios.items():
        levels = outputs.with_intervals(
            functools.partial(outputs.levels, inputs), fit, variance, logs=True
        )
        for rate in (f"mean_fishing_mortality_{sex}" for sex in SEXES):
            quantities[f"{name}_{rate}"] = quantity_of(levels[rate])
    result = replace(
        result,
        method="scenarios" if fits.scenarios else "fit",
        finished=True,
        converged=best.converged and agreeing >= min(2, len(fits.starts)) and not bettered,
        diagnostics={**result.diagnostics, "starts": len(fits.starts), "starts_agreeing": agreeing},
        quantities=quantities,
        arrays=arrays,
    )
    result = replace(
        result, warnings=(*summary.cautions(result, best), *inputs.notices), seconds=clock.seconds
    )
    return summarised(result, summary.summary(result), summary.caveat(result))
