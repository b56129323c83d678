"""A private Windows 10 under Wine, with no Python and no C++ runtime of its own.

Debian 12's Wine 8 lacks three libraries that every supported Windows has. Stand-ins that forward
their calls are linked here, in this prefix alone. None of them goes into the installer.
"""

import contextlib
import os
import re
import shutil
import subprocess
from collections.abc import Iterator, Mapping
from pathlib import Path

# Wine's own C++ runtime is switched off, and its C runtime gives way to one beside a program.
OVERRIDES = "mscoree,mshtml=;winemenubuilder.exe,winedbg.exe=d;ucrtbase=n,b;mscms,msvcp140=n"
ICU_VERSION = 78


def conda_packages(folder: Path, *specs: str) -> Path:
    """Unpack conda-forge's Windows builds into a folder, unless they are there."""
    if not (folder / "conda-meta").is_dir():
        options = ["--quiet", "--yes", "--platform", "win-64", "--always-copy", "--no-pyc"]
        places = ["--root-prefix", str(folder.parent / "packages"), "--prefix", str(folder)]
        channel = ["--override-channels", "--channel", "conda-forge"]
        subprocess.run(["micromamba", "create", *options, *places, *channel, *specs], check=True)
    return folder


def windows_path(path: Path) -> str:
    return "Z:" + str(path).replace("/", "\\")


class Wine:
    def __init__(self, folder: Path, display: str = "") -> None:
        self.folder, self.drive = folder, folder / "drive_c"
        kept = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "SRA_", "QT_"))}
        self.environment = kept | {
            "WINEPREFIX": str(folder),
            "WINEARCH": "win64",
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": OVERRIDES,
            "DISPLAY": display,
            "LANG": "C.UTF-8",
        }

    def run(self, *command: str | Path, check: bool = True) -> str:
        """A Windows program's output. Python needs pipes, not a Unix terminal or file."""
        done = subprocess.run(
            ["wine", *command], env=self.environment, input=b"", capture_output=True, timeout=1800
        )
        if check and done.returncode:
            said = (done.stdout + done.stderr).decode(errors="replace")
            raise SystemExit(f"{command} failed under Wine:\n{said}")
        return done.stdout.decode(errors="replace")

    def _stand_in(self, name: str, forwards: Mapping[str, str]) -> None:
        library, names = self.drive / "windows/system32" / f"{name}.dll", self.folder / "names.def"
        lines = [f"{export} = {target}" for export, target in forwards.items()]
        names.write_text("\n".join([f"LIBRARY {name}.dll", "EXPORTS", *lines, ""]))
        library.unlink(missing_ok=True)
        subprocess.run(
            ["ld", "-mi386pep", "--shared", "--entry=0", names, "-o", library], check=True
        )

    def boot(self) -> None:
        if not self.drive.is_dir():
            self.run("wineboot", "--init")
            self.run("winecfg", "-v", "win10")
        self._stand_in("bcryptprimitives", {"ProcessPrng": "advapi32.SystemFunction036"})

    def lend_what_qt_needs(self, qt: Path) -> None:
        """Give Qt the system's ICU, and a colour manager whose every call fails."""
        icu = conda_packages(self.folder.parent / "icu", "--no-deps", f"icu={ICU_VERSION}")
        for part in "uc", "dt":
            library = icu / "Library/bin" / f"icu{part}{ICU_VERSION}.dll"
            shutil.copy(library, self.drive / "windows/system32")
        wanted = _imports(qt / "Qt6Core.dll", "icuuc")
        self._stand_in("icuuc", {n: f"icuuc{ICU_VERSION}.{n}_{ICU_VERSION}" for n in wanted})
        wanted = _imports(qt / "plugins/platforms/qwindows.dll", "mscms")
        self._stand_in("mscms", dict.fromkeys(wanted, "kernel32.IsDebuggerPresent"))

    def stop(self) -> None:
        subprocess.run(["wineserver", "--kill"], env=self.environment)
        subprocess.run(["wineserver", "--wait"], env=self.environment)


def _imports(program: Path, library: str) -> list[str]:
    """The functions that a Windows program takes from one library."""
    headers = subprocess.run(["objdump", "-p", program], capture_output=True, text=True).stdout
    tables = (t for t in headers.split("DLL Name: ")[1:] if t.lower().startswith(f"{library}.dll"))
    rows = next(tables, "").partition("\n\n")[0]
    return re.findall(r"(?m)^\s+[0-9a-f]+\s.*?(\w+)$", rows)


@contextlib.contextmanager
def started(folder: Path, display: str = "") -> Iterator[Wine]:
    wine = Wine(folder, display)
    try:
        wine.boot()
        yield wine
    finally:
        wine.stop()
