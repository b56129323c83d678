"""Harvest strategies tried, tuned and compared: their risks, and each one's TAC for next year."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sra_desktop.advice.assessor import Assessor, require_converged
from sra_desktop.advice.projections import projections
from sra_desktop.advice.strategies import procedures
from sra_desktop.advice.strategies.loop import POOR_YEARS, ClosedLoop, Conditions, Trajectories
from sra_desktop.advice.strategies.procedures import control_of, name_of, rough
from sra_desktop.assessment.estimates import evenly, sampled_series
from sra_desktop.assessment.status import of_cannot_tell
from sra_desktop.core.advice import LoopRequest
from sra_desktop.core.advice_settings import MAX_PROCEDURES, Advised, Evaluation, Procedure
from sra_desktop.core.inputs import METHOD
from sra_desktop.core.result import Result, Snapshot, Task, as_part, plain
from sra_desktop.util.errors import InputError, errors_within
from sra_desktop.util.formatting import chance, listed, percent, rounded

EARLY_YEARS, SINGLE_FUTURES = 5, 4
CLOSED = 0.1  # of the current TAC: a fishery that is cut so far counts as closed
BATCH, KEPT = 20_000, 2_000  # futures that run side by side; outcomes
GAINS = (0.0, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 5.0, 8.0)
PROCEDURES = ("evaluation", "procedures")
POOR_RECRUITMENT, HYPERSTABLE, CREEP, OVERRUN = 0.7, 0.5, 0.02, 0.2
WHAT_IF_NOTE = (
    f"Poor recruitment is {percent(1 - POOR_RECRUITMENT)} lower for {POOR_YEARS} years. A "
    f"hyperstable index follows the stock to the power {HYPERSTABLE:g}. Creep is an unseen "
    f"{CREEP:.0%} a year in catchability, and overrun an unreported {percent(OVERRUN)} above "
    "the TAC."
)
MANY_FAILURES = 0.02


class ProcedureOutcome(projections.Performance):
    """A completed procedure's record in the closed loop."""

    def __init__(self, evaluator: "Evaluator", procedure: Procedure, paths: Trajectories) -> None:
        loop = evaluator.loop
        rule = loop.history.reference.rule
        super().__init__(name_of(procedure), rule, paths.stock_ratio, paths.catch_t)
        self.procedure = procedure
        judged = loop.year >= evaluator.risk_from_year
        self.worst_risk = float(self.risks(evaluator.risk_of)[judged].max())
        self.worst_p_below_limit = float(self.p_below_limit[judged].max())
        self.p_at_target = float(np.mean(paths.stock_ratio[-1] >= rule.target))  # in the last year
        self.p_closure = float(np.mean(paths.tac_t.min(axis=0) <= CLOSED * loop.history.tac_t))
        self.early_catch_t = float(self.catch_t[:EARLY_YEARS].mean())
        self.failed_refits = float(paths.failed_refits)
        self.stock_ratio = sampled_series(loop.year, paths.stock_ratio)
        self.catch_interval_t = sampled_series(loop.year, paths.catch_t)
        few = evenly(loop.draws, SINGLE_FUTURES)
        self.single_stocks = paths.stock_ratio[:, few]
        self.single_catches_t = paths.catch_t[:, few]

    def to_dict(self, by_year: bool = True) -> dict[str, Any]:
        names = [
            *("worst_risk", "worst_p_below_limit", "p_at_target", "early_catch_t", "mean_catch_t"),
            *("variability", "p_closure", "years_to_rebuild", "failed_refits"),
            *("p_below_limit", "p_overfished", "catch_t") * by_year,
        ]
        years = {"year": self.stock_ratio.year} if by_year else {}
        return dict(plain({name: getattr(self, name) for name in names} | years))


IfWrong = dict[str, ProcedureOutcome]  # by the names of `what_ifs`


