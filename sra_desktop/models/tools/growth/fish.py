"""The growth tool's settings, and its table of fish, read and checked."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from sra_desktop.core.inputs import DATAFILE, Inputs, Sheet, Used
from sra_desktop.core.settings import Flag, Number, ReadingSettings, Section, Text, Whole, setting
from sra_desktop.datafile import columns, sample_columns, standing, units
from sra_desktop.datafile.columns import filled_rows, named_position, per_sheet, position_of
from sra_desktop.datafile.numbers import to_number
from sra_desktop.datafile.stocks import one_species, species_positions
from sra_desktop.datafile.units import CM, FISH, KILOGRAM, UNITS, Unit, column_unit, unit_in
from sra_desktop.datafile.vocabulary import has_word, words
from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.models.one_step import OneStepSettings
from sra_desktop.util.errors import InputError, Key, suggestion
from sra_desktop.util.formatting import counted, listed

OLDEST_AGE = 200
LONGEST_CM = 3000

MEASURES = ("length", "fork", "total", "standard")  # in order of preference
UNIT_CHOICES = {"length_unit": ("cm", "mm"), "weight_unit": ("kg", "g")}  # by setting
_SYNONYMS = {"grams": "g", "len": "length", "wt": "weight", "pounds": "lb"}
_SYNONYMS |= dict.fromkeys(units.KILOGRAMS, "kg")
_SYNONYMS |= {"metres": "m", "centimetres": "cm", "millimetres": "mm"}
_SYNONYMS |= {"meters": "m", "centimeters": "cm", "millimeters": "mm"}
_FOREIGN_UNITS = {"m", "inch", "inches", "lb", "lbs", "oz", "mg", "t", "months", "days"}
_YEARS = {"years", "yr", "yrs", "y"}
_IGNORED = {"cm", "mm", "kg", "g", *_FOREIGN_UNITS, *_YEARS, "in", "mean", "of"}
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
_MATURE = {"yes": 1.0, "y": 1.0, "true": 1.0, "mature": 1.0}
_MATURE |= {"no": 0.0, "n": 0.0, "false": 0.0, "immature": 0.0}


def _heading(label: str, help: str) -> Any:
    return setting(label, f"The heading of {help}.", None, empty="by its heading", more=True)


def _fit(what: str) -> Any:
    return setting("Fit", f"Fit {what}, if the table has the columns.", True)


# fmt: off
class Columns(Section):
    length_unit: Literal["cm", "mm"] | None = setting(
        "Lengths are in", "For length columns whose headings have no unit.", None,
        empty="as headed")
    weight_unit: Literal["kg", "g"] | None = setting(
        "Weights are in", "For a weight column whose heading has no unit.", None, empty="as headed")
    age: Text | None = _heading("Age", "the ages, in years")
    length: Text | None = _heading("Length", "the lengths that the curves are fitted to")
    weight: Text | None = _heading("Weight", "the whole weights")
    mature: Text | None = _heading("Mature", "maturity: 1 or 0, yes or no, or the share mature")
    count: Text | None = _heading("Count", "the number of fish that each row stands for")


class Rows(Section):
    column: Text | None = setting(
        "Only where", "A column to choose rows by, such as sex or year.", None, empty="every row")
    equals: Text | None = setting(
        "is", "The value to keep, or several with commas between.", None)
    from_catch: Flag = setting(
        "A sample of the catch", "These fish were taken at random from the kept catch, so they go "
        "to an assessment as its samples, along with the biology. They need a year or a date.",
        False)


class GrowthCurve(Section):
    fit: Flag = _fit("the von Bertalanffy curve")
    t0: Number | None = setting(
        "Fix t0", "The age at which the curve gives a length of zero.", None,
        unit="years", least=-50, most=50, empty="estimated")
    l0_cm: Number | None = setting(
        "or fix L0", "The length at age zero, such as a shark's at birth.", None,
        unit="cm", least=0, most=3000, empty="estimated")


class LengthWeight(Section):
    fit: Flag = _fit("weight against length")
    mean_weight: Flag = setting(
        "Mean weight", "Correct the log-scale fit to give the mean weight, not the median.", True)


class Maturity(Section):
    by_length: Flag = setting("By length", "Fit maturity against length.", True)
    by_age: Flag = setting("By age", "Fit maturity against age.", True)


class Lengths(Section):
    convert_missing: Flag = setting(
        "Convert missing lengths", "A fish measured only in another way gets a converted length.",
        True)
    key_bin_cm: Number | None = setting(
        "Bin of the key", "The width of the age-length key's bins.", None,
        unit="cm", least=0.1, most=100, empty="automatic")


class CatchCurve(Section):
    fit: Flag = _fit("catch curves")
    first_age: Whole | None = setting(
        "First age", "The youngest fully vulnerable age. Left out, it is one past the commonest.",
        None, unit="years", least=0, most=OLDEST_AGE, empty="peak + 1")
    last_age: Whole | None = setting(
        "Last age", "Older fish are ignored.", None,
        unit="years", least=0, most=OLDEST_AGE, empty="the oldest")
    use_key: Flag = setting(
        "Use the key", "Share the fish that were only measured among ages, by the age-length key.",
        True, more=True)


class NaturalMortality(Section):
    max_age: Number | None = setting(
        "Longevity", "The greatest age known for the stock.", None,
        unit="years", least=0.5, most=500, empty="oldest here")
    basis: Literal["longevity", "growth"] = setting(
        "Prior from", "Which estimate of M gives the suggested prior on survival.", "longevity")
    log_sd: Number | None = setting(
        "SD of log M", "The prior's spread. Left out, it is 0.31 from longevity and 0.85 from "
        "growth.", None, above=0, most=2, empty="automatic", more=True)


class GrowthSettings(OneStepSettings):
    headings: Columns = setting("Columns")
    rows: Rows = setting("Rows")
    growth: GrowthCurve = setting("Growth")
    catch_curve: CatchCurve = setting("Catch curve")
    natural_mortality: NaturalMortality = setting("Natural mortality")
    length_weight: LengthWeight = setting("Length and weight", more=True)
    maturity: Maturity = setting("Maturity", more=True)
    lengths: Lengths = setting("Conversions and key", more=True)
# fmt: on


def _words(heading: str) -> list[str]:
    return [_SYNONYMS.get(word, word) for word in words(heading)]


def _role(heading: str) -> str | None:
    heading_words = _words(heading)
    name = " ".join(sorted(word for word in heading_words if word not in _IGNORED))
    role = next((role for role, names in _NAMES.items() if name in names), None)
    return None if role == "count" and {"kg", "g", *_FOREIGN_UNITS} & set(heading_words) else role


def named_column(sheet: Sheet, heading: str, key: Key) -> int:
    if (position := named_position(sheet, heading)) is None:
        cure = suggestion(heading, filter(None, sheet.header))
        raise InputError(f"the datafile has no column called {heading}", cure, key=key)
    return position


def find_columns(sheet: Sheet, headings: Columns, idle: list[str]) -> tuple[dict[str, int], str]:
    """Positions by role, and the measure that the curves use."""
    chosen, main = dict[str, int](), ""
    for name in "age", "length", "weight", "mature", "count":
        if name not in idle and (heading := getattr(headings, name)):
            role = _role(heading) if name == "length" and _role(heading) in MEASURES else name
            position = named_column(sheet, heading, ("headings", name))
            if position in chosen.values():
                cure = "Give each role its own column."
                raise InputError(f"{heading} has two roles", cure, key=("headings", name))
            chosen[role or name] = position
            main = (role or name) if name == "length" else main
    headed = defaultdict[str, list[int]](list)
    for position, role in enumerate(map(_role, sheet.header)):
        if role and role not in (*chosen, *idle) and position not in chosen.values():
            headed[role].append(position)
            columns.only_one(sheet, headed[role], role, "Name the right one under [headings].")
    positions = chosen | {role: found[0] for role, found in headed.items()}
    return positions, main or next((measure for measure in MEASURES if measure in positions), "")


def check_unit(heading: str, by_row: bool, given: str | None, name: str) -> None:
    """Require a unit from the heading, a column of units or the setting `name`, and no clash."""
    key, choices, in_heading = ("headings", name), " or ".join(UNIT_CHOICES[name]), unit_in(heading)
    if {"m", "oz", "mg", "t"} & set(_words(heading)) or _words(heading)[-1:] == ["in"]:
        raise InputError(f"{heading} is not in {choices}", "Convert the column.", key=key)
    if not (in_heading or by_row or given):
        cure = f"Choose {choices}, or put the unit in the heading."
        raise InputError(f"the heading {heading} gives no unit", cure, key=key)
    if in_heading and given and in_heading.size != UNITS[given].size:
        alike = (unit for unit in UNIT_CHOICES[name] if UNITS[unit].size == in_heading.size)
        problem = f"it is {given}, but the heading {heading} says {next(alike, 'otherwise')}"
        raise InputError(problem, "Remove the setting, or correct the heading.", key=key)


@dataclass(frozen=True, eq=False)
class Fish:
    """The sampled fish by row, with NaN where unobserved. A row stands for `count` fish."""

    age: Floats
    length_cm: Floats
    weight_kg: Floats
    mature: Floats
    count: Floats
    line: Floats  # in the file
    measure: str  # of length_cm: one of MEASURES, or empty
    measured_cm: Mapping[str, Floats]  # by measure
    year: Floats  # read only if the fish are a sample of the catch
    used: Used = field(repr=False)  # of the table

    def having(self, *values: Floats) -> Flags:
        return np.asarray(np.isfinite(values).all(axis=0))


GrowthInputs = Inputs[GrowthSettings, Fish]


def _comparable(cell: str) -> str | float:
    number = to_number(cell)
    return cell.strip().lower() if number is None or number != number else number


def _maturity(cell: str) -> float:
    """The share that is mature; -1 if the cell is no maturity."""
    share = _MATURE.get(cell.lower(), to_number(cell))
    return -1.0 if share is None else share


@per_sheet
def _of_one_stock(sheet: Sheet, choice: Rows, reading: ReadingSettings) -> Sheet:
    """The chosen rows of one species. Several that the choice itself names are pooled."""
    if not any(map(any, sheet.rows)):
        raise sheet.error("the table has no rows of data", "Add a row for each fish or each age.")
    if bool(choice.column) != bool(choice.equals):
        key = ("rows", "equals" if choice.column else "column")
        raise InputError("it is missing", "Give both rows.column and rows.equals.", key=key)
    if not (choice.column and choice.equals):
        return one_species(sheet, reading)
    position = named_column(sheet, choice.column, ("rows", "column"))
    rows, column = filled_rows(sheet), sheet.column(position)
    cells = {cell: _comparable(cell) for cell in {column[row] for row in rows}}
    for value in choice.equals.split(","):
        if _comparable(value) not in cells.values():
            cure = suggestion(value, sorted(filter(None, cells))[:12])
            problem = f"no row has a {choice.column} of {value.strip()}"
            raise InputError(problem, cure, key=("rows", "equals"))
    wanted = set(map(_comparable, choice.equals.split(",")))
    if position in species_positions(sheet):
        reading = reading.model_copy(update={"stock": standing.SUM})
    return one_species(sheet.part([row for row in rows if cells[column[row]] in wanted]), reading)


class _Reader:
    """The columns of a table of fish, each read by its role."""

    def __init__(self, sheet: Sheet, headings: Columns, idle: list[str]) -> None:
        self.sheet, self.headings, self.rows = sheet, headings, filled_rows(sheet)
        self.positions, self.measure = find_columns(sheet, headings, idle)
        self.unit_positions: list[int] = []

    def refuse(self, role: str, bad: Flags, fault: str, cure: str) -> None:
        if bad.any():
            row, position = self.rows[int(bad.argmax())], self.positions[role]
            problem = f"{self.sheet.header[position]} is {self.sheet.rows[row][position][:40]!r}"
            raise self.sheet.error(f"{problem}, {fault}", cure, row)

    def values(self, role: str, size: Floats | int, least: float, most: int, unit: str) -> Floats:
        if role not in self.positions:
            return np.full(len(self.rows), np.nan)
        values = size * columns.numbers(self.sheet, self.positions[role], self.rows)
        fault = f"which is not from {least:g} to {most:,.0f} {unit}"
        cure = "Correct it or its unit, or leave the cell empty if it is unknown."
        self.refuse(role, (values < least) | (values > most), fault, cure)
        return values

    def _heading(self, role: str) -> str:
        return self.sheet.header[self.positions[role]]

    def age(self) -> Floats:
        if "age" in self.positions:
            heading = self._heading("age")
            titled = units.AGES_NOT_IN_YEARS.search(self.sheet.around)
            if (titled and not has_word(heading, _YEARS)) or has_word(heading, {"months", "days"}):
                raise self.sheet.error(f"{heading} is not in years", "Convert the ages.")
        return self.values("age", 1, 0, OLDEST_AGE, "years")

    def _size(self, role: str, usual: Unit, name: str) -> Floats:
        """The size of the column's unit in each row, in cm or kg. It is never guessed."""
        position, given = self.positions[role], getattr(self.headings, name)
        by_row = units.unit_cells(self.sheet, position, usual.is_length)
        check_unit(self._heading(role), bool(by_row), given, name)
        unit = column_unit(self.sheet, position, self.rows, UNITS.get(given, usual), settled=True)
        if unit.kind != usual.kind:
            raise self.sheet.error(f"{self._heading(role)} is not a {usual.kind}", "Rename it.")
        self.unit_positions += unit.beside
        return unit.size

    def length(self, measure: str) -> Floats:
        size = self._size(measure, CM, "length_unit")
        return self.values(measure, size, 0.01, LONGEST_CM, "cm")

    def weight(self) -> Floats:
        size = self._size("weight", KILOGRAM, "weight_unit") if "weight" in self.positions else 1
        return self.values("weight", size, 1e-9, 50_000, "kg")

    def mature(self) -> Floats:
        if "mature" not in self.positions:
            return np.full(len(self.rows), np.nan)
        values = columns.by_cell(self.sheet, self.positions["mature"], _maturity, self.rows)
        cure = "Write 1 or 0, yes or no, or a share from 0 to 1. Turn stages into these first."
        cure += " Or turn both maturity fits off."
        self.refuse("mature", (values < 0) | (values > 1), "which is not a maturity", cure)
        if "count" not in self.positions:
            cure = "Add a count column with the number of fish in each row."
            self.refuse("mature", values % 1 > 0, "a share of an unknown number of fish", cure)
        return values

    def count(self) -> Floats:
        if "count" not in self.positions:
            return np.ones(len(self.rows))
        count = self.values("count", 1, 0, 10**12, "fish")
        self.refuse("count", np.isnan(count), "so the row has no count", "Enter it, or 0.")
        if len(count) > 20 and (np.diff(count) == 1).all():
            problem = f"{self._heading('count')} rises by one in every row, like a fish's label"
            raise self.sheet.error(problem, "Rename it, so that it is not taken for a count.")
        return count

    def columns_read(self, choice: Rows) -> list[int | None]:
        chosen_by = named_position(self.sheet, choice.column or "")
        dating = columns.year_position(self.sheet) if choice.from_catch else None
        return [*self.positions.values(), *self.unit_positions, chosen_by, dating]

    def refuse_unexplained(self, choice: Rows) -> None:
        """Ask about a column of whole numbers that may count the fish in each row."""
        read = {*self.columns_read(choice), *self.sheet.picked_by}
        for i, heading in enumerate(() if "count" in self.positions else self.sheet.header):
            cells = set(self.sheet.column(i)) - {""}
            is_measured = unit_in(heading) not in (None, FISH)
            is_known = not heading or i in read or sample_columns.is_detail(heading) or is_measured
            if not is_known and len(cells) > 1 and all(map(str.isdecimal, cells)):
                raise standing.role_question(self.sheet, "datafile", heading, ["count"])

    def notices(self, chosen_by: str | None) -> list[str]:
        sheet, used, notices = self.sheet, {*self.positions.values(), *self.unit_positions}, []
        chosen = position_of(sheet, chosen_by) if chosen_by else None
        for name in "sex", "year":
            position = position_of(sheet, name)
            if position is not None and position != chosen:
                used.add(position)
                if len({sheet.rows[row][position] for row in self.rows}) > 1:
                    notices.append(f"Fish of every {name} are pooled. [rows] can choose one.")
        unused = [h for i, h in enumerate(sheet.header) if h and i not in used and i != chosen]
        if "count" in self.positions and self.positions.keys() != {"age", "count"}:
            notices.append(f"Each row stands for as many fish as its {self._heading('count')}.")
        return notices + columns.unused_notices(unused)


