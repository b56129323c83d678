"""The status as a paragraph, with its caveats, ready to paste."""

import html

from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication, QFrame, QTextBrowser

from sra_desktop.gui.parts import across, button, down, named
from sra_desktop.gui.study import OUT_OF_DATE, Study
from sra_desktop.gui.theme import colour


class Briefing(QFrame):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study, self._html = study, ""
        self.setProperty("role", "card")
        self.text = named(QTextBrowser(), "The status in words")
        self.text.setTabChangesFocus(True)
        self.text.setProperty("role", "plain")
        self.text.document().setDocumentMargin(2)
        self.copy = button(
            "Copy", self._copy, tip="Copy the status and its caveats, for a briefing."
        )
        self.setLayout(across((self.text, 1), down(self.copy, None), margin=6))
        self.setMinimumHeight(3 * self.fontMetrics().height())
        study.edited.connect(self.refresh)
        study.result_changed.connect(self.refresh)
        self.refresh()

    def _paragraphs(self) -> tuple[str, tuple[str, ...]]:
        study = self._study
        if study.sketching:
            return "The status appears here in words when the run ends.", ()
        if study.result is None:
            return (
                "Press Run, and the status appears here in words.",
                study.inputs.notices if study.inputs else (),
            )
        stale = f"{OUT_OF_DATE}. " if study.out_of_date else ""
        return stale + study.result.summary, study.result.warnings

    def _copy(self) -> None:
        summary, notes = self._paragraphs()
        QApplication.clipboard().setText("\n".join([summary, *(f"Note: {note}" for note in notes)]))

    def refresh(self) -> None:
        summary, notes = self._paragraphs()
        mark = f"<b style='color:{colour('alarm').name()}'>{{}}</b> "
        count = mark.format(f"{len(notes)} note{'s' * (len(notes) > 1)} below.") if notes else ""
        lines = [
            count + html.escape(summary),
            *(mark.format("Note:") + html.escape(n) for n in notes),
        ]
        page = "".join(f"<p style='margin:0 0 3px 0'>{line}</p>" for line in lines)
        if page != self._html:
            self._html = page
            self.text.setHtml(page)
        self.copy.setEnabled(self._study.result is not None and not self._study.sketching)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange and self._html:
            self.refresh()
        super().changeEvent(event)
