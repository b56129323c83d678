"""Finding the table in a grid: its header, its rows, and how it writes numbers."""

import bisect
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

from sra_desktop.core.errors import InputError, Question
from sra_desktop.core.files import read_bytes
from sra_desktop.core.sheet import Cells, Sheet
from sra_desktop.datafile import layouts
from sra_desktop.datafile.cells import SPACES, Grid, Remembered, grids_of_bytes
from sra_desktop.datafile.dates import is_date
from sra_desktop.datafile.discharge_units import has_flow_unit
from sra_desktop.datafile.numbers import looks_numeric, plain_rows
from sra_desktop.datafile.roles import OTHER_UNITS
from sra_desktop.datafile.years import is_calendar_year, is_year_heading, to_year, words

MOST_ROWS = 5_000_000
_TOTAL = re.compile(r"(?i)(grand |sub ?)?(totals?|sum|mean|average|sources?|notes?)\b")


@dataclass(frozen=True)
class Reading:
    """The limit on a file's size, and answers to what the file cannot tell."""

    limit_mb: int = 20
    sheet: str | None = None
    decimal_mark: str | None = None


def _is_comment(row: Cells) -> bool:
    return (
        row[0].startswith("#")
        and row[0].upper() != "#N/A"
        and not any(map(is_year_heading, row[1:]))
    )


def _is_dated(grid: Grid, i: int) -> bool:
    """Whether it has a date where a row beside it has one: a row of data, if with no number."""
    beside = (*grid.rows[max(i - 1, 0) : i], *grid.rows[i + 1 : i + 2])
    places = [place for place, cell in enumerate(grid.rows[i]) if is_date(cell)]
    return any(is_date(row[place]) for row in beside for place in places if place < len(row))


def _gives_units(grid: Grid, i: int) -> bool:
    """Whether it stands between dated rows and their headings, as in a river gauge's export."""
    if i < 1 or any(map(looks_numeric, grid.rows[i])) or not _is_dated(grid, i + 1):
        return False
    above, own = (any("date" in words(cell) for cell in grid.rows[j]) for j in (i - 1, i))
    return above and not own and not any(map(is_date, grid.rows[i - 1]))


def _header_row(grid: Grid) -> int:
    """The last row that names a year before its numbers start; failing that, any row of names."""
    found = fallback = None
    rows = [(i, row) for i, row in enumerate(grid.rows[:2000]) if not _is_comment(row)]
    for (before, names), (i, row) in zip([(-1, ()), *rows], rows, strict=False):
        numeric = any(map(looks_numeric, row)) or _is_dated(grid, i)
        if found is not None and numeric:
            return found
        if any(map(is_year_heading, row)) and (found is None or sum(map(bool, row)) > 1):
            found = i
        named = sum(map(bool, names)) >= max(2, sum(map(bool, row))) and not any(
            map(looks_numeric, names)
        )
        if fallback is None and numeric:
            fallback = before - 1 if _gives_units(grid, before) else before if named else None
    if (top := fallback if found is None else found) is None:
        cure = "Put the columns' names in a row above the numbers, such as: year, catch, cpue."
        raise InputError(
            "no row of headings stands above numbers" if grid.rows else "the file is empty", cure
        )
    return top


