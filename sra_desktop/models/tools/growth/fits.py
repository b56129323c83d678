"""Every fit that a table of fish allows: growth, weight, maturity and mortality."""

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from sra_desktop.core.inputs import Sheet
from sra_desktop.core.result import Quantity, Result, summarised
from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.engine import life_history as growth
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.biology import length_at_age
from sra_desktop.engine.life_history import Estimate, NoFitError, TooFewError
from sra_desktop.models import one_step
from sra_desktop.models.tools.growth.fish import MEASURES, Fish, GrowthInputs, GrowthSettings
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import counted, listed, rounded

OUTLIER_SD = 5
CONVERSION_HEADER = ("to", "from", "intercept_cm", "slope", "r_squared")
MIN_R_SQUARED = 0.9

MIN_FISH = 30  # in a catch curve
MAX_BINS = 30  # of an automatic key
LOG_SD = {"longevity": 0.31, "growth": 0.85}

LABELS = {
    "growth_linf_cm": "Growth L∞ (cm)",
    "growth_k": "Growth K (per year)",
    "growth_t0": "Growth t0 (years)",
    "growth_l0_cm": "Length at age zero, L0 (cm)",
    "weight_kg_at_100cm": "Weight at 100 cm (kg)",
    "weight_exponent": "Weight exponent",
    "maturity_length50_cm": "Length at 50% mature (cm)",
    "maturity_length95_cm": "Length at 95% mature (cm)",
    "maturity_age50": "Age at 50% mature (years)",
    "maturity_age95": "Age at 95% mature (years)",
    "z_regression": "Z by regression (per year)",
    "z_weighted_regression": "Z by weighted regression (per year)",
    "z_chapman_robson": "Z by Chapman-Robson (per year)",
    "survival_chapman_robson": "Survival with fishing, by Chapman-Robson",
    "m_longevity": "M from longevity (per year)",
    "m_growth": "M from growth (per year)",
    "survival_prior": "Suggested prior on survival, exp(-M)",
    **{
        f"{to}_from_{source}_{part}": f"{to.title()} from {source}: {label}"
        for to, source in itertools.permutations(MEASURES, 2)
        for part, label in (("intercept_cm", "intercept (cm)"), ("slope", "slope"))
    },
}
TITLES = {
    "growth": "The growth curve",
    "length_weight": "The length-weight curve",
    "maturity_length": "Maturity by length",
    "maturity_age": "Maturity by age",
    "conversion": "The length conversion",
    "catch_curve": "The catch curve",
    "weighted_catch_curve": "The weighted catch curve",
    "natural_mortality": "Natural mortality",
}
_CURES = {
    "growth": "Fix growth.t0 or growth.l0_cm, add young and old fish, or turn off growth.fit.",
    "maturity_length": "Add fish near that length, or turn off maturity.by_length.",
    "maturity_age": "Add fish near that age, or turn off maturity.by_age.",
    "catch_curve": "Choose other ages, or turn off catch_curve.fit.",
}


def in_words(estimate: Estimate, unit: str = "") -> str:
    low, high = rounded(estimate.low), rounded(estimate.high)
    value = f"{rounded(estimate.value)}{unit}"
    return value if low == high else f"{value} ({low} to {high})"


@dataclass
class Findings(one_step.Findings):
    """The findings of the fits so far, with their sentences. A fit's name is one of TITLES."""

    estimates: dict[str, Estimate] = field(default_factory=dict)
    sentences: list[str] = field(default_factory=list)

    @contextmanager
    def attempt(self, fit: str) -> Iterator[None]:
        """A block in which a fit that cannot be made gives a warning and no numbers."""
        try:
            yield
        except TooFewError as error:
            self.warn(f"{TITLES[fit]} was not fitted: {error}.")
        except NoFitError as error:
            self.diagnostics[f"{fit}_failed"] = 1
            self.warn(f"{TITLES[fit]} failed: {error}. {_CURES[fit]}")

    def doubt(self, fit: str, *reasons: str | bool) -> None:
        """Mark a fit as poorly determined if any reason holds. One that does not is false."""
        if given := [reason for reason in reasons if reason]:
            self.diagnostics[f"{fit}_doubtful"] = 1
            self.warn(f"{TITLES[fit]} is poorly determined: {listed(given)}.")

    def outliers(self, fit: str, residuals: Floats, sd: float, line: Floats) -> None:
        if sd > 1e-6 and (far := np.abs(residuals) > OUTLIER_SD * sd).any():
            self.warn(
                f"{TITLES[fit]} misses these rows by over {OUTLIER_SD} standard deviations, so "
                f"check them: {listed(line[far].astype(int))}."
            )


