"""A sheet's columns: found by heading, and read as numbers, years, dates or levels."""

import functools
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Concatenate, ParamSpec, TypeVar

import numpy as np

from sra_desktop.core.inputs import Cells, Sheet
from sra_desktop.datafile import dates
from sra_desktop.datafile.numbers import MISSING, UNSAVED, UNSAVED_CURE, to_number
from sra_desktop.datafile.vocabulary import DATES, has_word, words
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.util.errors import InputError, Key, suggestion
from sra_desktop.util.formatting import listed, named_month

Array = TypeVar("Array", Floats, Integers)
Derived = TypeVar("Derived")
Options = ParamSpec("Options")
_CORRECT_OR_EMPTY = "Correct it, or leave the cell empty if it is unknown."
_OTHER_YEARS = ("año", "ano", "année", "annee", "anno", "jahr", "jaar", "år", "tahun")

MAX_GAP_YEARS = 50
_CURE = "Write it like 2019-03-27, or 2019-03 for a month."
_ERRORS = {"#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"}  # of a spreadsheet


def places_named(header: Cells, name: str) -> list[int]:
    """The columns that a setting means by a name: the whole heading, or one row of a joined one."""
    name, headings = name.strip().lower(), [heading.lower() for heading in header]
    if name in headings:
        return [i for i, heading in enumerate(headings) if heading == name]
    for pattern in r"{} \(.*\)", r".+ {}( \(.*\))?", r"{} .+":
        form = re.compile(pattern.format(re.escape(name)))
        if len(places := [i for i, h in enumerate(headings) if form.fullmatch(h)]) == 1:
            return places
    return []


def headed_with(sheet: Sheet, wanted: Collection[str]) -> list[int]:
    """The columns with any of these words in their headings."""
    return [i for i, heading in enumerate(sheet.header) if has_word(heading, wanted)]


def only_one(
    sheet: Sheet, positions: Sequence[int], what: str, cure: str = "Rename or remove one."
) -> int | None:
    """The one column among these, if any. Several are refused."""
    if len(positions) > 1:
        both = " and ".join(sheet.header[i] for i in positions[:2])
        raise sheet.error(f"{both} could each be the {what}", cure)
    return positions[0] if positions else None


def position_of(sheet: Sheet, *headings: str) -> int | None:
    """The column with one of these headings, whatever its capitals, punctuation and word order."""
    wanted = [sorted(words(heading)) for heading in headings]
    positions = [i for i, heading in enumerate(sheet.header) if sorted(words(heading)) in wanted]
    if headings == ("year",):
        positions = [i for i, heading in enumerate(sheet.header) if dates.is_year_heading(heading)]
    return only_one(sheet, positions, headings[0])


def named_position(sheet: Sheet, heading: str) -> int | None:
    """The column that a setting names: exactly, by its words, or by one row of a joined heading."""
    heading = heading.strip()
    if heading and sheet.header.count(heading) == 1:
        return sheet.header.index(heading)
    if words(heading) and (position := position_of(sheet, heading)) is not None:
        return position
    joined = places_named(sheet.header, heading)
    return joined[0] if len(joined) == 1 else None


def missing_column(sheet: Sheet, what: str, cure: str, most: int = 12) -> InputError:
    present = listed(filter(None, sheet.header), most)
    return sheet.error(f"no column is headed {what}; there are {present}", cure)


def unknown_heading(
    sheet: Sheet, heading: str, key: Key, problem: str = "the datafile has no such column"
) -> InputError:
    """The error for the setting at `key`, which names a column that is not there."""
    return InputError(problem, suggestion(heading, [h for h in sheet.header if h][:30]), key=key)


def per_sheet(
    read: Callable[Concatenate[Sheet, Options], Derived],
) -> Callable[Concatenate[Sheet, Options], Derived]:
    """Keep a reader's result with its sheet, by the `repr` of its other arguments."""

    @functools.wraps(read)
    def kept(sheet: Sheet, /, *args: Options.args, **kwargs: Options.kwargs) -> Derived:
        key = (read.__module__, read.__name__, repr((args, kwargs)))
        return sheet.cached(key, lambda: read(sheet, *args, **kwargs))

    return kept


def noted(sheet: Sheet, *notices: str) -> Sheet:
    """The sheet with further notices on how it was read."""
    return replace(sheet, notices=(*sheet.notices, *notices))


def filled_rows(sheet: Sheet) -> list[int]:
    rows = sheet.cached("filled rows", lambda: [i for i, row in enumerate(sheet.rows) if any(row)])
    if not rows:
        raise sheet.error("the table has no rows of data", "Add them below the headings.")
    return rows


def group_numbers(sheet: Sheet, positions: Sequence[int]) -> list[int]:
    """A number for each filled row, which rows that agree in these columns share."""
    groups: dict[Cells, int] = {}
    keys = (tuple(sheet.rows[row][i] for i in positions) for row in filled_rows(sheet))
    return [groups.setdefault(key, len(groups)) for key in keys]


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def refuse(sheet: Sheet, bad: Flags, problem: str, cure: str) -> None:
    """Raise at the first of the filled rows that is bad."""
    if bad.any():
        raise sheet.error(problem, cure, filled_rows(sheet)[bad.argmax()])


