"""What the monthly model reports: numbers as functions of its parameters, words and warnings."""

from dataclasses import replace

import numpy as np

from sra_desktop.assessment import builder
from sra_desktop.assessment.estimates import (
    Estimates,
    Output,
    exact_series,
    quantity_of,
    with_interval,
)
from sra_desktop.core.result import Quantity, Result, unreliable
from sra_desktop.datafile.dates import MONTH_NAMES
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.crab.management import EffortResponse, Policy, by_year, project, whole_years
from sra_desktop.engine.inference.optimiser import Starts
from sra_desktop.models.crab.figures import RECENT_YEARS, f_against_m, verdict_sentence
from sra_desktop.models.crab.monthly.inputs import PARAMETERS, MonthlyInputs
from sra_desktop.models.crab.settings import SEXES
from sra_desktop.util.formatting import listed

SCENARIOS = {
    "linf_forced": "L∞ forced",
    "q_raised": "Overall q multiplied",
    "peak_earlier": "Peak earlier",
    "peak_later": "Peak later",
    "peak_spread": "Peak spread (κ halved)",
}
PROJECTED = {
    "yield_t": "Yield (t)",
    "width_cm": "Mean width (cm)",
    "january_females": "January females",
    "effort": "Effort",
}
RECENT_F = {sex: f"mean_fishing_mortality_{sex}" for sex in SEXES}
# The rows of the arrays "scenarios" and "profile", with their headings. A last row says whether
# each fit converged.
COMPARED = {
    "growth_linf_cm": "L∞ (cm)",
    "catchability": "Overall q",
    "recruitment_peak_month": "Peak month",
    "recruitment_concentration": "Sharpness of peak",
    **{name: f"F, {sex}s" for sex, name in RECENT_F.items()},
    "worse_by": "Loss of fit",
}
LABELS = {
    "growth_linf_cm": "L∞ (cm)",
    "male_growth_linf_cm": "Males' L∞ (cm)",
    "growth_k": "Growth K",
    "male_growth_k": "Males' K",
    "natural_mortality": "Natural mortality M",
    "recruitment_peak_month": "Peak month of recruitment",
    "recruitment_concentration": "Concentration κ",
    "catchability": "Overall q",
    "mean_recruits": "Mean yearly recruits",
    **{name: f"Recent mean F, {sex}s" for sex, name in RECENT_F.items()},
    **{
        f"{scenario}_{name}": f"{text}: F, {sex}s"
        for scenario, text in SCENARIOS.items()
        for sex, name in RECENT_F.items()
    },
    **{f"{name}_with_change": f"{text}, changed / unchanged" for name, text in PROJECTED.items()},
}
SCATTERED = 1.3
WEAK_RESPONSE = 0.3
LIGHT_FISHING_GAP = 5.0  # in log posterior; generous, since such stocks span a wide range


