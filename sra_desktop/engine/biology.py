"""Growth, selectivity and stock-recruitment, for every model."""

import math

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.jit import inline
from sra_desktop.engine.lanes import Lanes

_erfc = np.vectorize(math.erfc, otypes=[float])


def normal_cdf(z: Floats) -> Floats:
    """Phi(z), for the small arrays of a schedule; it saves importing scipy at start-up."""
    return np.asarray(0.5 * _erfc(-z / math.sqrt(2)))


def length_at_age(age: Floats, linf: float | Floats, k: float | Floats, t0: float) -> Floats:
    """von Bertalanffy: L = Linf (1 - exp(-K (a - t0)))."""
    return linf * -np.expm1(-k * (age - t0))


def age_at_length(length: float, linf: float, k: float, t0: float) -> float:
    """The inverse of `length_at_age`, for a length below Linf."""
    return t0 - math.log1p(-length / linf) / k


def weight_at_length_t(length_cm: Floats, weight_kg_at_100cm: float, exponent: float) -> Floats:
    """w = w100 (L / 100)^b, in tonnes."""
    return weight_kg_at_100cm * (length_cm / 100) ** exponent / 1000


def logistic(x: Floats, x50: float, x95: float) -> Floats:
    """The logistic curve through 50% at x50 and 95% at x95."""
    return np.asarray(np.exp(-np.logaddexp(0, -math.log(19) * (x - x50) / (x95 - x50))))


def share_longer_than(limit: float | Floats, mean_length: Floats, cv: float) -> Floats:
    """P(length > limit) when length is normal about its mean: Phi((L - limit) / (cv L))."""
    return normal_cdf((mean_length - limit) / (cv * mean_length))


@inline
def beverton_holt(egg_ratio: Lanes, compensation: Lanes) -> Lanes:
    """Recruits as a share of R0: CR e / (1 + (CR - 1) e)."""
    return compensation * egg_ratio / (1.0 + (compensation - 1.0) * egg_ratio)


@inline
def equilibrium_recruits(spawning_potential: Lanes, compensation: Lanes) -> Lanes:
    """Recruits as a share of R0 when eggs per recruit are this share of the unfished value."""
    return (compensation - 1.0 / spawning_potential) / (compensation - 1.0)
