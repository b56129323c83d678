"""A table of further indices, and one of their errors, joined to the datafile by year."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from sra_desktop.core.settings import ReadingSettings
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile import vocabulary as known
from sra_desktop.datafile.effort import aligned, for_joined_table
from sra_desktop.datafile.gaps import is_withheld
from sra_desktop.datafile.indices import Index, log_errors, read_indices
from sra_desktop.datafile.numbers import UNSAVED, looks_numeric, to_number
from sra_desktop.datafile.roles import CATCHES, ERRORS, Column, columns_of
from sra_desktop.datafile.series import TimeSeries
from sra_desktop.datafile.stock_choice import SUM
from sra_desktop.datafile.yearly import YearlyTable
from sra_desktop.datafile.years import words

KEY = "index_columns"
_SUSPECT = known.BOUNDS | known.NOT_ABUNDANCE | known.RECRUITS | known.OTHER_INDICES | known.EFFORT
_SUSPECT |= known.NOT_OBSERVED


def _is_text(sheet: Sheet, column: Column) -> bool:
    cells = set(sheet.column(column.position))
    worded = any(to_number(cell) is None and not is_withheld(cell) for cell in cells - {UNSAVED})
    return worded and not any(map(looks_numeric, cells))


def _holds_codes(sheet: Sheet, column: Column) -> bool:
    """Whether a column is of whole numbers that repeat, or that count the rows."""
    cells = list(filter(None, sheet.column(column.position)))
    if not all(map(str.isdecimal, cells)):
        return False
    return 2 * len(set(cells)) <= len(cells) or set(np.diff(list(map(int, cells)))) == {1}


def _as_index(sheet: Sheet, column: Column) -> Column:
    """The column as an index, whatever its name, unless that is plainly of something else."""
    if column.given or column.role in ("year", *ERRORS):
        return column
    heading_words, cells = set(words(column.heading)), set(sheet.column(column.position))
    plain_catch = column.role in CATCHES and heading_words & known.ROLE_WORDS["catch_t"]
    if heading_words <= known.LABELS and not (
        _is_text(sheet, column) or _holds_codes(sheet, column)
    ):
        return replace(column, role="index", doubtful=False)  # such as Survey
    other = heading_words <= known.NOT_INDICES or (plain_catch and not column.qualifier)
    if other or _is_text(sheet, column):
        unsure = heading_words <= {"weight", "number", "size"} and not _holds_codes(sheet, column)
        return replace(column, role="index" if unsure else "unused", doubtful=unsure)
    named = column.role == "index"
    constant = len(cells) == 1 and len(sheet.rows) > 3 and cells.pop().isdigit() and not named
    suspect = set(column.qualifier) & _SUSPECT
    rate = {"per"} & heading_words or "/" in column.heading
    doubtful = bool(suspect and not rate) if not named else column.doubtful
    doubtful |= constant or (not named and known.YOUNG.search(column.heading) is not None)
    return replace(column, role="index", doubtful=doubtful)


def index_columns(sheet: Sheet, roles: Mapping[str, str], fitted: Collection[str]) -> list[Column]:
    listed = {name.strip().lower() for name in fitted}
    return [
        replace(column, role="index", doubtful=False, given=True)
        if column.heading.lower() in listed and not column.given
        else _as_index(sheet, column)
        for column in columns_of(sheet, roles, fitted, KEY)
    ]


def index_table(
    sheet: Sheet, roles: Mapping[str, str], reading: ReadingSettings, fitted: Collection[str] = ()
) -> YearlyTable:
    """The table of indices. If a column names each row's fleet or survey, each is an index."""
    columns, reading = index_columns(sheet, roles, fitted), for_joined_table(reading, sheet)
    fleets = {
        c.heading: SUM
        for c in columns
        if c.role == "unused"
        and not c.given
        and {"index", *known.FLEETS} & set(words(c.heading))
        and not known.SPECIES & set(words(c.heading))
        and (reading.stock or "\n").lower() not in map(str.lower, sheet.column(c.position))
    }
    reading = reading.model_copy(update={"where": fleets | reading.where})
    settled = {c.heading: c.role for c in columns if c.heading and c.role not in ("year", *ERRORS)}
    table = YearlyTable(sheet, {**settled, **roles}, reading, key=KEY)
    table.columns = columns
    return table


def _with_errors(index: Index, table: YearlyTable, errors: YearlyTable) -> Index:
    column = next((c for c in errors.columns if c.heading.lower() == index.name.lower()), None)
    if column is None:
        errors.notices.append(f"The table of errors has no column for {index.name}.")
        return index
    values = aligned(index.value, table.year, errors.year)
    se = log_errors(errors, replace(column, role="se", given=True), values)
    return replace(index, se=aligned(se, errors.year, table.year))


def with_index_files(series: TimeSeries, table: YearlyTable, errors: Sheet | None) -> TimeSeries:
    """Add the indices of an `index_table`, with any table of their errors, headed alike."""
    error_table = errors and YearlyTable(
        errors, None, for_joined_table(series.table.reading, errors)
    )
    indices, notices = list(series.indices), list(series.notices)
    if not table.having("index"):
        cure = f'Under [{KEY}], write "HEADING" = "index".'
        raise table.sheet.error("no column looks like an index", cure)
    for index in read_indices(table):
        if index.name in [other.name for other in indices]:
            cure = "Keep only indices here, each with a name of its own."
            raise table.sheet.error(f"{index.name} does not look like one more index", cure)
        index = _with_errors(index, table, error_table) if error_table else index
        if outside := np.count_nonzero((index.value > 0) & ~np.isin(table.year, series.year)):
            notices.append(
                f"{outside} of the points of {index.name} lie outside the catch history."
            )
        value, se = (aligned(v, table.year, series.year) for v in (index.value, index.se))
        indices.append(replace(index, value=value, se=np.nan_to_num(se), cells={}))
    notices += [*table.all_notices(), *(error_table.all_notices() if error_table else ())]
    return replace(series, indices=tuple(indices), notices=tuple(dict.fromkeys(notices)))
