"""The unit of a column that is known by name: from its heading, a unit column or the title."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile import units
from sra_desktop.datafile.columns import position_of
from sra_desktop.datafile.numbers import MISSING
from sra_desktop.datafile.years import words
from sra_desktop.engine.arrays import Floats
from sra_desktop.util.errors import InputError

WEIGHT, COUNT, LENGTH, UNKNOWN = "weight", "count", "length", "unknown"
POUND_KG = 0.45359237


@dataclass(frozen=True)
class Unit:
    kind: str
    size: float = 1.0  # in kg, fish or cm

    @property
    def is_length(self) -> bool:
        return self.kind == LENGTH


TONNE, KILOGRAM, FISH, CM = Unit(WEIGHT, 1000), Unit(WEIGHT), Unit(COUNT), Unit(LENGTH)
_METRES = ("metres", "meters", "metre", "meter")
_UNITS = {
    name: unit
    for unit, names in {
        TONNE: units.TONNES,
        KILOGRAM: units.KILOGRAMS,
        Unit(WEIGHT, 1e6): units.KILOTONNES,
        Unit(WEIGHT, POUND_KG): units.POUNDS,
        Unit(WEIGHT, 0.001): {"g", "gram", "grams", "grammes"},
        FISH: units.COUNTS | {"crabs"},
        CM: {"cm", *(f"centi{metre}" for metre in _METRES)},
        Unit(LENGTH, 0.1): {"mm", *(f"milli{metre}" for metre in _METRES)},
        Unit(LENGTH, 2.54): {"inch", "inches"},
        Unit(UNKNOWN): {"ton", "tons", "cwt", "mlb", "klb", "oz", "boxes", "baskets", "percent"},
    }.items()
    for name in names
}
_TIMES = dict.fromkeys(("000", "000s", "1000", "1000s", "x1000", "thousand", "thousands"), 1e3)
_TIMES |= {"hundred": 100, "hundreds": 100, "million": 1e6, "millions": 1e6}
_ONLY_AT_THE_END = {"n", "no", "nos", "g", "fish", "crabs", "count"}  # or they are other words
_FILLERS = units.WEIGHED | {"of", "x", "s", "pot", "lifts", "potlifts"}
_OF_EFFORT = re.compile(r"(?i)\S+ (of )?(pot.?lifts|pots|hooks|days|hours)\b")
_TITLED = re.compile(
    rf"{units.OTHER_UNITS.pattern}|{units.IN_TONNES.pattern[4:]}|\b(mm|millimet\w+|inch(es)?)\b"
)


def _words(text: str) -> list[str]:
    text = re.sub(r"(?i)metric[ _]ton(ne)?s?", "tonnes", re.sub(r"\b1,000\b", "1000", text))
    return words(re.sub(r"(?i)(?<=000)(t|kg|lbs?)\b", r" \1", text))


def unit_in(text: str) -> Unit | None:
    """The unit that the text names, with any multiple: its last weight, or else any other."""
    text_words = [word for word in _words(text) if word not in _TIMES]
    named = [
        _UNITS[word]
        for i, word in enumerate(text_words, 1)
        if word in _UNITS and (word not in _ONLY_AT_THE_END or i == len(text_words))
    ]
    unit = next((u for u in named[::-1] if u.kind != COUNT), next(iter(named), None))
    multiple = math.prod(_TIMES.get(word, 1) for word in _words(text))
    if re.search(r"[%$€£^³⁶]|\d[eE]\d|0,?000\b", text) or (unit and units.is_rate(text)):
        return Unit(UNKNOWN, math.nan)
    if unit is None:
        return None if multiple == 1 else Unit(UNKNOWN, multiple)
    return Unit(unit.kind, unit.size * multiple)


def without_unit(heading: str) -> list[str]:
    """The heading's words other than those of its unit."""
    return [w for w in _words(heading) if w not in _UNITS and w not in _TIMES and w not in _FILLERS]


def measured_position(sheet: Sheet, *headings: str) -> int | None:
    """The column with one of these headings; or else with one of them, but in another unit."""
    if (exact := position_of(sheet, *headings)) is not None:
        return exact
    wanted = [sorted(without_unit(heading)) for heading in headings]
    alike = [heading for heading in sheet.header if sorted(without_unit(heading)) in wanted]
    return position_of(sheet, *alike) if alike and all(wanted) else None


