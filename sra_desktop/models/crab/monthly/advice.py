"""What the monthly model offers to the checks and the projections."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sra_desktop.assessment.simulation import simulated_series
from sra_desktop.core.advice import Advice, Peeling, Profiling, ProjectedStatus
from sra_desktop.core.fits import IndexFit
from sra_desktop.core.reference_points import HarvestPolicy, ReferencePoints
from sra_desktop.core.result import Result, Snapshot, Task
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.inference.problem import Bounds
from sra_desktop.models.crab.monthly import outputs
from sra_desktop.models.crab.monthly.fit import from_start, residuals_by_source
from sra_desktop.models.crab.monthly.inputs import MIN_MONTHS, PARAMETERS, MonthlyInputs
from sra_desktop.models.crab.monthly.projector import CrabProjector
from sra_desktop.models.crab.monthly.summary import f_is_unknown
from sra_desktop.models.crab.settings import SEXES
from sra_desktop.util.errors import InputError
from sra_desktop.util.steps import relayed

REFIT_STARTS = 3
SOURCES = {"harvest": "Harvests", "width": "Widths", "recruitment": "Recruitment"}
# The rows that can be profiled, and how far either side, as a share of the estimate.
_PROFILE_SPANS = {model.LINF: 0.06, model.MORTALITY: 0.4, model.GROWTH_K: 0.25}


def harvests(result: Result) -> list[IndexFit]:
    fishery = result.inputs.data.fishery
    fits = []
    for sex, harvest in zip(SEXES, fishery.harvest, strict=True):
        fitted, observed = result.series[f"harvest_{sex}"], np.isfinite(harvest)
        sd = np.full(observed.sum(), fishery.errors.log_harvest)
        name = f"Harvest of {sex}s"
        fits.append(
            IndexFit(
                name,
                fitted.time[observed],
                harvest[observed],
                sd,
                fitted.estimate[observed, None],
                fitted,
                unit="Crabs",
            )
        )
    return fits


def _refitting(inputs: MonthlyInputs, fishery: model.Fishery) -> MonthlyInputs:
    """Inputs for the best fit alone of this fishery, from fewer starts."""
    settings, bounds = inputs.settings, inputs.data.bounds
    run = settings.run.model_copy(update={"method": "auto", "starts": REFIT_STARTS})
    settings = settings.model_copy(update={"run": run, "future": type(settings.future)()})
    data = replace(
        inputs.data,
        fishery=fishery,
        bounds=Bounds(bounds.low[: fishery.size], bounds.high[: fishery.size]),
    )
    return replace(inputs, settings=settings, data=data)


def peel(inputs: MonthlyInputs, years: int) -> MonthlyInputs:
    fishery = inputs.data.fishery
    plan, kept = fishery.plan, len(fishery.plan.step) - 12 * years
    if kept < MIN_MONTHS or np.isfinite(fishery.harvest[:, :kept]).sum(axis=1).min() < 12:
        raise InputError("too few months are left")
    plan = model.Plan(plan.step[:kept], plan.effort[:kept], plan.legal_cm[:, :kept])
    observed = fishery.harvest[:, :kept], fishery.width_cm[:, :kept]
    return _refitting(inputs, model.Fishery(fishery.crabs, plan, *observed, fishery.errors))


def parameters(result: Result) -> Mapping[str, Floats]:
    point, spread = result.arrays["point"], np.linspace(-1, 1, 9)
    return {
        ".".join(PARAMETERS[row][:2]): point[row] * (1 + r * spread)
        for row, r in _PROFILE_SPANS.items()
    }


def by_source(inputs: MonthlyInputs, near: Result) -> Task[Mapping[str, float]]:
    search = from_start(inputs, near.arrays["point"])
    mode = yield from relayed(search, lambda _: Snapshot(0.5, "Fitting"))
    residuals = residuals_by_source(inputs.data.fishery, mode.point)
    nll = {label: float(residuals[name] @ residuals[name] / 2) for name, label in SOURCES.items()}
    return nll | {"Priors": mode.nll - sum(nll.values())}


def simulate(result: Result, rng: np.random.Generator) -> tuple[MonthlyInputs, Mapping[str, float]]:
    """Inputs with data simulated about the best fit, and its values.

    They are as noisy as stated, or as the real data are if that is more.
    """
    inputs, fishery, point = result.inputs, result.inputs.data.fishery, result.arrays["point"]

    def simulated(kind: str, series: str, sd: float, real: Floats) -> Floats:
        expected = np.array([result.series[series.format(sex)].estimate for sex in SEXES])
        sd *= max(1.0, result.diagnostics.get(f"{kind}_scatter", 1.0))
        return simulated_series(expected, sd, real, rng, lognormal=kind == "harvest")

    harvest = simulated("harvest", "harvest_{}", fishery.errors.log_harvest, fishery.harvest)
    width = simulated("width", "width_{}_cm", fishery.errors.width_cm, fishery.width_cm)
    truth = outputs.parameters(inputs, point, point[:, None]) | outputs.levels(
        fishery, point[:, None]
    )
    return (
        _refitting(inputs, replace(fishery, harvest=harvest, width_cm=width)),
        {
            name: float(output.values[0])
            for name, output in truth.items()
            if output.values.ndim == 1
        },
    )


def reference_points(inputs: MonthlyInputs) -> ReferencePoints:
    """January's females, and F against M: with no stock-recruitment curve there is no MSY."""
    year, label = int(inputs.data.fishery.plan.step[-1] // 12), "Females / unfished"
    return ReferencePoints(
        HarvestPolicy(), "female_ratio", year, label, "fishing mortality", "M", "the yield at F = M"
    )


ADVICE = Advice(
    key_quantities=(*(f"mean_fishing_mortality_{sex}" for sex in SEXES), "growth_linf_cm"),
    projector=CrabProjector,
    projected_status=ProjectedStatus(
        reference_points,
        lambda inputs: int(outputs.calendar_years(inputs.data.fishery)[0]),
        lambda inputs: 11 - int(inputs.data.fishery.plan.step[-1] % 12),
        "In this model recruitment does not fall with the spawners, so these projections cannot "
        "show recruitment overfishing. They take whatever the parfile fixes, such as M, as known. "
        "Do not set a catch limit by them alone.",
        f_is_unknown,
    ),
    indices=harvests,
    peeling=Peeling(peel, {f"fishing_mortality_{sex}": f"Yearly F of {sex}s" for sex in SEXES}),
    profiling=Profiling(parameters, by_source),
    simulate=simulate,
)
