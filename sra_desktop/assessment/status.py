"""A result's status: its chances, its contours and its sentences."""

import math
from collections.abc import Mapping
from typing import Any

from sra_desktop.assessment.intervals import with_interval
from sra_desktop.core.reference_points import TO_LIMIT, TO_TARGET, ZONES, ReferencePoints
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.engine.density_contours import highest_density_regions
from sra_desktop.engine.inference.sample import Sample, is_constant
from sra_desktop.util.formatting import chance, percent, rounded

EGG_PARTS = ("egg_rim", "egg_white", "egg_yolk")


def _of_levels(reference: ReferencePoints, result: Result) -> list[str]:
    """The sentence on the chances of being below those levels that "overfished" does not name."""
    rule = reference.rule
    levels = (
        ("limit", rule.limit, result.p_below_limit),
        ("target", rule.target, result.p_below_target),
    )
    parts = [
        f"below the {name} of {percent(level)} is {chance(p)}"
        for name, level, p in levels
        if p is not None and level != rule.threshold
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
    quantities = result.quantities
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
    level = with_interval(quantities[reference.basis], percent, " of unfished")
    fishing = _of_fishing(reference, result)
    return [
        f"{result.name}, {reference.year}: {reference.say(status)}",
        *map(reference.say, call_sentences(result)),
        f"{reference.measure.capitalize()} was {level}, and the {reference.rate} was {fishing}.",
        *_of_levels(reference, result),
        f"MSY is {with_interval(quantities['msy_t'], rounded, ' t')}.",
    ]


def call_sentences(result: Result) -> list[str]:
    """The call and its grounds, or why there are none."""
    if result.sensitivity:
        return result.sensitivity.sentences
    return [f"The call is “{result.call}”, since {why_no_call(result)}."] if result.call else []


def why_no_call(result: Result) -> str:
    """Why a result's call is "cannot tell" with no other prior tried."""
    if not result.finished:
        return "the run is unfinished"
    if not result.converged:
        return "the run has not converged"
    if result.p_overfished is None:
        return "a best fit gives no chances"
    if result.method == "priors":
        return "no data were fitted"
    return "no other prior was tried"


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
