"""Length and age samples, on the model's bins and with ageing error, as groups and cells.

Lengths are handled in whole hundredths of a millimetre, so that edges can be compared exactly.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.sample_columns import FleetCounts, SampleTable, read_ages_at_length
from sra_desktop.datafile.samples import lists_single_fish
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.integrated import fit
from sra_desktop.engine.integrated.stock import AGES, AGES_AT_LENGTH, KIND, LENGTHS, Samples
from sra_desktop.models.integrated.biology import ages_of, has_males
from sra_desktop.models.integrated.parameters import by_age, span_of, within
from sra_desktop.models.integrated.settings import IntegratedSettings, SampleSettings
from sra_desktop.models.yearly.tables import counts_by_fleet
from sra_desktop.util.errors import InputError, Key, suggestion
from sra_desktop.util.formatting import listed

PER_CM = 1000
BINS_TO_OLD_LENGTH, MAX_BINS = 45, 400

KEY_FILE = ("samples", "age_length_key_file")
KEY_TABLE = SampleTable(KEY_FILE[1], ("length_cm", "age"), needs_year=False)
NEGLIGIBLE = 1e-5  # a chance of a misreading

FILES = {LENGTHS: "length_file", AGES: "age_file", AGES_AT_LENGTH: "age_at_length_file"}
FIXED_WEIGHTS = ("length_weight", "age_weight", "effective_size")
KINDS = {LENGTHS: "lengths", AGES: "ages", AGES_AT_LENGTH: "ages at length"}
# Kind, year, fleet, sex, and the span of bins that ages are of: to cells, and their counts.
Groups = dict[tuple[int, int, int, int, int, int], tuple[Integers, Floats]]
_MEASURES = {LENGTHS: ("length_cm",), AGES: ("age",), AGES_AT_LENGTH: ("length_cm", "age")}
SAMPLE_TABLES = {
    kind: SampleTable(name, _MEASURES[kind], ("fleet", "fleet name", "sex"))
    for kind, name in FILES.items()
}


def _whole(length_cm: Floats | float) -> Integers:
    return np.asarray(np.round(np.asarray(length_cm) * PER_CM).astype(np.int64))


@dataclass(frozen=True, eq=False)
class SampledBins:
    sheet: Sheet
    name: str
    edge_cm: Floats  # the lower ones, in order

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

    def matches(self, bins: SampledBins) -> bool:
        """Whether each of those bins' edges is an edge of these."""
        return not ((_whole(bins.edge_cm) - self.origin) % self.width).any()

    def holds(self, bins: SampledBins) -> bool:
        """Whether each of those bins is some of these, or lies inside one."""
        step, offset = bins.step, int(_whole(bins.edge_cm[0])) - self.origin
        return self.matches(bins) or (step > 0 and not self.width % step and not offset % step)


