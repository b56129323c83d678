"""Numbers and months as they should read in a sentence."""

import itertools
import math
import re
from collections.abc import Iterable

CAUTION = "Doubtful"  # starts a note on the inputs that is also a caution on the result
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


def writable(text: str) -> str:
    """The text less the control characters that no document or drawing can hold."""
    return _UNWRITABLE.sub("", text)


def chance(probability: float, brief: bool = False) -> str:
    """A probability as a percentage. A sample cannot show certainty, so never 0% or 100%."""
    if probability < 0.01:
        return "<1%" if brief else "under 1%"
    if probability > 0.99:
        return ">99%" if brief else "over 99%"
    return f"{probability:.0%}"


def percent(share: float) -> str:
    return f"{share:.1%}" if 0 < share < 0.095 else f"{share:.0%}"


def rounded(value: float, figures: int = 3) -> str:
    """A number to significant figures, with thousands marked and no exponent."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    places = figures - 1 - math.floor(math.log10(abs(value)))
    return f"{round(value, places):,.{min(max(places, 0), 10)}f}"


def figure_of(name: str, value: float) -> str:
    """A quantity's value in a table. A year reads 1990.5, not 1,990."""
    return f"{value:.1f}" if "year" in name.split("_") else rounded(value)


def counted(count: int, thing: str) -> str:
    return f"1 {thing}" if count == 1 else f"{count:,} {thing}s"


def listed(items: Iterable[object], most: int = 6) -> str:
    """The items as "a, b and c", or the first few and how many more."""
    words = [str(item) for item in items]
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def spans(years: Iterable[int]) -> str:
    """Rising years, with each unbroken run given by its ends."""
    grouped = itertools.groupby(enumerate(years), lambda pair: pair[1] - pair[0])
    runs = ([year for _, year in run] for _, run in grouped)
    return listed(f"{run[0]} to {run[-1]}" if run[1:] else run[0] for run in runs)


def capitalised(text: str) -> str:
    """The text with a capital first letter. Unlike `str.capitalize`, it keeps any others."""
    return text[:1].upper() + text[1:]


def named_month(cell: str) -> int | None:
    """The month, from 0, of which the cell is the name or its first letters."""
    start = cell.lower().rstrip(".")
    named = (i for i, name in enumerate(MONTH_NAMES) if name.lower().startswith(start))
    return next(named, None) if len(start) >= 3 else None
