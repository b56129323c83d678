"""The tables on the Data page: their plots, leaving index points out, and starting settings."""

import functools
from dataclasses import replace

import numpy as np

from sra_desktop.core.inputs import DATAFILE, EFFORT_FILE, Draft
from sra_desktop.core.sheet import Sheet
from sra_desktop.core.spec import Drawing, TableSpec
from sra_desktop.datafile import fleet_samples, gaps
from sra_desktop.datafile.account import catch_account, index_account
from sra_desktop.datafile.catches import Catch, missing_catch
from sra_desktop.datafile.fleets import FleetTable
from sra_desktop.datafile.indices import Index
from sra_desktop.datafile.roles import ROLES, Column
from sra_desktop.datafile.sectors import is_total, refuse_dropped_sectors, refuse_versions
from sra_desktop.datafile.yearly import YearlyTable
from sra_desktop.engine.integrated.stock import AGES, AGES_AT_LENGTH, LENGTHS
from sra_desktop.models.integrated.ageing import KEY_FILE, key_rows
from sra_desktop.models.integrated.history import fleet_table
from sra_desktop.models.integrated.samples import FILES, KINDS
from sra_desktop.models.yearly_tables import (
    ListedIndices,
    bubbles,
    effort_page,
    given_roles,
    reading_of,
    records_of,
    yearly_lines,
)
from sra_desktop.plots.figure import (
    Figure,
    axis_around,
    axis_from_zero,
    year_axis,
)
from sra_desktop.plots.layout import column
from sra_desktop.util.errors import Key
from sra_desktop.util.formatting import listed

_ROLES = {r: words for r, words in ROLES.items() if r not in ("bycatch", "anomaly")}


def table_of(draft: Draft) -> FleetTable:
    covariate_heading = str(draft.get(("recruitment", "covariate_column")) or "")
    sheet, names = draft.tables[DATAFILE], INDICES.names(draft)
    return fleet_table(sheet, given_roles(draft), reading_of(draft), names, covariate_heading)


def _named(draft: Draft, table: FleetTable, setting: str) -> list[Column]:
    """The columns that the fleets name in this setting."""
    fleets = enumerate(records_of(draft, ("fleets",)))
    return [
        table.column(str(f[setting]), ("fleets", i, setting)) for i, f in fleets if f.get(setting)
    ]


def _read(draft: Draft, joined: bool = True) -> tuple[FleetTable, list[Index]]:
    """The datafile and its indices.

    Each catch is read as a fleet's would be, so that any doubt is asked about at once.
    """
    table = table_of(draft)
    named = (part for c in _named(draft, table, "catch_column") for part in table.split(c))
    groups = [[catch] for catch in dict.fromkeys([*table.catches, *named])]
    fishing = [fleet for fleet in records_of(draft, ("fleets",)) if not fleet.get("survey")]
    takes_all = len(fishing) == 1 and not fishing[0].get("catch_column")
    for columns in [table.catches] if takes_all or not groups else groups:
        table.catch(columns)
    efforts = _named(draft, table, "effort_column")
    table.used.update(column.position for column in (*efforts, *table.having("covariate")))
    if not draft.get(("fleets",)):  # else the fleets say which catches are their own
        refuse_versions(table, table.sectors)
    refuse_dropped_sectors(table, table.sectors)
    second = draft.tables.get(EFFORT_FILE) if joined and draft.get(EFFORT_FILE) else None
    return table, table.indices((column.heading for column in efforts), second)


def _catches(draft: Draft) -> tuple[YearlyTable, Catch]:
    table = _read(draft, joined=False)[0]
    return table, table.whole


INDICES: ListedIndices = ListedIndices(("indices",), lambda draft: _read(draft)[1])


