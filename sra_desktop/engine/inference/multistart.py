"""Searches from several starts, which guard against a mode that is only local."""

import functools
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.optimiser import Mode, Search
from sra_desktop.util.steps import relayed

# Differences in the log posterior.
TIE = 0.05  # a later start must gain more than this to replace an earlier one
AGREEMENT = 0.25  # starts that end this close to the best agree with it
RIVAL = 2.0  # a different mode this close fits nearly as well


@dataclass(frozen=True)
class Starts:
    """The modes that the searches have ended at, and where any search under way stands."""

    modes: tuple[Mode, ...]
    current: Mode | None = None

    @property
    def best(self) -> Mode:
        """The best mode so far; before there is one, the search under way."""
        if not self.modes:
            assert self.current
            return self.current
        best = self.modes[0]
        for mode in self.modes:
            best = mode if mode.nll < best.nll - TIE else best
        return best

    @property
    def _gaps(self) -> Floats:
        nll = np.nan_to_num([mode.nll for mode in self.modes])
        return np.asarray(nll - nll.min())

    @property
    def agreeing(self) -> int:
        return int((self._gaps < AGREEMENT).sum())

    @property
    def has_rival(self) -> bool:
        return bool(((self._gaps >= AGREEMENT) & (self._gaps < RIVAL)).any())

    @property
    def confirmed(self) -> bool:
        """Whether the best search converged and a second start, if there was one, agrees."""
        return self.best.converged and self.agreeing >= min(2, len(self.modes))


def multistart(
    search: Callable[[Floats], Search], points: Iterable[Floats], done: tuple[Mode, ...] = ()
) -> Generator[Starts, None, Starts]:
    """A search from each point in turn, after any that are `done`."""
    for point in points:
        mode = yield from relayed(search(point), functools.partial(Starts, done))
        done = (*done, mode)
    return Starts(done)
