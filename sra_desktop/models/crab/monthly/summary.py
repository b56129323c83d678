"""The monthly model's result and its warnings, in words."""

from sra_desktop.assessment.builder import (
    held_by_bounds,
    is_undetermined,
    of_missing_chains,
    of_starts,
    unconverged_search,
)
from sra_desktop.assessment.estimates import quantity_of, with_interval
from sra_desktop.core.result import Quantity, Result, unreliable
from sra_desktop.datafile.dates import MONTH_NAMES
from sra_desktop.engine.inference.optimiser import Starts
from sra_desktop.models.crab.figures import RECENT_YEARS, f_against_m, verdict_sentence
from sra_desktop.models.crab.monthly.inputs import PARAMETERS, MonthlyInputs
from sra_desktop.models.crab.settings import SEXES
from sra_desktop.util.formatting import listed

SCATTERED = 1.3
WEAK_RESPONSE = 0.3
LIGHT_FISHING_GAP = 5.0  # in log posterior; generous, since such stocks span a wide range


def f_is_unknown(result: Result) -> bool:
    rates = [result.quantities[f"mean_fishing_mortality_{sex}"] for sex in SEXES]
    return any(map(is_undetermined, rates))


def _light_fishing_fits(result: Result) -> bool:
    return result.diagnostics.get("light_fishing_gap", LIGHT_FISHING_GAP) < LIGHT_FISHING_GAP


def caveat(result: Result) -> str:
    unknown = f_is_unknown(result) or _light_fishing_fits(result)
    return unreliable(result) or ("The data cannot tell F" if unknown else "")


def natural_mortality(result: Result) -> Quantity:
    return result.quantities.get("natural_mortality") or quantity_of([0.0] * 3)


def verdicts(result: Result) -> dict[str, str]:
    """Each sex's recent F against M."""
    rates = {sex: result.quantities[f"mean_fishing_mortality_{sex}"] for sex in SEXES}
    mortality, is_known = natural_mortality(result), not caveat(result)
    return {sex: f_against_m(rate, mortality, is_known) for sex, rate in rates.items()}


def of_search(result: Result, starts: Starts) -> list[str]:
    """The warnings about how the best fit was found."""
    held = [".".join(key[:2]) for row, key in PARAMETERS.items() if starts.best.at_bound[row]]
    return [
        *(of_starts(starts) if result.converged else [unconverged_search()]),
        *held_by_bounds(held),
    ]


def of_result(result: Result) -> list[str]:
    """The warnings about the method, the estimates and the data."""
    warnings, diagnostics = of_missing_chains(result), result.diagnostics
    if f_is_unknown(result):
        warnings.append("The interval of F is too wide to use. Add widths, or fix L∞, K and M.")
    if _light_fishing_fits(result):
        warnings.append(
            "A far larger, hardly fished stock fits nearly as well, and the chains may not reach "
            "it, so F could be much lower than its interval says. Fix L∞, or give it a prior."
        )
    for name in "harvest", "width":
        if (scatter := diagnostics.get(f"{name}_scatter", 0)) > SCATTERED:
            warnings.append(
                f"The {name}s scatter {scatter:.1f} times as widely as their stated SD. The "
                f"intervals are widened to match, but the model may be missing something."
            )
    if (
        result.inputs.settings.future.effort == "logistic"
        and diagnostics["effort_explained"] < WEAK_RESPONSE
    ):
        warnings.append(
            f"Abundance explains only {diagnostics['effort_explained']:.0%} of the changes in "
            "effort, so the logistic projection rests on little."
        )
    return warnings


def new_rules(inputs: MonthlyInputs) -> str:
    """The changes that the parfile projects, in a sentence."""
    future = inputs.settings.future
    sizes = {"females": future.legal_size_female_cm, "males": future.legal_size_male_cm}
    rules = [f"a legal size of {cm:g} cm for {sex}" for sex, cm in sizes.items() if cm is not None]
    if future.closed_months:
        rules.append(
            f"no fishing in {listed((MONTH_NAMES[m - 1] for m in future.closed_months), 12)}"
        )
    if future.effort_cap is not None:
        rules.append(f"yearly effort capped at {future.effort_cap:,.10g}")
    return f"The new rules are {listed(rules)}." if rules else "None is set, so nothing changes."


def summary(result: Result) -> list[str]:
    quantities, years = (
        result.quantities,
        result.series["fishing_mortality_female"].year[-RECENT_YEARS:],
    )
    female, male = (
        with_interval(quantities[f"mean_fishing_mortality_{sex}"], "{:.2f}".format) for sex in SEXES
    )
    month = quantities["recruitment_peak_month"]
    peak = f"peaks in {MONTH_NAMES[round(month.estimate - 1) % 12]}"
    if month.high - month.low > 8 or not quantities["recruitment_concentration"].estimate:
        peak = "has no clear peak"
    sentences = [
        f"{result.name}, {years[0]} to {years[-1]}: fishing mortality averaged {female} a year "
        f"for females, and {male} for males.",
        verdict_sentence(verdicts(result), natural_mortality(result).estimate),
        f"L∞ is {with_interval(quantities['growth_linf_cm'], '{:.1f}'.format, ' cm')}, and "
        f"recruitment {peak}.",
        "F trades against growth and M, and the intervals allow only for what was fitted.",
    ]
    named = {"yield_t": "yield", "width_cm": "mean width", "january_females": "January females"}
    ratios = {text: quantities.get(f"{name}_with_change") for name, text in named.items()}
    effects = [f"{text} by {ratio.estimate - 1:+z.1%}" for text, ratio in ratios.items() if ratio]
    if effects:
        years = result.series["unchanged_yield_t"].year
        sentences.append(
            f"{new_rules(result.inputs)} By {years[-1]}, with steady recruitment, they would "
            f"change {listed(effects)}."
        )
    return sentences
