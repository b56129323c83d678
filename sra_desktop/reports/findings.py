"""What a report is written from: a result, and the work of getting its advice."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.bridge import Bridge, run_bridge
from sra_desktop.advice.checks.checklist import Checklist, run_checks
from sra_desktop.advice.measures.packages import Packages, try_packages
from sra_desktop.advice.plan import StudyPlan, plan_studies
from sra_desktop.advice.projections.decision_table import DecisionTable, project
from sra_desktop.advice.scenarios.cases import BASE, Case, run_scenarios
from sra_desktop.advice.scenarios.pool import Pool, run_pool
from sra_desktop.advice.strategies.evaluation import Strategies, evaluate
from sra_desktop.assessment.studies import STUDIED
from sra_desktop.core.advice_settings import Advised
from sra_desktop.core.result import Result, Task, as_part
from sra_desktop.models.saved_results import Kept
from sra_desktop.reports.inputs import fit_to_share
from sra_desktop.util.errors import InputError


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
        runs = [case.result for case in self.cases[1:] if case.result]
        result = fit_to_share(self.result, runs)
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
