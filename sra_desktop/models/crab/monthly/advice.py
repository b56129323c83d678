"""What the monthly model offers to the checks. Its projections are its own."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sra_desktop.core.advice import Advice, IndexFit, Peeling, Profiling
from sra_desktop.core.result import Result, Snapshot, Task, relayed
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.inference.least_squares import Bounds
from sra_desktop.models.crab.monthly.inputs import MIN_MONTHS, PARAMETERS, MonthlyInputs
from sra_desktop.models.crab.monthly.run import from_start
from sra_desktop.models.crab.settings import SEXES
from sra_desktop.util.errors import InputError

REFIT_STARTS = 3
# The rows that can be profiled, and how far either side, as a share of the estimate.
_REACH = {model.LINF: 0.06, model.MORTALITY: 0.4, model.GROWTH_K: 0.25}


def harvests(result: Result) -> list[IndexFit]:
    fishery = result.inputs.data.fishery
    found = []
    for sex, harvest in zip(SEXES, fishery.harvest, strict=True):
        fitted, seen = result.series[f"harvest_{sex}"], np.isfinite(harvest)
        sd = np.full(seen.sum(), fishery.errors.log_harvest)
        name = f"Harvest of {sex}s"
        found.append(
            IndexFit(name, fitted.time[seen], harvest[seen], sd, fitted.estimate[seen, None])
        )
    return found


def _refitting(inputs: MonthlyInputs, fishery: model.Fishery) -> MonthlyInputs:
    """The best fit alone, from fewer starts."""
    settings, bounds = inputs.settings, inputs.data.bounds
    rows = model.LOG_RECRUITS.start + len(fishery.recruitment_years)
    run = settings.run.model_copy(update={"method": "auto", "starts": REFIT_STARTS})
    settings = settings.model_copy(update={"run": run, "future": type(settings.future)()})
    data = replace(
        inputs.data, fishery=fishery, bounds=Bounds(bounds.low[:rows], bounds.high[:rows])
    )
    return replace(inputs, settings=settings, data=data)


def peel(inputs: MonthlyInputs, years: int) -> MonthlyInputs:
    fishery = inputs.data.fishery
    plan, kept = fishery.plan, len(fishery.plan.step) - 12 * years
    if kept < MIN_MONTHS or np.isfinite(fishery.harvest[:, :kept]).sum(axis=1).min() < 12:
        raise InputError("too few months are left")
    plan = model.Plan(plan.step[:kept], plan.effort[:kept], plan.legal_cm[:, :kept])
    seen = fishery.harvest[:, :kept], fishery.width_cm[:, :kept]
    return _refitting(inputs, model.Fishery(fishery.crabs, plan, *seen, fishery.errors))


def parameters(result: Result) -> Mapping[str, Floats]:
    point, spread = result.arrays["point"], np.linspace(-1, 1, 9)
    return {
        ".".join(PARAMETERS[row][:2]): point[row] * (1 + r * spread) for row, r in _REACH.items()
    }


def by_source(inputs: MonthlyInputs, near: Result) -> Task[Mapping[str, float]]:
    fishery, search = inputs.data.fishery, from_start(inputs, near.arrays["point"])
    fit = yield from relayed(search, lambda _: Snapshot(0.5, "Fitting"))
    ends = np.cumsum([*fishery.observations, len(fishery.recruitment_years)])
    parts = zip(
        ("Harvests", "Widths", "Recruitment", "Priors"), np.split(fit.residuals, ends), strict=True
    )
    return {name: float(residuals @ residuals / 2) for name, residuals in parts}


def simulate(result: Result, rng: np.random.Generator) -> tuple[MonthlyInputs, Mapping[str, float]]:
    """About the best fit, as noisy as stated, or as the real data are if that is more."""
    fishery = result.inputs.data.fishery

    def noise(name: str, sd: float, real: Floats) -> Floats:
        scatter = max(1.0, result.diagnostics.get(f"{name}_scatter", 1.0))
        return np.where(np.isfinite(real), rng.normal(0, sd * scatter, real.shape), np.nan)

    harvest, width = (
        np.array([result.series[name.format(sex)].estimate for sex in SEXES])
        for name in ("harvest_{}", "width_{}_cm")
    )
    harvest = harvest * np.exp(noise("harvest", fishery.errors.log_harvest, fishery.harvest))
    width = width + noise("width", fishery.errors.width_cm, fishery.width_cm)
    truth = {name: quantity.estimate for name, quantity in result.quantities.items()}
    return _refitting(result.inputs, replace(fishery, harvest=harvest, width_cm=width)), truth


ADVICE = Advice(
    key_quantities=(*(f"mean_fishing_mortality_{sex}" for sex in SEXES), "growth_linf_cm"),
    indices=harvests,
    peeling=Peeling(peel, {f"fishing_mortality_{sex}": f"Yearly F of {sex}s" for sex in SEXES}),
    profiling=Profiling(parameters, by_source),
    simulate=simulate,
)
