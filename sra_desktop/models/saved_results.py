"""All that was worked out for a parfile, in a file beside it. See docs/file-formats.md."""

import io
import json
import os
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sra_desktop.advice.checks.checklist import Checklist
from sra_desktop.advice.checks.verdict import TITLES, Check
from sra_desktop.advice.scenarios.cases import Case
from sra_desktop.core.result import Result
from sra_desktop.models.saved_run import DAMAGE, LIMIT_MB, run_bytes, run_of
from sra_desktop.plots.stored import from_json, to_json
from sra_desktop.util.errors import InputError
from sra_desktop.util.files import MEGABYTE, read_bytes, write_files

SUFFIX, CONTENTS = ".sraresults", "contents.json"
RESULTS_FORMAT = 1


@dataclass(frozen=True)
class Kept:
    """A result with the work that rests on it, and other runs that are set beside it."""

    result: Result | None = None
    checklist: Checklist | None = None
    scenarios: tuple[Case, ...] = ()  # without the base case
    pinned: tuple[Case, ...] = ()
    earlier: Result | None = None  # the assessment that this one updates


def results_path(parfile: Path) -> Path:
    return parfile.with_suffix(SUFFIX)


def results_bytes(kept: Kept) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:

        def run(result: Result | None) -> str | None:
            if result is None:
                return None
            archive.writestr(name := f"{len(archive.namelist()) + 1}.srarun", run_bytes(result))
            return name

        def case(one: Case) -> dict[str, Any]:
            return vars(one) | {"result": run(one.result), "levels": dict(one.levels)}

        checks = kept.checklist.checks if kept.checklist else ()
        contents = {
            "format": RESULTS_FORMAT,
            "result": run(kept.result),
            "checklist": kept.checklist
            and vars(kept.checklist)
            | {"checks": [{k: to_json(v) for k, v in vars(c).items()} for c in checks]},
            "scenarios": list(map(case, kept.scenarios)),
            "pinned": list(map(case, kept.pinned)),
            "earlier": run(kept.earlier),
        }
        archive.writestr(CONTENTS, json.dumps(contents), zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _checklist(stored: dict[str, Any]) -> Checklist:
    checks = tuple(Check(**{k: from_json(v) for k, v in c.items()}) for c in stored["checks"])
    if not {*stored["missing"], *(check.name for check in checks)} <= TITLES.keys():
        raise ValueError("an unknown check")
    return Checklist(checks, tuple(stored["missing"]), stored["why_missing"])


def _kept(contents: dict[str, Any], read: Callable[[str], bytes]) -> Kept:
    def run(name: str | None) -> Result | None:
        return None if name is None else run_of(read(name))

    def cases(stored: list[dict[str, Any]]) -> tuple[Case, ...]:
        return tuple(replace(Case(**each), result=run(each["result"])) for each in stored)

    return Kept(
        run(contents["result"]),
        contents["checklist"] and _checklist(contents["checklist"]),
        cases(contents["scenarios"]),
        cases(contents["pinned"]),
        run(contents["earlier"]),
    )


def _opened(path: Path, whole: bool) -> Kept:
    data = read_bytes(path, LIMIT_MB)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > 2 * LIMIT_MB * MEGABYTE:
                raise ValueError("too large")
            contents = json.loads(archive.read(CONTENTS))
            if contents["format"] > RESULTS_FORMAT:
                problem = f"its format, {contents['format']}, is newer than this program"
                raise InputError(problem, "Update SRA Desktop.")
            return _kept(contents, archive.read) if whole else Kept()
    except InputError as error:
        raise InputError(error.problem, error.cure, str(path)) from None
    except DAMAGE:
        cure = "Use another copy of it, or delete it and run the parfile again."
        raise InputError("these are not saved results, or are damaged", cure, str(path)) from None


def open_results(parfile: Path, model: object = None) -> Kept:
    """What was saved with a parfile; nothing if there is no such file. It must be of `model`."""
    path = results_path(parfile)
    kept = _opened(path, whole=True) if os.path.lexists(path) else Kept()
    results = kept.result, kept.earlier, *(case.result for case in kept.pinned)
    if model and any(result.model != model for result in results if result):
        raise InputError("these results are of another model", "Run the parfile again.", str(path))
    return kept


def save_results(kept: Kept, parfile: Path) -> None:
    """Write them beside the parfile, over nothing but saved results that this program can read."""
    path = results_path(parfile)
    if exists := os.path.lexists(path):
        _opened(path, whole=False)
    if exists or kept != Kept():
        write_files({path: results_bytes(kept)})
