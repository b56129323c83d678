"""What each command does. Each returns its exit status, or raises InputError."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.checks.checklist import run_checks
from sra_desktop.advice.projections import decision_table, tables
from sra_desktop.advice.projections.projections import refuse_unprojectable
from sra_desktop.advice.scenarios import comparison
from sra_desktop.advice.scenarios.cases import planned, run_scenarios
from sra_desktop.cli import output
from sra_desktop.cli.request import BAD_INPUT, NOT_CONVERGED, Request
from sra_desktop.core.call import CALL_KEYS
from sra_desktop.core.result import Result, labelled
from sra_desktop.core.spec import AnyInputs
from sra_desktop.datafile.typed import command_line_numbers
from sra_desktop.models import dispatch
from sra_desktop.models.registry import spec_for
from sra_desktop.parfile.marks import refuse_points_in_thousands
from sra_desktop.parfile.reader import parse_override, read_parfile
from sra_desktop.plots.glyphs import omissions
from sra_desktop.plots.layout import Table
from sra_desktop.util.errors import InputError

Panels = Iterable[Table | str]
_OF_THE_RUN = (
    *("model", "method", "seed", "version", "name", "practice_data", "converged", "summary"),
    *("warnings", "cautions", "notes", "read", *CALL_KEYS),
)


def _load(request: Request, **more: Any) -> tuple[AnyInputs, Assessor]:
    settings = dict(map(parse_override, request.overrides or [])) | more
    settings |= dispatch.run_settings(request.method, request.trials, request.seed)
    inputs = dispatch.load(request.parfile, data=request.data, settings=settings)
    return inputs, dispatch.assessor_for(inputs.settings.model, request.threads)


def _say(
    request: Request,
    result: Result,
    values: Mapping[str, Any],
    panels: Panels,
    warnings: Sequence[str] = (),
) -> int:
    """Advice always comes with the status and the notes of the run behind it."""
    cautions = [*result.cautions, *warnings]
    if request.as_json:
        printed = result.to_dict() | {"warnings": [*result.warnings, *warnings]}
        printed["cautions"] = cautions
        output.print_json(
            {key: printed[key] for key in _OF_THE_RUN if key in printed} | dict(values)
        )
    else:
        notes = [*output.account_lines(result), *labelled(cautions, result.notes)]
        output.print_panels([result.summary, *notes, "", *panels])
    return 0 if result.converged else NOT_CONVERGED


def run(request: Request, out: Path | None) -> int:
    inputs, assessor = _load(request)
    if out:
        from sra_desktop.report.folder import PAGE, make_report, prepare_folder, write_folder

        planned(inputs, assessor)
        prepare_folder(out, inputs.draft)
    result = output.with_progress(assessor.fit(inputs))
    if out:
        files = output.with_progress(make_report(result, assessor))
        write_folder(files, out, inputs.draft)
        if omitted := omissions(files[PAGE].decode("utf-8")):
            print(omitted, file=sys.stderr)
    if request.as_json:
        output.print_json(result.to_dict())
    else:
        output.print_words(result)
    return 0 if result.converged else NOT_CONVERGED


def check(request: Request) -> int:
    inputs, assessor = _load(request)
    result = output.with_progress(assessor.fit(inputs))
    found = output.with_progress(run_checks(result, assessor))
    details = (f"{c.title}: {c.verdict}. {c.finding} {c.remedy}\n" for c in found.checks)
    panels: Panels = (found.overview(assessor.spec.caveat(result)), *details, found.sentence)
    return _say(request, result, {"checks": found.to_dict(), "not_run": found.missing}, panels)


def _catches(text: str) -> list[float]:
    try:
        refuse_points_in_thousands(text)
        return [float(catch) for catch in command_line_numbers(text) or [""]]
    except ValueError as error:
        why = f": {error.problem}" if isinstance(error, InputError) else ""
        cure = 'Write tonnes with no marks inside them, like 0,1500,2000 or "10, 500".'
        raise InputError(f"{text!r} is not a list of catches{why}", cure, place="--tac") from None


def project(request: Request, tac: str | None, years: int | None) -> int:
    try:
        refuse_unprojectable(spec_for(read_parfile(request.parfile).get(("model",))))
    except InputError as error:
        raise error.within(str(request.parfile)) from None
    asked = {"projection.tac_t": None if tac is None else _catches(tac), "projection.years": years}
    inputs, assessor = _load(request, **{k: v for k, v in asked.items() if v is not None})
    result = output.with_progress(assessor.fit(inputs))
    found, caveat = (
        output.with_progress(decision_table.project(result, assessor)),
        assessor.spec.caveat(result),
    )
    panels: Panels = (
        *tables.decision_tables(found, caveat),
        tables.outcome_table(found, "Policies", (*found.catches, *found.policies), caveat),
        " ".join([f"{caveat}."] * bool(caveat) + found.sentences),
    )
    return _say(request, result, found.to_dict(), panels, found.warnings)


def compare(request: Request) -> int:
    inputs, assessor = _load(request)
    if not planned(inputs, assessor):
        cure = "Add [[compare.scenarios]] or [[compare.grid]] to it."
        raise InputError("it names no scenarios", cure, inputs.draft.label)
    result = output.with_progress(assessor.fit(inputs))
    cases = output.with_progress(run_scenarios(result, assessor))
    panels: Panels = (comparison.table(cases, assessor), comparison.sentence(cases, assessor))
    _say(request, result, {"scenarios": comparison.to_dicts(cases)}, panels)
    return 0 if all(case.result and case.result.converged for case in cases) else NOT_CONVERGED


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
