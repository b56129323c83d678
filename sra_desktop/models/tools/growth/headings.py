"""Which column of a table of fish holds what, and in which unit."""

import re
from collections.abc import Collection, Mapping

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.columns import named_position
from sra_desktop.datafile.measures import unit_in
from sra_desktop.datafile.units import KILOGRAMS
from sra_desktop.datafile.years import words
from sra_desktop.models.tools.growth.settings import Columns
from sra_desktop.util.errors import InputError, Key, suggestion

MEASURES = ("length", "fork", "total", "standard")  # in order of preference
TO_CM, TO_KG = {"cm": 1.0, "mm": 0.1}, {"kg": 1.0, "g": 0.001}
_SYNONYMS = {"grams": "g", "len": "length", "wt": "weight", "pounds": "lb"}
_SYNONYMS |= dict.fromkeys(KILOGRAMS, "kg") | {"metres": "m", "meters": "m"}
_SYNONYMS |= {
    f"{size}{m}": f"{size[0]}m" for size in ("milli", "centi") for m in ("metres", "meters")
}
_FOREIGN_UNITS = {"m", "inch", "inches", "lb", "lbs", "oz", "mg", "t", "months", "days"}
_IGNORED = {*TO_CM, *TO_KG, *_FOREIGN_UNITS, "in", "years", "yr", "yrs", "y", "mean", "of"}
_NAMES = {
    "age": {"age", "ages"},
    "length": {"length", "lengths"},
    "fork": {"fl", "fork", "fork length", "lcf"},
    "total": {"tl", "length total"},
    "standard": {"sl", "length standard"},
    "weight": {"weight", "weights", "mass", "weight whole", "total weight", "body weight"},
    "mature": {"mature", "maturity", "mature share", "mature proportion"},
    "count": {"count", "catch", "n", "number", "numbers", "frequency", "freq"},
}


def _words(heading: str) -> list[str]:
    return [_SYNONYMS.get(word, word) for word in words(heading)]


def _role(heading: str) -> str | None:
    heading_words = _words(heading)
    name = " ".join(sorted(word for word in heading_words if word not in _IGNORED))
    role = next((role for role, names in _NAMES.items() if name in names), None)
    return None if role == "count" and {*TO_KG, *_FOREIGN_UNITS} & set(heading_words) else role


def named_column(sheet: Sheet, heading: str, key: Key) -> int:
    if (position := named_position(sheet, heading)) is None:
        cure = suggestion(heading, filter(None, sheet.header))
        raise InputError(f"the datafile has no column called {heading}", cure, key=key)
    return position


def find_columns(
    sheet: Sheet, columns: Columns, idle: Collection[str] = ()
) -> tuple[dict[str, int], str]:
    """Positions by role, and the measure that the curves use."""
    chosen, main = dict[str, int](), ""
    for name in "age", "length", "weight", "mature", "count":
        if name not in idle and (heading := getattr(columns, name)):
            role = _role(heading) if name == "length" and _role(heading) in MEASURES else name
            position = named_column(sheet, heading, ("headings", name))
            if position in chosen.values():
                cure = "Give each role its own column."
                raise InputError(f"{heading} has two roles", cure, key=("headings", name))
            chosen[role or name] = position
            main = (role or name) if name == "length" else main
    positions = dict(chosen)
    for position, heading in enumerate(sheet.header):
        role = _role(heading)
        if role and role not in (*chosen, *idle) and position not in chosen.values():
            if role in positions:
                problem = f"{sheet.header[positions[role]]} and {heading} could each be the {role}"
                raise sheet.error(problem, "Name the right one under [headings].")
            positions[role] = position
    return positions, main or next((measure for measure in MEASURES if measure in positions), "")


def check_years(sheet: Sheet, position: int) -> None:
    titled = re.search(r"(?i)\bages?\b.{0,12}\b(months|days)\b", sheet.around)
    heading_words = set(_words(sheet.header[position]))
    if {"months", "days"} & heading_words or (
        titled and not heading_words & {"years", "yr", "yrs", "y"}
    ):
        raise sheet.error(f"{sheet.header[position]} is not in years", "Convert the ages.")


def check_unit(
    heading: str, by_row: bool, given: str | None, factors: Mapping[str, float], name: str
) -> None:
    """Require a unit from the heading, a column of units or the setting `name`, and no clash."""
    key, units, in_heading = ("headings", name), " or ".join(factors), unit_in(heading)
    if {"m", "oz", "mg", "t"} & set(_words(heading)) or _words(heading)[-1:] == ["in"]:
        raise InputError(f"{heading} is not in {units}", "Convert the column.", key=key)
    if not (in_heading or by_row or given):
        cure = f"Choose {units}, or put the unit in the heading."
        raise InputError(f"the heading {heading} gives no unit", cure, key=key)
    if in_heading and given and in_heading.size != factors[given]:
        heading_unit = next(
            (unit for unit, size in factors.items() if size == in_heading.size), "otherwise"
        )
        problem = f"it is {given}, but the heading {heading} says {heading_unit}"
        raise InputError(problem, "Remove the setting, or correct the heading.", key=key)
