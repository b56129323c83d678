"""What the monthly model offers to advice: draws stepped a year at a time, and refits."""

import copy
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sra_desktop.assessment.estimates import point_values
from sra_desktop.assessment.projector import SteppingProjector, refuse_fleet_shares
from sra_desktop.assessment.simulation import simulated_series
from sra_desktop.core import advice
from sra_desktop.core.advice import Advice, Fishers, Gear, Paths, Peeling, Profiling
from sra_desktop.core.reference_points import HarvestPolicy, ReferencePoints
from sra_desktop.core.result import IndexFit, Result, Snapshot, Task
from sra_desktop.engine.arrays import Floats, Rng
from sra_desktop.engine.autodiff.tape import Reader
from sra_desktop.engine.biology import equilibrium_recruits
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.crab.management import recent_effort, until_january, with_future_recruits
from sra_desktop.engine.inference.problem import Bounds
from sra_desktop.engine.status import Ramp, ramped
from sra_desktop.models.crab.figures import BELOW, GROUPS
from sra_desktop.models.crab.monthly import outputs
from sra_desktop.models.crab.monthly import run as monthly_run
from sra_desktop.models.crab.monthly.inputs import MIN_MONTHS, PARAMETERS, MonthlyInputs
from sra_desktop.models.crab.monthly.run import drawn_points, from_start, observed_rate
from sra_desktop.models.crab.monthly.settings import Future
from sra_desktop.models.crab.records import HARVESTS
from sra_desktop.models.crab.settings import SEXES
from sra_desktop.util.errors import InputError
from sra_desktop.util.steps import relayed

CATCH_TOLERANCE, MAX_ITERATIONS = 1e-3, 30
LEAST_SHARE = 0.1  # of the unfished recruits, that those of the history can have been
CLASSES = (2, 12, model.AGES)  # by sex, month and age
CATCH_RATE = "Catch rate over twelve months"
REFIT_STARTS = 3
PEELED = {f"fishing_mortality_{sex}": f"Yearly F of {sex}s" for sex in SEXES}
SOURCES = {"harvest": "Harvests", "width": "Widths", "recruitment": "Recruitment"}
# The rows that can be profiled, and how far either side, as a share of the estimate.
_PROFILE_SPANS = {model.LINF: 0.06, model.MORTALITY: 0.4, model.GROWTH_K: 0.25}


def _yield_t(run: model.Months) -> Floats:
    return np.asarray(run.yield_kg.sum(axis=(0, 1)) / 1000)


