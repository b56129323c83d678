"""What if? A decision table, some policies, and the largest catch that is safe."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.projections import policies
from sra_desktop.advice.projections.performance import PolicyOutcome
from sra_desktop.advice.projections.projections import Projections
from sra_desktop.advice.scenarios.cases import Case, run_scenarios
from sra_desktop.assessment.status import why_no_call
from sra_desktop.core.advice_settings import Advised, Policy, Projection
from sra_desktop.core.call import CANNOT_TELL
from sra_desktop.core.progress import Snapshot, Task, as_part
from sra_desktop.core.result import Result, plain
from sra_desktop.plots.figure import Axis, round_up
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import chance, counted, listed, rounded

MAX_CATCHES = 200
PLAINLY_MORE = 0.01  # of a chance, beyond the noise of the draws


@dataclass(frozen=True, eq=False)
class DecisionTable:
    """The outcomes of some constant catches and of other policies, with the safe catch."""

    projections: Projections
    catches: tuple[PolicyOutcome, ...]  # the rows of the decision table
    policies: tuple[PolicyOutcome, ...]  # the first is the current catch
    risk: float
    by_year: int
    safe_catch_t: float | None

    @property
    def sampled(self) -> bool:
        return self.projections.performance.sampled

    @property
    def place(self) -> int:
        """The index of the year in which the risk is judged."""
        return int(self.by_year - self.projections.year[0])

    def _safe_sentence(self) -> str:
        reference, safe = self.projections.reference, self.safe_catch_t
        aim = f"the chance of being overfished under {100 * self.risk:g}%"
        if not self.sampled:
            aim = f"the best fit above {100 * reference.rule.threshold:g}% of unfished"
        aim += f" at the start of {self.by_year}"
        if safe is None:
            least = self.projections.outcome(policies.constant(0)).p_overfished[self.place]
            left = f": with no catch at all it is {chance(least)}" if self.sampled else ""
            return f"No catch is small enough to keep {aim}{left}."
        if safe == math.inf:
            why = "The highest harvest rate spares enough fish"
            why = why if self.place > 1 else "That year is too soon for the catch to matter"
            return f"{why}: any catch keeps {aim}."
        sentence = f"The largest constant catch that keeps {aim} is {safe:,.10g} t a year."
        if safe > self.projections.msy_t:
            sentence += f" That is above {reference.msy}"
            if reference.msy == "MSY":
                sentence += ", so it runs the stock down and could not be kept up"
            sentence += "."
        return sentence + self._on_the_way(safe)

    def _on_the_way(self, tac_t: float) -> str:
        """What the one year and the one number leave unsaid."""
        if not self.sampled:
            return " A best fit gives no risk, so that leaves no margin for error."
        earlier = self.projections.outcome(policies.constant(tac_t)).p_overfished[: self.place]
        if earlier.max(initial=0) < self.risk + PLAINLY_MORE:
            return ""
        year = self.projections.year[earlier.argmax()]
        return f" Before then the chance is higher: {chance(earlier.max())} in {year}."

    @property
    def sentences(self) -> list[str]:
        first, last = self.projections.current_years
        when = f"that of {last}" if first == last else f"the mean of {first} to {last}"
        now = self.policies[0]
        outcome = f"the chance of being overfished is {chance(now.p_overfished[self.place])}"
        if not self.sampled:
            outcome = f"the best fit is {now.stock_ratio.estimate[self.place]:.0%} of unfished"
        outcome += f" in {self.by_year}"
        catch = rounded(self.projections.current_catch_t)
        current = f"At the current catch of {catch} t ({when}), {outcome}."
        return [self._safe_sentence(), *self._inherited(), current]

    def _inherited(self) -> list[str]:
        """The sentence that a catch is no surer than a status of “cannot tell”."""
        result = self.projections.result
        if not (self.sampled and result.call == CANNOT_TELL):
            return []
        why = why_no_call(result)
        if sensitivity := result.sensitivity:
            why = f"it hangs on {listed(doubt.subject for doubt in sensitivity.hangs_on)}"
        return [
            f"The status is “{CANNOT_TELL}” ({why}), so neither can one tell what catch is safe: "
            "these figures hold only under the parfile's priors."
        ]

    @property
    def warnings(self) -> list[str]:
        warnings = []
        if status := self.projections.status:
            warnings.append(status.caution)
            if self.projections.result.method != "mcmc":
                warnings.append(
                    "The chances rest on a normal approximation at the best fit. MCMC needs none."
                )
        if not self.sampled:
            count = len(self.projections.others)
            scenarios = f" and its {counted(count, 'scenario')}" if count else ""
            warnings.append(
                "A best fit is projected with steady recruitment, so it gives a yes or a no, not a "
                f"risk. Its bands span its own intervals{scenarios}."
            )
        outcomes = (*self.catches, *self.policies)
        if short := [
            c for c in outcomes if c.asked_t is not None and c.shortfall_t > 0.01 * c.asked_t.mean()
        ]:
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
            "risk": self.risk,
            "by_year": self.by_year,
            "safe_catch_t": plain(self.safe_catch_t),
            "yield_at_60_percent_t": plain(vars(curve.target[1])),
        }


def catches_to_try(projections: Projections) -> list[float]:
    """Round numbers from nothing to well past both MSY and today's catch."""
    top = round_up(max(1.4 * projections.msy_t, 1.2 * projections.current_catch_t))
    return [float(f"{value:.10g}") for value in Axis("", 0, top).ticks(0, top, 15)]


