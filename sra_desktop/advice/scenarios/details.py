"""How runs differ in detail: their settings, their fit to each source of data, their parameters."""

from collections.abc import Mapping, Sequence

from sra_desktop.advice import differences
from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.scenarios.cases import Case
from sra_desktop.core.result import Result
from sra_desktop.plots.layout import Table
from sra_desktop.util.formatting import figure_of

RUNS_ACROSS = 8
SIZES = (
    "unfished_spawning_biomass_t",
    "bmsy_t",
    "yield_at_target_t",
    "natural_mortality",
    "steepness",
)
Numbered = list[tuple[int, Case, Result]]


def _settings(runs: Numbered, assessor: Assessor) -> list[Table]:
    (first, _, base), rows = runs[0], []
    for number, case, result in runs[1:]:
        old, new = base.inputs.draft, result.inputs.draft
        changes = differences.changed_settings(old, new, assessor.spec)
        keys = {key for draft in (old, new) for key in draft.tables if key[0] != "compare"}
        changes += [(text, "", "") for text in differences.changed_tables(old, new, keys)]
        rows += [(f"{number}. {case.name}" * (not i), *row) for i, row in enumerate(changes)]
    header = ("Run", "What differs", f"In run {first}", "In this run")
    return [Table("Settings that differ", header, tuple(rows), wordy=True)] if rows else []


def _across(
    title: str, heading: str, columns: Mapping[int, Mapping[str, str]], note: str
) -> list[Table]:
    """A table with a column for each run, if there is anything to put in it."""
    names = dict.fromkeys(name for cells in columns.values() for name in cells)
    header = (heading, *(f"Run {number}" for number in columns))
    rows = tuple((name, *(cells.get(name, "") for cells in columns.values())) for name in names)
    return [Table(title, header, rows, note=note, on_paper=(1, RUNS_ACROSS))] if rows else []


def _estimates(result: Result, assessor: Assessor) -> dict[str, str]:
    names = (*SIZES, *assessor.spec.advice.parameters(result.inputs))
    known = [name for name in names if name in result.quantities]
    return {
        assessor.label(name): figure_of(name, result.quantities[name].estimate) for name in known
    }


def tables(cases: Sequence[Case], assessor: Assessor) -> list[Table]:
    """The tables for the runs that converged, numbered as in the table of runs."""
    runs = [(i, c, c.result) for i, c in enumerate(cases, 1) if c.result and c.result.converged]
    if len(runs) < 2:
        return []
    found = _settings(runs, assessor)
    estimates = {number: _estimates(result, assessor) for number, _, result in runs}
    found += _across("Size and parameters", "Estimate", estimates, "")
    if misfit := assessor.spec.advice.misfit:
        nll = {n: {name: f"{value:z.1f}" for name, value in misfit(r).items()} for n, _, r in runs}
        note = (
            "Minus the log-likelihood: at the best fit, or the median over the draws. Lower is a "
            "closer fit. Compare only runs with the same data and the same trust in them."
        )
        found += _across("Fit by source of data", "Source", nll, note)
    return found
