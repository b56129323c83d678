"""What each command does. Each returns its exit status, or raises InputError."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from sra_desktop.advice import bridge as bridging
from sra_desktop.advice.projections import tables
from sra_desktop.advice.scenarios import comparison, details
from sra_desktop.advice.scenarios.cases import Case
from sra_desktop.advice.scenarios.pool import POOLED
from sra_desktop.advice.strategies import page as strategies
from sra_desktop.api import tasks
from sra_desktop.api.outcomes import (
    BridgeOutcome,
    CheckOutcome,
    ComparisonOutcome,
    EvaluationOutcome,
    ProjectionOutcome,
)
from sra_desktop.api.request import Request
from sra_desktop.cli import output
from sra_desktop.cli.arguments import BAD_INPUT, NOT_CONVERGED, Arguments
from sra_desktop.core.result import labelled
from sra_desktop.datafile.typed import command_line_numbers
from sra_desktop.models import dispatch
from sra_desktop.parfile.marks import refuse_points_in_thousands
from sra_desktop.parfile.reader import parse_override
from sra_desktop.plots.layout import Table
from sra_desktop.util.errors import InputError

Panels = Iterable[Table | str]


def _request(given: Arguments) -> Request:
    settings = dict(map(parse_override, given.overrides or []))
    return Request(
        given.parfile, given.data, settings, given.method, given.trials, given.seed, given.threads
    )


def _print_advice(
    outcome: BridgeOutcome
    | CheckOutcome
    | ComparisonOutcome
    | EvaluationOutcome
    | ProjectionOutcome,
    panels: Panels,
    as_json: bool,
) -> int:
    """Print the advice after the status and the notes of its run, and return the exit status."""
    result = outcome.result
    if as_json:
        output.print_json(outcome.to_dict())
    else:
        notes = [*output.account_lines(result), *labelled(outcome.cautions, result.notes)]
        output.print_panels([result.summary, *notes, "", *panels, outcome.conclusion])
    return 0 if outcome.converged else NOT_CONVERGED


def run(arguments: Arguments, out: Path | None, since: Path | None = None) -> int:
    if since and not out:
        raise InputError("it is for a report", "Add --out FOLDER, or use bridge.", place="--since")
    if out:
        earlier = Request.of_assessment(since, arguments.threads) if since else None
        report = output.with_progress(tasks.report(_request(arguments), out, earlier))
        result = report.result
        if report.omissions:
            print(report.omissions, file=sys.stderr)
    else:
        result = output.with_progress(tasks.run(_request(arguments)))
    if arguments.as_json:
        output.print_json(result.to_dict())
    else:
        output.print_words(result)
    return 0 if result.converged else NOT_CONVERGED


def check(arguments: Arguments) -> int:
    outcome = output.with_progress(tasks.check(_request(arguments)))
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
    outcome = output.with_progress(tasks.project(_request(arguments), tac_t, years))
    decisions, caveat = outcome.decisions, outcome.caveat
    policies = (*decisions.catches, *decisions.distinct)
    panels = (
        *tables.decision_tables(decisions, caveat),
        tables.outcome_table(decisions, "Policies", policies, caveat),
        tables.rule_catch_table(decisions, caveat),
        *([tables.pooled_table(outcome.pooled, caveat)] if outcome.pooled else []),
    )
    return _print_advice(outcome, panels, arguments.as_json)


def evaluate(arguments: Arguments, tune: bool) -> int:
    outcome = output.with_progress(tasks.evaluate(_request(arguments), tune))
    found = outcome.strategies
    words = strategies.procedures_remark(found).paragraphs
    panels: Panels = (
        *words,
        "",
        strategies.performance_table(found),
        strategies.what_if_table(found),
    )
    return _print_advice(outcome, panels, arguments.as_json)


def compare(arguments: Arguments) -> int:
    outcome = output.with_progress(tasks.compare(_request(arguments)))
    assessor, pool = dispatch.assessor_for(outcome.result.model), outcome.pool
    cases = (*outcome.cases, *([Case(POOLED, pool.result)] if pool else []))
    panels = [comparison.table(cases, assessor)]
    if not arguments.as_json:
        panels += details.tables(outcome.cases, assessor)
        panels += [tables.pooled_table(pool.decisions, pool.caveat)] if pool else []
    return _print_advice(outcome, panels, arguments.as_json)


def bridge(old: Path, new: Path, threads: int | None, as_json: bool) -> int:
    requests = [Request.of_assessment(path, threads) for path in (old, new)]
    outcome = output.with_progress(tasks.bridge(*requests))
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
        rows = output.with_progress(run_batch(paths, out, pool, reports))
    summary.write_summary(rows, out)
    if as_json:
        output.print_json({"stocks": rows})
    else:
        output.print_panels([summary.status_table(rows), *summary.remarks(rows)])
    if problems := [row["problem"] for row in rows if "problem" in row]:
        print("\n".join(problems), file=sys.stderr)
        return BAD_INPUT
    return 0 if all(row["converged"] for row in rows) else NOT_CONVERGED
