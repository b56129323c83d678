"""Functions that a tape has no instruction for, made of those that it has."""

import functools
import math

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.autodiff.tracing import Array

HALVINGS = 8
DEEPEST_TAIL = 46.0  # in logs; deeper ones would be subnormal in single precision, which is slow


def cos(angle: Array) -> Array:
    """The cosine of up to 50 radians, by a series for a small angle that is then doubled."""
    square, versine = np.square(angle * 0.5**HALVINGS), 0.0
    for n in range(10, 0, -2):
        versine = square / (n * (n - 1)) * (1 - versine)
    for _ in range(HALVINGS):
        versine = 2 * versine * (2 - versine)
    return 1 - versine


@functools.cache
def _mills_series() -> Floats:
    """Chebyshev coefficients of P(Z > z) / phi(z) / t, in 2 t - 1, where t = 3 / (3 + z)."""
    from scipy.special import erfcx

    def ratio(x: Array) -> Array:
        t = (x + 1) / 2
        return math.sqrt(math.pi / 2) * erfcx((3 / t - 3) / math.sqrt(2)) / t

    return np.asarray(np.polynomial.chebyshev.chebinterpolate(ratio, 22))


def normal_cdf_and_hazard(z: Array) -> tuple[Array, Array]:
    """Phi(z), and phi(z) / Phi(z), to about twelve digits."""
    t = 3 / (3 + np.maximum(z, -z))
    twice, later, latest = 4 * t - 2, 0.0, 0.0
    for coefficient in _mills_series()[:0:-1]:  # Clenshaw's recurrence
        later, latest = coefficient + twice * later - latest, later
    mills = t * (_mills_series()[0] + 0.5 * twice * later - latest)
    density = np.exp(np.maximum(-0.5 * z * z, -DEEPEST_TAIL)) / math.sqrt(2 * math.pi)
    tail, is_above = density * mills, z > 0
    return np.where(is_above, 1 - tail, tail), np.where(is_above, density / (1 - tail), 1 / mills)
