"""Where the examples and resources are, in a checkout or once installed."""

from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]


def shipped(folder: str) -> Path:
    """A folder such as "parfiles". A wheel has them in the package sra_desktop_files."""
    in_checkout = _ROOT / folder
    if (_ROOT / "start.py").is_file() and in_checkout.is_dir():
        return in_checkout
    return _ROOT / "sra_desktop_files" / folder
