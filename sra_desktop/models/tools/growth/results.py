"""Every fit that the table allows, as a Result."""

import itertools
import math

from sra_desktop.core.result import Quantity, Result, summarised
from sra_desktop.models.tools.growth import age_fits, size_fits
from sra_desktop.models.tools.growth.findings import TITLES, Findings
from sra_desktop.models.tools.growth.fish import Fish, GrowthInputs
from sra_desktop.models.tools.growth.headings import MEASURES
from sra_desktop.models.tools.growth.settings import GrowthSettings
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import listed
from sra_desktop.util.stopwatch import Stopwatch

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


def _fit_all(fish: Fish, settings: GrowthSettings) -> Findings:
    findings = Findings()
    fish = size_fits.convert_lengths(fish, settings.lengths.convert_missing, findings)
    if fish.measure == "standard":
        findings.warnings.append(
            "The curves are of standard length. An assessment's legal sizes and length samples "
            "must be in the same measure."
        )
    if settings.growth.fit:
        size_fits.growth_curve(fish, settings.growth, findings)
    if settings.length_weight.fit:
        size_fits.weight_curve(fish, settings.length_weight, findings)
    for by, wanted in ("length", settings.maturity.by_length), ("age", settings.maturity.by_age):
        if wanted:
            size_fits.maturity_curve(fish, by, findings)
    if fish.having(fish.age).any():
        total = age_fits.age_composition(fish, settings, findings)
        if settings.catch_curve.fit:
            age_fits.catch_curves(total, settings.catch_curve, findings)
    age_fits.natural_mortality(fish, settings.natural_mortality, findings)
    return findings


def fits_marked(result: Result, mark: str) -> str:
    """The fits that are "failed" or "doubtful", in words."""
    marked = (title for fit, title in TITLES.items() if f"{fit}_{mark}" in result.diagnostics)
    return listed((title.lower() for title in marked), 9)


def caveat(result: Result) -> str:
    failed = fits_marked(result, "failed")
    return f"Not converged: {failed} failed" if failed else ""


def analyse(inputs: GrowthInputs) -> Result:
    clock, findings = Stopwatch(), _fit_all(inputs.data, inputs.settings)
    failed = any(name.endswith("_failed") for name in findings.diagnostics)
    if not findings.estimates and not failed:
        cure = "Give ages, or lengths with weights, maturity or a second length, in the same rows."
        problem = " ".join(["nothing can be fitted.", *findings.warnings]).rstrip(".")
        raise InputError(problem, cure, key=("datafile",))
    estimates = {name: findings.estimates[name] for name in LABELS if name in findings.estimates}
    errors = {f"{name}_se": e.se for name, e in estimates.items() if math.isfinite(e.se)}
    result = Result(
        inputs.settings.model,
        "best fit",
        inputs.settings.run.seed,
        not failed,
        inputs,
        warnings=(*dict.fromkeys(findings.warnings), *inputs.notices),
        seconds=clock.seconds,
        quantities={name: Quantity(e.value, e.low, e.high) for name, e in estimates.items()},
        diagnostics={name: float(value) for name, value in (findings.diagnostics | errors).items()},
        arrays=findings.arrays,
        tables=findings.tables,
    )
    sentences = [f"{inputs.name}: {inputs.data.count.sum():,.0f} fish, with 95% intervals."]
    if doubtful := fits_marked(result, "doubtful"):
        sentences.append(f"Poorly determined, and so not sent to an assessment: {doubtful}.")
    return summarised(result, sentences + findings.sentences, caveat(result))
