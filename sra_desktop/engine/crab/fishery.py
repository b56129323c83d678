"""The monthly sex-age model: from a vector of parameters to harvests, widths and residuals.

The same month serves the fit, the equilibria and the projections. Its equations are for one point,
and tapes run them at many, which are then columns. Sex 0 is female, and month 0 is January.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.autodiff.tape import Gradient, Named, Reader, Tape
from sra_desktop.engine.autodiff.tracing import Array, cos, normal_cdf_and_hazard
from sra_desktop.engine.crab.evidence import OutsideEstimates, Weather, recruitment_year
from sra_desktop.engine.inference.problem import Bounds, Problem

AGES = 49  # months; the last is a plus group
BOTH = 2  # follows the two sexes, among the rows of what is observed
# The rows of a point. The males' growth is used only where it is their own.
LINF, MALE_LINF, GROWTH_K, MALE_GROWTH_K, MORTALITY, PEAK, CONCENTRATION, LOG_SCALE = range(8)
LOG_CATCHABILITY, LOG_RECRUITS = slice(8, 32), slice(39, None)
ON_RECRUITS, ON_CATCHABILITY = 32, 33  # the weather's effects on their logs, for each SD
EARLIER_F, EARLIER_COHORTS = 34, slice(35, 39)  # before the data, in SDs
EARLIER_F_SD = 0.5  # of its log


def weight_kg(width_cm: Array, coefficient: Array, exponent: Array) -> Array:
    """A crab's weight, by a power law whose coefficient is for grams and millimetres."""
    return coefficient / 1000 * np.exp(exponent * np.log(10 * width_cm))


@dataclass(frozen=True)
class Plan:
    """What happens in each month of the history."""

    step: Integers  # 12 year + month
    effort: Floats  # (months, 1)
    legal_cm: Floats  # (sexes, months)


class Sizes(NamedTuple):
    """Crabs by sex and age, under one pair of legal sizes."""

    vulnerability: Array  # to the pots, whatever the legal size
    exposure: Array  # vulnerability times the share that is legal
    width_cm: Array  # the mean of the legal part
    weight_kg: Array


@dataclass(frozen=True)
class Crabs:
    """What is assumed about the animals and the pots."""

    width_cv: float
    width50_cm: float
    spread_cm: float
    weight_curves: tuple[tuple[float, float], ...]  # by sex
    separate_male_growth: tuple[bool, bool]  # Linf, K
    first_age: int  # in months
    landed: tuple[bool, bool]  # by sex
    season_of: tuple[int, int]  # the sex whose catchabilities each one has

    def catchability(self, points: Array) -> Array:
        """Catchability, by sex and calendar month. It is zero for a sex that is not landed."""
        both = np.exp(points[LOG_CATCHABILITY] + points[LOG_SCALE])
        both = both.reshape(2, 12, *points.shape[1:])
        return np.stack([both[self.season_of[sex]] * float(self.landed[sex]) for sex in (0, 1)])

    def sizes(self, point: Array, legal_cm: Sequence[float]) -> Sizes:
        """Widths are normal at age. Cut at the legal size, their mean is mean + sd phi / Phi."""
        linf = point[[LINF, LINF + self.separate_male_growth[0]], None]
        k = point[[GROWTH_K, GROWTH_K + self.separate_male_growth[1]], None]
        mean = linf * (1 - np.exp(-k * ((self.first_age + np.arange(AGES)) / 12)))
        odds = np.exp(np.minimum(1.7 * (self.width50_cm - mean) / self.spread_cm, 30.0))
        above = (mean - np.array(legal_cm)[:, None]) / (self.width_cv * mean)
        legal, hazard = normal_cdf_and_hazard(above)
        width = mean * (1 + self.width_cv * hazard)
        weight = weight_kg(width, *np.array(self.weight_curves).T[..., None])
        return Sizes(1 / (1 + odds), legal / (1 + odds), width, weight)


def recruitment_shares(points: Array) -> Array:
    """Each calendar month's share of recruits: as exp(kappa cos(2 pi (month - peak) / 12))."""
    angle = np.pi / 6 * (np.arange(1.0, 13) - points[PEAK][..., None]).T
    shares = np.exp(points[CONCENTRATION] * cos(angle))
    return shares / shares.sum(0)


@functools.lru_cache(32)
def recorded_sizes(crabs: Crabs, legal_cm: float) -> Tape:
    shapes = {"point": (MORTALITY,)}
    return Tape(lambda given: crabs.sizes(given["point"], [legal_cm] * 2)._asdict(), shapes)


def monthly_recruits(points: Array, step: Integers) -> Array:
    """Each month's recruits of both sexes. Years past those of the point have their mean."""
    yearly = np.exp(points[LOG_RECRUITS])
    yearly = np.concatenate([yearly, yearly.sum(0)[None] / len(yearly)])
    which = np.minimum(recruitment_year(step) - recruitment_year(step[:1]), len(yearly) - 1)
    return yearly[which] * recruitment_shares(points)[step % 12]


