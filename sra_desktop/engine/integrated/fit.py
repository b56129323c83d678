"""The best fit, from several starts, with the things that are tuned round it.

Four things cannot be found by climbing the posterior, and are set between climbs until they stop
changing. The samples' weights follow their misfit. The recruitment SD is that of the Laplace
approximation to its marginal posterior, since the joint mode has it at a bound. For the same
reason a series' SD allows for the leverage of its points, as in REML: anomalies that follow the
noise would otherwise make it too small. An automatic bias correction takes off only as much of
SD^2 / 2 as the data have told of each anomaly (Methot and Taylor 2011).
"""

import functools
from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.least_squares import Bounds
from sra_desktop.engine.inference.scoring import TOLERANCE, Mode, find_mode
from sra_desktop.engine.integrated import weights
from sra_desktop.engine.integrated.model import Model, Objective
from sra_desktop.engine.integrated.outcomes import expected_shares, outcomes_of
from sra_desktop.engine.integrated.stock import NO_SLOT, RECRUITMENT_SD, SCALE, Region

RANGE_PRECISION = 12.0  # of a level prior from 0 to 1: all that is known where the data are silent
MAX_ROUNDS = 80
SETTLED_CHANGE = 0.005
SAME_FIT = 0.05  # in log posterior
NUDGE = 1e-3  # in SDs, for the delta method
ROUGH = 1e-3  # the tolerance of all climbs but the last


@dataclass(frozen=True)
class Tuning:
    weighting: str = "fixed"  # or "automatic" or "francis"
    automatic_bias: bool = False
    starts: int = 1
    scouting: bool = True  # whether a best fit is followed by a look at larger stocks


@dataclass(frozen=True, eq=False)
class BestFit:
    model: Model  # as tuned
    mode: Mode
    progress: float = 0.0
    tuned: bool = False
    start_costs: tuple[float, ...] = ()

    @property
    def converged(self) -> bool:
        return self.mode.converged and self.tuned

    @property
    def agreeing_starts(self) -> int:
        return sum(cost < min(self.start_costs) + SAME_FIT for cost in self.start_costs)

    @functools.cached_property
    def covariance(self) -> Floats:
        """With the recruitment SD held."""
        leading = np.arange(len(self.mode.point)) < len(self.model.parameters.free)
        curvature, directions = np.linalg.eigh(
            self.mode.information + np.diag(RANGE_PRECISION * leading)
        )
        return np.asarray(directions / np.maximum(curvature, 1) @ directions.T)

    @property
    def informed(self) -> Floats:
        """By anomaly: the share of its prior variance that the data have removed."""
        return np.clip(1 - np.diag(self.covariance)[len(self.model.parameters.free) :], 0, 1)

    def spread(self) -> Floats:
        """S, where S S' is the covariance of the Laplace approximation."""
        variance, directions = np.linalg.eigh(self.covariance)
        spread = directions * np.sqrt(np.abs(variance))
        if (place := sd_place(self.model)) is None:
            return np.asarray(spread)
        # A change in the SD leaves the anomalies as they were, as far as the data know them.
        first, sd = len(self.model.parameters.free), self.model.parameters.free[place]
        span = (sd.prior.high - sd.prior.low) / sd.value(self.mode.point[place])
        known = 2 * self.informed.sum() + (sd.value(self.mode.point[place]) / sd.prior.spread) ** 2
        column = np.zeros(len(spread))
        column[place] = (known * span**2 + RANGE_PRECISION) ** -0.5
        column[first:] = -self.mode.point[first:] * self.informed * span * column[place]
        spread[place] = 0
        return np.asarray(np.c_[spread, column])


def sd_place(model: Model) -> int | None:
    return model.parameters.place(int(model.regions[0].biology.slots[RECRUITMENT_SD]))


def holding_sd(model: Model, bounds: Bounds, point: Floats) -> Bounds:
    place = sd_place(model)
    return bounds if place is None else bounds.fixing(place, point[place])


def _with_marginal_sd(fit: BestFit) -> Floats:
    """The point with the SD s that is highest in prior(s) s^-g exp(-sum of anomalies^2 / 2 s^2).

    g is the number of anomalies that the data have told of (MacKay 1992).
    """
    point, place = fit.mode.point.copy(), sd_place(fit.model)
    if place is None or fit.informed.sum() < 1e-3:
        return point
    first, parameter = len(fit.model.parameters.free), fit.model.parameters.free[place]
    grid, before = np.linspace(0, 1, 4001), parameter.value(point[place])
    sd, squares = parameter.value(grid), (before * point[first:]) @ (before * point[first:])
    cost = (fit.informed.sum() + parameter.prior.on_log_scale) * np.log(sd) + squares / (2 * sd**2)
    point[place] = grid[np.argmin(cost + parameter.z_score(grid) ** 2 / 2)]
    point[first:] *= before / parameter.value(point[place])
    return point


def _leverages(fit: BestFit) -> list[Floats]:
    """For each region: the variance of each point's fitted value, over that of its error."""
    model, places = fit.model, [fit.model.parameters.place(s) for s in _error_slots(fit.model)]
    if not (free := [place for place in places if place is not None]):
        return [region.series.leverage for region in model.regions]
    spread = NUDGE * fit.spread()
    spread[free] = 0
    outcomes = outcomes_of(model, fit.mode.point[:, None] + np.c_[spread, -spread], grid_size=0)
    found: list[Floats] = [np.zeros(region.series.observed.shape) for region in model.regions]
    for r, leverage in enumerate(found):
        for s in range(len(leverage)):
            up, down = np.split(np.nan_to_num(outcomes.residuals(r, s)), 2, axis=1)
            leverage[s] = np.minimum((((up - down) / (2 * NUDGE)) ** 2).sum(axis=1), 1)
    return found


