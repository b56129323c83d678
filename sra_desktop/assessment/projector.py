"""The projection of any model that can step a year."""

import abc
from typing import Any

import numpy as np

from sra_desktop.assessment.estimates import evenly
from sra_desktop.core.advice import Control, Gear, Paths, Stepper
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats, Integers, bisect
from sra_desktop.util.errors import InputError

HALVINGS = 20


def step_year(stepper: Stepper, control: Control, year: int, years: int) -> tuple[Floats, ...]:
    """The stock ratio, the rate and the catch of one of so many years."""
    ratio = stepper.open_year(year)
    if control.catch_t is not None and year < len(control.catch_t):
        return ratio, *stepper.take(np.full(ratio.shape, control.catch_t[year]))
    assert control.rate is not None
    ramp = (control.closed_below, control.full_from) if control.full_from > 0 else None
    return ratio, *stepper.fish(np.broadcast_to(control.rate, (years, ratio.size))[year], ramp)


class SteppingProjector(abc.ABC):
    """A `Projector`, made of a model's history, equilibria and `Stepper`."""

    highest_rate: float
    age: Floats = np.zeros(0)
    seasons: tuple[Integers, Floats] | None = None

    def __init__(self, years: int, msy_rate: Floats, past: Paths) -> None:
        self.years, self.msy_rate, self.past = years, msy_rate, past
        self._holding: dict[float, Floats] = {}

    @abc.abstractmethod
    def equilibrium(self, rate: Floats) -> tuple[Floats, Floats]: ...

    @abc.abstractmethod
    def start(self) -> Stepper: ...

    def start_by_class(self) -> Any:
        return self.start()

    def f_over_m(self, dead: Floats, exposed: Floats) -> Floats | None:
        return None

    def rate_holding(self, stock_ratio: float) -> Floats:
        if stock_ratio not in self._holding:
            highest = np.full(len(self.msy_rate), self.highest_rate)
            rate = bisect(lambda rate: self.equilibrium(rate)[1] > stock_ratio, highest, HALVINGS)
            self._holding[stock_ratio] = rate
        return self._holding[stock_ratio]

    def project(self, control: Control) -> Paths:
        stepper = self.start()
        steps = [step_year(stepper, control, year, self.years) for year in range(self.years)]
        ratio, rate, catch_t = (np.vstack(part) for part in zip(*steps, strict=True))
        return Paths(ratio, rate / self._msy_rates(stepper), rate, catch_t)

    def _msy_rates(self, _stepped: Stepper) -> Floats:
        """The rates for MSY in the years that have been stepped."""
        return self.msy_rate


def refuse_fleet_shares(gear: Gear) -> None:
    if gear.fleet_shares and len(gear.fleet_shares) > 1:
        raise InputError("this model has one fleet", "Remove them.", key=("fleet_shares",))


def chain_points(result: Result, count: int) -> Floats | None:
    """The points of a result's chains, thinned to `count` columns; None if it has no chains."""
    points = result.arrays.get("points")
    return None if points is None else points[:, evenly(points.shape[1], count)]
