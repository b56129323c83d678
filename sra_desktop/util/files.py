"""Reading and writing users' files, with errors that a user can act on."""

import contextlib
import errno
import itertools
import json
import math
import os
import re
import shutil
import time
import uuid
from collections.abc import Callable, Container, Mapping
from pathlib import Path

import charset_normalizer

from sra_desktop.util.errors import InputError, MissingFileError

MEGABYTE = 1_000_000
RETRY_SECONDS = (0.02, 0.05, 0.1, 0.2, 0.4)
_NARROW = ["utf_8", "cp1252", "utf_16"]  # the last only by its byte-order mark
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]


def _missing(path: Path) -> MissingFileError:
    """The error for a missing file. In a parfile's quotes, a backslash starts an escape."""
    name = re.sub(r"[\x00-\x1f]", lambda match: json.dumps(match[0]).strip('"'), str(path))
    slashes = "Write paths with / in place of \\, which in a parfile's quotes starts a code."
    cure = "Check its name and folder." if name == str(path) else slashes
    return MissingFileError("there is no such file", cure, name)


def read_bytes(path: Path, limit_mb: int) -> bytes:
    try:
        if not path.exists():
            raise _missing(path)
        if not path.is_file():
            raise InputError("this is a folder or a device", "Name a file.", str(path))
        if path.stat().st_size > limit_mb * MEGABYTE:
            cure = "Check that it is the right file, and remove what is not needed."
            raise InputError(f"the file is over the limit of {limit_mb} MB", cure, str(path))
        return path.read_bytes()
    except OSError as error:
        cure = "Close it in any other program, and check that you may read it."
        raise InputError(f"the file cannot be read ({error.strerror})", cure, str(path)) from error


def _count_non_ascii(text: str) -> int:
    return len(text) - len(text.encode("ascii", "ignore"))


def decode(data: bytes) -> str | None:
    """Text as Windows, Excel or anything else saves it; None if the bytes are not text.

    The library ranks readings as prose, which garbles short tables. So it is held to a few
    encodings and discards none that fits, and the reading nearest to plain ASCII is taken.
    """
    readings = charset_normalizer.from_bytes(
        data,
        cp_isolation=_WIDE if b"\0" in data else _NARROW,
        threshold=math.inf,
        preemptive_behaviour=False,
    )
    text = min(map(str, readings), key=_count_non_ascii, default=None)
    if text is None or "\0" in text or _count_non_ascii(text[:9999]) > 0.9 * len(text[:9999]):
        return None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _refusal(path: Path, error: OSError, aftermath: str) -> InputError:
    cure = "Close it in any other program, or save to another folder."
    if error.errno == errno.ENOSPC:
        cure = "Free some space on the disk, or save to another one."
    return InputError(
        f"the file could not be saved ({error.strerror})", cure + aftermath, str(path)
    )


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        problem, cure = f"the folder could not be made ({error.strerror})", "Choose another."
        raise InputError(problem, cure, str(folder)) from error


def file_stem(text: str) -> str:
    words = "".join(c if c.isalnum() else " " for c in text.lower()).split()
    return "_".join(words)[:60] or "untitled"


def unused(name: str, taken: Container[str]) -> str:
    """The name, or the first of name_2, name_3 and on that is not taken. Case does not count."""
    names = (f"{name}_{n}" if n > 1 else name for n in itertools.count(1))
    return next(candidate for candidate in names if candidate.lower() not in taken)


def _with_retries(action: Callable[..., object], *arguments: object) -> None:
    """Do a file operation, with retries: on Windows, another program may hold it for a moment."""
    for pause in RETRY_SECONDS:
        with contextlib.suppress(PermissionError):
            action(*arguments)
            return
        time.sleep(pause)
    action(*arguments)


def _require_writable(path: Path) -> None:
    """Raise OSError if the file is read-only, or open in Excel."""
    path.open("r+b").close()


class _Replacement:
    """A file's new contents beside it, with a copy of the old ones in case they must go back."""

    def __init__(self, path: Path) -> None:
        self.path, self.place = path, Path(os.path.realpath(path))
        self.new = self.place.with_name(f".{uuid.uuid4().hex[:12]}.tmp")
        self.old: Path | None = None

    def prepare(self, data: bytes, undoable: bool) -> None:
        with self.new.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if self.place.exists():
            _with_retries(_require_writable, self.place)
            shutil.copymode(self.place, self.new)
            if undoable:
                self.old = self.new.with_suffix(".old")
                shutil.copy2(self.place, self.old)

    def undo(self) -> str:
        """Put the old file back. Returns what the user must know, if that fails."""
        old, self.old = self.old, None
        try:
            _with_retries(old.replace, self.place) if old else _with_retries(self.place.unlink)
        except OSError:
            kept = f" Its old contents are beside it, in {old.name}." if old else ""
            return f" {self.path.name} was saved, and could not be put back.{kept}"
        return ""

    def tidy(self) -> None:
        for temporary in filter(None, (self.new, self.old)):
            with contextlib.suppress(OSError):
                temporary.unlink()


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write every file in full beside its place, and only then move them in, in order.

    If one cannot be moved in, those before it are put back. So it is all of them or none.
    """
    steps, moved = [_Replacement(path) for path in contents], list[_Replacement]()
    try:
        for step in steps:
            step.prepare(contents[step.path], undoable=step is not steps[-1])
        for step in steps:
            _with_retries(step.new.replace, step.place)
            moved.append(step)
    except BaseException as error:
        aftermath = "".join(done.undo() for done in moved[::-1] if len(moved) < len(steps))
        if isinstance(error, OSError):
            raise _refusal(step.path, error, aftermath) from error
        raise
    finally:
        for step in steps:
            step.tidy()
