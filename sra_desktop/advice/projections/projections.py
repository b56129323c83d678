"""A result projected under policies: their yearly controls, and the chances that follow."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.assessment.estimates import (
    exact_series,
    fitted_series,
    quantity_of,
    sampled_series,
)
from sra_desktop.core.advice import Control, Gear, Paths, Projector
from sra_desktop.core.advice_settings import Policy, Projection
from sra_desktop.core.reference_points import HarvestPolicy
from sra_desktop.core.result import Quantity, Result, Series, plain
from sra_desktop.core.spec import ModelSpec
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.status import StatusRule
from sra_desktop.util.errors import InputError, Key

# Closed below, full rate from, and what the full rate holds; with None it is the rate for MSY.
RULES = {"40/10": (0.1, 0.4, None), "20:35:48": (0.2, 0.35, 0.48), "20:60:60": (0.2, 0.6, 0.6)}
STANDARD = (
    Policy(name="Current catch", kind="cut_in_catch", cut_percent=0.0),
    Policy(name="Current harvest rate", kind="cut_in_rate", cut_percent=0.0),
    *(Policy(kind="rule", rule=name) for name in ("40/10", "20:60:60")),
)
_SHAPE = ("rule", "closed_below", "full_rate_from", "holds")
# What each kind takes. It needs the first, unless it is a rule.
_TAKES = {
    "catch": ("catch_t",),
    "harvest_rate": ("harvest_rate",),
    "cut_in_catch": ("cut_percent",),
    "cut_in_rate": ("cut_percent",),
    "rule": (*_SHAPE, "harvest_rate"),
}

REBUILT = 0.5  # the chance of being overfished under which a stock counts as rebuilt

CURRENT_YEARS = 3
DISCOUNT_RATE = 0.97
TARGET = 0.6  # of unfished
_MULTIPLES = np.append(np.linspace(0, 1, 11), np.geomspace(1.1, 8, 16))  # of the rate for MSY


def constant(tac_t: float) -> Policy:
    return Policy(catch_t=(float(tac_t),))


def rule_name(policy: HarvestPolicy) -> str:
    """The name of a policy's harvest rule."""
    levels = policy.harvest_rule
    return f"{':'.join(f'{100 * level:g}' for level in levels)} rule" if levels else policy.title


def standard(policy: HarvestPolicy) -> tuple[Policy, ...]:
    """The policies that are always projected, and then any other rule that the status has."""
    if (levels := policy.harvest_rule) is None or levels == RULES["20:60:60"]:
        return STANDARD
    own = dict(zip(_SHAPE[1:], levels, strict=True))
    return (*STANDARD, Policy.model_validate({"name": rule_name(policy), "kind": "rule"} | own))


def _ramp(policy: Policy) -> tuple[float, float, float | None]:
    low, high, holds = RULES.get(policy.rule or "", (None, None, None))
    low = low if policy.closed_below is None else policy.closed_below
    high = policy.full_rate_from or high
    if low is None or high is None:
        cure = "Name a rule, or give both closed_below and full_rate_from."
        raise InputError("it is missing", cure, key=("rule",))
    if low >= high:
        problem = f"{low:g} is not below the level of the full rate, {high:g}"
        raise InputError(problem, "Change one of them.", key=("closed_below",))
    return low, high, policy.holds or holds


def refuse_faults(policy: Policy) -> None:
    """Refuse a policy that lacks a setting or has one that it ignores. The key is within it."""
    takes = _TAKES[policy.kind]
    given = [n for n in ("catch_t", "harvest_rate", "cut_percent", *_SHAPE) if n in policy.given]
    for name in (name for name in given if name not in takes):
        kinds = " or ".join(f'"{kind}"' for kind, names in _TAKES.items() if name in names)
        problem = f'a policy of the kind "{policy.kind}" does not use it'
        raise InputError(problem, f"Remove it, or set kind to {kinds}.", key=(name,))
    if policy.kind == "rule":
        _ramp(policy)
        if policy.holds and policy.harvest_rate:
            raise InputError("harvest_rate gives the full rate too", "Keep one.", key=("holds",))
    elif takes[0] not in given:
        raise InputError("it is missing", "Give a value.", key=(takes[0],))
    if policy.fleet_shares and not sum(policy.fleet_shares):
        raise InputError("they are all zero", "Give some fleet a share.", key=("fleet_shares",))


def name_of(policy: Policy) -> str:
    if policy.name:
        return policy.name
    amounts, cut = policy.catch_t or policy.harvest_rate, policy.cut_percent or 0
    span = " to ".join(f"{v:,.10g}" for v in dict.fromkeys(amounts[:1] + amounts[-1:]))
    change = f"{'cut by' if cut >= 0 else 'raised by'} {abs(cut):g}%"
    custom = policy.kind == "rule" and {*policy.given} & {*_SHAPE[1:], "harvest_rate"}
    levels = (
        "/".join(f"{100 * v:g}" for v in _ramp(policy)[1::-1] if v is not None) if custom else ""
    )
    names = {
        "catch": f"{span} t",
        "harvest_rate": f"Rate {span}",
        "cut_in_catch": f"Catch {change}",
        "cut_in_rate": f"Rate {change}",
        "rule": f"Own {levels} rule" if custom else f"{policy.rule} rule",
    }
    size = policy.legal_length_cm
    return names[policy.kind] + ("" if size is None else f", {size:g} cm limit")


