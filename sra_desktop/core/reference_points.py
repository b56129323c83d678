"""The harvest policies of the parfile's [status], and the reference points that they give."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sra_desktop.core.result import Result
from sra_desktop.core.settings import Number, Section, setting
from sra_desktop.engine.status import StatusRule
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import capitalised

LIMIT = 0.2
COMMONWEALTH_TRIGGER = 0.35  # the level from which its harvest rule gives the full rate
TARGETS = {"nt": 0.4, "commonwealth": 0.48, "queensland": 0.6}
_OLDER_KEYS = ("rule", "overfished_below", "no_fishing_below")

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
    "male_ratio": "male abundance",
}
TO_TARGET, TO_LIMIT = "harvest_ratio_to_target", "harvest_ratio_to_limit"


@dataclass(frozen=True)
class HarvestPolicy:
    """A policy with its levels. One with no name is a parfile's own rule of the 40/10 kind."""

    name: str = "nt"
    rule: StatusRule = StatusRule()  # noqa: RUF009

    @property
    def title(self) -> str:
        """Its name within a sentence."""
        if (closed_below := self.rule.closed_below) is None:
            return f"{self.name.capitalize()} policy"
        return f"{100 * self.rule.threshold:g}/{100 * closed_below:g} rule"

    @property
    def harvest_rule(self) -> tuple[float, float, float] | None:
        """Closed below, full rate from, and what the full rate holds; None for the 40/10 kind."""
        limit, target = self.rule.limit, self.rule.target
        if self.name == "commonwealth":
            is_between = limit < COMMONWEALTH_TRIGGER < target
            return limit, COMMONWEALTH_TRIGGER if is_between else target, target
        return (limit, target, target) if self.name == "queensland" else None


# fmt: off
class StatusSettings(Section):
    policy: Literal["nt", "commonwealth", "queensland"] | None = setting(
        "Policy", "All have a limit of 20% of unfished. NT: overfished below its target of 40%, "
        "with the 40/10 rule. Commonwealth: a target of 48%. Queensland: 60%. Under those two, "
        "overfished means below the limit.", None, empty="Northern Territory",
        labels=("Northern Territory", "Commonwealth", "Queensland"))
    share_of: Literal["eggs", "spawning_biomass", "vulnerable_biomass"] = setting(
        "Share of", "What those percentages are of.", "eggs")
    limit: Number | None = setting(
        "Limit", "Replaces the policy's: 0.2 is 20% of unfished.", None,
        least=0.01, most=0.98, empty="by the policy")
    target: Number | None = setting(
        "Target", "Replaces the policy's.", None, least=0.01, most=0.99, empty="by the policy")
    rule: Literal["40/10", "48/20", "60/20"] | None = setting(
        "Own rule", "In place of a policy. The first percentage is the target. The harvest rate "
        "allowed falls from Umsy there to nothing at the second.", None, empty="none", more=True)
    overfished_below: Number | None = setting(
        "Its first level", "Replaces the rule's first level: 0.4 is 40%.", None,
        above=0, most=1, empty="by the rule", more=True)
    no_fishing_below: Number | None = setting(
        "No fishing below", "Replaces the rule's second level.", None,
        least=0, below=1, empty="by the rule", more=True)

    @property
    def basis(self) -> str:
        """The name of the ratio that the status is judged on."""
        return f"{self.share_of.replace('eggs', 'egg')}_ratio"

    @property
    def notices(self) -> list[str]:
        if self.policy and any(getattr(self, name) is not None for name in _OLDER_KEYS):
            return ["The status follows the policy. The parfile's own rule is not used."]
        return []

    def _own_rule(self) -> tuple[float, float]:
        first, second = (int(level) / 100 for level in (self.rule or "40/10").split("/"))
        first = self.overfished_below or first
        second = second if self.no_fishing_below is None else self.no_fishing_below
        if second >= first:
            name = "overfished_below" if self.overfished_below else "no_fishing_below"
            problem = f"no_fishing_below ({second:g}) is not below overfished_below ({first:g})"
            raise InputError(problem, "Change one of them.", key=("status", name))
        return first, second

    def _levels(self, usual_target: float) -> tuple[float, float]:
        """The limit and the target. With no policy or limit named, any target is allowed."""
        target = self.target or usual_target
        limit = self.limit or (LIMIT if self.policy or target > LIMIT else target / 2)
        if limit >= target:
            problem = f"the limit ({limit:.0%}) is not below the target ({target:.0%})"
            cure = "Lower the limit or raise the target: 0.2 is 20% of unfished."
            raise InputError(problem, cure, key=("status", "limit" if self.limit else "target"))
        return limit, target

    def checked(self) -> HarvestPolicy:
        if self.policy in ("commonwealth", "queensland"):
            limit, target = self._levels(TARGETS[self.policy])
            holds = limit if self.policy == "commonwealth" else target
            return HarvestPolicy(self.policy, StatusRule(limit, None, limit, target, holds))
        first, second = (0.4, 0.1) if self.policy else self._own_rule()
        if first == TARGETS["nt"]:
            return HarvestPolicy("nt", StatusRule(first, second, *self._levels(first)))
        own = self.model_copy(update={"target": None})  # the rule's first level is its target
        return HarvestPolicy("", StatusRule(first, second, *own._levels(first)))
# fmt: on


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

    @property
    def class_follows_call(self) -> bool:
        """Whether "overfished" means below the limit, which is what the national class judges."""
        return self.rule.threshold == self.rule.limit

    def level(self, event: str) -> float:
        """The share of unfished below which the stock is "overfished", "below_limit" and so on."""
        rule = self.rule
        return {"below_limit": rule.limit, "below_target": rule.target}.get(event, rule.threshold)

    def being(self, event: str) -> str:
        """That event, in words that follow "being"."""
        words = self.say(event.replace("_", " the "))
        return words if event == "overfished" else f"{words} of {100 * self.level(event):g}%"

    def rate_holding(self, level: float) -> str:
        """The name of the rate that holds the stock at its target, or else at its limit."""
        return "the target rate" if level == self.rule.target else "the limit rate"

    @property
    def reference_rate(self) -> str:
        return self.msy_rate if self.rule.holds is None else self.rate_holding(self.rule.holds)

    @property
    def harvest_label(self) -> str:
        return f"{capitalised(self.rate)} / {self.reference_rate.removeprefix('the ')}"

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
        text = text.replace("overfished", "below the target")
        return text.replace("Overfished", "Below the target")

    def best_zone(self, result: Result) -> str:
        """The zone of the central estimates."""
        point = (np.array(result.quantities[n].estimate) for n in (self.basis, self.fishing))
        return next(name for name, inside in self.rule.zones(*point).items() if inside)

    def zone_is_open(self, result: Result) -> bool:
        """Whether the ends of the two ratios' intervals lie in different zones."""
        x, y = result.quantities[self.basis], result.quantities[self.fishing]
        zones = self.rule.zones(np.array([x.low, x.high]), np.array([y.high, y.low]))
        return not any(inside.all() for inside in zones.values())
