"""A report's folder: making its files, and writing them so that no other assessment's are lost."""

import codecs
import json
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.projections.page import every_year
from sra_desktop.core.advice_settings import Advised
from sra_desktop.core.inputs import Draft
from sra_desktop.core.result import Result, Snapshot, Task, as_part
from sra_desktop.core.spec import AnyInputs
from sra_desktop.datafile.writer import csv_bytes, sheet_bytes, sheet_of_columns
from sra_desktop.models.dispatch import named_files
from sra_desktop.models.saved_results import Kept
from sra_desktop.models.saved_run import SUFFIX, run_bytes
from sra_desktop.parfile.reader import locate
from sra_desktop.plots.export import omissions, png_of, svg_and_pixels
from sra_desktop.plots.figure import Figure
from sra_desktop.plots.layout import Table, quantity_table
from sra_desktop.plots.numbers import Rows, panel_rows
from sra_desktop.reports.blocks import Contents, html
from sra_desktop.reports.contents import contents
from sra_desktop.reports.inputs import copy_names, logbooks, parfile_name, portable
from sra_desktop.reports.subject import Findings, gather
from sra_desktop.reports.workbook import workbook
from sra_desktop.util.errors import InputError
from sra_desktop.util.files import file_stem, finish_interrupted, make_folder, unused
from sra_desktop.util.output_folder import REPORT, OutputFolder

PAGE, WORD, RESULT_JSON = "report.html", "report.docx", "result.json"
RUN_FILES = (f"run{SUFFIX}", RESULT_JSON)
WORKBOOK_DRAWS = 500

Files = dict[str, bytes]  # by path within the folder


def all_tables(findings: Findings, contents: Contents, notes: tuple[str, ...]) -> dict[str, Rows]:
    """The report's tables by file name: first the unrounded ones, then those that it prints."""
    frame, sheets = findings.result.series_frame(), {}
    if len(frame):
        columns = {name: frame[name].to_numpy(object, na_value="") for name in frame}
        sheets["series"] = sheet_of_columns("series", columns)
    if findings.decisions:
        sheets["projections"] = every_year(findings.decisions)
    if findings.pool:
        sheets["pooled_projections"] = every_year(findings.pool.decisions)
    footnotes = [(f"# {note}",) for note in notes[1:]]  # the name alone would only trouble a reader
    tables: dict[str, Rows] = {name: [s.header, *s.rows, *footnotes] for name, s in sheets.items()}
    for table in (part for part in contents.parts if isinstance(part, Table) and part.title):
        tables[unused(file_stem(table.title)[:28].rstrip("_"), tables)] = panel_rows(table, notes)
    return tables


