"""The result in words: two sentences and any caution under the pages, and a page for the rest."""

import html
import re

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QApplication, QFrame, QLabel

from sra_desktop.assessment.status import brief_status
from sra_desktop.core.result import Result, labelled
from sra_desktop.core.settings import PRACTICE_LABEL
from sra_desktop.core.spec import ModelSpec
from sra_desktop.gui.pages.model import StudyPage
from sra_desktop.gui.parts import across, button, down, holding, label, named, say, scrolling, tool
from sra_desktop.gui.study import OUT_OF_DATE, Study
from sra_desktop.models.tables import what_was_read
from sra_desktop.parfile.words import without_keys
from sra_desktop.util.formatting import CAUTION, counted


def brief(result: Result, spec: ModelSpec) -> str:
    """The result in two sentences, after any caveat."""
    caveat = spec.caveat(result)
    lead = f"{caveat}. " if caveat else ""
    if (reference := spec.advice.reference_points(result.inputs)) and result.call:
        return lead + brief_status(reference, result)
    rest = result.summary.removeprefix(f"{PRACTICE_LABEL}. ").removeprefix(lead)
    return lead + " ".join(re.split(r"(?<=\.) (?=[A-Z])", rest)[:2])


def _warnings(study: Study) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The cautions on the answer, and the notes on how the inputs were read."""
    if study.result and not study.sketching:
        return study.result.cautions, study.result.notes
    notices = study.inputs.notices if study.inputs else ()
    cautions = tuple(text for text in notices if text.startswith(CAUTION))
    return cautions, (*study.draft.preface, *(text for text in notices if text not in cautions))


def _linked(study: Study, text: str) -> str:
    """A text as markup, with each key as its label and a link to its field."""
    marked = without_keys(text, study.spec.settings, (), study.draft, "\0{}\0{}\0".format)
    first, *rest = map(html.escape, marked.split("\0"))
    links = zip(rest[::3], rest[1::3], rest[2::3], strict=False)
    return first + "".join(f'<a href="{key}">{name}</a>{after}' for key, name, after in links)


def _with_links(name: str, role: str = "") -> QLabel:
    shown = named(label(role=role, wrap=True), name)
    shown.setTextFormat(Qt.TextFormat.RichText)
    shown.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
    return shown


class SummaryPanel(QFrame):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study = study
        self.setProperty("role", "card")
        self.text = named(label(wrap=True), "The status in words")
        self.caution = _with_links("Caution", "caution")
        self.copy = button("Copy", self._copy, tip="Copy the status and its notes, for a briefing.")
        self.more = tool("", "The whole status, with every caution and note")
        words = across((self.text, 1), self.more, self.copy)
        self.setLayout(down(words, self.caution, margin=8, spacing=4))
        study.edited.connect(self.refresh)
        study.result_changed.connect(self.refresh)
        self.refresh()

    def _sentences(self) -> str:
        study = self._study
        if study.sketching:
            return "The status appears here in words when the run ends."
        if study.result is None:
            return " ".join([*what_was_read(study.draft)[:3], "Press Run for the status."])
        return f"{OUT_OF_DATE}. " * study.out_of_date + brief(study.result, study.spec)

    def _copy(self) -> None:
        study = self._study
        if study.result:
            summary = f"{OUT_OF_DATE}. " * study.out_of_date + study.result.summary
            notes = map(study.in_words, labelled(*_warnings(study)))
            QApplication.clipboard().setText("\n".join([summary, *notes]))

    def refresh(self) -> None:
        study = self._study
        cautions, notes = _warnings(study)
        self.text.setText(study.in_words(self._sentences()))
        say(self.caution, _linked(study, cautions[0]) if cautions else "")
        more = counted(len(notes), "note") if notes else "In full"
        self.more.setText(counted(len(cautions) - 1, "more caution") if cautions[1:] else more)
        self.copy.setEnabled(study.result is not None and not study.sketching)


class NotesPage(StudyPage):
    """The whole status in words, with every caution and note."""

    wanted = Signal(str)  # a setting that one of them names

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.text = _with_links("Cautions and notes")
        self.text.linkActivated.connect(self.wanted)
        self.setLayout(down(scrolling(holding(down(self.text, None, margin=14), "card"))))
        study.result_changed.connect(self.invalidate)

    def redraw(self) -> None:
        study = self.study
        result = None if study.sketching else study.result
        cautions, notes = _warnings(study)
        stale = f"{OUT_OF_DATE}. " * study.out_of_date
        parts = {
            "The result": [stale + result.summary] if result else [],
            "Cautions": cautions,
            "What was read": what_was_read(study.draft),
            "Notes": notes,
            "The run": [study.spec.status_line(result).replace("  |  ", ", ")] if result else [],
        }
        markup = (
            f"<h3>{title}</h3>" + "".join(f"<p>{_linked(study, text)}</p>" for text in texts)
            for title, texts in parts.items()
            if texts
        )
        self.text.setText("".join(markup))
