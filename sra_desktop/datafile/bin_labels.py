"""The names of age and length bins, as they stand in a heading or a cell: 6, a6, 6+, 30-34 cm."""

import math
import re
from dataclasses import dataclass

_PREFIXES = {"age": "ages?|a", "length_cm": "length|len|l"}
_UNITS = {"age": "years?|yrs?|y", "length_cm": "cm|mm"}
_ONWARD = r"\+|plus|p|\+? ?(?:and|or|&) ?(?:over|older|above|more|longer|larger|greater|up)"
_LABELS = {
    measure: re.compile(
        rf"(?:{prefix})?[ _.]?(?P<before>>=|=>|≥|>|over|\+)? ?(?P<low>\d+(?:\.\d+)?)"
        rf"(?: ?(?:-|–|to) ?(?P<high>\d+(?:\.\d+)?))?[ _]?(?P<after>{_ONWARD})?"
        rf"[ _]?\(?(?P<unit>{_UNITS[measure]})?\)?[ _]?(?P<last>{_ONWARD})?"
    )
    for measure, prefix in _PREFIXES.items()
}
_UNNUMBERED = re.compile(r"(?:age)?[ _]?(?:\+|plus)[ _-]?(?:gp|grp|group)?|older")


@dataclass(frozen=True)
class BinLabel:
    low: float  # an age, or a lower edge in cm
    high: float = math.nan  # if it names a range
    is_plus: bool = False  # it also holds every older or longer fish


def bin_label(text: str, measure: str) -> BinLabel | None:
    """The bin that the text names, of "age" or "length_cm".

    A plus group with no number has a `low` of NaN.
    """
    if measure == "age" and _UNNUMBERED.fullmatch(text.lower()):
        return BinLabel(math.nan, is_plus=True)
    if not (match := _LABELS[measure].fullmatch(text.lower())):
        return None
    low, high = float(match["low"]), float(match["high"] or "nan")
    is_plus = bool(match["before"] or match["after"] or match["last"])
    if measure == "age":
        if low % 1 or match["high"]:
            return None
        return BinLabel(low + (match["before"] in (">", "over")), is_plus=is_plus)
    per_cm = 10 if match["unit"] == "mm" else 1
    return BinLabel(low / per_cm, high / per_cm, is_plus)
