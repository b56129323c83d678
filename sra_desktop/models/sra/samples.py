"""Age and length samples as the likelihood takes them, with limits on what they count for.

The SRA has one gear and fixed growth, so samples taken at face value swamp the indices' likelihood.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.core.inputs import Sheet
from sra_desktop.datafile.samples import MAX_BINS, Counts, last_age_is_pooled, read_counts
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.biology import share_longer_than
from sra_desktop.engine.sra.stock import Samples
from sra_desktop.models.sra.biology import Schedules, Selection
from sra_desktop.models.sra.settings import SampleSettings, SraSettings
from sra_desktop.models.yearly.settings import MAX_AGES
from sra_desktop.models.yearly.tables import AGE_TABLE, LENGTH_TABLE
from sra_desktop.util.errors import InputError, Key, Question
from sra_desktop.util.formatting import listed

MAX_PLAUSIBLE_SIZE = 200  # independent fish in one year's sample
SAMPLE_TABLES = {"age": AGE_TABLE, "length_cm": LENGTH_TABLE}


@dataclass(frozen=True, eq=False)
class Composition:
    """One year's sample."""

    measure: str  # "age" or "length_cm"
    place: int  # years from the first
    bin: Floats
    count: Floats
    weight: float
    key: Floats  # (bins, ages): the share of each age that is kept and falls in each bin

    @property
    def effective_fish(self) -> float:
        """The number of independent fish that it counts for."""
        return self.weight * float(self.count.sum())


def _plus_age(counts: Counts, sheet: Sheet, settings: SraSettings, notices: list[str]) -> int:
    """The age from which the samples' fish are pooled; past any model's if they are not."""
    last, given = int(counts.bin[-1]), settings.samples.last_age
    if counts.has_plus_group or given != "automatic":
        return last if counts.has_plus_group or given == "plus_group" else MAX_AGES
    pooled = last_age_is_pooled(counts)
    if pooled == "perhaps":
        problem = f"more fish are aged {last} than the ages before it suggest, and none is older"
        question = f"Does {last} stand for {last} and older?"
        key, choices = ("samples", "last_age"), ("plus_group", "exact")
        raise Question.asking(problem, question, key, choices).within(sheet.name)
    if pooled == "yes":
        notices.append(
            f"Fish pile up at {last}, the last age in the samples, so it is fitted as {last} and "
            'older. If it is not a plus group, set samples.last_age to "exact".'
        )
    return last if pooled == "yes" else MAX_AGES


def _age_bins(
    counts: Counts, count: Floats, selection: Selection, youngest: int, plus: int
) -> tuple[Floats, Floats, Floats]:
    """The bins, their counts and their key from age."""
    age = np.arange(1.0, len(selection.kept) + 1)
    last = min(plus, len(age))  # the model's plus group, or the samples' if that is younger
    bins = age[youngest - 1 : last]
    key = (bins[:, None] == np.minimum(age, last)) * selection.kept
    return bins, (bins[:, None] == np.minimum(counts.bin, last)) @ count, key


def _length_edges(counts: Counts, sheet: Sheet) -> Floats:
    """The bins' lower edges, with any empty bins that the table skips."""
    if len(counts.bin) < 2:
        raise sheet.error("there is only one length bin", "Give at least two.")
    steps = (counts.bin - counts.bin[0]) / np.diff(counts.bin).min()
    regular = np.allclose(steps, np.rint(steps), atol=1e-3) and steps[-1] < MAX_BINS
    if regular and not counts.has_every_bin:
        return np.interp(np.arange(round(steps[-1]) + 1), np.rint(steps), counts.bin)
    return counts.bin


