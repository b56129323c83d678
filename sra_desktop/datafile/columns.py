"""A sheet's columns as numbers and years."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.headings import places_named
from sra_desktop.datafile.numbers import UNSAVED, UNSAVED_CURE, to_number
from sra_desktop.datafile.years import is_year_heading, split_year, to_year, words
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import listed

Array = TypeVar("Array", Floats, Integers)
_CORRECT_OR_EMPTY = "Correct it, or leave the cell empty if it is unknown."
_OTHER_YEARS = ("año", "ano", "année", "annee", "anno", "jahr", "jaar", "år", "tahun")


def position_of(sheet: Sheet, *headings: str) -> int | None:
    """The column with one of these headings, whatever its capitals, punctuation and word order."""
    wanted = [sorted(words(heading)) for heading in headings]
    positions = [i for i, heading in enumerate(sheet.header) if sorted(words(heading)) in wanted]
    if headings == ("year",):
        positions = [i for i, heading in enumerate(sheet.header) if is_year_heading(heading)]
    if len(positions) > 1:
        both = " and ".join(sheet.header[i] for i in positions[:2])
        raise sheet.error(f"{both} could each be the {headings[0]}", "Rename or remove one.")
    return positions[0] if positions else None


def named_position(sheet: Sheet, heading: str) -> int | None:
    """The column that a setting names: exactly, by its words, or by one row of a joined heading."""
    heading = heading.strip()
    if heading and sheet.header.count(heading) == 1:
        return sheet.header.index(heading)
    if words(heading) and (position := position_of(sheet, heading)) is not None:
        return position
    joined = places_named(sheet.header, heading)
    return joined[0] if len(joined) == 1 else None


def filled_rows(sheet: Sheet) -> list[int]:
    rows = sheet.cached("filled rows", lambda: [i for i, row in enumerate(sheet.rows) if any(row)])
    if not rows:
        raise sheet.error("the table has no rows of data", "Add them below the headings.")
    return rows


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def refuse(sheet: Sheet, bad: Flags, problem: str, cure: str) -> None:
    """Raise at the first of the filled rows that is bad."""
    if bad.any():
        raise sheet.error(problem, cure, filled_rows(sheet)[bad.argmax()])


def by_cell(
    sheet: Sheet, position: int, read: Callable[[str], float], rows: Sequence[int] | None = None
) -> Floats:
    """A column's values in these rows, by default the filled ones. Each distinct cell is read once.

    `read` raises InputError for a bad cell, and its row is added here.
    """
    cells: Sequence[str] = sheet.column(position)
    if rows is not None or len(filled_rows(sheet)) < len(cells):
        rows = filled_rows(sheet) if rows is None else rows
        cells = [cells[row] for row in rows]
    values = {}
    for cell in dict.fromkeys(cells):
        try:
            values[cell] = read(cell)
        except InputError as error:
            row = cells.index(cell) if rows is None else rows[cells.index(cell)]
            if cell == UNSAVED:
                problem = f"{sheet.header[position]} has formulas with no saved value"
                raise sheet.error(problem, UNSAVED_CURE, row) from None
            raise sheet.error(error.problem, error.cure, row) from None
    return np.fromiter(map(values.__getitem__, cells), float, len(cells))


def numbers(sheet: Sheet, position: int, rows: list[int] | None = None) -> Floats:
    """A column's numbers, NaN where missing. By default of the filled rows, and then read-only."""

    def read(cell: str) -> float:
        if (number := to_number(cell)) is None:
            problem = f"{sheet.header[position]} is {cell[:40]!r}, not a number"
            raise InputError(problem, _CORRECT_OR_EMPTY)
        return number

    if rows is not None:
        return by_cell(sheet, position, read, rows)
    return sheet.cached(("numbers", position), lambda: _frozen(by_cell(sheet, position, read)))


def amounts(sheet: Sheet, position: int) -> Floats:
    """The numbers of a column that cannot be negative."""
    values = numbers(sheet, position)
    refuse(sheet, values < 0, f"{sheet.header[position]} is negative", _CORRECT_OR_EMPTY)
    return values


def year_position(sheet: Sheet) -> int:
    position = position_of(sheet, "year")
    position = position_of(sheet, "date", "season") if position is None else position
    position = position_of(sheet, *_OTHER_YEARS) if position is None else position
    if position is None:
        problem = f"no column is headed year; there are {listed(filter(None, sheet.header), 12)}"
        raise sheet.error(problem, "Head the column of years with that word.")
    return position


def _year(cell: str) -> int:
    if (year := to_year(cell)) is None:
        problem = f"{cell[:40]!r} is not a year" if cell else "the year is missing"
        raise InputError(problem, "Write it like 1990, or 1989-90.")
    return year


def years(sheet: Sheet, rows: list[int] | None = None, position: int | None = None) -> Integers:
    """Each row's year, with a split year named by its end. The rows are as for `numbers`."""

    def read() -> Integers:
        column = year_position(sheet) if position is None else position
        return by_cell(sheet, column, _year, rows).astype(np.int64)

    return sheet.cached(("years", position), lambda: _frozen(read())) if rows is None else read()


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
    """Refuse `time`s, in years, that span too long, at the row farthest from the rest."""
    if np.ptp(time) >= most:
        problem = f"the years span more than {most}, from {int(time.min())} to {int(time.max())}"
        farthest = rows[int(np.abs(time - np.median(time)).argmax())]
        raise sheet.error(problem, "Look for a mistyped year.", farthest)


def unused_notices(headings: Iterable[str]) -> list[str]:
    unused = list(filter(None, headings))
    if len(unused) > 30:
        return [f"The other {len(unused):,} columns are not used."]
    return [f"These columns are not used: {listed(unused, 12)}."] if unused else []
