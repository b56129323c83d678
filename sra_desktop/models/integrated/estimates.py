"""The integrated model's outputs, and the points that carry a best fit's intervals forward."""

import math

import numpy as np

from sra_desktop.assessment.estimates import Estimates, Output, joined, series_key
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.laplace import Z_95
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.integrated.fit import BestFit
from sra_desktop.engine.integrated.model import Model
from sra_desktop.engine.integrated.outcomes import Outcomes, outcomes_of
from sra_desktop.models.integrated.inputs import IntegratedData
from sra_desktop.models.integrated.quantities import quantity_values, series_values

CHUNK = 512  # draws at a time, to bound the memory


def outputs_of(data: IntegratedData, outcomes: Outcomes) -> dict[str, Output]:
    """The quantities, series and fitted indices. A parameter's interval ends at its bounds."""
    parameters, outputs = outcomes.model.parameters, {}
    priors = {
        data.quantities[slot]: parameters.listed[slot].prior for slot in parameters.free_slots
    }
    for name, values in quantity_values(data, outcomes).items():
        prior = priors.get(name)
        limits = (prior.low, prior.high) if prior else (-math.inf, math.inf)
        outputs[name] = Output(values, None, not prior or prior.low > 0, limits)
    for name, values in series_values(data, outcomes).items():
        positive = not name.startswith("recruitment_anomaly")
        outputs[series_key(name)] = Output(values, data.history.year, positive)
    return outputs | {f"fit_{r}_{s}": Output(outcomes.fitted(r, s)) for r, s, _ in data.series()}


def quantity_draws(
    data: IntegratedData, model: Model, points: Floats, workers: Workers
) -> dict[str, Output]:
    """The quantities alone, at any number of points."""
    chunks = np.array_split(points, -(-points.shape[1] // CHUNK), axis=1)
    parts = workers.each(lambda chunk: quantity_values(data, outcomes_of(model, chunk)), chunks)
    return joined([{name: Output(values) for name, values in part.items()} for part in parts])


def spanning_points(data: IntegratedData, fit: BestFit, estimates: Estimates) -> Floats:
    """The best fit, and points at the ends of the intervals that matter to a projection.

    Each lies in the direction that moves its quantity most cheaply, as far as that interval's end.
    """
    laplace, point = fit.laplace, fit.mode.point[:, None]
    values, points = quantity_values(data, outcomes_of(fit.model, laplace.nudged)), [point]
    for name in data.reference.basis, "msy_t", "spawning_biomass_t":
        if not (sd := np.linalg.norm(slopes := laplace.slopes(values[name]))):
            continue
        steps = Z_95 * np.outer(laplace.axes @ slopes / sd, np.geomspace(0.02, 1.3, 32))
        for side, end in (-1, estimates.quantities[name].low), (1, estimates.quantities[name].high):
            tried = laplace.bounds.clip(point + side * steps)
            outcomes = outcomes_of(fit.model, tried)
            gap = np.abs(quantity_values(data, outcomes)[name] - end)
            gap[outcomes.crashed.any(axis=0) | np.isnan(gap)] = np.inf
            points.append(tried[:, [gap.argmin()]])
    return np.hstack(points)
