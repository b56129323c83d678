"""The welcome, and then a tab for each model. A tab is built when it is first needed."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget, QTabBar, QWidget

from sra_desktop.gui.kernels import Kernels
from sra_desktop.gui.parts import down, named
from sra_desktop.gui.study import Study
from sra_desktop.gui.workbench import Workbench
from sra_desktop.models.registry import MODELS, spec_for


class ModelTabs(QWidget):
    edited = Signal()  # in any tab
    changed = Signal()  # anything that the window's frame shows

    def __init__(self) -> None:
        super().__init__()
        self.benches: dict[str, Workbench] = {}
        self._kernels: dict[str, Kernels] = {}
        self.bar, self._stack = named(QTabBar(expanding=False), "Models"), QStackedWidget()
        for title in "Welcome", *(entry.title for entry in MODELS.values()):
            self.bar.addTab(title)
        self.bar.currentChanged.connect(self._on_tab)
        self.setLayout(down(self.bar, (self._stack, 1), spacing=0))

    def set_welcome(self, welcome: QWidget) -> None:
        self._stack.insertWidget(0, welcome)

    @property
    def model(self) -> str:
        """That of the tab in view, or on the welcome the first."""
        return list(MODELS)[max(self.bar.currentIndex() - 1, 0)]

    @property
    def bench(self) -> Workbench | None:
        return self.benches.get(self.model) if self.bar.currentIndex() else None

    @property
    def study(self) -> Study | None:
        return self.bench.study if self.bench else None

    def kernels(self, model: str) -> Kernels:
        if model not in self._kernels:
            self._kernels[model] = Kernels(spec_for(model), self)
            self._kernels[model].changed.connect(self.changed)
        return self._kernels[model]

    def bench_for(self, model: str) -> Workbench:
        if model not in self.benches:
            bench = self.benches[model] = Workbench(spec_for(model), self.kernels(model))
            bench.study.edited.connect(self.edited)
            bench.study.progressed.connect(self.changed)
            self._stack.addWidget(bench)
        return self.benches[model]

    def show_bench(self, bench: Workbench) -> None:
        self.bar.setCurrentIndex(1 + list(MODELS).index(bench.study.spec.name))
        self.changed.emit()

    def _on_tab(self, index: int) -> None:
        self._stack.setCurrentIndex(self._stack.indexOf(self.bench_for(self.model)) if index else 0)
        self.changed.emit()

    def shut_down(self) -> None:
        for bench in self.benches.values():
            bench.shut_down()
        for kernels in self._kernels.values():
            kernels.close()
