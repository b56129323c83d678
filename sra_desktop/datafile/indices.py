"""A yearly table's abundance indices with their errors, and nominal catch rates from effort."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from sra_desktop.core.inputs import Sheet
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.datafile import standing
from sra_desktop.datafile.catches import Catch
from sra_desktop.datafile.columns import places_named
from sra_desktop.datafile.numbers import to_number
from sra_desktop.datafile.roles import ERRORS, Column
from sra_desktop.datafile.vocabulary import EFFORT, RECRUITS, YOUNG, word_set, words
from sra_desktop.datafile.yearly import YearlyTable
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.util.errors import Question
from sra_desktop.util.formatting import listed

MAX_INDICES = 100
LARGEST_LOG_SE = 2.0
NOMINAL = "Nominal catch rate"
EFFORT_COLUMN = ("reading", "effort_column")
_TREATMENTS = word_set(
    "nominal raw standardised standardized unstandardised unstandardized glm scaled normalised "
    "normalized smoothed geometric mean"
)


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
        se = aligned(self.se, own, wanted, 0.0)
        return replace(self, value=aligned(self.value, own, wanted), se=se, cells={})

    def yearly(self, year: Integers) -> list[tuple[str, dict[int, float]]]:
        """Its values by year, and any standard errors, each with a name."""
        errors = by_year(year, np.where(self.se > 0, self.se, np.nan))
        named = [(self.name, by_year(year, self.value)), (f"Errors of {self.name}", errors)]
        return [(name, values) for name, values in named if values]


def aligned(values: Floats, own: Integers, wanted: Integers, absent: float = np.nan) -> Floats:
    """Values that are by the years `own`, by other years."""
    moved = np.full(len(wanted), absent)
    _, here, there = np.intersect1d(own, wanted, return_indices=True)
    moved[there] = values[here]
    return moved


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
    unusual = not 0.02 < np.median(error) < 0.8
    return bool(error.max() > LARGEST_LOG_SE or (plausible and (in_step or unusual)))


def log_errors(table: YearlyTable, column: Column, index: Floats) -> Floats:
    error = np.nan_to_num(table.amounts(column))
    if column.role == "se" and not column.given and _follows_the_index(error, index):
        problem = f"{column.heading} looks to be in the index's own units, not on the log scale"
        raise table.ask_role(column, problem, "Which is it?", "se_in_index_units", "se", "unused")
    error = np.nan_to_num(error / index) if column.role == "se_in_index_units" else error
    cure = "Give it on the log scale, or as a CV: 0.2 for 20%."
    table.refuse(error > LARGEST_LOG_SE, f"{column.heading} is too large", cure)
    return error if column.role == "se" else np.sqrt(np.log1p(error**2))


def _error_column(table: YearlyTable, index: Column) -> Column | None:
    """The index's errors: the column named after it, or else an unnamed one right after it."""
    indices, errors = table.having("index"), table.having(*ERRORS)
    unused = {tuple(words(other.heading)) for other in table.having("unused")}
    errors = [c for c in errors if c.given or c.qualifier not in unused - {()}]  # as in `Effort SE`
    names = {other.qualifier for other in indices}
    candidates = [c for c in errors if len(indices) == 1 or c.qualifier == index.qualifier]
    following = [c for c in errors if c.position == index.position + 1]
    candidates = candidates or [c for c in following if c.qualifier not in names]
    if len(candidates) > 1:
        headings = [column.heading for column in candidates]
        problem = f"{listed(headings)} could each be the error of {index.heading}"
        raise table.ask_role(candidates[-1], problem, f"Leave out {headings[-1]}?", "unused")
    return candidates[0] if candidates else None


def unchecked_values(cells: list[str]) -> Floats:
    """The cells' numbers before any check, with NaN for a zero or a word."""
    return np.array([to_number(cell) or np.nan for cell in cells])


def _why_no_index(table: YearlyTable, column: Column) -> str:
    """What its values show a column to be instead; empty if they can be an index's."""
    cells = table.raw_cells(column)
    values = unchecked_values(cells)
    given = ~np.isnan(values)
    if len(cells) > 3 and cells in ([str(i + row) for row in table.rows] for i in (0, 1)):
        return "only counts the rows" if set(column.qualifier) <= {"id", "row", "no"} else ""
    if given.sum() > 1 and (np.abs(values - table.year[table.places])[given] < 2).all():
        return "holds times, each within two years of its row's"
    return ""


def _are_versions(table: YearlyTable, one: Column, other: Column) -> bool:
    """Whether they differ only in treatment, or one is named after the other and moves with it."""
    differing = set(one.qualifier) ^ set(other.qualifier)
    values = np.array([unchecked_values(table.cells(column)) for column in (one, other)])
    both = values[:, (values > 0).all(axis=0)]
    if differing and differing <= _TREATMENTS:
        return bool(both.size)
    extends = any(differing <= set(c.qualifier) for c in (one, other))
    if not (extends and standing.unknown_words(" ".join(differing))):
        return False
    return bool(both.shape[1] > 4 and np.ptp(both, axis=1).all() and np.corrcoef(both)[0, 1] > 0.9)


