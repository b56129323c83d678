"""What the integrated model offers to the checks and the projections."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from sra_desktop.core.advice import Advice, Control, Draws, Gear, Peeling, Profiling
from sra_desktop.core.fits import IndexFit
from sra_desktop.core.reference_points import ReferencePoints
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.depletion import MIN_LIVING
from sra_desktop.engine.integrated.outcomes import outcomes_of
from sra_desktop.engine.integrated.simulation import simulated
from sra_desktop.models.integrated import profile
from sra_desktop.models.integrated.bridging import BRIDGING
from sra_desktop.models.integrated.inputs import IntegratedData, IntegratedInputs, prepare
from sra_desktop.models.integrated.operating import operating_stock
from sra_desktop.models.integrated.projector import IntegratedProjector
from sra_desktop.models.integrated.quantities import LABELS, quantity_values
from sra_desktop.models.integrated.settings import IntegratedSettings
from sra_desktop.models.integrated.stored import model_of, nll_by_source
from sra_desktop.models.integrated.summary import uninformed
from sra_desktop.util.errors import InputError

MIN_PEELED_YEARS = 5
FIT_DRAWS, PRIOR_DRAWS = 400, 2000
QUICK_STARTS = 2


def reference_points(inputs: IntegratedInputs) -> ReferencePoints | None:
    """The reference points; None for an equilibrium, which has no status."""
    return None if inputs.settings.run.method == "equilibrium" else inputs.data.reference


def _points(result: Result) -> Floats:
    """Some of the draws, or a best fit alone."""
    points = result.arrays["points"]
    return points[:, :: 1 + points.shape[1] // FIT_DRAWS] if result.draws else points[:, :1]


def indices(result: Result) -> list[IndexFit]:
    """The fits to the indices, and to the catches that a known effort makes catch rates."""
    data: IntegratedData = result.inputs.data
    outcomes, fits = outcomes_of(model_of(result), _points(result), grid_size=0), []
    for r, s, observed in data.series():
        if (used := observed.used & (observed.value > 0)).any():
            fitted, sd = (
                outcomes.fitted(r, s)[used],
                np.median(outcomes.error_sd(r, s), axis=1)[used],
            )
            sd = sd / np.median(fitted, axis=1) if observed.kind == stock.CATCH else sd
            fits.append(
                IndexFit(observed.name, data.history.year[used], observed.value[used], sd, fitted)
            )
    return fits


def _prior_draws(data: IntegratedData, seed: int) -> tuple[Draws, Draws]:
    """Draws from the priors, and from those that give the catches and any prior on depletion."""
    rng, model = np.random.default_rng([seed, 0, 6]), data.model
    outcomes = outcomes_of(model, model.parameters.prior_points(PRIOR_DRAWS, rng))
    with np.errstate(all="ignore"):
        every = quantity_values(data, outcomes)
    sound = np.isfinite(list(every.values())).all(axis=0)
    lived = np.flatnonzero(sound & ~outcomes.crashed.any(axis=0))
    if model.depletion and len(lived):
        ratios = np.array([outcomes.pool(r).stock_ratio for r in range(len(model.regions))])
        lived = rng.choice(lived, len(lived), p=softmax(model.depletion.log_weight(ratios)[lived]))
    return {n: v[sound] for n, v in every.items()}, {n: v[lived] for n, v in every.items()}


def prior(result: Result) -> tuple[Draws, Draws]:
    return _prior_draws(result.inputs.data, result.seed)


def implied_chance(inputs: IntegratedInputs) -> float | None:
    """The chance of being overfished before any data are fitted; None if too few stocks live."""
    reference = inputs.data.reference
    before = _prior_draws(inputs.data, inputs.settings.run.seed)[1][reference.basis]
    return float(reference.rule.overfished(before).mean()) if len(before) >= MIN_LIVING else None


def misfit(result: Result) -> dict[str, float]:
    """Minus the log-likelihood of each source: at the best fit, or its median over some draws."""
    if not result.series:
        return {}
    model, points = model_of(result), _points(result).T[::10]
    each = [nll_by_source(result.inputs.data, model, point) for point in points]
    return {name: float(np.median([nll[name] for nll in each])) for name in each[0]}


def _quickly(settings: IntegratedSettings) -> IntegratedSettings:
    quick = {"method": "best_fit", "starts": min(settings.run.starts, QUICK_STARTS)}
    return settings.model_copy(update={"run": settings.run.model_copy(update=quick)})


def peel(inputs: IntegratedInputs, years: int) -> IntegratedInputs:
    """Inputs for a best fit without the last years. The last anomaly moves back too, if need be."""
    settings, year = _quickly(inputs.settings), inputs.data.history.year
    if len(year) - years < MIN_PEELED_YEARS:
        raise InputError("too few years are left")
    fit, recruitment = (
        settings.fit.model_copy(update={"last_year": int(year[-1]) - years}),
        settings.recruitment,
    )
    if span := recruitment.anomaly_years:
        last = max(min(span[1], int(year[-1])) - years, span[0])
        recruitment = recruitment.model_copy(update={"anomaly_years": (span[0], last)})
    settings = settings.model_copy(update={"fit": fit, "recruitment": recruitment})
    data, _ = prepare(settings, inputs.draft.tables)
    if not data.model.has_data:
        raise InputError("no data are left to fit")
    data = replace(data, tuning=replace(data.tuning, is_shown=False))
    return replace(inputs, settings=settings, data=data)


def forecast(peeled: Result) -> Mapping[str, float]:
    """Each index in the year after a peel. Its catch is cut too, so the last rates go on."""
    data: IntegratedData = peeled.inputs.data
    projector = IntegratedProjector(peeled, 1, Gear((data.reference.year, data.reference.year)))
    outcomes = projector.outcomes(Control(rate=projector.past.rate[-1]))
    return {
        observed.name: float(outcomes.fitted(r, s)[-1, 0])
        for r, s, observed in data.series()
        if observed.kind == stock.INDEX and observed.used.any()
    }


def simulate(
    result: Result, rng: np.random.Generator
) -> tuple[IntegratedInputs, Mapping[str, float]]:
    """Inputs for a best fit to data simulated from a draw or the best fit, and the true values."""
    inputs: IntegratedInputs = result.inputs
    data, model, points = inputs.data, model_of(result), _points(result)
    point = points[:, rng.integers(points.shape[1])]
    regions = []
    for region, drawn in zip(data.model.regions, simulated(model, point, rng).regions, strict=True):
        samples = region.samples._replace(count=drawn.samples.count)
        regions.append(
            region._replace(
                series=region.series._replace(observed=drawn.series.observed), samples=samples
            )
        )
    truth = quantity_values(data, outcomes_of(model, point[:, None]))
    settings = _quickly(inputs.settings)
    tuning = replace(data.tuning, starts=settings.run.starts, is_shown=False)
    data = replace(data, model=replace(data.model, regions=tuple(regions)), tuning=tuning)
    return replace(inputs, settings=settings, data=data), {n: float(v[0]) for n, v in truth.items()}


ADVICE = Advice(
    key_quantities=("msy_t", "yield_at_target_t", "unfished_spawning_biomass_t"),
    reference_points=reference_points,
    projector=IntegratedProjector,
    operating=operating_stock,
    uninformed=uninformed,
    indices=indices,
    prior=prior,
    peeling=Peeling(
        peel, {name: LABELS[name] for name in ("spawning_biomass_t", "harvest_ratio")}, forecast
    ),
    profiling=Profiling(profile.parameters, profile.by_source),
    bridging=BRIDGING,
    misfit=misfit,
    parameters=lambda i: [i.data.quantities[slot] for slot in i.data.model.parameters.free_slots],
    simulate=simulate,
)
