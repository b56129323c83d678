"""What was read from a table, in sentences that a user can check against what they know."""

from collections.abc import Mapping
from pathlib import PureWindowsPath

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.catches import Catch
from sra_desktop.datafile.effort import NOMINAL
from sra_desktop.datafile.indices import Index
from sra_desktop.datafile.yearly import YearlyTable
from sra_desktop.datafile.years import is_year_heading, to_year
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.util.formatting import counted, listed, rounded


def _span(year: Integers) -> str:
    return f"{year.min()} to {year.max()}" if np.ptp(year) else str(year[0])


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else rounded(value)


def catch_account(title: str, year: Integers, read: Catch) -> str:
    catch, sources, unit = read.amount, read.sources, "fish" if read.in_numbers else "t"
    known = ~np.isnan(catch)
    source = f"the sum of {'; '.join(sources[:12])}" if sources[1:] else f"the column {sources[0]}"
    if len(sources) > 12:
        source += f"; and {len(sources) - 12} more"
    if not known.any():
        return f"{title} ({source}): none is given."
    return (
        f"{title}, {_span(year[known])}: {_amount(catch[known].sum())} {unit} in all, and at most "
        f"{_amount(catch[known].max())} {unit}, in {year[np.nanargmax(catch)]}. It is {source}."
    )


def effort_account(table: YearlyTable, efforts: Mapping[str, Floats]) -> str:
    known = np.any([effort > 0 for effort in efforts.values()], axis=0)
    when = f", {_span(table.year[known])}," if known.any() else ""
    return f"Effort{when} is {listed(efforts)} of {PureWindowsPath(table.sheet.name).name}."


def index_account(index: Index, year: Integers, used: Flags, fitted_as: str) -> str:
    """The sentence on an index. `used` are the years in the history that are not left out."""
    points = used & (index.value > 0)
    if points.sum() < 2:
        return f"{index.name} is not fitted."
    errors = ", with errors of its own" if index.se[points].any() else ""
    count = counted(int(points.sum()), "point")
    name = index.name
    if name.startswith(NOMINAL):
        name += ", which is not standardised,"
    return f"{name} is fitted as {fitted_as}: {count}, {_span(year[points])}{errors}."


def sheet_account(title: str, sheet: Sheet) -> str:
    """The sentence on any table: its size, its years and its columns."""

    def when() -> str:
        dated = [i for i, heading in enumerate(sheet.header) if is_year_heading(heading)]
        years = list(filter(None, map(to_year, set(sheet.column(dated[0]))))) if dated else []
        return f", {_span(np.array(years))}" if years else ""

    columns = listed(filter(None, sheet.header), 10)
    return f"{title}: {counted(len(sheet.rows), 'row')}{sheet.cached('span', when)}, of {columns}."
