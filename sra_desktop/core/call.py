"""The call: whether a stock is overfished under every reasonable prior, or that one cannot tell."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sra_desktop.util.formatting import chance, listed

OVERFISHED, NOT_OVERFISHED, CANNOT_TELL = "overfished", "not overfished", "cannot tell"
CALL_KEYS = ("call", "p_overfished_range", "hangs_on", "would_settle")  # in the JSON
# The chances of being overfished that make a call, under every prior. A wrong "not overfished" is
# the costlier mistake, and the one that real stocks show, so it needs the more evidence.
OVERFISHED_FROM, NOT_OVERFISHED_TO = 2 / 3, 0.15
MIN_SHIFT = 0.1  # of the chance: a doubt that moves it so far is named, whatever else is
LARGE_SHIFT = 0.25
NOT_NEEDED = "not needed"  # of a prior that could no longer change the call


@dataclass(frozen=True)
class Alternative:
    """Another reasonable prior, and the chance of being overfished under it."""

    prior: str
    p_overfished: float | None
    why_not: str = ""  # why there is no chance
    p_below_limit: float | None = None


@dataclass(frozen=True)
class Doubt:
    """Something assumed, with the alternatives to it or else the user's reason for trusting it."""

    name: str
    subject: str  # in words
    evidence: str  # that would settle it
    alternatives: tuple[Alternative, ...] = ()
    settled: str = ""

    @property
    def chances(self) -> list[float]:
        return [each.p_overfished for each in self.alternatives if each.p_overfished is not None]

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Doubt":
        stored = stored | {"alternatives": tuple(Alternative(**a) for a in stored["alternatives"])}
        return cls(**stored)


SCANT_DATA = Doubt(
    "data",
    "the data, which do not put the stock clearly on either side",
    "more years of data, above all from a survey or of ages in the catch",
)


def side_of(p_overfished: float) -> str:
    """The call that this chance alone would make."""
    if p_overfished >= OVERFISHED_FROM:
        return OVERFISHED
    return NOT_OVERFISHED if p_overfished <= NOT_OVERFISHED_TO else CANNOT_TELL


@dataclass(frozen=True)
class Sensitivity:
    """The chance of being overfished, and what each doubt does to it."""

    p_overfished: float
    doubts: Sequence[Doubt]

    @property
    def span(self) -> tuple[float, float]:
        chances = [self.p_overfished, *(p for doubt in self.doubts for p in doubt.chances)]
        return min(chances), max(chances)

    def _largest_shift(self, doubt: Doubt) -> float:
        return max((abs(p - self.p_overfished) for p in doubt.chances), default=0.0)

    def is_undone_by(self, other: float) -> bool:
        """Whether that chance undoes this one's call or, if it makes none, is far from it."""
        side = side_of(self.p_overfished)
        if side == CANNOT_TELL:
            return abs(other - self.p_overfished) >= MIN_SHIFT
        return side_of(other) != side

    @property
    def overturning(self) -> list[Doubt]:
        """The doubts with a chance that undoes the call, worst first."""
        doubts = [doubt for doubt in self.doubts if any(map(self.is_undone_by, doubt.chances))]
        return sorted(doubts, key=self._largest_shift, reverse=True)

    @property
    def moving(self) -> list[Doubt]:
        """The doubts that move the chance far, whether or not there is a call; worst first."""
        doubts = [doubt for doubt in self.doubts if self._largest_shift(doubt) >= LARGE_SHIFT]
        return sorted(doubts, key=self._largest_shift, reverse=True)

    @property
    def call(self) -> str:
        return CANNOT_TELL if self.overturning else side_of(self.p_overfished)

    @property
    def hangs_on(self) -> list[Doubt]:
        return self.overturning or ([SCANT_DATA] if self.call == CANNOT_TELL else [])

    @property
    def span_in_words(self) -> str:
        low, high = map(chance, self.span)
        skipped = any(a.why_not == NOT_NEEDED for d in self.doubts for a in d.alternatives)
        at_least = "at least " if skipped else ""
        return f"is {low} in all" if low == high else f"runs {at_least}from {low} to {high}"

    @property
    def brief(self) -> str:
        """The grounds of the call in a few words."""
        if not any(doubt.chances for doubt in self.doubts):
            return "no doubt is left open"
        low, high = (chance(p, brief=True) for p in self.span)
        return f"{low} across priors" if low == high else f"{low} to {high} across priors"

    @property
    def sentences(self) -> list[str]:
        sentences = [f"The call is “{self.call}”."]
        if any(doubt.chances for doubt in self.doubts):
            sentences[0] = (
                f"{sentences[0][:-1]}: across reasonable priors that chance {self.span_in_words}."
            )
        if hinges := self.hangs_on:
            sentences.append(f"It hangs on {listed(doubt.subject for doubt in hinges)}.")
            sentences.append(f"To settle it, seek {'; and '.join(d.evidence for d in hinges[:2])}.")
        return sentences + [
            f"The doubt about {doubt.subject} is taken as settled: {doubt.settled.rstrip('.')}."
            for doubt in self.doubts
            if doubt.settled
        ]
