"""What the integrated model offers to the projections, the checks, the profiles and the bridge.

Under a catch or a plain rate the fleets, and so the regions, keep their current shares. A rule is
followed by each region on its own: by its own stock ratio, and in proportion to its own Fmsy.
"""

import functools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from sra_desktop.assessment.estimates import evenly
from sra_desktop.assessment.projector import SteppingProjector
from sra_desktop.core import advice
from sra_desktop.core.advice import Gear
from sra_desktop.core.result import IndexFit, Result, Snapshot, Task
from sra_desktop.datafile.indices import by_year
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.integrated import outcomes, projection, stock
from sra_desktop.engine.integrated.depletion import MIN_LIVING
from sra_desktop.engine.integrated.fit import refit
from sra_desktop.engine.integrated.model import Model
from sra_desktop.engine.integrated.outcomes import RATE, YIELD, Pool, outcomes_of
from sra_desktop.engine.integrated.stock import Parameter
from sra_desktop.engine.model_error import model_errors
from sra_desktop.models.integrated import outputs
from sra_desktop.models.integrated.gears import BLOCK, fishers_of, kept_share
from sra_desktop.models.integrated.inputs import IntegratedData, IntegratedInputs, prepare
from sra_desktop.models.integrated.outputs import FittedModel, nll_by_source, quantity_values
from sra_desktop.models.integrated.settings import IntegratedSettings
from sra_desktop.models.yearly import verdict as yearly
from sra_desktop.models.yearly.settings import no_release_mortality
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import listed
from sra_desktop.util.steps import relayed

POINTS = 11
_TUNED = "recruitment.sd"  # the search holds this and tunes it apart, so it has no profile

PRIOR_DRAWS = 2000
QUICK_STARTS = 2
TINY = 1e-300
Watched = tuple[int, int, Floats]  # an index's region and number, and what it last followed


def _with_gear(inputs: IntegratedInputs, model: Model, gear: Gear) -> Model:
    regions = []
    for named, region in zip(inputs.data.regions, model.regions, strict=True):
        fleets, keep = [inputs.data.periods[i][-1].fleet for i in named.fleets], None
        if gear.legal_length_cm is not None:
            unknown = any(f.release_mortality is None and not f.survey for f in fleets)
            if gear.legal_length_cm and unknown and gear.release_mortality is None:
                raise no_release_mortality(())
            limit = {"legal_length_cm": gear.legal_length_cm}
            limited = (fleet.model_copy(update=limit) for fleet in fleets)
            keep = np.array([kept_share(inputs.settings, f, region.biology) for f in limited])
        regions.append(projection.with_projection_gears(region, keep, gear.release_mortality))
    return replace(model, regions=tuple(regions))


def _given_shares(inputs: IntegratedInputs, shares: tuple[float, ...]) -> list[Floats]:
    """The given shares of the catch, by region and fleet."""
    fleets = inputs.settings.fleets
    fishing = [i for i, fleet in enumerate(fleets) if not fleet.survey]
    if len(shares) != len(fishing):
        names = [fleets[i].name for i in fishing]
        cure = f"Give one for each of {listed(names, 12)}, in that order."
        raise InputError(f"there are {len(shares)} of them", cure, key=("fleet_shares",))
    by_fleet = np.zeros(len(fleets))
    by_fleet[fishing] = shares
    return [by_fleet[named.fleets] for named in inputs.data.regions]


