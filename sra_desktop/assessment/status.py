"""A result's status: its chances, its contours, its sentences and its suggested national class."""

import math
from collections.abc import Mapping
from typing import Any

from sra_desktop.assessment.estimates import with_interval
from sra_desktop.assessment.studies import settling_sentences
from sra_desktop.core.call import CANNOT_TELL, TRACK_RECORD, TRIED_STOCKS, call_for
from sra_desktop.core.reference_points import TO_LIMIT, TO_TARGET, ZONES, ReferencePoints
from sra_desktop.core.result import Result, unreliable
from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.engine.inference.sample import Sample, is_constant
from sra_desktop.engine.status import highest_density_regions
from sra_desktop.util.formatting import chance, counted, percent, rounded

EGG_PARTS = ("egg_rim", "egg_white", "egg_yolk")

UNDEFINED = "undefined"
TREND_YEARS = 3
RISING = 1.01  # times the stock of so many years before
SUGGESTION = (
    "This is a suggestion from one model, for the scientist to weigh with all the other evidence."
)


def _of_levels(reference: ReferencePoints, result: Result) -> list[str]:
    """The sentence on the chances of being below those levels that "overfished" does not name."""
    rule = reference.rule
    levels = {"limit": rule.limit, "target": rule.target}
    p_below = {"limit": result.p_below_limit, "target": result.p_below_target}
    parts = [
        f"below the {name} of {percent(levels[name])} is {chance(p)}"
        for name, p in p_below.items()
        if p is not None and levels[name] != rule.threshold
    ]
    return [f"The chance that it was {', and '.join(parts)}."] if parts else []


def _of_fishing(reference: ReferencePoints, result: Result) -> str:
    """The last year's fishing against the policy's rates, in words."""
    rule, rates = reference.rule, {"harvest_ratio": reference.msy_rate}
    if rule.holds is not None:
        rates = {TO_TARGET: f"{reference.rate_holding(rule.target)}, which would hold the target"}
    if reference.fishing == TO_LIMIT:
        rates[TO_LIMIT] = f"{reference.rate_holding(rule.limit)}, which would hold the limit"
    parts = []
    for name, rate in rates.items():
        rate_name, _, meaning = rate.partition(",")
        times = with_interval(result.quantities[name], "{:.2f}".format, f" times {rate_name}")
        parts.append(f"{times},{meaning}" if meaning else times)
    return ", and ".join(parts)


def status_sentences(
    reference: ReferencePoints, result: Result, best_fit: tuple[str, str]
) -> list[str]:
    """The status in words. `best_fit` names what gives no probabilities, and says its limits."""
    if result.p_overfished is None or result.p_overfishing is None:
        zone = reference.best_zone(result)
        status = (
            f"{best_fit[0]} puts the stock in zone {zone} of the {reference.rule_name}: "
            f"{ZONES[zone]}. {best_fit[1]}"
        )
    else:
        overfishing = reference.overfishing
        overfishing = overfishing if reference.rule.holds is None else f"({overfishing})"
        status = (
            f"the chance that the stock was overfished ({reference.overfished} of unfished) is "
            f"{chance(result.p_overfished)}, and the chance of overfishing {overfishing} is "
            f"{chance(result.p_overfishing)}."
        )
    level = with_interval(result.quantities[reference.basis], percent, " of unfished")
    fishing = _of_fishing(reference, result)
    return [
        f"{result.name}, {reference.year}: {reference.say(status)}",
        *map(reference.say, call_sentences(result)),
        f"{reference.measure.capitalize()} was {level}, and the {reference.rate} was {fishing}.",
        *_of_levels(reference, result),
        f"MSY is {with_interval(result.quantities['msy_t'], rounded, ' t')}.",
    ]


