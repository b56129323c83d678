"""Length and age samples, checked against the fishery and put into the model's bins."""

from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.core.wording import listed
from sra_desktop.datafile.dated import month_name
from sra_desktop.datafile.dated_samples import read_dated_counts
from sra_desktop.datafile.samples import MOST_BINS, Counts
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.river.observations import Samples
from sra_desktop.models.river.records import Calendar
from sra_desktop.models.river.settings import RiverSettings

MEASURES = {"length": "length_cm", "age": "age"}
MOST_ILLEGAL = 0.25  # of the fish measured


@dataclass(frozen=True, eq=False)
class Sampled:
    """`samples` counts its months in steps, until `from_step` sets them against the model's."""

    samples: Samples
    monthly: bool

    def from_step(self, start: int) -> Samples:
        return replace(
            self.samples, first=self.samples.first - start, last=self.samples.last - start
        )


def _length_bins(
    counts: Counts, settings: RiverSettings, sheet: Sheet, notices: list[str]
) -> Counts:
    """Empty bins that a table leaves out are put back, and those outside the legal slot go."""
    low = max(settings.fishery.legal_min_cm, settings.growth.smallest_cm)
    high = min(settings.fishery.legal_max_cm, settings.growth.linf_cm)
    bins, count = counts.bin, counts.count
    width = np.diff(bins).min(initial=high - low)
    places = (bins - bins[0]) / width
    if places[-1] < 10 * MOST_BINS and np.allclose(places, places.round()):
        count = np.zeros((len(count), round(places[-1]) + 1))
        count[:, places.round().astype(int)] = counts.count
        bins = bins[0] + width * np.arange(count.shape[1])
    legal = (np.append(bins[1:], bins[-1] + width) > low) & (bins <= high)
    outside = count[:, ~legal].sum()
    if outside > MOST_ILLEGAL * count.sum():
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


def _spans(counts: Counts, monthly: bool, calendar: Calendar) -> tuple[Integers, Integers]:
    first = counts.year if monthly else np.array([calendar.start_of(y) for y in counts.year])
    return first, first + (0 if monthly else 11)


def read_samples(
    kind: str, sheet: Sheet, settings: RiverSettings, step: Integers, notices: list[str]
) -> Sampled:
    """`step` is the months of the catches."""
    counts, monthly = read_dated_counts(sheet, MEASURES[kind])
    notices += counts.notices
    if kind == "age":
        counts = _age_bins(counts, settings, notices)
    else:
        counts = _length_bins(counts, settings, sheet, notices)
    if len(counts.bin) < 2:
        raise sheet.error(
            f"all the fish are of one {kind}", "Give more of the sample, or remove it."
        )
    first, last = _spans(counts, monthly, Calendar(settings.fishery.year_starts_month - 1))
    inside, fish = (last >= step[0]) & (first <= step[-1]), counts.count.sum(axis=1)
    used = inside & (fish > 0)
    if not used.any():
        span = f"{month_name(int(step[0]))} to {month_name(int(step[-1]))}"
        raise sheet.error(
            f"no fish were sampled from {span}", "Check the dates against the catches'."
        )
    if not inside.all():
        names = listed(map(month_name if monthly else str, counts.year[~inside].tolist()))
        notices.append(f"These {kind} samples are outside the catches' dates, and unused: {names}.")
    if not monthly and settings.fishery.year_starts_month > 1:
        notices.append(f"The {kind} samples have no months, so their years are fishing years.")
    if (fish[used] < 1.5).all() or (
        np.allclose(fish[used], 100, atol=0.5) and (counts.count % 1).any()
    ):
        notices.append(
            f"The {kind} samples look like shares. Give counts of fish, which weigh them."
        )
    shares = counts.count[used] / fish[used, None]
    size = np.minimum(fish[used], settings.samples.most_fish)
    return Sampled(
        Samples(
            first[used].clip(step[0]), last[used].clip(None, step[-1]), counts.bin, shares, size
        ),
        monthly,
    )
