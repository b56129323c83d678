"""What if? A decision table, some policies, and the largest catch that is safe."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.projections import policies
from sra_desktop.advice.projections.performance import Course
from sra_desktop.advice.projections.projections import Futures
from sra_desktop.advice.scenarios.cases import Case, run_scenarios
from sra_desktop.core.advice_settings import Advised, Policy, Projection
from sra_desktop.core.call import CANNOT_TELL
from sra_desktop.core.result import Result, Snapshot, Work, as_part, plain
from sra_desktop.core.status import why_no_call
from sra_desktop.plots.figure import Axis, round_up
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import chance, counted, listed, rounded

MOST_CATCHES = 200
PLAINLY_MORE = 0.01  # of a chance, beyond the noise of the draws


@dataclass(frozen=True, eq=False)
class Outlook:
    futures: Futures
    catches: tuple[Course, ...]  # the rows of the decision table
    policies: tuple[Course, ...]  # the first is the current catch
    risk: float
    by_year: int
    safe_catch_t: float | None

    @property
    def sampled(self) -> bool:
        return self.futures.scoring.sampled

    @property
    def place(self) -> int:
        """Of the year in which the risk is judged."""
        return int(self.by_year - self.futures.year[0])

    def _safe_sentence(self) -> str:
        stick, safe = self.futures.stick, self.safe_catch_t
        aim = f"the chance of being overfished under {100 * self.risk:g}%"
        if not self.sampled:
            aim = f"the best fit above {100 * stick.rule.threshold:g}% of unfished"
        aim += f" at the start of {self.by_year}"
        if safe is None:
            least = self.futures.course(policies.constant(0)).p_overfished[self.place]
            left = f": with no catch at all it is {chance(least)}" * self.sampled
            return f"No catch is small enough to keep {aim}{left}."
        if safe == math.inf:
            why = "The highest harvest rate spares enough fish"
            why = why if self.place > 1 else "That year is too soon for the catch to matter"
            return f"{why}: any catch keeps {aim}."
        above = safe > self.futures.result.quantities["msy_t"].estimate
        return (
            f"The largest constant catch that keeps {aim} is {safe:,.10g} t a year."
            + " That is above MSY, so it runs the stock down and could not be kept up." * above
            + self._on_the_way(safe)
        )

    def _on_the_way(self, tac_t: float) -> str:
        """What the one year and the one number leave unsaid."""
        if not self.sampled:
            return " A best fit gives no risk, so that leaves no margin for error."
        earlier = self.futures.course(policies.constant(tac_t)).p_overfished[: self.place]
        if earlier.max(initial=0) < self.risk + PLAINLY_MORE:
            return ""
        year = self.futures.year[earlier.argmax()]
        return f" Before then the chance is higher: {chance(earlier.max())} in {year}."

    @property
    def sentences(self) -> list[str]:
        first, last = self.futures.current_years
        when = f"that of {last}" if first == last else f"the mean of {first} to {last}"
        now = self.policies[0]
        outcome = f"the chance of being overfished is {chance(now.p_overfished[self.place])}"
        if not self.sampled:
            outcome = f"the best fit is {now.stock_ratio.estimate[self.place]:.0%} of unfished"
        outcome += f" in {self.by_year}"
        catch = rounded(self.futures.current_catch_t)
        current = f"At the current catch of {catch} t ({when}), {outcome}."
        return [self._safe_sentence(), *self._inherited(), current]

    def _inherited(self) -> list[str]:
        """A catch is no surer than the status that it starts from."""
        result = self.futures.result
        if not (self.sampled and result.call == CANNOT_TELL):
            return []
        why = why_no_call(result)
        if found := result.sensitivity:
            why = f"it hangs on {listed(doubt.subject for doubt in found.hangs_on)}"
        return [
            f"The status is “{CANNOT_TELL}” ({why}), so neither can one tell what catch is safe: "
            "these figures hold only under the parfile's priors."
        ]

    @property
    def warnings(self) -> list[str]:
        found = []
        if not self.sampled:
            count = len(self.futures.others)
            scenarios = f" and its {counted(count, 'scenario')}" * bool(count)
            found.append(
                "A best fit is projected with steady recruitment, so it gives a yes or a no, not a "
                f"risk. Its bands span its own intervals{scenarios}."
            )
        courses = (*self.catches, *self.policies)
        if short := [
            c for c in courses if c.asked_t is not None and c.shortfall_t > 0.01 * c.asked_t.mean()
        ]:
            found.append(
                f"The stock cannot always give the catch of {listed(c.name for c in short)}. "
                "What is counted is the catch taken, which then falls short."
            )
        return found

    def to_dict(self) -> dict[str, Any]:
        futures, curve = self.futures, self.futures.yield_curve
        return {
            "sampled": self.sampled,
            "policies": [course.to_dict() for course in self.catches],
            "other_policies": [course.to_dict() for course in self.policies],
            "current_years": list(futures.current_years),
            "current_catch_t": futures.current_catch_t,
            "risk": self.risk,
            "by_year": self.by_year,
            "safe_catch_t": plain(self.safe_catch_t),
            "yield_at_60_percent_t": plain(vars(curve.target[1])),
        }


def catches_to_try(result: Result, current_catch_t: float) -> list[float]:
    """Round numbers from nothing to well past both MSY and today's catch."""
    top = round_up(max(1.4 * result.quantities["msy_t"].estimate, 1.2 * current_catch_t))
    return [float(f"{value:.10g}") for value in Axis("", 0, top).ticks(0, top, 15)]


