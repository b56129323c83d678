"""Age and length samples: counts by year and bin, from long tables, wide ones, or single fish."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile import shares
from sra_desktop.datafile.bin_labels import BinLabel, bin_label
from sra_desktop.datafile.columns import (
    filled_rows,
    numbers,
    position_of,
    refuse,
    year_notices,
    years,
)
from sra_desktop.datafile.numbers import to_number
from sra_desktop.datafile.stock_rows import species_positions, without_totals
from sra_desktop.datafile.years import is_year_heading, words
from sra_desktop.engine.arrays import Floats, Integers

Name = TypeVar("Name", int, str)  # a column's place, or a cell's text
MAX_BINS, BINS_FOR_SINGLE_FISH = 300, 40
_COUNT_HEADINGS = ("count", "counts", "n", "number", "frequency", "freq")
_HEADINGS = {"age": ("age", "age_years"), "length_cm": ("length_cm", "length")}
_OTHER_COLUMNS = {
    "remark",
    "remarks",
    "year",
    "age",
    "length",
    "fleet",
    "sex",
    "month",
    "date",
    "id",
    "weight",
    "region",
    "area",
}


@dataclass(frozen=True, eq=False)
class Counts:
    year: Integers
    bin: Floats  # ages, or the lower edges of lengths in cm
    count: Floats  # (years, bins)
    notices: tuple[str, ...]
    has_plus_group: bool = False  # the last bin is marked as holding all older or longer fish
    has_every_bin: bool = False  # they are named as ranges that meet, so a wide one is no gap

    @property
    def shares_of(self) -> int | None:
        """1 or 100, if these are shares that add up to it, and not fish."""
        return shares.whole_of(self.count.sum(axis=1)) if (self.count % 1).any() else None


@dataclass(frozen=True, eq=False)
class _Entries:
    """A table's cells, before those of one year and bin are added up."""

    year: Integers
    bin: Floats
    count: Floats
    is_plus: Floats  # 1 or 0
    labels: tuple[BinLabel, ...] = ()


def _amounts(sheet: Sheet, position: int, whole: bool = False) -> Floats:
    values = numbers(sheet, position)
    kind, bad = "number", values < 0
    if whole:
        kind, bad = "whole number", bad | (values % 1 > 0)
    problem = f"{sheet.header[position]} is not a {kind} of zero or more"
    refuse(sheet, bad, problem, "Correct it, or remove the row.")
    return values


def _numbered(labels: dict[Name, BinLabel], oldest: float = -1) -> dict[Name, BinLabel]:
    """The labels, with any plus group that has no number put after the oldest age that has."""
    after = max([oldest, *(label.low for label in labels.values() if label.low >= 0)]) + 1
    return {k: v if v.low >= 0 else replace(v, low=after) for k, v in labels.items()}


def _bin_columns(sheet: Sheet, measure: str) -> dict[int, BinLabel]:
    labels = ((i, bin_label(heading, measure)) for i, heading in enumerate(sheet.header))
    return _numbered({i: label for i, label in labels if label})


def _wide(sheet: Sheet, measure: str) -> _Entries:
    """The entries of a table with a column for each bin. An empty cell is no fish."""
    bins = _bin_columns(sheet, measure)
    if len(bins) < 2:
        cure = f"Head the columns year, {measure} and count, or give a column for each bin."
        raise sheet.error(f"no column is headed {measure}", cure)
    for i, heading in enumerate(sheet.header):
        if i not in bins and any(map(str.isdigit, heading)):
            raise sheet.error(
                f"{heading} is not a bin that can be read", "Head it with its lower edge."
            )
    counts = np.nan_to_num([_amounts(sheet, position) for position in bins])
    low, is_plus = np.repeat([(b.low, b.is_plus) for b in bins.values()], counts.shape[1], 0).T
    year = np.tile(years(sheet), len(bins))
    return _Entries(year, low, counts.ravel(), is_plus, tuple(bins.values()))


