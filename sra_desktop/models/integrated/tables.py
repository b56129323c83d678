"""The tables on the Data page: their plots, leaving index points out, and starting settings."""

import functools
from typing import Any

import numpy as np

from sra_desktop.core.errors import InputError, Key
from sra_desktop.core.inputs import DATAFILE, Draft
from sra_desktop.core.spec import Cell, Drawing, TableSpec
from sra_desktop.datafile import fleet_samples
from sra_desktop.datafile.fleets import FleetTable
from sra_desktop.datafile.roles import ROLES, TONNES_IN, TOTALS, Column, columns_of
from sra_desktop.datafile.yearly import YearlyTable
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.integrated.stock import AGES, AGES_AT_LENGTH, LENGTHS
from sra_desktop.models.integrated.samples import FILES, KINDS
from sra_desktop.plots.figure import (
    Figure,
    Layer,
    Line,
    Points,
    axis_around,
    axis_from_zero,
    floats,
    series_colour,
    year_axis,
)
from sra_desktop.plots.layout import Message, column

INDICES = ("indices",)
_ROLES = {role: words for role, words in ROLES.items() if role not in ("bycatch", "anomaly")}


def _table(draft: Draft) -> YearlyTable:
    roles, stock = draft.get(("columns",)), draft.get(("reading", "stock"))
    return YearlyTable(
        draft.tables[DATAFILE], roles if isinstance(roles, dict) else None, stock and str(stock)
    )


def _records(draft: Draft, key: Key) -> list[dict[str, Any]]:
    records = draft.get(key)
    return [dict(r) for r in records if isinstance(r, dict)] if isinstance(records, list) else []


def _named(draft: Draft, table: YearlyTable, key: Key, setting: str) -> list[Column]:
    headings = {str(record.get(setting)).lower() for record in _records(draft, key)}
    return [column for column in table.columns if column.heading.lower() in headings]


def _indices(draft: Draft, table: YearlyTable) -> list[Column]:
    return list(dict.fromkeys([*table.having("index"), *_named(draft, table, INDICES, "column")]))


def _record(records: list[dict[str, Any]], index: Column) -> dict[str, Any]:
    return next((r for r in records if str(r.get("column")).lower() == index.heading.lower()), {})


def _points(draft: Draft, table: YearlyTable, index: Column) -> dict[Cell, tuple[int, bool]]:
    """The cells that hold a point, each with its year and whether it is left out."""
    record, seen = _record(_records(draft, INDICES), index), table.amounts(index, 0) > 0
    years = record["left_out_years"] if isinstance(record.get("left_out_years"), list) else []
    return {
        (int(row), index.position): (int(year), record.get("left_out") is True or year in years)
        for row, year in zip(table.row[seen], table.year[seen], strict=True)
    }


def left_out(draft: Draft) -> set[Cell]:
    table = _table(draft)
    points = (_points(draft, table, index) for index in _indices(draft, table))
    return {cell for own in points for cell, (_, out) in own.items() if out}


def leave_out(draft: Draft, cells: set[Cell], out: bool) -> Draft:
    """Leave these points out of the fit, or put them back."""
    table, records, touched = _table(draft), _records(draft, INDICES), False
    for index in _indices(draft, table):
        if cells.isdisjoint(points := _points(draft, table, index)):
            continue
        years = [y for cell, (y, was) in points.items() if (out if cell in cells else was)]
        if not (record := _record(records, index)):
            records.append(record := {"column": index.heading})
        for name in "left_out", "left_out_years":
            record.pop(name, None)
        if years:
            record |= {"left_out": True} if len(years) == len(points) else {"left_out_years": years}
        touched = True
    if not touched:
        raise InputError("no index point is selected", "Select cells of an index, or its heading.")
    return draft.with_value(INDICES, records)


def _lines(table: YearlyTable, title: str, unit: str, values: dict[str, Floats]) -> list[Figure]:
    year = floats(table.year)
    layers = tuple(
        Line(year, v, series_colour(i + 1), name) for i, (name, v) in enumerate(values.items())
    )
    y = axis_from_zero(unit, values.values())
    return [Figure(title, year_axis(year), y, layers, True, "year")] if values else []


def draw_series(draft: Draft) -> Drawing:
    table, hollow = _table(draft), left_out(draft)
    catches = [*table.having(*TONNES_IN), *_named(draft, table, ("fleets",), "catch_column")]
    tonnes = {c.heading: table.amounts(c) * TONNES_IN.get(c.role, 1) for c in catches}
    efforts = {
        c.heading: table.amounts(c) for c in _named(draft, table, ("fleets",), "effort_column")
    }
    figures = _lines(table, "Catch", "Tonnes", tonnes) + _lines(
        table, "Effort", "Its units", efforts
    )
    for index in _indices(draft, table):
        year, value = floats(table.year), table.amounts(index, 0)
        out = np.array([(row, index.position) in hollow for row in table.row])
        used = (value > 0) & ~out
        layers = (
            Line(year[used], value[used], "living", width=1.5),
            Points(year[used], value[used], "data", "Fitted", size=6),
            Points(year[out], value[out], "data", "Left out", size=6, hollow=True),
        )
        y = axis_from_zero("Index", [value], headroom=1.06)
        figures.append(Figure(index.heading, year_axis(year), y, layers, bool(out.any()), "year"))
    if not figures:
        return Message("Head each fleet's catch like catch_net_t, and each index like cpue_net.")
    return column(*figures, scrolls=len(figures) > 4)


