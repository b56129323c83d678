"""What the monthly model reports: numbers as functions of its parameters, words and warnings."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from sra_desktop.assessment import builder, estimates
from sra_desktop.assessment.estimates import Estimates, Output, exact_series, with_interval
from sra_desktop.core.result import Quantity, Result, unreliable
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.crab.management import EffortResponse, Policy, by_year, project, whole_years
from sra_desktop.engine.inference.optimiser import Starts
from sra_desktop.models.crab.figures import RECENT_YEARS, f_against_m, verdict_sentence
from sra_desktop.models.crab.monthly.inputs import EFFECTS, PARAMETERS, MonthlyInputs
from sra_desktop.models.crab.settings import SEXES
from sra_desktop.util.formatting import MONTH_NAMES, listed, rounded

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
    **{f"effect_on_{name}": f"Weather's effect on log {name}, per SD" for name in EFFECTS.values()},
    "outlook_catch_t": "Catch in the next twelve months, at recent effort (t)",
    "outlook_ratio": "Their catch rate, over that of the last twelve",
    **{name: f"Recent mean F, {sex}s" for sex, name in RECENT_F.items()},
    **{
        f"{scenario}_{name}": f"{text}: F, {sex}s"
        for scenario, text in SCENARIOS.items()
        for sex, name in RECENT_F.items()
    },
    **{f"{name}_with_change": f"{text}, changed / unchanged" for name, text in PROJECTED.items()},
}
SCATTERED = 1.3
STUDY_GAP = 3.0  # in log posterior, beyond what chance would lose
WIDEST_PROJECTED = 100  # the ratio of the ends of F's interval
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
    for row in EFFECTS.keys() & inputs.data.priors.keys():
        named[f"effect_on_{EFFECTS[row]}"] = Output(points[row], logarithmic=False)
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
    seasons = fishery.crabs.catchability(points)
    for sex, rates, season in zip(SEXES, yearly[:2], seasons, strict=True):
        named[f"fishing_mortality_{sex}"] = Output(rates, year)
        named[RECENT_F[sex]] = Output(rates[-RECENT_YEARS:].mean(axis=0))
        named[f"seasonal_{sex}"] = Output(season / overall)
    return named


def policies(inputs: MonthlyInputs, response: EffortResponse) -> dict[str, Policy]:
    """The policy of no change, and that of the parfile's changes if it has any."""
    future = inputs.settings.future
    logistic = response if future.effort == "logistic" else None
    same = Policy(future.years, future.recent_years, response=logistic)
    legal_cm = future.legal_size_female_cm, future.legal_size_male_cm
    closed = tuple(month - 1 for month in future.closed_months)
    cap = np.inf if future.effort_cap is None else future.effort_cap
    changed = Policy(future.years, future.recent_years, legal_cm, closed, cap, logistic)
    return {"unchanged": same} | ({} if changed == same else {"changed": changed})


def projected(inputs: MonthlyInputs, response: EffortResponse, points: Floats) -> dict[str, Output]:
    """The future under each of the `policies`. What is undefined, with no harvest, is left out."""
    fishery, plans = inputs.data.fishery, policies(inputs, response)
    year = fishery.plan.step[-1] // 12 + 1 + np.arange(inputs.settings.future.years)
    futures = {name: project(fishery, policy, points)._asdict() for name, policy in plans.items()}
    named = {f"{n}_{part}": Output(futures[n][part], year) for n in plans for part in PROJECTED}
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
    curve = np.array([along, response.effort(along / abundance.mean())])
    arrays = {"effort_response": curve, "effort_by_abundance": np.array([abundance, effort, used])}
    return response, Estimates(arrays=arrays)


def predictions(fishery: model.Fishery, point: Floats) -> Estimates:
    """The monthly series that one point predicts."""
    step, run = fishery.plan.step, fishery.history(point[:, None])
    values = {"monthly_recruits": model.monthly_recruits(point[:, None], step)}
    values |= {"yield_kg": run.yield_kg.sum(axis=0), "width_cm": fishery.predicted(run)[1][-1]}
    for i, sex in enumerate(SEXES):
        values |= {f"harvest_{sex}": run.harvest[i], f"width_{sex}_cm": run.width_cm[i]}
        values[f"yield_{sex}_kg"] = run.yield_kg[i]
        values[f"vulnerable_{sex}"] = run.legal_vulnerable[i]
    series = {name: exact_series(step, v[:, 0], monthly=True) for name, v in values.items()}
    return Estimates(series=series, arrays={"point": point.copy()})


def f_is_unknown(result: Result) -> bool:
    return any(builder.is_undetermined(result.quantities[name]) for name in RECENT_F.values())


