"""The Checks page. The checks start when it is first looked at."""

import functools

from sra_desktop.advice.checks.checklist import Checklist, run_checks
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing
from sra_desktop.gui.pages.advice import AdvicePage
from sra_desktop.gui.parts import across, button, down, label
from sra_desktop.gui.study import Study
from sra_desktop.plots.layout import Message


class ChecksPage(AdvicePage):
    waiting = "Press Run, and then see here whether the result can be trusted."

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.again, self.sentence = button("Finish the checks", self._start), label(wrap=True)
        self.setLayout(down(across((self.sentence, 1), self.again), self.progress, (self.view, 1)))
        self.again.hide()

    @property
    def complete(self) -> Checklist | None:
        """The checks, if they ran to their end."""
        is_partial = self.stopped or self.working or self.problem or self.is_outdated
        return None if is_partial else self.advice

    def subject(self) -> object:
        return self.asked.checks

    def forget(self) -> None:
        super().forget()
        self.sentence.clear()
        self.again.hide()

    def _start(self) -> None:
        if result := self.study.current_result:
            self.begin(functools.partial(run_checks, result))
            self.again.hide()

    def kept_drawing(self, result: Result) -> Drawing:
        self.sentence.setText(f"Out of date. {self.advice.sentence}")
        self.again.setVisible(self.study.current_result is not None)
        page: Drawing = self.advice.page(self.study.spec.caveat(result))
        return page

    def show_advice(self, result: Result) -> None:
        if not (self.advice or self.working or self.stopped or self.problem):
            self._start()
        self.again.setVisible(self.stopped and not self.working)
        if self.advice is None:
            self.view.show_drawing(Message(self.problem or ("Checking…" if self.working else "")))
            return
        self.sentence.setText(self.advice.sentence)
        page = self.advice.page(self.study.spec.caveat(result))
        self.view.show_drawing(page, self.study.notes(result))
