"""Presentation mode. It works on a copy, so a workshop's what-ifs never touch the parfile."""

from collections.abc import Iterator
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QWidget

from sra_desktop.advice.projections.decision_table import catches_to_try
from sra_desktop.advice.projections.page import future_slide
from sra_desktop.advice.projections.projections import Projections
from sra_desktop.advice.strategies.page import strategies_slide
from sra_desktop.core.advice_settings import Advised
from sra_desktop.core.inputs import Document
from sra_desktop.core.result import Result
from sra_desktop.core.settings import PRACTICE_LABEL
from sra_desktop.core.spec import Drawing, Presentation, Slider
from sra_desktop.gui.pages.futures import StrategiesPage
from sra_desktop.gui.parts import across, button, down, holding, label, say, timer
from sra_desktop.gui.study import Study
from sra_desktop.gui.views.drawing import DrawingView
from sra_desktop.gui.views.sliders import Sliders
from sra_desktop.models.dispatch import assessor_for, changed
from sra_desktop.parfile.reader import parse_key
from sra_desktop.plots.layout import Message

FRAME_MS = 50
LINES_ON_SCREEN = 44  # sets the size of the type


class PresentationWindow(QWidget):
    def __init__(self, source: Study, presentation: Presentation, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle("Presentation")
        self.setGeometry(parent.screen().geometry())
        points = self.screen().size().height() / LINES_ON_SCREEN * 72 / self.logicalDpiY()
        self.setStyleSheet(f"* {{ font-size: {points:.1f}pt; }}")
        self._presentation, self._original = presentation, replace(source.draft, path=None)
        self.study = Study(source.spec, source.kernels, self)
        self.study.run_on_edit = True
        self.view, self.sliders = DrawingView(), Sliders()
        self.future, self._assessor = Sliders(), assessor_for(source.spec.name)
        self._tac_t: float | None = None  # on its slider, once that has been moved
        self._projections: Projections | None = None
        self._frames: Iterator[Drawing] | None = None
        self._timer = timer(self, FRAME_MS, self._next_frame)
        self.slow = button("Watch single trials", self._set_speed, tip="Space")
        self.slow.setCheckable(True)
        self.slow.setEnabled(presentation.slow_motion is not None)
        self._title = label()
        self._practice = label(role="caution")
        self._what_if = label(role="caution")
        self._title.setStyleSheet(f"font-size: {1.4 * points:.1f}pt; font-weight: 600;")
        self._title.setMinimumWidth(1)
        self.reset = button("Reset", self._reset, tip="Back to the parfile's values.")
        self.strategies = StrategiesPage(self.study, draw=strategies_slide)
        self.strategies.more.hide()
        self.strategies.hide()
        self.rules = button("Harvest strategies", self._switch, tip="H")
        self.rules.setCheckable(True)
        top = across(self._title, None, self._what_if, self._practice, spacing=10)
        sliders = across((self.sliders, 2), (self.future, 1), margin=10, spacing=24)
        leave = button("Leave", self.close, tip="Esc")
        buttons = down(across(self.slow, self.rules), across(self.reset, leave))
        foot = across((holding(sliders, "card"), 1), buttons, spacing=10)
        self.setLayout(down(top, (self.view, 1), (self.strategies, 1), foot, margin=12, spacing=8))
        toggles = ("Space", self.slow.click), ("H", self.rules.click)
        for keys, slot in ("Esc", self.close), ("F11", self.close), *toggles:
            QShortcut(QKeySequence(keys), self).activated.connect(slot)
        self.sliders.moved.connect(self._on_drag)
        self.future.moved.connect(self._on_catch)
        self.study.result_changed.connect(self._draw)
        self._first_result = None if source.out_of_date or source.running else source.result
        self._reset()

    def _reset(self) -> None:
        study = self.study
        study.open(Document(self._original), self._first_result)
        self._title.setText(study.inputs.name if study.inputs else "")
        say(self._practice, PRACTICE_LABEL if PRACTICE_LABEL in study.notes() else "")
        say(self._what_if, "")
        self._tac_t = self._projections = None
        self.future.show_sliders(())
        self.sliders.show_sliders(self._presentation.sliders(study.inputs) if study.inputs else ())
        if study.result is None:
            study.run()
        self._set_speed()

    def _switch(self) -> None:
        self.view.setVisible(not self.rules.isChecked())
        self.strategies.setVisible(self.rules.isChecked())

    def _on_drag(self, name: str) -> None:
        self.study.edit(
            changed(self.study.draft, {name: self.sliders.values()[name]}), gesture=name
        )
        self._set_speed()

    def _on_catch(self, name: str) -> None:
        """Project the result that is on show. A future catch calls for no new fit."""
        self._tac_t = self.future.values()[name]
        self.slow.setChecked(False)
        self._set_speed()

    def _projected(self, result: Result) -> Projections | None:
        """The result's projections, if it can have any; and with the first, their slider."""
        if not result.finished or self._assessor.why_not_projected(result):
            return None
        if not (self._projections and self._projections.result.series is result.series):
            asked = Advised.of(result.inputs.settings).projection
            self._projections = Projections(result, self._assessor, asked)
        if not self.future.views:
            now, top = self._projections.current_catch_t, catches_to_try(self._projections)[-1]
            self.future.show_sliders((Slider("tac_t", "Future catch (t)", 0, top, now, off=True),))
        return self._projections

    def _notes(self, result: Result | None = None) -> tuple[str, ...]:
        """The notes for an export, which name any what-if lest it pass for the assessment."""
        draft = result.inputs.draft if result else self.study.draft
        keys = {parse_key(name): view.slider.label for name, view in self.sliders.views.items()}
        moved = [
            f"{text} {draft.get(key)}"
            for key, text in keys.items()
            if draft.get(key) != self._original.get(key)
        ]
        return (*self.study.notes(result), f"What if: {', '.join(moved)}" if moved else "")

    def _set_speed(self) -> None:
        slow, inputs = self._presentation.slow_motion, self.study.inputs
        self._frames = slow(inputs) if slow and inputs and self.slow.isChecked() else None
        if self._frames:
            self._timer.start()
        else:
            self._timer.stop()
            self._draw()

    def _next_frame(self) -> None:
        if self._frames and self.study.kernels.ready and (frame := next(self._frames, None)):
            self.view.show_drawing(frame, self._notes(), at_once=True)

    def _draw(self) -> None:
        study, result = self.study, self.study.result
        problem = study.problem
        if study.draft != self._original:
            say(self._what_if, "What if: fitting again…" if study.running else "What if")
        if self._frames or (study.sketching and study.draft != self._original):
            return  # the last finished picture stays until the next is ready
        projections = self._projected(result) if result and not problem else None
        if problem:
            self.view.show_drawing(Message(study.in_words(problem.reason)))
        elif result and projections and self._tac_t is not None:
            slide = future_slide(projections, self._tac_t)
            self.view.show_drawing(slide, self._notes(result))
        elif inputs := result.inputs if result else study.inputs:
            self.view.show_drawing(self._presentation.draw(inputs, result), self._notes(result))

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        self.strategies.runner.close()
        self.study.close()
        event.accept()
