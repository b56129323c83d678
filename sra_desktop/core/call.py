"""The call, which follows from the chance of being overfished alone, and what it hangs on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sra_desktop.util.formatting import listed

OVERFISHED, NOT_OVERFISHED, CANNOT_TELL = "overfished", "not overfished", "cannot tell"
CALL_KEYS = ("call", "p_overfished_range", "hangs_on", "would_settle")  # in the JSON
# A wrong "not overfished" is the costlier mistake, so it needs the more evidence.
OVERFISHED_FROM, NOT_OVERFISHED_TO = 2 / 3, 0.15
MIN_SHIFT = 0.1  # of the chance: a doubt that moves it so far is named
MOST_NAMED = 3
MODEL_ERROR = "model_error"  # the doubt that no more data can settle
# How often each call was made of real stocks, and was wrong. benchmarks/real_stocks.py checks it.
TRACK_RECORD = {OVERFISHED: (14, 1), NOT_OVERFISHED: (4, 1), CANNOT_TELL: (30, 0)}
TRIED_STOCKS = sum(made for made, _ in TRACK_RECORD.values())


def call_for(p_overfished: float) -> str:
    if p_overfished >= OVERFISHED_FROM:
        return OVERFISHED
    return NOT_OVERFISHED if p_overfished <= NOT_OVERFISHED_TO else CANNOT_TELL


@dataclass(frozen=True)
class Alternative:
    """One end of a doubt, in words, and the chance of being overfished if that is the truth."""

    prior: str
    p_overfished: float | None
    why_not: str = ""  # why there is no chance, in a run that was saved in format 2
    p_below_limit: float | None = None


@dataclass(frozen=True)
class Doubt:
    """Something that is not known, with its two ends or else the user's reason for trusting it."""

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


@dataclass(frozen=True)
class Sensitivity:
    """A call, its chance of being overfished, and what each doubt does to that chance."""

    call: str
    p_overfished: float
    doubts: Sequence[Doubt]

    @property
    def is_from_chance(self) -> bool:
        """Whether the chance makes the call. With no data it does not, however high or low."""
        return self.call == call_for(self.p_overfished)

    @property
    def span(self) -> tuple[float, float]:
        chances = [self.p_overfished, *(p for doubt in self.doubts for p in doubt.chances)]
        return min(chances), max(chances)

    def _shift(self, doubt: Doubt) -> float:
        return max((abs(p - self.p_overfished) for p in doubt.chances), default=0.0)

    @property
    def ranked(self) -> list[Doubt]:
        """The doubts, with the one that moves the chance most first."""
        return sorted(self.doubts, key=self._shift, reverse=True)

    @property
    def hangs_on(self) -> list[Doubt]:
        """The doubts that keep the call at "cannot tell"; none for any other call."""
        if self.call != CANNOT_TELL:
            return []
        moving = [doubt for doubt in self.ranked if self._shift(doubt) >= MIN_SHIFT]
        in_reach = [doubt for doubt in moving if doubt.name != MODEL_ERROR]
        return in_reach[:MOST_NAMED] or moving or [SCANT_DATA]

    @property
    def sentences(self) -> list[str]:
        sentences = []
        if hinges := self.hangs_on:
            sentences.append(f"It hangs on {listed(doubt.subject for doubt in hinges)}.")
            sentences.append(f"To settle it, seek {'; and '.join(d.evidence for d in hinges[:2])}.")
        return sentences + [
            f"The doubt about {doubt.subject} is taken as settled: {doubt.settled.rstrip('.')}."
            for doubt in self.doubts
            if doubt.settled
        ]