def _conversions(fish: Fish, findings: Findings) -> dict[tuple[str, str], growth.StraightLine]:
    """A regression for each ordered pair of measures, since one is not the other's inverse."""
    lines = {}
    for (to, y), (source, x) in itertools.permutations(fish.measured_cm.items(), 2):
        if (rows := fish.having(x, y)).any():
            with findings.attempt("conversion"):
                line = lines[to, source] = growth.straight_line(x[rows], y[rows], fish.count[rows])
                if source == fish.measure:
                    residuals = y[rows] - line.at(x[rows])
                    findings.outliers("conversion", residuals, line.residual_sd, fish.line[rows])
                    weak = f"{to} explains only {line.r_squared:.0%} of the variance of {source}"
                    findings.doubt("conversion", line.r_squared < MIN_R_SQUARED and weak)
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
                findings.warn(f"The length in {count} is converted from {source} length.")
    if cells:
        name = "length_conversions"
        findings.tables[name] = Sheet(CONVERSION_HEADER, tuple(cells), f"{name}.csv")
    return replace(fish, length_cm=length)


def growth_curve(fish: Fish, settings: GrowthSettings, findings: Findings) -> None:
    if not (rows := fish.having(fish.age, fish.length_cm)).any():
        return
    age, length = fish.age[rows], fish.length_cm[rows]
    with findings.attempt("growth"):
        fixed = settings.growth
        fit = growth.fit_growth(age, length, fish.count[rows], fixed.t0, fixed.l0_cm)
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
        linf, k, t0 = map(in_words, (fit.linf, fit.k, fit.t0), (" cm", " a year", " years"))
        findings.sentences.append(f"L∞ is {linf}, K is {k} and t0 is {t0}.")


def weight_curve(fish: Fish, mean_weight: bool, findings: Findings) -> None:
    if not (rows := fish.having(fish.length_cm, fish.weight_kg)).any():
        return
    length, weight, count = fish.length_cm[rows], fish.weight_kg[rows], fish.count[rows]
    with findings.attempt("length_weight"):
        at_100, line = growth.length_weight(length, weight, count, mean_weight)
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
        size = f"{rounded(at_100.value)} kg at 100 cm"
        findings.sentences.append(f"Weight is {size}, with an exponent of {in_words(line.slope)}.")


def maturity_curve(fish: Fish, by: str, findings: Findings) -> None:
    """Fit the maturity ogive `by` length or age."""
    x, suffix, unit = (fish.length_cm, "_cm", " cm") if by == "length" else (fish.age, "", " years")
    if not (rows := fish.having(x, fish.mature)).any():
        return
    with findings.attempt(f"maturity_{by}"):
        fit = growth.fit_maturity(x[rows], fish.mature[rows], fish.count[rows])
        findings.estimates[f"maturity_{by}50{suffix}"] = fit.x50
        findings.estimates[f"maturity_{by}95{suffix}"] = fit.x95
        outside = not x[rows].min() <= fit.x50.value <= x[rows].max()
        findings.doubt(
            f"maturity_{by}",
            fit.slope.low <= 0 and "the data allow a curve that does not rise",
            fit.x50.relative_width > 0.5 and f"its midpoint could be {in_words(fit.x50, unit)}",
            outside and "its midpoint lies outside the sample",
        )
        findings.sentences.append(f"By {by}, half are mature at {in_words(fit.x50, unit)}.")


def _key(fish: Fish, width: float | None, findings: Findings) -> growth.AgeLengthKey:
    rows = fish.having(fish.length_cm)
    length = fish.length_cm[rows]
    width = width or next(w for w in (0.5, 1, 2, 5, 10, 20, 100) if np.ptp(length) <= MAX_BINS * w)
    key = growth.age_length_key(length, fish.age[rows], fish.count[rows], width)
    columns = {"length_cm": key.edge, "aged": key.aged.sum(axis=1), "unaged": key.unaged}
    columns |= {f"age_{age}": key.shares[:, age] for age in np.flatnonzero(key.aged.any(axis=0))}
    findings.tables["age_length_key"] = sheet_of_columns("age_length_key.csv", columns)
    findings.diagnostics["key_bin_cm"] = width
    if key.unplaced.any():
        bins = listed(f"{edge:g}" for edge in key.edge[key.unplaced > 0])
        findings.warn(
            f"The key gives no age to {key.unplaced.sum():,.0f} measured fish, since none was aged "
            f"in the bins from {bins} cm. Widen lengths.key_bin_cm to include them."
        )
    if key.unaged.any() and "growth_k" in findings.estimates:
        findings.warn(
            "The growth curve uses only the aged fish. If they were chosen by length, it is biased."
        )
    return key


