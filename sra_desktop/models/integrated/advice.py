"""What the integrated model offers to the checks and the projections."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sra_desktop.core.advice import Advice, Control, Draws, Gear, Peeling, Profiling
from sra_desktop.core.fits import IndexFit
from sra_desktop.core.reference_points import ReferencePoints
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.outcomes import outcomes_of
from sra_desktop.engine.integrated.simulation import simulated
from sra_desktop.models.integrated import profile
from sra_desktop.models.integrated.inputs import IntegratedData, IntegratedInputs, prepare
from sra_desktop.models.integrated.projector import IntegratedProjector
from sra_desktop.models.integrated.quantities import LABELS, quantity_values
from sra_desktop.models.integrated.settings import IntegratedSettings
from sra_desktop.models.integrated.stored import model_of
from sra_desktop.util.errors import InputError

MIN_PEELED_YEARS = 5
FIT_DRAWS, PRIOR_DRAWS = 400, 2000
QUICK_STARTS = 2


def reference_points(inputs: IntegratedInputs) -> ReferencePoints | None:
    """An equilibrium has no status."""
    return None if inputs.settings.run.method == "equilibrium" else inputs.data.reference


def _points(result: Result) -> Floats:
    """Some of the draws, or a best fit alone."""
    points = result.arrays["points"]
    return points[:, :: 1 + points.shape[1] // FIT_DRAWS] if result.draws else points[:, :1]


def indices(result: Result) -> list[IndexFit]:
    """Fitted catches are among them, since under a known effort they are catch rates."""
    data: IntegratedData = result.inputs.data
    outcomes, found = outcomes_of(model_of(result), _points(result), grid_size=0), []
    for r, s, observed in data.series():
        if (used := observed.used & (observed.value > 0)).any():
            fitted, sd = (
                outcomes.fitted(r, s)[used],
                np.median(outcomes.error_sd(r, s), axis=1)[used],
            )
            sd = sd / np.median(fitted, axis=1) if observed.kind == stock.CATCH else sd
            found.append(
                IndexFit(observed.name, data.history.year[used], observed.value[used], sd, fitted)
            )
    return found


def prior(result: Result) -> tuple[Draws, Draws]:
    data: IntegratedData = result.inputs.data
    points = data.model.parameters.prior_points(
        PRIOR_DRAWS, np.random.default_rng([result.seed, 0, 6])
    )
    outcomes = outcomes_of(data.model, points)
    with np.errstate(all="ignore"):
        every = quantity_values(data, outcomes)
    sound = np.isfinite(list(every.values())).all(axis=0)
    lived = sound & ~outcomes.crashed.any(axis=0)
    return {n: v[sound] for n, v in every.items()}, {n: v[lived] for n, v in every.items()}


def _quickly(settings: IntegratedSettings) -> IntegratedSettings:
    quick = {"method": "best_fit", "starts": min(settings.run.starts, QUICK_STARTS)}
    return settings.model_copy(update={"run": settings.run.model_copy(update=quick)})


def peel(inputs: IntegratedInputs, years: int) -> IntegratedInputs:
    """By the best fit. The last year with an anomaly moves back too, if it would be too late."""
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
    data = replace(data, tuning=replace(data.tuning, scouting=False))
    return replace(inputs, settings=settings, data=data)


def forecast(peeled: Result) -> Mapping[str, float]:
    """Next year's catch is cut too, so the fleets go on at the last year's rates."""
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
    """The truth is one of the result's draws, or its best fit. It is refitted by the best fit."""
    inputs: IntegratedInputs = result.inputs
    data, model, points = inputs.data, model_of(result), _points(result)
    point = points[:, rng.integers(points.shape[1])]
    regions = []
    for own, seen in zip(data.model.regions, simulated(model, point, rng).regions, strict=True):
        samples = own.samples._replace(count=seen.samples.count)
        regions.append(
            own._replace(series=own.series._replace(observed=seen.series.observed), samples=samples)
        )
    truth = quantity_values(data, outcomes_of(model, point[:, None]))
    settings = _quickly(inputs.settings)
    tuning = replace(data.tuning, starts=settings.run.starts, scouting=False)
    data = replace(data, model=replace(data.model, regions=tuple(regions)), tuning=tuning)
    return replace(inputs, settings=settings, data=data), {n: float(v[0]) for n, v in truth.items()}


ADVICE = Advice(
    key_quantities=("msy_t", "yield_at_target_t", "unfished_spawning_biomass_t"),
    reference_points=reference_points,
    projector=IntegratedProjector,
    indices=indices,
    prior=prior,
    peeling=Peeling(
        peel, {name: LABELS[name] for name in ("spawning_biomass_t", "harvest_ratio")}, forecast
    ),
    profiling=Profiling(profile.parameters, profile.by_source),
    simulate=simulate,
)
