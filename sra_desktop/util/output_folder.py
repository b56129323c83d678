"""Output folders, where only what this program wrote, and nobody has changed, is ever replaced.

Each folder has a manifest with the SHA-256 of every file that was written there. A report and a
batch's status table are separate parts of it, so that they can share a folder.
"""

import contextlib
import hashlib
import json
import os
import zipfile
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from sra_desktop.util.errors import InputError
from sra_desktop.util.files import finish_interrupted, make_folder, read_bytes, unused, write_files
from sra_desktop.util.formatting import counted

MANIFEST = "sra-desktop-files.json"
REPORT, STATUS = "report", "status"
EARLIER = "earlier"  # the folder of output that has been set aside
LIMIT_MB = 2000
Digests = dict[str, str]  # by path within the folder


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        cure = "Close it in any other program, or choose another folder."
        raise InputError(f"the file cannot be read ({error.strerror})", cure, str(path)) from error


def is_cut_short(path: Path) -> bool:
    """Whether a file is what a crash or a full disk leaves, which is nobody's work."""
    try:
        with path.open("rb") as file:
            start = file.read(2)
        if path.suffix == ".json" and start[:1] == b"{":
            return (data := path.read_bytes()).count(b"{") > data.count(b"}")
        return not start or (start == b"PK" and not zipfile.is_zipfile(path))
    except OSError:
        return False


class OutputFolder:
    """One part of a folder's output. `inputs` are never replaced or removed, whoever wrote them."""

    def __init__(self, folder: Path, part: str, inputs: Collection[Path] = ()) -> None:
        self.folder, self._part = folder, part
        self._inputs = {os.path.realpath(path) for path in inputs}

    def _manifest(self) -> dict[str, Digests]:
        finish_interrupted(self.folder)
        path = self.folder / MANIFEST
        if not os.path.lexists(path) or is_cut_short(path):
            return {}
        try:
            parts = json.loads(path.read_bytes())["sha256"]
            return {part: dict(digests.items()) for part, digests in parts.items()}
        except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            problem = "this cannot be read as SRA Desktop's list of the files that it wrote"
            raise InputError(problem, "Choose another folder.", str(path)) from None

    def _is_file_within(self, name: str) -> bool:
        """Whether it is a file in the folder: no link, nor reached through one or `..`."""
        top = Path(os.path.realpath(self.folder))
        path = top / name
        return path.is_file() and path.resolve() == path and path.is_relative_to(top)

    def _written(self) -> dict[str, bool]:
        """Whether each file that was written here, and is still there, is unchanged."""
        return {
            name: _digest(self.folder / name) == digest or is_cut_short(self.folder / name)
            for name, digest in self._manifest().get(self._part, {}).items()
            if self._is_file_within(name)
        }

    def _is_input(self, name: str) -> bool:
        return os.path.realpath(self.folder / name) in self._inputs

    def _obstacle(self, name: str, written: Mapping[str, bool]) -> tuple[Path, str] | None:
        path = self.folder / name
        if self._is_input(name):
            return path, "this is one of the run's inputs"
        if name in written and not written[name]:
            return path, "this may have been changed since SRA Desktop wrote it"
        if name not in written and os.path.lexists(path):
            return path, "SRA Desktop has no record of writing this"
        if os.path.lexists(path.parent) and not path.parent.is_dir():
            return path.parent, "this is a file, where a folder is needed"
        return None

    def refuse_clashes(self, names: Iterable[str]) -> None:
        """Refuse to write these files over anything but our own."""
        written = self._written()
        if clashes := dict(filter(None, (self._obstacle(name, written) for name in names))):
            (path, problem), *others = clashes.items()
            cure = "Choose another folder, or move or rename it."
            if others:
                cure += f" The same goes for {counted(len(others), 'other file')} there."
            raise InputError(f"{problem}, and the output would replace it", cure, str(path))

    def _listing(self, files: Mapping[str, bytes], others: Mapping[str, Digests]) -> bytes:
        digests = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
        manifest = {"format": 1, "sha256": {**others, self._part: digests}}
        return json.dumps(manifest, indent=1).encode()

    def _set_aside(self, names: Iterable[str], label: str) -> dict[Path, bytes]:
        """Copies of these files, in a new folder within EARLIER that has its own manifest."""
        taken = [path.name.lower() for path in (self.folder / EARLIER).glob("*")]
        aside = self.folder / EARLIER / unused(label, taken)
        files = {name: read_bytes(self.folder / name, LIMIT_MB) for name in names}
        files[MANIFEST] = self._listing(files, {})
        return {aside / name: data for name, data in files.items()}

    def write(self, files: Mapping[str, bytes], keep_as: str = "") -> None:
        """Write all of the files or none, in place of this part's earlier output.

        With `keep_as`, that output is moved to a folder of this name within EARLIER.
        """
        self.refuse_clashes(files)
        earlier = [name for name, unchanged in self._written().items() if unchanged]
        placed = self._set_aside(earlier, keep_as) if keep_as and earlier else {}
        placed |= {self.folder / name: data for name, data in files.items()}
        for parent in dict.fromkeys(path.parent for path in placed):
            make_folder(parent)
        stale = [self.folder / n for n in earlier if n not in files and not self._is_input(n)]
        manifest = {self.folder / MANIFEST: self._listing(files, self._manifest())}
        write_files({**placed, **dict.fromkeys(stale), **manifest})
        for path in stale:
            with contextlib.suppress(OSError):
                path.parent.rmdir()  # only if it is empty
