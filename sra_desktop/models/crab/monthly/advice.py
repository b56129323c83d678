"""What the monthly model offers to advice: draws stepped a year at a time, and refits."""

import copy
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sra_desktop.assessment.estimates import point_values
from sra_desktop.assessment.projector import SteppingProjector, chain_points, refuse_fleet_shares
from sra_desktop.assessment.simulation import simulated_series
from sra_desktop.core.advice import Advice, Gear, Paths, Peeling, Profiling, ProjectedStatus
from sra_desktop.core.fits import IndexFit
from sra_desktop.core.reference_points import HarvestPolicy, ReferencePoints
from sra_desktop.core.result import Result, Snapshot, Task
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.crab.management import recent_effort, until_january
from sra_desktop.engine.inference.laplace import Laplace
from sra_desktop.engine.inference.problem import Bounds
from sra_desktop.engine.status import Ramp, ramped
from sra_desktop.models.crab.monthly import outputs
from sra_desktop.models.crab.monthly.inputs import MIN_MONTHS, PARAMETERS, Future, MonthlyInputs
from sra_desktop.models.crab.monthly.run import dispersion, from_start, residuals_by_source
from sra_desktop.models.crab.settings import SEXES
from sra_desktop.util.errors import InputError
from sra_desktop.util.steps import finish, relayed

PROJECTED_DRAWS = 256
CATCH_TOLERANCE, MAX_ITERATIONS = 1e-3, 30
REFIT_STARTS = 3
SOURCES = {"harvest": "Harvests", "width": "Widths", "recruitment": "Recruitment"}
# The rows that can be profiled, and how far either side, as a share of the estimate.
_PROFILE_SPANS = {model.LINF: 0.06, model.MORTALITY: 0.4, model.GROWTH_K: 0.25}


def _points(result: Result) -> Floats:
    """Draws of a result's chains, or else of its Laplace approximation."""
    if (points := chain_points(result, PROJECTED_DRAWS)) is not None:
        return points
    mode = finish(from_start(result.inputs, result.arrays["point"]))
    laplace = Laplace.at(mode, dispersion(result.inputs.data.fishery, mode.point))
    rng = np.random.default_rng([result.seed, 2])
    return np.transpose([laplace.draw(rng) for _ in range(PROJECTED_DRAWS)])


def _yield_t(run: model.Months) -> Floats:
    return np.asarray(run.yield_kg.sum(axis=(0, 1)) / 1000)


class CrabProjector(SteppingProjector):
    """Draws stepped a calendar year at a time. Effort keeps its seasons, and M stands for Fmsy.

    A rate is the year's F on a legal, fully vulnerable crab, averaged over the sexes. Each draw's
    future recruitments are picked at random from its own past ones, whatever the spawners.
    """

    highest_rate = 20.0

    def __init__(self, result: Result, years: int, gear: Gear) -> None:
        refuse_fleet_shares(gear)
        if gear.release_mortality is not None:
            problem = "released crabs all live in this model"
            raise InputError(problem, "Remove it.", key=("release_mortality",))
        fishery, points = result.inputs.data.fishery, _points(result)
        usual = recent_effort(fishery.plan, result.inputs.settings.future.recent_years)
        seasons = usual if usual.any() else recent_effort(fishery.plan, len(fishery.plan.step))
        by_month = model.catchability(points) * seasons[:, None]
        self._effort = seasons[:, None] / by_month.sum(axis=1).mean(axis=0)  # for a rate of 1
        legal_cm = fishery.plan.legal_cm[:, -1].tolist()
        self._legal_cm = legal_cm if gear.legal_length_cm is None else [gear.legal_length_cm] * 2
        self._crabs, self._points = fishery.crabs, points

        fitted, rng = points[model.LOG_RECRUITS], np.random.default_rng([result.seed, 3])
        picks = rng.integers(len(fitted), size=(years + 2, points.shape[1]))
        lifelong = np.vstack([points, np.take_along_axis(fitted, picks, axis=0)])
        past, self._survivors, self._recruits = until_january(fishery, lifelong, usual, years)
        self._mean_recruits = np.exp(fitted).mean(axis=0) * model.recruitment_shares(points)
        self._unfished = self._year(0 * points[0], self._mean_recruits, None).vulnerable[0, 0]
        rate = (past.fishing_mortality_female + past.fishing_mortality_male) / 2
        ratio = past.january_females / self._unfished
        mortality = points[model.MORTALITY]
        self._rate = mortality  # the last that took a TAC, from which to seek the next
        super().__init__(years, mortality, Paths(ratio, rate / mortality, rate, past.yield_t))

    def _year(self, rate: Floats, recruits: Floats, start: Floats | None) -> model.Months:
        effort = rate * self._effort
        return model.to_december(self._crabs, self._points, self._legal_cm, effort, recruits, start)

    def equilibrium(self, rate: Floats) -> tuple[Floats, Floats]:
        run = self._year(rate, self._mean_recruits, None)
        return _yield_t(run), run.vulnerable[0, 0] / self._unfished

    def start(self) -> "CrabProjector":
        """A stepper: a copy that goes on from the end of the history."""
        return copy.copy(self)

    def _at(self, rate: Floats) -> model.Months:
        return self._year(rate, self._open_recruits, self._survivors)

    def open_year(self, year: int) -> Floats:
        self._open_recruits = self._recruits[year]
        self._ratio = self._at(self._rate).vulnerable[0, 0] / self._unfished
        return np.asarray(self._ratio)

    def fish(self, rate: Floats, ramp: Ramp) -> tuple[Floats, Floats]:
        rate = np.minimum(ramped(rate, self._ratio, ramp), self.highest_rate)
        run = self._at(rate)
        self._survivors = run.survivors
        return rate, _yield_t(run)

    def take(self, catch_t: Floats) -> tuple[Floats, Floats]:
        """The rate is found by secants, since 1 / catch is nearly linear in 1 / rate."""
        if not catch_t.any():
            return self.fish(0 * self._rate, None)
        rate = self._rate
        before = None
        highest = self.highest_rate
        for _ in range(MAX_ITERATIONS):
            taken = _yield_t(months := self._at(rate))
            met = np.abs(taken / catch_t - 1) < CATCH_TOLERANCE
            if (done := met | ((rate == highest) & (taken < catch_t))).all():
                break
            x, y = 1 / rate, 1 / np.maximum(taken, 1e-200)
            run, rise = (x, y) if before is None else (x - before[0], y - before[1])
            slope = np.divide(run, rise, out=np.zeros(len(x)), where=rise != 0)
            step = np.maximum(x + slope * (1 / catch_t - y), 1 / highest)
            rate, before = np.where(done, rate, np.minimum(1 / step, highest)), (x, y)
        self._survivors, self._rate = months.survivors, rate
        return rate, np.where(met, catch_t, taken)


