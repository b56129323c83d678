"""Nominal catch rates: the catch over an effort in the same table, or in a second one."""

import re
from dataclasses import replace

import numpy as np

from sra_desktop.core.settings import ReadingSettings
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.catches import Catch
from sra_desktop.datafile.headings import places_named
from sra_desktop.datafile.indices import Index, cells_of
from sra_desktop.datafile.roles import Column, looks_like_effort
from sra_desktop.datafile.vocabulary import EFFORT
from sra_desktop.datafile.yearly import YearlyTable
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.util.errors import Question
from sra_desktop.util.formatting import listed

NOMINAL = "Nominal catch rate"
EFFORT_COLUMN = ("reading", "effort_column")
_INDEX_LIKE = re.compile(r"(?i)pue\b|survey|biomass|\b(kg|t|fish) ?(/|per )")


def aligned(values: Floats, from_years: Integers, years: Integers) -> Floats:
    """Values moved to other years, with NaN in those that they lack."""
    place = np.clip(years - from_years[0], 0, len(from_years) - 1)
    return np.where(np.isin(years, from_years), values[place], np.nan)


def for_joined_table(reading: ReadingSettings, sheet: Sheet) -> ReadingSettings:
    """The answers for a further table: the datafile's choice of rows, where it has the columns."""
    where = {h: name for h, name in reading.where.items() if places_named(sheet.header, h)}
    return reading.model_copy(update={"where": where})


def index_hints(table: YearlyTable) -> list[str]:
    """Notices for a table with no index, of the columns that could give one."""
    unused = (c for c in table.having("unused") if not c.given and c.position not in table.used)
    rates = listed(c.heading for c in unused if _INDEX_LIKE.search(c.heading))
    efforts = listed(column.heading for column in table.columns if looks_like_effort(column))
    hints = []
    if rates:
        hints.append(f"If {rates} follows the stock, give it the role index.")
    if efforts:
        hints.append(f"To fit a nominal catch rate, give the role effort to {efforts}.")
    return [" ".join(["There is no index.", *hints])] if hints else []


def effort_table(
    sheet: Sheet, table: YearlyTable, catch: Catch
) -> tuple[YearlyTable, list[Column]]:
    """A second table and its efforts: those headed so, or else headed as the catches are."""
    joined = YearlyTable(sheet, None, for_joined_table(table.reading, sheet), whole_years=True)
    unused = [c for c in joined.columns if c.heading and c.position not in joined.used]
    catches = {table.sheet.header[column.position].lower() for column in catch.recorded}
    headed = list(filter(looks_like_effort, unused))
    if wanted := table.reading.effort_column:
        efforts = [joined.columns[i] for i in places_named(sheet.header, wanted)]
    elif headed:
        efforts = headed if len(headed) == 1 or len(headed) == len(catches) else []
    else:
        efforts = [c for c in unused if c.heading.lower() in catches and sheet != table.sheet]
    if not efforts:
        problem = (
            f"it has no column {wanted!r}" if wanted else "no one column is plainly the effort"
        )
        choices = [column.heading for column in unused]
        if not choices:
            raise sheet.error(problem, "Add a column of effort.")
        raise Question.asking(problem, "Which is it?", EFFORT_COLUMN, choices).within(sheet.name)
    return joined, [replace(column, role="effort") for column in efforts]


def _partners(effort: Column, catch: Catch) -> list[Column]:
    """The catches that are named for the same fleet or stock."""
    name = set(effort.qualifier) - EFFORT - {"fished", "fishing", "boat"}
    return [column for column in catch.recorded if name and name == set(column.qualifier)]


def _pairs(
    source: YearlyTable, columns: list[Column], catch: Catch
) -> list[tuple[Column, list[Column]]]:
    """Each effort with its catches. Different gears' efforts are never added up."""
    efforts = [part for column in columns for part in source.split(column)]
    if len(efforts) == 1:
        return [(efforts[0], _partners(efforts[0], catch) or list(catch.recorded))]
    pairs = [
        (e, _partners(e, catch) or [c for c in catch.recorded if e.part and c.part == e.part])
        for e in efforts
    ]
    several_columns = len({column.position for column in columns}) > 1
    for effort, partners in pairs:
        if not partners or (several_columns and effort.part):
            cure = "Keep one effort, or head them as the catches are: catch_line and effort_line."
            raise source.sheet.error(f"it is not plain whose effort {effort.heading} is", cure)
    return pairs


def nominal_rates(
    table: YearlyTable, catch: Catch, columns: list[Column], second: Sheet | None = None
) -> list[Index]:
    """Indices in kg, or fish, for each unit of effort. A catch that was filled in gives none."""
    source = table
    if second is not None:
        if columns:
            problem = f"{columns[0].heading} is an effort, and so is a second table"
            raise table.ask_role(columns[0], problem, "Leave this one out?", "unused")
        source, columns = effort_table(second, table, catch)
    where = " of the table of effort" if second is not None else ""
    pairs, indices = _pairs(source, columns, catch), list[Index]()
    for effort, partners in pairs:
        caught = sum(catch.recorded[c] for c in partners) * (1 if catch.in_numbers else 1000)
        spent = aligned(source.amounts(effort), source.year, table.year)
        rate = caught / np.where((spent > 0) & (np.asarray(caught) > 0), spent, np.nan)
        if len(pairs) == 1 and not (rate > 0).any():
            cure = "Check that it is of the same stock and years."
            raise source.sheet.error(f"{effort.heading} has no effort in any year of catch", cure)
        name = f"{NOMINAL}, {effort.heading}" if pairs[1:] else NOMINAL
        cells = cells_of(table, effort if second is None else partners[0], rate)
        fleet = () if partners[1:] else partners[0].qualifier
        indices.append(Index(name, rate, np.zeros(len(rate)), cells, fleet))
        table.notices.append(
            f"{name} is {listed(c.heading for c in partners)} divided by "
            f"{effort.heading}{where}. It is not standardised, so a change in gear, skill or "
            "targeting looks like a change in the stock."
        )
    if source is not table:
        table.notices += [n for n in source.notices if n not in table.notices]
    return indices
