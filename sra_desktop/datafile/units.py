"""Units as people write them, in headings, units rows, unit columns and titles."""

import re

from sra_desktop.datafile.discharge_units import UNREAD_FLOW_UNIT, has_flow_unit
from sra_desktop.datafile.numbers import MISSING, looks_numeric
from sra_desktop.datafile.years import words

TONNES = {"t", "tonne", "tonnes", "mt", "toneladas", "tonnen", "tonn"}
KILOGRAMS = {"kg", "kgs", "kilo", "kilos", "kilogram", "kilograms", "kilogramme", "kilogrammes"}
KILOTONNES = {"kt", "kilotonne", "kilotonnes"}
POUNDS = {"lb", "lbs", "pound", "pounds", "libras"}
WEIGHTS = TONNES | KILOGRAMS | KILOTONNES | POUNDS
COUNTS = {"n", "no", "nos", "number", "numbers", "count", "individuals", "fish", "pieces", "pcs"}
MULTIPLES = {
    *("000", "000s", "1000", "1000s", "000t", "x1000", "k", "hundred", "hundreds"),
    *("thousand", "thousands", "million", "millions"),
}
# They say how a catch was weighed, and leave its unit as it is.
WEIGHED = {"live", "whole", "round", "wet", "green", "weight", "wt", "tlw", "metric", "in"}
ODD_WEIGHTS = {"g", "grams", "ton", "tons", "cwt", "mlb", "klb", "oz", "boxes", "baskets"}
ODD_WEIGHTS |= {"quintals", "bushels", "dozens", "cases", "ounces", "hundredweight"}
UNIT_WORDS = WEIGHTS | ODD_WEIGHTS | COUNTS | MULTIPLES | {"ktonnes", "ktons"}
_LENGTHS = {"mm", "cm", "m", "inch", "inches", "metres", "meters", "ft", "feet", "fathoms"}
_LENGTHS |= {f"{size}{metre}" for size in ("milli", "centi") for metre in ("metres", "meters")}
_OTHER_SCALES = {"log", "ln", "percent", "cfs", "cusecs", "months", "aud", "usd", "dollars"}
_SCALES = WEIGHTS | COUNTS | MULTIPLES | ODD_WEIGHTS | _LENGTHS | _OTHER_SCALES
_PLAIN_UNITS = {
    *("year", "years", "yr", "yrs", "y", "month", "day", "days", "d", "hours", "hrs", "hr", "h"),
    *("lifts", "potlifts", "hooks", "sets", "shots", "trips", "index", "relative", "unitless"),
    *("yyyy", "dd", "unit", "units", "proportion", "ratio", "c", "deg", "degrees", "text", "code"),
}
_JOINING = {"of", "pot", "boat", "fisher", "net", "hook", "x", "10", "3", "6", "scale", "short"}

_THOUSANDS = (
    r"(?:(?<=\bin )|(?<=\ben )|(?<=[(\[])|(?<=unit: )|(?<=units: ))1[, ]?000s?(?= ?[tkl)])"
    r"|miles de|milliers|mil toneladas|tausend|tsd"
)
# In a title or note, these put in doubt a catch that names no unit of its own.
OTHER_UNITS = re.compile(
    r"(?i)\b(kgs?|kilo(?!met)\w*|kt|lbs?|[mk]lbs?|pounds?(?![ -]nets?\b)|libras|thousands?"
    rf"|millions?|'?000 ?[st]?|(?:{_THOUSANDS})t?"
    r"|x ?1,?000\w?|10 ?(\^ ?[36]|[³⁶])|hundreds|(short|long|imperial|us) tons|cwt|grams"
    r"|(in|as|by|are|units?:?) (numbers?|counts?|fish|pieces)|(numbers?|nos?\.?|counts?) of fish"
    r"|kton(ne)?s|(numbers?|counts?) of (animals|crabs|lobsters|\w+ (landed|caught|harvested|kept))"
    r"|catch numbers|individuals)\b|\((numbers?|nos?\.?|fish|counts?|g)\)"
)
# And these, one that names a weight.
MULTIPLIED = re.compile(
    r"(?i)((?<!\d )\b(thousand|million)s?( of)?|['’]000s?|\bx ?1,?000"
    rf"|{_THOUSANDS})"
    r" ?(t|ton(ne)?s|toneladas|kg|lbs?|pounds)\b"
)
IN_TONNES = re.compile(r"(?i)\b(tonnes?|tons|(in|units?:?) m?t)\b|\(m?t\)")
_OTHER_MEASURES = re.compile(
    r"(?i)\b((?<![/:-])mm(?![/:-])|millimet\w+|inch(es)?|cubic|cfs|cusecs?|acre|litres|liters)\b"
    r"|\b(ft|m)\^?[3³]|\bages?\b.{0,12}\b(months|days)\b"
)