def _single_fish(sheet: Sheet, measure: str, values: Floats, notices: list[str]) -> Floats:
    """The bins of single fish. A column that might be a count under another name is refused."""
    for heading in sheet.header:
        heading_words = set(words(heading))
        known = is_year_heading(heading) or (
            _OTHER_COLUMNS & heading_words and heading_words.isdisjoint(_COUNT_HEADINGS)
        )
        if heading and not known:
            cure = "Head it count if it counts fish, and otherwise remove it."
            raise sheet.error(f"there is no count column, but there is {heading}", cure)
    notices.append("With no count column, each row of the samples is one fish.")
    if measure == "age" or np.isnan(values).all():
        return values
    width = max(1, math.ceil((np.nanmax(values) - np.nanmin(values)) / BINS_FOR_SINGLE_FISH))
    notices.append(f"Their lengths are grouped into bins of {width} cm.")
    return np.asarray(np.floor(values / width) * width)


def _measure_position(sheet: Sheet, measure: str) -> tuple[int | None, bool]:
    """The column of a long table's ages or lengths, and whether it is in mm."""
    position = position_of(sheet, *_HEADINGS[measure])
    if position is not None or measure == "age":
        return position, False
    return position_of(sheet, "length_mm"), True


def _measures(
    sheet: Sheet, position: int, measure: str
) -> tuple[Floats, Floats, tuple[BinLabel, ...]]:
    """A column's ages or lengths, whether each is a plus group, and its labels, such as 6+."""
    cells = sheet.column(position)
    plain = {cell: to_number(cell) for cell in set(cells)}
    named = {cell: bin_label(cell, measure) for cell, value in plain.items() if value is None}
    oldest = max((value for value in plain.values() if value and value > 0), default=0)
    labels = _numbered({cell: label for cell, label in named.items() if label}, oldest)
    if not labels:
        values = _amounts(sheet, position, whole=measure == "age")
        return values, np.zeros(len(values)), ()
    rows, edges = filled_rows(sheet), {cell: repr(label.low) for cell, label in labels.items()}
    alone = replace(
        sheet.part(rows),
        header=(sheet.header[position], "row"),
        rows=tuple((edges.get(cells[row], cells[row]), "filled") for row in rows),
    )
    is_plus = [cells[row] in labels and labels[cells[row]].is_plus for row in rows]
    return _amounts(alone, 0, measure == "age"), np.array(is_plus, float), tuple(labels.values())


def _count_position(sheet: Sheet) -> int | None:
    counted = position_of(sheet, *_COUNT_HEADINGS)
    return shares.share_position(sheet) if counted is None else counted


def lists_single_fish(sheet: Sheet) -> bool:
    return _count_position(sheet) is None and position_of(sheet, *_HEADINGS["age"]) is not None


def _long(sheet: Sheet, measure: str, notices: list[str]) -> _Entries | None:
    position, in_mm = _measure_position(sheet, measure)
    if position is None:
        return None
    values, is_plus, labels = _measures(sheet, position, measure)
    if in_mm and not any(cell.lower().endswith("mm") for cell in set(sheet.column(position))):
        values, labels = values / 10, tuple(BinLabel(b.low / 10, b.high / 10) for b in labels)
        notices.append("Lengths are converted from mm to cm.")
    if (counted := _count_position(sheet)) is not None:
        return _Entries(years(sheet), values, _amounts(sheet, counted), is_plus, labels)
    values = _single_fish(sheet, measure, values, notices)
    return _Entries(years(sheet), values, np.ones(len(values)), is_plus)


def in_fish(sheet: Sheet, measure: str) -> Sheet:
    """The table with any shares scaled to the sample sizes that it gives."""
    if _measure_position(sheet, measure)[0] is None:
        choices = [list(_bin_columns(sheet, measure))]
    else:
        columns = shares.share_position(sheet), position_of(sheet, *_COUNT_HEADINGS)
        choices = [[position] for position in columns if position is not None]
    scaled = (shares.in_fish(sheet, measure, amounts) for amounts in choices if amounts)
    return next(filter(None, scaled), sheet)


