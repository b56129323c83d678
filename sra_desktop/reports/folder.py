"""Making a report, and putting it in a folder."""

import json
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from sra_desktop.advice.assessor import Assessor
from sra_desktop.core.inputs import Draft
from sra_desktop.core.progress import Snapshot, Task, as_part
from sra_desktop.core.result import Result
from sra_desktop.datafile.writer import csv_bytes, sheet_bytes
from sra_desktop.models.dispatch import named_files
from sra_desktop.models.saved_results import Kept
from sra_desktop.models.saved_run import SUFFIX, run_bytes
from sra_desktop.parfile.reader import locate
from sra_desktop.plots.export import png_of, svg_and_pixels
from sra_desktop.plots.figure import Figure
from sra_desktop.plots.glyphs import omissions
from sra_desktop.plots.layout import quantity_table
from sra_desktop.plots.numbers import panel_rows
from sra_desktop.reports import tables
from sra_desktop.reports.blocks import Contents, Feature
from sra_desktop.reports.contents import contents
from sra_desktop.reports.findings import Findings, gather
from sra_desktop.reports.inputs import copy_names, parfile_name, portable
from sra_desktop.util.files import file_stem, make_folder
from sra_desktop.util.output_folder import REPORT, OutputFolder

PAGE, WORD = "report.html", "report.docx"
RUN_FILES = (f"run{SUFFIX}", "result.json")
SMALL, LARGE, WIDE = (4.7, 3.3), (6.2, 4.4), (7.6, 3.0)  # inches
MAX_SAVED_ROWS = 100_000  # of inputs, in a saved run
Files = dict[str, bytes]  # by path within the folder


def _data_files(findings: Findings, report: Contents, assessor: Assessor) -> Task[Files]:
    result, notes = findings.result, (report.title, *report.banners)
    yield Snapshot(0.0, "Writing the tables")
    estimates = panel_rows(quantity_table(result, assessor.spec.labels, ""), (result.summary,))
    files = {"estimates.csv": csv_bytes(estimates)}
    files |= {f"{name}.csv": sheet_bytes(sheet) for name, sheet in result.tables.items()}
    numbers = tables.numbers(findings, report, notes)
    files |= {f"tables/{name}.csv": csv_bytes(rows) for name, rows in numbers.items()}
    yield Snapshot(0.2, "Writing the workbook")
    model_tables = {name: [sheet.header, *sheet.rows] for name, sheet in result.tables.items()}
    about = [(text,) for text in (*notes, report.subtitle, result.summary, *result.warnings)]
    if "draws" in numbers:
        numbers["draws"] = tables.thinned(numbers["draws"])
    files["tables.xlsx"] = tables.workbook({"about": about} | model_tables | numbers)
    yield Snapshot(0.9, "Saving the run")
    files["result.json"] = json.dumps(result.to_dict(), allow_nan=False).encode("ascii")
    if sum(len(sheet.rows) for sheet in result.inputs.draft.tables.values()) <= MAX_SAVED_ROWS:
        files[f"run{SUFFIX}"] = run_bytes(result)
    return files


def _figure_name(number: int, figure: Figure) -> str:
    shown = figure.x.label if figure.y.label.startswith("%") else figure.y.label  # a histogram
    return f"figures/{number:02}_{file_stem(figure.title or shown)}"


def render(findings: Findings, assessor: Assessor) -> Task[Files]:
    """The report's files. A second thread compresses the pictures, which releases the GIL."""
    from sra_desktop.reports.html import html
    from sra_desktop.reports.pdf import pdf
    from sra_desktop.reports.word import word

    report = contents(findings, assessor)
    figures, notes = report.figures, (report.title, *report.banners)
    features = (block for block in report.blocks if isinstance(block, Feature))
    inches = {block.figure: WIDE if block.is_wide else LARGE for block in features}
    name, text, sheets = portable(findings.result)
    inputs = {name: text.encode("utf-8")} | {n: sheet_bytes(s) for n, s in sheets.items()}
    files: Files = {}
    compressing, svg = {}, {}
    with ThreadPoolExecutor(1, "sra-report") as pool:
        for i, figure in enumerate(figures):
            yield Snapshot(0.7 * i / len(figures), f"Drawing figure {i + 1} of {len(figures)}")
            svg[figure], pixels = svg_and_pixels(figure, notes, inches.get(figure, SMALL))
            compressing[figure] = pool.submit(png_of, pixels)
        png = {figure: future.result() for figure, future in compressing.items()}
        page = html(report, svg, inputs)
        pdf_bytes = pool.submit(pdf, report, png, omissions(page.decode("utf-8")))
        for i, figure in enumerate(figures, 1):
            name = _figure_name(i, figure)
            files |= {f"{name}.png": png[figure], f"{name}.svg": svg[figure]}
        files |= yield from as_part(_data_files(findings, report, assessor), 3.5, 5)
        yield Snapshot(0.9, "Setting out the pages")
        files[WORD] = word(report, png)
    files |= {f"inputs/{name}": data for name, data in inputs.items()}
    return files | {"report.pdf": pdf_bytes.result(), PAGE: page}


def make_report(result: Result, assessor: Assessor, kept: Kept | None = None) -> Task[Files]:
    findings = yield from as_part(gather(result, assessor, kept), 0, 2)
    return (yield from as_part(render(findings, assessor), 1, 2))


def input_paths(draft: Draft) -> list[Path]:
    tables = [locate(draft, name) for name in named_files(draft).values()]
    return [draft.path, *tables] if draft.path else tables


def report_names(draft: Draft) -> list[str]:
    """The files of a report whose names are known before it is made."""
    copies = [*copy_names(draft).values(), *([parfile_name(draft, "")] if draft.path else [])]
    fixed = (PAGE, WORD, "report.pdf", "tables.xlsx", "estimates.csv", *RUN_FILES)
    return [*fixed, *(f"inputs/{name}" for name in copies)]


def prepare_folder(folder: Path, draft: Draft) -> None:
    """Refuse at once what can be seen to stand in a report's way, and not after the long work."""
    make_folder(folder)
    OutputFolder(folder, REPORT, input_paths(draft)).refuse_clashes(report_names(draft))


def write_folder(files: Mapping[str, bytes], folder: Path, draft: Draft) -> None:
    """Write a report, over only an earlier one's unchanged files and never the run's inputs."""
    OutputFolder(folder, REPORT, input_paths(draft)).write(files)
