"""Catches and abundance indices by year."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.core.errors import Question
from sra_desktop.core.sheet import Sheet
from sra_desktop.core.wording import listed
from sra_desktop.datafile.roles import ERRORS, OTHER_UNITS, ROLES, TONNES_IN, TOTALS, Column
from sra_desktop.datafile.yearly import YearlyTable
from sra_desktop.datafile.years import words
from sra_desktop.engine.arrays import Floats, Integers

_LARGEST_LOG_SE = 2.0


@dataclass(frozen=True, eq=False)
class Index:
    name: str
    value: Floats  # NaN where there is no observation
    se: Floats  # on the log scale; zero where none is given


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """Every year from the first to the last, with NaN for what is unknown."""

    year: Integers
    row: Integers  # in the sheet; -1 for a year that it lacks
    catch_t: Floats
    indices: tuple[Index, ...]
    bycatch: Floats | None
    anomaly: Floats | None
    covariate: Floats | None
    notices: tuple[str, ...]


def _is_subtotal(column: Column, sectors: dict[Column, Floats]) -> bool:
    catch = np.nan_to_num(sectors[column])
    others = [np.nan_to_num(v) for c, v in sectors.items() if c is not column and np.nansum(v) > 0]
    groups = (g for size in range(2, 5) for g in itertools.combinations(others[:16], size))
    return any(np.allclose(sum(group), catch, rtol=0.005) for group in groups)


def _without_totals(table: YearlyTable, sectors: dict[Column, Floats]) -> dict[Column, Floats]:
    """A total beside its parts is dropped if it is plainly that, and is otherwise asked about."""
    for column, catch in sectors.items():
        others = np.nansum(
            [values for other, values in sectors.items() if other is not column], axis=0
        )
        adds_up = np.allclose(others, np.nan_to_num(catch), rtol=0.01, atol=1e-3 * np.max(others))
        named = not column.qualifier or TOTALS & set(column.qualifier)
        if column.given or not (
            named or (adds_up and np.any(others)) or _is_subtotal(column, sectors)
        ):
            continue
        if named and adds_up:
            table.notices.append(
                f"{column.heading} is the total of the other catches, and counts once."
            )
            return {column: catch}
        problem = (
            f"{column.heading} may be a total of the other catches, and would then count twice"
        )
        question = "Is it one more sector, or not to be used?"
        raise table.ask_role(column, problem, question, "unused", column.role)
    return sectors


def _catch(table: YearlyTable) -> Floats:
    columns = table.having(*TONNES_IN)
    if not columns:
        names = listed((c.heading for c in table.having("unused") if c.heading), 8) or "none"
        problem = f"no column is headed catch; the others are {names}"
        cure = "Which is it, and in what unit? "
        cure += 'Under [columns], write "HEADING" = "catch_t" or "catch_kg".'
        raise Question(problem, cure, table.sheet.name, key=("columns",))
    for column in (column for column in columns if column.doubtful):
        problem = f"{column.heading} may not be a catch in tonnes or kilograms"
        raise table.ask_role(column, problem, "What is it?", *TONNES_IN, "unused")
    elsewhere = OTHER_UNITS.search(
        " ".join([table.sheet.around, *(c.heading for c in columns)]).replace("_", " ")
    )
    for column in (c for c in columns if elsewhere and not (c.has_unit or c.given)):
        problem = (
            f"{column.heading} has no unit, and the file speaks of {elsewhere and elsewhere[0]}"
        )
        raise table.ask_role(column, problem, "What is it in?", *TONNES_IN, "unused")
    sectors = {column: table.amounts(column) * TONNES_IN[column.role] for column in columns}
    sectors = _without_totals(table, sectors) if columns[1:] else sectors
    for column in (column for column in sectors if column.role != "catch_t"):
        table.notices.append(
            f"{column.heading} is read as {ROLES[column.role]}, and converted to tonnes."
        )
    unknown = np.isnan(list(sectors.values()))
    partly = unknown.max(axis=0) & ~unknown.min(axis=0)
    table.refuse(partly, "a sector's catch is missing", "Enter it, or 0 if it caught nothing.")
    if len(sectors) > 1:
        table.notices.append(f"The catch is the sum of {listed(c.heading for c in sectors)}.")
    return np.asarray(sum(sectors.values()))


def _follows_the_index(error: Floats, index: Floats) -> bool:
    """Whether errors look to be in the index's own units, and the difference would matter."""
    both = (error > 0) & (index > 0)
    if not both.any():
        return False
    error, index = error[both], index[both]
    plausible = 0.02 < np.median(error / index) < 1
    varied = len(error) >= 6 and np.ptp(error) > 0 and np.ptp(index) > 0
    in_step = varied and np.corrcoef(error, index)[0, 1] > 0.85
    return bool(
        error.max() > _LARGEST_LOG_SE
        or (plausible and (in_step or not 0.02 < np.median(error) < 0.8))
    )


