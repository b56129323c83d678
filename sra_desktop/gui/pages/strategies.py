"""The Strategies page. Its sliders edit the parfile's procedures, and the loop follows them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtWidgets import QCheckBox

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.scenarios.cases import Case
from sra_desktop.advice.scenarios.pool import is_pooled, pool_of
from sra_desktop.advice.strategies.evaluation import (
    PROCEDURES,
    Strategies,
    Strategy,
    compare_strategies,
    prepare_bench,
)
from sra_desktop.advice.strategies.page import strategies_page
from sra_desktop.advice.strategies.procedures import control_of
from sra_desktop.core.evaluation_settings import MAX_INTERVAL, MAX_LAG, Evaluation, Procedure
from sra_desktop.core.progress import Task
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing, Slider
from sra_desktop.gui.pages.advice import AdvicePage
from sra_desktop.gui.parts import Choices, across, button, down, holding, named
from sra_desktop.gui.study import Study
from sra_desktop.gui.views.sliders import Sliders
from sra_desktop.plots.figure import round_up
from sra_desktop.plots.layout import Message
from sra_desktop.util.errors import InputError

CAP, NO_CAP = "max_change_percent", 100
_CONTROLS = {
    "catch_t": "Catch (t)",
    "target_catch_t": "Target catch (t)",
    "gain": "Gain",
    "rate_multiple": "Multiple",
}


@dataclass(frozen=True)
class _Shown:
    asked: Evaluation
    found: Strategies | InputError


def _basis(asked: Evaluation) -> object:
    """The settings on which a bench depends; it is reused while these hold."""
    return asked.years, asked.draws, asked.index, asked.current_tac_t, asked.risk_from_year


def _work(
    result: Result,
    asked: Evaluation,
    before: _Shown | None,
    cases: Sequence[Case] | None,
    assessor: Assessor,
) -> Task[_Shown]:
    if before and isinstance(before.found, Strategies) and _basis(before.asked) == _basis(asked):
        bench = before.found.bench
    else:
        try:
            pool = yield from pool_of(result, assessor, cases)
            bench = yield from prepare_bench(result, assessor, pool)
        except InputError as error:  # of the stock, and so to be said on this page alone
            return _Shown(asked, error)
    return _Shown(asked, (yield from compare_strategies(bench, asked)))


def _sliders(found: Strategies, rule: Procedure) -> tuple[Slider, ...]:
    name, history = control_of(rule), found.loop.history
    value, cap = getattr(rule, name), rule.max_change_percent
    usual = {"gain": 4.9, "rate_multiple": 1.9}.get(name, max(history.catch_t.max(), history.tac_t))
    return (
        Slider(name, _CONTROLS[name], 0, round_up(max(usual, value)), value),
        Slider(
            CAP, "Cap (%)", 0, NO_CAP, NO_CAP if cap is None else cap, off=cap is None, whole=True
        ),
        Slider("lag_years", "Years late", 0, MAX_LAG, rule.lag_years, whole=True),
        Slider("interval_years", "Set every", 1, MAX_INTERVAL, rule.interval_years, whole=True),
    )


class StrategiesPage(AdvicePage):
    waiting = "Press Run, and then test rules for setting the TAC here."

    def __init__(
        self,
        study: Study,
        cases: Callable[[], Sequence[Case] | None] = lambda: None,
        draw: Callable[[Strategies, Strategy], Drawing] = strategies_page,
    ) -> None:
        super().__init__(study)
        self._cases, self._draw = cases, draw
        self._tried: Evaluation | None = None  # the last that was begun
        self._slid: object = None  # the procedure that the sliders were last set from
        self.sliders, self.chosen = Sliders(), named(Choices(), "The procedure on the sliders")
        self.chosen.setSizeAdjustPolicy(Choices.SizeAdjustPolicy.AdjustToContents)
        self.tune = QCheckBox("Tune")
        self.tune.setToolTip("Move the first slider to where the risk is just met.")
        self.more = button("More…", self._edit, tip="Other procedures, the risk, and the years.")
        self.again = button("Test again", self._again)
        self.sliders.moved.connect(self._on_drag)
        self.chosen.activated.connect(self.invalidate)
        self.tune.clicked.connect(self._on_tune)
        row = across(self.chosen, (self.sliders, 1), self.tune, self.more, margin=8, spacing=14)
        self.controls = holding(row, "card")
        self.setLayout(down(self.controls, across(None, self.again), (self.view, 1), self.progress))
        self.controls.hide()
        self.again.hide()

    @property
    def found(self) -> Strategies | None:
        found = self.advice and self.advice.found
        return found if isinstance(found, Strategies) else None

    @property
    def shows_progress(self) -> bool:
        return self.working and self.advice is None  # or the page would jump under a slider

    def subject(self) -> object:
        asked = self.asked
        return is_pooled(asked.compare) and asked.compare, asked.projection.current_years

    def forget(self) -> None:
        super().forget()
        self._tried = self._slid = None
        self.controls.hide()
        self.again.hide()

    def _again(self) -> None:
        self._tried = None
        self.invalidate()

    def _change(self, changes: dict[str, Any], gesture: str = "") -> None:
        """Edit the chosen procedure. Those that were only offered first become the parfile's."""
        draft, place = self.study.draft, self.chosen.currentIndex()
        if not (self.found and self.study.inputs):
            return
        if not self.asked.evaluation.procedures:
            offered = self.found.bench.offered
            records = [{"kind": p.kind} | p.model_dump(exclude_defaults=True) for p in offered]
            draft = draft.with_value(PROCEDURES, records)
        for name, value in changes.items() if place < len(draft.get(PROCEDURES)) else ():
            draft = draft.with_value((*PROCEDURES, place, name), value)
        self.study.edit(draft, gesture=gesture)

    def _edit(self) -> None:
        self._change({})
        self.wanted.emit("evaluation")

    def _on_tune(self) -> None:
        self._change({"tune": self.tune.isChecked() or None})

    def _on_drag(self, name: str) -> None:
        value = self.sliders.values()[name]
        changes = {name: None if (name, value) == (CAP, NO_CAP) else value}
        self._change(changes | ({"tune": None} if name in _CONTROLS else {}), name)

    def _show_controls(self, found: Strategies) -> Strategy:
        names, place = [each.name for each in found.strategies], self.chosen.currentIndex()
        if names != [self.chosen.itemText(i) for i in range(self.chosen.count())]:
            self.chosen.clear()
            self.chosen.addItems(names)
            self.chosen.setCurrentIndex(min(1 if place < 0 else place, len(names) - 1))
        chosen = found.strategies[self.chosen.currentIndex()]
        rule, views = chosen.outcome.procedure, self.sliders.views
        is_behind = self.advice.asked != self.asked.evaluation
        if rule != self._slid and not (
            is_behind or any(v.handle.isSliderDown() for v in views.values())
        ):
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
        asked, shown = self.asked.evaluation, self.advice
        if asked != self._tried and not self.working:
            self._tried, cases = asked, self._cases()
            self.begin(lambda assessor: _work(result, asked, shown, cases, assessor))
        is_stopped = self.stopped and not self.working
        self.again.setVisible(is_stopped)
        if (found := self.found) and not (self.problem or is_stopped):
            drawing = self._draw(found, self._show_controls(found))
            self.view.show_drawing(drawing, self.study.notes(result))
            return
        refusal = shown.found.reason if shown and not found else ""
        state = "Testing…" if self.working else "Stopped." if is_stopped else refusal
        self.view.show_drawing(Message(self.problem or state))
