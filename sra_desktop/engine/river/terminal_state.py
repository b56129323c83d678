"""The stock and its fishing at the end of the data, for each draw of the parameters."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.laplace import Laplace
from sra_desktop.engine.inference.problem import derivatives
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.river import kernel
from sra_desktop.engine.river.history import History, by_year
from sra_desktop.engine.river.kernel import State


class TerminalState(NamedTuple):
    """Where a history ends. Its last year may be unfinished."""

    recent_f: Floats  # by month of the fishing year
    recruits: Floats  # of the last year alone, as are the eggs
    eggs: Floats
    numbers: Floats  # by length class
    egg_potential: Floats  # by year, at its start
    fishing_mortality: Floats  # by year


# From a draw's number and its random numbers, to its point and the state that the point ends in.
Posterior = Callable[[int, np.random.Generator], tuple[Floats, TerminalState]]


def recent_fishing(history: History, state: State, years: int) -> Floats:
    """F in each month of the fishing year: -ln(1 - the median of its last harvest rates)."""
    months = len(history.catch_t)
    rates = state.record[kernel.RATE, :months][-12 * min(years, months // 12) :]
    return np.roll(-np.log1p(-np.median(rates.reshape(-1, 12), axis=0)), months % 12)


def terminal_state(history: History, point: Floats, recent_years: int) -> TerminalState:
    state = history.run(point)
    return TerminalState(
        recent_fishing(history, state, recent_years),
        state.recruits[-1:],
        state.eggs[-1:],
        state.numbers,
        state.record[kernel.EGGS, ::12],
        by_year(state, 1.0)["fishing_mortality"],
    )


def sampled_posterior(history: History, points: Floats, recent_years: int) -> Posterior:
    """The posterior whose draws are these points, in turn."""

    def draw(number: int, _rng: np.random.Generator) -> tuple[Floats, TerminalState]:
        point = points[:, number % points.shape[1]]
        return point, terminal_state(history, point, recent_years)

    return draw


def laplace_posterior(
    history: History, laplace: Laplace, recent_years: int, pool: Workers
) -> Posterior:
    """The posterior of a best fit, where the log of the terminal state is linear in the point.

    Running the past again from a drawn point would be wrong for a depleted stock. The points that
    fit lie along a thin, curved ridge, and one just off it ends with several times the fish.
    """

    def logs(point: Floats) -> Floats:
        values = np.hstack(terminal_state(history, point, recent_years))
        return np.asarray(np.log(np.maximum(values, 1e-300)))

    free, at_mode = laplace.bounds.free, logs(laplace.point)
    slopes = derivatives(pool.by_column(logs), laplace.point, free)
    ends = np.cumsum([len(part) for part in terminal_state(history, laplace.point, recent_years)])

    def draw(_number: int, rng: np.random.Generator) -> tuple[Floats, TerminalState]:
        point = laplace.draw(rng)
        values = np.exp(at_mode + (slopes @ (point - laplace.point)[free]).clip(-30, 30))
        values[values < 1e-250] = 0
        return point, TerminalState._make(np.split(values, ends[:-1]))

    return draw
