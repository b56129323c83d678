"""What pages share: they redraw only while they can be seen."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from sra_desktop.core.inputs import METHOD
from sra_desktop.core.spec import Page
from sra_desktop.gui.parts import across, button, down, scrolling
from sra_desktop.gui.study import Study
from sra_desktop.gui.views.drawing import DrawingView
from sra_desktop.plots.layout import Message, with_caveat

MIN_LINES = 29
INCOMPLETE = Message("Fill in the marked settings, and put your data on the Data page.")


class StudyPage(QWidget):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self.study, self.view, self._stale = study, DrawingView(study.in_words), True
        study.edited.connect(self.invalidate)

    def _roomy(self) -> QWidget:
        """The view, made to scroll on a small screen instead of squeezing its plots flat."""
        self.view.setMinimumHeight(MIN_LINES * self.fontMetrics().height())
        return scrolling(self.view)

    def invalidate(self) -> None:
        self._stale = not self.isVisible()
        if not self._stale:
            self.redraw()

    def redraw(self) -> None:
        raise NotImplementedError

    def showEvent(self, _event: QShowEvent) -> None:
        if self._stale:
            self.invalidate()


class ResultPage(StudyPage):
    """One of the pages that a model declares."""

    def __init__(self, study: Study, page: Page) -> None:
        super().__init__(study)
        self._page = page
        self.fill = button(f"Run the {page.title.lower()}", self._run_its_method)
        self.setLayout(down(across(self.fill, None), (self._roomy(), 1)))
        self.fill.setVisible(bool(page.method))
        study.result_changed.connect(self.invalidate)

    def _run_its_method(self) -> None:
        self.study.edit(self.study.draft.with_value(METHOD, self._page.method))
        self.study.run()

    def redraw(self) -> None:
        study, result = self.study, self.study.result
        inputs = result.inputs if result else study.inputs
        if study.sketching and not self._page.live:
            self.view.show_drawing(Message("This page fills when the run ends."))
        elif inputs is None:
            self.view.show_drawing(INCOMPLETE)
        else:
            drawing = self._page.draw(inputs, result)
            if study.out_of_date and not study.catching_up:
                drawing = with_caveat(drawing, "Out of date")
            self.view.show_drawing(drawing, study.notes(result))
