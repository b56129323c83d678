"""Spatially averaged CPUE: a logbook summed by grid and year, its average, and its pages."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sra_desktop.assessment.estimates import exact_series
from sra_desktop.core.inputs import DATAFILE, Inputs, Sheet
from sra_desktop.core.result import Result, summarised
from sra_desktop.core.settings import LogbookSettings, Number, Section, Text, Whole, setting
from sra_desktop.core.spec import Drawing, Method, ModelSpec
from sra_desktop.datafile.columns import levels
from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.cpue.spatial import filled, sources
from sra_desktop.models import one_step
from sra_desktop.models.tools import handoff, logbook
from sra_desktop.models.tools.logbook import Logbook
from sra_desktop.plots.figure import Axis, Bars, Figure, axis_from_zero, year_axis
from sra_desktop.plots.layout import Table, column, listing
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import CAUTION, counted, listed, rounded

if TYPE_CHECKING:
    import pandas as pd

LABELS = {
    "cpue": "Spatially averaged CPUE",
    "nominal": "Nominal CPUE",
    "share_filled": "Share of grid-years filled",
    "last_over_first": "Last index over first",
    "nominal_last_over_first": "Last nominal CPUE over first",
}
SOURCES = ("fished", "filled before fishing", "carried forward")
MAX_GRIDS = 5000
PROMPT = "Press Run to average the catch rates over the grids."
MARKS = ("", " *", " †")  # by source
YEARS_ACROSS, MAX_SHOWN = 10, 150


# fmt: off
class GridColumns(logbook.LogbookColumns):
    grid: Text = setting("Grid", "The heading of the fishing grid's name or number.", "grid")


class Filling(Section):
    first_years: Whole = setting(
        "First fished years", "Before a grid was fished, it takes the highest CPUE of this many "
        "of its first fished years.", 3, least=1, most=200)
    least_effort: Number = setting(
        "Least effort", "A grid with less effort than this in a year counts as unfished, so that "
        "one lucky day cannot stand for many years.", 0, least=0)


class SpatialSettings(LogbookSettings, one_step.OneStepSettings):
    columns: GridColumns = setting("Columns")
    filling: Filling = setting("Filling")
# fmt: on


@dataclass(frozen=True, eq=False)
class Grids:
    names: tuple[str, ...]
    year: Integers  # those in which some grid was fished
    rate: Floats  # by grid and year; NaN where unfished
    nominal: Floats  # all the catch over all the effort


SpatialInputs = Inputs[SpatialSettings, Grids]


def _natural(name: str) -> list[str]:
    """A sort key that puts G2 before G10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name.lower())]


def _by_grid_and_year(book: Logbook, position: int) -> tuple["pd.DataFrame", "pd.DataFrame"]:
    """The total catch and effort, each with a row for every grid and a column for every year."""
    import pandas as pd

    grids = levels(book.sheet, position)
    if len(grids.names) > MAX_GRIDS:
        problem = f"there are {len(grids.names):,} grids, and the most is {MAX_GRIDS:,}"
        raise InputError(problem, "Name a column of larger grids.", key=("columns", "grid"))
    book.leave_out(np.isnan(book.catch), "an unknown catch")
    book.require_effort()
    book.leave_out(np.isnan(grids.number), "no grid")
    book.require_two_years()
    records = {"grid": grids.number, "year": book.year, "catch": book.catch, "effort": book.effort}
    totals = pd.DataFrame(records, copy=False)[book.kept].groupby(["grid", "year"]).sum()
    totals = totals.unstack(fill_value=0).rename(index=dict(enumerate(grids.names)))
    year = book.year[book.kept]
    names, span = sorted(grids.names, key=_natural), range(year.min(), year.max() + 1)
    cells = {"index": names, "columns": span, "fill_value": 0}
    return totals["catch"].reindex(**cells), totals["effort"].reindex(**cells)


def prepare(settings: SpatialSettings, tables: Mapping[Key, Sheet]) -> tuple[Grids, list[str]]:
    book = Logbook(tables[DATAFILE], settings.columns, settings.reading, [settings.columns.grid])
    position = logbook.column_named(book.sheet, settings.columns.grid, ("columns", "grid"))
    catch, effort = _by_grid_and_year(book, position)
    fished = (effort > 0) & (effort >= settings.filling.least_effort)
    rate = (catch / effort)[fished].dropna(how="all").dropna(how="all", axis="columns")
    grids, years = rate.index, rate.columns
    if len(years) < 2 or not rate.any(axis=None):
        problem = "fewer than two years have a grid with this much effort and some catch"
        raise InputError(problem, "Lower it.", key=("filling", "least_effort"))
    notices = book.notices
    if thin := np.count_nonzero((effort > 0) & ~fished):
        grid_years = counted(int(thin), "grid-year")
        notices.append(f"Counted as unfished: {grid_years} with too little effort.")
    if unfished := listed(catch.index.drop(grids)):
        notices.append(f"These grids were never fished, and are left out: {unfished}.")
    if gaps := listed(catch.columns.drop(years)):
        notices.append(f"No grid was fished in {gaps}, so there is no index then.")
    unnumbered = grids[~grids.str.isdigit()]
    if 0 < len(unnumbered) <= len(catch) / 10:
        notices.append(
            f"{CAUTION} columns.grid: the grids are numbered, except {listed(unnumbered)}. Each "
            "weighs as much as any other, so empty the cells of any that is no grid."
        )
    if len(grids) == 1:
        notices.append("There is only one grid, so averaging changes nothing.")
    nominal = (catch.sum() / effort.sum())[years]
    return Grids(tuple(grids), years.to_numpy(), rate.to_numpy(), nominal.to_numpy()), notices


