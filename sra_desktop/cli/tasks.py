"""What each command does and prints. Each returns its exit status, or raises InputError."""

import json
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table as RichTable

from sra_desktop.advice import bridge as bridging
from sra_desktop.advice.projections import page
from sra_desktop.advice.scenarios import comparison
from sra_desktop.advice.scenarios import comparison as details
from sra_desktop.advice.scenarios.cases import Case
from sra_desktop.advice.scenarios.pool import POOLED
from sra_desktop.advice.strategies import page as strategies
from sra_desktop.api import tasks
from sra_desktop.api.tasks import Outcome, Request
from sra_desktop.assessment.status import shown_class
from sra_desktop.assessment.status_panels import doubt_table
from sra_desktop.cli.arguments import BAD_INPUT, NOT_CONVERGED, Arguments
from sra_desktop.core.inputs import DATAFILE, Document, Draft
from sra_desktop.core.result import Result, Task, labelled, plain
from sra_desktop.datafile.numbers import command_line_numbers
from sra_desktop.models import dispatch, save
from sra_desktop.models.registry import spec_for
from sra_desktop.models.save import save_settings
from sra_desktop.models.tables import what_was_read
from sra_desktop.models.yearly.stock_synthesis import described
from sra_desktop.parfile.reader import parse_override, read_parfile, refuse_points_in_thousands
from sra_desktop.parfile.writer import inline_text
from sra_desktop.plots.layout import Table
from sra_desktop.util.errors import InputError, dotted
from sra_desktop.util.formatting import chance, figure_of, listed
from sra_desktop.util.steps import finish

Done = TypeVar("Done")

Panels = Iterable[Table | str]


def _console() -> Console:
    return Console(markup=False, highlight=False, emoji=False)


