"""The welcome, and then a tab for each model. A tab is built when it is first needed."""

import importlib
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6 import QtWidgets
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QIcon, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QLabel, QPushButton, QSizePolicy, QVBoxLayout, QWidget

from sra_desktop.gui import parts
from sra_desktop.gui.dialogs import recent_files
from sra_desktop.gui.parts import Fold, across, button, down, holding, label, named, scaled
from sra_desktop.gui.runner import Kernels
from sra_desktop.gui.study import Study
from sra_desktop.models.registry import MODELS, spec_for
from sra_desktop.models.save import REAL, Example, examples, shelves
from sra_desktop.util.resources import shipped

COLUMNS = 3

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
        self.bar = named(QtWidgets.QTabBar(expanding=False), "Models")
        self._stack = QtWidgets.QStackedWidget()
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


def icon() -> QIcon:
    return QIcon(str(shipped("resources") / "icon.svg"))


class _Line(QLabel):
    """One line of plain text, which ends in an ellipsis where it has no room."""

    def __init__(self, text: str, role: str = "") -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.whole = text
        self.setProperty("role", role)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def resizeEvent(self, _event: QResizeEvent) -> None:
        mode = Qt.TextElideMode.ElideRight
        self.setText(self.fontMetrics().elidedText(self.whole, mode, self.width()))


class _Tile(QPushButton):
    def __init__(self, target: Example | Path) -> None:
        super().__init__()
        self.target = target
        if isinstance(target, Path):
            detail = target.parent.name
        else:
            detail = f"Practice: {target.blurb}" if target.practice else target.blurb
        self.setAccessibleName(target.name)
        lines = down(scaled(_Line(target.name), bold=True), _Line(detail, "muted"), spacing=0)
        lines.setContentsMargins(9, 5, 6, 5)
        self.setLayout(lines)
        self.setFixedHeight(2 * self.fontMetrics().height() + 14)
        self.setToolTip(parts.tooltip(target.name, detail))
        self.setCursor(Qt.CursorShape.PointingHandCursor)


class Tiles(QWidget):
    """Examples or recent files, a few to a row."""

    chosen = Signal(object)  # an Example, or a Path

    def __init__(self, targets: Sequence[Example | Path], columns: int = COLUMNS) -> None:
        super().__init__()
        self.tiles = [_Tile(target) for target in targets]
        grid = QtWidgets.QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(6)
        blanks = [QWidget() for _ in range(columns - len(targets))]  # an empty column has no gap
        for i, cell in enumerate([*self.tiles, *blanks]):
            grid.addWidget(cell, *divmod(i, columns))
            grid.setColumnStretch(i % columns, 1)
        for tile in self.tiles:
            tile.clicked.connect(self._on_click)

    def _on_click(self) -> None:
        if isinstance(tile := self.sender(), _Tile):
            self.chosen.emit(tile.target)


def _heading(text: str) -> QLabel:
    return scaled(label(text), 1.15, bold=True)


def _centred(*content: parts.Part) -> QVBoxLayout:
    page = holding(down(None, *content, None, None, margin=12, spacing=16))
    page.setMaximumWidth(parts.digits(page, 135))
    return down(parts.scrolling(holding(across(None, (page, 100), None))))


class Welcome(QWidget):
    """The user's own data first, then recent files and the real stocks. The rest are folded."""

    chosen = Signal(object)  # an Example, or the Path of a recent file

    def __init__(self, *buttons: QPushButton) -> None:
        super().__init__()
        picture = QLabel(pixmap=icon().pixmap(56, 56))
        purpose = "How likely is it that a stock is overfished? Ask its catches and catch rates."
        name = scaled(label("SRA Desktop"), 2.0, bold=True)
        titles = down(name, label(purpose, "muted", wrap=True), spacing=0)
        needs = "Start from a spreadsheet of years, catches and any catch rates, or drop one here."
        words = _heading("Your own stock"), label(needs, "muted", wrap=True)
        own = down(*words, across(*buttons, None, spacing=8), margin=14, spacing=8)
        self.tiles: list[_Tile] = []
        self._recent_tiles = QWidget()
        self._recent = down(self._recent_tiles)
        by_kind = shelves()
        real = down(_heading(REAL), self._tiles([*itertools.chain(*by_kind.pop(REAL))]))
        self.more = Fold("Practice examples and published parameters", self._fold, titled=True)
        groups = [down(_heading(kind), *map(self._shelf, rows)) for kind, rows in by_kind.items()]
        self._others = holding(down(*groups, spacing=16))
        top = across(picture, (titles, 1), spacing=14)
        folded = across(self.more, None), self._others
        self.setLayout(_centred(top, holding(own, "card"), self._recent, real, *folded))
        self._fold()

    def _fold(self) -> None:
        self._others.setVisible(self.more.isChecked())

    def _tiles(self, examples: list[Example]) -> Tiles:
        shelf = Tiles(examples)
        shelf.chosen.connect(self.chosen)
        self.tiles += shelf.tiles
        return shelf

    def _shelf(self, examples: list[Example]) -> QVBoxLayout:
        """Some examples, under the name of the tab that they open in."""
        return down(label(MODELS[examples[0].model].tab, "muted"), self._tiles(examples), spacing=2)

    def showEvent(self, _event: QShowEvent) -> None:
        parts.discard(self._recent_tiles)
        shelf = Tiles(recent_files()[: 2 * COLUMNS])
        shelf.chosen.connect(self.chosen)
        self._recent_tiles = holding(down(_heading("Recent"), shelf))
        self._recent.addWidget(self._recent_tiles)
        self._recent_tiles.setVisible(bool(shelf.tiles))


class Starter(QWidget):
    """What a model's tab shows until something is opened or typed there."""

    def __init__(self, model: str) -> None:
        super().__init__()
        self.own = button("New from my data…", role="primary")
        self.examples = Tiles([example for example in examples() if example.model == model], 2)
        self.paste = button("Paste", tip="A table that you have copied, with its headings.")
        typing = label("Or fill in the settings on the left.", "muted")
        ways = across(self.own, self.paste, typing, None, spacing=12)
        own = down(_heading("Your own data"), ways)
        self.setLayout(_centred(own, down(_heading("An example"), self.examples)))
