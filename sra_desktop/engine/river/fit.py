"""The best fit: least squares on residuals whose squares are twice the negative log posterior."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.least_squares import Batch, Bounds, Fit, least_squares
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.river import kernel
from sra_desktop.engine.river.history import EFFECTS, ERRORS, LOG_R0, History
from sra_desktop.engine.river.observations import Observations

Columns = Callable[[Callable[[Floats], Floats]], Batch]  # applies a function to every column
Watch = Callable[[Fit], None]
SHORTFALL_SD = 0.02  # of the log of a catch that the stock cannot give
LARGEST_ERROR = 5.0
# Unfished legal biomass over the largest yearly catch: its bounds, and the range of the starts.
SIZE_BOUNDS, SIZE_STARTS = (0.1, 1000.0), (8.0, 60.0)
MAX_WEIGHINGS, SETTLED_WEIGHTS = 10, 0.05


@dataclass(frozen=True, eq=False)
class Problem:
    history: History
    seen: Observations
    priors: tuple[Prior | None, ...]  # of R0 and the two effects
    stated_cpue_sd: float
    scatter: dict[str, float]  # what each kind of data's residuals are divided by

    def log_r0_at(self, sizes: tuple[float, float]) -> Floats:
        largest = np.convolve(self.history.catch_t, np.ones(12)).max()
        per_recruit = self.history.unfished.record[kernel.LEGAL].mean()
        return np.asarray(np.log(np.array(sizes) * largest / per_recruit))

    def bounds(self) -> Bounds:
        r0, *effects = self.priors
        size = np.log([r0.low, r0.high]) if r0 else self.log_r0_at(SIZE_BOUNDS)
        errors = [(-LARGEST_ERROR, LARGEST_ERROR)] * len(self.history.fitted_years)
        ends = np.array([size, *((p.low, p.high) for p in effects if p), *errors])
        return Bounds(ends[:, 0], ends[:, 1])

    def starts(self, count: int, seed: int) -> Floats:
        """In rows. The first is a middling stock that ignores the river."""
        rng, points = np.random.default_rng([seed, 0]), np.zeros((count, len(self.bounds().low)))
        points[1:] = rng.normal(0, 0.2, points[1:].shape)
        small, large = self.log_r0_at(SIZE_STARTS)
        points[:, LOG_R0] = np.roll(np.linspace(small, large, count), -(count // 2))
        return points

    def _prior_residuals(self, point: Floats) -> Floats:
        values = np.exp(point[LOG_R0]), *point[EFFECTS]
        return np.array(
            [
                prior.z_score(value)
                for prior, value in zip(self.priors, values, strict=True)
                if prior and not prior.uniform
            ]
        )

    def parts(self, point: Floats) -> dict[str, Floats]:
        """The residuals, by source."""
        history, rates = self.history, self.seen.catch_rates
        state, expected = self.seen.predict(history, point)
        parts = {
            kind: samples.residuals(expected[kind]).ravel() / self.scatter.get(kind, 1.0)
            for kind, samples in self.seen.samples.items()
        }
        if rates:
            sd = self.scatter.get("cpue", self.stated_cpue_sd)
            parts["cpue"] = rates.log_catchability(state)[1] / sd
        return parts | {
            "errors": point[ERRORS] / history.recruitment_sd,
            "priors": self._prior_residuals(point),
            "shortfall": history.shortfall(state) / SHORTFALL_SD,
        }

    def residuals(self, point: Floats) -> Floats:
        return np.concatenate(list(self.parts(point).values()))

    def weighed_at(self, point: Floats) -> "Problem":
        """Data that scatter more than they should count for less. None ever count for more."""
        state, expected = self.seen.predict(self.history, point)
        found = {k: max(1.0, s.scatter(expected[k])) for k, s in self.seen.samples.items()}
        if rates := self.seen.catch_rates:
            shown = rates.effective_sd(rates.log_catchability(state)[1])
            found["cpue"] = max(shown, self.stated_cpue_sd)
        return replace(self, scatter=found)


def search(problem: Problem, start: Floats, columns: Columns, watch: Watch) -> Fit:
    for fit in least_squares(columns(problem.residuals), start, problem.bounds()):
        watch(fit)
    return fit


def weighted_search(
    problem: Problem, start: Floats, columns: Columns, watch: Watch
) -> tuple[Problem, Fit]:
    """Fits and reweighs in turn. The fit is not settled unless the weights are."""
    for _ in range(MAX_WEIGHINGS):
        fit = search(problem, start, columns, watch)
        used, problem, start = problem, problem.weighed_at(fit.point), fit.point
        changes = [np.log(new / used.scatter.get(k, 1e-9)) for k, new in problem.scatter.items()]
        if np.abs(changes).max(initial=0) < SETTLED_WEIGHTS:
            return used, fit
    return used, replace(fit, converged=False)
