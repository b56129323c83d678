"""The doubts that a yearly model's call must survive, and the user's reasons for closing them."""

from collections.abc import Iterator
from dataclasses import replace

from sra_desktop.core.call import Doubt
from sra_desktop.core.settings import Section, Text, setting
from sra_desktop.engine.priors import Prior

CREEPS = {
    "Catchability steady": Prior(-0.005, 0.005),
    "Catchability rising 2 to 3% a year": Prior(0.02, 0.03),
}
FLAT_DEPLETION_LABEL = "Every depletion equally likely"
NO_FIT = "no stock fits"


# fmt: off
class Settled(Section):
    """Reasons that close doubts: the call need not survive them, and the report prints why."""

    size: Text = setting(
        "The stock's size", "Why the priors on its size and depletion can be trusted.", "",
        empty="open")
    creep: Text = setting(
        "Rising catchability", "Why the catchability increase can be trusted.", "", empty="open")
    earlier_fishing: Text = setting(
        "Earlier fishing", "Why the earlier harvest rate can be trusted.", "", empty="open")
    samples: Text = setting(
        "The samples", "Why the age and length samples can be trusted.", "", empty="open")
# fmt: on


def usual_doubts(first_year: int, settled: Settled) -> list[Doubt]:
    """The doubts of size, creep, earlier fishing and samples, with any reasons that close them."""
    size = "a survey in tonnes, or a harvest rate from tagging or a catch curve"
    creep = "a survey apart from the fishery, or records of how gear and skill have changed"
    earlier = f"the catches before {first_year}, however rough"
    samples = "a check of growth and vulnerability against the samples"
    doubts = (
        Doubt("size", "the stock's size", size),
        Doubt("creep", "rising catchability", creep),
        Doubt("earlier_fishing", f"fishing before {first_year}", earlier),
        Doubt("samples", "the age and length samples", samples),
    )
    return [replace(d, settled=" ".join(getattr(settled, d.name).split())) for d in doubts]


def _is_within(current: Prior, other: Prior) -> bool:
    return other.low <= current.low and current.high <= other.high


def other_creeps(current: Prior) -> Iterator[tuple[str, Prior]]:
    """Priors of steady and of rising catchability, with their labels."""
    return ((label, prior) for label, prior in CREEPS.items() if not _is_within(current, prior))


def other_earlier_rates(
    current: Prior, usual: Prior, starts_late: bool
) -> Iterator[tuple[str, Prior]]:
    """Other priors for the harvest rate before the first catch, with their labels.

    Little or none; and, if the catches start large, the usual prior or else its upper half.
    """
    others = [Prior(0.0, usual.high / 5)]
    if starts_late:
        others.append(Prior(usual.high / 2, usual.high) if current.high > usual.high / 2 else usual)
    for prior in others:
        if not _is_within(current, prior) or prior is usual:
            yield f"Earlier harvest rate {prior.low:.2g} to {prior.high:.2g}", prior
