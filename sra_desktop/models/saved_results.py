"""All that was worked out for a parfile, in a file beside it. See docs/file-formats.md.

A save adds to what is stored. It drops only what the user removed, or a new result replaces. So it
merges what the file holds now with what has changed here since it was opened or last saved.
"""

import hashlib
import io
import itertools
import json
import os
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Self, TypeVar

from sra_desktop.advice.checks.checklist import Checklist
from sra_desktop.advice.checks.verdict import TITLES, Check
from sra_desktop.advice.scenarios.cases import Case
from sra_desktop.core.advice_settings import Advised
from sra_desktop.core.inputs import Values
from sra_desktop.core.result import Result
from sra_desktop.core.spec import AnyInputs
from sra_desktop.models import saved_run
from sra_desktop.parfile.migrate import RESULTS_FORMAT, NewerFormatError, refuse_newer
from sra_desktop.plots.numbers import from_json, to_json
from sra_desktop.util.errors import InputError
from sra_desktop.util.files import read_bytes, stamp
from sra_desktop.util.formatting import listed

SUFFIX, CONTENTS = ".sraresults", "contents.json"
Part = TypeVar("Part")


@dataclass(frozen=True)
class Kept:
    """A result with the work that rests on it, and other runs that are set beside it."""

    result: Result | None = None
    checklist: Checklist | None = None
    scenarios: tuple[Case, ...] = ()  # without the base case
    pinned: tuple[Case, ...] = ()
    earlier: Result | None = None  # the assessment that this one updates
    checks_basis: str = ""  # the `bases` that the checklist and the scenarios were worked out on
    scenarios_basis: str = ""


def bases(inputs: AnyInputs) -> tuple[str, str]:
    """Digests of what the checks, and the scenarios, depend on beyond the result itself."""
    asked = Advised.of(inputs.settings)
    scenarios = [s.model_dump(exclude={"weight", "datafile"}) for s in asked.compare.scenarios]
    tables = [(k, t.header, t.rows) for k, t in inputs.draft.tables.items() if k[0] == "compare"]
    grid = [axis.model_dump() for axis in asked.compare.grid]
    parts = asked.checks.model_dump(), (scenarios, grid, sorted(tables))
    checks, compared = (hashlib.sha256(json.dumps(p, default=str).encode()) for p in parts)
    return checks.hexdigest(), compared.hexdigest()


def results_path(parfile: Path) -> Path:
    return parfile.with_suffix(SUFFIX)


