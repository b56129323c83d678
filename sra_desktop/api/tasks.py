"""The work behind each function and command, as generators of snapshots.

Whatever can be refused is refused before the model is run.
"""

from collections.abc import Sequence
from pathlib import Path

from sra_desktop.advice import bridge as bridging
from sra_desktop.advice.checks.checklist import run_checks
from sra_desktop.advice.projections import decision_table
from sra_desktop.advice.projections.projections import refuse_unprojectable
from sra_desktop.advice.scenarios.cases import planned, run_scenarios
from sra_desktop.advice.scenarios.pool import is_pooled, pool, pool_of
from sra_desktop.advice.strategies import evaluation
from sra_desktop.api.outcomes import (
    BridgeOutcome,
    CheckOutcome,
    ComparisonOutcome,
    EvaluationOutcome,
    ProjectionOutcome,
    ReportOutcome,
)
from sra_desktop.api.request import Request
from sra_desktop.core.advice_settings import Advised
from sra_desktop.core.progress import Run, Task
from sra_desktop.models.registry import spec_for
from sra_desktop.models.saved_results import Kept
from sra_desktop.plots.glyphs import omissions
from sra_desktop.util.errors import InputError


def run(request: Request) -> Run:
    inputs, assessor = request.load()
    return (yield from assessor.fit(inputs))


def check(request: Request) -> Task[CheckOutcome]:
    inputs, assessor = request.load()
    result = yield from request.fit(inputs, assessor)
    return CheckOutcome(result, (yield from run_checks(result, assessor)))


def project(
    request: Request, tac_t: Sequence[float] | None, years: int | None
) -> Task[ProjectionOutcome]:
    draft = request.source_draft()
    try:
        refuse_unprojectable(spec_for(draft.get(("model",))))
    except InputError as error:
        raise error.within(draft.label) from None
    request = request.with_settings({"projection.tac_t": tac_t, "projection.years": years})
    inputs, assessor = request.load()
    result = yield from request.fit(inputs, assessor)
    cases = pooled = None
    if result.converged and is_pooled(Advised.of(inputs.settings).compare):
        cases = yield from run_scenarios(result, assessor)
        pooled = yield from pool(cases, assessor)
    decisions = yield from decision_table.project(result, assessor, cases)
    return ProjectionOutcome(result, decisions, pooled.decisions if pooled else None)


def evaluate(request: Request, tune: bool = False) -> Task[EvaluationOutcome]:
    inputs, assessor = request.load()
    evaluation.refuse_unevaluable(assessor.spec)
    result = yield from request.fit(inputs, assessor)
    pooled = yield from pool_of(result, assessor)
    return EvaluationOutcome(
        result, (yield from evaluation.evaluate(result, assessor, pooled, tune))
    )


def compare(request: Request) -> Task[ComparisonOutcome]:
    inputs, assessor = request.load()
    if not planned(inputs, assessor):
        cure = "Add [[compare.scenarios]] or [[compare.grid]] to it."
        raise InputError("it names no scenarios", cure, inputs.draft.label)
    result = yield from request.fit(inputs, assessor)
    cases = yield from run_scenarios(result, assessor)
    return ComparisonOutcome(
        result, cases, (yield from pool(cases, assessor)) if result.converged else None
    )


def bridge(old: Request, new: Request) -> Task[BridgeOutcome]:
    (old_inputs, assessor), (new_inputs, _) = old.load(), new.load()
    bridging.refuse_unlike(old_inputs.settings.model, new_inputs.settings.model)
    before = yield from old.fit(old_inputs, assessor)
    after = yield from new.fit(new_inputs, assessor)
    return BridgeOutcome(after, (yield from bridging.bridge(before, after, assessor)))


def report(request: Request, out: Path, since: Request | None = None) -> Task[ReportOutcome]:
    from sra_desktop.reports.folder import PAGE, make_report, prepare_folder, write_folder

    inputs, assessor = request.load()
    planned(inputs, assessor)
    if since:
        old_inputs = since.load()[0]
        bridging.refuse_unlike(old_inputs.settings.model, inputs.settings.model)
    prepare_folder(out, inputs.draft)
    earlier = (yield from since.fit(old_inputs, assessor)) if since else None
    result = yield from request.fit(inputs, assessor)
    files = yield from make_report(result, assessor, Kept(earlier=earlier))
    write_folder(files, out, inputs.draft)
    return ReportOutcome(result, out / PAGE, omissions(files[PAGE].decode("utf-8")))
