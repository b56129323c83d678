"""Draws of the monthly model, stepped a calendar year at a time under any fishing.

A rate is the year's F on a legal, fully vulnerable crab, averaged over the sexes. Each draw's
future recruitments are picked at random from its own past ones, whatever the number of spawners.
"""

import numpy as np

from sra_desktop.assessment.projector import SteppingProjector, chain_points, refuse_fleet_shares
from sra_desktop.core.advice import Gear, Paths
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.crab.management import recent_effort, until_january
from sra_desktop.engine.inference.laplace import Laplace
from sra_desktop.engine.status import Ramp, ramped
from sra_desktop.models.crab.monthly.fit import dispersion, from_start
from sra_desktop.util.errors import InputError
from sra_desktop.util.steps import finish

PROJECTED_DRAWS = 256
CATCH_TOLERANCE, MAX_ITERATIONS = 1e-3, 30


def _points(result: Result) -> Floats:
    """Draws of a result's chains, or else of its Laplace approximation."""
    if (points := chain_points(result, PROJECTED_DRAWS)) is not None:
        return points
    mode = finish(from_start(result.inputs, result.arrays["point"]))
    laplace = Laplace.at(mode, dispersion(result.inputs.data.fishery, mode.point))
    rng = np.random.default_rng([result.seed, 2])
    return np.transpose([laplace.draw(rng) for _ in range(PROJECTED_DRAWS)])


def _yield_t(run: model.Months) -> Floats:
    return np.asarray(run.yield_kg.sum(axis=(0, 1)) / 1000)


class CrabProjector(SteppingProjector):
    """Effort keeps its recent seasons, and M stands for Fmsy."""

    highest_rate = 20.0

    def __init__(self, result: Result, years: int, gear: Gear) -> None:
        refuse_fleet_shares(gear)
        if gear.release_mortality is not None:
            problem = "released crabs all live in this model"
            raise InputError(problem, "Remove it.", key=("release_mortality",))
        fishery, points = result.inputs.data.fishery, _points(result)
        usual = recent_effort(fishery.plan, result.inputs.settings.future.recent_years)
        seasons = usual if usual.any() else recent_effort(fishery.plan, len(fishery.plan.step))
        by_month = model.catchability(points) * seasons[:, None]
        self._effort = seasons[:, None] / by_month.sum(axis=1).mean(axis=0)  # for a rate of 1
        legal_cm = fishery.plan.legal_cm[:, -1].tolist()
        self._legal_cm = legal_cm if gear.legal_length_cm is None else [gear.legal_length_cm] * 2
        self._crabs, self._points = fishery.crabs, points

        fitted, rng = points[model.LOG_RECRUITS], np.random.default_rng([result.seed, 3])
        picks = rng.integers(len(fitted), size=(years + 2, points.shape[1]))
        lifelong = np.vstack([points, np.take_along_axis(fitted, picks, axis=0)])
        past, self.survivors, self.recruits = until_january(fishery, lifelong, usual, years)
        self._mean_recruits = np.exp(fitted).mean(axis=0) * model.recruitment_shares(points)
        self.unfished = self.year(0 * points[0], self._mean_recruits, None).vulnerable[0, 0]
        rate = (past.fishing_mortality_female + past.fishing_mortality_male) / 2
        ratio, mortality = past.january_females / self.unfished, points[model.MORTALITY]
        super().__init__(years, mortality, Paths(ratio, rate / mortality, rate, past.yield_t))

    def year(self, rate: Floats, recruits: Floats, start: Floats | None) -> model.Months:
        effort = rate * self._effort
        return model.to_december(self._crabs, self._points, self._legal_cm, effort, recruits, start)

    def equilibrium(self, rate: Floats) -> tuple[Floats, Floats]:
        run = self.year(rate, self._mean_recruits, None)
        return _yield_t(run), run.vulnerable[0, 0] / self.unfished

    def start(self) -> "_CrabStepper":
        return _CrabStepper(self)


class _CrabStepper:
    def __init__(self, projector: CrabProjector) -> None:
        self._projector, self._survivors = projector, projector.survivors
        self._rate = projector.msy_rate  # the last that took a TAC, from which to seek the next

    def _at(self, rate: Floats) -> model.Months:
        return self._projector.year(rate, self._recruits, self._survivors)

    def open_year(self, year: int) -> Floats:
        self._recruits = self._projector.recruits[year]
        self._ratio = self._at(self._rate).vulnerable[0, 0] / self._projector.unfished
        return np.asarray(self._ratio)

    def fish(self, rate: Floats, ramp: Ramp) -> tuple[Floats, Floats]:
        rate = np.minimum(ramped(rate, self._ratio, ramp), self._projector.highest_rate)
        run = self._at(rate)
        self._survivors = run.survivors
        return rate, _yield_t(run)

    def take(self, catch_t: Floats) -> tuple[Floats, Floats]:
        """The rate is found by secants, since 1 / catch is nearly linear in 1 / rate."""
        if not catch_t.any():
            return self.fish(0 * self._rate, None)
        rate, before, highest = self._rate, None, self._projector.highest_rate
        for _ in range(MAX_ITERATIONS):
            taken = _yield_t(months := self._at(rate))
            met = np.abs(taken / catch_t - 1) < CATCH_TOLERANCE
            if (done := met | ((rate == highest) & (taken < catch_t))).all():
                break
            x, y = 1 / rate, 1 / np.maximum(taken, 1e-200)
            run, rise = (x, y) if before is None else (x - before[0], y - before[1])
            slope = np.divide(run, rise, out=np.zeros(len(x)), where=rise != 0)
            step = np.maximum(x + slope * (1 / catch_t - y), 1 / highest)
            rate, before = np.where(done, rate, np.minimum(1 / step, highest)), (x, y)
        self._survivors, self._rate = months.survivors, rate
        return rate, np.where(met, catch_t, taken)