class IntegratedProjector(SteppingProjector):
    """Given `most`, only so many draws go on, each to the future that it has among them all."""

    def __init__(self, result: Result, years: int, gear: Gear, most: int | None = None) -> None:
        inputs: IntegratedInputs = result.inputs
        stored = FittedModel(result)
        model = _with_gear(inputs, stored.model, gear)
        points = np.array(stored.points)
        rng = np.random.default_rng([result.seed, 0, 5])
        normals = rng.standard_normal((years, len(model.regions), points.shape[1])).swapaxes(0, 1)
        errors = stored.model_errors
        if most:
            places = evenly(points.shape[1], most)
            points, normals, errors = points[:, places], normals[..., places], errors[places]
        corrected = bool(result.draws) and inputs.settings.recruitment.bias_correction != "none"
        if not result.draws:  # a best fit is projected with mean recruitment
            normals = np.zeros_like(normals)
        fitted = outcomes_of(model, points)
        factors = np.array([by_year[-1] for by_year in fitted.stock_factors(errors)])
        self.future = projection.Future(model, points, normals, float(corrected), factors)
        self.history = fitted.corrected(errors)
        pool = self.history.pool()
        past = advice.Paths(pool.stock_ratio, pool.harvest_ratio, pool.rate, pool.total("landed_t"))
        self.highest_rate = model.regions[0].years.max_rate
        first, last = np.array(gear.current_years) - inputs.data.history.year[0]
        given = _given_shares(inputs, gear.fleet_shares) if gear.fleet_shares else None
        self._pattern, self._shares = self._fleets_today(pool, slice(first, last + 1), given)
        self._mixes = [
            np.where(pattern.any(axis=0), pattern / (pattern.sum(axis=0) + TINY), region.mix)
            for pattern, region in zip(self._pattern, self.history.regions, strict=True)
        ]
        self._at_usual_target = self._with_equilibria(model.target, outputs.CURVE_POINTS)
        super().__init__(years, self._at_usual_target.msy_rate[-1], past)
        self._data = data = inputs.data
        fleets = (fishers_of(each[-1].fleet, i) for i, each in enumerate(data.periods))
        fishing = (who for who in fleets if not inputs.settings.fleets[who.fleet].survey)
        self.fishers = [part for who in fishing for part in data.sectors.within(who)]
        biologies = [region.biology for region in model.regions]
        self.longest_cm = round(max(each.edge_cm[-1] for each in biologies) / 1.3)
        self.age = np.concatenate([np.tile(each.age, len(each.growth)) for each in biologies])

    def hooked(self, fleet: int, min_cm: float, max_cm: float, mesh_cm: float | None) -> Floats:
        """Classes are by region, sex and age."""
        period, values = self._data.periods[fleet][-1], self.history.values
        changes = {"legal_length_cm": min_cm, "max_legal_length_cm": max_cm, "mesh_cm": mesh_cm}
        changed = period.fleet.model_copy(update=changes | {"release_mortality": 0.0})
        r = next(r for r, named in enumerate(self._data.regions) if fleet in named.fleets)
        biology = self.future.model.regions[r].biology
        gears = self._data.gears([replace(period, fleet=changed)], biology, biology.edge_cm[-1])
        rate = self._pattern[r][self._data.regions[r].fleets.index(fleet)]
        shares = np.zeros((2, len(self._pattern), *biology.output.shape[1:3], len(rate)))
        shares[:, r] = rate * projection.kept_by(biology, gears, values)
        return shares.reshape(2, -1, len(rate))

    def _fleets_today(
        self, pool: Pool, today: slice, shares: list[Floats] | None
    ) -> tuple[list[Floats], list[Floats]]:
        """Each fleet's rate when the whole stock's is 1, and its share of the catch, by region."""
        regions = self.history.regions
        if shares is None and not pool.rate[today].any():
            shares = [(r.mix * r.available_t[-1]).mean(axis=1) for r in regions]
        if shares is None:
            rates = [r.rate[today].mean(axis=0) for r in regions]
            overall_rate = pool.rate[today].mean(axis=0)
            shares = [r.landed_t[today].mean(axis=(0, 2)) for r in regions]
        else:
            rates = [s[:, None] / r.available_t[-1] for s, r in zip(shares, regions, strict=True)]
            overall_rate = pool.mean_rate([rate.sum(axis=0) for rate in rates])[-1]
        total = sum(share.sum() for share in shares)
        return [rate / overall_rate for rate in rates], [share / total for share in shares]

    def _with_equilibria(self, target: float, grid_size: int) -> Pool:
        """The history, with the equilibria of the projection's gear and fleets."""
        model = replace(self.future.model, target=target)
        equilibria = outcomes.equilibria_of(model, self.future.points, self._mixes, grid_size)
        pairs = zip(self.history.regions, equilibria, strict=True)
        return replace(self.history.pool(), regions=[replace(r, equilibria=e) for r, e in pairs])

    def rate_holding(self, stock_ratio: float) -> Floats:
        usual = stock_ratio == self.future.model.target
        pool = self._at_usual_target if usual else self._with_equilibria(stock_ratio, outcomes.GRID)
        return np.asarray(pool.mean_rate([region.at_target[RATE] for region in pool.regions])[-1])

    def _by_region(self, rate: Floats) -> list[Floats]:
        return [rate / self.msy_rate * r.at_msy[RATE] for r in self._at_usual_target.regions]

    def equilibrium(self, rate: Floats) -> tuple[Floats, Floats]:
        pool = self._at_usual_target
        pairs = zip(pool.regions, self._by_region(rate), strict=True)
        points = [region.equilibrium_at(of_region) for region, of_region in pairs]
        ratio = pool.share(pool.basis, [point[pool.basis] for point in points])
        return np.sum([point[YIELD] for point in points], axis=0), ratio

    def _fleet_rates(self, rate: Floats, is_rule: bool) -> list[Floats]:
        """Each region's rates by fleet, when the whole stock has this one."""
        rates: list[Floats] = [rate * pattern for pattern in self._pattern]
        if is_rule:
            pairs = zip(self._by_region(rate), self._mixes, strict=True)
            rates = [of_region * mix for of_region, mix in pairs]
        return [np.minimum(of_region, self.highest_rate) for of_region in rates]

    def start(
        self, copies: int = 1, recruitment: Floats | None = None, watched: Watched | None = None
    ) -> projection.IntegratedStepper:
        multiples = np.ones(self.years) if recruitment is None else recruitment
        fleets = self._shares, self._fleet_rates
        return projection.IntegratedStepper(self.future, *fleets, watched, copies, multiples)

    def next_index(self, region: int, s: int) -> float:
        """The first draw's prediction of an index for the next year, if the last rates go on."""
        stepper, past = self.start(), self.history
        stepper.open_year(0)
        stepper.fish(self.past.rate[-1], None)
        change = stepper.ended[region]["abundance"][s, 0] / past.regions[region].abundance[s, -1, 0]
        increase = past.values[past.model.regions[region].series.slots[s, stock.INCREASE], 0]
        return float(past.fitted(region, s)[-1, 0] * change * np.exp(increase))

    def _msy_rates(self, stepped: advice.Stepper) -> Floats:
        assert isinstance(stepped, projection.IntegratedStepper)
        rates = [region.at_msy[RATE] for region in self._at_usual_target.regions]
        return np.vstack([outcomes.mean_by_size(rates, sizes) for sizes in stepped.vulnerable_t])


