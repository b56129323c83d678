"""One stock of a batch. It carries its inputs and brings back its files, so it runs anywhere."""

import hashlib
import json
import threading
from dataclasses import dataclass, field
from typing import Any

from sra_desktop.advice.checks.prior_posterior import data_added
from sra_desktop.core.call import CALL_KEYS, OVERFISHED
from sra_desktop.core.progress import Snapshot
from sra_desktop.core.result import STATUS_KEYS, Result
from sra_desktop.models.dispatch import assessor_for, check, start
from sra_desktop.models.registry import spec_for
from sra_desktop.models.saved_run import SUFFIX, draft_from_json, run_bytes
from sra_desktop.util.errors import InputError
from sra_desktop.util.steps import finish
from sra_desktop.util.version import __version__

STOPPING = threading.Event()  # ends the jobs of this process
_ROW_KEYS = (
    *("name", "model", "method", "seed", "version", "practice_data", "converged", "summary"),
    *("warnings", *STATUS_KEYS, "quantities", "cautions", "notes", *CALL_KEYS),
)


@dataclass(frozen=True)
class Job:
    inputs: dict[str, Any]  # as a saved run keeps them
    report: bool
    version: str = __version__

    @property
    def digest(self) -> str:
        """A hash of the job. Jobs with the same one give the same answer."""
        return hashlib.sha256(json.dumps(vars(self)).encode("ascii")).hexdigest()


@dataclass(frozen=True)
class JobOutput:
    row: dict[str, Any]  # JSON; it has a "problem" if there is no result
    files: dict[str, bytes] = field(default_factory=dict)


def _unless_stopping(_snapshot: Snapshot) -> None:
    if STOPPING.is_set():
        raise InputError("the batch was stopped", "Give the same command to go on.")


def _status(result: Result) -> dict[str, Any]:
    spec = spec_for(result.model)
    status: dict[str, Any] = {"caveat": spec.caveat(result)}
    if reference := spec.advice.reference_points(result.inputs):
        status |= {
            "year": reference.year,
            "basis": reference.basis,
            "zone": reference.best_zone(result),
        }
        status["rule"] = f"{reference.rule_name}, on {reference.measure}"
        status["low"] = reference.say(OVERFISHED)
        status["levels"] = {"limit": reference.rule.limit, "target": reference.rule.target}
        added = data_added(result, assessor_for(result.model, 1)) if result.converged else None
        status["rests_on_priors"] = bool(added and added.verdict == "caution")
    return status


def row_of(result: Result) -> dict[str, Any]:
    values = result.to_dict()
    return {key: values[key] for key in _ROW_KEYS if key in values} | _status(result)


def assess(job: Job) -> JobOutput:
    try:
        if job.version != __version__:
            problem = f"a worker has SRA Desktop {__version__}, not {job.version}"
            raise InputError(problem, "Install the same version on every machine.")
        result = finish(start(check(draft_from_json(job.inputs)), 1), _unless_stopping)
        values = result.to_dict()
        files = {f"run{SUFFIX}": run_bytes(result), "result.json": json.dumps(values).encode()}
        if job.report:
            from sra_desktop.reports.folder import make_report

            files = finish(make_report(result, assessor_for(result.model, 1)), _unless_stopping)
    except InputError as error:
        return JobOutput({"problem": str(error)})
    return JobOutput(row_of(result), files)
