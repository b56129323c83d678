"""What surrounds a tab's pages: Run and Report, the banner of problems, and the summary."""

import html
import math
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, Qt, QUrl, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QFrame,
    QLabel,
    QProgressDialog,
    QTextBrowser,
    QWidget,
)

from sra_desktop.core.inputs import METHOD
from sra_desktop.core.result import Snapshot, Task, labelled
from sra_desktop.core.settings import PRACTICE_LABEL, describe, flatten
from sra_desktop.gui import dialogs
from sra_desktop.gui.parts import Choices, across, button, down, label, named, tooltip
from sra_desktop.gui.runner import Runner, Update
from sra_desktop.gui.study import OUT_OF_DATE, Study
from sra_desktop.models.dispatch import assessor_for
from sra_desktop.models.saved_results import Kept
from sra_desktop.models.tables import what_was_read
from sra_desktop.parfile.words import without_keys
from sra_desktop.util.errors import InputError, Key, MissingFileError, Question, dotted
from sra_desktop.util.files import file_stem

USUAL_LINES = 5


class RunBar(QWidget):
    handed_off = Signal(object, object)  # a Handoff, and the Result

    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study = study
        self.run = button("Run", study.run, "primary", "F5")
        self.stop = button(
            "Stop", study.stop, tip="Keep what there is so far. It can be continued. Esc"
        )
        self.method = named(Choices(), "Method")
        for i, method in enumerate(study.spec.methods):
            self.method.addItem(method.label, method.name)
            self.method.setItemData(i, tooltip(method.help), Qt.ItemDataRole.ToolTipRole)
        self.method.activated.connect(self._choose_method)
        self.as_i_edit = QCheckBox("Run as I edit")
        self.as_i_edit.toggled.connect(self._set_run_on_edit)
        self.report = button(
            "Report…", tip="The result and its advice, for Word, as a PDF and as a web page. Ctrl+P"
        )
        self.handoffs = [button(handoff.label, self._hand_off) for handoff in study.spec.handoffs]
        self.practice = label(PRACTICE_LABEL, "caution", wrap=True)
        self.practice.setMaximumWidth(self.fontMetrics().horizontalAdvance(PRACTICE_LABEL) + 30)
        controls = self.run, self.stop, self.method, self.as_i_edit, self.report, *self.handoffs
        self.setLayout(across(*controls, None, (self.practice, 100), spacing=8))
        self.method.setVisible(len(study.spec.methods) > 1)
        study.progressed.connect(self.refresh)
        self.refresh()

    def _hand_off(self) -> None:
        for pressed, handoff in zip(self.handoffs, self._study.spec.handoffs, strict=True):
            if pressed is self.sender() and self._study.result:
                self.handed_off.emit(handoff, self._study.result)

    def _choose_method(self) -> None:
        name = self.method.currentData()
        default = name == self._study.spec.methods[0].name
        self._study.edit(self._study.draft.with_value(METHOD, None if default else name))

    def _set_run_on_edit(self, on: bool) -> None:
        study = self._study
        study.run_on_edit = on
        if on and not study.running and (study.result is None or study.out_of_date):
            study.run()
        study.progressed.emit()

    def refresh(self) -> None:
        study = self._study
        self.run.setEnabled(study.inputs is not None)
        self.stop.setEnabled(study.running)
        self.report.setEnabled(study.can_report)
        is_usable = bool(study.result and study.result.converged) and not study.out_of_date
        for handoff in self.handoffs:
            handoff.setEnabled(is_usable)
        chosen = study.draft.get(METHOD)
        self.method.setCurrentIndex(0 if chosen is None else self.method.findData(str(chosen)))
        self.practice.setVisible(PRACTICE_LABEL in study.notes(study.result))


