"""Output folders from before the manifest, whose files are known by their times of writing.

Each set of files was written in one go, in a known order. A file that has been saved since is
later than the last of them. If the times are lost, as in some copies, no file counts as unchanged.
"""

import contextlib
import json
import re
from collections.abc import Sequence
from pathlib import Path

LIST, RECORD = "files.txt", "done.json"
STATUS_FILES = ("status.csv", "status.xlsx", "status.json", "status.html")
WRITING_SECONDS = 60.0
_LISTED = re.compile(
    r"run\.srarun\nresult\.json"
    r"|(figures/\w+\.(png|svg)\n)*estimates\.csv\n(((tables|inputs)/)?\w+\.\w+\n)+"
    r"report\.pdf\nreport\.html"
)


def _times(folder: Path, names: Sequence[str]) -> dict[str, float]:
    return {name: (folder / name).stat().st_mtime for name in names if (folder / name).is_file()}


def _unchanged(times: dict[str, float], end: float) -> dict[str, bool]:
    """Whether each file is unchanged, by `times` in the order of a writing that ended at `end`."""
    timely = {name: time for name, time in times.items() if end - WRITING_SECONDS <= time <= end}
    in_order = list(timely.values()) == sorted(timely.values())
    return {name: in_order and name in timely for name in times}


def report(folder: Path) -> dict[str, bool]:
    """Whether each file of a report, or of a batch's stock, is unchanged. `files.txt` came last."""
    unchanged: dict[str, bool] = {}
    with contextlib.suppress(OSError, ValueError, TypeError, RecursionError):
        text = (folder / LIST).read_text("utf-8") if (folder / LIST).is_file() else ""
        if _LISTED.fullmatch(text):
            times = _times(folder, [*text.split("\n"), LIST])
            unchanged = _unchanged(times, times[LIST])
            if set(json.loads((folder / RECORD).read_bytes())) == {"digest", "files", "row"}:
                unchanged[RECORD] = True
    return unchanged


def status(folder: Path) -> dict[str, bool]:
    """Whether each file of a batch's status table is unchanged. The page came last."""
    *tables, page = STATUS_FILES
    unchanged: dict[str, bool] = {}
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        times, text = _times(folder, STATUS_FILES), (folder / "status.json").read_text("ascii")
        stocks, end = json.loads(text)["stocks"], times["status.json"]
        if text == json.dumps({"stocks": stocks}, indent=1) and stocks[0]["parfile"]:
            prompt = 0 <= times.get(page, end) - end <= 1
            unchanged = _unchanged({n: times[n] for n in tables if n in times and prompt}, end)
            complete = (folder / page).read_bytes().rstrip().endswith(b"</html>")
            unchanged[page] = prompt and complete
    return unchanged
