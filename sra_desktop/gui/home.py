"""The user's own folder: preferences, the log, and unsaved work. SRA_DESKTOP_HOME moves it."""

import os
from pathlib import Path

import platformdirs
from PySide6.QtCore import QSettings

MAX_RECENT = 8


def home() -> Path:
    return Path(
        os.environ.get("SRA_DESKTOP_HOME") or platformdirs.user_data_dir("sra-desktop", False)
    )


def preferences() -> QSettings:
    return QSettings(str(home() / "preferences.ini"), QSettings.Format.IniFormat)


def recent_files() -> list[Path]:
    stored = preferences().value("recent") or []
    return [Path(name) for name in ([stored] if isinstance(stored, str) else stored)]


def remember(path: Path) -> None:
    paths = dict.fromkeys([path.absolute(), *recent_files()])
    preferences().setValue("recent", [str(known) for known in paths][:MAX_RECENT])


def last_folder() -> Path:
    return next((path.parent for path in recent_files() if path.parent.is_dir()), Path.home())
