"""The length and age samples of a Stock Synthesis data file, as tables of counts.

Each sample is scaled to its input sample size.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.sample_tables import bin_headings
from sra_desktop.datafile.stock_synthesis.omissions import (
    EXACT_AGEING,
    NOT_FITTED,
    POOLED_YEARS,
    Omissions,
)
from sra_desktop.datafile.stock_synthesis.records import DISCARDED, DataFile, Sample
from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.engine.arrays import Floats

LENGTHS, AGES, AGES_AT_LENGTH = "length samples", "age samples", "ages at length"
MAX_AGEING_SD = 50.0


def bins_of(data: DataFile, kind: str) -> Floats:
    """The bins of this kind of sample. Ages are pooled from the first that is wider than a year."""
    if kind == LENGTHS:
        return data.length_bins
    wide = np.flatnonzero(np.diff(data.age_bins) != 1)
    return data.age_bins[: wide[0] + 1] if len(wide) else data.age_bins


def _spans_length_bins(data: DataFile, sample: Sample) -> bool:
    low, high = sample.length_cm or (0, 0)
    return bool(((data.length_bins > low) & (data.length_bins <= high)).any())


def _unfit(data: DataFile, kind: str, sample: Sample) -> str:
    reasons = {
        NOT_FITTED: not sample.fitted,
        "of discards": sample.partition == DISCARDED,
        POOLED_YEARS: sample.month < 0,
        "that are empty": not (sample.size and any(map(np.any, sample.by_sex.values()))),
        "in bins that are too wide": len(bins_of(data, kind)) < 2,
        "that span several length bins": _spans_length_bins(data, sample),
    }
    return next((reason for reason, holds in reasons.items() if holds), "")


def usable(
    data: DataFile, kind: str, omissions: Omissions, refusal: Callable[[Sample], str] = lambda _: ""
) -> list[Sample]:
    """The samples of one kind that can be used. `refusal` gives a model's reason to drop one."""
    samples = []
    for sample in data.lengths if kind == LENGTHS else data.ages:
        if (sample.length_cm is not None) != (kind == AGES_AT_LENGTH):
            continue
        if reason := _unfit(data, kind, sample) or refusal(sample):
            omissions.add(kind, reason, sample)
        else:
            samples.append(sample)
    return samples


def sample_table(data: DataFile, kind: str, samples: Iterable[Sample], pooled: bool) -> Sheet:
    """The samples with a column for each bin. Seasons add up, as do `pooled` fleets and sexes."""
    bins = bins_of(data, kind)
    names = ["year"] if pooled else ["year", "fleet", "sex"]
    if kind == AGES_AT_LENGTH:
        names.append("length_cm")
    rows = defaultdict[tuple[float | str, ...], Floats](lambda: np.zeros(len(bins)))
    for sample in samples:
        for sex, counts in sample.counts().items():
            labels = () if pooled else (data.fleets[sample.fleet].name, sex or "unknown")
            lower_edge = sample.length_cm[:1] if sample.length_cm else ()
            key: tuple[float | str, ...] = (sample.year, *labels, *lower_edge)
            rows[key] += np.add.reduceat(counts, np.arange(len(bins)))
    keys = sorted(rows)
    headings = bin_headings(bins, True, not np.allclose(np.diff(bins), bins[1] - bins[0]))
    columns = [*zip(*keys, strict=True), *np.array([rows[key] for key in keys]).T]
    return sheet_of_columns("", dict(zip(names + headings, columns, strict=True)))


def usual_ageing_sd(data: DataFile, samples: Iterable[Sample]) -> list[float]:
    """The SD by true age of the ageing error that most fish were read with; none if it is nil."""
    fish = Counter[int]()
    for sample in samples:
        fish[sample.ageing] += math.ceil(sample.size)
    usual = next((row for row, _ in fish.most_common() if 0 <= row < len(data.ageing_sd)), None)
    if usual is None or data.ageing_sd[usual].min() < 0:
        return []
    sd = np.minimum(data.ageing_sd[usual], MAX_AGEING_SD).round(2)
    return list(sd.tolist()) if sd.max() > EXACT_AGEING else []