def _length_bins(
    edges: Floats, count: Floats, selection: Selection, by_age: Schedules, cv: float
) -> tuple[Floats, Floats, Floats]:
    """The bins, their counts and their key from age.

    Length at age is normal, cut at the legal length. The first and last bins are open-ended.
    """
    legal = selection.legal_length_cm or -np.inf
    cuts = np.maximum(np.concatenate([[-np.inf], edges[1:], [np.inf]]), legal)
    key = -np.diff(share_longer_than(cuts[:, None], by_age.length_cm, cv), axis=0)
    open_bins = cuts[1:] > legal
    return edges[open_bins], count[open_bins], (key * selection.caught)[open_bins]


def _refuse_impossible(sample: Composition, sheet: Sheet, year: int, pooled: bool) -> None:
    """Refuse a sample with too many fish that the gear never catches."""
    impossible = sample.count * (sample.key.max(axis=1) < 1e-9)
    # Pooled tails can take in many such fish, but not most of a sample.
    if impossible.sum() > (0.25 if pooled else 0.02) * sample.count.sum():
        where = listed(f"{value:g}" for value in sample.bin[impossible > 0])
        problem = f"in {year} the fish include {sample.measure} {where}, which are never caught"
        cure = "Check the unit against biology.growth_linf_cm, and the vulnerability settings."
        raise sheet.error(problem, cure)


def _check_shares(counts: Counts, sheet: Sheet, word: str, settings: SraSettings) -> list[str]:
    """Refuse or note samples given as shares, whose sample size only their weight can give."""
    if not (whole := counts.shares_of):
        return []
    name = f"{word}_weight"
    cure = f"Add a column headed sample_size, or set samples.{name}"
    if whole == 1 and name not in settings.samples.model_fields_set:
        problem = f"the {word} samples are shares, so each would count as one fish"
        cure += " to the number of fish that a sample is worth."
        raise InputError(problem, cure, sheet.name, key=("samples", name))
    fish = whole * getattr(settings.samples, name)
    look = f"The {word} samples look like shares of {whole}, and each counts as {fish:g} fish"
    return [f"{look}. {cure}, to change that."]


def _read(
    measure: str, sheet: Sheet, settings: SraSettings, years: Integers, by_age: Schedules
) -> tuple[list[Composition], list[str]]:
    counts, word = read_counts(sheet, measure), measure.removesuffix("_cm")
    weight = getattr(settings.samples, f"{word}_weight")
    notices = [*counts.notices, *_check_shares(counts, sheet, word, settings)]
    edges = counts.bin if measure == "age" else _length_edges(counts, sheet)
    plus = MAX_AGES
    if measure == "age" and counts.bin[-1] < len(by_age.age):
        plus = _plus_age(counts, sheet, settings, notices)
    samples, skipped, dropped = [], [], 0.0
    for year, count in zip(counts.year, counts.count, strict=True):
        if year not in years:
            skipped.append(year)
            continue
        selection = by_age.selection_in(year)
        if measure == "age":
            bins, kept, key = _age_bins(counts, count, selection, settings.samples.min_age, plus)
        else:
            filled = np.bincount(np.searchsorted(edges, counts.bin), count, len(edges))
            cv = settings.biology.length_cv
            bins, kept, key = _length_bins(edges, filled.astype(float), selection, by_age, cv)
        dropped += count.sum() - kept.sum()
        if kept.sum() > 0:
            samples.append(Composition(measure, int(year - years[0]), bins, kept, weight, key))
            _refuse_impossible(samples[-1], sheet, year, bool(settings.samples.pooled_bins))
        else:
            skipped.append(year)
    if skipped:
        when = listed(skipped)
        notices.append(f"{word.title()} samples of {when} are empty or outside the history.")
    if dropped > 1e-6:
        why = "youngest age fitted" if measure == "age" else "legal length"
        notices.append(f"{dropped:,.0f} fish below the {why} are left out of the {word} samples.")
    effective_size = max((s.effective_fish for s in samples), default=0)
    if min(effective_size, settings.samples.most_fish or effective_size) > MAX_PLAUSIBLE_SIZE:
        notices.append(
            f"One {word} sample counts as {effective_size:,.0f} independent fish, which can make "
            f"the result look surer than it is. Consider lowering samples.{word}_weight."
        )
    return samples, notices


