"""The Compare page: this run, the parfile's scenarios and their pool, and any pinned runs."""

import functools
from dataclasses import replace

from sra_desktop.advice.scenarios import comparison, pool
from sra_desktop.advice.scenarios.cases import BASE, Case, run_scenarios
from sra_desktop.core.advice_settings import Compare
from sra_desktop.core.result import Result
from sra_desktop.core.settings import PRACTICE_LABEL
from sra_desktop.core.spec import Drawing
from sra_desktop.gui import dialogs
from sra_desktop.gui.form.new_scenario import NewScenario
from sra_desktop.gui.pages.advice import AdvicePage
from sra_desktop.gui.parts import across, button, down
from sra_desktop.gui.runner import Runner
from sra_desktop.gui.study import Study
from sra_desktop.models.dispatch import assessor_for
from sra_desktop.plots.layout import Message, Remark, listing, panels
from sra_desktop.util.errors import InputError

POOL_TIP = "One status from all the runs, weighted alike. Edit the scenarios for other weights."


def unweighted(asked: Compare) -> object:
    """What the scenarios' results depend on."""
    return [each.model_copy(update={"weight": None}) for each in asked.scenarios], asked.grid


class ComparePage(AdvicePage):
    waiting = "Press Run. Then pin the run here, change a setting and run again, to compare them."

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.pinned: list[Case] = []
        self.pooled: pool.Pool | InputError | None = None
        self.pooler, self._pooled_for = Runner(self), object()
        self.pooler.ended.connect(self._on_pooled)
        self.pin = button("Pin this run…", self._pin, tip="Keep it, to compare with later runs.")
        self.unpin = button("Unpin all", self._unpin)
        self.run = button("Run the scenarios", self._start, "primary")
        self.add, self.edit = button("Add a scenario…", self._add), button("Edit them", self._edit)
        self.pool = button("Pool them", self._pool_alike, tip=POOL_TIP)
        buttons = across(self.run, self.add, self.edit, self.pool, self.pin, self.unpin, None)
        self.setLayout(down(buttons, self.progress, (self.view, 1)))
        for control in self.run, self.add, self.edit:
            control.setVisible("compare" in study.spec.settings.model_fields)
        self.pool.hide()

    @property
    def working(self) -> bool:
        return self.runner.running or self.pooler.running

    @property
    def shows_progress(self) -> bool:
        return self.runner.running

    @property
    def scenarios(self) -> tuple[Case, ...]:
        """The scenarios, if they all ran."""
        is_partial = self.stopped or self.runner.running or self.problem or self.is_outdated
        return () if is_partial or not self.advice else tuple(self.advice[1:])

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

    def _start(self) -> None:
        if result := self.study.current_result:
            self.forget()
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

    def _follow_weights(self) -> None:
        """Pool the scenarios afresh if they, their weights or the projections asked for are new."""
        cases, asked, name = self.complete, self.asked, self.study.spec.name
        wanted = cases and pool.is_pooled(asked.compare) and (asked.compare, asked.projection)
        if wanted != self._pooled_for:
            self.pooler.abandon()
            self.pooled, self._pooled_for = None, wanted
            if cases and wanted:
                self.pooler.begin(lambda threads: pool.pool(cases, assessor_for(name, threads)))

    def _on_pooled(self, outcome: object) -> None:
        if isinstance(outcome, pool.Pool | InputError):
            self.pooled = outcome
        elif isinstance(outcome, Exception):
            raise outcome
        self.progressed.emit()
        self.invalidate()

    def redraw(self) -> None:
        self._follow()
        self._follow_weights()
        result, settings = self.study.current_result, self.asked.compare
        self.pin.setEnabled(result is not None)
        self.unpin.setEnabled(bool(self.pinned))
        self.add.setEnabled(self.study.inputs is not None)
        has_scenarios = bool(settings.scenarios or settings.grid)
        self.run.setEnabled(bool(result and has_scenarios) and not self.runner.running)
        self.pool.setVisible(
            bool(result and result.zones and self.scenarios) and not pool.is_pooled(settings)
        )
        if self.pinned and result is None and not self.advice:
            self._show(self._drawing(self.pinned), self.pinned)
        else:
            super().redraw()

    def _cases(self, result: Result) -> list[Case]:
        is_pinned = any(c.result and c.result.quantities == result.quantities for c in self.pinned)
        scenarios = list(self.advice[1:]) if self.advice else []
        now = [Case(BASE if scenarios else "This run", result)]
        return [*(now if scenarios or not is_pinned else []), *scenarios, *self.pinned]

    def kept_drawing(self, result: Result) -> Drawing:
        return self._drawing(self._cases(result))

    def show_advice(self, result: Result) -> None:
        cases = self._cases(result)
        if self.problem or len(cases) + len(self.pinned) < 2:
            hint = "Pin this run, change a setting and run again."
            if not self.edit.isHidden():
                hint += f" Or {'run the' if self.run.isEnabled() else 'add some'} scenarios."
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
        if len({case.result.name for case in cases if case.result}) > 1:  # of different stocks
            cases = [
                replace(c, name=f"{c.name} ({c.result.name})") if c.result else c for c in cases
            ]
        return comparison.page(cases, self.assessor)

    def _show(self, drawing: Drawing, cases: list[Case]) -> None:
        results = [case.result for case in cases if case.result]
        notes = tuple(dict.fromkeys(result.name for result in results))
        if any(result.practice_data for result in results):
            notes += (PRACTICE_LABEL,)
        self.view.show_drawing(drawing, notes)
