"""Age and length samples as counts by year and bin, from fish, shares, or long or wide tables."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

import numpy as np

from sra_desktop.core.inputs import Sheet
from sra_desktop.datafile import columns, dates, writer
from sra_desktop.datafile.columns import filled_rows, numbers, position_of, years
from sra_desktop.datafile.numbers import to_number
from sra_desktop.datafile.vocabulary import words
from sra_desktop.engine.arrays import Floats, Integers

_PREFIXES = {"age": "ages?|a", "length_cm": "length|len|l"}
_BIN_UNITS = {"age": "years?|yrs?|y", "length_cm": "cm|mm"}
_ONWARD = r"\+|plus|p|\+? ?(?:and|or|&) ?(?:over|older|above|more|longer|larger|greater|up)"
_LABELS = {
    measure: re.compile(
        rf"(?:{prefix})?[ _.]?(?P<before>>=|=>|≥|>|over|\+)? ?(?P<low>\d+(?:\.\d+)?)"
        rf"(?: ?(?:-|–|to) ?(?P<high>\d+(?:\.\d+)?))?[ _]?(?P<after>{_ONWARD})?"
        rf"[ _]?\(?(?P<unit>{_BIN_UNITS[measure]})?\)?[ _]?(?P<last>{_ONWARD})?"
    )
    for measure, prefix in _PREFIXES.items()
}
_UNNUMBERED = re.compile(r"(?:age)?[ _]?(?:\+|plus)[ _-]?(?:gp|grp|group)?|older")

ROUNDING = 0.03  # how far rounded shares may add up from their whole
# Without spaces or capitals, the most telling first. The last ones may only be a row's sum.
_SIZES = (
    *("neff", "effn", "ess", "effectiven", "effectivesize", "effectivesamplesize", "inputn"),
    *("inputsamplesize", "nsamp", "nsamps", "nsamples", "nsample", "samplesize", "samplesizen"),
    *("samplen", "nfish", "naged", "nmeasured", "numberaged", "numbermeasured", "numberoffish"),
    *("noaged", "nomeasured", "nooffish", "fishaged", "fishmeasured", "numbersampled"),
    *("nsampled", "samples", "sampled", "fish"),
)
_SUMS = ("n", "no", "number", "count", "totaln", "ntotal", "totalfish", "total")
_SHARES = {"share", "proportion", "prop", "fraction", "percent", "percentage", "pct", "relative"}
_SAMPLE_LABELS = {"date", "month", "season", "quarter", "fleet", "gear", "region", "area", "sector"}

Name = TypeVar("Name", int, str)  # a column's place, or a cell's text
MAX_BINS, BINS_FOR_SINGLE_FISH = 300, 40
COUNT_HEADINGS = ("count", "counts", "n", "number", "frequency", "freq")
_HEADINGS = {"age": ("age", "age_years"), "length_cm": ("length_cm", "length")}

TAIL_AGES, MIN_FISH, OLDEST = 10, 5, 1000
THIN = 0.1  # of all the fish: an age that holds fewer is in the tail
_SURVIVAL = np.linspace(0.02, 0.995, 196)[:, None]


@dataclass(frozen=True)
class BinLabel:
    low: float  # an age, or a lower edge in cm
    high: float = math.nan  # if it names a range
    is_plus: bool = False  # it also holds every older or longer fish


def bin_label(text: str, measure: str) -> BinLabel | None:
    """The "age" or "length_cm" bin that the text names. A bare plus group has a `low` of NaN."""
    if measure == "age" and _UNNUMBERED.fullmatch(text.lower()):
        return BinLabel(math.nan, is_plus=True)
    if not (match := _LABELS[measure].fullmatch(text.lower())):
        return None
    low, high = float(match["low"]), float(match["high"] or "nan")
    is_plus = bool(match["before"] or match["after"] or match["last"])
    if measure == "age":
        if low % 1 or match["high"]:
            return None
        return BinLabel(low + (match["before"] in (">", "over")), is_plus=is_plus)
    per_cm = 10 if match["unit"] == "mm" else 1
    return BinLabel(low / per_cm, high / per_cm, is_plus)


def share_position(sheet: Sheet) -> int | None:
    """The column of a long table that is headed as shares."""
    for i, heading in enumerate(sheet.header):
        if "%" in heading or _SHARES & {word.removesuffix("s") for word in words(heading)}:
            return i
    return None


def is_size(heading: str) -> bool:
    """Whether it heads the number of fish in each sample."""
    return "".join(words(heading)) in _SIZES + _SUMS


def tells_samples_apart(heading: str) -> bool:
    return not (_SAMPLE_LABELS | {"sex", "length"}).isdisjoint(words(heading))


def _groupings(sheet: Sheet, measure: str, wide: bool) -> Iterator[Integers]:
    """Each row's sample, in ever finer senses: shares may run across sexes, or within each."""
    labels = [i for i, h in enumerate(sheet.header) if dates.is_year_heading(h)]
    labels += columns.headed_with(sheet, _SAMPLE_LABELS)
    for word in ("", "sex", "length") if measure == "age" else ("", "sex"):
        labels += columns.headed_with(sheet, [word])
        yield np.array(columns.group_numbers(sheet, labels))
    if wide:
        yield np.arange(len(filled_rows(sheet)))


