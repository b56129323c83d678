"""Starting the window. Qt is imported only once it is known to have a chance of loading."""

import ctypes
import importlib.util
import os
import sys
from pathlib import Path

from sra_desktop.util import windows
from sra_desktop.util.errors import InputError

_CURES = {
    "linux": "Install the system libraries that docs/installing.md lists for Linux.",
    "win32": f"It needs {windows.OLDEST}, or newer. If this is one, install SRA Desktop again.",
}


def _cannot_open(error: Exception) -> InputError:
    cure = _CURES.get(sys.platform, "Install SRA Desktop again.")
    return InputError(f"the window cannot open ({error})", cure)


def _check_display() -> None:
    """Raise InputError if Qt cannot reach a screen, since Qt itself would abort the process."""
    is_chosen = os.environ.get("QT_QPA_PLATFORM") or os.environ.get("WAYLAND_DISPLAY")
    if sys.platform != "linux" or is_chosen:
        return
    if not os.environ.get("DISPLAY"):
        cure = "Use `sra-desktop run PARFILE`."
        raise InputError("there is no display to open the window on", cure)
    if package := importlib.util.find_spec("PySide6"):
        plugin = Path(package.origin or "").parent / "Qt/plugins/platforms/libqxcb.so"
        try:
            if plugin.exists():
                ctypes.CDLL(str(plugin))
        except OSError as error:
            raise _cannot_open(error) from None


def main() -> None:
    """Start the window from a shortcut, with no console, and open any file dropped on it."""
    try:
        sys.exit(launch(None, False, None, dropped=next(map(Path, sys.argv[1:]), None)))
    except Exception as error:
        fault = error if isinstance(error, InputError) else _cannot_open(error)
        windows.tell_without_qt("SRA Desktop", str(fault))
        if fault is not error:
            raise
        sys.exit(str(error))


def launch(
    parfile: Path | None, run: bool, screenshot: Path | None, dropped: Path | None = None
) -> int:
    """Run the window, for its exit status. A screenshot has nobody to ask, so faults are raised."""
    if screenshot and sys.platform == "linux" and not os.environ.get("DISPLAY"):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    _check_display()
    try:
        from sra_desktop.gui.application import run_window
    except ImportError as error:
        raise _cannot_open(error) from None
    windows.name_in_taskbar()
    return run_window(parfile, run, screenshot, dropped)
