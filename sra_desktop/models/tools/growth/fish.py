"""The table of fish, read and checked."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.inputs import Inputs
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.columns import (
    by_cell,
    filled_rows,
    numbers,
    position_of,
    unused_notices,
    years,
)
from sra_desktop.datafile.measures import CM, KILOGRAM, Unit, unit_cells, units_of
from sra_desktop.datafile.numbers import to_number
from sra_desktop.datafile.stock_choice import SUM
from sra_desktop.datafile.stock_rows import one_species, species_positions
from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.models.tools.growth import headings
from sra_desktop.models.tools.growth.settings import (
    OLDEST_AGE,
    Columns,
    GrowthSettings,
    LengthWeight,
    Maturity,
    Rows,
)
from sra_desktop.util.errors import InputError, Key, suggestion
from sra_desktop.util.formatting import counted, listed

LONGEST_CM = 3000
_MATURE = {"yes": 1.0, "y": 1.0, "true": 1.0, "mature": 1.0}
_MATURE |= {"no": 0.0, "n": 0.0, "false": 0.0, "immature": 0.0}


@dataclass(frozen=True, eq=False)
class Fish:
    """The sampled fish by row, with NaN where unobserved. A row stands for `count` fish."""

    age: Floats
    length_cm: Floats
    weight_kg: Floats
    mature: Floats
    count: Floats
    line: Floats  # in the file
    measure: str  # of length_cm: one of headings.MEASURES, or empty
    measured_cm: Mapping[str, Floats]  # by measure
    year: Floats  # read only if the fish are a sample of the catch

    def having(self, *values: Floats) -> Flags:
        return np.asarray(np.isfinite(values).all(axis=0))


GrowthInputs = Inputs[GrowthSettings, Fish]


def _same(cell: str) -> str | float:
    number = to_number(cell)
    return cell.strip().lower() if number is None or number != number else number


def _maturity(cell: str) -> float:
    """The share that is mature; -1 if the cell is no maturity."""
    share = _MATURE.get(cell.lower(), to_number(cell))
    return -1.0 if share is None else share


def _chosen_rows(sheet: Sheet, choice: Rows) -> list[int]:
    rows = [i for i, row in enumerate(sheet.rows) if any(row)]
    if not rows:
        raise sheet.error("the table has no rows of data", "Add a row for each fish or each age.")
    if bool(choice.column) != bool(choice.equals):
        key = ("rows", "equals" if choice.column else "column")
        raise InputError("it is missing", "Give both rows.column and rows.equals.", key=key)
    if not (choice.column and choice.equals):
        return rows
    position = headings.named_column(sheet, choice.column, ("rows", "column"))
    cells = {cell: _same(cell) for cell in {sheet.rows[row][position] for row in rows}}
    for value in choice.equals.split(","):
        if _same(value) not in cells.values():
            cure = suggestion(value, sorted(filter(None, cells))[:12])
            problem = f"no row has a {choice.column} of {value.strip()}"
            raise InputError(problem, cure, key=("rows", "equals"))
    wanted = {_same(value) for value in choice.equals.split(",")}
    return [row for row in rows if cells[sheet.rows[row][position]] in wanted]


def _of_one_stock(sheet: Sheet, choice: Rows, reading: ReadingSettings) -> Sheet:
    """The chosen rows of one species. Several that the choice itself names are pooled."""
    rows = _chosen_rows(sheet, choice)
    if not choice.column:
        return one_species(sheet, reading)
    if headings.named_column(sheet, choice.column, ("rows", "column")) in species_positions(sheet):
        reading = reading.model_copy(update={"stock": SUM})
    return one_species(sheet.cached(("rows", repr(choice)), lambda: sheet.part(rows)), reading)


class _Reader:
    def __init__(
        self, sheet: Sheet, columns: Columns, rows: list[int], idle: Collection[str]
    ) -> None:
        self.sheet, self.columns, self.rows = sheet, columns, rows
        self.positions, self.measure = headings.find_columns(sheet, columns, idle)
        self.unit_positions: list[int] = []

    def refuse(self, role: str, bad: Flags, fault: str, cure: str) -> None:
        if bad.any():
            row, position = self.rows[int(bad.argmax())], self.positions[role]
            problem = f"{self.sheet.header[position]} is {self.sheet.rows[row][position][:40]!r}"
            raise self.sheet.error(f"{problem}, {fault}", cure, row)

    def values(
        self, role: str, factor: Floats | float, least: float, most: float, unit: str
    ) -> Floats:
        if role not in self.positions:
            return np.full(len(self.rows), np.nan)
        values = factor * numbers(self.sheet, self.positions[role], self.rows)
        fault = f"which is not from {least:g} to {most:,.0f} {unit}"
        cure = "Correct it or its unit, or leave the cell empty if it is unknown."
        self.refuse(role, (values < least) | (values > most), fault, cure)
        return values

    def _heading(self, role: str) -> str:
        return self.sheet.header[self.positions[role]]

    def age(self) -> Floats:
        if "age" in self.positions:
            headings.check_years(self.sheet, self.positions["age"])
        return self.values("age", 1, 0, OLDEST_AGE, "years")

    def _size(self, role: str, unit: Unit, factors: Mapping[str, float], name: str) -> Floats:
        """The size of the column's unit in each row, in cm or kg. It is never guessed."""
        position, given = self.positions[role], getattr(self.columns, name)
        by_row = unit_cells(self.sheet, position, unit.is_length)
        self.unit_positions += [by_row[0]] if by_row else []
        headings.check_unit(self._heading(role), bool(by_row), given, factors, name)
        chosen = Unit(unit.kind, factors[given]) if given else unit
        kind, size = units_of(self.sheet, position, self.rows, chosen, settled=True)
        if kind != unit.kind:
            raise self.sheet.error(f"{self._heading(role)} is not a {unit.kind}", "Rename it.")
        return size

    def length(self, measure: str) -> Floats:
        size = self._size(measure, CM, headings.TO_CM, "length_unit")
        return self.values(measure, size, 0.01, LONGEST_CM, "cm")

    def weight(self) -> Floats:
        weighed = "weight" in self.positions
        size = self._size("weight", KILOGRAM, headings.TO_KG, "weight_unit") if weighed else 1.0
        return self.values("weight", size, 1e-9, 50_000, "kg")

    def mature(self) -> Floats:
        if "mature" not in self.positions:
            return np.full(len(self.rows), np.nan)
        values = by_cell(self.sheet, self.positions["mature"], _maturity, self.rows)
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
        count = self.values("count", 1, 0, 1e12, "fish")
        self.refuse("count", np.isnan(count), "so the row has no count", "Enter it, or 0.")
        if len(count) > 20 and (np.diff(count) == 1).all():
            problem = f"{self._heading('count')} rises by one in every row, like a fish's label"
            raise self.sheet.error(problem, "Rename it, so that it is not taken for a count.")
        return count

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
        return notices + unused_notices(unused)


