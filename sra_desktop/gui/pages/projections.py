"""The Projections page. Its sliders are followed off the window's thread, newest place first."""

from collections.abc import Sequence
from dataclasses import dataclass

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.projections import policies
from sra_desktop.advice.projections.decision_table import (
    DecisionTable,
    catches_to_try,
    decision_table,
    prepare_projections,
)
from sra_desktop.advice.projections.page import projections_page
from sra_desktop.advice.projections.performance import PolicyOutcome
from sra_desktop.advice.projections.projections import Projections
from sra_desktop.advice.scenarios.cases import Case
from sra_desktop.core.advice_settings import MAX_YEARS_AHEAD, Projection
from sra_desktop.core.progress import Task
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Slider
from sra_desktop.gui.pages.advice import AdvicePage
from sra_desktop.gui.pages.compare import ComparePage
from sra_desktop.gui.parts import Choices, across, button, down, holding, named
from sra_desktop.gui.study import Study
from sra_desktop.gui.views.sliders import Sliders
from sra_desktop.plots.layout import Message

SLIDER_CATCH = "The slider's catch"


@dataclass(frozen=True)
class _Request:
    asked: Projection
    tac_t: float | None  # on the slider, once it has been moved


@dataclass(frozen=True)
class _Shown:
    request: _Request
    decisions: DecisionTable
    tried: PolicyOutcome


def _basis(asked: Projection) -> object:
    """The settings on which prepared projections depend; they are reused while these hold."""
    return asked.years, asked.current_years, asked.discount_rate


def _work(
    result: Result,
    request: _Request,
    before: _Shown | None,
    cases: Sequence[Case] | None,
    assessor: Assessor,
) -> Task[_Shown]:
    projections: Projections
    if before and _basis(before.request.asked) == _basis(request.asked):
        projections = before.decisions.projections
    elif before:
        others = [other.result for other in before.decisions.projections.others]
        projections = Projections(result, assessor, request.asked, others)
    else:
        projections = yield from prepare_projections(result, assessor, cases)
    decisions = yield from decision_table(projections, request.asked)
    tried = decisions.policies[0]
    if request.tac_t is not None:
        tried = projections.outcome(policies.constant(request.tac_t))
    return _Shown(request, decisions, tried)


class ProjectionsPage(AdvicePage):
    waiting = "Press Run, and then try future catches and rules here."

    def __init__(self, study: Study, compare: ComparePage) -> None:
        super().__init__(study)
        self._compare = compare
        self._tac_t: float | None = None
        self._tried: _Request | None = None  # the last that was begun
        self.sliders, self.drawn = Sliders(), named(Choices(), "The policy that is drawn")
        self.sliders.moved.connect(self._on_drag)
        self.drawn.activated.connect(self.invalidate)
        self.drawn.setSizeAdjustPolicy(Choices.SizeAdjustPolicy.AdjustToContents)
        more = button("More…", self._edit, tip="Other policies, and what current means.")
        self.controls = holding(
            across(self.drawn, (self.sliders, 1), more, margin=8, spacing=14), "card"
        )
        self.again = button("Project again", self._again)
        self.setLayout(down(self.controls, across(None, self.again), (self.view, 1), self.progress))
        self.controls.hide()
        self.again.hide()

    @property
    def shows_progress(self) -> bool:
        return self.working and self.advice is None  # or the page would jump under a slider

    def subject(self) -> object:
        result = self.study.current_result
        if result is None or self.assessor.projects_draws(result):
            return None
        return self._compare.subject()

    def forget(self) -> None:
        super().forget()
        self._tac_t = self._tried = None
        self.controls.hide()
        self.again.hide()
        self.drawn.clear()

    def _again(self) -> None:
        self._tried = None
        self.invalidate()

    def _edit(self) -> None:
        self.wanted.emit("projection")

    def _on_drag(self, name: str) -> None:
        value = self.sliders.values()[name]
        if name == "tac_t":
            self._tac_t = value
            self.drawn.setCurrentText(SLIDER_CATCH)
            self.invalidate()
            return
        draft, reference = self.study.draft, self.advice.decisions.projections.reference
        if name == "years" and (self.asked.projection.by_year or 0) > reference.year + value:
            draft = draft.with_value(("projection", "by_year"), None)
        self.study.edit(draft.with_value(("projection", name), round(value)), gesture=name)

    def _show_controls(self, shown: _Shown) -> None:
        projections, asked = shown.decisions.projections, self.asked.projection
        if self.controls.isHidden():
            top = catches_to_try(projections)[-1]
            self.sliders.show_sliders(
                (
                    Slider("tac_t", "Catch (t)", 0, top, projections.current_catch_t),
                    Slider("risk_percent", "Risk (%)", 1, 50, asked.risk_percent, whole=True),
                    Slider("years", "Years", 1, MAX_YEARS_AHEAD, asked.years, whole=True),
                )
            )
            self.controls.show()
        for name in "risk_percent", "years":
            if not self.sliders.views[name].handle.isSliderDown():
                self.sliders.views[name].show_value(getattr(asked, name))
        names = [SLIDER_CATCH, *(outcome.name for outcome in shown.decisions.distinct)]
        if names != [self.drawn.itemText(i) for i in range(self.drawn.count())]:
            self.drawn.clear()
            self.drawn.addItems(names)

    def show_advice(self, result: Result) -> None:
        if refusal := self.assessor.why_not_projected(result):
            self.view.show_drawing(Message(refusal.reason))
            return
        request, shown = _Request(self.asked.projection, self._tac_t), self.advice
        if request != self._tried and not self.working:
            self._tried, cases = request, self._compare.complete
            self.begin(lambda assessor: _work(result, request, shown, cases, assessor))
        self.again.setVisible(self.stopped and not self.working)
        if shown is None or self.problem or (self.stopped and not self.working):
            state = "Projecting…" if self.working else "Stopped."
            self.view.show_drawing(Message(self.problem or state))
            return
        self._show_controls(shown)
        chosen = (shown.tried, *shown.decisions.distinct)[self.drawn.currentIndex()]
        page = projections_page(shown.decisions, chosen, self.study.spec.caveat(result))
        self.view.show_drawing(page, self.study.notes(result))
