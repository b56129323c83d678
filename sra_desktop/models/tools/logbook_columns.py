"""A logbook's columns. What costs time for each row is kept with the sheet: forms check often."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.columns import (
    filled_rows,
    numbers,
    position_of,
)
from sra_desktop.datafile.dates import date_headed, is_date
from sra_desktop.datafile.headings import places_named
from sra_desktop.datafile.numbers import MISSING
from sra_desktop.datafile.years import words
from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import listed

_ERRORS = {"#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"}  # of a spreadsheet


@dataclass(frozen=True, eq=False)
class Levels:
    number: Floats  # each row's place among the names; NaN where it has none
    names: tuple[str, ...]


def column_named(sheet: Sheet, heading: str, key: Key) -> int:
    exact = [i for i, own in enumerate(sheet.header) if own == heading.strip() and own]
    position = exact[0] if len(exact) == 1 else None
    if position is None and words(heading):
        position = position_of(sheet, heading.strip())
    if position is None and len(joined := places_named(sheet.header, heading)) == 1:
        position = joined[0]
    if position is None:
        cure = f"The datafile has {listed(filter(None, sheet.header), 20)}: name one of them."
        raise InputError(f"no column is headed {heading!r}", cure, key=key)
    return position


def refuse(sheet: Sheet, bad: Flags, problem: str, cure: str) -> None:
    """Raise at the first bad row."""
    if bad.any():
        raise sheet.error(problem, cure, filled_rows(sheet)[bad.argmax()])


def by_cell(sheet: Sheet, position: int, read: Callable[[str], float]) -> Floats:
    """Each distinct cell is read once. `read` raises InputError, and the row is added here."""
    cells, rows, readings = sheet.column(position), filled_rows(sheet), {}
    if len(rows) < len(cells):
        cells = tuple(cells[row] for row in rows)
    for cell in dict.fromkeys(cells):
        try:
            readings[cell] = read(cell)
        except InputError as error:
            raise sheet.error(error.problem, error.cure, rows[cells.index(cell)]) from None
    return np.fromiter(map(readings.__getitem__, cells), float, len(cells))


def level_key(cell: str) -> str:
    """Capitals, padding, a full stop and a spreadsheet's ".0" make no new level."""
    key = " ".join(cell.split()).casefold().removesuffix(".")
    return re.sub(r"^(-?\d+)\.0+$", r"\1", key) if ".0" in key else key


def levels(sheet: Sheet, position: int) -> Levels:
    def read_all() -> Levels:
        seen: dict[str, tuple[int, str]] = {}

        def read(cell: str) -> float:
            key = level_key(cell)
            if (key in MISSING and key != "none") or key in _ERRORS:  # "none" may be a gear
                return np.nan
            return seen.setdefault(key, (len(seen), cell.strip()))[0]

        return Levels(by_cell(sheet, position, read), tuple(name for _, name in seen.values()))

    return sheet.cached(("logbook levels", position), read_all)


def amounts(sheet: Sheet, position: int) -> Floats:
    values = numbers(sheet, position)
    cure = "Correct it, or leave the cell empty if it is unknown."
    refuse(sheet, values < 0, f"{sheet.header[position]} is negative", cure)
    return values


def _headed(sheet: Sheet, *names: str) -> list[int]:
    """The columns with one of these words in their headings, other than rates, units and dates."""
    others = {"per", "rate", "rates", "unit", "units", "date"}
    headings = enumerate(set(words(heading)) for heading in sheet.header)
    return [i for i, own in headings if own & set(names) and not own & others]


def _only(sheet: Sheet, found: list[int], role: str) -> int:
    if len(found) != 1:
        both = listed(sheet.header[i] for i in found)
        problem = f"{both} could each be the {role}" if found else f"no column is headed {role}"
        cure = f"Name the {role} here. The datafile has {listed(filter(None, sheet.header), 20)}."
        raise InputError(problem, cure, key=("columns", role))
    return found[0]


def catch_position(sheet: Sheet, heading: str) -> int:
    if heading:
        return column_named(sheet, heading, ("columns", "catch"))
    return _only(sheet, _headed(sheet, "catch", "catches", "landings"), "catch")


def effort_position(sheet: Sheet, heading: str) -> int | None:
    if heading:
        return column_named(sheet, heading, ("columns", "effort"))
    found = _headed(sheet, "effort")
    return _only(sheet, found, "effort") if found else None


def date_position(sheet: Sheet) -> int | None:
    """The column headed date; or the first that has the word and holds a date; or one of months."""
    exact, first = position_of(sheet, "date"), sheet.rows[filled_rows(sheet)[0]]
    others = [*date_headed(sheet), position_of(sheet, "month", "year_month")]
    dated = (i for i in others if i is not None and is_date(first[i]))
    return next(dated, None) if exact is None else exact
