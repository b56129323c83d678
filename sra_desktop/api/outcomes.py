"""What the functions of advice return. See docs/python-api.md."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any

from sra_desktop.advice.bridge import Bridge
from sra_desktop.advice.checks.checklist import Checklist
from sra_desktop.advice.measures.packages import Packages
from sra_desktop.advice.plan import StudyPlan
from sra_desktop.advice.projections.decision_table import DecisionTable
from sra_desktop.advice.scenarios.cases import Case
from sra_desktop.advice.scenarios.pool import Pool
from sra_desktop.advice.strategies.evaluation import Strategies
from sra_desktop.core.call import CALL_KEYS
from sra_desktop.core.result import Result
from sra_desktop.models.registry import spec_for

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
    strategies: Strategies = field(repr=False)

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

    bridge: Bridge = field(repr=False)


@dataclass(frozen=True, eq=False)
class ReportOutcome(Outcome):
    page: Path  # the HTML, among the report's other files
    omissions: str  # says what text the PDF and the pictures could not show; usually empty

    def to_dict(self) -> dict[str, Any]:
        """What `sra-desktop run --out FOLDER --json` prints."""
        return self.result.to_dict()
