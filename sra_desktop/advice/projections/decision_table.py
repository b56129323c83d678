"""What if? A decision table, some policies, and the one catch to recommend."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.projections import projections as policies
from sra_desktop.advice.projections.projections import PolicyOutcome, Projections, rounded_down
from sra_desktop.advice.scenarios.cases import Case, converged_runs, run_scenarios
from sra_desktop.advice.strategies.adopted import InForce, in_force
from sra_desktop.assessment.status import of_cannot_tell
from sra_desktop.core.advice import ProjectedStatus
from sra_desktop.core.advice_settings import Advised, Policy, Projection
from sra_desktop.core.reference_points import ReferencePoints
from sra_desktop.core.result import Result, Snapshot, Task, as_part, plain
from sra_desktop.engine.arrays import Integers
from sra_desktop.plots.figure import Axis, round_up
from sra_desktop.util.errors import InputError, errors_within
from sra_desktop.util.formatting import chance, counted, listed, rounded

MAX_CATCHES = 200
ALL_BUT_CERTAIN = 0.95  # a risk past which further rows would say the same
UNBOUNDED_MSY = 0.025  # the share of draws whose rate for MSY may be the highest, with no warning
PLAINLY_MORE = 0.01  # of a chance, beyond the noise of the draws


@functools.lru_cache(1)
def _rule_in_force(projections: Projections) -> InForce | None:
    return in_force(projections.result, projections.assessor)


@dataclass(frozen=True, eq=False)
class DecisionTable:
    """The outcomes of some constant catches and of other policies, with the safe catch."""

    projections: Projections
    catches: tuple[PolicyOutcome, ...]  # the rows of the decision table
    policies: tuple[PolicyOutcome, ...]  # the first is the current catch
    risk: float
    by_year: int
    safe_catch_t: float | None
    risk_of: str  # "overfished", "below_limit" or "below_target"

    @property
    def reference(self) -> ReferencePoints:
        return self.projections.reference

    @property
    def year(self) -> Integers:
        """The projected years."""
        return self.projections.year

    @property
    def caveat(self) -> str:
        return self.projections.caveat

    @property
    def event(self) -> str:
        """What the risk is of, in words that follow "being"."""
        return self.reference.being(self.risk_of)

    @property
    def rules(self) -> list[PolicyOutcome]:
        """The outcomes of the policies that set a rate, and so leave the catch to be found."""
        return [outcome for outcome in self.distinct if outcome.asked_t is None]

    @property
    def distinct(self) -> tuple[PolicyOutcome, ...]:
        """The policies, less any of the parfile's that only repeats a standard one."""
        return tuple({(p.name, p.catch_t.tobytes()): p for p in self.policies}.values())

    def risk_under(self, outcome: PolicyOutcome) -> float:
        return float(outcome.risks(self.risk_of)[self.risk_column])

    @property
    def sampled(self) -> bool:
        return self.projections.sampled

    @property
    def risk_column(self) -> int:
        """The index of the year in which the risk is judged."""
        return int(self.by_year - self.year[0])

    @property
    def in_force(self) -> InForce | None:
        return _rule_in_force(self.projections) if self.projections.is_ruled else None

    @property
    def _why_no_catch(self) -> str:
        result, status = self.projections.result, self.projections.status
        if not self.sampled:
            return "a best fit gives no risk"
        if not result.converged:
            return "the run has not converged"
        return status.why_no_catch(result) if status else ""

    @property
    def recommended_catch_t(self) -> float | None:
        """Any adopted TAC; or else the largest constant catch that meets the risk, up to MSY.

        The risk must hold at the end of the projection too. It is zero if no catch meets it, and
        None where no risk can be judged.
        """
        if self._why_no_catch:
            return None
        if self.in_force:
            return self.in_force.tac_t[-1]
        at_end = self.projections.safe_catch_t(self.risk, int(self.year[-1]), self.risk_of)
        return min(self.safe_catch_t or 0.0, at_end or 0.0, rounded_down(self.projections.msy_t))

    @property
    def _aim(self) -> str:
        aim = f"the chance of being {self.event} under {100 * self.risk:g}%"
        if not self.sampled:
            aim = f"the best fit above {100 * self.reference.level(self.risk_of):g}% of unfished"
        return f"{aim} at the start of {self.by_year}"

    @property
    def recommendation(self) -> str:
        """The recommended catch and its grounds, or why there is none. It names no other catch."""
        projections, catch_t = self.projections, self.recommended_catch_t
        if catch_t is None:
            return f"No catch is recommended, since {self._why_no_catch}."
        if self.in_force:
            return " ".join([self.in_force.sentence, *self.in_force.warnings])
        outcome = projections.outcome(policies.constant(catch_t))
        if not catch_t:
            risk = chance(max(self.risk_under(outcome), outcome.risks(self.risk_of)[-1]))
            return (
                f"The recommended catch is none. No catch is small enough to keep {self._aim}: "
                f"even with no fishing it is {risk}."
            )
        grounds = f"It is the largest constant catch that keeps {self._aim}."
        if catch_t == rounded_down(projections.msy_t):
            grounds = f"It keeps {self._aim}, and more would be above {self.reference.msy}."
        elif catch_t != self.safe_catch_t:
            grounds = f"{grounds[:-1]}, and in {projections.year[-1]}."
        earlier = outcome.risks(self.risk_of)[: self.risk_column]
        if earlier.max(initial=0) >= self.risk + PLAINLY_MORE:
            year = projections.year[earlier.argmax()]
            grounds += f" Before then the chance is higher: {chance(earlier.max())} in {year}."
        return f"The recommended catch is {catch_t:,.10g} t a year. {grounds}"

    @property
    def against_current(self) -> str:
        """The recommended catch as a change from the current one, in a few words."""
        catch_t, now = self.recommended_catch_t, self.projections.current_catch_t
        if catch_t is None or not now:
            return ""
        if catch_t > 2 * now:
            return f"{catch_t / now:,.1f} times the current catch"
        change = round(100 * (catch_t / now - 1))
        return f"{abs(change)}% {'above' if change > 0 else 'below'} the current catch"

    @property
    def current_sentence(self) -> str:
        first, last = self.projections.current_years
        when = f"that of {last}" if first == last else f"the mean of {first} to {last}"
        now = self.policies[0]
        outcome = f"the chance of being {self.event} is {chance(self.risk_under(now))}"
        if not self.sampled:
            level = now.stock_ratio.estimate[self.risk_column]
            outcome = f"the best fit is {level:.0%} of unfished"
        catch = rounded(self.projections.current_catch_t)
        return f"At the current catch of {catch} t ({when}), {outcome} in {self.by_year}."

    @property
    def cannot_tell_sentences(self) -> list[str]:
        return of_cannot_tell(self.projections.result, "this catch") * self.sampled

    @property
    def sentences(self) -> list[str]:
        reference = self.reference
        sentences = [self.recommendation]
        if self.sampled:
            sentences += self.cannot_tell_sentences
        elif (safe := self.safe_catch_t) is None:
            sentences.append(f"No catch is small enough to keep {self._aim}.")
        else:
            catch = "Any catch" if safe == math.inf else f"Up to {safe:,.10g} t a year"
            sentences.append(f"{catch} keeps {self._aim}, with no margin for error.")
        sentences.append(self.current_sentence)
        if self.projections.status:  # the run itself gives none, so "overfished" needs defining
            sentences.append(
                f"In these projections, “overfished” only means "
                f"{reference.overfished} of unfished. A year's fishing is judged against "
                f"{reference.msy_rate}, or less while the stock is below that."
            )
        return sentences

    def _of_projected_status(self, status: ProjectedStatus) -> Iterator[str]:
        """The warnings for a model whose status is judged in its projections alone."""
        result, reference = self.projections.result, self.reference
        yield status.caution
        if result.method != "mcmc":
            yield "The chances rest on a normal approximation at the best fit. MCMC needs none."
        if missing := status.missing_months(result.inputs):
            yield (
                f"The data lack the last {counted(missing, 'month')} of {reference.year}. Recent "
                "fishing is taken to go on until its end, so that year's catch is partly assumed."
            )
        projector = self.projections.usual
        if np.mean(projector.msy_rate >= projector.highest_rate) > UNBOUNDED_MSY:
            yield (
                f"The yield may still be rising at an F of {projector.highest_rate:g} a year, so "
                f"that stands in for {reference.msy_rate}, and overfishing is judged leniently."
            )

    @property
    def warnings(self) -> list[str]:
        status = self.projections.status
        warnings = list(self._of_projected_status(status)) if status else []
        if not self.sampled:
            count = len(self.projections.others)
            scenarios = f" and its {counted(count, 'scenario')}" if count else ""
            warnings.append(
                "A best fit is projected with steady recruitment, so it gives a yes or a no, not a "
                f"risk. Its bands span its own intervals{scenarios}."
            )
        asked = [(c, c.asked_t) for c in (*self.catches, *self.policies) if c.asked_t is not None]
        if short := [c for c, asked_t in asked if c.shortfall_t > 0.01 * asked_t.mean()]:
            warnings.append(
                f"The stock cannot always give the catch of {listed(c.name for c in short)}. "
                "What is counted is the catch taken, which then falls short."
            )
        return warnings

    def to_dict(self) -> dict[str, Any]:
        projections, curve = self.projections, self.projections.yield_curve
        return {
            "sampled": self.sampled,
            "policies": [outcome.to_dict() for outcome in self.catches],
            "other_policies": [outcome.to_dict() for outcome in self.policies],
            "current_years": list(projections.current_years),
            "current_catch_t": projections.current_catch_t,
            "adopted": self.in_force.to_dict() if self.in_force else None,
            "risk": self.risk,
            "risk_of": self.risk_of,
            "by_year": self.by_year,
            "safe_catch_t": plain(self.safe_catch_t),
            "yield_at_60_percent_t": plain(vars(curve.at_60_percent[1])),
            "yield_at_target_t": plain(vars(curve.target[1])),
        }


