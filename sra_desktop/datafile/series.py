"""A yearly table read whole, for one fleet or several, with any further tables of indices."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PureWindowsPath

import numpy as np

from sra_desktop.core.inputs import Sheet
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.datafile import dates, gaps, standing, units
from sra_desktop.datafile import indices as abundance
from sra_desktop.datafile import vocabulary as known
from sra_desktop.datafile.catches import Catch, catch_span, missing_catch, read_catch
from sra_desktop.datafile.columns import places_named, unknown_heading
from sra_desktop.datafile.gaps import is_withheld
from sra_desktop.datafile.indices import Index as Index
from sra_desktop.datafile.indices import for_joined_table, nominal_rates, read_indices
from sra_desktop.datafile.numbers import UNSAVED, looks_numeric, to_number
from sra_desktop.datafile.roles import CATCHES, ERRORS, Column, as_named_catch, columns_of
from sra_desktop.datafile.vocabulary import TOTALS, words
from sra_desktop.datafile.yearly import YearlyTable
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.util.errors import InputError, Key, Question
from sra_desktop.util.formatting import counted, listed, rounded

MANY_STOCKS = 20  # more unused columns beside a catch that was picked are other stocks
_INDEX_LIKE = re.compile(r"(?i)pue\b|survey|biomass|^bt$|\b(kg|t|fish) ?(/|per )")

KEY = "index_columns"
_SUSPECT = known.BOUNDS | known.NOT_ABUNDANCE | known.RECRUITS | known.OTHER_INDICES | known.EFFORT
_SUSPECT |= known.NOT_OBSERVED


def _may_be_a_sector(column: Column) -> bool:
    named = known.SECTORS | known.GEARS | known.UNLANDED | known.HARVEST | units.WEIGHTS | {"dead"}
    return not (named.isdisjoint(words(column.heading)) or units.is_rate(column.heading))


def _is_explained(table: YearlyTable, column: Column, catch: Floats, has_index: bool) -> bool:
    """Whether it is known to be something that cannot change the answer."""
    cells = table.raw_cells(column)
    others = known.OTHER_QUANTITIES | (known.BESIDE_AN_INDEX if has_index else set())
    heading_words = words(column.heading)
    is_unlanded = not known.UNLANDED.isdisjoint(heading_words) and heading_words[0] != "f"
    if standing.is_headed_as(column.heading, others) and not is_unlanded:
        return True
    steady = _may_be_a_sector(column) and any((to_number(cell) or 0) > 0 for cell in cells)
    if not (steady or standing.holds_amounts(cells)):
        return True
    counted = units.COUNTS | known.COUNTED_GEARS
    name = tuple(word for word in column.qualifier if word not in counted)
    if name and name != column.qualifier and name in [c.qualifier for c in table.having(*CATCHES)]:
        return True  # a sector's catch again, in fish
    values = np.nan_to_num(abundance.unchecked_values(table.cells(column)))
    counts_rows = set(np.diff(values[table.row >= 0])) == {1} and values.min() <= 1
    return bool(counts_rows or np.allclose(values, catch, rtol=0.01))


def _likely_roles(column: Column) -> tuple[str, ...]:
    if column.looks_like_effort():
        return ("effort",)
    if _INDEX_LIKE.search(column.heading):
        return ("index",)
    return CATCHES if _may_be_a_sector(column) else ()


def refuse_unexplained(table: YearlyTable, catch: Floats, has_index: bool) -> None:
    """Ask about any column that could be a catch, an index, its error or an effort."""
    idle = [c for c in table.having("unused") if not c.given and c.position not in table.used]
    if len(idle) > MANY_STOCKS and any(c.given for c in table.having(*CATCHES)):
        idle = [c for c in idle if _likely_roles(c) not in ((), CATCHES)]
    parts, catch = list(filter(_may_be_a_sector, idle)), np.nan_to_num(catch)
    total = sum(np.nan_to_num(abundance.unchecked_values(table.cells(part))) for part in parts)
    if np.allclose(total, catch, rtol=0.01):
        idle = [column for column in idle if column not in parts]
    unexplained = (c for c in idle if c.heading and not _is_explained(table, c, catch, has_index))
    if column := next(unexplained, None):
        errors = ERRORS if table.having("index") else ()
        roles = [*_likely_roles(column), "unused", "index", "effort", *errors, *CATCHES]
        problem = f"{column.heading} is not used, but may be an index, an effort or a catch"
        problem += "" if has_index else ", and there is no index"
        raise table.ask_role(column, problem, "What is it?", *roles)


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """Every year from the first to the last, with NaN for what is unknown."""

    year: Integers
    row: Integers  # in the sheet; -1 for a year that it lacks
    catch_t: Floats  # in fish, if the catch is in numbers
    indices: tuple[Index, ...]
    bycatch: Floats | None
    anomaly: Floats | None
    covariate: Floats | None
    notices: tuple[str, ...]
    catch: Catch = field(repr=False)  # how it was read
    table: YearlyTable = field(repr=False)
    joined: tuple[YearlyTable, ...] = field(default=(), repr=False)  # of indices, and their errors

    @property
    def fished(self) -> Flags:
        """Whether each year lies from the first known catch to the last."""
        return gaps.span_of(~np.isnan(self.catch_t))

    def gap_question(self, missing: Flags) -> Question:
        """What is to become of these years, which have no catch."""
        problem = f"there is no catch for {listed(self.year[missing])}"
        return missing_catch(self.table, self.catch.recorded, missing, problem)


def read_series(
    sheet: Sheet,
    roles: Mapping[str, str] | None = None,
    reading: ReadingSettings | None = None,
    fitted: Iterable[str] = (),
    effort: Sheet | None = None,  # a second table, which is joined by year
    has_other_indices: bool = False,
) -> TimeSeries:
    """A table's catches and indices. `roles` replace the guesses, and `fitted` are indices."""
    table = YearlyTable(sheet, roles or {}, reading, fitted, whole_years=True)
    catch = read_catch(table, table.having(*CATCHES))
    indices = (*read_indices(table), *nominal_rates(table, catch, table.having("effort"), effort))
    if len(indices) > 1:
        names = listed(index.name for index in indices)
        table.notices.append(f"The datafile has separate indices: {names}.")
    refuse_unexplained(table, catch.amount, bool(indices) or has_other_indices)
    bycatch, anomaly, covariate = map(table.only, ("bycatch", "anomaly", "covariate"))
    killed = table.amounts(bycatch) if bycatch else None
    anomalies = table.values(anomaly) if anomaly else None
    driver = table.signed(covariate) if covariate else None
    return TimeSeries(
        *(table.year, table.row, catch.amount, indices, killed, anomalies, driver),
        *(table.all_notices(), catch, table),
    )


