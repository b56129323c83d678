"""How a grid is laid out: which rows hold its headings, and which way its years run.

Rows of headings are joined. `Catch (t)` over `Trawl` is `Catch (t) Trawl`, and `harvest` over `kg`
is `harvest (kg)`. A unit that cannot change a number, such as `kg/day` under `CPUE`, is left off.
"""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sra_desktop.core.inputs import Cells, Sheet
from sra_desktop.datafile import dates
from sra_desktop.datafile.cells import Grid
from sra_desktop.datafile.dates import is_calendar_year, is_date, is_year_heading
from sra_desktop.datafile.numbers import MISSING, UNSAVED, looks_numeric, to_number
from sra_desktop.datafile.units import is_rate, is_unit, is_unit_heading, sets_the_scale
from sra_desktop.datafile.vocabulary import UNIT, has_word, word_set, words
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import listed

_MEASURES = {
    "index": word_set("cpue index indices abundance rate rates"),
    "catch": word_set("catch catches landings landed harvest yield discards removals"),
    "effort": word_set("effort days boats vessels licences"),
    "size": word_set("length width age ages"),
    "flow": word_set("discharge flow"),
    "note": word_set("notes note comment comments remarks source"),
}
_MAX_ROWS = 3  # above or below the main row of headings

MAX_STACKED = 3_000_000
_NO_FIGURE, _SUPPRESSED = ("...", ".", "L", "M", "O"), "Q"  # FishStat's flags
_SPICT = ("time_start", "time_end", "fleet", "obs")


@dataclass(frozen=True)
class Headings:
    names: Cells
    first: int  # the rows of the grid that they take
    last: int
    main: int  # the one that names the year, or else the first


def cell_at(row: Sequence[str], place: int) -> str:
    """The cell, which is empty beyond the end of a short row."""
    return row[place] if place < len(row) else ""


def is_comment(row: Cells) -> bool:
    mark = row[0].upper()
    is_marked = mark.startswith("#") and not re.fullmatch(rf"#(N/A|[A-Z/0]+[!?])|{UNSAVED}", mark)
    return is_marked and not any(map(is_year_heading, row[1:]))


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
    aged = all({"age", "ages"} & set(words(cell_at(above, place))) for place in dating)
    return bool(dating) and not (aged and all(map(is_unit, row)))


def _main_row(grid: Grid) -> int:
    """The last row that names a year before its numbers start; failing that, any row of names."""
    main_row = fallback = None
    rows = [i for i, row in enumerate(grid.rows[:2000]) if not is_comment(row)]
    for before, i in zip([-1, *rows], rows, strict=False):
        row, numeric = grid.rows[i], _is_data(grid, i)
        if main_row is not None and numeric:
            return main_row
        above = grid.rows[before] if before >= 0 else ()
        if _names_a_year(row, above) and (main_row is None or len(_filled(row)) > 1):
            main_row = main_row if main_row == i - 1 and all(map(is_unit, row)) else i
        if fallback is None and numeric and before >= 0 and not _is_data(grid, before):
            top = before - _continues(grid, before)
            names = _filled(*grid.rows[top : before + 1])
            complete = len(names) >= len(_filled(row)) or _filled(row) - names == {0}
            alone = len(names) == 1 and all(_filled(r) == names for r in grid.rows[before:2000])
            fallback = top if (len(names) > 1 or alone) and complete else None
    if (main := fallback if main_row is None else main_row) is None:
        cure = "Put the columns' names in a row above the numbers, such as: year, catch, cpue."
        problem = "no row of headings stands above numbers" if grid.rows else "the file is empty"
        raise InputError(problem, cure)
    return main


def _measure(cell: str) -> str | None:
    return next((name for name, names in _MEASURES.items() if has_word(cell, names)), None)


