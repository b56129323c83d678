"""The Projections and Strategies pages, which follow their sliders."""

import functools
from typing import Any, NamedTuple

from PySide6.QtWidgets import QCheckBox

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.projections.decision_table import DecisionTable, catches_to_try, project
from sra_desktop.advice.projections.page import projections_page
from sra_desktop.advice.projections.projections import PolicyOutcome, constant
from sra_desktop.advice.strategies import evaluation
from sra_desktop.advice.strategies.adopted import adopting
from sra_desktop.advice.strategies.evaluation import PROCEDURES, Strategies, Strategy
from sra_desktop.advice.strategies.page import strategies_page, strategies_slide
from sra_desktop.advice.strategies.procedures import control_of
from sra_desktop.core import advice_settings
from sra_desktop.core.advice_settings import MAX_INTERVAL, MAX_LAG, MAX_YEARS_AHEAD, Evaluation
from sra_desktop.core.result import Result, Task
from sra_desktop.core.spec import Slider
from sra_desktop.gui.dialogs import choose
from sra_desktop.gui.pages.advice import SliderPage
from sra_desktop.gui.pages.compare import ComparePage
from sra_desktop.gui.parts import button
from sra_desktop.gui.study import Study
from sra_desktop.plots.figure import round_up
from sra_desktop.plots.layout import Message
from sra_desktop.util.errors import InputError

SLIDER_CATCH = "The slider's catch"
CAP, NO_CAP = "max_change_percent", 100
_CONTROLS = {
    "catch_t": "Catch (t)",
    "target_catch_t": "Target catch (t)",
    "gain": "Gain",
    "rate_multiple": "Multiple",
}


class ProjectionsPage(SliderPage):
    waiting = "Press Run, and then try future catches and rules here."
    again_text = "Project again"
    working_text = "Projecting…"

    def __init__(self, study: Study, compare: ComparePage) -> None:
        more = "Other policies, and what current means."
        super().__init__(study, "The policy that is drawn", more)
        self._compare = compare
        self._tac_t: float | None = None

    def subject(self) -> object:
        result = self.study.current_result
        if result is None or self.assessor.projects_draws(result):
            return None
        return self._compare.subject()

    def forget(self) -> None:
        super().forget()
        self._tac_t = None
        self.chosen.clear()

    def on_more(self) -> None:
        self.wanted.emit("projection")

    def on_drag(self, name: str) -> None:
        value = self.sliders.values()[name]
        if name == "tac_t":
            self._tac_t = value
            self.chosen.setCurrentText(SLIDER_CATCH)
            self.invalidate()
            return
        draft, first_year = self.study.draft, self.advice[0].year[0]
        if name == "years" and (self.asked.projection.by_year or 0) >= first_year + value:
            draft = draft.with_value(("projection", "by_year"), None)
        self.study.edit(draft.with_value(("projection", name), round(value)), gesture=name)

    def _show_controls(self, decisions: DecisionTable) -> None:
        projections, asked = decisions.projections, self.asked.projection
        if self.controls.isHidden():
            top = catches_to_try(projections)[-1]
            sliders = (
                Slider("tac_t", "Catch (t)", 0, top, projections.current_catch_t),
                Slider("risk_percent", "Risk (%)", 1, 50, asked.risk_percent, whole=True),
                Slider("years", "Years", 1, MAX_YEARS_AHEAD, asked.years, whole=True),
            )
            self.sliders.show_sliders(sliders)
            self.controls.show()
        for name in "risk_percent", "years":
            if not self.sliders.views[name].handle.isSliderDown():
                self.sliders.views[name].show_value(getattr(asked, name))
        self.chosen.show_items([SLIDER_CATCH, *(each.name for each in decisions.distinct)])

    def show_advice(self, result: Result) -> None:
        if refusal := self.assessor.why_not_projected(result):
            self.view.show_drawing(Message(refusal.reason))
            return
        before = self.advice and self.advice[0].projections
        cases, tac_t = self._compare.complete, self._tac_t

        def work(assessor: Assessor) -> Task[tuple[DecisionTable, PolicyOutcome]]:
            """The table, and the outcome of the slider's catch: the current one until it moves."""
            decisions = yield from project(result, assessor, cases, before)
            if tac_t is None:
                return decisions, decisions.policies[0]
            return decisions, decisions.projections.outcome(constant(tac_t))

        if self.follow((self.asked.projection, self.asked.adopted, tac_t), work):
            decisions, tried = self.advice
            self._show_controls(decisions)
            chosen = (tried, *decisions.distinct)[self.chosen.currentIndex()]
            self.view.show_drawing(projections_page(decisions, chosen), self.study.notes(result))


class _Evaluated(NamedTuple):
    asked: Evaluation
    found: Strategies | InputError


def _evaluator_basis(asked: Evaluation) -> object:
    """The settings on which an evaluator depends; it is reused while these hold."""
    return asked.years, asked.draws, asked.index, asked.current_tac_t, asked.risk_from_year


def _evaluate(
    result: Result, asked: Evaluation, before: _Evaluated | None, assessor: Assessor
) -> Task[_Evaluated]:
    is_alike = before and _evaluator_basis(before.asked) == _evaluator_basis(asked)
    if before and is_alike and isinstance(before.found, Strategies):
        evaluator = before.found.evaluator
    else:
        try:
            evaluator = yield from evaluation.prepare_evaluator(result, assessor)
        except InputError as error:  # of the stock, and so to be said on this page alone
            return _Evaluated(asked, error)
    return _Evaluated(asked, (yield from evaluation.try_strategies(evaluator, asked)))


