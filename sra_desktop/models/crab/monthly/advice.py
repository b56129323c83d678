"""What the monthly model offers to advice: draws stepped a year at a time, and refits."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sra_desktop.assessment.estimates import point_values
from sra_desktop.assessment.simulation import simulated_series
from sra_desktop.core.advice import Advice, Peeling, Profiling, ProjectedStatus
from sra_desktop.core.fits import IndexFit
from sra_desktop.core.reference_points import HarvestPolicy, ReferencePoints
from sra_desktop.core.result import Result, Snapshot, Task
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.inference.problem import Bounds
from sra_desktop.models.crab.figures import BELOW, GROUPS
from sra_desktop.models.crab.monthly import outputs
from sra_desktop.models.crab.monthly.inputs import PARAMETERS, MonthlyInputs
from sra_desktop.models.crab.monthly.observed import MIN_MONTHS
from sra_desktop.models.crab.monthly.projector import CrabProjector
from sra_desktop.models.crab.monthly.run import from_start, observed_rate, residuals_by_source
from sra_desktop.models.crab.monthly.settings import Future
from sra_desktop.models.crab.records import HARVESTS
from sra_desktop.models.crab.settings import SEXES
from sra_desktop.util.errors import InputError
from sra_desktop.util.steps import relayed

CATCH_RATE = "Catch rate over twelve months"
REFIT_STARTS = 3
SOURCES = {"harvest": "Harvests", "width": "Widths", "recruitment": "Recruitment"}
# The rows that can be profiled, and how far either side, as a share of the estimate.
_PROFILE_SPANS = {model.LINF: 0.06, model.MORTALITY: 0.4, model.GROWTH_K: 0.25}


def harvests(result: Result) -> list[IndexFit]:
    """The fits to the harvests: of each sex, or of both together."""
    fishery, fits = result.inputs.data.fishery, []
    names = ("yield_female_kg", "yield_male_kg") if fishery.by_weight else HARVESTS
    female, male = (result.series[name] for name in names)
    total = female.estimate + male.estimate
    both = replace(male, estimate=total, low=total, high=total)
    for group, fitted, harvest in zip(GROUPS, (female, male, both), fishery.harvest, strict=True):
        if (known := np.isfinite(harvest)).any():
            sd = np.full(known.sum(), fishery.errors.log_harvest)
            points = fitted.time[known], harvest[known], sd, fitted.estimate[known, None]
            unit = "kg" if fishery.by_weight else "Crabs"
            fits.append(IndexFit(f"Harvest of {group.lower()}", *points, fitted, unit=unit))
    return fits


def catch_rates(result: Result) -> list[IndexFit]:
    """What the outlook forecasts: the catch rate of each twelve months, counted from the last."""
    fishery = result.inputs.data.fishery
    first = np.arange(len(fishery.plan.step) % 12, len(fishery.plan.step), 12)
    rate = np.array([observed_rate(fishery, slice(i, i + 12)) for i in first])
    year, rate = fishery.plan.step[first][rate > 0] // 12, rate[rate > 0]
    return [IndexFit(CATCH_RATE, year, rate, 0 * rate, rate[:, None])]


def forecast(peeled: Result) -> Mapping[str, float]:
    ratio = peeled.quantities.get("outlook_ratio")
    before = observed_rate(peeled.inputs.data.fishery, slice(-12, None))
    return {CATCH_RATE: ratio.estimate * before} if ratio else {}


def _refitting(inputs: MonthlyInputs, fishery: model.Fishery) -> MonthlyInputs:
    """Inputs for the best fit alone of this fishery, from fewer starts."""
    settings = inputs.settings.replacing("run", method="auto", starts=REFIT_STARTS)
    future = Future(recent_years=settings.future.recent_years)
    settings = settings.model_copy(update={"future": future})
    bounds = Bounds(inputs.data.bounds.low[: fishery.size], inputs.data.bounds.high[: fishery.size])
    data = replace(inputs.data, fishery=fishery, bounds=bounds)
    return replace(inputs, settings=settings, data=data)


def peel(inputs: MonthlyInputs, years: int) -> MonthlyInputs:
    fishery = inputs.data.fishery
    plan, kept = fishery.plan, len(fishery.plan.step) - 12 * years
    fitted = np.isfinite(fishery.harvest)
    if kept < MIN_MONTHS or fitted[fitted.any(axis=1), :kept].sum(axis=1).min() < 12:
        raise InputError("too few months are left")
    plan = model.Plan(plan.step[:kept], plan.effort[:kept], plan.legal_cm[:, :kept])
    if weather := fishery.weather:
        known = weather.step <= weather.step[-1] - 12 * years
        weather = weather._replace(step=weather.step[known], value=weather.value[known])
    estimates = (each.until(kept, fishery.plan.effort[:, 0]) for each in fishery.estimates)
    observed = fishery.harvest[:, :kept], fishery.width_cm[:, :kept], fishery.errors
    others = fishery.by_weight, weather, tuple(filter(None, estimates))
    return _refitting(inputs, model.Fishery(fishery.crabs, plan, *observed, *others))


def profiled_values(result: Result) -> Mapping[str, Floats]:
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

    def simulated(kind: str, expected: Floats, sd: float, real: Floats) -> Floats:
        sd *= max(1.0, result.diagnostics.get(f"{kind}_scatter", 1.0))
        return simulated_series(expected[..., 0], sd, real, rng, lognormal=kind == "harvest")

    harvest, width = fishery.predicted(fishery.history(point[:, None]))
    harvest = simulated("harvest", harvest, fishery.errors.log_harvest, fishery.harvest)
    width = simulated("width", width, fishery.errors.width_cm, fishery.width_cm)
    truth = point_values(outputs.past_outputs(inputs, point, point[:, None]))
    return _refitting(inputs, replace(fishery, harvest=harvest, width_cm=width)), truth


def reference_points(inputs: MonthlyInputs) -> ReferencePoints:
    """January's females, or the males if only they are landed; and F against M in place of MSY."""
    fishery = inputs.data.fishery
    year, sex = int(fishery.plan.step[-1] // 12), SEXES[not fishery.crabs.landed[0]]
    words = f"{sex.title()}s / unfished", "fishing mortality", "M", "the yield at F = M"
    return ReferencePoints(HarvestPolicy(), f"{sex}_ratio", year, *words)


def why_no_catch(result: Result) -> str:
    if set(outputs.verdicts(result).values()) != {BELOW}:
        return "F is not shown to be below M. Try a cut in fishing on the Measures page"
    if not result.inputs.data.fishery.crabs.landed[0]:
        return "the model cannot say how few males would be too few"
    return ""


ADVICE = Advice(
    key_quantities=(*outputs.RECENT_F.values(), "growth_linf_cm"),
    projector=CrabProjector,
    projected_status=ProjectedStatus(
        reference_points,
        lambda inputs: int(outputs.calendar_years(inputs.data.fishery)[0]),
        lambda inputs: 11 - int(inputs.data.fishery.plan.step[-1] % 12),
        "Recruitment falls with the females by an assumed steepness, and never for want of males. "
        "The projections take whatever the parfile fixes, such as M, as known.",
        outputs.is_too_open_to_project,
        why_no_catch,
    ),
    has_classes=True,
    indices=harvests,
    peeling=Peeling(
        peel,
        {f"fishing_mortality_{sex}": f"Yearly F of {sex}s" for sex in SEXES},
        forecast,
        catch_rates,
    ),
    profiling=Profiling(profiled_values, by_source),
    simulate=simulate,
)
