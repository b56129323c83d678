"""Units of weight, count, length and discharge, wherever a table names them.

`unit_in` reads a unit from any text. `column_unit` settles a column's from its heading, a column of
units and the title, and refuses where they disagree; `flow_unit` does so for a discharge.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.inputs import Sheet
from sra_desktop.datafile.columns import headed_with, position_of
from sra_desktop.datafile.numbers import MISSING, looks_numeric
from sra_desktop.datafile.vocabulary import UNIT, has_word, word_set, words
from sra_desktop.engine.arrays import Floats
from sra_desktop.util.errors import InputError

WEIGHT, COUNT, LENGTH, UNKNOWN = "weight", "count", "length", "unknown"


@dataclass(frozen=True)
class Unit:
    kind: str
    size: float = 1.0  # in kg, fish or cm

    @property
    def is_length(self) -> bool:
        return self.kind == LENGTH


TONNE = Unit(WEIGHT, 1000)
KILOGRAM = Unit(WEIGHT)
FISH = Unit(COUNT)
CM = Unit(LENGTH)
MM = Unit(LENGTH, 0.1)

TONNES = {"t", "tonne", "tonnes", "mt", "toneladas", "tonnen", "tonn"}
KILOGRAMS = {"kg", "kgs", "kilo", "kilos", "kilogram", "kilograms", "kilogramme", "kilogrammes"}
KILOTONNES = {"kt", "kilotonne", "kilotonnes"}
POUNDS = {"lb", "lbs", "pound", "pounds", "libras"}
WEIGHTS = TONNES | KILOGRAMS | KILOTONNES | POUNDS
COUNTS = {"n", "no", "nos", "number", "numbers", "count", "individuals", "fish", "pieces", "pcs"}
MULTIPLES = word_set("000 000s 1000 1000s 000t x1000 k hundred hundreds thousand thousands")
MULTIPLES |= {"million", "millions"}
# They say how a catch was weighed, and leave its unit as it is.
WEIGHED = {"live", "whole", "round", "wet", "green", "weight", "wt", "tlw", "metric", "in"}
ODD_WEIGHTS = {"g", "grams", "ton", "tons", "cwt", "mlb", "klb", "oz", "boxes", "baskets"}
ODD_WEIGHTS |= {"quintals", "bushels", "dozens", "cases", "ounces", "hundredweight"}
UNIT_WORDS = WEIGHTS | ODD_WEIGHTS | COUNTS | MULTIPLES | {"ktonnes", "ktons"}
_LENGTHS = {"mm", "cm", "m", "inch", "inches", "metres", "meters", "ft", "feet", "fathoms"}
_LENGTHS |= {f"{size}{metre}" for size in ("milli", "centi") for metre in ("metres", "meters")}
_OTHER_SCALES = {"log", "ln", "percent", "cfs", "cusecs", "months", "aud", "usd", "dollars"}
_SCALES = WEIGHTS | COUNTS | MULTIPLES | ODD_WEIGHTS | _LENGTHS | _OTHER_SCALES
_PLAIN_UNITS = word_set(
    "year years yr yrs y month day days d hours hrs hr h lifts potlifts hooks sets shots trips "
    "index relative unitless yyyy dd unit units proportion ratio c deg degrees text code"
)
_JOINING = {"of", "pot", "boat", "fisher", "net", "hook", "x", "10", "3", "6", "scale", "short"}

UNITS = {
    **dict.fromkeys(TONNES, TONNE),
    **dict.fromkeys(KILOGRAMS, KILOGRAM),
    **dict.fromkeys(KILOTONNES, Unit(WEIGHT, 1e6)),
    **dict.fromkeys(POUNDS, Unit(WEIGHT, 0.45359237)),
    **dict.fromkeys(word_set("g gram grams grammes"), Unit(WEIGHT, 0.001)),
    **dict.fromkeys(COUNTS | {"crabs"}, FISH),
    **dict.fromkeys(word_set("cm centimetres centimeters centimetre centimeter"), CM),
    **dict.fromkeys(word_set("mm millimetres millimeters millimetre millimeter"), MM),
    **dict.fromkeys(word_set("inch inches"), Unit(LENGTH, 2.54)),
    **dict.fromkeys(word_set("ton tons cwt mlb klb oz boxes baskets percent"), Unit(UNKNOWN)),
}
_TIMES = dict.fromkeys(("000", "000s", "1000", "1000s", "x1000", "thousand", "thousands"), 1e3)
_TIMES |= {"hundred": 100, "hundreds": 100, "million": 1e6, "millions": 1e6}
_ONLY_AT_THE_END = {"n", "no", "nos", "g", "fish", "crabs", "count"}  # or they are other words
_FILLERS = WEIGHED | {"of", "x", "s", "pot", "lifts", "potlifts"}
_OF_EFFORT = re.compile(r"(?i)\S+ (of )?(pot.?lifts|pots|hooks|days|hours)\b")

FLOW_WORDS = {"discharge", "flow", "flows", "streamflow", "volume"}
_PER_DAY = r"[ _]?(?:/|per)?[ _]?d(?:ay)?"
_CUBIC = r"(?:m\^?[3³]|cubic[ _]met(?:re|er)s)"
# Each unit's megalitres, and whether that is in each day. The first that matches is taken.
_FLOW_UNITS = tuple(
    (re.compile(rf"(?i)(?<![a-z0-9])(?:{pattern})(?![a-z0-9])"), megalitres, daily)
    for pattern, megalitres, daily in (
        (rf"cumecs?|{_CUBIC}[ _]?(?:/|per)?[ _]?s(?:ec(?:ond)?)?(?:-1)?", 86.4, True),
        (rf"(?:ml|megalit(?:re|er)s){_PER_DAY}", 1.0, True),
        (rf"(?:gl|gigalit(?:re|er)s){_PER_DAY}", 1000.0, True),
        (r"ml|megalit(?:re|er)s", 1.0, False),
        (r"gl|gigalit(?:re|er)s", 1000.0, False),
    )
)
_STRANGE_FLOW_UNIT = re.compile(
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
AGES_NOT_IN_YEARS = re.compile(r"(?i)\bages?\b.{0,12}\b(months|days)\b")
_OTHER_MEASURES = re.compile(
    r"(?i)\b((?<![/:-])mm(?![/:-])|millimet\w+|inch(es)?|cubic|cfs|cusecs?|acre|litres|liters)\b"
    rf"|\b(ft|m)\^?[3³]|{AGES_NOT_IN_YEARS.pattern[4:]}"
)

NOT_LOWER_EDGES = re.compile(
    r"(?i)(?<![a-z])(mid[ _.-]?(len|point|size|class|[ft]l)|(mids?|upper|cent(re|er)s?)(?![a-z-]))"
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
_TITLED = re.compile(
    rf"{OTHER_UNITS.pattern}|{IN_TONNES.pattern[4:]}|\b(mm|millimet\w+|inch(es)?)\b"
)


def stated_unit(note: str) -> str:
    """The unit, other than tonnes, that a note says the figures are in; or nothing."""
    match = _STATED.search(note)
    return match[1] if match and not (NOT_OF_CATCH.search(note) or looks_numeric(note)) else ""


def names_a_unit(text: str) -> bool:
    """Whether words round a table could change what its numbers mean."""
    spaced, patterns = text.replace("_", " "), [OTHER_UNITS, IN_TONNES, _OTHER_MEASURES]
    patterns += UNREAD_FLOW_UNIT, NOT_LOWER_EDGES
    return has_flow_unit(text) or any(pattern.search(spaced) for pattern in patterns)


def is_rate(unit: str) -> bool:
    """Whether it is a rate, such as kg/day. An amount for each year or month is not."""
    unit = re.sub(r"(?i)(/|\bper )\s*(y|yr|year|annum|month)\b", "", unit)
    return bool(re.search(r"(?i)/|\bper\b|-1\b|⁻¹", unit))


def sets_the_scale(unit: str) -> bool:
    """Whether a column's numbers would be misread without it."""
    scaled = _SCALES & set(words(unit)) or re.search(r"[%$€£^³]", unit)
    measured = has_flow_unit(unit) or _OTHER_MEASURES.search(unit) or UNREAD_FLOW_UNIT.search(unit)
    return bool(measured or (scaled and not is_rate(unit)))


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
    return bool(heading_words) and heading_words <= {*UNIT, "uom", "measure", "measurement"}