def draw_series(draft: Draft) -> Drawing:
    table, indices = _read(draft)
    tonnes = {
        " + ".join(c.heading for c in catch.recorded): catch.amount
        for catch in table.claimed.values()
    }
    efforts = {c.heading: table.amounts(c) for c in _named(draft, table, "effort_column")}
    yearly = ("Catch", "Tonnes", tonnes), ("Effort", "Its units", efforts)
    figures = [
        *(
            yearly_lines(unit, table.year, values, title)
            for title, unit, values in yearly
            if values
        ),
        *(INDICES.figure(draft, index, table.year) for index in indices),
    ]
    return column(*figures, scrolls=len(figures) > 4)


def _notices(draft: Draft) -> tuple[str, ...]:
    """The datafile's notices.

    A gap in the catches is asked about at once, unless an effort may stand in for it.
    """
    table = _read(draft)[0]
    catches = {} if _named(draft, table, "effort_column") else table.claimed
    for columns, catch in catches.items():
        if (missing := gaps.span_of(catch.amount >= 0) & np.isnan(catch.amount)).any():
            problem = f"{columns[0].heading} has no figure for {listed(table.year[missing])}"
            raise missing_catch(table, columns, missing, problem)
    return table.all_notices()


def account(draft: Draft) -> tuple[str, ...]:
    table, indices = _read(draft)
    last = draft.get(("fit", "last_year"))
    kept = table.year <= (last if isinstance(last, int) else table.year[-1])
    kept[: max(catch.start for catch in table.claimed.values())] = False
    totals = [
        columns
        for columns in table.claimed
        if len(columns) == 1 and is_total(columns[0], table.sectors)
    ]
    catches = [catch for columns, catch in table.claimed.items() if columns not in totals[:1]]
    amounts = np.array([catch.amount for catch in catches])
    known = kept & ~np.isnan(amounts).all(axis=0)
    whole = replace(
        catches[0],
        amount=np.where(known, np.nansum(amounts, axis=0), np.nan),
        sources=tuple(source for catch in catches for source in catch.sources),
    )
    efforts = _named(draft, table, "effort_column")
    fished = gaps.span_of(kept & np.any([known, *(table.amounts(c) >= 0 for c in efforts)], axis=0))
    lines = [catch_account("Catch", table.year, whole)]
    if efforts:
        lines.append(f"Fishing follows the effort in {listed(c.heading for c in efforts)}.")
    for index in indices:
        used = fished & ~INDICES.is_out(draft, index, table.year)
        lines.append(index_account(index, table.year, used, INDICES.nature(draft, index)))
    return tuple(lines)


def _ages_at_length(sheet: Sheet) -> list[fleet_samples.FleetCounts]:
    return fleet_samples.read_ages_at_length(sheet, False)


def draw_samples(kind: int, key: Key, draft: Draft) -> Drawing:
    sheet, figures = draft.tables[key], []
    if kind == AGES_AT_LENGTH:
        parts = (key_rows if key == KEY_FILE else _ages_at_length)(sheet)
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
        figures.append(Figure(title, across, up, bubbles(x, y, count)))
    return column(*figures, scrolls=len(figures) > 3)


def _samples(kind: int, title: str, *measures: str) -> TableSpec:
    header, key = ("year", "fleet", *measures, "count"), ("samples", FILES[kind])
    return TableSpec(key, title, header, functools.partial(draw_samples, kind, key))


TABLES = (
    TableSpec(
        DATAFILE,
        "Catches and indices",
        ("year", "catch_t", "cpue", "cpue_se"),
        *(draw_series, INDICES.left_out, INDICES.leave_out, INDICES.roles, _ROLES),
        notices=_notices,
        account=account,
        used=lambda draft: _catches(draft)[0].in_use,
        joins=(EFFORT_FILE,),
    ),
    _samples(LENGTHS, "Length samples", "length_cm"),
    _samples(AGES, "Age samples", "age"),
    _samples(AGES_AT_LENGTH, "Ages at length", "length_cm", "age"),
    effort_page(_catches),
    TableSpec(
        KEY_FILE,
        "Age-length key",
        ("length_cm", "age", "count"),
        functools.partial(draw_samples, AGES_AT_LENGTH, KEY_FILE),
    ),
)