def _without_subtotals(entries: _Entries, notices: list[str]) -> _Entries:
    """The entries less any such as 3+ that is only the sum of the ages beside it."""
    count, is_plus = entries.count.copy(), entries.is_plus > 0
    for low in np.unique(entries.bin[is_plus])[::-1]:
        in_group = is_plus & (entries.bin == low)
        spanned = np.nansum(count[(entries.bin >= low) & ~in_group])
        if spanned and math.isclose(
            np.nansum(count[in_group]), spanned, rel_tol=shares.ROUNDING / 3
        ):
            notices.append(f"{low:g}+ is the sum of other bins, and is left out of the samples.")
            count[in_group], is_plus[in_group] = 0, False
    return replace(entries, count=count, is_plus=is_plus.astype(float))


def _bins_meet(labels: tuple[BinLabel, ...], bins: Floats) -> bool:
    """Whether each range meets the next bin, as both 30-34 and 30-35 meet 35."""
    high = {label.low: label.high for label in labels}
    pairs = itertools.pairwise(bins.tolist())
    return bool(labels) and all(high.get(low, math.nan) + 1 >= above for low, above in pairs)


def _of_one_stock_without_totals(sheet: Sheet, notices: list[str]) -> Sheet:
    sheet = without_totals(sheet)
    for position in species_positions(sheet):
        if len({cell.lower() for cell in set(sheet.column(position))} - {""}) > 1:
            problem = f"it holds more than one {sheet.header[position].lower()}"
            raise sheet.error(problem, "Keep the rows of one.")
    totals = {"total", "all", "both", "combined"}
    named = {
        cell
        for i in range(len(sheet.header))
        for cell in set(sheet.column(i))
        if cell.lower() in totals
    }
    kept = [i for i, row in enumerate(sheet.rows) if named.isdisjoint(row)] if named else []
    if not kept:  # there are no totals, or nothing else
        return sheet
    notices.append("Rows of totals are left out of the samples.")
    return sheet.part(kept)


def read_counts(sheet: Sheet, measure: str) -> Counts:
    """The counts of "age" or "length_cm". Rows of the same year and bin, as from fleets, add up.

    Where samples have different plus groups, all are pooled from the lowest.
    """
    notices = year_notices(without_totals(sheet))
    sheet = in_fish(_of_one_stock_without_totals(sheet, notices), measure)
    notices = [*sheet.notices, *notices]
    entries = _without_subtotals(_long(sheet, measure, notices) or _wide(sheet, measure), notices)
    plus = float(entries.bin[entries.is_plus > 0].min(initial=np.inf))
    if (entries.count[entries.bin > plus] > 0).any():
        notices.append(f"Some samples end at {plus:g}+, so all are pooled from there.")
    year, values, count = entries.year, np.minimum(entries.bin, plus), entries.count
    known = ~np.isnan(values + count)
    if not known.any():
        raise sheet.error(f"no row has both its {measure} and its count", "Fill them in.")
    if not known.all():
        notices.append(
            f"{np.count_nonzero(~known):,} rows of the samples lack a value, and are left out."
        )
    sampled, by_year = np.unique(year[known], return_inverse=True)
    bins, by_bin = np.unique(values[known], return_inverse=True)
    if len(bins) > MAX_BINS:
        problem = f"there are {len(bins)} different values of {measure}, over {MAX_BINS}"
        raise sheet.error(problem, "Group them into wider bins.")
    table = np.zeros((len(sampled), len(bins)))
    np.add.at(table, (by_year, by_bin), count[known])
    marked, meet = bool(bins[-1] == plus), _bins_meet(entries.labels, bins)
    return Counts(sampled, bins, table, tuple(notices), marked, meet)
