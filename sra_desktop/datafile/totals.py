"""The labels that mark a row as a total of others, and tables without such rows.

The surer it is that a cell names a group of rows, the more labels count. Total does in any cell,
and All only among the names of groups, since a boat may be All Day. Combined may be a real gear,
so it counts only among parts that are about to be added up.
"""

import re

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile import vocabulary as known
from sra_desktop.datafile.columns import distinct_cells, filled_rows, noted
from sra_desktop.datafile.dates import first_year_heading, to_year
from sra_desktop.datafile.numbers import to_number
from sra_desktop.datafile.vocabulary import has_word, word_set
from sra_desktop.util.formatting import counted

POOLED = word_set("total all both combined")  # beside samples of each sex or fleet
_TOTAL = r"(?:grand |sub-? ?)?total"
_OF_A_GROUP = r".* (?:sub-?)?total"
_ALL = r"all(?: (?!other)\w+)?|sum"  # All other is one more part
_ANYWHERE = rf"{_TOTAL}s?(?::| (?:for |of )?[\d/-]+| (?:for|of) .*)?|{_OF_A_GROUP}"
_AMONG_GROUPS = rf"{_ALL}|totals? .*"
_AMONG_PERIODS = r"annual|year|mean|average"
# The names that would count the other parts twice, if all were added up.
AMONG_PARTS = re.compile(
    rf"(?i){_TOTAL}[es]?\b.*|{_OF_A_GROUP}|{_ALL}|combined|overall|annual"
    r"|tod[oa]s|(ins)?gesamt|ensemble"
)
_AMONG_YEARS = re.compile(r"(?i).*\b(sub-?)?total|all( years)?|overall")
# A row that starts with this is a total, a mean or a note, and not data.
SUMMARY = re.compile(r"(?i)(grand |sub ?)?(totals?|sum|mean|average|sources?|notes?)\b")
_GROUPS = (known.LABELS | known.PERIODS | {"grid", "site", "block", "age"}) - {"name", "code"}


def _total_marks(sheet: Sheet, position: int) -> set[str]:
    """The cells of a column that say that their row adds up others."""
    heading = sheet.header[position]
    if has_word(heading, known.NOTES):
        return set()
    cells = set(distinct_cells(sheet, position)[0]) - {""}
    text = "\n".join(cells).lower()
    if not any(word in text for word in (*known.TOTALS, *_AMONG_PERIODS.split("|"))):
        return set()
    pattern = f"(?i){_ANYWHERE}"
    pattern += f"|{_AMONG_GROUPS}" if has_word(heading, _GROUPS) else ""
    pattern += f"|{_AMONG_PERIODS}" if has_word(heading, known.PERIODS) else ""
    marks = set(filter(re.compile(pattern).fullmatch, cells))
    return marks if marks != cells else set()


def _total_rows(sheet: Sheet) -> set[int]:
    """The rows of totals, except in a year that has no other rows."""
    year = first_year_heading(sheet.header)
    totals = set[int]()
    for position in range(len(sheet.header)):
        if not (marks := _total_marks(sheet, position)):
            continue
        marked = {i for i, row in enumerate(sheet.rows) if row[position] in marks}
        if year not in (None, position):
            years = sheet.column(year or 0)
            detailed = {"", *(cell for i, cell in enumerate(years) if i not in marked)}
            marked = {i for i in marked if years[i] in detailed}
        totals |= marked
    return totals


def without_totals(sheet: Sheet) -> Sheet:
    """A table of months, logbook records or fish, less its rows of totals."""

    def part() -> Sheet | None:
        totals = _total_rows(sheet)
        if not 0 < len(totals) < len(sheet.rows):
            return None
        kept = sheet.part([i for i in range(len(sheet.rows)) if i not in totals])
        count, first = counted(len(totals), "row"), sheet.line(min(totals))
        return noted(kept, f"Left out: {count} of totals, starting at row {first}.")

    return sheet.cached("without totals", part) or sheet


def without_pooled_rows(sheet: Sheet) -> Sheet:
    """The sheet less rows such as those of both sexes, where they stand beside their parts."""
    sheet = without_totals(sheet)
    rows = filled = filled_rows(sheet)
    for cells in map(sheet.column, range(len(sheet.header))):
        rows = [row for row in rows if cells[row].lower() not in POOLED] or rows
    if rows == filled:
        return sheet
    return noted(sheet.part(rows), "Rows of totals are left out of the samples.")


def rows_of_years(sheet: Sheet, at: int) -> list[int]:
    """The rows less a pivot table's subtotals, and a last row of sums. Column `at` has years."""
    cells, rows = sheet.rows, filled_rows(sheet)
    labels = {row: [cells[row][at]] if cells[row][at] else cells[row] for row in rows}
    rows = [row for row in rows if not any(map(_AMONG_YEARS.fullmatch, labels[row]))] or rows
    last = cells[rows[-1]]
    if len(rows) <= 2 or to_year(last[at]):
        return rows
    for position, cell in enumerate(last):
        above = [to_number(cells[row][position]) or 0.0 for row in rows[:-1]]
        if (total := to_number(cell)) and np.isclose(np.nansum(above), total, rtol=0.005):
            return rows[:-1]
    return rows
