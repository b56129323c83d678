"""Presentation mode. It works on a copy, so a workshop's what-ifs never touch the parfile."""

from collections.abc import Iterator
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QTabBar, QWidget

from sra_desktop.advice.projections.decision_table import catches_to_try
from sra_desktop.advice.projections.page import future_slide, recommended_at
from sra_desktop.advice.projections.projections import Projections
from sra_desktop.core.advice_settings import Advised
from sra_desktop.core.inputs import Document
from sra_desktop.core.result import Result
from sra_desktop.core.settings import PRACTICE_LABEL
from sra_desktop.core.spec import Drawing, Presentation, Slider
from sra_desktop.gui.pages.futures import StrategiesPage
from sra_desktop.gui.pages.measures import PACKAGES, MeasuresPage
from sra_desktop.gui.parts import across, button, down, holding, label, named, say, timer
from sra_desktop.gui.study import Study
from sra_desktop.gui.views.drawing import DrawingView, Sliders
from sra_desktop.models.dispatch import assessor_for, changed
from sra_desktop.parfile.reader import parse_key
from sra_desktop.plots.layout import Message

FRAME_MS = 50
LINES_ON_SCREEN = 44  # sets the size of the type
SLIDES = ("Data", "Trials", "Status", "Future", "Measures", "Strategies")
DATA, TRIALS, STATUS, FUTURE, MEASURES, RULES = SLIDES