def whole_of(totals: Floats) -> int | None:
    """1 or 100, if that is what every sample with any fish adds up to."""
    filled = totals[totals > 0]
    near = (whole for whole in (1, 100) if np.allclose(filled, whole, rtol=ROUNDING))
    return next(near, None) if len(filled) else None


def _totals(groupings: list[Integers], amount: Floats, size: Floats, raised: bool) -> Floats | None:
    """The total of each row's sample; None if the amounts are fish as they stand.

    `raised` amounts are on no scale of their own, as when they are weighted by the catch.
    """
    fitting = []
    for sample in groupings:
        stated = np.full(sample.max() + 1, np.nan)
        np.fmax.at(stated, sample, size)
        if ((size == stated[sample]) | np.isnan(size)).all():
            fitting.append((np.bincount(sample, amount).astype(float)[sample], stated[sample]))
    shared = [pair for pair in fitting if whole_of(pair[0])]
    if not shared and not (raised and fitting):
        return None
    totals, size[:] = (shared or fitting)[0]
    return None if np.allclose(totals, size, rtol=1e-3) else totals


def scaled_to_sizes(sheet: Sheet, measure: str, amounts: Sequence[int]) -> Sheet | None:
    """The table with shares scaled to the sample sizes beside them; None if it has no such pair.

    `amounts` are the columns that hold the shares: one in a long table, and many in a wide one.
    """
    names = {"".join(words(h)): i for i, h in enumerate(sheet.header) if i not in amounts}
    if (position := next((names[name] for name in _SIZES + _SUMS if name in names), None)) is None:
        return None
    heading, rows = sheet.header[position], filled_rows(sheet)
    try:
        size = numbers(sheet, position).copy()
    except ValueError:  # a column of words under such a heading is no sample size
        return None
    cells = np.array([numbers(sheet, i) for i in amounts])
    amount, wide = np.nansum(cells, axis=0), len(amounts) > 1
    raised = "".join(words(heading)) in _SIZES and bool((cells % 1 > 0).any())
    totals = _totals(list(_groupings(sheet, measure, wide)), amount, size, raised)
    if totals is None or (cells < 0).any():
        return None
    if (unsized := ~(size >= 0) & (amount > 0)).any():
        problem = f"this sample is given as shares, but its {heading} is missing or negative"
        raise sheet.error(problem, "Give the number of fish in it.", rows[int(unsized.argmax())])
    cells *= np.divide(size, totals, out=np.zeros(len(size)), where=amount > 0)
    by_column = [list(sheet.column(i)) for i in range(len(sheet.header))]
    for i, values in zip(amounts, cells.tolist(), strict=True):
        for row, value in zip(rows, values, strict=True):
            by_column[i][row] = repr(value)
    header = [h if wide or i not in amounts else "count" for i, h in enumerate(sheet.header)]
    del header[position], by_column[position]
    notice = f"The samples are shares, so each is scaled to its {heading}."
    rewritten = tuple(zip(*by_column, strict=True))
    return columns.noted(replace(sheet, header=tuple(header), rows=rewritten), notice)


