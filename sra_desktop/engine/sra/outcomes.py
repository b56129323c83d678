"""Draws of a stock, and the quantities that follow from running them."""

import functools
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.sra.kernel import Runs
from sra_desktop.engine.sra.reference_points import Equilibrium, equilibrium, rate_holding
from sra_desktop.engine.sra.stock import Stock

# What the stock's size can be a share of, as named in `Outcomes.ratio`.
BASES = ("egg_ratio", "spawning_biomass_ratio", "vulnerable_biomass_ratio")


@dataclass(frozen=True)
class Draws:
    """All that is needed to run some trials again. Trials are columns."""

    leading: Floats
    normals: Floats
    trial: Integers

    def __len__(self) -> int:
        return len(self.trial)

    def take(self, which: Integers) -> "Draws":
        return Draws(self.leading[:, which], self.normals[:, which], self.trial[which])


@dataclass(frozen=True)
class Outcomes:
    """Recorded runs, with their reference points."""

    stock: Stock
    natural: Floats
    msy_t: Floats
    umsy: Floats
    runs: Runs
    basis: str  # of the status, from BASES
    covariate_effect: Floats
    projected: "Outcomes | None" = None  # the same draws in the years after, under one policy

    @functools.cached_property
    def unfished(self) -> Equilibrium:
        return equilibrium(self.stock, self.natural, np.zeros_like(self.umsy))

    def ratio(self, basis: str) -> Floats:
        """The stock at the start of each year as a share of the unfished one."""
        work = self.runs.work
        if basis == "spawning_biomass_ratio":
            return np.asarray(work.spawning_biomass_t / self.unfished.spawning_biomass_t)
        if basis == "vulnerable_biomass_ratio":
            # Against what the same year's gear would find, or a size limit would look like a loss.
            no_fishing, periods = np.zeros_like(self.umsy), range(len(self.stock.ages.killed))
            unfished = [
                equilibrium(self.stock, self.natural, no_fishing, period) for period in periods
            ]
            by_period = np.array([state.vulnerable_biomass_t for state in unfished])
            return np.asarray(work.biomass_t / by_period[self.stock.years.period])
        return np.asarray(work.egg_ratio)

    @functools.cached_property
    def stock_ratio(self) -> Floats:
        """The stock as a share of unfished at the start of the last year."""
        return np.asarray(self.ratio(self.basis)[-1])

    @functools.cached_property
    def harvest_ratio(self) -> Floats:
        return np.asarray(self.runs.work.harvest_rate[-1] / self.umsy)

    def rate_holding(self, stock_ratio: float) -> Floats:
        """The harvest rate whose equilibrium is this share of unfished."""
        if stock_ratio not in self._rates:
            self._rates[stock_ratio] = rate_holding(
                self.stock, self.natural, self.basis, stock_ratio
            )
        return self._rates[stock_ratio]

    @functools.cached_property
    def _rates(self) -> dict[float, Floats]:
        return {}

    def at_rate(self, harvest_rate: Floats) -> Equilibrium:
        return equilibrium(self.stock, self.natural, harvest_rate)

    @property
    def spans(self) -> tuple["Outcomes", ...]:
        """The history, and then any projection."""
        return (self, self.projected) if self.projected else (self,)

    def throughout(self, field: str, draws: Integers | slice = slice(None)) -> Floats:
        """A field of the Workspace by year and draw, through the history and any projection."""
        return np.vstack([getattr(span.runs.work, field)[:, draws] for span in self.spans])

    def monitored(self) -> list[Floats]:
        """The quantities on which convergence is judged."""
        return [self.msy_t, self.umsy, self.stock_ratio, self.harvest_ratio]
