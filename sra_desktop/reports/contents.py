"""What a report says and in what order, and the work of getting its advice."""

import datetime
import functools
import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import cast

from sra_desktop.advice import bridge
from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.bridge import Bridge, run_bridge
from sra_desktop.advice.checks.checklist import Checklist, run_checks
from sra_desktop.advice.projections.decision_table import DecisionTable, project
from sra_desktop.advice.projections.page import projections_page, recommended_reading
from sra_desktop.advice.scenarios import comparison, pool
from sra_desktop.advice.scenarios.cases import BASE, Case, run_scenarios
from sra_desktop.advice.scenarios.pool import Pool, run_pool
from sra_desktop.advice.strategies.evaluation import Strategies, evaluate
from sra_desktop.advice.strategies.page import best_of, strategies_page
from sra_desktop.assessment import status_panels
from sra_desktop.assessment.estimates import with_interval
from sra_desktop.assessment.status import call_sentences, shown_class, track_record
from sra_desktop.core.advice_settings import Advised, Report
from sra_desktop.core.reference_points import ReferencePoints
from sra_desktop.core.result import Result, Task, as_part
from sra_desktop.core.settings import PRACTICE_LABEL
from sra_desktop.core.sheet import Sheet
from sra_desktop.core.spec import Drawing
from sra_desktop.datafile.writer import sheet_bytes
from sra_desktop.models.registry import MODELS
from sra_desktop.models.saved_results import Kept
from sra_desktop.parfile.words import without_keys
from sra_desktop.plots.figure import Figure
from sra_desktop.plots.layout import (
    Headline,
    Remark,
    Table,
    listing,
    panels,
    quantity_table,
    reworded,
)
from sra_desktop.reports.blocks import Block, Bullets, Contents, Feature, Listing
from sra_desktop.reports.inputs import copy_names, fit_to_share, logbooks, portable, settings_table
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import chance, counted, percent

MAX_ROWS, MAX_COLUMNS = 240, 14  # of an input table that is printed whole
COMMENTARY, INPUTS = "Commentary", "Inputs, and how to repeat the run"
STRATEGIES = "Which rule? Harvest strategies"
EGG_NOTE = (
    "The yolk, white and rim of the egg hold 10%, 80% and 99% of the chance. The chances come "
    "from the trials themselves, not from the picture."
)


@dataclass(frozen=True)
class Findings:
    result: Result
    checklist: Checklist
    decisions: DecisionTable | None
    cases: Sequence[Case]  # the base case, and any scenarios
    pool: Pool | None = None
    pinned: Sequence[Case] = ()
    bridge: Bridge | None = None
    strategies: Strategies | InputError | None = None  # an error says why none could be tested

    def shared(self) -> "Findings":
        """The findings with only the rows and columns that their runs used."""
        runs = [case.result for case in self.cases[1:] if case.result]
        result = fit_to_share(self.result, runs)
        others = [replace(c, result=c.result and fit_to_share(c.result)) for c in self.cases[1:]]
        return replace(self, result=result, cases=(Case(BASE, result), *others))


def _strategies(result: Result, assessor: Assessor) -> Task[Strategies | InputError | None]:
    asked = Advised.of(result.inputs.settings)
    if not (assessor.spec.advice.operating and asked.report.strategies):
        return None
    try:
        return (yield from evaluate(result, assessor))
    except InputError as error:
        return error if asked.evaluation.procedures else None


def gather(result: Result, assessor: Assessor, kept: Kept | None = None) -> Task[Findings]:
    """The result's advice. Checks and scenarios that are `kept` are not worked out again."""
    kept, decisions, steps = kept or Kept(), None, None
    cases = (Case(BASE, result), *kept.scenarios)
    if not kept.scenarios:
        cases = yield from as_part(run_scenarios(result, assessor), 0, 4)
    pooled = (yield from as_part(run_pool(cases, assessor), 3, 12)) if result.converged else None
    if assessor.spec.advice.projector and not assessor.why_not_projected(result):
        decisions = yield from as_part(project(result, assessor, cases), 4, 12)
    if kept.earlier and Advised.of(result.inputs.settings).report.changes:
        steps = yield from as_part(run_bridge(kept.earlier, result, assessor), 5, 12)
    strategies = yield from as_part(_strategies(result, assessor), 11, 24)
    checklist = kept.checklist or (yield from as_part(run_checks(result, assessor), 1, 2))
    return Findings(result, checklist, decisions, cases, pooled, kept.pinned, steps, strategies)


def _status(reference: ReferencePoints, result: Result) -> str:
    rule, level = reference.rule, result.quantities[reference.basis]
    text = (
        f"At the start of {reference.year}, {reference.measure} was "
        f"{with_interval(level, percent, ' of unfished')}."
    )
    if result.p_below_limit is None or result.p_below_target is None:
        return (
            f"{text} The limit is {percent(rule.limit)} and the target {percent(rule.target)}. "
            "This is a best fit, which gives no chances."
        )
    text += (
        f" The chance that it was below the limit of {percent(rule.limit)} is "
        f"{chance(result.p_below_limit)}, and below the target of {percent(rule.target)}, "
        f"{chance(result.p_below_target)}."
    )
    has_class = bool(shown_class(reference, result))
    return text + " The class is a suggestion, for the scientist to weigh." * has_class


