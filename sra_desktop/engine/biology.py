"""Growth, selectivity and stock-recruitment, for every model.

A function marked `shared` takes NumPy or traced arrays in Python, and Lanes in a kernel.
"""

import math
from typing import Any

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.jit import shared
from sra_desktop.engine.simd.lane_math import exp, maximum
from sra_desktop.engine.simd.lanes import Values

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


def length_between(age: Floats, k: Any, young: tuple[Any, Any], old: tuple[Any, Any]) -> Any:
    """von Bertalanffy through two points, each an age and a length (Schnute's form)."""
    grown = (1.0 - exp(k * (young[0] - age))) / (1.0 - exp(k * (young[0] - old[0])))
    return young[1] + (old[1] - young[1]) * grown


def weight_at_length_t(length_cm: Floats, weight_kg_at_100cm: float, exponent: float) -> Floats:
    """w = w100 (L / 100)^b, in tonnes."""
    return weight_kg_at_100cm * (length_cm / 100) ** exponent / 1000


def share_longer_than(limit: float | Floats, mean_length: Floats, cv: float) -> Floats:
    """P(length > limit) when length is normal about its mean: Phi((L - limit) / (cv L))."""
    return normal_cdf((mean_length - limit) / (cv * mean_length))


@shared
def logistic(x: Values, x50: Any, x95: Any) -> Values:
    """The logistic curve through 50% at x50 and 95% at x95."""
    return 1.0 / (1.0 + exp(math.log(19) * (x50 - x) / (x95 - x50)))


@shared
def dome(x: Values, x50: Any, x95: Any, fall: Any) -> Values:
    """Two half-normal curves that meet at a peak of 1.

    It rises through 50% at x50 and 95% at x95, and is back at 50% `fall` beyond its peak.
    """
    rise = (x95 - x50) / (1.0 - math.sqrt(math.log(0.95) / math.log(0.5)))
    before, after = maximum(x50 + rise - x, 0.0) / rise, maximum(x - x50 - rise, 0.0) / fall
    return exp(math.log(0.5) * (before * before + after * after))


@shared
def gillnet_selectivity(length: Values, mesh: Any, mode: Any, variance: Any) -> Values:
    """A normal curve that peaks at mode x mesh, with a variance of variance x mesh^2."""
    distance = length / mesh - mode
    return exp(-0.5 * distance * distance / variance)


@shared
def compensation_of(steepness: Values) -> Values:
    """CR = 4 h / (1 - h), kept finite at a steepness of 1."""
    return 4.0 * steepness / maximum(1.0 - steepness, 1e-9)


def steepness_of(compensation: Values) -> Values:
    """h = CR / (4 + CR)."""
    return compensation / (4 + compensation)


@shared
def beverton_holt(egg_ratio: Values, compensation: Values) -> Values:
    """Recruits as a share of R0: CR e / (1 + (CR - 1) e)."""
    return compensation * egg_ratio / (1.0 + (compensation - 1.0) * egg_ratio)


@shared
def equilibrium_recruits(spawning_potential: Values, compensation: Values) -> Values:
    """Recruits as a share of R0 when eggs per recruit are this share of the unfished value."""
    return (compensation - 1.0 / spawning_potential) / (compensation - 1.0)


def paired_equilibrium_recruits(spawning_potential: Any, compensation: Any) -> Any:
    """Recruits as a share of R0 when eggs go as males x females, and so as recruits squared.

    It is the stable root of (CR - 1) p r^2 - CR p r + 1 = 0. With no root the stock collapses.
    """
    discriminant = compensation * compensation - 4.0 * (compensation - 1.0) / spawning_potential
    stable = (compensation + np.sqrt(maximum(discriminant, 1e-30))) / (2.0 * (compensation - 1.0))
    return np.where(discriminant > 0.0, stable, 0.0)