@dataclass(frozen=True, eq=False)
class Counts:
    year: Integers
    bin: Floats  # ages, or the lower edges of lengths in cm
    count: Floats  # (years, bins)
    notices: tuple[str, ...]
    has_plus_group: bool = False  # the last bin is marked as holding all older or longer fish
    has_every_bin: bool = False  # they are named as ranges that meet, so a wide one is no gap

    @property
    def shares_of(self) -> int | None:
        """1 or 100, if these are shares that add up to it, and not fish."""
        return whole_of(self.count.sum(axis=1)) if (self.count % 1).any() else None


@dataclass(frozen=True, eq=False)
class _Entries:
    """A table's cells, before those of one year and bin are added up."""

    year: Integers
    bin: Floats
    count: Floats
    is_plus: Floats  # 1 or 0
    labels: Sequence[BinLabel] = ()


def _amounts(sheet: Sheet, position: int, whole: bool = False) -> Floats:
    values = numbers(sheet, position)
    kind = "whole number" if whole else "number"
    bad = (values < 0) | (whole and values % 1 > 0)
    problem = f"{sheet.header[position]} is not a {kind} of zero or more"
    columns.refuse(sheet, bad, problem, "Correct it, or remove the row.")
    return values


def _numbered(labels: dict[Name, BinLabel], oldest: float = -1) -> dict[Name, BinLabel]:
    """The labels, with any plus group that has no number put after the oldest age that has."""
    after = max([oldest, *(label.low for label in labels.values() if label.low >= 0)]) + 1
    return {k: v if v.low >= 0 else replace(v, low=after) for k, v in labels.items()}


def _bin_columns(sheet: Sheet, measure: str) -> dict[int, BinLabel]:
    labels = ((i, bin_label(heading, measure)) for i, heading in enumerate(sheet.header))
    return _numbered({i: label for i, label in labels if label})


def _wide(sheet: Sheet, measure: str) -> _Entries:
    """The entries of a table with a column for each bin. An empty cell is no fish."""
    bins = _bin_columns(sheet, measure)
    if len(bins) < 2:
        cure = f"Head the columns year, {measure} and count, or give a column for each bin."
        raise sheet.error(f"no column is headed {measure}", cure)
    for i, heading in enumerate(sheet.header):
        if i not in bins and any(map(str.isdigit, heading)):
            cure = "Head it with its lower edge."
            raise sheet.error(f"{heading} is not a bin that can be read", cure)
    counts = np.nan_to_num([_amounts(sheet, position) for position in bins])
    low, is_plus = np.repeat([(b.low, b.is_plus) for b in bins.values()], counts.shape[1], 0).T
    year = np.tile(years(sheet), len(bins))
    return _Entries(year, low, counts.ravel(), is_plus, tuple(bins.values()))


def binned_lengths(length_cm: Floats) -> tuple[Floats, int]:
    """The lower edge of each single fish's bin, and the bins' width in whole cm."""
    width = max(1, math.ceil((np.nanmax(length_cm) - np.nanmin(length_cm)) / BINS_FOR_SINGLE_FISH))
    return np.asarray(np.floor(length_cm / width) * width), width


def measure_position(sheet: Sheet, measure: str) -> tuple[int | None, bool]:
    """The column of a long table's ages or lengths, and whether it is in mm."""
    position = position_of(sheet, *_HEADINGS[measure])
    if position is not None or measure == "age":
        return position, False
    return position_of(sheet, "length_mm"), True


