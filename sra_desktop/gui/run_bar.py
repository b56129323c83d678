"""What surrounds a tab's pages: Run and Report, the banner of problems, and the result in words."""

import html
import re
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QApplication, QCheckBox, QFrame, QLabel, QProgressDialog, QWidget

from sra_desktop.assessment.status import brief_status
from sra_desktop.core.inputs import METHOD
from sra_desktop.core.result import Result, Snapshot, Task, labelled
from sra_desktop.core.settings import PRACTICE_LABEL
from sra_desktop.core.spec import ModelSpec
from sra_desktop.gui import dialogs
from sra_desktop.gui import parts as gui_parts
from sra_desktop.gui.pages.model import StudyPage
from sra_desktop.gui.parts import across, button, down, holding, label, named, say, tool, tooltip
from sra_desktop.gui.runner import Runner, Update
from sra_desktop.gui.study import OUT_OF_DATE, Study
from sra_desktop.models.dispatch import assessor_for
from sra_desktop.models.saved_results import Kept
from sra_desktop.models.tables import what_was_read
from sra_desktop.parfile.words import label_of, without_keys
from sra_desktop.util.errors import InputError, Key, MissingFileError, Question
from sra_desktop.util.files import file_stem
from sra_desktop.util.formatting import CAUTION, counted, listed

STOP_TIP = "Keep what there is so far. It can be continued. Esc"
REPORT_TIP = "The result and its advice, for Word, as a PDF and as a web page. Ctrl+P"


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
        self.setLayout(down(gui_parts.scrolling(holding(down(self.text, None, margin=14), "card"))))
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


class RunBar(QWidget):
    handed_off = Signal(object, object)  # a Handoff, and the Result

    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study, self._is_whole = study, False
        self.run = button("Run", None, "primary", "F5")
        self.stop = button("Stop", study.stop, tip=STOP_TIP)
        self.method = named(gui_parts.Choices(), "Method")
        for i, method in enumerate(study.spec.methods):
            self.method.addItem(method.label, method.name)
            self.method.setItemData(i, tooltip(method.help), Qt.ItemDataRole.ToolTipRole)
        self.method.activated.connect(self._choose_method)
        self.as_i_edit = QCheckBox("Run as I edit")
        self.as_i_edit.toggled.connect(self._set_run_on_edit)
        self.report = button("Report…", tip=REPORT_TIP)
        self.handoffs = [button(handoff.label, self._hand_off) for handoff in study.spec.handoffs]
        self.practice = label(PRACTICE_LABEL, "caution", wrap=True)
        self.practice.setMaximumWidth(self.fontMetrics().horizontalAdvance(PRACTICE_LABEL) + 30)
        controls = self.run, self.stop, self.report, self.method, self.as_i_edit, *self.handoffs
        self.setLayout(across(*controls, None, (self.practice, 100), spacing=8))
        study.progressed.connect(self.refresh)
        self.refresh()

    def show_whole(self, is_whole: bool) -> None:
        """Show or hide the analyst's controls. Any that is in force stays."""
        self._is_whole = is_whole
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
        self.report.setEnabled(study.inputs is not None)
        is_usable = bool(study.result and study.result.converged) and not study.out_of_date
        for handoff in self.handoffs:
            handoff.setEnabled(is_usable)
            handoff.setVisible(self._is_whole)
        chosen = study.draft.get(METHOD)
        self.method.setVisible(self.method.count() > 1 and (self._is_whole or chosen is not None))
        self.as_i_edit.setVisible(self._is_whole or study.run_on_edit)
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
        in_view = self._has_field(problem.key) or problem.key == METHOD
        keyed = [each for each in study.problems if each.key and each is not problem]
        settings = study.spec.settings
        name, *others = (label_of(each.key, settings, study.draft) for each in (problem, *keyed))
        text = f"{name}: {problem.problem}. {problem.cure}"
        if others and all(each.problem == "it is missing" for each in (problem, *keyed)):
            text = f"Still needed: {listed([name, *others], 12)}."
        elif others:
            text += f" Then mend {listed(others, 12)}."
        return text, "Show me" if in_view else "Remove it"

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


class Reporter(QObject):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._parent, self.runner = parent, Runner(self, self._on_end, self._on_update)
        self.dialog: QProgressDialog | None = None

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
            from sra_desktop.reports import folder as report

            report.prepare_folder(folder, result.inputs)
            files = yield from report.make_report(result, assessor_for(result.model, threads), kept)
            inputs = report.input_paths(result.inputs.draft)
            report.write_folder(files, folder, inputs, kept.earlier)
            return folder / report.WORD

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
            gui_parts.discard(self.dialog)
        self.dialog = None
        if isinstance(outcome, Path):
            dialogs.show_file(outcome)
        elif isinstance(outcome, InputError):
            dialogs.tell(self._parent, str(outcome))