def catches_to_try(projections: Projections) -> list[float]:
    """Round numbers from nothing to past today's catch, and on to where the risk stops rising."""
    lost_t = projections.safe_catch_t(ALL_BUT_CERTAIN, int(projections.year[-1])) or math.inf
    lost_t = 1.1 * lost_t if projections.sampled else math.inf
    top = round_up(max(min(1.4 * projections.msy_t, lost_t), 1.2 * projections.current_catch_t))
    return [float(f"{value:.10g}") for value in Axis("", 0, top).ticks(0, top, 15)]


def _custom_outcome(projections: Projections, i: int, policy: Policy) -> PolicyOutcome:
    try:
        return projections.outcome(policy)
    except InputError as error:
        name = error.key[-1] if error.key and error.key[-1] in Policy.model_fields else "kind"
        key = ("projection", "policies", i, name)
        raise InputError(error.problem, error.cure, key=key) from None


def decision_table(projections: Projections, asked: Projection) -> Task[DecisionTable]:
    with errors_within(projections.result.inputs.draft.label):
        year = projections.judged_year(asked)
        if len(asked.tac_t) > MAX_CATCHES:
            cure = f"Give at most {MAX_CATCHES}."
            raise InputError("there are too many catches", cure, key=("projection", "tac_t"))
        custom = [_custom_outcome(projections, *pair) for pair in enumerate(asked.policies)]
    tacs = asked.tac_t or catches_to_try(projections)
    wanted = [*map(policies.constant, tacs), *policies.standard(projections.reference.policy)]
    outcomes = []
    for i, policy in enumerate(wanted):
        yield Snapshot(i / (len(wanted) + 4), "Projecting")
        outcomes.append(projections.outcome(policy))
    yield Snapshot(0.8, "Seeking the catch to recommend")
    risk = asked.risk_percent / 100
    safe = projections.safe_catch_t(risk, year, asked.risk_of)
    yield Snapshot(0.9, "Drawing the yield curve")
    catches = tuple(outcomes[: len(tacs)])
    others = (*outcomes[len(tacs) :], *custom)
    table = DecisionTable(projections, catches, others, risk, year, safe, asked.risk_of)
    _ = projections.yield_curve, projections.history, table.recommendation  # so drawing is quick
    return table


