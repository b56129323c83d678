"""Harvest strategies compared: which meet the risk, and each one's TAC for next year."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.projections.decision_table import of_cannot_tell
from sra_desktop.advice.projections.projections import current_years
from sra_desktop.advice.scenarios.pool import Member, Pool
from sra_desktop.advice.strategies import procedures
from sra_desktop.advice.strategies.loop import POOR_YEARS, ClosedLoop, Conditions
from sra_desktop.advice.strategies.performance import ProcedureOutcome
from sra_desktop.advice.strategies.trials import Trials
from sra_desktop.core.advice_settings import Advised
from sra_desktop.core.evaluation_settings import MAX_PROCEDURES, Evaluation, Procedure
from sra_desktop.core.inputs import METHOD
from sra_desktop.core.operating import OperatingStock, Wanted
from sra_desktop.core.progress import Snapshot, Task, as_part
from sra_desktop.core.result import Result
from sra_desktop.core.spec import ModelSpec
from sra_desktop.util.errors import InputError, NotConvergedError
from sra_desktop.util.formatting import chance, listed, percent, rounded

PROCEDURES = ("evaluation", "procedures")
POOR_RECRUITMENT, HYPERSTABLE, CREEP, OVERRUN = 0.7, 0.5, 0.02, 0.2
WHAT_IF_NOTE = (
    f"Poor recruitment is {percent(1 - POOR_RECRUITMENT)} lower for {POOR_YEARS} years. A "
    f"hyperstable index follows the stock to the power {HYPERSTABLE:g}. Creep is an unseen "
    f"{CREEP:.0%} a year in catchability, and overrun an unreported {percent(OVERRUN)} above "
    "the TAC."
)
MANY_FAILURES = 0.02


def what_ifs(usual: Conditions) -> dict[str, Conditions]:
    return {
        "Poor recruitment": replace(usual, recruitment=POOR_RECRUITMENT),
        "Hyperstable index": replace(usual, index_power=HYPERSTABLE * usual.index_power),
        "Creep": replace(usual, catchability_increase=usual.catchability_increase + CREEP),
        "Overrun": replace(usual, overrun=(1 + usual.overrun) * (1 + OVERRUN) - 1),
    }


@dataclass(frozen=True, eq=False)
class Bench:
    """A result, or a pool of them, made ready for any procedure."""

    result: Result  # whose status is carried into the advice
    caveat: str
    runs: int
    trials: Trials
    offered: tuple[Procedure, ...]


@dataclass(frozen=True, eq=False)
class Strategy:
    name: str
    asked: Procedure  # as in the parfile, or as offered
    next_tac_t: float
    outcome: ProcedureOutcome
    if_wrong: dict[str, ProcedureOutcome]
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Strategies:
    bench: Bench
    strategies: tuple[Strategy, ...]
    risk: float
    seconds: float  # of the loop under the parfile's own conditions

    @property
    def loop(self) -> ClosedLoop:
        return self.bench.trials.loop

    def meets(self, outcome: ProcedureOutcome) -> bool:
        return outcome.worst_p_below_limit < self.risk

    def _of_risk(self) -> Iterator[str]:
        first, last = self.bench.trials.judged_from, self.loop.year[-1]
        limit = percent(self.loop.history.reference.rule.limit)
        aim = (
            f"the chance of being below the limit of {limit} under {100 * self.risk:g}% in every "
            f"year from {first} to {last}"
        )
        safe = [each for each in self.strategies if self.meets(each.outcome)]
        names, verb = listed((each.name for each in safe), 8), "keep" + "s" * (len(safe) < 2)
        yield f"{names or 'No procedure'} {verb} {aim}."
        at_first = self.strategies[0].outcome.p_below_limit[0]
        if first == self.loop.year[0] and at_first >= self.risk:
            yield (
                f"It is already {chance(at_first)} at the start of {first}, which no procedure can "
                "change: to allow for rebuilding, judge the risk from a later year."
            )
        elif risky := [each for each in self.strategies if each not in safe]:
            risks = (f"{chance(s.outcome.worst_p_below_limit)} under {s.name}" for s in risky)
            yield f"It reaches {listed(risks, 8)}."
        if safe:
            sturdy = [s.name for s in safe if all(map(self.meets, s.if_wrong.values()))]
            yield f"In all four cases where we are wrong, {listed(sturdy, 8) or 'none'} still " + (
                "do." if len(sturdy) > 1 else "does."
            )

    @property
    def sentences(self) -> list[str]:
        tacs = listed((f"{rounded(s.next_tac_t)} t under {s.name}" for s in self.strategies), 8)
        pooled = [f"The futures pool {self.bench.runs} runs."] * (self.bench.runs > 1)
        return [
            *self._of_risk(),
            f"The TAC for {self.loop.year[0]} would be {tacs}.",
            *pooled,
            *of_cannot_tell(self.bench.result, "which procedure is safe"),
        ]

    @property
    def warnings(self) -> list[str]:
        index, last = self.loop.stocks[0].index, self.loop.history.year[-1]
        warnings = [text for each in self.strategies for text in each.warnings]
        if index.time[-1] < last or np.diff(index.time[-5:]).max() > 1:
            warnings.append(
                f"{index.name} lacks some recent years, but the loop gives it a point in every one."
            )
        return warnings

    def to_dict(self) -> dict[str, Any]:
        def one(each: Strategy) -> dict[str, Any]:
            return {
                "name": each.name,
                "next_tac_t": each.next_tac_t,
                "meets_risk": self.meets(each.outcome),
                **each.outcome.to_dict(),
                "settings": each.outcome.procedure.model_dump(mode="json", exclude_none=True),
                "if_wrong": {
                    name.lower().replace(" ", "_"): outcome.to_dict(by_year=False)
                    for name, outcome in each.if_wrong.items()
                },
            }

        errors = self.loop.errors[0]
        return {
            "procedures": list(map(one, self.strategies)),
            "seconds": self.seconds,
            "risk": self.risk,
            "risk_from_year": self.bench.trials.judged_from,
            "draws": self.loop.draws,
            "current_tac_t": self.loop.history.tac_t,
            "index": self.loop.stocks[0].index.name,
            "index_sd": errors.sd,
            "index_autocorrelation": errors.autocorrelation,
        }


def refuse_unevaluable(spec: ModelSpec) -> None:
    if not spec.advice.operating:
        cure = "Use the stock reduction or the integrated model."
        raise InputError(f"{spec.name} cannot test harvest strategies", cure, key=("model",))


def _stocks(members: Sequence[Member], assessor: Assessor, wanted: Wanted) -> list[OperatingStock]:
    """Each member's operating model, with draws in proportion to its weight."""
    make, stocks = assessor.spec.advice.operating, list[OperatingStock]()
    assert make
    reference = assessor.reference_points(members[0].result)
    assert reference
    most = min(wanted.draws, *(len(m.result.draws[reference.basis]) / m.weight for m in members))
    for member in members:
        index = stocks[0].index.name if stocks else wanted.index_name
        draws = max(round(most * member.weight), 1)
        stocks.append(make(member.result, wanted._replace(draws=draws, index_name=index)))
    return stocks


