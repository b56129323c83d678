"""What the river-flow model offers to the checks and the projections."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sra_desktop.assessment.simulation import simulated_sample, simulated_series
from sra_desktop.core.advice import Advice, Peeling, Profiling, ProjectedStatus
from sra_desktop.core.reference_points import HarvestPolicy, ReferencePoints
from sra_desktop.core.result import Result, Snapshot, Task
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.optimiser import find_mode
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.river.fit import TOLERANCE
from sra_desktop.models.river.inputs import RiverInputs, prepare
from sra_desktop.models.river.outputs import LABELS, WORST_RIVER, past_outputs
from sra_desktop.models.river.pages import index_fits
from sra_desktop.models.river.projector import RiverProjector, weighted_fishery
from sra_desktop.models.river.settings import Future
from sra_desktop.models.river.wording import size_is_unknown
from sra_desktop.util.errors import InputError
from sra_desktop.util.steps import relayed

SOURCES = {"cpue": "Catch rates", "length": "Lengths", "age": "Ages", "errors": "Recruitment"}
SPREAD = np.linspace(-1, 1, 9)


def peel(inputs: RiverInputs, years: int) -> RiverInputs:
    """Inputs without the last years. The baseline river stays whole, so R0 keeps its meaning."""
    settings, data = inputs.settings, inputs.data
    end = data.start + 12 * (data.shown.stop - years) if years else None
    last = data.calendar.year_of(end - 1) if end else 9999
    changes = tuple(year for year in settings.fishery.catchability_changes if year <= last)
    fitted = settings.recruitment.last_fitted_year
    updates = {
        "run": {"method": "fit", "starts": 1},
        "fishery": {"catchability_changes": changes},
        "recruitment": {"last_fitted_year": fitted and min(fitted, last)},
    }
    sections = {name: getattr(settings, name).model_copy(update=u) for name, u in updates.items()}
    settings = settings.model_copy(update=sections | {"future": Future()})
    tables = {key: sheet for key, sheet in inputs.draft.tables.items() if key[0] != "future"}
    return replace(inputs, settings=settings, data=prepare(settings, tables, end)[0])


def parameters(result: Result) -> Mapping[str, Floats]:
    size = result.quantities["unfished_recruits"]
    log_margin = np.clip(2 * np.log(size.high / size.estimate), 0.2, 1.5)
    mortality = result.inputs.settings.biology.natural_mortality
    return {
        "recruitment.unfished_recruits": size.estimate * np.exp(log_margin * SPREAD),
        "recruitment.steepness": 0.65 + 0.3 * SPREAD,
        "biology.natural_mortality": mortality * (1 + 0.4 * SPREAD),
    } | {
        f"recruitment.{name}": result.quantities[name].estimate + 0.4 * SPREAD
        for name in ("summer_effect", "spring_effect")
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


def simulate(result: Result, rng: np.random.Generator) -> tuple[RiverInputs, Mapping[str, float]]:
    """Inputs with data simulated about the best fit, as noisy as it found them, and its values."""
    inputs, fishery = result.inputs, weighted_fishery(result)
    real, samples = fishery.observations, {}
    if not (real.catch_rates or real.samples):
        raise InputError("no data were fitted, so there are none to simulate")
    if rates := real.catch_rates:
        cpue = simulated_series(
            result.series["cpue"].estimate, fishery.scatter["cpue"], rates.value, rng
        )
        rates = replace(rates, value=cpue)
    for kind, each in real.samples.items():
        pairs = zip(
            result.arrays[f"{kind}_fit"], each.size / fishery.scatter[kind] ** 2, strict=True
        )
        counts = np.array([simulated_sample(*pair, rng) for pair in pairs])
        samples[kind] = replace(each, share=counts / counts.sum(axis=1, keepdims=True))
    observations = replace(real, catch_rates=rates, samples=samples)
    data = replace(inputs.data, fishery=replace(inputs.data.fishery, observations=observations))
    run = inputs.settings.run.model_copy(update={"method": "fit", "starts": 1})
    truth = past_outputs(inputs, fishery, Workers())(result.arrays["point"][:, None])
    return (
        replace(inputs, settings=inputs.settings.model_copy(update={"run": run}), data=data),
        {name: float(output.values[0]) for name, output in truth.items() if output.year is None},
    )


def reference_points(inputs: RiverInputs) -> ReferencePoints:
    year = int(inputs.data.year[-1])
    return ReferencePoints(
        HarvestPolicy(), "egg_ratio", year, LABELS["egg_ratio"], "fishing mortality", "Fmsy"
    )


ADVICE = Advice(
    key_quantities=("egg_ratio_now", WORST_RIVER, "baseline_msy_t", "unfished_recruits"),
    projector=RiverProjector,
    projected_status=ProjectedStatus(
        reference_points,
        lambda inputs: inputs.data.year[inputs.data.shown.start],
        lambda inputs: -len(inputs.data.fishery.history.catch_t) % 12,
        "These projections are under the baseline river, with steepness, M and growth known. "
        "Their years are fishing years, each named by its end.",
        size_is_unknown,
    ),
    indices=index_fits,
    peeling=Peeling(peel, {name: LABELS[name] for name in ("exploitable_biomass_t", "egg_ratio")}),
    profiling=Profiling(parameters, by_source),
    simulate=simulate,
)
