"""Length and age samples, checked against the fishery and put into the model's bins."""

from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.dated import month_name
from sra_desktop.datafile.sample_columns import SampleTable, read_dated_counts
from sra_desktop.datafile.samples import MAX_BINS, Counts
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.river.fit import Samples
from sra_desktop.models.river.records import Calendar
from sra_desktop.models.river.settings import RiverSettings
from sra_desktop.util.formatting import listed

MEASURES = {"length": "length_cm", "age": "age"}
SAMPLE_TABLES = {
    kind: SampleTable(f"{kind}_file", (measure,), ("month", "date", "year month", "date time"))
    for kind, measure in MEASURES.items()
}
MAX_ILLEGAL = 0.25  # of the fish measured


@dataclass(frozen=True, eq=False)
class Sampled:
    """One kind of samples, dated in steps until `from_step` dates them by the model's months."""

    samples: Samples
    monthly: bool

    def from_step(self, start: int) -> Samples:
        samples = self.samples
        return replace(samples, first=samples.first - start, last=samples.last - start)


def _length_bins(
    counts: Counts, settings: RiverSettings, sheet: Sheet, notices: list[str]
) -> Counts:
    """The counts in the legal length bins, with any empty bins that the table skips put back."""
    low = max(settings.fishery.legal_min_cm, settings.growth.smallest_cm)
    high = min(settings.fishery.legal_max_cm, settings.growth.linf_cm)
    bins, count = counts.bin, counts.count
    width = np.diff(bins).min(initial=high - low)
    places = (bins - bins[0]) / width
    regular = places[-1] < 10 * MAX_BINS and np.allclose(places, places.round())
    if regular and not counts.has_every_bin:
        count = np.zeros((len(count), round(places[-1]) + 1))
        count[:, places.round().astype(int)] = counts.count
        bins = bins[0] + width * np.arange(count.shape[1])
    legal = (np.append(bins[1:], bins[-1] + width) > low) & (bins <= high)
    outside = count[:, ~legal].sum()
    if outside > MAX_ILLEGAL * count.sum():
        problem = f"{outside / count.sum():.0%} of these fish are outside {low:g} to {high:g} cm"
        cure = "Give landed fish in cm, and check fishery.legal_min_cm and fishery.legal_max_cm."
        raise sheet.error(problem, cure)
    if outside:
        notices.append(f"{outside:,.0f} measured fish are not of legal length, and are not fitted.")
    bins, count = bins[legal], count[:, legal]
    if len(bins) > 1 and bins[-1] == high:  # fish of exactly the largest legal length
        bins, count = bins[:-1], np.add.reduceat(count, np.arange(len(bins) - 1), axis=1)
    return replace(counts, bin=bins, count=count)


def _age_bins(counts: Counts, settings: RiverSettings, notices: list[str]) -> Counts:
    oldest = settings.samples.oldest_age
    if counts.bin[-1] > oldest:
        notices.append(f"Fish older than {oldest} are pooled with that age.")
    age = counts.bin.clip(1, oldest)
    bins: Floats = np.arange(age[0], age[-1] + 1)
    return replace(counts, bin=bins, count=counts.count @ (age[:, None] == bins))


def _first_months(counts: Counts, monthly: bool, calendar: Calendar) -> Integers:
    return counts.year if monthly else np.array([calendar.start_of(y) for y in counts.year])


def _within(
    counts: Counts, first: Integers, monthly: bool, step: Integers, notices: list[str]
) -> Counts:
    """The samples within the catches' months, less any bins that only the others fill."""
    inside = (first + 11 * (not monthly) >= step[0]) & (first <= step[-1])
    if inside.all():
        return counts
    names = listed(month_name(t) if monthly else t for t in counts.year[~inside].tolist())
    notices.append(f"These samples are outside the catches' dates, and unused: {names}.")
    count = counts.count[inside]
    filled = count.any(axis=0)
    return replace(counts, year=counts.year[inside], bin=counts.bin[filled], count=count[:, filled])


def _check_sizes(kind: str, counts: Counts, sheet: Sheet, notices: list[str]) -> None:
    """Refuse or note shares with no sample size, which would each count as one fish."""
    cure = "Give counts of fish, or add a column headed sample_size."
    if counts.shares_of == 1:
        raise sheet.error(f"the {kind} samples are shares, with no number of fish", cure)
    if counts.shares_of or (counts.count.sum(axis=1) < 1.5).all():
        notices.append(f"The {kind} samples look like shares. {cure}")


def read_samples(
    kind: str, sheet: Sheet, settings: RiverSettings, step: Integers, notices: list[str]
) -> Sampled:
    """The length or age samples of a table. `step` is the months of the catches."""
    understood = SAMPLE_TABLES[kind].read(sheet, settings.reading)
    counts, monthly = read_dated_counts(understood, MEASURES[kind])
    calendar = Calendar(settings.fishery.year_starts_month - 1)
    notices += counts.notices
    counts = _within(counts, _first_months(counts, monthly, calendar), monthly, step, notices)
    if not counts.count.any():
        span = f"{month_name(int(step[0]))} to {month_name(int(step[-1]))}"
        raise sheet.error(f"no fish were sampled from {span}", "Check the dates of the samples.")
    _check_sizes(kind, counts, sheet, notices)
    if not monthly and calendar.first_month:
        notices.append(f"The {kind} samples have no months, so their years are fishing years.")
    if kind == "age":
        counts = _age_bins(counts, settings, notices)
    else:
        counts = _length_bins(counts, settings, sheet, notices)
    if len(counts.bin) < 2:
        raise sheet.error(f"all the fish are of one {kind}", "Give more of them, or no samples.")
    used = counts.count.any(axis=1)
    first, count = _first_months(counts, monthly, calendar)[used], counts.count[used]
    span_ends = first.clip(step[0]), (first + 11 * (not monthly)).clip(None, step[-1])
    size = np.minimum(count.sum(axis=1), settings.samples.most_fish)
    shares = count / count.sum(axis=1)[:, None]
    return Sampled(Samples(*span_ends, counts.bin, shares, size), monthly)
