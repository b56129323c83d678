"""Numbers as people write them."""

import math
import re
from collections.abc import Iterable, Iterator, Set
from operator import itemgetter

from sra_desktop.core.sheet import Cells
from sra_desktop.util.errors import Question

WORKBOOK = "workbook"  # in place of a delimiter
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "–", "—", "."})
UNSAVED = "#UNSAVED"  # stands for a workbook's formula that has no saved value
UNSAVED_CURE = "Open the workbook in your spreadsheet and save it, which works them out."

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)

_NEVER_REWRITTEN = re.compile(r"-?\d*(\.(\d{1,2}|\d{4,}))?", re.ASCII)


def _style(point: str, thousands: str) -> re.Pattern[str]:
    lakhs = r"|[1-9]\d?(,\d\d)+,\d{3}" if thousands == "," else ""
    whole = rf"(\d+|[1-9]\d{{0,2}}([{thousands} '’]\d{{3}})+{lakhs})"
    return re.compile(rf"[+-]?({whole}([{point}]\d*)?|[{point}]\d+)([eE][+-]?\d+)?", re.ASCII)


_STYLES = {".": _style(".", ","), ",": _style(",", ".")}


def _signed(cell: str) -> str:
    return cell.replace("−", "-")


def looks_numeric(cell: str) -> bool:
    if cell[:1].isalpha():  # spares the patterns a logbook's many names
        return False
    if _PLAIN.fullmatch(cell):
        return True
    return any(style.fullmatch(_signed(cell)) for style in _STYLES.values())


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell can only be using as its decimal point."""
    marks = set()
    for cell in cells:
        fitting = [mark for mark, style in _STYLES.items() if style.fullmatch(_signed(cell))]
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks


def plain(cell: str, mark: str | None) -> str:
    """A number rewritten with a point and no grouping. Any other cell comes back as it is.

    `mark` is the decimal mark, or None where nothing in the table tells.
    """
    signed = _signed(cell)
    readings = {
        point: re.sub(rf"[^\d{point}eE+-]", "", signed).replace(point, ".")
        for point, style in _STYLES.items()
        if style.fullmatch(signed) and mark in (None, point)
    }
    if len(set(readings.values())) > 1:
        problem = f"{cell} could be {readings['.']} or {readings[',']}"
        key = ("reading", "decimal_mark")
        marks = (".", ",") if "," in cell else (",", ".")  # three digits are most often thousands
        labels = {mark: f"{mark}   so that {cell} is {readings[mark]}" for mark in marks}
        raise Question.asking(problem, "Which mark is the decimal one?", key, marks, "", labels)
    return next(iter(readings.values()), cell)


def to_number(cell: str) -> float | None:
    """A plainly written number; NaN if the cell marks a missing one, and None if it is neither."""
    if cell.strip().lower() in MISSING:
        return math.nan
    value = float(cell) if _PLAIN.fullmatch(cell.strip()) else math.inf
    return value if abs(value) < 1e30 else None


def _readings(
    cells: list[str], mark: str | None, delimiter: str, answer: str | None
) -> Iterator[tuple[str, str]]:
    """Each cell and its plain form. The user's answer settles only what the table leaves open."""
    for cell in cells:
        if "," not in cell and mark is None and delimiter not in (";", WORKBOOK):
            yield cell, plain(cell, ".")
        elif mark == "," and delimiter == "," and "," not in cell:
            yield cell, plain(cell, answer if answer and len(cell.split(".")[-1]) == 3 else None)
        else:
            yield cell, plain(cell, mark or (answer if not decimal_marks([cell]) else None))


def distinct_cells(rows: list[Cells]) -> list[set[str]]:
    """Each column's different texts."""
    return [set(map(itemgetter(i), rows)) for i in range(len(rows[0]) if rows else 0)]


def plain_rows(
    delimiter: str,
    rows: list[Cells],
    lines: list[int],
    answer: str | None = None,
    texts: Set[str] = frozenset(),
    columns: list[set[str]] | None = None,
) -> list[Cells]:
    """Rows of one length, with their numbers rewritten plainly.

    A column's decimal mark is told by its own cells, or else by the whole table's. In a workbook
    only its `texts` can be in doubt. `columns` holds each one's different cells, if known.
    """
    columns = columns or distinct_cells(rows)
    fractions = delimiter == WORKBOOK and any(
        "." in cell and cell not in texts and _PLAIN.fullmatch(cell) for c in columns for cell in c
    )
    if delimiter == WORKBOOK:
        columns = [{c for c in cells if c in texts or not _PLAIN.fullmatch(c)} for cells in columns]
    odd = [{cell for cell in cells if not _NEVER_REWRITTEN.fullmatch(cell)} for cells in columns]
    points_are_plain = delimiter not in (";", WORKBOOK)
    if not any(
        looks_numeric(c) and not (points_are_plain and _PLAIN.fullmatch(c))
        for cells in odd
        for c in cells
    ):
        return rows
    marks, rewritten = [decimal_marks(cells) for cells in columns], []
    for i, cells in enumerate(odd):
        evident = marks[i] or set().union(*marks)
        if fractions and not (evident or answer or any("." in cell for cell in cells)):
            evident = {
                "."
            }  # its fractions are stored as numbers, so a comma in text marks thousands
        rewritten.append(readings := dict[str, str]())
        ordered = [cell for cell in dict.fromkeys(row[i] for row in rows) if cell in cells]
        try:
            for cell, reading in _readings(
                ordered, next(iter(evident)) if len(evident) == 1 else None, delimiter, answer
            ):
                readings[cell] = reading
        except Question as question:
            question.place = f"row {lines[[row[i] for row in rows].index(ordered[len(readings)])]}"
            raise
    return [tuple(map(dict.get, rewritten, row, row)) for row in rows]