def gear_of(policy: Policy, current_years: tuple[int, int]) -> Gear:
    shares = tuple(share / sum(policy.fleet_shares) for share in policy.fleet_shares) or None
    return Gear(current_years, policy.legal_length_cm, policy.release_mortality, shares)


def _schedule(values: tuple[float, ...], years: int) -> Floats:
    return np.array(values)[np.minimum(np.arange(years), len(values) - 1)]


def control_of(
    policy: Policy, projector: Projector, years: int, current: tuple[float, Floats]
) -> Control:
    """The policy's catches or rates by year. `current` is today's catch, and each draw's rate."""
    share = 1 - (policy.cut_percent or 0) / 100
    if max(policy.harvest_rate, default=0) > projector.highest_rate:
        problem = f"it is above the highest rate allowed, {projector.highest_rate:g}"
        raise InputError(problem, "Lower it: 0.2 is 20% a year.", key=("harvest_rate",))
    rate = _schedule(policy.harvest_rate, years)[:, None] if policy.harvest_rate else None
    match policy.kind:
        case "catch":
            return Control(catch_t=_schedule(policy.catch_t, years))
        case "cut_in_catch":
            return Control(catch_t=np.full(years, share * current[0]))
        case "cut_in_rate":
            return Control(rate=share * current[1])
        case "harvest_rate":
            return Control(rate=rate)
    low, high, holds = _ramp(policy)
    if rate is None:
        rate = projector.rate_holding(holds) if holds else projector.msy_rate
    return Control(rate=rate, closed_below=low, full_from=high)


def years_to_rebuild(p_overfished: Floats) -> int | None:
    """The years after which the stock stays rebuilt to the end; None if it does not end so."""
    low = np.flatnonzero(p_overfished >= REBUILT)
    years = int(low[-1]) + 1 if len(low) else 0
    return years if years < len(p_overfished) else None


def variability(catch_t: Floats) -> float:
    """The mean change in catch from year to year, over the mean catch."""
    if len(catch_t) < 2 or not (mean := catch_t.mean()):
        return 0.0
    return round(float(np.abs(np.diff(catch_t, axis=0)).mean() / mean), 9)


@dataclass(frozen=True, eq=False)
class PolicyOutcome:
    """One policy's catches and chances by projected year. A best fit's chances are 0 or 1."""

    name: str
    asked_t: Floats | None  # None under a rate
    catch_t: Floats  # the mean taken
    p_overfished: Floats
    p_below_limit: Floats
    p_below_target: Floats
    p_overfishing: Floats
    p_zone_a: Floats
    p_shortfall: Floats
    stock_ratio: Series
    harvest_ratio: Floats  # the median
    fishing_ratio: Floats  # the same, over the rate by which overfishing is judged
    catch_interval_t: Series
    variability: float
    npv_t: float

    def risks(self, event: str) -> Floats:
        """The chance by year of "overfished", "below_limit" or "below_target"."""
        chances: Floats = getattr(self, f"p_{event}")
        return chances

    @property
    def tac_t(self) -> float | None:
        """The catch asked for, if it is the same in every year."""
        asked = self.asked_t
        return None if asked is None or np.ptp(asked) else float(asked[0])

    @property
    def shortfall_t(self) -> float:
        return 0.0 if self.asked_t is None else float((self.asked_t - self.catch_t).mean())

    @property
    def years_to_rebuild(self) -> int | None:
        return years_to_rebuild(self.p_overfished)

    def enveloping(self, others: Sequence["PolicyOutcome"]) -> "PolicyOutcome":
        """The outcome with its band widened to hold the others' estimates."""
        ratio, lines = self.stock_ratio, [other.stock_ratio.estimate for other in others]
        low, high = np.min([ratio.low, *lines], axis=0), np.max([ratio.high, *lines], axis=0)
        return replace(self, stock_ratio=replace(ratio, low=low, high=high))

    def to_dict(self) -> dict[str, Any]:
        ratio = {part: getattr(self.stock_ratio, part) for part in ("estimate", "low", "high")}
        values = vars(self) | {"stock_ratio": ratio, "year": self.stock_ratio.year}
        del values["catch_interval_t"]
        values |= {
            name: getattr(self, name) for name in ("tac_t", "shortfall_t", "years_to_rebuild")
        }
        return dict(plain(values | {"mean_catch_t": self.catch_t.mean()}))


