"""Several results' projectors as one, whose draws come from each in set numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from sra_desktop.assessment.intervals import evenly
from sra_desktop.core.advice import Control, Paths, Projector
from sra_desktop.engine.arrays import Floats, Integers

MAX_DRAWS = 10_000


def shared_out(counts: Sequence[int], weights: Sequence[float]) -> list[Integers]:
    """Which of each sample's draws to take, in proportion to weights that sum to 1."""
    total = min(MAX_DRAWS, *(count / weight for count, weight in zip(counts, weights, strict=True)))
    return [evenly(n, max(round(total * w), 1)) for n, w in zip(counts, weights, strict=True)]


class PooledProjector:
    def __init__(self, members: Sequence[Projector], weights: Sequence[float]) -> None:
        self._members, self._counts = members, [m.past.rate.shape[1] for m in members]
        self._taken = shared_out(self._counts, weights)
        years = min(len(member.past.rate) for member in members)
        self.past = self._paths(Paths._make(part[-years:] for part in m.past) for m in members)
        self.highest_rate = min(member.highest_rate for member in members)
        self.msy_rate = self._joined(member.msy_rate for member in members)

    def _joined(self, parts: Iterable[Floats]) -> Floats:
        pairs = zip(parts, self._taken, strict=True)
        return np.concatenate([part[..., taken] for part, taken in pairs], axis=-1)

    def _paths(self, paths: Iterable[Paths]) -> Paths:
        return Paths._make(map(self._joined, zip(*paths, strict=True)))

    def _split(self, rate: Floats) -> list[Floats]:
        """A rate for each of every member's draws: zero for those that are not taken."""
        if rate.shape[-1] == 1:
            return [rate] * len(self._members)
        parts = np.split(rate, np.cumsum([len(taken) for taken in self._taken[:-1]]), axis=-1)
        rates: list[Floats] = [np.zeros((*rate.shape[:-1], count)) for count in self._counts]
        for whole, taken, part in zip(rates, self._taken, parts, strict=True):
            whole[..., taken] = part
        return rates

    def rate_holding(self, stock_ratio: float) -> Floats:
        return self._joined(member.rate_holding(stock_ratio) for member in self._members)

    def equilibrium(self, rate: Floats) -> tuple[Floats, Floats]:
        pairs = zip(self._members, self._split(rate), strict=True)
        yields, ratios = zip(*(member.equilibrium(part) for member, part in pairs), strict=True)
        return self._joined(yields), self._joined(ratios)

    def project(self, control: Control) -> Paths:
        rates = [None] * len(self._members) if control.rate is None else self._split(control.rate)
        pairs = zip(self._members, rates, strict=True)
        return self._paths(member.project(replace(control, rate=rate)) for member, rate in pairs)
