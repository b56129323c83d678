"""Start SRA Desktop from this folder, with nothing but Python installed.

    python start.py            open the window on the hake example (with no display, print it)
    python start.py test       run every check; anything after `test` goes to pytest
    python start.py test quick the same without the slow tests
    python start.py test newest  the checks on the newest libraries allowed, in .venv-newest
    python start.py installer  build the Windows setup program in dist/; `installer try` tries it
    python start.py ARGS...    the `sra-desktop` command, such as `run FILE.par --json`

The first start makes a private environment, .venv, from the pinned wheels in requirements/.
"""

from __future__ import annotations

import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

OLDEST_PYTHON = (3, 11)
ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
NEWEST = ROOT / ".venv-newest"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / ("python.exe" if os.name == "nt" else "python")
EXAMPLE = ROOT / "parfiles" / "namibian_hake.par"

# What Qt loads from a Linux system, and its package on Debian or Ubuntu.
QT_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}
# What building and trying the installer runs, and its package on Debian or Ubuntu.
INSTALLER_TOOLS = {"wine": "wine wine64", "makensis": "nsis", "objdump": "binutils"}
TRIAL_TOOLS = {"Xvfb": "xvfb", "xdotool": "xdotool"}


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def succeeds(*command: str | Path) -> bool:
    """What the command prints goes to standard error, to keep standard output for results."""
    return subprocess.call(command, stdout=sys.stderr) == 0


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def install_packages(debian: list[str], fedora: list[str]) -> bool:
    """Install them if that needs no password, and otherwise print the line to run."""
    if shutil.which("apt-get"):
        steps = [
            ["apt-get", "update"],
            ["apt-get", "install", "-y", "--no-install-recommends", *debian],
        ]
    elif shutil.which("dnf"):
        steps = [["dnf", "install", "-y", *fedora]]
    else:
        say(f"Install these with your package manager, then start again: {' '.join(fedora)}")
        return False
    is_root = getattr(os, "geteuid", lambda: 1)() == 0
    prefix = [*([] if is_root else ["sudo", "-n"]), "env", "DEBIAN_FRONTEND=noninteractive"]
    if is_root or (shutil.which("sudo") and succeeds("sudo", "-n", "true")):
        say(
            f"Installing system packages: {' '.join(debian if shutil.which('apt-get') else fedora)}"
        )
        if [succeeds(*prefix, *step) for step in steps][-1]:
            return True
    line = " && ".join(" ".join(["sudo", *step]) for step in steps).replace("(64bit)", r"\(64bit\)")
    say("Some system packages are missing. Run this line, then start again:")
    say("    " + line.replace("()", r"\(\)"))
    return False


def ensure_qt_libraries() -> bool:
    if sys.platform != "linux":
        return True
    missing = [library for library in QT_LIBRARIES if not loads(library)]
    debian, fedora = [QT_LIBRARIES[name] for name in missing], [f"{n}()(64bit)" for n in missing]
    if not any(Path("/usr/share/fonts").rglob("*.[ot]tf")):
        debian.append("fonts-dejavu-core")
        fedora.append("dejavu-sans-fonts")
    return not debian or install_packages(debian, fedora)


def make_environment() -> bool:
    make = (sys.executable, "-m", "venv", "--clear", str(ENVIRONMENT))
    if succeeds(*make):
        return True
    if sys.platform == "linux" and os.access(ROOT, os.W_OK):  # Debian ships venv separately
        package = f"python{sys.version_info.major}.{sys.version_info.minor}-venv"
        return install_packages([package], ["python3-pip"]) and succeeds(*make)
    say(f"{ENVIRONMENT} could not be made. Copy this folder to a place where you may write.")
    return False


