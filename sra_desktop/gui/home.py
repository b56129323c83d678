"""The user's own folder: preferences, the log, and unsaved work."""

from pathlib import Path

import platformdirs
from PySide6.QtCore import QSettings

from sra_desktop.util.home import home as home

MAX_RECENT = 8


def preferences() -> QSettings:
    return QSettings(str(home() / "preferences.ini"), QSettings.Format.IniFormat)


def recent_files() -> list[Path]:
    stored = preferences().value("recent") or []
    return [Path(name) for name in ([stored] if isinstance(stored, str) else stored)]


def remember(path: Path) -> None:
    paths = dict.fromkeys([path.absolute(), *recent_files()])
    preferences().setValue("recent", [str(known) for known in paths][:MAX_RECENT])
    remember_folder(path.parent)


def remember_folder(folder: Path) -> None:
    preferences().setValue("folder", str(folder.absolute()))


def last_folder() -> Path:
    """The folder that was last chosen in a dialog or worked in, or else the user's documents."""
    known = [preferences().value("folder"), *(path.parent for path in recent_files())]
    known.append(platformdirs.user_documents_dir())
    return next((Path(str(f)) for f in known if f and Path(str(f)).is_dir()), Path.home())