def _draws(result: Result, notes: tuple[str, ...]) -> tuple[bytes, Rows]:
    """Every draw as CSV, and fewer for the workbook, where they would take seconds to write."""
    header, footnotes = tuple(result.draws), [(f"# {note}",) for note in notes]
    form = ",".join(["%.10g"] * len(header))
    rows = np.column_stack(list(result.draws.values())).tolist()
    lines = [(form % tuple(row)).replace("nan", "") for row in rows]
    every = csv_bytes([header]) + "\n".join([*lines, ""]).encode("ascii")
    every += csv_bytes([*footnotes]).removeprefix(codecs.BOM_UTF8)
    stride = max(len(lines) // WORKBOOK_DRAWS, 1)
    footnotes += [(f"# One draw in {stride}: tables/draws.csv has them all",)] * (stride > 1)
    return every, [header, *(tuple(line.split(",")) for line in lines[::stride]), *footnotes]


class _Assessment(NamedTuple):
    """What tells one assessment from another, read from its result's JSON."""

    name: str
    model: str
    last_year: int
    seconds: float

    @classmethod
    def of(cls, text: bytes) -> "_Assessment":
        result = json.loads(text)
        past = (s for name, s in result["series"].items() if not name.startswith("projected"))
        last_year = min((int(series["year"][-1]) for series in past if series["year"]), default=0)
        return cls(result["name"], result["model"], last_year, result["seconds"])

    @classmethod
    def already_in(cls, folder: Path) -> "_Assessment | None":
        finish_interrupted(folder)
        try:
            return cls.of((folder / RESULT_JSON).read_bytes())
        except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            return None


def input_paths(draft: Draft) -> list[Path]:
    tables = [locate(draft, name) for name in named_files(draft).values()]
    return [draft.path, *tables] if draft.path else tables


def report_names(draft: Draft) -> list[str]:
    """The files of a report whose names are known before it is made."""
    copies = [*copy_names(draft).values(), *([parfile_name(draft, "")] if draft.path else [])]
    fixed = (PAGE, WORD, "report.pdf", "tables.xlsx", "estimates.csv", *RUN_FILES)
    return [*fixed, *(f"inputs/{name}" for name in copies)]


def refuse_clashes(folder: Path, inputs: AnyInputs, names: list[str]) -> None:
    """Refuse to write these files over a user's own, or over another stock's output."""
    OutputFolder(folder, REPORT, input_paths(inputs.draft)).refuse_clashes(names)
    if (there := _Assessment.already_in(folder)) and there.name != inputs.name:
        cure = "Choose another folder, or move or delete that one."
        raise InputError(f"it holds the assessment of {there.name}", cure, str(folder))


def prepare_folder(folder: Path, inputs: AnyInputs) -> None:
    """Refuse at once what can be seen to stand in a report's way, and not after the long work."""
    from sra_desktop.reports.word import blank_document

    blank_document(inputs.draft)
    make_folder(folder)
    refuse_clashes(folder, inputs, report_names(inputs.draft))


def write_folder(
    files: Mapping[str, bytes], folder: Path, inputs: list[Path], earlier: Result | None = None
) -> None:
    """Write a result's files, or with none clear the folder.

    What was there is set aside, and not replaced, unless these files are its like: of the same
    model and last year, with a report if it had one, and not bridged from it.
    """
    old, keep_as = _Assessment.already_in(folder), ""
    new = _Assessment.of(files[RESULT_JSON]) if files else None
    if old and not (
        new
        and (new.name, new.model, new.last_year) == (old.name, old.model, old.last_year)
        and (PAGE in files or not (folder / PAGE).exists())
        and not (earlier and earlier.seconds == old.seconds != new.seconds)
    ):
        keep_as = file_stem(str(old.last_year or old.model))
    OutputFolder(folder, REPORT, inputs).write(files, keep_as)


def run_files(result: Result) -> Files:
    """A result that is fit to share, as JSON and, unless it is of a logbook, as a saved run."""
    files = {RESULT_JSON: json.dumps(result.to_dict(), allow_nan=False).encode("ascii")}
    return files if logbooks(result) else files | {f"run{SUFFIX}": run_bytes(result)}


def _data_files(findings: Findings, report: Contents, assessor: Assessor) -> Task[Files]:
    result, notes = findings.result, (report.title, *report.banners)
    yield Snapshot(0.0, "Writing the tables")
    estimates = panel_rows(quantity_table(result, assessor.spec.labels, ""), (result.summary,))
    files = {"estimates.csv": csv_bytes(estimates)}
    files |= {f"{name}.csv": sheet_bytes(sheet) for name, sheet in result.tables.items()}
    numbers = all_tables(findings, report, notes)
    files |= {f"tables/{name}.csv": csv_bytes(rows) for name, rows in numbers.items()}
    yield Snapshot(0.2, "Writing the workbook")
    model_tables = {name: [sheet.header, *sheet.rows] for name, sheet in result.tables.items()}
    about = [(text,) for text in (*notes, result.summary, *result.warnings)]
    if result.draws:
        files["tables/draws.csv"], numbers["draws"] = _draws(result, report.banners)
    files["tables.xlsx"] = workbook({"about": about} | model_tables | numbers)
    yield Snapshot(0.9, "Saving the run")
    return files | run_files(result)


def _figure_name(number: int, figure: Figure) -> str:
    shown = figure.x.label if figure.y.label.startswith("%") else figure.y.label  # a histogram
    return f"figures/{number:02}_{file_stem(figure.title or shown)}"


def render(findings: Findings, assessor: Assessor) -> Task[Files]:
    """The report's files. A second thread compresses the pictures, which releases the GIL."""
    from sra_desktop.reports.pdf import pdf
    from sra_desktop.reports.word import blank_document, word

    document = blank_document(findings.result.inputs.draft)
    findings = findings.shared()
    report = contents(findings, assessor)
    figures, notes = report.figures, (report.title, *report.banners)
    asked = Advised.of(findings.result.inputs.settings).report
    name, text, sheets = portable(findings.result)
    inputs = {name: text.encode("utf-8")} | {n: sheet_bytes(s) for n, s in sheets.items()}
    files: Files = {}
    compressing, svg = {}, {}
    with ThreadPoolExecutor(1, "sra-report") as pool:
        for i, figure in enumerate(figures):
            yield Snapshot(0.7 * i / len(figures), f"Drawing figure {i + 1} of {len(figures)}")
            svg[figure], pixels = svg_and_pixels(figure, notes, figures[figure])
            compressing[figure] = pool.submit(png_of, pixels)
        png = {figure: future.result() for figure, future in compressing.items()}
        page = html(report, svg, inputs if asked.inputs and asked.appendices else {})
        pdf_bytes = pool.submit(pdf, report, png, omissions(page.decode("utf-8")))
        for i, figure in enumerate(figures, 1):
            name = _figure_name(i, figure)
            files |= {f"{name}.png": png[figure], f"{name}.svg": svg[figure]}
        files |= yield from as_part(_data_files(findings, report, assessor), 3.5, 5)
        yield Snapshot(0.9, "Setting out the pages")
        files[WORD] = word(report, png, document)
    files |= {f"inputs/{name}": data for name, data in inputs.items()}
    return files | {"report.pdf": pdf_bytes.result(), PAGE: page}


def make_report(result: Result, assessor: Assessor, kept: Kept | None = None) -> Task[Files]:
    findings = yield from as_part(gather(result, assessor, kept), 0, 2)
    return (yield from as_part(render(findings, assessor), 1, 2))
