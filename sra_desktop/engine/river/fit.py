"""The best fit: least squares on residuals whose squares are twice the negative log posterior."""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.optimiser import Mode, find_mode
from sra_desktop.engine.inference.problem import Bounds, Problem
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.river import kernel
from sra_desktop.engine.river.history import ERRORS, LOG_R0, History
from sra_desktop.engine.river.observations import Observations

SHORTFALL_SD = 0.02  # of the log of a catch that the stock cannot give
LARGEST_ERROR = 5.0
# Unfished legal biomass over the largest yearly catch: its bounds, and the range of the starts.
SIZE_BOUNDS, SIZE_STARTS = (0.1, 1000.0), (8.0, 60.0)
MAX_REWEIGHTINGS, WEIGHT_TOLERANCE = 10, 0.05
TOLERANCE = 1e-4  # in log-likelihood


@dataclass(frozen=True, eq=False)
class Fishery:
    """A history with its data and priors."""

    history: History
    observations: Observations
    priors: tuple[Prior | None, ...]  # of R0 and the two effects
    stated_cpue_sd: float
    scatter: dict[str, float]  # what each kind of data's residuals are divided by

    def log_r0_at(self, sizes: tuple[float, float]) -> Floats:
        """ln R0 where the unfished legal biomass is so many times the largest yearly catch."""
        largest = np.convolve(self.history.catch_t, np.ones(12)).max()
        per_recruit = self.history.unfished.record[kernel.LEGAL].mean()
        return np.asarray(np.log(np.array(sizes) * largest / per_recruit))

    @property
    def bounds(self) -> Bounds:
        r0, *effects = self.priors
        size = np.log([r0.low, r0.high]) if r0 else self.log_r0_at(SIZE_BOUNDS)
        errors = [(-LARGEST_ERROR, LARGEST_ERROR)] * len(self.history.fitted_years)
        ends = np.array([size, *((p.low, p.high) for p in effects if p), *errors])
        return Bounds(ends[:, 0], ends[:, 1])

    def starts(self, count: int, seed: int) -> Floats:
        """Starting points, in rows. The first is a middling stock that ignores the river."""
        rng, points = np.random.default_rng([seed, 0]), np.zeros((count, len(self.bounds.low)))
        points[1:] = rng.normal(0, 0.2, points[1:].shape)
        small, large = self.log_r0_at(SIZE_STARTS)
        points[:, LOG_R0] = np.roll(np.linspace(small, large, count), -(count // 2))
        return self.bounds.clip(points.T).T

    def residuals(self, point: Floats) -> dict[str, Floats]:
        """The standardised residuals, by source."""
        history, rates = self.history, self.observations.catch_rates
        state, expected = self.observations.predict(history, point)
        by_source = {
            kind: samples.residuals(expected[kind]).ravel() / self.scatter.get(kind, 1.0)
            for kind, samples in self.observations.samples.items()
        }
        if rates:
            sd = self.scatter.get("cpue", self.stated_cpue_sd)
            by_source["cpue"] = rates.log_catchability(state)[1] / sd
        return by_source | {
            "errors": point[ERRORS] / history.recruitment_sd,
            "shortfall": history.shortfall(state) / SHORTFALL_SD,
        }

    def problem(self, pool: Workers) -> Problem:
        residuals = pool.by_column(lambda point: np.hstack([*self.residuals(point).values()]))
        priors = {i: prior for i, prior in enumerate(self.priors) if prior}
        return Problem.least_squares(residuals, self.bounds).with_priors(priors, [LOG_R0])

    def reweighted(self, point: Floats) -> "Fishery":
        """The same, with less weight on data that scatter more than they should. None gains."""
        state, expected = self.observations.predict(self.history, point)
        samples = self.observations.samples.items()
        scatter = {kind: max(1.0, each.scatter(expected[kind])) for kind, each in samples}
        if rates := self.observations.catch_rates:
            shown = rates.effective_sd(rates.log_catchability(state)[1])
            scatter["cpue"] = max(shown, self.stated_cpue_sd)
        return replace(self, scatter=scatter)

    def with_every_year(self, point: Floats) -> tuple["Fishery", Floats]:
        """The same with an error for every year's recruits, and the point that changes nothing.

        A year that the data do not inform is then unknown, and no longer average.
        """
        history, sd = self.history, self.history.recruitment_sd
        years = np.arange(history.years if sd else 0)
        errors = history.deviations(point)[years] + sd**2 / 2
        whole = replace(self, history=replace(history, fitted_years=years))
        return whole, np.append(point[: ERRORS.start], errors)


def reweighted_search(
    fishery: Fishery, start: Floats, pool: Workers
) -> Generator[Mode, None, tuple[Fishery, Mode]]:
    """Fits and weights in turn, and the last of each. It has converged only if the weights have."""
    for _ in range(MAX_REWEIGHTINGS):
        mode = yield from find_mode(fishery.problem(pool), start, TOLERANCE)
        used, fishery, start = fishery, fishery.reweighted(mode.point), mode.point
        changes = [np.log(new / used.scatter.get(k, 1e-9)) for k, new in fishery.scatter.items()]
        if np.abs(changes).max(initial=0) < WEIGHT_TOLERANCE:
            return used, mode
    return used, replace(mode, converged=False)
