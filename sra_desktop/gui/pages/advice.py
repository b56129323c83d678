"""What the advice pages share, and those with no sliders: Checks, Studies and Changes."""

import functools
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from sra_desktop.advice import bridge
from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.checks.checklist import Checklist, run_checks
from sra_desktop.advice.plan import StudyPlan, plan_studies
from sra_desktop.assessment.studies import STUDIED
from sra_desktop.core.advice_settings import Advised
from sra_desktop.core.result import Result, Task
from sra_desktop.core.spec import Drawing
from sra_desktop.gui.pages.model import StudyPage
from sra_desktop.gui.parts import Choices, ProgressBar, across, button, down, holding, label, named
from sra_desktop.gui.runner import Runner, Update
from sra_desktop.gui.study import Study
from sra_desktop.gui.views.drawing import Sliders
from sra_desktop.models.dispatch import assessor_for
from sra_desktop.plots.layout import Message, with_caveat
from sra_desktop.util.errors import InputError

STALE = "Run again: this page needs a finished run of the present inputs."


class AdvicePage(StudyPage):
    """A page of advice on a result. Its `advice` is dropped when its `subject` changes."""

    progressed = Signal()
    wanted = Signal(str)  # a section of the form
    waiting = ""  # what the page says until there is a result
    again_text = ""
    working_text = ""

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.assessor = assessor_for(study.spec.name)
        self.advice: Any = None
        self.stopped, self.problem, self.is_outdated = False, "", False
        self._subject: object = None
        self._activity = label(role="muted")
        self._activity.setMinimumWidth(1)
        self._bar = ProgressBar()
        self.halt = button("Stop", self.stop, tip="Keep what there is so far. Esc")
        self.progress = holding(across((self._activity, 1), self._bar, self.halt))
        self.progress.hide()
        self.runner = Runner(self, self._on_end, self._on_update)
        study.progressed.connect(self._follow)
        study.result_changed.connect(self.invalidate)

    @property
    def working(self) -> bool:
        return self.runner.running

    @property
    def shows_progress(self) -> bool:
        return self.working

    @property
    def is_partial(self) -> bool:
        """Whether any advice is unfinished, or was worked out under other settings."""
        return bool(self.stopped or self.runner.running or self.problem or self.is_outdated)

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

    @property
    def is_empty(self) -> bool:
        """Whether there is no advice for the present result, and none is on its way."""
        self._follow()
        return self.advice is None and not self.working

    def restore(self, advice: Any, is_outdated: bool) -> None:
        """Take advice that was saved with the study's result, perhaps under other settings."""
        self.forget()
        self.advice, self.is_outdated = advice, is_outdated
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
            self._bar.show_share(update.progress)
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


class RestartablePage(AdvicePage):
    """Advice that starts when it is first looked at. Once stopped, a button starts it again."""

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.again = button(self.again_text, self.restart)
        self.again.hide()

    def restart(self) -> None:
        raise NotImplementedError

    def drawing(self, result: Result) -> Drawing:
        """The page of the advice that there is."""
        raise NotImplementedError

    def forget(self) -> None:
        super().forget()
        self.again.hide()

    def kept_drawing(self, result: Result) -> Drawing | None:
        return self.drawing(result)

    def show_advice(self, result: Result) -> None:
        if not (self.advice or self.working or self.stopped or self.problem):
            self.restart()
        self.again.setVisible(self.stopped and not self.working)
        if self.advice is None:
            self.view.show_drawing(Message(self.problem or self.working_text * self.working))
        else:
            self.view.show_drawing(self.drawing(result), self.study.notes(result))