def is_named_after(fleet: str, qualifier: Iterable[str]) -> bool:
    """Whether a heading's other words are a fleet's name, as in "catch_north_t" for North."""
    return sorted(qualifier) == sorted(words(fleet))


class FleetTable(YearlyTable):
    """A yearly table whose columns are claimed by fleets. In a long one, a fleet's rows are one."""

    def __init__(
        self, sheet: Sheet, roles: Mapping[str, str], reading: ReadingSettings, fitted: list[str]
    ) -> None:
        super().__init__(sheet, roles, reading, fitted, whole_years=True)
        self.catches = [part for column in self.having(*CATCHES) for part in self.split(column)]
        self.claimed: dict[tuple[Column, ...], Catch] = {}

    def column(self, heading: str, key: Key) -> Column:
        """The column that the setting at `key` names."""
        named = [self.columns[i] for i in places_named(self.sheet.header, heading)]
        parts = (part for column in self.having(*CATCHES, "effort") for part in self.split(column))
        named = [part for part in parts if part.heading.lower() == heading.strip().lower()] or named
        if len(named) > 1:
            raise self.sheet.error(f"two columns are headed {heading}", "Rename or remove one.")
        if not named:
            problem = f"the datafile has no column {heading!r}"
            raise unknown_heading(self.sheet, heading, key, problem)
        return named[0]

    def _as_catch(self, column: Column) -> Column:
        """The column as a catch. If it is not headed as one, it must have a plain unit."""
        if catch := column if column.role in CATCHES else as_named_catch(column):
            return catch
        problem = f"{column.heading} is a fleet's catch, but its unit is not plain"
        raise self.ask_role(column, problem, "What is it in?", *CATCHES)

    def catch(self, columns: list[Column]) -> Catch:
        """The sum of these columns, in tonnes."""
        catches = list(map(self._as_catch, columns))
        span = catch_span(self, [*self.catches, *catches])
        total = read_catch(self, catches, span, alone=False)
        self.claimed[tuple(part for column in columns for part in self.split(column))] = total
        return total

    @property
    def sectors(self) -> dict[Column, Floats]:
        return {c: v for catch in self.claimed.values() for c, v in catch.recorded.items()}

    @property
    def whole(self) -> Catch:
        """Every fleet's catch together."""
        catches = list(self.claimed.values())
        amount = np.sum([catch.amount for catch in catches], axis=0)
        return replace(catches[0], amount=amount, recorded=self.sectors)

    def indices(self, efforts_in_use: Iterable[str], second: Sheet | None = None) -> list[Index]:
        """The indices, with a nominal one for any effort that drives no fleet or is in `second`."""
        taken = {heading.strip().lower() for heading in efforts_in_use}
        parts = ((column, part) for column in self.having("effort") for part in self.split(column))
        efforts = [p for c, p in parts if taken.isdisjoint({c.heading.lower(), p.heading.lower()})]
        indices = [*read_indices(self), *nominal_rates(self, self.whole, efforts, second)]
        refuse_unexplained(self, self.whole.amount, bool(indices) or any(taken))
        return indices

    def refuse_miscounted_catches(self) -> None:
        """Refuse a catch that no fleet takes, which would flatter the stock."""
        total = np.nansum([catch.amount for catch in self.claimed.values()], axis=0)
        taken = {column for columns in self.claimed for column in columns}
        for column in (column for column in self.catches if column not in taken):
            is_total = not column.qualifier or TOTALS & set(column.qualifier)
            catch = np.nan_to_num(read_catch(self, [column], alone=False).amount) if is_total else 0
            if not (is_total and np.allclose(catch, total, rtol=0.01, atol=1e-3 * np.max(total))):
                problem = f"no fleet takes the catch in {column.heading}"
                otherwise = "" if column.part else f", or {column.to_leave_unused()}"
                raise InputError(problem, f"Add a fleet for it{otherwise}.", key=("fleets",))
            self.notices.append(f"{column.heading} is the fleets' total, and is not added.")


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
    worded = any(to_number(cell) is None and not is_withheld(cell) for cell in cells - {UNSAVED})
    is_text = worded and not any(map(looks_numeric, cells))
    if heading_words <= known.LABELS and not (is_text or _holds_codes(sheet, column)):
        return replace(column, role="index", doubtful=False)  # such as Survey
    other = heading_words <= known.NOT_INDICES or (plain_catch and not column.qualifier)
    if other or is_text:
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
    idle = (c for c in columns if c.role == "unused" and not c.given)
    of_fleets = (c for c in idle if known.has_word(c.heading, {"index", *known.FLEETS}))
    stock = (reading.stock or "\n").lower()
    named = (c for c in of_fleets if stock not in map(str.lower, sheet.column(c.position)))
    fleets = {c.heading: standing.SUM for c in named if not known.SPECIES & set(words(c.heading))}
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
    values = abundance.aligned(index.value, table.year, errors.year)
    se = abundance.log_errors(errors, replace(column, role="se", given=True), values)
    return replace(index, se=abundance.aligned(se, errors.year, table.year))