def _reservations(findings: Findings, assessor: Assessor) -> Iterator[str]:
    result, reference = findings.result, assessor.reference_points(findings.result)
    if reference and result.call:
        yield reference.say(" ".join(call_sentences(result)[:2]))
    if record := track_record(result):
        yield record
    if findings.cases[1:]:
        yield f"{comparison.sentence(findings.cases, assessor)} This page is of the base case."
    yield findings.checklist.sentence
    if result.cautions:
        yield f"The run has {counted(len(result.cautions), 'caution')}, on the next page."


def first_page(findings: Findings, assessor: Assessor) -> list[Block]:
    """The page for a model with a status; for any other, the summary and the advice."""
    result, decisions = findings.result, findings.decisions
    blocks: list[Block] = [result.summary]
    advice = decisions.sentences if decisions else []
    if reference := assessor.reference_points(result):
        figure = status_panels.history_figure(reference, result.series[reference.basis], "")
        readings = status_panels.headline(reference, result, "").readings
        if decisions:
            readings += tuple(recommended_reading(decisions))
            advice = [decisions.recommendation, *decisions.cannot_tell_sentences]
        blocks = [Headline(readings), _status(reference, result), Feature(figure, is_wide=True)]
    if advice:
        blocks.append(Bullets("Advice", tuple(advice)))
    blocks.append(Bullets("The main doubts", tuple(_reservations(findings, assessor))))
    if findings.bridge:
        moved = bridge.sentence(findings.bridge, assessor)
        blocks.append(Remark("Since the last assessment", (moved,)))
    return blocks


def _blocks(drawing: Drawing) -> list[Block]:
    parts = (q for p in panels(drawing) for q in (p.in_parts() if isinstance(p, Table) else [p]))
    return [p for p in parts if isinstance(p, Figure | Headline | Remark | Table)]


def _status_chapter(findings: Findings, assessor: Assessor, caveat: str) -> list[Block]:
    result, reference = findings.result, assessor.reference_points(findings.result)
    blocks: list[Block] = []
    if result.cautions:
        blocks.append(Bullets("Read with these cautions", result.cautions, alarming=True))
    if reference is None:
        return blocks
    blocks.append(Remark("In words", (result.summary,)))
    blocks.append(Feature(status_panels.egg_figure(reference, result, caveat)))
    blocks += [EGG_NOTE] if result.draws else []
    blocks += [Feature(f, is_wide=True) for f in status_panels.tornado(reference, result, caveat)]
    if result.status_class and result.status_reasons:
        apart = "The national classes judge the limit, which is not the level of the call. "
        reasons = apart * (not reference.class_follows_call) + result.status_reasons
        blocks.append(Remark("Suggested class", (reasons,), result.status_class))
    return blocks


def _for_the_analyst(result: Result, assessor: Assessor) -> list[Block]:
    blocks: list[Block] = [Bullets("What was read", result.inputs.account)]
    if result.notes:
        blocks.append(Bullets("Notes on the inputs", result.notes))
    if preface := result.inputs.draft.preface:
        blocks.append(_Verbatim("From the parfile's author", tuple(preface)))
    return [*blocks, Bullets("Assumptions", assessor.spec.assumptions)]


class _Verbatim(Remark):
    """The user's own words."""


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
    match block:
        case _Verbatim():
            return Remark(block.title, block.paragraphs)
        case str():
            return plain(block)
        case Bullets():
            return replace(block, items=tuple(map(plain, block.items)))
        case Remark() | Table() | Figure():
            return cast(Block, reworded(block, plain))
    return block


def _pages(result: Result, assessor: Assessor) -> dict[str, list[Block]]:
    """The model's pages as chapters, less the status that the first chapter has."""
    reference, chapters = assessor.reference_points(result), {}

    def is_new(block: Block) -> bool:
        if isinstance(block, Figure):
            egg_title = reference and f"Status in {reference.year}"
            return block.title not in (egg_title, status_panels.DOUBTS_TITLE)
        return not (reference and isinstance(block, Headline))

    for page in assessor.spec.pages:
        blocks = list(filter(is_new, _blocks(page.draw(result.inputs, result))))
        chapters["Through the years" if page.title == "Live" else page.title] = blocks
    return chapters


def _input_table(name: str, sheet: Sheet) -> Block:
    if len(sheet.rows) <= MAX_ROWS and len(sheet.header) <= MAX_COLUMNS:
        return Table(
            name, sheet.header, tuple(row for row in sheet.rows if any(row)), note=sheet.around
        )
    return _by_checksum(name, sheet, "are too many to print. It is in the folder inputs")


