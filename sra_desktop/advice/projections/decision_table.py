"""What if? A decision table, some policies, and the largest catch that is safe."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.projections import policies
from sra_desktop.advice.projections.performance import PolicyOutcome
from sra_desktop.advice.projections.projections import Projections
from sra_desktop.advice.scenarios.cases import Case, run_scenarios
from sra_desktop.assessment.status import why_no_call
from sra_desktop.core.advice import ProjectedStatus
from sra_desktop.core.advice_settings import Advised, Policy, Projection
from sra_desktop.core.call import CANNOT_TELL
from sra_desktop.core.progress import Snapshot, Task, as_part
from sra_desktop.core.result import Result, plain
from sra_desktop.plots.figure import Axis, round_up
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import chance, counted, listed, rounded

MAX_CATCHES = 200
ALL_BUT_CERTAIN = 0.95  # a risk past which further rows would say the same
UNBOUNDED_MSY = 0.025  # the share of draws whose rate for MSY may be the highest, with no warning
PLAINLY_MORE = 0.01  # of a chance, beyond the noise of the draws


def of_cannot_tell(result: Result, question: str) -> list[str]:
    """The sentence that advice is no surer than a status of “cannot tell”, if it has that."""
    if result.call != CANNOT_TELL:
        return []
    why = why_no_call(result)
    if sensitivity := result.sensitivity:
        why = f"it hangs on {listed(doubt.subject for doubt in sensitivity.hangs_on)}"
    return [
        f"The status is “{CANNOT_TELL}” ({why}), so neither can one tell {question}: these figures "
        "hold only under the parfile's priors."
    ]


@dataclass(frozen=True, eq=False)
class DecisionTable:
    """The outcomes of some constant catches and of other policies, with the safe catch."""

    projections: Projections
    catches: tuple[PolicyOutcome, ...]  # the rows of the decision table
    policies: tuple[PolicyOutcome, ...]  # the first is the current catch
    risk: float
    by_year: int
    safe_catch_t: float | None
    risk_of: str = "overfished"  # or "below_limit" or "below_target"

    @property
    def event(self) -> str:
        """What the risk is of, in words that follow "being"."""
        words = self.risk_of.replace("_", " the ")
        return self.projections.reference.say(words)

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
        return self.projections.performance.sampled

    @property
    def risk_column(self) -> int:
        """The index of the year in which the risk is judged."""
        return int(self.by_year - self.projections.year[0])

    @property
    def own_rule(self) -> PolicyOutcome | None:
        """The outcome of the harvest rule of the status's policy."""
        name = policies.rule_name(self.projections.reference.policy)
        return next((outcome for outcome in self.policies if outcome.name == name), None)

    @property
    def safe_sentence(self) -> str:
        reference, safe = self.projections.reference, self.safe_catch_t
        aim = f"the chance of being {self.event} under {100 * self.risk:g}%"
        if not self.sampled:
            aim = f"the best fit above {100 * self.projections.level(self.risk_of):g}% of unfished"
        aim += f" at the start of {self.by_year}"
        if safe is None:
            least = self.risk_under(self.projections.outcome(policies.constant(0)))
            left = f": with no catch at all it is {chance(least)}" if self.sampled else ""
            return f"No catch is small enough to keep {aim}{left}."
        if safe == math.inf:
            why = "The highest harvest rate spares enough fish"
            why = why if self.risk_column > 1 else "That year is too soon for the catch to matter"
            return f"{why}: any catch keeps {aim}."
        sentence = f"The largest constant catch that keeps {aim} is {safe:,.10g} t a year."
        if safe > self.projections.msy_t:
            sentence += f" That is above {reference.msy}"
            if reference.msy == "MSY":
                sentence += ", so it runs the stock down and could not be kept up"
            sentence += "."
        return sentence + self._before_then(safe)

    def _before_then(self, tac_t: float) -> str:
        """The sentence on any higher risk before the year that is judged, or on a best fit's."""
        if not self.sampled:
            return " A best fit gives no risk, so that leaves no margin for error."
        outcome = self.projections.outcome(policies.constant(tac_t))
        earlier = outcome.risks(self.risk_of)[: self.risk_column]
        if earlier.max(initial=0) < self.risk + PLAINLY_MORE:
            return ""
        year = self.projections.year[earlier.argmax()]
        return f" Before then the chance is higher: {chance(earlier.max())} in {year}."

    @property
    def current_sentence(self) -> str:
        first, last = self.projections.current_years
        when = f"that of {last}" if first == last else f"the mean of {first} to {last}"
        now = self.policies[0]
        outcome = f"the chance of being {self.event} is {chance(self.risk_under(now))}"
        if not self.sampled:
            outcome = (
                f"the best fit is {now.stock_ratio.estimate[self.risk_column]:.0%} of unfished"
            )
        outcome += f" in {self.by_year}"
        catch = rounded(self.projections.current_catch_t)
        return f"At the current catch of {catch} t ({when}), {outcome}."

    @property
    def sentences(self) -> list[str]:
        doubt = of_cannot_tell(self.projections.result, "what catch is safe") * self.sampled
        return [self.safe_sentence, *doubt, self.current_sentence, *self._definitions()]

    def _definitions(self) -> list[str]:
        """The sentence on what "overfished" means, where the run itself gives no status."""
        if not self.projections.status:
            return []
        reference = self.projections.reference
        return [
            f"The model makes no call on status: here “overfished” only means "
            f"{reference.overfished} of unfished, and overfishing is judged against "
            f"{reference.msy_rate} by the {reference.rule_name}."
        ]

    def _of_projected_status(self, status: ProjectedStatus) -> Iterator[str]:
        """The warnings for a model whose status is judged in its projections alone."""
        result, reference = self.projections.result, self.projections.reference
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
            "risk_of": self.risk_of,
            "by_year": self.by_year,
            "safe_catch_t": plain(self.safe_catch_t),
            "yield_at_60_percent_t": plain(vars(curve.at_60_percent[1])),
            "yield_at_target_t": plain(vars(curve.target[1])),
        }


