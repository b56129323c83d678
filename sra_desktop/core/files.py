"""Reading and writing users' files, with errors that a user can act on."""

import codecs
import contextlib
import errno
import itertools
import os
import shutil
import uuid
from collections.abc import Container, Mapping
from pathlib import Path

from sra_desktop.core.errors import InputError, MissingFileError

MEGABYTE = 1_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit_mb: int) -> bytes:
    try:
        if not path.exists():
            raise MissingFileError("there is no such file", "Check its name and folder.", str(path))
        if not path.is_file():
            raise InputError("this is a folder or a device", "Name a file.", str(path))
        if path.stat().st_size > limit_mb * MEGABYTE:
            cure = "Check that it is the right file, and remove what is not needed."
            raise InputError(f"the file is over the limit of {limit_mb} MB", cure, str(path))
        return path.read_bytes()
    except OSError as error:
        cure = "Close it in any other program, and check that you may read it."
        raise InputError(f"the file cannot be read ({error.strerror})", cure, str(path)) from error


def decode(data: bytes) -> str | None:
    """Text as Windows, Excel or anything else saves it; None if the bytes are not text."""
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and data[:2].count(0) == 1:
        encodings = ["utf-16-le" if data[0] else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        with contextlib.suppress(UnicodeError):
            text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
            return None if "\0" in text else text.replace("\r\n", "\n").replace("\r", "\n")
    return None


def _refusal(path: Path, error: OSError) -> InputError:
    cure = "Close it in any other program, or save to another folder."
    if error.errno == errno.ENOSPC:
        cure = "Free some space on the disk, or save to another one."
    return InputError(f"the file could not be saved ({error.strerror})", cure, str(path))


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
    return next(found for found in names if found.lower() not in taken)


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write every file in full beside its place, and only then move them in, in order.

    A full disk or a locked folder therefore leaves all the old files as they were.
    """
    written: dict[Path, Path] = {}
    try:
        for path, data in contents.items():
            place = path.resolve()
            if place.exists():
                place.open("r+b").close()  # fails if it is read-only, or open in Excel
            written[place] = temporary = place.with_name(f".{uuid.uuid4().hex[:12]}.tmp")
            with temporary.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if place.exists():
                shutil.copymode(place, temporary)
        for path, temporary in written.items():
            temporary.replace(path)
    except OSError as error:
        raise _refusal(path, error) from error
    finally:
        for temporary in written.values():
            with contextlib.suppress(OSError):
                temporary.unlink()
