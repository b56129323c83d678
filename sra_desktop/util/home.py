"""The user's own folder. SRA_DESKTOP_HOME moves it."""

import os
from pathlib import Path

import platformdirs


def home() -> Path:
    moved = os.environ.get("SRA_DESKTOP_HOME")
    return Path(moved or platformdirs.user_data_dir("sra-desktop", False))
