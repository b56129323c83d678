"""Logbook rows. What costs time for each row is kept with the sheet, since forms check often."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.errors import InputError, Key
from sra_desktop.core.settings import Section, Text, setting
from sra_desktop.core.sheet import Sheet
from sra_desktop.core.wording import counted, listed
from sra_desktop.datafile.columns import (
    filled_rows,
    numbers,
    position_of,
    refuse_long_span,
    year_notices,
    years,
)
from sra_desktop.datafile.numbers import MISSING
from sra_desktop.datafile.years import words
from sra_desktop.engine.arrays import Flags, Floats

MOST_YEARS = 200


# fmt: off
class LogbookColumns(Section):
    catch: Text = setting(
        "Catch", "The heading of the catch, in any unit.", "", empty="the column headed catch")
    effort: Text = setting(
        "Effort", "The heading of the effort. With no such column, each row is one unit.", "",
        empty="the column headed effort")
# fmt: on


@dataclass(frozen=True, eq=False)
class Levels:
    number: Floats  # each row's place among the names; NaN where it has none
    names: tuple[str, ...]


def column_named(sheet: Sheet, heading: str, key: Key) -> int:
    exact = [i for i, own in enumerate(sheet.header) if own == heading.strip() and own]
    position = exact[0] if len(exact) == 1 else None
    if position is None and words(heading):
        position = position_of(sheet, heading.strip())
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
    """Capitals, padding and a spreadsheet's ".0" make no new level."""
    return re.sub(r"^(-?\d+)\.0+$", r"\1", " ".join(cell.split())).casefold()


def levels(sheet: Sheet, position: int) -> Levels:
    def read_all() -> Levels:
        seen: dict[str, tuple[int, str]] = {}

        def read(cell: str) -> float:
            key = level_key(cell)
            if key in MISSING and key != "none":  # a fair name for a level, as of a gear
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
    """The columns with one of these words in their headings, other than rates."""
    headings = enumerate(set(words(heading)) for heading in sheet.header)
    return [i for i, own in headings if own & set(names) and not own & {"per", "rate", "rates"}]


def _only(sheet: Sheet, found: list[int], role: str) -> int:
    if len(found) != 1:
        both = listed(sheet.header[i] for i in found)
        problem = f"{both} could each be the {role}" if found else f"no column is headed {role}"
        cure = f"Name the {role} here. The datafile has {listed(filter(None, sheet.header), 20)}."
        raise InputError(problem, cure, key=("columns", role))
    return found[0]


def _catch_position(sheet: Sheet, heading: str) -> int:
    if heading:
        return column_named(sheet, heading, ("columns", "catch"))
    return _only(sheet, _headed(sheet, "catch", "catches", "landings"), "catch")


def _effort_position(sheet: Sheet, heading: str) -> int | None:
    if heading:
        return column_named(sheet, heading, ("columns", "effort"))
    found = _headed(sheet, "effort")
    return _only(sheet, found, "effort") if found else None


class Logbook:
    """Each filled row's year, catch and effort, and an account of the rows that are left out."""

    def __init__(self, sheet: Sheet, columns: LogbookColumns) -> None:
        self.sheet, self.year = sheet, years(sheet)
        self.catch_position = _catch_position(sheet, columns.catch)
        self.effort_position = _effort_position(sheet, columns.effort)
        if self.catch_position == self.effort_position:
            cure = "Name a different column for each."
            raise InputError("the effort is also the catch", cure, key=("columns", "effort"))
        self.catch = amounts(sheet, self.catch_position)
        self.kept: Flags = np.ones(len(self.year), bool)
        self.notices = [*sheet.notices, *sheet.cached("logbook years", lambda: year_notices(sheet))]
        if self.effort_position is None:
            self.effort: Floats = np.ones(len(self.year))
            self.notices.append("No column is named as effort, so each row counts as one unit.")
        else:
            self.effort = amounts(sheet, self.effort_position)
        refuse_long_span(sheet, self.year, filled_rows(sheet), MOST_YEARS)

    def leave_out(self, rows: Flags, reason: str) -> None:
        """`reason` follows "with"."""
        rows = rows & self.kept
        if not rows.any():
            return
        self.kept = self.kept & ~rows
        if not self.kept.any():
            problem = f"no row is left once those with {reason} are left out"
            raise self.sheet.error(problem, "Fill them in, or name another column.")
        count = counted(int(rows.sum()), "row")
        first = self.sheet.line(filled_rows(self.sheet)[rows.argmax()])
        self.notices.append(f"Left out: {count} with {reason}, starting at row {first}.")

    def require_effort(self) -> None:
        self.leave_out(~(self.effort > 0), "no effort")

    def require_two_years(self) -> None:
        year = self.year[self.kept]
        if year.min() == year.max():
            problem = f"every usable row is from {year[0]}"
            raise self.sheet.error(problem, "An index needs two years or more: add others.")
        if not (self.catch[self.kept] > 0).any():
            raise self.sheet.error("no usable row has any catch", "Check the catch column.")
