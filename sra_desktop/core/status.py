"""A stock's status against a rule of the 40/10 kind, in numbers and words, for any model."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from sra_desktop.core.intervals import with_interval
from sra_desktop.core.result import Result
from sra_desktop.core.settings import Number, Section, setting
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.density_contours import highest_density_regions
from sra_desktop.engine.inference.sample import Sample, is_constant
from sra_desktop.engine.status import StatusRule
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import chance, percent, rounded

EGG_PARTS = ("egg_rim", "egg_white", "egg_yolk")
ZONES = {
    "A": "not overfished, with no overfishing",
    "B": "not overfished, but with overfishing",
    "C": "overfished, with overfishing",
    "D": "overfished, but with no overfishing",
}
MEASURES = {
    "egg_ratio": "egg production",
    "spawning_biomass_ratio": "spawning biomass",
    "vulnerable_biomass_ratio": "vulnerable biomass",
    "female_ratio": "female abundance",
}


# fmt: off
class StatusSettings(Section):
    rule: Literal["40/10", "48/20", "60/20"] = setting(
        "Rule", "Overfished below the first percentage of unfished. The harvest rate allowed falls "
        "from Umsy there to nothing at the second.", "40/10")
    share_of: Literal["eggs", "spawning_biomass", "vulnerable_biomass"] = setting(
        "Share of", "What those percentages are of.", "eggs")
    overfished_below: Number | None = setting(
        "Overfished below", "Replaces the rule's first level: 0.4 is 40%.", None,
        above=0, most=1, empty="by the rule", more=True)
    no_fishing_below: Number | None = setting(
        "No fishing below", "Replaces the rule's second level.", None,
        least=0, below=1, empty="by the rule", more=True)
    # fmt: on

    @property
    def basis(self) -> str:
        """The name of the ratio that the status is judged on."""
        return f"{self.share_of.replace('eggs', 'egg')}_ratio"

    def checked_rule(self) -> StatusRule:
        threshold, limit = (int(level) / 100 for level in self.rule.split("/"))
        threshold = self.overfished_below or threshold
        limit = limit if self.no_fishing_below is None else self.no_fishing_below
        if limit >= threshold:
            name = "overfished_below" if self.overfished_below else "no_fishing_below"
            problem = f"no_fishing_below ({limit:g}) is not below overfished_below ({threshold:g})"
            raise InputError(problem, "Change one of them.", key=("status", name))
        return StatusRule(threshold, limit)
# fmt: on


@dataclass(frozen=True)
class ReferencePoints:
    """What a status is judged by.

    A Result judged by it has the quantities `basis`, "harvest_ratio" and "msy_t", and the series
    `basis` and "harvest_ratio". From a sample it also has their draws, and what `chances` and
    `status_contours` give.
    """

    rule: StatusRule
    basis: str  # from MEASURES
    year: int  # the last of the history
    stock_label: str
    rate: str = "harvest rate"
    msy_rate: str = "Umsy"
    msy: str = "MSY"  # or the name of its proxy

    @property
    def measure(self) -> str:
        return MEASURES[self.basis]

    @property
    def harvest_label(self) -> str:
        return f"{self.rate[0].upper()}{self.rate[1:]} / {self.msy_rate}"

    @property
    def rule_name(self) -> str:
        return f"{100 * self.rule.threshold:g}/{100 * self.rule.limit:g} rule"

    @property
    def overfished(self) -> str:
        """What that word means here."""
        return f"{self.measure} below {100 * self.rule.threshold:g}%"

    def best_zone(self, result: Result) -> str:
        """The zone of the central estimates."""
        point = (np.array(result.quantities[n].estimate) for n in (self.basis, "harvest_ratio"))
        return next(name for name, inside in self.rule.zones(*point).items() if inside)

    def zone_is_open(self, result: Result) -> bool:
        """Whether the ends of the two ratios' intervals lie in different zones."""
        x, y = result.quantities[self.basis], result.quantities["harvest_ratio"]
        zones = self.rule.zones(np.array([x.low, x.high]), np.array([y.high, y.low]))
        return not any(inside.all() for inside in zones.values())

    def sentences(self, result: Result, best_fit: tuple[str, str]) -> list[str]:
        """`best_fit` names what gives a result with no probabilities, and says its limits."""
        quantities = result.quantities
        if result.p_overfished is None or result.p_overfishing is None:
            zone = self.best_zone(result)
            status = (
                f"{best_fit[0]} puts the stock in zone {zone} of the {self.rule_name}: "
                f"{ZONES[zone]}. {best_fit[1]}"
            )
        else:
            status = (
                f"the chance that the stock was overfished ({self.overfished} of unfished) is "
                f"{chance(result.p_overfished)}, and the chance of overfishing by the "
                f"{self.rule_name} is {chance(result.p_overfishing)}."
            )
        level = with_interval(quantities[self.basis], percent, " of unfished")
        times = f" times {self.msy_rate}"
        pressure = with_interval(quantities["harvest_ratio"], "{:.2f}".format, times)
        return [
            f"{result.name}, {self.year}: {status}",
            *call_sentences(result),
            f"{self.measure.capitalize()} was {level}, and the {self.rate} was {pressure}.",
            f"MSY is {with_interval(quantities['msy_t'], rounded, ' t')}.",
        ]


def call_sentences(result: Result) -> list[str]:
    """The call and its grounds, or why there are none."""
    if result.sensitivity:
        return result.sensitivity.sentences
    return [f"The call is “{result.call}”, since {why_no_call(result)}."] * bool(result.call)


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