def refuse_repeated_indices(table: YearlyTable, columns: list[Column]) -> None:
    """Ask about columns whose values are no index's, and about two versions of one."""
    guessed = [column for column in columns if not column.given]
    for column in guessed:
        if fault := _why_no_index(table, column):
            problem = f"{column.heading} {fault}"
            raise table.ask_role(column, problem, "What is it?", "unused", "index")
    for one, other in itertools.combinations(guessed[:40], 2):
        if _are_versions(table, one, other):
            problem = f"{one.heading} and {other.heading} look like two versions of one index"
            asked = other if set(one.qualifier) < set(other.qualifier) - _TREATMENTS else one
            question = f"Is {asked.heading} not to be used, or is it an index of its own?"
            raise table.ask_role(asked, problem, question, "unused", "index")


def read_index(table: YearlyTable, column: Column) -> Index:
    whole = table.columns[column.position]  # before any split into parts
    if whole.doubtful and (RECRUITS & set(whole.qualifier) or YOUNG.search(whole.heading)):
        problem = f"{whole.heading} may follow the young, and not the biomass that is fished"
        raise table.ask_role(whole, problem, "What is it?", "unused", "recruit_index", "index")
    if whole.doubtful:
        problem = f"{whole.heading} may not be an index of abundance on its natural scale"
        raise table.ask_role(whole, problem, "What is it?", "unused", "index")
    value = table.amounts(column, 0)
    se: Floats = np.zeros(len(value))
    if errors := _error_column(table, whole):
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


def for_joined_table(reading: ReadingSettings, sheet: Sheet) -> ReadingSettings:
    """The answers for a further table: the datafile's choice of rows, where it has the columns."""
    where = {h: name for h, name in reading.where.items() if places_named(sheet.header, h)}
    return reading.model_copy(update={"where": where})


def read_effort(sheet: Sheet, table: YearlyTable, catch: Catch) -> tuple[YearlyTable, list[Column]]:
    """A second table and its efforts: those headed so, or else headed as the catches are."""
    joined = YearlyTable(sheet, None, for_joined_table(table.reading, sheet), whole_years=True)
    unused = [c for c in joined.columns if c.heading and c.position not in joined.used]
    catches = {table.sheet.header[column.position].lower() for column in catch.recorded}
    headed = list(filter(Column.looks_like_effort, unused))
    if wanted := table.reading.effort_column:
        efforts = [joined.columns[i] for i in places_named(sheet.header, wanted)]
    elif headed:
        efforts = headed if len(headed) == 1 or len(headed) == len(catches) else []
    else:
        efforts = [c for c in unused if c.heading.lower() in catches and sheet != table.sheet]
    if not efforts:
        lacking = f"it has no column {wanted!r}"
        problem = lacking if wanted else "no one column is plainly the effort"
        choices = [column.heading for column in unused]
        if not choices:
            raise sheet.error(problem, "Add a column of effort.")
        raise Question.asking(problem, "Which is it?", EFFORT_COLUMN, choices).within(sheet.name)
    return joined, [replace(column, role="effort") for column in efforts]


def _partners(effort: Column, catch: Catch) -> list[Column]:
    """The catches that are named for the same fleet or stock."""
    name = set(effort.qualifier) - EFFORT - {"fished", "fishing", "boat"}
    return [column for column in catch.recorded if name and name == set(column.qualifier)]


def _pairs(source: YearlyTable, columns: list[Column], catch: Catch) -> dict[Column, list[Column]]:
    """Each effort with its catches. Different gears' efforts are never added up."""
    efforts = [part for column in columns for part in source.split(column)]
    if len(efforts) == 1:
        return {efforts[0]: _partners(efforts[0], catch) or list(catch.recorded)}
    pairs = {
        e: _partners(e, catch) or [c for c in catch.recorded if e.part and c.part == e.part]
        for e in efforts
    }
    several_columns = len({column.position for column in columns}) > 1
    for effort, partners in pairs.items():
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
        source, columns = read_effort(second, table, catch)
    where = " of the table of effort" if second is not None else ""
    pairs, indices = _pairs(source, columns, catch), list[Index]()
    for effort, partners in pairs.items():
        caught = sum(catch.recorded[c] for c in partners) * (1 if catch.in_numbers else 1000)
        spent = aligned(source.amounts(effort), source.year, table.year)
        rate = caught / np.where((spent > 0) & (np.asarray(caught) > 0), spent, np.nan)
        if len(pairs) == 1 and not (rate > 0).any():
            cure = "Check that it is of the same stock and years."
            raise source.sheet.error(f"{effort.heading} has no effort in any year of catch", cure)
        name = f"{NOMINAL}, {effort.heading}" if len(pairs) > 1 else NOMINAL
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
