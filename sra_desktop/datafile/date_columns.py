"""A sheet's columns as dates and months."""

from collections.abc import Sequence

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.columns import by_cell
from sra_desktop.datafile.dates import (
    Parts,
    bare_date,
    day_is_first,
    has_either_order,
    named_month,
    parse_date,
)
from sra_desktop.datafile.numbers import MISSING, to_number
from sra_desktop.datafile.years import words
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.util.errors import InputError

MAX_GAP_YEARS = 50
_CURE = "Write it like 2019-03-27, or 2019-03 for a month."


def date_headed(sheet: Sheet) -> list[int]:
    """The columns whose headings speak of a date, such as Date and time, or Landing date."""
    named = {"date", "datetime", "timestamp"}
    return [i for i, heading in enumerate(sheet.header) if named & set(words(heading))]


def _in_another_century(known: dict[str, Parts]) -> str | None:
    """A date whose two digits put it far before the rest: they are of a later year, or a day."""
    year = np.unique([parts[0] for parts in known.values()])
    if np.diff(year).max(initial=0) <= MAX_GAP_YEARS:
        return None
    return next((c for c, p in known.items() if p[0] == year[0] and str(p[0]) not in c), None)


def date_parts(
    sheet: Sheet, position: int, rows: Sequence[int], *, gaps: bool = False, in_order: bool = True
) -> Integers:
    """The years, months from 1, and days or NO_DAY, (3, rows). Each distinct date is read once.

    `rows` are in order. With `gaps`, a missing date is all zeros. Unless `in_order`, only the years
    can be relied on.
    """
    column = sheet.column(position)
    cells: Sequence[str] = column if len(rows) == len(column) else [column[row] for row in rows]
    bare = {cell: bare_date(cell) for cell in dict.fromkeys(cells)}
    if any(map(str.__ne__, bare, bare.values())):
        cells = list(map(bare.__getitem__, cells))
    place = {cell: i for i, cell in enumerate(dict.fromkeys(bare.values()))}
    day_first, parsed = day_is_first(place, sheet.header[position]), dict[str, Parts]()

    def error(cell: str, problem: str, cure: str = _CURE) -> InputError:
        return sheet.error(problem, cure, rows[cells.index(cell)])

    for cell in place:
        if gaps and cell.lower() in MISSING:
            continue
        if (parts := parse_date(cell, day_first)) is None:
            problem = f"{cell[:40]!r} is not a date" if cell else "the date is missing"
            raise error(cell, problem)
        if in_order and day_first is None and has_either_order(cell) and parts[1] != parts[2]:
            problem = f"{cell[:40]} could have its day or its month first"
            raise error(cell, problem, f"{_CURE} Or head it date (dd/mm/yyyy).")
        parsed[cell] = parts
    if doubtful := _in_another_century(parsed):
        raise error(doubtful, f"the year of {doubtful[:40]} cannot be told")
    table = np.array([parsed.get(cell, (0, 0, 0)) for cell in place], np.int64)
    return table[np.fromiter(map(place.__getitem__, cells), np.int64, len(cells))].T


def dates(sheet: Sheet, position: int, rows: list[int]) -> tuple[Integers, Integers]:
    """Each row's step (12 times the year, plus the month from 0) and its day of the month."""
    year, month, day = date_parts(sheet, position, rows)
    return 12 * year + month - 1, np.maximum(day, 1)


def month_numbers(
    sheet: Sheet, position: int, rows: Sequence[int] | None = None, *, gaps: bool = False
) -> Floats:
    """Each row's month from 0, by its number or its name. With `gaps`, a missing one is NaN."""

    def read(cell: str) -> float:
        number, named = to_number(cell), named_month(cell.strip())
        if named is not None:
            return named
        if number is not None and (number in range(1, 13) or (gaps and np.isnan(number))):
            return number - 1
        problem = f"{cell[:40]!r} is not a month" if cell else "the month is missing"
        raise InputError(problem, "Write 1 to 12, or its name.")

    return by_cell(sheet, position, read, rows)
