"""A sheet's columns as numbers and years."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.cells import Remembered
from sra_desktop.datafile.numbers import UNSAVED, UNSAVED_CURE, to_number
from sra_desktop.datafile.years import is_year_heading, split_year, to_year, words
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.util.formatting import listed

Array = TypeVar("Array", Floats, Integers)
_OTHER_YEARS = ("año", "ano", "année", "annee", "anno", "jahr", "jaar", "år", "tahun")


def position_of(sheet: Sheet, *headings: str) -> int | None:
    """The column with one of these headings, whatever its capitals, punctuation and word order."""
    wanted = [sorted(words(heading)) for heading in headings]
    found = [i for i, heading in enumerate(sheet.header) if sorted(words(heading)) in wanted]
    if headings == ("year",):
        found = [i for i, heading in enumerate(sheet.header) if is_year_heading(heading)]
    if len(found) > 1:
        both = " and ".join(sheet.header[i] for i in found[:2])
        raise sheet.error(f"{both} could each be the {headings[0]}", "Rename or remove one.")
    return found[0] if found else None


def filled_rows(sheet: Sheet) -> list[int]:
    rows = sheet.cached("filled rows", lambda: [i for i, row in enumerate(sheet.rows) if any(row)])
    if not rows:
        raise sheet.error("the table has no rows of data", "Add them below the headings.")
    return rows


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def _refuse_unsaved(sheet: Sheet, position: int, row: int) -> None:
    if sheet.rows[row][position] == UNSAVED:
        problem = f"{sheet.header[position]} has formulas with no saved value"
        raise sheet.error(problem, UNSAVED_CURE, row)


def numbers(sheet: Sheet, position: int, rows: list[int] | None = None) -> Floats:
    """NaN where a value is missing. By default of the filled rows: then read-only, and kept."""
    if rows is None:
        return sheet.cached(
            ("numbers", position), lambda: _frozen(numbers(sheet, position, filled_rows(sheet)))
        )
    cells, reading = sheet.column(position), Remembered(to_number)
    values = [reading[cells[row]] for row in rows]
    if None in reading.values():
        row = rows[values.index(None)]
        _refuse_unsaved(sheet, position, row)
        problem = f"{sheet.header[position]} is {cells[row][:40]!r}, not a number"
        raise sheet.error(problem, "Correct it, or leave the cell empty if it is unknown.", row)
    return np.array(values, float)


def year_position(sheet: Sheet) -> int:
    position = position_of(sheet, "year")
    position = position_of(sheet, "date", "season") if position is None else position
    position = position_of(sheet, *_OTHER_YEARS) if position is None else position
    if position is None:
        problem = f"no column is headed year; there are {listed(filter(None, sheet.header), 12)}"
        raise sheet.error(problem, "Head the column of years with that word.")
    return position


def years(sheet: Sheet, rows: list[int] | None = None, position: int | None = None) -> Integers:
    """A split year is named by its end. By default of the filled rows, as for `numbers`."""
    if rows is None:
        return sheet.cached(
            ("years", position), lambda: _frozen(years(sheet, filled_rows(sheet), position))
        )
    position = year_position(sheet) if position is None else position
    cells, reading = sheet.column(position), Remembered(to_year)
    found = [reading[cells[row]] for row in rows]
    if None in reading.values():
        row = rows[found.index(None)]
        _refuse_unsaved(sheet, position, row)
        problem = f"{cells[row][:40]!r} is not a year" if cells[row] else "the year is missing"
        raise sheet.error(problem, "Write it like 1990, or 1989-90.", row)
    return np.array(found, np.int64)


def year_notices(sheet: Sheet, position: int | None = None) -> list[str]:
    """How the years were read, where that is not plain."""
    cells = dict.fromkeys(sheet.column(year_position(sheet) if position is None else position))
    notices = []
    if split := next((cell for cell in cells if split_year(cell)), None):
        notices.append(f"Split years are named by their end: {split} is {split_year(split)}.")
    if marked := [cell for cell in cells if to_year(cell) and not cell[-1].isdigit()]:
        notices.append(f"These years carry a remark, but are used as they are: {listed(marked)}.")
    return notices


def refuse_long_span(sheet: Sheet, time: Floats | Integers, rows: Sequence[int], most: int) -> None:
    """`time` is in years, for each of these rows. The one farthest from the rest is blamed."""
    if np.ptp(time) >= most:
        problem = f"the years span more than {most}, from {int(time.min())} to {int(time.max())}"
        farthest = rows[int(np.abs(time - np.median(time)).argmax())]
        raise sheet.error(problem, "Look for a mistyped year.", farthest)


def unused_notices(headings: Iterable[str]) -> list[str]:
    unused = list(filter(None, headings))
    if len(unused) > 30:
        return [f"The other {len(unused):,} columns are not used."]
    return [f"These columns are not used: {listed(unused, 12)}."] * bool(unused)
