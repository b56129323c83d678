"""The Compare page: this run, its scenarios and their pool, pinned runs, and adding a scenario."""

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QDialog, QLineEdit, QWidget

from sra_desktop.advice.scenarios import cases as scenarios_cases
from sra_desktop.advice.scenarios import comparison, pool
from sra_desktop.advice.scenarios.cases import BASE, IDLE, SCENARIOS, Case, planned, run_scenarios
from sra_desktop.core.advice_settings import Compare
from sra_desktop.core.inputs import Draft
from sra_desktop.core.result import Result
from sra_desktop.core.settings import PRACTICE_LABEL, Setting, describe
from sra_desktop.core.spec import Drawing, ModelSpec
from sra_desktop.gui import dialogs, parts
from sra_desktop.gui.form.editors import Editor, editor_for
from sra_desktop.gui.pages.advice import AdvicePage
from sra_desktop.gui.parts import Choices, across, button, down, label, named, say
from sra_desktop.gui.runner import Runner
from sra_desktop.gui.study import Study
from sra_desktop.models.dispatch import assessor_for, check
from sra_desktop.parfile.words import shown_setting
from sra_desktop.plots.layout import Message, Remark, listing, panels
from sra_desktop.util.errors import InputError, Key, dotted

Choice = tuple[str, Key, Setting]

STANDARD = "Run the standard sensitivities"
STANDARD_TIP = "Add scenarios with each main doubt held low and then high, and run them."
POOL_TIP = "What all the runs give together, weighted alike. Edit the scenarios for other weights."


def _choices(draft: Draft, spec: ModelSpec) -> Iterator[Choice]:
    for key, item, within in draft.walk(describe(spec.settings)):
        is_typed = not item.about.hidden and item.kind not in ("file", "mapping")
        if is_typed and within and key[0] not in IDLE:
            yield f"{within}: {item.about.label}", key, item


class _Change(QWidget):
    """One setting, and its value in the scenario."""

    def __init__(self, draft: Draft, choices: list[Choice]) -> None:
        super().__init__()
        self._draft, self._choices = draft, choices
        self.which = named(Choices(), "Setting")
        self.which.addItem("Choose a setting…")
        self.which.addItems([name for name, _, _ in choices])
        self.which.currentIndexChanged.connect(self._on_choice)
        self.editor: Editor | None = None
        self._help = label(role="muted", wrap=True)
        self._lines = down(self.which, self._help)
        self.setLayout(self._lines)

    @property
    def choice(self) -> Choice | None:
        return self._choices[i - 1] if (i := self.which.currentIndex()) else None

    def _on_choice(self) -> None:
        if self.editor:
            parts.discard(self.editor)
        self.editor = None
        self._help.clear()
        if self.choice:
            _, key, setting = self.choice
            self.editor = editor_for(setting)
            self.editor.show_value(self._draft.get(key))
            self._lines.insertWidget(1, self.editor)
            self._help.setText(setting.about.help)