def ensure_environment(kind: str) -> bool:
    """Install requirements/KIND.txt, unless just that is there already."""
    pins = ROOT / "requirements" / f"{kind}.txt"
    owner, installed = ENVIRONMENT / "made-for.txt", ENVIRONMENT / f"{kind}.installed"
    identity = f"{ROOT} {sys.version}".encode()
    digest = hashlib.sha256(pins.read_bytes() + (ROOT / "pyproject.toml").read_bytes()).digest()
    if not (PYTHON.exists() and owner.exists() and owner.read_bytes() == identity):
        if not make_environment():
            return False
        owner.write_bytes(identity)
    if installed.exists() and installed.read_bytes() == digest:
        return True
    say("Setting up a private environment. This happens once, and takes a minute or two.")
    pip = (PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-deps")
    if not (
        succeeds(*pip, "--only-binary", ":all:", "-r", pins)
        and succeeds(*pip, "--no-build-isolation", "-e", ROOT)
    ):
        say("That failed. Check the network, and that the README lists your version of Python.")
        return False
    installed.write_bytes(digest)
    return True


def run_checks_on_newest(pytest_arguments: list[str]) -> int:
    """The checks in a fresh environment, with the newest libraries that pyproject.toml allows."""
    python = NEWEST / PYTHON.relative_to(ENVIRONMENT)
    say(f"Installing the newest libraries in {NEWEST.name}.")
    install = ("-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable")
    ready = (
        succeeds(sys.executable, "-m", "venv", "--clear", NEWEST)
        and succeeds(python, *install, f"{ROOT}[test]", "-r", ROOT / "requirements" / "build.in")
        and ensure_qt_libraries()
    )
    return run_checks(pytest_arguments, python) if ready else 1


def run_checks(pytest_arguments: list[str], python: Path = PYTHON) -> int:
    if pytest_arguments[:1] == ["quick"]:
        pytest_arguments = ["-m", "not slow", *pytest_arguments[1:]]
    checks = [
        ["ruff", "check", "."],
        ["ruff", "format", "--check", "."],
        ["mypy"],
        ["lint-imports"],
        [
            "pytest",
            "--numprocesses=2",
            "--dist=loadfile",
            "--no-loadscope-reorder",
            *pytest_arguments,
        ],
    ]
    failed = []
    compiling = subprocess.Popen([python, "-m", "scripts.compile_kernels"], cwd=ROOT)
    for program, *arguments in checks:
        if program == "pytest":
            compiling.wait()
        say(f"== {' '.join([program, *arguments])}")
        if subprocess.call([str(python.parent / program), *arguments], cwd=ROOT):
            failed.append(" ".join([program, *arguments[:1]]))
    if failed:
        say(f"Failed: {', '.join(failed)}")
    return int(bool(failed))


def build_installer(trying: bool) -> int:
    if not shutil.which("apt-get"):
        say("The installer is built on Debian or Ubuntu. On Windows, run this in WSL.")
        return 1
    if not shutil.which("micromamba"):
        say("It takes Windows' Python from conda-forge. Install micromamba, then start again.")
        return 1
    tools = INSTALLER_TOOLS | (TRIAL_TOOLS if trying else {})
    missing = " ".join(packages for tool, packages in tools.items() if not shutil.which(tool))
    if missing and not install_packages(missing.split(), []):
        return 1
    module = "bundle.trial" if trying else "bundle.installer"
    return subprocess.call([str(PYTHON), "-m", module], cwd=ROOT)


def has_display() -> bool:
    named = ("DISPLAY", "WAYLAND_DISPLAY")
    return sys.platform != "linux" or any(os.environ.get(name) for name in named)


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        say("SRA Desktop needs Python 3.11 or newer, from python.org.")
        return 1
    if not arguments:
        arguments = ["open", str(EXAMPLE), "--run"] if has_display() else ["run", str(EXAMPLE)]
    if arguments[:2] == ["test", "newest"]:
        return run_checks_on_newest(arguments[2:])
    kind = "test" if arguments[0] == "test" else "run"
    if not ensure_environment(kind):
        return 1
    needs_qt = arguments[0] in ("test", "installer", "open", "self-test")
    if needs_qt and not ensure_qt_libraries():
        return 1
    if arguments[0] == "installer":
        return build_installer(arguments[1:] == ["try"])
    if kind == "test":
        return run_checks(arguments[1:])
    return subprocess.call([str(PYTHON), "-m", "sra_desktop", *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
