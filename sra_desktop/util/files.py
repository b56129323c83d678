"""Reading and writing users' files: all of a write or none, with errors that a user can act on.

Each write keeps a journal, whose first line lists the files. A second line says that all their new
contents lie ready beside them. The writer locks it, so one whose lock is free was left by a crash.
"""

import contextlib
import errno
import itertools
import json
import os
import re
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Container, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO, NamedTuple

from sra_desktop.util.errors import InputError, MissingFileError

SUFFIX = ".sra-journal"
READY = b"ready\n"

MEGABYTE = 1_000_000
RETRY_SECONDS = (0.02, 0.05, 0.1, 0.2, 0.4)


def stamp(path: Path) -> list[int] | None:
    """A file's time and size; None if there is no such file."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return [status.st_mtime_ns, status.st_size]


class Move(NamedTuple):
    """One file's replacement or removal."""

    place: Path
    token: str  # names its temporary files
    removes: bool
    stamp: list[int] | None  # of the file that was there

    @property
    def new(self) -> Path:
        return self.place.with_name(f".{self.token}.tmp")

    @property
    def old(self) -> Path:
        return self.new.with_suffix(".old")

    def carry_out(self) -> None:
        if self.removes:
            self.place.unlink(missing_ok=True)
        else:
            self.new.replace(self.place)

    def tidy(self) -> None:
        for temporary in self.new, self.old:
            with contextlib.suppress(OSError):
                temporary.unlink()


class Journal(NamedTuple):
    file: BinaryIO
    moves: list[Move]

    def commit(self) -> None:
        self.file.write(READY)
        self.file.flush()
        os.fsync(self.file.fileno())


def _lock(file: BinaryIO) -> None:
    """Lock the file until it is closed. Raises OSError if another holds it."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _moves(path: Path, listed: list[tuple[str, bool, list[int] | None]]) -> list[Move]:
    return [
        Move(path.parent / name, f"{path.stem[1:]}-{i}", removes, then)
        for i, (name, removes, then) in enumerate(listed)
    ]


def _name_from(folder: Path, path: Path) -> str:
    """The path from the folder if it is within it, so that the folder may be moved."""
    place = Path(os.path.realpath(path))
    return str(place.relative_to(folder) if place.is_relative_to(folder) else place)


@contextlib.contextmanager
def journalled(removing: Mapping[Path, bool]) -> Iterator[Journal]:
    """The journal of a write to these files, beside the last. Leaving tidies everything away."""
    folder = Path(os.path.realpath([*removing][-1].parent))
    path = folder / f".{uuid.uuid4().hex[:12]}{SUFFIX}"
    listed = [(_name_from(folder, p), removes, stamp(p)) for p, removes in removing.items()]
    moves = _moves(path, listed)
    try:
        with path.open("xb") as file:
            with contextlib.suppress(OSError):  # some network drives have no locks
                _lock(file)
            file.write(json.dumps(listed).encode("ascii") + b"\n")
            file.flush()
            try:
                yield Journal(file, moves)
            finally:
                for move in moves:
                    move.tidy()
    finally:
        with contextlib.suppress(OSError):
            path.unlink()


def finish_interrupted(folder: Path) -> None:
    """Finish or drop what a crash left half written there. A file that was edited since stays."""
    for path in folder.glob(f".*{SUFFIX}"):
        with contextlib.suppress(OSError, ValueError, TypeError):
            with path.open("r+b") as file:
                _lock(file)
                first, is_ready = file.readline(), file.readline() == READY
                moves = _moves(path, json.loads(first)) if first.endswith(b"\n") else []
                for move in moves:
                    if is_ready and move.new.exists() and stamp(move.place) == move.stamp:
                        move.carry_out()
                for move in moves:
                    move.tidy()
            path.unlink()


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


def _prepare(move: Move, data: bytes | None, undoable: bool) -> None:
    """Put the new contents beside their place, and a copy of the old in case they must go back."""
    with move.new.open("xb") as file:
        file.write(data or b"")
        file.flush()
        os.fsync(file.fileno())
    if move.place.exists():
        _with_retries(lambda: move.place.open("r+b").close())  # fails if read-only, or in Excel
        shutil.copymode(move.place, move.new)
        if undoable:
            shutil.copy2(move.place, move.old)


def _undo(move: Move) -> str:
    """Put the old file back. Returns what the user must know, if that fails."""
    try:
        if move.old.exists():
            _with_retries(move.old.replace, move.place)
        else:
            _with_retries(move.place.unlink, True)
    except OSError:
        kept = move.old.with_suffix(".kept")
        with contextlib.suppress(OSError):
            move.old.rename(kept)
        where = f" Its old contents are beside it, in {kept.name}." if kept.exists() else ""
        return f" {move.place.name} was saved, and could not be put back.{where}"
    return ""


def write_files(contents: Mapping[Path, bytes | None]) -> None:
    """Write every file in full beside its place, and only then move them in. None removes a file.

    It is all of them or none. If one cannot be moved in, those before it are put back. If the
    program is killed, a journal beside the last file lets the next use of that folder finish.
    """
    *_, path = contents
    finish_interrupted(path.parent)
    moved: list[Move] = []
    try:
        with journalled({place: data is None for place, data in contents.items()}) as journal:
            steps = list(zip(contents, journal.moves, strict=True))
            try:
                for path, move in steps:
                    _prepare(move, contents[path], undoable=move is not journal.moves[-1])
                journal.commit()
                for path, move in steps:  # noqa: B007, since a refusal names the path
                    _with_retries(move.carry_out)
                    moved.append(move)
            except BaseException as error:
                for move in moved[::-1] if len(moved) < len(steps) else ():
                    error.add_note(_undo(move))
                raise
    except OSError as error:
        cure = "Close it in any other program, or save to another folder."
        if error.errno == errno.ENOSPC:
            cure = "Free some space on the disk, or save to another one."
        cure += "".join(getattr(error, "__notes__", ()))
        problem = f"the file could not be saved ({error.strerror})"
        raise InputError(problem, cure, str(path)) from error


def decode(data: bytes) -> str | None:
    """Text in UTF-8, marked UTF-16 or Windows-1252; None if the bytes are not text.

    One stray byte makes UTF-8 read as Windows-1252, which `mended` undoes.
    """
    if data.isascii():  # spared the guess, which makes a slow pass over every byte
        text = data.decode("ascii")
    else:
        import ftfy  # slow to load, and seldom needed

        try:
            text = ftfy.guess_bytes(data)[0]
        except UnicodeDecodeError:
            return None
    text = text.removeprefix("ï»¿").lstrip("\ufeff").rstrip("\x1a")
    return None if "\0" in text else text.replace("\r\n", "\n").replace("\r", "\n")


def mended(text: str) -> str:
    """The text with any garbled UTF-8 put right. It is slow, so a table gives it distinct cells."""
    if text.isascii():
        return text
    import ftfy

    return ftfy.fix_encoding(text)
