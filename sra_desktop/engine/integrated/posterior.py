"""The posterior as a target for Hamiltonian chains: their coordinates, and where they start.

There is a near-probit for each free parameter, and an innovation u for each anomaly. Three changes
straighten the posterior. They alter the speed, and not the answer.

Bending: every coordinate gets a curve in those of the regions' sizes, which each get a skew.
Steering: u + gain . features, where those describe the stock as the earlier years have left it.
Centring: z = (usual sd / sd)^centring x that, for an anomaly that the data determine.

Their settings are inputs of the tape, so fitting them again records nothing again.
"""

import functools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtri

from sra_desktop.engine.arrays import Floats, Integers, Rng
from sra_desktop.engine.autodiff.tape import Named, Tape
from sra_desktop.engine.autodiff.tracing import Array
from sra_desktop.engine.biology import beverton_holt
from sra_desktop.engine.inference.chains import Population, Stage
from sra_desktop.engine.inference.hmc import Metric, Plan
from sra_desktop.engine.inference.sample import LOG_LIKELIHOOD, LOG_PRIOR, Chains, resample
from sra_desktop.engine.inference.taped import POINT, Taped, TapeIntegrator, costly_plan, summit
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.dynamics import Life, State, parents, total
from sra_desktop.engine.integrated.fit import BestFit, size_rows
from sra_desktop.engine.integrated.model import Model, worked
from sra_desktop.engine.integrated.outcomes import YIELD, Outcomes, outcomes_of
from sra_desktop.engine.integrated.stock import NO_SLOT, SPAWNING, VULNERABLE, Region

FEATURES = 9
GAIN_RIDGE, CURVE_RIDGE, MOST_SKEW = 3e-4, 1e-3, 0.8
CUBIC = 0.0176  # makes a logistic curve nearly a normal's CDF
ROUGH_CATCH = 3e-4  # the largest relative error in a catch that a path's guide may have
SOFTNESS = 0.05  # paths feel the walls at a crash and at the ends of depletion this much as steeply

PRIOR_DRAWS, MIN_LIVING = 4096, 200
NUDGE, LAPLACE_DRAWS, SHRUNK = 1e-3, 512, 0.5
METRIC_DRAWS = 1024


def _curves(normal: Array) -> Array:
    """A constant, a line, an even curve and an odd one, of each of some standard normals."""
    even = np.sqrt(1 + normal * normal)
    return np.stack([1 + 0 * normal, normal, even, normal / even])


class _Steering:
    """Gives a region's standard normals year by year, and keeps them with their features."""

    def __init__(self, region: Region, stretch: Array, known: Array, gain: Array) -> None:
        self._region, self._stretch, self._known, self._gain = region, stretch, known, gain
        seen = np.isfinite(region.series.observed).sum(axis=0)
        self._index_share = seen / max(seen.sum(), 1)
        self._earlier_anomaly = self._level = 0.0
        self._per_fish: Array = None
        self.normals: list[Array] = []
        self.features: list[Array] = []

    def _prepare(self, life: Life) -> None:
        """Find what each fish will add to the spawners over its life, and the catch's pressure."""
        ages = np.arange(len(self._region.biology.age))
        alive = np.exp(-life.mortality * ages)
        to_come = (alive * life.per_fish[SPAWNING]) @ np.tri(len(ages))
        to_come = to_come / to_come.sum() * len(to_come) / alive
        self._per_fish = np.stack([to_come, life.per_fish[VULNERABLE]])[..., 1:]
        years = self._region.years
        peak_t = (years.amount * (years.drive == stock.BY_CATCH)).sum(axis=1).max()
        self._pressure = peak_t / life.unfished_t

    def __call__(self, life: Life, y: int, state: State) -> Array:
        if not (i := len(self.normals)):
            self._prepare(life)
        egg_ratio = parents(self._region.biology, life, state)
        ahead = total(self._per_fish, state.survivors) + 1e-3
        logs = np.log(np.stack([beverton_holt(egg_ratio, life.compensation), egg_ratio, *ahead]))
        past = np.stack([state.anomaly, self._earlier_anomaly, self._level])
        self.features.append(np.concatenate([logs, past, self._pressure / ahead]))
        self._earlier_anomaly = state.anomaly
        self._level = self._level + self._index_share[y] * logs[-1]
        self.normals.append(self._stretch[i] * (self._known[i] + self._gain[i] @ self.features[i]))
        return self.normals[i]


