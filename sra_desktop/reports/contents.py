"""A report's chapters in order, with the author's commentary and the references."""

import datetime
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from string import ascii_uppercase

from sra_desktop.advice.assessor import Assessor
from sra_desktop.core.advice_settings import Advised
from sra_desktop.core.settings import PRACTICE_LABEL
from sra_desktop.core.spec import Exhibit
from sra_desktop.parfile.words import without_keys
from sra_desktop.plots.layout import Table, reworded
from sra_desktop.reports import assessment
from sra_desktop.reports.advice import ADVICE, UNCERTAINTIES
from sra_desktop.reports.appendices import APPENDICES
from sra_desktop.reports.blocks import Block, Contents, Part, Text, heading, laid_out
from sra_desktop.reports.subject import Findings, Subject
from sra_desktop.util.resources import shipped

Writer = Callable[[Subject], Iterable[Block]]
CHAPTERS: dict[str, tuple[tuple[Writer, ...], str]] = {  # each with the setting of its commentary
    "Summary": ((assessment.summary,), "commentary"),
    "Data": ((assessment.data,), "data_commentary"),
    "Methods": ((assessment.methods,), "methods_commentary"),
    "Results": ((assessment.results,), "results_commentary"),
    "Advice": (ADVICE, "advice_commentary"),
    "Uncertainties": (UNCERTAINTIES, "uncertainties_commentary"),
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