def read_fish(whole: Sheet, settings: GrowthSettings) -> tuple[Fish, list[str]]:
    """The table's fish, and notices. Columns that only serve fits which are off are not read."""
    choice = settings.rows
    maturity = settings.maturity
    wanted = {"mature": maturity.by_length or maturity.by_age, "weight": settings.length_weight.fit}
    answers = standing.answers_for(settings.reading, "datafile")
    sheet = _of_one_stock(standing.with_roles(whole, answers, ["count"]), choice, settings.reading)
    reader = _Reader(sheet, settings.headings, [role for role, on in wanted.items() if not on])
    if "age" not in reader.positions and not reader.measure:
        problem = f"there is no age or length among {listed(filter(None, sheet.header), 12)}"
        raise sheet.error(problem, "Head them age and length_cm, or name them under [headings].")
    reader.refuse_unexplained(choice)
    count = reader.count()
    if not (kept := count > 0).any():
        raise sheet.error("every count is zero", "Enter the numbers of fish.")
    measured = {m: reader.length(m)[kept] for m in MEASURES if m in reader.positions}
    unknown = np.full(kept.sum(), np.nan)
    fish = Fish(
        reader.age()[kept],
        measured.get(reader.measure, unknown),
        reader.weight()[kept],
        reader.mature()[kept],
        count[kept],
        np.array([sheet.line(row) for row in reader.rows], float)[kept],
        reader.measure,
        measured,
        columns.years(sheet, reader.rows)[kept] * 1.0 if choice.from_catch else unknown,
        whole.origin(sheet, reader.columns_read(choice)),
    )
    return fish, [*sheet.notices, *reader.notices(choice.column)]