def with_progress(work: Task[Done]) -> Done:
    """The outcome of the work, with a progress bar on standard error if that is a terminal."""
    if not (sys.stderr and sys.stderr.isatty()):
        return finish(work)
    columns = (BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting (the very first run also compiles the model)", total=1)
        return finish(work, lambda s: bar.update(task, completed=s.progress, description=s.text))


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


def _request(given: Arguments) -> Request:
    settings = dict(map(parse_override, given.overrides or []))
    return Request(
        given.parfile, given.data, settings, given.method, given.trials, given.seed, given.threads
    )


def _print_advice(outcome: Outcome, panels: Panels, as_json: bool) -> int:
    """Print the advice after the status and the notes of its run, and return the exit status."""
    result = outcome.result
    if as_json:
        print_json(outcome.to_dict())
    else:
        notes = [*account_lines(result), *labelled(outcome.cautions, result.notes)]
        print_panels([result.summary, *notes, "", *panels, outcome.conclusion])
    return 0 if outcome.converged else NOT_CONVERGED


def run(arguments: Arguments, out: Path | None, since: Path | None = None) -> int:
    if since and not out:
        raise InputError("it is for a report", "Add --out FOLDER, or use bridge.", place="--since")
    if out:
        earlier = Request.of_assessment(since, arguments.threads) if since else None
        report = with_progress(tasks.report(_request(arguments), out, earlier))
        result = report.result
        if report.omissions:
            print(report.omissions, file=sys.stderr)
    else:
        result = with_progress(tasks.run(_request(arguments)))
    if arguments.as_json:
        print_json(result.to_dict())
    else:
        print_words(result)
    return 0 if result.converged else NOT_CONVERGED


def check(arguments: Arguments) -> int:
    outcome = with_progress(tasks.check(_request(arguments)))
    checklist = outcome.checklist
    details = (f"{c.title}: {c.verdict}. {c.finding} {c.remedy}\n" for c in checklist.checks)
    return _print_advice(outcome, (checklist.overview(outcome.caveat), *details), arguments.as_json)


def _catches(text: str) -> list[float]:
    try:
        refuse_points_in_thousands(text)
        return [float(catch) for catch in command_line_numbers(text) or [""]]
    except ValueError as error:
        why = f": {error.problem}" if isinstance(error, InputError) else ""
        cure = 'Write tonnes with no marks inside them, like 0,1500,2000 or "10, 500".'
        raise InputError(f"{text!r} is not a list of catches{why}", cure, place="--tac") from None


def project(arguments: Arguments, tac: str | None, years: int | None) -> int:
    tac_t = None if tac is None else _catches(tac)
    outcome = with_progress(tasks.project(_request(arguments), tac_t, years))
    decisions, caveat = outcome.decisions, outcome.caveat
    policies = (*decisions.catches, *decisions.distinct)
    panels = (
        *page.decision_tables(decisions, caveat),
        page.outcome_table(decisions, "Policies", policies, caveat),
        page.rule_catch_table(decisions, caveat),
        *([page.pooled_table(outcome.pooled, caveat)] if outcome.pooled else []),
    )
    return _print_advice(outcome, panels, arguments.as_json)


def evaluate(arguments: Arguments, tune: bool) -> int:
    outcome = with_progress(tasks.evaluate(_request(arguments), tune))
    found = outcome.strategies
    words = strategies.procedures_remark(found).paragraphs
    results = strategies.performance_table(found), strategies.what_if_table(found)
    return _print_advice(outcome, [*words, "", *results], arguments.as_json)


def compare(arguments: Arguments) -> int:
    outcome = with_progress(tasks.compare(_request(arguments)))
    assessor, pool = dispatch.assessor_for(outcome.result.model), outcome.pool
    cases = (*outcome.cases, *([Case(POOLED, pool.result)] if pool else []))
    panels = [comparison.table(cases, assessor)]
    if not arguments.as_json:
        panels += details.tables(outcome.cases, assessor)
        panels += [page.pooled_table(pool.decisions, pool.caveat)] if pool else []
    return _print_advice(outcome, panels, arguments.as_json)


def bridge(old: Path, new: Path, threads: int | None, as_json: bool) -> int:
    requests = [Request.of_assessment(path, threads) for path in (old, new)]
    outcome = with_progress(tasks.bridge(*requests))
    table = bridging.table(outcome.bridge, dispatch.assessor_for(outcome.result.model))
    changes = (f"Changed: {detail}" for detail in outcome.bridge.details)
    return _print_advice(outcome, [*changes, "", table], as_json)


def batch(
    paths: Sequence[Path],
    out: Path,
    reports: bool,
    scheduler: str | None,
    threads: int | None,
    as_json: bool,
) -> int:
    from sra_desktop.batch import summary
    from sra_desktop.batch.run import executor, run_batch

    dispatch.check_threads(threads)
    with executor(threads, scheduler) as pool:
        rows = with_progress(run_batch(paths, out, pool, reports))
    summary.write_summary(rows, out)
    if as_json:
        print_json({"stocks": rows})
    else:
        print_panels([summary.status_table(rows), *summary.remarks(rows)])
    if problems := [row["problem"] for row in rows if "problem" in row]:
        print("\n".join(problems), file=sys.stderr)
        return BAD_INPUT
    return 0 if all(row["converged"] for row in rows) else NOT_CONVERGED


def _imported_draft(path: Path, model: str, overrides: Sequence[str]) -> Draft:
    name = path.stem.replace("_", " ").capitalize()
    draft = dispatch.changed(save.new_draft(model), {"name": name, "datafile": path.absolute()})
    draft = dispatch.changed(described(draft, afresh=True), dict(map(parse_override, overrides)))
    draft, unread = dispatch.with_tables(draft)
    if unread:
        raise unread[0]
    return draft


def import_file(path: Path, model: str, out: Path | None, overrides: Sequence[str]) -> int:
    if out and (out.suffix.lower() != ".par" or os.path.lexists(out)):
        cure = "Give a new name that ends in .par."
        raise InputError("no new parfile can be started under this name", cure, str(out))
    spec, draft = spec_for(model), _imported_draft(path, model, overrides)
    table = spec.tables[0]
    table.draw(draft)  # raises whatever the preview would ask
    lines = what_was_read(draft)
    lines += table.notices(draft) if table.notices else draft.tables[DATAFILE].notices
    if out:
        save.save(Document(spec.begin(draft)), out)
        lines.append(f"Wrote {out}. Complete its settings, such as the biology, and then run it.")
    print_panels(lines)
    return 0


def suggest(arguments: Arguments, out: Path | None) -> int:
    """Print the suggested priors, and write them to `out` if the parfile would then run."""
    settings = dict(map(parse_override, arguments.overrides or []))
    settings |= {"datafile": arguments.data.absolute()} if arguments.data else {}
    draft = dispatch.suggested(dispatch.changed(read_parfile(arguments.parfile), settings))
    inputs = dispatch.check(draft)
    implied_chance = spec_for(inputs.settings.model).implied_chance
    p_before_data = implied_chance(inputs) if implied_chance else None
    if out:
        save_settings(draft, out)
    suggestions = [
        {"key": dotted(key), "value": draft.get(key), "reason": reason}
        for key, reason in draft.reasons.items()
    ]
    if arguments.as_json:
        parfile = out and str(out)
        print_json(
            {"suggested": suggestions, "p_overfished_before_data": p_before_data, "out": parfile}
        )
        return 0
    lines = [f"{s['key']} = {inline_text(s['value'])}\n    {s['reason']}" for s in suggestions]
    if p_before_data is not None:
        lines.append(
            "\nBefore any data are fitted, these priors and the catches put the chance of being "
            f"overfished at {chance(p_before_data)}."
        )
    last = f'Written. Next: sra-desktop run "{out}"' if out else "Add --out NEW.par to keep them."
    print_panels([*lines, last])
    return 0
