"""The status as a paragraph, with its caveats, ready to paste."""

import html
import math

from PySide6.QtCore import QUrl, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QApplication, QFrame, QTextBrowser

from sra_desktop.core.result import labelled
from sra_desktop.gui.parts import across, button, down, named
from sra_desktop.gui.study import OUT_OF_DATE, Study
from sra_desktop.models.account import what_was_read
from sra_desktop.parfile.words import without_keys

USUAL_LINES = 5


def _reader(name: str) -> QTextBrowser:
    browser = named(QTextBrowser(), name)
    browser.setTabChangesFocus(True)
    browser.setProperty("role", "plain")
    browser.document().setDocumentMargin(2)
    return browser


class SummaryPanel(QFrame):
    wanted = Signal(str)  # a setting that a note names
    room_wanted = Signal(int)  # a height

    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study = study
        self.setProperty("role", "card")
        self.text, self.notes = _reader("The status in words"), _reader("Warnings and notes")
        self.notes.setProperty("role", "caution")
        self.copy = button("Copy", self._copy, tip="Copy the status and its notes, for a briefing.")
        self.notes.setOpenLinks(False)
        self.notes.anchorClicked.connect(self._follow)
        self.all = button("Read all", self._make_room)
        self.all.setCheckable(True)
        self.usual_height, self._shown = USUAL_LINES * self.fontMetrics().height() + 18, ("", "")
        buttons = down(self.copy, self.all, None, spacing=3)
        self._row = across((self.text, 3), (self.notes, 2), buttons, margin=6)
        self.setLayout(self._row)
        self.setMinimumHeight(3 * self.fontMetrics().height())
        study.edited.connect(self.refresh)
        study.result_changed.connect(self.refresh)
        self.refresh()

    def _paragraphs(self) -> tuple[str, list[str]]:
        study = self._study
        if study.sketching:
            return "The status appears here in words when the run ends.", []
        if study.result is None:
            notices = study.inputs.notices if study.inputs else ()
            if study.draft.path is None:
                notices = (*study.draft.preface, *notices)
            return "Press Run, and the status appears here in words.", labelled((), notices)
        stale = f"{OUT_OF_DATE}. " if study.out_of_date else ""
        return stale + study.result.summary, labelled(study.result.cautions, study.result.notes)

    def _copy(self) -> None:
        summary, notes = self._paragraphs()
        QApplication.clipboard().setText("\n".join([summary, *notes]))

    def refresh(self) -> None:
        summary, notes = self._paragraphs()
        numbered = [f"({i} of {len(notes)}) {note}" for i, note in enumerate(notes, 1)]
        text = " ".join([*self._account(), summary])
        linked = "<br>".join(map(self._linked, numbered if len(notes) > 1 else notes))
        if (text, linked) != self._shown:
            self._shown = text, linked
            self.text.setPlainText(text)
            self.notes.setHtml(linked)
        self.notes.setVisible(bool(notes))
        self._row.setStretch(1, 2 if sum(map(len, notes)) > 120 else 1)
        self.copy.setEnabled(self._study.result is not None and not self._study.sketching)
        self._row.activate()
        self._offer_more()

    def _linked(self, note: str) -> str:
        """A note as markup, with each key as its label and a link to its field."""
        study = self._study
        marked = without_keys(note, study.spec.settings, (), study.draft, "\0{}\0{}\0".format)
        text, *rest = map(html.escape, marked.split("\0"))
        links = zip(rest[::3], rest[1::3], rest[2::3], strict=False)
        return text + "".join(f'<a href="#{key}">{name}</a>{after}' for key, name, after in links)

    def _follow(self, link: QUrl) -> None:
        self.wanted.emit(link.fragment())

    @property
    def _whole_height(self) -> int:
        readers = (reader for reader in (self.text, self.notes) if not reader.isHidden())
        return (
            max(math.ceil(r.document().size().height()) + 2 * r.frameWidth() for r in readers) + 20
        )

    def _offer_more(self) -> None:
        is_cut = self._whole_height > self.height() + self.fontMetrics().height() // 2
        self.all.setVisible(self.all.isChecked() or is_cut)

    def _make_room(self) -> None:
        self.all.setText("Less" if self.all.isChecked() else "Read all")
        self.room_wanted.emit(self._whole_height if self.all.isChecked() else self.usual_height)

    def resizeEvent(self, _event: QResizeEvent) -> None:
        self._offer_more()

    def _account(self) -> list[str]:
        """What was read, until there is a result to give."""
        return [] if self._study.result else what_was_read(self._study.draft)