def _density(model: Model, usual_sd: float, centring: Floats, given: Named) -> Named:
    """What a `TapeIntegrator` needs, with the "plain" coordinates and "features" for refitting.

    "of_history" is the part of the prior that comes from the catches and from depletion.
    """
    parameters, leads, bending = model.parameters, size_rows(model), given["bending"]
    curves, keys = _curves(given["point"][leads]), len(parameters.free)
    point = given["point"] + bending.reshape(parameters.size, -1) @ curves.reshape(-1)
    own = bending[leads, :, np.arange(len(leads))].T
    probits, steering = point[:keys], given["steering"]
    logits = probits * (1 + CUBIC * probits * probits)
    shares = 1 / (1 + np.exp(np.minimum(-logits, 40.0)))
    size = np.maximum(logits, -logits)
    of_logits = -size - 2 * np.log(1 + np.exp(-np.minimum(size, 40.0)))  # ln d shares / d logits
    value, log_prior = parameters.values_and_log_prior(shares)
    sd = value[model.regions[0].biology.slots[stock.RECRUITMENT_SD]]
    log_stretch = centring * np.log(usual_sd / sd)
    known = point[keys:] + steering[:, 0] + steering[:, 1 + FEATURES :] @ shares
    parts = np.exp(log_stretch), known, steering[:, 1 : 1 + FEATURES]
    by_region = np.split(np.arange(parameters.anomalies), len(model.regions))
    pairs = zip(model.regions, by_region, strict=True)
    steered = [_Steering(region, *(part[rows] for part in parts)) for region, rows in pairs]
    found = [worked(r, value, each) for r, each in zip(model.regions, steered, strict=True)]
    normals = np.concatenate([np.zeros(0), *(z[None] for each in steered for z in each.normals)])
    log_prior = log_prior - 0.5 * np.square(normals).sum() + log_stretch.sum()
    log_prior = log_prior + (np.log(1 + 3 * CUBIC * probits * probits) + of_logits).sum()
    log_prior = log_prior + np.log(1 + own[1] + own[2] * curves[3]).sum()
    walls = sum(region.scores.nll[-1] for region in found)
    likelihood = -sum(region.scores.nll[:-1].sum() for region in found)
    of_history = -walls
    if depletion := model.depletion:
        ratios = np.stack([region.history.opening.stock_ratio for region in found])
        of_history = of_history + depletion.log_weight(ratios)
        walls = walls + 0.5 * np.square(depletion.beyond(ratios)).sum()
    unfelt = (SOFTNESS**2 - 1) * walls
    features = [each[None] for region in steered for each in region.features]
    return {
        "prior": log_prior + of_history,
        "of_history": of_history,
        "likelihood": likelihood,
        "unfelt": unfelt,
        "guide": log_prior + of_history - unfelt + given["power"] * likelihood,
        "natural": np.concatenate([shares, normals]),
        "plain": np.concatenate([probits, normals * np.exp(-log_stretch)]),
        "features": np.concatenate([np.zeros((0, FEATURES)), *features]),
    }


def _in_one_step(model: Model) -> Model:
    regions = (r._replace(years=r.years._replace(newton_steps=1)) for r in model.regions)
    return replace(model, regions=tuple(regions))


def _roughly(model: Model, fit: BestFit) -> Model | None:
    """The model with one Newton step for F, if that lands the best fit's catches well enough."""
    value = model.parameters.values_and_log_prior(fit.mode.point)[0]
    normals = fit.mode.point[len(model.parameters.free) :]
    slots = np.concatenate([value, normals])

    def error(region: Region) -> float:
        found = worked(region, value, lambda _, y, __: slots[region.years.anomaly_slot[y]])
        return float(abs(found.scores.shortfall).max(initial=0)) * stock.SHORTFALL_SD

    is_near = max(map(error, _in_one_step(fit.model).regions)) < ROUGH_CATCH
    return _in_one_step(model) if is_near else None


