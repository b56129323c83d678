"""Build dist/sra-desktop, a folder that runs with no Python, and try it.

Run: python start.py bundle
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
WORK, FOLDER = ROOT / "build" / "bundle", ROOT / "dist" / "sra-desktop"


def draw_icon() -> None:
    from PySide6.QtGui import QImageReader

    WORK.mkdir(parents=True, exist_ok=True)
    reader = QImageReader(str(ROOT / "resources" / "icon.svg"))
    reader.setScaledSize(reader.size() * (256 / reader.size().width()))
    if not reader.read().save(str(WORK / "icon.png")):
        sys.exit(f"The icon could not be drawn: {reader.errorString()}")


def build() -> None:
    places = ["--distpath", FOLDER.parent, "--workpath", WORK]
    recipe = ROOT / "bundle" / "sra-desktop.spec"
    options = ["--noconfirm", "--clean", "--log-level", "WARN"]
    subprocess.run([sys.executable, "-m", "PyInstaller", *options, *places, recipe], check=True)


def self_test(folder: Path, start_in: Path, cache: Path) -> dict[str, Any]:
    """With no Python on the path."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "VIRTUAL"))}
    environment |= {"PATH": os.environ.get("SYSTEMROOT", ""), "SRA_DESKTOP_CACHE": str(cache)}
    command = [str(folder / "sra-desktop"), "self-test", "--json"]
    done = subprocess.run(command, cwd=start_in, env=environment, stdout=subprocess.PIPE)
    print(done.stdout.decode(errors="replace"), flush=True)
    if done.returncode:
        sys.exit("The folder was built, but FAILED its self-test.")
    return dict(json.loads(done.stdout))


def try_twice() -> None:
    """The second time as a copy, in a folder with spaces and accents."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        cache, moved = Path(scratch, "cache"), Path(scratch, "Pêches et océans", "SRA Desktop")
        first = self_test(FOLDER, Path(scratch), cache)
        second = self_test(shutil.copytree(FOLDER, moved, symlinks=True), moved.parent, cache)
    if not first["compiled"] or second["compiled"]:
        sys.exit("The first start should compile the kernels, and the second none.")


if __name__ == "__main__":
    draw_icon()
    build()
    try_twice()
    print(f"{FOLDER} is ready. Copy the whole folder, and start SRA Desktop from inside it.")