class Month(NamedTuple):
    """What drives a month."""

    sizes: Sizes
    fishing: Array  # by sex: the month's F on a legal and fully vulnerable crab
    natural: Array  # the month's M
    recruits: Array  # of both sexes

    def total_mortality(self) -> Array:
        return self.fishing[:, None] * self.sizes.exposure + self.natural


class Months(NamedTuple):
    """The harvest and abundance, by sex and month. Crabs are counted at the month's start."""

    harvest: Array
    width_cm: Array  # of the harvest; in a closed month, of the first crabs that would be caught
    yield_kg: Array
    legal_vulnerable: Array
    vulnerable: Array
    fishing: Array
    survivors: Array  # by sex and by age after the first, at the end


def recruited(survivors: Array, recruits: Array) -> Array:
    return np.concatenate([np.stack([recruits * 0.5] * 2)[:, None], survivors], axis=1)


def aged(left: Array) -> Array:
    return np.concatenate([left[:, :-2], left[:, -2:-1] + left[:, -1:]], axis=1)


def _steady_survivors(year: Sequence[Month]) -> Array:
    """The crabs that twelve months leave, if they repeat for ever.

    Four years fill every age but the last. A fifth gives the plus group's yearly intake, and so the
    sum of its geometric series.
    """
    mortalities = [month.total_mortality() for month in year]
    survivals, survivors = [np.exp(-z) for z in mortalities], np.zeros((2, AGES - 1))
    for t in range(60):
        if t == 48:
            survivors = np.concatenate([survivors[:, :-1], np.zeros((2, 1))], axis=1)
        survivors = aged(recruited(survivors, year[t % 12].recruits) * survivals[t % 12])
    plus_group = survivors[:, -1:] / (1 - np.exp(-sum(z[:, -1:] for z in mortalities)))
    return np.concatenate([survivors[:, :-1], plus_group], axis=1)


def _run(months: Sequence[Month], survivors: Array) -> Months:
    """In each month crabs recruit, give Baranov's harvest F / Z (1 - exp(-Z)) N, and age."""
    rows = []
    for month in months:
        sizes, numbers = month.sizes, recruited(survivors, month.recruits)
        left = numbers * np.exp(-month.total_mortality())
        fished = sizes.exposure / month.total_mortality()  # of the deaths, for each unit of F
        caught = fished * numbers - fished * left
        taken, survivors = caught.sum(1), aged(left)
        harvest = taken * month.fishing
        width = (caught * sizes.width_cm).sum(1) / taken
        yield_kg = (caught * sizes.weight_kg).sum(1) * month.fishing
        counted = (numbers * sizes.exposure).sum(1), (numbers * sizes.vulnerability).sum(1)
        rows.append((harvest, width, yield_kg, *counted, month.fishing))
    by_month = (np.stack(part, axis=1) for part in zip(*rows, strict=True))
    return Months._make([*by_month, survivors])


def _months(crabs: Crabs, point: Array, plan: Plan, recruits: Array) -> list[Month]:
    legal = [tuple(sizes) for sizes in plan.legal_cm.T]
    sizes = {pair: crabs.sizes(point, pair) for pair in dict.fromkeys(legal)}
    fishing = crabs.catchability(point)[:, plan.step % 12] * plan.effort.T
    natural = point[MORTALITY] / 12
    return [Month(sizes[pair], fishing[:, t], natural, recruits[t]) for t, pair in enumerate(legal)]


@functools.lru_cache(8)
def _recorded_year(crabs: Crabs, legal_cm: tuple[float, ...], count: int, is_steady: bool) -> Tape:
    def equations(given: Named) -> Named:
        step = np.arange(12 - count, 12)
        plan = Plan(step, given["effort"][:, None], np.tile(legal_cm, (count, 1)).T)
        months = _months(crabs, given["point"], plan, given["recruits"])
        return _run(months, _steady_survivors(months) if is_steady else given["start"])._asdict()

    shapes = {"point": (LOG_RECRUITS.start,), "effort": (count,), "recruits": (count,)}
    return Tape(equations, shapes | ({} if is_steady else {"start": (2, AGES - 1)}))


def to_december(
    crabs: Crabs,
    points: Floats,
    legal_cm: Sequence[float],
    effort: Floats,
    recruits: Floats,
    start: Floats | None,
) -> Months:
    """The months that end a calendar year, from some survivors, or else at their equilibrium."""
    given = {"point": points[: LOG_RECRUITS.start], "effort": effort, "recruits": recruits}
    tape = _recorded_year(crabs, tuple(legal_cm), len(effort), start is None)
    return Months(**Reader(tape)(given | ({} if start is None else {"start": start})))


@dataclass(frozen=True)
class Errors:
    """The SDs of the residuals."""

    log_harvest: float
    width_cm: float
    log_recruits: float
    seasonal: float  # of the second differences of ln catchability round the year


