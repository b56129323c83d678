"""The settings of spatial averaging, and a logbook summed by grid and year."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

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
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.models.tools.logbook import Logbook, LogbookColumns
from sra_desktop.models.tools.logbook_columns import column_named, levels
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import DOUBT, counted, listed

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
    """Sorts G2 before G10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name.lower())]


def _summed(book: Logbook, position: int) -> tuple[list[str], Integers, Floats, Floats]:
    """The grids and the years, and the catch and effort in each."""
    grids = levels(book.sheet, position)
    if len(grids.names) > MAX_GRIDS:
        problem = f"there are {len(grids.names):,} grids, and the most is {MAX_GRIDS:,}"
        raise InputError(problem, "Name a column of larger grids.", key=("columns", "grid"))
    book.leave_out(np.isnan(book.catch), "an unknown catch")
    book.require_effort()
    book.leave_out(np.isnan(grids.number), "no grid")
    book.require_two_years()
    year = book.year[book.kept]
    span = np.arange(year.min(), year.max() + 1)
    cell = grids.number[book.kept].astype(np.int64) * len(span) + year - span[0]
    order = sorted(range(len(grids.names)), key=lambda i: _natural(grids.names[i]))
    catch, effort = (
        np.bincount(cell, values[book.kept], len(order) * len(span)).reshape(len(order), -1)[order]
        for values in (book.catch, book.effort)
    )
    return [grids.names[i] for i in order], span, catch.astype(float), effort.astype(float)


def prepare(settings: SpatialSettings, tables: Mapping[Key, Sheet]) -> tuple[Grids, list[str]]:
    book = Logbook(tables["datafile",], settings.columns, settings.reading, [settings.columns.grid])
    position = column_named(book.sheet, settings.columns.grid, ("columns", "grid"))
    names, year, catch, effort = _summed(book, position)
    fished = (effort > 0) & (effort >= settings.filling.least_effort)
    grids, years = fished.sum(axis=1) > 0, fished.sum(axis=0) > 0
    if years.sum() < 2 or not catch[fished].any():
        problem = "fewer than two years have a grid with this much effort and some catch"
        raise InputError(problem, "Lower it.", key=("filling", "least_effort"))
    notices = book.notices
    if thin := int(np.count_nonzero(effort[~fished])):
        notices.append(f"Counted as unfished: {counted(thin, 'grid-year')} with too little effort.")
    if not grids.all():
        unfished = listed(name for name, used in zip(names, grids, strict=True) if not used)
        notices.append(f"These grids were never fished, and are left out: {unfished}.")
    if not years.all():
        notices.append(f"No grid was fished in {listed(year[~years])}, so there is no index then.")
    odd = [name for name, used in zip(names, grids, strict=True) if used and not name.isdigit()]
    if 0 < len(odd) <= len(names) / 10:
        notices.append(
            f"{DOUBT} columns.grid: the grids are numbered, except {listed(odd)}. Each weighs as "
            "much as any other, so empty the cells of any that is no grid."
        )
    if grids.sum() == 1:
        notices.append("There is only one grid, so averaging changes nothing.")
    rate = (catch / np.where(fished, effort, np.nan))[grids][:, years]
    nominal = catch.sum(axis=0)[years] / effort.sum(axis=0)[years]
    used = tuple(name for name, kept in zip(names, grids, strict=True) if kept)
    return Grids(used, year[years], rate, nominal), notices
