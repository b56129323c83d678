"""Numbers as people write them in tables, and as they type them.

`mark` is the decimal mark of the user's regional settings. Whatever could well mean two things
raises InputError, which gives both.
"""

import itertools
import math
import re
from collections.abc import Iterable, Sequence, Set
from operator import itemgetter

from sra_desktop.core.inputs import Cells
from sra_desktop.util.errors import InputError, Question

WORKBOOK = "workbook"  # in place of a delimiter
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "–", "—", "."})
UNSAVED = "#UNSAVED"  # stands for a workbook's formula that has no saved value
UNSAVED_CURE = "Open the workbook in your spreadsheet and save it, which works them out."
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_NEVER_REWRITTEN = re.compile(r"-?\d*(\.(\d{1,2}|\d{4,}))?", re.ASCII)
Typed = int | float | str  # what is no number stays text
_SEMICOLONS = "Put a semicolon after each number, and nothing between its thousands."
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_DECIMAL = re.compile(r"-?(0,\d{1,3}|\d+,\d\d?)")
_GROUPED_BY_POINTS = re.compile(r"(?<!\S)-?[1-9]\d{0,2}\.\d{3}(?!\S)")
_LEADING_ZERO = re.compile(r"0\d")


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
    signed = map(_signed, cells)
    fitting = ([mark for mark, style in _STYLES.items() if style.fullmatch(c)] for c in signed)
    return {marks[0] for marks in fitting if len(marks) == 1}


def plain(cell: str, mark: str | None) -> str:
    """A number rewritten with a point and no grouping. Any other cell comes back as it is.

    `mark` is the decimal mark, or None where nothing in the table tells.
    """
    signed = _signed(cell)
    points = [p for p, style in _STYLES.items() if style.fullmatch(signed) and mark in (None, p)]
    readings = {p: re.sub(rf"[^\d{p}eE+-]", "", signed).replace(p, ".") for p in points}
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


def _reading(cell: str, mark: str | None, delimiter: str, answer: str | None) -> str:
    """A cell's plain form. The user's answer settles only what the table leaves open."""
    if "," not in cell and mark is None and delimiter not in (";", WORKBOOK):
        return plain(cell, ".")
    if mark == "," and delimiter == "," and "," not in cell:
        return plain(cell, answer if answer and len(cell.split(".")[-1]) == 3 else None)
    return plain(cell, mark or (answer if not decimal_marks([cell]) else None))


def cells_by_column(rows: list[Cells]) -> list[set[str]]:
    """Each column's different texts."""
    return [set(map(itemgetter(i), rows)) for i in range(len(rows[0]) if rows else 0)]


def rewritten_rows(rows: list[Cells], changes: list[dict[str, str]]) -> list[Cells]:
    """The rows with some cells replaced. `changes` has each column's old and new texts."""
    if not any(changes):
        return rows

    def column(i: int) -> Iterable[str]:
        cells = map(itemgetter(i), rows)
        return map(changes[i].get, *itertools.tee(cells)) if changes[i] else cells

    return list(zip(*map(column, range(len(changes))), strict=True))


def plain_rows(
    delimiter: str,
    rows: list[Cells],
    lines: list[int],
    answer: str | None = None,
    texts: Set[str] = frozenset(),  # of a workbook, in which no other cell can be in doubt
    columns: list[set[str]] | None = None,  # each one's different cells, if known
) -> list[Cells]:
    """Rows of one length, with their numbers rewritten plainly.

    A column's decimal mark is told by its own cells, or else by the whole table's.
    """
    columns = columns or cells_by_column(rows)
    stored = (cell for cells in columns for cell in cells if "." in cell and cell not in texts)
    fractions = delimiter == WORKBOOK and any(map(_PLAIN.fullmatch, stored))
    if delimiter == WORKBOOK:
        columns = [{c for c in cells if c in texts or not _PLAIN.fullmatch(c)} for cells in columns]
    odd = [{cell for cell in cells if not _NEVER_REWRITTEN.fullmatch(cell)} for cells in columns]
    points_are_plain = delimiter not in (";", WORKBOOK)
    numeric = (cell for cells in odd for cell in cells if looks_numeric(cell))
    if all(points_are_plain and _PLAIN.fullmatch(cell) for cell in numeric):
        return rows
    marks = [decimal_marks(cells) for cells in columns]
    rewritten: list[dict[str, str]] = [{} for _ in odd]
    for i, cells in enumerate(odd):
        if not any(map(looks_numeric, cells)):
            continue
        evident = marks[i] or set().union(*marks)
        if fractions and not (evident or answer or any("." in cell for cell in cells)):
            evident = {"."}  # fractions are stored as numbers, so a comma in text marks thousands
        mark = next(iter(evident)) if len(evident) == 1 else None
        for cell in filter(cells.__contains__, dict.fromkeys(map(itemgetter(i), rows))):
            try:
                rewritten[i][cell] = _reading(cell, mark, delimiter, answer)
            except Question as question:
                question.place = f"row {lines[[row[i] for row in rows].index(cell)]}"
                raise
    return rewritten_rows(rows, rewritten)


def _could_be_thousands(text: str, mark: str) -> bool:
    """Whether the mark may group thousands: people copy numbers in either style."""
    doubted = r"[1-9]\d{0,2}(\.\d{3}|,\d\d0)" if mark == "," else r"[1-9]\d\d?\.000"
    return bool(re.fullmatch(doubted, text))


