"""One stock of a batch. It carries its inputs and brings back its files, so it runs anywhere."""

import hashlib
import json
import threading
from dataclasses import dataclass, field
from typing import Any

from sra_desktop.core.call import CALL_KEYS
from sra_desktop.core.result import Result, Snapshot, finish
from sra_desktop.models.dispatch import assessor_for, check, start
from sra_desktop.models.registry import spec_for
from sra_desktop.models.saved_run import SUFFIX, draft_from_json, run_bytes
from sra_desktop.util.errors import InputError
from sra_desktop.util.version import __version__

STOPPING = threading.Event()  # ends the tasks of this process
_KEPT = (
    *("name", "model", "method", "seed", "version", "practice_data", "converged", "summary"),
    *("warnings", "p_overfished", "p_overfishing", "quantities", "cautions", "notes", *CALL_KEYS),
)


@dataclass(frozen=True)
class Job:
    inputs: dict[str, Any]  # as a saved run keeps them
    report: bool
    version: str = __version__

    @property
    def digest(self) -> str:
        """Tasks with the same digest give the same answer."""
        return hashlib.sha256(json.dumps(vars(self)).encode("ascii")).hexdigest()


@dataclass(frozen=True)
class Done:
    row: dict[str, Any]  # JSON; it has a "problem" if there is no result
    files: dict[str, bytes] = field(default_factory=dict)


def _unless_stopping(_snapshot: Snapshot) -> None:
    if STOPPING.is_set():
        raise InputError("the batch was stopped", "Give the same command to go on.")


def _status(result: Result) -> dict[str, Any]:
    spec = spec_for(result.model)
    found: dict[str, Any] = {"caveat": spec.caveat(result)}
    if reference := spec.advice.reference_points(result.inputs):
        found |= {
            "year": reference.year,
            "basis": reference.basis,
            "zone": reference.best_zone(result),
        }
        found["rule"] = f"{reference.rule_name}, on {reference.measure}"
    return found


def assess(task: Job) -> Done:
    try:
        if task.version != __version__:
            problem = f"a worker has SRA Desktop {__version__}, not {task.version}"
            raise InputError(problem, "Install the same version on every machine.")
        result = finish(start(check(draft_from_json(task.inputs)), 1), _unless_stopping)
        printed = result.to_dict()
        files = {f"run{SUFFIX}": run_bytes(result), "result.json": json.dumps(printed).encode()}
        if task.report:
            from sra_desktop.reports.folder import make_report

            files = finish(make_report(result, assessor_for(result.model, 1)), _unless_stopping)
    except InputError as error:
        return Done({"problem": str(error)})
    return Done({key: printed[key] for key in _KEPT if key in printed} | _status(result), files)