def harvests(result: Result) -> list[IndexFit]:
    fishery = result.inputs.data.fishery
    fits = []
    for sex, harvest in zip(SEXES, fishery.harvest, strict=True):
        fitted, observed = result.series[f"harvest_{sex}"], np.isfinite(harvest)
        sd = np.full(observed.sum(), fishery.errors.log_harvest)
        points = fitted.time[observed], harvest[observed], sd, fitted.estimate[observed, None]
        fits.append(IndexFit(f"Harvest of {sex}s", *points, fitted, unit="Crabs"))
    return fits


def _refitting(inputs: MonthlyInputs, fishery: model.Fishery) -> MonthlyInputs:
    """Inputs for the best fit alone of this fishery, from fewer starts."""
    settings = inputs.settings.replacing("run", method="auto", starts=REFIT_STARTS)
    settings = settings.model_copy(update={"future": Future()})
    bounds = Bounds(inputs.data.bounds.low[: fishery.size], inputs.data.bounds.high[: fishery.size])
    data = replace(inputs.data, fishery=fishery, bounds=bounds)
    return replace(inputs, settings=settings, data=data)


def peel(inputs: MonthlyInputs, years: int) -> MonthlyInputs:
    fishery = inputs.data.fishery
    plan, kept = fishery.plan, len(fishery.plan.step) - 12 * years
    if kept < MIN_MONTHS or np.isfinite(fishery.harvest[:, :kept]).sum(axis=1).min() < 12:
        raise InputError("too few months are left")
    plan = model.Plan(plan.step[:kept], plan.effort[:kept], plan.legal_cm[:, :kept])
    observed = fishery.harvest[:, :kept], fishery.width_cm[:, :kept]
    return _refitting(inputs, model.Fishery(fishery.crabs, plan, *observed, fishery.errors))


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

    def simulated(kind: str, series: str, sd: float, real: Floats) -> Floats:
        expected = np.array([result.series[series.format(sex)].estimate for sex in SEXES])
        sd *= max(1.0, result.diagnostics.get(f"{kind}_scatter", 1.0))
        return simulated_series(expected, sd, real, rng, lognormal=kind == "harvest")

    harvest = simulated("harvest", "harvest_{}", fishery.errors.log_harvest, fishery.harvest)
    width = simulated("width", "width_{}_cm", fishery.errors.width_cm, fishery.width_cm)
    truth = point_values(outputs.past_outputs(inputs, point, point[:, None]))
    return _refitting(inputs, replace(fishery, harvest=harvest, width_cm=width)), truth


def reference_points(inputs: MonthlyInputs) -> ReferencePoints:
    """January's females, and F against M: with no stock-recruitment curve there is no MSY."""
    year, label = int(inputs.data.fishery.plan.step[-1] // 12), "Females / unfished"
    return ReferencePoints(
        HarvestPolicy(), "female_ratio", year, label, "fishing mortality", "M", "the yield at F = M"
    )


ADVICE = Advice(
    key_quantities=(*outputs.RECENT_F.values(), "growth_linf_cm"),
    projector=CrabProjector,
    projected_status=ProjectedStatus(
        reference_points,
        lambda inputs: int(outputs.calendar_years(inputs.data.fishery)[0]),
        lambda inputs: 11 - int(inputs.data.fishery.plan.step[-1] % 12),
        "In this model recruitment does not fall with the spawners, so these projections cannot "
        "show recruitment overfishing. They take whatever the parfile fixes, such as M, as known. "
        "Do not set a catch limit by them alone.",
        outputs.f_is_unknown,
    ),
    indices=harvests,
    peeling=Peeling(peel, {f"fishing_mortality_{sex}": f"Yearly F of {sex}s" for sex in SEXES}),
    profiling=Profiling(profiled_values, by_source),
    simulate=simulate,
)