class NewScenario(QDialog):
    """Once accepted, its `draft` has the scenario."""

    def __init__(self, parent: QWidget, draft: Draft, spec: ModelSpec) -> None:
        super().__init__(parent)
        self.setWindowTitle("Add a scenario")
        self.draft, self._choices = draft, list(_choices(draft, spec))
        self._model, self.changes = spec.name, list[_Change]()
        self.name = named(QLineEdit(placeholderText="automatic"), "Name")
        self.problem, self._list = label(role="alarm", wrap=True), down()
        buttons = parts.ok_or_cancel(self)
        more = across(button("Change another setting", self.add_change), None)
        name = across(label("Name"), (self.name, 1))
        self.setLayout(down(self._list, more, name, self.problem, None, buttons, margin=12))
        self.setMinimumWidth(parts.digits(self, 60))
        self.add_change()

    def add_change(self) -> None:
        self.changes.append(_Change(self.draft, self._choices))
        self._list.addWidget(self.changes[-1])

    def _scenario(self) -> dict[str, Any]:
        settings, words = {}, []
        for change in self.changes:
            if change.choice and change.editor:
                _, key, setting = change.choice
                if (value := change.editor.value()) is None:
                    raise InputError(f"{setting.about.label} has no value", "Type one.")
                if value != self.draft.get(key):
                    settings[dotted(key)] = value
                    words.append(f"{setting.about.label} {shown_setting(setting, value)}")
        if not settings:
            raise InputError("nothing is changed", "Choose a setting, and give it another value.")
        return {"name": self.name.text().strip() or ", ".join(words), "settings": settings}

    def accept(self) -> None:
        try:
            scenarios = [*(self.draft.get(SCENARIOS) or ()), self._scenario()]
            draft = self.draft.with_value(SCENARIOS, scenarios)
            planned(check(draft), assessor_for(self._model))
        except InputError as error:
            say(self.problem, error.reason)
            return
        self.draft = draft
        super().accept()


def unweighted(asked: Compare) -> object:
    """What the scenarios' results depend on."""
    return [each.model_copy(update={"weight": None}) for each in asked.scenarios], asked.grid