def catches_to_try(projections: Projections) -> list[float]:
    """Round numbers from nothing to past today's catch, and on to where the risk stops rising."""
    lost_t = projections.safe_catch_t(ALL_BUT_CERTAIN, int(projections.year[-1])) or math.inf
    lost_t = 1.1 * lost_t if projections.performance.sampled else math.inf
    top = round_up(max(min(1.4 * projections.msy_t, lost_t), 1.2 * projections.current_catch_t))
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


def _custom_outcome(projections: Projections, i: int, policy: Policy) -> PolicyOutcome:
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
    custom = [_custom_outcome(projections, *pair) for pair in enumerate(asked.policies)]
    tacs = asked.tac_t or catches_to_try(projections)
    standard = policies.standard(projections.reference.policy)
    wanted, outcomes = [*map(policies.constant, tacs), *standard], []
    for i, policy in enumerate(wanted):
        yield Snapshot(i / (len(wanted) + 4), "Projecting")
        outcomes.append(projections.outcome(policy))
    yield Snapshot(0.8, "Seeking the largest safe catch")
    risk = asked.risk_percent / 100
    safe = projections.safe_catch_t(risk, year, asked.risk_of)
    yield Snapshot(0.9, "Drawing the yield curve")
    _ = projections.yield_curve, projections.history  # so that drawing them is quick
    if safe is not None and safe < math.inf:
        projections.outcome(policies.constant(safe))
    return DecisionTable(
        projections,
        tuple(outcomes[: len(tacs)]),
        (*outcomes[len(tacs) :], *custom),
        risk,
        year,
        safe,
        asked.risk_of,
    )


def project(
    result: Result, assessor: Assessor, cases: Sequence[Case] | None = None
) -> Task[DecisionTable]:
    """The decision table that the result's own parfile asks for."""
    projections = yield from prepare_projections(result, assessor, cases)
    return (yield from decision_table(projections, Advised.of(result.inputs.settings).projection))
