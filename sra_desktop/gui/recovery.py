"""Copies of unsaved work, kept so that a crash loses nothing.

Each window holds a lock on a folder of its own. A folder whose lock is free was left by a crash.
"""

import contextlib
import json
import logging
import shutil
import uuid
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QLockFile

from sra_desktop.core.document import Document
from sra_desktop.gui.home import home
from sra_desktop.models.dispatch import with_tables
from sra_desktop.models.save import SLOW_ROWS
from sra_desktop.models.saved_run import draft_from_json, draft_to_json
from sra_desktop.util.errors import InputError
from sra_desktop.util.files import write_files

_log = logging.getLogger(__name__)


def _lock(folder: Path) -> QLockFile:
    lock = QLockFile(str(folder / "lock"))
    lock.setStaleLockTime(0)  # only a dead process frees it, however old it is
    return lock


class Recovery:
    def __init__(self) -> None:
        self._folder = home() / "unsaved" / uuid.uuid4().hex
        with contextlib.suppress(OSError):
            self._folder.mkdir(parents=True)
        self._lock = _lock(self._folder)
        self._lock.tryLock(0)

    def keep(self, model: str, document: Document) -> None:
        """Store the document if it has unsaved changes, and otherwise forget it."""
        path = self._folder / f"{model}.json"
        try:
            if not document.modified:
                path.unlink(missing_ok=True)
                return
            document = _without_large_files(document)
            drafts = {
                "draft": draft_to_json(document.draft),
                "saved": draft_to_json(document.saved),
            }
            write_files({path: json.dumps({"path": document.draft.label, **drafts}).encode()})
        except (InputError, OSError):
            _log.exception("unsaved work could not be copied")

    def abandoned(self) -> Iterator[tuple[Document, Path]]:
        """What crashes left, with the file to delete once the user has decided."""
        for folder in sorted(self._folder.parent.glob("*")):
            lock = _lock(folder)
            if folder == self._folder or not lock.tryLock(0):
                continue
            try:
                for file in sorted(folder.glob("*.json")):
                    if document := _read(file):
                        yield document, file
            finally:
                lock.unlock()
            with contextlib.suppress(OSError):
                folder.rmdir()  # only if it is empty

    def close(self) -> None:
        self._lock.unlock()
        shutil.rmtree(self._folder, ignore_errors=True)


def _without_large_files(document: Document) -> Document:
    """The document without any logbook that is as its file has it, which can be read again."""
    drafts = [document.draft, document.saved]
    for i, draft in enumerate(drafts):
        tables = {
            k: t for k, t in draft.tables.items() if not (t.stamp and len(t.rows) > SLOW_ROWS)
        }
        drafts[i] = replace(draft, tables=tables)
    return Document(*drafts)


def _read(file: Path) -> Document | None:
    try:
        stored = json.loads(file.read_bytes())
        path = Path(stored["path"]) if stored["path"] else None
        draft, saved = (
            with_tables(draft_from_json(stored[name], path))[0] for name in ("draft", "saved")
        )
        return Document(replace(draft, text=saved.text), saved)
    except (OSError, ValueError, LookupError, TypeError):
        _log.exception("%s could not be recovered", file)
        return None
