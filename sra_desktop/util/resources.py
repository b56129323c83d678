"""Where things are: the examples and resources, and the user's own folder."""

import os
from pathlib import Path

import platformdirs

_ROOT = Path(__file__).resolve().parents[2]


def home() -> Path:
    moved = os.environ.get("SRA_DESKTOP_HOME")
    return Path(moved or platformdirs.user_data_dir("sra-desktop", False))


def shipped(folder: str) -> Path:
    """A folder such as "parfiles". A wheel has them in the package sra_desktop_files."""
    in_checkout = _ROOT / folder
    if (_ROOT / "start.py").is_file() and in_checkout.is_dir():
        return in_checkout
    return _ROOT / "sra_desktop_files" / folder