def _measures(sheet: Sheet, position: int, measure: str) -> tuple[Floats, Floats, list[BinLabel]]:
    """A column's ages or lengths, whether each is a plus group, and its labels, such as 6+."""
    cells = sheet.column(position)
    plain = {cell: to_number(cell) for cell in set(cells)}
    named = {cell: bin_label(cell, measure) for cell, value in plain.items() if value is None}
    oldest = max((value for value in plain.values() if value and value > 0), default=0)
    labels = _numbered({cell: label for cell, label in named.items() if label}, oldest)
    if not labels:
        values = _amounts(sheet, position, whole=measure == "age")
        return values, np.zeros(len(values)), []
    rows, edges = filled_rows(sheet), {cell: repr(label.low) for cell, label in labels.items()}
    as_edges = tuple((edges.get(cells[row], cells[row]), "filled") for row in rows)
    alone = replace(sheet.part(rows), header=(sheet.header[position], "row"), rows=as_edges)
    is_plus = [cells[row] in labels and labels[cells[row]].is_plus for row in rows]
    return _amounts(alone, 0, measure == "age"), np.array(is_plus, float), list(labels.values())


def _count_position(sheet: Sheet) -> int | None:
    counted = position_of(sheet, *COUNT_HEADINGS)
    return share_position(sheet) if counted is None else counted


def lists_single_fish(sheet: Sheet) -> bool:
    return _count_position(sheet) is None and position_of(sheet, *_HEADINGS["age"]) is not None


def _long(sheet: Sheet, measure: str, notices: list[str]) -> _Entries | None:
    position, in_mm = measure_position(sheet, measure)
    if position is None:
        return None
    values, is_plus, labels = _measures(sheet, position, measure)
    if in_mm and not any(cell.lower().endswith("mm") for cell in set(sheet.column(position))):
        values, labels = values / 10, [BinLabel(b.low / 10, b.high / 10) for b in labels]
        notices.append("Lengths are converted from mm to cm.")
    if (counted := _count_position(sheet)) is not None:
        return _Entries(years(sheet), values, _amounts(sheet, counted), is_plus, labels)
    notices.append("With no count column, each row of the samples is one fish.")
    if measure != "age" and not np.isnan(values).all():
        values, width = binned_lengths(values)
        notices.append(f"Their lengths are grouped into bins of {width} cm.")
    return _Entries(years(sheet), values, np.ones(len(values)), is_plus)


def in_fish(sheet: Sheet, measure: str) -> Sheet:
    """The table with any shares scaled to the sample sizes that it gives."""
    if measure_position(sheet, measure)[0] is None:
        choices = [list(_bin_columns(sheet, measure))]
    else:
        amounts = share_position(sheet), position_of(sheet, *COUNT_HEADINGS)
        choices = [[position] for position in amounts if position is not None]
    scaled = (scaled_to_sizes(sheet, measure, choice) for choice in choices if choice)
    return next(filter(None, scaled), sheet)


def _without_subtotals(entries: _Entries, notices: list[str]) -> _Entries:
    """The entries less any such as 3+ that is only the sum of the ages beside it."""
    count, is_plus = entries.count.copy(), entries.is_plus > 0
    for low in np.unique(entries.bin[is_plus])[::-1]:
        in_group = is_plus & (entries.bin == low)
        spanned = np.nansum(count[(entries.bin >= low) & ~in_group])
        if spanned and math.isclose(np.nansum(count[in_group]), spanned, rel_tol=ROUNDING / 3):
            notices.append(f"{low:g}+ is the sum of other bins, and is left out of the samples.")
            count[in_group], is_plus[in_group] = 0, False
    return replace(entries, count=count, is_plus=is_plus.astype(float))


def _bins_meet(labels: Sequence[BinLabel], bins: Floats) -> bool:
    """Whether each range meets the next bin, as both 30-34 and 30-35 meet 35."""
    high = {label.low: label.high for label in labels}
    pairs = itertools.pairwise(bins.tolist())
    return bool(labels) and all(high.get(low, math.nan) + 1 >= above for low, above in pairs)