class Banner(QFrame):
    """The first thing that blocks Run, or makes the result stale, with a way to deal with it."""

    wanted = Signal(object)  # the InputError to go to

    def __init__(self, study: Study, has_field: Callable[[Key], object], parent: QWidget) -> None:
        super().__init__(parent)  # with no parent, showing itself would open a window
        self._study, self._has_field = study, has_field
        self.setProperty("role", "caution")
        self.text, self.remedy = label(wrap=True), button("", self._act)
        self.setLayout(across((self.text, 1), self.remedy))
        study.progressed.connect(self.refresh)
        study.result_changed.connect(self.refresh)
        self.refresh()

    def _describe(self, problem: InputError) -> tuple[str, str]:
        study = self._study
        if isinstance(problem, MissingFileError):
            return f"{problem.file} cannot be found.", "Locate it…"
        file = Path(problem.file).name
        where = ", ".join(filter(None, [file, problem.place]))
        if isinstance(problem, Question):
            typed = " Type it on the Data page, or say what becomes of it."
            if problem.mendable:
                return f"{where}: {problem.problem}.{typed}", "Answer…"
            return f"{file}: {problem.problem}." if problem.file else problem.reason, "Answer…"
        if not problem.key or problem.file not in ("", study.draft.label):
            return f"{where}: {problem.problem}. {problem.cure}", "Show me"
        setting = flatten(describe(study.spec.settings)).get(tuple(map(str, problem.key)))
        name = setting.about.label if setting else dotted(problem.key)
        others = len(study.problems) - 1
        more = f" ({others} more to mend.)" if others > 0 else ""
        in_view = self._has_field(problem.key) or problem.key == METHOD
        remedy = "Show me" if in_view else "Remove it"
        return f"{name}: {problem.problem}. {problem.cure}{more}", remedy

    def refresh(self) -> None:
        study, problem = self._study, self._study.problem
        text, remedy = "", ""
        if problem:
            text, remedy = ("", "") if study.is_untouched else self._describe(problem)
        elif study.can_continue:
            text = "The run was stopped. Checks, advice and the report need all of it."
            remedy = "Continue"
        elif study.out_of_date and not study.catching_up:
            text, remedy = f"{OUT_OF_DATE}.", "Run again"
        self.text.setText(study.in_words(text))
        self.remedy.setText(remedy)
        self.setVisible(bool(text))

    def _act(self) -> None:
        if problem := self._study.problem:
            self.wanted.emit(problem)
        elif self._study.can_continue:
            self._study.go_on()
        else:
            self._study.run()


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


class Reporter(QObject):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._parent, self.runner = parent, Runner(self)
        self.dialog: QProgressDialog | None = None
        self.runner.updated.connect(self._on_update)
        self.runner.ended.connect(self._on_end)

    def write(self, study: Study, kept: Kept) -> None:
        """Ask for a folder and write the report. Checks and scenarios kept are not run again."""
        result = study.current_result
        if result is None or self.runner.running:
            return
        start = (study.draft.folder or Path()) / f"{file_stem(result.name)}_report"
        folder = dialogs.folder_to_fill(self._parent, "A folder for the report", start)
        if folder is None:
            return

        def job(threads: int) -> Task[Path]:
            yield Snapshot(0.0, "Starting")
            from sra_desktop.reports.folder import (
                PAGE,
                input_paths,
                make_report,
                prepare_folder,
                write_folder,
            )

            prepare_folder(folder, result.inputs)
            files = yield from make_report(result, assessor_for(result.model, threads), kept)
            write_folder(files, folder, input_paths(result.inputs.draft), kept.earlier)
            return folder / PAGE

        self.dialog = QProgressDialog("Starting", "Stop", 0, 1000, self._parent)
        self.dialog.setLabel(QLabel("Starting", textFormat=Qt.TextFormat.PlainText))
        self.dialog.setWindowTitle("Writing the report")
        self.dialog.setWindowModality(Qt.WindowModality.WindowModal)
        self.dialog.setMinimumWidth(380)
        self.dialog.canceled.connect(self.runner.stop)
        self.dialog.show()
        self.runner.begin(job)

    def _on_update(self, update: Update) -> None:
        if (dialog := self.dialog) and not dialog.wasCanceled():
            dialog.setLabelText(update.text)
            dialog.setValue(min(round(1000 * update.progress), 999))

    def _on_end(self, outcome: object) -> None:
        if self.dialog:
            self.dialog.hide()
            self.dialog.deleteLater()
        self.dialog = None
        if isinstance(outcome, Path):
            dialogs.show_file(outcome)
        elif isinstance(outcome, InputError):
            dialogs.tell(self._parent, str(outcome))
