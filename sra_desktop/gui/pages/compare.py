"""The Compare page: this run, the parfile's scenarios, and any runs that were pinned."""

import functools
from dataclasses import replace

from sra_desktop.advice.scenarios import comparison
from sra_desktop.advice.scenarios.cases import BASE, Case, run_scenarios
from sra_desktop.core.result import Result
from sra_desktop.core.settings import PRACTICE_LABEL
from sra_desktop.gui import dialogs
from sra_desktop.gui.pages.advice import AdvicePage
from sra_desktop.gui.parts import across, button, down
from sra_desktop.gui.study import Study
from sra_desktop.plots.layout import Message


class ComparePage(AdvicePage):
    waiting = "Press Run. Then pin the run here, change a setting and run again, to compare them."

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.pinned: list[Case] = []
        self.pin = button("Pin this run…", self._pin, tip="Keep it, to compare with later runs.")
        self.unpin = button("Unpin all", self._unpin)
        self.run = button("Run the scenarios", self._start, "primary")
        self.edit = button("Edit the scenarios", self._edit)
        buttons = across(self.run, self.edit, self.pin, self.unpin, None)
        self.setLayout(down(buttons, self.progress, (self.view, 1)))
        for control in self.run, self.edit:
            control.setVisible("compare" in study.spec.settings.model_fields)

    @property
    def complete(self) -> tuple[Case, ...] | None:
        """The base case and the scenarios, if they all ran."""
        if (
            self.stopped
            or self.working
            or self.problem
            or not (self.advice and self.study.current_result)
        ):
            return None
        return (Case(BASE, self.study.current_result), *self.advice[1:])

    def subject(self) -> object:
        tables = self.study.draft.tables
        return self.asked.compare, {k: sheet for k, sheet in tables.items() if k[0] == "compare"}

    def _edit(self) -> None:
        self.wanted.emit("compare")

    def _start(self) -> None:
        if result := self.study.current_result:
            self.begin(functools.partial(run_scenarios, result))
            self.invalidate()

    def _pin(self) -> None:
        result, usual = self.study.current_result, f"Pinned run {len(self.pinned) + 1}"
        if result and (name := dialogs.ask_text(self, "A name for this run:", usual)):
            self.pinned.append(Case(name, result))
            self.invalidate()

    def _unpin(self) -> None:
        self.pinned = []
        self.invalidate()

    def redraw(self) -> None:
        result, settings = self.study.current_result, self.asked.compare
        self.pin.setEnabled(result is not None)
        self.unpin.setEnabled(bool(self.pinned))
        self.run.setEnabled(
            bool(result and (settings.scenarios or settings.grid)) and not self.working
        )
        if self.pinned and result is None:
            self._show(self.pinned)
        else:
            super().redraw()

    def show_advice(self, result: Result) -> None:
        is_pinned = any(c.result and c.result.quantities is result.quantities for c in self.pinned)
        scenarios = list(self.advice[1:]) if self.advice else []
        now = [Case(BASE if scenarios else "This run", result)]
        cases = [*(now if scenarios or not is_pinned else []), *scenarios, *self.pinned]
        if self.problem or len(cases) + len(self.pinned) < 2:
            hint = "Pin this run, change a setting and run again."
            if not self.edit.isHidden():
                hint += f" Or {'run the' if self.run.isEnabled() else 'add some'} scenarios."
            self.view.show_drawing(Message(self.problem or ("Running…" if self.working else hint)))
        else:
            self._show(cases)

    def _show(self, cases: list[Case]) -> None:
        results = [case.result for case in cases if case.result]
        names = dict.fromkeys(result.name for result in results)
        if names.keys() - {results[0].name}:  # runs of different stocks
            cases = [
                replace(c, name=f"{c.name} ({c.result.name})") if c.result else c for c in cases
            ]
        notes = tuple(names)
        if any(result.practice_data for result in results):
            notes += (PRACTICE_LABEL,)
        self.view.show_drawing(comparison.page(cases, self.assessor), notes)