def brief_status(reference: ReferencePoints, result: Result) -> str:
    """The status of a result that has a call, in two sentences."""
    level = with_interval(result.quantities[reference.basis], percent, " of unfished")
    second = f"{reference.measure.capitalize()} was {level}."
    if not (result.sensitivity and result.sensitivity.is_from_chance):
        why = why_no_call(result)
        return f"The call for {reference.year} is “{result.call}”, since {why}. {second}"
    first = (
        f"The chance that the stock was overfished in {reference.year} is "
        f"{chance(result.sensitivity.p_overfished)}, so the call is “{result.call}”."
    )
    second = result.sensitivity.sentences[0] if result.hangs_on else second
    return reference.say(" ".join([first, second, *settling_sentences(result)]))


def call_sentences(result: Result) -> list[str]:
    """The call and what it hangs on, or why there is no chance to make one from."""
    if result.sensitivity:
        call = f"The call is “{result.call}”."
        return [call, *result.sensitivity.sentences, *settling_sentences(result)]
    return [f"The call is “{result.call}”, since {why_no_call(result)}."] if result.call else []


def why_no_call(result: Result) -> str:
    """Why a result's call is "cannot tell", whatever its chance."""
    if not result.finished:
        return "the run is unfinished"
    if not result.converged:
        return "the run has not converged"
    if result.p_overfished is None:
        return "a best fit gives no chances"
    return "its chance rests on the priors" if result.doubts else "no data were fitted"


def of_cannot_tell(result: Result, advice: str) -> list[str]:
    """The sentence on what a call of “cannot tell” means for the advice, if it has that."""
    if result.call != CANNOT_TELL:
        return []
    status = f"The status is “{CANNOT_TELL}”"
    if result.sensitivity:
        return [f"{status}, and that doubt is counted in the risk of {advice}."]
    return [f"{status}, since {why_no_call(result)}: {advice} is no surer."]


def track_record(result: Result) -> str:
    """How often such a call has been wrong, in a sentence; empty if it rests on no chance."""
    if not (result.call and result.sensitivity and result.sensitivity.is_from_chance):
        return ""
    made, wrong = TRACK_RECORD[result.call]
    tried = f"Tried on {TRIED_STOCKS} stocks that have full assessments, "
    tried += "this method" if result.model == "sra" else "the simpler stock reduction model"
    tried += ", with the usual assumptions," * result.inputs.is_original
    if result.call == CANNOT_TELL:
        calls, wrong = (sum(parts) for parts in zip(*TRACK_RECORD.values(), strict=True))
        others = f"was wrong in {wrong} of its {calls - made} other calls"
        return f"{tried} could not tell for {made}, and {others}."
    return f"{tried} called {made} of them “{result.call}”, and was wrong about {wrong}."


def events_of(reference: ReferencePoints, draws: Mapping[str, Floats]) -> dict[str, Flags]:
    """Whether each draw has each event that a Result gives the chance of, and each zone."""
    rule, stock, fishing = reference.rule, draws[reference.basis], draws[reference.fishing]
    return {
        "p_overfished": rule.overfished(stock),
        "p_overfishing": rule.overfishing(stock, fishing),
        "p_below_limit": stock < rule.limit,
        "p_below_target": stock < rule.target,
        "p_above_umsy": draws["harvest_ratio"] > 1 + 1e-9,
        "p_above_target_rate": draws[TO_TARGET] > 1 + 1e-9,
        "p_above_limit_rate": draws[TO_LIMIT] > 1 + 1e-9,
    } | rule.zones(stock, fishing)


def status_fields(shares: Mapping[str, float]) -> dict[str, Any]:
    """A Result's fields, from the share of the draws that have each of `events_of`."""
    zones = {zone: shares[zone] for zone in ZONES}
    return {name: share for name, share in shares.items() if name not in ZONES} | {"zones": zones}


