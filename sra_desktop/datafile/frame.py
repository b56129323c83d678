"""Finding the table in a grid: its header, its rows, and how it writes numbers."""

import bisect
import functools
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sra_desktop.core.sheet import Cells, Sheet
from sra_desktop.datafile import layouts
from sra_desktop.datafile.cells import SPACES, Grid, grids_of_bytes
from sra_desktop.datafile.gaps import is_partial
from sra_desktop.datafile.headings import Headings, headings_of, is_comment, is_dated
from sra_desktop.datafile.numbers import (
    UNSAVED,
    WORKBOOK,
    distinct_cells,
    looks_numeric,
    plain_rows,
)
from sra_desktop.datafile.remarks import without_remarks
from sra_desktop.datafile.stock_choice import names_several_species
from sra_desktop.datafile.units import is_rate, is_unit_heading, names_a_unit, stated_unit
from sra_desktop.datafile.years import is_calendar_year, is_year_heading, to_year
from sra_desktop.util.errors import InputError, Question
from sra_desktop.util.files import read_bytes
from sra_desktop.util.formatting import listed

MAX_ROWS = 5_000_000
_TOTAL = re.compile(r"(?i)(grand |sub ?)?(totals?|sum|mean|average|sources?|notes?)\b")
_FOOTNOTE = re.compile(r"[1-9]\.?")
_SPLIT_NUMBER = re.compile(r",[1-9]\d{0,2},\d{3}(\.\d+)?(,|$)")


@dataclass(frozen=True)
class Reading:
    """The limit on a file's size, and answers to what the file cannot tell."""

    limit_mb: int = 20
    sheet: str | None = None
    decimal_mark: str | None = None


