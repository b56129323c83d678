"""The cells that the GLM gives an effect, and how they add up to years."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.datafile.dated import month_name
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.models.tools.standardisation.inputs import GlmData
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import listed


@dataclass(frozen=True, eq=False)
class Cells:
    year: Integers
    part: Integers  # the month from 0, the region's level, or 0
    regions: tuple[str, ...]
    monthly: bool

    @classmethod
    def at(cls, data: GlmData, rows: Integers) -> "Cells":
        year, *rest = (source.values[rows].astype(np.int64) for source in data.index)
        monthly = bool(rest) and not data.regions
        return cls(year, rest[0] if rest else 0 * year, tuple(data.regions), monthly)

    @property
    def step(self) -> Integers:
        return 12 * self.year + self.part

    def _name(self, year: int, part: int) -> str:
        if self.regions:
            return f"{self.regions[part]} in {year}"
        return month_name(12 * year + part) if self.monthly else str(year)

    def names(self, which: Flags) -> str:
        pairs = sorted(set(zip(self.year[which].tolist(), self.part[which].tolist(), strict=True)))
        return listed(self._name(*pair) for pair in pairs)


@dataclass(frozen=True, eq=False)
class Periods:
    when: Integers  # years, or for months 12 year + month
    weights: Floats  # by period and cell
    monthly: bool = False


def years_of(data: GlmData, cells: Cells, empty: Cells) -> tuple[Periods | None, list[str]]:
    """The years that can be compared, if there are two, and notices of those that cannot.

    A year needs every region that has a weight, or every month that is fished in most years. An
    `empty` cell was fished with no catch, and adds nothing to its year.
    """
    all_years = data.index[0].values[data.kept]
    span = np.arange(int(all_years.min()), int(all_years.max()) + 1)
    sampled = np.zeros((len(span), 12 if cells.monthly else len(cells.regions) or 1), bool)
    for some in cells, empty:
        sampled[some.year - span[0], some.part] = True
    fished = sampled.sum(axis=1) > 0
    weight = np.array(list(data.regions.values()) or 1.0 * (sampled[fished].mean(axis=0) > 0.5))
    lacking = ~sampled & (weight > 0) & fished[:, None]
    weights = (span[:, None] == cells.year) * weight[cells.part]
    complete = ~lacking.any(axis=1) & weights.any(axis=1)
    notices = []
    if not fished.all():
        notices.append(f"There is no index for {listed(span[~fished])}, for want of usable rows.")
    if len(empty.year):
        notices.append(
            f"Every catch is zero in {empty.names(empty.year > 0)}. A log scale cannot show that, "
            f"so it has no index of its own, though the stock may be at its lowest there."
        )
    if lacking.any():
        year, part = np.nonzero(lacking)
        gaps = Cells(span[year], part, cells.regions, cells.monthly).names(year >= 0)
        notices.append(f"Nothing was fished in {gaps}, so those years have no annual index.")
    if complete.sum() >= 2:
        return Periods(span[complete], weights[complete]), notices
    if not cells.monthly or len(cells.year) < 2:
        cure = (
            "Merge regions, or give the thin ones a weight of 0." if cells.regions else "Add rows."
        )
        problem = "fewer than two years can be given an index"
        raise InputError(problem, " ".join([*notices, cure]), key=("glm", "index"))
    return None, notices


def months_of(cells: Cells) -> Periods:
    return Periods(cells.step, np.eye(len(cells.year)), monthly=True)
