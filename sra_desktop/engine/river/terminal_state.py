"""What is not known about the best fit, by the Laplace approximation."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.least_squares import Fit, derivatives
from sra_desktop.engine.river import kernel
from sra_desktop.engine.river.fit import Columns, Problem
from sra_desktop.engine.river.history import ERRORS, History
from sra_desktop.engine.river.kernel import State
from sra_desktop.engine.river.stock import new_state

MAX_DRAWS = 100  # for a point within the bounds


@dataclass(frozen=True, eq=False)
class Laplace:
    """Every year has a recruitment error here. One that was not fitted is unknown, not zero."""

    history: History
    fit: Fit

    @classmethod
    def about(cls, problem: Problem, fit: Fit, columns: Columns) -> "Laplace":
        history, sd = problem.history, problem.history.recruitment_sd
        years = np.arange(history.years if sd else 0)
        errors = history.deviations(fit.point)[years] + sd**2 / 2
        point = np.append(fit.point[: ERRORS.start], errors)
        whole = replace(problem, history=replace(history, fitted_years=years))
        jacobian = derivatives(columns(whole.residuals), point, whole.bounds().free)
        return cls(
            whole.history, replace(fit, point=point, jacobian=jacobian, bounds=whole.bounds())
        )

    @cached_property
    def root(self) -> Floats:
        """L, such that point + L z is a draw for standard normal z."""
        curvature, directions = np.linalg.eigh(self.fit.jacobian.T @ self.fit.jacobian)
        root = np.zeros((len(self.fit.point), len(curvature)))
        root[self.fit.bounds.free] = (
            directions / np.sqrt(np.maximum(curvature, 1e-8)) @ directions.T
        )
        return root

    def draw(self, rng: np.random.Generator) -> Floats:
        for _ in range(MAX_DRAWS):
            drawn = self.fit.point + self.root @ rng.standard_normal(self.root.shape[1])
            point = drawn.clip(self.fit.bounds.low, self.fit.bounds.high)
            if (point[: ERRORS.start] == drawn[: ERRORS.start]).all():
                break
        return np.asarray(point)


def recent_fishing(history: History, state: State, years: int) -> Floats:
    """F in each month of the fishing year: -ln(1 - the median of its last harvest rates)."""
    months = len(history.catch_t)
    rates = state.record[kernel.RATE, :months][-12 * min(years, months // 12) :]
    return np.roll(-np.log1p(-np.median(rates.reshape(-1, 12), axis=0)), months % 12)


@dataclass(frozen=True, eq=False)
class TerminalState:
    """The stock and the fishing at the end of the data, with their logs linear in the point.

    Running the past again from a drawn point would be wrong for a depleted stock. The points that
    fit lie along a thin, curved ridge, and one just off it ends with several times the fish.
    """

    laplace: Laplace
    logs: Floats
    slopes: Floats

    @classmethod
    def of(cls, laplace: Laplace, recent_years: int, columns: Columns) -> "TerminalState":
        def logs(point: Floats) -> Floats:
            state = laplace.history.run(point)
            fishing = recent_fishing(laplace.history, state, recent_years)
            values = np.hstack([fishing, state.recruits[-1], state.eggs[-1], state.numbers])
            return np.asarray(np.log(np.maximum(values, 1e-300)))

        fit = laplace.fit
        return cls(laplace, logs(fit.point), derivatives(columns(logs), fit.point, fit.bounds.free))

    def at(self, point: Floats, years: int) -> tuple[Floats, State]:
        """F by month, and a state with room for this many years."""
        fit, last = self.laplace.fit, self.laplace.history.years - 1
        values = np.exp(
            self.logs + (self.slopes @ (point - fit.point)[fit.bounds.free]).clip(-30, 30)
        )
        values[values < 1e-250] = 0
        fishing, (recruits, eggs), numbers = np.split(values, [12, 14])
        state = new_state(numbers, years)
        state.recruits[last], state.eggs[last] = recruits, eggs
        return fishing, state
