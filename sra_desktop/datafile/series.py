"""A table of catches and abundance indices by year."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.core.wording import listed
from sra_desktop.datafile.columns import Column, filled_rows, guess_columns, numbers, years
from sra_desktop.engine.arrays import Flags, Floats, Integers

MOST_YEARS = 500
_MISSING_CODES = (-1, -9, -99, -999, -9999)
_LARGEST_LOG_SE = 2.0
# Words that make a catch column something other than tonnes or kilograms of one sector.
_NOT_TONNES = {
    *(
        "000",
        "000s",
        "1000",
        "1000s",
        "000t",
        "kt",
        "thousand",
        "thousands",
        "million",
        "lb",
        "lbs",
    ),
    *("pounds", "g", "number", "numbers", "n", "no", "fish", "per", "value", "cumulative", "log"),
    *("sd", "low", "high", "lower", "upper", "min", "max", "percent", "effort", "limit"),
}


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
    notices: tuple[str, ...]


class _Reader:
    """Columns of a sheet, laid out by year."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.columns, self.rows = sheet, guess_columns(sheet), filled_rows(sheet)
        self.notices = list(sheet.notices)
        self.used = {column.position for column in self.columns if column.role == "year"}
        given = years(sheet, self.rows)
        self.year = np.arange(given.min(), given.max() + 1)
        if len(self.year) > MOST_YEARS:
            problem = (
                f"the years run from {given.min()} to {given.max()}, over {MOST_YEARS} of them"
            )
            farthest = self.rows[int(np.argmax(np.abs(given - np.median(given))))]
            raise sheet.error(problem, "Look for a mistyped year.", farthest)
        self.places, self.row = given - given.min(), np.full(len(self.year), -1)
        for row, place in zip(self.rows, self.places, strict=True):
            if self.row[place] >= 0:
                problem = f"{self.year[place]} is also in row {sheet.line(self.row[place])}"
                raise sheet.error(problem, "Keep one row for each year, of one stock.", row)
            self.row[place] = row

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def values(self, column: Column) -> Floats:
        self.used.add(column.position)
        values = np.full(len(self.year), np.nan)
        values[self.places] = numbers(self.sheet, column.position, self.rows)
        return values

    def refuse(self, bad: Flags, problem: str, cure: str) -> None:
        if bad.any():
            first = int(bad.argmax())
            raise self.sheet.error(f"{problem} in {self.year[first]}", cure, self.row[first])

    def amounts(self, column: Column, *also_missing: float) -> Floats:
        """Values that cannot be negative, where codes such as -999 mean missing."""
        values = self.values(column)
        coded = np.isin(values, [*_MISSING_CODES, *also_missing])
        if coded.any():
            codes = listed(f"{code:g}" for code in np.unique(values[coded]))
            when = listed(self.year[coded])
            self.notices.append(f"{column.heading} of {codes} is read as no value, in {when}.")
        values[coded] = np.nan
        self.refuse(values < 0, f"{column.heading} is negative", "Correct it, or leave it empty.")
        return values

    def only(self, role: str) -> Column | None:
        found = self.having(role)
        if len(found) > 1:
            headings = listed(column.heading for column in found)
            raise self.sheet.error(f"{headings} could each be the {role}", "Keep one.")
        return found[0] if found else None


def _catch(reader: _Reader) -> Floats:
    sheet, columns = reader.sheet, reader.having("catch")
    if not columns:
        problem = f"no column is headed catch; there are {listed(filter(None, sheet.header))}"
        raise sheet.error(problem, "Head the column of catches, in tonnes, with the word catch.")
    for column in columns:
        if _NOT_TONNES & set(column.qualifier):
            cure = "Give catches in tonnes under `catch`, and keep that word out of other headings."
            raise sheet.error(f"{column.heading} may not be a catch in tonnes or kilograms", cure)
        if column.factor != 1:
            reader.notices.append(f"{column.heading} is converted from kilograms to tonnes.")
    sectors = np.array([reader.amounts(column) * column.factor for column in columns])
    if len(columns) == 1:
        return np.asarray(sectors[0])
    total, headings = np.nansum(sectors, axis=0), listed(column.heading for column in columns)
    for column, sector in zip(columns, sectors, strict=True):
        is_half = np.allclose(2 * np.nan_to_num(sector), total, rtol=0.01)
        if is_half or not column.qualifier or {"total", "all", "sum"} & set(column.qualifier):
            cure = "Keep the total alone, or the sectors alone, headed like catch_commercial."
            raise sheet.error(f"adding {headings} might count {column.heading} twice", cure)
    unknown = np.isnan(sectors)
    partly = unknown.max(axis=0) & ~unknown.min(axis=0)
    reader.refuse(partly, "a sector's catch is missing", "Enter it, or 0 if it caught nothing.")
    reader.notices.append(f"The catch is the sum of {headings}.")
    return np.asarray(sectors.sum(axis=0))


def _standard_errors(reader: _Reader, index: Column) -> Floats:
    alone = len(reader.having("index")) == 1
    found = [c for c in reader.having("se", "cv") if alone or c.qualifier == index.qualifier]
    if len(found) > 1:
        headings = listed(column.heading for column in found)
        raise reader.sheet.error(
            f"{headings} could each be the error of {index.heading}", "Keep one."
        )
    if not found:
        return np.zeros(len(reader.year))
    error = np.nan_to_num(reader.amounts(found[0]))
    cure = "Give it on the log scale: about the standard error divided by the index, such as 0.2."
    reader.refuse(error > _LARGEST_LOG_SE, f"{found[0].heading} is too large", cure)
    return np.sqrt(np.log1p(error**2)) if found[0].role == "cv" else error


def read_series(sheet: Sheet) -> TimeSeries:
    reader = _Reader(sheet)
    catch_t = _catch(reader)
    indices = tuple(
        Index(column.heading, reader.amounts(column, 0), _standard_errors(reader, column))
        for column in reader.having("index")
    )
    if len(indices) > 1:
        names = listed(index.name for index in indices)
        reader.notices.append(f"The datafile has separate indices: {names}.")
    bycatch, anomaly = reader.only("bycatch"), reader.only("anomaly")
    killed = reader.amounts(bycatch) if bycatch else None
    anomalies = reader.values(anomaly) if anomaly else None
    unused = [c.heading for c in reader.columns if c.heading and c.position not in reader.used]
    if unused:
        reader.notices.append(f"These columns of the datafile are not used: {listed(unused, 12)}.")
    return TimeSeries(
        reader.year, reader.row, catch_t, indices, killed, anomalies, tuple(reader.notices)
    )
