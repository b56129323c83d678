"""The best fit, from several starts, with the things that are tuned round it.

Fish caught together are alike, so a sample scatters more than its count suggests. A weight is
effective fish for each one counted, and is never above 1.

Four things cannot be found as the posterior's mode, and are set between searches until they stop
changing. The samples' weights follow their residuals. The recruitment SD is that of the Laplace
approximation to its marginal posterior, since the joint mode has it at a bound. For the same
reason a series' SD allows for the leverage of its points, as in REML: anomalies that follow the
noise would otherwise make it too small. An automatic bias correction takes off only as much of
SD^2 / 2 as the data have determined of each anomaly (Methot and Taylor 2011).
"""

import functools
from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers, Rng
from sra_desktop.engine.inference import optimiser
from sra_desktop.engine.inference.optimiser import NUDGE, TOLERANCE, Laplace, Mode, Search, Starts
from sra_desktop.engine.inference.problem import Bounds, Problem
from sra_desktop.engine.inference.workers import ONE_THREAD, Workers
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.model import Model, Objective
from sra_desktop.engine.integrated.outcomes import expected_shares, outcomes_of
from sra_desktop.engine.integrated.stock import FLEET, KIND, NO_SLOT, SEX, Region, Samples
from sra_desktop.engine.likelihoods import MIN_FOR_FRANCIS, francis_dispersion, francis_residuals
from sra_desktop.util.steps import relayed

FIRST_SIZE = 25  # of each sample, until there is a fit to judge it by
RARE = 0.01  # cells expected to hold less than this share count for less, as they are so noisy
_TINY = 1e-300

RANGE_PRECISION = 12.0  # of a level prior from 0 to 1: all that is known where the data are silent
MAX_ROUNDS, MAX_FAILED_ROUNDS = 80, 6  # searches fail at a kink, where tuning cannot settle
TUNING_TOLERANCE = 0.005
ROUGH, ROUGH_STEPS = 1e-3, 120  # the tolerance and most steps of all searches but the last


def sample_of_group(samples: Samples) -> Integers:
    """The number of each group's sample: those of one kind, year, fleet and sex make one."""
    return np.unique(samples.group[:, : SEX + 1], axis=0, return_inverse=True)[1].ravel()


def sample_sizes(samples: Samples) -> Floats:
    """The fish in the whole sample that each group belongs to."""
    sample = sample_of_group(samples)
    return np.asarray(np.bincount(sample, samples.totals(samples.count))[sample], float)


def first_weights(samples: Samples) -> Floats:
    """The weights to start from, which make no sample worth more than FIRST_SIZE fish."""
    return np.minimum(FIRST_SIZE / sample_sizes(samples), 1)


def pearson_weights(samples: Samples, expected: Floats) -> Floats:
    """Each group's weight: the Pearson statistic of a true multinomial, over its sample's.

    A cell of n p fish has a variance of n p (1 - p) / weight, however few they are. The ratio is
    shrunk by (v - 2) / v, since the inverse of a chi-squared on v degrees of freedom runs high.
    """
    sample = samples.by_cell(sample_of_group(samples)).astype(np.int64)
    size = samples.by_cell(samples.totals(samples.count))
    multinomial = size * expected * (1 - expected) / (expected + RARE)
    pearson = (samples.count - size * expected) ** 2 / (expected + RARE)
    total = np.bincount(sample, multinomial)
    df = total**2 / (np.bincount(sample, multinomial**2) + _TINY)
    shrink = np.maximum(1 - 2 / (df + _TINY), 1 / 3)
    weight = (shrink * total + _TINY) / (np.bincount(sample, pearson) + _TINY)
    return np.asarray(np.minimum(weight, 1)[sample_of_group(samples)])


