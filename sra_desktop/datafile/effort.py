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


def aligned(values: Floats, own_years: Integers, years: Integers) -> Floats:
    """Values moved to other years, with NaN in those that they lack."""
    place = np.clip(years - own_years[0], 0, len(own_years) - 1)
    return np.where(np.isin(years, own_years), values[place], np.nan)


def for_joined_table(reading: ReadingSettings, sheet: Sheet) -> ReadingSettings:
    """The datafile's choice of rows holds in a further table too, where that has the columns."""
    where = {h: name for h, name in reading.where.items() if places_named(sheet.header, h)}
    return reading.model_copy(update={"where": where})


def index_hints(table: YearlyTable) -> list[str]:
    """For a table with no index: the columns that could give one."""
    free = (c for c in table.having("unused") if not c.given and c.position not in table.used)
    rates = listed(c.heading for c in free if _INDEX_LIKE.search(c.heading))
    efforts = listed(column.heading for column in table.columns if looks_like_effort(column))
    hints = [f"If {rates} follows the stock, give it the role index."] * bool(rates)
    hints += [f"To fit a nominal catch rate, give the role effort to {efforts}."] * bool(efforts)
    return [" ".join(["There is no index.", *hints])] * bool(hints)


def effort_table(
    sheet: Sheet, table: YearlyTable, catch: Catch
) -> tuple[YearlyTable, list[Column]]:
    """A second table and its efforts: those headed so, or else headed as the catches are."""
    own = YearlyTable(sheet, None, for_joined_table(table.reading, sheet), whole_years=True)
    free = [c for c in own.columns if c.heading and c.position not in own.used]
    catches = {table.sheet.header[column.position].lower() for column in catch.recorded}
    headed = list(filter(looks_like_effort, free))
    if wanted := table.reading.effort_column:
        found = [own.columns[i] for i in places_named(sheet.header, wanted)]
    elif headed:
        found = headed if len(headed) == 1 or len(headed) == len(catches) else []
    else:
        found = [c for c in free if c.heading.lower() in catches and sheet != table.sheet]
    if not found:
        problem = (
            f"it has no column {wanted!r}" if wanted else "no one column is plainly the effort"
        )
        choices = [column.heading for column in free]
        if not choices:
            raise sheet.error(problem, "Add a column of effort.")
        raise Question.asking(problem, "Which is it?", EFFORT_COLUMN, choices).within(sheet.name)
    return own, [replace(column, role="effort") for column in found]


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
    for effort, _ in (
        pair
        for pair in pairs
        if not pair[1] or (len({c.position for c in columns}) > 1 and pair[0].part)
    ):
        cure = "Keep one effort, or head them as the catches are: catch_line and effort_line."
        raise source.sheet.error(f"it is not plain whose effort {effort.heading} is", cure)
    return pairs


def nominal_rates(
    table: YearlyTable, catch: Catch, columns: list[Column], second: Sheet | None = None
) -> list[Index]:
    """In kg, or fish, for each unit of effort. A catch that was filled in gives none."""
    source = table
    if second is not None:
        if columns:
            problem = f"{columns[0].heading} is an effort, and so is a second table"
            raise table.ask_role(columns[0], problem, "Leave this one out?", "unused")
        source, columns = effort_table(second, table, catch)
    where = " of the table of effort" * (second is not None)
    pairs, found = _pairs(source, columns, catch), list[Index]()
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
        found.append(Index(name, rate, np.zeros(len(rate)), cells, fleet))
        table.notices.append(
            f"{name} is {listed(c.heading for c in partners)} divided by "
            f"{effort.heading}{where}. It is not standardised, so a change in gear, skill or "
            "targeting looks like a change in the stock."
        )
    if source is not table:
        table.notices += [n for n in source.notices if n not in table.notices]
    return found