class _Body:
    """Sorts the rows below a header into data, and totals, notes and repeated headings."""

    def __init__(self, grid: Grid, headings: Headings) -> None:
        self.grid, self.header, self.headings = grid, headings.names, headings
        self.year = next(
            (i for i, heading in enumerate(self.header) if is_year_heading(heading)), None
        )
        self.kept: list[int] = []
        self.side_notes: list[int] = []  # the lines that have cells beyond the last heading
        self.around = [cell for row in grid.rows[: headings.first] for cell in row]
        self.titles = {headings.first: self._title(headings.first)}  # of each block, by its row
        self._subtitles: dict[int, str] = {}  # words alone on a row, among the data
        numeric = functools.cache(lambda cell: looks_numeric(cell) or cell == UNSAVED)
        repeated = grid.rows[headings.first : headings.last + 1]
        self._again = [row[: len(self.header)] for row in repeated]
        for i in range(headings.last + 1, len(grid.rows)):
            row = grid.rows[i]
            if any(map(numeric, row)) and (numeric(row[0]) or not self._is_aside(row)):
                self.kept.append(i)
            elif row[: len(self.header)] in self._again:
                if row[: len(self.header)] == self._again[0]:
                    self.titles[i] = self._title(i)
            elif not is_comment(row) and (
                (self._has_year(row) and sum(map(bool, row)) > 1) or is_dated(grid, i)
            ):
                self.kept.append(i)
            else:
                self._refuse_other_headings(i)
                self.around += row
                if sum(map(bool, row)) == 1 and not is_comment(row):
                    self._subtitles[i] = max(row)
                if self._ends_here(i):
                    break
        self._drop_footnotes()

    def _drop_footnotes(self) -> None:
        """Drop numbered notes under a dated table, and a last row of only unsaved sums."""
        rows = self.grid.rows
        if not self.kept or not any(map(is_calendar_year, rows[self.kept[0]])):
            return
        while len(self.kept) > 1:
            row = rows[self.kept[-1]]
            mark, *text = filter(None, row)
            worded = text and not any(looks_numeric(c) or is_calendar_year(c) for c in text)
            sums = not "".join(row[self.year or 0 :][:1]) and {mark, *text} == {UNSAVED}
            if not (sums or (_FOOTNOTE.fullmatch(mark) and worded)):
                return
            self.around += text
            self.kept.pop()

    def _refuse_other_headings(self, i: int) -> None:
        row, below = self.grid.rows[i], self.grid.rows[i + 1 : i + 2]
        headed = sum(map(bool, row)) > 1 and any(map(is_year_heading, row))
        if self.kept and headed and below and any(map(is_calendar_year, below[0])):
            problem = "a second table starts here, with other headings"
            raise InputError(
                problem, "Join the two, or remove one.", place=f"row {self.grid.lines[i]}"
            )

    def _refuse_split_number(self, i: int, usual_width: int) -> None:
        """Refuse a long row among short ones, where 2,345 would pass for two cells."""
        row = self.grid.rows[i]
        if len(row) > usual_width and _SPLIT_NUMBER.search(",".join(row)):
            problem = "it is longer than most rows, and may hold a number with a thousands comma"
            cure = "Remove that comma, or give every row a cell for each heading."
            raise InputError(problem, cure, place=f"row {self.grid.lines[i]}")

    def _title(self, i: int) -> str:
        cells = [cell for cell in self.grid.rows[i - 1] if cell] if i else []
        return cells[0] if len(cells) == 1 else f"table at row {self.grid.lines[i]}"

    def _has_year(self, row: Cells) -> bool:
        return self.year is not None and self.year < len(row) and is_calendar_year(row[self.year])

    def _is_aside(self, row: Cells) -> bool:
        total = _TOTAL.match(row[0] or next(filter(None, row))) and not self._has_year(row)
        return bool(total) or is_comment(row) or row[: len(self.header)] in self._again

    def _ends_here(self, i: int) -> bool:
        """Whether the table ends here: at words after a gap, with no more years below."""
        rows, lines = self.grid.rows, self.grid.lines
        after_gap = (
            bool(self.kept) and lines[i] > lines[i - 1] + 1 and self._has_year(rows[self.kept[-1]])
        )
        return after_gap and not any(self._has_year(rows[j]) for j in range(i, len(rows)))

    def _has_side_note(self, row: Cells) -> bool:
        """Whether the cells beyond the headings are apart from the row, and have not shifted it."""
        extra = list(filter(None, row[len(self.header) :]))
        if self.grid.delimiter == SPACES or not extra:
            return False
        if self.grid.delimiter == WORKBOOK:
            return True
        padded = len(row) <= len(self.grid.rows[self.headings.main])
        split = self.grid.delimiter == "," and _SPLIT_NUMBER.search(",".join(row))
        return padded or not (split or any(map(looks_numeric, extra)))

    def _name_unheaded_columns(self) -> None:
        """Head each unheaded column of numbers with its letter, so that it can be used."""
        sample, names = [self.grid.rows[i] for i in self.kept[:200]], list(self.header)
        width = len(self.grid.rows[self.headings.main])
        for place in range(1, min(width, 2000)):
            if not "".join(names[place:][:1]):
                count = sum(place < len(row) and looks_numeric(row[place]) for row in sample)
                if count > max(2, len(sample) / 2):
                    from openpyxl.utils import get_column_letter  # which is slow to load

                    names += [""] * (place + 1 - len(names))
                    names[place] = f"column {get_column_letter(place + 1)}"
        self.header = tuple(names)

    def rows(self) -> list[Cells]:
        """The rows of data, each as long as the header. One with only a side note is dropped."""
        self._name_unheaded_columns()
        width, rows, kept = len(self.header), [], []
        widths = Counter(len(self.grid.rows[i]) for i in self.kept)
        ragged = len(widths) > 1 and self.grid.delimiter == ","
        for i in self.kept:
            row = self.grid.rows[i]
            if ragged and len(row) <= width and widths[len(row)] * 2 < len(self.kept):
                self._refuse_split_number(i, widths.most_common(1)[0][0])
            if len(row) != width and not any(row := self._fitted(i)):
                continue
            rows.append(row)
            kept.append(i)
        self.kept = kept
        return rows

    def _fitted(self, i: int) -> Cells:
        row, width = self.grid.rows[i], len(self.header)
        if self._has_side_note(row):
            self.side_notes.append(self.grid.lines[i])
            self.around += row[width:] if len(self.side_notes) < 50 else ()
        elif any(row[width:]) or (self.grid.delimiter == SPACES and len(row) < width):
            problem = f"it has {len(row)} cells, but there are {width} headings"
            cure = (
                "Give each column a heading and each row a cell for it, with no commas in numbers."
            )
            raise InputError(problem, cure, place=f"row {self.grid.lines[i]}")
        return (*row, *[""] * width)[:width]

    def blocks(self) -> list[str]:
        """Each row's block, if several have years in common or are titled as different species."""
        between = {i: name for i, name in self._subtitles.items() if [i] < self.kept[-1:]}
        first = self.headings.last + 1  # a subtitle there may stand above the headings instead
        titles = self.titles | between
        if len(titles) < 2 or self.year is None:
            return []
        block_titles = [
            name for i, name in titles.items() if i != self.headings.first or first not in titles
        ]
        species = names_several_species(block_titles)
        titles = titles if species else self.titles
        starts, names, blocks_by_year = sorted(titles), [], defaultdict[int | None, set[int]](set)
        for i in self.kept:
            start = starts[bisect.bisect(starts, i) - 1]
            names.append(titles[start])
            blocks_by_year[to_year("".join(self.grid.rows[i][self.year : self.year + 1]))].add(
                start
            )
        return names if species or any(len(where) > 1 for where in blocks_by_year.values()) else []


