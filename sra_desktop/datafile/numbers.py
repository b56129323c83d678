"""Numbers as people write them."""

import math
import re
from collections.abc import Iterable

from sra_desktop.core.errors import InputError

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "–", "—", "."})

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def _style(point: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{thousands} '’]\d{{3}})+)"
    return re.compile(rf"[+-]?({whole}([{point}]\d*)?|[{point}]\d+)([eE][+-]?\d+)?", re.ASCII)


_STYLES = {".": _style(".", ","), ",": _style(",", ".")}


def _signed(cell: str) -> str:
    return cell.replace("−", "-")


def looks_numeric(cell: str) -> bool:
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
        raise InputError(
            f"{cell} could be {readings['.']} or {readings[',']}",
            "Save the numbers without thousands separators, and with a decimal point.",
        )
    return next(iter(readings.values()), cell)


def to_number(cell: str) -> float | None:
    """A plainly written number; NaN if the cell marks a missing one, and None if it is neither."""
    if cell.strip().lower() in MISSING:
        return math.nan
    value = float(cell) if _PLAIN.fullmatch(cell.strip()) else math.inf
    return value if abs(value) < 1e30 else None