def with_tonnes(text: str) -> str:
    return re.sub(r"(?i)metric[ _]ton(ne)?s?", "tonnes", text)


def _unit_words(text: str) -> list[str]:
    text = with_tonnes(re.sub(r"\b1,000\b", "1000", text))
    return words(re.sub(r"(?i)(?<=000)(t|kg|lbs?)\b", r" \1", text))


def unit_in(text: str) -> Unit | None:
    """The unit that the text names, with any multiple: its last weight, or else any other."""
    text_words = [word for word in _unit_words(text) if word not in _TIMES]
    meant = [word for word in text_words[:-1] if word not in _ONLY_AT_THE_END] + text_words[-1:]
    named = [UNITS[word] for word in meant if word in UNITS]
    unit = next((u for u in named[::-1] if u.kind != COUNT), next(iter(named), None))
    multiple = math.prod(_TIMES.get(word, 1) for word in _unit_words(text))
    if re.search(r"[%$€£^³⁶]|\d[eE]\d|0,?000\b", text) or (unit and is_rate(text)):
        return Unit(UNKNOWN, math.nan)
    if unit is None:
        return None if multiple == 1 else Unit(UNKNOWN, multiple)
    return Unit(unit.kind, unit.size * multiple)


def without_unit(heading: str) -> list[str]:
    """The heading's words other than those of its unit."""
    others = (word for word in _unit_words(heading) if word not in UNITS)
    return [word for word in others if word not in _TIMES and word not in _FILLERS]


