"""Run, Stop and the choice of method, and the banner that says what stands in the way."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QFrame, QWidget

from sra_desktop.core.inputs import METHOD
from sra_desktop.core.settings import PRACTICE_LABEL, describe, flatten
from sra_desktop.gui.parts import Choices, across, button, label, named, tooltip
from sra_desktop.gui.study import OUT_OF_DATE, Study
from sra_desktop.util.errors import InputError, Key, MissingFileError, Question, dotted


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
        self.practice = label(PRACTICE_LABEL, "caution")
        self.practice.setWordWrap(True)
        self.practice.setMaximumWidth(
            self.practice.fontMetrics().horizontalAdvance(PRACTICE_LABEL) + 30
        )
        self.setLayout(
            across(
                self.run,
                self.stop,
                self.method,
                self.as_i_edit,
                self.report,
                *self.handoffs,
                None,
                (self.practice, 100),
                spacing=8,
            )
        )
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
        self.run.setEnabled(study.inputs is not None or study.wants_priors)
        self.stop.setEnabled(study.running)
        self.report.setEnabled(study.current_result is not None or study.can_continue)
        for handoff in self.handoffs:
            handoff.setEnabled(
                bool(study.result and study.result.converged) and not study.out_of_date
            )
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

    @property
    def _problem(self) -> InputError | None:
        return next(iter(self._study.problems), self._study.failure)

    def _describe(self, problem: InputError) -> tuple[str, str]:
        study = self._study
        if isinstance(problem, MissingFileError):
            return f"{problem.file} cannot be found.", "Locate it…"
        if study.wants_priors:
            return "Some priors are empty. Run fills them in, or you can see them first.", "Suggest"
        where = ", ".join(filter(None, [Path(problem.file).name, problem.place]))
        if isinstance(problem, Question):
            typed = " Type it on the Data page, or say what becomes of it."
            if problem.mendable:
                return f"{where}: {problem.problem}.{typed}", "Answer…"
            return f"{Path(problem.file).name}: {problem.problem}.", "Answer…"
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
        study, problem = self._study, self._problem
        text, remedy = "", ""
        if problem:
            text, remedy = ("", "") if study.is_untouched else self._describe(problem)
        elif study.can_continue:
            text, remedy = (
                "The run was stopped. Checks, advice and the report need all of it.",
                "Continue",
            )
        elif study.out_of_date and not study.catching_up:
            text, remedy = f"{OUT_OF_DATE}.", "Run again"
        self.text.setText(study.in_words(text))
        self.remedy.setText(remedy)
        self.setVisible(bool(text))

    def _act(self) -> None:
        if self._study.wants_priors:
            self._study.suggest()
        elif problem := self._problem:
            self.wanted.emit(problem)
        elif self._study.can_continue:
            self._study.go_on()
        else:
            self._study.run()