def idle_roles(maturity: Maturity, length_weight: LengthWeight) -> set[str]:
    """The columns that only serve fits which are turned off. They are not read."""
    wanted = {"mature": maturity.by_length or maturity.by_age, "weight": length_weight.fit}
    return {role for role, on in wanted.items() if not on}


def read_fish(
    sheet: Sheet, columns: Columns, choice: Rows, reading: ReadingSettings, idle: Collection[str]
) -> tuple[Fish, list[str]]:
    sheet = _of_one_stock(sheet, choice, reading)
    reader = _Reader(sheet, columns, filled_rows(sheet), idle)
    if "age" not in reader.positions and not reader.measure:
        problem = f"there is no age or length among {listed(filter(None, sheet.header), 12)}"
        raise sheet.error(problem, "Head them age and length_cm, or name them under [headings].")
    count = reader.count()
    if not (kept := count > 0).any():
        raise sheet.error("every count is zero", "Enter the numbers of fish.")
    measured = {m: reader.length(m)[kept] for m in headings.MEASURES if m in reader.positions}
    fish = Fish(
        reader.age()[kept],
        measured.get(reader.measure, np.full(kept.sum(), np.nan)),
        reader.weight()[kept],
        reader.mature()[kept],
        count[kept],
        np.array([sheet.line(row) for row in reader.rows], float)[kept],
        reader.measure,
        measured,
        years(sheet, reader.rows)[kept] * 1.0 if choice.from_catch else np.full(kept.sum(), np.nan),
    )
    return fish, [*sheet.notices, *reader.notices(choice.column)]


def _check_settings(settings: GrowthSettings, fish: Fish) -> None:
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


def prepare(settings: GrowthSettings, tables: Mapping[Key, Sheet]) -> tuple[Fish, list[str]]:
    idle = idle_roles(settings.maturity, settings.length_weight)
    fish, notices = read_fish(
        tables["datafile",], settings.headings, settings.rows, settings.reading, idle
    )
    _check_settings(settings, fish)
    return fish, notices
