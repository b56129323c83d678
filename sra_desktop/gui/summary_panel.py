"""The status as a paragraph, with its caveats, ready to paste."""

from PySide6.QtWidgets import QApplication, QFrame, QTextBrowser

from sra_desktop.core.result import labelled
from sra_desktop.gui.parts import across, button, down, named
from sra_desktop.gui.study import OUT_OF_DATE, Study
from sra_desktop.models.account import what_was_read


def _reader(name: str) -> QTextBrowser:
    browser = named(QTextBrowser(), name)
    browser.setTabChangesFocus(True)
    browser.setProperty("role", "plain")
    browser.document().setDocumentMargin(2)
    return browser


class SummaryPanel(QFrame):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study = study
        self.setProperty("role", "card")
        self.text, self.notes = _reader("The status in words"), _reader("Warnings and notes")
        self.notes.setProperty("role", "caution")
        self.copy = button("Copy", self._copy, tip="Copy the status and its notes, for a briefing.")
        self._row = across((self.text, 3), (self.notes, 2), down(self.copy, None), margin=6)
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
        for reader, text in (
            (self.text, " ".join([*self._account(), summary])),
            (self.notes, "\n".join(numbered if len(notes) > 1 else notes)),
        ):
            if reader.toPlainText() != text:
                reader.setPlainText(text)
        self.notes.setVisible(bool(notes))
        self._row.setStretch(1, 2 if sum(map(len, notes)) > 120 else 1)
        self.copy.setEnabled(self._study.result is not None and not self._study.sketching)

    def _account(self) -> list[str]:
        """What was read, until there is a result to give."""
        return [] if self._study.result else what_was_read(self._study.draft)