class SliderPage(AdvicePage):
    """Advice that follows sliders, off the window's thread and newest place first."""

    def __init__(self, study: Study, choice: str, more: str, *buttons: QWidget) -> None:
        """`choice` names the list beside the sliders, and `more` is the More button's tip."""
        super().__init__(study)
        self._tried: object = None  # the request that was last begun
        self.sliders = Sliders()
        self.sliders.moved.connect(self.on_drag)
        self.chosen = named(Choices(), choice)
        self.chosen.setSizeAdjustPolicy(Choices.SizeAdjustPolicy.AdjustToContents)
        self.chosen.activated.connect(self.invalidate)
        self.more = button("More…", self.on_more, tip=more)
        row = across(self.chosen, (self.sliders, 1), *buttons, self.more, margin=8, spacing=14)
        self.controls = holding(row, "card")
        self.again = button(self.again_text, self._again)
        self.setLayout(down(self.controls, across(None, self.again), (self.view, 1), self.progress))
        self.controls.hide()
        self.again.hide()

    @property
    def shows_progress(self) -> bool:
        return self.working and self.advice is None  # or the page would jump under a slider

    def on_more(self) -> None:
        raise NotImplementedError

    def on_drag(self, name: str) -> None:
        raise NotImplementedError

    def forget(self) -> None:
        super().forget()
        self._tried = None
        self.controls.hide()
        self.again.hide()

    def _again(self) -> None:
        self._tried = None
        self.invalidate()

    def follow(self, request: object, work: Callable[[Assessor], Task[Any]]) -> bool:
        """Begin the work if the request is new. Returns whether there is advice to draw."""
        if request != self._tried and not self.working:
            self._tried = request
            self.begin(work)
        is_stopped = self.stopped and not self.working
        self.again.setVisible(is_stopped)
        if self.advice and not (self.problem or is_stopped):
            return True
        state = self.working_text if self.working else "Stopped."
        self.view.show_drawing(Message(self.problem or state))
        return False


class ChecksPage(RestartablePage):
    waiting = "Press Run, and then see here whether the result can be trusted."
    again_text = "Finish the checks"
    working_text = "Checking…"

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.sentence = label(wrap=True)
        self.setLayout(down(across((self.sentence, 1), self.again), self.progress, (self.view, 1)))

    @property
    def complete(self) -> Checklist | None:
        """The checks, if they ran to their end."""
        return None if self.is_partial else self.advice

    def subject(self) -> object:
        return self.asked.checks

    def forget(self) -> None:
        super().forget()
        self.sentence.clear()

    def restart(self) -> None:
        if result := self.study.current_result:
            self.begin(functools.partial(run_checks, result))
            self.again.hide()

    def drawing(self, result: Result) -> Drawing:
        checklist: Checklist = self.advice
        self.sentence.setText(checklist.sentence)
        return checklist.page(self.study.spec.caveat(result))

    def kept_drawing(self, result: Result) -> Drawing:
        page = self.drawing(result)
        self.sentence.setText(f"Out of date. {self.advice.sentence}")
        self.again.setVisible(self.study.current_result is not None)
        return page


class StudiesPage(RestartablePage):
    waiting = "Press Run, and then see here which study would settle the status."
    again_text = "Plan again"
    working_text = "Imagining the studies…"

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.more = button("Sizes and costs…", self._on_more)
        self.setLayout(down(across(None, self.again, self.more), self.progress, (self.view, 1)))

    def _on_more(self) -> None:
        self.wanted.emit("plan")

    def subject(self) -> object:
        return self.asked.plan, self.asked.projection.current_years

    def restart(self) -> None:
        if (result := self.study.current_result) and result.converged and STUDIED in result.arrays:
            self.begin(functools.partial(plan_studies, result))
        else:
            self.problem = "This page needs a converged run, by a method that samples."

    def drawing(self, _result: Result) -> Drawing:
        plan: StudyPlan = self.advice
        return plan.page()


class ChangesPage(RestartablePage):
    waiting = "Press Run, and see here what each change has done since the earlier assessment."
    again_text = "Bridge again"
    working_text = "Bridging…"

    def __init__(self, study: Study, forget: Callable[[], None]) -> None:
        super().__init__(study)
        self.earlier: Result | None = None
        self.drop = button("Forget the earlier assessment", forget)
        self.setLayout(down(across(None, self.again, self.drop), self.progress, (self.view, 1)))

    def subject(self) -> object:
        return self.earlier

    def restart(self) -> None:
        if self.earlier and (result := self.study.current_result):
            self.begin(functools.partial(bridge.run_bridge, self.earlier, result))

    def drawing(self, _result: Result) -> Drawing:
        return bridge.page(self.advice, self.assessor)
