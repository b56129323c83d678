"""The four ways of solving the Beverton-Holt equation, and the change points."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sra_desktop.assessment.intervals import exact_series, quantity_of, series_of, with_interval
from sra_desktop.core.result import Quantity, Result, Series, summarised
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.crab.mean_size import change_points, equilibrium_size, total_mortality
from sra_desktop.engine.inference.laplace import Laplace
from sra_desktop.engine.inference.problem import Bounds, Problem
from sra_desktop.engine.inference.regression import Regression, t_95
from sra_desktop.engine.inference.small_fits import small_fit
from sra_desktop.models.crab.equilibrium.inputs import EquilibriumInputs, Sex
from sra_desktop.models.crab.settings import SEXES
from sra_desktop.models.crab.verdict import RECENT_YEARS, f_against_m, verdict_sentence
from sra_desktop.util.formatting import listed
from sra_desktop.util.stopwatch import Stopwatch

_LABELS = {
    "total_mortality": "Total mortality Z",
    "natural_mortality": "Natural mortality M",
    "fishing_mortality": "Fishing mortality F",
    "mean_fishing_mortality": "Recent F",
    "catchability": "Catchability q",
    "growth_linf_cm": "L∞ (cm)",
    "predicted_width_cm": "Width from the regression (cm)",
    "stepped_mortality": "Z between change points",
    "stepped_width_cm": "Width from change points (cm)",
    **{f"period_{i}_mortality": f"Z in period {i}" for i in range(1, 5)},
    **{f"change_{i}_year": f"Year of change {i}" for i in range(1, 4)},
}
LABELS = {f"{name}_{sex}": f"{text}, {sex}s" for name, text in _LABELS.items() for sex in SEXES}
LABELS["best_growth_linf_cm"] = "L∞ from the widths, at the assumed M (cm)"
HIGHEST_RATE = 50.0  # F at the largest effort
LINF_DOUBT = 0.05  # a share of L∞, by which it may easily be wrong


@dataclass
class _Parts:
    quantities: dict[str, Quantity] = field(default_factory=dict)
    series: dict[str, Series] = field(default_factory=dict)
    arrays: dict[str, Floats] = field(default_factory=dict)
    diagnostics: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def _with_ones(effort: Floats) -> Floats:
    return np.column_stack([np.ones_like(effort), effort])


def _four_views(inputs: EquilibriumInputs, sex: Sex, parts: _Parts) -> Floats | None:
    """Solve each year for Z, q, M and L∞, and regress Z on effort.

    Returns the regression's Z by year, if there can be a regression.
    """
    sizes, effort, fished = sex.sizes, sex.effort, sex.effort > 0
    m, q = inputs.settings.biology.natural_mortality, inputs.data.catchability
    z = total_mortality(sizes.mean, sizes.knife_edge, sizes.linf, sizes.k)
    linf = (m + q * effort) * (sizes.mean - sizes.knife_edge) / sizes.k + sizes.mean
    parts.series |= {
        f"total_mortality_{sex.name}": exact_series(sex.year, z),
        f"catchability_{sex.name}": exact_series(
            sex.year[fished], (z - m)[fished] / effort[fished]
        ),
        f"natural_mortality_{sex.name}": exact_series(sex.year, z - q * effort),
        f"growth_linf_cm_{sex.name}": exact_series(sex.year, linf),
    }
    if len(z) < 3 or np.ptp(effort) == 0:
        parts.warnings.append(
            f"Regressing the {sex.name}s' Z needs three years, with unequal effort."
        )
        return None
    line, efforts = Regression.of(_with_ones(effort), z), np.linspace(0, effort.max(), 30)
    parts.arrays[f"regression_{sex.name}"] = np.array([efforts, *line.predict(_with_ones(efforts))])
    for name, values in zip(
        ("natural_mortality", "catchability"), np.transpose(line.predict(np.eye(2))), strict=True
    ):
        parts.quantities[f"{name}_{sex.name}"] = quantity_of(values)
        if values[1] <= 0:
            what = "M" if name == "natural_mortality" else "q"
            parts.warnings.append(
                f"The regression cannot show that the {sex.name}s' {what} is above zero: effort "
                f"varies too little, or something else is changing Z."
            )
    return line.predict(_with_ones(effort))[0]


def _fishing(inputs: EquilibriumInputs, sex: Sex, parts: _Parts) -> None:
    """F = Z - the assumed M, and its recent mean, whose interval is from the years' scatter."""
    z = parts.series[f"total_mortality_{sex.name}"].estimate
    rate = z - inputs.settings.biology.natural_mortality
    parts.series[f"fishing_mortality_{sex.name}"] = exact_series(sex.year, rate)
    if len(recent := rate[sex.year > sex.year[-1] - RECENT_YEARS]) > 1:
        mean = Regression.of(np.ones((len(recent), 1)), recent).predict(np.eye(1))
        parts.quantities[f"mean_fishing_mortality_{sex.name}"] = quantity_of(mean)


