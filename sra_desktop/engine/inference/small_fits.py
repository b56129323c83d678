"""Fits that are too quick to watch: regressions, and a few parameters by SciPy's optimisers."""

from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.optimiser import Mode, delta_errors, measure
from sra_desktop.engine.inference.problem import Problem, derivatives

TOLERANCE = 1e-12


def _minimise(problem: Problem, start: Floats) -> Mode:
    from scipy import optimize

    free, start = problem.bounds.free, problem.bounds.clip(start)
    bounds = optimize.Bounds(problem.bounds.low[free], problem.bounds.high[free])

    def whole(values: Floats) -> Floats:
        point = start.copy()
        point[free] = values
        return point

    def scored(points: Floats) -> Floats:
        return problem.working(points)[1] if problem.working else problem.nll(points)

    def value(values: Floats) -> Floats:
        return scored(whole(values)[:, None])[..., 0]

    def slopes(values: Floats) -> Floats:
        return derivatives(scored, whole(values), free)

    if problem.working:
        limits = dict.fromkeys(("ftol", "xtol", "gtol"), TOLERANCE)
        end = optimize.least_squares(value, start[free], slopes, bounds, **limits)
    else:
        end = optimize.minimize(value, start[free], jac=slopes, bounds=bounds, tol=TOLERANCE)
    return replace(measure(problem, whole(end.x)), converged=bool(end.success))


def small_fit(problem: Problem, starts: Floats) -> Mode:
    """The best mode from these starts. Any working residuals must be those of least squares."""
    with np.errstate(all="ignore"):
        return min((_minimise(problem, start) for start in starts.T), key=lambda mode: mode.nll)


def t_95(df: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(df, 0.975))


@dataclass(frozen=True)
class Regression:
    coefficients: Floats
    covariance: Floats
    df: int

    @classmethod
    def of(cls, design: Floats, response: Floats) -> "Regression":
        """The fit of a design, which needs full rank and more rows than columns."""
        inverse = np.linalg.pinv(design)
        residual = response - design @ (inverse @ response)
        df = len(response) - design.shape[1]
        return cls(inverse @ response, residual @ residual / df * inverse @ inverse.T, df)

    def predict(self, design: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean for each row, with its interval."""
        mean = design @ self.coefficients
        margin = t_95(self.df) * delta_errors(design, self.covariance)
        return mean, mean - margin, mean + margin
