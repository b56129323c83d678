"""The parser of Stock Synthesis 3.30 data files, as far as the end of their age samples."""

import re
from dataclasses import replace

import numpy as np

from sra_desktop.datafile.stock_synthesis.records import (
    BYCATCH,
    DataFile,
    Fleet,
    Observation,
    Sample,
)
from sra_desktop.datafile.stock_synthesis.tokens import Tokens
from sra_desktop.datafile.years import words
from sra_desktop.engine.arrays import Floats
from sra_desktop.util.errors import InputError

MAX_FLEETS, MAX_BINS, MAX_YEARS = 200, 1000, 1000
_COMMENTS = r"(?:[ \t]*(?:#[^\n]*)?\n)*+"
_ALONE = r"[ \t]*(\d{1,4})[ \t]*(?:#[^\n]*)?\n"
_OPENING = re.compile(3 * (_COMMENTS + _ALONE))
_LIKE_TOTALS = {"total", "all", "both", "combined", "sum"}
_SEXES = {0: {"": 0}, 1: {"F": 0}, 2: {"M": 1}, 3: {"F": 0, "M": 1}}  # by code: the halves used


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
        tokens.numbers(2, "the subseasons and the spawning month")
        self.sexes = max(tokens.whole("the number of sexes", -1, 2), 1)
        self.oldest_age = tokens.whole("the oldest age", 1, 1000)
        self.areas = tokens.whole("the number of areas", 1, 100)
        count = tokens.whole("the number of fleets", 1, MAX_FLEETS)
        self._spellings: list[str] = []  # headings are told apart by letters and digits alone
        self.fleets = [self._fleet() for _ in range(count)]
        tokens.numbers(6 * sum(f.type == BYCATCH for f in self.fleets), "the bycatch fleets")

    def _fleet(self) -> Fleet:
        kind = self.tokens.whole("a fleet's type", 1, 4)
        timing, area, units, multiplier = self.tokens.numbers(4, "the fleets")
        name = self.tokens.word("a fleet's name").strip("\"'")[:60]
        if name.lower() in _LIKE_TOTALS:
            name += "_fleet"
        spelling = "".join(words(name))
        if not spelling or spelling in self._spellings:
            name = f"{name}_fleet_{len(self._spellings) + 1}".lstrip("_")
        self._spellings.append("".join(words(name)))
        return Fleet(name, kind, int(area), bool(units == 2), bool(multiplier), bool(timing < 0))

    def _head(self, line: int, row: Floats) -> tuple[int, int, float, int, bool]:
        year, month, fleet = row[:3].tolist()
        if year % 1 or fleet % 1 or not 1 <= abs(fleet) <= len(self.fleets):
            problem = f"year {year:g} and fleet {fleet:g} do not fit {len(self.fleets)} fleets"
            raise self.tokens.error(problem, line)
        return line, int(year), month, int(abs(fleet)) - 1, fleet > 0 and int(year) in self.years

    def observations(self, what: str) -> tuple[Observation, ...]:
        return tuple(
            Observation(*self._head(line, row), float(row[3]), float(row[4]))
            for line, row in self.tokens.records(5, what)
        )

    def indices(self) -> tuple[Observation, ...]:
        width = 3 if self.tokens.left_on_line() == 3 else 4  # early releases have no SD report
        for i, fleet in enumerate(self.fleets):
            _, units, errors, *_ = self.tokens.numbers(width, "the indices' units")
            self.fleets[i] = replace(fleet, index_units=int(units), index_errors=int(errors))
        return self.observations("the indices")

    def discards(self) -> tuple[Observation, ...]:
        count = self.tokens.whole("the number of fleets with discards", 0, len(self.fleets))
        for _ in range(count):
            i = self.tokens.whole("a fleet with discards", 1, len(self.fleets)) - 1
            units, _ = self.tokens.numbers(2, "the discards' units")
            self.fleets[i] = replace(self.fleets[i], discard_units=int(units))
        return self.observations("the discards") if count else ()

    def mean_sizes(self) -> int:
        if not self.tokens.whole("the switch for mean body sizes", 0, 1):
            return 0
        self.tokens.number("the mean body sizes")
        return self.tokens.skip_records("the mean body sizes")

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
        return np.arange(least, most + width / 2, width)

    def _skip_controls(self, listed: bool, what: str) -> None:
        if listed:
            self.tokens.skip_records(what)
        else:  # early releases have no least sample size
            self.tokens.numbers(len(self.fleets) * (7 - (self.tokens.left_on_line() == 6)), what)

    def _sample(self, line: int, row: Floats, bins: int) -> Sample:
        size, halves = row[-bins * self.sexes - 1], row[-bins * self.sexes :].reshape(-1, bins)
        if row[3] not in _SEXES or row[4] not in (0, 1, 2):
            raise self.tokens.error(f"sex {row[3]:g} or partition {row[4]:g} is not known", line)
        used = _SEXES[int(row[3]) if self.sexes == 2 else 0]
        by_sex = {sex: halves[half] for sex, half in used.items()}
        sample = Sample(*self._head(line, row), int(row[4]), float(size), by_sex)
        if sample.fitted and min(size, *map(np.min, by_sex.values())) < 0:
            raise self.tokens.error("the sample holds a negative number", line)
        return sample

    def lengths(self) -> tuple[Floats, tuple[Sample, ...]]:
        if not (switch := self.tokens.whole("the switch for length samples", 0, 2)):
            return np.zeros(0), ()
        self._skip_controls(switch == 2, "the length samples' controls")
        count = self.tokens.whole("the number of length bins", 1, MAX_BINS)
        bins = self._bins(count, "the length bins")
        rows = self.tokens.records(6 + count * self.sexes, "the length samples")
        return bins, tuple(self._sample(line, row, count) for line, row in rows)

    def ages(self, population: Floats, data: Floats) -> tuple[Floats, tuple[Sample, ...], Floats]:
        """The bins, the samples, and the SDs of the ageing errors."""
        if not (count := self.tokens.whole("the number of age bins", -MAX_BINS, MAX_BINS)):
            return np.zeros(0), (), np.zeros((0, 0))
        bins = self._bins(abs(count), "the age bins")
        definitions = self.tokens.whole("the number of ageing errors", 0, 500)
        errors = self.tokens.numbers(2 * definitions * (self.oldest_age + 1), "the ageing errors")
        self._skip_controls(count < 0, "the age samples' controls")
        method = self.tokens.whole("the method for the age samples' lengths", 1, 3)
        samples = tuple(
            replace(
                self._sample(line, row, len(bins)),
                length_cm=_picked_from(row[6], row[7], method, population, data),
                ageing=int(row[5]) - 1,
            )
            for line, row in self.tokens.records(9 + len(bins) * self.sexes, "the age samples")
        )
        return bins, samples, errors.reshape(definitions, 2, self.oldest_age + 1)[:, 1]


def _picked_from(
    low: float, high: float, method: int, population: Floats, data: Floats
) -> tuple[float, float] | None:
    """The lower edges of the first and last length bin of an age sample; None if it spans all."""
    bins = data if method == 2 else population
    if not len(bins):
        return None
    if method != 3:
        low, high = (bins[min(int(n), len(bins)) - 1] if n >= 1 else 0 for n in (low, high))
    low, high = max(low, bins[0]), high if high > 0 else bins[-1]
    sampled = data if len(data) else bins
    return None if low <= sampled[0] and high >= sampled[-1] else (float(low), float(high))


def parse(text: str) -> DataFile:
    parser = _Parser(text)
    catches, indices = parser.observations("the catches"), parser.indices()
    discards, mean_sizes = parser.discards(), parser.mean_sizes()
    population = parser.population_bins()
    length_bins, lengths = parser.lengths()
    age_bins, ages, ageing_sd = parser.ages(
        length_bins if population is None else population, length_bins
    )
    return DataFile(
        years=parser.years,
        season_months=tuple(parser.season_months.tolist()),
        sexes=parser.sexes,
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
        ageing_sd=ageing_sd,
        has_more=parser.tokens.has_more_data(),
    )
