"""The river-flow model's posterior, and its replicates stepped a year at a time."""

from dataclasses import replace

import numpy as np

from sra_desktop.assessment.projector import SteppingProjector, chain_points, refuse_fleet_shares
from sra_desktop.core.advice import Gear, Paths
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.laplace import Laplace
from sra_desktop.engine.inference.optimiser import measure
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.river import kernel
from sra_desktop.engine.river.fit import Fishery
from sra_desktop.engine.river.futures import (
    FINE_F,
    Equilibrium,
    Posterior,
    Replicate,
    laplace_posterior,
    sampled_posterior,
    seasonal_pattern,
)
from sra_desktop.engine.river.growth import growth_matrices
from sra_desktop.engine.river.history import (
    LOG_R0,
    NO_SAMPLES,
    History,
    Stock,
    by_year,
    new_workspace,
)
from sra_desktop.engine.river.kernel import Drivers, State
from sra_desktop.engine.status import Ramp, ramped
from sra_desktop.models.river.schedules import stock_of

RECENT_CATCH_YEARS = 3


def weighted_fishery(result: Result) -> Fishery:
    """The result's fishery, with the weights that its fit ended at."""
    fishery: Fishery = result.inputs.data.fishery
    keys = {kind: f"{kind}_scatter" for kind in ("length", "age", "cpue")}
    scatter = {
        kind: result.diagnostics[key] for kind, key in keys.items() if key in result.diagnostics
    }
    return replace(fishery, scatter=scatter)


def posterior_of(
    result: Result, pool: Workers, laplace: Laplace | None = None
) -> tuple[History, Posterior]:
    """The history with every year's error, and its draws: of any chains, or of the best fit."""
    fishery, point = weighted_fishery(result).with_every_year(result.arrays["point"])
    history, future = fishery.history, result.inputs.settings.future
    if (points := chain_points(result, future.replicates)) is not None:
        return history, sampled_posterior(history, points, future.recent_years)
    laplace = laplace or Laplace.at(measure(fishery.problem(pool), point))
    return history, laplace_posterior(history, laplace, future.recent_years, pool)


def _finished_year(replicate: Replicate, drivers: Drivers) -> State:
    """The state once any unfinished last year has run its course at the recent F."""
    history, state = replicate.history, replicate.state()
    end = 12 * history.years
    to_end = drivers._replace(growth=drivers.growth[:end], fishing=drivers.fishing[:end])
    return history.stock.run(to_end, state, len(history.catch_t))


def _stock_with(result: Result, gear: Gear) -> Stock:
    settings = result.inputs.settings
    limits = {"legal_min_cm": gear.legal_length_cm, "release_mortality": gear.release_mortality}
    nets = settings.fishery.model_copy(update={k: v for k, v in limits.items() if v is not None})
    return stock_of(settings.growth, settings.biology, settings.recruitment, nets)


