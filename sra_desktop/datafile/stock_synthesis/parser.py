"""The records of a Stock Synthesis 3.30 data file, and their parser."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.datafile.stocks import POOLED
from sra_desktop.datafile.vocabulary import TOTALS, words
from sra_desktop.engine.arrays import Floats
from sra_desktop.util.errors import InputError

EQUILIBRIUM_YEAR = -999  # of the catch that was taken every year before the first
FISHERY, BYCATCH, SURVEY, PREDATOR = 1, 2, 3, 4  # a fleet's type
WHOLE_CATCH, DISCARDED, RETAINED = 0, 1, 2  # a sample's partition
NORMAL_ERRORS = -1

END_OF_LIST = -9999
_CURE = "Check that Stock Synthesis 3.30 runs this file, or use the data_echo.ss_new that it wrote."

MAX_FLEETS, MAX_BINS, MAX_YEARS = 200, 1000, 1000
SHORTEST_YEAR = 11.9  # months; below it, Stock Synthesis takes each "year" as a season
EXACT_MONTH = 1000  # added to a month, it stops a record from being a mean over the season
_COMMENTS = r"(?:[ \t]*(?:#[^\n]*)?\n)*+"
_ALONE = r"[ \t]*(\d{1,4})[ \t]*(?:#[^\n]*)?\n"
_OPENING = re.compile(3 * (_COMMENTS + _ALONE))
_SEXES = {0: {"": 0}, 1: {"F": 0}, 2: {"M": 1}, 3: {"F": 0, "M": 1}}  # by code: the halves used
Head = tuple[int, int, float, int, bool, bool, bool]  # the fields of a Record


@dataclass(frozen=True)
class Fleet:
    name: str
    type: int
    in_numbers: bool  # its catch is in thousands of fish, not tonnes
    has_multiplier: bool  # the control file rescales its catch
    all_season: bool  # its index is a mean over the season, unless a record says otherwise
    index_units: int = 1  # 0 numbers, 1 biomass, 2 effort, 30 spawners, 33 recruits, and others
    index_errors: int = 0  # -1 normal, 0 or 1 lognormal, or else the degrees of freedom of a t


@dataclass(frozen=True)
class Record:
    line: int
    year: int
    month: float  # a catch's season; otherwise from 1.0, on the first of January, to under 13
    fleet: int  # from 0
    fitted: bool  # its fleet is not negative, and its year is one of the model's
    all_season: bool  # it is a mean over the season that holds its month
    pooled: bool  # it is in a super-period of several years


@dataclass(frozen=True)
class Observation(Record):
    """A catch, a point of an index, or a discard."""

    value: float
    error: float


@dataclass(frozen=True, eq=False)
class Sample(Record):
    """A length or age composition."""

    partition: int
    size: float  # the input sample size
    by_sex: dict[str, Floats]  # "F", "M", or "" for both together; on any one scale
    length_cm: tuple[float, float] | None = None  # the edges of the range that the fish came from
    ageing: int = 0  # the row of DataFile.ageing_sd that its ages were read with

    def counts(self) -> dict[str, Floats]:
        """The counts by sex, scaled so that they add up to the sample's size."""
        total = float(np.sum(list(self.by_sex.values())))
        return {sex: row * self.size / total for sex, row in self.by_sex.items() if row.any()}


@dataclass(frozen=True, eq=False)
class DataFile:
    years: range
    season_months: tuple[float, ...]
    spawning_month: float
    oldest_age: int
    areas: int
    fleets: tuple[Fleet, ...]
    catches: tuple[Observation, ...]
    indices: tuple[Observation, ...]
    discards: tuple[Observation, ...]
    mean_sizes: int  # how many observations
    length_bins: Floats  # lower edges, in cm
    lengths: tuple[Sample, ...]
    age_bins: Floats
    ages: tuple[Sample, ...]
    ageing_bias: Floats  # (definitions, ages from 0): in years; NaN if the control file sets it
    ageing_sd: Floats  # the same
    has_more: bool  # sizes at age, environmental series, size frequencies or tags


