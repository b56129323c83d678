"""What people and spreadsheets put among a table's numbers: footnote marks, and serial dates."""

import datetime
import re

from sra_desktop.core.sheet import Cells
from sra_desktop.datafile.numbers import looks_numeric
from sra_desktop.datafile.years import is_year_heading, words
from sra_desktop.util.formatting import listed

_MARKED = re.compile(
    r"([-+−]?[\d.,' ]*\d)(?: ?(?:[*†‡§]+|[¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᵖʳ]+|\([a-fpr]\)|\[[a-z\d]\]|\([1-9]\))"
    r"| [abEeFPpRr]| [1-9]\)| ?\((?:est|prov|prel)[a-z]*\.?\))"
)
_SERIAL = re.compile(r"[1-6]\d{4}(\.\d+)?")
_DATING = {"date", "datetime", "timestamp", "month"}
_SERIAL_ZERO = datetime.date(1899, 12, 30)


def _unmarked(heading: str, cells: set[str]) -> dict[str, str]:
    """Each cell with a footnote mark, and its number. Not among names: `12 E` may be a grid."""
    marked = {cell: match[1] for cell in cells if (match := _MARKED.fullmatch(cell))}
    if not marked or is_year_heading(heading):
        return {}
    names = {"grid", "site", "zone", "area", "block", "vessel", "boat", "id", "code", "age"}
    if names & set(words(heading)) or not (any(map(looks_numeric, cells)) or len(cells) < 4):
        return {}
    return {cell: number for cell, number in marked.items() if looks_numeric(number)}


def _dates(heading: str, cells: set[str]) -> dict[str, str]:
    """Each of a spreadsheet's counts of days, where a date has lost its format, and its date."""
    if not _DATING & set(words(heading)) and not is_year_heading(heading):
        return {}
    numbers = list(filter(looks_numeric, cells))
    if not all(map(_SERIAL.fullmatch, numbers)):
        return {}
    return {n: (_SERIAL_ZERO + datetime.timedelta(int(float(n)))).isoformat() for n in numbers}


def without_remarks(
    header: Cells, rows: list[Cells], columns: list[set[str]]
) -> tuple[list[Cells], list[str]]:
    """The rows with plain numbers and dates, and notices. `columns` holds each one's texts."""
    changes, notices = [], []
    for heading, cells in zip(header, columns, strict=False):
        marked, dates = _unmarked(heading, cells), _dates(heading, cells)
        changes.append(marked | dates)
        if marked:
            notices.append(f"Footnote marks in {heading} are ignored: {listed(sorted(marked), 4)}.")
        if dates:
            first = min(dates)
            notices.append(f"{heading} is read as serial dates: {first} is {dates[first]}.")
    if notices:
        rows = [tuple(map(dict.get, changes, row, row)) for row in rows]
    return rows, notices
