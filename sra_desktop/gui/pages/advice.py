"""What the advice pages share: long work from the result, with progress and Stop."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QProgressBar

from sra_desktop.advice.assessor import Assessor
from sra_desktop.core.advice_settings import Advised
from sra_desktop.core.progress import Task
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing
from sra_desktop.gui.pages.page import StudyPage
from sra_desktop.gui.parts import across, button, holding, label
from sra_desktop.gui.runner import Runner, Update
from sra_desktop.gui.study import Study
from sra_desktop.models.dispatch import assessor_for
from sra_desktop.plots.layout import Message, with_caveat
from sra_desktop.util.errors import InputError

STALE = "Run again: this page needs a finished run of the present inputs."


class AdvicePage(StudyPage):
    """A page of advice on a result. Its `advice` is dropped when its `subject` changes."""

    progressed = Signal()
    wanted = Signal(str)  # a section of the form
    waiting = ""  # what the page says until there is a result

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.runner, self.assessor = Runner(self), assessor_for(study.spec.name)
        self.advice: Any = None
        self.stopped, self.problem, self.is_outdated = False, "", False
        self._subject: object = None
        self._activity, self._bar = (
            label(role="muted"),
            QProgressBar(textVisible=False, maximum=1000),
        )
        self._activity.setMinimumWidth(1)
        self._bar.setFixedWidth(160)
        self.halt = button("Stop", self.stop, tip="Keep what there is so far. Esc")
        self.progress = holding(across((self._activity, 1), self._bar, self.halt))
        self.progress.hide()
        self.runner.updated.connect(self._on_update)
        self.runner.ended.connect(self._on_end)
        study.progressed.connect(self._follow)
        study.result_changed.connect(self.invalidate)

    @property
    def working(self) -> bool:
        return self.runner.running

    @property
    def shows_progress(self) -> bool:
        return self.working

    @property
    def asked(self) -> Advised:
        return Advised.of(self.study.inputs.settings) if self.study.inputs else Advised()

    def subject(self) -> object:
        """The settings, beyond the result's own, that `advice` depends on."""
        raise NotImplementedError

    def show_advice(self, result: Result) -> None:
        raise NotImplementedError

    def forget(self) -> None:
        self.runner.abandon()
        self.advice, self.stopped, self.problem, self.is_outdated = None, False, "", False
        self._show_progress()

    def _follow(self) -> None:
        result = self.study.settled_result
        if result and self.study.inputs is None:  # the settings cannot be told until it is mended
            return
        subject = result and (result.series, result.seconds, self.subject())
        if subject != self._subject:
            self._subject = subject
            self.forget()
            self.invalidate()

    def restore(self, advice: Any, is_outdated: bool) -> None:
        """Take advice that was saved with the study's result, perhaps under other settings."""
        self._follow()
        self.forget()
        self.advice, self.is_outdated = advice, is_outdated and advice is not None
        self.invalidate()

    def kept_drawing(self, result: Result) -> Drawing | None:
        """The advice that there is, to be shown as out of date; None if it is not worth showing."""
        return None

    def redraw(self) -> None:
        self._follow()
        study, settled = self.study, self.study.settled_result
        is_old = self.is_outdated or study.out_of_date
        if settled and is_old and self.advice and (drawing := self.kept_drawing(settled)):
            self.view.show_drawing(with_caveat(drawing, "Out of date"), study.notes(settled))
            return
        if result := study.current_result:
            self.show_advice(result)
            return
        stale = study.result and not study.running
        why = "This page fills when the run ends." if study.running else self.waiting
        stopped = "Choose Continue, below: this page needs the whole run."
        self.view.show_drawing(Message(stopped if study.can_continue else STALE if stale else why))

    def begin(self, work: Callable[[Assessor], Task[Any]]) -> None:
        name = self.study.spec.name
        self.stopped, self.problem, self.is_outdated = False, "", False
        self.runner.begin(lambda threads: work(assessor_for(name, threads)))
        self._show_progress(Update(0.0, "Starting", None))

    def stop(self) -> None:
        self.stopped |= self.working
        self.runner.stop()

    def _show_progress(self, update: Update | None = None) -> None:
        if update:
            self._activity.setText(update.text)
            self._bar.setValue(round(1000 * update.progress))
        self.progress.setVisible(self.shows_progress)
        self.progressed.emit()

    def _on_update(self, update: Update) -> None:
        self._show_progress(update)
        if update.sketch is not None and update.sketch is not self.advice:
            self.advice = update.sketch
            self.invalidate()

    def _on_end(self, outcome: object) -> None:
        if isinstance(outcome, Exception):
            self.problem = outcome.reason if isinstance(outcome, InputError) else "It failed."
        elif outcome is not None:
            self.advice = outcome
        self._show_progress()
        self.invalidate()
        if isinstance(outcome, InputError):
            self.study.fail(outcome)
        elif isinstance(outcome, Exception):
            raise outcome
