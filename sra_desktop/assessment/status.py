"""A result's status: its chances, its contours and its sentences."""

import math
from typing import Any

from sra_desktop.assessment.intervals import with_interval
from sra_desktop.core.reference_points import ZONES, ReferencePoints
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.density_contours import highest_density_regions
from sra_desktop.engine.inference.sample import Sample, is_constant
from sra_desktop.engine.status import StatusRule
from sra_desktop.util.formatting import chance, percent, rounded

EGG_PARTS = ("egg_rim", "egg_white", "egg_yolk")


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
        status = (
            f"the chance that the stock was overfished ({reference.overfished} of unfished) is "
            f"{chance(result.p_overfished)}, and the chance of overfishing by the "
            f"{reference.rule_name} is {chance(result.p_overfishing)}."
        )
    level = with_interval(quantities[reference.basis], percent, " of unfished")
    times = f" times {reference.msy_rate}"
    fishing = with_interval(quantities["harvest_ratio"], "{:.2f}".format, times)
    return [
        f"{result.name}, {reference.year}: {status}",
        *call_sentences(result),
        f"{reference.measure.capitalize()} was {level}, and the {reference.rate} was {fishing}.",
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


def chances(
    rule: StatusRule, stock: Floats, harvest: Floats, sample: Sample | None, ess: float
) -> tuple[dict[str, Any], dict[str, float]]:
    """A Result's probabilities from draws of the two ratios, and their Monte Carlo errors."""
    events = {
        "p_overfished": rule.overfished(stock),
        "p_overfishing": rule.overfishing(stock, harvest),
    }
    status: dict[str, Any] = {name: float(event.mean()) for name, event in events.items()}
    errors = {}
    for name, event in events.items():
        happened: Floats = event.astype(float)
        if size := sample.ess(happened) if sample and not is_constant(happened) else ess:
            errors[f"{name}_error"] = float(happened.std() / math.sqrt(size))
    status["p_above_umsy"] = float((harvest > 1 + 1e-9).mean())
    status["zones"] = {name: float(z.mean()) for name, z in rule.zones(stock, harvest).items()}
    return status, errors


def status_contours(stock: Floats, harvest: Floats) -> dict[str, Floats]:
    """The fried egg's outlines, for a Result's arrays."""
    return dict(zip(EGG_PARTS, highest_density_regions(stock, harvest), strict=False))
