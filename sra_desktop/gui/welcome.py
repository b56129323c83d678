"""What the window shows before anything is open."""

import itertools
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QIcon, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QPushButton, QSizePolicy, QVBoxLayout, QWidget

from sra_desktop.gui.home import recent_files
from sra_desktop.gui.parts import (
    Part,
    across,
    button,
    discard,
    down,
    holding,
    label,
    scaled,
    scrolling,
    tool,
    tooltip,
)
from sra_desktop.models.examples import REAL, Example, examples, shelves
from sra_desktop.models.registry import MODELS
from sra_desktop.util.resources import shipped

COLUMNS = 3


def icon() -> QIcon:
    return QIcon(str(shipped("resources") / "icon.svg"))


class _Line(QLabel):
    """One line of plain text, which ends in an ellipsis where it has no room."""

    def __init__(self, text: str, role: str = "") -> None:
        super().__init__()
        self.whole = text
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def resizeEvent(self, _event: QResizeEvent) -> None:
        mode = Qt.TextElideMode.ElideRight
        self.setText(self.fontMetrics().elidedText(self.whole, mode, self.width()))


class _Tile(QPushButton):
    def __init__(self, title: str, detail: str, target: Example | Path) -> None:
        super().__init__()
        self.setAccessibleName(title)
        self.target = target
        lines = down(scaled(_Line(title), bold=True), _Line(detail, "muted"), spacing=0)
        lines.setContentsMargins(9, 5, 6, 5)
        self.setLayout(lines)
        self.setFixedHeight(2 * self.fontMetrics().height() + 14)
        self.setToolTip(tooltip(title, detail))
        self.setCursor(Qt.CursorShape.PointingHandCursor)


def _detail(target: Example | Path) -> str:
    if isinstance(target, Path):
        return target.parent.name
    return f"Practice: {target.blurb}" if target.practice else target.blurb


class Tiles(QWidget):
    """Examples or recent files, a few to a row."""

    chosen = Signal(object)  # an Example, or a Path

    def __init__(self, targets: Sequence[Example | Path], columns: int = COLUMNS) -> None:
        super().__init__()
        self.tiles = [_Tile(t.name, _detail(t), t) for t in targets]
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(6)
        blanks = [QWidget() for _ in range(columns - len(targets))]  # an empty column has no gap
        for i, cell in enumerate([*self.tiles, *blanks]):
            grid.addWidget(cell, i // columns, i % columns)
            grid.setColumnStretch(i % columns, 1)
        for tile in self.tiles:
            tile.clicked.connect(self._on_click)

    def _on_click(self) -> None:
        if isinstance(tile := self.sender(), _Tile):
            self.chosen.emit(tile.target)


def _heading(text: str) -> QLabel:
    return scaled(label(text), 1.15, bold=True)


def _centred(*parts: Part) -> QVBoxLayout:
    page = holding(down(None, *parts, None, None, margin=12, spacing=16))
    page.setMaximumWidth(135 * page.fontMetrics().horizontalAdvance("0"))
    return down(scrolling(holding(across(None, (page, 100), None))))


class Welcome(QWidget):
    """The user's own data first, then recent files and the real stocks. The rest are folded."""

    chosen = Signal(object)  # an Example, or the Path of a recent file

    def __init__(self, *buttons: QPushButton) -> None:
        super().__init__()
        picture = QLabel()
        picture.setPixmap(icon().pixmap(56, 56))
        purpose = "How likely is it that a stock is overfished? Ask its catches and catch rates."
        titles = down(
            scaled(label("SRA Desktop"), 2.0, bold=True),
            label(purpose, "muted", wrap=True),
            spacing=0,
        )
        needs = "Start from a spreadsheet of years, catches and any catch rates, or drop one here."
        own = down(
            _heading("Your own stock"),
            label(needs, "muted", wrap=True),
            across(*buttons, None, spacing=8),
            margin=14,
            spacing=8,
        )
        self.tiles: list[_Tile] = []
        self._recent, self._recent_tiles = down(), QWidget()
        self._recent.addWidget(self._recent_tiles)
        by_kind = shelves()
        real = down(_heading(REAL), self._tiles([*itertools.chain(*by_kind.pop(REAL))]))
        self.more = tool("", "Practice examples and published parameters", "link")
        self.more.setCheckable(True)
        self.more.toggled.connect(self._fold)
        groups = [down(_heading(kind), *map(self._shelf, rows)) for kind, rows in by_kind.items()]
        self._others = holding(down(*groups, spacing=16))
        top = across(picture, (titles, 1), spacing=14)
        folded = across(self.more, None), self._others
        self.setLayout(_centred(top, holding(own, "card"), self._recent, real, *folded))
        self._fold()

    def _fold(self) -> None:
        self.more.setText(f"{'▾' if self.more.isChecked() else '▸'}  {self.more.accessibleName()}")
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
        discard(self._recent_tiles)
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
        typing = label("Or fill in the settings on the left.", "muted")
        own = down(_heading("Your own data"), across(self.own, typing, None, spacing=12))
        self.setLayout(_centred(own, down(_heading("An example"), self.examples)))
