"""What the models with a yearly datafile share on the Data page and in the import preview."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, Literal

import numpy as np

from sra_desktop.core.inputs import COLUMNS, DATAFILE, EFFORT_FILE, Draft
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.core.spec import Cell, TableSpec
from sra_desktop.datafile.account import effort_account
from sra_desktop.datafile.catches import Catch
from sra_desktop.datafile.effort import effort_table
from sra_desktop.datafile.indices import Index
from sra_desktop.datafile.roles import columns_of
from sra_desktop.datafile.yearly import YearlyTable
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.parfile.validation import section_of
from sra_desktop.plots.figure import (
    Figure,
    Line,
    Points,
    axis_from_zero,
    floats,
    series_colour,
    year_axis,
)
from sra_desktop.util.errors import InputError, Key

Record = dict[str, Any]
IndexKind = Literal["fishery", "survey", "survey_biomass"]
Counted = Literal["biomass", "spawners", "numbers", "recruits"]
BUBBLE_SIZES = 8
_COUNTED = {
    "biomass": "vulnerable biomass",
    "spawners": "spawning biomass",
    "numbers": "vulnerable numbers",
    "recruits": "recruits of age 1",
}


def reading_of(draft: Draft) -> ReadingSettings:
    return section_of(ReadingSettings, draft.values, "reading")


def given_roles(draft: Draft, key: Key = COLUMNS) -> dict[str, str]:
    roles = draft.get(key)
    return roles if isinstance(roles, dict) else {}


def records_of(draft: Draft, key: Key) -> list[Record]:
    records = draft.get(key)
    return [dict(r) for r in records if isinstance(r, dict)] if isinstance(records, list) else []


def yearly_lines(unit: str, years: Integers, values: dict[str, Floats], title: str = "") -> Figure:
    year, layers = floats(years), []
    for i, (name, series) in enumerate(values.items()):
        colour = series_colour(i)
        layers += [Line(year, series, colour, width=1), Points(year, series, colour, name, size=5)]
    y = axis_from_zero(unit, values.values())
    return Figure(title, year_axis(year), y, tuple(layers), legend=True, link="year")


def effort_page(catches: Callable[[Draft], tuple[YearlyTable, Catch]]) -> TableSpec:
    """The table of effort on the Data page. `catches` reads the datafile that it is joined to."""

    def efforts(draft: Draft) -> tuple[YearlyTable, dict[str, Floats]]:
        table, columns = effort_table(draft.tables[EFFORT_FILE], *catches(draft))
        return table, {p.heading: table.amounts(p) for c in columns for p in table.split(c)}

    def draw(draft: Draft) -> Figure:
        table, values = efforts(draft)
        return yearly_lines("Effort", table.year, values)

    return TableSpec(
        EFFORT_FILE,
        "Effort",
        ("year", "effort"),
        draw,
        account=lambda draft: (effort_account(*efforts(draft)),),
        used=lambda draft: efforts(draft)[0].in_use,
    )


def _record(records: list[Record], index: Index) -> Record:
    return next((r for r in records if str(r.get("column")).lower() == index.name.lower()), {})


class ListedIndices:
    """A model's indices, whose own settings are the records at `key`."""

    def __init__(self, key: Key, read: Callable[[Draft], Sequence[Index]]) -> None:
        self._key, self._read = key, read

    def names(self, draft: Draft) -> list[str]:
        return [str(record.get("column")) for record in records_of(draft, self._key)]

    def roles(self, draft: Draft) -> dict[str, str]:
        """The roles of the datafile's columns."""
        columns = columns_of(draft.tables[DATAFILE], given_roles(draft), self.names(draft))
        return {column.heading: column.shown_role for column in columns if column.heading}

    def record(self, draft: Draft, index: Index) -> Record:
        return _record(records_of(draft, self._key), index)

    def nature(self, draft: Draft, index: Index) -> str:
        """What the index is taken to be, in words."""
        record = self.record(draft, index)
        counted = _COUNTED.get(str(record.get("counts", "recruits" if index.of_recruits else "")))
        scale = "an estimate in tonnes" if record.get("kind") == "survey_biomass" else "an index"
        return f"{scale} of {counted or _COUNTED['biomass']}"

    def is_out(self, draft: Draft, index: Index, year: Iterable[int]) -> Flags:
        record = self.record(draft, index)
        years = record["left_out_years"] if isinstance(record.get("left_out_years"), list) else []
        return np.array([record.get("left_out") is True or y in years for y in year], bool)

    def _cells_out(self, draft: Draft, index: Index) -> set[Cell]:
        out = self.is_out(draft, index, index.cells.values())
        return {cell for cell, is_out in zip(index.cells, out, strict=True) if is_out}

    def left_out(self, draft: Draft) -> set[Cell]:
        return {cell for index in self._read(draft) for cell in self._cells_out(draft, index)}

    def leave_out(self, draft: Draft, cells: set[Cell], out: bool) -> Draft:
        """Leave these points out of the fit, or put them back."""
        records, indices = records_of(draft, self._key), self._read(draft)
        touched = [index for index in indices if not cells.isdisjoint(index.cells)]
        if not touched:
            cure = "Select cells of an index, or its heading."
            raise InputError("no index point is selected", cure)
        for index in touched:
            before = self._cells_out(draft, index)
            after = before | cells if out else before - cells
            years = sorted(year for cell, year in index.cells.items() if cell in after)
            if not (record := _record(records, index)):
                records.append(record := {"column": index.name})
            for name in "left_out", "left_out_years":
                record.pop(name, None)
            if years:
                whole = len(years) == len(index.cells)
                record |= {"left_out": True} if whole else {"left_out_years": years}
        tidy = draft.with_value(self._key, [r for r in records if len(r) > 1] or None)
        with suppress(InputError):  # a record of nothing but a name may be what makes it an index
            if len(self._read(tidy)) == len(indices):
                return tidy
        return draft.with_value(self._key, records)

    def figure(self, draft: Draft, index: Index, years: Integers) -> Figure:
        year, out = floats(years), self.is_out(draft, index, years)
        used, out = (index.value > 0) & ~out, (index.value > 0) & out
        layers = (
            Line(year[used], index.value[used], "living", width=1.5),
            Points(year[used], index.value[used], "data", "Fitted"),
            Points(year[out], index.value[out], "data", "Left out", hollow=True),
        )
        y = axis_from_zero("Index", [index.value], headroom=1.06)
        return Figure(index.name, year_axis(year), y, layers, bool(out.any()), "year")


def bubbles(x: Floats, y: Floats, count: Floats) -> tuple[Points, ...]:
    """A bubble plot of samples, whose areas are each (x, y)'s share of the fish at its x."""
    places, place_of = np.unique([x, y], axis=1, return_inverse=True)
    count = floats(np.bincount(place_of.ravel(), count))
    x_of = np.unique(places[0], return_inverse=True)[1]
    share = count / np.maximum(np.bincount(x_of, count), 1e-300)[x_of]
    size = np.ceil(BUBBLE_SIZES * np.sqrt(share / max(share.max(), 1e-300)))
    return tuple(
        Points(
            places[0, size == s], places[1, size == s], "living", f"Size class {s}", 0.7, 2.0 * s
        )
        for s in range(1, BUBBLE_SIZES + 1)
    )
