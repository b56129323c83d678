"""What pages share: they redraw only while they can be seen."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from sra_desktop.core.spec import Page
from sra_desktop.gui.parts import down
from sra_desktop.gui.study import Study
from sra_desktop.gui.views.drawing import DrawingView
from sra_desktop.plots.layout import Message

INCOMPLETE = Message("Fill in the marked settings, and put your catches on the Data page.")


class StudyPage(QWidget):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self.study, self.view, self._stale = study, DrawingView(), True
        study.edited.connect(self.invalidate)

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
        self.setLayout(down(self.view))
        study.result_changed.connect(self.invalidate)

    def redraw(self) -> None:
        study, result = self.study, self.study.result
        inputs = result.inputs if result else study.inputs
        if study.sketching and not self._page.live:
            self.view.show_drawing(Message("This page fills when the run ends."))
        elif inputs is None:
            self.view.show_drawing(INCOMPLETE)
        else:
            self.view.show_drawing(self._page.draw(inputs, result), study.notes(result))
