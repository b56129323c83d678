"""A page whose picture follows its sliders. It changes the parfile only when asked to."""

from PySide6.QtCore import QTimer

from sra_desktop.core.inputs import METHOD
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Explorer, Slider
from sra_desktop.gui.pages.page import INCOMPLETE, StudyPage
from sra_desktop.gui.parts import across, button, down, holding, label, say
from sra_desktop.gui.runner import Runner, Update
from sra_desktop.gui.study import Study
from sra_desktop.gui.views.sliders import Sliders
from sra_desktop.models.dispatch import check
from sra_desktop.plots.layout import Message
from sra_desktop.util.errors import InputError


class ExplorerPage(StudyPage):
    def __init__(self, study: Study, explorer: Explorer) -> None:
        super().__init__(study)
        self._explorer, self.sliders, self.runner = explorer, Sliders(), Runner(self)
        self._spans: tuple[Slider, ...] = ()
        self.remarks = label(role="caution", wrap=True)
        self.remarks.hide()
        self.fit = button("Fit", self._fit, "primary", "Move the sliders to the best fit.")
        self.keep = button(
            "Keep in parfile", self._keep, tip="Write these values into the settings."
        )
        controls = holding(
            across((self.sliders, 1), self.fit, self.keep, margin=10, spacing=12), "card"
        )
        self.setLayout(down(controls, self.remarks, (self._roomy(), 1)))
        self.fit.setVisible(explorer.fitting is not None)
        self._frame = QTimer(
            self, singleShot=True, interval=0
        )  # a drag draws only its newest place
        self._frame.timeout.connect(self._draw)
        self.sliders.moved.connect(self._on_drag)
        self.runner.updated.connect(self._on_update)
        self.runner.ended.connect(self._on_end)
        study.kernels.changed.connect(self.invalidate)
        study.edited.connect(self._abandon_fit)

    def redraw(self) -> None:
        inputs = self.study.inputs
        usable = inputs is not None and self.study.kernels.ready
        for control in self.sliders, self.fit, self.keep:
            control.setEnabled(usable)
        if inputs is None or not usable:
            self.view.show_drawing(INCOMPLETE if inputs is None else Message("Getting ready…"))
            return
        if (spans := self._explorer.sliders(inputs)) != self._spans:
            self._spans = spans
            self.sliders.show_sliders(spans)
        self._draw()

    def _draw(self) -> None:
        try:
            inputs = check(self._explorer.fixing(self.study.draft, self.sliders.values()))
        except InputError as error:
            self.view.show_drawing(Message(error.reason))
        else:
            self.view.show_drawing(self._explorer.draw(inputs), self.study.notes())

    def _abandon_fit(self) -> None:
        self.runner.abandon()
        say(self.remarks, "")

    def _on_drag(self) -> None:
        self._abandon_fit()
        self._frame.start()

    def _fit(self) -> None:
        try:
            if self.study.inputs and self._explorer.fitting:
                self.runner.start(check(self._explorer.fitting(self.study.inputs)))
        except InputError as error:
            say(self.remarks, error.reason)

    def _keep(self) -> None:
        draft = self.study.draft
        fixed = self._explorer.fixing(draft, self.sliders.values())
        self.study.edit(fixed.with_value(METHOD, draft.get(METHOD)))

    def _follow(self, result: Result) -> None:
        values = {name: result.quantities[name].estimate for name in self.sliders.views}
        if values != self.sliders.values():
            for name, value in values.items():
                self.sliders.views[name].show_value(value)
            self._frame.start()

    def _on_update(self, update: Update) -> None:
        if update.sketch:
            self._follow(update.sketch)

    def _on_end(self, outcome: Result | Exception | None) -> None:
        if isinstance(outcome, Result):
            self._follow(outcome)
            say(self.remarks, " ".join(outcome.warnings))
        elif isinstance(outcome, InputError):
            say(self.remarks, outcome.reason)
        elif outcome:
            raise outcome