class PresentationWindow(QWidget):
    def __init__(self, source: Study, presentation: Presentation, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle("Presentation")
        self.setGeometry(parent.screen().geometry())
        points = self.screen().size().height() / LINES_ON_SCREEN * 72 / self.logicalDpiY()
        self.setStyleSheet(f"* {{ font-size: {points:.1f}pt; }}")
        self._presentation, self._original = presentation, replace(source.draft, path=None)
        self._as_given = self._original.with_value(PACKAGES, None)
        self.study = Study(source.spec, source.kernels, self)
        self.study.run_on_edit = True
        self.view, self.sliders = DrawingView(), Sliders()
        self.future, self._assessor = Sliders(), assessor_for(source.spec.name)
        self._tac_t: float | None = None  # on its slider, once that has been moved
        self._projections: Projections | None = None
        self._frames: Iterator[Drawing] | None = None
        self._timer = timer(self, FRAME_MS, self._next_frame)
        self.slides = named(QTabBar(expanding=False), "Slides")
        for name in SLIDES:
            self.slides.addTab(name)
        self.slides.setTabVisible(SLIDES.index(TRIALS), presentation.slow_motion is not None)
        self.slides.setCurrentIndex(SLIDES.index(STATUS))
        self._title = label()
        self._practice = label(role="caution")
        self._what_if = label(role="caution")
        self._title.setStyleSheet(f"font-size: {1.4 * points:.1f}pt; font-weight: 600;")
        self._title.setMinimumWidth(1)
        self.reset = button("Reset", self._reset, tip="Back to the parfile's values.")
        self.report = button("Report…", self.close, tip="Leave, and write the parfile's report.")
        self.strategies = StrategiesPage(self.study, as_slide=True)
        self.measures = MeasuresPage(self.study, owner=source)
        for tool in self.strategies.more, self.strategies.adopt, self.measures.more:
            tool.hide()
        self._controls = holding(across(self.sliders, self.future, margin=10, spacing=24), "card")
        top = across(self._title, None, self._what_if, self._practice, spacing=10)
        leave = button("Leave", self.close, tip="Esc")
        foot = across(self.slides, None, self.reset, self.report, leave, spacing=10)
        shown = (self.view, 1), (self.measures, 1), (self.strategies, 1), self._controls
        self.setLayout(down(top, *shown, foot, margin=12, spacing=8))
        turns = ("PgDown", self._next), ("Space", self._next), ("PgUp", self._previous)
        for keys, slot in ("Esc", self.close), ("F11", self.close), *turns:
            QShortcut(QKeySequence(keys), self).activated.connect(slot)
        self.slides.currentChanged.connect(self._show_slide)
        self.sliders.moved.connect(self._on_drag)
        self.future.moved.connect(self._on_future)
        self.study.result_changed.connect(self._draw)
        self._first_result = None if source.out_of_date or source.running else source.result
        self._reset()

    @property
    def slide(self) -> str:
        return SLIDES[self.slides.currentIndex()]

    def _turn(self, step: int) -> None:
        shown = [i for i in range(len(SLIDES)) if self.slides.isTabVisible(i)]
        place = shown.index(self.slides.currentIndex()) + step
        self.slides.setCurrentIndex(shown[place % len(shown)])

    def _next(self) -> None:
        self._turn(1)

    def _previous(self) -> None:
        self._turn(-1)

    def _reset(self) -> None:
        study = self.study
        self._tac_t = self._projections = None
        self.future.show_sliders(())
        study.open(Document(self._original), self._first_result)
        self._title.setText(study.inputs.name if study.inputs else "")
        say(self._practice, PRACTICE_LABEL if PRACTICE_LABEL in study.notes() else "")
        say(self._what_if, "")
        self.sliders.show_sliders(self._presentation.sliders(study.inputs) if study.inputs else ())
        if study.result is None:
            study.run()
        self._show_slide()

    def _on_drag(self, name: str) -> None:
        moved = {name: self.sliders.values()[name]}
        self.study.edit(changed(self.study.draft, moved), gesture=name)
        self._show_slide()

    def _on_future(self, name: str) -> None:
        """Project the result on show. A new risk moves the catch to the one that it allows."""
        self._tac_t = self.future.values()[name] if name == "tac_t" else None
        self._draw()

    def _projected(self, result: Result) -> Projections | None:
        """The result's projections, if it can have any; and with the first, their sliders."""
        if not result.finished or self._assessor.why_not_projected(result):
            return None
        if not (self._projections and self._projections.result.series is result.series):
            asked = Advised.of(result.inputs.settings).projection
            self._projections = Projections(result, self._assessor, asked)
        if not self.future.views:
            self._tac_t = float(f"{self._projections.current_catch_t:.3g}")
            top = catches_to_try(self._projections)[-1]
            risk = self._projections.asked.risk_percent
            catch = Slider("tac_t", "Catch each year (t)", 0, top, self._tac_t)
            accepted = Slider("risk", "Risk that we accept (%)", 1, 50, risk, whole=True)
            self.future.show_sliders((catch, accepted))
        return self._projections

    def _future_slide(self, projections: Projections) -> Drawing:
        decisions = recommended_at(projections, self.future.values()["risk"] / 100)
        if self._tac_t is None:
            self.future.views["tac_t"].show_value(decisions.recommended_catch_t or 0.0)
        return future_slide(decisions, self.future.values()["tac_t"])

    def _notes(self, result: Result | None = None) -> tuple[str, ...]:
        """The notes for an export, which name any what-if lest it pass for the assessment."""
        draft = result.inputs.draft if result else self.study.draft
        keys = {parse_key(name): view.slider.label for name, view in self.sliders.views.items()}
        moved = [key for key in keys if draft.get(key) != self._original.get(key)]
        values = ", ".join(f"{keys[key]} {draft.get(key)}" for key in moved)
        return (*self.study.notes(result), f"What if: {values}" if moved else "")

    def _show_slide(self) -> None:
        slide, slow, inputs = self.slide, self._presentation.slow_motion, self.study.inputs
        self.view.setVisible(slide not in (MEASURES, RULES))
        self.measures.setVisible(slide == MEASURES)
        self.strategies.setVisible(slide == RULES)
        self._controls.setVisible(slide not in (DATA, MEASURES, RULES))
        self.future.setVisible(slide == FUTURE)
        self.sliders.setVisible(slide != FUTURE)
        self._frames = slow(inputs) if slow and inputs and slide == TRIALS else None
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
        if is_changed := study.draft.with_value(PACKAGES, None) != self._as_given:
            say(self._what_if, "What if: fitting again…" if study.running else "What if")
        if self._frames or (study.sketching and is_changed):
            return  # the last finished picture stays until the next is ready
        if study.problem:
            self.view.show_drawing(Message(study.in_words(study.problem.reason)))
        elif self.slide == DATA:
            self.view.show_drawing(study.spec.tables[0].draw(study.draft), self._notes())
        elif self.slide == FUTURE:
            projections = self._projected(result) if result else None
            waiting = Message("This slide needs a finished run that gives a status.")
            slide = self._future_slide(projections) if projections else waiting
            self.view.show_drawing(slide, self._notes(result))
        elif inputs := result.inputs if result else study.inputs:
            self.view.show_drawing(self._presentation.draw(inputs, result), self._notes(result))

    def closeEvent(self, _event: QCloseEvent) -> None:
        self._timer.stop()
        self.strategies.runner.close()
        self.measures.runner.close()
        self.study.close()
