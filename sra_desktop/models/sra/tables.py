"""The SRA's tables on the Data page: their plots, and leaving points out."""

import functools
from typing import Any

import numpy as np

from sra_desktop.core.errors import InputError, Key
from sra_desktop.core.inputs import DATAFILE, Draft
from sra_desktop.core.spec import Cell, Drawing, TableSpec
from sra_desktop.datafile.roles import ROLES, columns_of
from sra_desktop.datafile.samples import read_counts
from sra_desktop.datafile.series import TimeSeries, read_series
from sra_desktop.datafile.yearly import YearlyTable
from sra_desktop.models.sra.fit_page import MEASURE_LABELS
from sra_desktop.plots.figure import (
    Axis,
    Bars,
    Figure,
    Line,
    Points,
    axis_from_zero,
    floats,
    round_up,
    year_axis,
)
from sra_desktop.plots.layout import column

INDEX_FILE, ERROR_FILE = ("index_file",), ("index_error_file",)
RECORDS = ("fit", "indices")


def _given_roles(draft: Draft) -> dict[str, str] | None:
    roles = draft.get(("columns",))
    return roles if isinstance(roles, dict) else None


def _series(draft: Draft) -> TimeSeries:
    stock = draft.get(("reading", "stock"))
    return read_series(draft.tables[DATAFILE], _given_roles(draft), stock and str(stock))


def roles(draft: Draft) -> dict[str, str]:
    columns = columns_of(draft.tables[DATAFILE], _given_roles(draft))
    return {column.heading: column.role for column in columns if column.heading}


def draw_columns(key: Key, draft: Draft) -> Drawing:
    """Every column of a table by year."""
    table = YearlyTable(draft.tables[key])
    year, layers = floats(table.year), []
    for i, found in enumerate(c for c in table.columns if c.heading and c.role != "year"):
        values, colour = table.amounts(found, 0), f"series_{1 + i % 8}"
        values /= np.nanmean(values) if key == INDEX_FILE and (values > 0).any() else 1
        layers += [
            Line(year, values, colour, width=1),
            Points(year, values, colour, found.heading, size=5),
        ]
    y = axis_from_zero("Share of its mean" if key == INDEX_FILE else "SE", [k.y for k in layers])
    return Figure("", year_axis(year), y, tuple(layers), legend=True)


def _records(draft: Draft) -> list[dict[str, Any]]:
    records = draft.get(RECORDS)
    return [dict(r) for r in records if isinstance(r, dict)] if isinstance(records, list) else []


def _record(records: list[dict[str, Any]], name: str) -> dict[str, Any]:
    return next((r for r in records if str(r.get("column")).lower() == name.lower()), {})


def _years_left_out(draft: Draft, series: TimeSeries, name: str) -> set[int]:
    record = _record(_records(draft), name)
    listed = record.get("left_out_years")
    years = series.year.tolist()
    if record.get("left_out") is True:
        return set(years)
    return {year for year in years if isinstance(listed, list) and year in listed}


def draw_series(draft: Draft) -> Drawing:
    series = _series(draft)
    year, known = floats(series.year), ~np.isnan(series.catch_t)
    bars = Bars(year[known], series.catch_t[known], "catch", "Catch")
    figures = [
        Figure("Catch", year_axis(year), axis_from_zero("Tonnes", [bars.y]), (bars,), link="year")
    ]
    for index in series.indices:
        out = np.isin(series.year, list(_years_left_out(draft, series, index.name)))
        used, out = (index.value > 0) & ~out, (index.value > 0) & out
        layers = (
            Line(year[used], index.value[used], "living", width=1.5),
            Points(year[used], index.value[used], "data", "Fitted"),
            Points(year[out], index.value[out], "data", "Left out", hollow=True),
        )
        y = axis_from_zero("Index", [index.value], headroom=1.06)
        if used.any() or out.any():
            figures.append(Figure(index.name, year_axis(year), y, layers, bool(out.any()), "year"))
    return column(*figures, scrolls=len(figures) > 4)


def _points(draft: Draft, series: TimeSeries, name: str) -> dict[Cell, int]:
    """The cells of an index that hold a point, and their years."""
    position = draft.tables[DATAFILE].header.index(name)
    seen = next(index for index in series.indices if index.name == name).value > 0
    return {
        (int(row), position): int(year)
        for row, year in zip(series.row[seen], series.year[seen], strict=True)
    }


def left_out(draft: Draft) -> set[Cell]:
    series, cells = _series(draft), set()
    for index in series.indices:
        years = _years_left_out(draft, series, index.name)
        cells |= {
            cell for cell, year in _points(draft, series, index.name).items() if year in years
        }
    return cells


def leave_out(draft: Draft, cells: set[Cell], out: bool) -> Draft:
    """Leave these points out of the fit, or put them back."""
    series, records, touched = _series(draft), _records(draft), False
    for index in series.indices:
        points = _points(draft, series, index.name)
        if not (chosen := {year for cell, year in points.items() if cell in cells}):
            continue
        before = _years_left_out(draft, series, index.name) & set(points.values())
        years, touched = before | chosen if out else before - chosen, True
        record = _record(records, index.name)
        if not record:
            records.append(record := {"column": index.name})
        record.pop("left_out", None)
        record.pop("left_out_years", None)
        if years == set(points.values()):
            record["left_out"] = True
        elif years:
            record["left_out_years"] = sorted(years)
    if not touched:
        raise InputError("no index point is selected", "Select cells of an index, or its heading.")
    return draft.with_value(RECORDS, [record for record in records if len(record) > 1] or None)


def draw_counts(key: Key, measure: str, draft: Draft) -> Drawing:
    """Bubbles, with area for each bin's share of its year."""
    counts = read_counts(draft.tables[key], measure)
    share = counts.count / np.maximum(counts.count.sum(axis=1, keepdims=True), 1e-300)
    size = np.ceil(9 * np.sqrt(share / max(share.max(), 1e-300)))
    year, bins = np.meshgrid(floats(counts.year), counts.bin, indexing="ij")
    layers = tuple(
        Points(year[size == s], bins[size == s], "living", f"Size class {s}", 0.7, 2.2 * s)
        for s in range(1, 10)
    )
    y = Axis(
        MEASURE_LABELS[measure], 0, round_up(1.05 * float(counts.bin.max())), whole=measure == "age"
    )
    return Figure("Share of each year's sample", year_axis(counts.year), y, layers)


def _samples(word: str, measure: str) -> TableSpec:
    key = ("samples", f"{word}_file")
    draw = functools.partial(draw_counts, key, measure)
    return TableSpec(key, f"{word.title()} samples", ("year", measure, "count"), draw)


TABLES = (
    TableSpec(
        DATAFILE,
        "Catches and indices",
        ("year", "catch", "cpue", "se"),
        draw_series,
        left_out,
        leave_out,
        roles,
        ROLES,
        lambda draft: _series(draft).notices,
    ),
    _samples("age", "age"),
    _samples("length", "length_cm"),
    TableSpec(
        INDEX_FILE,
        "Further indices",
        ("year", "index_a"),
        functools.partial(draw_columns, INDEX_FILE),
    ),
    TableSpec(
        ERROR_FILE, "Their errors", ("year", "index_a"), functools.partial(draw_columns, ERROR_FILE)
    ),
)
