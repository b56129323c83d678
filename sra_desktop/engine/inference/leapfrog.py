"""The two halves of a leapfrog step, for the kernel in which a model follows its gradient."""

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.jit import inline, routine
from sra_desktop.engine.simd.lane_arrays import LaneArray
from sra_desktop.engine.simd.lanes import Lanes, full


@routine
def drift(covariance: Floats, momentum: LaneArray, step: Lanes, point: LaneArray) -> None:
    """point += step x covariance . momentum. Four rows at a time keep the processor busy."""
    size = len(covariance)
    for i in range(0, size - 3, 4):
        first = second = third = fourth = full(step, 0.0)
        for j in range(size):
            first += covariance[i, j] * momentum[j]
            second += covariance[i + 1, j] * momentum[j]
            third += covariance[i + 2, j] * momentum[j]
            fourth += covariance[i + 3, j] * momentum[j]
        point[i] += step * first
        point[i + 1] += step * second
        point[i + 2] += step * third
        point[i + 3] += step * fourth
    for i in range(size - size % 4, size):
        for j in range(size):
            point[i] += step * covariance[i, j] * momentum[j]


@inline
def kick(gradient: LaneArray, step: Lanes, momentum: LaneArray) -> None:
    for i in range(momentum.shape[0]):
        momentum[i] += step * gradient[i]
