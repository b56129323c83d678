"""The catch of a yearly table: the sum of its sectors, with their gaps."""

import itertools
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.inputs import COLUMNS
from sra_desktop.datafile import gaps
from sra_desktop.datafile.catch_units import amount_of, fits_numbers
from sra_desktop.datafile.roles import CATCHES, FISH_IN, Column
from sra_desktop.datafile.sectors import (
    Sectors,
    refuse_dropped_sectors,
    refuse_summed_total,
    true_sectors,
)
from sra_desktop.datafile.yearly import YearlyTable
from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.util.errors import Question
from sra_desktop.util.formatting import listed


@dataclass(frozen=True, eq=False)
class Catch:
    amount: Floats  # tonnes, or fish; NaN where it is unknown
    in_numbers: bool
    recorded: Sectors  # each column's, before any gap is filled
    sources: tuple[str, ...]  # each column in words, with its unit
    start: int  # the place of the first year that may be used


def catch_span(table: YearlyTable, columns: Iterable[Column]) -> Flags:
    """Whether each year lies from the first with a figure in these columns to the last."""
    known = np.zeros(len(table.year), bool)
    for column in columns:
        known |= [cell[:1].isdigit() or gaps.is_kept_back(cell) for cell in table.cells(column)]
    return gaps.span_of(known)


def missing_catch(
    table: YearlyTable, columns: Collection[Column], missing: Flags, problem: str
) -> Question:
    cells = [
        cell for column in columns for cell in itertools.compress(table.cells(column), missing)
    ]
    row = table.rows_of(next(iter(columns)))[missing.argmax()]
    return gaps.gap_question(table.sheet, problem, cells, row)


def _filled(table: YearlyTable, part: Column, catch: Floats, span: Flags) -> tuple[Floats, int]:
    """The catch with its gaps filled as the answers say, and where the history is to start."""
    empty, start = np.array(list(map(gaps.is_empty, table.cells(part)))), 0
    answers = (empty, table.reading.empty_catch), (~empty, table.reading.withheld_catch)
    for is_of_kind, answer in answers:
        if not (answer and (missing := is_of_kind & span & np.isnan(catch)).any()):
            continue
        lacks = f"{part.heading} has no figure for {listed(table.year[missing])}"
        if answer == "start_after":
            inner = missing & np.maximum.accumulate(~np.isnan(catch[::-1]))[::-1]
            start = max(start, int(np.flatnonzero(inner).max(initial=-1)) + 1)
            effect = ", so no earlier catch is used" if inner.any() else ""
            table.notices.append(f"{lacks}{effect}.")
        elif answer == "zero":
            catch = np.where(missing, 0.0, catch)
            table.notices.append(f"{lacks}, where it is taken that nothing was caught.")
        else:
            catch = gaps.interpolated(catch, missing)
            table.notices.append(f"{lacks}, which is filled in from the years on either side.")
    return catch, start


def _summed(table: YearlyTable, parts: Sectors, span: Flags | None) -> tuple[Floats, int]:
    """The sum of the parts, and its start. A year that lacks only some parts is asked about."""
    span = catch_span(table, parts) if span is None else span
    filled = [_filled(table, part, catch, span) for part, catch in parts.items()]
    catches, start = np.array([catch for catch, _ in filled]), max(start for _, start in filled)
    catches[:, :start] = np.nan
    unknown = np.isnan(catches)
    for part, lacking in zip(parts, unknown & ~unknown.all(axis=0), strict=True):
        if lacking.any():
            problem = (
                f"a sector's catch is missing in {listed(table.year[lacking])}: {part.heading}"
            )
            raise missing_catch(table, [part], lacking, problem)
    kept_back = np.any([list(map(gaps.is_kept_back, table.cells(part))) for part in parts], axis=0)
    ends = kept_back & ~gaps.span_of(~unknown[0])
    if ends.any() and not table.reading.withheld_catch:
        raise missing_catch(table, parts, ends, f"there is no catch for {listed(table.year[ends])}")
    return np.asarray(catches.sum(axis=0)), start


def catch_question(headings: list[str]) -> Question:
    """The question of which column is the catch. Its answer is a role for one of them."""
    problem = f"no column is headed catch; the others are {listed(headings, 8) or 'none'}"
    cure = (
        'Which is it, and in what unit? Under [columns], write "HEADING" = "catch_t" or '
        '"catch_kg". For one command, add --set "columns.HEADING=catch_t".'
    )
    question = Question(problem, cure, key=COLUMNS)
    question.question, question.choices = (
        "Which column is the catch of your stock?",
        tuple(headings),
    )
    return question


def unit_question(heading: str) -> Question:
    problem = f"the stock {heading} is a column, whose unit is not given"
    return Question.asking(problem, "What unit is it in?", (*COLUMNS, heading), CATCHES)


def _refuse_unused_stock(table: YearlyTable) -> None:
    """Ask for the unit of a stock that is named as a column of a wide table."""
    if not table.reading.stock:
        return
    for column in table.having("unused"):
        if column.heading.lower() == str(table.reading.stock).lower() and not column.given:
            raise unit_question(column.heading).within(table.sheet.name)


def _has_idle_columns(table: YearlyTable, catch: Column) -> bool:
    """Whether others could as well have been the catch, or part of it."""
    return not catch.given and any(c.position not in table.used for c in table.having("unused"))


def read_catch(
    table: YearlyTable, columns: list[Column], span: Flags | None = None, alone: bool = True
) -> Catch:
    """The sum of these columns. It is `alone` unless other fleets take the table's other catches.

    Gaps are filled within `span`: by default, from the first catch to the last.
    """
    _refuse_unused_stock(table)
    if not columns:
        unused = (c for c in table.having("unused") if c.heading and c.position not in table.used)
        if not (headings := [column.heading for column in unused]):
            raise table.sheet.error("no column is headed catch", "Add one.")
        raise catch_question(headings).within(table.sheet.name)
    counted = alone and all(column.role in FISH_IN for column in columns)
    beside = list(dict.fromkeys([*columns, *table.having(*CATCHES)]))
    read = {column: amount_of(table, column, beside, counted) for column in columns}
    sectors = true_sectors(table, {column: amount for column, (amount, _) in read.items()})
    if alone:
        refuse_dropped_sectors(table, sectors)
    in_numbers = fits_numbers(table, counted)
    for column in (c for c in sectors if read[c][1] != "in tonnes" and not in_numbers):
        table.notices.append(
            f"{column.heading} is read as catch, {read[column][1]}, and converted to tonnes."
        )
    parts = {p: amount_of(table, p, beside, counted)[0] for c in sectors for p in table.split(c)}
    refuse_summed_total(table, parts)
    for part in parts:
        if (absent := (table.rows_of(part) < 0) & (table.row >= 0)).any():
            when = listed(table.year[absent])
            table.notices.append(f"{part.heading} has no row for {when}, and is taken as 0 then.")
    if len(parts) > 1:
        table.notices.append(f"The catch is the sum of {listed(c.heading for c in parts)}.")
    elif alone and len(read) == 1 and columns[0].qualifier and _has_idle_columns(table, columns[0]):
        table.notices.append(f"The catch is taken to be {columns[0].heading}.")
    sources = tuple(f"{p.heading}, {read[c][1]}" for c in sectors for p in table.split(c))
    amount, start = _summed(table, parts, span)
    return Catch(amount, in_numbers, parts, sources, start)