def _by_checksum(name: str, sheet: Sheet, why: str) -> Remark:
    digest = hashlib.sha256(sheet_bytes(sheet)).hexdigest()
    return Remark(name, (f"Its {len(sheet.rows):,} rows {why}.", f"SHA-256 as clean CSV: {digest}"))


def _inputs_chapter(result: Result, assessor: Assessor) -> list[Block]:
    name, text, tables = portable(result)
    draft = result.inputs.draft
    why = "are fishers' own records, so it is not copied. To repeat the run, put it in that folder"
    return [
        f"SRA Desktop {result.version}, model {result.model}, method {result.method}, seed "
        f"{result.seed}. {assessor.spec.status_line(result).replace('  |  ', ', ')}.",
        f"The folder inputs, beside this report, has the files below. Open {name} from there and "
        f"press Run, or give the command: sra-desktop run inputs/{name}. The same version on "
        "the same kind of processor gives the same numbers. On another, sampled results differ "
        "within their Monte Carlo error.",
        Listing(name, text),
        *(_input_table(*pair) for pair in tables.items()),
        *(_by_checksum(copy_names(draft)[key], draft.tables[key], why) for key in logbooks(result)),
    ]


def _untitled(blocks: Iterable[Block]) -> list[Block]:
    """The blocks, with any opening remark as plain paragraphs: the chapter has a title."""
    first, *rest = blocks
    return [*first.paragraphs, *rest] if isinstance(first, Remark) else [first, *rest]


def _advice_chapters(
    findings: Findings, assessor: Assessor, asked: Report, caveat: str
) -> Iterator[tuple[str, list[Block]]]:
    if asked.projections and (decisions := findings.decisions):
        page = projections_page(decisions, decisions.policies[0])
        blocks = (block for block in _blocks(page) if not isinstance(block, Headline))
        yield "What if? Projections", _untitled(blocks)
    if isinstance(found := findings.strategies, Strategies):
        yield STRATEGIES, _untitled(_blocks(strategies_page(found, best_of(found))))
    elif found:
        yield STRATEGIES, [f"The procedures could not be tested. {found.reason}"]
    if findings.bridge:
        yield "What has changed?", _untitled(_blocks(bridge.page(findings.bridge, assessor)))
    if asked.scenarios and len(cases := (*findings.cases, *findings.pinned)) > 1:
        pooled = _blocks(listing(pool.panels(findings.pool))) if findings.pool else []
        yield "How sure? Scenarios", _untitled(_blocks(comparison.page(cases, assessor))) + pooled
    if asked.checks:
        overview, *checks = _blocks(findings.checklist.page(caveat))
        assert isinstance(overview, Table)
        yield "Can it be trusted? Checks", [replace(overview, title="Verdicts"), *checks]


def _model_chapters(result: Result, assessor: Assessor, caveat: str) -> dict[str, list[Block]]:
    pages = _pages(result, assessor)
    titles = {b.title for blocks in pages.values() for b in blocks if isinstance(b, Table)}
    if result.quantities and "Estimates" not in titles:
        table = quantity_table(result, assessor.spec.labels, caveat)
        pages.setdefault("Estimates", []).append(table)
    return pages


def _subtitle(result: Result, asked: Report) -> str:
    entry, today = MODELS[result.model], datetime.date.today()
    signed = [asked.author, asked.agency, asked.date or f"{today.day} {today:%B %Y}"]
    model = ": ".join(filter(None, [entry.tab, entry.title.lstrip("123. ")]))
    return (
        f"{', '.join(filter(None, map(str.strip, signed)))}. {model}, by SRA Desktop "
        f"{result.version} with seed {result.seed}."
    )


def contents(findings: Findings, assessor: Assessor) -> Contents:
    result, spec = findings.result, assessor.spec
    asked, caveat = Advised.of(result.inputs.settings).report, spec.caveat(result)
    (title, first), *details = _model_chapters(result, assessor, caveat).items()
    commentary = tuple(line.strip() for line in asked.commentary.splitlines() if line.strip())
    status_title = "The status" if assessor.reference_points(result) else "Cautions"
    chapters: dict[str, list[Block]] = {
        "In brief": first_page(findings, assessor),
        COMMENTARY: [],
        status_title: _status_chapter(findings, assessor, caveat),
        title: first,
        **dict(_advice_chapters(findings, assessor, asked, caveat)),
        **dict(details if asked.details else ()),
        "Notes for the analyst": _for_the_analyst(result, assessor),
    }
    plain = functools.partial(
        without_keys, schema=spec.settings, verbatim=_own_names(findings), draft=result.inputs.draft
    )
    chapters = {t: [_without_keys(b, plain) for b in bs] for t, bs in chapters.items()}
    chapters[COMMENTARY] = list(commentary)
    if asked.inputs:
        chapters[INPUTS] = [settings_table(result), *_inputs_chapter(result, assessor)]
    banners = tuple(filter(None, [PRACTICE_LABEL if result.practice_data else "", caveat]))
    filled = {title: blocks for title, blocks in chapters.items() if blocks}
    return Contents(result.name, _subtitle(result, asked), banners, filled, asked.author)
