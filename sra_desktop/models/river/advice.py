"""What the river-flow model offers to advice: replicates stepped a year at a time, and refits."""

import copy
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sra_desktop.assessment.estimates import point_values
from sra_desktop.assessment.projector import SteppingProjector, chain_points, refuse_fleet_shares
from sra_desktop.assessment.simulation import simulated_sample, simulated_series
from sra_desktop.core import advice
from sra_desktop.core.advice import Fishers, Gear, Paths
from sra_desktop.core.reference_points import HarvestPolicy, ReferencePoints
from sra_desktop.core.result import Result, Snapshot, Task
from sra_desktop.engine.arrays import Floats, Rng
from sra_desktop.engine.inference.optimiser import Laplace, find_mode, measure
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.river import futures, kernel
from sra_desktop.engine.river import history as river_history
from sra_desktop.engine.river.fit import TOLERANCE, Fishery
from sra_desktop.engine.river.history import LOG_R0, NO_SAMPLES, History, Stock, by_year
from sra_desktop.engine.river.kernel import Drivers, Schedules, State, growth_matrices
from sra_desktop.engine.status import Ramp, ramped
from sra_desktop.models.river.inputs import RiverInputs, prepare
from sra_desktop.models.river.outputs import LABELS, WORST_RIVER, past_outputs, size_is_unknown
from sra_desktop.models.river.pages import index_fits
from sra_desktop.models.river.settings import Future, selected_by_month, stock_of
from sra_desktop.util.errors import InputError
from sra_desktop.util.steps import relayed

RECENT_CATCH_YEARS = 3
SOURCES = {"cpue": "Catch rates", "length": "Lengths", "age": "Ages", "errors": "Recruitment"}
SPREAD = np.linspace(-1, 1, 9)
PEELED = {name: LABELS[name] for name in ("exploitable_biomass_t", "egg_ratio")}
QUICK_FIT = {"method": "fit", "starts": 1}


def weighted_fishery(result: Result) -> Fishery:
    """The result's fishery, with the weights that its fit ended at."""
    fishery: Fishery = result.inputs.data.fishery
    kinds = (kind for kind in ("length", "age", "cpue") if f"{kind}_scatter" in result.diagnostics)
    return replace(fishery, scatter={kind: result.diagnostics[f"{kind}_scatter"] for kind in kinds})


def posterior_of(
    result: Result, pool: Workers, laplace: Laplace | None = None
) -> tuple[History, futures.Posterior]:
    """The history with every year's error, and its draws: of any chains, or of the best fit."""
    fishery, point = weighted_fishery(result).with_every_year(result.arrays["point"])
    history, future = fishery.history, result.inputs.settings.future
    if (points := chain_points(result, future.replicates)) is not None:
        return history, futures.sampled_posterior(history, points, future.recent_years)
    laplace = laplace or Laplace.at(measure(fishery.problem(pool), point))
    return history, futures.laplace_posterior(history, laplace, future.recent_years, pool)


def _finished_year(replicate: futures.Replicate, drivers: Drivers) -> State:
    """The state once any unfinished last year has run its course at the recent F."""
    history, state = replicate.history, replicate.state()
    end = 12 * history.years
    to_end = drivers._replace(growth=drivers.growth[:end], fishing=drivers.fishing[:end])
    return history.stock.run(to_end, state, len(history.catch_t))


def _stock_with(result: Result, gear: Gear) -> Stock:
    settings = result.inputs.settings
    limits = {"legal_min_cm": gear.legal_length_cm, "release_mortality": gear.release_mortality}
    nets = settings.fishery.model_copy(update={k: v for k, v in limits.items() if v is not None})
    return stock_of(settings.growth, settings.biology, settings.recruitment, nets)


