"""The user's own folder. SRA_DESKTOP_HOME moves it."""

import os
from pathlib import Path

import platformdirs


def home() -> Path:
    return Path(
        os.environ.get("SRA_DESKTOP_HOME") or platformdirs.user_data_dir("sra-desktop", False)
    )