def _bubbles(x: Floats, y: Floats, count: Floats) -> tuple[Layer, ...]:
    """With area for each one's share of those at its x."""
    places, where = np.unique([x, y], axis=1, return_inverse=True)
    count, column_of = (
        floats(np.bincount(where.ravel(), count)),
        np.unique(places[0], return_inverse=True)[1],
    )
    share = count / np.maximum(np.bincount(column_of, count), 1e-300)[column_of]
    size = np.ceil(8 * np.sqrt(share / max(share.max(), 1e-300)))
    return tuple(
        Points(
            places[0, size == s], places[1, size == s], "living", f"Size class {s}", 0.7, 2.0 * s
        )
        for s in range(1, 9)
    )


def draw_samples(kind: int, draft: Draft) -> Drawing:
    sheet, figures = draft.tables["samples", FILES[kind]], []
    if kind == AGES_AT_LENGTH:
        parts = fleet_samples.read_ages_at_length(sheet, False)
    else:
        parts = fleet_samples.read_fleet_counts(
            sheet, "age" if kind == AGES else "length_cm", False
        )
    for fleet in dict.fromkeys(part.fleet for part in parts):
        cells = [
            (part.length_cm if kind == AGES_AT_LENGTH else year, value, count)
            for part in parts
            for year, counts in zip(part.counts.year, part.counts.count, strict=True)
            for value, count in zip(part.counts.bin, counts, strict=True)
            if part.fleet == fleet
        ]
        x, y, count = np.array(cells, float).T
        across = axis_around("Length (cm)", [x]) if kind == AGES_AT_LENGTH else year_axis(x)
        up = axis_from_zero("Length (cm)" if kind == LENGTHS else "Age (years)", [y], 1.05)
        title = ", ".join(filter(None, [KINDS[kind].capitalize(), fleet]))
        figures.append(Figure(title, across, up, _bubbles(x, y, count)))
    return column(*figures, scrolls=len(figures) > 3)


def suggest(draft: Draft) -> Draft:
    """A fleet for each catch column, and wide ranges for M and steepness, where these are empty.

    M runs from 1 to 2.2 times the growth K, about Jensen's (1996) 1.5.
    """
    catches = _table(draft).having(*TONNES_IN)
    parts = [c for c in catches if c.qualifier and not TOTALS & set(c.qualifier)]
    found: dict[Key, Any] = {
        ("fleets",): [{"name": " ".join(c.qualifier)} for c in parts] or [{"name": "all"}],
        ("recruitment", "steepness"): [0.4, 0.95],
    }
    k = draft.get(("biology", "growth_k"))
    if isinstance(k, int | float) and 0.01 <= k <= 2:
        found["biology", "natural_mortality"] = [round(ratio * k, 3) for ratio in (1.0, 2.2)]
    for key, value in found.items():
        draft = draft if draft.get(key) else draft.with_value(key, value)
    return draft


def _roles(draft: Draft) -> dict[str, str]:
    roles = draft.get(("columns",))
    columns = columns_of(draft.tables[DATAFILE], roles if isinstance(roles, dict) else None)
    return {column.heading: column.role for column in columns if column.heading}


def _notices(draft: Draft) -> tuple[str, ...]:
    """Each catch is read as a fleet's would be, so that a doubtful unit is asked about at once."""
    stock = draft.get(("reading", "stock"))
    table = FleetTable(draft.tables[DATAFILE], draft.get(("columns",)) or {}, stock and str(stock))
    for columns in [[catch] for catch in table.catches] or [[]]:
        table.catch_t(columns)
    if table.indices:
        table.index(table.indices)
    return tuple(table.notices())


def _samples(kind: int, title: str, *measures: str) -> TableSpec:
    header, draw = ("year", "fleet", *measures, "count"), functools.partial(draw_samples, kind)
    return TableSpec(("samples", FILES[kind]), title, header, draw)


TABLES = (
    TableSpec(
        DATAFILE,
        "Catches and indices",
        ("year", "catch_t", "cpue", "cpue_se"),
        *(draw_series, left_out, leave_out, _roles, _ROLES, _notices),
    ),
    _samples(LENGTHS, "Length samples", "length_cm"),
    _samples(AGES, "Age samples", "age"),
    _samples(AGES_AT_LENGTH, "Ages at length", "length_cm", "age"),
)