def measured_position(sheet: Sheet, *headings: str) -> int | None:
    """The column with one of these headings; or else with one of them, but in another unit."""
    if (exact := position_of(sheet, *headings)) is not None:
        return exact
    wanted = [sorted(without_unit(heading)) for heading in headings]
    alike = [heading for heading in sheet.header if sorted(without_unit(heading)) in wanted]
    return position_of(sheet, *alike) if alike and all(wanted) else None


def unit_cells(sheet: Sheet, position: int, is_length: bool) -> tuple[int, dict[str, Unit]] | None:
    """The column that gives this one's unit row by row, and what each of its cells means.

    It is headed like Unit, or is named after this one, like `length_unit`.
    """
    own = UNIT.union(words(sheet.header[position]))
    for other, heading in enumerate(sheet.header):
        if is_unit_heading(heading) or (has_word(heading, UNIT) and own >= set(words(heading))):
            named = {c: unit_in(c) for c in set(sheet.column(other)) if c.lower() not in MISSING}
            if any(unit and unit.is_length == is_length for unit in named.values()):
                return other, {cell: unit or Unit(UNKNOWN) for cell, unit in named.items()}
    return None


def _unclear_unit(sheet: Sheet, problem: str, usual: Unit, row: int | None = None) -> InputError:
    example = {LENGTH: "width (cm)", COUNT: "harvest (numbers)"}.get(usual.kind, "catch (kg)")
    return sheet.error(problem, f"Give it in one unit, named in its heading, like {example}.", row)


def _check_title(sheet: Sheet, heading: str, headed: Unit | None, usual: Unit) -> None:
    """Refuse a title that names another unit than the usual one, or a multiple of the heading's."""
    if headed is None:
        text = _OF_EFFORT.sub(" ", re.sub(r"Units: .*", "", sheet.around).replace("_", " "))
        text = re.sub(r"(?i)\b(dd|yy(yy)?)[-/.]mm\b|\bmm[-/.](dd|yy)", " ", text)
        for match in _TITLED.finditer(text):
            unit = unit_in(match[0]) or Unit(UNKNOWN)
            if unit.is_length == usual.is_length and unit != usual:
                problem = f"{heading} has no unit, and the file speaks of {match[0]}"
                raise _unclear_unit(sheet, problem, usual)
    elif multiple := MULTIPLIED.search(sheet.around):
        multiples = [Unit(WEIGHT, headed.size * n) for n in (1e3, 1e6)]
        if headed.kind == WEIGHT and unit_in(multiple[0]) in multiples:
            problem = f"the file speaks of {multiple[0]}, and {heading} does not"
            raise _unclear_unit(sheet, problem, usual)