def is_too_open_to_project(result: Result) -> bool:
    rates = (result.quantities[name] for name in RECENT_F.values())
    return any(f.high > WIDEST_PROJECTED * f.low for f in rates) or _studies_conflict(result)


def _light_fishing_fits(result: Result) -> bool:
    return result.diagnostics.get("light_fishing_gap", LIGHT_FISHING_GAP) < LIGHT_FISHING_GAP


def _studies_conflict(result: Result) -> bool:
    return result.diagnostics.get("study_gap", 0) > STUDY_GAP


def caveat(result: Result) -> str:
    unknown = f_is_unknown(result) or _light_fishing_fits(result) or _studies_conflict(result)
    return unreliable(result) or ("The data cannot tell F" if unknown else "")


def natural_mortality(result: Result) -> Quantity:
    return result.quantities.get("natural_mortality") or estimates.quantity_of([0.0] * 3)


def verdicts(result: Result) -> dict[str, str]:
    """The recent F of each sex that is landed, against M."""
    landed = compress(SEXES, result.inputs.data.fishery.crabs.landed)
    rates = {sex: result.quantities[RECENT_F[sex]] for sex in landed}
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
        cure = "More widths, tags or a swept area would narrow it."
        warnings.append(f"The interval of F is too wide for a verdict. {cure}")
    if _studies_conflict(result):
        warnings.append(
            "The tags or the swept area contradict the catches and widths, so do not use this F. "
            "Run it without them, and check their units and what they assume."
        )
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
    return f"The new rules are {listed(rules)}."


def _of_weather(result: Result) -> Iterator[str]:
    """The weather's effects, and whether the fit can tell which it has."""
    clear, unclear = [], []
    for name in EFFECTS.values():
        if effect := result.quantities.get(f"effect_on_{name}"):
            size = with_interval(effect, lambda log: f"{np.expm1(log):+z.0%}")
            if effect.low * effect.high > 0:
                clear.append(f"{name} by {size}")
            else:
                unclear.append(name)
    column = result.inputs.settings.covariate.column
    if clear:
        other = f" No effect on {unclear[0]} can be shown." if unclear else ""
        yield f"One SD more of {column} changes {' and '.join(clear)}.{other}"
    elif unclear:
        yield f"The fit cannot tell whether {column} acts on {' or on '.join(unclear)}."


def _of_outlook(result: Result) -> Iterator[str]:
    if ratio := result.quantities.get("outlook_ratio"):
        catch_t = with_interval(result.quantities["outlook_catch_t"], rounded, " t")
        yield (
            f"At recent effort, the next twelve months should give {catch_t}, at a catch rate of "
            f"{with_interval(ratio, '{:.0%}'.format)} of the last twelve's."
        )


def summary(result: Result) -> list[str]:
    quantities, found = result.quantities, verdicts(result)
    years = result.series["fishing_mortality_female"].year[-RECENT_YEARS:]
    rates = {f"{s}s": with_interval(quantities[RECENT_F[s]], "{:.2f}".format) for s in found}
    if len(found) > len(set(result.inputs.data.fishery.crabs.season_of)):
        rates = {"the sexes together": rates["males"]}
    month = quantities["recruitment_peak_month"]
    peak = f"peaks in {MONTH_NAMES[round(month.estimate - 1) % 12]}"
    if month.high - month.low > 8 or not quantities["recruitment_concentration"].estimate:
        peak = "has no clear peak"
    growth = (
        f"L∞ is {with_interval(quantities['growth_linf_cm'], '{:.1f}'.format, ' cm')}, and "
        f"recruitment {peak}. F trades against growth and M, and the intervals allow only for "
        "what was fitted."
    )
    if not result.inputs.data.has_widths:
        growth = (
            "With no widths, the data cannot tell growth, and can hardly tell the season of "
            "recruitment from that of catchability. Growth and M are as assumed."
        )
    sentences = [
        f"{result.name}, {years[0]} to {years[-1]}: yearly fishing mortality averaged "
        f"{', and '.join(f'{rate} for {who}' for who, rate in rates.items())}.",
        verdict_sentence(found, natural_mortality(result).estimate),
        *(growth, *_of_weather(result), *_of_outlook(result)),
    ]
    named = {"yield_t": "yield", "width_cm": "mean width", "january_females": "January females"}
    ratios = {text: quantities.get(f"{name}_with_change") for name, text in named.items()}
    effects = [f"{text} by {ratio.estimate - 1:+z.1%}" for text, ratio in ratios.items() if ratio]
    if effects:
        year = result.series["unchanged_yield_t"].year[-1]
        change = f"By {year}, with steady recruitment, they would change {listed(effects)}."
        sentences.append(f"{new_rules(result.inputs)} {change}")
    return sentences
