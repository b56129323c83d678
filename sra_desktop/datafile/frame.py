"""The table in a file or a DataFrame, as a Sheet: its header, its rows and its plain numbers."""

import bisect
import datetime
import functools
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sra_desktop.core.inputs import Cells, Sheet
from sra_desktop.datafile import dates, gaps, layouts, numbers, stocks
from sra_desktop.datafile.cells import SPACES, Grid, cell_text, grid_of_rows, grids_of_bytes
from sra_desktop.datafile.dates import is_calendar_year, is_year_heading
from sra_desktop.datafile.layouts import Headings, cell_at, headings_of, is_comment, is_dated
from sra_desktop.datafile.numbers import UNSAVED, WORKBOOK, looks_numeric
from sra_desktop.datafile.stocks import SUMMARY
from sra_desktop.datafile.units import is_rate, is_unit_heading, names_a_unit, stated_unit
from sra_desktop.datafile.vocabulary import DATES, has_word, words
from sra_desktop.util.errors import InputError, Question, errors_within
from sra_desktop.util.files import read_bytes, stamp
from sra_desktop.util.formatting import listed

if TYPE_CHECKING:
    import pandas as pd

DATAFRAME = "DataFrame"  # stands where a datafile's name would
MAX_ROWS = 5_000_000
_MARKED = re.compile(
    r"([-+−]?[\d.,' ]*\d)(?: ?(?:[*†‡§]+|[¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᵖʳ]+|\([a-fpr]\)|\[[a-z\d]\]|\([1-9]\))"
    r"| [abEeFPpRr]| [1-9]\)| ?\((?:est|prov|prel)[a-z]*\.?\))"
)
_SERIAL = re.compile(r"[1-6]\d{4}(\.\d+)?")
_SERIAL_ZERO = datetime.date(1899, 12, 30)
_FOOTNOTE = re.compile(r"[1-9]\.?")
_SPLIT_NUMBER = re.compile(r",[1-9]\d{0,2},\d{3}(\.\d+)?(,|$)")


def _unmarked(heading: str, cells: set[str]) -> dict[str, str]:
    """Each cell with a footnote mark, and its number. Not among names: `12 E` may be a grid."""
    marked = {cell: match[1] for cell in cells if (match := _MARKED.fullmatch(cell))}
    if not marked or is_year_heading(heading):
        return {}
    names = {"grid", "site", "zone", "area", "block", "vessel", "boat", "id", "code", "age"}
    if names & set(words(heading)) or not (any(map(looks_numeric, cells)) or len(cells) < 4):
        return {}
    return {cell: number for cell, number in marked.items() if looks_numeric(number)}


def _serial_dates(heading: str, cells: set[str]) -> dict[str, str]:
    """Each of a spreadsheet's counts of days, where a date has lost its format, and its date."""
    if not (has_word(heading, {*DATES, "month"}) or is_year_heading(heading)):
        return {}
    days = list(filter(looks_numeric, cells))
    if not all(map(_SERIAL.fullmatch, days)):
        return {}
    return {n: (_SERIAL_ZERO + datetime.timedelta(int(float(n)))).isoformat() for n in days}


