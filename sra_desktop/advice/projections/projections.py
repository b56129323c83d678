"""One result's projections. They keep what is worked out, so that a slider is quick."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.projections import policies
from sra_desktop.advice.projections.performance import Performance, PolicyOutcome
from sra_desktop.assessment.intervals import quantity_of
from sra_desktop.core.advice import Control, Gear, Paths, Projector
from sra_desktop.core.advice_settings import Policy, Projection
from sra_desktop.core.result import Quantity, Result, Series
from sra_desktop.core.spec import ModelSpec
from sra_desktop.engine.arrays import Floats
from sra_desktop.util.errors import InputError

CURRENT_YEARS = 3
DISCOUNT_RATE = 0.97
TARGET = 0.6  # of unfished
_MULTIPLES = np.append(np.linspace(0, 1, 11), np.geomspace(1.1, 8, 16))  # of the rate for MSY


@dataclass(frozen=True, eq=False)
class YieldCurve:
    """Equilibrium yields, with each draw fished at the same multiples of its own rate for MSY."""

    stock_ratio: Floats
    yield_t: Floats  # rows of estimate, low and high
    msy: tuple[float, Quantity]  # the stock ratio, and the yield
    at_60_percent: tuple[float, Quantity]
    target: tuple[float, Quantity]


def current_years(asked: tuple[int, ...], first: int, last: int) -> tuple[int, int]:
    span = asked or (max(first, last - CURRENT_YEARS + 1), last)
    if len(span) > 2 or not first <= span[0] <= span[-1] <= last:
        cure = f"Give one year, or the first and last of a span, from {first} to {last}."
        key = ("projection", "current_years")
        raise InputError("these are not years of the history", cure, key=key)
    return span[0], span[-1]


def refuse_unprojectable(spec: ModelSpec) -> None:
    if not spec.advice.projector:
        cure = "Use `run`, which gives any projections of its own."
        raise InputError(f"{spec.name} has no projections by TAC", cure, key=("model",))


class Projections:
    """One result's outcomes under any policy.

    `others` are a best fit's scenarios, whose projections widen its bands. Any `projector` stands
    for the model's own.
    """

    def __init__(
        self,
        result: Result,
        assessor: Assessor,
        asked: Projection,
        others: Sequence[Result] = (),
        projector: Callable[[Result, int, Gear], Projector] | None = None,
    ) -> None:
        if refusal := assessor.why_not_projected(result):
            raise refusal
        make, status = (
            projector or assessor.spec.advice.projector,
            assessor.spec.advice.projected_status,
        )
        reference = status.reference(result.inputs) if status else assessor.reference_points(result)
        assert make and reference
        self.result, self.reference, self._projector = result, reference, functools.cache(make)
        self.status = status
        first = (
            status.first_year(result.inputs) if status else result.series[reference.basis].year[0]
        )
        self.current_years = current_years(asked.current_years, int(first), reference.year)
        self.year = reference.year + 1 + np.arange(asked.years)
        discount = asked.discount_rate or result.inputs.draft.get(("future", "discount_rate"))
        self.performance = Performance(
            self.year, reference.rule, assessor.projects_draws(result), discount or DISCOUNT_RATE
        )
        self.usual = self._with(Gear(self.current_years))
        self._past = np.arange(first, reference.year + 1)
        self.past = Paths._make(part[-len(self._past) :] for part in self.usual.past)
        today = (self.current_years[0] <= self._past) & (self._past <= self.current_years[1])
        self.current_catch_t = float(self.performance.counted(self.past.catch_t[today]).mean())
        self._current = self.current_catch_t, self.past.rate[today].mean(axis=0)
        alike = (other for other in others if assessor.reference_points(other) == reference)
        self.others = [Projections(other, assessor, asked) for other in alike]
        self._fishing_scale = functools.cache(self._per_reference_rate)
        self.outcome = functools.lru_cache(256)(self._outcome)
        self.safe_catch_t = functools.lru_cache(64)(self._safe_catch_t)

    @property
    def msy_t(self) -> float:
        """The result's own MSY, or else that of the yield curve."""
        return (self.result.quantities.get("msy_t") or self.yield_curve.msy[1]).estimate

    def _with(self, gear: Gear) -> Projector:
        return self._projector(self.result, len(self.year), gear)

    def _per_reference_rate(self, gear: Gear) -> Floats | float:
        """The rate for MSY over the rate by which overfishing is judged."""
        if (holds := self.reference.rule.holds) is None:
            return 1.0
        projector = self._with(gear)
        return np.asarray(projector.msy_rate / np.maximum(projector.rate_holding(holds), 1e-12))

    def level(self, event: str) -> float:
        """The share of unfished below which the stock is "overfished", "below_limit" and so on."""
        rule = self.reference.rule
        return {"below_limit": rule.limit, "below_target": rule.target}.get(event, rule.threshold)

    def _outcome(self, policy: Policy) -> PolicyOutcome:
        """A policy's outcome, or InputError if it cannot be followed."""
        policies.refuse_faults(policy)
        projector = self._with(gear := policies.gear_of(policy, self.current_years))
        control = policies.control_of(policy, projector, len(self.year), self._current)
        paths = projector.project(control)
        fishing = paths.harvest_ratio * self._fishing_scale(gear)
        outcome = self.performance.outcome(
            policies.name_of(policy), control.catch_t, paths, fishing
        )
        return outcome.enveloping([other.outcome(policy) for other in self.others])

    def _safe_catch_t(self, risk: float, year: int, event: str = "overfished") -> float | None:
        """The largest constant catch under that risk, rounded down to three figures.

        None if even no catch is too much, and infinite if no catch can matter by then.
        """

        def is_safe(tac_t: float) -> bool:
            paths = self.usual.project(Control(catch_t=np.full(len(self.year), tac_t)))
            then = self.performance.counted(paths.stock_ratio[year - self.year[0]])
            return bool((then < self.level(event)).mean() < risk)

        low, high = self.msy_t / 4096, self.msy_t * 4096
        if not is_safe(low):
            return 0.0 if is_safe(0.0) else None
        if is_safe(high):
            return math.inf
        while high > 1.001 * low:
            middle = math.sqrt(low * high)
            low, high = (middle, high) if is_safe(middle) else (low, middle)
        places = 2 - math.floor(math.log10(low))
        return round(math.floor(low * 10.0**places) / 10.0**places, places)

    @functools.cached_property
    def history(self) -> tuple[Series, Series, Floats]:
        """The stock ratio, the fishing over its reference rate, and the catch."""
        past, year = self.past, self._past
        fishing = (
            past.harvest_ratio * np.atleast_2d(self._fishing_scale(Gear(self.current_years)))[0]
        )
        stock, harvest = (self.performance.series(year, r) for r in (past.stock_ratio, fishing))
        return stock, harvest, self.performance.counted(past.catch_t).mean(axis=1)

    @functools.cached_property
    def yield_curve(self) -> YieldCurve:
        usual = self.usual
        holding = [usual.rate_holding(level) for level in (TARGET, self.reference.rule.target)]
        marked = [np.atleast_2d(rate)[-1] for rate in (usual.msy_rate, *holding)]
        rates = [*np.minimum(np.outer(_MULTIPLES, marked[0]), usual.highest_rate), *marked]
        states = np.array([usual.equilibrium(rate) for rate in rates])
        yields, ratios = (
            self.performance.series(np.arange(len(rates)), states[:, i]) for i in (0, 1)
        )
        rows = np.array([yields.estimate, yields.low, yields.high])
        points = ((float(ratios.estimate[i]), quantity_of(rows[:, i])) for i in (-3, -2, -1))
        return YieldCurve(ratios.estimate[:-3], rows[:, :-3], *points)
