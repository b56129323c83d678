"""A table's headings, which may take several rows: groups above, and parts or units below.

They are joined into one for each column. `Catch (t)` over `Trawl` is `Catch (t) Trawl`, and
`harvest` over `kg` is `harvest (kg)`. A unit that cannot change a number, such as `kg/day` under
`CPUE`, is left off.
"""

import re
from dataclasses import dataclass

from sra_desktop.core.sheet import Cells
from sra_desktop.datafile.cells import Grid
from sra_desktop.datafile.dates import is_date
from sra_desktop.datafile.numbers import MISSING, UNSAVED, looks_numeric
from sra_desktop.datafile.units import is_rate, is_unit, sets_the_scale
from sra_desktop.datafile.years import is_calendar_year, is_year_heading, words
from sra_desktop.util.errors import InputError

_CATCH = {"catch", "catches", "landings", "landed", "harvest", "yield", "discards", "removals"}
_MEASURES = (
    {"cpue", "index", "indices", "abundance", "rate", "rates"},
    _CATCH,
    {"effort", "days", "boats", "vessels", "licences"},
    {"length", "width", "age", "ages"},
    {"discharge", "flow"},
    {"notes", "note", "comment", "comments", "remarks", "source"},
)
_MAX_ROWS = 3  # above or below the main row of headings


@dataclass(frozen=True)
class Headings:
    names: Cells
    first: int  # the rows of the grid that they take
    last: int
    main: int  # the one that names the year, or else the first


def is_comment(row: Cells) -> bool:
    return (
        row[0].startswith("#")
        and row[0].upper() not in ("#N/A", UNSAVED)
        and not any(map(is_year_heading, row[1:]))
    )


def is_dated(grid: Grid, i: int) -> bool:
    """Whether a row has a date where one beside it does, and so is data even with no number."""
    beside = (*grid.rows[max(i - 1, 0) : i], *grid.rows[i + 1 : i + 2])
    places = [place for place, cell in enumerate(grid.rows[i]) if is_date(cell)]
    return any(is_date(row[place]) for row in beside for place in places if place < len(row))


def _is_data(grid: Grid, i: int) -> bool:
    row = grid.rows[i]
    return any(map(looks_numeric, row)) or UNSAVED in row or is_dated(grid, i)


def _filled(*rows: Cells) -> set[int]:
    return {place for row in rows for place, cell in enumerate(row) if cell}


def _continues(grid: Grid, i: int) -> bool:
    """Whether a row of words only completes the one above: with units, or with a group's parts."""
    row, above = grid.rows[i], grid.rows[i - 1]
    if i < 1 or is_comment(above) or _is_data(grid, i - 1) or len(_filled(above)) < 2:
        return False
    dated = [any("date" in words(cell) for cell in cells) for cells in (above, row)]
    units = all(map(is_unit, row)) and _filled(row) <= _filled(above)
    return dated == [True, False] or units or (bool(above[0]) and not row[0])


def _names_a_year(row: Cells, above: Cells) -> bool:
    """Whether the row has a year's heading. Under an age, `years` is only its unit."""
    dating = [place for place, cell in enumerate(row) if is_year_heading(cell)]
    aged = all({"age", "ages"} & set(words("".join(above[place:][:1]))) for place in dating)
    return bool(dating) and not (aged and all(map(is_unit, row)))


def _main_row(grid: Grid) -> int:
    """The last row that names a year before its numbers start; failing that, any row of names."""
    main_row = fallback = None
    rows = [i for i, row in enumerate(grid.rows[:2000]) if not is_comment(row)]
    for before, i in zip([-1, *rows], rows, strict=False):
        row, numeric = grid.rows[i], _is_data(grid, i)
        if main_row is not None and numeric:
            return main_row
        if _names_a_year(row, grid.rows[before] if before >= 0 else ()) and (
            main_row is None or len(_filled(row)) > 1
        ):
            main_row = main_row if main_row == i - 1 and all(map(is_unit, row)) else i
        if fallback is None and numeric and before >= 0 and not _is_data(grid, before):
            top = before - _continues(grid, before)
            names = _filled(*grid.rows[top : before + 1])
            complete = len(names) >= len(_filled(row)) or _filled(row) - names == {0}
            fallback = top if len(names) > 1 and complete else None
    if (main := fallback if main_row is None else main_row) is None:
        cure = "Put the columns' names in a row above the numbers, such as: year, catch, cpue."
        raise InputError(
            "no row of headings stands above numbers" if grid.rows else "the file is empty", cure
        )
    return main


def _measure(cell: str) -> int | None:
    cell_words = set(words(cell))
    return next((i for i, names in enumerate(_MEASURES) if names & cell_words), None)