class Tokens:
    """A file's values in order. Line breaks mean nothing, and a # starts a comment."""

    def __init__(self, text: str) -> None:
        lines = enumerate(text.split("\n"), 1)
        self._rows = ((number, line.partition("#")[0].split()) for number, line in lines)
        self._rest: list[str] = []  # of the current line, last first
        self.line = 0

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(problem, _CURE, place=f"line {line or self.line}")

    def _fill(self) -> bool:
        if not self._rest:
            self.line, values = next((row for row in self._rows if row[1]), (self.line, []))
            self._rest = values[::-1]
        return bool(self._rest)

    def left_on_line(self) -> int:
        """How many values remain on the line of the next one."""
        self._fill()
        return len(self._rest)

    def word(self, what: str) -> str:
        if not self._fill():
            raise self.error(f"the file ends before {what}")
        return self._rest.pop()

    def number(self, what: str) -> float:
        word = self.word(what)
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not abs(value) < 1e100:
            raise self.error(f"{word[:30]!r} is not a number, in {what}")
        return value

    def whole(self, what: str, least: int, most: int) -> int:
        value = self.number(what)
        if value % 1 or not least <= value <= most:
            raise self.error(f"{what} is {value:g}, not a whole number from {least} to {most:,}")
        return int(value)

    def numbers(self, count: int, what: str) -> Floats:
        return np.array([self.number(what) for _ in range(count)], float)

    def records(self, width: int, what: str) -> Iterator[tuple[int, Floats]]:
        """Each record with its line, up to the one that ends the list."""
        wrapped = False
        while True:
            on_line, line = self.left_on_line(), self.line
            if (first := self.number(what)) == END_OF_LIST:
                self.numbers((width if wrapped else min(width, on_line)) - 1, what)
                return
            record = np.r_[first, self.numbers(width - 1, what)]
            wrapped |= on_line < width
            if len(self._rest) % width:
                raise self.error(f"a row of {what} does not have {width} values", line)
            yield line, record

    def lines(self, what: str) -> Iterator[Floats]:
        """Each line of a list whose width differs between releases."""
        while (first := self.number(what)) != END_OF_LIST:
            yield np.r_[first, self.numbers(len(self._rest), what)]
        self._rest = []

    def has_more_data(self) -> bool:
        """Whether any of the switches that close a data file is on."""
        while self._fill():
            if (word := self._rest.pop()) != "0":
                return word != "999"
        return False