class RiverProjector(SteppingProjector):
    """The replicates' states and drivers, each with a first axis of replicates.

    Year 0 of their arrays is the history's last. F and a TAC keep their recent seasons.
    """

    highest_rate = float(futures.FINE_F[-1])

    def __init__(self, result: Result, years: int, gear: Gear) -> None:
        refuse_fleet_shares(gear)
        stock = self._stock = _stock_with(result, gear)
        history, posterior = posterior_of(result, Workers())
        rivers = result.inputs.data.flow_scenarios
        river, numbers = rivers.scenarios[0], range(rivers.replicates)
        seed = result.seed
        replicates = [futures.Replicate.drawn(history, posterior, years, seed, i) for i in numbers]
        drivers = [replicate.drivers(river) for replicate in replicates]
        states = [_finished_year(*pair) for pair in zip(replicates, drivers, strict=True)]
        last, self._points = history.years - 1, np.transpose([r.point for r in replicates])
        self._growth = np.array([each.growth[12 * last :] for each in drivers])
        cv = stock.growth.increment_cv
        self._matrices = growth_matrices(stock.fish.to_grow, self._growth.ravel(), cv)
        self._strength = np.array([each.strength[last:] for each in drivers])
        self._unfished_eggs = np.array([each.unfished_eggs for each in drivers])
        self._state = State(
            np.array([state.numbers for state in states]),
            np.array([state.recruits[last:] for state in states]),
            np.array([state.eggs[last:] for state in states]),
            np.array([state.record[:, 12 * last :] for state in states]),
        )
        self._unfished = np.exp(self._points[LOG_R0]) * history.unfished.record[kernel.EGGS, 0]

        catch_t = np.pad(history.catch_t, (0, 12 * history.years - len(history.catch_t)))
        since = [by_year(state, 1.0) for state in states]
        past = [r.terminal for r in replicates]
        ratio = np.transpose([terminal.egg_potential for terminal in past]) / self._unfished
        rate = np.transpose([terminal.fishing_mortality for terminal in past])
        rate += np.transpose([each["fishing_mortality"][: last + 1] for each in since])
        landed_t = np.transpose([each["catch_t"][: last + 1] for each in since])
        landed_t += catch_t.reshape(-1, 12).sum(axis=1, keepdims=True)
        recent = history.catch_t[-12 * RECENT_CATCH_YEARS :].reshape(-1, 12).sum(axis=0)
        self._catch_pattern = futures.seasonal_pattern(np.roll(recent, len(history.catch_t) % 12))
        self._f_pattern = futures.seasonal_pattern(np.median([t.recent_f for t in past], axis=0))
        with_gear = replace(history, stock=stock)
        self._equilibrium = futures.Equilibrium.of(with_gear, river, self._f_pattern, Workers())
        msy_rate = futures.FINE_F[self._equilibrium.yield_curves(self._points).argmax(axis=0)]
        super().__init__(years, msy_rate, Paths(ratio, rate / msy_rate, rate, landed_t))
        self._nets = nets = result.inputs.settings.fishery
        sizes = {"min_cm": nets.legal_min_cm, "max_cm": nets.legal_max_cm, "mesh_cm": nets.mesh_cm}
        self.fishers = [Fishers(release_mortality=nets.release_mortality, **sizes)]
        self.longest_cm = round(stock.growth.linf_cm)
        month = np.repeat((stock.first_month + np.arange(12)) % 12, len(stock.fish.length_cm))
        self.seasons = month, np.roll(self._f_pattern, stock.first_month)

    def hooked(self, _fleet: int, min_cm: float, max_cm: float, mesh_cm: float | None) -> Floats:
        """Classes are by month of the fishing year, and length."""
        fish, large_cm = self._stock.fish, max(mesh_cm or 0, self._nets.large_mesh_cm)
        nets = self._nets.model_copy(update={"mesh_cm": mesh_cm, "large_mesh_cm": large_cm})
        within = river_history.share_within(self._stock.edges_cm, min_cm, max_cm or np.inf)
        share = self._f_pattern[:, None] * selected_by_month(nets, fish.length_cm) * within
        return np.reshape([share, share * fish.weight_t], (2, -1, 1))

    def exposed(self, dead: Floats, ends_year: bool) -> Floats:
        """The replicates' deaths differ only in their level, since there are no bags.

        Each month's fish are given the year's first lengths, and scaled to the weight that dies.
        """
        stock, numbers = self._stock.fish, self._state.numbers.copy()
        shape = dead.mean(axis=1).reshape(12, -1)
        level = dead.sum(axis=0) / (shape.sum() + 1e-300)
        every = np.ones_like(stock.legal)
        fish = stock._replace(selected=shape, legal=every, dying=every)
        dead_t = self._step(level[:, None], False, fish)[1]
        scale = dead_t / (level[:, None] * (numbers * stock.weight_t) @ shape.T + 1e-300)
        if not ends_year:
            self._state.numbers[:] = numbers
        return np.asarray(scale.T[:, None] * numbers.T).reshape(dead.shape)

    def equilibrium(self, rate: Floats) -> tuple[Floats, Floats]:
        return self._equilibrium.at(self._points, rate)

    def start(self) -> "RiverProjector":
        """A stepper: a copy with a state of its own, at the end of the history."""
        stepper = copy.copy(self)
        stepper._state = State._make(part.copy() for part in self._state)
        return stepper

    def open_year(self, year: int) -> Floats:
        if not 0 <= year < self.years:
            raise ValueError(f"year {year} is not projected")
        self._year = year + 1
        self._ratio = self._state.numbers @ self._stock.fish.eggs / self._unfished
        return np.asarray(self._ratio)

    def fish(self, rate: Floats, ramp: Ramp) -> tuple[Floats, Floats]:
        rate = np.minimum(ramped(rate, self._ratio, ramp), self.highest_rate)
        landed_t = self._step(np.outer(rate, self._f_pattern), False, self._stock.fish)[1]
        return rate, landed_t.sum(axis=1)

    def take(self, catch_t: Floats) -> tuple[Floats, Floats]:
        rate, landed_t = self._step(np.outer(catch_t, self._catch_pattern), True, self._stock.fish)
        return rate, landed_t.sum(axis=1)

    def _step(self, by_month: Floats, by_catch: bool, fish: Schedules) -> tuple[Floats, Floats]:
        """The open year's F, and its monthly catches. `by_month` broadcasts to (replicates, 12)."""
        months = slice(12 * self._year, 12 * self._year + 12)
        fishing = np.zeros(self._growth.shape)
        fishing[:, months] = by_month
        state = self._state
        matrices = self._matrices
        compensation = self._stock.compensation
        drivers = Drivers(self._growth, fishing, by_catch, self._strength, 0.0, compensation)
        work = river_history.new_workspace(len(fish.length_cm), 0, matrices)
        eggs = self._unfished_eggs
        kernel.run_year(fish, drivers, eggs, state, NO_SAMPLES, matrices, work, self._year)
        record = state.record[:, :, months]
        return -np.log1p(-record[:, kernel.RATE]).sum(axis=1), record[:, kernel.LANDED]