def number(text: str, mark: str, beside: Sequence[str] = ()) -> Typed:
    """The number that was typed, or else the text. Those `beside` it may show the decimal mark."""
    text = " ".join(text.split())
    marks = decimal_marks([text]) or decimal_marks(beside)
    if len(marks) != 1 and _could_be_thousands(text, mark):
        whole, fraction = re.sub("[.,]", "", text), float(text.replace(",", "."))
        problem = f"{text} could be {whole} or {shown_number(fraction, mark)}"
        raise InputError(problem, "Write the one that you mean.")
    reading = plain(text, marks.pop() if len(marks) == 1 else mark)
    value = to_number(reading)
    if value is None or math.isnan(value):
        return text
    return int(reading) if re.fullmatch(r"[+-]?\d{1,19}", reading) else value


def doubtful_point(pasted: str, mark: str) -> str | None:
    """The first cell such as 93.510, if the point may group thousands and no cell shows it."""
    cells = [cell.strip() for cell in re.split(r"[\t\r\n]", pasted)]
    grouped = (cell for cell in cells if _GROUPED_BY_POINTS.fullmatch(cell))
    return next(grouped, None) if mark == "," and not decimal_marks(cells) else None


def without_points(pasted: str) -> str:
    return _GROUPED_BY_POINTS.sub(lambda cell: cell[0].replace(".", ""), pasted)


def shown_number(value: float, mark: str) -> str:
    return repr(value).removesuffix(".0").replace(".", mark)


def _unclear(text: str) -> InputError:
    joint = "comma" if "," in text else "space"
    problem = f"in {text[:40]}, a {joint} could be within a number or between two"
    return InputError(problem, _SEMICOLONS)


def _can_be_several(parts: Sequence[str]) -> bool:
    return not any(map(_LEADING_ZERO.match, parts))


def _hides_thousands(parts: Sequence[str]) -> bool:
    """Whether a leap such as that from 1 to 500 is more likely 1,500. A steady rise is a list."""
    if not all(part.isdecimal() for part in parts):
        return False
    pairs = list(itertools.pairwise(map(float, parts)))
    leap = any(0 < 10 * first < second and 100 <= second < 1000 for first, second in pairs)
    return leap and (len(pairs) == 1 or any(first > second for first, second in pairs))


def _parted(text: str, joint: str) -> list[str]:
    """The numbers of text whose only possible separator is `joint`."""
    parts = text.split(joint)
    if _can_be_several(parts) and not _hides_thousands(parts):
        return parts
    if _can_be_several(parts) or len(parts) > 3 or not looks_numeric(text):
        raise _unclear(text)
    return [text]


def _lone(text: str, mark: str) -> list[str]:
    """The numbers of text with commas, and no space or semicolon to show what they are for."""
    if mark == "," and looks_numeric(text) and text.count(",") == 1:
        if re.fullmatch(r"\d{2,},\d{3,}", text):
            raise _unclear(text)
        return [text]
    parts = _parted(text, ",")
    if (len(parts) == 2 and _THOUSANDS.fullmatch(text)) or (mark == "," and "0" in parts[:-1]):
        raise _unclear(text)
    return parts


def _among_others(words: list[str], mark: str) -> list[str]:
    """The numbers of words that were typed apart, though some have commas within them too."""
    joined = [word for word in words if "," in word]
    alike = (all(map(style.fullmatch, joined)) for style in (_THOUSANDS, _DECIMAL))
    evident = len(joined) > 1 or not _can_be_several(joined[0].split(","))
    if all(map(looks_numeric, joined)) if mark == "," else evident and any(alike):
        return words
    for word in joined:
        if mark == "," or _THOUSANDS.fullmatch(word) or _DECIMAL.fullmatch(word):
            raise _unclear(word)
    return [part for word in words for part in _parted(word, ",")]


def _words(text: str, mark: str) -> list[str]:
    pieces = [" ".join(piece.split()) for piece in re.split(r"[;\t\n]|,\s|,$", text)]
    if len(pieces) > 1:
        words = [w for p in pieces for w in ([p] if looks_numeric(p) else _parted(p, " ")) if w]
    else:
        words = _parted(pieces[0], " ")
    if not any("," in word for word in words) or (";" in text and all(map(looks_numeric, words))):
        return words
    return _among_others(words, mark) if words[1:] else _lone(words[0], mark)


def numbers(text: str, mark: str) -> list[Typed]:
    """The numbers of a list, parted by semicolons, commas or spaces, with or without brackets."""
    if re.search(r"\d\s*(to|–|\.\.)\s*\d|\d-\d|\d - \d", text):
        cure = "Give every number, or only the first and last where a span is asked for."
        raise InputError(f"{text[:40]} could be two numbers, or all those between them", cure)
    words = [word for word in _words(text.strip("[] "), mark) if word]
    return [number(word, mark, words) for word in words]


def command_line_numbers(text: str) -> list[Typed]:
    """A list's numbers, alike on every machine: a point is decimal, and commas part them."""
    if re.search(r"[;\s]", text.strip()):
        return numbers(text, ".")
    parts = _parted(text.strip(), ",")
    if "," in parts[0]:
        raise _unclear(text)
    return [number(part, ".") for part in parts]
