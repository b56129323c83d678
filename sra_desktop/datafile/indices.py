"""The abundance indices of a yearly table, with their errors."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from sra_desktop.datafile.roles import ERRORS, Column
from sra_desktop.datafile.vocabulary import RECRUITS, YOUNG
from sra_desktop.datafile.yearly import YearlyTable
from sra_desktop.datafile.years import words
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.util.formatting import listed

MAX_INDICES = 100
_LARGEST_LOG_SE = 2.0
_TREATMENTS = {"nominal", "raw", "standardised", "standardized", "unstandardised", "glm", "scaled"}
_TREATMENTS |= {"unstandardized", "normalised", "normalized", "smoothed", "geometric", "mean"}


@dataclass(frozen=True, eq=False)
class Index:
    name: str
    value: Floats  # NaN where there is no observation
    se: Floats  # on the log scale; zero where none is given
    # The years of its points, by their row and column in the datafile, if they are there.
    cells: Mapping[tuple[int, int], int] = field(default_factory=dict)
    qualifier: tuple[str, ...] = ()  # the words that may name its fleet
    of_recruits: bool = False

    def in_years(self, own: Integers, wanted: Integers) -> "Index":
        """The index, which is by the years `own`, by other years."""
        value, se = np.full(len(wanted), np.nan), np.zeros(len(wanted))
        _, here, there = np.intersect1d(own, wanted, return_indices=True)
        value[there], se[there] = self.value[here], self.se[here]
        return replace(self, value=value, se=se, cells={})

    def yearly(self, year: Integers) -> list[tuple[str, dict[int, float]]]:
        """Its values by year, and any standard errors, each with a name."""
        errors = by_year(year, np.where(self.se > 0, self.se, np.nan))
        named = [(self.name, by_year(year, self.value)), (f"Errors of {self.name}", errors)]
        return [(name, values) for name, values in named if values]


def by_year(year: Integers, values: Floats) -> dict[int, float]:
    """The values that are there."""
    return {int(y): float(v) for y, v in zip(year, values, strict=True) if not np.isnan(v)}


def cells_of(table: YearlyTable, column: Column, value: Floats) -> dict[tuple[int, int], int]:
    rows, years = table.rows_of(column)[value > 0].tolist(), table.year[value > 0].tolist()
    return {(row, column.position): year for row, year in zip(rows, years, strict=True)}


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


def log_errors(table: YearlyTable, column: Column, index: Floats) -> Floats:
    error = np.nan_to_num(table.amounts(column))
    if column.role == "se" and not column.given and _follows_the_index(error, index):
        problem = f"{column.heading} looks to be in the index's own units, not on the log scale"
        raise table.ask_role(column, problem, "Which is it?", "se_in_index_units", "se", "unused")
    error = np.nan_to_num(error / index) if column.role == "se_in_index_units" else error
    cure = "Give it on the log scale, or as a CV: 0.2 for 20%."
    table.refuse(error > _LARGEST_LOG_SE, f"{column.heading} is too large", cure)
    return error if column.role == "se" else np.sqrt(np.log1p(error**2))


def _error_column(table: YearlyTable, index: Column) -> Column | None:
    """The index's errors: the column named after it, or else an unnamed one right after it."""
    indices, errors = table.having("index"), table.having(*ERRORS)
    unused = {tuple(words(other.heading)) for other in table.having("unused")}
    errors = [c for c in errors if c.given or c.qualifier not in unused - {()}]  # as in `Effort SE`
    names = {other.qualifier for other in indices}
    candidates = [c for c in errors if len(indices) == 1 or c.qualifier == index.qualifier]
    candidates = candidates or [
        c for c in errors if c.position == index.position + 1 and c.qualifier not in names
    ]
    if len(candidates) > 1:
        problem = (
            f"{listed(c.heading for c in candidates)} could each be the error of {index.heading}"
        )
        raise table.ask_role(
            candidates[-1], problem, f"Leave out {candidates[-1].heading}?", "unused"
        )
    return candidates[0] if candidates else None


def _refuse_doubtful(table: YearlyTable, column: Column) -> None:
    if not column.doubtful:
        return
    if RECRUITS & set(column.qualifier) or YOUNG.search(column.heading):
        problem = f"{column.heading} may follow the young, and not the biomass that is fished"
        raise table.ask_role(column, problem, "What is it?", "unused", "recruit_index", "index")
    problem = f"{column.heading} may not be an index of abundance on its natural scale"
    raise table.ask_role(column, problem, "What is it?", "unused", "index")


def refuse_repeated_indices(table: YearlyTable, columns: list[Column]) -> None:
    """Ask about row numbers, and about a catch rate that is both raw and standardised."""
    guessed = [column for column in columns if not column.given]
    for column in (column for column in guessed if set(column.qualifier) <= {"id", "row", "no"}):
        cells = [table.sheet.rows[row][column.position] for row in table.rows]
        if len(cells) > 3 and cells in ([str(i + row) for row in table.rows] for i in (0, 1)):
            problem = f"{column.heading} only counts the rows"
            raise table.ask_role(column, problem, "What is it?", "unused", "index")
    for one, other in itertools.combinations(guessed[:40], 2):
        differing = set(one.qualifier) ^ set(other.qualifier)
        pairs = zip(table.cells(one), table.cells(other), strict=True)
        if differing and differing <= _TREATMENTS and any(map(all, pairs)):
            problem = f"{one.heading} and {other.heading} look like two versions of one index"
            question = f"Is {one.heading} not to be used, or is it an index of its own?"
            raise table.ask_role(one, problem, question, "unused", "index")


def read_index(table: YearlyTable, column: Column) -> Index:
    unsplit = table.columns[column.position]
    _refuse_doubtful(table, unsplit)
    value, errors = table.amounts(column, 0), _error_column(table, unsplit)
    se: Floats = np.zeros(len(value))
    if errors:
        se = log_errors(table, replace(errors, part=column.part), value)
    cells = cells_of(table, column, value)
    return Index(column.heading, value, se, cells, column.qualifier, column.of_recruits)


def read_indices(table: YearlyTable) -> list[Index]:
    columns = table.having("index")
    parts = [part for column in columns for part in table.split(column)]
    if len(parts) > MAX_INDICES:
        problem = f"it has {len(parts):,} indices, over the limit of {MAX_INDICES}"
        raise table.sheet.error(problem, "Keep those that track the whole stock, or combine them.")
    refuse_repeated_indices(table, columns)
    return [read_index(table, part) for part in parts]
