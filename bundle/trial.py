"""Try the Windows installer under Wine, as a user would. Run: python start.py installer try

It installs, opens the window from the Start menu and from a parfile, runs the self-test, upgrades
and uninstalls. Pictures of the screen go to build/windows. It is too slow for the tests.
"""

import contextlib
import json
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from PIL import ImageColor, ImageGrab
from scipy.ndimage import binary_erosion

from bundle import wine
from bundle.installer import SETUP, WORK
from bundle.shared import ROOT
from bundle.windows_program import remove
from sra_desktop.plots.figure import LIGHT

PATIENCE_SECONDS = 90


def require(condition: object, problem: str) -> None:
    if not condition:
        sys.exit(f"FAILED: {problem}")


def wait_for(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        require(time.monotonic() < deadline, f"there was no sign of {what}")
        time.sleep(0.1)


@contextlib.contextmanager
def timed(step: str) -> Iterator[None]:
    start = time.monotonic()
    yield
    print(f"{step}: {time.monotonic() - start:.1f} s", flush=True)


@contextlib.contextmanager
def screen() -> Iterator[str]:
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        assert server.stdout
        try:
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()


class Trial:
    def __init__(self, windows: wine.Wine) -> None:
        self.windows = windows
        self.user = next(p for p in (windows.drive / "users").iterdir() if p.name != "Public")
        self.folder = self.user / "AppData/Local/Programs/SRA Desktop"
        self.shortcut = self.user / "AppData/Roaming/Microsoft/Windows/Start Menu/Programs"
        self.shortcut /= "SRA Desktop.lnk"
        self.own = windows.drive / "Pêches et océans"

    def _on_screen(self, *command: str) -> str:
        environment = self.windows.environment
        return subprocess.run(
            ["xdotool", *command], env=environment, capture_output=True
        ).stdout.decode()

    def open(self, path: Path, title: str) -> None:
        """Open a file as a double click does, and wait for a window with this title."""
        start = ["wine", "start", "/unix", str(path)]
        quiet = subprocess.DEVNULL
        subprocess.Popen(start, env=self.windows.environment, stdout=quiet, stderr=quiet)
        wait_for(lambda: self._on_screen("search", "--onlyvisible", "--name", title), title)

    def photograph(self, name: str) -> None:
        time.sleep(5)
        ImageGrab.grab(xdisplay=self.windows.environment["DISPLAY"]).save(WORK / f"{name}.png")

    def _runs(self) -> bool:
        """Press Run if it can be seen, and say whether there is a yolk on the screen."""
        screen = np.array(ImageGrab.grab(xdisplay=self.windows.environment["DISPLAY"]))[..., :3]
        yolk, run = (
            (screen == ImageColor.getrgb(LIGHT[c])).all(axis=2) for c in ("yolk", "accent")
        )
        rows, columns = np.nonzero(binary_erosion(run, np.ones((12, 12))))
        if len(rows) and not yolk.any():
            self._on_screen(
                "mousemove", str(columns[0] + 4), str(rows[0]), "click", "1", "sleep", "2"
            )
        return bool(yolk.any())

    def kernels(self) -> set[Path]:
        return set(self.windows.drive.rglob("*.nbc"))

    def registered(self, key: str) -> bool:
        return "SRA" in self.windows.run("reg", "query", key, "/s", check=False)

    def install(self) -> None:
        with timed("Install"):
            self.windows.run(SETUP, "/S")
        require(self.shortcut.is_file(), "there is no Start menu entry")
        require("Lesser General" in (self.folder / "NOTICES.txt").read_text("utf-8"), "no notices")
        everyones = r"HKLM\Software\Microsoft\Windows\CurrentVersion\Uninstall"
        require(not self.registered(everyones), "it wrote where only an administrator may")
        self.windows.lend_what_qt_needs(self.folder / "program/Lib/site-packages/PySide6")

    def use(self) -> None:
        shipped = self.kernels()
        self.own.mkdir()
        for file in (ROOT / "parfiles").glob("namibian_hake.*"):
            shutil.copy(file, self.own)
        self.windows.run("wineboot")  # so that Wine's own start is not timed
        with timed("First start, from the Start menu to the window"):
            self.open(self.shortcut, "^SRA Desktop$")
        self.photograph("welcome")
        self.windows.run("taskkill", "/f", "/im", "pythonw.exe")
        with timed("From a parfile to its window"):
            self.open(self.own / "namibian_hake.par", "^namibian_hake.par")
        with timed("From then to hake's egg"):
            wait_for(self._runs, "the fried egg")
        self.photograph("hake")
        self.windows.run(SETUP, "/S", check=False)
        require(self.kernels() == shipped, "it was upgraded while it was open, or it compiled")
        self.windows.stop()
        command = "cmd", "/c", wine.windows_path(self.folder / "sra-desktop.cmd")
        with timed("The self-test"):
            found = json.loads(self.windows.run(*command, "self-test", "--json"))
        print(*(f"  {name}: {said}" for name, said in found["steps"].items()), sep="\n")
        require(self.kernels() == shipped, "it compiled some kernels")

    def upgrade_and_uninstall(self) -> None:
        examples = self.folder / "program/Lib/site-packages/sra_desktop_files/parfiles"
        stray = [self.folder / "mine.par", examples / "mine.par"]
        for path in stray:
            path.write_text("mine")
        home = self.user / "AppData/Local/sra-desktop"
        own = {path: path.read_bytes() for path in [*stray, *self.own.iterdir(), *home.glob("*.*")]}
        require(home / "preferences.ini" in own, "the parfile was not remembered")
        (outdated := examples / "namibian_hake.csv").write_text("of the earlier version")
        with timed("Upgrade"):
            self.windows.run(SETUP, "/S")
        require("earlier" not in outdated.read_text("utf-8"), "the upgrade left an old file")
        with timed("Uninstall"):
            self.windows.run(self.folder / "Uninstall.exe", "/S")
            wait_for(lambda: not self.registered(r"HKCU\Software\Microsoft\Windows"), "its end")
        left = {path for path in self.folder.rglob("*") if path.is_file()}
        require(left == set(stray), f"it left {sorted(left - set(stray))[:5]}")
        require(not self.shortcut.exists(), "it left the Start menu entry")
        for classes in r"HKCU\Software\Classes", r"HKCR\.par", r"HKCR\.srarun":
            require(not self.registered(classes), "it kept the file endings")
        require(all(p.read_bytes() == was for p, was in own.items()), "it changed a user's file")


def main() -> None:
    require(SETUP.is_file(), "there is no installer yet. Run: python start.py installer")
    remove(WORK / "trying")
    with screen() as display, wine.started(WORK / "trying", display) as windows:
        trial = Trial(windows)
        trial.install()
        trial.use()
        trial.upgrade_and_uninstall()
    print(f"It works under Wine. Look at the pictures in {WORK}.")


if __name__ == "__main__":
    main()
