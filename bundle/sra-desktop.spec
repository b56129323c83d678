# PyInstaller's recipe for one folder with two programs. `python start.py bundle` follows it.
from pathlib import Path

from PyInstaller.utils.hooks import collect_submodules

HERE = Path(SPECPATH)
BACKENDS = [f"matplotlib.backends.backend_{name}" for name in ("agg", "pdf", "svg")]
# Libraries that ours can use if they are there, but that the program does not need.
UNWANTED = [
    *("dask", "distributed", "hypothesis", "IPython", "mypy", "pytest", "setuptools"),
    *("statsmodels", "tkinter", "tornado"),
]

found = Analysis(
    [str(HERE / "console.py"), str(HERE / "window.py")],
    pathex=[str(HERE.parent)],
    datas=[(str(HERE.parent / name), f"sra_desktop_files/{name}") for name in ("parfiles", "resources")],
    hiddenimports=[*collect_submodules("sra_desktop"), *BACKENDS],  # models are imported by name
    excludes=UNWANTED,
    hooksconfig={"matplotlib": {"backends": ["Agg"]}},
    # The cache of compiled kernels is named after their source, so that must be there to read.
    module_collection_mode={"sra_desktop.engine": "py"},
)
archive = PYZ(found.pure)


def program(script, name, console):
    others = {"console", "window"} - {script}
    scripts = [entry for entry in found.scripts if entry[0] not in others]
    icon = str(Path(workpath).parent / "icon.png")
    return EXE(archive, scripts, exclude_binaries=True, name=name, console=console, icon=icon)


COLLECT(
    program("console", "sra-desktop", True),
    program("window", "SRA Desktop", False),
    found.binaries,
    found.datas,
    name="sra-desktop",
)