def _best_growth(inputs: EquilibriumInputs, sexes: list[Sex], parts: _Parts) -> None:
    """Estimate one L∞, and each sex's q, from the widths, with Z = the assumed M + q effort.

    The assumed L∞ plays no part. M must be held, since the widths cannot tell it from L∞.
    """
    m, widest = inputs.settings.biology.natural_mortality, max(s.sizes.mean.max() for s in sexes)

    def residuals(points: Floats) -> Floats:
        rows = []
        for sex, peak_rate in zip(sexes, points[1:], strict=True):
            z, edge = m + np.outer(sex.effort / sex.effort.max(), peak_rate), sex.sizes.knife_edge
            width = equilibrium_size(z, edge[:, None], points[0], sex.sizes.k)
            rows.append(width - sex.sizes.mean[:, None])
        return np.vstack(rows)

    ends = [(0.8 * widest, 3 * widest), *[(0.0, HIGHEST_RATE)] * len(sexes)]
    problem = Problem.least_squares(residuals, Bounds(*np.transpose(ends)))
    fit = small_fit(problem, np.r_[1.2 * widest, np.ones(len(sexes))][:, None])
    df = sum(len(sex.year) for sex in sexes) - len(fit.point)
    margin = t_95(df) * Laplace.at(fit, 2 * fit.nll / df).sd[0]
    linf = parts.quantities["best_growth_linf_cm"] = quantity_of(
        fit.point[0] + margin * np.array([0, -1, 1])
    )
    assumed = inputs.settings.biology.growth_linf_cm
    if abs(linf.estimate - assumed) > max(margin, LINF_DOUBT * assumed):
        parts.warnings.append(
            f"With M at {m:g} and F in proportion to effort, the widths give an L∞ of "
            f"{linf.estimate:.1f} cm, not the {assumed:g} assumed. One of those is wrong, and F "
            "hangs on which."
        )


def verdicts(inputs: EquilibriumInputs, quantities: Mapping[str, Quantity]) -> dict[str, str]:
    """Each sex's recent F against the assumed M, where it has two recent years.

    Z is linear in L∞, and a verdict must hold with that LINF_DOUBT higher or lower.
    """
    mortality, found = quantity_of([inputs.settings.biology.natural_mortality] * 3), {}
    for sex in inputs.data.sexes:
        if rate := quantities.get(f"mean_fishing_mortality_{sex.name}"):
            sizes, recent = sex.sizes, sex.year > sex.year[-1] - RECENT_YEARS
            per_cm = np.mean(sizes.k / (sizes.mean - sizes.knife_edge)[recent])
            shift = float(LINF_DOUBT * sizes.linf * per_cm)
            widened = replace(rate, low=rate.low - shift, high=rate.high + shift)
            found[sex.name] = f_against_m(widened, mortality)
    return found


def _change_points(inputs: EquilibriumInputs, sex: Sex, parts: _Parts) -> None:
    """Fit Z in steps, with the number of changes that has the lowest AIC.

    Each change needs four years of data, since AIC overfits small samples.
    """
    if len(sex.year) < 2:
        return
    max_changes = min(inputs.settings.change_points.most, max(len(sex.year) - 3, 0) // 4)
    fits = [change_points(sex.sizes, changes) for changes in range(max_changes + 1)]
    best = min(
        (fit for fit in fits if fit.fit.converged or fit is fits[0]), key=lambda fit: fit.aic
    )
    parts.diagnostics |= {f"aic_{i}_changes_{sex.name}": fit.aic for i, fit in enumerate(fits)}
    for i, values in enumerate(best.mortality.T, 1):
        parts.quantities[f"period_{i}_mortality_{sex.name}"] = quantity_of(values)
    for i, values in enumerate(best.years.T, 1):
        parts.quantities[f"change_{i}_year_{sex.name}"] = quantity_of(values)
    period = np.searchsorted(best.years[0].round(1), sex.year)  # as the years are reported
    parts.series[f"stepped_mortality_{sex.name}"] = series_of(sex.year, best.mortality[:, period])
    parts.series[f"stepped_width_cm_{sex.name}"] = exact_series(sex.year, best.predicted)
    if best.fit.at_bound.any():
        parts.warnings.append(
            f"The {sex.name}s' change-point fit ends on a bound, so do not rely on it."
        )


def _sentences(inputs: EquilibriumInputs, parts: _Parts) -> list[str]:
    sentences, biology = [], inputs.settings.biology
    for sex in inputs.data.sexes:
        z = parts.series[f"total_mortality_{sex.name}"]
        text = f"For {sex.name}s, Z was {z.estimate[-1]:.2f} a year in {z.year[-1]}"
        if mortality := parts.quantities.get(f"natural_mortality_{sex.name}"):
            slope = parts.quantities[f"catchability_{sex.name}"]
            m, q = with_interval(mortality, "{:.2f}".format), with_interval(slope)
            text += f"; its regression on effort gives M = {m} and q = {q}"
        sentences.append(f"{text}.")
    if found := verdicts(inputs, parts.quantities):
        sentences.append(verdict_sentence(found, biology.natural_mortality))
    assumed = listed([f"K = {biology.growth_k:g}", f"L∞ = {biology.growth_linf_cm:g} cm"])
    return [
        f"{inputs.name}.",
        *sentences,
        f"All of this assumes equilibrium, {assumed}, and is very sensitive to L∞. The verdict "
        f"allows for that to be {LINF_DOUBT:.0%} out.",
    ]


def solve(inputs: EquilibriumInputs, with_change_points: bool = True) -> Result:
    t_95(1)  # imports scipy, before the clock starts
    clock, parts, settings = Stopwatch(), _Parts(), inputs.settings
    regressed = []
    for sex in inputs.data.sexes:
        z, sizes = _four_views(inputs, sex, parts), sex.sizes
        _fishing(inputs, sex, parts)
        if z is not None:
            width = equilibrium_size(np.maximum(z, 0), sizes.knife_edge, sizes.linf, sizes.k)
            parts.series[f"predicted_width_cm_{sex.name}"] = exact_series(sex.year, width)
            regressed.append(sex)
    if with_change_points:
        if regressed:
            _best_growth(inputs, regressed, parts)
        for sex in inputs.data.sexes:
            _change_points(inputs, sex, parts)
    fields: dict[str, Any] = vars(parts) | {"warnings": (*inputs.notices, *parts.warnings)}
    result = Result(settings.model, "equilibrium", settings.run.seed, True, inputs, **fields)
    return summarised(replace(result, seconds=clock.seconds), _sentences(inputs, parts))
