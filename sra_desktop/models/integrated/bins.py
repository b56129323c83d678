"""The model's length bins, and how the samples' bins fall on them.

Lengths are handled in whole hundredths of a millimetre, so that edges can be compared exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.util.errors import InputError

PER_CM = 1000
BINS_TO_OLD_LENGTH, MAX_BINS = 45, 400


def _whole(length_cm: Floats | float) -> Integers:
    return np.asarray(np.round(np.asarray(length_cm) * PER_CM).astype(np.int64))


@dataclass(frozen=True, eq=False)
class SampledBins:
    sheet: Sheet
    name: str
    edge_cm: Floats  # the lower ones, in order

    @property
    def step(self) -> int:
        """The widest spacing that every edge lies on; zero if there is one edge."""
        return int(np.gcd.reduce(np.diff(_whole(self.edge_cm))))


@dataclass(frozen=True)
class Grid:
    origin: int  # the first edge, at or below zero
    width: int
    count: int

    @property
    def edge_cm(self) -> Floats:
        return np.maximum(self.origin + self.width * np.arange(self.count + 1), 0) / PER_CM

    def bin_of(self, length_cm: Floats | float) -> Integers:
        return np.minimum((_whole(length_cm) - self.origin) // self.width, self.count - 1)

    def matches(self, bins: SampledBins) -> bool:
        """Whether each of those bins' edges is an edge of these."""
        return not ((_whole(bins.edge_cm) - self.origin) % self.width).any()

    def holds(self, bins: SampledBins) -> bool:
        """Whether each of those bins is some of these, or lies inside one."""
        step, offset = bins.step, int(_whole(bins.edge_cm[0])) - self.origin
        return self.matches(bins) or (step > 0 and not self.width % step and not offset % step)


def _grid(width: int, through: int, top_cm: float) -> Grid:
    origin = -(-through % width)
    return Grid(origin, width, int((_whole(top_cm) - origin) // width + 1))


def _widths(sampled: Sequence[SampledBins], wanted: int) -> list[int]:
    """The bin widths that may suit the samples, the best first."""
    edges = (
        _whole(np.concatenate([bins.edge_cm for bins in sampled])) if sampled else np.zeros(0, int)
    )
    if not (step := int(np.gcd.reduce(edges - edges[:1]))):
        round_widths = [m * 10**power for power in range(6) for m in (1, 2, 5)]
        return [max(width for width in round_widths if width <= max(wanted, 1))]
    if step > 1.25 * wanted:
        parts = round(step / wanted + 0.3)
        return [step // n for n in range(parts, 4 * parts) if not step % n] + [step]
    return [step * times for times in range(max(round(wanted / step), 1), 0, -1)]


def grid_for(
    sampled: Sequence[SampledBins], width_cm: float | None, old_cm: float, top_cm: float
) -> Grid:
    """The model's bins: the best grid up to `top_cm` in which every sample's bins nest."""
    top_cm = max([top_cm, *(float(bins.edge_cm[-1]) for bins in sampled)])
    if width_cm:
        grids = [_grid(int(_whole(width_cm)), 0, top_cm)]
        if not 10 <= grids[0].count <= MAX_BINS:
            problem = f"it gives {grids[0].count} bins, and there must be from 10 to {MAX_BINS}"
            raise InputError(
                problem, "Change it, or leave it out.", key=("biology", "length_bin_cm")
            )
    else:
        coarsest = max(sampled, key=lambda bins: bins.step, default=None)
        through = int(_whole(coarsest.edge_cm[0])) if coarsest else 0
        widths = _widths(sampled, int(_whole(old_cm / BINS_TO_OLD_LENGTH)))
        grids = [_grid(width, through, top_cm) for width in widths]
    for grid in grids:
        if grid.count <= MAX_BINS and all(map(grid.holds, sampled)):
            return grid
    misaligned = next((bins for bins in sampled if not grids[0].holds(bins)), sampled[0])
    edge = next(
        (e for e in misaligned.edge_cm if (_whole(e) - grids[0].origin) % grids[0].width), 0
    )
    problem = (
        f"the bin at {edge:g} cm in the {misaligned.name} cuts across the model's bins of "
        f"{grids[0].width / PER_CM:g} cm"
    )
    cure = "Regroup the samples" + (
        ", or change or remove biology.length_bin_cm." if width_cm else "."
    )
    raise misaligned.sheet.error(problem, cure)
