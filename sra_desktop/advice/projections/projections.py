"""A result projected under policies: their yearly controls, and the chances that follow."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.assessment import estimates
from sra_desktop.core.advice import Control, Gear, Paths, Projector
from sra_desktop.core.advice_settings import MAX_YEARS_AHEAD, Advised, Policy, Procedure, Projection
from sra_desktop.core.reference_points import HarvestPolicy
from sra_desktop.core.result import Quantity, Result, Series, plain
from sra_desktop.core.settings import describe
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
_SHAPE = ("closed_below", "full_rate_from", "holds")

REBUILT = 0.5  # the chance of being overfished under which a stock counts as rebuilt

CURRENT_YEARS, MAX_INTERIM = 3, 20
DISCOUNT_RATE = 0.97
TARGET = 0.6  # of unfished
_MULTIPLES = np.append(np.linspace(0, 1, 11), np.geomspace(1.1, 8, 16))  # of the rate for MSY


def constant(tac_t: float) -> Policy:
    return Policy(catch_t=(float(tac_t),))


def rule_name(policy: HarvestPolicy) -> str:
    levels = policy.harvest_rule
    return f"{':'.join(f'{100 * level:g}' for level in levels)} rule" if levels else policy.title


def standard(policy: HarvestPolicy) -> tuple[Policy, ...]:
    """The policies that are always projected, and then any other rule that the status has."""
    if (levels := policy.harvest_rule) is None or levels == RULES["20:60:60"]:
        return STANDARD
    own = dict(zip(_SHAPE, levels, strict=True))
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


def refuse_unused(record: Policy | Procedure) -> None:
    """Refuse a setting that the record's kind would ignore. The error's key is within it."""
    for item in describe(type(record)):
        kinds = item.about.when[1:]
        if kinds and record.kind not in kinds and item.name in record.given:
            what = type(record).__name__.lower()
            problem = f'a {what} of the kind "{record.kind}" does not use it'
            users = " or ".join(f'"{kind}"' for kind in kinds)
            raise InputError(problem, f"Remove it, or set kind to {users}.", key=(item.name,))


def refuse_faults(policy: Policy) -> None:
    """Refuse a policy that lacks a setting or has one that it ignores. The key is within it."""
    refuse_unused(policy)
    amount = next(item.name for item in describe(Policy) if policy.kind in item.about.when)
    if policy.kind == "rule":
        _ramp(policy)
        if policy.holds and policy.harvest_rate:
            raise InputError("harvest_rate gives the full rate too", "Keep one.", key=("holds",))
    elif amount not in policy.given:
        raise InputError("it is missing", "Give a value.", key=(amount,))
    if policy.fleet_shares and not sum(policy.fleet_shares):
        raise InputError("they are all zero", "Give some fleet a share.", key=("fleet_shares",))


def name_of(policy: Policy) -> str:
    if policy.name:
        return policy.name
    amounts, cut = policy.catch_t or policy.harvest_rate, policy.cut_percent or 0
    span = " to ".join(f"{v:,.10g}" for v in dict.fromkeys(amounts[:1] + amounts[-1:]))
    change = f"{'cut by' if cut >= 0 else 'raised by'} {abs(cut):g}%"
    rule: str | None = policy.rule
    if policy.kind == "rule" and policy.given & {*_SHAPE, "harvest_rate"}:
        closed_below, full_from, _ = _ramp(policy)
        rule = f"Own {100 * full_from:g}/{100 * closed_below:g}"
    names = {
        "catch": f"{span} t",
        "harvest_rate": f"Rate {span}",
        "cut_in_catch": f"Catch {change}",
        "cut_in_rate": f"Rate {change}",
        "rule": f"{rule} rule",
    }
    size = policy.legal_length_cm
    return names[policy.kind] + ("" if size is None else f", {size:g} cm limit")


def _schedule(values: Sequence[float], years: int, delay: int = 0) -> Floats:
    """The values by year, of which the last holds. Any `delay` puts so many rows before them."""
    return np.take(np.array(values), np.arange(-delay, years), mode="clip")


def interim_years(asked: Projection, last_year: int, ahead: int) -> int:
    """How many years lie between the data and the advice, which then runs for so many `ahead`."""
    count = (asked.first_year or last_year + 1) - last_year - 1
    most = min(MAX_INTERIM, MAX_YEARS_AHEAD - ahead)
    if not 0 <= count <= most:
        cure = f"Give a year from {last_year + 1} to {last_year + 1 + most}."
        problem = f"advice cannot start in {asked.first_year}, on data to {last_year}"
        raise InputError(problem, cure, key=("projection", "first_year"))
    if len(asked.interim_catch_t) > count:
        problem = f"there are more of them than the {count} years before the advice starts"
        cure = "Remove some, or raise projection.first_year."
        raise InputError(problem, cure, key=("projection", "interim_catch_t"))
    return count


def interim_catches(asked: Projection, years: int, current_t: float) -> Floats:
    return _schedule(asked.interim_catch_t or (current_t,), years)


class Performance:
    """What a policy or a procedure does to the stock and the catch, by projected year.

    It is given them by year and draw. Chances are of the stock at the year's start.
    """

    stock_ratio: Series

    def __init__(self, name: str, rule: StatusRule, stock_ratio: Floats, catch_t: Floats) -> None:
        self.name = name
        self.p_overfished: Floats = rule.overfished(stock_ratio).mean(axis=1)
        self.p_below_limit: Floats = (stock_ratio < rule.limit).mean(axis=1)
        self.p_below_target: Floats = (stock_ratio < rule.target).mean(axis=1)
        self.catch_t: Floats = catch_t.mean(axis=1)  # the mean taken
        self.variability = 0.0  # the mean change in catch from year to year, over the mean catch
        if len(catch_t) > 1 and (mean := catch_t.mean()):
            self.variability = round(float(np.abs(np.diff(catch_t, axis=0)).mean() / mean), 9)

    def risks(self, event: str) -> Floats:
        """The chance by year of "overfished", "below_limit" or "below_target"."""
        return np.asarray(getattr(self, f"p_{event}"))

    @property
    def mean_catch_t(self) -> float:
        return float(self.catch_t.mean())

    @property
    def years_to_rebuild(self) -> int | None:
        """The years after which the stock stays rebuilt to the end; None if it does not end so."""
        low = np.flatnonzero(self.p_overfished >= REBUILT)
        years = int(low[-1]) + 1 if len(low) else 0
        return years if years < len(self.p_overfished) else None


class PolicyOutcome(Performance):
    """One policy's catches and chances. A best fit's chances are 0 or 1."""

    def __init__(self, projections: "Projections", policy: Policy) -> None:
        """Project the policy. Raises InputError if it cannot be followed."""
        refuse_faults(policy)
        shares = tuple(share / sum(policy.fleet_shares) for share in policy.fleet_shares) or None
        years = projections.current_years
        gear = Gear(years, policy.legal_length_cm, policy.release_mortality, shares)
        if len(projections.interim_t) and gear != Gear(years):
            problem = "a policy's gear cannot wait for projection.first_year"
            raise InputError(problem, "Try the size limit as a package of measures instead.")
        projector = projections.projector(gear)
        control = projections.control(policy, projector)
        paths = projections.paths(control, projector)
        stock, harvest, _, catch = map(projections.counted, paths)
        scale = np.atleast_2d(projections.fishing_scale(gear))[-len(catch) :]
        fishing = projections.counted(paths.harvest_ratio * scale)
        rule = projections.reference.rule
        super().__init__(name_of(policy), rule, stock, catch)
        overfishing = rule.overfishing(stock, fishing)
        self.p_overfishing: Floats = overfishing.mean(axis=1)
        self.p_zone_a: Floats = 1 - (rule.overfished(stock) | overfishing).mean(axis=1)

        series = functools.partial(projections.series, projections.year)
        self.harvest_ratio = series(harvest).estimate
        # The same, over the rate by which overfishing is judged.
        self.fishing_ratio = series(fishing).estimate if rule.holds else self.harvest_ratio
        ratio = series(paths.stock_ratio)
        others = [other.outcome(policy).stock_ratio.estimate for other in projections.others]
        low = np.min([ratio.low, *others], axis=0)
        high = np.max([ratio.high, *others], axis=0)
        self.stock_ratio = replace(ratio, low=low, high=high)

        self.asked_t = asked = control.catch_t  # None under a rate
        self.p_shortfall = np.zeros(len(catch))
        if asked is None:
            self.catch_interval_t = series(paths.catch_t)
        else:
            self.p_shortfall = (catch < asked[:, None] * (1 - 1e-9)).mean(axis=1)
            self.catch_t = np.where(self.p_shortfall > 0, np.minimum(self.catch_t, asked), asked)
            self.catch_interval_t = estimates.exact_series(projections.year, self.catch_t)
        self.npv_t = float(projections.discount_rate ** np.arange(len(catch)) @ self.catch_t)

    @property
    def tac_t(self) -> float | None:
        """The catch asked for, if it is the same in every year."""
        asked = self.asked_t
        return None if asked is None or np.ptp(asked) else float(asked[0])

    @property
    def shortfall_t(self) -> float:
        return 0.0 if self.asked_t is None else float((self.asked_t - self.catch_t).mean())

    def to_dict(self) -> dict[str, Any]:
        ratio = {part: getattr(self.stock_ratio, part) for part in ("estimate", "low", "high")}
        values = vars(self) | {"stock_ratio": ratio, "year": self.stock_ratio.year}
        del values["catch_interval_t"]
        for name in "tac_t", "shortfall_t", "years_to_rebuild", "mean_catch_t":
            values[name] = getattr(self, name)
        return dict(plain(values))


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


class Projections:
    """One result's outcomes under any policy. `others`, a best fit's scenarios, widen its bands."""

    def __init__(
        self, result: Result, assessor: Assessor, asked: Projection, others: Sequence[Result] = ()
    ) -> None:
        if refusal := assessor.why_not_projected(result):
            raise refusal
        make = assessor.spec.advice.projector
        self.status = status = assessor.spec.advice.projected_status
        reference = status.reference(result.inputs) if status else assessor.reference_points(result)
        assert make and reference
        self.result = result
        self.assessor = assessor
        self.asked = asked
        self.is_ruled = bool(Advised.of(result.inputs.settings).adopted.first_year)
        self.reference = reference
        self.caveat = assessor.spec.caveat(result)
        self.sampled = assessor.projects_draws(result)
        delay = interim_years(asked, reference.year, asked.years)
        self.year = reference.year + 1 + delay + np.arange(asked.years)
        of_live_page = result.inputs.draft.get(("future", "discount_rate"))
        self.discount_rate = asked.discount_rate or of_live_page or DISCOUNT_RATE
        basis = reference.basis
        first = status.first_year(result.inputs) if status else result.series[basis].year[0]
        self.current_years = current_years(asked.current_years, int(first), reference.year)
        self.projector = functools.cache(functools.partial(make, result, delay + asked.years))
        self.usual = self.projector(Gear(self.current_years))
        self._past = np.arange(first, reference.year + 1)
        self.past = Paths._make(part[-len(self._past) :] for part in self.usual.past)
        today = (self.current_years[0] <= self._past) & (self._past <= self.current_years[1])
        self.current_catch_t = float(self.counted(self.past.catch_t[today]).mean())
        self.current_rate: Floats = self.past.rate[today].mean(axis=0)
        self.interim_t = interim_catches(asked, delay, self.current_catch_t)
        alike = (other for other in others if assessor.reference_points(other) == reference)
        self.others = [Projections(other, assessor, asked) for other in alike]
        self.fishing_scale = functools.cache(self._per_reference_rate)
        self.outcome = functools.lru_cache(256)(functools.partial(PolicyOutcome, self))
        self.safe_catch_t = functools.lru_cache(64)(self._safe_catch_t)

    @property
    def msy_t(self) -> float:
        """The result's own MSY, or else that of the yield curve."""
        return (self.result.quantities.get("msy_t") or self.yield_curve.msy[1]).estimate

    def judged_year(self, asked: Projection) -> int:
        """The year at whose start the risk is judged."""
        first, last = map(int, self.year[[0, -1]])
        if not first <= (year := asked.by_year or last) <= last:
            cure = f"Give a year from {first} to {last}, or project further."
            raise InputError(f"{year} is not a projected year", cure, key=("projection", "by_year"))
        return year

    def paths(self, control: Control, projector: Projector | None = None) -> Paths:
        """The years of advice under a control, after the interim catches."""
        catch_t = np.append(self.interim_t, [] if control.catch_t is None else control.catch_t)
        whole = (projector or self.usual).project(replace(control, catch_t=catch_t))
        return Paths._make(part[len(self.interim_t) :] for part in whole)

    def counted(self, draws: Floats) -> Floats:
        """All the draws of a sample, collapsed ones too; of a best fit, that fit alone."""
        return draws if self.sampled else draws[..., :1]

    def series(self, year: Integers, draws: Floats) -> Series:
        return (estimates.sampled_series if self.sampled else estimates.fitted_series)(year, draws)

    def _per_reference_rate(self, gear: Gear) -> Floats | float:
        """The rate for MSY over the rate by which overfishing is judged."""
        if (holds := self.reference.rule.holds) is None:
            return 1.0
        projector = self.projector(gear)
        return np.asarray(projector.msy_rate / np.maximum(projector.rate_holding(holds), 1e-12))

    def control(self, policy: Policy, projector: Projector) -> Control:
        """The policy's catches or rates by year."""
        years = len(self.year)
        share = 1 - (policy.cut_percent or 0) / 100
        if max(policy.harvest_rate, default=0) > projector.highest_rate:
            problem = f"it is above the highest rate allowed, {projector.highest_rate:g}"
            raise InputError(problem, "Lower it: 0.2 is 20% a year.", key=("harvest_rate",))
        rate = None
        if policy.harvest_rate:
            rate = _schedule(policy.harvest_rate, years, len(self.interim_t))[:, None]
        match policy.kind:
            case "catch":
                return Control(catch_t=_schedule(policy.catch_t, years))
            case "cut_in_catch":
                return Control(catch_t=np.full(years, share * self.current_catch_t))
            case "cut_in_rate":
                return Control(rate=share * self.current_rate)
            case "harvest_rate":
                return Control(rate=rate)
        low, high, holds = _ramp(policy)
        if rate is None:
            rate = projector.rate_holding(holds) if holds else projector.msy_rate
        return Control(rate=rate, closed_below=low, full_from=high)

    def _safe_catch_t(self, risk: float, year: int, event: str = "overfished") -> float | None:
        """The largest constant catch under that risk, rounded down to three figures.

        None if even no catch is too much, and infinite if no catch can matter by then.
        """

        def is_safe(tac_t: float) -> bool:
            paths = self.paths(Control(catch_t=np.full(len(self.year), tac_t)))
            then = self.counted(paths.stock_ratio[year - self.year[0]])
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
        scale = np.atleast_2d(self.fishing_scale(Gear(self.current_years)))[0]
        stock = self.series(self._past, self.past.stock_ratio)
        fishing = self.series(self._past, self.past.harvest_ratio * scale)
        return stock, fishing, self.counted(self.past.catch_t).mean(axis=1)

    @functools.cached_property
    def yield_curve(self) -> YieldCurve:
        usual = self.usual
        holding = [usual.rate_holding(level) for level in (TARGET, self.reference.rule.target)]
        marked = [np.atleast_2d(rate)[-1] for rate in (usual.msy_rate, *holding)]
        rates = [*np.minimum(np.outer(_MULTIPLES, marked[0]), usual.highest_rate), *marked]
        states = np.array([usual.equilibrium(rate) for rate in rates])
        yields, ratios = (self.series(np.arange(len(rates)), states[:, i]) for i in (0, 1))
        rows = np.array([yields.estimate, yields.low, yields.high])
        ratio = ratios.estimate
        points = ((float(ratio[i]), estimates.quantity_of(rows[:, i])) for i in (-3, -2, -1))
        return YieldCurve(ratio[:-3], rows[:, :-3], *points)
