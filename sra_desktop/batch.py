"""A batch of stocks: resumable jobs on an executor, and the status table that they end in."""

import datetime
import hashlib
import json
import threading
from collections.abc import Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from sra_desktop.advice.checks.quick import data_added
from sra_desktop.assessment.pages import stacked
from sra_desktop.assessment.status import shown_class
from sra_desktop.assessment.status_panels import FAR
from sra_desktop.core.call import CALL_KEYS, NOT_OVERFISHED_TO, OVERFISHED
from sra_desktop.core.inputs import Draft
from sra_desktop.core.reference_points import TO_TARGET
from sra_desktop.core.result import STATUS_KEYS, Quantity, Result, Snapshot, Task, as_part, labelled
from sra_desktop.core.settings import PRACTICE_LABEL
from sra_desktop.core.spec import Drawing
from sra_desktop.datafile.writer import csv_bytes
from sra_desktop.engine.inference.workers import available_threads
from sra_desktop.models.dispatch import assessor_for, check, check_threads, start
from sra_desktop.models.registry import spec_for
from sra_desktop.models.saved_run import draft_from_json, draft_to_json
from sra_desktop.parfile.reader import read_parfile
from sra_desktop.plots import figure as plot
from sra_desktop.plots.figure import Area, Axis, Figure, Layer, Line, Points, floats
from sra_desktop.plots.layout import Message, Remark, Table
from sra_desktop.plots.numbers import panel_rows
from sra_desktop.reports import folder as report_folder
from sra_desktop.reports.blocks import Contents, Text, bullets, html
from sra_desktop.reports.folder import input_paths, make_report, run_files, write_folder
from sra_desktop.reports.inputs import fit_to_share
from sra_desktop.reports.workbook import workbook
from sra_desktop.util.errors import InputError
from sra_desktop.util.files import file_stem, finish_interrupted, make_folder, unused
from sra_desktop.util.formatting import chance, listed, percent, rounded
from sra_desktop.util.output_folder import MANIFEST, STATUS, OutputFolder, is_cut_short
from sra_desktop.util.steps import finish
from sra_desktop.util.version import __version__

STOPPING = threading.Event()  # ends the jobs of this process
_ROW_KEYS = (
    *("name", "model", "method", "seed", "version", "practice_data", "converged", "summary"),
    *("warnings", *STATUS_KEYS, "quantities", "cautions", "notes", *CALL_KEYS),
)

CONNECT_SECONDS = 15
MAX_STOCKS = 200
RECORD = "done.json"  # in a stock's folder: its job's digest, its files and its row
STATUS_FILES = ("status.csv", "status.xlsx", "status.json", "status.html")
Row = dict[str, Any]
HEADER = (
    *("Stock", "Year", "Status", "Chance overfished", "Chance of overfishing"),
    *("Share of unfished", "MSY (t)", "Below limit", "Class"),
)


@dataclass(frozen=True)
class Job:
    inputs: dict[str, Any]  # as a saved run keeps them
    report: bool
    version: str = __version__

    @property
    def digest(self) -> str:
        """A hash of the job. Jobs with the same one give the same answer."""
        return hashlib.sha256(json.dumps(vars(self)).encode("ascii")).hexdigest()


@dataclass(frozen=True)
class JobOutput:
    row: dict[str, Any]  # JSON; it has a "problem" if there is no result
    files: dict[str, bytes] = field(default_factory=dict)


def _unless_stopping(_snapshot: Snapshot) -> None:
    if STOPPING.is_set():
        raise InputError("the batch was stopped", "Give the same command to go on.")


def row_of(result: Result) -> Row:
    spec, values = spec_for(result.model), result.to_dict()
    row = {key: values[key] for key in _ROW_KEYS if key in values} | {"caveat": spec.caveat(result)}
    row |= {"brief": spec.brief(result)} if spec.brief else {}
    if reference := spec.advice.reference_points(result.inputs):
        added = data_added(result, assessor_for(result.model, 1)) if result.converged else None
        row |= {
            "year": reference.year,
            "basis": reference.basis,
            "zone": reference.best_zone(result),
            "rule": f"{reference.rule_name}, on {reference.measure}",
            "low": reference.say(OVERFISHED),
            "levels": {"limit": reference.rule.limit, "target": reference.rule.target},
            "class": shown_class(reference, result),
            "rests_on_priors": bool(added and added.verdict == "caution"),
        }
    return row


