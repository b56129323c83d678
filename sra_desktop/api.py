"""The functions of `sra_desktop` and what they return. The commands of the same names call them.

Each raises InputError for anything that the user can mend, and where it can, before any run.
"""

import copy
import functools
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, Unpack

import numpy as np
import numpy.typing as npt

from sra_desktop.advice import bridge as bridging
from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.checks.checklist import Checklist, run_checks
from sra_desktop.advice.measures.packages import Packages, try_packages
from sra_desktop.advice.plan import StudyPlan, plan_studies
from sra_desktop.advice.projections import decision_table
from sra_desktop.advice.projections.decision_table import DecisionTable
from sra_desktop.advice.scenarios import comparison
from sra_desktop.advice.scenarios.cases import Case, planned, run_scenarios
from sra_desktop.advice.scenarios.pool import Pool, is_pooled, run_pool
from sra_desktop.advice.strategies import evaluation
from sra_desktop.core.advice_settings import ADVICE_SECTIONS, Advised
from sra_desktop.core.call import CALL_KEYS
from sra_desktop.core.inputs import DATAFILE, Draft, Inputs
from sra_desktop.core.result import Result, Snapshot
from sra_desktop.core.spec import AnyInputs
from sra_desktop.datafile.frame import DATAFRAME, sheet_of_dataframe
from sra_desktop.models import dispatch
from sra_desktop.models.registry import spec_for
from sra_desktop.models.saved_results import Kept
from sra_desktop.models.saved_run import ALTERED, SUFFIX, open_run
from sra_desktop.parfile.reader import read_parfile
from sra_desktop.util.errors import InputError, errors_within
from sra_desktop.util.steps import finish

if TYPE_CHECKING:
    import pandas as pd

_RUN_KEYS = (
    *("model", "method", "seed", "version", "name", "practice_data", "converged", "summary"),
    *("warnings", "cautions", "notes", "read", "status_class", "status_reasons", *CALL_KEYS),
)