def francis_weights(samples: Samples, expected: Floats, length_cm: Floats) -> Floats:
    """Each group's weight, one to a fleet and kind, from the scatter of the samples' means.

    It is TA1.8 of Francis (2011). Where there are too few samples, each has `pearson_weights`.
    """
    first_age, _, first_bin, end_bin = samples.cell.T
    is_length = samples.by_cell(samples.group[:, KIND]) == stock.LENGTHS
    value = np.where(is_length, (length_cm[first_bin] + length_cm[end_bin - 1]) / 2, first_age)
    group, sample = samples.by_cell(np.arange(len(samples.group))), sample_of_group(samples)
    residuals = francis_residuals(value, samples.count, expected, group, sample)
    weight = pearson_weights(samples, expected)
    for source in np.unique(samples.group[:, [KIND, FLEET]], axis=0):
        in_source = (samples.group[:, [KIND, FLEET]] == source).all(axis=1)
        source_residuals = residuals[np.unique(sample[in_source])]
        if len(source_residuals) >= MIN_FOR_FRANCIS:
            weight[in_source] = 1 / max(francis_dispersion(source_residuals), 1)
    return weight


@dataclass(frozen=True)
class Tuning:
    weighting: str = "fixed"  # or "automatic" or "francis"
    automatic_bias: bool = False
    starts: int = 1
    is_shown: bool = True  # a refit that serves a check needs no look at larger stocks, or call


@dataclass(frozen=True, eq=False)
class BestFit:
    """A mode, with the model that it is the mode of."""

    model: Model  # as tuned
    mode: Mode
    progress: float = 0.0
    tuned: bool = False
    starts: Starts | None = None
    workers: Workers = ONE_THREAD  # for its searches

    @property
    def converged(self) -> bool:
        return self.mode.converged and self.tuned

    @functools.cached_property
    def _axes(self) -> Floats:
        """The principal axes of the Laplace approximation, with the recruitment SD held."""
        leading = np.arange(len(self.mode.point)) < len(self.model.parameters.free)
        precision = self.mode.information + np.diag(RANGE_PRECISION * leading)
        variance, directions = optimiser.principal_axes(precision)
        return np.asarray(directions * np.sqrt(variance))

    @property
    def informed(self) -> Floats:
        """The share of each anomaly's prior variance that the data have removed."""
        variance = (self._axes[len(self.model.parameters.free) :] ** 2).sum(axis=1)
        return np.asarray(np.clip(1 - variance, 0, 1))

    @functools.cached_property
    def laplace(self) -> Laplace:
        """The Laplace approximation, with an axis for the recruitment SD if that is estimated."""
        axes, bounds = self._axes.copy(), self.model.parameters.bounds
        if (row := sd_row(self.model)) is None:
            return Laplace(self.mode.point, axes, bounds)
        # A change in the SD leaves the anomalies as they were, as far as the data know them.
        first, sd = len(self.model.parameters.free), self.model.parameters.free[row]
        value = sd.value(self.mode.point[row])
        span = (sd.prior.high - sd.prior.low) / value
        precision = 2 * self.informed.sum() + (value / sd.prior.spread) ** 2
        column = np.zeros(len(axes))
        column[row] = (precision * span**2 + RANGE_PRECISION) ** -0.5
        column[first:] = -self.mode.point[first:] * self.informed * span * column[row]
        axes[row] = 0
        return Laplace(self.mode.point, np.c_[axes, column], bounds)


Fitting = Generator[BestFit, None, BestFit]  # yields each step, and returns its answer


def problem_of(model: Model, workers: Workers = ONE_THREAD) -> Problem:
    """Minus the log posterior. Two threads share the points of its derivatives."""
    objectives = [Objective(model) for _ in range(min(workers.threads, 2))]

    def working(points: Floats) -> tuple[Floats, Floats]:
        parts = np.array_split(points, min(len(objectives), points.shape[1]), axis=1)
        found = workers.each(lambda i: objectives[i].working(parts[i]), range(len(parts)))
        return np.hstack([nll for nll, _ in found]), np.hstack([rows for _, rows in found])

    return Problem(model.parameters.bounds, objectives[0].nll, working)


def sd_row(model: Model) -> int | None:
    return model.parameters.row_of(int(model.regions[0].biology.slots[stock.RECRUITMENT_SD]))


