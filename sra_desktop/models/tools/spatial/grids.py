"""The settings of spatial averaging, and a logbook summed by grid and year."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sra_desktop.core.inputs import Inputs
from sra_desktop.core.settings import (
    LogbookSettings,
    Number,
    PlainRun,
    Section,
    Text,
    Whole,
    setting,
)
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.levels import levels
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.models.tools.logbook import Logbook, LogbookColumns
from sra_desktop.models.tools.logbook_columns import column_named
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import DOUBT, counted, listed

if TYPE_CHECKING:
    import pandas as pd

MAX_GRIDS = 5000


# fmt: off
class GridColumns(LogbookColumns):
    grid: Text = setting("Grid", "The heading of the fishing grid's name or number.", "grid")


class Filling(Section):
    first_years: Whole = setting(
        "First fished years", "Before a grid was fished, it takes the highest CPUE of this many "
        "of its first fished years.", 3, least=1, most=200)
    least_effort: Number = setting(
        "Least effort", "A grid with less effort than this in a year counts as unfished, so that "
        "one lucky day cannot stand for many years.", 0, least=0)


class SpatialSettings(LogbookSettings):
    columns: GridColumns = setting("Columns")
    filling: Filling = setting("Filling")
    run: PlainRun = setting("Run")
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
    book = Logbook(tables["datafile",], settings.columns, settings.reading, [settings.columns.grid])
    position = column_named(book.sheet, settings.columns.grid, ("columns", "grid"))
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
            f"{DOUBT} columns.grid: the grids are numbered, except {listed(unnumbered)}. Each "
            "weighs as much as any other, so empty the cells of any that is no grid."
        )
    if len(grids) == 1:
        notices.append("There is only one grid, so averaging changes nothing.")
    nominal = (catch.sum() / effort.sum())[years]
    return Grids(tuple(grids), years.to_numpy(), rate.to_numpy(), nominal.to_numpy()), notices