def _unit_columns(sheet: Sheet, heading: str) -> list[int]:
    """The columns of units: those such as Unit, and those like `length_unit` for this one."""
    heading_words = set(words(heading))
    named = ((i, set(words(h))) for i, h in enumerate(sheet.header))
    return [
        i
        for i, other_words in named
        if (other_words & {"unit", "units"} and other_words - heading_words <= {"unit", "units"})
        or units.is_unit_heading(sheet.header[i])
    ]


def unit_cells(sheet: Sheet, position: int, is_length: bool) -> tuple[int, dict[str, Unit]] | None:
    """The column that gives this one's unit row by row, and what each of its cells means."""
    for other in _unit_columns(sheet, sheet.header[position]):
        cells = {cell for cell in set(sheet.column(other)) if cell.lower() not in MISSING}
        meanings = {cell: unit_in(cell) or Unit(UNKNOWN) for cell in cells}
        known = [unit for cell, unit in meanings.items() if unit_in(cell)]
        if any(unit.is_length == is_length for unit in known):
            return other, meanings
    return None


def _doubt(sheet: Sheet, problem: str, example: str, row: int | None = None) -> InputError:
    return sheet.error(problem, f"Give it in one unit, named in its heading, like {example}.", row)


def _titled(sheet: Sheet, is_length: bool) -> dict[str, Unit]:
    """The units that the words round a table name, of lengths or else of amounts."""
    text = _OF_EFFORT.sub(" ", re.sub(r"Units: .*", "", sheet.around).replace("_", " "))
    text = re.sub(r"(?i)\b(dd|yy(yy)?)[-/.]mm\b|\bmm[-/.](dd|yy)", " ", text)
    stated = {match[0]: unit_in(match[0]) or Unit(UNKNOWN) for match in _TITLED.finditer(text)}
    return {phrase: unit for phrase, unit in stated.items() if unit.is_length == is_length}


def units_of(
    sheet: Sheet, position: int, rows: Sequence[int], usual: Unit, settled: bool = False
) -> tuple[str, Floats]:
    """The kind of a column's unit, and its size in each of these rows that has a value.

    A column that names none is in the `usual` one, unless the title puts that in doubt. If the
    usual one is `settled`, the user has chosen it, and neither the title nor a word such as
    tons stands against it.
    """
    heading, example = sheet.header[position], "width (cm)" if usual.is_length else "catch (kg)"
    example = "harvest (numbers)" if usual.kind == COUNT else example
    headed = unit_in(heading)
    if headed and headed.kind == UNKNOWN and headed.size > 1 and usual.kind == COUNT:
        headed = Unit(COUNT, headed.size)  # thousands of what is counted anyway
    if headed == Unit(UNKNOWN) and settled:
        headed = usual
    if headed and (headed.kind == UNKNOWN or headed.is_length != usual.is_length):
        raise _doubt(sheet, f"the unit of {heading} cannot be told", example)
    if by_row := unit_cells(sheet, position, usual.is_length):
        other, meanings = by_row
        only = next(iter(meanings.values())) if len(set(meanings.values())) == 1 else headed
        filled = [row for row in rows if sheet.rows[row][position].lower() not in MISSING]
        row_units = {row: meanings.get(sheet.rows[row][other], only) for row in filled}
        first = headed or next(iter(row_units.values()), usual)
        for row, unit in row_units.items():
            if not (
                unit and first and unit.kind == first.kind != UNKNOWN and headed in (None, unit)
            ):
                cell = sheet.rows[row][other]
                raise _doubt(sheet, f"the unit of {heading} is given as {cell!r}", example, row)
        sizes = [unit.size if (unit := row_units.get(row)) else np.nan for row in rows]
        return (first or usual).kind, np.array(sizes)
    if headed is None and not settled:
        titled = _titled(sheet, usual.is_length)
        if phrase := next((text for text, unit in titled.items() if unit != usual), None):
            raise _doubt(sheet, f"{heading} has no unit, and the file speaks of {phrase}", example)
    multiplied = (
        headed and headed.kind == WEIGHT and not settled and units.MULTIPLIED.search(sheet.around)
    )
    if (
        headed
        and multiplied
        and unit_in(multiplied[0]) in [Unit(WEIGHT, headed.size * n) for n in (1e3, 1e6)]
    ):
        raise _doubt(sheet, f"the file speaks of {multiplied[0]}, and {heading} does not", example)
    return (headed or usual).kind, np.full(len(rows), (headed or usual).size)
