"""The age-length key, the catch curves and natural mortality."""

import math

import numpy as np

from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.life_history import mortality
from sra_desktop.engine.life_history.age_length import AgeLengthKey, age_class, age_length_key
from sra_desktop.engine.life_history.estimate import Estimate, NoFitError, TooFewError
from sra_desktop.models.tools.growth.findings import Findings, in_words
from sra_desktop.models.tools.growth.fish import Fish
from sra_desktop.models.tools.growth.settings import CatchCurve, GrowthSettings, NaturalMortality
from sra_desktop.util.formatting import listed, rounded

MIN_FISH = 30  # in a catch curve
MAX_BINS = 30  # of an automatic key
LOG_SD = {"longevity": 0.31, "growth": 0.85}


def _key(fish: Fish, width: float | None, findings: Findings) -> AgeLengthKey:
    rows = fish.having(fish.length_cm)
    length = fish.length_cm[rows]
    width = width or next(w for w in (0.5, 1, 2, 5, 10, 20, 100) if np.ptp(length) <= MAX_BINS * w)
    key = age_length_key(length, fish.age[rows], fish.count[rows], width)
    columns = {"length_cm": key.edge, "aged": key.aged.sum(axis=1), "unaged": key.unaged}
    columns |= {f"age_{age}": key.shares[:, age] for age in np.flatnonzero(key.aged.any(axis=0))}
    findings.tables["age_length_key"] = sheet_of_columns("age_length_key.csv", columns)
    findings.diagnostics["key_bin_cm"] = width
    return key


def _key_warnings(key: AgeLengthKey, findings: Findings) -> None:
    if key.unplaced.any():
        bins = listed(f"{edge:g}" for edge in key.edge[key.unplaced > 0])
        findings.warnings.append(
            f"The key gives no age to {key.unplaced.sum():,.0f} measured fish, since none was aged "
            f"in the bins from {bins} cm. Widen lengths.key_bin_cm to include them."
        )
    if key.unaged.any() and "growth_k" in findings.estimates:
        findings.warnings.append(
            "The growth curve uses only the aged fish. If they were chosen by length, it is biased."
        )


def age_composition(fish: Fish, settings: GrowthSettings, findings: Findings) -> Floats:
    """Fish by age from 0: those aged, and those that the key gives an age."""
    aged = fish.having(fish.age)
    aged_at_age = np.bincount(age_class(fish.age[aged]), fish.count[aged]).astype(float)
    total = aged_at_age.copy()
    if fish.having(fish.age, fish.length_cm).any():
        key = _key(fish, settings.lengths.key_bin_cm, findings)
        _key_warnings(key, findings)
        if settings.catch_curve.use_key:
            total[: len(key.assigned)] += key.assigned
            findings.diagnostics["unplaced_share"] = float(key.unplaced.sum() / fish.count.sum())
    columns = {"age": np.arange(len(total), dtype=float), "aged": aged_at_age, "count": total}
    findings.tables["age_composition"] = sheet_of_columns("age_composition.csv", columns)
    findings.arrays |= {"count_at_age": total, "aged_at_age": aged_at_age}
    return total


def _regressions(catch: Floats, first: int, findings: Findings) -> None:
    line = mortality.log_line(catch)
    if line.slope.value >= 0:
        raise NoFitError(f"numbers do not fall with age from age {first}")
    findings.estimates["z_regression"] = mortality.z_of(line)
    findings.diagnostics["regression_intercept"] = line.intercept.value
    if (catch < 2).sum() > 1 or not catch.all():
        findings.warnings.append(
            "The regressions skip ages with no fish, and ages with very few make the plain "
            "regression's Z too low. Prefer the weighted one, or Chapman-Robson."
        )
    with findings.attempt("weighted_catch_curve"):
        weighted = mortality.log_line(catch, weighted=True)
        findings.estimates["z_weighted_regression"] = mortality.z_of(weighted)
        findings.diagnostics["weighted_regression_intercept"] = weighted.intercept.value
        ages = np.flatnonzero(catch > 0)
        if len(unweighted := ages[line.at(ages.astype(float)) <= 0]):
            findings.warnings.append(
                f"The weighted regression skips ages at which under one fish is expected: "
                f"{listed(first + unweighted)}."
            )


