"""The reference points that a status is judged by: a policy's levels, on some measure."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.core.policy import HarvestPolicy
from sra_desktop.core.result import Result
from sra_desktop.engine.status import StatusRule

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
TO_TARGET, TO_LIMIT = "harvest_ratio_to_target", "harvest_ratio_to_limit"


def fishing_ratio_name(rule: StatusRule) -> str:
    """The name of the fishing over the reference rate, by which overfishing is judged."""
    if rule.holds is None:
        return "harvest_ratio"
    return TO_TARGET if rule.holds == rule.target else TO_LIMIT


@dataclass(frozen=True)
class ReferencePoints:
    """What a status is judged by.

    A Result judged by it has the quantities `basis`, "harvest_ratio", TO_TARGET, TO_LIMIT and
    "msy_t", and the series `basis`, "harvest_ratio" and `fishing`. From a sample it also has their
    draws, and what `chances` and `status_contours` give. One from the first release lacks the two
    ratios to levels.
    """

    policy: HarvestPolicy
    basis: str  # from MEASURES
    year: int  # the last of the history
    stock_label: str
    rate: str = "harvest rate"
    msy_rate: str = "Umsy"
    msy: str = "MSY"  # or the name of its proxy

    @property
    def rule(self) -> StatusRule:
        return self.policy.rule

    @property
    def measure(self) -> str:
        return MEASURES[self.basis]

    @property
    def fishing(self) -> str:
        return fishing_ratio_name(self.rule)

    def rate_holding(self, level: float) -> str:
        """The name of the rate that holds a share of unfished, such as F60."""
        return f"{self.msy_rate[0]}{100 * level:g}"

    @property
    def reference_rate(self) -> str:
        return self.msy_rate if self.rule.holds is None else self.rate_holding(self.rule.holds)

    @property
    def harvest_label(self) -> str:
        return f"{self.rate[0].upper()}{self.rate[1:]} / {self.reference_rate}"

    @property
    def rule_name(self) -> str:
        return self.policy.title

    @property
    def overfished(self) -> str:
        """The definition of "overfished", in words."""
        return f"{self.measure} below {100 * self.rule.threshold:g}%"

    @property
    def overfishing(self) -> str:
        """The definition of "overfishing", in words."""
        if self.rule.holds is None:
            return f"by the {self.rule_name}"
        return f"{self.rate} above {self.reference_rate}"

    def say(self, text: str) -> str:
        """The program's words, for a rule whose threshold is only a target.

        Under the Australian policies with those targets, "overfished" means below the limit.
        """
        if self.policy.name:
            return text
        return text.replace("overfished", "below the target").replace(
            "Overfished", "Below the target"
        )

    def best_zone(self, result: Result) -> str:
        """The zone of the central estimates."""
        point = (np.array(result.quantities[n].estimate) for n in (self.basis, self.fishing))
        return next(name for name, inside in self.rule.zones(*point).items() if inside)

    def zone_is_open(self, result: Result) -> bool:
        """Whether the ends of the two ratios' intervals lie in different zones."""
        x, y = result.quantities[self.basis], result.quantities[self.fishing]
        zones = self.rule.zones(np.array([x.low, x.high]), np.array([y.high, y.low]))
        return not any(inside.all() for inside in zones.values())