class Evaluator:
    """A result's closed loop, on which any procedure can be tried or tuned."""

    def __init__(self, result: Result, assessor: Assessor) -> None:
        require_converged(result)
        reference, make = assessor.reference_points(result), assessor.spec.advice.operating
        if not (make and reference and result.draws):
            problem = "this method gives no chances, so no risk can be judged"
            raise InputError(problem, "Choose a method that samples, such as MCMC.", key=METHOD)
        advised, past = Advised.of(result.inputs.settings), result.series[reference.basis]
        asked, adopted = advised.evaluation, advised.adopted
        self.asked = asked
        delay = projections.interim_years(advised.projection, reference.year, asked.years)
        first, years = reference.year + 1 + delay, delay + asked.years
        self.risk_of = advised.strategies_risk_of
        self.risk_from_year = asked.risk_from_year or first
        if not first <= self.risk_from_year < first + asked.years:
            cure = f"Give a year from {first} to {first + asked.years - 1}."
            key = ("evaluation", "risk_from_year")
            raise InputError(f"{self.risk_from_year} is not a year of the loop", cure, key=key)
        span = advised.projection.current_years
        today = projections.current_years(span, int(past.year[0]), reference.year)
        holds = procedures.harvest_rule(reference)[2]
        index = adopted.index or asked.index
        stock = make(result, LoopRequest(years, asked.draws, index, holds, today))
        current_t = float(stock.catch_t[(today[0] <= stock.year) & (stock.year <= today[1])].mean())
        tac_t = current_t if asked.current_tac_t is None else asked.current_tac_t
        if adopted.tac_t and adopted.first_year and adopted.first_year < first:
            tac_t = adopted.tac_t[: first - adopted.first_year][-1]  # the last one set before then
        interim_t = projections.interim_catches(advised.projection, delay, current_t).tolist()
        self.loop = ClosedLoop(stock, reference, years, tac_t, result.seed, interim_t)
        at_target = result.quantities.get("yield_at_target_t") or result.quantities["msy_t"]
        # The procedures for a parfile that names none.
        self.offered = procedures.offered(self.loop.history, past.estimate, at_target.estimate)
        self.result = result  # whose status is carried into the advice
        self.caveat = assessor.spec.caveat(result)
        self.seconds = 0.0  # spent in the loop so far
        self._kept: dict[tuple[Procedure, Conditions], ProcedureOutcome] = {}

    def outcomes(
        self, procedures: Sequence[Procedure], conditions: Conditions
    ) -> Task[list[ProcedureOutcome]]:
        """Those of completed procedures. Each refit runs alone, so that Stop can come between."""
        self._kept = kept = {} if len(self._kept) > KEPT else self._kept
        new = [each for each in dict.fromkeys(procedures) if (each, conditions) not in kept]
        quick, size = [p for p in new if p.estimate != "refit"], max(BATCH // self.loop.draws, 1)
        batches = [quick[first : first + size] for first in range(0, len(quick), size)]
        batches += [[each] for each in new if each.estimate == "refit"]
        for i, batch in enumerate(batches):
            yield Snapshot(i / len(batches), "Running the loop")
            began = time.perf_counter()
            futures = self.loop.run(batch, conditions)
            self.seconds += time.perf_counter() - began
            for each, paths in zip(batch, futures, strict=True):
                kept[each, conditions] = ProcedureOutcome(self, each, paths)
        return [kept[each, conditions] for each in procedures]

    def tuning_range(self, procedure: Procedure) -> Sequence[float]:
        """Values of its control, from the boldest to the most cautious."""
        if procedure.kind == "index_slope":
            return GAINS
        history = self.loop.history
        top = max(history.catch_t.max(), history.tac_t, history.full_catch_t)
        top = 1.0 if procedure.kind == "assessment_rule" else top
        return [*map(rough, top * 2.0 ** np.arange(1, -6, -1)), 0.0]

    def tuned(self, procedure: Procedure, usual: Conditions, risk: float) -> Task[Procedure | None]:
        """The boldest version that meets the risk, to three figures; None if none does.

        The risk need not fall steadily with the gain, so the range is walked before it is halved.
        """

        def at(value: float) -> Procedure:
            return procedure.model_copy(update={control_of(procedure): value})

        def meets(value: float) -> Task[bool]:
            (outcome,) = yield from self.outcomes([at(value)], usual)
            return outcome.worst_risk < risk

        risky = None
        for safe in self.tuning_range(procedure):
            if (yield from meets(safe)):
                break
            risky = safe
        else:
            return None
        for _ in range(10):
            if risky is None or (middle := rough((risky + safe) / 2)) in (risky, safe):
                break
            risky, safe = (risky, middle) if (yield from meets(middle)) else (middle, safe)
        return at(safe)


def conditions_of(asked: Evaluation) -> Conditions:
    overrun = asked.catch_overrun_percent / 100
    return Conditions(asked.index_power, asked.catchability_increase, overrun)


def what_ifs(usual: Conditions) -> dict[str, Conditions]:
    return {
        "Poor recruitment": replace(usual, recruitment=POOR_RECRUITMENT),
        "Hyperstable index": replace(usual, index_power=HYPERSTABLE * usual.index_power),
        "Creep": replace(usual, catchability_increase=usual.catchability_increase + CREEP),
        "Overrun": replace(usual, overrun=(1 + usual.overrun) * (1 + OVERRUN) - 1),
    }


@dataclass(frozen=True, eq=False)
class Strategy:
    name: str
    next_tac_t: float
    outcome: ProcedureOutcome
    if_wrong: IfWrong
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Strategies:
    evaluator: Evaluator
    strategies: tuple[Strategy, ...]
    risk: float
    conditions: Conditions  # the parfile's own
    seconds: float  # of the loop under those

    @property
    def loop(self) -> ClosedLoop:
        return self.evaluator.loop

    @property
    def caveat(self) -> str:
        return self.evaluator.caveat

    @property
    def event(self) -> str:
        """What the risk is of, in words that follow "being"."""
        return self.loop.history.reference.being(self.evaluator.risk_of)

    def meets(self, outcome: ProcedureOutcome) -> bool:
        return outcome.worst_risk < self.risk

    def _of_risk(self) -> Iterator[str]:
        first, last = self.evaluator.risk_from_year, self.loop.year[-1]
        span = f"in every year from {first} to {last}"
        aim = f"the chance of being {self.event} under {100 * self.risk:g}% {span}"
        safe = [each for each in self.strategies if self.meets(each.outcome)]
        names, verb = listed((each.name for each in safe), 8), "keep" + "s" * (len(safe) < 2)
        yield f"{names or 'No procedure'} {verb} {aim}."
        at_first = self.strategies[0].outcome.risks(self.evaluator.risk_of)[0]
        if first == self.loop.year[0] and at_first >= self.risk:
            yield (
                f"It is already {chance(at_first)} at the start of {first}, which no procedure can "
                "change: to allow for rebuilding, judge the risk from a later year."
            )
        elif risky := [each for each in self.strategies if each not in safe]:
            risks = (f"{chance(s.outcome.worst_risk)} under {s.name}" for s in risky)
            yield f"It reaches {listed(risks, 8)}."
        if safe:
            sturdy = [s.name for s in safe if all(map(self.meets, s.if_wrong.values()))]
            still = f"{listed(sturdy, 8) or 'none'} still {'do' if len(sturdy) > 1 else 'does'}"
            yield f"In all four cases where we are wrong, {still}."

    @property
    def sentences(self) -> list[str]:
        tacs = listed((f"{rounded(s.next_tac_t)} t under {s.name}" for s in self.strategies), 8)
        return [
            *self._of_risk(),
            f"The TAC for {self.loop.year[0]} would be {tacs}.",
            *of_cannot_tell(self.evaluator.result, "each procedure"),
        ]

    @property
    def warnings(self) -> list[str]:
        index, last = self.loop.stock.index, self.loop.history.year[-1]
        warnings = [text for each in self.strategies for text in each.warnings]
        if index.time[-1] < last or np.diff(index.time[-5:]).max() > 1:
            gap = f"{index.name} lacks some recent years"
            warnings.append(f"{gap}, but the loop gives it a point in every one.")
        return warnings

    def to_dict(self) -> dict[str, Any]:
        def one(each: Strategy) -> dict[str, Any]:
            wrong = {name.lower().replace(" ", "_"): case for name, case in each.if_wrong.items()}
            return {
                "name": each.name,
                "next_tac_t": each.next_tac_t,
                "meets_risk": self.meets(each.outcome),
                **each.outcome.to_dict(),
                "settings": each.outcome.procedure.model_dump(mode="json", exclude_none=True),
                "if_wrong": {name: case.to_dict(by_year=False) for name, case in wrong.items()},
            }

        return {
            "procedures": list(map(one, self.strategies)),
            "seconds": self.seconds,
            "risk": self.risk,
            "risk_of": self.evaluator.risk_of,
            "risk_from_year": self.evaluator.risk_from_year,
            "draws": self.loop.draws,
            "current_tac_t": self.loop.history.tac_t,
            "index": self.loop.stock.index.name,
            "index_sd": self.loop.errors.sd,
            "index_autocorrelation": self.loop.errors.autocorrelation,
        }


def prepare_evaluator(result: Result, assessor: Assessor) -> Task[Evaluator]:
    """The closed loop of a result. Raises InputError if it can have none."""
    yield Snapshot(0.0, "Setting up the futures")
    with errors_within(result.inputs.draft.label):
        return Evaluator(result, assessor)


def _completed(evaluator: Evaluator, asked: Sequence[Procedure]) -> Iterator[Procedure]:
    loop, file = evaluator.loop, evaluator.result.inputs.draft.label
    if len(asked) > MAX_PROCEDURES:
        cure = f"Give at most {MAX_PROCEDURES}."
        raise InputError("there are too many procedures", cure, key=PROCEDURES).within(file)
    for i, procedure in enumerate(asked):
        try:
            if procedure.estimate == "refit" and not loop.refit:
                problem = "only a stock reduction can be refitted in the loop"
                raise InputError(problem, 'Set it to "noisy".', key=("estimate",))
            yield procedures.completed(procedure, loop.history)
        except InputError as error:
            key = (*PROCEDURES, i, *error.key)
            raise InputError(error.problem, error.cure, key=key).within(file) from None


def _strategy(
    evaluator: Evaluator, name: str, outcome: ProcedureOutcome, if_wrong: IfWrong, is_untuned: bool
) -> Strategy:
    """A procedure with its next TAC, and any warnings: of failures, or of aiming above MSY."""
    rule = outcome.procedure
    tac_t, no_fit = evaluator.loop.real_tac_t(rule)
    warnings = []
    if is_untuned:
        warnings.append(f"{name} could not be tuned: no value that was tried meets the risk.")
    if no_fit:
        warnings.append(f"{name} could not be fitted to the real data, so the current TAC stands.")
    if outcome.failed_refits >= MANY_FAILURES:
        share = percent(outcome.failed_refits)
        warnings.append(f"Under {name}, {share} of refits failed, and kept the last TAC.")
    asked_t = max(rule.catch_t or 0, rule.target_catch_t or 0, tac_t if rule.tune else 0)
    msy_t = evaluator.result.quantities["msy_t"].estimate
    verb = "is tuned to" if rule.tune else "aims at"
    if asked_t > msy_t:
        warnings.append(
            f"{name} {verb} {rounded(asked_t)} t, which is above the MSY of {rounded(msy_t)} t. "
            "That runs the stock down, and could not be kept up."
        )
    elif (rule.rate_multiple or 0) > 1:
        warnings.append(
            f"{name} {verb} {rule.rate_multiple:g} times the policy's rate, which may be above "
            "the rate that gives MSY."
        )
    return Strategy(name, tac_t, outcome, if_wrong, tuple(warnings))


def try_strategies(evaluator: Evaluator, asked: Evaluation, tune: bool = False) -> Task[Strategies]:
    """The procedures that are asked for, or else those offered. `tune` tunes them all."""
    risk = asked.risk_percent / 100
    given = asked.procedures or evaluator.offered
    given = tuple(each.model_copy(update={"tune": True}) if tune else each for each in given)
    rules, untuned = list(_completed(evaluator, given)), set()
    usual = conditions_of(asked)
    for i, rule in enumerate(rules):
        if rule.tune:
            work = evaluator.tuned(rule, usual, risk)
            if tuned := (yield from as_part(work, i, 2 * len(rules), "Tuning")):
                rules[i] = tuned
            else:
                untuned.add(i)
    before = evaluator.seconds
    outcomes = yield from as_part(evaluator.outcomes(rules, usual), 5, 10)
    seconds, wrong = evaluator.seconds - before, {}
    for i, (case, conditions) in enumerate(what_ifs(usual).items()):
        wrong[case] = yield from as_part(evaluator.outcomes(rules, conditions), 6 + i, 10)
    strategies = []
    names = [outcome.name for outcome in outcomes]
    for i, (name, outcome) in enumerate(zip(names, outcomes, strict=True)):
        if names.count(name) > 1:
            name += f" {names[: i + 1].count(name)}"
        if_wrong = {case: found[i] for case, found in wrong.items()}
        strategies.append(_strategy(evaluator, name, outcome, if_wrong, i in untuned))
    return Strategies(evaluator, tuple(strategies), risk, usual, seconds)


def evaluate(result: Result, assessor: Assessor, tune: bool = False) -> Task[Strategies]:
    """The comparison that the result's own parfile asks for."""
    evaluator = yield from prepare_evaluator(result, assessor)
    return (yield from try_strategies(evaluator, evaluator.asked, tune))