def _better_regression(findings: Findings) -> Estimate:
    return findings.estimates.get("z_weighted_regression", findings.estimates["z_regression"])


def _judge_catch_curve(ages: int, aged: float, truncated: bool, findings: Findings) -> None:
    z, z_regression = findings.estimates["z_chapman_robson"], _better_regression(findings).value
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
        findings.warnings.append(
            "Chapman-Robson assumes that no older fish are missing. The ages fitted stop short, so "
            "its Z is too high."
        )


def catch_curves(total: Floats, settings: CatchCurve, findings: Findings) -> None:
    chosen = settings.first_age is not None
    first = int(total.argmax()) + 1 if settings.first_age is None else settings.first_age
    last = min(len(total) - 1, settings.last_age or len(total))
    catch = total[first : last + 1]
    aged = float(findings.arrays["aged_at_age"][first : last + 1].sum())
    with findings.attempt("catch_curve"):
        if np.count_nonzero(catch) < 3 or (aged < MIN_FISH and not chosen):
            fish = "fish" if chosen else f"{MIN_FISH} fish"
            raise TooFewError(f"it needs {fish} of three or more ages, from age {first} up")
        fit = mortality.chapman_robson(catch)
        _regressions(catch, first, findings)
        findings.estimates |= {"z_chapman_robson": fit.z, "survival_chapman_robson": fit.survival}
        findings.diagnostics |= {"first_age": first, "last_age": last, "dispersion": fit.dispersion}
        _judge_catch_curve(len(catch), aged, last < len(total) - 1, findings)
        if catch.sum() > 1.001 * aged:
            findings.warnings.append(
                "The intervals of Z leave out the error of the age-length key."
            )
        findings.sentences.append(
            f"Over ages {first} to {last}, total mortality Z is {in_words(fit.z, ' a year')} by "
            "Chapman-Robson."
        )


def _estimates_of_m(fish: Fish, settings: NaturalMortality, findings: Findings) -> dict[str, float]:
    oldest, estimates = float(np.nanmax(np.append(fish.age, 0))), {}
    if (longevity := settings.max_age or oldest) >= 0.5:
        estimates["longevity"] = mortality.m_from_longevity(longevity)
        if settings.max_age is None:
            findings.warnings.append(
                f"Longevity is taken as {oldest:.3g} years, the oldest here. A small or fished "
                f"sample lacks the oldest, which makes M too high: give natural_mortality.max_age."
            )
    if "growth_k" in findings.estimates:
        k, linf = (findings.estimates[name].value for name in ("growth_k", "growth_linf_cm"))
        estimates["growth"] = mortality.m_from_growth(k, linf)
    return estimates


def natural_mortality(fish: Fish, settings: NaturalMortality, findings: Findings) -> None:
    estimates, basis = _estimates_of_m(fish, settings, findings), settings.basis
    for name, value in estimates.items():
        findings.estimates[f"m_{name}"] = Estimate.lognormal(value, settings.log_sd or LOG_SD[name])
    if basis not in estimates:
        if basis == "growth":
            findings.warnings.append(
                "There is no growth curve, so no prior on survival is suggested."
            )
        return
    m = findings.estimates[f"m_{basis}"]
    survival = Estimate(math.exp(-m.value), math.exp(-m.high), math.exp(-m.low), math.nan)
    findings.estimates["survival_prior"] = survival
    z = findings.estimates.get("z_chapman_robson")
    findings.doubt(
        "natural_mortality",
        basis == "growth"
        and "growth_doubtful" in findings.diagnostics
        and "so is the growth curve",
        z is not None
        and m.value > z.high
        and f"M of {rounded(m.value)} is above the catch curve's Z, of which it is a part",
    )
    findings.sentences.append(
        f"From {basis}, M is about {in_words(m, ' a year')}, which suggests a prior on survival "
        f"of {survival.low:.2f} to {survival.high:.2f}."
    )