def _is_below(grid: Grid, i: int, main: Cells) -> bool:
    """Whether a row under the main one holds parts or units, and not data or a note."""
    row = grid.rows[i]
    if is_comment(row) or row == main or not _filled(row) - {0} or is_dated(grid, i):
        return False
    year = dates.first_year_heading(main)
    under = cell_at(row, year or 0)
    if not _is_data(grid, i):
        return _continues(grid, i) if year is None else is_unit(under) or under == main[year]
    # Ages or lengths may be the parts of one heading. Any other row of numbers is data.
    first = min(_filled(row))
    bins = len(_filled(row)) > 2 and not any(main[first + 1 : first + 3])
    return year is not None and not under and bins and _measure(cell_at(main, first)) == "size"


def _is_above(grid: Grid, i: int, below: Cells) -> bool:
    """Whether a row over the headings groups them or gives their units, and is not a title."""
    row = grid.rows[i]
    if grid.lines[i] + 1 != grid.lines[i + 1] or _is_data(grid, i) or is_comment(row):
        return False
    if row[0] and not (row[0] == below[0] or has_word(row[0], UNIT)):
        return False
    names, groups = [cell for cell in below if cell], [cell for cell in row[1:] if cell]
    if not groups or any(is_calendar_year(word) for cell in groups for word in words(cell)):
        return False
    if len(set(names)) < len(names) or all(map(is_unit, groups)):
        return True
    under = [(cell, cell_at(below, p)) for p, cell in enumerate(row) if p and cell]
    parts = (part for cell, part in under if _measure(cell) and len(words(cell)) < 6)
    return any(_measure(part) is None for part in parts)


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
        is_catch = _measure(heading) == "catch" and not (is_rate(unit) and "per" in words(heading))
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
    while last < min(main + _MAX_ROWS, len(grid.rows) - 2) and _is_below(grid, last + 1, main_row):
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


def _years_across(row: Cells) -> list[int]:
    """The places of a row's years, if it is one of years in order after some labels."""
    places = [i for i, cell in enumerate(row) if is_calendar_year(cell)]
    if places and any(c[:4].isdigit() and not is_calendar_year(c) for c in row[places[0] :]):
        return []  # rather than lose a year that cannot be read
    headed = row and (is_year_heading(row[0]) or "length" in row[0].lower())
    if len(places) < (2 if headed else 3) or not places[0]:
        return []
    years = [dates.to_year(row[i]) or 0 for i in places]
    steps = {later - earlier for earlier, later in itertools.pairwise(years)}
    others = [cell for i, cell in enumerate(row) if i not in places]
    if all(is_date(row[i].removeprefix("X")) for i in places):  # samples, several to a year
        steps = steps - {0} or {1}
    in_order = (max(steps) <= 10 and min(steps) > 0) or (min(steps) >= -10 and max(steps) < 0)
    return places if in_order and not any(map(looks_numeric, others)) else []


def _stacked(labels: Cells, top: Cells, places: list[int], body: list[Cells]) -> list[Cells]:
    """A row for each year of each row, as FishStat's species, countries and areas need."""
    rows: list[Cells] = [(*labels, "year", "catch")]
    for cells in body:
        for i in places:
            # FishStat writes 0 for a value that its flag marks as missing or suppressed.
            flag = cells[i + 1] if top[i + 1 : i + 2] == ("S",) else ""
            value = "" if flag in _NO_FIGURE or cells[i] == "..." else cells[i]
            value = "N/A" if flag == _SUPPRESSED else value
            value = "0" if value in ("0 0", "-") else value  # negligible, and nil
            rows.append((*cells[: places[0]], str(dates.to_year(top[i])), value))
    return rows


def _by_row(top: Cells, places: list[int], body: list[Cells]) -> tuple[list[Cells], list[str]]:
    """A column for each row, and the rows that hold a single value, as `label: value`."""
    columns, single = [("year", *(top[i].removeprefix("X") for i in places))], []
    for cells in body:
        label = " ".join(filter(None, cells[: places[0]]))
        values = [cells[i] for i in places]
        if any(values[1:]):
            columns.append((label, *values))
        elif values[0]:
            single.append(f"{label}: {values[0]}")
    return list(zip(*columns, strict=True)), single