def size_rows(model: Model) -> list[int]:
    """The rows of a point that hold the regions' sizes, where those are free."""
    slots = (int(region.biology.slots[stock.SCALE]) for region in model.regions)
    return [row for row in map(model.parameters.row_of, slots) if row is not None]


def holding_sd(model: Model, bounds: Bounds, point: Floats) -> Bounds:
    row = sd_row(model)
    return bounds if row is None else bounds.fixing(row, point[row])


def _with_marginal_sd(fit: BestFit) -> Floats:
    """The point with the SD s that is highest in prior(s) s^-g exp(-sum of anomalies^2 / 2 s^2).

    g is the number of anomalies that the data have determined (MacKay 1992).
    """
    point, row = fit.mode.point.copy(), sd_row(fit.model)
    if row is None or fit.informed.sum() < 1e-3:
        return point
    first, parameter = len(fit.model.parameters.free), fit.model.parameters.free[row]
    grid, before = np.linspace(0, 1, 4001), parameter.value(point[row])
    sd, squares = parameter.value(grid), (before * point[first:]) @ (before * point[first:])
    nll = (fit.informed.sum() + parameter.prior.on_log_scale) * np.log(sd) + squares / (2 * sd**2)
    point[row] = grid[np.argmin(nll + parameter.z_score(grid) ** 2 / 2)]
    point[first:] *= before / parameter.value(point[row])
    return point


def _leverages(fit: BestFit) -> list[Floats]:
    """The variance of each point's fitted value over that of its error, by region."""
    model = fit.model
    error_slots = {int(slot) for region in model.regions for slot in region.series.slots[:, 2]}
    if not (free := [row for row in map(model.parameters.row_of, error_slots) if row is not None]):
        return [region.series.leverage for region in model.regions]
    spread = NUDGE * fit.laplace.axes
    spread[free] = 0
    outcomes = outcomes_of(model, fit.mode.point[:, None] + np.c_[spread, -spread], grid_size=0)
    leverages: list[Floats] = [np.zeros(region.series.observed.shape) for region in model.regions]
    for r, leverage in enumerate(leverages):
        for s in range(len(leverage)):
            up, down = np.split(np.nan_to_num(outcomes.residuals(r, s)), 2, axis=1)
            leverage[s] = np.minimum((((up - down) / (2 * NUDGE)) ** 2).sum(axis=1), 1)
    return leverages


def _retuned(
    fit: BestFit, region: Region, expected: Floats, leverage: Floats, tuning: Tuning, pace: float
) -> Region:
    samples, years, series = region.samples, region.years, region.series
    series = series._replace(leverage=series.leverage + pace * (leverage - series.leverage))
    if tuning.weighting != "fixed" and len(expected):
        weight = pearson_weights(samples, expected)
        if tuning.weighting == "francis":
            weight = francis_weights(samples, expected, region.biology.middle_cm)
        samples = samples._replace(weight=samples.weight ** (1 - pace) * weight**pace)
    if tuning.automatic_bias and (has := years.anomaly_slot != NO_SLOT).any():
        bias = years.bias.copy()
        informed = fit.informed[years.anomaly_slot[has] - len(fit.model.parameters.listed)]
        bias[has] += pace * (informed - bias[has])
        years = years._replace(bias=bias)
    return region._replace(samples=samples, years=years, series=series)


def _tunables(model: Model, point: Floats) -> Floats:
    row = sd_row(model)
    parts = [
        np.r_[np.log(r.samples.weight + 1e-12), r.years.bias, r.series.leverage.ravel()]
        for r in model.regions
    ]
    return np.concatenate([*parts, [] if row is None else 5 * point[[row]]])


def _search(fit: BestFit, start: Floats, tolerance: float) -> Search:
    problem = problem_of(fit.model, fit.workers)
    steps = ROUGH_STEPS if tolerance > TOLERANCE else optimiser.MAX_STEPS
    problem = problem.within(holding_sd(fit.model, problem.bounds, start))
    return optimiser.find_mode(problem, start, tolerance, steps)


