"""What the commands print: a progress bar, and then a result or its advice in words or JSON."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table as RichTable

from sra_desktop import api
from sra_desktop.advice import bridge
from sra_desktop.advice.measures.page import descriptions, package_table
from sra_desktop.advice.projections import page
from sra_desktop.advice.scenarios import comparison
from sra_desktop.advice.scenarios.cases import Case
from sra_desktop.advice.scenarios.pool import POOLED
from sra_desktop.advice.strategies import page as strategies
from sra_desktop.assessment.status import shown_class
from sra_desktop.assessment.status_panels import doubt_table
from sra_desktop.core.result import Result, labelled, plain
from sra_desktop.models.dispatch import assessor_for
from sra_desktop.models.registry import spec_for
from sra_desktop.plots.layout import Table
from sra_desktop.util.errors import dotted
from sra_desktop.util.formatting import figure_of, listed


def _console() -> Console:
    return Console(markup=False, highlight=False, emoji=False)


@contextmanager
def progress_bar() -> Iterator[api.Watch | None]:
    """A function that shows snapshots as a bar on standard error; None if that is no terminal."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield None
        return
    columns = (BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting (the very first run also compiles the model)", total=1)
        yield lambda step: bar.update(task, completed=step.progress, description=step.text)


def finite(value: Any) -> Any:
    """The value with null in place of any unbounded number, which JSON cannot hold."""
    if isinstance(value, Mapping):
        return {key: finite(item) for key, item in value.items()}
    return [finite(item) for item in value] if isinstance(value, list) else plain(value)


def print_json(values: Mapping[str, Any]) -> None:
    print(json.dumps(finite(values), allow_nan=False))


def account_lines(result: Result) -> list[str]:
    lines = [f"Read: {sentence}" for sentence in result.inputs.account]
    if assumed := [dotted(key) for key in result.inputs.assumptions]:
        lines.append(f"Assumed: the usual {listed(assumed, 20)}. `suggest` gives the values.")
    return lines


def print_words(result: Result) -> None:
    spec, console = spec_for(result.model), _console()
    table = RichTable("", box=box.SIMPLE_HEAD)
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
        print_panels(doubt_table(reference, result))
        if name := shown_class(reference, result):
            console.print(f"Suggested class: {name}. {result.status_reasons}\n", soft_wrap=piped)
    for warning in labelled(result.cautions, result.notes):
        console.print(f"{warning}\n", style="yellow", soft_wrap=piped)
    console.print(result.summary, style="bold", soft_wrap=piped)


def print_panels(panels: Iterable[Table | str]) -> None:
    """Print tables and paragraphs. Piped output is not squeezed to a terminal's width."""
    console = _console()
    if not console.is_terminal:
        console.width = 400
    for panel in panels:
        if isinstance(panel, str):
            console.print(panel, soft_wrap=not console.is_terminal)
            continue
        table = RichTable(box=box.SIMPLE_HEAD)
        for i, heading in enumerate(panel.header):
            table.add_column(heading, justify="right" if panel.aligns_right(i) else "left")
        for row in panel.rows:
            table.add_row(*row)
        console.print(panel.caption, style="bold")
        console.print(table)
        if panel.note and not panel.note.startswith("Shaded"):
            console.print(f"{panel.note}\n", soft_wrap=not console.is_terminal)


def _advice_panels(outcome: api.Outcome) -> Iterator[Table | str]:
    assessor = assessor_for(outcome.result.model)
    match outcome:
        case api.CheckOutcome(checklist=checklist):
            yield checklist.overview(outcome.caveat)
            for check in checklist.checks:
                yield f"{check.title}: {check.verdict}. {check.finding} {check.remedy}\n"
        case api.ProjectionOutcome(decisions=decisions, pooled=pooled):
            yield from page.decision_tables(decisions)
            policies = (*decisions.catches, *decisions.distinct)
            yield page.outcome_table(decisions, "Policies", policies)
            yield page.rule_catch_table(decisions)
            if pooled:
                yield page.pooled_table(pooled)
        case api.EvaluationOutcome(strategies=found):
            yield from (*strategies.procedures_remark(found).paragraphs, "")
            yield strategies.performance_table(found)
            yield strategies.what_if_table(found)
        case api.MeasuresOutcome(packages=tried):
            yield from descriptions(tried.outcomes)
            yield package_table(tried.trial, tried.outcomes)
        case api.PlanOutcome(plan=plan):
            yield plan.table
        case api.ComparisonOutcome(cases=cases, pool=pool):
            yield comparison.table([*cases, Case(POOLED, pool.result)] if pool else cases, assessor)
            yield from comparison.tables(cases, assessor)
            if pool:
                yield page.pooled_table(pool.decisions)
        case api.BridgeOutcome(bridge=steps):
            yield from (*(f"Changed: {detail}" for detail in steps.details), "")
            yield bridge.table(steps, assessor)


def print_outcome(outcome: Result | api.Outcome, as_json: bool) -> None:
    """Print a result, or advice after the status and the notes of its run."""
    if isinstance(outcome, api.ReportOutcome):
        if outcome.omissions:
            print(outcome.omissions, file=sys.stderr)
        outcome = outcome.result
    if as_json:
        print_json(outcome.to_dict())
    elif isinstance(outcome, Result):
        print_words(outcome)
    else:
        result = outcome.result
        notes = [*account_lines(result), *labelled(outcome.cautions, result.notes)]
        print_panels([result.summary, *notes, "", *_advice_panels(outcome), outcome.conclusion])