def _is_below(grid: Grid, i: int, main: Cells) -> bool:
    """Whether a row under the main one holds parts or units, and not data or a note."""
    row = grid.rows[i]
    if is_comment(row) or row == main or not _filled(row) - {0} or is_dated(grid, i):
        return False
    year = next((p for p, cell in enumerate(main) if is_year_heading(cell)), None)
    year_cell = "".join(row[year or 0 :][:1])
    if not _is_data(grid, i):
        return (
            _continues(grid, i) if year is None else is_unit(year_cell) or year_cell == main[year]
        )
    # Ages or lengths may be the parts of one heading. Any other row of numbers is data.
    first = min(_filled(row))
    bins = len(_filled(row)) > 2 and not any(main[first + 1 : first + 3])
    return year is not None and not year_cell and bins and _measure("".join(main[first:][:1])) == 3


def _is_above(grid: Grid, i: int, below: Cells) -> bool:
    """Whether a row over the headings groups them or gives their units, and is not a title."""
    row = grid.rows[i]
    if grid.lines[i] + 1 != grid.lines[i + 1] or _is_data(grid, i) or is_comment(row):
        return False
    if row[0] and not (row[0] == below[0] or {"unit", "units"} & set(words(row[0]))):
        return False
    names, groups = [cell for cell in below if cell], [cell for cell in row[1:] if cell]
    if not groups or any(is_calendar_year(word) for cell in groups for word in words(cell)):
        return False
    if len(set(names)) < len(names) or all(map(is_unit, groups)):
        return True
    under = [(cell, "".join(below[p:][:1])) for p, cell in enumerate(row) if p and cell]
    return any(
        _measure(cell) is not None and len(words(cell)) < 6 and _measure(part) is None
        for cell, part in under
    )


def _spread(grid: Grid, i: int, rows: list[Cells], at: int) -> list[str]:
    """Row `at` of the headings, with each group repeated over its parts.

    A workbook says which cells are merged. In text, a group runs on over the empty cells to its
    right, until a part is plainly something else.
    """
    cells, lower = list(rows[at]), rows[at + 1 :]
    merged = {first: last for line, first, last in grid.merged if line == grid.lines[i]}
    for start in sorted(_filled(rows[at])):
        group = cells[start]
        if is_year_heading(group) or not any(row[start] for row in lower):
            continue
        for place in range(start + 1, len(cells)):
            part = " ".join(row[place] for row in lower).strip()
            if merged:
                ends = place > merged.get(start, start)
            else:
                other = None not in (kinds := {_measure(group), _measure(part)}) and len(kinds) > 1
                ends = other or not part or any(row[place] for row in rows[:at])
            if ends or cells[place]:
                break
            cells[place] = group
    return cells


def _joined(parts: list[str], unit_rows: list[bool]) -> str:
    names = [p for p, is_units in zip(parts, unit_rows, strict=True) if p and not is_units]
    for name in filter(is_year_heading, names):
        return name
    heading = " ".join(dict.fromkeys(name for name in names if name.lower() not in MISSING))
    for unit in (p for p, is_units in zip(parts, unit_rows, strict=True) if is_units):
        unit = re.sub(r"^[(\[](.*)[)\]]$", r"\1", unit)
        is_catch = _measure(heading) == 1 and not (is_rate(unit) and "per" in words(heading))
        repeated = set(words(unit)) <= set(words(heading)) and not re.search(r"[%$€£]", unit)
        if unit.lower() in MISSING or repeated or {"date", "time", "month"} & set(words(heading)):
            continue
        if sets_the_scale(unit) or is_catch or not heading:
            heading = f"{heading} ({unit})" if heading else unit
    return heading


def _gives_units(row: Cells, others: list[Cells]) -> bool:
    """Whether most of the row's cells are units, each of which stands with a name."""
    cells = [row[place] for place in _filled(row) - {0}]
    return _filled(row) - {0} <= _filled(*others) and 2 * sum(map(is_unit, cells)) > len(cells)


def headings_of(grid: Grid) -> Headings:
    first = last = main = _main_row(grid)
    main_row = grid.rows[main]
    while (
        last - main < _MAX_ROWS
        and last + 2 < len(grid.rows)
        and _is_below(grid, last + 1, main_row)
    ):
        last += 1
    if last + 2 == len(grid.rows) and not _is_data(grid, last + 1):
        last += _is_below(grid, last + 1, main_row)
    while first and main - first < _MAX_ROWS and _is_above(grid, first - 1, grid.rows[first]):
        first -= 1
    width = max(_filled(*grid.rows[first : last + 1])) + 1
    rows = [(*row, *[""] * width)[:width] for row in grid.rows[first : last + 1]]
    if first == last:
        return Headings(rows[0], first, last, main)
    unit_rows = [
        first + at != main and _gives_units(row, rows[:at] + rows[at + 1 :])
        for at, row in enumerate(rows)
    ]
    spread = [
        list(row) if unit_rows[at] and not grid.merged else _spread(grid, first + at, rows, at)
        for at, row in enumerate(rows)
    ]
    names = tuple(_joined(list(parts), unit_rows) for parts in zip(*spread, strict=True))
    return Headings(names, first, last, main)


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
