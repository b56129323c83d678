"""A Stock Synthesis file's catches, indices and samples as tables, and what is left behind."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sra_desktop.core.inputs import Sheet
from sra_desktop.datafile.indices import LARGEST_LOG_SE
from sra_desktop.datafile.samples import bin_headings
from sra_desktop.datafile.stock_synthesis import parser
from sra_desktop.datafile.stock_synthesis.parser import DataFile, Fleet, Observation, Sample
from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.engine.arrays import Floats
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import listed

EXACT_AGEING = 0.05  # years, of SD or of bias
EXACT_CATCH = 0.1  # an SE on the log scale
NOT_FITTED = "that Stock Synthesis does not fit"
POOLED_YEARS = "that are pooled over several years"

COUNTED = {0: "numbers", 1: "biomass", 30: "spawners", 33: "recruits"}  # by an index's units
NOT_COUNTED = {2: "of effort", 34: "of depletion"}
NOT_COUNTED |= dict.fromkeys((31, 32, 35, 36), "of deviations")

LENGTHS, AGES, AGES_AT_LENGTH = "length samples", "age samples", "ages at length"
MAX_AGEING_SD = 50.0
RowKey = tuple[Any, ...]  # year; then any fleet and sex; then any length


class Omissions:
    """A tally of records by their kind, the reason, and their fleet."""

    def __init__(self, data: DataFile) -> None:
        self._data = data
        self._tally = defaultdict[str, Counter[str]](Counter)
        self.remarks: list[str] = []  # on what is taken, but not quite as the file means it
        self.other_than = {"sd": "", "bias": ""}  # the parts of ageing that are not left behind

    def add(self, kind: str, reason: str, record: parser.Record) -> None:
        self._tally[f"{kind} {reason}"][self._data.fleets[record.fleet].name] += 1

    def _whole_sections(self) -> Iterator[str]:
        data = self._data
        if data.mean_sizes:
            yield "mean body sizes"
        if any(c.fitted and c.value and c.error > EXACT_CATCH for c in data.catches):
            yield "the errors of the catches, which are taken as exact"
        used = sorted({sample.ageing for sample in data.ages if sample.fitted})
        if (bias := np.nan_to_num(abs(data.ageing_bias[used])).max(initial=0)) > EXACT_AGEING:
            yield f"ageing bias, of up to {bias:.2g} years{self.other_than['bias']}"
        if np.isnan(data.ageing_sd[used]).any():
            yield "the ageing bias and error that the control file sets"
        if (data.ageing_sd[used] > EXACT_AGEING).any():
            yield f"ageing error{self.other_than['sd']}"
        if data.lengths or data.ages:
            yield "the samples' months, and their settings for weights and tails"
        if data.has_more:
            yield "what follows the ages, such as mean sizes at age, environmental series or tags"
        yield "the control file, so enter growth, maturity, mortality and selectivity yourself"

    def notices(self) -> tuple[str, ...]:
        tallied = (
            f"{what} ({listed((f'{name} {n:,}' for name, n in fleets.items()), 12)})"
            for what, fleets in self._tally.items()
        )
        left = "; ".join([*tallied, *self._whole_sections()])
        return *dict.fromkeys(self.remarks), f"Left behind from the Stock Synthesis file: {left}."


@dataclass(frozen=True, eq=False)
class Catch:
    fleet: Fleet
    amount: Floats  # by year: tonnes, or thousands of fish

    @property
    def heading(self) -> str:
        return f"catch_{self.fleet.name}_{'thousand_fish' if self.fleet.in_numbers else 't'}"


@dataclass(frozen=True, eq=False)
class Index:
    heading: str
    fleet: Fleet
    counts: str  # one of COUNTED
    timing: float  # as a share of the year
    all_year: bool  # it is a mean over the year
    value: Floats  # by year; of recruits, by that in which they are aged 1
    log_se: Floats


def _total(amount: float, fleet: Fleet) -> str:
    return f"{fleet.name}, {amount:,.6g} {'thousand fish' if fleet.in_numbers else 't'}"


def _earlier_catches(data: DataFile) -> Floats:
    """Each fleet's yearly catch before the first year: in equilibrium, or else its mean."""
    steady, recorded = np.zeros((2, len(data.fleets)))
    years = set[int]()
    for record in data.catches:
        if record.year == parser.EQUILIBRIUM_YEAR:
            steady[record.fleet] += record.value
        elif 0 < record.year < data.years[0]:
            recorded[record.fleet] += record.value
            years.add(record.year)
    fishes = [fleet.type in (parser.FISHERY, parser.BYCATCH) for fleet in data.fleets]
    return np.where(steady > 0, steady, recorded / max(len(years), 1)) * fishes


