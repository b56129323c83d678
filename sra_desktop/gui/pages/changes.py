"""The Changes page: the bridge from an earlier assessment. It is there only when one is."""

import functools
from collections.abc import Callable

from sra_desktop.advice import bridge
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing
from sra_desktop.gui.pages.advice import AdvicePage
from sra_desktop.gui.parts import across, button, down
from sra_desktop.gui.study import Study
from sra_desktop.plots.layout import Message


class ChangesPage(AdvicePage):
    waiting = "Press Run, and see here what each change has done since the earlier assessment."

    def __init__(self, study: Study, forget: Callable[[], None]) -> None:
        super().__init__(study)
        self.earlier: Result | None = None
        self.again = button("Bridge again", self._start)
        self.drop = button("Forget the earlier assessment", forget)
        self.setLayout(down(across(None, self.again, self.drop), self.progress, (self.view, 1)))
        self.again.hide()

    def subject(self) -> object:
        return self.earlier

    def _start(self) -> None:
        if self.earlier and (result := self.study.current_result):
            self.begin(functools.partial(bridge.bridge, self.earlier, result))

    def kept_drawing(self, _result: Result) -> Drawing:
        return bridge.page(self.advice, self.assessor)

    def show_advice(self, result: Result) -> None:
        if not (self.advice or self.working or self.stopped or self.problem):
            self._start()
        self.again.setVisible(self.stopped and not self.working)
        if self.advice is None:
            self.view.show_drawing(Message(self.problem or ("Bridging…" if self.working else "")))
        else:
            self.view.show_drawing(self.kept_drawing(result), self.study.notes(result))