def _log_errors(table: YearlyTable, column: Column, index: Floats) -> Floats:
    error = np.nan_to_num(table.amounts(column))
    if column.role == "se" and not column.given and _follows_the_index(error, index):
        problem = f"{column.heading} looks to be in the index's own units, not on the log scale"
        raise table.ask_role(column, problem, "Which is it?", "se_in_index_units", "se", "unused")
    error = np.nan_to_num(error / index) if column.role == "se_in_index_units" else error
    cure = "Give it on the log scale, or as a CV: 0.2 for 20%."
    table.refuse(error > _LARGEST_LOG_SE, f"{column.heading} is too large", cure)
    return error if column.role == "se" else np.sqrt(np.log1p(error**2))


def _error_column(table: YearlyTable, index: Column) -> Column | None:
    """The one named after the index, or else one with no index's name that comes right after it."""
    indices, errors = table.having("index"), table.having(*ERRORS)
    unused = {tuple(words(other.heading)) for other in table.having("unused")}
    errors = [c for c in errors if c.given or c.qualifier not in unused - {()}]  # as in `Effort SE`
    names = {other.qualifier for other in indices}
    found = [c for c in errors if len(indices) == 1 or c.qualifier == index.qualifier]
    found = found or [
        c for c in errors if c.position == index.position + 1 and c.qualifier not in names
    ]
    if len(found) > 1:
        problem = f"{listed(c.heading for c in found)} could each be the error of {index.heading}"
        raise table.ask_role(found[-1], problem, f"Leave out {found[-1].heading}?", "unused")
    return found[0] if found else None


def _index(table: YearlyTable, column: Column) -> Index:
    if column.doubtful:
        problem = f"{column.heading} may not be an index of abundance on its natural scale"
        raise table.ask_role(column, problem, "What is it?", "unused", "index")
    value, errors = table.amounts(column, 0), _error_column(table, column)
    return Index(
        column.heading, value, _log_errors(table, errors, value) if errors else np.zeros(len(value))
    )


def read_series(
    sheet: Sheet, roles: Mapping[str, str] | None = None, stock: str | None = None
) -> TimeSeries:
    """`roles` replace the guesses about columns, and `stock` picks one of several."""
    table = YearlyTable(sheet, roles, stock)
    catch_t = _catch(table)
    indices = tuple(_index(table, column) for column in table.having("index"))
    if len(indices) > 1:
        table.notices.append(
            f"The datafile has separate indices: {listed(i.name for i in indices)}."
        )
    bycatch, anomaly, covariate = map(table.only, ("bycatch", "anomaly", "covariate"))
    killed = table.amounts(bycatch) if bycatch else None
    anomalies = table.values(anomaly) if anomaly else None
    driver = table.signed(covariate) if covariate else None
    return TimeSeries(
        table.year, table.row, catch_t, indices, killed, anomalies, driver, table.all_notices()
    )


def _aligned(values: Floats, own_years: Integers, years: Integers) -> Floats:
    place = np.clip(years - own_years[0], 0, len(own_years) - 1)
    return np.where(np.isin(years, own_years), values[place], np.nan)


def with_index_files(series: TimeSeries, indices: Sheet, errors: Sheet | None) -> TimeSeries:
    """Add a table whose every column is an index, and one of their errors, headed alike."""
    table, error_table = YearlyTable(indices), errors and YearlyTable(errors)
    found, notices = list(series.indices), list(series.notices)
    error_columns = {c.heading.lower(): c for c in error_table.columns} if error_table else {}
    for column in (c for c in table.columns if c.heading and c.position not in table.used):
        is_catch = column.role in TONNES_IN and not column.qualifier
        if is_catch or column.role in ERRORS or column.heading in [i.name for i in found]:
            cure = (
                "Keep only indices here, each with a name of its own; errors go in a file of "
                "theirs."
            )
            raise indices.error(f"{column.heading} does not look like one more index", cure)
        value = table.amounts(column, 0)
        se: Floats = np.zeros(len(series.year))
        if outside := np.count_nonzero((value > 0) & ~np.isin(table.year, series.year)):
            notices.append(
                f"{outside} of the points of {column.heading} lie outside the catch history."
            )
        if error_table and (own := error_columns.get(column.heading.lower())):
            theirs = _aligned(value, table.year, error_table.year)
            se = _log_errors(error_table, replace(own, role="se", given=True), theirs)
            se = np.nan_to_num(_aligned(se, error_table.year, series.year))
        elif error_table:
            notices.append(f"The table of errors has no column for {column.heading}.")
        found.append(Index(column.heading, _aligned(value, table.year, series.year), se))
    notices += [*table.all_notices(), *(error_table.all_notices() if error_table else ())]
    return replace(series, indices=tuple(found), notices=tuple(dict.fromkeys(notices)))
