"""A projector for any model that can step a year: rules, MSY and targets are worked out here."""

import functools
from typing import Generic, Protocol, TypeVar

import numpy as np

from sra_desktop.assessment.intervals import evenly
from sra_desktop.core.advice import Control, Gear, Paths
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.bisection import bisect
from sra_desktop.engine.inference.laplace import Laplace
from sra_desktop.util.errors import InputError

State = TypeVar("State")
HALVINGS = 20


class OperatingModel(Protocol[State]):
    """Draws of a stock at the end of its history. Arrays have the draws along their last axis."""

    @property
    def history(self) -> tuple[Floats, Floats, Floats]:
        """The stock ratio at the year's start, the rate and the catch, by year."""

    @property
    def highest_rate(self) -> float: ...

    @property
    def msy_rate(self) -> Floats: ...

    def equilibrium(self, rate: Floats) -> tuple[Floats, Floats]:
        """The yield and the stock ratio of each draw at its rate."""

    def start(self) -> State:
        """A fresh copy of the state at the start of the first projected year."""

    def stock_ratio(self, state: State) -> Floats: ...

    def fish(self, state: State, year: int, rate: Floats) -> Floats:
        """The catch of a year at these rates. The state moves on to the next year."""

    def take(self, state: State, year: int, catch_t: float) -> tuple[Floats, Floats]:
        """The rate and the catch of a year with this TAC. The state moves on to the next year."""


class SteppingProjector(Generic[State]):
    """An operating model as a `Projector`."""

    def __init__(self, model: OperatingModel[State], years: int) -> None:
        self._model, self._years = model, years
        self.highest_rate, self.msy_rate = model.highest_rate, model.msy_rate
        self.equilibrium, self.rate_holding = model.equilibrium, functools.cache(self._rate_holding)
        self.past = self._paths(*model.history)

    def _paths(self, stock_ratio: Floats, rate: Floats, catch_t: Floats) -> Paths:
        return Paths(stock_ratio, rate / self.msy_rate, rate, catch_t)

    def _rate_holding(self, stock_ratio: float) -> Floats:
        highest = np.full(len(self.msy_rate), self.highest_rate)
        return bisect(lambda rate: self.equilibrium(rate)[1] > stock_ratio, highest, HALVINGS)

    def project(self, control: Control) -> Paths:
        model, shape = self._model, (self._years, len(self.msy_rate))
        state, (ratio, rate, catch_t) = model.start(), np.empty((3, *shape))
        for year in range(self._years):
            ratio[year] = model.stock_ratio(state)
            if control.rate is None:
                assert control.catch_t is not None
                rate[year], catch_t[year] = model.take(state, year, float(control.catch_t[year]))
            else:
                ramp = np.interp(ratio[year], (control.closed_below, control.full_from), (0, 1))
                asked = ramp * np.broadcast_to(control.rate, shape)[year]
                rate[year] = np.minimum(asked, self.highest_rate)
                catch_t[year] = model.fish(state, year, rate[year])
        return self._paths(ratio, rate, catch_t)


def refuse_fleet_shares(gear: Gear) -> None:
    if gear.fleet_shares and len(gear.fleet_shares) > 1:
        raise InputError("this model has one fleet", "Remove them.", key=("fleet_shares",))


def chain_points(result: Result, count: int) -> Floats | None:
    """So many of the points that a result's chains drew; None if it has no chains."""
    points = result.arrays.get("points")
    return None if points is None else points[:, evenly(points.shape[1], count)]


def laplace_points(laplace: Laplace, count: int, seed: int) -> Floats:
    """So many draws of the approximation, in columns."""
    rng = np.random.default_rng([seed, 2])
    return np.transpose([laplace.draw(rng) for _ in range(count)])
