"""What a report says, and in what order. HTML and PDF both set out the same contents."""

import datetime
import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.checks.checklist import Checklist
from sra_desktop.advice.projections.decision_table import DecisionTable
from sra_desktop.advice.projections.page import projections_page
from sra_desktop.advice.scenarios import comparison
from sra_desktop.advice.scenarios.cases import Case
from sra_desktop.assessment import status_panels
from sra_desktop.core.result import Result
from sra_desktop.core.settings import PRACTICE_LABEL
from sra_desktop.core.sheet import Sheet
from sra_desktop.core.spec import Drawing
from sra_desktop.datafile.writer import sheet_bytes
from sra_desktop.models.registry import MODELS
from sra_desktop.plots.figure import Figure
from sra_desktop.plots.layout import Headline, Remark, Table, panels, quantity_table
from sra_desktop.reports.inputs import portable, settings_table

MAX_ROWS, MAX_COLUMNS = 240, 14  # of an input table that is printed whole
EGG_NOTE = (
    "The yolk, white and rim of the egg hold 10%, 80% and 99% of the chance. The chances come "
    "from the trials themselves, not from the picture."
)


@dataclass(frozen=True)
class Listing:
    """Text to be shown exactly."""

    title: str
    text: str


@dataclass(frozen=True)
class Bullets:
    title: str
    items: tuple[str, ...]
    alarming: bool = False


@dataclass(frozen=True)
class Feature:
    """A figure to be shown large."""

    figure: Figure


Block = str | Listing | Bullets | Feature | Figure | Headline | Remark | Table


@dataclass(frozen=True)
class Findings:
    """A result, with all the advice that its report gives."""

    result: Result
    checklist: Checklist
    decisions: DecisionTable | None
    cases: Sequence[Case]  # the base case, and any scenarios


@dataclass(frozen=True)
class Contents:
    title: str
    subtitle: str
    banners: tuple[str, ...]  # said on every page
    chapters: dict[str, list[Block]]

    @property
    def blocks(self) -> list[Block]:
        return [block for blocks in self.chapters.values() for block in blocks]

    @property
    def figures(self) -> list[Figure]:
        bare = (b.figure if isinstance(b, Feature) else b for b in self.blocks)
        return [block for block in bare if isinstance(block, Figure)]


def _blocks(drawing: Drawing) -> list[Block]:
    return [p for p in panels(drawing) if isinstance(p, Figure | Headline | Remark | Table)]


def _in_brief(findings: Findings, assessor: Assessor, caveat: str) -> list[Block]:
    result, reference = findings.result, assessor.reference_points(findings.result)
    blocks: list[Block] = (
        [status_panels.headline(reference, result, "", bool(result.call))] if reference else []
    )
    blocks.append(result.summary)
    if findings.decisions:
        blocks.append(" ".join(findings.decisions.sentences))
    if findings.cases[1:]:
        alone = " The catches above rest on the base case alone." if findings.decisions else ""
        blocks.append(comparison.sentence(findings.cases, assessor) + alone)
    blocks.append(findings.checklist.sentence)
    blocks += status_panels.doubt_table(result, caveat)
    if result.cautions:
        blocks.append(Bullets("Read with these cautions", result.cautions, alarming=True))
    if result.notes:
        blocks.append(Bullets("Notes on the inputs", result.notes))
    if reference:
        blocks.append(Feature(status_panels.egg_figure(reference, result, caveat)))
        if result.draws:
            blocks.append(EGG_NOTE)
    blocks.append(Bullets("What was read", result.inputs.account))
    if preface := result.inputs.draft.preface:
        blocks.append(Remark("From the parfile's author", tuple(preface)))
    return blocks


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


def contents(findings: Findings, assessor: Assessor) -> Contents:
    result, spec = findings.result, assessor.spec
    caveat, pages = spec.caveat(result), _pages(result, assessor)
    first = next(iter(pages))
    chapters = {"In brief": _in_brief(findings, assessor, caveat), first: pages.pop(first)}
    if decisions := findings.decisions:
        page = projections_page(decisions, decisions.policies[0], caveat)
        chapters["What if? Projections"] = _untitled(_blocks(page))
    overview, *checks = _blocks(findings.checklist.page(caveat))
    assert isinstance(overview, Table)
    chapters["Can it be trusted? Checks"] = [replace(overview, title="Verdicts"), *checks]
    if findings.cases[1:]:
        chapters["How sure? Scenarios"] = _untitled(
            _blocks(comparison.page(findings.cases, assessor))
        )
    chapters |= pages
    shown = (block for blocks in chapters.values() for block in blocks)
    if result.quantities and not any(
        isinstance(b, Table) and b.title == "Estimates" for b in shown
    ):
        chapters.setdefault("Estimates", []).append(quantity_table(result, spec.labels, caveat))
    chapters["Assumptions"] = [Bullets("", spec.assumptions), settings_table(result)]
    chapters["Inputs, and how to repeat the run"] = _inputs_chapter(result, assessor)
    entry, today = MODELS[result.model], datetime.date.today()
    subtitle = (
        f"{': '.join(filter(None, [entry.tab, entry.title]))}. Written on {today.day} "
        f"{today:%B %Y} by SRA Desktop {result.version}, with seed {result.seed}."
    )
    banners = tuple(filter(None, [PRACTICE_LABEL if result.practice_data else "", caveat]))
    return Contents(result.name, subtitle, banners, {t: b for t, b in chapters.items() if b})