def _grid(width: int, through: int, top_cm: float) -> Grid:
    origin = -(-through % width)
    return Grid(origin, width, int((_whole(top_cm) - origin) // width + 1))


def _widths(sampled: Sequence[SampledBins], wanted: int) -> list[int]:
    """The bin widths that may suit the samples, the best first."""
    edges = (
        _whole(np.concatenate([bins.edge_cm for bins in sampled])) if sampled else np.zeros(0, int)
    )
    if not (step := int(np.gcd.reduce(edges - edges[:1]))):
        round_widths = [m * 10**power for power in range(6) for m in (1, 2, 5)]
        return [max(width for width in round_widths if width <= max(wanted, 1))]
    if step > 1.25 * wanted:
        parts = round(step / wanted + 0.3)
        return [step // n for n in range(parts, 4 * parts) if not step % n] + [step]
    return [step * times for times in range(max(round(wanted / step), 1), 0, -1)]


def grid_for(
    sampled: Sequence[SampledBins], width_cm: float | None, old_cm: float, top_cm: float
) -> Grid:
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
    edge = next(
        (e for e in misaligned.edge_cm if (_whole(e) - grids[0].origin) % grids[0].width), 0
    )
    problem = (
        f"the bin at {edge:g} cm in the {misaligned.name} cuts across the model's bins of "
        f"{grids[0].width / PER_CM:g} cm"
    )
    cure = "Regroup the samples" + (
        ", or change or remove biology.length_bin_cm." if width_cm else "."
    )
    raise misaligned.sheet.error(problem, cure)


def ageing_error(options: SampleSettings, age: Floats) -> tuple[Floats, Integers]:
    """`Samples.read_below` and `Samples.true_ages`.

    A fish of true age a is read as the whole part of a + 0.5 + any bias + a normal error.
    """
    if options.ageing_cv is not None and options.ageing_sd_by_age:
        problem = "ageing_sd_by_age is given too"
        raise InputError(problem, "Keep one.", key=("samples", "ageing_cv"))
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


@dataclass(frozen=True, eq=False)
class Table:
    kind: int
    sheet: Sheet
    parts: dict[tuple[int, int], list[FleetCounts]]  # by fleet and sex

    def lengths(self, parts: list[FleetCounts]) -> Floats:
        by_part = [part.counts.bin if self.kind == LENGTHS else [part.length_cm] for part in parts]
        return np.unique(np.concatenate(by_part))

    @property
    def is_binned(self) -> bool:
        at_length = self.kind == AGES_AT_LENGTH and not lists_single_fish(self.sheet)
        return self.kind == LENGTHS or at_length


def _fleet_of(settings: IntegratedSettings, sheet: Sheet, part: FleetCounts) -> int:
    names = [fleet.name.strip().lower() for fleet in settings.fleets]
    if not part.fleet and len(names) > 1:
        raise sheet.error("no column is headed fleet", "Add one that says whose each sample is.")
    if part.fleet and part.fleet.lower() not in names:
        problem = f"the parfile has no fleet called {part.fleet!r}"
        cure = suggestion(part.fleet, [f.name for f in settings.fleets])
        raise sheet.error(problem, cure, part.row)
    return names.index(part.fleet.lower()) if part.fleet else 0


def read_tables(settings: IntegratedSettings, sheets: Mapping[Key, Sheet]) -> list[Table]:
    tables, by_sex = [], has_males(settings)
    for kind, name in FILES.items():
        if (sheet := sheets.get(("samples", name))) is None:
            continue
        sheet = SAMPLE_TABLES[kind].read(sheet, settings.reading)
        parts = defaultdict[tuple[int, int], list[FleetCounts]](list)
        for part in counts_by_fleet(sheet, _MEASURES[kind], by_sex):
            parts[_fleet_of(settings, sheet, part), part.sex].append(part)
        tables.append(Table(kind, sheet, dict(parts)))
    return tables


def _sampled_bins(settings: IntegratedSettings, table: Table, fleet: int, sex: int) -> SampledBins:
    name = f"{KINDS[table.kind]} of {settings.fleets[fleet].name}"
    return SampledBins(table.sheet, name, table.lengths(table.parts[fleet, sex]))


def grid_of(
    settings: IntegratedSettings,
    tables: list[Table],
    fleets: list[int],
    length_range_cm: tuple[float, float],
) -> Grid:
    """The length bins of the region with these fleets. `length_range_cm` is `length_range`'s."""
    sampled, (old_cm, top_cm) = [], length_range_cm
    for table in (table for table in tables if table.kind != AGES):
        for bins in (
            _sampled_bins(settings, table, *source) for source in table.parts if source[0] in fleets
        ):
            if not 0.12 * old_cm < bins.edge_cm[-1] < 4 * old_cm or bins.edge_cm[0] > top_cm:
                problem = (
                    f"the {bins.name} reach {bins.edge_cm[-1]:g} cm, but L∞ is about {old_cm:g}"
                )
                raise table.sheet.error(problem, "Check their unit: length_cm or length_mm.")
            if table.is_binned:
                sampled.append(bins)
    return grid_for(sampled, settings.biology.length_bin_cm, old_cm, top_cm)


def _length_cells(part: FleetCounts, grid: Grid, ages: int) -> tuple[Integers, Floats]:
    """The cells, and counts by year. The first and last cells also hold the tails."""
    starts, cell = np.unique(grid.bin_of(part.counts.bin), return_inverse=True)
    edges = np.r_[0, starts[1:], grid.count]
    cells = np.c_[0 * starts, 0 * starts + ages, edges[:-1], edges[1:]]
    return cells, part.counts.count @ (cell[:, None] == np.arange(len(starts)))


def _age_cells(
    settings: IntegratedSettings,
    part: FleetCounts,
    ends_at: tuple[float, float],
    bins: tuple[int, int],
) -> tuple[Integers, Floats]:
    """The cells, and counts by year.

    `ends_at` is the oldest age in the table, and its plus group or else infinity.
    """
    oldest, plus = ends_at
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
    settings: IntegratedSettings, table: Table, source: tuple[int, int], grid: Grid
) -> Iterator[tuple[int, tuple[int, int], Integers, Floats]]:
    """Each group's year, span of bins, cells and counts."""
    parts, bins = table.parts[source], (0, grid.count)
    oldest = max(float(part.counts.bin[-1]) for part in parts)
    plus = min((float(p.counts.bin[-1]) for p in parts if p.counts.has_plus_group), default=np.inf)
    step = _sampled_bins(settings, table, *source).step if table.is_binned else 0
    for part in parts:
        if table.kind == AGES_AT_LENGTH:
            first = int(grid.bin_of(part.length_cm))
            bins = (first, min(first + max(step // grid.width, 1), grid.count))
        if table.kind == LENGTHS:
            cells, counts = _length_cells(part, grid, len(ages_of(settings)))
        else:
            cells, counts = _age_cells(settings, part, (oldest, plus), bins)
        for year, count in zip(part.counts.year, counts, strict=True):
            yield int(year), bins, cells, count


def _fitted_groups(
    settings: IntegratedSettings, table: Table, source: tuple[int, int], grid: Grid, years: Integers
) -> tuple[Groups, list[str]]:
    """The groups of a fleet and sex that can be fitted, and notices of what befell the rest."""
    groups: Groups = {}
    name, sampled, outside = _sampled_bins(settings, table, *source).name, set[int](), set[int]()
    for year, bins, cells, count in _groups_of(settings, table, source, grid):
        wanted = within(np.array(year), settings.samples.years, ("samples", "years"))
        if not wanted or year > (settings.fit.last_year or 9999):
            continue
        (sampled if year in years else outside).add(year)
        if year in years and count.sum() > 0 and len(cells) > 1:
            key = (table.kind, year, *source, *bins)
            groups[key] = (cells, count + groups.get(key, (cells, 0 * count))[1])
    notices = [notice for part in table.parts[source] for notice in part.counts.notices]
    if not settings.samples.effective_size and any(
        part.counts.shares_of == 100 for part in table.parts[source]
    ):
        notices.append(f"The {name} look like percentages, and each counts as 100 fish at most.")
    if empty := sorted(sampled - {key[1] for key in groups}):
        reason = "every count that could be fitted is zero, or all are in one bin"
        notices.append(f"The {name} in {listed(empty, 12)} are left out: {reason}.")
    if outside:
        notices.append(f"The {name} in {listed(sorted(outside))} are outside the catch history.")
    if table.is_binned and not grid.matches(_sampled_bins(settings, table, *source)):
        notices.append(
            f"The {name} are regrouped into the model's bins of {grid.width / PER_CM:g} cm."
        )
    return groups, notices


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
        cure = (
            "Give counts of fish, or add a column headed sample_size; or set the weighting to "
            '"fixed", with an effective_size.'
        )
        raise InputError("the samples hold shares, not counts", cure, key=("samples", "weighting"))
    if options.weighting != "fixed":
        return fit.first_weights(samples)
    given = (options.length_weight, options.age_weight, options.age_weight)
    weight = np.array([1.0 if each is None else each for each in given])[samples.group[:, KIND]]
    return weight * options.effective_size / size if options.effective_size else weight


def samples_of(
    settings: IntegratedSettings,
    tables: list[Table],
    fleets: list[int],
    grid: Grid,
    years: Integers,
) -> tuple[Samples, list[str]]:
    """The samples of the region with these fleets, and notices about them."""
    groups, notices = Groups(), list[str]()
    for table in tables:
        for source in (source for source in table.parts if source[0] in fleets):
            fitted, new_notices = _fitted_groups(settings, table, source, grid, years)
            groups, notices = groups | fitted, notices + new_notices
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