@dataclass(frozen=True, eq=False)
class Performance:
    year: Integers
    rule: StatusRule
    sampled: bool
    discount_rate: float

    def counted(self, draws: Floats) -> Floats:
        """All the draws of a sample, collapsed ones too; of a best fit, that fit alone."""
        return draws if self.sampled else draws[..., :1]

    def series(self, year: Integers, draws: Floats) -> Series:
        return (sampled_series if self.sampled else fitted_series)(year, draws)

    def outcome(
        self, name: str, asked_t: Floats | None, paths: Paths, fishing_ratio: Floats
    ) -> PolicyOutcome:
        stock, harvest, _, catch, fishing = map(self.counted, (*paths, fishing_ratio))
        overfished, overfishing = self.rule.overfished(stock), self.rule.overfishing(stock, fishing)
        median = self.series(self.year, harvest).estimate
        taken, short = catch.mean(axis=1), np.zeros(len(self.year))
        if asked_t is None:
            catch_interval_t = self.series(self.year, paths.catch_t)
        else:
            short = (catch < asked_t[:, None] * (1 - 1e-9)).mean(axis=1)
            taken = np.where(short > 0, np.minimum(taken, asked_t), asked_t)
            catch_interval_t = exact_series(self.year, taken)
        return PolicyOutcome(
            name,
            asked_t,
            taken,
            p_overfished=overfished.mean(axis=1),
            p_below_limit=(stock < self.rule.limit).mean(axis=1),
            p_below_target=(stock < self.rule.target).mean(axis=1),
            p_overfishing=overfishing.mean(axis=1),
            p_zone_a=1 - (overfished | overfishing).mean(axis=1),
            p_shortfall=short,
            stock_ratio=self.series(self.year, paths.stock_ratio),
            harvest_ratio=median,
            fishing_ratio=self.series(self.year, fishing).estimate if self.rule.holds else median,
            catch_interval_t=catch_interval_t,
            variability=variability(catch),
            npv_t=float(self.discount_rate ** np.arange(len(taken)) @ taken),
        )


@dataclass(frozen=True, eq=False)
class YieldCurve:
    """Equilibrium yields, with each draw fished at the same multiples of its own rate for MSY."""

    stock_ratio: Floats
    yield_t: Floats  # rows of estimate, low and high
    msy: tuple[float, Quantity]  # the stock ratio, and the yield
    at_60_percent: tuple[float, Quantity]
    target: tuple[float, Quantity]


def year_span(span: tuple[int, ...], first: int, last: int, key: Key) -> tuple[int, int]:
    """The ends of a setting's one year or two, which must lie in the history."""
    if len(span) > 2 or not first <= span[0] <= span[-1] <= last:
        cure = f"Give one year, or the first and last of a span, from {first} to {last}."
        raise InputError("these are not years of the history", cure, key=key)
    return span[0], span[-1]


def current_years(asked: tuple[int, ...], first: int, last: int) -> tuple[int, int]:
    span = asked or (max(first, last - CURRENT_YEARS + 1), last)
    return year_span(span, first, last, ("projection", "current_years"))


def rounded_down(catch_t: float) -> float:
    """A catch to three figures, and never more than it was."""
    places = 2 - math.floor(math.log10(catch_t)) if catch_t else 0
    return round(math.floor(catch_t * 10.0**places) / 10.0**places, places)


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
        make = projector or assessor.spec.advice.projector
        status = assessor.spec.advice.projected_status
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

    def _outcome(self, policy: Policy) -> PolicyOutcome:
        """A policy's outcome, or InputError if it cannot be followed."""
        refuse_faults(policy)
        projector = self._with(gear := gear_of(policy, self.current_years))
        control = control_of(policy, projector, len(self.year), self._current)
        paths = projector.project(control)
        fishing = paths.harvest_ratio * self._fishing_scale(gear)
        name = name_of(policy)
        outcome = self.performance.outcome(name, control.catch_t, paths, fishing)
        return outcome.enveloping([other.outcome(policy) for other in self.others])

    def _safe_catch_t(self, risk: float, year: int, event: str = "overfished") -> float | None:
        """The largest constant catch under that risk, rounded down to three figures.

        None if even no catch is too much, and infinite if no catch can matter by then.
        """

        def is_safe(tac_t: float) -> bool:
            paths = self.usual.project(Control(catch_t=np.full(len(self.year), tac_t)))
            then = self.performance.counted(paths.stock_ratio[year - self.year[0]])
            return bool((then < self.reference.level(event)).mean() < risk)

        low, high = self.msy_t / 4096, self.msy_t * 4096
        if not is_safe(low):
            return 0.0 if is_safe(0.0) else None
        if is_safe(high):
            return math.inf
        while high > 1.001 * low:
            middle = math.sqrt(low * high)
            low, high = (middle, high) if is_safe(middle) else (low, middle)
        return rounded_down(low)

    @functools.cached_property
    def history(self) -> tuple[Series, Series, Floats]:
        """The stock ratio, the fishing over its reference rate, and the catch."""
        scale = np.atleast_2d(self._fishing_scale(Gear(self.current_years)))[0]
        stock = self.performance.series(self._past, self.past.stock_ratio)
        fishing = self.performance.series(self._past, self.past.harvest_ratio * scale)
        return stock, fishing, self.performance.counted(self.past.catch_t).mean(axis=1)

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
