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
_DATE_FORM = re.compile(r"(?i)\b(?:(?:dd|mm|yyyy|yy|hh|ss)[-/.:]){1,2}(?:dd|mm|yyyy|yy|ss)\b")
_UNITS_CURE = "End the heading with one of: ML, GL, ML/day, cumecs."


def has_flow_unit(text: str) -> bool:
    return any(pattern.search(text) for pattern, *_ in _UNITS)


def without_unit(heading: str) -> str:
    for pattern, *_ in _UNITS:
        heading = pattern.sub(" ", heading)
    return heading


def unit_of(sheet: Sheet, heading: str, notices: list[str]) -> tuple[float, bool]:
    """From the heading, or else from the titles above it."""
    brackets = "".join(re.findall(r"[(\[](.*?)[)\]]", heading))
    names_a_unit = {"/", "%"} & set(brackets) or (brackets and FLOW_WORDS & set(words(heading)))
    for text in heading, _DATE_FORM.sub(" ", sheet.around):
        found = [(ml, daily) for pattern, ml, daily in _UNITS if pattern.search(text)]
        strange = (text is heading or found) and _STRANGE_UNIT.search(without_unit(text))
        if strange or (names_a_unit and not found):
            raise sheet.error(f"the unit of {heading} cannot be told", _UNITS_CURE)
        if found:
            if found[0] != (1.0, False):
                notices.append("Discharge is converted to megalitres a month.")
            return found[0]
    notices.append("Discharge with no unit in its heading is taken to be in megalitres.")
    return 1.0, False