def assess(job: Job) -> JobOutput:
    try:
        if job.version != __version__:
            problem = f"a worker has SRA Desktop {__version__}, not {job.version}"
            raise InputError(problem, "Install the same version on every machine.")
        result = finish(start(check(draft_from_json(job.inputs)), 1), _unless_stopping)
        shared = fit_to_share(result)
        if job.report:
            files = finish(make_report(result, assessor_for(result.model, 1)), _unless_stopping)
        else:
            files = run_files(shared)
    except InputError as error:
        return JobOutput({"problem": str(error)})
    return JobOutput(row_of(shared), files)


@contextmanager
def executor(threads: int | None, scheduler: str | None) -> Iterator[futures.Executor]:
    """An executor: threads on this machine, or the workers of a Dask scheduler."""
    check_threads(threads)
    if scheduler is None:
        STOPPING.clear()
        pool = futures.ThreadPoolExecutor(threads or available_threads(), "sra-batch")
        with threadpool_limits(1, "blas"):
            try:
                yield pool
            finally:
                STOPPING.set()
                pool.shutdown(cancel_futures=True)
                STOPPING.clear()
        return
    try:
        from distributed import Client

        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except ImportError:
        cure = 'Install SRA Desktop with its extra, as in pip install ".[cluster]".'
        raise InputError("Dask is not installed", cure, place="--scheduler") from None
    except (OSError, ValueError) as error:
        cure = "Check the address, such as tcp://HOST:8786, and that the scheduler is running."
        problem = f"no scheduler answers at {scheduler}"
        raise InputError(problem, cure, place="--scheduler") from error
    with client:
        yield client.get_executor(pure=False)


class _Stock(NamedTuple):
    parfile: Path
    folder: Path

    def resumed_row(self, job: Job) -> Row | None:
        """Its row, if its folder has a manifest and this job's files, perhaps with a report too."""
        finish_interrupted(self.folder)
        try:
            record = json.loads((self.folder / RECORD).read_bytes())
            paths = [self.folder / name for name in (*record["files"], MANIFEST)]
            complete = all(path.is_file() and not is_cut_short(path) for path in paths)
            digests = job.digest, replace(job, report=True).digest
            return dict(record["row"]) if complete and record["digest"] in digests else None
        except (OSError, ValueError, LookupError, TypeError):
            return None

    def save(self, job: Job, draft: Draft, future: futures.Future[JobOutput]) -> Row:
        """Write the job's files in the stock's folder, and return its row."""
        try:
            output = future.result()
            if "problem" in output.row:
                return {"problem": f"{self.parfile}: {output.row['problem']}"}
            record = {"digest": job.digest, "files": list(output.files), "row": output.row}
            files = output.files | {RECORD: json.dumps(record, indent=1).encode()}
            write_folder(files, self.folder, input_paths(draft))
        except InputError as error:
            return {"problem": str(error)}
        except Exception as error:  # a fault of ours, or a lost worker, must not end the others
            problem = f"the run failed ({error!r}). Try it alone, with run."
            return {"problem": f"{self.parfile}: {problem}"}
        return output.row

    def set_old_result_aside(self) -> None:
        """Move an earlier result, which would pass for that of a stock that has now failed."""
        inputs = [self.parfile]
        with suppress(InputError):
            inputs = input_paths(read_parfile(self.parfile))
        with suppress(InputError, OSError):
            if (self.folder / RECORD).is_file():
                write_folder({}, self.folder, inputs)


def parfiles_in(folder: Path) -> list[Path]:
    """A folder's parfiles, less the hidden files and lock files of other programs."""
    paths = (path for path in folder.glob("*.[pP][aA][rR]") if not path.is_dir())
    return sorted(path for path in paths if not path.name.startswith((".", "~$")))


def _stocks(paths: Sequence[Path], out: Path) -> list[_Stock]:
    """The stocks of parfiles, or of folders of them. Each has a folder named after its parfile."""
    named: dict[str, Path] = {}
    for path in paths:
        parfiles = parfiles_in(path) if path.is_dir() else [path]
        for parfile in parfiles or [path]:
            if parfile not in named.values():
                named[unused(file_stem(parfile.stem), named)] = parfile
    return [_Stock(parfile, out / name) for name, parfile in named.items()]


_Rows = dict[_Stock, Row]
_Due = dict[_Stock, tuple[Job, Draft]]


