"""What Windows needs that other systems do not. Elsewhere these do nothing."""

import ctypes
import importlib.util
import os
import sys
from pathlib import Path

OLDEST = "64-bit Windows 10, version 1809"  # Qt's own limit
APP_ID = "SRADesktop"  # the AppUserModelID of the window, and of the shortcut that pins it
_ERROR_ICON = 0x10


def lend_cpp_runtime() -> None:
    """Let numba find MSVCP140.dll, which a clean Windows lacks, in the folder of PySide6."""
    if sys.platform == "win32" and (qt := importlib.util.find_spec("PySide6")) and qt.origin:
        os.add_dll_directory(str(Path(qt.origin).parent))


def name_in_taskbar() -> None:
    """Keep the window from being grouped with Python's, and shown under its icon."""
    if sys.platform == "win32":
        ctypes.windll.shell32.SetCurrentProcessExplicitAppUserModelID(APP_ID)


def tell_without_qt(title: str, text: str) -> None:
    """Show a fault in the system's own box, since a windowed program has no console."""
    if sys.platform == "win32":
        ctypes.windll.user32.MessageBoxW(None, text, title, _ERROR_ICON)
