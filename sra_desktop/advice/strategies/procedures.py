"""Management procedures: from the data so far to a TAC. Nothing here can see the true stock."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sra_desktop.advice.projections.projections import refuse_unused, year_span
from sra_desktop.core.advice_settings import Procedure
from sra_desktop.core.reference_points import ReferencePoints
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import rounded

# What each kind takes, with any default. The first is what a slider moves, and what is tuned.
TAKES: dict[str, dict[str, Any]] = {
    "constant_catch": {"catch_t": None},
    "index_target": {
        **dict.fromkeys(("target_catch_t", "target_index", "limit_index", "reference_years")),
        "recent_years": 4,
    },
    "index_slope": {"gain": 1.0, "recent_years": 5},
    "assessment_rule": {
        "rate_multiple": 1.0,
        "estimate": "noisy",
        "error_sd": None,
        "error_autocorrelation": 0.8,
    },
}
NAMES = {"index_target": "Catch-rate rule", "index_slope": "Trend rule"}
MAX_TAC_T = 1e12  # as in the settings
USUAL_CAP, USUAL_CEILING = 20.0, 1.25  # percent; and times the target catch


@dataclass(frozen=True, eq=False)
class History:
    """The real data, and the assessment that rests on them."""

    reference: ReferencePoints
    year: Integers
    catch_t: Floats
    index: Floats  # NaN in a year with no point
    tac_t: float
    stock_ratio: float  # at the start of next year
    full_catch_t: float  # next year, at the harvest rule's full rate


def harvest_rule(reference: ReferencePoints) -> tuple[float, float, float | None]:
    """Closed below, full rate from, and what the full rate holds; None for the rate for MSY."""
    rule = reference.rule
    return reference.policy.harvest_rule or (rule.closed_below or 0.0, rule.threshold, None)


class Seen(NamedTuple):
    """All that a procedure knows when it sets a TAC. Futures are columns."""

    points: Floats  # of the index by year, up to the last that has come in
    last_tac_t: Floats
    stock_ratio: Floats | None = None  # an assessment's; NaN where it failed
    full_catch_t: Floats | None = None


def rough(value: float, figures: int = 3) -> float:
    return float(f"{value:.{figures}g}")


def control_of(procedure: Procedure) -> str:
    return next(iter(TAKES[procedure.kind]))


def _recent(index: Floats, years: int) -> tuple[Integers, Floats]:
    recent = index[-years:]
    place = np.flatnonzero(np.isfinite(recent[:, 0]))
    return place, recent if len(place) == len(recent) else recent[place]


def _wanted(rule: Any, seen: Seen, ramp: tuple[float, float]) -> Floats | float | None:
    """The TAC before any limits; None, or NaN, where the data give none."""
    if rule.kind == "constant_catch":
        return float(rule.catch_t)
    if rule.kind == "assessment_rule":
        assert seen.stock_ratio is not None
        share = np.clip((seen.stock_ratio - ramp[0]) / (ramp[1] - ramp[0]), 0, 1)
        return np.asarray(rule.rate_multiple * share * seen.full_catch_t)
    place, recent = _recent(seen.points, rule.recent_years)
    if len(place) < (1 if rule.kind == "index_target" else 2):
        return None
    if rule.kind == "index_target":
        per_unit = rule.target_catch_t / (rule.target_index - rule.limit_index)
        return np.asarray(per_unit * (np.add.reduce(recent) / len(place) - rule.limit_index))
    time = place - place.mean()
    return np.asarray(seen.last_tac_t * (1 + rule.gain * (time / (time @ time)) @ np.log(recent)))


def next_tac(procedure: Procedure, seen: Seen, ramp: tuple[float, float], limit: float) -> Floats:
    """The TAC of a completed procedure. Where the data give none, the last one stands.

    The cap on changes gives way to a closure, to an estimate below the `limit`, to a reopening
    and to the largest TAC.
    """
    last = seen.last_tac_t
    wanted = _wanted(procedure, seen, ramp)
    tac = np.maximum(last if wanted is None else wanted, 0.0, out=np.empty(len(last)))
    if procedure.estimate == "refit":
        np.copyto(tac, last, where=np.isnan(tac))
    if procedure.max_change_percent is not None:
        change, is_capped = procedure.max_change_percent / 100, (tac > 0) & (last > 0)
        if seen.stock_ratio is not None:
            is_capped &= ~(seen.stock_ratio < limit)
        tac = np.where(is_capped, tac.clip((1 - change) * last, (1 + change) * last), tac)
    return np.minimum(tac, MAX_TAC_T if procedure.max_catch_t is None else procedure.max_catch_t)


def _of_reference_years(span: tuple[int, ...], history: History) -> dict[str, float]:
    key = ("reference_years",)
    first, last = year_span(span, history.year[0], history.year[-1], key)
    within = (first <= history.year) & (history.year <= last)
    if not np.isfinite(history.index[within]).any():
        raise InputError("the index has no point in them", "Choose other years.", key=key)
    index, catch_t = np.nanmean(history.index[within]), history.catch_t[within].mean()
    return {"target_index": float(index), "target_catch_t": float(catch_t)}


def completed(procedure: Procedure, history: History) -> Procedure:
    """The procedure with its defaults filled in. The key of any InputError is within it."""
    refuse_unused(procedure)
    values = {name: usual for name, usual in TAKES[procedure.kind].items() if usual is not None}
    if procedure.estimate == "refit":
        del values["error_autocorrelation"]
        for name in "error_sd", "error_autocorrelation":
            if name in procedure.given:
                raise InputError("a refit makes its own errors", "Remove it.", key=(name,))
    if procedure.tune:
        values.setdefault(control_of(procedure), history.tac_t)
    if procedure.reference_years:
        values |= _of_reference_years(procedure.reference_years, history)
    values |= {name: getattr(procedure, name) for name in procedure.given}
    for name in control_of(procedure), *["target_index"] * (procedure.kind == "index_target"):
        if name not in values:
            other = "" if name == "catch_t" else ", or reference years"
            raise InputError("it is missing", f"Give a value{other}.", key=(name,))
    if target := values.get("target_index"):
        levels = history.reference.rule
        limit = values.setdefault("limit_index", target * levels.limit / levels.target)
        if limit >= target:
            problem = f"the limit ({limit:g}) is not below the target index ({target:g})"
            raise InputError(problem, "Lower the limit or raise the target.", key=("limit_index",))
    if procedure.kind == "index_slope" and values["recent_years"] < 2:
        raise InputError("one year has no trend", "Give 2 or more.", key=("recent_years",))
    return procedure.model_copy(update=values)


def name_of(procedure: Procedure) -> str:
    if procedure.kind == "constant_catch":
        return procedure.name or f"Constant {rounded(procedure.catch_t or 0)} t"
    assessed = "Refitted assessment" if procedure.estimate == "refit" else "Assessment rule"
    return procedure.name or NAMES.get(procedure.kind, assessed)


def offered(history: History, stock_ratio: Floats, target_yield_t: float) -> tuple[Procedure, ...]:
    """One procedure of each kind. `stock_ratio` is the assessment's, by year of the history."""
    levels, last = history.reference.rule, np.flatnonzero(np.isfinite(history.index))[-4:]
    unfished = float(history.index[last].mean() / stock_ratio[last].mean())
    return (
        Procedure(name="Constant catch", kind="constant_catch", catch_t=history.tac_t),
        Procedure(
            kind="index_target",
            target_index=rough(levels.target * unfished),
            target_catch_t=rough(target_yield_t),
            max_catch_t=rough(USUAL_CEILING * target_yield_t),
            max_change_percent=USUAL_CAP,
        ),
        Procedure(kind="index_slope", max_change_percent=USUAL_CAP),
        Procedure(kind="assessment_rule", max_change_percent=USUAL_CAP),
    )
