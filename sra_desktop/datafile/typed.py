"""Numbers and lists as people type them, where a comma may part them, group digits or be the point.

`mark` is the decimal mark of the user's regional settings. Whatever could well mean two things
raises InputError, which gives both.
"""

import itertools
import math
import re
from collections.abc import Sequence

from sra_desktop.datafile.numbers import decimal_marks, looks_numeric, plain, to_number
from sra_desktop.util.errors import InputError

Typed = int | float | str  # what is no number stays text
_SEMICOLONS = "Put a semicolon after each number, and nothing between its thousands."
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_DECIMAL = re.compile(r"-?(0,\d{1,3}|\d+,\d\d?)")
_GROUPED_BY_POINTS = re.compile(r"(?<!\S)-?[1-9]\d{0,2}\.\d{3}(?!\S)")
_LEADING_ZERO = re.compile(r"0\d")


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
