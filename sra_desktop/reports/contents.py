"""A report's chapters in order, with the author's commentary, the references and the appendices."""

import datetime
import hashlib
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from string import ascii_uppercase

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.projections import page as projected
from sra_desktop.advice.scenarios import comparison
from sra_desktop.advice.strategies import page as tested
from sra_desktop.advice.strategies.evaluation import Strategies
from sra_desktop.assessment.pages import sample_rows
from sra_desktop.core.advice_settings import Advised
from sra_desktop.core.inputs import Sheet
from sra_desktop.core.settings import PRACTICE_LABEL
from sra_desktop.core.spec import Exhibit
from sra_desktop.datafile.writer import sheet_bytes
from sra_desktop.parfile.words import without_keys
from sra_desktop.plots.layout import Table, quantity_table, reworded
from sra_desktop.reports import assessment
from sra_desktop.reports.advice import ADVICE, UNCERTAINTIES, posteriors
from sra_desktop.reports.assessment import MOST_FITS, fits
from sra_desktop.reports.blocks import Block, Contents, Part, Text, bullets, heading, laid_out
from sra_desktop.reports.inputs import copy_names, logbooks, portable
from sra_desktop.reports.subject import Findings, Subject, figures_of
from sra_desktop.util.resources import shipped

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
Writer = Callable[[Subject], Iterable[Block]]
CHAPTERS: dict[str, tuple[tuple[Writer, ...], str]] = {  # each with the setting of its commentary
    "Summary": ((assessment.summary,), "commentary"),
    "Data": ((assessment.data,), "data_commentary"),
    "Methods": ((assessment.methods,), "methods_commentary"),
    "Results": ((assessment.results,), "results_commentary"),
    "Advice": (ADVICE, "advice_commentary"),
    "Uncertainties": (UNCERTAINTIES, "uncertainties_commentary"),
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


def _own_names(findings: Findings) -> list[str]:
    """What the user has called the stock and the runs, and any reasons that close doubts."""
    asked = Advised.of(findings.result.inputs.settings)
    names = [findings.result.name, *(each.name for each in asked.compare.scenarios)]
    names += [each.name for each in asked.evaluation.procedures]
    names += [each.name for each in asked.projection.policies]
    names += [doubt.settled.rstrip(".") for doubt in findings.result.doubts or ()]
    return [name for name in (*names, *(case.name for case in findings.pinned)) if name]


def _without_keys(block: Block, plain: Callable[[str], str]) -> Block:
    """The block with any parfile keys in its prose called what the form calls them."""
    if isinstance(block, Exhibit):
        panels = [reworded(panel, plain) for panel in block.panels]
        for i, panel in enumerate(panels):
            if isinstance(panel, Table) and panel.header[-1] == "Finding":
                panels[i] = replace(panel, rows=tuple(tuple(map(plain, r)) for r in panel.rows))
        return Exhibit(plain(block.caption), panels, plain(block.lead))
    if isinstance(block, str):
        return plain(block)
    return block if block.verbatim else replace(block, text=plain(block.text))


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]


def _chapters(subject: Subject) -> Iterator[Block]:
    for title, (writers, setting) in CHAPTERS.items():
        blocks = [block for write in writers for block in write(subject)]
        if own := _lines(getattr(subject.asked, setting)):
            blocks += [heading("Commentary"), *(Text(line, verbatim=True) for line in own)]
        if blocks:
            yield Text(title, "Heading 1", new_page=title == "Data" and bool(subject.writeup))
            yield from blocks


def _appendices(subject: Subject) -> Iterator[Block]:
    written = ((title, list(write(subject))) for title, write in APPENDICES.items())
    for letter, (title, blocks) in zip(ascii_uppercase, (w for w in written if w[1]), strict=False):
        yield Text(f"Appendix {letter}. {title}", "Heading 1", new_page=letter == "A")
        yield from blocks


def _references(subject: Subject, parts: Iterable[Part]) -> list[Block]:
    """The known works that these parts cite, the library's sources, and the author's own."""
    works = tomllib.loads((shipped("resources") / "methods/references.toml").read_text("utf-8"))

    def cited(text: str) -> set[str]:
        return {work for name, work in works.items() if name in re.sub(r"[(),]", "", text)}

    listed = cited(" ".join(part.text for part in parts if isinstance(part, Text)))
    for each in (each for each in subject.inputs if each.is_main):
        listed |= cited(each.reason) or ({each.reason} if each.origin == "library" else set())
    listed |= set(_lines(subject.asked.references))
    entries = [Text(work, verbatim=True) for work in sorted(listed, key=str.casefold)]
    return [Text("References", "Heading 1"), *entries] if entries else []


def _subtitle(subject: Subject) -> str:
    asked, today = subject.asked, datetime.date.today()
    signed = [asked.author, asked.agency, asked.date or f"{today.day} {today:%B %Y}"]
    kind = "Stock assessment" if subject.writeup else "Analysis"
    names = ", ".join(filter(None, map(str.strip, signed)))
    return f"{kind}. {names}. Made with SRA Desktop {subject.result.version}."


def contents(findings: Findings, assessor: Assessor) -> Contents:
    subject, result = Subject(findings, assessor), findings.result
    banners = tuple(filter(None, [PRACTICE_LABEL * result.practice_data, subject.caveat]))
    names = _own_names(findings)

    def plain(text: str) -> str:
        return without_keys(text, assessor.spec.settings, verbatim=names, draft=result.inputs.draft)

    front = [Text(result.name, "Title"), Text(_subtitle(subject), "Subtitle")]
    front += [Text(f"{banner}.", "Caution") for banner in banners]
    body = [_without_keys(block, plain) for block in _chapters(subject)]
    appendices = _appendices(subject) if subject.asked.appendices else ()
    after = [_without_keys(block, plain) for block in appendices]
    blocks = [*front, *body, *_references(subject, laid_out(body)), *after]
    return Contents(result.name, banners, list(laid_out(blocks)), subject.asked.author)
