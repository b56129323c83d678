"""Build the Windows setup program in dist/. Run: python start.py installer"""

import subprocess
from pathlib import Path

from bundle import wine
from bundle.shared import DIST, ROOT
from bundle.windows_program import assemble
from sra_desktop.util.version import __version__
from sra_desktop.util.windows import APP_ID

WORK = ROOT / "build" / "windows"
SETUP = DIST / f"SRA-Desktop-{__version__}-setup.exe"
WHOLLY_OURS = ("__pycache__", "kernels")  # folders that the program may add to


def removals(folder: Path, inside: str = "$INSTDIR") -> list[str]:
    """NSIS lines that remove just the files installed, and so none that a user has put there."""
    lines = []
    for path in sorted(folder.iterdir()):
        name = f"{inside}\\{path.name.replace('$', '$$')}"
        if path.name in WHOLLY_OURS:
            lines.append(f'RMDir /r "{name}"')
        elif path.is_dir():
            lines += [*removals(path, name), f'RMDir "{name}"']
        else:
            lines.append(f'Delete "{name}"')
    return lines


def compile_setup(folder: Path, setup: Path) -> int:
    """Pack the program's folder, which has icon.ico beside it, and return its size in bytes."""
    (folder.parent / "removals.nsh").write_text("\n".join(removals(folder)), encoding="utf-8")
    size = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
    names = {
        "VERSION": __version__,
        "APP_ID": APP_ID,
        "WORK": folder.parent,
        "SETUP": setup,
        "KILOBYTES": size // 1024,
    }
    defines = (f"-D{name}={value}" for name, value in names.items())
    subprocess.run(["makensis", "-V2", *defines, ROOT / "bundle" / "installer.nsi"], check=True)
    return size


def main() -> None:
    folder = WORK / "SRA Desktop"
    WORK.mkdir(parents=True, exist_ok=True)
    DIST.mkdir(exist_ok=True)
    with wine.started(WORK / "building") as windows:
        assemble(folder, windows)
    print("Compressing. This takes a few minutes.", flush=True)
    size = compile_setup(folder, SETUP)
    print(f"{SETUP} is ready: {SETUP.stat().st_size / 1e6:.0f} MB, and {size / 1e6:.0f} installed.")


if __name__ == "__main__":
    main()
