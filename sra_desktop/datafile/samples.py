"""Age and length samples: counts by year and bin, from long tables, wide ones, or single fish."""

import math
import re
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.columns import filled_rows, numbers, position_of, year_notices, years
from sra_desktop.datafile.years import is_year_heading, words
from sra_desktop.engine.arrays import Floats, Integers

MOST_BINS, BINS_FOR_SINGLE_FISH = 300, 40
_COUNT_HEADINGS = ("count", "counts", "n", "number", "frequency", "freq")
_HEADINGS = {"age": ("age", "age_years"), "length_cm": ("length_cm", "length")}
_BIN_HEADINGS = {
    "age": re.compile(r"(?i)(?:age|a)?[ _]?(\d+) ?(?:\+|plus)?"),
    "length_cm": re.compile(
        r"(?i)(?:length|len|l|>=?)?[ _]?(\d+(?:\.\d+)?)(?: ?- ?[\d.]+)? ?(?:cm)?\+?"
    ),
}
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


def _amounts(sheet: Sheet, position: int, whole: bool = False) -> Floats:
    values = numbers(sheet, position)
    if (bad := (values < 0) | (whole & (values % 1 > 0))).any():
        problem = f"{sheet.header[position]} is not a {'whole ' * whole}number of zero or more"
        raise sheet.error(
            problem, "Correct it, or remove the row.", filled_rows(sheet)[int(bad.argmax())]
        )
    return values


def _wide(sheet: Sheet, measure: str) -> tuple[Integers, Floats, Floats]:
    """A column for each bin. An empty cell is no fish."""
    bins = {
        i: float(m[1])
        for i, heading in enumerate(sheet.header)
        if (m := _BIN_HEADINGS[measure].fullmatch(heading))
    }
    if len(bins) < 2:
        cure = f"Head the columns year, {measure} and count, or give a column for each bin."
        raise sheet.error(f"no column is headed {measure}", cure)
    for i, heading in enumerate(sheet.header):
        if i not in bins and any(map(str.isdigit, heading)):
            raise sheet.error(
                f"{heading} is not a bin that can be read", "Head it with its lower edge."
            )
    counts = np.nan_to_num([_amounts(sheet, position) for position in bins])
    return (
        np.tile(years(sheet), len(bins)),
        np.repeat(list(bins.values()), counts.shape[1]),
        counts.ravel(),
    )


def _single_fish(sheet: Sheet, measure: str, values: Floats, notices: list[str]) -> Floats:
    """Their bins. A column that might be a count under another name must not be passed over."""
    for heading in sheet.header:
        found = set(words(heading))
        known = is_year_heading(heading) or (
            _OTHER_COLUMNS & found and found.isdisjoint(_COUNT_HEADINGS)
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


def _long(sheet: Sheet, measure: str, notices: list[str]) -> tuple[Integers, Floats, Floats] | None:
    position = position_of(sheet, *_HEADINGS[measure])
    in_mm = position_of(sheet, "length_mm") if measure == "length_cm" and position is None else None
    values: Floats
    if in_mm is not None:
        values = _amounts(sheet, in_mm) / 10
        notices.append("Lengths are converted from mm to cm.")
    elif position is not None:
        values = _amounts(sheet, position, whole=measure == "age")
    else:
        return None
    counted = position_of(sheet, *_COUNT_HEADINGS)
    if counted is None:
        return years(sheet), _single_fish(sheet, measure, values, notices), np.ones(len(values))
    return years(sheet), values, _amounts(sheet, counted)


def _of_one_stock_without_totals(sheet: Sheet, notices: list[str]) -> Sheet:
    for name in "species", "stock":
        position = position_of(sheet, name)
        if position is not None and len(set(sheet.column(position)) - {""}) > 1:
            raise sheet.error(f"it holds more than one {name}", "Keep the rows of one.")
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
    """`measure` is "age" or "length_cm". Rows of the same year and bin, as from fleets, add up."""
    notices = [*sheet.notices, *year_notices(sheet)]
    sheet = _of_one_stock_without_totals(sheet, notices)
    year, values, count = _long(sheet, measure, notices) or _wide(sheet, measure)
    known = ~np.isnan(values + count)
    if not known.any():
        raise sheet.error(f"no row has both its {measure} and its count", "Fill them in.")
    if not known.all():
        notices.append(
            f"{np.count_nonzero(~known):,} rows of the samples lack a value, and are left out."
        )
    sampled, by_year = np.unique(year[known], return_inverse=True)
    bins, by_bin = np.unique(values[known], return_inverse=True)
    if len(bins) > MOST_BINS:
        problem = f"there are {len(bins)} different values of {measure}, over {MOST_BINS}"
        raise sheet.error(problem, "Group them into wider bins.")
    table = np.zeros((len(sampled), len(bins)))
    np.add.at(table, (by_year, by_bin), count[known])
    return Counts(sampled, bins, table, tuple(notices))
