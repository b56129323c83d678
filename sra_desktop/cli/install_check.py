"""A trial of an installation, from end to end. It leaves nothing behind but compiled kernels."""

import json
import os
import tempfile
import time
import traceback
from collections.abc import Callable
from pathlib import Path

from sra_desktop.api import load, report, run
from sra_desktop.engine.jit import cache_folder
from sra_desktop.models import dispatch
from sra_desktop.models.save import examples
from sra_desktop.util.formatting import chance, counted
from sra_desktop.util.resources import shipped
from sra_desktop.util.version import __version__

HAKE = shipped("parfiles") / "namibian_hake.par"
HAKE_RANGE = (0.35, 0.44)  # of its chance of being overfished; the Monte Carlo error is 0.007
QUICK = {"checks.self_tests": 0, "checks.peels": 0, "compare": None}


def _require(condition: object, problem: str) -> None:
    if not condition:
        raise RuntimeError(problem)


def _run(_folder: Path) -> str:
    result = run(HAKE)
    p = result.p_overfished or 0
    _require(result.converged and HAKE_RANGE[0] < p < HAKE_RANGE[1], f"wrong: {result.summary}")
    return f"the chance of being overfished is {chance(p)}"


def _chains(_folder: Path) -> str:
    result = run(HAKE, method="mcmc", trials=20_000)
    _require(result.diagnostics["rhat"] < 1.2, "the chains did not mix")
    return f"R-hat {result.diagnostics['rhat']:.2f}"


def _examples(_folder: Path) -> str:
    opened = [dispatch.check(example.copy()) for example in examples()]
    _require(opened, "there are none")
    return f"{len(opened)} open"


def _workbook(folder: Path) -> str:
    import openpyxl

    plain, book = load(HAKE), openpyxl.Workbook()
    sheet = plain.draft.tables["datafile",]
    for row in ["A title"], sheet.header, *([float(cell) for cell in row] for row in sheet.rows):
        book.active.append(row)
    book.save(folder / "hake.xlsx")
    read = load(HAKE, data=folder / "hake.xlsx")
    _require((read.data.history.catch_t == plain.data.history.catch_t).all(), "it was misread")
    return f"{len(sheet.rows)} years read"


def _report(folder: Path) -> str:
    out = report(HAKE, folder / "report", settings=QUICK).page.parent
    _require((out / "report.pdf").read_bytes().startswith(b"%PDF"), "no PDF")
    return counted(sum(path.is_file() for path in out.rglob("*")), "file")


def _window(folder: Path) -> str:
    from sra_desktop.gui.launch import launch

    os.environ["SRA_DESKTOP_HOME"] = str(folder)  # not the user's own recent files
    os.environ.setdefault("QT_LOGGING_RULES", "default.warning=false")  # of having no screen
    _require(launch(HAKE, True, folder / "window.png") == 0, "it met an error")
    from sra_desktop.gui.dialogs import PAGES, HelpWindow

    window = HelpWindow()
    for page in PAGES:
        window.show_page(page)
        _require(len(window.page.toPlainText()) > 200, f"the help page {page} is empty")
    window.close()
    return f"it ran hake, and showed {len(PAGES)} pages of help"


STEPS: dict[str, Callable[[Path], str]] = {
    "Hake": _run,
    "MCMC": _chains,
    "Examples": _examples,
    "Workbook": _workbook,
    "Report": _report,
    "Window": _window,
}


def run_self_test(as_json: bool) -> int:
    """Try every step, and return the exit status: 1 if any fails."""
    start, failed, outcomes = time.time(), [], {}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for name, step in STEPS.items():
            try:
                outcomes[name] = step(Path(folder))
            except Exception as error:
                traceback.print_exc()
                outcomes[name] = f"FAILED: {error}"
                failed.append(name)
            if not as_json:
                print(f"{name}: {outcomes[name]}", flush=True)
    compiled = sum(path.stat().st_mtime >= start for path in cache_folder().rglob("*.nbc"))
    if as_json:
        about = {"version": __version__, "files": str(shipped("parfiles").parent)}
        print(json.dumps(about | {"steps": outcomes, "failed": failed, "compiled": compiled}))
    else:
        verdict = "FAILED its self-test" if failed else "works"
        print(f"SRA Desktop {__version__} {verdict}. It compiled {counted(compiled, 'kernel')}.")
    return int(bool(failed))
