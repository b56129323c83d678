"""Length and age samples, on the model's bins and with ageing error, as groups and cells."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from sra_desktop.core.inputs import Sheet
from sra_desktop.datafile.sample_columns import FleetCounts, SampleTable, read_ages_at_length
from sra_desktop.datafile.samples import lists_single_fish
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.integrated import fit
from sra_desktop.engine.integrated.stock import AGES, AGES_AT_LENGTH, KIND, LENGTHS, Samples
from sra_desktop.models.integrated import biology
from sra_desktop.models.integrated.biology import ages_of, by_age, has_males, span_of, within
from sra_desktop.models.integrated.settings import IntegratedSettings, SampleSettings
from sra_desktop.models.yearly import tables as yearly
from sra_desktop.util.errors import InputError, Key, suggestion
from sra_desktop.util.formatting import listed

PER_CM = 1000  # lengths are whole hundredths of a millimetre, so that edges compare exactly
BINS_TO_OLD_LENGTH, MAX_BINS = 45, 400

KEY_FILE = ("samples", "age_length_key_file")
KEY_TABLE = SampleTable(KEY_FILE[1], ("length_cm", "age"), needs_year=False)
NEGLIGIBLE = 1e-5  # a chance of a misreading

_LABELS = ("fleet", "fleet name", "sex")
SAMPLE_TABLES = {
    LENGTHS: replace(yearly.LENGTH_TABLE, labels=_LABELS),
    AGES: replace(yearly.AGE_TABLE, labels=_LABELS),
    AGES_AT_LENGTH: replace(yearly.AGE_AT_LENGTH_TABLE, labels=_LABELS),
}
FIXED_WEIGHTS = ("length_weight", "age_weight", "effective_size")
KINDS = {LENGTHS: "lengths", AGES: "ages", AGES_AT_LENGTH: "ages at length"}
Span = tuple[int, int]  # of length bins: the first, and one past the last
# Kind, year, fleet, sex, and the span of bins that ages are of: to cells, and their counts.
Groups = dict[tuple[int, int, int, int, int, int], tuple[Integers, Floats]]


def _whole(length_cm: Floats | float) -> Integers:
    return np.asarray(np.round(np.asarray(length_cm) * PER_CM).astype(np.int64))


@dataclass(frozen=True, eq=False)
class Source:
    """The samples of one kind, fleet and sex."""

    kind: int
    fleet: int
    sex: int
    name: str
    sheet: Sheet
    parts: list[FleetCounts]  # one for each length, if they are ages at length

    @property
    def is_binned(self) -> bool:
        """Whether its lengths are the edges of bins."""
        at_length = self.kind == AGES_AT_LENGTH and not lists_single_fish(self.sheet)
        return self.kind == LENGTHS or at_length

    @functools.cached_property
    def edge_cm(self) -> Floats:
        """Its lengths, or the lower edges of its length bins, in order."""
        by_part = [p.counts.bin if self.kind == LENGTHS else [p.length_cm] for p in self.parts]
        return np.unique(np.concatenate(by_part))

    @property
    def step(self) -> int:
        """The widest spacing that every edge lies on; zero if there is one edge."""
        return int(np.gcd.reduce(np.diff(_whole(self.edge_cm))))


@dataclass(frozen=True)
class Grid:
    origin: int  # the first edge, at or below zero
    width: int
    count: int

    @property
    def edge_cm(self) -> Floats:
        return np.maximum(self.origin + self.width * np.arange(self.count + 1), 0) / PER_CM

    def bin_of(self, length_cm: Floats | float) -> Integers:
        return np.minimum((_whole(length_cm) - self.origin) // self.width, self.count - 1)

    def matches(self, bins: Source) -> bool:
        """Whether each of those bins' edges is an edge of these."""
        return not ((_whole(bins.edge_cm) - self.origin) % self.width).any()

    def holds(self, bins: Source) -> bool:
        """Whether each of those bins is some of these, or lies inside one."""
        step, offset = bins.step, int(_whole(bins.edge_cm[0])) - self.origin
        return self.matches(bins) or (step > 0 and not self.width % step and not offset % step)


