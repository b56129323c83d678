"""A run in one file, with its inputs. docs/file-formats.md gives the layout. Nothing is pickled."""

import collections
import hashlib
import io
import json
import zipfile
import zlib
from dataclasses import asdict, fields, replace
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from sra_desktop.core.call import Doubt
from sra_desktop.core.inputs import Draft, Sheet
from sra_desktop.core.result import Quantity, Result, Series
from sra_desktop.core.spec import AnyInputs
from sra_desktop.models import dispatch, registry
from sra_desktop.parfile import migrate, reader
from sra_desktop.parfile.reader import parse
from sra_desktop.util.errors import InputError, Question
from sra_desktop.util.files import MEGABYTE, read_bytes, write_files

SUFFIX = ".srarun"
LIMIT_MB = 1000
_STORED_APART = ("inputs", "quantities", "series", "draws", "arrays", "tables")
DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, LookupError),
    *(ValueError, TypeError, AttributeError, MemoryError, OverflowError),
)
ALTERED = (
    "Out of date: the saved run has been changed since it was written, or its tables are now read "
    "differently. Run it again."
)
UNASKED = "This run was made without asking: check how its table is read, on the Data page."


class RefusedRunError(InputError):
    """A saved run whose inputs do not pass the checks. They can still be opened and mended."""

    draft: Draft

    @property
    def explanation(self) -> str:
        why = "its inputs do not pass the checks"
        return f"The saved run opens without its result, since {why}. {self.reason}"


def draft_to_json(draft: Draft) -> dict[str, Any]:
    tables = [
        {"key": key, "name": Path(sheet.name).name, "header": sheet.header, "rows": sheet.rows}
        | {"around": sheet.around}
        for key, sheet in draft.tables.items()
    ]
    return {"parfile": reader.parfile_text(draft), "tables": tables}


def draft_from_json(stored: dict[str, Any], path: Path | None = None) -> Draft:
    tables = {}
    for table in stored["tables"]:
        empty = Sheet((), (), table["name"], around=table.get("around", ""))
        tables[tuple(table["key"])] = empty.edited(table["header"], table["rows"])
    return migrate.migrated(Draft(parse(stored["parfile"]), tables, path, stored["parfile"]))


def _checksum(stored: dict[str, Any]) -> str:
    text = json.dumps([stored["inputs"], stored["result"]], default=dict)
    return hashlib.sha256(text.encode("ascii")).hexdigest()


def run_bytes(result: Result) -> bytes:
    plain = {f.name: getattr(result, f.name) for f in fields(result) if f.name not in _STORED_APART}
    plain["quantities"] = {name: asdict(value) for name, value in result.quantities.items()}
    plain["diagnostics"] = {name: repr(float(value)) for name, value in result.diagnostics.items()}
    for quantity in plain["quantities"].values():
        quantity["rhat"] = quantity["rhat"] and repr(quantity["rhat"])  # it may be infinite
    plain["doubts"] = result.doubts and [asdict(doubt) for doubt in result.doubts]
    plain["tables"] = {name: [sheet.header, *sheet.rows] for name, sheet in result.tables.items()}
    inputs = draft_to_json(result.inputs.draft)
    stored: dict[str, Any] = {"format": migrate.RUN_FORMAT, "inputs": inputs, "result": plain}
    if result.inputs.assumed:
        inputs["assumed"] = reader.parfile_text(replace(result.inputs.assumed, text=""))
        inputs["reasons"] = list(result.inputs.assumed.reasons.items())
    stored["sha256"] = _checksum(stored)
    arrays: dict[str, Any] = {f"draws/{name}": values for name, values in result.draws.items()}
    arrays |= {f"arrays/{name}": values for name, values in result.arrays.items()}
    for name, series in result.series.items():
        arrays |= {f"series/{name}/{k}": v for k, v in vars(series).items() if v is not None}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("run.json", json.dumps(stored, default=dict, indent=1, allow_nan=False))
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, values, allow_pickle=False)
    return buffer.getvalue()


def is_same_answer(one: Result, other: Result) -> bool:
    """Whether two results have the same figures and words, as a run and its repeat do."""
    return (one.summary, repr(one.quantities)) == (other.summary, repr(other.quantities))


def save_run(result: Result, path: Path) -> None:
    write_files({path: run_bytes(result)})


