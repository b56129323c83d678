"""A report's appendices: the detail that a reviewer may want, and all that repeats the run."""

import hashlib
from collections.abc import Iterator

from sra_desktop.advice.projections import page as projected
from sra_desktop.advice.scenarios import comparison
from sra_desktop.advice.strategies import page as tested
from sra_desktop.advice.strategies.evaluation import Strategies
from sra_desktop.assessment.pages import sample_rows
from sra_desktop.core.sheet import Sheet
from sra_desktop.core.spec import Exhibit
from sra_desktop.datafile.writer import sheet_bytes
from sra_desktop.plots.layout import Table, quantity_table
from sra_desktop.reports.advice import posteriors
from sra_desktop.reports.assessment import MOST_FITS, fits
from sra_desktop.reports.blocks import Block, Text, bullets, heading
from sra_desktop.reports.inputs import copy_names, logbooks, portable
from sra_desktop.reports.subject import Subject, figures_of

MAX_ROWS, MAX_COLUMNS = 240, 14  # of an input table that is printed whole
MOST_POSTERIORS, MOST_SAMPLES = 6, 4
CHECK_CAPTIONS = {
    "convergence": "Convergence: the draws, or the running estimates, of two main quantities",
    "index_fit": "Each fitted series, against where the model expects 95% of its points",
    "mohn_rho": "Retrospective: the estimates when the last years of data are taken off in turn",
    "mase": "Hindcast: each index as observed, and as forecast from the data up to the year before",
    "profile": "Likelihood profile, by source of data. Above the dashed line a value fits poorly",
    "self_test": "Self-test: estimates from simulated data, with 95% intervals, against the truth",
}


def _projections(subject: Subject) -> Iterator[Block]:
    if subject.asked.projections and (decisions := subject.findings.decisions):
        table = projected.outcome_table(decisions, "Policies", decisions.distinct)
        yield Exhibit("What the current catch and other policies would give", [table])
        risk = projected.policy_figure(decisions, decisions.distinct)
        yield Exhibit(
            "The risk in each year under each policy, and the yield in equilibrium at each level "
            "of the stock",
            [risk, projected.yield_figure(decisions.projections)],
        )
        caption = "The catch that each rule would give, in tonnes by year"
        yield Exhibit(caption, [projected.rule_catch_table(decisions)])
        for table in projected.decision_tables(decisions)[1:]:
            yield Exhibit(f"{table.title}, under each constant catch", [table])


def _strategies(subject: Subject) -> Iterator[Block]:
    if isinstance(found := subject.findings.strategies, Strategies):
        best = tested.best_of(found)
        yield from tested.procedures_remark(found).paragraphs
        yield Exhibit(
            "Each strategy's worst yearly risk against its mean catch, numbered as above; and the "
            f"stock under “{best.name}”, with its 95% interval and a few single futures",
            [tested.trade_off_figure(found, best), tested.stock_figure(found, best)],
        )
        caption = "How each strategy performs if the assessment's assumptions are wrong"
        yield Exhibit(caption, [tested.what_if_table(found)])


def _scenarios(subject: Subject) -> Iterator[Block]:
    if subject.asked.scenarios:
        cases = (*subject.findings.cases, *subject.findings.pinned)
        for table in comparison.tables(cases, subject.assessor):
            caption = f"The base case (run 1) and the scenarios: {table.title.lower()}"
            yield Exhibit(caption, [table])


def _checks(subject: Subject) -> Iterator[Block]:
    for check in subject.findings.checklist.made if subject.asked.checks else ():
        if figures := figures_of(check.panels) if check.name in CHECK_CAPTIONS else []:
            yield Exhibit(CHECK_CAPTIONS[check.name], figures)
        for table in (panel for panel in check.panels if isinstance(panel, Table)):
            yield Exhibit(f"{check.title}: {table.title.lower()}", [table])


def _details(subject: Subject) -> Iterator[Block]:
    if not (subject.asked.details and (writeup := subject.writeup)):
        return
    table = quantity_table(subject.result, subject.assessor.spec.labels, subject.caveat)
    yield Exhibit("Every quantity that the model estimates or derives", [table])
    names = [name for name in writeup.priors if name != "msy_t"][:MOST_POSTERIORS]
    caption = "Each parameter as estimated (bars), against its prior (dashed)"
    yield Exhibit(caption, posteriors(subject, names))
    yield from fits(subject, writeup, slice(MOST_FITS, None))
    for source in writeup.samples:
        caption = f"{source.title}: the latest years' samples (bars), against the model (line)"
        yield Exhibit(caption, figures_of(sample_rows([source]))[-MOST_SAMPLES:])


def _by_checksum(name: str, sheet: Sheet, why: str) -> str:
    digest = hashlib.sha256(sheet_bytes(sheet)).hexdigest()
    return f"The {len(sheet.rows):,} rows of {name} {why}. SHA-256 as clean CSV: {digest}"


def _inputs(subject: Subject) -> Iterator[Block]:
    if not subject.asked.inputs:
        return
    result, draft = subject.result, subject.result.inputs.draft
    name, text, tables = portable(result)
    yield (
        f"This is a run of SRA Desktop {result.version}, with model {result.model}, method "
        f"{result.method} and seed {result.seed}. The folder inputs, beside this report, has the "
        f"files below. Open {name} from there and press Run, or give the command: sra-desktop run "
        f"inputs/{name}. The same version on the same kind of processor gives the same numbers. On "
        "another, sampled results differ within their Monte Carlo error."
    )
    yield from bullets("The run's messages to the analyst", result.cautions)
    rows = tuple((*each[:3], each.key) for each in subject.inputs if not each.is_main)
    table = Table("Settings", ("Setting", "Value", "From", "In the parfile"), rows, wordy=True)
    caption = "The settings that the table of inputs leaves out. Options not listed are off"
    yield Exhibit(caption, [table] * bool(rows))
    yield heading(name)
    yield Text(text, "Code", verbatim=True)
    for file, sheet in tables.items():
        if len(sheet.rows) <= MAX_ROWS and len(sheet.header) <= MAX_COLUMNS:
            cells = tuple(row for row in sheet.rows if any(row))
            yield Exhibit(f"The file {file}", [Table("", sheet.header, cells, note=sheet.around)])
        else:
            yield _by_checksum(file, sheet, "are too many to print, and are in the folder inputs")
    why = "are fishers' own records, and are not copied. To repeat the run, put it in that folder"
    yield from (_by_checksum(copy_names(draft)[k], draft.tables[k], why) for k in logbooks(result))


APPENDICES = {
    "Projections": _projections,
    "Harvest strategies": _strategies,
    "Scenarios": _scenarios,
    "Checks": _checks,
    "Model details": _details,
    "Inputs, and how to repeat the run": _inputs,
}
