"""The work behind each function and command: a request, its snapshots, and its outcome.

Whatever can be refused is refused before the model is run.
"""

import functools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from sra_desktop.advice import bridge as bridging
from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.bridge import Bridge
from sra_desktop.advice.bridge import sentence as bridge_sentence
from sra_desktop.advice.checks.checklist import Checklist, run_checks
from sra_desktop.advice.projections import decision_table
from sra_desktop.advice.projections.decision_table import DecisionTable
from sra_desktop.advice.projections.projections import refuse_unprojectable
from sra_desktop.advice.scenarios import comparison
from sra_desktop.advice.scenarios.cases import Case, planned, run_scenarios
from sra_desktop.advice.scenarios.pool import Pool, is_pooled, run_pool
from sra_desktop.advice.strategies import evaluation
from sra_desktop.advice.strategies.evaluation import Strategies
from sra_desktop.core.advice_settings import ADVICE_SECTIONS, Advised
from sra_desktop.core.call import CALL_KEYS
from sra_desktop.core.inputs import DATAFILE, Draft, Inputs
from sra_desktop.core.result import Result, Run, Task
from sra_desktop.core.spec import AnyInputs
from sra_desktop.datafile.frame import DATAFRAME, sheet_of_dataframe
from sra_desktop.models import dispatch
from sra_desktop.models.dispatch import assessor_for
from sra_desktop.models.registry import spec_for
from sra_desktop.models.saved_results import Kept
from sra_desktop.models.saved_run import ALTERED, SUFFIX, open_run
from sra_desktop.parfile.reader import read_parfile
from sra_desktop.plots.export import omissions
from sra_desktop.util.errors import InputError, errors_within

_RUN_KEYS = (
    *("model", "method", "seed", "version", "name", "practice_data", "converged", "summary"),
    *("warnings", "cautions", "notes", "read", "status_class", "status_reasons", *CALL_KEYS),
)

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]
Source = PathLike | AnyInputs | Result
Data: TypeAlias = "PathLike | pd.DataFrame | pd.Series"


def _with_data(draft: Draft, data: Data) -> Draft:
    if isinstance(data, str | os.PathLike):
        return dispatch.changed(draft, {"datafile": Path(data).absolute()})
    sheet = sheet_of_dataframe(data, dispatch.datafile_reading(draft).decimal_mark)
    return draft.with_value(DATAFILE, DATAFRAME).with_table(DATAFILE, sheet)


def _fitted_part(draft: Draft) -> Draft:
    """The draft without the sections that bear only on advice."""
    for section in ADVICE_SECTIONS:
        draft = draft.with_value((section,), None)
    return draft


def _is_same_fit(result: Result, inputs: AnyInputs) -> bool:
    return _fitted_part(result.inputs.draft) == _fitted_part(inputs.draft)


def _as_assumed_then(result: Result, assumed: Draft) -> Draft:
    """What a result assumed, which a later release may not, with the advice that is now asked."""
    advice = {name: part for name, part in assumed.values.items() if name in ADVICE_SECTIONS}
    return replace(assumed, values=_fitted_part(result.inputs.completed).values | advice)


@dataclass(frozen=True, eq=False)
class Request:
    source: Source
    data: "Data | None" = None
    settings: Mapping[str, Any] | None = None  # by dotted name
    method: str | None = None
    trials: int | None = None
    seed: int | None = None
    threads: int | None = None

    @classmethod
    def of_assessment(cls, source: Source, threads: int | None) -> "Request":
        """The request for an assessment as it stands. A path may also be of a saved run."""
        if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == SUFFIX:
            path, source = Path(source), open_run(Path(source))
            if ALTERED in source.warnings:
                problem = "it has been changed since it was written, or is now read differently"
                raise InputError(problem, "Use another copy, or its parfile.", str(path))
        return cls(source, threads=threads)

    def with_settings(self, settings: Mapping[str, Any]) -> "Request":
        """The request with these settings too, apart from any that are None."""
        given = {name: value for name, value in settings.items() if value is not None}
        return replace(self, settings={**(self.settings or {}), **given})

    def source_draft(self) -> Draft:
        """The source's settings and tables, before any option replaces them."""
        source = self.source.inputs if isinstance(self.source, Result) else self.source
        if isinstance(source, Inputs):
            return source.draft
        if not isinstance(source, str | os.PathLike):
            cure = "Give a parfile's path, what load gave, or a Result. A table goes in data=."
            raise InputError(f"a {type(source).__name__} cannot be assessed", cure, place="source")
        return read_parfile(Path(source))

    @functools.cached_property
    def inputs(self) -> AnyInputs:
        """The checked inputs, with the options applied."""
        dispatch.check_threads(self.threads)
        run = {"run.method": self.method, "run.trials": self.trials, "run.seed": self.seed}
        draft = dispatch.changed(self.source_draft(), self.with_settings(run).settings or {})
        inputs = dispatch.check(draft if self.data is None else _with_data(draft, self.data))
        if isinstance(self.source, Result) and _is_same_fit(self.source, inputs) and inputs.assumed:
            return dispatch.check(inputs.draft, _as_assumed_then(self.source, inputs.assumed))
        return inputs

    @property
    def assessor(self) -> Assessor:
        return dispatch.assessor_for(self.inputs.settings.model, self.threads)

    def fit(self) -> Run:
        """A run of the inputs; or the source, if that is a Result of the same fit."""
        if isinstance(self.source, Result) and _is_same_fit(self.source, self.inputs):
            return replace(self.source, inputs=self.inputs)
        return (yield from self.assessor.fit(self.inputs))