def _searched(fit: BestFit, start: Floats, tolerance: float) -> Fitting:
    """The fit at the mode that a search from `start` ends at."""
    mode = yield from relayed(_search(fit, start, tolerance), lambda m: replace(fit, mode=m))
    return replace(fit, mode=mode)


def _tune(fit: BestFit, tuning: Tuning, until: float) -> Fitting:
    """The fit once its tuning stops changing. Where rounds swing to and fro, each goes less far."""
    pace, before = 1.0, 0 * _tunables(fit.model, fit.mode.point)
    failed = 0
    for _ in range(MAX_ROUNDS):
        failed += not fit.mode.converged
        if not np.isfinite(fit.mode.nll) or failed > MAX_FAILED_ROUNDS:
            break
        model = fit.model
        expected = expected_shares(model, fit.mode.point)
        parts = zip(model.regions, expected, _leverages(fit), strict=True)
        tuned = replace(model, regions=tuple(_retuned(fit, *p, tuning, pace) for p in parts))
        point = _with_marginal_sd(fit)
        change = _tunables(tuned, point) - _tunables(model, fit.mode.point)
        if np.abs(change).max() < TUNING_TOLERANCE * min(2 * pace, 1):
            return replace(fit, tuned=True)
        if change @ before < -0.3 * before @ before:
            pace = max(pace / 2, 0.05)
        before = change
        fit = replace(fit, model=tuned, progress=fit.progress + 0.2 * (until - fit.progress))
        fit = yield from _searched(fit, point, 0.1 * ROUGH)
    return fit


def first_point(model: Model, rng: Rng | None = None) -> Floats:
    """A start at or near the priors' medians, with a stock large enough to give its catches."""
    parameters = model.parameters
    share = rng.uniform(0.15, 0.85, len(parameters.free)) if rng else [0.5] * len(parameters.free)
    point = np.zeros(parameters.size)
    scales = size_rows(model)
    for i, parameter in enumerate(parameters.free):
        at = np.array(0.35 + 0.6 * share[i] if i in scales else share[i])
        point[i] = parameter.coordinate(parameter.effective_prior.quantile(at))
    return point


def _first_search(model: Model, start: Floats, tolerance: float, workers: Workers) -> Fitting:
    mode = Mode.unmeasured(start, model.parameters.bounds)
    return _searched(BestFit(model, mode, workers=workers), start, tolerance)


def refit(model: Model, start: Floats) -> Fitting:
    """The fit from one search, with nothing tuned."""
    return replace((yield from _first_search(model, start, TOLERANCE, ONE_THREAD)), tuned=True)


def _other_starts(fit: BestFit, count: int, seed: int) -> Generator[BestFit, None, Starts]:
    """Searches from further starts. Each step shows the best point so far."""
    rng = np.random.default_rng([seed, 0, 3])
    points = [first_point(fit.model, rng) for _ in range(1, count)]
    if (row := sd_row(fit.model)) is not None:
        for point in points:
            point[row] = fit.mode.point[row]

    def so_far(starts: Starts) -> BestFit:
        mode = min(starts.best, starts.current or starts.best, key=lambda mode: mode.nll)
        return replace(fit, mode=mode, progress=0.4 + 0.5 * len(starts.modes) / count)

    searches = optimiser.multistart(lambda p: _search(fit, p, ROUGH), points, (fit.mode,))
    return relayed(searches, so_far)


def best_fit(model: Model, tuning: Tuning, seed: int, workers: Workers = ONE_THREAD) -> Fitting:
    """The tuned fit. The first start sets the weights, so that the others compare with it."""
    fit = yield from _first_search(model.for_a_mode, first_point(model), ROUGH, workers)
    fit = yield from _tune(replace(fit, progress=0.1), tuning, 0.4)
    starts = yield from _other_starts(fit, tuning.starts, seed)
    fit = replace(fit, progress=0.9)
    if starts.best is not fit.mode:
        fit = yield from _tune(replace(fit, mode=starts.best, tuned=False), tuning, 0.95)
    fit = yield from _searched(fit, fit.mode.point, TOLERANCE)
    return replace(fit, progress=1.0, starts=starts, workers=ONE_THREAD)
