"""Choosing the file of a table."""

from pathlib import Path

from PySide6.QtWidgets import QWidget

from sra_desktop.core.errors import InputError, Key
from sra_desktop.core.inputs import Draft
from sra_desktop.datafile.frame import read_sheet
from sra_desktop.gui import dialogs
from sra_desktop.gui.study import Study


def with_table_file(
    parent: QWidget, draft: Draft, key: Key, path: Path | None = None
) -> Draft | None:
    """The draft using this file, or one that the user picks. None if that came to nothing."""
    folder = draft.path.parent if draft.path else None
    path = path or dialogs.file_to_open(parent, "Choose a table", dialogs.TABLE_FILES, folder)
    if path is None:
        return None
    try:
        return draft.with_value(key, path.absolute().as_posix()).with_table(key, read_sheet(path))
    except InputError as error:
        dialogs.tell(parent, str(error))
        return None


def choose_table(parent: QWidget, study: Study, key: Key, path: Path | None = None) -> None:
    if draft := with_table_file(parent, study.draft, key, path):
        study.edit(draft)