def distinct_cells(
    sheet: Sheet, position: int, rows: Sequence[int] | None = None
) -> tuple[list[str], Integers]:
    """A column's different cells, and each row's place among them. By default, of every row."""

    def coded(records: Sequence[Cells]) -> tuple[list[str], Integers]:
        places = defaultdict[str, int](itertools.count().__next__)
        each = map(places.__getitem__, map(itemgetter(position), records))
        place = np.fromiter(each, np.int64, len(records))
        return list(places), place

    if rows is None or (len(rows) == len(sheet.rows) and rows == filled_rows(sheet)):
        return sheet.cached(("distinct", position), lambda: coded(sheet.rows))
    return coded([sheet.rows[row] for row in rows])


def by_cell(
    sheet: Sheet, position: int, read: Callable[[str], float], rows: Sequence[int] | None = None
) -> Floats:
    """A column's values in these rows, by default the filled ones. Each distinct cell is read once.

    `read` raises InputError for a bad cell, and its row is added here.
    """
    rows = filled_rows(sheet) if rows is None else rows
    cells, place = distinct_cells(sheet, position, rows)
    values = np.empty(len(cells))
    for i, cell in enumerate(cells):
        try:
            values[i] = read(cell)
        except InputError as error:
            row = rows[int(np.argmax(place == i))]
            if cell == UNSAVED:
                problem = f"{sheet.header[position]} has formulas with no saved value"
                raise sheet.error(problem, UNSAVED_CURE, row) from None
            raise sheet.error(error.problem, error.cure, row) from None
    return values[place]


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
        raise missing_column(sheet, "year", "Head the column of years with that word.")
    return position


def _year(cell: str) -> int:
    if (year := dates.to_year(cell)) is None:
        problem = f"{cell[:40]!r} is not a year" if cell else "the year is missing"
        raise InputError(problem, "Write it like 1990, or 1989-90.")
    return year


def years(sheet: Sheet, rows: list[int] | None = None, position: int | None = None) -> Integers:
    """Each row's year, with a split year named by its end. The rows are as for `numbers`."""

    def read() -> Integers:
        column = year_position(sheet) if position is None else position
        return by_cell(sheet, column, _year, rows).astype(np.int64)

    return sheet.cached(("years", position), lambda: _frozen(read())) if rows is None else read()


def year_notices(sheet: Sheet, position: int | None = None, monthly: bool = False) -> list[str]:
    """How the years were read, where that is not plain. Months have their own calendar years."""
    cells, _ = distinct_cells(sheet, year_position(sheet) if position is None else position)
    notices = []
    if not monthly and (split := next(filter(dates.split_year, cells), None)):
        notices.append(f"Split years are named by their end: {split} is {dates.split_year(split)}.")
    if marked := [cell for cell in cells if dates.to_year(cell) and not cell[-1].isdigit()]:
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


def date_headed(sheet: Sheet) -> list[int]:
    """The columns whose headings speak of a date, such as Date and time, or Landing date."""
    return headed_with(sheet, DATES)


def _in_another_century(parsed: dict[str, dates.Parts]) -> str | None:
    """A date whose two digits put it far before the rest: they are of a later year, or a day."""
    year = np.unique([parts[0] for parts in parsed.values()])
    if np.diff(year).max(initial=0) <= MAX_GAP_YEARS:
        return None
    return next((c for c, p in parsed.items() if p[0] == year[0] and str(p[0]) not in c), None)


def date_parts(
    sheet: Sheet, position: int, rows: Sequence[int], *, gaps: bool = False, in_order: bool = True
) -> Integers:
    """The years, months from 1, and days or NO_DAY, (3, rows). Each distinct date is read once.

    With `gaps`, a missing date is all zeros. Unless `in_order`, only the years can be relied on.
    """
    cells, place = distinct_cells(sheet, position, rows)
    bare = list(map(dates.bare_date, cells))
    day_first = dates.day_is_first(set(bare), sheet.header[position])
    parsed: dict[str, dates.Parts] = {}

    def error(cell: str, problem: str, cure: str = _CURE) -> InputError:
        return sheet.error(problem, cure, rows[int(np.argmax(place == bare.index(cell)))])

    for cell in dict.fromkeys(bare):
        if gaps and cell.lower() in MISSING:
            continue
        if (parts := dates.parse_date(cell, day_first)) is None:
            problem = f"{cell[:40]!r} is not a date" if cell else "the date is missing"
            raise error(cell, problem)
        unsettled = in_order and day_first is None
        if unsettled and dates.EITHER_ORDER.fullmatch(cell) and parts[1] != parts[2]:
            problem = f"{cell[:40]} could have its day or its month first"
            raise error(cell, problem, f"{_CURE} Or head it date (dd/mm/yyyy).")
        parsed[cell] = parts
    if doubtful := _in_another_century(parsed):
        raise error(doubtful, f"the year of {doubtful[:40]} cannot be told")
    return np.array([parsed.get(date, (0, 0, 0)) for date in bare], np.int64)[place].T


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


@dataclass(frozen=True, eq=False)
class Levels:
    number: Floats  # each row's place among the names; NaN where it has none
    names: tuple[str, ...]


def level_key(cell: str) -> str:
    """What tells a level apart: not its capitals, padding, a full stop or a ".0"."""
    key = " ".join(cell.split()).casefold().removesuffix(".")
    return re.sub(r"^(-?\d+)\.0+$", r"\1", key) if ".0" in key else key


@per_sheet
def levels(sheet: Sheet, position: int) -> Levels:
    by_key: dict[str, tuple[int, str]] = {}

    def read(cell: str) -> float:
        key = level_key(cell)
        if (key in MISSING and key != "none") or key in _ERRORS:  # "none" may be a gear
            return np.nan
        return by_key.setdefault(key, (len(by_key), cell.strip()))[0]

    return Levels(by_cell(sheet, position, read), tuple(name for _, name in by_key.values()))