def _bench(result: Result, assessor: Assessor, pool: Pool | None) -> Bench:
    if not result.converged:
        problem = "the run has not converged, so its draws cannot stand for the stock"
        raise NotConvergedError(problem, "See its cautions, and run it for longer.")
    members = pool.members if pool else (Member("", result, 1.0),)
    shown, reference = pool.result if pool else result, assessor.reference_points(members[0].result)
    if not (reference and shown.draws):
        problem = "this method gives no chances, so no risk can be judged"
        raise InputError(problem, "Choose a method that samples, such as MCMC.", key=METHOD)
    advised, past = Advised.of(result.inputs.settings), members[0].result.series[reference.basis]
    asked, first = advised.evaluation, reference.year + 1
    judged_from = asked.risk_from_year or first
    if not first <= judged_from < first + asked.years:
        cure = f"Give a year from {first} to {first + asked.years - 1}."
        key = ("evaluation", "risk_from_year")
        raise InputError(f"{judged_from} is not a year of the loop", cure, key=key)
    today = current_years(advised.projection.current_years, int(past.year[0]), reference.year)
    holds = procedures.harvest_rule(reference)[2]
    stocks = _stocks(members, assessor, Wanted(asked.years, asked.draws, asked.index, holds, today))
    loop = ClosedLoop(stocks, reference, asked.years, asked.current_tac_t, result.seed)
    at_target = shown.quantities.get("yield_at_target_t") or shown.quantities["msy_t"]
    offered = procedures.offered(loop.history, past.estimate, at_target.estimate)
    caveat = pool.caveat if pool else assessor.spec.caveat(result)
    return Bench(shown, caveat, len(members), Trials(loop, judged_from), offered)


