"""What a report says, and in what order. HTML, PDF and Word all set out the same contents."""

import datetime
import functools
import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import cast

from sra_desktop.advice import bridge
from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.projections.page import projections_page
from sra_desktop.advice.scenarios import comparison, pool
from sra_desktop.advice.strategies.evaluation import Strategies
from sra_desktop.advice.strategies.page import best_of, strategies_page
from sra_desktop.assessment import status_panels
from sra_desktop.core.advice_settings import Advised, Report
from sra_desktop.core.result import Result
from sra_desktop.core.settings import PRACTICE_LABEL
from sra_desktop.core.sheet import Sheet
from sra_desktop.core.spec import Drawing
from sra_desktop.datafile.writer import sheet_bytes
from sra_desktop.models.registry import MODELS
from sra_desktop.parfile.words import without_keys
from sra_desktop.plots.figure import Figure
from sra_desktop.plots.layout import Headline, Remark, Table, panels, quantity_table, reworded
from sra_desktop.reports.blocks import Block, Bullets, Contents, Feature, Listing
from sra_desktop.reports.committee import first_page
from sra_desktop.reports.findings import Findings
from sra_desktop.reports.inputs import portable, settings_table

MAX_ROWS, MAX_COLUMNS = 240, 14  # of an input table that is printed whole
COMMENTARY, INPUTS = "Commentary", "Inputs, and how to repeat the run"
STRATEGIES = "Which rule? Harvest strategies"
EGG_NOTE = (
    "The yolk, white and rim of the egg hold 10%, 80% and 99% of the chance. The chances come "
    "from the trials themselves, not from the picture."
)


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
    if findings.pool:
        words, _, egg, *_ = pool.panels(findings.pool)
        assert isinstance(words, Remark) and isinstance(egg, Figure)
        words = replace(words, paragraphs=words.paragraphs[:2])
        blocks += [words, _suggested_class(findings.pool.result), Feature(egg)]
    heading = "The base case alone" if findings.pool else "In words"
    blocks.append(Remark(heading, (result.summary,)))
    blocks += [_suggested_class(result)] if result.status_class and not findings.pool else []
    blocks.append(Feature(status_panels.egg_figure(reference, result, caveat)))
    blocks += [EGG_NOTE] if result.draws else []
    return [*blocks, *status_panels.doubt_table(reference, result, caveat)]


def _suggested_class(result: Result) -> Remark:
    return Remark("Suggested class", (result.status_reasons or "",), result.status_class or "")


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
    """What the user has called the stock and the runs."""
    asked = Advised.of(findings.result.inputs.settings)
    names = [findings.result.name, *(each.name for each in asked.compare.scenarios)]
    names += [each.name for each in asked.evaluation.procedures]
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
        is_egg = (
            isinstance(block, Figure) and reference and block.title == f"Status in {reference.year}"
        )
        is_doubts = isinstance(block, Table) and block.title == status_panels.DOUBTS_TITLE
        return not (is_egg or is_doubts or (reference and isinstance(block, Headline)))

    for page in assessor.spec.pages:
        blocks = list(filter(is_new, _blocks(page.draw(result.inputs, result))))
        chapters["Through the years" if page.title == "Live" else page.title] = blocks
    return chapters


def _input_table(name: str, sheet: Sheet) -> Block:
    if len(sheet.rows) <= MAX_ROWS and len(sheet.header) <= MAX_COLUMNS:
        return Table(
            name, sheet.header, tuple(row for row in sheet.rows if any(row)), note=sheet.around
        )
    digest = hashlib.sha256(sheet_bytes(sheet)).hexdigest()
    text = f"Its {len(sheet.rows):,} rows are too many to print. It is in the folder inputs."
    return Remark(name, (text, f"SHA-256: {digest}"))


def _inputs_chapter(result: Result, assessor: Assessor) -> list[Block]:
    name, text, tables = portable(result)
    return [
        f"SRA Desktop {result.version}, model {result.model}, method {result.method}, seed "
        f"{result.seed}. {assessor.spec.status_line(result).replace('  |  ', ', ')}.",
        f"The folder inputs, beside this report, has the files below. Open {name} from there and "
        f"press Run, or give the command: sra-desktop run inputs/{name}. The same version on "
        "the same kind of processor gives the same numbers. On another, sampled results differ "
        "within their Monte Carlo error.",
        Listing(name, text),
        *(_input_table(*pair) for pair in tables.items()),
    ]


def _untitled(blocks: Iterable[Block]) -> list[Block]:
    """The blocks, with any opening remark as plain paragraphs: the chapter has a title."""
    first, *rest = blocks
    return [*first.paragraphs, *rest] if isinstance(first, Remark) else [first, *rest]


def _advice_chapters(
    findings: Findings, assessor: Assessor, asked: Report, caveat: str
) -> Iterator[tuple[str, list[Block]]]:
    if asked.projections and (
        decisions := findings.pool.decisions if findings.pool else findings.decisions
    ):
        page = projections_page(decisions, decisions.policies[0], caveat)
        pooled = ["These projections are of the pooled runs."] if findings.pool else []
        yield "What if? Projections", [*pooled, *_untitled(_blocks(page))]
    if isinstance(found := findings.strategies, Strategies):
        yield STRATEGIES, _untitled(_blocks(strategies_page(found, best_of(found))))
    elif found:
        yield STRATEGIES, [f"The procedures could not be tested. {found.reason}"]
    if findings.bridge:
        yield "What has changed?", _untitled(_blocks(bridge.page(findings.bridge, assessor)))
    if asked.scenarios and len(cases := (*findings.cases, *findings.pinned)) > 1:
        yield "How sure? Scenarios", _untitled(_blocks(comparison.page(cases, assessor)))
    if asked.checks:
        overview, *checks = _blocks(findings.checklist.page(caveat))
        assert isinstance(overview, Table)
        yield "Can it be trusted? Checks", [replace(overview, title="Verdicts"), *checks]


def _model_chapters(result: Result, assessor: Assessor, caveat: str) -> dict[str, list[Block]]:
    pages = _pages(result, assessor)
    shown = (block for blocks in pages.values() for block in blocks)
    if result.quantities and not any(
        isinstance(b, Table) and b.title == "Estimates" for b in shown
    ):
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
    chapters: dict[str, list[Block]] = {
        "In brief": first_page(findings, assessor),
        COMMENTARY: [],
        "The status" if assessor.reference_points(result) else "Cautions": _status_chapter(
            findings, assessor, caveat
        ),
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
    caveat = findings.pool.caveat if findings.pool else caveat
    banners = tuple(filter(None, [PRACTICE_LABEL if result.practice_data else "", caveat]))
    filled = {title: blocks for title, blocks in chapters.items() if blocks}
    return Contents(result.name, _subtitle(result, asked), banners, filled, asked.author)