def chances(
    reference: ReferencePoints, draws: Mapping[str, Floats], sample: Sample | None, ess: float
) -> tuple[dict[str, Any], dict[str, float]]:
    """A Result's probabilities from its draws, and the Monte Carlo errors of the first two."""
    events, errors = events_of(reference, draws), {}
    for name in "p_overfished", "p_overfishing":
        happened: Floats = events[name].astype(float)
        if size := sample.ess(happened) if sample and not is_constant(happened) else ess:
            errors[f"{name}_error"] = float(happened.std() / math.sqrt(size))
    return status_fields({name: float(event.mean()) for name, event in events.items()}), errors


def status_contours(reference: ReferencePoints, draws: Mapping[str, Floats]) -> dict[str, Floats]:
    """The fried egg's outlines, for a Result's arrays."""
    regions = highest_density_regions(draws[reference.basis], draws[reference.fishing])
    return dict(zip(EGG_PARTS, regions, strict=False))


def _why_undefined(reference: ReferencePoints, result: Result, uninformed: str) -> str:
    if why := unreliable(result) or uninformed:
        return why
    level, p_low = result.quantities[reference.basis], result.p_below_limit
    if p_low is None and level.low < reference.rule.limit < level.high:
        return "The best fit's interval lies on both sides of the limit"
    if p_low is not None and call_for(p_low) == CANNOT_TELL:
        return f"The chance of being below it is {chance(p_low)}"
    return ""


def shown_class(reference: ReferencePoints, result: Result) -> str:
    """The class, where it may stand beside the call: if both judge the same chance."""
    is_alike = reference.class_follows_call and result.p_below_limit is not None
    return (result.status_class or "") if is_alike and result.finished else ""


def _evidence(reference: ReferencePoints, result: Result) -> tuple[bool, bool, str, str]:
    """Whether the stock is below the limit and is fished hard enough to be, with each in words."""
    limit, measure = percent(reference.rule.limit), reference.measure
    rate = "the rate that would hold it at the limit"
    p_low, p_hard = result.p_below_limit, result.p_above_limit_rate
    if p_low is None or p_hard is None:
        level, times = (result.quantities[n].estimate for n in (reference.basis, TO_LIMIT))
        of_stock = f"The best fit has {measure} at {percent(level)}, against a limit of {limit}."
        of_fishing = f"The {reference.rate} is {times:.2f} times {rate}."
        return level < reference.rule.limit, times > 1, of_stock, of_fishing
    of_stock = f"The chance that {measure} is below the limit of {limit} is {chance(p_low)}."
    of_fishing = f"The chance that the {reference.rate} is above {rate} is {chance(p_hard)}."
    return p_low > 0.5, p_hard > 0.5, of_stock, of_fishing


def status_class(reference: ReferencePoints, result: Result, uninformed: str) -> dict[str, str]:
    """A Result's class and its reasons. `uninformed` says why the data tell nothing, if so."""
    if why := _why_undefined(reference, result, uninformed):
        reasons = f"The data cannot tell which side of the limit the stock is on. {why}."
        return {"status_class": UNDEFINED, "status_reasons": f"{reasons} {SUGGESTION}"}
    is_low, is_fished_hard, of_stock, of_fishing = _evidence(reference, result)
    path = result.series[reference.basis].estimate[-1 - TREND_YEARS :]
    is_rising = path[-1] > RISING * path[0]
    of_trend = (
        f"Over the last {counted(len(path) - 1, 'year')} it has gone from {percent(path[0])} to "
        f"{percent(path[-1])} of unfished."
    )
    name, meaning = "sustainable", "above the limit, at a rate that should keep it there"
    if is_low and is_rising and not is_fished_hard:
        name, meaning = "recovering", "below the limit, but rising at a rate that rebuilds it"
    elif is_low:
        name, meaning = "depleted", "below the limit, and not shown to be rebuilding"
    elif is_fished_hard:
        name, meaning = "depleting", "above the limit, but at a rate that would take it below"
    sentences = of_stock, of_trend * is_low, of_fishing, f"So it is most likely {meaning}."
    reasons = " ".join(filter(None, [*sentences, SUGGESTION]))
    return {"status_class": name, "status_reasons": reasons}