def age_composition(fish: Fish, settings: GrowthSettings, findings: Findings) -> Floats:
    """Fish by age from 0: those aged, and those that the key gives an age."""
    aged = fish.having(fish.age)
    aged_at_age = np.bincount(growth.age_class(fish.age[aged]), fish.count[aged]).astype(float)
    total = aged_at_age.copy()
    if fish.having(fish.age, fish.length_cm).any():
        key = _key(fish, settings.lengths.key_bin_cm, findings)
        if settings.catch_curve.use_key:
            total[: len(key.assigned)] += key.assigned
            findings.diagnostics["unplaced_share"] = float(key.unplaced.sum() / fish.count.sum())
    columns = {"age": np.arange(len(total), dtype=float), "aged": aged_at_age, "count": total}
    findings.tables["age_composition"] = sheet_of_columns("age_composition.csv", columns)
    findings.arrays |= {"count_at_age": total, "aged_at_age": aged_at_age}
    return total


def _regressions(catch: Floats, first: int, findings: Findings) -> None:
    line = growth.log_line(catch)
    if line.slope.value >= 0:
        raise NoFitError(f"numbers do not fall with age from age {first}")
    findings.estimates["z_regression"] = growth.z_of(line)
    findings.diagnostics["regression_intercept"] = line.intercept.value
    if (catch < 2).sum() > 1 or not catch.all():
        findings.warn(
            "The regressions skip ages with no fish, and ages with very few make the plain "
            "regression's Z too low. Prefer the weighted one, or Chapman-Robson."
        )
    with findings.attempt("weighted_catch_curve"):
        weighted = growth.log_line(catch, weighted=True)
        findings.estimates["z_weighted_regression"] = growth.z_of(weighted)
        findings.diagnostics["weighted_regression_intercept"] = weighted.intercept.value
        ages = np.flatnonzero(catch > 0)
        if len(unweighted := ages[line.at(ages.astype(float)) <= 0]):
            findings.warn(
                f"The weighted regression skips ages at which under one fish is expected: "
                f"{listed(first + unweighted)}."
            )


def _judge_catch_curve(ages: int, aged: float, truncated: bool, findings: Findings) -> None:
    z, plain = findings.estimates["z_chapman_robson"], findings.estimates["z_regression"]
    z_regression = findings.estimates.get("z_weighted_regression", plain).value
    unplaced = findings.diagnostics.get("unplaced_share", 0)
    findings.doubt(
        "catch_curve",
        aged < MIN_FISH and f"only {aged:.0f} fish of those ages were aged",
        z.relative_width > 1 and f"Z could be {in_words(z)}",
        not z_regression / 1.5 <= z.value <= 1.5 * z_regression
        and "Chapman-Robson and the regression differ by over half",
        unplaced > 0.05 and f"the key gives no age to {unplaced:.0%} of the fish",
    )
    if truncated or math.exp(-max(z_regression, 0) * ages) > 0.05:
        findings.warn(
            "Chapman-Robson assumes that no older fish are missing. The ages fitted stop short, so "
            "its Z is too high."
        )


def catch_curves(total: Floats, settings: GrowthSettings, findings: Findings) -> None:
    first, last = settings.catch_curve.first_age, settings.catch_curve.last_age
    chosen = first is not None
    first = int(total.argmax()) + 1 if first is None else first
    last = min(len(total) - 1, last or len(total))
    catch = total[first : last + 1]
    aged = float(findings.arrays["aged_at_age"][first : last + 1].sum())
    with findings.attempt("catch_curve"):
        if np.count_nonzero(catch) < 3 or (aged < MIN_FISH and not chosen):
            fish = "fish" if chosen else f"{MIN_FISH} fish"
            raise TooFewError(f"it needs {fish} of three or more ages, from age {first} up")
        fit = growth.chapman_robson(catch)
        _regressions(catch, first, findings)
        findings.estimates |= {"z_chapman_robson": fit.z, "survival_chapman_robson": fit.survival}
        findings.diagnostics |= {"first_age": first, "last_age": last, "dispersion": fit.dispersion}
        _judge_catch_curve(len(catch), aged, last < len(total) - 1, findings)
        if catch.sum() > 1.001 * aged:
            findings.warn("The intervals of Z leave out the error of the age-length key.")
        findings.sentences.append(
            f"Over ages {first} to {last}, total mortality Z is {in_words(fit.z, ' a year')} by "
            "Chapman-Robson."
        )