def _grid_table(grids: Grids, rate: Floats) -> Sheet:
    rows = (
        (name, str(year), f"{value:.10g}", SOURCES[source])
        for name, values, kinds in zip(grids.names, rate, sources(grids.rate), strict=True)
        for year, value, source in zip(grids.year, values, kinds, strict=True)
    )
    return Sheet(("grid", "year", "cpue", "source"), tuple(rows), "grid_by_year.csv")


def average(inputs: SpatialInputs) -> Result:
    grids = inputs.data
    rate = filled(grids.rate, inputs.settings.filling.first_years)
    index, share = rate.mean(axis=0), np.isnan(grids.rate).mean(axis=0)
    quantities = {"share_filled": share.mean()}
    sentences = [
        f"{inputs.name}, {grids.year[0]} to {grids.year[-1]}: CPUE averaged over "
        f"{counted(len(rate), 'grid')}, with {share.mean():.0%} of the grid-years filled."
    ]
    if index[0] and grids.nominal[0]:
        averaged, nominal = index[-1] / index[0], grids.nominal[-1] / grids.nominal[0]
        quantities |= {"last_over_first": averaged, "nominal_last_over_first": nominal}
        end = f"{averaged:.0%} of its first value"
        sentences.append(f"The index ends at {end}, and nominal CPUE at {nominal:.0%}.")
    warnings = inputs.notices
    if mostly_filled := listed(grids.year[share > 0.5]):
        warnings += (
            f"Most grids are filled, not observed, in {mostly_filled}. The index then rests on "
            "unfished grids neither recovering nor falling.",
        )
    series = {"cpue": index, "nominal": grids.nominal, "share_filled": share}
    result = one_step.new_result(
        inputs,
        "averaging",
        warnings=warnings,
        quantities=one_step.exact_quantities(quantities),
        series={name: exact_series(grids.year, values) for name, values in series.items()},
        arrays={"cpue_by_grid": rate},
        tables={
            "index": sheet_of_columns("spatial_cpue.csv", {"year": grids.year, "cpue": index}),
            "grid_by_year": _grid_table(grids, rate),
        },
    )
    return summarised(result, sentences)


def index_page(result: Result) -> Drawing:
    index, nominal, share = (result.series[name] for name in ("cpue", "nominal", "share_filled"))
    years = year_axis(index.year)
    rates = axis_from_zero("Catch per unit of effort", [index.estimate, nominal.estimate])
    lines = logbook.against_nominal(index, nominal, "Spatially averaged")
    bars = Bars(share.time, 100 * share.estimate, "catch", "Filled")
    return column(
        Figure("Index", years, rates, lines, legend=True, link="year", verdict=True),
        Figure("Grids filled, not fished", years, Axis("% of grids", 0, 100), (bars,), link="year"),
        weights=(5, 2),
    )


def grid_page(result: Result) -> Drawing:
    grids, rate = result.inputs.data, result.arrays["cpue_by_grid"]
    source = sources(grids.rate)
    rows = [
        (name, *(rounded(v) + MARKS[kind] for v, kind in zip(rate[i], source[i], strict=True)))
        for i, name in enumerate(grids.names[:MAX_SHOWN])
    ]
    rows.append(("Average", *map(rounded, np.mean(rate, axis=0))))
    header = ("Grid", *map(str, grids.year))
    partial = f"The first {MAX_SHOWN} of {len(rate):,} grids" if len(rate) > MAX_SHOWN else ""
    note = "* Filled in before fishing began. † Carried forward."
    table = Table("CPUE", header, tuple(rows), partial, note=note, on_paper=(1, YEARS_ACROSS))
    return listing([table])


SPEC = ModelSpec(
    name="spatial-cpue",
    settings=SpatialSettings,
    methods=(Method("auto", "Average", "Fill the unfished grids, and average over them all."),),
    tables=(logbook.logbook_table("year", "grid", "catch", "effort"),),
    prepare=prepare,
    run=one_step.in_one_step(average),
    only_sums=True,
    labels=LABELS,
    status_line=lambda result: f"Averaged  |  {counted(len(result.inputs.data.names), 'grid')}",
    pages=one_step.result_pages(PROMPT, {"Index": index_page, "Grid by year": grid_page}),
    handoffs=(handoff.send_button(handoff.index_to_sra),),
    assumptions=(
        "The catch rate in a grid follows the density there, and unfished grids are as filled in.",
    ),
)