@dataclass(frozen=True, eq=False)
class Outcome:
    """Advice, with the run that it rests on."""

    result: Result
    _: KW_ONLY
    sentences: Sequence[str] = field(default=(), repr=False)
    warnings: Sequence[str] = field(default=(), repr=False)  # beyond the run's own
    json: Mapping[str, Any] = field(default_factory=dict, repr=False)  # likewise
    cases: Sequence[Case] = field(default=(), repr=False)  # the runs that it compares

    @property
    def converged(self) -> bool:
        """Whether the run did, and every run that is compared with it."""
        results = (self.result, *(case.result for case in self.cases))
        return all(result and result.converged for result in results)

    @property
    def caveat(self) -> str:
        """Why the run's numbers are not to be relied on; empty if they may be."""
        return spec_for(self.result.model).caveat(self.result)

    @property
    def cautions(self) -> tuple[str, ...]:
        return (*self.result.cautions, *self.warnings)

    @property
    def conclusion(self) -> str:
        """The advice in a few sentences, after any caveat."""
        return " ".join([f"{self.caveat}.", *self.sentences] if self.caveat else self.sentences)

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`: the run's status and warnings, then the advice."""
        run = self.result.to_dict()
        run["warnings"] += self.warnings
        run["cautions"] += self.warnings
        return {key: run[key] for key in _RUN_KEYS if key in run} | copy.deepcopy(dict(self.json))


@dataclass(frozen=True, eq=False)
class CheckOutcome(Outcome):
    checklist: Checklist = field(repr=False)

    @property
    def verdicts(self) -> dict[str, str]:
        return {check.name: check.verdict for check in self.checklist.checks}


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


@dataclass(frozen=True, eq=False)
class EvaluationOutcome(Outcome):
    strategies: evaluation.Strategies = field(repr=False)

    @property
    def next_tac_t(self) -> dict[str, float]:
        """Next year's TAC from the real data, by procedure."""
        return {each.name: each.next_tac_t for each in self.strategies.strategies}


@dataclass(frozen=True, eq=False)
class MeasuresOutcome(Outcome):
    packages: Packages = field(repr=False)

    @property
    def cut_needed(self) -> float | None:
        """The share by which fishing mortality must fall. None if even no fishing is too much."""
        return self.packages.trial.cut_needed


@dataclass(frozen=True, eq=False)
class PlanOutcome(Outcome):
    plan: StudyPlan = field(repr=False)


@dataclass(frozen=True, eq=False)
class ComparisonOutcome(Outcome):
    """Its `cases` are the base case and then the scenarios."""

    pool: Pool | None = field(default=None, repr=False)  # if the parfile has weights


@dataclass(frozen=True, eq=False)
class BridgeOutcome(Outcome):
    """Its `result` is the new assessment's, and its `cases` are the steps."""

    bridge: bridging.Bridge = field(repr=False)


@dataclass(frozen=True, eq=False)
class ReportOutcome(Outcome):
    page: Path  # the HTML, among the report's other files
    omissions: str  # says what text the PDF and the pictures could not show; usually empty

    def to_dict(self) -> dict[str, Any]:
        """What `sra-desktop run --out FOLDER --json` prints."""
        return self.result.to_dict()


PathLike = str | os.PathLike[str]
Source = PathLike | AnyInputs | Result
Data: TypeAlias = "PathLike | pd.DataFrame | pd.Series"
Watch = Callable[[Snapshot], object]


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
    """A source, and the options that change it."""

    source: Source
    data: "Data | None" = None
    settings: Mapping[str, Any] | None = None  # by dotted name
    method: str | None = None
    trials: int | None = None
    seed: int | None = None
    threads: int | None = None
    watch: Watch | None = None

    @classmethod
    def of_assessment(cls, source: Source, threads: int | None, watch: Watch | None) -> "Request":
        """The request for an assessment as it stands. A path may also be of a saved run."""
        if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == SUFFIX:
            path, source = Path(source), open_run(Path(source))
            if ALTERED in source.warnings:
                problem = "it has been changed since it was written, or is now read differently"
                raise InputError(problem, "Use another copy, or its parfile.", str(path))
        return cls(source, threads=threads, watch=watch)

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

    def require(self, offer: str, task: str) -> None:
        """Refuse a model whose `Advice` lacks what a task needs."""
        if not getattr((spec := self.assessor.spec).advice, offer):
            cure = "Use the stock reduction or the integrated model."
            raise InputError(f"{spec.name} cannot {task}", cure, key=("model",))

    def fit(self) -> Result:
        """A run of the inputs; or the source, if that is a Result of the same fit."""
        if isinstance(self.source, Result) and _is_same_fit(self.source, self.inputs):
            return replace(self.source, inputs=self.inputs)
        return finish(self.assessor.fit(self.inputs), self.watch)


class Options(TypedDict, total=False):
    """The options that the functions share. `run` describes them."""

    data: "Data | None"
    settings: Mapping[str, Any] | None
    method: str | None
    trials: int | None
    seed: int | None
    threads: int | None
    watch: Watch | None  # internal: it draws the commands' progress bar


def _said(found: DecisionTable | evaluation.Strategies | Packages | StudyPlan) -> dict[str, Any]:
    return {"sentences": found.sentences, "warnings": found.warnings, "json": found.to_dict()}


def load(
    parfile: PathLike, *, data: "Data | None" = None, settings: Mapping[str, Any] | None = None
) -> AnyInputs:
    """Read and check a parfile and its datafiles.

    `data` takes the datafile's place: another file, or a pandas DataFrame. `settings` replace the
    parfile's, by dotted name: `{"priors.msy_t": [100, 900]}`.
    """
    return Request(parfile, data, settings).inputs


def run(source: Source, **options: Unpack[Options]) -> Result:
    """Run a parfile, what `load` gave, or a Result's inputs. Check `converged` before using it.

    `data` and `settings` are as for `load`. `method`, `trials` and `seed` replace those in the
    parfile. The number of threads, by default one for each core, never changes the numbers.
    """
    request = Request(source, **options)
    return finish(request.assessor.fit(request.inputs), request.watch)


def check(source: Source, **options: Unpack[Options]) -> CheckOutcome:
    """Check whether a result can be trusted: convergence, fit, retrospective pattern and more.

    The options are those of `run`. A Result is run again only if they change its fit.
    """
    request = Request(source, **options)
    result = request.fit()
    checklist = finish(run_checks(result, request.assessor), request.watch)
    json = {"checks": checklist.to_dict(), "not_run": list(checklist.missing)}
    return CheckOutcome(result, checklist, sentences=[checklist.sentence], json=json)


def project(
    source: Source,
    *,
    tac: npt.ArrayLike | None = None,
    years: int | None = None,
    **options: Unpack[Options],
) -> ProjectionOutcome:
    """Project a stock `years` ahead, under the constant catches `tac` (tonnes) and other policies.

    The other options are those of `run`. A Result is run again only if they change its fit.
    """
    request = Request(source, **options)
    draft = request.source_draft()
    with errors_within(draft.label):
        if not (spec := spec_for(draft.get(("model",)))).advice.projector:
            cure = "Use `run`, which gives any projections of its own."
            raise InputError(f"{spec.name} has no projections by TAC", cure, key=("model",))
    tac_t = None if tac is None else np.array(tac, object, ndmin=1).tolist()
    request = request.with_settings({"projection.tac_t": tac_t, "projection.years": years})
    result = request.fit()
    cases = pool = None
    if result.converged and is_pooled(Advised.of(request.inputs.settings).compare):
        cases = finish(run_scenarios(result, request.assessor), request.watch)
        pool = finish(run_pool(cases, request.assessor), request.watch)
    table = finish(decision_table.project(result, request.assessor, cases), request.watch)
    pooled = pool.decisions if pool else None
    said = _said(table)
    said["json"] = {"recommended_catch_t": table.recommended_catch_t} | said["json"]
    said["json"] |= {"pooled": pooled.to_dict()} if pooled else {}
    return ProjectionOutcome(result, table, pooled, **said)


def compare(source: Source, **options: Unpack[Options]) -> ComparisonOutcome:
    """Run the parfile's scenarios, and set them beside its base case.

    The options are those of `run`. A Result is run again only if they change its fit.
    """
    request = Request(source, **options)
    if not planned(request.inputs, request.assessor):
        cure = "Add [[compare.scenarios]] or [[compare.grid]] to it."
        raise InputError("it names no scenarios", cure, request.inputs.draft.label)
    result = request.fit()
    cases = finish(run_scenarios(result, request.assessor), request.watch)
    pool = finish(run_pool(cases, request.assessor), request.watch) if result.converged else None
    sentences = [comparison.sentence(cases, request.assessor)]
    json: dict[str, Any] = {"scenarios": list(map(comparison.to_dict, cases))}
    if pool:
        sentences.append(pool.sentence)
        json["pooled"] = pool.to_dict()
    return ComparisonOutcome(result, pool, sentences=sentences, json=json, cases=cases)


def evaluate(
    source: Source, *, tune: bool = False, **options: Unpack[Options]
) -> EvaluationOutcome:
    """Test harvest strategies in closed loop. `tune` tunes each one to the risk.

    The other options are those of `run`. A Result is run again only if they change its fit.
    """
    request = Request(source, **options)
    request.require("operating", "test harvest strategies")
    result = request.fit()
    found = finish(evaluation.evaluate(result, request.assessor, tune), request.watch)
    return EvaluationOutcome(result, found, **_said(found))


def measures(source: Source, **options: Unpack[Options]) -> MeasuresOutcome:
    """Find the cut in fishing mortality that is needed, and try the parfile's packages against it.

    The options are those of `run`. A Result is run again only if they change its fit.
    """
    request = Request(source, **options)
    request.require("has_classes", "try measures")
    found = finish(try_packages(result := request.fit(), request.assessor), request.watch)
    return MeasuresOutcome(result, found, **_said(found))


def plan(source: Source, **options: Unpack[Options]) -> PlanOutcome:
    """Say what tagging, a survey, ages or waiting would each do for the call.

    The options are those of `run`. A Result is run again only if they change its fit.
    """
    request = Request(source, **options)
    request.require("operating", "plan studies")
    found = finish(plan_studies(result := request.fit(), request.assessor), request.watch)
    return PlanOutcome(result, found, **_said(found))


def bridge(
    old: Source, new: Source, *, threads: int | None = None, watch: Watch | None = None
) -> BridgeOutcome:
    """Go from one assessment to the next a change at a time. Either may be a saved run's path."""
    before, after = (Request.of_assessment(each, threads, watch) for each in (old, new))
    bridging.refuse_unlike(before.inputs.settings.model, after.inputs.settings.model)
    earlier = before.fit()
    result = after.fit()
    found = finish(bridging.run_bridge(earlier, result, after.assessor), watch)
    sentence = bridging.sentence(found, after.assessor)
    json = found.to_dict()
    return BridgeOutcome(result, found, sentences=[sentence], json=json, cases=found.steps)


def report(
    source: Source, out: PathLike, *, since: Source | None = None, **options: Unpack[Options]
) -> ReportOutcome:
    """Write the report, its figures and tables, and the saved run, in the folder `out`.

    `since` is an earlier assessment to bridge from, as for `bridge`.
    The other options are those of `run`. A Result is run again only if they change its fit.
    """
    from sra_desktop.plots.export import omissions
    from sra_desktop.reports import folder

    request = Request(source, **options)
    before = None if since is None else Request.of_assessment(since, request.threads, request.watch)
    planned(request.inputs, request.assessor)
    if before:
        bridging.refuse_unlike(before.inputs.settings.model, request.inputs.settings.model)
    folder.prepare_folder(Path(out), request.inputs)
    earlier = before.fit() if before else None
    result = request.fit()
    work = folder.make_report(result, request.assessor, Kept(earlier=earlier))
    files = finish(work, request.watch)
    folder.write_folder(files, Path(out), folder.input_paths(request.inputs.draft), earlier)
    unset = omissions(files[folder.PAGE].decode("utf-8"))
    return ReportOutcome(result, Path(out, folder.PAGE), unset)