@dataclass(frozen=True, eq=False)
class ColumnUnit:
    kind: str
    size: Floats  # in each row that has a value
    beside: tuple[int, ...] = ()  # any column of units that gave it


def column_unit(
    sheet: Sheet, position: int, rows: Sequence[int], usual: Unit, settled: bool = False
) -> ColumnUnit:
    """A column's unit in these rows.

    A column that names none is in the `usual` one, unless the title puts that in doubt. If the
    usual one is `settled`, the user has chosen it, and neither the title nor a word such as
    tons stands against it.
    """
    heading = sheet.header[position]
    headed = unit_in(heading)
    if headed and headed.kind == UNKNOWN and headed.size > 1 and usual.kind == COUNT:
        headed = Unit(COUNT, headed.size)  # thousands of what is counted anyway
    if headed == Unit(UNKNOWN) and settled:
        headed = usual
    if headed and (headed.kind == UNKNOWN or headed.is_length != usual.is_length):
        raise _unclear_unit(sheet, f"the unit of {heading} cannot be told", usual)
    if not (by_row := unit_cells(sheet, position, usual.is_length)):
        if not settled:
            _check_title(sheet, heading, headed, usual)
        return ColumnUnit((headed or usual).kind, np.full(len(rows), (headed or usual).size))
    other, meanings = by_row
    only = next(iter(meanings.values())) if len(set(meanings.values())) == 1 else headed
    filled = [row for row in rows if sheet.rows[row][position].lower() not in MISSING]
    row_units = {row: meanings.get(sheet.rows[row][other], only) for row in filled}
    kind = (headed or next(iter(row_units.values()), None) or usual).kind
    for row, unit in row_units.items():
        if not (unit and unit.kind == kind != UNKNOWN and headed in (None, unit)):
            problem = f"the unit of {heading} is given as {sheet.rows[row][other]!r}"
            raise _unclear_unit(sheet, problem, usual, row)
    sizes = [unit.size if (unit := row_units.get(row)) else np.nan for row in rows]
    return ColumnUnit(kind, np.array(sizes), (other,))


def has_flow_unit(text: str) -> bool:
    return any(pattern.search(text) for pattern, *_ in _FLOW_UNITS)


def split_flow_units(text: str) -> tuple[list[tuple[float, bool]], str]:
    """The units of discharge that the text names, and the rest of the text."""
    named = []
    for pattern, megalitres, daily in _FLOW_UNITS:
        text, count = pattern.subn(" ", text)
        if count:
            named.append((megalitres, daily))
    return named, text


def flow_unit(sheet: Sheet, heading: str, notices: list[str]) -> tuple[float, bool]:
    """The unit in megalitres, and whether daily: from the heading, a unit column or a title."""
    brackets = "".join(re.findall(r"[(\[](.*?)[)\]]", heading))
    in_brackets = {"/", "%"} & set(brackets) or (brackets and FLOW_WORDS & set(words(heading)))
    columns = headed_with(sheet, UNIT)
    by_row = " ".join(cell for i in columns for cell in sorted(set(sheet.column(i)))[:20])
    for text in heading, by_row, _DATE_FORM.sub(" ", sheet.around):
        units, rest = split_flow_units(text)
        strange = (text is heading or units) and _STRANGE_FLOW_UNIT.search(rest)
        strange = strange or UNREAD_FLOW_UNIT.search(rest.replace("_", " "))
        if strange or (in_brackets and not units) or (units[1:] and text is not heading):
            why = f", as the file speaks of {strange[0]}" if strange and text is not heading else ""
            cure = "Give it in ML, GL, ML/day or cumecs, and end the heading with that."
            raise sheet.error(f"the unit of {heading} cannot be told{why}", cure)
        if units:
            if units[0] != (1.0, False):
                notices.append("Discharge is converted to megalitres a month.")
            return units[0]
    notices.append("Discharge with no unit in its heading is taken to be in megalitres.")
    return 1.0, False
