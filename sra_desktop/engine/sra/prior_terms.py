"""A leading parameter's prior, as kernels work it out from `Prior.as_row`."""

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.jit import inline
from sra_desktop.engine.simd.lane_math import exp, log
from sra_desktop.engine.simd.lanes import Lanes


@inline
def from_free(prior: Floats, free: Lanes) -> tuple[Lanes, Lanes]:
    """Map the real line on to a prior's range: the value, and ln d value / d free + constant."""
    odds_against = exp(-free)
    share = 1.0 / (1.0 + odds_against)
    return prior[0] + (prior[1] - prior[0]) * share, 2.0 * log(share) - free


@inline
def log_density(prior: Floats, value: Lanes) -> Lanes:
    """The log density inside the prior's range, up to a constant."""
    if prior[4]:
        distance = log(value) - prior[2]
        return -0.5 * prior[3] * distance * distance - log(value)
    distance = value - prior[2]
    return -0.5 * prior[3] * distance * distance