def prepare_bench(result: Result, assessor: Assessor, pool: Pool | None = None) -> Task[Bench]:
    """The operating model of a result, or of its pool. Raises InputError if it can have none."""
    yield Snapshot(0.0, "Setting up the futures")
    try:
        return _bench(result, assessor, pool)
    except InputError as error:
        raise error.within(result.inputs.draft.label) from None


def _completed(bench: Bench, asked: Sequence[Procedure]) -> Iterator[Procedure]:
    loop, file = bench.trials.loop, bench.result.inputs.draft.label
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


def _names(outcomes: Sequence[ProcedureOutcome]) -> list[str]:
    names = [outcome.name for outcome in outcomes]
    return [
        f"{n} {names[: i + 1].count(n)}" if names.count(n) > 1 else n for i, n in enumerate(names)
    ]


def _warnings(name: str, outcome: ProcedureOutcome, untuned: bool, no_fit: bool) -> Iterator[str]:
    if untuned:
        yield f"{name} could not be tuned: no value that was tried meets the risk."
    if no_fit:
        yield f"{name} could not be fitted to the real data, so the current TAC stands."
    if outcome.failed_refits >= MANY_FAILURES:
        share = percent(outcome.failed_refits)
        yield f"Under {name}, {share} of refits failed, and kept the last TAC."


def compare_strategies(bench: Bench, asked: Evaluation, tune: bool = False) -> Task[Strategies]:
    """The procedures that are asked for, or else those offered. `tune` tunes them all."""
    trials, risk, given = bench.trials, asked.risk_percent / 100, asked.procedures or bench.offered
    given = tuple(each.model_copy(update={"tune": True}) if tune else each for each in given)
    rules, untuned = list(_completed(bench, given)), set()
    overrun = asked.catch_overrun_percent / 100
    usual = Conditions(asked.index_power, asked.catchability_increase, overrun)
    for i, rule in enumerate(rules):
        if rule.tune:
            work = trials.tuned(rule, usual, risk)
            if tuned := (yield from as_part(work, i, 2 * len(rules), "Tuning")):
                rules[i] = tuned
            else:
                untuned.add(i)
    before = trials.seconds
    outcomes = yield from as_part(trials.outcomes(rules, usual), 5, 10)
    seconds, wrong = trials.seconds - before, {}
    for i, (case, conditions) in enumerate(what_ifs(usual).items()):
        wrong[case] = yield from as_part(trials.outcomes(rules, conditions), 6 + i, 10)
    strategies = []
    for i, (name, outcome) in enumerate(zip(_names(outcomes), outcomes, strict=True)):
        tac_t, no_fit = trials.loop.real_tac_t(rules[i])
        if_wrong = {case: found[i] for case, found in wrong.items()}
        warnings = tuple(_warnings(name, outcome, i in untuned, no_fit))
        strategies.append(Strategy(name, given[i], tac_t, outcome, if_wrong, warnings))
    return Strategies(bench, tuple(strategies), risk, seconds)


def evaluate(
    result: Result, assessor: Assessor, pool: Pool | None = None, tune: bool = False
) -> Task[Strategies]:
    """The comparison that the result's own parfile asks for."""
    bench = yield from prepare_bench(result, assessor, pool)
    return (
        yield from compare_strategies(bench, Advised.of(result.inputs.settings).evaluation, tune)
    )