def is_data_file(text: str) -> bool:
    """Whether it opens as every version does: first year, last year and seasons, a line each."""
    match = _OPENING.match(text[:100_000])
    return bool(match and int(match[1]) <= int(match[2]) and 1 <= int(match[3]) <= 12)


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = tokens = Tokens(text)
        first = tokens.whole("the first year", 0, 9999)
        self.years = range(first, tokens.whole("the last year", first, first + MAX_YEARS) + 1)
        seasons = tokens.whole("the number of seasons", 1, 12)
        self.season_months = tokens.numbers(seasons, "the seasons' lengths")
        if not re.search(r"(?m)^[ \t]*-9999\b", text) or re.match(r"\s*#V3\.[0-2]", text):
            raise InputError(
                "this looks like a Stock Synthesis data file of version 3.24 or older, or one cut "
                "short, and only whole files of 3.30 are read",
                "Convert the model with Stock Synthesis's ss_trans, and use the data file that "
                "it writes.",
            )
        if (months := self.season_months.sum()) < SHORTEST_YEAR:
            raise InputError(
                f"each of this file's years lasts {months:g} months, so its catches and ages are "
                "by season, and the models here go by whole years",
                "Add the catches up by calendar year, and give them and the indices as a table.",
                place=f"line {tokens.line}",
            )
        tokens.number("the number of subseasons")
        self.spawning_month = self._month(tokens.number("the spawning month"), tokens.line)
        self.sexes = max(tokens.whole("the number of sexes", -1, 2), 1)
        self.oldest_age = tokens.whole("the oldest age", 1, 1000)
        self.areas = tokens.whole("the number of areas", 1, 100)
        count = tokens.whole("the number of fleets", 1, MAX_FLEETS)
        self._spellings: list[str] = []  # headings are told apart by letters and digits alone
        self.fleets = [self._fleet() for _ in range(count)]
        tokens.numbers(6 * sum(f.type == BYCATCH for f in self.fleets), "the bycatch fleets")

    def _fleet(self) -> Fleet:
        kind = self.tokens.whole("a fleet's type", 1, 4)
        timing, _area, units, multiplier = self.tokens.numbers(4, "the fleets")
        if kind == FISHERY and units not in (1, 2):
            raise self.tokens.error(f"a catch's unit is {units:g}, not 1 (tonnes) or 2 (numbers)")
        name = self.tokens.word("a fleet's name").strip("\"'")[:60]
        if name.lower() in POOLED | TOTALS:
            name += "_fleet"
        spelling = "".join(words(name))
        if not spelling or spelling in self._spellings:
            name = f"{name}_fleet_{len(self._spellings) + 1}".lstrip("_")
        self._spellings.append("".join(words(name)))
        all_season = kind == PREDATOR or (kind != SURVEY and bool(timing < 0))
        return Fleet(name, kind, bool(units == 2), bool(multiplier), all_season)

    def _month(self, month: float, line: int) -> float:
        if not 0 <= month < 13:
            raise self.tokens.error(f"there is no month {month:g}", line)
        return max(month, 1.0)

    def _pooled(self, rows: list[tuple[int, Floats]]) -> set[int]:
        """The places of the rows in super-periods of several years."""
        pooled, opened = set[int](), defaultdict[float, list[int]](list)
        for place, (_, row) in enumerate(rows):
            year, month, fleet = row[:3]
            # One negative month opens a fleet's super-period, and the next closes it.
            if year >= self.years[0] and (month < 0 or abs(fleet) in opened):
                period = opened[abs(fleet)]
                period.append(place)
                if month < 0 and len(period) > 1:
                    del opened[abs(fleet)]
                    years = {rows[i][1][0] for i in period}
                    pooled.update(period if len(years) > 1 else ())
        for period in opened.values():
            problem = "this negative month opens a super-period that is never closed"
            raise self.tokens.error(problem, rows[period[0]][0])
        return pooled

    def _records(self, width: int, what: str, dated: bool = True) -> Iterator[tuple[Head, Floats]]:
        """A list's rows, each with its head. Unless `dated`, they have seasons and not months."""
        rows = list(self.tokens.records(width, what))
        pooled = self._pooled(rows) if dated else set()
        for place, (line, row) in enumerate(rows):
            year, month, number = row[:3].tolist()
            if year % 1 or number % 1 or not 1 <= abs(number) <= len(self.fleets):
                problem = f"year {year:g} and fleet {number:g} do not fit {len(self.fleets)} fleets"
                raise self.tokens.error(problem, line)
            fleet = int(abs(number)) - 1
            fitted = number > 0 and int(year) in self.years
            is_exact = abs(month) >= EXACT_MONTH
            if dated and fitted:
                month = self._month(abs(month) - EXACT_MONTH * is_exact, line)
            all_season = self.fleets[fleet].all_season and not is_exact
            yield (line, int(year), month, fleet, fitted, all_season, place in pooled), row

    def observations(self, what: str, dated: bool = True) -> tuple[Observation, ...]:
        rows = self._records(5, what, dated)
        return tuple(Observation(*head, float(row[3]), float(row[4])) for head, row in rows)

    def indices(self) -> tuple[Observation, ...]:
        width = 3 if self.tokens.left_on_line() == 3 else 4  # early releases have no SD report
        for i, fleet in enumerate(self.fleets):
            _, units, errors, *_ = self.tokens.numbers(width, "the indices' units")
            if errors < NORMAL_ERRORS:
                raise self.tokens.error(f"an index's type of error, {errors:g}, is not known")
            self.fleets[i] = replace(fleet, index_units=int(units), index_errors=int(errors))
        return self.observations("the indices")

    def discards(self) -> tuple[Observation, ...]:
        count = self.tokens.whole("the number of fleets with discards", 0, len(self.fleets))
        self.tokens.numbers(3 * count, "the discards' units")
        return self.observations("the discards", dated=False) if count else ()

    def mean_sizes(self) -> int:
        if not self.tokens.whole("the switch for mean body sizes", 0, 1):
            return 0
        self.tokens.number("the mean body sizes")
        return len(list(self.tokens.lines("the mean body sizes")))

    def _bins(self, count: int, what: str) -> Floats:
        bins = self.tokens.numbers(count, what)
        if (np.diff(bins) <= 0).any() or (bins < 0).any():
            raise self.tokens.error(f"{what} do not rise from zero or more")
        return bins

    def population_bins(self) -> Floats | None:
        """The population's length bins; None if they are those of the samples."""
        method, what = self.tokens.whole("the length bin method", 1, 3), "the population's bins"
        if method == 1:
            return None
        if method == 3:
            return self._bins(self.tokens.whole(f"the number of {what}", 1, MAX_BINS), what)
        width, least, most = self.tokens.numbers(3, what)
        if not 0 < most - least < width * 10 * MAX_BINS:
            raise self.tokens.error(f"{what} cannot run from {least:g} to {most:g} by {width:g}")
        return np.arange(least, most + width * 1e-6, width)

    def _unsexed_bins(self, listed: bool, what: str) -> Floats:
        """How many of the first bins have the sexes mixed, by fleet and partition."""
        unsexed = np.zeros((len(self.fleets), 3))
        if not listed:
            width = 6 if self.tokens.left_on_line() == 6 else 7  # early releases have no least size
            controls = self.tokens.numbers(len(self.fleets) * width, what).reshape(-1, width)
            return unsexed + controls[:, 2:3]
        for row in self.tokens.lines(what):
            if len(row) < 5 or not 1 <= abs(row[0]) <= len(self.fleets) or row[1] not in (0, 1, 2):
                raise self.tokens.error(f"a row of {what} names no known fleet and partition")
            if row[0] < 0:  # it serves this fleet and all later ones
                unsexed[int(-row[0]) - 1 :] = row[4]
            else:
                unsexed[int(row[0]) - 1, int(row[1])] = row[4]
        return unsexed

    def _sample(self, head: Head, row: Floats, bins: int, unsexed: Floats) -> Sample:
        size, halves = row[-bins * self.sexes - 1], row[-bins * self.sexes :].reshape(-1, bins)
        if row[3] not in _SEXES or row[4] not in (0, 1, 2):
            raise self.tokens.error(f"sex {row[3]:g} or partition {row[4]:g} is not known", head[0])
        used = _SEXES[int(row[3]) if self.sexes == 2 else 0]
        by_sex = {sex: halves[half] for sex, half in used.items()}
        sample = Sample(*head, int(row[4]), float(size), by_sex)
        if sample.fitted and min(size, *map(np.min, by_sex.values())) < 0:
            raise self.tokens.error("the sample holds a negative number", sample.line)
        if len(used) == 2:  # fish too small to sex may be written in either half
            mixed = np.arange(bins) < unsexed[sample.fleet, sample.partition]
            halves[:, mixed] = halves[:, mixed].mean(axis=0)
        return sample

    def lengths(self) -> tuple[Floats, tuple[Sample, ...]]:
        if not (switch := self.tokens.whole("the switch for length samples", 0, 2)):
            return np.zeros(0), ()
        unsexed = self._unsexed_bins(switch == 2, "the length samples' controls")
        count = self.tokens.whole("the number of length bins", 1, MAX_BINS)
        bins = self._bins(count, "the length bins")
        rows = self._records(6 + count * self.sexes, "the length samples")
        return bins, tuple(self._sample(head, row, count, unsexed) for head, row in rows)

    def ages(self, population: Floats, data: Floats) -> tuple[Floats, tuple[Sample, ...], Floats]:
        """The bins, the samples, and the ageing errors: (definitions, mean and SD, ages)."""
        if not (count := self.tokens.whole("the number of age bins", -MAX_BINS, MAX_BINS)):
            return np.zeros(0), (), np.zeros((0, 2, self.oldest_age + 1))
        bins = self._bins(abs(count), "the age bins")
        definitions = self.tokens.whole("the number of ageing errors", 0, 500)
        errors = self.tokens.numbers(2 * definitions * (self.oldest_age + 1), "the ageing errors")
        unsexed = self._unsexed_bins(count < 0, "the age samples' controls")
        method = self.tokens.whole("the method for the age samples' lengths", 1, 3)
        samples = []
        for head, row in self._records(9 + len(bins) * self.sexes, "the age samples"):
            sample = self._sample(head, row, len(bins), unsexed)
            if sample.fitted and row[5] not in range(1, definitions + 1):
                raise self.tokens.error(f"ageing error {row[5]:g} is not defined", sample.line)
            length_cm = _picked_from(row[6], row[7], method, population, data)
            samples.append(replace(sample, length_cm=length_cm, ageing=int(row[5]) - 1))
        return bins, tuple(samples), errors.reshape(definitions, 2, self.oldest_age + 1)