def with_index_files(series: TimeSeries, table: YearlyTable, errors: Sheet | None) -> TimeSeries:
    """Add the indices of an `index_table`, with any table of their errors, headed alike."""
    reading = series.table.reading
    error_table = errors and YearlyTable(errors, None, for_joined_table(reading, errors))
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
            points = f"{outside} of the points of {index.name}"
            notices.append(f"{points} lie outside the catch history.")
        indices.append(replace(index, se=np.nan_to_num(index.se)).in_years(table.year, series.year))
    notices += [*table.all_notices(), *(error_table.all_notices() if error_table else ())]
    joined = (table, error_table) if error_table else (table,)
    distinct = tuple(dict.fromkeys(notices))
    return replace(series, indices=tuple(indices), notices=distinct, joined=joined)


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
    aside = ", which is not standardised," if index.name.startswith(abundance.NOMINAL) else ""
    return f"{index.name}{aside} is fitted as {fitted_as}: {count}, {_span(year[points])}{errors}."


def sheet_account(title: str, sheet: Sheet) -> str:
    """The sentence on any table: its size, its years and its columns."""

    def when() -> str:
        dated = [i for i, heading in enumerate(sheet.header) if dates.is_year_heading(heading)]
        years = list(filter(None, map(dates.to_year, set(sheet.column(dated[0]))))) if dated else []
        return f", {_span(np.array(years))}" if years else ""

    columns = listed(filter(None, sheet.header), 10)
    return f"{title}: {counted(len(sheet.rows), 'row')}{sheet.cached('span', when)}, of {columns}."
