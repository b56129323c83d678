"""The SRA's tables on the Data page: their plots, and leaving points out."""

import functools

import numpy as np

from sra_desktop.assessment.figures import AGE_LABEL, LENGTH_LABEL
from sra_desktop.core.inputs import DATAFILE, EFFORT_FILE, Draft
from sra_desktop.core.spec import Drawing, TableSpec
from sra_desktop.datafile import index_files
from sra_desktop.datafile.account import catch_account, index_account
from sra_desktop.datafile.catches import Catch
from sra_desktop.datafile.effort import for_joined_table
from sra_desktop.datafile.indices import Index, read_indices
from sra_desktop.datafile.roles import ERRORS, ROLES
from sra_desktop.datafile.samples import read_counts
from sra_desktop.datafile.series import TimeSeries
from sra_desktop.datafile.yearly import YearlyTable
from sra_desktop.models.sra.time_series import (
    ERROR_FILE,
    INDEX_FILE,
    JOINED,
    joined_series,
)
from sra_desktop.models.yearly_tables import (
    ListedIndices,
    bubbles,
    effort_page,
    given_roles,
    reading_of,
    yearly_lines,
)
from sra_desktop.plots.figure import (
    Axis,
    Bars,
    Figure,
    axis_from_zero,
    floats,
    round_up,
    year_axis,
)
from sra_desktop.plots.layout import column
from sra_desktop.util.errors import Key

INDEX_COLUMNS = (index_files.KEY,)


def series_of(draft: Draft, joined: tuple[Key, ...] = JOINED) -> TimeSeries:
    """The catches and indices, read under settings that may be unfinished."""
    named = (key for key in joined if draft.get(key) and key in draft.tables)
    tables = {key: draft.tables[key] for key in (DATAFILE, *named)}
    roles = given_roles(draft), given_roles(draft, INDEX_COLUMNS)
    return joined_series(tables, *roles, reading_of(draft), INDICES.names(draft))


INDICES: ListedIndices = ListedIndices(("fit", "indices"), lambda draft: series_of(draft).indices)


def _index_table(draft: Draft) -> YearlyTable:
    roles = given_roles(draft, INDEX_COLUMNS)
    sheet = draft.tables[INDEX_FILE]
    return index_files.index_table(sheet, roles, reading_of(draft), INDICES.names(draft))


def _index_roles(draft: Draft) -> dict[str, str]:
    roles = given_roles(draft, INDEX_COLUMNS)
    columns = index_files.index_columns(draft.tables[INDEX_FILE], roles, INDICES.names(draft))
    return {column.heading: column.shown_role for column in columns if column.heading}


def draw_indices(draft: Draft) -> Drawing:
    table = _index_table(draft)
    observed = [index for index in read_indices(table) if (index.value > 0).any()]
    shares = {index.name: index.value / np.nanmean(index.value) for index in observed}
    return yearly_lines("Share of its mean", table.year, shares)


def draw_errors(draft: Draft) -> Drawing:
    sheet = draft.tables[ERROR_FILE]
    table = YearlyTable(sheet, None, for_joined_table(reading_of(draft), sheet))
    free = [c for c in table.columns if c.heading and c.position not in table.used]
    return yearly_lines("SE", table.year, {c.heading: table.amounts(c, 0) for c in free})


def _catches(draft: Draft) -> tuple[YearlyTable, Catch]:
    series = series_of(draft, ())
    return series.table, series.catch


def draw_series(draft: Draft) -> Drawing:
    series = series_of(draft)
    year, known = floats(series.year), ~np.isnan(series.catch_t)
    bars = Bars(year[known], series.catch_t[known], "catch", "Catch")
    y = axis_from_zero("Fish" if series.catch.in_numbers else "Tonnes", [bars.y])
    figures = [Figure("Catch", year_axis(year), y, (bars,), link="year")]
    figures += [
        INDICES.figure(draft, i, series.year) for i in series.indices if (i.value > 0).any()
    ]
    return column(*figures, scrolls=len(figures) > 4)


def _notices(draft: Draft) -> tuple[str, ...]:
    """Notices on reading. A gap in the catches is raised at once, unless it is to be estimated."""
    series = series_of(draft)
    gaps = series.fished & np.isnan(series.catch_t)
    if gaps.any() and not draft.get(("fit", "flat_harvest_years")):
        raise series.gap_question(gaps)
    return series.notices


def _index_account(draft: Draft, series: TimeSeries, index: Index) -> str:
    used = series.fished & ~INDICES.is_out(draft, index, series.year)
    return index_account(index, series.year, used, INDICES.nature(draft, index))


def account(draft: Draft) -> tuple[str, ...]:
    series = series_of(draft)
    indices = [_index_account(draft, series, index) for index in series.indices]
    return (catch_account("Catch", series.year, series.catch), *(indices or ["There is no index."]))


def draw_counts(key: Key, measure: str, draft: Draft) -> Drawing:
    """Bubbles, with area for each bin's share of its year."""
    counts = read_counts(draft.tables[key], measure)
    year, bins = np.meshgrid(floats(counts.year), counts.bin, indexing="ij")
    layers = bubbles(year.ravel(), bins.ravel(), counts.count.ravel())
    y = Axis(
        AGE_LABEL if measure == "age" else LENGTH_LABEL,
        0,
        round_up(1.05 * float(counts.bin.max())),
        whole=measure == "age",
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
        *(draw_series, INDICES.left_out, INDICES.leave_out, INDICES.roles, ROLES),
        notices=_notices,
        account=account,
        used=lambda draft: series_of(draft, ()).table.in_use,
        joins=(EFFORT_FILE,),
    ),
    _samples("age", "age"),
    _samples("length", "length_cm"),
    TableSpec(
        INDEX_FILE,
        "Further indices",
        ("year", "index_a"),
        draw_indices,
        roles=_index_roles,
        role_names={r: ROLES[r] for r in ("unused", "year", "index", "recruit_index", *ERRORS)},
        account=lambda _: (),
        roles_key=INDEX_COLUMNS,
    ),
    TableSpec(ERROR_FILE, "Their errors", ("year", "index_a"), draw_errors, account=lambda _: ()),
    effort_page(_catches),
)