def _sliders(found: Strategies, rule: advice_settings.Procedure) -> tuple[Slider, ...]:
    name, history = control_of(rule), found.loop.history
    value, cap = getattr(rule, name), rule.max_change_percent
    shown_cap = NO_CAP if cap is None else cap
    usual = {"gain": 4.9, "rate_multiple": 1.9}.get(name, max(history.catch_t.max(), history.tac_t))
    return (
        Slider(name, _CONTROLS[name], 0, round_up(max(usual, value)), value),
        Slider(CAP, "Cap (%)", 0, NO_CAP, shown_cap, off=cap is None, whole=True),
        Slider("lag_years", "Years late", 0, MAX_LAG, rule.lag_years, whole=True),
        Slider("interval_years", "Set every", 1, MAX_INTERVAL, rule.interval_years, whole=True),
    )


class StrategiesPage(SliderPage):
    waiting = "Press Run, and then test rules for setting the TAC here."
    again_text = "Test again"
    working_text = "Testing…"

    def __init__(self, study: Study, as_slide: bool = False) -> None:
        tune = QCheckBox("Tune")
        tune.setToolTip("Move the first slider to where the risk is just met.")
        more = "Other procedures, the risk, and the years."
        adopt = button("Adopt", self._adopt, tip="Freeze this rule. Its TAC is then the advice.")
        super().__init__(study, "The procedure on the sliders", more, tune, adopt)
        self.tune, self.adopt = tune, adopt
        self.tune.clicked.connect(self._on_tune)
        self._draw = strategies_slide if as_slide else strategies_page
        self._slid: object = None  # the procedure that the sliders were last set from

    @property
    def found(self) -> Strategies | None:
        found = self.advice and self.advice.found
        return found if isinstance(found, Strategies) else None

    def subject(self) -> object:
        asked = self.asked
        timing = {"current_years", "first_year", "interim_catch_t"}
        return asked.strategies_risk_of, asked.projection.model_dump(include=timing), asked.adopted

    def forget(self) -> None:
        super().forget()
        self._slid = None

    def _change(self, changes: dict[str, Any], gesture: str = "") -> None:
        """Edit the chosen procedure. Those that were only offered first become the parfile's."""
        draft, place = self.study.draft, self.chosen.currentIndex()
        if not (self.found and self.study.inputs):
            return
        if not self.asked.evaluation.procedures:
            offered = self.found.evaluator.offered
            records = [{"kind": p.kind} | p.model_dump(exclude_defaults=True) for p in offered]
            draft = draft.with_value(PROCEDURES, records)
        for name, value in changes.items() if place < len(draft.get(PROCEDURES)) else ():
            draft = draft.with_value((*PROCEDURES, place, name), value)
        self.study.edit(draft, gesture=gesture)

    def on_more(self) -> None:
        self._change({})
        self.wanted.emit("evaluation")

    def _adopt(self) -> None:
        if not (self.study.current_result and (found := self.found)) or self.is_partial:
            return
        question = "Replace the rule in force? Its history of TACs is dropped; Undo brings it back."
        if self.asked.adopted.first_year and choose(self, question, ("Replace", "No")) == "No":
            return
        chosen = found.strategies[self.chosen.currentIndex()]
        self.study.edit(adopting(self.study.draft, found, chosen))
        self.wanted.emit("adopted")

    def _on_tune(self) -> None:
        self._change({"tune": self.tune.isChecked() or None})

    def on_drag(self, name: str) -> None:
        value = self.sliders.values()[name]
        changes = {name: None if (name, value) == (CAP, NO_CAP) else value}
        self._change(changes | ({"tune": None} if name in _CONTROLS else {}), name)

    def _show_controls(self, found: Strategies) -> Strategy:
        names, place = [each.name for each in found.strategies], self.chosen.currentIndex()
        self.chosen.show_items(names)
        self.chosen.setCurrentIndex(min(1 if place < 0 else place, len(names) - 1))
        chosen = found.strategies[self.chosen.currentIndex()]
        rule, views = chosen.outcome.procedure, self.sliders.views
        is_behind = self.advice.asked != self.asked.evaluation
        is_held = any(view.handle.isSliderDown() for view in views.values())
        if rule != self._slid and not (is_behind or is_held):
            self._slid, sliders = rule, _sliders(found, rule)
            if all(s.name in views and s.value <= views[s.name].slider.high for s in sliders):
                for slider in sliders:
                    views[slider.name].show_value(slider.value, slider.off)
            else:
                self.sliders.show_sliders(sliders)
        if not is_behind:
            self.tune.setChecked(rule.tune)
        self.controls.show()
        return chosen

    def show_advice(self, result: Result) -> None:
        asked = self.asked.evaluation
        if not self.follow(asked, functools.partial(_evaluate, result, asked, self.advice)):
            return
        if found := self.found:
            drawing = self._draw(found, self._show_controls(found))
            self.view.show_drawing(drawing, self.study.notes(result))
        else:
            refusal = self.advice.found.reason
            self.view.show_drawing(Message(self.working_text if self.working else refusal))
