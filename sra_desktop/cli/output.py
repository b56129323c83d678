"""Progress and results on a terminal."""

import contextlib
import json
import sys
from pathlib import Path

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

from sra_desktop.core.errors import InputError
from sra_desktop.core.files import write_files
from sra_desktop.core.result import Result, Run, finish
from sra_desktop.core.wording import figure_of
from sra_desktop.datafile.writing import csv_bytes, sheet_bytes
from sra_desktop.models.assessment import named_files
from sra_desktop.models.registry import spec_for
from sra_desktop.parfile.reading import locate
from sra_desktop.plots.layout import quantity_table
from sra_desktop.plots.numbers import panel_rows


def with_progress(run: Run) -> Result:
    """The bar goes to standard error, and only if that is a terminal."""
    if not (sys.stderr and sys.stderr.isatty()):
        return finish(run)
    columns = (BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}"))
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting (the very first run also compiles the model)", total=1)
        return finish(run, lambda s: bar.update(task, completed=s.progress, description=s.text))


def print_json(result: Result) -> None:
    print(json.dumps(result.to_dict(), allow_nan=False))


def print_words(result: Result) -> None:
    spec, console = spec_for(result.model), Console(markup=False, highlight=False, emoji=False)
    table = Table("", box=box.SIMPLE_HEAD)
    uncertain = any(quantity.low != quantity.high for quantity in result.quantities.values())
    headings = ("Estimate", "95% from", "to") if uncertain else ("Value",)
    for heading in headings:
        table.add_column(heading, justify="right")
    for name, quantity in result.quantities.items():
        values = (quantity.estimate, quantity.low, quantity.high)[: len(headings)]
        table.add_row(spec.labels[name], *(figure_of(name, value) for value in values))
    piped = not console.is_terminal
    console.print(spec.status_line(result), soft_wrap=True)
    console.print(table if result.quantities else "")
    for warning in result.warnings:
        console.print(f"Note: {warning}\n", style="yellow", soft_wrap=piped)
    console.print(result.summary, style="bold", soft_wrap=piped)


def write_tables(result: Result, folder: Path) -> None:
    """The estimates, and any data that the model made. Never over one of the run's own inputs."""
    labels = spec_for(result.model).labels
    estimates = panel_rows(quantity_table(result, labels, ""), (result.summary,))
    files = {folder / "estimates.csv": csv_bytes(estimates)}
    files |= {folder / f"{name}.csv": sheet_bytes(sheet) for name, sheet in result.tables.items()}
    draft = result.inputs.draft
    inputs = {locate(draft, name).resolve() for name in named_files(draft).values()}
    for path in (path for path in files if path.resolve() in inputs):
        raise InputError("this is one of the run's inputs", "Choose another folder.", str(path))
    with contextlib.suppress(OSError):  # writing will then fail, and say why
        folder.mkdir(parents=True, exist_ok=True)
    write_files(files)
