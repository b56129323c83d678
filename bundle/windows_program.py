"""The folder that the Windows installer holds: Python, the libraries, and compiled kernels."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

from packaging.requirements import Requirement

from bundle.shared import GPL_FONT, ROOT, draw_icon, write_notices
from bundle.wine import Wine, conda_packages, windows_path

PYTHON = "3.11"
MARKERS = {"sys_platform": "win32", "python_version": PYTHON, "python_full_version": f"{PYTHON}.0"}
BUILD_ONLY = {"editables", "hatchling", "pathspec", "pluggy", "trove-classifiers"}
NOT_SHIPPED = {"ca-certificates", "packaging", "pip", "setuptools", "tk", "tzdata", "wheel"}
UNUSED_IN_PYTHON = (
    *("site-packages", "test", "idlelib", "ensurepip", "lib2to3", "tkinter", "turtledemo"),
    *("__pycache__", "*.pdb", "_test*", "_tkinter*", "tcl*", "tk8*"),
)
QT_MODULES = ("Core", "Gui", "Widgets", "Svg", "OpenGL", "OpenGLWidgets", "Test", "PrintSupport")
QT_PLUGINS = ("platforms", "imageformats", "iconengines", "styles")
COMMAND = '@"%~dp0program\\python.exe" -I -m sra_desktop %*\r\n'


def remove(path: Path) -> None:
    shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)


def _copy_python(python: Path, program: Path) -> None:
    """Python, with its libraries and Microsoft's runtime beside it, so that it needs no PATH."""
    unused = shutil.ignore_patterns(*UNUSED_IN_PYTHON)
    for name in "Lib", "DLLs":
        shutil.copytree(python / name, program / name, ignore=unused)
    for folder in python / "Library/bin", python:
        files = [*folder.glob("*.dll"), *folder.glob("python*.exe")]
        skipped = unused(folder, [file.name for file in files])
        for file in (file for file in files if file.name not in skipped):
            shutil.copy(file, program)


def _python_notices(python: Path) -> list[str]:
    found = []
    for record in sorted(python.glob("conda-meta/*.json")):
        package = json.loads(record.read_text(encoding="utf-8"))
        if package["name"] not in NOT_SHIPPED:
            files = sorted(Path(package["extracted_package_dir"], "info/licenses").rglob("*"))
            texts = [
                file.read_text(encoding="utf-8", errors="replace")
                for file in files
                if file.is_file() and file.suffix.lower() not in (".rtf", ".docx")
            ]
            title = f"{package['name']} {package['version']}: {package['license']}"
            found.append("\n\n".join([title, *texts]))
    return found


def _install_libraries(site: Path, work: Path) -> None:
    lines = (ROOT / "requirements" / "run.txt").read_text(encoding="utf-8").splitlines()
    pins = [
        f"{pin.name}{pin.specifier}"
        for pin in map(Requirement, lines)
        if pin.name not in BUILD_ONLY and (not pin.marker or pin.marker.evaluate(MARKERS))
    ]
    pip, wheels = (
        [sys.executable, "-m", "pip", "-qq", "--disable-pip-version-check"],
        work / "wheel",
    )
    remove(wheels)
    subprocess.run(
        [*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", wheels, ROOT], check=True
    )
    platform = ["--platform", "win_amd64", "--python-version", PYTHON, "--only-binary", ":all:"]
    options = ["--no-deps", "--no-compile", "--target", str(site)]
    subprocess.run([*pip, "install", *platform, *options, *pins, *wheels.iterdir()], check=True)


def _is_needed_by_qt(path: Path) -> bool:
    stem = path.stem.removeprefix("Qt6").removeprefix("Qt")
    if path.is_dir():
        return path.name in ("plugins", "support")
    is_runtime = path.name.startswith(("pyside6.", "msvcp", "vc", "concrt"))
    return path.suffix == ".py" or is_runtime or (stem in QT_MODULES and path.suffix != ".pyi")


def _prune(site: Path) -> None:
    """Remove the libraries' own tests, a GPL font, and the parts of Qt that are not used."""
    qt = site / "PySide6"
    for path in [
        site / "bin",
        *site.glob("*.dist-info/direct_url.json"),  # it names the folder of the build
        *(path for path in qt.iterdir() if not _is_needed_by_qt(path)),
        *(path for path in (qt / "plugins").iterdir() if path.name not in QT_PLUGINS),
        *site.rglob("tests"),
        *site.rglob(GPL_FONT),
        *(path for ending in ("pyi", "lib", "a") for path in site.rglob(f"*.{ending}")),
    ]:
        remove(path)


def assemble(folder: Path, wine: Wine) -> None:
    """Make the folder afresh. Its Python does the compiling, so the kernels are Windows' own."""
    remove(folder)
    program, python = (
        folder / "program",
        conda_packages(folder.parent / "python", f"python={PYTHON}"),
    )
    site = program / "Lib" / "site-packages"
    files = site / "sra_desktop_files"
    _copy_python(python, program)
    _install_libraries(site, folder.parent)
    _prune(site)
    draw_icon(folder.parent / "icon.ico")
    shutil.copy(folder.parent / "icon.ico", program)
    (folder / "sra-desktop.cmd").write_bytes(COMMAND.encode())
    run = program / "python.exe", "-I"
    bytecode = ["-qqf", "-j0", "--invalidation-mode", "unchecked-hash", "-s", windows_path(program)]
    wine.run(*run, "-B", "-m", "compileall", *bytecode, windows_path(program / "Lib"), check=False)
    print("Compiling the models for Windows. This takes a few minutes.", flush=True)
    (files / "kernels").mkdir()
    wine.run(*run, windows_path(ROOT / "scripts" / "compile_kernels.py"))
    listing = "import json, sra_desktop.util.notices as n; print(json.dumps(n.of_libraries()))"
    of_libraries = json.loads(wine.run(*run, "-c", listing))
    write_notices([folder, files / "resources"], of_libraries, _python_notices(python))
