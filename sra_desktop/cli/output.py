"""Progress and results on a terminal."""

import json
import sys

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

from sra_desktop.core.result import Result, Run, finish
from sra_desktop.core.wording import rounded
from sra_desktop.models.registry import spec_for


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
    for heading in "Estimate", "95% from", "to":
        table.add_column(heading, justify="right")
    for name, quantity in result.quantities.items():
        values = (quantity.estimate, quantity.low, quantity.high)
        table.add_row(spec.labels[name], *map(rounded, values))
    piped = not console.is_terminal
    console.print(spec.status_line(result), soft_wrap=True)
    console.print(table)
    for warning in result.warnings:
        console.print(f"Note: {warning}\n", style="yellow", soft_wrap=piped)
    console.print(result.summary, style="bold", soft_wrap=piped)
