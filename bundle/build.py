"""Build dist/sra-desktop, a folder that runs on Linux with no Python, and try it.

Run: python start.py bundle
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from bundle.shared import DIST, GPL_FONT, ROOT, draw_icon, write_notices
from sra_desktop.util import notices

WORK, FOLDER = ROOT / "build" / "bundle", DIST / "sra-desktop"


def build() -> None:
    places = ["--distpath", str(FOLDER.parent), "--workpath", str(WORK)]
    recipe = ROOT / "bundle" / "sra-desktop.spec"
    options = ["--noconfirm", "--clean", "--log-level", "WARN"]
    subprocess.run([sys.executable, "-m", "PyInstaller", *options, *places, recipe], check=True)
    for file in list(FOLDER.rglob(GPL_FONT)):
        file.unlink()
    python = Path(sysconfig.get_path("stdlib"), "LICENSE.txt")
    of_python = [f"Python {sys.version}", *(p.read_text("utf-8") for p in [python] if p.exists())]
    resources = next(FOLDER.rglob("sra_desktop_files")) / "resources"
    write_notices([FOLDER, resources], notices.of_libraries(), ["\n\n".join(of_python)])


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
    draw_icon(WORK / "icon.png")
    build()
    try_twice()
    print(f"{FOLDER} is ready. Copy the whole folder, and start SRA Desktop from inside it.")
