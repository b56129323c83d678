"""The reference points that a status is judged by: a rule of the 40/10 kind, on some measure."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sra_desktop.core.result import Result
from sra_desktop.core.settings import Number, Section, setting
from sra_desktop.engine.status import StatusRule
from sra_desktop.util.errors import InputError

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
