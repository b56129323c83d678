"""Tables that are laid out some other way, turned into a row for each year."""

import itertools
from dataclasses import replace

from sra_desktop.core.sheet import Cells, Sheet
from sra_desktop.datafile.cells import Grid
from sra_desktop.datafile.numbers import looks_numeric, to_number
from sra_desktop.datafile.units import is_unit_heading
from sra_desktop.datafile.years import is_calendar_year, is_year_heading, to_year, words
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import listed

MAX_STACKED = 3_000_000
_NO_FIGURE = ("...", ".", "L", "M", "O", "Q")
_SPICT = ("time_start", "time_end", "fleet", "obs")


def _years_across(row: Cells) -> list[int]:
    """The places of a row's years, if it is one of years in order after some labels."""
    places = [i for i, cell in enumerate(row) if is_calendar_year(cell)]
    if places and any(
        cell[:4].isdigit() and not is_calendar_year(cell) for cell in row[places[0] :]
    ):
        return []  # rather than lose a year that cannot be read
    if len(places) < (2 if row and is_year_heading(row[0]) else 3) or not places[0]:
        return []
    years = [to_year(row[i]) or 0 for i in places]
    steps = {later - earlier for earlier, later in itertools.pairwise(years)}
    others = [cell for i, cell in enumerate(row) if i not in places]
    in_order = (max(steps) <= 10 and min(steps) > 0) or (min(steps) >= -10 and max(steps) < 0)
    return places if in_order and not any(map(looks_numeric, others)) else []


def _stacked(labels: Cells, top: Cells, places: list[int], body: list[Cells]) -> list[Cells]:
    """A row for each year of each row, as FishStat's species, countries and areas need.

    A value that its flag marks as missing or suppressed is written there as 0.
    """
    rows: list[Cells] = [(*labels, "year", "catch")]
    for cells in body:
        for i in places:
            flag = cells[i + 1] if top[i + 1 : i + 2] == ("S",) else ""
            value = "N/A" if flag in _NO_FIGURE or cells[i] == "..." else cells[i]
            value = "0" if value in ("0 0", "-") else value  # negligible, and nil
            rows.append((*cells[: places[0]], str(to_year(top[i])), value))
    return rows


def _by_row(top: Cells, places: list[int], body: list[Cells]) -> tuple[list[Cells], list[str]]:
    """A column for each row, and the rows that hold a single value, as `label: value`."""
    columns, single = [("year", *(top[i] for i in places))], []
    for cells in body:
        label = " ".join(filter(None, cells[: places[0]]))
        values = [cells[i] for i in places]
        if any(values[1:]):
            columns.append((label, *values))
        elif values[0]:
            single.append(f"{label}: {values[0]}")
    return list(zip(*columns, strict=True)), single


def turned_upright(grid: Grid) -> tuple[Grid, list[str], list[str]] | None:
    """A grid whose years run across the top, turned so that they run down; notices; and titles."""
    numeric = (
        i
        for i, row in enumerate(grid.rows[:200])
        if sum(map(looks_numeric, row)) > 1 or _years_across(row)
    )
    at = next(numeric, None)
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
        cells = (
            by_year.setdefault(int(times[0] if name == "catch" else sum(times) / 2), {})
            if min(times) > 0
            else None
        )
        if cells is None or name in cells or not is_annual:
            raise sheet.error("this is not one value for a whole year", "Sum the data to years.", i)
        cells[name] = value
    names = sorted({name for cells in by_year.values() for name in cells})
    rows = [
        (str(year), *(by_year[year].get(name, "") for name in names)) for year in sorted(by_year)
    ]
    notice = (
        "This is read as a SPiCT file: fleet 1 is the catch, and the others are indices. Its "
        "relative weights are not used."
    )
    return replace(sheet.edited(["year", *names], rows), notices=(notice,), clean=False)