def _earlier_share(data: DataFile, landed: list[Catch]) -> float:
    """That catch as a share of the largest in any year. Tonnes and numbers are compared apart."""
    shares, earlier = [0.0], _earlier_catches(data)
    for in_numbers in False, True:
        if before := earlier[[fleet.in_numbers == in_numbers for fleet in data.fleets]].sum():
            since = sum(catch.amount for catch in landed if catch.fleet.in_numbers == in_numbers)
            shares.append(float(before / (np.max(since) or before)))
    return max(shares)


def _remarks_on_catches(data: DataFile, amounts: Floats) -> Iterator[str]:
    fleets = list(enumerate(data.fleets))
    totals = amounts.sum(axis=1)
    if idle := [_total(totals[i], f) for i, f in fleets if f.type != parser.FISHERY and totals[i]]:
        yield (
            "Stock Synthesis does not land the catch of a survey or a bycatch fleet, so this is "
            f"left behind: {'; '.join(idle)}."
        )
    discarding = {record.fleet for record in data.discards}
    if names := [f.name for i, f in fleets if i in discarding or f.type == parser.BYCATCH]:
        yield (
            f"The discards of {listed(names, 12)} are left behind, so their catch is only what was "
            "landed. If many discarded fish die, add them to it, or give the fleet's dead discards."
        )
    earlier = _earlier_catches(data)
    if before := [_total(earlier[i], f) for i, f in fleets if earlier[i] > 0]:
        yield (
            f"The stock was fished before {data.years[0]}, at about this much a year: "
            f"{'; '.join(before)}. It is not fitted: priors.initial_harvest_rate stands for it."
        )
    if scaled := [f.name for _, f in fleets if f.has_multiplier and f.type == parser.FISHERY]:
        yield f"The control file rescales the catch of {listed(scaled, 12)}; here it is as given."
    if predators := [f.name for _, f in fleets if f.type == parser.PREDATOR]:
        yield f"The fish that {listed(predators, 12)} kill are left behind: count them in M."
    if data.areas > 1:
        yield (
            f"The file's {data.areas} areas are pooled into one stock, and each index is taken to "
            "follow all of it."
        )


def catches(data: DataFile, omissions: Omissions) -> list[Catch]:
    """The catch of each fleet that lands any. Seasons add up, and no record means no catch."""
    amounts = np.zeros((len(data.fleets), len(data.years)))
    for record in data.catches:
        if record.value < 0:
            raise InputError("the catch is negative", "Correct it.", place=f"line {record.line}")
        if record.fitted:
            amounts[record.fleet, record.year - data.years[0]] += record.value
        elif record.value and record.year != parser.EQUILIBRIUM_YEAR:
            omissions.add("catches", NOT_FITTED, record)
    omissions.remarks += _remarks_on_catches(data, amounts)
    by_fleet = map(Catch, data.fleets, amounts)
    if landed := [c for c in by_fleet if c.fleet.type == parser.FISHERY and c.amount.any()]:
        return landed
    raise InputError("no fishing fleet has a catch", "Choose a data file that holds the catches.")


def _year(record: Observation, fleet: Fleet) -> int:
    return record.year + (COUNTED.get(fleet.index_units) == "recruits")


def _log_se(record: Observation, fleet: Fleet) -> float:
    if fleet.index_errors == parser.NORMAL_ERRORS:
        return float(np.sqrt(np.log1p(min(record.error / record.value, 1e9) ** 2)))
    return record.error


def _unfit_point(data: DataFile, record: Observation) -> str:
    fleet = data.fleets[record.fleet]
    if not record.fitted:
        return NOT_FITTED
    if fleet.index_units not in COUNTED:
        return NOT_COUNTED.get(fleet.index_units, "in units that are not known")
    if record.pooled:
        return POOLED_YEARS
    if record.value <= 0 or record.error < 0:
        return "that are zero or negative"
    if _log_se(record, fleet) > LARGEST_LOG_SE:
        return f"with next to no weight, at an SE over {LARGEST_LOG_SE:g}"
    if _year(record, fleet) > data.years[-1]:
        return "of recruits that reach age 1 after the last year"
    return ""