def prepare_projections(
    result: Result, assessor: Assessor, cases: Sequence[Case] | None = None
) -> Task[Projections]:
    """A result's projections. A best fit's scenarios are run first, unless they are given."""
    asked = Advised.of(result.inputs.settings).projection
    sampled = assessor.projects_draws(result)
    yield Snapshot(0.0, "Projecting")
    if cases is None and not sampled:
        cases = yield from as_part(run_scenarios(result, assessor), 0, 1)
    fits = [] if sampled else [case.result for case in (cases or ())[1:]]
    try:
        return Projections(result, assessor, asked, [fit for fit in fits if fit and fit.converged])
    except InputError as error:
        raise error.within(result.inputs.draft.label) from None


def _own_outcome(projections: Projections, i: int, policy: Policy) -> PolicyOutcome:
    try:
        return projections.outcome(policy)
    except InputError as error:
        name = error.key[-1] if error.key and error.key[-1] in Policy.model_fields else "kind"
        key, file = ("projection", "policies", i, name), projections.result.inputs.draft.label
        raise InputError(error.problem, error.cure, key=key).within(file) from None


def decision_table(projections: Projections, asked: Projection) -> Task[DecisionTable]:
    file, year = projections.result.inputs.draft.label, asked.by_year or int(projections.year[-1])
    if not projections.year[0] <= year <= projections.year[-1]:
        cure = (
            f"Give a year from {projections.year[0]} to {projections.year[-1]}, or project further."
        )
        key = ("projection", "by_year")
        raise InputError(f"{year} is not a projected year", cure, key=key).within(file)
    if len(asked.tac_t) > MAX_CATCHES:
        key, cure = ("projection", "tac_t"), f"Give at most {MAX_CATCHES}."
        raise InputError("there are too many catches", cure, key=key).within(file)
    own = [_own_outcome(projections, *pair) for pair in enumerate(asked.policies)]
    tacs = asked.tac_t or catches_to_try(projections)
    wanted, outcomes = [*map(policies.constant, tacs), *policies.STANDARD], []
    for i, policy in enumerate(wanted):
        yield Snapshot(i / (len(wanted) + 4), "Projecting")
        outcomes.append(projections.outcome(policy))
    yield Snapshot(0.8, "Seeking the largest safe catch")
    risk = asked.risk_percent / 100
    safe = projections.safe_catch_t(risk, year)
    yield Snapshot(0.9, "Drawing the yield curve")
    _ = projections.yield_curve, projections.history  # so that drawing them is quick
    if safe is not None and safe < math.inf:
        projections.outcome(policies.constant(safe))
    return DecisionTable(
        projections, tuple(outcomes[: len(tacs)]), (*outcomes[len(tacs) :], *own), risk, year, safe
    )


def project(
    result: Result, assessor: Assessor, cases: Sequence[Case] | None = None
) -> Task[DecisionTable]:
    """The decision table that the result's own parfile asks for."""
    projections = yield from prepare_projections(result, assessor, cases)
    return (yield from decision_table(projections, Advised.of(result.inputs.settings).projection))