def _grid(width: int, through: int, top_cm: float) -> Grid:
    origin = -(-through % width)
    return Grid(origin, width, int((_whole(top_cm) - origin) // width + 1))


def _widths(sampled: Sequence[Source], wanted: int) -> list[int]:
    """The bin widths that may suit the samples, the best first."""
    edges = _whole(np.concatenate([np.zeros(0), *(bins.edge_cm for bins in sampled)]))
    if not (step := int(np.gcd.reduce(edges - edges[:1]))):
        round_widths = [m * 10**power for power in range(6) for m in (1, 2, 5)]
        return [max(width for width in round_widths if width <= max(wanted, 1))]
    if step > 1.25 * wanted:
        parts = round(step / wanted + 0.3)
        return [step // n for n in range(parts, 4 * parts) if not step % n] + [step]
    return [step * times for times in range(max(round(wanted / step), 1), 0, -1)]


def _best_grid(sampled: list[Source], width_cm: float | None, old_cm: float, top_cm: float) -> Grid:
    """The model's bins: the best grid up to `top_cm` in which every sample's bins nest."""
    top_cm = max([top_cm, *(float(bins.edge_cm[-1]) for bins in sampled)])
    if width_cm:
        grids = [_grid(int(_whole(width_cm)), 0, top_cm)]
        if not 10 <= grids[0].count <= MAX_BINS:
            problem = f"it gives {grids[0].count} bins, and there must be from 10 to {MAX_BINS}"
            cure = "Change it, or leave it out."
            raise InputError(problem, cure, key=("biology", "length_bin_cm"))
    else:
        coarsest = max(sampled, key=lambda bins: bins.step, default=None)
        through = int(_whole(coarsest.edge_cm[0])) if coarsest else 0
        widths = _widths(sampled, int(_whole(old_cm / BINS_TO_OLD_LENGTH)))
        grids = [_grid(width, through, top_cm) for width in widths]
    for grid in grids:
        if grid.count <= MAX_BINS and all(map(grid.holds, sampled)):
            return grid
    misaligned = next((bins for bins in sampled if not grids[0].holds(bins)), sampled[0])
    cutting = (e for e in misaligned.edge_cm if (_whole(e) - grids[0].origin) % grids[0].width)
    where = f"the bin at {next(cutting, 0):g} cm in the {misaligned.name}"
    problem = f"{where} cuts across the model's bins of {grids[0].width / PER_CM:g} cm"
    otherwise = ", or change or remove biology.length_bin_cm" if width_cm else ""
    raise misaligned.sheet.error(problem, f"Regroup the samples{otherwise}.")


def ageing_error(options: SampleSettings, age: Floats) -> tuple[Floats, Integers]:
    """`Samples.read_below` and `Samples.true_ages`.

    A fish of true age a is read as the whole part of a + 0.5 + any bias + a normal error.
    """
    biology.refuse_both(options, ("samples",), "ageing_cv", "ageing_sd_by_age")
    sd = by_age(options.ageing_sd_by_age or (0.0,), age) + (options.ageing_cv or 0) * age
    edges = np.r_[-np.inf, age[1:], np.inf]
    read = age + 0.5 + by_age(options.ageing_bias_by_age or (0.0,), age)
    below = ndtr((edges[:, None] - read) / np.maximum(sd, 1e-6))
    below = np.where(np.minimum(below, 1 - below) < NEGLIGIBLE, below.round(), below)
    first = (np.cumsum(below < 1, axis=1) == 0).sum(axis=1)
    end = (np.cumsum(below[:, ::-1] > 0, axis=1) > 0).sum(axis=1)
    return below, np.ascontiguousarray(np.c_[first, end], np.int64)


def observed_key(sheet: Sheet, age: Floats) -> tuple[Floats, Floats]:
    """A key's lengths, and the share of the fish of each length that are of each of these ages."""
    rows = read_ages_at_length(sheet, False)
    length_cm = np.unique([row.length_cm for row in rows])
    counts = np.zeros((len(length_cm), len(age)))
    for row in rows:
        is_of_age = np.minimum(row.counts.bin, age[-1])[:, None] == age
        counts[length_cm == row.length_cm] += row.counts.count.sum(axis=0) @ is_of_age
    if len(length_cm) < 3 or not counts.any():
        raise sheet.error("the key has under three lengths, or no fish", "Fill it in.")
    half_bin = 0.0 if lists_single_fish(sheet) else np.diff(length_cm).min() / 2
    return length_cm + half_bin, counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-300)


def _fleet_of(settings: IntegratedSettings, sheet: Sheet, part: FleetCounts) -> int:
    names = [fleet.name.strip().lower() for fleet in settings.fleets]
    if not part.fleet and len(names) > 1:
        raise sheet.error("no column is headed fleet", "Add one that says whose each sample is.")
    if part.fleet and part.fleet.lower() not in names:
        problem = f"the parfile has no fleet called {part.fleet!r}"
        cure = suggestion(part.fleet, [f.name for f in settings.fleets])
        raise sheet.error(problem, cure, part.row)
    return names.index(part.fleet.lower()) if part.fleet else 0


def read_sources(settings: IntegratedSettings, sheets: Mapping[Key, Sheet]) -> list[Source]:
    sources: dict[tuple[int, int, int], Source] = {}
    for kind, table in SAMPLE_TABLES.items():
        if (sheet := sheets.get(("samples", table.name))) is None:
            continue
        sheet = table.read(sheet, settings.reading)
        for part in yearly.counts_by_fleet(sheet, table.measures, has_males(settings)):
            fleet = _fleet_of(settings, sheet, part)
            name = f"{KINDS[kind]} of {settings.fleets[fleet].name}"
            key = kind, fleet, part.sex
            sources.setdefault(key, Source(*key, name, sheet, [])).parts.append(part)
    return list(sources.values())


def grid_of(
    settings: IntegratedSettings, sources: list[Source], old_cm: float, top_cm: float
) -> Grid:
    """The length bins of the region with these samples. The lengths are those of `length_range`."""
    for source in (source for source in sources if source.kind != AGES):
        longest = source.edge_cm[-1]
        if not 0.12 * old_cm < longest < 4 * old_cm or source.edge_cm[0] > top_cm:
            problem = f"the {source.name} reach {longest:g} cm, but L∞ is about {old_cm:g}"
            raise source.sheet.error(problem, "Check their unit: length_cm or length_mm.")
    binned = [source for source in sources if source.is_binned]
    return _best_grid(binned, settings.biology.length_bin_cm, old_cm, top_cm)


def _length_cells(part: FleetCounts, grid: Grid, ages: int) -> tuple[Integers, Floats]:
    """The cells, and counts by year. The first and last cells also hold the tails."""
    starts, cell = np.unique(grid.bin_of(part.counts.bin), return_inverse=True)
    edges = np.r_[0, starts[1:], grid.count]
    cells = np.c_[0 * starts, 0 * starts + ages, edges[:-1], edges[1:]]
    return cells, part.counts.count @ (cell[:, None] == np.arange(len(starts)))


def _age_cells(
    settings: IntegratedSettings, part: FleetCounts, oldest: float, plus: float, bins: Span
) -> tuple[Integers, Floats]:
    """The cells, and counts by year. `plus` is the source's plus group, or else infinity."""
    age, (young, old) = ages_of(settings), span_of(settings.samples.ages, ("samples", "ages"))
    first = int(max(young, age[0]))
    last = int(min(old, plus, age[-1], max(oldest, young + 1, age[1])))
    if last <= first:
        problem = "it holds fewer than two of the model's ages"
        raise InputError(problem, "Widen it.", key=("samples", "ages"))
    fitted = np.arange(first, last + 1)
    pooled = settings.samples.pool_older or last != old or last == plus
    starts = fitted - int(age[0])
    ends = np.r_[starts[1:], len(age) if pooled else starts[-1] + 1]
    counted = np.minimum(part.counts.bin, last) if pooled else part.counts.bin
    if settings.samples.pool_younger:
        starts, counted = np.r_[0, starts[1:]], np.maximum(counted, first)
    cells = np.c_[starts, ends, np.tile(bins, (len(starts), 1))]
    return cells, part.counts.count @ (counted[:, None] == fitted)


def _groups_of(
    settings: IntegratedSettings, source: Source, grid: Grid
) -> Iterator[tuple[int, Span, Integers, Floats]]:
    """Each group's year, span of bins, cells and counts."""
    parts = source.parts
    oldest = max(float(part.counts.bin[-1]) for part in parts)
    plus = min((float(p.counts.bin[-1]) for p in parts if p.counts.has_plus_group), default=np.inf)
    step = source.step if source.is_binned else 0
    bins = (0, grid.count)
    for part in parts:
        if source.kind == AGES_AT_LENGTH:
            first = int(grid.bin_of(part.length_cm))
            bins = (first, min(first + max(step // grid.width, 1), grid.count))
        if source.kind == LENGTHS:
            cells, counts = _length_cells(part, grid, len(ages_of(settings)))
        else:
            cells, counts = _age_cells(settings, part, oldest, plus, bins)
        for year, count in zip(part.counts.year, counts, strict=True):
            yield int(year), bins, cells, count


def _fitted_groups(
    settings: IntegratedSettings, source: Source, grid: Grid, years: Integers, notices: list[str]
) -> Groups:
    """The groups of a source that can be fitted. What befell the rest is added to `notices`."""
    groups: Groups = {}
    sampled: set[int] = set()
    for year, bins, cells, count in _groups_of(settings, source, grid):
        wanted = within(np.array(year), settings.samples.years, ("samples", "years"))
        if not wanted or year > settings.fit.end_year:
            continue
        sampled.add(year)
        if year in years and count.sum() > 0 and len(cells) > 1:
            key = (source.kind, year, source.fleet, source.sex, *bins)
            groups[key] = (cells, count + groups.get(key, (cells, 0 * count))[1])
    name = source.name
    notices += [notice for part in source.parts for notice in part.counts.notices]
    are_percentages = any(part.counts.shares_of == 100 for part in source.parts)
    if are_percentages and not settings.samples.effective_size:
        notices.append(f"The {name} look like percentages, and each counts as 100 fish at most.")
    if empty := sorted(sampled.intersection(years) - {key[1] for key in groups}):
        reason = "every count that could be fitted is zero, or all are in one bin"
        notices.append(f"The {name} in {listed(empty, 12)} are left out: {reason}.")
    if outside := sorted(sampled.difference(years)):
        notices.append(f"The {name} in {listed(outside)} are outside the catch history.")
    if source.is_binned and not grid.matches(source):
        width_cm = grid.width / PER_CM
        notices.append(f"The {name} are regrouped into the model's bins of {width_cm:g} cm.")
    return groups


def _weights(settings: IntegratedSettings, samples: Samples) -> Floats:
    """Each group's weight: as fixed, or else the one to start from."""
    options = settings.samples
    fixed = [name for name in FIXED_WEIGHTS if getattr(options, name) is not None]
    if options.weighting != "fixed" and fixed:
        cure = 'Remove it, or set samples.weighting to "fixed".'
        raise InputError("only fixed weights use it", cure, key=("samples", fixed[0]))
    size = fit.sample_sizes(samples)
    are_shares = len(size) and np.median(size) < 1.1 and (samples.count % 1).any()
    if are_shares and not options.effective_size:
        otherwise = 'set the weighting to "fixed", with an effective_size'
        cure = f"Give counts of fish, or add a column headed sample_size; or {otherwise}."
        raise InputError("the samples hold shares, not counts", cure, key=("samples", "weighting"))
    if options.weighting != "fixed":
        return fit.first_weights(samples)
    given = (options.length_weight, options.age_weight, options.age_weight)
    weight = np.array([1.0 if each is None else each for each in given])[samples.group[:, KIND]]
    return weight * options.effective_size / size if options.effective_size else weight


def samples_of(
    settings: IntegratedSettings,
    sources: list[Source],
    fleets: list[int],
    grid: Grid,
    years: Integers,
) -> tuple[Samples, list[str]]:
    """The samples of the region with these sources and fleets, and notices about them."""
    groups: Groups = {}
    notices: list[str] = []
    for source in sources:
        groups |= _fitted_groups(settings, source, grid, years, notices)
    keys = sorted(groups)
    ends = np.cumsum([0, *(len(groups[key][1]) for key in keys)])
    rows = [
        (kind, year - years[0], fleets.index(fleet), sex, ends[i], ends[i + 1])
        for i, (kind, year, fleet, sex, *_) in enumerate(keys)
    ]
    samples = Samples(
        np.array(rows, np.int64).reshape(-1, 6),
        np.concatenate([np.zeros((0, 4), np.int64), *(groups[key][0] for key in keys)]),
        np.concatenate([np.zeros(0), *(groups[key][1] for key in keys)]),
        np.zeros(len(keys)),
        *ageing_error(settings.samples, ages_of(settings)),
    )
    return samples._replace(weight=_weights(settings, samples)), notices