def prepare_futures(
    result: Result, assessor: Assessor, cases: Sequence[Case] | None = None
) -> Work[Futures]:
    """A best fit's scenarios are run first, unless they are given."""
    asked = Advised.of(result.inputs.settings).projection
    yield Snapshot(0.0, "Projecting")
    if cases is None and not result.draws:
        cases = yield from as_part(run_scenarios(result, assessor), 0, 1)
    fits = [] if result.draws else [case.result for case in (cases or ())[1:]]
    try:
        return Futures(result, assessor, asked, [fit for fit in fits if fit and fit.converged])
    except InputError as error:
        raise error.within(result.inputs.draft.label) from None


def _own_course(futures: Futures, i: int, policy: Policy) -> Course:
    try:
        return futures.course(policy)
    except InputError as error:
        name = error.key[-1] if error.key and error.key[-1] in Policy.model_fields else "kind"
        key, file = ("projection", "policies", i, name), futures.result.inputs.draft.label
        raise InputError(error.problem, error.cure, key=key).within(file) from None


def look_ahead(futures: Futures, asked: Projection) -> Work[Outlook]:
    file, year = futures.result.inputs.draft.label, asked.by_year or int(futures.year[-1])
    if not futures.year[0] <= year <= futures.year[-1]:
        cure = f"Give a year from {futures.year[0]} to {futures.year[-1]}, or project further."
        key = ("projection", "by_year")
        raise InputError(f"{year} is not a projected year", cure, key=key).within(file)
    if len(asked.tac_t) > MOST_CATCHES:
        key, cure = ("projection", "tac_t"), f"Give at most {MOST_CATCHES}."
        raise InputError("there are too many catches", cure, key=key).within(file)
    own = [_own_course(futures, *pair) for pair in enumerate(asked.policies)]
    tacs = asked.tac_t or catches_to_try(futures.result, futures.current_catch_t)
    wanted, found = [*map(policies.constant, tacs), *policies.STANDARD], []
    for i, policy in enumerate(wanted):
        yield Snapshot(i / (len(wanted) + 4), "Projecting")
        found.append(futures.course(policy))
    yield Snapshot(0.8, "Seeking the largest safe catch")
    risk = asked.risk_percent / 100
    safe = futures.safe_catch_t(risk, year)
    yield Snapshot(0.9, "Drawing the yield curve")
    _ = futures.yield_curve, futures.history  # so that drawing them is quick
    if safe is not None and safe < math.inf:
        futures.course(policies.constant(safe))
    return Outlook(
        futures, tuple(found[: len(tacs)]), (*found[len(tacs) :], *own), risk, year, safe
    )


def project(
    result: Result, assessor: Assessor, cases: Sequence[Case] | None = None
) -> Work[Outlook]:
    """As the result's own parfile asks."""
    futures = yield from prepare_futures(result, assessor, cases)
    return (yield from look_ahead(futures, Advised.of(result.inputs.settings).projection))
