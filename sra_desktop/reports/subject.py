"""What a report is written from: a result, and the work of getting its advice."""

import functools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.bridge import Bridge, run_bridge
from sra_desktop.advice.checks.checklist import Checklist, run_checks
from sra_desktop.advice.checks.quick import MIN_SURVIVORS, MOSTLY_PRIOR
from sra_desktop.advice.checks.verdict import Check, overlap
from sra_desktop.advice.measures.packages import Packages, try_packages
from sra_desktop.advice.plan import StudyPlan, plan_studies
from sra_desktop.advice.projections.decision_table import DecisionTable, project
from sra_desktop.advice.scenarios.cases import BASE, Case, run_scenarios
from sra_desktop.advice.scenarios.pool import Pool, run_pool
from sra_desktop.advice.strategies.evaluation import Strategies, evaluate
from sra_desktop.assessment.studies import STUDIED
from sra_desktop.core.advice_settings import Advised
from sra_desktop.core.result import Result, Task, as_part
from sra_desktop.core.settings import PRACTICE_LABEL
from sra_desktop.core.spec import Drawing
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.sample import is_constant
from sra_desktop.models.saved_results import Kept
from sra_desktop.plots.figure import Figure
from sra_desktop.plots.layout import panels
from sra_desktop.reports.inputs import fit_to_share, inputs_of
from sra_desktop.util.errors import InputError

PRIOR_POINTS = 2000
AS_WIDE_AS_PRIOR = 0.7  # a best fit's interval, when the data give half of its precision
_VERB = (
    "Add|Allow|Ask|Check|Choose|Deal|Defend|Fix|Give|Leave|Look|Lower|Nothing to do|Raise|Read|Run|"
    "Say|See|Set|Treat|Try|Use|Weigh|Widen"
)
_ORDER = re.compile(rf"(?<=\.) (?:{_VERB})\b.*?\.(?= |$)|(?:, so|:) (?i:{_VERB}) .*?(?=\.(?: |$))")


def for_a_reader(text: str) -> str:
    """One of the program's messages, less what it goes on to tell the analyst to do."""
    return _ORDER.sub("", text)


def meaning_of(check: Check) -> str:
    """What a check that did not pass means for the result, if its remedy says."""
    if check.verdict == "pass":
        return ""
    return for_a_reader(f"{check.title}. {check.remedy}").removeprefix(f"{check.title}.").strip()


def figures_of(drawings: Iterable[Drawing]) -> list[Figure]:
    return [p for drawing in drawings for p in panels(drawing) if isinstance(p, Figure)]


@dataclass(frozen=True)
class Findings:
    result: Result
    checklist: Checklist
    decisions: DecisionTable | None
    cases: Sequence[Case]  # the base case, and any scenarios
    pool: Pool | None = None
    pinned: Sequence[Case] = ()
    bridge: Bridge | None = None
    strategies: Strategies | InputError | None = None  # an error says why none could be tested
    packages: Packages | None = None
    plan: StudyPlan | None = None  # for a call of "cannot tell"

    def shared(self) -> "Findings":
        """The findings with only the rows and columns that their runs used."""
        result = fit_to_share(self.result, [case.result for case in self.cases[1:] if case.result])
        others = [replace(c, result=c.result and fit_to_share(c.result)) for c in self.cases[1:]]
        return replace(self, result=result, cases=(Case(BASE, result), *others))


def _strategies(result: Result, assessor: Assessor) -> Task[Strategies | InputError | None]:
    asked = Advised.of(result.inputs.settings)
    if not (assessor.spec.advice.operating and asked.report.strategies):
        return None
    try:
        return (yield from evaluate(result, assessor))
    except InputError as error:
        return error if asked.evaluation.procedures else None


def gather(result: Result, assessor: Assessor, kept: Kept | None = None) -> Task[Findings]:
    """The result's advice. Checks and scenarios that are `kept` are not worked out again."""
    kept, decisions, steps = kept or Kept(), None, None
    cases = (Case(BASE, result), *kept.scenarios)
    if not kept.scenarios:
        cases = yield from as_part(run_scenarios(result, assessor), 0, 4)
    pooled = (yield from as_part(run_pool(cases, assessor), 3, 12)) if result.converged else None
    if assessor.spec.advice.projector and not assessor.why_not_projected(result):
        decisions = yield from as_part(project(result, assessor, cases), 4, 12)
    if kept.earlier and Advised.of(result.inputs.settings).report.changes:
        steps = yield from as_part(run_bridge(kept.earlier, result, assessor), 5, 12)
    strategies = yield from as_part(_strategies(result, assessor), 11, 24)
    checklist = kept.checklist or (yield from as_part(run_checks(result, assessor), 1, 2))
    packages = plan = None
    if decisions and result.converged and Advised.of(result.inputs.settings).packages:
        packages = yield from as_part(try_packages(result, assessor), 23, 24)
    if result.hangs_on and STUDIED in result.arrays:
        plan = yield from as_part(plan_studies(result, assessor), 23, 24)
    findings = Findings(result, checklist, decisions, cases, pooled, kept.pinned, steps, strategies)
    return replace(findings, packages=packages, plan=plan)


class Subject:
    """The findings, with what several chapters need of them."""

    def __init__(self, findings: Findings, assessor: Assessor) -> None:
        self.findings, self.assessor = findings, assessor
        self.result = result = findings.result
        self.asked = Advised.of(result.inputs.settings).report
        self.caveat = assessor.spec.caveat(result)
        self.reference = assessor.reference_points(result)
        self.writeup = assessor.spec.writeup(result) if assessor.spec.writeup else None
        self.inputs = list(inputs_of(result))

    @property
    def summary(self) -> str:
        """The run's own summary, less the label that every page has."""
        return self.result.summary.removeprefix(f"{PRACTICE_LABEL}. ")

    @property
    def unstandardised(self) -> list[str]:
        """The sentence that goes wherever a nominal catch rate does, if one is fitted."""
        words = (
            "The catch rate is not standardised, so a change in gear, skill or targeting would "
            "look like a change in the stock."
        )
        return [words] * any("not standardised" in text for text in self.result.inputs.account)

    @functools.cached_property
    def priors(self) -> dict[str, Floats]:
        """Draws from before the data: of the stocks that could give the catches, where known."""
        given = self.writeup.priors if self.writeup else {}
        draws = {name: p.grid(PRIOR_POINTS) for name, p in given.items() if p and not p.fixed}
        if (prior := self.assessor.spec.advice.prior) and self.result.draws:
            surviving = prior(self.result)[1].items()
            draws |= {name: d for name, d in surviving if len(d) >= MIN_SURVIVORS}
        return {name: values for name, values in draws.items() if not is_constant(values)}

    def is_mostly_prior(self, name: str) -> bool:
        if (prior := self.priors.get(name)) is None:
            return False
        if name in self.result.draws:
            return overlap(prior, self.result.draws[name]) > MOSTLY_PRIOR
        found, ends = self.result.quantities[name], np.quantile(prior, [0.025, 0.975])
        return bool(found.high - found.low > AS_WIDE_AS_PRIOR * (ends[1] - ends[0]))