@dataclass(frozen=True, eq=False)
class Fishery:
    """The model with its data."""

    crabs: Crabs
    plan: Plan
    harvest: Floats  # by sex and then of both, by month; NaN where there is nothing to fit
    width_cm: Floats
    errors: Errors
    by_weight: bool  # the harvests are in kg
    weather: Weather | None
    estimates: tuple[OutsideEstimates, ...]
    steady_start: bool  # recruitment and fishing before the data were those of the first year

    @functools.cached_property
    def observations(self) -> tuple[int, int]:
        """How many harvests and widths there are. Their residuals come first, in that order."""
        return int(np.isfinite(self.harvest).sum()), int(np.isfinite(self.width_cm).sum())

    @property
    def recruitment_years(self) -> Integers:
        return np.unique(recruitment_year(self.plan.step))

    @property
    def size(self) -> int:
        """The number of rows in a point."""
        return int(LOG_RECRUITS.start) + len(self.recruitment_years)

    @property
    def fished(self) -> Flags:
        """Whether each row of catchability was ever fished. If not, its q is only smoothing."""
        months = np.isin(np.arange(12), self.plan.step[self.plan.effort[:, 0] > 0] % 12)
        return np.outer(np.isin([0, 1], self.crabs.season_of), months)

    def overall_catchability(self, points: Floats) -> Floats:
        return np.asarray(self.crabs.catchability(points)[self.fished].max(axis=0))

    def by_weather(self, points: Array, step: Integers) -> Array:
        """The factor on catchability in these months, by month and point."""
        anomaly = self.weather.of_months(step) if self.weather else np.zeros(len(step))
        return np.exp(anomaly[:, None] * points[ON_CATCHABILITY])

    def predicted(self, run: Months) -> tuple[Array, Array]:
        """A run's harvests and widths, laid out as the observed ones are."""
        harvest = run.yield_kg if self.by_weight else run.harvest
        caught = run.harvest + 1e-9  # so that a closed month has a width too
        share = caught / caught.sum(0)
        rows = (harvest, harvest.sum(0)), (run.width_cm, (share * run.width_cm).sum(0))
        harvest, width = (np.concatenate([by_sex, both[None]]) for by_sex, both in rows)
        return harvest, width

    def _start(self, point: Array, year: Sequence[Month]) -> Array:
        """The survivors before the first month, from the cycle that the first year settles to.

        Unless the start is steady, earlier fishing may differ, and so may each earlier cohort.
        """
        step, recruits = self.plan.step, point[LOG_RECRUITS]
        first = np.exp(recruits[0]) * recruitment_shares(point)[step[:12] % 12]
        earlier = 1.0 if self.steady_start else np.exp(EARLIER_F_SD * point[EARLIER_F])
        year = [Month(s, f * earlier, m, first[t]) for t, (s, f, m, _) in enumerate(year)]
        if self.steady_start:
            return _steady_survivors(year)
        cohorts = recruits.sum() / len(recruits) + self.errors.log_recruits * point[EARLIER_COHORTS]
        back = recruitment_year(step[:1]) - recruitment_year(step[0] - np.arange(1, AGES))
        strength = np.exp(np.concatenate([recruits[:1], cohorts]) - recruits[0])
        return _steady_survivors(year) * strength[back]

    def equations(self, given: Named) -> Named:
        point, plan, errors = given["point"], self.plan, self.errors
        recruits, seasons = point[LOG_RECRUITS], point[LOG_CATCHABILITY].reshape(2, 12)
        if self.weather:
            plan = replace(plan, effort=plan.effort * self.by_weather(point, plan.step))
            wetness = np.nan_to_num(self.weather.of_recruits(self.recruitment_years))
            recruits = recruits - point[ON_RECRUITS] * wetness
        months = _months(self.crabs, point, plan, monthly_recruits(point, plan.step))
        run = _run(months, self._start(point, months[:12]))
        harvest, width_cm = self.predicted(run)
        fished, measured = np.isfinite(self.harvest), np.isfinite(self.width_cm)
        fishing, month = run.fishing.sum(0) / sum(self.crabs.landed), np.arange(12)
        bends = seasons[:, month - 1] - 2 * seasons + seasons[:, month - 11]
        by_source = [
            np.log(self.harvest[fished] / harvest[fished]) / errors.log_harvest,
            (self.width_cm[measured] - width_cm[measured]) / errors.width_cm,
            (recruits - recruits.sum() / len(recruits)) / errors.log_recruits,
            bends.reshape(24) / errors.seasonal,
            *(each.residuals(fishing, point[MORTALITY]) for each in self.estimates),
        ]
        residuals = np.concatenate(by_source)
        return run._asdict() | {"residuals": residuals, "nll": 0.5 * np.square(residuals).sum()}

    def history(self, points: Floats) -> Months:
        """The months of the data. The points may have the recruits of later years too."""
        return Months(**Reader(_recorded(self), Months._fields)({"point": points[: self.size]}))

    def residuals(self, points: Floats) -> Floats:
        return Reader(_recorded(self), ["residuals"])({"point": points})["residuals"]

    def problem(self, bounds: Bounds) -> Problem:
        def new_gradient() -> Gradient:
            return Gradient(_recorded(self), "nll", "point", {}, np.float32)

        return Problem.least_squares(self.residuals, bounds, new_gradient)


@functools.lru_cache(2)
def _recorded(fishery: Fishery) -> Tape:
    return Tape(fishery.equations, {"point": (fishery.size,)})
