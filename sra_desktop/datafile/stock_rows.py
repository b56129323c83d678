"""One stock's rows, without subtotals, in tables of months, logbook records or single fish."""

import re
from dataclasses import replace
from operator import itemgetter

from sra_desktop.core.settings import ReadingSettings
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile import vocabulary as known
from sra_desktop.datafile.columns import filled_rows
from sra_desktop.datafile.stock_choice import SUM, Picking, is_species
from sra_desktop.datafile.years import is_year_heading, words
from sra_desktop.util.errors import Question
from sra_desktop.util.formatting import counted

_TIMES = {"month", "date", "day", "week", "quarter", "datetime", "timestamp"}
_GROUPS = (known.LABELS | _TIMES | {"grid", "site", "block", "age"}) - {"name", "code"}
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "source"}
_TOTAL = r"(?:grand |sub-? ?)?totals?(?::| (?:for |of )?[\d/-]+| (?:for|of) .*)?|.* (?:sub-?)?total"
_ALL = r"all(?: \w+)?|sum|totals? .*"  # only among the names of groups: a boat may be All Day
_WHOLE_YEAR = r"annual|year|mean|average"


def _total_marks(sheet: Sheet, position: int) -> set[str]:
    """The cells of a column that say that their row adds up others."""
    heading_words = set(words(sheet.header[position]))
    if heading_words & _REMARKS:
        return set()
    patterns = [_TOTAL]
    if heading_words & _GROUPS:
        patterns.append(_ALL)
    if heading_words & _TIMES:
        patterns.append(_WHOLE_YEAR)
    cells = set(map(itemgetter(position), sheet.rows)) - {""}
    text = "\n".join(cells).lower()
    if not any(word in text for word in ("total", "all", "sum", *_WHOLE_YEAR.split("|"))):
        return set()
    marks = set(filter(re.compile("|".join(patterns), re.IGNORECASE).fullmatch, cells))
    return marks if marks != cells else set()


def _total_rows(sheet: Sheet) -> set[int]:
    """The rows of totals, except in a year that has no other rows."""
    year = next((i for i, heading in enumerate(sheet.header) if is_year_heading(heading)), None)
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
    def part() -> Sheet | None:
        totals = _total_rows(sheet)
        if not 0 < len(totals) < len(sheet.rows):
            return None
        kept = sheet.part([i for i in range(len(sheet.rows)) if i not in totals])
        count, first = counted(len(totals), "row"), sheet.line(min(totals))
        notice = f"Left out: {count} of totals, starting at row {first}."
        return replace(kept, notices=(*sheet.notices, notice))

    return sheet.cached("without totals", part) or sheet


def species_positions(sheet: Sheet) -> list[int]:
    """The columns of species or stocks. Fish, or Fish ID, is a count or a fish's own label."""
    named = (i for i, heading in enumerate(sheet.header) if is_species(heading))
    return [i for i in named if set(words(sheet.header[i])) - {"fish", "id"}]


def _times(sheet: Sheet) -> dict[int, int]:
    """A number for each row, which rows of the same year, month and day share."""
    header, numbers = enumerate(sheet.header), dict[tuple[str, ...], int]()
    dating = [
        i for i, heading in header if is_year_heading(heading) or _TIMES & set(words(heading))
    ]
    keys = ((row, tuple(sheet.rows[row][i] for i in dating)) for row in filled_rows(sheet))
    return {row: numbers.setdefault(key, len(numbers)) for row, key in keys}


def _picked(sheet: Sheet, picking: Picking) -> Sheet:
    if not picking.settled:
        return sheet
    return replace(sheet.part(picking.rows), notices=(*sheet.notices, *picking.notices))


def one_series(sheet: Sheet, reading: ReadingSettings) -> Sheet:
    """One series of a table with a row for each time, which may stack species, regions or gears.

    Its parts cannot be summed, since it holds means and rates too.
    """

    def pick() -> Sheet:
        free = [i for i, h in enumerate(detailed.header) if not is_year_heading(h)]
        free = [i for i in free if not _TIMES & set(words(detailed.header[i]))]
        try:
            return _picked(detailed, Picking(detailed, _times(detailed), free, reading))
        except Question as question:
            names = [choice for choice in question.choices if choice != SUM]
            again = Question.asking(question.problem, "Which is it?", question.key, names, SUM)
            raise again.within(sheet.name) from None

    detailed = without_totals(sheet)
    return detailed.cached(("one series", repr(reading)), pick)


def one_species(sheet: Sheet, reading: ReadingSettings) -> Sheet:
    """One species' rows of a table of single fish or samples, with regions and gears pooled."""
    detailed = without_totals(sheet)
    mixed = [i for i in species_positions(detailed) if len(set(detailed.column(i)) - {""}) > 1]
    if not (mixed or reading.where):
        return detailed
    return detailed.cached(
        ("one species", repr(reading)),
        lambda: _picked(
            detailed, Picking(detailed, {i: i for i in filled_rows(detailed)}, mixed, reading)
        ),
    )