def _plan(stocks: Sequence[_Stock], out: Path, reports: bool) -> Task[tuple[_Rows, _Due]]:
    """The rows that need no run, and the runs that are due. Any clash of files is refused now."""
    rows: _Rows = {}
    due: _Due = {}
    inputs: list[Path] = []
    for stock in stocks:
        yield Snapshot(0.0, f"Reading {stock.parfile.name}")
        try:
            loaded = check(read_parfile(stock.parfile))
        except InputError as error:
            rows[stock] = {"problem": str(error)}
            continue
        draft = loaded.draft
        inputs += input_paths(draft)
        job = Job(draft_to_json(draft.with_value(("name",), loaded.name)), reports)
        if row := stock.resumed_row(job):
            rows[stock] = row | {"resumed": True}
        else:
            names = report_folder.report_names(draft) if reports else report_folder.RUN_FILES
            report_folder.refuse_clashes(stock.folder, loaded, [*names, RECORD])
            due[stock] = job, draft
    OutputFolder(out, STATUS, inputs).refuse_clashes(STATUS_FILES)
    return rows, due


def run_batch(
    paths: Sequence[Path], out: Path, pool: futures.Executor, reports: bool = False
) -> Task[list[Row]]:
    """A row for each stock, in the order given."""
    make_folder(out)
    stocks = _stocks(paths, out)
    rows, due = yield from _plan(stocks, out, reports)
    pending = {pool.submit(assess, job): stock for stock, (job, _) in due.items()}
    while pending:
        yield Snapshot(len(rows) / len(stocks), f"{len(rows)} of {len(stocks)} stocks are done")
        for future in futures.wait(pending, 0.2, futures.FIRST_COMPLETED).done:
            stock = pending.pop(future)
            rows[stock] = stock.save(*due[stock], future)
    for stock in stocks:
        if "problem" in rows[stock]:
            stock.set_old_result_aside()
    return [{"parfile": str(s.parfile), "folder": s.folder.name} | rows[s] for s in stocks]


def why_starred(row: Row) -> str:
    on_priors = "The status rests on its priors as much as on its data"
    return str(row.get("caveat") or (on_priors if row.get("rests_on_priors") else ""))


def _cells(row: Row) -> tuple[str, ...]:
    name = row.get("name") or Path(row["parfile"]).name
    if row.get("practice_data"):
        name += " (practice data)"
    if "problem" in row or not row["converged"]:
        return (name, "", "FAILED" if "problem" in row else "NOT CONVERGED", *[""] * 6)
    quantities = row.get("quantities", {})
    msy = rounded(quantities["msy_t"]["estimate"]) if "msy_t" in quantities else ""
    if "zone" not in row:
        return (name, "", row.get("brief") or "No status", "", "", "", msy, "", "")

    def chance_of(key: str) -> str:
        return chance(row[key], brief=True) if key in row else ""

    status = row["call"].replace(OVERFISHED, row["low"]).capitalize()
    return (
        name,
        str(row["year"]),
        f"{status} *" if why_starred(row) else status,
        chance_of("p_overfished"),
        chance_of("p_overfishing"),
        percent(quantities[row["basis"]]["estimate"]),
        msy,
        chance_of("p_below_limit"),
        row["class"].capitalize(),
    )


def status_table(rows: Sequence[Row]) -> Table:
    rules = " or the ".join(dict.fromkeys(row["rule"] for row in rows if "rule" in row))
    note = f"Judged by the {rules}. " if rules else ""
    note += "Overfished is a chance of 2 in 3 or more, "
    note += f"and not overfished {NOT_OVERFISHED_TO:.0%} or less."
    if any(row.get("low", OVERFISHED) != OVERFISHED for row in rows):
        note += " Under a rule of a parfile's own, the chance is of being below its target."
    width = len(HEADER) - (not any(row.get("class") for row in rows))
    cells = tuple(_cells(row)[:width] for row in rows)
    marked = frozenset((i, 2) for i, row in enumerate(cells) if not row[2].startswith("No"))
    practice = PRACTICE_LABEL if any(row.get("practice_data") for row in rows) else ""
    return Table("Status", HEADER[:width], cells, practice, marked, note)


def remarks(rows: Sequence[Row]) -> list[str]:
    """What stands behind each row that is starred or empty, and where there are notes to read."""
    lines = [f"* {row['name']}: {why_starred(row)}." for row in rows if why_starred(row)]
    if noted := [row["name"] for row in rows if row.get("warnings")]:
        lines.append(f"Read the notes in status.html on {listed(noted, 20)}.")
    return lines