# A note or a heading with one of these is about something other than the catch's present unit.
NOT_OF_CATCH = re.compile(
    r"(?i)cpue|effort|index|survey|biomass|\b(rates?|mean|average)\b|convert|origin|price|[$£€]"
)
_STATED = re.compile(
    r"(?i)(?:^|\b(?:catch\w*|landings|harvests?|figures?|values?|data|all|units?)\b"
    r"[^.;,]{0,25}?|^(?:reported|recorded|given|expressed) )(?:\bin |^(?:units?:? )?)"
    r"((?:['’]?(?:1,?)?000s?|x ?1,?000|thousands?|millions?)\b(?: of)? ?(?:t|ton(?:ne)?s|kg|lbs?"
    r"|pounds|fish)?|kgs?|kilo(?!met)\w+|kt|lbs?|pounds|numbers(?: of fish)?)\b(?=$|[.;,)]| \()"
)


def stated_unit(note: str) -> str:
    """The unit, other than tonnes, that a note says the figures are in; or nothing."""
    match = _STATED.search(note)
    return match[1] if match and not (NOT_OF_CATCH.search(note) or looks_numeric(note)) else ""


def names_a_unit(text: str) -> bool:
    """Whether words round a table could change what its numbers mean."""
    spaced, patterns = text.replace("_", " "), (OTHER_UNITS, IN_TONNES, _OTHER_MEASURES)
    return has_flow_unit(text) or any(p.search(spaced) for p in (*patterns, UNREAD_FLOW_UNIT))


def is_rate(unit: str) -> bool:
    """Whether it is a rate, such as kg/day. An amount for each year or month is not."""
    unit = re.sub(r"(?i)(/|\bper )\s*(y|yr|year|annum|month)\b", "", unit)
    return bool(re.search(r"(?i)/|\bper\b|-1\b|⁻¹", unit))


def sets_the_scale(unit: str) -> bool:
    """Whether a column's numbers would be misread without it."""
    scaled = _SCALES & set(words(unit)) or re.search(r"[%$€£^³]", unit)
    return (
        has_flow_unit(unit)
        or any(pattern.search(unit) for pattern in (_OTHER_MEASURES, UNREAD_FLOW_UNIT))
        or (bool(scaled) and not is_rate(unit))
    )


def is_unit(cell: str) -> bool:
    """Whether a cell could stand in a row of units. A dash or an empty cell could."""
    cell_words = set(words(cell))
    known = cell_words <= _SCALES | _PLAIN_UNITS | WEIGHED | _JOINING
    bracketed = re.fullmatch(r"[(\[].*[)\]]", cell)
    rate = is_rate(cell) and cell_words & (_SCALES | _PLAIN_UNITS)
    flow = has_flow_unit(cell) and not cell_words & {"discharge", "flow", "volume"}
    return bool(cell.lower() in MISSING or known or bracketed or rate or flow)


def is_unit_heading(heading: str) -> bool:
    """Whether it heads a column that gives each row's unit."""
    heading_words = set(words(heading)) - {"name", "catch", "weight", "of", "quantity", "landings"}
    return bool(heading_words) and heading_words <= {
        "unit",
        "units",
        "uom",
        "measure",
        "measurement",
    }