def _error_slots(model: Model) -> set[int]:
    return {int(slot) for region in model.regions for slot in region.series.slots[:, 2]}


def _retuned(
    fit: BestFit, region: Region, expected: Floats, leverage: Floats, tuning: Tuning, pace: float
) -> Region:
    samples, years, series = region.samples, region.years, region.series
    series = series._replace(leverage=series.leverage + pace * (leverage - series.leverage))
    if tuning.weighting != "fixed" and len(expected):
        middle = (region.biology.edge_cm[1:] + region.biology.edge_cm[:-1]) / 2
        weight = weights.misfit_weights(samples, expected)
        if tuning.weighting == "francis":
            weight = weights.francis_weights(samples, expected, middle)
        samples = samples._replace(weight=samples.weight ** (1 - pace) * weight**pace)
    if tuning.automatic_bias and (has := years.anomaly_slot != NO_SLOT).any():
        bias = years.bias.copy()
        told = fit.informed[years.anomaly_slot[has] - len(fit.model.parameters.listed)]
        bias[has] += pace * (told - bias[has])
        years = years._replace(bias=bias)
    return region._replace(samples=samples, years=years, series=series)


def _tunables(model: Model, point: Floats) -> Floats:
    place = sd_place(model)
    parts = [
        np.r_[np.log(r.samples.weight + 1e-12), r.years.bias, r.series.leverage.ravel()]
        for r in model.regions
    ]
    return np.concatenate([*parts, [] if place is None else 5 * point[[place]]])


def _find_mode(fit: BestFit, start: Floats, tolerance: float) -> Generator[BestFit, None, Mode]:
    """Shows `fit` itself while a rival start is still worse."""
    bounds = holding_sd(fit.model, fit.model.parameters.bounds, start)
    steps = find_mode(Objective(fit.model), start, bounds, tolerance)
    while True:
        try:
            mode = next(steps)
        except StopIteration as end:
            found: Mode = end.value
            return found
        yield fit if fit.start_costs and mode.cost > fit.mode.cost else replace(fit, mode=mode)


def _tune(fit: BestFit, tuning: Tuning, until: float) -> Generator[BestFit, None, BestFit]:
    """Where the rounds swing to and fro, each goes less of the way."""
    pace, before = 1.0, 0 * _tunables(fit.model, fit.mode.point)
    for _ in range(MAX_ROUNDS):
        if not np.isfinite(fit.mode.cost):
            break
        model = fit.model
        expected = expected_shares(model, fit.mode.point)
        parts = zip(model.regions, expected, _leverages(fit), strict=True)
        tuned = replace(model, regions=tuple(_retuned(fit, *p, tuning, pace) for p in parts))
        point = _with_marginal_sd(fit)
        change = _tunables(tuned, point) - _tunables(model, fit.mode.point)
        if np.abs(change).max() < SETTLED_CHANGE * min(2 * pace, 1):
            return replace(fit, tuned=True)
        if change @ before < -0.3 * before @ before:
            pace = max(pace / 2, 0.05)
        before = change
        fit = BestFit(tuned, fit.mode, fit.progress + 0.2 * (until - fit.progress))
        fit = replace(fit, mode=(yield from _find_mode(fit, point, 0.1 * ROUGH)))
    return fit


def first_point(model: Model, rng: np.random.Generator | None = None) -> Floats:
    """The priors' medians, or anywhere near them; but a stock large enough to give its catches."""
    parameters = model.parameters
    share = rng.uniform(0.15, 0.85, len(parameters.free)) if rng else [0.5] * len(parameters.free)
    point = np.zeros(parameters.size)
    scales = {parameters.place(int(region.biology.slots[SCALE])) for region in model.regions}
    for i, parameter in enumerate(parameters.free):
        at = np.array(0.35 + 0.6 * share[i] if i in scales else share[i])
        point[i] = parameter.coordinate(parameter.belief.quantile(at))
    return point


def _unclimbed(model: Model, point: Floats) -> BestFit:
    nothing = np.zeros((len(point), len(point)))
    return BestFit(model, Mode(point, np.inf, 0 * point, nothing, model.parameters.bounds))


def refit(model: Model, start: Floats) -> Generator[BestFit, None, BestFit]:
    """One climb, with nothing tuned."""
    fit = _unclimbed(model, start)
    return replace(fit, mode=(yield from _find_mode(fit, start, TOLERANCE)), tuned=True)


def best_fit(model: Model, tuning: Tuning, seed: int) -> Generator[BestFit, None, BestFit]:
    """The first start sets the weights, so that the others are compared on equal terms."""
    rng, place = np.random.default_rng([seed, 0, 3]), sd_place(model)
    fit = _unclimbed(model, first_point(model))
    fit = replace(fit, mode=(yield from _find_mode(fit, fit.mode.point, ROUGH)), progress=0.1)
    fit = yield from _tune(fit, tuning, 0.4)
    costs, bettered = [fit.mode.cost], False
    for i in range(1, tuning.starts):
        start = first_point(model, rng)
        if place is not None:
            start[place] = fit.mode.point[place]
        fit = replace(fit, progress=0.4 + 0.5 * i / tuning.starts, start_costs=tuple(costs))
        rival = yield from _find_mode(fit, start, ROUGH)
        costs.append(rival.cost)
        if rival.cost < fit.mode.cost - SAME_FIT:
            fit, bettered = replace(fit, mode=rival, tuned=False), True
    fit = replace(fit, start_costs=())
    if bettered:
        fit = yield from _tune(fit, tuning, 0.95)
    mode = yield from _find_mode(fit, fit.mode.point, TOLERANCE)
    return replace(fit, mode=mode, progress=1.0, start_costs=tuple(costs))