class ComparePage(AdvicePage):
    waiting = "Press Run. Then pin the run here, change a setting and run again, to compare them."

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.pinned: list[Case] = []
        self.visitors: list[Case] = []  # pinned while another stock was open
        self.pooled: pool.Pool | InputError | None = None
        self.pooler, self._pooled_for = Runner(self, self._on_pooled), object()
        self.pin = button("Pin this run…", self._pin, tip="Keep it, to compare with later runs.")
        self.unpin = button("Unpin all", self._unpin)
        self.run = button("Run the scenarios", self._start)
        self.standard = button(STANDARD, self._standard, "primary", STANDARD_TIP)
        self.add, self.edit = button("Add a scenario…", self._add), button("Edit them", self._edit)
        self.pool = button("Pool them", self._pool_alike, tip=POOL_TIP)
        buttons = across(self.standard, self.run, self.add, self.edit, None)
        keeping = across(self.pin, self.unpin, self.pool, None)
        self.setLayout(down(buttons, keeping, self.progress, (self.view, 1)))
        for control in self.standard, self.run, self.add, self.edit:
            control.setVisible("compare" in study.spec.settings.model_fields)
        self.pool.hide()

    @property
    def working(self) -> bool:
        return self.runner.running or self.pooler.running

    @property
    def shows_progress(self) -> bool:
        return self.runner.running

    @property
    def _pins(self) -> list[Case]:
        return [*self.pinned, *self.visitors]

    @property
    def scenarios(self) -> tuple[Case, ...]:
        """The scenarios, if they all ran."""
        return () if self.is_partial or not self.advice else tuple(self.advice[1:])

    @property
    def complete(self) -> tuple[Case, ...] | None:
        """The base case and the scenarios, if they all ran and are of the present inputs."""
        result = self.study.current_result
        return (Case(BASE, result), *self.scenarios) if result and self.scenarios else None

    def subject(self) -> object:
        tables = {k: sheet for k, sheet in self.study.draft.tables.items() if k[0] == "compare"}
        return unweighted(self.asked.compare), tables

    def forget(self) -> None:
        self.pooler.abandon()
        self.pooled, self._pooled_for = None, object()
        super().forget()

    def _edit(self) -> None:
        self.wanted.emit("compare")

    def _add(self) -> None:
        dialog = NewScenario(self, self.study.draft, self.study.spec)
        if dialogs.accepted(dialog):
            self.study.edit(dialog.draft)
        dialog.deleteLater()

    def _pool_alike(self) -> None:
        self.study.set(pool.WEIGHTS, 1)

    def _standard(self) -> None:
        if result := self.study.current_result:
            self.study.edit(scenarios_cases.with_sensitivities(result, self.assessor))
            self._start()

    def _start(self) -> None:
        if result := self.study.current_result:
            self.forget()
            self.begin(functools.partial(run_scenarios, result))
            self.invalidate()

    def _pin(self) -> None:
        result, usual = self.study.current_result, f"Pinned run {len(self._pins) + 1}"
        if result and (name := dialogs.ask_text(self, "A name for this run:", usual)):
            self.pinned.append(Case(name, result))
            self.invalidate()

    def _unpin(self) -> None:
        self.pinned, self.visitors = [], []
        self.invalidate()

    def _follow_weights(self) -> None:
        """Pool the scenarios afresh if they, their weights or the projections asked for are new."""
        cases, asked, name = self.complete, self.asked, self.study.spec.name
        wanted = cases and pool.is_pooled(asked.compare) and (asked.compare, asked.projection)
        if wanted != self._pooled_for:
            self.pooler.abandon()
            self.pooled, self._pooled_for = None, wanted
            if cases and wanted:
                self.pooler.begin(lambda threads: pool.run_pool(cases, assessor_for(name, threads)))

    def _on_pooled(self, outcome: object) -> None:
        if isinstance(outcome, pool.Pool | InputError):
            self.pooled = outcome
        self.progressed.emit()
        self.invalidate()

    def redraw(self) -> None:
        self._follow()
        self._follow_weights()
        result, settings = self.study.current_result, self.asked.compare
        self.pin.setEnabled(result is not None)
        self.standard.setEnabled(result is not None and not self.runner.running)
        self.unpin.setEnabled(bool(self._pins))
        self.add.setEnabled(self.study.inputs is not None)
        has_scenarios = bool(settings.scenarios or settings.grid)
        self.run.setEnabled(bool(result and has_scenarios) and not self.runner.running)
        can_pool = bool(result and result.zones and self.scenarios)
        self.pool.setVisible(can_pool and not pool.is_pooled(settings))
        if self._pins and result is None and not self.advice:
            self._show(self._drawing(self._pins), self._pins)
        else:
            super().redraw()

    def _cases(self, result: Result) -> list[Case]:
        is_pinned = any(c.result and c.result.quantities == result.quantities for c in self._pins)
        scenarios = list(self.advice[1:]) if self.advice else []
        now = [Case(BASE if scenarios else "This run", result)]
        return [*(now if scenarios or not is_pinned else []), *scenarios, *self._pins]

    def kept_drawing(self, result: Result) -> Drawing:
        return self._drawing(self._cases(result))

    def show_advice(self, result: Result) -> None:
        cases = self._cases(result)
        if self.problem or len(cases) + len(self._pins) < 2:
            hint = "Pin this run, change a setting and run again."
            if not self.edit.isHidden():
                hint = f"{STANDARD}. Or {hint.lower()}"
            self.view.show_drawing(Message(self.problem or ("Running…" if self.working else hint)))
            return
        drawing = self._drawing(cases)
        if isinstance(self.pooled, InputError):
            refusal = Remark("All runs together", (self.pooled.reason,), "Not pooled", True)
            drawing = listing([refusal, *panels(drawing)])
        elif self.pooled:
            drawing = listing([*pool.panels(self.pooled), *panels(drawing)])
        self._show(drawing, cases)

    def _drawing(self, cases: list[Case]) -> Drawing:
        stocks = {case.result.name for case in cases if case.result}
        tagged = [replace(c, name=f"{c.name} ({c.result.name})") if c.result else c for c in cases]
        return comparison.page(tagged if len(stocks) > 1 else cases, self.assessor)

    def _show(self, drawing: Drawing, cases: list[Case]) -> None:
        results = [case.result for case in cases if case.result]
        notes = tuple(dict.fromkeys(result.name for result in results))
        notes += (PRACTICE_LABEL,) * any(result.practice_data for result in results)
        self.view.show_drawing(drawing, notes)