def _timing(data: DataFile, record: Observation) -> float:
    """The time of year that a point of an index stands for, from 0 to 1."""
    counts = COUNTED[data.fleets[record.fleet].index_units]
    if counts == "recruits":
        return 0.0
    if counts == "spawners":  # whenever they were counted
        return (data.spawning_month - 1) / 12
    share = (record.month - 1) / 12
    if not record.all_season:
        return share
    ends = np.r_[0, np.cumsum(data.season_months)] / sum(data.season_months)
    season = min(int(np.searchsorted(ends, share + 1e-9)), len(ends) - 1)
    return float(np.clip(ends[season - 1 : season + 1].mean(), 0, 1))


def _combined(records: list[Observation], fleet: Fleet) -> tuple[float, float]:
    """The one value and SE that weigh on a lognormal likelihood as these points do together."""
    log_se = np.array([_log_se(record, fleet) for record in records])
    if len(records) == 1:
        return records[0].value, log_se[0]
    precision = np.maximum(log_se, 1e-6) ** -2.0
    log_value = np.average(np.log([record.value for record in records]), weights=precision)
    return np.exp(log_value), precision.sum() ** -0.5 if log_se.all() else 0.0


def _index(data: DataFile, records: list[Observation], omissions: Omissions) -> Index:
    fleet = data.fleets[records[0].fleet]
    heading, counts = f"index_{fleet.name}", COUNTED[fleet.index_units]
    by_year = defaultdict[int, list[Observation]](list)
    for record in records:
        by_year[_year(record, fleet)].append(record)
    value, log_se = np.full((2, len(data.years)), np.nan)
    for year, points in by_year.items():
        value[year - data.years[0]], log_se[year - data.years[0]] = _combined(points, fleet)
    timings = [_timing(data, record) for record in records]
    timing = round(float(np.mean(timings)), 2)
    remarks = {
        "is moved on a year, to when the fish are aged 1": counts == "recruits",
        "has several points in some years, which are averaged": len(by_year) < len(records),
        "has points at several times of year, and is fitted at their mean": np.ptp(timings) > 0.1,
        "has errors from a t distribution, which are fitted as lognormal": fleet.index_errors > 1,
    }
    omissions.remarks += [f"{heading} {remark}." for remark, holds in remarks.items() if holds]
    is_of_catch = counts in ("biomass", "numbers") and all(r.all_season for r in records)
    return Index(heading, fleet, counts, timing, is_of_catch and timing == 0.5, value, log_se)


def indices(data: DataFile, omissions: Omissions) -> list[Index]:
    """An index for each fleet, since each has one catchability."""
    by_fleet = defaultdict[int, list[Observation]](list)
    for record in data.indices:
        if reason := _unfit_point(data, record):
            omissions.add("index points", reason, record)
        else:
            by_fleet[record.fleet].append(record)
    return [_index(data, by_fleet[fleet], omissions) for fleet in sorted(by_fleet)]


def yearly_table(
    data: DataFile, landed: list[Catch], followed: list[Index]
) -> tuple[Sheet, dict[str, str]]:
    """The table, and each column's role: a fleet's name may look like a unit or a total."""
    columns = {"year": np.array(data.years, float)} | {c.heading: c.amount for c in landed}
    roles = {c.heading: "catch_thousand_fish" if c.fleet.in_numbers else "catch_t" for c in landed}
    for index in followed:
        columns |= {index.heading: index.value, f"{index.heading}_se": index.log_se}
        roles |= {index.heading: "index", f"{index.heading}_se": "se"}
    sheet = sheet_of_columns("", columns)
    return replace(sheet, earlier_catch_share=_earlier_share(data, landed)), roles


def bins_of(data: DataFile, kind: str) -> Floats:
    """The bins of this kind of sample. Ages are pooled from the first that is wider than a year."""
    if kind == LENGTHS:
        return data.length_bins
    wide = np.flatnonzero(np.diff(data.age_bins) != 1)
    return data.age_bins[: wide[0] + 1] if len(wide) else data.age_bins


def _length_bin(sample: Sample) -> tuple[float, float]:
    """The width of the range that the fish came from, and its offset from multiples of that."""
    low, high = np.round(np.multiply(sample.length_cm or (0, 1), 1000))
    return float(high - low) / 1000, float(low % max(high - low, 1)) / 1000


def _unfit_sample(data: DataFile, kind: str, sample: Sample) -> str:
    bins = bins_of(data, kind)
    reasons = {
        NOT_FITTED: not sample.fitted,
        "of discards": sample.partition == parser.DISCARDED,
        POOLED_YEARS: sample.pooled,
        "that are empty": not (sample.size and any(map(np.any, sample.by_sex.values()))),
        "in bins that are too wide": len(bins) < 2,
        "in bins that are not whole years": kind != LENGTHS and (bins % 1).any(),
        "whose lengths fit none of the file's bins": np.isnan(sample.length_cm or 0).any(),
    }
    return next((reason for reason, holds in reasons.items() if holds), "")