def calendar_years(fishery: model.Fishery) -> Integers:
    return np.asarray(fishery.plan.step[whole_years(fishery.plan.step)[:, 0]] // 12)


def peak_month(points: Floats) -> Floats:
    """The peak of recruitment, from 0.5 to 12.5."""
    return np.asarray((points[model.PEAK] - 0.5) % 12 + 0.5)


def past_outputs(inputs: MonthlyInputs, best: Floats, points: Floats) -> dict[str, Output]:
    """The parameters in use, and the `levels`. The peak stays within half a year of `best`'s."""
    bounds = inputs.data.bounds
    named = {
        name: Output(points[row], logarithmic=False, limits=(bounds.low[row], bounds.high[row]))
        for row, (*_, name) in PARAMETERS.items()
        if bounds.high[row] or row >= model.PEAK
    }
    peak = float(peak_month(best))
    moved = points[model.PEAK] - best[model.PEAK] + peak
    named["recruitment_peak_month"] = Output(moved, None, False, (peak - 6, peak + 6))
    return named | levels(inputs.data.fishery, points)


def levels(fishery: model.Fishery, points: Floats) -> dict[str, Output]:
    """Recruitment, abundance, catchability and F."""
    yearly, recruits = by_year(fishery, points), np.exp(points[model.LOG_RECRUITS])
    year, overall = calendar_years(fishery), fishery.overall_catchability(points)
    named = {
        "recruits": Output(recruits, fishery.recruitment_years),
        "mean_recruits": Output(recruits.mean(axis=0)),
        "january_females": Output(yearly.january_females, year),
        "abundance": Output(yearly.abundance, year),
        "catchability": Output(overall),
        "recruitment_share": Output(model.recruitment_shares(points)),
    }
    for sex, rates, season in zip(SEXES, yearly[:2], model.catchability(points), strict=True):
        named[f"fishing_mortality_{sex}"] = Output(rates, year)
        named[RECENT_F[sex]] = Output(rates[-RECENT_YEARS:].mean(axis=0))
        named[f"seasonal_{sex}"] = Output(season / overall)
    return named


def policies(inputs: MonthlyInputs, response: EffortResponse) -> dict[str, Policy]:
    """The policy of no change, and that of the parfile's changes if it has any."""
    future = inputs.settings.future
    logistic = response if future.effort == "logistic" else None
    same = Policy(future.years, future.recent_years, response=logistic)
    changed = replace(
        same,
        legal_cm=(future.legal_size_female_cm, future.legal_size_male_cm),
        closed_months=tuple(month - 1 for month in future.closed_months),
        effort_cap=np.inf if future.effort_cap is None else future.effort_cap,
    )
    return {"unchanged": same} | ({} if changed == same else {"changed": changed})


def projections(
    inputs: MonthlyInputs, response: EffortResponse, points: Floats
) -> dict[str, Output]:
    """The future under each of the `policies`. What is undefined, with no harvest, is left out."""
    fishery, plans = inputs.data.fishery, policies(inputs, response)
    year = fishery.plan.step[-1] // 12 + 1 + np.arange(inputs.settings.future.years)
    futures = {name: project(fishery, policy, points)._asdict() for name, policy in plans.items()}
    named = {
        f"{name}_{part}": Output(futures[name][part], year) for name in plans for part in PROJECTED
    }
    if "changed" in futures:
        for part in PROJECTED:
            same, changed = (futures[name][part][-1] for name in ("unchanged", "changed"))
            named[f"{part}_with_change"] = Output(changed / np.where(same > 0, same, np.nan))
    return {name: output for name, output in named.items() if np.isfinite(output.values).all()}


def effort_response(inputs: MonthlyInputs, point: Floats) -> tuple[EffortResponse, Estimates]:
    """The response of effort to abundance at one point, with its curve and its data."""
    fishery = inputs.data.fishery
    yearly = by_year(fishery, point[:, None])
    abundance, effort = yearly.abundance[:, 0], yearly.effort[:, 0]
    used = calendar_years(fishery) >= (inputs.settings.future.response_from_year or 0)
    relative = abundance[used] / abundance.mean()
    response = EffortResponse.fitted(relative, np.maximum(effort[used], 1e-300))
    along = np.linspace(0, 1.1 * abundance.max(), 60)
    arrays = {
        "effort_response": np.array([along, response.effort(along / abundance.mean())]),
        "effort_by_abundance": np.array([abundance, effort, used]),
    }
    return response, Estimates(arrays=arrays)


def predictions(fishery: model.Fishery, point: Floats) -> Estimates:
    """The monthly series that one point predicts."""
    step, run = fishery.plan.step, fishery.history(point[:, None])
    values = {"monthly_recruits": model.monthly_recruits(point[:, None], step)}
    for i, sex in enumerate(SEXES):
        values |= {f"harvest_{sex}": run.harvest[i], f"width_{sex}_cm": run.width_cm[i]}
        values[f"vulnerable_{sex}"] = run.legal_vulnerable[i]
    series = {name: exact_series(step, v[:, 0], monthly=True) for name, v in values.items()}
    return Estimates(series=series, arrays={"point": point.copy()})


def f_is_unknown(result: Result) -> bool:
    return any(builder.is_undetermined(result.quantities[name]) for name in RECENT_F.values())


def _light_fishing_fits(result: Result) -> bool:
    return result.diagnostics.get("light_fishing_gap", LIGHT_FISHING_GAP) < LIGHT_FISHING_GAP


def caveat(result: Result) -> str:
    unknown = f_is_unknown(result) or _light_fishing_fits(result)
    return unreliable(result) or ("The data cannot tell F" if unknown else "")


def natural_mortality(result: Result) -> Quantity:
    return result.quantities.get("natural_mortality") or quantity_of([0.0] * 3)


def verdicts(result: Result) -> dict[str, str]:
    """Each sex's recent F against M."""
    rates = {sex: result.quantities[name] for sex, name in RECENT_F.items()}
    mortality, is_known = natural_mortality(result), not caveat(result)
    return {sex: f_against_m(rate, mortality, is_known) for sex, rate in rates.items()}


def of_search(result: Result, starts: Starts) -> list[str]:
    """The warnings about how the best fit was found."""
    held = [".".join(key[:2]) for row, key in PARAMETERS.items() if starts.best.at_bound[row]]
    return builder.search_warnings(result, starts) + builder.held_by_bounds(held)


def of_result(result: Result) -> list[str]:
    """The warnings about the method, the estimates and the data."""
    warnings = builder.of_missing_chains(result)
    diagnostics = result.diagnostics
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
    is_logistic = result.inputs.settings.future.effort == "logistic"
    if is_logistic and diagnostics["effort_explained"] < WEAK_RESPONSE:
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
        months = (MONTH_NAMES[month - 1] for month in future.closed_months)
        rules.append(f"no fishing in {listed(months, 12)}")
    if future.effort_cap is not None:
        rules.append(f"yearly effort capped at {future.effort_cap:,.10g}")
    return f"The new rules are {listed(rules)}." if rules else "None is set, so nothing changes."


def summary(result: Result) -> list[str]:
    quantities = result.quantities
    years = result.series["fishing_mortality_female"].year[-RECENT_YEARS:]
    female, male = (with_interval(quantities[name], "{:.2f}".format) for name in RECENT_F.values())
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