def _plain_cells(header: Cells, columns: list[set[str]]) -> tuple[list[dict[str, str]], list[str]]:
    """Each column's marked numbers and serial dates, with their plain forms; and notices."""
    changes, notices = [], []
    for heading, cells in zip(header, columns, strict=False):
        marked, days = _unmarked(heading, cells), _serial_dates(heading, cells)
        changes.append(marked | days)
        if marked:
            notices.append(f"Footnote marks in {heading} are ignored: {listed(sorted(marked), 4)}.")
        if days:
            notices.append(f"{heading} is read as serial dates: {min(days)} is {days[min(days)]}.")
    return changes, notices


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
        self.year = dates.first_year_heading(self.header)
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
            if numeric(row[0]) or (any(map(numeric, row)) and not self._is_aside(row)):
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
            sums = not cell_at(row, self.year or 0) and {mark, *text} == {UNSAVED}
            if not (sums or (_FOOTNOTE.fullmatch(mark) and worded)):
                return
            self.around += text
            self.kept.pop()

    def _error(self, i: int, problem: str, cure: str) -> InputError:
        return InputError(problem, cure, place=f"row {self.grid.lines[i]}")

    def _refuse_other_headings(self, i: int) -> None:
        row, below = self.grid.rows[i], self.grid.rows[i + 1 : i + 2]
        headed = sum(map(bool, row)) > 1 and any(map(is_year_heading, row))
        if self.kept and headed and below and any(map(is_calendar_year, below[0])):
            problem = "a second table starts here, with other headings"
            raise self._error(i, problem, "Join the two, or remove one.")

    def _refuse_split_number(self, i: int, usual_width: int) -> None:
        """Refuse a long row among short ones, where 2,345 would pass for two cells."""
        row = self.grid.rows[i]
        if len(row) > usual_width and _SPLIT_NUMBER.search(",".join(row)):
            problem = "it is longer than most rows, and may hold a number with a thousands comma"
            cure = "Remove that comma, or give every row a cell for each heading."
            raise self._error(i, problem, cure)

    def _title(self, i: int) -> str:
        cells = [cell for cell in self.grid.rows[i - 1] if cell] if i else []
        return cells[0] if len(cells) == 1 else f"table at row {self.grid.lines[i]}"

    def _has_year(self, row: Cells) -> bool:
        return self.year is not None and self.year < len(row) and is_calendar_year(row[self.year])

    def _is_aside(self, row: Cells) -> bool:
        total = bool(SUMMARY.match(row[0] or next(filter(None, row)))) and not self._has_year(row)
        return total or is_comment(row) or row[: len(self.header)] in self._again

    def _ends_here(self, i: int) -> bool:
        """Whether the table ends here: at words after a gap, with no more years below."""
        rows, lines = self.grid.rows, self.grid.lines
        if not (self.kept and lines[i] > lines[i - 1] + 1 and self._has_year(rows[self.kept[-1]])):
            return False
        return not any(self._has_year(rows[j]) for j in range(i, len(rows)))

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
            if not cell_at(names, place):
                count = sum(place < len(row) and looks_numeric(row[place]) for row in sample)
                if count > max(2, len(sample) / 2):
                    from openpyxl.utils import get_column_letter  # which is slow to load

                    names += [""] * (place + 1 - len(names))
                    names[place] = f"column {get_column_letter(place + 1)}"
        self.header = tuple(names)

    def rows(self) -> list[Cells]:
        """The rows of data, each as long as the header. One with only a side note is dropped."""
        self._name_unheaded_columns()
        given = [self.grid.rows[i] for i in self.kept]
        width = len(self.header)
        widths = Counter(map(len, given))
        if widths.keys() == {width}:
            return given
        rows, kept = [], []
        ragged = len(widths) > 1 and self.grid.delimiter == ","
        for i, row in zip(self.kept, given, strict=True):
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
            cure = "Give each column a heading and each row a cell for it"
            raise self._error(i, problem, f"{cure}, with no commas in numbers.")
        return (*row, *[""] * width)[:width]

    def blocks(self) -> list[str]:
        """Each row's block, if several have years in common or are titled as different species."""
        between = {i: name for i, name in self._subtitles.items() if [i] < self.kept[-1:]}
        first = self.headings.last + 1  # a subtitle there may stand above the headings instead
        titles = self.titles | between
        if len(titles) < 2 or self.year is None:
            return []
        of_table = self.headings.first if first in titles else None
        species = stocks.names_several_species(name for i, name in titles.items() if i != of_table)
        titles = titles if species else self.titles
        starts, names, blocks_by_year = sorted(titles), [], defaultdict[int | None, set[int]](set)
        for i in self.kept:
            start = starts[bisect.bisect(starts, i) - 1]
            names.append(titles[start])
            blocks_by_year[dates.to_year(cell_at(self.grid.rows[i], self.year))].add(start)
        return names if species or any(len(where) > 1 for where in blocks_by_year.values()) else []


def _about_units(cells: list[str], header: Cells, columns: list[set[str]]) -> str:
    """The words round a table, and those of a unit column, if they could change its meaning."""
    text = " ".join(filter(None, cells)).lstrip("# ")
    for heading, units in zip(header, columns, strict=False):
        if is_unit_heading(heading):
            stated = "Units: " + ", ".join(sorted(u for u in units if u and not is_rate(u))[:6])
            if stated not in text and names_a_unit(stated):
                text = f"{text} {stated}".strip()
    return text if names_a_unit(text) or gaps.is_partial(text) else ""


def sheet_of_grid(
    grid: Grid, name: str, decimal_mark: str | None = None, notes: Sequence[str] = ()
) -> Sheet:
    """The table in a grid. `notes` are words about it from elsewhere in its workbook."""
    if len(grid.rows) > MAX_ROWS:
        raise InputError(f"it has over {MAX_ROWS:,} rows", "Remove what is not needed.")
    upright, notices, beside = layouts.turned_upright(grid) or (grid, [], [])
    body = _Body(upright, headings_of(upright))
    given = body.rows()
    header = body.header
    lines = [upright.lines[i] for i in body.kept]
    columns = numbers.cells_by_column(given)
    changes, remarks = _plain_cells(header, columns)
    rows = numbers.rewritten_rows(given, changes)
    unchanged = None if remarks else columns
    rows = numbers.plain_rows(grid.delimiter, rows, lines, decimal_mark, grid.texts, unchanged)
    notices += remarks
    if body.side_notes:
        notices.append(f"Cells under no heading are left out, in row {listed(body.side_notes)}.")
    if grid.hidden and not grid.hidden.isdisjoint(grid.lines):
        numbered = zip(grid.lines, grid.rows, strict=True)
        hidden = [f"{n} ({next(filter(None, row))})" for n, row in numbered if n in grid.hidden]
        notices.append(f"Hidden in the workbook, but read like the rest: row {listed(hidden, 6)}.")
    around = _about_units([*body.around, *beside, grid.name, *notes], header, columns)
    titled = grid.rows[0] == (f"# {around}",)  # as it is written
    clean = grid.delimiter == "," and not notices and rows == given
    clean &= len(rows) + 1 + titled == len(grid.rows)
    if blocks := body.blocks():
        header, rows = (*header, "stock"), [(*row, b) for row, b in zip(rows, blocks, strict=True)]
    sheet = Sheet(header, tuple(rows), name, tuple(lines), tuple(notices), clean, around)
    return layouts.from_spict(sheet)