def _about_units(cells: list[str], header: Cells, columns: list[set[str]]) -> str:
    """The words round a table, and those of a unit column, if they could change its meaning."""
    text = " ".join(filter(None, cells)).lstrip("# ")
    for heading, units in zip(header, columns, strict=False):
        amounts = (
            sorted(u for u in units if u and not is_rate(u)) if is_unit_heading(heading) else []
        )
        stated = f"Units: {', '.join(amounts[:6])}" if amounts else ""
        text = f"{text} {stated}".strip() if stated not in text and names_a_unit(stated) else text
    return text if names_a_unit(text) or is_partial(text) else ""


def sheet_of_grid(
    grid: Grid, name: str, decimal_mark: str | None = None, notes: Sequence[str] = ()
) -> Sheet:
    """The table in a grid. `notes` are words about it from elsewhere in its workbook."""
    if len(grid.rows) > MAX_ROWS:
        raise InputError(f"it has over {MAX_ROWS:,} rows", "Remove what is not needed.")
    upright, notices, beside = layouts.turned_upright(grid) or (grid, [], [])
    body = _Body(upright, headings_of(upright))
    given, header = body.rows(), body.header
    lines, columns = [upright.lines[i] for i in body.kept], distinct_cells(given)
    rows, remarks = without_remarks(header, given, columns)
    known = None if remarks else columns
    rows = plain_rows(grid.delimiter, rows, lines, decimal_mark, grid.texts, known)
    notices += remarks
    if body.side_notes:
        notices.append(f"Cells under no heading are left out, in row {listed(body.side_notes)}.")
    around = _about_units([*body.around, *beside, grid.name, *notes], header, columns)
    titled = grid.rows[0] == (f"# {around}",)  # as it is written
    clean = grid.delimiter == "," and not notices and rows == given
    clean &= len(rows) + 1 + titled == len(grid.rows)
    if stocks := body.blocks():
        header, rows = (*header, "stock"), [(*row, s) for row, s in zip(rows, stocks, strict=True)]
    return layouts.from_spict(
        Sheet(header, tuple(rows), name, tuple(lines), tuple(notices), clean, around)
    )


def _holds_a_table(grid: Grid) -> bool:
    return sum(any(map(looks_numeric, row)) for row in grid.rows[:500]) > 1


def _chosen(grids: dict[str, Grid], wanted: str | None) -> Grid:
    """The sheet of a workbook that is named, or the only one that holds a table."""
    if wanted in grids or "" in grids:
        return grids.get(wanted or "") or grids[""]
    tables = [name for name, grid in grids.items() if _holds_a_table(grid)]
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
        grids = grids_of_bytes(data)
        worded = (grid for grid in grids.values() if len(grids) > 1 and not _holds_a_table(grid))
        notes = [c for grid in worded for row in grid.rows[:500] for c in row if " in " in c]
        chosen = _chosen(grids, reading.sheet)
        return sheet_of_grid(chosen, name, reading.decimal_mark, list(filter(stated_unit, notes)))
    except InputError as error:
        raise error.within(name) from None


def stamp_of(path: Path) -> tuple[int, int] | None:
    """A file's time of change and size; None if it cannot be reached."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size


def read_sheet(path: Path, reading: Reading | None = None) -> Sheet:
    stamp, data = stamp_of(path), read_bytes(path, (reading or Reading()).limit_mb)
    return replace(sheet_of_bytes(data, str(path), reading), stamp=stamp)