@dataclass(frozen=True, eq=False)
class Outcome:
    """Advice, with the run that it rests on."""

    result: Result

    @property
    def converged(self) -> bool:
        return self.result.converged

    @property
    def caveat(self) -> str:
        """Why the run's numbers are not to be relied on; empty if they may be."""
        return spec_for(self.result.model).caveat(self.result)

    @property
    def cautions(self) -> tuple[str, ...]:
        return (*self.result.cautions, *self._advice_warnings())

    def _advice_warnings(self) -> Sequence[str]:
        return ()

    def _sentences(self) -> Sequence[str]:
        return ()

    def _advice_json(self) -> dict[str, Any]:
        raise NotImplementedError

    @property
    def conclusion(self) -> str:
        """The advice in a few sentences, after any caveat."""
        return " ".join(
            [f"{self.caveat}.", *self._sentences()] if self.caveat else self._sentences()
        )

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`: the run's status and warnings, then the advice."""
        run = self.result.to_dict() | {
            "warnings": [*self.result.warnings, *self._advice_warnings()],
            "cautions": list(self.cautions),
        }
        return {key: run[key] for key in _RUN_KEYS if key in run} | self._advice_json()


@dataclass(frozen=True, eq=False)
class CheckOutcome(Outcome):
    checklist: Checklist = field(repr=False)

    @property
    def verdicts(self) -> dict[str, str]:
        return {check.name: check.verdict for check in self.checklist.checks}

    def _sentences(self) -> Sequence[str]:
        return [self.checklist.sentence]

    def _advice_json(self) -> dict[str, Any]:
        checklist = self.checklist
        return {"checks": checklist.to_dict(), "not_run": list(checklist.missing)}


@dataclass(frozen=True, eq=False)
class ProjectionOutcome(Outcome):
    decisions: DecisionTable = field(repr=False)
    pooled: DecisionTable | None = field(default=None, repr=False)  # if the parfile has weights

    @property
    def recommended_catch_t(self) -> float | None:
        """The one catch to advise. None from a best fit, or a run that has not converged."""
        return self.decisions.recommended_catch_t

    @property
    def safe_catch_t(self) -> float | None:
        """The largest safe constant catch. None if no catch is safe, and infinite if any is."""
        return self.decisions.safe_catch_t

    def _sentences(self) -> Sequence[str]:
        return self.decisions.sentences

    def _advice_warnings(self) -> Sequence[str]:
        return self.decisions.warnings

    def _advice_json(self) -> dict[str, Any]:
        pooled = {"pooled": self.pooled.to_dict()} if self.pooled else {}
        advice = {"recommended_catch_t": self.recommended_catch_t} | self.decisions.to_dict()
        return advice | pooled


@dataclass(frozen=True, eq=False)
class EvaluationOutcome(Outcome):
    strategies: Strategies = field(repr=False)

    @property
    def next_tac_t(self) -> dict[str, float]:
        """Next year's TAC from the real data, by procedure."""
        return {each.name: each.next_tac_t for each in self.strategies.strategies}

    def _sentences(self) -> Sequence[str]:
        return self.strategies.sentences

    def _advice_warnings(self) -> Sequence[str]:
        return self.strategies.warnings

    def _advice_json(self) -> dict[str, Any]:
        return self.strategies.to_dict()


@dataclass(frozen=True, eq=False)
class ComparisonOutcome(Outcome):
    cases: tuple[Case, ...] = field(repr=False)  # the base case first
    pool: Pool | None = field(default=None, repr=False)  # if the parfile has weights

    @property
    def converged(self) -> bool:
        """Whether the base case and every scenario did."""
        return all(case.result and case.result.converged for case in self.cases)

    def _sentences(self) -> Sequence[str]:
        pooled = [self.pool.sentence] if self.pool else []
        sentence = comparison.sentence(self.cases, assessor_for(self.result.model))
        return [sentence, *pooled]

    def _advice_json(self) -> dict[str, Any]:
        pooled = {"pooled": self.pool.to_dict()} if self.pool else {}
        return {"scenarios": list(map(comparison.to_dict, self.cases))} | pooled


@dataclass(frozen=True, eq=False)
class BridgeOutcome(Outcome):
    """Its `result` is the new assessment's."""

    bridge: Bridge = field(repr=False)

    @property
    def converged(self) -> bool:
        """Whether every step did."""
        return all(step.result and step.result.converged for step in self.bridge.steps)

    def _sentences(self) -> Sequence[str]:
        return [bridge_sentence(self.bridge, assessor_for(self.result.model))]

    def _advice_json(self) -> dict[str, Any]:
        return self.bridge.to_dict()


@dataclass(frozen=True, eq=False)
class ReportOutcome(Outcome):
    page: Path  # the HTML, among the report's other files
    omissions: str  # says what text the PDF and the pictures could not show; usually empty

    def to_dict(self) -> dict[str, Any]:
        """What `sra-desktop run --out FOLDER --json` prints."""
        return self.result.to_dict()


def run(request: Request) -> Run:
    return (yield from request.assessor.fit(request.inputs))


def check(request: Request) -> Task[CheckOutcome]:
    result = yield from request.fit()
    return CheckOutcome(result, (yield from run_checks(result, request.assessor)))


def project(
    request: Request, tac_t: Sequence[float] | None, years: int | None
) -> Task[ProjectionOutcome]:
    draft = request.source_draft()
    with errors_within(draft.label):
        refuse_unprojectable(spec_for(draft.get(("model",))))
    request = request.with_settings({"projection.tac_t": tac_t, "projection.years": years})
    result = yield from request.fit()
    cases = pooled = None
    if result.converged and is_pooled(Advised.of(request.inputs.settings).compare):
        cases = yield from run_scenarios(result, request.assessor)
        pooled = yield from run_pool(cases, request.assessor)
    decisions = yield from decision_table.project(result, request.assessor, cases)
    return ProjectionOutcome(result, decisions, pooled.decisions if pooled else None)


def evaluate(request: Request, tune: bool = False) -> Task[EvaluationOutcome]:
    evaluation.refuse_unevaluable(request.assessor.spec)
    result = yield from request.fit()
    return EvaluationOutcome(
        result, (yield from evaluation.evaluate(result, request.assessor, tune))
    )


def compare(request: Request) -> Task[ComparisonOutcome]:
    if not planned(request.inputs, request.assessor):
        cure = "Add [[compare.scenarios]] or [[compare.grid]] to it."
        raise InputError("it names no scenarios", cure, request.inputs.draft.label)
    result = yield from request.fit()
    cases = yield from run_scenarios(result, request.assessor)
    pooled = (yield from run_pool(cases, request.assessor)) if result.converged else None
    return ComparisonOutcome(result, cases, pooled)


def bridge(old: Request, new: Request) -> Task[BridgeOutcome]:
    bridging.refuse_unlike(old.inputs.settings.model, new.inputs.settings.model)
    before = yield from old.fit()
    after = yield from new.fit()
    return BridgeOutcome(after, (yield from bridging.run_bridge(before, after, new.assessor)))


def report(request: Request, out: Path, since: Request | None = None) -> Task[ReportOutcome]:
    from sra_desktop.reports.folder import (
        PAGE,
        input_paths,
        make_report,
        prepare_folder,
        write_folder,
    )

    planned(request.inputs, request.assessor)
    if since:
        bridging.refuse_unlike(since.inputs.settings.model, request.inputs.settings.model)
    prepare_folder(out, request.inputs)
    earlier = (yield from since.fit()) if since else None
    result = yield from request.fit()
    files = yield from make_report(result, request.assessor, Kept(earlier=earlier))
    write_folder(files, out, input_paths(request.inputs.draft), earlier)
    return ReportOutcome(result, out / PAGE, omissions(files[PAGE].decode("utf-8")))
