"""Life history that no fish has: mostly a length, a weight or a rate typed in another unit.

Each bound lies beyond nearly all known stocks, and a range is doubted only if all of it is out of
bounds. A doubt is a caution on the result. What cannot be true at all is refused, and a
mortality that looks like a survival is asked about.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sra_desktop.core.settings import setting
from sra_desktop.util.errors import InputError, Key, Question, dotted
from sra_desktop.util.formatting import CAUTION, percent, rounded

Span = tuple[float, float]  # the lowest and highest that a setting allows
LINF_CM = (3, 450)  # beyond these are only fry, and the largest sharks
MIN_MATURITY, IMPOSSIBLE_MATURITY = 0.2, 0.12  # of Linf; nearly all are 0.35 to 0.9
MIN_LEGAL = 0.1  # of Linf
CONDITION = (0.02, 10)  # Fulton's, in g per 100 cm^3: from garfish to far beyond any boxfish
SHELLFISH_CM = 60  # up to this size, an animal may be as heavy as a ball of its length
WEIGHT_EXPONENT = (2.2, 3.8)
M_OVER_K = (0.25, 8)
# M and survival are swapped most often where M is 0.1 to 0.4, and that gives an M over 0.5.
HIGH_M, HIGH_M_OVER_K = 0.5, 4
MAX_M_TO_MATURITY = 3  # M times the age at maturity, which is about 1.65 in most fish
MAX_M_TO_MAX_AGE = 14  # M times the oldest age, which is about 5 in most fish
MAX_GROWN_AT_BIRTH, MIN_GROWN_AT_MAX_AGE = 0.75, 0.8  # of Linf
MAX_SURVIVORSHIP = 0.05  # to a plus group whose fish are still growing
MAX_SHELLFISH_CONDITION = 100  # a ball of water has 52
WEIGHT_UNITS = {"g_cm": (1e-3, 1), "kg_cm": (1, 1), "g_mm": (1e-3, 10), "kg_mm": (1, 10)}
IN_CM = "Check that both are in cm, not mm, metres or inches."
HIGH_MORTALITY = ("biology", "high_mortality")


def high_mortality_setting() -> Any:
    about = "Confirms an M so high for this growth that it looks like a survival, or the reverse."
    return setting("High mortality", about, None, more=True, empty="ask")


def caution(key: Key, problem: str, cure: str) -> str:
    return f"{CAUTION} {dotted(key)}: {problem}. {cure}"


def weight_at_100cm(a: float, b: float, units: str, length_cm: float) -> float:
    """The kg at 100 cm, by W = a L^b in these units. It must be possible for this length."""
    kg, per_cm = WEIGHT_UNITS[units]
    weight_kg = a * kg * (length_cm * per_cm) ** b
    heaviest = CONDITION[1] if length_cm > SHELLFISH_CM else MAX_SHELLFISH_CONDITION
    if not CONDITION[0] <= 1e5 * weight_kg / length_cm**3 <= heaviest:
        given = f"with a and b in {units.replace('_', ' and ')}"
        problem = f"{given}, a fish of {length_cm:g} cm would weigh {rounded(weight_kg)} kg"
        cure = "Check their units. With b near 3, a is about 0.01 for g and cm."
        raise InputError(problem, cure, key=("weight_units",))
    return float(a * kg * (100 * per_cm) ** b)


@dataclass(frozen=True)
class LifeHistory:
    """One growth curve, with the biology that goes with it. The keys say where each was given."""

    linf_cm: Span
    k: Span
    natural_mortality: Span | None
    weight_kg_at_100cm: float
    weight_exponent: float
    linf_key: Key = ("biology", "growth_linf_cm")
    k_key: Key = ("biology", "growth_k")
    maturity_cm: float | None = None
    t0: float = 0.0
    mortality_key: Key = ("biology", "natural_mortality")  # or that of survival
    max_age: int | None = None

    def _as_share_of_linf(self, length_cm: float) -> str:
        linf = self.linf_cm[0]
        share = percent(length_cm / linf)
        return f"{length_cm:g} cm is only {share} of {dotted(self.linf_key)} ({linf:g} cm)"

    def maturity(self, length_cm: float | None, key: Key) -> Iterator[str]:
        """Cautions about the length at maturity. Zero means that every fish is mature."""
        linf = self.linf_cm[0]
        if length_cm and linf > LINF_CM[1] and length_cm < IMPOSSIBLE_MATURITY * linf:
            problem = f"no fish grows to {linf:g} cm but matures at {length_cm:g} cm"
            raise InputError(problem, f"If it is in mm, write {linf / 10:g}.", key=self.linf_key)
        if length_cm and length_cm < MIN_MATURITY * linf:
            share = self._as_share_of_linf(length_cm)
            yield caution(key, f"{share}, and few fish mature below a third of it", IN_CM)

    def fished_length(self, length_cm: float | None, key: Key) -> Iterator[str]:
        """Cautions about a legal length, or the length at 50% selectivity."""
        if length_cm and length_cm < MIN_LEGAL * self.linf_cm[0]:
            yield caution(key, f"{self._as_share_of_linf(length_cm)}, which spares no fish", IN_CM)

    def birth(self, t0: float, key: Key) -> Iterator[str]:
        if t0 < 0 and (grown := -math.expm1(self.k[0] * t0)) > MAX_GROWN_AT_BIRTH:
            problem = f"at {t0:g}, a newborn fish is already {percent(grown)} of L∞"
            yield caution(key, problem, "Check that it is in years, and that K is per year.")

    def plus_group(self, max_age: int, grown: float) -> Iterator[str]:
        """Cautions about the plus group, whose fish stay at `grown`, a share of Linf."""
        mortality = self.natural_mortality[1] if self.natural_mortality else 0
        survivorship = math.exp(-max_age * mortality)
        if grown < MIN_GROWN_AT_MAX_AGE and survivorship > MAX_SURVIVORSHIP:
            size = f"at {max_age} years fish are only {percent(grown)} of L∞"
            problem = f"{size}, and the model stops their growth there, though many live longer"
            cure = "Raise it to an age that few reach, and check that K is per year."
            yield caution(("biology", "max_age"), problem, cure)

    def _size(self) -> Iterator[str]:
        low, high = self.linf_cm
        if low > LINF_CM[1]:
            problem = f"{low:g} cm is {low / 100:g} metres, which only the largest sharks reach"
            yield caution(self.linf_key, problem, "Check that every length is in cm, not mm.")
        elif high < LINF_CM[0]:
            problem = f"{high:g} cm is shorter than any fished species"
            yield caution(self.linf_key, problem, "Check that every length is in cm, not metres.")

    def _weight(self) -> Iterator[str]:
        linf, exponent = self.linf_cm[0], self.weight_exponent
        weight_kg = self.weight_kg_at_100cm * (linf / 100) ** exponent
        condition = 1e5 * weight_kg / linf**3
        if not WEIGHT_EXPONENT[0] <= exponent <= WEIGHT_EXPONENT[1]:
            problem = f"{exponent:g} is far from the 2.5 to 3.5 of nearly all fish"
            yield caution(("biology", "weight_exponent"), problem, "It is b in W = a L^b.")
        elif condition < CONDITION[0] or (condition > CONDITION[1] and linf > SHELLFISH_CM):
            problem = f"a fish of {linf:g} cm would weigh {rounded(weight_kg)} kg"
            cure = "Give the kg of a fish of 100 cm, about 10 for most, and not a in W = a L^b."
            yield caution(("biology", "weight_kg_at_100cm"), problem, cure)

    def _why_m_is_too_high(self, mortality: float) -> str:
        """Why an animal of this growth cannot die so fast; empty if it can."""
        maturity_over_linf = min((self.maturity_cm or 0) / self.linf_cm[1], 0.95)
        age_at_maturity = self.t0 - math.log1p(-maturity_over_linf) / self.k[1]
        if mortality > HIGH_M and mortality * age_at_maturity > MAX_M_TO_MATURITY:
            return f"under 5% of fish would live to mature, at about {age_at_maturity:.0f} years"
        if mortality > max(HIGH_M, HIGH_M_OVER_K * self.k[1]):
            return f"M is at least {mortality / self.k[1]:.2g} times K, and seldom over 3 in fish"
        lifetime = mortality * (self.max_age or 0)
        if mortality > max(HIGH_M, 2 * self.k[1]) and lifetime > MAX_M_TO_MAX_AGE:
            return f"not one fish in a million would live to be {self.max_age}"
        return ""

    def _cure_for_swap(self, mortality: Span) -> str:
        """The cure, if M and survival have been taken for each other."""
        low, high = mortality
        if self.mortality_key[-1] == "survival":
            meant = dict.fromkeys(f"{math.exp(-math.exp(-m)):.2f}" for m in (low, high))
            return f"Survival is exp(-M): if you gave M, write {' to '.join(meant)}. Check K too."
        meant = dict.fromkeys(f"{abs(math.log(min(s, 1))):.2f}" for s in (high, low) if low < 1)
        swap = f" If you gave survival, M is {' to '.join(meant)}." if meant else ""
        return f"Check that it and K are per year.{swap}"

    def _m_over_k(self) -> Iterator[str]:
        if self.natural_mortality is None:
            return
        if problem := self._why_m_is_too_high(self.natural_mortality[0]):
            yield caution(self.mortality_key, problem, self._cure_for_swap(self.natural_mortality))
            return
        lowest = self.natural_mortality[0] / self.k[1]
        highest = self.natural_mortality[1] / self.k[0]
        if highest < M_OVER_K[0] or lowest > M_OVER_K[1]:
            ratio = f"at most {highest:.2g}" if highest < M_OVER_K[0] else f"at least {lowest:.3g}"
            problem = f"natural mortality is {ratio} times K, and in most fish it is 0.5 to 3 times"
            yield caution(self.k_key, problem, "Check both, and that both are per year.")

    def refuse_swap(self, high_mortality: str | None) -> None:
        """Ask before using a mortality that looks like a survival, or the reverse."""
        mortality = self.natural_mortality
        if mortality and not high_mortality and (why := self._why_m_is_too_high(mortality[0])):
            problem = f"with this {dotted(self.mortality_key)}, {why}"
            question = f"{self._cure_for_swap(mortality)} Or is so high a mortality meant?"
            labels = {"meant": "It is meant"}
            raise Question.asking(problem, question, HIGH_MORTALITY, ["meant"], "meant", labels)

    def doubts(self) -> list[str]:
        """The doubts about size, weight, M and K, which need no other setting."""
        return [*self._size(), *self._weight(), *self._m_over_k()]