def prepare(settings: GrowthSettings, tables: Mapping[Key, Sheet]) -> tuple[Fish, list[str]]:
    fish, notices = read_fish(tables[DATAFILE], settings)
    growth, curve, key = settings.growth, settings.catch_curve, ("growth", "l0_cm")
    if growth.t0 is not None and growth.l0_cm is not None:
        raise InputError("t0 and l0_cm both fix the curve's start", "Keep one.", key=key)
    lengths = fish.length_cm[np.isfinite(fish.length_cm)]
    if growth.l0_cm is not None and len(lengths) and growth.l0_cm >= np.median(lengths):
        problem = f"{growth.l0_cm:g} cm is longer than half of the fish"
        raise InputError(problem, "Give the length at birth, in cm.", key=key)
    if curve.last_age is not None and curve.last_age < (curve.first_age or 0) + 2:
        cure = "Make it at least 2 above first_age."
        raise InputError("a catch curve needs three ages", cure, key=("catch_curve", "last_age"))
    longevity = settings.natural_mortality.max_age
    if longevity is not None and (older := np.floor(fish.age) > longevity).any():
        problem = f"the table has {counted(int(older.sum()), 'row')} of older fish"
        cure = f"Raise it, or correct the age in row {fish.line[older][0]:.0f}."
        raise InputError(problem, cure, key=("natural_mortality", "max_age"))
    return fish, notices