def _with_original_bins(grid: Grid) -> Grid:
    """The grid with its bins named, if it is the original program's file of lengths.

    That starts with the numbers of years and of bins (or one more), and the bins' width. Then come
    the years, and a row for each bin from length zero.
    """
    sizes, years = ([*filter(None, row)] for row in [*grid.rows[:2], (), ()][:2])
    numbers, bins = [to_number(cell) or 0 for cell in sizes], grid.rows[2:]
    if len(numbers) != 3 or numbers[0] != len(years) or numbers[1] - len(bins) not in (0, 1):
        return grid
    if not (numbers[2] > 0 and all(map(is_calendar_year, years))):
        return grid
    rows = [(f"{i * numbers[2]:g} cm", *row) for i, row in enumerate(bins)]
    return replace(grid, rows=[("year", *years), *rows], lines=grid.lines[1:])


def turned_upright(grid: Grid) -> tuple[Grid, list[str], list[str]] | None:
    """A grid whose years run across the top, turned so that they run down; notices; and titles."""
    grid = _with_original_bins(grid)
    head = enumerate(grid.rows[:200])
    at = next((i for i, r in head if sum(map(looks_numeric, r)) > 1 or _years_across(r)), None)
    if at is None or not (places := _years_across(top := grid.rows[at])):
        return None
    body, labels = [(*row, *[""] * (len(top) + 1)) for row in grid.rows[at + 1 :]], top[: places[0]]
    titles = [*(cell for row in grid.rows[:at] for cell in row), *labels]
    titles += [row[0] for row in body if not any(row[i] for i in places)]
    by_species = any(map(is_unit_heading, labels)) and "species" in words(" ".join(labels))
    if top[places[0]].startswith("[") or by_species:
        body = [r for r in body if any(r[i] for i in places) and not r[0].startswith("Total")]
        if len(body) * len(places) > MAX_STACKED:
            problem = f"it has over {MAX_STACKED:,} yearly values"
            raise InputError(problem, "Export only the species that are needed.")
        rows = _stacked(labels, top, places, body)
        notices = ["The years run across the top, and their values are read as catches."]
    else:
        rows, single = _by_row(top, places, body)
        if "mm" in words(" ".join(labels)):  # of the length bins below it
            rows[0] = tuple(f"{h} mm" if h[:1].isdigit() and "mm" not in h else h for h in rows[0])
        names = [text.rpartition(": ")[0] for text in single]
        titles += [text for text, name in zip(single, names, strict=True) if is_unit_heading(name)]
        notices = ["The years run across the top, so each row of the file is read as a column."]
        if single:
            notices.append(f"Rows with a single value are not used: {listed(names)}.")
    lines = list(range(1, len(rows) + 1))
    return replace(grid, rows=rows, lines=lines, merged=()), notices, titles


def from_spict(sheet: Sheet) -> Sheet:
    """The sheet by year, if it is SPiCT's: that stacks catches, as fleet 1, and indices."""
    if tuple(heading.lower() for heading in sheet.header[:4]) != _SPICT:
        return sheet
    by_year: dict[int, dict[str, str]] = {}
    for i, (start, end, fleet, value, *_) in enumerate(sheet.rows):
        times = [to_number(start) or 0.0, to_number(end) or 0.0]
        name = {"1": "catch", "999": "effort"}.get(fleet, f"cpue_fleet_{fleet}")
        is_annual = name != "catch" or times[1] - times[0] == 1
        year = int(times[0] if name == "catch" else sum(times) / 2) if min(times) > 0 else None
        if year is None or name in by_year.get(year, {}) or not is_annual:
            raise sheet.error("this is not one value for a whole year", "Sum the data to years.", i)
        by_year.setdefault(year, {})[name] = value
    names = sorted({name for cells in by_year.values() for name in cells})
    rows = [(str(y), *(by_year[y].get(name, "") for name in names)) for y in sorted(by_year)]
    fleets = "fleet 1 is the catch, and the others are indices"
    notice = f"This is read as a SPiCT file: {fleets}. Its relative weights are not used."
    return replace(sheet.edited(["year", *names], rows), notices=(notice,), clean=False)