def write_summary(rows: Sequence[Row], out: Path) -> None:
    table, today = status_table(rows), datetime.date.today()
    problems = tuple(row["problem"] for row in rows if "problem" in row)
    subtitle = f"Written on {today.day} {today:%B %Y} by SRA Desktop {__version__}."
    parts: list[Text | Table] = [Text("Stock status", "Title"), Text(subtitle, "Subtitle")]
    parts += [Text(table.caption, "Caption"), table, *bullets("Failed", problems)]
    for row in (row for row in rows if "problem" not in row):
        notes = labelled(row.get("cautions", ()), row["notes" if "notes" in row else "warnings"])
        parts += bullets(row["name"], (row["summary"], *notes))
    cells = panel_rows(table, (*problems, *remarks(rows)))
    files = {
        "status.csv": csv_bytes(cells),
        "status.xlsx": workbook({"status": cells}),
        "status.json": json.dumps({"stocks": rows}, indent=1).encode("ascii"),
        "status.html": html(Contents("Stock status", (), parts), {}, {}),
    }
    OutputFolder(out, STATUS).write(files)


def assess_folder(folder: Path, threads: int | None) -> Task[tuple[Row, ...]]:
    """A row for each parfile in the folder. Each snapshot has those so far."""
    parfiles = parfiles_in(folder)
    if not 0 < len(parfiles) <= MAX_STOCKS:
        cure = f"Choose a folder with 1 to {MAX_STOCKS}, or use the batch command."
        raise InputError(f"it has {len(parfiles)} parfiles", cure, str(folder))
    rows: tuple[Row, ...] = ()
    for i, parfile in enumerate(parfiles):
        try:
            run = start(check(read_parfile(parfile)), threads)
            row = row_of((yield from as_part(run, i, len(parfiles), parfile.name, rows)))
        except InputError as error:
            row = {"problem": str(error)}
        rows += ({"parfile": str(parfile)} | row,)
    return rows


def _stock(number: int, row: Row) -> list[Layer]:
    stock, target = row["quantities"][row["basis"]], row["levels"]["target"]
    x = Quantity(*(stock[end] / target for end in ("estimate", "low", "high")))
    y = Quantity(**row["quantities"][TO_TARGET])
    place = floats(x.estimate), floats(y.estimate)
    return [
        Line(*plot.cross(x, y), "guide", opacity=0.4, width=1),
        Points(*place, "estimate", row["name"], size=9, hollow=bool(why_starred(row))),
        plot.tag(*place, number),
    ]


def phase_plot(rows: Sequence[Row], caveat: str) -> Figure:
    """Each stock against its own target and the rate that holds that, so that policies compare."""
    stocks = [_stock(i, row) for i, row in enumerate(rows, 1) if "zone" in row and row["converged"]]
    corners = {"zone_a": (FAR, 0), "zone_b": (FAR, FAR), "zone_c": (0, FAR), "zone_d": (0, 0)}
    zones = [Area(floats([1, x, x, 1]), floats([1, 1, y, y]), z) for z, (x, y) in corners.items()]
    right, top = (max([1.9, *(1.15 * float(getattr(s[1], n)[0]) for s in stocks)]) for n in "xy")
    lines = plot.guide(1, [0, FAR], "future"), plot.guide([0, FAR], 1, "future")
    layers = (*zones, *lines, *(stock[part] for part in range(3) for stock in stocks))
    x = Axis("Stock / its target", 0, plot.round_up(right))
    y = Axis("Fishing / the rate that holds the target", 0, plot.round_up(top))
    title = "All stocks, numbered as in the table. A hollow one is starred"
    return Figure(title, x, y, layers, caveat=caveat, verdict=True)


def numbered_table(rows: Sequence[Row]) -> Table:
    table = status_table(rows)
    numbered = tuple((f"{i}. {name}", *rest) for i, (name, *rest) in enumerate(table.rows, 1))
    return replace(table, rows=numbered, note=f"Double-click a stock to open it. {table.note}")


def overview(rows: Sequence[Row]) -> Drawing:
    if not rows:
        return Message("")
    table = numbered_table(rows)
    notes = [
        f"{i}. {row['problem']}" if "problem" in row else f"{i}. * {why_starred(row)}."
        for i, row in enumerate(rows, 1)
        if "problem" in row or why_starred(row)
    ]
    remarks = [Remark("Stars and failures", tuple(notes))] if notes else []
    return stacked([table, phase_plot(rows, table.caveat), *remarks])