def operating_stock(result: Result, wanted: advice.LoopRequest) -> advice.OperatingStock:
    data: IntegratedData = result.inputs.data
    year = data.history.year
    of_indices = [(r, s, each) for r, s, each in data.series() if each.kind == stock.INDEX]
    indices = {each.name: ((r, s, each), year[each.used]) for r, s, each in of_indices}
    r, s, observed = advice.chosen_index(indices, wanted.index_name)
    projector = IntegratedProjector(result, wanted.years, Gear(wanted.current_years), wanted.draws)
    past, series = projector.history, projector.future.model.regions[r].series
    full_rate = projector.rate_holding(wanted.holds) if wanted.holds else projector.msy_rate
    fitted, log_sd = past.fitted(r, s), np.median(past.error_sd(r, s), axis=1)
    catch_t = np.median(projector.past.catch_t, axis=1)
    last_t = past.regions[r].abundance[s, -1] * projector.future.factors[r]
    return advice.OperatingStock(
        year,
        np.array([float(f"{catch:.6g}") for catch in catch_t]),  # as typed, where it is known
        observed.against(log_sd, fitted),
        fitted[-1],
        1.0,
        past.values[series.slots[s, stock.INCREASE]],
        full_rate,
        functools.partial(projector.start, watched=(r, s, last_t)),
    )


def _around(parameter: Parameter) -> Floats:
    """The values at which to profile a parameter that the parfile fixes."""
    value, name = parameter.prior.low, parameter.name
    if name.endswith("catchability_increase"):
        least = 0 if name.startswith("fleets") else -1
        return np.linspace(max(value - 0.03, least), value + 0.05, 9)
    if name.endswith("steepness"):
        return np.linspace(0.4, 0.95, 12)
    return value + (abs(value) or 1) * np.linspace(-0.4, 0.4, 9)