def _pooled_edges(samples: list[Composition], bins: int) -> Floats:
    """Lower edges, after the first, that part the years' mean distribution into equal shares."""
    edges, which = np.unique(np.hstack([s.bin for s in samples]), return_inverse=True)
    share = np.bincount(which, np.hstack([s.count / s.count.sum() for s in samples])) / len(samples)
    below = np.cumsum(share) - share
    inner = np.flatnonzero((below > 0) & (below < 1 - 1e-9))
    if not len(inner):
        return edges[1:]
    nearest = np.abs(below[inner, None] - np.arange(1, bins) / bins).argmin(axis=0)
    return np.asarray(edges[np.unique(inner[nearest])])


def _pooled(sample: Composition, edges: Floats) -> Composition:
    first = np.unique(np.searchsorted(edges, sample.bin, "right"), return_index=True)[1]
    count, key = np.add.reduceat(sample.count, first), np.add.reduceat(sample.key, first)
    return replace(sample, bin=sample.bin[first], count=count, key=key)


def _limited(samples: list[Composition], settings: SampleSettings) -> tuple[Composition, ...]:
    """The samples as they are fitted, still in order of year."""
    kept: list[Composition] = []
    for measure in dict.fromkeys(sample.measure for sample in samples):
        by_year = [sample for sample in samples if sample.measure == measure]
        by_year = by_year[-settings.last_years :] if settings.last_years else by_year
        if settings.pooled_bins:
            edges = _pooled_edges(by_year, settings.pooled_bins)
            by_year = [_pooled(sample, edges) for sample in by_year]
        kept += by_year
    if kept and (most := settings.most_fish):
        fish = np.bincount([s.place for s in kept], [s.effective_fish for s in kept]).tolist()
        kept = [replace(s, weight=s.weight * most / max(fish[s.place], most)) for s in kept]
    return tuple(sorted(kept, key=lambda sample: (sample.place, sample.measure)))


def read_compositions(
    settings: SraSettings, tables: Mapping[Key, Sheet], years: Integers, by_age: Schedules
) -> tuple[tuple[Composition, ...], list[str]]:
    """The samples as they are fitted, in order of year, and notices about them."""
    samples: list[Composition] = []
    notices: list[str] = []
    for measure, table in SAMPLE_TABLES.items():
        if getattr(settings.samples, table.name):
            sheet = table.read(tables["samples", table.name], settings.reading)
            of_measure, remarks = _read(measure, sheet, settings, years, by_age)
            samples += of_measure
            notices += remarks
    return _limited(sorted(samples, key=lambda sample: sample.place), settings.samples), notices


def pack_compositions(samples: tuple[Composition, ...], years: int, ages: int) -> Samples:
    """The samples as the kernel reads them: a row for each one's total, then one for each bin."""
    rows = (r for s in samples for r in (s.key.sum(axis=0), s.key))
    key = np.vstack([np.empty((0, ages)), *rows])
    count = np.hstack([[], *(r for s in samples for r in (-1, s.weight * s.count))])
    share = np.hstack([[], *(r for s in samples for r in (1, s.count / s.count.sum()))])
    place = np.repeat([s.place for s in samples], [len(s.bin) + 1 for s in samples])
    key[key < 1e-15] = 0
    first, last = (key > 0).argmax(axis=1), ages - 1 - (key[:, ::-1] > 0).argmax(axis=1)
    return Samples(np.searchsorted(place, np.arange(years + 1)), key, first, last, count, share)


def bin_rows(samples: tuple[Composition, ...]) -> list[tuple[Composition, slice]]:
    """Each sample, with the place of its bins among the packed rows."""
    ends = np.cumsum([len(sample.bin) + 1 for sample in samples])
    return [(s, slice(end - len(s.bin), end)) for s, end in zip(samples, ends, strict=True)]
