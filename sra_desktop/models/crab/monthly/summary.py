"""The monthly model's result and its warnings, in words."""

from sra_desktop.core.intervals import with_interval
from sra_desktop.core.result import Result, state_of, unreliable
from sra_desktop.datafile.dated import MONTH_NAMES
from sra_desktop.engine.inference.least_squares import Fit
from sra_desktop.models.crab.monthly.inputs import PARAMETERS
from sra_desktop.models.crab.monthly.outputs import RECENT_YEARS
from sra_desktop.models.crab.settings import SEXES
from sra_desktop.util.formatting import listed

# The rows of the arrays "scenarios" and "profile".
COMPARED = (
    *("growth_linf_cm", "catchability", "recruitment_peak_month", "recruitment_concentration"),
    *("mean_fishing_mortality_female", "mean_fishing_mortality_male", "worse_by", "settled"),
)
LOOSE = 5.0  # the ratio of an interval's ends, beyond which F is not known
SCATTERED = 1.3
WEAK_RESPONSE = 0.3


def _f_is_unknown(result: Result) -> bool:
    rates = [result.quantities[f"mean_fishing_mortality_{sex}"] for sex in SEXES]
    return any(rate.high > LOOSE * rate.low for rate in rates)


def caveat(result: Result) -> str:
    return unreliable(result) or ("The data cannot tell F" if _f_is_unknown(result) else "")


def cautions(result: Result, best: Fit) -> list[str]:
    found, figures = [], result.diagnostics
    starts, agreeing = int(figures["starts"]), int(figures["starts_agreeing"])
    if not result.converged:
        found.append(
            "The fit has not converged, so do not use its numbers: the search did not settle, or "
            "no second start confirms it. Use more starts, or fix a parameter."
        )
    elif agreeing < starts:
        found.append(
            f"{starts - agreeing} of the {starts} starts ended on a worse fit. The best is shown."
        )
    if held := [".".join(key[:2]) for row, key in PARAMETERS.items() if best.at_bound[row]]:
        found.append(
            f"The fit is held by the bounds of {listed(held)}, not by the data, and so is F."
        )
    if _f_is_unknown(result):
        found.append("The interval of F is too wide to use. Add widths, or fix L∞, K and M.")
    for name in "harvest", "width":
        if (scatter := figures.get(f"{name}_scatter", 0)) > SCATTERED:
            found.append(
                f"The {name}s scatter {scatter:.1f} times as widely as their stated SD. The "
                f"intervals are widened to match, but the model may be missing something."
            )
    if (
        result.inputs.settings.future.effort == "logistic"
        and figures["effort_explained"] < WEAK_RESPONSE
    ):
        found.append(
            f"Abundance explains only {figures['effort_explained']:.0%} of the changes in effort, "
            f"so the logistic projection rests on little."
        )
    return found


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
            f"By {years[-1]}, with steady recruitment, the new rules would change "
            f"{listed(effects)}."
        )
    return sentences


def status_line(result: Result) -> str:
    figures, parts = result.diagnostics, ["Best fit"]
    if result.finished:
        parts.append(f"{figures['starts_agreeing']:.0f} of {figures['starts']:.0f} starts agree")
    return "  |  ".join([*parts, state_of(result), f"{result.seconds:.2f} s"])