def peel(inputs: RiverInputs, years: int) -> RiverInputs:
    """Inputs without the last years. The baseline river stays whole, so R0 keeps its meaning."""
    settings, data = inputs.settings, inputs.data
    end = data.start + 12 * (data.shown.stop - years) if years else None
    last = data.calendar.year_of(end - 1) if end else 9999
    changes = tuple(year for year in settings.fishery.catchability_changes if year <= last)
    fitted = settings.recruitment.last_fitted_year
    settings = settings.replacing("run", **QUICK_FIT).model_copy(update={"future": Future()})
    settings = settings.replacing("fishery", catchability_changes=changes)
    settings = settings.replacing("recruitment", last_fitted_year=fitted and min(fitted, last))
    tables = {key: sheet for key, sheet in inputs.draft.tables.items() if key[0] != "future"}
    return replace(inputs, settings=settings, data=prepare(settings, tables, end)[0])


def profiled_values(result: Result) -> Mapping[str, Floats]:
    size = result.quantities["unfished_recruits"]
    log_margin = np.clip(2 * np.log(size.high / size.estimate), 0.2, 1.5)
    mortality = result.inputs.settings.biology.natural_mortality
    return {
        "recruitment.unfished_recruits": size.estimate * np.exp(log_margin * SPREAD),
        "recruitment.steepness": 0.65 + 0.3 * SPREAD,
        "biology.natural_mortality": mortality * (1 + 0.4 * SPREAD),
        "recruitment.summer_effect": result.quantities["summer_effect"].estimate + 0.4 * SPREAD,
        "recruitment.spring_effect": result.quantities["spring_effect"].estimate + 0.4 * SPREAD,
    }