class _Body:
    """Sorts the rows below a header into data, and totals, notes and repeated headings."""

    def __init__(self, grid: Grid, top: int) -> None:
        self.grid, self.header = grid, grid.rows[top]
        while not self.header[-1]:
            self.header = self.header[:-1]
        self.year = next(
            (i for i, heading in enumerate(self.header) if is_year_heading(heading)), None
        )
        self.kept: list[int] = []
        self.around = [cell for row in grid.rows[:top] for cell in row]
        self.titles = {top: self._title(top)}  # of each block, by the row of its headings
        numeric = Remembered(looks_numeric)
        for i in range(top + 1, len(grid.rows)):
            row = grid.rows[i]
            if any(map(numeric.__getitem__, row)) and (numeric[row[0]] or not self._is_aside(row)):
                self.kept.append(i)
            elif row[: len(self.header)] == self.header:
                self.titles[i] = self._title(i)
            elif not _is_comment(row) and (
                (self._has_year(row) and sum(map(bool, row)) > 1) or _is_dated(grid, i)
            ):
                self.kept.append(i)
            else:
                self._refuse_other_headings(i)
                self.around += row
                if self._ends_here(i):
                    break

    def _refuse_other_headings(self, i: int) -> None:
        row, below = self.grid.rows[i], self.grid.rows[i + 1 : i + 2]
        headed = sum(map(bool, row)) > 1 and any(map(is_year_heading, row))
        if self.kept and headed and below and any(map(is_calendar_year, below[0])):
            problem = "a second table starts here, with other headings"
            raise InputError(
                problem, "Join the two, or remove one.", place=f"row {self.grid.lines[i]}"
            )

    def _refuse_split_number(self, i: int, usual_width: int) -> None:
        """Where rows stop short, 2,345 without quotes would pass for two cells."""
        row = self.grid.rows[i]
        if len(row) > usual_width and re.search(r",[1-9]\d{0,2},\d{3}(\.\d+)?(,|$)", ",".join(row)):
            problem = "it is longer than most rows, and may hold a number with a thousands comma"
            cure = "Remove that comma, or give every row a cell for each heading."
            raise InputError(problem, cure, place=f"row {self.grid.lines[i]}")

    def _title(self, i: int) -> str:
        cells = [cell for cell in self.grid.rows[i - 1] if cell] if i else []
        return cells[0] if len(cells) == 1 else f"table at row {self.grid.lines[i]}"

    def _has_year(self, row: Cells) -> bool:
        return self.year is not None and self.year < len(row) and is_calendar_year(row[self.year])

    def _is_aside(self, row: Cells) -> bool:
        total = _TOTAL.match(next(cell for cell in row if cell)) and not self._has_year(row)
        return bool(total) or _is_comment(row) or row[: len(self.header)] == self.header

    def _ends_here(self, i: int) -> bool:
        """A line of words after a gap starts something else, unless more years follow it."""
        rows, lines = self.grid.rows, self.grid.lines
        after_gap = (
            bool(self.kept) and lines[i] > lines[i - 1] + 1 and self._has_year(rows[self.kept[-1]])
        )
        return after_gap and not any(self._has_year(rows[j]) for j in range(i, len(rows)))

    def rows(self) -> list[Cells]:
        width, rows = len(self.header), []
        widths = Counter(len(self.grid.rows[i]) for i in self.kept)
        ragged = len(widths) > 1 and self.grid.delimiter == ","
        for i in self.kept:
            row = self.grid.rows[i]
            if ragged and len(row) <= width and widths[len(row)] * 2 < len(self.kept):
                self._refuse_split_number(i, widths.most_common(1)[0][0])
            if len(row) != width:
                if any(row[width:]) or (self.grid.delimiter == SPACES and len(row) < width):
                    problem = f"it has {len(row)} cells, but there are {width} headings"
                    cure = (
                        "Give each column a heading and each row a cell for it, with no commas "
                        "in numbers."
                    )
                    raise InputError(problem, cure, place=f"row {self.grid.lines[i]}")
                row = (*row, *[""] * width)[:width]
            rows.append(row)
        return rows

    def blocks(self) -> list[str]:
        """Each row's block, if several have years in common: then they are different stocks."""
        if len(self.titles) < 2 or self.year is None:
            return []
        starts, names, seen = sorted(self.titles), [], defaultdict[int | None, set[int]](set)
        for i in self.kept:
            start = starts[bisect.bisect(starts, i) - 1]
            names.append(self.titles[start])
            seen[to_year("".join(self.grid.rows[i][self.year : self.year + 1]))].add(start)
        return names if any(len(where) > 1 for where in seen.values()) else []


def _about_units(cells: list[str]) -> str:
    """The words round a table, if they could change what its numbers mean."""
    text = " ".join(filter(None, cells)).lstrip("# ")
    spaced = text.replace("_", " ")
    return text if has_flow_unit(text) or OTHER_UNITS.search(spaced) else ""


def sheet_of_grid(grid: Grid, name: str, decimal_mark: str | None = None) -> Sheet:
    if len(grid.rows) > MOST_ROWS:
        raise InputError(f"it has over {MOST_ROWS:,} rows", "Remove what is not needed.")
    upright, notices = layouts.turned_upright(grid) or (grid, [])
    body = _Body(upright, _header_row(upright))
    header, given, lines = body.header, body.rows(), [upright.lines[i] for i in body.kept]
    rows = plain_rows(grid.delimiter, given, lines, decimal_mark)
    corner = [row[0] for row in grid.rows[:200]] if notices else []
    around = _about_units(body.around + [c for c in corner if not any(c in h for h in header)])
    titled = grid.rows[0] == (f"# {around}",)  # as it is written
    clean = grid.delimiter == "," and not notices and rows == given
    clean &= len(rows) + 1 + titled == len(grid.rows)
    if stocks := body.blocks():
        header, rows = (*header, "stock"), [(*row, s) for row, s in zip(rows, stocks, strict=True)]
    return layouts.from_spict(
        Sheet(header, tuple(rows), name, tuple(lines), tuple(notices), clean, around)
    )


def _chosen(grids: dict[str, Grid], wanted: str | None) -> Grid:
    """Of a workbook's sheets, the one named, or the only one that holds a table."""
    if wanted in grids or "" in grids:
        return grids.get(wanted or "") or grids[""]
    tables = [
        name
        for name, grid in grids.items()
        if sum(any(map(looks_numeric, row)) for row in grid.rows[:500]) > 1
    ]
    if wanted is None and len(tables) < 2 and grids:
        return grids[next(iter(tables or grids))]
    problem = (
        f"the workbook has no sheet {wanted!r}" if wanted else "the workbook has several tables"
    )
    raise Question.asking(
        problem, "Which sheet is it?", ("reading", "sheet"), tables or list(grids)
    )


def sheet_of_bytes(data: bytes, name: str, reading: Reading | None = None) -> Sheet:
    reading = reading or Reading()
    try:
        return sheet_of_grid(
            _chosen(grids_of_bytes(data), reading.sheet), name, reading.decimal_mark
        )
    except InputError as error:
        raise error.within(name) from None


def stamp_of(path: Path) -> tuple[int, int] | None:
    """What changes when a file does."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size


def read_sheet(path: Path, reading: Reading | None = None) -> Sheet:
    stamp, data = stamp_of(path), read_bytes(path, (reading or Reading()).limit_mb)
    return replace(sheet_of_bytes(data, str(path), reading), stamp=stamp)
