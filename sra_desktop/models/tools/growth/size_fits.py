"""Length conversions, growth, weight and maturity."""

import itertools
from dataclasses import replace

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.biology import length_at_age
from sra_desktop.engine.life_history.estimate import Estimate
from sra_desktop.engine.life_history.growth import fit_growth
from sra_desktop.engine.life_history.lines import StraightLine, length_weight, straight_line
from sra_desktop.engine.life_history.maturity import fit_maturity
from sra_desktop.models.tools.growth.findings import Findings, in_words
from sra_desktop.models.tools.growth.fish import Fish
from sra_desktop.models.tools.growth.settings import GrowthCurve, LengthWeight
from sra_desktop.util.formatting import counted, rounded

CONVERSION_HEADER = ("to", "from", "intercept_cm", "slope", "r_squared")
MIN_R_SQUARED = 0.9


def _conversions(fish: Fish, findings: Findings) -> dict[tuple[str, str], StraightLine]:
    """A regression for each ordered pair of measures, since one is not the other's inverse."""
    lines = {}
    for (to, y), (source, x) in itertools.permutations(fish.measured_cm.items(), 2):
        if (rows := fish.having(x, y)).any():
            with findings.attempt("conversion"):
                line = lines[to, source] = straight_line(x[rows], y[rows], fish.count[rows])
                if source == fish.measure:
                    residuals = y[rows] - line.at(x[rows])
                    findings.outliers("conversion", residuals, line.residual_sd, fish.line[rows])
                    weak_fit = (
                        f"{to} explains only {line.r_squared:.0%} of the variance of {source}"
                    )
                    findings.doubt("conversion", line.r_squared < MIN_R_SQUARED and weak_fit)
    return lines


def convert_lengths(fish: Fish, fill: bool, findings: Findings) -> Fish:
    """The fish, with their missing lengths converted from another measure if `fill`."""
    length, cells = fish.length_cm.copy(), []
    for (to, source), line in _conversions(fish, findings).items():
        numbers = (line.intercept.value, line.slope.value, line.r_squared)
        cells.append((to, source, *(f"{number:.6g}" for number in numbers)))
        if source == fish.measure or (to, source) == ("total", "fork"):
            findings.estimates[f"{to}_from_{source}_intercept_cm"] = line.intercept
            findings.estimates[f"{to}_from_{source}_slope"] = line.slope
        if to == fish.measure and fill and line.r_squared >= MIN_R_SQUARED:
            converted = line.at(fish.measured_cm[source])
            if (rows := np.isnan(length) & (converted > 0)).any():
                length[rows] = converted[rows]
                count = counted(int(rows.sum()), "row")
                findings.warnings.append(
                    f"The length in {count} is converted from {source} length."
                )
    if cells:
        name = "length_conversions"
        findings.tables[name] = Sheet(CONVERSION_HEADER, tuple(cells), f"{name}.csv")
    return replace(fish, length_cm=length)


def growth_curve(fish: Fish, settings: GrowthCurve, findings: Findings) -> None:
    if not (rows := fish.having(fish.age, fish.length_cm)).any():
        return
    age, length = fish.age[rows], fish.length_cm[rows]
    with findings.attempt("growth"):
        fit = fit_growth(age, length, fish.count[rows], settings.t0, settings.l0_cm)
        findings.estimates |= {"growth_linf_cm": fit.linf, "growth_k": fit.k}
        findings.estimates |= {"growth_t0": fit.t0, "growth_l0_cm": fit.l0}
        findings.diagnostics["growth_residual_sd_cm"] = fit.residual_sd
        if not fit.of_means:
            findings.diagnostics["length_cv"] = fit.cv
        fitted = length_at_age(age, fit.linf.value, fit.k.value, fit.t0.value)
        findings.outliers("growth", length - fitted, fit.residual_sd, fish.line[rows])
        oldest_over_linf = fitted.max() / fit.linf.value
        findings.doubt(
            "growth",
            fit.linf.relative_width > 0.5 and f"L∞ could be {in_words(fit.linf, ' cm')}",
            fit.k.relative_width > 1 and f"K could be {in_words(fit.k)}",
            bool(oldest_over_linf < 0.7)
            and f"the oldest fish reach only {oldest_over_linf:.0%} of L∞",
            fit.l0.value > 0.5 * fit.linf.value
            and "the curve starts at over half of L∞, as it does when young fish are missing",
        )
        findings.sentences.append(
            f"L∞ is {in_words(fit.linf, ' cm')}, K is {in_words(fit.k, ' a year')} and t0 is "
            f"{in_words(fit.t0, ' years')}."
        )


def weight_curve(fish: Fish, settings: LengthWeight, findings: Findings) -> None:
    if not (rows := fish.having(fish.length_cm, fish.weight_kg)).any():
        return
    length, weight, count = fish.length_cm[rows], fish.weight_kg[rows], fish.count[rows]
    with findings.attempt("length_weight"):
        at_100, line = length_weight(length, weight, count, settings.mean_weight)
        findings.estimates |= {"weight_kg_at_100cm": at_100, "weight_exponent": line.slope}
        findings.diagnostics["weight_log_sd"] = line.residual_sd
        residuals = np.log(weight) - line.at(np.log(length / 100))
        findings.outliers("length_weight", residuals, line.residual_sd, fish.line[rows])
        condition = float(np.median(weight / (length / 100) ** 3))
        findings.doubt(
            "length_weight",
            (line.slope.relative_width > 0.3 or not 2 <= line.slope.value <= 4)
            and f"the exponent is {in_words(line.slope)}, where about 3 is usual",
            not 0.3 <= condition <= 300
            and f"such a fish of 100 cm would weigh {rounded(condition)} kg, so check the units",
        )
        findings.sentences.append(
            f"Weight is {rounded(at_100.value)} kg at 100 cm, with an exponent of "
            f"{in_words(line.slope)}."
        )


def _beyond(estimate: Estimate, x: Floats) -> bool:
    return not x.min() <= estimate.value <= x.max()


def maturity_curve(fish: Fish, by: str, findings: Findings) -> None:
    """Fit the maturity ogive `by` length or age."""
    x, suffix, unit = (fish.length_cm, "_cm", " cm") if by == "length" else (fish.age, "", " years")
    if not (rows := fish.having(x, fish.mature)).any():
        return
    with findings.attempt(f"maturity_{by}"):
        fit = fit_maturity(x[rows], fish.mature[rows], fish.count[rows])
        findings.estimates[f"maturity_{by}50{suffix}"] = fit.x50
        findings.estimates[f"maturity_{by}95{suffix}"] = fit.x95
        findings.doubt(
            f"maturity_{by}",
            fit.slope.low <= 0 and "the data allow a curve that does not rise",
            fit.x50.relative_width > 0.5 and f"its midpoint could be {in_words(fit.x50, unit)}",
            _beyond(fit.x50, x[rows]) and "its midpoint lies outside the sample",
        )
        findings.sentences.append(f"By {by}, half are mature at {in_words(fit.x50, unit)}.")