def by_source(inputs: RiverInputs, near: Result) -> Task[Mapping[str, float]]:
    """Minus the log-likelihood by source, under the weights and the fitted years of `near`."""
    before, now = weighted_fishery(near), inputs.data.fishery
    history = replace(before.history, stock=now.history.stock)
    fishery = replace(before, history=history, priors=now.priors)
    search = find_mode(fishery.problem(Workers()), near.arrays["point"], TOLERANCE)
    mode = yield from relayed(search, lambda _: Snapshot(0.5, "Fitting"))
    residuals = fishery.residuals(mode.point)
    if residuals.pop("shortfall").any() or not mode.converged:
        return {}
    nll = {SOURCES[name]: float(r @ r / 2) for name, r in residuals.items()}
    return nll | {"Priors": round(mode.nll - sum(nll.values()), 9)}


def simulate(result: Result, rng: Rng) -> tuple[RiverInputs, Mapping[str, float]]:
    """Inputs with data simulated about the best fit, as noisy as it found them, and its values."""
    inputs, fishery = result.inputs, weighted_fishery(result)
    real, samples = fishery.observations, {}
    if not (real.catch_rates or real.samples):
        raise InputError("no data were fitted, so there are none to simulate")
    if rates := real.catch_rates:
        expected = result.series["cpue"].estimate
        sd = fishery.scatter["cpue"]
        rates = replace(rates, value=simulated_series(expected, sd, rates.value, rng))
    for kind, each in real.samples.items():
        effective_fish = each.size / fishery.scatter[kind] ** 2
        pairs = zip(result.arrays[f"{kind}_fit"], effective_fish, strict=True)
        counts = np.array([simulated_sample(*pair, rng) for pair in pairs])
        samples[kind] = replace(each, share=counts / counts.sum(axis=1, keepdims=True))
    observations = replace(real, catch_rates=rates, samples=samples)
    data = replace(inputs.data, fishery=replace(inputs.data.fishery, observations=observations))
    settings = inputs.settings.replacing("run", **QUICK_FIT)
    truth = past_outputs(inputs, fishery, Workers())(result.arrays["point"][:, None])
    return replace(inputs, settings=settings, data=data), point_values(truth)


def reference_points(inputs: RiverInputs) -> ReferencePoints:
    words = LABELS["egg_ratio"], "fishing mortality", "Fmsy"
    return ReferencePoints(HarvestPolicy(), "egg_ratio", int(inputs.data.year[-1]), *words)


ADVICE = advice.Advice(
    key_quantities=("egg_ratio_now", WORST_RIVER, "baseline_msy_t", "unfished_recruits"),
    projector=RiverProjector,
    has_classes=True,
    projected_status=advice.ProjectedStatus(
        reference_points,
        lambda inputs: inputs.data.year[inputs.data.shown.start],
        lambda inputs: -len(inputs.data.fishery.history.catch_t) % 12,
        "These projections are under the baseline river, with steepness, M and growth known. "
        "Their years are fishing years, each named by its end.",
        size_is_unknown,
    ),
    indices=index_fits,
    peeling=advice.Peeling(peel, PEELED),
    profiling=advice.Profiling(profiled_values, by_source),
    simulate=simulate,
)