def _equations(
    model: Model, rough: Model | None, usual_sd: float, centring: Floats, given: Named
) -> Named:
    """The density, with the guide of any rougher model, which is quicker."""
    exact = _density(model, usual_sd, centring, given)
    if rough is None:
        return exact
    guide = _density(rough, usual_sd, centring, given)["guide"]
    return {**exact, "guide": guide, "unfelt": exact["unfelt"] + exact["guide"] - guide}


def probits_of(shares: Floats) -> Floats:
    """The chains' coordinates of free parameters at these shares of their ranges."""
    logits, root = np.log(shares / (1 - shares)), (3 * CUBIC) ** 0.5
    return np.asarray(2 / root * np.sinh(np.arcsinh(1.5 * root * logits) / 3))


def _slopes(y: Floats, x: Floats, weight: Floats, ridge: Floats) -> Floats:
    """The slopes of a weighted ridge regression. Cases are columns."""
    x = x - (x @ weight)[:, None]
    return np.linalg.solve(x * weight @ x.T + np.diag(ridge), x * weight @ y.T).T


def _skew(size: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """A size's bending as a rising curve in a standard normal, and the draws of that normal."""
    order = np.argsort(size)
    share = np.cumsum(weight[order]) - weight[order] / 2
    curves = _curves(ndtri(share.clip(1e-4, 1 - 1e-4)))[1:3]
    line, even = _slopes(size[order], curves, weight[order], np.full(2, 1e-9))
    line = max(line, 1e-6)
    even = np.clip(even, -MOST_SKEW * line, MOST_SKEW * line)
    middle = (size[order] - line * curves[0] - even * curves[1]) @ weight[order]
    bending, grid = np.array([middle, line - 1, even, 0]), np.linspace(-30, 30, 6001)
    return bending, np.interp(size, grid + bending @ _curves(grid), grid)


@dataclass(frozen=True, eq=False)
class Coordinates:
    tape: Tape
    keys: int  # the free parameters, which come first
    leads: Integers  # the rows of the regions' sizes
    bending: Floats  # (coordinates, curves, leads)
    steering: Floats  # by anomaly: an offset, and the gains on the features and on the parameters

    @classmethod
    def plain(cls, model: Model, usual_sd: float, centring: Floats, rough: Model | None) -> Self:
        """The coordinates before any bending or steering."""
        size, keys, leads = model.parameters.size, len(model.parameters.free), size_rows(model)
        bending = np.zeros((size, 4, len(leads)))
        steering = np.zeros((size - keys, 1 + FEATURES + keys))
        held = {"bending": bending.shape, "steering": steering.shape}
        shapes = {"point": (size,), "power": (), **held}
        tape = Tape(functools.partial(_equations, model, rough, usual_sd, centring), shapes)
        return cls(tape, keys, np.array(leads, int), bending, steering)

    @property
    def taped(self) -> Taped:
        held = {"bending": self.bending[..., None], "steering": self.steering[..., None]}
        return Taped(self.tape, held)

    def fitted(self, points: Floats, weight: Floats, shrunk_by: float = 1.0) -> tuple[Self, Floats]:
        """The coordinates that suit some weighted draws, and those draws in them.

        Draws that have been shrunk toward a mode can show the steering, but not the bending.
        """
        plain, features, natural = self.taped.read(points, "plain", "features", "natural")
        bending, steering, moved = 0 * self.bending, 0 * self.steering, plain.copy()
        leads = self.leads if shrunk_by == 1 else self.leads[:0]
        for i, lead in enumerate(leads):
            bending[lead, :, i], moved[lead] = _skew(plain[lead], weight)
        curves = _curves(moved[leads])[1:].reshape(-1, len(weight))
        # The gains are found beside other terms, whose effects are left to the metric and bending.
        others = np.vstack([plain[: self.keys], curves])
        ridge = np.full(FEATURES + self.keys, GAIN_RIDGE * shrunk_by**2)
        ridge = np.r_[ridge, 1e-4 * others.var(axis=1) + 1e-20]
        for row, of_stock in enumerate(features):
            known = np.vstack([of_stock, natural[: self.keys]])
            gain = _slopes(plain[self.keys + row], np.vstack([known, others]), weight, ridge)
            shift = gain[: len(known)] @ known
            steering[row] = -shift @ weight, *gain[: len(known)]
            moved[self.keys + row] -= shift + steering[row, 0]
        if len(leads):
            rest = np.setdiff1d(np.arange(len(moved)), leads)
            ridge = np.repeat([1e-9, CURVE_RIDGE, CURVE_RIDGE], len(leads))
            slopes = _slopes(moved[rest], curves, weight, ridge)
            bending[rest, 1:] = slopes.reshape(len(rest), 3, len(leads))
            moved[rest] -= slopes @ curves
        return replace(self, bending=bending, steering=steering), moved


def with_weights(model: Model, tuned: Model) -> Model:
    """The model with the tuned weights alone, for chains, which integrate over the anomalies."""
    pairs = zip(model.regions, tuned.regions, strict=True)
    regions = (region._replace(samples=fitted.samples) for region, fitted in pairs)
    return replace(model, regions=tuple(regions))


def key_draws(outcomes: Outcomes) -> list[Floats]:
    """The draws that must have converged: the stock ratio, each parameter, and each region's."""
    free_values = outcomes.values[outcomes.model.parameters.free_slots]
    draws = [outcomes.pool().stock_ratio[-1], *free_values]
    for i, region in enumerate(outcomes.regions):
        pool = outcomes.pool(i)
        draws += [pool.stock_ratio[-1], pool.harvest_ratio[-1], region.at_msy[YIELD]]
    return draws


@dataclass(frozen=True, eq=False)
class Posterior:
    model: Model
    coordinates: Coordinates
    is_fitted: bool = False  # already, to the population that it comes with

    @property
    def point(self) -> slice:
        return slice(POINT, POINT + self.model.parameters.size)

    @property
    def moving(self) -> Integers:
        leads = self.coordinates.leads
        return np.append(leads, np.setdiff1d(np.arange(self.model.parameters.size), leads))

    @property
    def keys(self) -> int:
        return self.coordinates.keys

    def points(self, states: Floats) -> Floats:
        """The model's own points."""
        return states[self.point.stop :]

    def integrator(self) -> TapeIntegrator:
        return TapeIntegrator(self.coordinates.taped)

    def refitted(self, states: Floats, weight: Floats, _: float) -> tuple["Posterior", Floats]:
        if self.is_fitted:
            return replace(self, is_fitted=False), states
        states = states.copy()
        coordinates, states[self.point] = self.coordinates.fitted(states[self.point], weight)
        return replace(self, coordinates=coordinates), states

    def metric(self, states: Floats, weight: Floats, power: float) -> Metric:
        times = resample(weight, min(len(weight), METRIC_DRAWS), 0.5)
        points = np.repeat(states[self.point], times, axis=1)
        return Metric.matched(points, self.coordinates.taped.gradient(power)(points))

    def monitored(self, sample: Chains) -> list[Floats]:
        points = self.points(sample.flat)
        parts = np.array_split(points, -(-points.shape[1] // 1024), axis=1)
        return list(np.hstack([key_draws(outcomes_of(self.model, part)) for part in parts]))

    @property
    def plan(self) -> Plan:
        """A quick gradient can afford more chains, whose warm-up sees more of a long tail."""
        terms = self.coordinates.taped.terms
        return costly_plan(
            chains=128 if terms < 60_000 else 64 if terms < 130_000 else 32,
            stage_paths=(12, 10, 14, 24, 6),
            length=4.0,
            # From the prior, paths are refused at crashes, and shorter steps would not save them.
            shortest_step=0.02 if self.is_fitted else 0.1,
            fineness=(1, 1, 1, 1, 1, 0.35),
            metric=Posterior.metric,
            retries=3,
            counts_leaps=True,
        )


def _from_the_prior(posterior: Posterior, rng: Rng) -> Population:
    """Draws of the priors, weighted by their catches and by any prior on depletion."""
    parameters, keys = posterior.model.parameters, posterior.keys
    natural = parameters.prior_points(PRIOR_DRAWS, rng)
    natural[:keys] = natural[:keys].clip(1e-9, 1 - 1e-9)
    points = np.vstack([probits_of(natural[:keys]), natural[keys:]])
    plain, stretched = posterior.coordinates.taped.read(points, "plain", "natural")
    points[keys:] *= plain[keys:] / stretched[keys:]  # undoes the centring
    states = posterior.integrator().score(points)
    log_weight = posterior.coordinates.taped.read(points, "of_history")[0]
    possible = np.isfinite(states[LOG_PRIOR]) & (log_weight > np.nanmax(log_weight) - 20)
    return Population(states[:, possible], log_weight[possible])


def _best_point(model: Model, fit: BestFit, sd: float) -> Floats:
    """The best fit in the chains' coordinates, with anomalies that give the same recruits."""
    keys, shifts = len(model.parameters.free), []
    for (_, _, years, *_), fitted in zip(model.regions, fit.model.regions, strict=True):
        wanted = 0.5 * sd * (years.bias - fitted.years.bias)
        shift = (wanted - years.autocorrelation * np.r_[0, wanted[:-1]]) / years.innovation
        shifts.append(shift[years.anomaly_slot != NO_SLOT])
    shares, normals = fit.mode.point[:keys].clip(0.01, 0.99), fit.mode.point[keys:]
    return np.append(probits_of(shares), normals + np.concatenate(shifts))


def _from_the_mode(posterior: Posterior, start: Floats, rng: Rng) -> tuple[Posterior, Population]:
    """Draws near the mode, in coordinates that are steered as the Laplace approximation has it."""
    mode, axes = summit(posterior.coordinates.taped, start)
    nudged = mode[:, None] + NUDGE * np.c_[axes, -axes]
    even = np.full(2 * len(mode), 0.5 / len(mode))
    coordinates, nudged = posterior.coordinates.fitted(nudged, even, 5 * NUDGE / len(mode) ** 0.5)
    up, down = np.split(nudged, 2, axis=1)
    steps = (up - down) / (2 * NUDGE) @ rng.standard_normal((len(mode), LAPLACE_DRAWS))
    posterior = Posterior(posterior.model, coordinates, is_fitted=True)
    states = posterior.integrator().score(nudged.mean(axis=1, keepdims=True) + SHRUNK * steps)
    best = np.argsort(-states[LOG_PRIOR] - states[LOG_LIKELIHOOD])[: LAPLACE_DRAWS // 2]
    return posterior, Population.of([states[:, best]])


def starting(model: Model, fit: BestFit, seed: int) -> tuple[Posterior, Population, Stage]:
    """The chains' target, and the population that they start from with its stage of tempering.

    Indices alone can leave a second peak, so the chains are then tempered from the prior. Samples
    of lengths or ages make that far too slow, and those chains start at the best fit.
    """
    model, rng = with_weights(model, fit.model), np.random.default_rng([seed, 0, 4])
    values = model.parameters.values_and_log_prior(fit.mode.point)[0]
    sd = float(values[model.regions[0].biology.slots[stock.RECRUITMENT_SD]])
    with np.errstate(all="ignore"):
        rough = _roughly(model, fit)
        posterior = Posterior(model, Coordinates.plain(model, sd, fit.informed, rough))
        if not any(region.samples.weight.any() for region in model.regions):
            population = _from_the_prior(posterior, rng)
            if len(population.log_weight) >= MIN_LIVING:
                return posterior, population, Stage()
        return *_from_the_mode(posterior, _best_point(model, fit, sd), rng), Stage(power=1)