class RiverProjector(SteppingProjector):
    """The replicates' states and drivers, each with a first axis of replicates.

    Year 0 of their arrays is the history's last. F and a TAC keep their recent seasons.
    """

    highest_rate = float(FINE_F[-1])

    def __init__(self, result: Result, years: int, gear: Gear) -> None:
        refuse_fleet_shares(gear)
        stock = self._stock = _stock_with(result, gear)
        history, posterior = posterior_of(result, Workers())
        rivers = result.inputs.data.flow_scenarios
        river, numbers = rivers.scenarios[0], range(rivers.replicates)
        replicates = [Replicate.drawn(history, posterior, years, result.seed, i) for i in numbers]
        drivers = [replicate.drivers(river) for replicate in replicates]
        states = [_finished_year(*pair) for pair in zip(replicates, drivers, strict=True)]
        last, self._points = history.years - 1, np.transpose([r.point for r in replicates])
        self._growth = np.array([each.growth[12 * last :] for each in drivers])
        cv = stock.growth.increment_cv
        self._matrices = growth_matrices(stock.fish.to_grow, self._growth.ravel(), cv)
        self._strength = np.array([each.strength[last:] for each in drivers])
        self._unfished_eggs = np.array([each.unfished_eggs for each in drivers])
        self._start = State(
            np.array([state.numbers for state in states]),
            np.array([state.recruits[last:] for state in states]),
            np.array([state.eggs[last:] for state in states]),
            np.array([state.record[:, 12 * last :] for state in states]),
        )
        self._unfished = np.exp(self._points[LOG_R0]) * history.unfished.record[kernel.EGGS, 0]

        catch_t = np.pad(history.catch_t, (0, 12 * history.years - len(history.catch_t)))
        since = [by_year(state, 1.0) for state in states]
        past = [r.terminal for r in replicates]
        ratio = np.transpose([terminal.egg_potential for terminal in past]) / self._unfished
        rate = np.transpose([terminal.fishing_mortality for terminal in past])
        rate += np.transpose([each["fishing_mortality"][: last + 1] for each in since])
        landed_t = np.transpose([each["catch_t"][: last + 1] for each in since])
        landed_t += catch_t.reshape(-1, 12).sum(axis=1, keepdims=True)
        recent = history.catch_t[-12 * RECENT_CATCH_YEARS :].reshape(-1, 12).sum(axis=0)
        self.catch_pattern = seasonal_pattern(np.roll(recent, len(history.catch_t) % 12))
        self.f_pattern = seasonal_pattern(np.median([t.recent_f for t in past], axis=0))
        with_gear = replace(history, stock=stock)
        self._equilibrium = Equilibrium.of(with_gear, river, self.f_pattern, Workers())
        msy_rate = FINE_F[self._equilibrium.yield_curves(self._points).argmax(axis=0)]
        super().__init__(years, msy_rate, Paths(ratio, rate / msy_rate, rate, landed_t))

    def equilibrium(self, rate: Floats) -> tuple[Floats, Floats]:
        return self._equilibrium.at(self._points, rate)

    def start(self) -> "_RiverStepper":
        return _RiverStepper(self, State._make(part.copy() for part in self._start))

    def stock_ratio(self, state: State) -> Floats:
        return np.asarray(state.numbers @ self._stock.fish.eggs / self._unfished)

    def step(
        self, state: State, year: int, by_month: Floats, by_catch: bool
    ) -> tuple[Floats, Floats]:
        """The F and the catch of a projected year. `by_month` broadcasts to (replicates, 12)."""
        if not 0 <= year < self._strength.shape[1] - 1:
            raise ValueError(f"year {year} is not projected")
        first, fishing = 12 * (year + 1), np.zeros(self._growth.shape)
        fishing[:, first : first + 12] = by_month
        fish, compensation = self._stock.fish, self._stock.compensation
        drivers = Drivers(self._growth, fishing, by_catch, self._strength, 0.0, compensation)
        work = new_workspace(len(fish.length_cm), 0, self._matrices)
        kernel.run_year(
            fish, drivers, self._unfished_eggs, state, NO_SAMPLES, self._matrices, work, year + 1
        )
        record = state.record[:, :, first : first + 12]
        return -np.log1p(-record[:, kernel.RATE]).sum(axis=1), record[:, kernel.LANDED].sum(axis=1)


class _RiverStepper:
    def __init__(self, projector: RiverProjector, state: State) -> None:
        self._projector, self._state, self._year = projector, state, 0

    def open_year(self, year: int) -> Floats:
        self._year = year
        return self._projector.stock_ratio(self._state)

    def fish(self, rate: Floats, ramp: Ramp) -> tuple[Floats, Floats]:
        model = self._projector
        rate = np.minimum(ramped(rate, model.stock_ratio(self._state), ramp), model.highest_rate)
        return rate, model.step(self._state, self._year, np.outer(rate, model.f_pattern), False)[1]

    def take(self, catch_t: Floats) -> tuple[Floats, Floats]:
        by_month = np.outer(catch_t, self._projector.catch_pattern)
        return self._projector.step(self._state, self._year, by_month, True)