def _estimates_of_m(fish: Fish, max_age: float | None, findings: Findings) -> dict[str, float]:
    oldest, estimates = float(np.nanmax(np.append(fish.age, 0))), {}
    if (longevity := max_age or oldest) >= 0.5:
        estimates["longevity"] = growth.m_from_longevity(longevity)
        if max_age is None:
            findings.warn(
                f"Longevity is taken as {oldest:.3g} years, the oldest here. A small or fished "
                f"sample lacks the oldest, which makes M too high: give natural_mortality.max_age."
            )
    if "growth_k" in findings.estimates:
        k, linf = (findings.estimates[name].value for name in ("growth_k", "growth_linf_cm"))
        estimates["growth"] = growth.m_from_growth(k, linf)
    return estimates


def natural_mortality(fish: Fish, settings: GrowthSettings, findings: Findings) -> None:
    given = settings.natural_mortality
    estimates, basis = _estimates_of_m(fish, given.max_age, findings), given.basis
    for name, value in estimates.items():
        findings.estimates[f"m_{name}"] = Estimate.lognormal(value, given.log_sd or LOG_SD[name])
    if basis not in estimates:
        if basis == "growth":
            findings.warn("There is no growth curve, so no prior on survival is suggested.")
        return
    m = findings.estimates[f"m_{basis}"]
    survival = Estimate(math.exp(-m.value), math.exp(-m.high), math.exp(-m.low), math.nan)
    findings.estimates["survival_prior"] = survival
    z = findings.estimates.get("z_chapman_robson")
    of_doubtful_growth = basis == "growth" and "growth_doubtful" in findings.diagnostics
    findings.doubt(
        "natural_mortality",
        of_doubtful_growth and "so is the growth curve",
        (z is not None and m.value > z.high)
        and f"M of {rounded(m.value)} is above the catch curve's Z, of which it is a part",
    )
    findings.sentences.append(
        f"From {basis}, M is about {in_words(m, ' a year')}, which suggests a prior on survival "
        f"of {survival.low:.2f} to {survival.high:.2f}."
    )


def _fit_all(fish: Fish, settings: GrowthSettings) -> Findings:
    findings = Findings()
    fish = convert_lengths(fish, settings.lengths.convert_missing, findings)
    if fish.measure == "standard":
        findings.warn(
            "The curves are of standard length. An assessment's legal sizes and length samples "
            "must be in the same measure."
        )
    if settings.growth.fit:
        growth_curve(fish, settings, findings)
    if settings.length_weight.fit:
        weight_curve(fish, settings.length_weight.mean_weight, findings)
    for by, wanted in ("length", settings.maturity.by_length), ("age", settings.maturity.by_age):
        if wanted:
            maturity_curve(fish, by, findings)
    if fish.having(fish.age).any():
        total = age_composition(fish, settings, findings)
        if settings.catch_curve.fit:
            catch_curves(total, settings, findings)
    natural_mortality(fish, settings, findings)
    return findings


def fits_marked(result: Result, mark: str) -> str:
    """The fits that are "failed" or "doubtful", in words."""
    marked = (title for fit, title in TITLES.items() if f"{fit}_{mark}" in result.diagnostics)
    return listed((title.lower() for title in marked), 9)


def caveat(result: Result) -> str:
    failed = fits_marked(result, "failed")
    return f"Not converged: {failed} failed" if failed else ""


def analyse(inputs: GrowthInputs) -> Result:
    findings = _fit_all(inputs.data, inputs.settings)
    failed = any(name.endswith("_failed") for name in findings.diagnostics)
    if not findings.estimates and not failed:
        cure = "Give ages, or lengths with weights, maturity or a second length, in the same rows."
        problem = " ".join(["nothing can be fitted.", *findings.warnings]).rstrip(".")
        raise InputError(problem, cure, key=("datafile",))
    estimates = {name: findings.estimates[name] for name in LABELS if name in findings.estimates}
    errors = {f"{name}_se": e.se for name, e in estimates.items() if math.isfinite(e.se)}
    result = one_step.new_result(
        inputs,
        "best fit",
        not failed,
        warnings=(*dict.fromkeys(findings.warnings), *inputs.notices),
        quantities={name: Quantity(e.value, e.low, e.high) for name, e in estimates.items()},
        diagnostics={name: float(value) for name, value in (findings.diagnostics | errors).items()},
        arrays=findings.arrays,
        tables=findings.tables,
    )
    sentences = [f"{inputs.name}: {inputs.data.count.sum():,.0f} fish, with 95% intervals."]
    if doubtful := fits_marked(result, "doubtful"):
        sentences.append(f"Poorly determined, and so not sent to an assessment: {doubtful}.")
    return summarised(result, sentences + findings.sentences, caveat(result))
