"""Replicates of the stock under the baseline river, stepped a year at a time under any fishing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.river import kernel
from sra_desktop.engine.river.equilibrium import FINE_F, Equilibrium, seasonal_pattern
from sra_desktop.engine.river.growth import growth_matrices
from sra_desktop.engine.river.history import LOG_R0, by_year
from sra_desktop.engine.river.kernel import Drivers, State
from sra_desktop.engine.river.replicates import Replicate, Scenario
from sra_desktop.engine.river.stock import NO_SAMPLES, Stock, new_workspace

RECENT_CATCH_YEARS = 3


def _finished_year(replicate: Replicate, drivers: Drivers) -> State:
    """The state once any unfinished last year has run its course at the recent F."""
    history, state = replicate.history, replicate.state()
    end = 12 * history.years
    to_end = drivers._replace(growth=drivers.growth[:end], fishing=drivers.fishing[:end])
    return history.stock.run(to_end, state, len(history.catch_t))


class RiverOperatingModel:
    """The replicates' states and drivers, each with a first axis of replicates.

    Year 0 of their arrays is the history's last. F and a TAC keep their recent seasons.
    """

    highest_rate = float(FINE_F[-1])

    def __init__(self, replicates: Sequence[Replicate], river: Scenario, stock: Stock) -> None:
        """The model under this river, with the nets and legal lengths of `stock` from now on."""
        history, self._stock = replicates[0].history, stock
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
        self.history = (
            np.transpose([terminal.egg_potential for terminal in past]) / self._unfished,
            np.transpose([t.fishing_mortality for t in past])
            + np.transpose([each["fishing_mortality"][: last + 1] for each in since]),
            catch_t.reshape(-1, 12).sum(axis=1, keepdims=True)
            + np.transpose([each["catch_t"][: last + 1] for each in since]),
        )
        recent = history.catch_t[-12 * RECENT_CATCH_YEARS :].reshape(-1, 12).sum(axis=0)
        self._catch_pattern = seasonal_pattern(np.roll(recent, len(history.catch_t) % 12))
        self._f_pattern = seasonal_pattern(np.median([t.recent_f for t in past], axis=0))
        with_gear = replace(history, stock=stock)
        self._equilibrium = Equilibrium.of(with_gear, river, self._f_pattern, Workers())
        self.msy_rate = FINE_F[self._equilibrium.yield_curves(self._points).argmax(axis=0)]

    def equilibrium(self, rate: Floats) -> tuple[Floats, Floats]:
        return self._equilibrium.at(self._points, rate)

    def start(self) -> State:
        return State._make(part.copy() for part in self._start)

    def stock_ratio(self, state: State) -> Floats:
        return np.asarray(state.numbers @ self._stock.fish.eggs / self._unfished)

    def _step(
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

    def fish(self, state: State, year: int, rate: Floats) -> Floats:
        return self._step(state, year, np.outer(rate, self._f_pattern), by_catch=False)[1]

    def take(self, state: State, year: int, catch_t: float) -> tuple[Floats, Floats]:
        return self._step(state, year, catch_t * self._catch_pattern, by_catch=True)
