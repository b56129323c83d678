"""Stock status: its limit and target, and the fried egg's contours.

The draws are smoothed on log scales, sheared to undo their correlation, so no mass leaks below
zero and a thin slanting cloud stays thin. The density is then put back on the natural scales.
Each contour's level is set by the draws themselves, each judged without its own contribution, so
a region holds its share of fresh draws and not just of these. Smoothing spreads the
density outward, most of all upward on a log scale, so each outline is then drawn in to the draws'
convex hull.
"""

from dataclasses import dataclass

import contourpy
import numpy as np

from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.inference.sample import is_constant

SHARES = (0.99, 0.80, 0.10)  # rim, white, yolk
CELLS = 128
HULL_SIDES, HULL_MARGIN = 72, 0.01  # the margin is a share of the draws' range
MIN_DRAWS = 30  # effective ones
# Scott's bandwidth times these, in these proportions. The wide kernel smooths the sparse rim.
KERNELS = ((1.3, 0.75), (2.8, 0.25))


@dataclass(frozen=True)
class StatusRule:
    """Levels of the stock, as shares of unfished. By default, the Northern Territory's 40/10.

    A stock is overfished below `threshold`. Overfishing is a rate above the reference one, which
    holds the stock at `holds` or else gives MSY. With `closed_below`, the rate allowed falls from
    that at the threshold to nothing there.
    """

    threshold: float = 0.4
    closed_below: float | None = 0.1
    limit: float = 0.2
    target: float = 0.4
    holds: float | None = None

    def allowed_harvest_ratio(self, stock_ratio: Floats) -> Floats:
        if self.closed_below is None:
            return np.ones_like(stock_ratio)
        share = (stock_ratio - self.closed_below) / (self.threshold - self.closed_below)
        return np.clip(share, 0, 1)

    def overfished(self, stock_ratio: Floats) -> Flags:
        return stock_ratio < self.threshold

    def overfishing(self, stock_ratio: Floats, fishing_ratio: Floats) -> Flags:
        """Whether the rate is above the rule's, by more than the rounding of following it."""
        return fishing_ratio > self.allowed_harvest_ratio(stock_ratio) + 1e-9

    def zones(self, stock_ratio: Floats, fishing_ratio: Floats) -> dict[str, Flags]:
        low, hard = self.overfished(stock_ratio), self.overfishing(stock_ratio, fishing_ratio)
        return {"A": ~low & ~hard, "B": ~low & hard, "C": low & hard, "D": low & ~hard}


def shortest_interval(values: Floats, share: float) -> tuple[float, float]:
    ordered = np.sort(values)
    span = min(int(share * len(ordered)), len(ordered) - 1)
    first = int(np.argmin(ordered[span:] - ordered[: len(ordered) - span]))
    return float(ordered[first]), float(ordered[first + span])


def _axis(values: Floats, bandwidth: float) -> tuple[Floats, Floats]:
    """Cell centres that reach well past all but the rarest draws, and the bandwidth in cells."""
    low, high = np.quantile(values, [0.0005, 0.9995])
    width = bandwidth * np.clip(values, low, high).std()
    centres = np.linspace(low - 6 * width, high + 6 * width, CELLS)
    return centres, np.maximum(width / (centres[1] - centres[0]), 0.8)


def _blur(width: Floats) -> Floats:
    cells = np.arange(CELLS)
    return np.asarray(np.exp(-0.5 * ((cells[:, None] - cells) / width) ** 2) / width)


def _contours(log_x: Floats, log_y: Floats, copies: Integers) -> list[Floats]:
    slope = np.cov(log_x, log_y)[0, 1] / log_x.var(ddof=1)
    across = log_y - slope * log_x
    bandwidth = (len(copies) / copies.mean()) ** (-1 / 6)
    (u, u_width), (v, v_width) = _axis(log_x, bandwidth), _axis(across, bandwidth)
    i = np.rint((log_x - u[0]) / (u[1] - u[0])).clip(0, CELLS - 1).astype(int)
    j = np.rint((across - v[0]) / (v[1] - v[0])).clip(0, CELLS - 1).astype(int)
    counts = np.bincount(i * CELLS + j, minlength=CELLS**2).reshape(CELLS, CELLS)

    smooth, kernel_peak = np.zeros((CELLS, CELLS)), 0.0
    for scale, part in KERNELS:
        along_u, along_v = _blur(scale * u_width), _blur(scale * v_width)
        smooth += part * along_u @ counts @ along_v
        kernel_peak += part * along_u[0, 0] * along_v[0, 0]
    grid_x, grid_y = np.broadcast_to(u[:, None], smooth.shape), v + slope * u[:, None]
    area = grid_x + grid_y  # ln of a cell's area on the natural scales
    density = np.log(smooth + 1e-9 * kernel_peak) - area
    of_others = np.maximum(smooth[i, j] - kernel_peak * copies, 1e-3 * kernel_peak)
    at_draws = np.log(of_others) - area[i, j]
    density[[0, -1]] = density[:, [0, -1]] = at_draws.min() - 1  # so that every contour closes

    tracer = contourpy.contour_generator(grid_x, grid_y, density, line_type="ChunkCombinedNan")
    top = density.max() - 0.01
    contours = [tracer.lines(min(np.quantile(at_draws, 1 - share), top))[0][0] for share in SHARES]
    return [np.exp(np.asarray(lines, float)) for lines in contours]


def _within_hull(outlines: list[Floats], draws: Floats) -> list[Floats]:
    """The outlines, with each point outside the draws' hull moved in toward their middle."""
    middle, span = draws.mean(axis=0), np.ptp(draws, axis=0)
    turn = np.linspace(0, 2 * np.pi, HULL_SIDES, endpoint=False)
    directions = np.array([np.cos(turn), np.sin(turn)]) / span[:, None]
    reach = ((draws - middle) @ directions).max(axis=0) + HULL_MARGIN
    beyond = (((points - middle) @ directions / reach).max(axis=1) for points in outlines)
    pairs = zip(outlines, beyond, strict=True)
    return [middle + (points - middle) / np.maximum(times, 1)[:, None] for points, times in pairs]


def highest_density_regions(x: Floats, y: Floats) -> list[Floats]:
    """The closed outlines that hold each of SHARES, as (points, 2) with NaN between them.

    Where the draws have no breadth, as with no catch in the last year, a region is the two ends
    of a line instead. There are no regions if too few of the draws differ.
    """
    x, y = np.maximum(x, 1e-12), np.maximum(y, 1e-12)
    distinct, which, times = np.unique(x + 1j * y, return_inverse=True, return_counts=True)
    if len(x) / times[which].mean() < MIN_DRAWS or (is_constant(x) and is_constant(y)):
        return []
    if not (is_constant(x) or is_constant(y)):
        log_x, log_y = np.log(x), np.log(y)
        if abs(np.corrcoef(log_x, log_y)[0, 1]) < 1 - 1e-10:
            draws = np.column_stack([distinct.real, distinct.imag])
            return _within_hull(_contours(log_x, log_y, times[which]), draws)
    along = y if is_constant(x) else x
    intervals = (shortest_interval(along, share) for share in SHARES)
    ends = [[np.flatnonzero(along == end)[0] for end in interval] for interval in intervals]
    return [np.column_stack([x[pair], y[pair]]) for pair in ends]


# The stock ratios at and below which a rule closes a fishery, and from which it has its full rate.
Ramp = tuple[float, float] | None


def ramped(rate: Floats, stock_ratio: Floats, ramp: Ramp) -> Floats:
    return rate * np.interp(stock_ratio, ramp, (0, 1)) if ramp else rate
