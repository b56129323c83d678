"""Samples as a clean table, for handing them from one model to another."""

from itertools import pairwise

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.samples import Counts
from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.engine.arrays import Floats


def bin_headings(bins: Floats, ends_in_plus: bool, as_ranges: bool = False) -> list[str]:
    """The bins' headings: their lower edges, or ranges, which tell a wide bin from a gap."""
    headings = [f"{low:g}" for low in bins]
    if as_ranges:
        headings[:-1] = [f"{low:g}-{high:g}" for low, high in pairwise(bins)]
    if ends_in_plus:
        headings[-1] += "+"
    return headings


def sheet_of_counts(name: str, counts: Counts) -> Sheet:
    """A row for each year, and a column for each bin."""
    headings = bin_headings(counts.bin, counts.has_plus_group, counts.has_every_bin)
    return sheet_of_columns(
        name, {"year": counts.year} | dict(zip(headings, counts.count.T, strict=True))
    )
