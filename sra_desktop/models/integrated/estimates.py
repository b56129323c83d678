"""Estimates and their 95% intervals: from a sample, or from the Laplace approximation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.intervals import median_and_95
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.integrated.fit import NUDGE, BestFit
from sra_desktop.engine.integrated.model import Model
from sra_desktop.engine.integrated.outcomes import Outcomes, outcomes_of
from sra_desktop.models.integrated.inputs import IntegratedData
from sra_desktop.models.integrated.quantities import quantity_values, series_values

Z_95 = 1.959964
CHUNK = 512  # draws at a time, to bound the memory
Values = dict[str, Floats]


@dataclass(frozen=True)
class Estimates:
    """Each has a first axis of estimate, low and high."""

    quantities: Values
    series: Values
    fits: Values  # of the observed series

    @classmethod
    def of(
        cls, data: IntegratedData, outcomes: Outcomes, summary: Callable[[str, Floats], Floats]
    ) -> "Estimates":
        fits = {f"fit_{r}_{s}": outcomes.fitted(r, s) for r, s, _ in data.series()}
        parts = quantity_values(data, outcomes), series_values(data, outcomes), fits
        return cls(*({name: summary(name, v) for name, v in part.items()} for part in parts))


def of_sample(data: IntegratedData, outcomes: Outcomes) -> Estimates:
    return Estimates.of(data, outcomes, lambda _, draws: np.array(median_and_95(draws)))


def quantity_draws(data: IntegratedData, model: Model, points: Floats) -> Values:
    chunks = np.array_split(points, -(-points.shape[1] // CHUNK), axis=1)
    parts = [quantity_values(data, outcomes_of(model, chunk)) for chunk in chunks]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _slopes(values: Floats) -> Floats:
    """Along each column of the spread, from values at the points of `_nudged`."""
    half = values.shape[-1] // 2
    return (values[..., 1 : 1 + half] - values[..., 1 + half :]) / (2 * NUDGE)


def _nudged(fit: BestFit, spread: Floats) -> Outcomes:
    point = fit.mode.point
    return outcomes_of(fit.model, point[:, None] + NUDGE * np.c_[0 * point, spread, -spread])


def of_best_fit(data: IntegratedData, fit: BestFit, intervals: bool = True) -> Estimates:
    """What is positive gets its interval on the log scale, and a parameter's ends at its bounds."""
    parameters = fit.model.parameters
    priors = {
        data.quantities[slot]: parameters.listed[slot].prior for slot in parameters.free_slots
    }

    def summary(name: str, values: Floats) -> Floats:
        estimate, sd = values[..., 0], np.linalg.norm(_slopes(values), axis=-1)
        reach = np.multiply.outer([0, -Z_95, Z_95], sd * (sd > 1e-7 * np.abs(estimate)))
        prior = priors.get(name)
        if name.startswith("recruitment_anomaly") or (prior and prior.low <= 0):
            found = estimate + reach
        else:
            found = estimate * np.exp(np.clip(reach / np.maximum(estimate, 1e-300), -20, 20))
        return np.asarray(np.clip(found, prior.low, prior.high) if prior else found)

    spread = fit.spread() if intervals else np.zeros((parameters.size, 0))
    return Estimates.of(data, _nudged(fit, spread), summary)


def spanning_points(data: IntegratedData, fit: BestFit, estimates: Estimates) -> Floats:
    """The best fit, and points at the ends of the intervals that matter to a projection.

    Each lies in the direction that moves its quantity most cheaply, as far as that interval's end.
    """
    spread, point, bounds = fit.spread(), fit.mode.point[:, None], fit.model.parameters.bounds
    values, found = quantity_values(data, _nudged(fit, spread)), [point]
    for name in data.reference.basis, "msy_t", "spawning_biomass_t":
        if not (size := np.linalg.norm(slopes := _slopes(values[name]))):
            continue
        steps = Z_95 * np.outer(spread @ slopes / size, np.geomspace(0.02, 1.3, 32))
        for side, end in zip((-1, 1), estimates.quantities[name][1:], strict=True):
            tried = np.clip(point + side * steps, bounds.low[:, None], bounds.high[:, None])
            outcomes = outcomes_of(fit.model, tried)
            miss = np.abs(quantity_values(data, outcomes)[name] - end)
            miss[outcomes.short.any(axis=0) | np.isnan(miss)] = np.inf
            found.append(tried[:, [miss.argmin()]])
    return np.hstack(found)