def _picked_from(
    low: float, high: float, method: int, population: Floats, data: Floats
) -> tuple[float, float] | None:
    """The range of lengths of an age sample; None if it spans all, and NaN if it fits no bins.

    `low` and `high` name its first and last population bin: by number, by the number of the data
    bin that starts there, or in cm, for methods 1 to 3.
    """
    bins = data if method == 2 else population
    if len(bins) < 2 or len(population) < 2:
        return None if low <= 1 and high <= 0 else (np.nan, np.nan)
    if method != 3:
        low = np.inf if low > len(bins) else bins[max(int(low), 1) - 1]
        high = bins[int(high) - 1] if 1 <= high <= len(bins) else 0
    low = max(low, bins[0])
    high = high if 0 < high < bins[-1] else bins[-1]
    sampled = data if len(data) else bins
    if low <= sampled[0] and high >= sampled[-1]:
        return None
    first, last = (np.flatnonzero(np.isclose(population, edge)) for edge in (low, high))
    if not (len(first) and len(last) and low <= high):
        return np.nan, np.nan
    upper_edges = np.r_[population[1:], 2 * population[-1] - population[-2]]
    return float(low), float(upper_edges[last[0]])


def parse(text: str) -> DataFile:
    parser = _Parser(text)
    catches = parser.observations("the catches", dated=False)
    indices = parser.indices()
    discards, mean_sizes = parser.discards(), parser.mean_sizes()
    population = parser.population_bins()
    length_bins, lengths = parser.lengths()
    population = length_bins if population is None else population
    age_bins, ages, ageing = parser.ages(population, length_bins)
    bias = np.where(ageing[:, 0] < 0, 0, ageing[:, 0] - (np.arange(parser.oldest_age + 1) + 0.5))
    is_estimated = (ageing[:, 1] < 0).any(axis=1, keepdims=True)
    return DataFile(
        years=parser.years,
        season_months=tuple(parser.season_months.tolist()),
        spawning_month=parser.spawning_month,
        oldest_age=parser.oldest_age,
        areas=parser.areas,
        fleets=tuple(parser.fleets),
        catches=catches,
        indices=indices,
        discards=discards,
        mean_sizes=mean_sizes,
        length_bins=length_bins,
        lengths=lengths,
        age_bins=age_bins,
        ages=ages,
        ageing_bias=np.where(is_estimated, np.nan, bias),
        ageing_sd=np.where(is_estimated, np.nan, ageing[:, 1]),
        has_more=parser.tokens.has_more_data(),
    )
