"""What the integrated model offers to the checks, the profiles, the bridge and the projections."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from sra_desktop.core.advice import Bridging, Draws, Gear, Peeling, Profiling, Yearly
from sra_desktop.core.fits import IndexFit
from sra_desktop.core.result import Result, Snapshot, Task
from sra_desktop.datafile.indices import by_year
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.depletion import MIN_LIVING
from sra_desktop.engine.integrated.fit import refit
from sra_desktop.engine.integrated.model import Model
from sra_desktop.engine.integrated.outcomes import outcomes_of
from sra_desktop.engine.integrated.parameters import Parameter
from sra_desktop.engine.integrated.simulation import simulated
from sra_desktop.engine.model_error import model_errors
from sra_desktop.models.integrated.gears import BLOCK
from sra_desktop.models.integrated.inputs import IntegratedData, IntegratedInputs, prepare
from sra_desktop.models.integrated.outputs import (
    LABELS,
    FittedModel,
    nll_by_source,
    quantity_values,
)
from sra_desktop.models.integrated.projector import IntegratedProjector, operating_stock
from sra_desktop.models.integrated.settings import IntegratedSettings
from sra_desktop.models.yearly import advice as yearly
from sra_desktop.util.errors import InputError
from sra_desktop.util.steps import relayed

POINTS = 11
# The search holds this and tunes it apart, so it has no profile.
_TUNED = "recruitment.sd"

PRIOR_DRAWS = 2000
QUICK_STARTS = 2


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
        grids[parameter.name] = _around(parameter)
        if quantity and not parameter.prior.fixed:
            middle = parameter.coordinate(quantity.estimate)
            ends = parameter.coordinate(np.array([quantity.low, quantity.high]))
            low, high = np.clip(middle + 1.5 * (ends - middle), 0, 1)
            grids[parameter.name] = parameter.value(np.linspace(low, high, POINTS))
    return grids


def _held(inputs: IntegratedInputs, model: Model) -> Model:
    """A result's own model, with the values that the inputs fix.

    Its weights, bins and automatic ranges must stay, or the likelihoods could not be compared.
    """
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


def _catches(inputs: IntegratedInputs) -> Yearly:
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
    outcomes = outcomes_of(stored.model, stored.some_points, grid_size=0)
    fits = []
    for r, s, observed in result.inputs.data.series():
        if (used := observed.used & (observed.value > 0)).any():
            sd = np.median(outcomes.error_sd(r, s), axis=1)
            fit = replace(observed, used=used).against(sd, outcomes.fitted(r, s))
            fits.append(observed.with_log_sd(fit))
    return fits


def _prior_draws(inputs: IntegratedInputs, seed: int) -> tuple[Draws, Draws]:
    """Draws from the priors, and from those that give the catches and any prior on depletion."""
    data: IntegratedData = inputs.data
    rng, model = np.random.default_rng([seed, 0, 6]), data.model
    outcomes = outcomes_of(model, model.parameters.prior_points(PRIOR_DRAWS, rng))
    errors = model_errors(inputs.settings.fit.model_error, PRIOR_DRAWS)
    with np.errstate(all="ignore"):
        every = quantity_values(data, outcomes.corrected(errors))
    sound = np.isfinite(list(every.values())).all(axis=0)
    lived = np.flatnonzero(sound & ~outcomes.crashed.any(axis=0))
    if model.depletion and len(lived):
        ratios = np.array([outcomes.pool(r).stock_ratio for r in range(len(model.regions))])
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
    return {
        observed.name: projector.next_index(r, s)
        for r, s, observed in data.series()
        if observed.kind == stock.INDEX and observed.used.any()
    }


def simulate(
    result: Result, rng: np.random.Generator
) -> tuple[IntegratedInputs, Mapping[str, float]]:
    """Inputs for a best fit to data simulated from a draw or the best fit, and the true values."""
    inputs: IntegratedInputs = result.inputs
    stored = FittedModel(result)
    data, model, points = inputs.data, stored.model, stored.some_points
    point = points[:, rng.integers(points.shape[1])]
    regions = []
    for region, drawn in zip(data.model.regions, simulated(model, point, rng).regions, strict=True):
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
    peeling=Peeling(peel, {name: LABELS[name] for name in yearly.PEELED_SERIES}, forecast),
    profiling=Profiling(parameters, by_source),
    bridging=Bridging(_catches, yearly.recorded_indices, _blend),
    misfit=misfit,
    simulate=simulate,
)