def _stored_inputs(stored: dict[str, Any], run_format: int) -> tuple[AnyInputs, list[str]]:
    """The run's inputs, from its stored tables alone. No setting is left naming an outside file.

    With them come cautions, for whatever is asked about now but was assumed when it was run.
    """
    draft = draft_from_json(stored)
    spec = registry.spec_for(draft.get(("model",)))
    draft = migrate.migrated_run_settings(draft, run_format, spec.suggest is not None)
    assumed = migrate.migrated(Draft(parse(stored["assumed"]))) if "assumed" in stored else None
    for key, name in dispatch.named_files(draft).items():
        if key not in draft.tables:
            raise LookupError(key)
        draft = draft.with_value(key, PureWindowsPath(name).name)
        assumed = assumed and assumed.with_value(key, draft.get(key))
    inputs, problems = dispatch.inspect(draft, assumed)
    cautions = []
    while problems and isinstance(question := problems[0], Question) and question.former:
        if draft.get(question.key) is not None:
            break
        cautions.append(f"{question.problem[:1].upper()}{question.problem[1:]}. {UNASKED}")
        draft = draft.with_value(question.key, question.former)
        assumed = assumed and assumed.with_value(question.key, question.former)
        inputs, problems = dispatch.inspect(draft, assumed)
    if inputs is None:
        refusal = RefusedRunError(problems[0].problem, problems[0].cure, place=problems[0].place)
        refusal.draft = draft
        raise refusal
    reasons = {tuple(key): why for key, why in stored.get("reasons", ())}
    assumed = inputs.assumed and replace(inputs.assumed, reasons=reasons or inputs.assumed.reasons)
    return replace(inputs, assumed=assumed), cautions


def _marked_as_altered(result: Result) -> Result:
    for page in registry.spec_for(result.model).pages:
        page.draw(result.inputs, result)  # fails if the inputs are now of another shape
    warnings = (ALTERED, *result.warnings)
    return replace(result, summary=f"{ALTERED} {result.summary}", warnings=warnings)


def opened_archive(data: bytes) -> zipfile.ZipFile:
    """The zip file in these bytes. Raises one of DAMAGE, even if it would unpack to too much."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > 2 * LIMIT_MB * MEGABYTE:
        raise ValueError("too large")
    return archive


def run_of(data: bytes) -> Result:
    """The run in a saved run's bytes. Raises InputError, or one of DAMAGE."""
    archive = opened_archive(data)
    stored = json.loads(archive.read("run.json"))
    migrate.refuse_newer(stored["format"], migrate.RUN_FORMAT)
    unsigned = stored["format"] == 1 and "sha256" not in stored
    altered = not unsigned and stored.get("sha256") != _checksum(stored)
    groups: dict[str, dict[str, Any]] = {"draws": {}, "arrays": {}, "series": {}}
    for member in archive.namelist():
        if member.endswith(".npy"):
            group, name = member.removesuffix(".npy").split("/", 1)
            groups[group][name] = np.load(io.BytesIO(archive.read(member)), allow_pickle=False)
    plain, parts = stored["result"], collections.defaultdict[str, dict[str, Any]](dict)
    for path, values in groups["series"].items():
        name, part = path.split("/")
        parts[name][part] = values
    groups["series"] = {name: Series(**columns) for name, columns in parts.items()}
    tables = plain.get("tables", {}).items()
    plain["tables"] = {name: Sheet((), ()).edited(rows[0], rows[1:]) for name, rows in tables}
    plain["quantities"] = {
        name: Quantity(**values | {"rhat": values["rhat"] and float(values["rhat"])})
        for name, values in plain["quantities"].items()
    }
    plain["diagnostics"] = {name: float(value) for name, value in plain["diagnostics"].items()}
    inputs, cautions = _stored_inputs(stored["inputs"], stored["format"])
    plain["warnings"] = (*cautions, *plain["warnings"])
    if plain.get("doubts") is not None:
        plain["doubts"] = tuple(map(Doubt.from_dict, plain["doubts"]))
    spec = registry.spec_for(plain["model"])
    result = migrate.migrated_result(Result(inputs=inputs, **plain | groups), spec.advice)
    if unsigned and spec.matches_inputs:
        altered = not spec.matches_inputs(result)
    return _marked_as_altered(result) if altered else result


def open_run(path: Path) -> Result:
    data = read_bytes(path, LIMIT_MB)
    try:
        return run_of(data)
    except InputError as error:
        raise error.within(str(path)) from None
    except DAMAGE:
        cure = "Use another copy of it, or run its parfile again."
        raise InputError("this is not a saved run, or it is damaged", cure, str(path)) from None
