"""Progress and results on a terminal."""

import json
import sys
from collections.abc import Iterable, Mapping
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

from sra_desktop.assessment.status_panels import doubt_table
from sra_desktop.core.progress import Outcome, Task
from sra_desktop.core.result import Result, labelled
from sra_desktop.models.registry import spec_for
from sra_desktop.plots import layout
from sra_desktop.util.formatting import figure_of
from sra_desktop.util.steps import finish


def _console() -> Console:
    return Console(markup=False, highlight=False, emoji=False)


def with_progress(work: Task[Outcome]) -> Outcome:
    """The outcome of the work, with a progress bar on standard error if that is a terminal."""
    if not (sys.stderr and sys.stderr.isatty()):
        return finish(work)
    columns = (BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting (the very first run also compiles the model)", total=1)
        return finish(work, lambda s: bar.update(task, completed=s.progress, description=s.text))


def print_json(values: Mapping[str, Any]) -> None:
    print(json.dumps(values, allow_nan=False))


def account_lines(result: Result) -> list[str]:
    return [f"Read: {sentence}" for sentence in result.inputs.account]


def print_words(result: Result) -> None:
    spec, console = spec_for(result.model), _console()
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
    console.print("", *account_lines(result), sep="\n", soft_wrap=piped)
    console.print(table if result.quantities else "")
    if reference := spec.advice.reference_points(result.inputs):
        print_panels(doubt_table(reference, result, ""))
    if result.status_class:
        words = f"Suggested class: {result.status_class}. {result.status_reasons}\n"
        console.print(words, soft_wrap=piped)
    for warning in labelled(result.cautions, result.notes):
        console.print(f"{warning}\n", style="yellow", soft_wrap=piped)
    console.print(result.summary, style="bold", soft_wrap=piped)


def print_panels(panels: Iterable[layout.Table | str]) -> None:
    """Print tables and paragraphs. Piped output is not squeezed to a terminal's width."""
    console = _console()
    if not console.is_terminal:
        console.width = 400
    for panel in panels:
        if isinstance(panel, str):
            console.print(panel, soft_wrap=not console.is_terminal)
            continue
        table = Table(box=box.SIMPLE_HEAD)
        for i, heading in enumerate(panel.header):
            table.add_column(heading, justify="right" if i and not panel.wordy else "left")
        for row in panel.rows:
            table.add_row(*row)
        title = f"{panel.title} ({panel.caveat})" if panel.caveat else panel.title
        console.print(title, style="bold")
        console.print(table)
        if panel.note and not panel.note.startswith("Shaded"):
            console.print(f"{panel.note}\n", soft_wrap=not console.is_terminal)
