"""The unit of a column of discharge."""

import re

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.years import words

FLOW_WORDS = {"discharge", "flow", "flows", "streamflow", "volume"}
_PER_DAY = r"[ _]?(?:/|per)?[ _]?d(?:ay)?"
_CUBIC = r"(?:m\^?[3³]|cubic[ _]met(?:re|er)s)"
# Each unit's megalitres, and whether that is in each day. The first that matches is taken.
_UNITS = tuple(
    (re.compile(rf"(?i)(?<![a-z0-9])(?:{pattern})(?![a-z0-9])"), megalitres, daily)
    for pattern, megalitres, daily in (
        (rf"cumecs?|{_CUBIC}[ _]?(?:/|per)?[ _]?s(?:ec(?:ond)?)?(?:-1)?", 86.4, True),
        (rf"(?:ml|megalit(?:re|er)s){_PER_DAY}", 1.0, True),
        (rf"(?:gl|gigalit(?:re|er)s){_PER_DAY}", 1000.0, True),
        (r"ml|megalit(?:re|er)s", 1.0, False),
        (r"gl|gigalit(?:re|er)s", 1000.0, False),
    )
)
_STRANGE_UNIT = re.compile(
    rf"(?i)(?<![a-z0-9])(?:{_CUBIC}|cfs|cusecs?|kl|l|litres|mm|ft3?|acre|mcm|km3|'?1?,?000s?"
    r"|thousands?|millions?|s|sec|h|hr|hour|week|yr)(?![a-z0-9])"
)
# In a title, these can only be the unit of the discharge.
UNREAD_FLOW_UNIT = re.compile(
    r"(?i)(?<![a-z0-9])(?:cubic|cu\.? ?(?:ft|m)|(?:ft|k?m|[dh]a?m)\^?[3³]|cfs|cms|cusecs?|acre"
    r"|ac-?ft|(?:kilo)?lit(?:re|er)s|gallons|mgd|mcm|kl|l/s(?:ec)?|(?:discharge|flow|runoff)\W+"
    r"(?:in )?(?:mm|millimet\w+|thousands|millions|'?000s?))(?![a-z0-9])"
)
_DATE_FORM = re.compile(r"(?i)\b(?:(?:dd|mm|yyyy|yy|hh|ss)[-/.:]){1,2}(?:dd|mm|yyyy|yy|ss)\b")
_UNITS_CURE = "Give it in ML, GL, ML/day or cumecs, and end the heading with that."


def has_flow_unit(text: str) -> bool:
    return any(pattern.search(text) for pattern, *_ in _UNITS)


def without_unit(heading: str) -> str:
    for pattern, *_ in _UNITS:
        heading = pattern.sub(" ", heading)
    return heading


def _units_in(text: str) -> list[tuple[float, bool]]:
    units = []
    for pattern, megalitres, daily in _UNITS:
        text, count = pattern.subn(" ", text)
        if count:
            units.append((megalitres, daily))
    return units


def unit_of(sheet: Sheet, heading: str, notices: list[str]) -> tuple[float, bool]:
    """The unit in megalitres, and whether daily: from the heading, a unit column or a title."""
    brackets = "".join(re.findall(r"[(\[](.*?)[)\]]", heading))
    names_a_unit = {"/", "%"} & set(brackets) or (brackets and FLOW_WORDS & set(words(heading)))
    columns = (i for i, other in enumerate(sheet.header) if {"unit", "units"} & set(words(other)))
    by_row = " ".join(cell for i in columns for cell in sorted(set(sheet.column(i)))[:20])
    for text in heading, by_row, _DATE_FORM.sub(" ", sheet.around):
        units, rest = _units_in(text), without_unit(text)
        strange = (text is heading or units) and _STRANGE_UNIT.search(rest)
        strange = strange or UNREAD_FLOW_UNIT.search(rest.replace("_", " "))
        if strange or (names_a_unit and not units) or (units[1:] and text is not heading):
            reason = (
                f", as the file speaks of {strange[0]}" if strange and text is not heading else ""
            )
            raise sheet.error(f"the unit of {heading} cannot be told{reason}", _UNITS_CURE)
        if units:
            if units[0] != (1.0, False):
                notices.append("Discharge is converted to megalitres a month.")
            return units[0]
    notices.append("Discharge with no unit in its heading is taken to be in megalitres.")
    return 1.0, False
