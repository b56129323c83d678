"""Fitting the steering's regressions to a population of stocks."""

import math

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.sra.kernel import SURVIVAL
from sra_desktop.engine.sra.steering import (
    FEATURES,
    LOG_RECRUITMENT,
    ONE,
    PER_BIOMASS,
    PER_POTENTIAL,
    SIZE_FEATURES,
    Steering,
)
from sra_desktop.engine.sra.trials import Trials

# A feature that varies by less than this gets little gain. Its rounding errors would be steered by.
LEAST_SD, LEAST_SIZE_SD = 0.1, 0.02
NEEDIEST = 0.05  # the share of the stocks that the regressions weight most


def no_steering(trials: Trials) -> Steering:
    """The steering under which each innovation is the year's own standard normal."""
    stock, third = trials.stock, trials.priors[SURVIVAL].median
    survival = math.exp(-third) if stock.parameterisation.mortality else third
    potential_t = stock.ages.kept_weight_t.mean(axis=0)
    for a in reversed(range(len(potential_t) - 1)):
        later_t = potential_t[a + 1] * survival ** stock.ages.survival_power[a]
        potential_t[a] = max(potential_t[a], later_t)
    precision = np.bincount(stock.indices.year, stock.indices.precision[0], stock.history)
    years, index_share = stock.history - 1, precision / max(precision.sum(), 1e-300)
    gain, size_gain = np.zeros((years, FEATURES)), np.zeros(SIZE_FEATURES)
    return Steering(gain, np.ones(years), size_gain, potential_t, index_share)


def _slopes(
    features: Floats, response: Floats, weight: Floats, least_sd: Floats | float, ridge: float
) -> Floats:
    """Weighted least squares for each of a stack of responses, with a ridge on the correlations."""
    centred = features - (features @ weight)[..., None]
    weighted = centred * weight
    covariance = weighted @ centred.transpose(0, 2, 1)
    sd = np.sqrt(covariance.diagonal(0, 1, 2)) + least_sd
    correlation = covariance / sd[:, None] / sd[..., None] + ridge * np.eye(features.shape[1])
    scaled = np.linalg.solve(correlation, weighted @ response[..., None] / sd[..., None])
    return np.asarray(scaled[..., 0] / sd)


def _favouring_needy(features: Floats, weight: Floats) -> Floats:
    """Weights that favour the stocks whose recruitment is most impaired.

    Too little steering leaves those out of reach, while too much costs the others little.
    """
    order = np.argsort(features[:, LOG_RECRUITMENT].mean(axis=0), kind="stable")
    favoured = np.empty_like(weight)
    favoured[order] = weight[order] / (np.cumsum(weight[order]) + NEEDIEST)
    return np.asarray(favoured / favoured.sum())


def yearly_gains(features: Floats, normal: Floats, weight: Floats, ridge: float) -> Floats:
    """Each year's gains, for features by year, kind and stock, and z by year and stock."""
    least_sd, inverse = np.full(features.shape[:2], LEAST_SD), [PER_BIOMASS, PER_POTENTIAL]
    mean = features @ weight
    least_sd[:, inverse] *= mean[:, inverse]
    gain = _slopes(features, normal, _favouring_needy(features, weight), least_sd, ridge)
    gain[:, ONE] = 0
    gain[:, ONE] = normal @ weight - (gain * mean).sum(axis=1)
    return gain


def size_gains(
    features: Floats, others: Floats, size: Floats, weight: Floats, ridge: float
) -> Floats:
    """The gains of MSY's coordinate. What is linear in the `others` is left to the metric."""
    stacked = np.vstack([features, others])[None]
    return np.asarray(_slopes(stacked, size[None], weight, LEAST_SIZE_SD, ridge)[0, :SIZE_FEATURES])
