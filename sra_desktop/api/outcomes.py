"""What `check`, `project`, `compare` and `report` return. See docs/python-api.md."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sra_desktop.advice.bridge import Bridge
from sra_desktop.advice.bridge import sentence as bridge_sentence
from sra_desktop.advice.checks.checklist import Checklist
from sra_desktop.advice.projections.decision_table import DecisionTable
from sra_desktop.advice.scenarios import comparison
from sra_desktop.advice.scenarios.cases import Case
from sra_desktop.advice.scenarios.pool import Pool
from sra_desktop.advice.strategies.evaluation import Strategies
from sra_desktop.core.call import CALL_KEYS
from sra_desktop.core.result import Result
from sra_desktop.models.dispatch import assessor_for
from sra_desktop.models.registry import spec_for

_RUN_KEYS = (
    *("model", "method", "seed", "version", "name", "practice_data", "converged", "summary"),
    *("warnings", "cautions", "notes", "read", "status_class", "status_reasons", *CALL_KEYS),
)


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

    def _after_caveat(self, *sentences: str) -> str:
        return " ".join([f"{self.caveat}.", *sentences] if self.caveat else sentences)

    def _with_run(self, advice: Mapping[str, Any]) -> dict[str, Any]:
        """The advice's JSON, led by the status and the warnings of the run."""
        run = self.result.to_dict() | {
            "warnings": [*self.result.warnings, *self._advice_warnings()],
            "cautions": list(self.cautions),
        }
        return {key: run[key] for key in _RUN_KEYS if key in run} | dict(advice)


@dataclass(frozen=True, eq=False)
class CheckOutcome(Outcome):
    checklist: Checklist = field(repr=False)

    @property
    def verdicts(self) -> dict[str, str]:
        return {check.name: check.verdict for check in self.checklist.checks}

    @property
    def conclusion(self) -> str:
        return self._after_caveat(self.checklist.sentence)

    def to_dict(self) -> dict[str, Any]:
        """What `sra-desktop check --json` prints."""
        checklist = self.checklist
        return self._with_run({"checks": checklist.to_dict(), "not_run": list(checklist.missing)})


@dataclass(frozen=True, eq=False)
class ProjectionOutcome(Outcome):
    decisions: DecisionTable = field(repr=False)
    pooled: DecisionTable | None = field(default=None, repr=False)  # if the parfile has weights

    @property
    def safe_catch_t(self) -> float | None:
        """The largest safe constant catch. None if no catch is safe, and infinite if any is."""
        return self.decisions.safe_catch_t

    @property
    def conclusion(self) -> str:
        pooled = ["With the scenarios pooled:", *self.pooled.sentences] if self.pooled else []
        return self._after_caveat(*self.decisions.sentences, *pooled)

    def _advice_warnings(self) -> Sequence[str]:
        return self.decisions.warnings

    def to_dict(self) -> dict[str, Any]:
        """What `sra-desktop project --json` prints."""
        pooled = {"pooled": self.pooled.to_dict()} if self.pooled else {}
        return self._with_run(self.decisions.to_dict() | pooled)


@dataclass(frozen=True, eq=False)
class EvaluationOutcome(Outcome):
    strategies: Strategies = field(repr=False)

    @property
    def next_tac_t(self) -> dict[str, float]:
        """Next year's TAC from the real data, by procedure."""
        return {each.name: each.next_tac_t for each in self.strategies.strategies}

    @property
    def conclusion(self) -> str:
        return self._after_caveat(*self.strategies.sentences)

    def _advice_warnings(self) -> Sequence[str]:
        return self.strategies.warnings

    def to_dict(self) -> dict[str, Any]:
        """What `sra-desktop evaluate --json` prints."""
        return self._with_run(self.strategies.to_dict())


@dataclass(frozen=True, eq=False)
class ComparisonOutcome(Outcome):
    cases: tuple[Case, ...] = field(repr=False)  # the base case first
    pool: Pool | None = field(default=None, repr=False)  # if the parfile has weights

    @property
    def converged(self) -> bool:
        """Whether the base case and every scenario did."""
        return all(case.result and case.result.converged for case in self.cases)

    @property
    def conclusion(self) -> str:
        pooled = [self.pool.sentence, self.pool.result.summary] if self.pool else []
        sentence = comparison.sentence(self.cases, assessor_for(self.result.model))
        return self._after_caveat(sentence, *pooled)

    def to_dict(self) -> dict[str, Any]:
        """What `sra-desktop compare --json` prints."""
        pooled = {"pooled": self.pool.to_dict()} if self.pool else {}
        return self._with_run({"scenarios": comparison.to_dicts(self.cases)} | pooled)


@dataclass(frozen=True, eq=False)
class BridgeOutcome(Outcome):
    """Its `result` is the new assessment's."""

    bridge: Bridge = field(repr=False)

    @property
    def converged(self) -> bool:
        """Whether every step did."""
        return all(step.result and step.result.converged for step in self.bridge.steps)

    @property
    def conclusion(self) -> str:
        return self._after_caveat(bridge_sentence(self.bridge, assessor_for(self.result.model)))

    def to_dict(self) -> dict[str, Any]:
        """What `sra-desktop bridge --json` prints."""
        return self._with_run(self.bridge.to_dict())


@dataclass(frozen=True, eq=False)
class ReportOutcome(Outcome):
    page: Path  # the HTML, among the report's other files
    omissions: str  # says what text the PDF and the pictures could not show; usually empty

    def to_dict(self) -> dict[str, Any]:
        """What `sra-desktop run --out FOLDER --json` prints."""
        return self.result.to_dict()
