"""The welcome, and then a tab for each model. A tab is built when it is first needed."""

import importlib
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget, QTabBar, QWidget

from sra_desktop.gui.kernels import Kernels
from sra_desktop.gui.parts import across, button, down, named
from sra_desktop.gui.study import Study
from sra_desktop.models.registry import MODELS, spec_for

if TYPE_CHECKING:  # it imports the plots, which the welcome is shown without
    from sra_desktop.gui.workbench import Workbench


class ModelTabs(QWidget):
    edited = Signal()  # in any tab
    handed_off = Signal(object, object)  # a Handoff, and the Result
    chosen = Signal(object)  # an Example
    own_data_wanted = Signal()
    changed = Signal()  # anything that the window's frame shows

    def __init__(self) -> None:
        super().__init__()
        self.benches: dict[str, Workbench] = {}
        self._kernels: dict[str, Kernels] = {}
        self._tabs = list(dict.fromkeys(entry.tab for entry in MODELS.values()))
        self._last_used = {entry.tab: model for model, entry in reversed(MODELS.items())}
        self.bar, self._stack = named(QTabBar(expanding=False), "Models"), QStackedWidget()
        for title in "Welcome", *self._tabs:
            self.bar.addTab(title)
        self.bar.currentChanged.connect(self._show_current)
        # Where models share a tab, a button chooses each.
        self.switches = {m: button(e.title, self._on_switch) for m, e in MODELS.items() if e.title}
        top = across(self.bar, *self.switches.values(), None)
        self.setLayout(down(top, (self._stack, 1), spacing=0))
        for switch in self.switches.values():
            switch.setCheckable(True)
            switch.setProperty("role", "switch")
            switch.hide()

    def set_welcome(self, welcome: QWidget) -> None:
        self._stack.insertWidget(0, welcome)

    @property
    def model(self) -> str:
        """The model of the tab in view, or on the welcome the first."""
        return self._last_used[self._tabs[max(self.bar.currentIndex() - 1, 0)]]

    @property
    def bench(self) -> "Workbench | None":
        return self.benches.get(self.model) if self.bar.currentIndex() else None

    @property
    def study(self) -> Study | None:
        return self.bench.study if self.bench else None

    def kernels(self, model: str) -> Kernels:
        if model not in self._kernels:
            self._kernels[model] = Kernels(spec_for(model), self)
            self._kernels[model].changed.connect(self.changed)
        return self._kernels[model]

    @property
    def compiling(self) -> bool:
        return self.model in self._kernels and self._kernels[self.model].compiling

    def get_ready(self) -> None:
        """Load the model in view and the plots, which the welcome can be shown without."""
        self.kernels(self.model)
        importlib.import_module("sra_desktop.gui.workbench")
        self.changed.emit()

    def bench_for(self, model: str) -> "Workbench":
        from sra_desktop.gui.workbench import Workbench

        if model not in self.benches:
            bench = self.benches[model] = Workbench(spec_for(model), self.kernels(model))
            bench.study.edited.connect(self.edited)
            bench.study.progressed.connect(self.changed)
            for page in bench.advice:
                page.progressed.connect(self.changed)
            bench.bar.handed_off.connect(self.handed_off)
            bench.starter.examples.chosen.connect(self.chosen)
            bench.starter.own.clicked.connect(self.own_data_wanted)
            self._stack.addWidget(bench)
        return self.benches[model]

    def show_model(self, model: str) -> None:
        self._last_used[MODELS[model].tab] = model
        self.bar.setCurrentIndex(1 + self._tabs.index(MODELS[model].tab))
        self._show_current()

    def _on_switch(self) -> None:
        self.show_model(next(m for m, switch in self.switches.items() if switch is self.sender()))

    def _show_current(self) -> None:
        index = self.bar.currentIndex()
        self._stack.setCurrentIndex(self._stack.indexOf(self.bench_for(self.model)) if index else 0)
        for model, switch in self.switches.items():
            switch.setVisible(bool(index) and MODELS[model].tab == MODELS[self.model].tab)
            switch.setChecked(model == self.model)
        self.changed.emit()

    def shut_down(self) -> None:
        for bench in self.benches.values():
            bench.shut_down()
        for kernels in self._kernels.values():
            kernels.close()