def parameters(result: Result) -> Mapping[str, Floats]:
    """The values to profile, by parameter: the stock's size first, then the estimated ones."""
    data: IntegratedData = result.inputs.data
    listed, size = data.model.parameters.listed, data.model.regions[0].biology.slots[stock.SCALE]
    grids: dict[str, Floats] = {}
    for slot in sorted(range(len(listed)), key=lambda i: (listed[i].prior.fixed, i != size)):
        parameter, quantity = listed[slot], result.quantities.get(data.quantities[slot])
        idle = parameter.name.endswith("covariate_effect") and not data.history.covariate.any()
        if not data.quantities[slot] or parameter.name == _TUNED or BLOCK in parameter.name or idle:
            continue
        if parameter.name.startswith(("tagging.", "swept_area.")):
            continue  # a study's scale and error follow from its settings, so cannot be held
        grids[parameter.name] = _around(parameter)
        if quantity and not parameter.prior.fixed:
            middle = parameter.coordinate(quantity.estimate)
            ends = parameter.coordinate(np.array([quantity.low, quantity.high]))
            low, high = np.clip(middle + 1.5 * (ends - middle), 0, 1)
            grids[parameter.name] = parameter.value(np.linspace(low, high, POINTS))
    return grids


def _held(inputs: IntegratedInputs, model: Model) -> Model:
    """A result's own model, with the values that the inputs fix."""
    # Its weights, bins and automatic ranges must stay, or the likelihoods could not be compared.
    fixed = {p.name: p for p in inputs.data.model.parameters.listed if p.prior.fixed}
    listed = tuple(fixed.get(parameter.name, parameter) for parameter in model.parameters.listed)
    return replace(model, parameters=replace(model.parameters, listed=listed))


def by_source(inputs: IntegratedInputs, near: Result) -> Task[Mapping[str, float]]:
    stored = FittedModel(near)
    model = _held(inputs, stored.at_mode)
    is_free = np.isin(stored.at_mode.parameters.free_slots, model.parameters.free_slots)
    start = np.delete(stored.best_point, np.flatnonzero(~is_free))
    fit = yield from relayed(refit(model, start), lambda _: Snapshot(0.5, "Fitting"))
    if not fit.mode.converged or outcomes_of(model, fit.mode.point[:, None]).crashed.any():
        return {}
    return nll_by_source(near.inputs.data, model, fit.mode.point)


def _catches(inputs: IntegratedInputs) -> advice.Yearly:
    history, columns = inputs.data.history, {}
    for i, fleet in enumerate(inputs.settings.fleets):
        columns[f"Catch of {fleet.name}"] = by_year(history.year, history.catch_t[i])
        columns[f"Effort of {fleet.name}"] = by_year(history.year, history.effort[i])
    return {name: values for name, values in columns.items() if any(values.values())}


def _layout(inputs: IntegratedInputs) -> tuple[object, object]:
    """What ties the settings to the order of the fleets, and to that of the indices."""
    fleets = [(f.name, bool(f.effort_column), f.survey) for f in inputs.settings.fleets]
    return fleets, [index.column.lower() for index in inputs.settings.indices]


def _blend(
    inputs: IntegratedInputs, catches: IntegratedInputs, indices: IntegratedInputs
) -> IntegratedInputs:
    if _layout(inputs)[0] != _layout(catches)[0] or _layout(inputs) != _layout(indices):
        raise InputError("the settings list other fleets or indices")
    history = yearly.blended_records(catches.data, indices.data)
    history = replace(history, index_fleet=indices.data.history.index_fleet)
    settings = inputs.settings.replacing("fit", last_year=catches.settings.fit.last_year)
    data, _ = prepare(settings, inputs.draft.tables, history)
    return replace(inputs, settings=settings, data=data)


def indices(result: Result) -> list[IndexFit]:
    """The fits to the indices, and to the catches that a known effort makes catch rates."""
    stored = FittedModel(result)
    found = outcomes_of(stored.model, stored.some_points, grid_size=0)
    fits = []
    for r, s, observed in result.inputs.data.series():
        if (used := observed.used & (observed.value > 0)).any():
            sd = np.median(found.error_sd(r, s), axis=1)
            fit = replace(observed, used=used).against(sd, found.fitted(r, s))
            fits.append(observed.with_log_sd(fit))
    return fits