def read_counts(sheet: Sheet, measure: str) -> Counts:
    """The counts of "age" or "length_cm" in a sheet that a `SampleTable` has read.

    Rows of one year and bin add up. Where samples have different plus groups, all are pooled from
    the lowest.
    """
    sheet = in_fish(sheet, measure)
    notices = [*sheet.notices, *columns.year_notices(sheet)]
    entries = _without_subtotals(_long(sheet, measure, notices) or _wide(sheet, measure), notices)
    plus = float(entries.bin[entries.is_plus > 0].min(initial=np.inf))
    if (entries.count[entries.bin > plus] > 0).any():
        notices.append(f"Some samples end at {plus:g}+, so all are pooled from there.")
    year, values, count = entries.year, np.minimum(entries.bin, plus), entries.count
    known = ~np.isnan(values + count)
    if not known.any():
        raise sheet.error(f"no row has both its {measure} and its count", "Fill them in.")
    if lacking := np.count_nonzero(~known):
        notices.append(f"{lacking:,} rows of the samples lack a value, and are left out.")
    sampled, by_year = np.unique(year[known], return_inverse=True)
    bins, by_bin = np.unique(values[known], return_inverse=True)
    if len(bins) > MAX_BINS:
        problem = f"there are {len(bins)} different values of {measure}, over {MAX_BINS}"
        raise sheet.error(problem, "Group them into wider bins.")
    table = np.zeros((len(sampled), len(bins)))
    np.add.at(table, (by_year, by_bin), count[known])
    marked, meet = bool(bins[-1] == plus), _bins_meet(entries.labels, bins)
    return Counts(sampled, bins, table, tuple(notices), marked, meet)


def bin_headings(bins: Floats, ends_in_plus: bool, as_ranges: bool = False) -> list[str]:
    """The bins' headings: their lower edges, or ranges, which tell a wide bin from a gap."""
    headings = [f"{low:g}" for low in bins]
    if as_ranges:
        headings[:-1] = [f"{low:g}-{high:g}" for low, high in itertools.pairwise(bins)]
    if ends_in_plus:
        headings[-1] += "+"
    return headings


def sheet_of_counts(name: str, counts: Counts) -> Sheet:
    """A row for each year, and a column for each bin."""
    headings = bin_headings(counts.bin, counts.has_plus_group, counts.has_every_bin)
    by_bin = dict(zip(headings, counts.count.T, strict=True))
    return writer.sheet_of_columns(name, {"year": counts.year} | by_bin)


def _support(tail: Floats) -> tuple[float, float]:
    """How much better a catch curve fits these ages if the last holds all older fish.

    These are log likelihood ratios: over no older fish having been caught, and over the table
    leaving them out.
    """
    exact = (1 - _SURVIVAL) * _SURVIVAL ** np.arange(len(tail))
    pooled = np.c_[exact[:, :-1], _SURVIVAL ** (len(tail) - 1)]
    cut_off = exact / exact.sum(axis=1, keepdims=True)
    as_pooled, as_exact, as_cut_off = ((np.log(p) @ tail).max() for p in (pooled, exact, cut_off))
    return as_pooled - as_exact, as_pooled - as_cut_off


def last_age_is_pooled(counts: Counts) -> Literal["yes", "perhaps", "no"]:
    """Whether the last age is a plus group: fish pile up there after the counts have thinned."""
    age = counts.bin.clip(0, OLDEST).astype(int)
    fish = np.bincount(age, counts.count.sum(axis=0)).astype(float)
    if len(fish) < 3 or fish[-1] < MIN_FISH:
        return "no"
    tail = fish[int(fish[:-1].argmax()) :][-TAIL_AGES:]
    over_exact, over_cut_off = _support(tail)
    if len(tail) < 3 or over_exact < np.log(100):
        return "no"
    if len(tail) > 3 and fish[-2] < THIN * fish.sum():
        return "yes" if over_cut_off > 1 or fish[-1] > fish[-2] else "no"
    # Nearer to the commonest age, they might also be a strong year class.
    return "perhaps" if over_cut_off > 1 else "no"