def _holds_a_table(grid: Grid) -> bool:
    return sum(any(map(looks_numeric, row)) for row in grid.rows[:500]) > 1


def _chosen(grids: dict[str, Grid], wanted: str | None) -> Grid:
    """The sheet of a workbook that is named, or the only one that holds a table."""
    if wanted in grids or "" in grids:
        return grids.get(wanted or "") or grids[""]
    tables = [name for name, grid in grids.items() if _holds_a_table(grid)]
    if wanted is None and len(tables) < 2 and grids:
        return grids[next(iter(tables or grids))]
    problem = "the workbook has " + (f"no sheet {wanted!r}" if wanted else "several tables")
    raise Question.asking(problem, "Which sheet is it?", ("reading", "sheet"), tables or [*grids])


def sheet_of_bytes(data: bytes, name: str, reading: Reading | None = None) -> Sheet:
    reading = reading or Reading()
    with errors_within(name):
        grids = grids_of_bytes(data)
        worded = (grid for grid in grids.values() if len(grids) > 1 and not _holds_a_table(grid))
        notes = [c for grid in worded for row in grid.rows[:500] for c in row if " in " in c]
        chosen = _chosen(grids, reading.sheet)
        return sheet_of_grid(chosen, name, reading.decimal_mark, list(filter(stated_unit, notes)))


def read_sheet(path: Path, reading: Reading | None = None) -> Sheet:
    before = stamp(path)
    data = read_bytes(path, (reading or Reading()).limit_mb)
    return replace(sheet_of_bytes(data, str(path), reading), stamp=before)


def _heading(label: Any) -> str:
    """A column's label as text. The levels of a MultiIndex are joined."""
    levels = label if isinstance(label, tuple) else (label,)
    return " ".join(cell_text(level) for level in levels if level is not None).strip()


def _column(values: "pd.Series | pd.Index") -> tuple[list[str], set[str]]:
    """The cells, which are empty where a value is missing; and those that were text already."""
    try:
        codes, distinct = values.factorize()
    except TypeError:
        problem = f"{values.name} holds lists or other collections"
        raise InputError(problem, "Put one value in each cell, or drop it.", DATAFRAME) from None
    if str(distinct.dtype).lower() == "float32":  # widened directly, 0.1 gains false digits
        distinct = [float(str(value)) for value in distinct.to_numpy(np.float32)]
    cells = np.array([*map(cell_text, distinct), ""], object)  # a missing value's code is -1
    return cells[codes].tolist(), {value.strip() for value in distinct if isinstance(value, str)}


def _index_heading(level: "pd.Index", headings: list[str]) -> str | None:
    """The heading of a level of the index as a column; None if it only numbers or repeats."""
    if level.name is not None:
        return None if _heading(level.name) in headings else _heading(level.name)
    if any(is_year_heading(h) or {"date", "season"} & set(words(h)) for h in headings):
        return None
    labels = [cell_text(value) for value in level.dropna().unique()]
    if all(map(dates.is_date, labels)) and level.dtype.kind not in "iuf":
        return "date"
    if all(map(is_calendar_year, labels)):
        return "year"
    return None if level.dtype.kind in "iuf" else ""  # such as the names of rows, under years


def sheet_of_dataframe(frame: object, decimal_mark: str | None = None) -> Sheet:
    """The table in a DataFrame or a Series. Messages count its rows from 0, as `iloc` does."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame | pd.Series):
        cure = "Give a file's path, or a pandas DataFrame."
        raise InputError(f"a {type(frame).__name__} is not a table", cure, place="data")
    table = pd.DataFrame(frame)
    if table.empty:
        raise InputError("the table has no rows of data", "Give it some.", DATAFRAME)
    headings = list(map(_heading, table.columns))
    levels = map(table.index.get_level_values, range(table.index.nlevels))
    labelled = [(_index_heading(level, headings), level) for level in levels]
    labelled += zip(headings, (values for _, values in table.items()), strict=True)
    columns, texts = [], set[str]()
    for heading, values in labelled:
        if heading is not None:
            cells, as_text = _column(values)
            columns.append([heading, *cells])
            texts |= as_text
    grid = grid_of_rows(zip(*columns, strict=True), WORKBOOK, first_line=-1)
    with errors_within(DATAFRAME):
        return sheet_of_grid(replace(grid, texts=frozenset(texts)), DATAFRAME, decimal_mark)