def _prior_draws(inputs: IntegratedInputs, seed: int) -> tuple[advice.Draws, advice.Draws]:
    """Draws from the priors, and from those that give the catches and any prior on depletion."""
    data: IntegratedData = inputs.data
    rng, model = np.random.default_rng([seed, 0, 6]), data.model
    drawn = outcomes_of(model, model.parameters.prior_points(PRIOR_DRAWS, rng))
    errors = model_errors(inputs.settings.fit.model_error, PRIOR_DRAWS)
    with np.errstate(all="ignore"):
        every = quantity_values(data, drawn.corrected(errors))
    sound = np.isfinite(list(every.values())).all(axis=0)
    lived = np.flatnonzero(sound & ~drawn.crashed.any(axis=0))
    if model.depletion and len(lived):
        ratios = np.array([drawn.pool(r).stock_ratio for r in range(len(model.regions))])
        lived = rng.choice(lived, len(lived), p=softmax(model.depletion.log_weight(ratios)[lived]))
    return {n: v[sound] for n, v in every.items()}, {n: v[lived] for n, v in every.items()}


def implied_chance(inputs: IntegratedInputs) -> float | None:
    """The chance of being overfished before any data are fitted; None if too few stocks live."""
    reference = inputs.data.reference
    before = _prior_draws(inputs, inputs.settings.run.seed)[1][reference.basis]
    return float(reference.rule.overfished(before).mean()) if len(before) >= MIN_LIVING else None


def misfit(result: Result) -> dict[str, float]:
    """Minus the log-likelihood of each source: at the best fit, or its median over some draws."""
    if not result.series:
        return {}
    stored = FittedModel(result)
    points = stored.some_points.T[::10]
    return yearly.median_nll([nll_by_source(result.inputs.data, stored.model, p) for p in points])


def _quickly(settings: IntegratedSettings) -> IntegratedSettings:
    starts = min(settings.run.starts, QUICK_STARTS)
    return settings.replacing("run", method="best_fit", starts=starts)


def peel(inputs: IntegratedInputs, years: int) -> IntegratedInputs:
    """Inputs for a best fit without the last years. The last anomaly moves back too, if need be."""
    year = inputs.data.history.year
    last_year = int(year[yearly.years_left(year, years) - 1])
    settings = _quickly(inputs.settings).replacing("fit", last_year=last_year)
    if span := settings.recruitment.anomaly_years:
        last = max(min(span[1], int(year[-1])) - years, span[0])
        settings = settings.replacing("recruitment", anomaly_years=(span[0], last))
    data, _ = prepare(settings, inputs.draft.tables)
    if not data.model.has_data:
        raise InputError("no data are left to fit")
    return yearly.for_a_check(inputs, settings, data)


def forecast(peeled: Result) -> Mapping[str, float]:
    """Each index in the year after a peel. Its catch is cut too, so the last rates go on."""
    data: IntegratedData = peeled.inputs.data
    projector = IntegratedProjector(peeled, 1, Gear((data.reference.year, data.reference.year)))
    fitted = [(r, s, o) for r, s, o in data.series() if o.kind == stock.INDEX and o.used.any()]
    return {observed.name: projector.next_index(r, s) for r, s, observed in fitted}


def simulate(result: Result, rng: np.random.Generator) -> tuple[IntegratedInputs, dict[str, float]]:
    """Inputs for a best fit to data simulated from a draw or the best fit, and the true values."""
    inputs: IntegratedInputs = result.inputs
    stored = FittedModel(result)
    data, model, points = inputs.data, stored.model, stored.some_points
    point = points[:, rng.integers(points.shape[1])]
    regions = []
    drawn_regions = outcomes.simulated(model, point, rng).regions
    for region, drawn in zip(data.model.regions, drawn_regions, strict=True):
        samples = region.samples._replace(count=drawn.samples.count)
        series = region.series._replace(observed=drawn.series.observed)
        regions.append(region._replace(series=series, samples=samples))
    truth = quantity_values(data, outcomes_of(model, point[:, None]))
    settings = _quickly(inputs.settings)
    tuning = replace(data.tuning, starts=settings.run.starts)
    data = replace(data, model=replace(data.model, regions=tuple(regions)), tuning=tuning)
    return yearly.for_a_check(inputs, settings, data), yearly.only_draw(truth)


ADVICE = replace(
    yearly.ADVICE,
    key_quantities=("msy_t", "yield_at_target_t", "unfished_spawning_biomass_t"),
    projector=IntegratedProjector,
    operating=operating_stock,
    indices=indices,
    prior=lambda result: _prior_draws(result.inputs, result.seed),
    peeling=advice.Peeling(peel, yearly.peeled_series(outputs.LABELS), forecast),
    profiling=advice.Profiling(parameters, by_source),
    bridging=advice.Bridging(_catches, yearly.recorded_indices, _blend),
    misfit=misfit,
    simulate=simulate,
)