def results_bytes(kept: Kept) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:

        def run(result: Result | None) -> str | None:
            if result is None:
                return None
            name = f"{len(archive.namelist()) + 1}.srarun"
            archive.writestr(name, saved_run.run_bytes(result))
            return name

        def case(one: Case) -> Values:
            return vars(one) | {"result": run(one.result), "levels": dict(one.levels)}

        checks = kept.checklist.checks if kept.checklist else ()
        plain = [{k: to_json(v) for k, v in vars(check).items()} for check in checks]
        contents = {
            "format": RESULTS_FORMAT,
            "result": run(kept.result),
            "checklist": kept.checklist and vars(kept.checklist) | {"checks": plain},
            "scenarios": list(map(case, kept.scenarios)),
            "pinned": list(map(case, kept.pinned)),
            "earlier": run(kept.earlier),
            "bases": [kept.checks_basis, kept.scenarios_basis],
        }
        archive.writestr(CONTENTS, json.dumps(contents), zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _checklist(stored: Values) -> Checklist:
    checks = tuple(Check(**{k: from_json(v) for k, v in c.items()}) for c in stored["checks"])
    if not {*stored["missing"], *(check.name for check in checks)} <= TITLES.keys():
        raise ValueError("an unknown check")
    return Checklist(checks, tuple(stored["missing"]), stored["why_missing"])


def _kept(contents: Values, read: Callable[[str], bytes], model: object) -> tuple[Kept, list[str]]:
    """All that can be read, and what the rest was."""
    unread = []

    def attempt(what: str, reading: Callable[[], Part]) -> Part | None:
        try:
            return reading()
        except (InputError, *saved_run.DAMAGE):
            unread.append(what)
            return None

    def run(name: str | None) -> Result | None:
        result = None if name is None else saved_run.run_of(read(name))
        if result and model and result.model != model:
            raise ValueError("of another model")
        return result

    def case(stored: Values) -> Case:
        return replace(Case(**stored), result=run(stored["result"]))

    result = attempt("the result", lambda: run(contents["result"]))
    checks = contents["checklist"]
    pinned = [attempt(f"the pinned run {p['name']}", partial(case, p)) for p in contents["pinned"]]
    kept = Kept(
        result,
        attempt("the checks", lambda: checks and _checklist(checks)),
        attempt("the scenarios", lambda: tuple(map(case, contents["scenarios"]))) or (),
        tuple(filter(None, pinned)),
        attempt("the earlier assessment", lambda: run(contents["earlier"])),
        *contents.get("bases", bases(result.inputs) if result else ()),
    )
    return kept, unread


def open_results(parfile: Path, model: object = None) -> tuple[Kept, InputError | None]:
    """What can be read of a parfile's results, if of `model`, and what is wrong with the rest."""
    path = results_path(parfile)
    if not os.path.lexists(path):
        return Kept(), None
    cure = "Saving keeps a copy of the file as it is. Use another copy, or run the parfile again."
    try:
        archive = saved_run.opened_archive(read_bytes(path, saved_run.LIMIT_MB))
        contents = json.loads(archive.read(CONTENTS))
        refuse_newer(contents["format"], RESULTS_FORMAT)
        kept, unread = _kept(contents, archive.read, model)
    except InputError as error:
        return Kept(), error.within(str(path))
    except saved_run.DAMAGE:
        return Kept(), InputError("these are not saved results, or are damaged", cure, str(path))
    problem = f"it is damaged, or of another model, so it opens without {listed(unread)}"
    return kept, InputError(problem, cure, str(path)) if unread else None


def _identity(result: Result | None) -> object:
    """What tells one run from another, even once it has been saved and read again."""
    return result and (result.seed, result.seconds)


def _pin(case: Case) -> object:
    return case.name, _identity(case.result)


def _with_result(stored: Kept, seen: Kept, now: Kept) -> Kept:
    """What is stored, with any result, checks and scenarios that are new."""
    if now.result is None:
        return stored
    if not (stored.result and saved_run.is_same_answer(stored.result, now.result)):
        if stored.result and _identity(now.result) == _identity(seen.result):
            return stored  # another window has saved a newer one
        stored = replace(stored, checklist=None, scenarios=())
    if now.checklist:
        stored = replace(stored, checklist=now.checklist, checks_basis=now.checks_basis)
    if now.scenarios:
        stored = replace(stored, scenarios=now.scenarios, scenarios_basis=now.scenarios_basis)
    return replace(stored, result=now.result)


def merged(stored: Kept, seen: Kept, now: Kept) -> Kept:
    """What is stored, with the changes from what a window had then to what it has now."""
    known = {_pin(case) for case in seen.pinned}
    removed = known - {_pin(case) for case in now.pinned}
    pins = {_pin(case): case for case in stored.pinned if _pin(case) not in removed}
    pins |= {_pin(case): case for case in now.pinned if _pin(case) not in known}
    is_unchanged = _identity(now.earlier) == _identity(seen.earlier)
    earlier = stored.earlier if is_unchanged else now.earlier
    return replace(_with_result(stored, seen, now), pinned=tuple(pins.values()), earlier=earlier)


@dataclass(frozen=True)
class ResultsFile:
    """A parfile's results as a window last opened or saved them. With no parfile, none are."""

    parfile: Path | None = None
    stored: Kept = field(default_factory=Kept)  # in the file
    seen: Kept = field(default_factory=Kept)  # in the window
    problem: InputError | None = None  # why some of the file was not read
    stamp: list[int] | None = None

    @classmethod
    def opened(cls, parfile: Path, model: object) -> Self:
        then = stamp(results_path(parfile))
        kept, problem = open_results(parfile, model)
        return cls(parfile, kept, kept, problem, then)

    def unsaved_pins(self, now: Kept) -> list[Case]:
        return [case for case in now.pinned if _pin(case) not in map(_pin, self.seen.pinned)]

    def would_add(self, now: Kept) -> bool:
        """Whether a save would store any work. With no parfile, a result alone is not counted."""
        old, new = self.stored, merged(self.stored, self.seen, now)
        if self.unsaved_pins(now) or _identity(new.earlier) not in (None, _identity(old.earlier)):
            return True
        if not (self.parfile and new.result):
            return False
        other_checks = not old.checklist or old.checks_basis != new.checks_basis
        other_scenarios = not old.scenarios or old.scenarios_basis != new.scenarios_basis
        is_same = old.result and saved_run.is_same_answer(old.result, new.result)
        adds_advice = (new.checklist and other_checks) or (new.scenarios and other_scenarios)
        return bool(adds_advice or not is_same)

    def saving(self, now: Kept, parfile: Path, model: object) -> tuple[dict[Path, bytes], Self]:
        """The files to write beside this parfile, and this as it then is, but for its stamp."""
        path, files = results_path(parfile), {}
        is_own = self.parfile is not None and parfile.resolve() == self.parfile.resolve()
        there = self if is_own and stamp(path) == self.stamp else self.opened(parfile, model)
        if isinstance(there.problem, NewerFormatError):
            raise there.problem
        is_sound = is_own and there.stamp is not None and not there.problem
        # A damaged file there, or another assessment's, is first copied to a name of its own.
        if there.stamp and not is_sound:
            copies = (path.with_stem(f"{path.stem}_kept_{n}") for n in itertools.count(1))
            unused = next(copy for copy in copies if not os.path.lexists(copy))
            files[unused] = read_bytes(path, saved_run.LIMIT_MB)
        stored = there.stored if is_sound else self.stored
        if is_own and not is_sound:  # what another window added may still be readable
            stored = merged(stored, Kept(), there.stored)
        kept = merged(stored, self.seen, now)
        if there.stamp or kept.result or kept.pinned or kept.earlier:
            files[path] = results_bytes(kept)
        seen = replace(now, result=now.result or self.seen.result)
        return files, type(self)(parfile, kept, seen)

    def stamped(self) -> Self:
        return replace(self, stamp=stamp(results_path(self.parfile)) if self.parfile else None)