def _basis(result: Result) -> object:
    """The settings on which Projections depend, and not only their decision table."""
    advised = Advised.of(result.inputs.settings)
    names = {"years", "current_years", "discount_rate", "first_year", "interim_catch_t"}
    of_rule = advised.adopted, advised.evaluation, advised.strategies_risk_of
    return advised.projection.model_dump(include=names), advised.adopted.first_year and of_rule


def project(
    result: Result,
    assessor: Assessor,
    cases: Sequence[Case] | None = None,
    before: Projections | None = None,
) -> Task[DecisionTable]:
    """The decision table that the result's own parfile asks for.

    A best fit's scenarios are run first, unless they are given. Projections of the same fit from
    `before` are reused as far as they hold.
    """
    asked = Advised.of(result.inputs.settings).projection
    if before and _basis(before.result) == _basis(result):
        return (yield from decision_table(before, asked))
    yield Snapshot(0.0, "Projecting")
    fits = [other.result for other in before.others] if before else []
    if not (before or assessor.projects_draws(result)):
        cases = cases or (yield from as_part(run_scenarios(result, assessor), 0, 1))
        fits = [run.result for run in converged_runs(cases[1:])]
    with errors_within(result.inputs.draft.label):
        projections = Projections(result, assessor, asked, fits)
    return (yield from decision_table(projections, asked))