class CrabProjector(SteppingProjector):
    """The draws, with effort in its recent seasons, and M standing for Fmsy.

    A rate is the year's F on a legal, fully vulnerable crab, averaged over the sexes landed. Each
    draw's future recruits are picked from its own past ones, and then scaled by a Beverton-Holt
    curve of the females a January before. That curve passes through the history's means.
    """

    highest_rate = 20.0

    def __init__(self, result: Result, years: int, gear: Gear) -> None:
        refuse_fleet_shares(gear)
        if gear.release_mortality is not None:
            problem = "released crabs all live in this model"
            raise InputError(problem, "Remove it.", key=("release_mortality",))
        fishery, settings = result.inputs.data.fishery, result.inputs.settings
        self._crabs = crabs = fishery.crabs
        self._points = points = drawn_points(result)
        usual = recent_effort(fishery.plan, settings.future.recent_years)
        seasons = usual if usual.any() else recent_effort(fishery.plan, len(fishery.plan.step))
        by_month = crabs.catchability(points) * seasons[:, None]
        self._effort = seasons[:, None] * sum(crabs.landed) / by_month.sum(axis=(0, 1))  # at 1
        legal_cm = fishery.plan.legal_cm[:, -1].tolist()
        self._legal_cm = legal_cm if gear.legal_length_cm is None else [gear.legal_length_cm] * 2
        self._judged = int(not crabs.landed[0])  # the sex whose numbers are the stock

        rng = np.random.default_rng([result.seed, 3])
        lifelong = with_future_recruits(fishery, points, years + 2, rng)
        past, self._survivors, self._recruits = until_january(fishery, lifelong, usual, years)
        mean = np.exp(points[model.LOG_RECRUITS]).mean(axis=0)
        self._mean_recruits = mean * model.recruitment_shares(points)
        self._unfished = self._year(0 * mean, self._mean_recruits, None).vulnerable[:, 0]
        steepness = settings.recruitment.steepness.quantile(rng.random(len(mean)))
        self._compensation = 4 * steepness / np.maximum(1 - steepness, 1e-12)
        females = past.january_females / self._unfished[0]
        self._females = females[-1]
        # The history's recruits, as a share of the unfished stock's.
        spr = females.mean(axis=0).clip(max=1)
        self._share = np.maximum(equilibrium_recruits(spr, self._compensation), LEAST_SHARE)
        self._usual = self._spawned(females.mean(axis=0))
        counted = past.january_males if self._judged else past.january_females
        ratio = self._share * counted / self._unfished[self._judged]
        rate = (past.fishing_mortality_female + past.fishing_mortality_male) / sum(crabs.landed)
        mortality = points[model.MORTALITY]
        self._rate = mortality  # the last that took a TAC, from which to seek the next
        super().__init__(years, mortality, Paths(ratio, rate / mortality, rate, past.yield_t))

        self.fishers = [
            Fishers(f"{sex.title()}s", i, min_cm=legal_cm[i], release_mortality=0.0, is_sex=True)
            for i, sex in enumerate(SEXES)
            if crabs.landed[i]
        ]
        self.longest_cm = float(np.ceil(np.median(points[model.LINF])))
        self.seasons = np.indices(CLASSES)[1].ravel(), seasons
        self._legal_today = np.array([self._sizes(cm).exposure[i] for i, cm in enumerate(legal_cm)])

    def _spawned(self, females: Floats) -> Floats:
        """Beverton-Holt recruits, up to a factor, from females over their number at no fishing."""
        return np.asarray(females / (1 + (self._compensation - 1) * self._share * females))

    def _year(self, rate: Floats, recruits: Floats, start: Floats | None) -> model.Months:
        effort = rate * self._effort
        return model.to_december(self._crabs, self._points, self._legal_cm, effort, recruits, start)

    def equilibrium(self, rate: Floats) -> tuple[Floats, Floats]:
        run = self._year(rate, self._mean_recruits, None)
        left = run.vulnerable[:, 0] / self._unfished
        recruits = (left[0] / self._usual - 1) / ((self._compensation - 1) * self._share * left[0])
        recruits = np.maximum(recruits, 0)
        return recruits * _yield_t(run), self._share * recruits * left[self._judged]

    def start(self) -> "CrabProjector":
        """A stepper: a copy that goes on from the end of the history."""
        return copy.copy(self)

    def _at(self, rate: Floats) -> model.Months:
        return self._year(rate, self._open_recruits, self._survivors)

    def open_year(self, year: int) -> Floats:
        self._open_recruits = self._recruits[year] * self._spawned(self._females) / self._usual
        left = self._at(self._rate).vulnerable[:, 0] / self._unfished
        self._females, self._ratio = left[0], self._share * left[self._judged]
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

    def _sizes(self, legal_cm: float) -> model.Sizes:
        reader = Reader(model.recorded_sizes(self._crabs, legal_cm))
        return model.Sizes(**reader({"point": self._points[: model.MORTALITY]}))

    def hooked(self, fleet: int, min_cm: float, max_cm: float, _mesh_cm: float | None) -> Floats:
        """Each sex is a fleet."""
        above = [self._sizes(cm) for cm in (min_cm, max_cm or 1.5 * self.longest_cm)]
        larger, too_large = (np.array([s.exposure, s.exposure * s.weight_kg / 1000]) for s in above)
        within = (larger - too_large * bool(max_cm))[:, :, None]
        fishing = self._crabs.catchability(self._points) * self._effort
        fishing[1 - fleet] = 0
        return np.asarray(within * fishing[:, :, None]).reshape(2, -1, fishing.shape[-1])

    def exposed(self, dead: Floats, ends_year: bool) -> Floats:
        total = dead.reshape(*CLASSES, -1) + self._points[model.MORTALITY] / 12
        survivors, exposed = self._survivors, np.exp(-total)
        for month, recruits in enumerate(self._open_recruits):
            numbers = model.recruited(survivors, recruits)
            left = numbers * exposed[:, month]
            exposed[:, month], survivors = (numbers - left) / total[:, month], model.aged(left)
        if ends_year:
            self._survivors = survivors
        return np.asarray(exposed.reshape(dead.shape))

    def f_over_m(self, dead: Floats, exposed: Floats) -> Floats:
        """That of the sex fished harder. F is of the crabs that are legal and vulnerable today."""
        dead, exposed = dead.reshape(*CLASSES, -1), exposed.reshape(*CLASSES, -1)
        legal = (exposed * self._legal_today[:, None]).sum(axis=2)
        rate = ((dead * exposed).sum(axis=2) / (legal + 1e-300)).sum(axis=1)
        return np.asarray(rate.max(axis=0) / self._points[model.MORTALITY])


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
    cut = replace(fishery, plan=plan, weather=weather, estimates=tuple(filter(None, estimates)))
    harvest, width_cm = fishery.harvest[:, :kept], fishery.width_cm[:, :kept]
    return _refitting(inputs, replace(cut, harvest=harvest, width_cm=width_cm))


def profiled_values(result: Result) -> Mapping[str, Floats]:
    point, spread = result.arrays["point"], np.linspace(-1, 1, 9)
    spans = _PROFILE_SPANS.items()
    return {".".join(PARAMETERS[row][:2]): point[row] * (1 + r * spread) for row, r in spans}


def by_source(inputs: MonthlyInputs, near: Result) -> Task[Mapping[str, float]]:
    search = from_start(inputs, near.arrays["point"])
    mode = yield from relayed(search, lambda _: Snapshot(0.5, "Fitting"))
    residuals = monthly_run.residuals_by_source(inputs.data.fishery, mode.point)
    nll = {label: float(residuals[name] @ residuals[name] / 2) for name, label in SOURCES.items()}
    return nll | {"Priors": mode.nll - sum(nll.values())}


def simulate(result: Result, rng: Rng) -> tuple[MonthlyInputs, Mapping[str, float]]:
    """Data simulated about the best fit, with the stated or any larger real noise; its values."""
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
    projected_status=advice.ProjectedStatus(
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
    peeling=Peeling(peel, PEELED, forecast, catch_rates),
    profiling=Profiling(profiled_values, by_source),
    simulate=simulate,
)