def _in_usual_bins(samples: list[Sample], omissions: Omissions) -> list[Sample]:
    """The ages at length in each fleet's most used size of length bin. A model takes one."""
    fish = defaultdict[int, Counter[tuple[float, float]]](Counter)
    for sample in samples:
        fish[sample.fleet][_length_bin(sample)] += math.ceil(sample.size)
    kept = []
    for sample in samples:
        if _length_bin(sample) == fish[sample.fleet].most_common(1)[0][0]:
            kept.append(sample)
        else:
            omissions.add(AGES_AT_LENGTH, "in other length bins than most of their fleet's", sample)
    return kept


def usable(
    data: DataFile, kind: str, omissions: Omissions, refusal: Callable[[Sample], str] = lambda _: ""
) -> list[Sample]:
    """The samples of one kind that can be used. `refusal` gives a model's reason to drop one."""
    samples = []
    for sample in data.lengths if kind == LENGTHS else data.ages:
        if (sample.length_cm is not None) != (kind == AGES_AT_LENGTH):
            continue
        if reason := _unfit_sample(data, kind, sample) or refusal(sample):
            omissions.add(kind, reason, sample)
        else:
            samples.append(sample)
    discarding = {record.fleet for record in data.discards}
    whole = {sample.fleet for sample in samples if sample.partition == parser.WHOLE_CATCH}
    for name in (data.fleets[fleet].name for fleet in sorted(discarding & whole)):
        remark = f"Samples of {name} hold discards too, but are fitted as landings."
        omissions.remarks.append(remark)
    return _in_usual_bins(samples, omissions) if kind == AGES_AT_LENGTH else samples


def _width_markers(keys: list[RowKey], width_cm: dict[str, float]) -> Iterator[RowKey]:
    """Empty rows of ages at length, where the spacing of the others would overstate their width."""
    by_source = defaultdict[tuple[Any, ...], list[RowKey]](list)
    for key in sorted(keys):
        by_source[key[1:3]].append(key)
    for (fleet, sex), rows in by_source.items():
        if not np.isclose(np.diff(np.unique([row[3] for row in rows])), width_cm[fleet]).any():
            yield rows[0][0], fleet, sex, rows[0][3] + width_cm[fleet]


def sample_table(data: DataFile, kind: str, samples: list[Sample], pooled: bool) -> Sheet:
    """The samples by bin, at their input sizes. Seasons add up, as do `pooled` fleets and sexes."""
    bins = bins_of(data, kind)
    names = ["year"] if pooled else ["year", "fleet", "sex"]
    if kind == AGES_AT_LENGTH:
        names.append("length_cm")
    rows = defaultdict[RowKey, Floats](lambda: np.zeros(len(bins)))
    for sample in samples:
        for sex, counts in sample.counts().items():
            labels = () if pooled else (data.fleets[sample.fleet].name, sex or "unknown")
            lower_edge = sample.length_cm[:1] if sample.length_cm else ()
            rows[sample.year, *labels, *lower_edge] += np.add.reduceat(counts, np.arange(len(bins)))
    if kind == AGES_AT_LENGTH:
        width_cm = {data.fleets[sample.fleet].name: _length_bin(sample)[0] for sample in samples}
        rows |= dict.fromkeys(_width_markers(list(rows), width_cm), np.zeros(len(bins)))
    keys = sorted(rows)
    headings = bin_headings(bins, True, not np.allclose(np.diff(bins), bins[1] - bins[0]))
    columns = [*zip(*keys, strict=True), *np.array([rows[key] for key in keys]).T]
    return sheet_of_columns("", dict(zip(names + headings, columns, strict=True)))


def usual_ageing(data: DataFile, samples: Iterable[Sample]) -> dict[str, list[float]]:
    """The "sd" and "bias" by true age that most fish were read with, where those are not nil."""
    fish = Counter[int]()
    for sample in samples:
        fish[sample.ageing] += math.ceil(sample.size)
    if not fish or np.isnan(data.ageing_sd[usual := fish.most_common(1)[0][0]]).any():
        return {}
    tables = {"sd": data.ageing_sd[usual], "bias": data.ageing_bias[usual]}
    return {
        name: years.clip(-MAX_AGEING_SD, MAX_AGEING_SD).round(2).tolist()
        for name, years in tables.items()
        if abs(years).max() > EXACT_AGEING
    }
