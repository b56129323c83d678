"""What the window shows before anything is open."""

from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QIcon, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QPushButton, QSizePolicy, QWidget

from sra_desktop.gui.home import recent_files
from sra_desktop.gui.parts import across, discard, down, holding, label, scaled, scrolling, tooltip
from sra_desktop.models.examples import Example, shelves
from sra_desktop.models.registry import MODELS
from sra_desktop.util.resources import shipped

COLUMNS = 4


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


class Welcome(QWidget):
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
        self.tiles: list[_Tile] = []
        self._recent, self._recent_tiles = down(), QWidget()
        self._recent.addWidget(self._recent_tiles)
        groups = [
            down(scaled(label(kind), 1.1, bold=True), *map(self._shelf, rows), spacing=5)
            for kind, rows in shelves().items()
        ]
        top = across(picture, (titles, 1), across(*buttons, spacing=8), spacing=14)
        page = holding(down(None, top, self._recent, *groups, None, margin=12, spacing=11))
        page.setMaximumWidth(180 * self.fontMetrics().horizontalAdvance("0"))
        self.setLayout(down(scrolling(holding(across(None, (page, 100), None)))))

    def _shelf(self, examples: list[Example]) -> QWidget:
        """A row of examples, beside the names of the tabs that they open in."""
        tiles = [_Tile(example.name, example.blurb, example) for example in examples]
        self.tiles += tiles
        tabs = sorted({MODELS[example.model].tab for example in examples})
        return self._row(label("\n".join(tabs), "muted"), tiles)

    def _row(self, heading: QLabel, tiles: list[_Tile]) -> QWidget:
        grid = QGridLayout()
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(5)
        heading.setFixedWidth(15 * self.fontMetrics().horizontalAdvance("0"))
        grid.addWidget(heading, 0, 0)
        for column in range(COLUMNS):
            grid.setColumnStretch(1 + column, 1)
        blanks = [QWidget() for _ in range(COLUMNS - len(tiles))]  # an empty column has no gap
        for i, cell in enumerate([*tiles, *blanks]):
            grid.addWidget(cell, i // COLUMNS, 1 + i % COLUMNS)
        for tile in tiles:
            tile.clicked.connect(self._on_click)
        return holding(grid)

    def _on_click(self) -> None:
        if isinstance(tile := self.sender(), _Tile):
            self.chosen.emit(tile.target)

    def showEvent(self, _event: QShowEvent) -> None:
        discard(self._recent_tiles)
        tiles = [_Tile(path.name, path.parent.name, path) for path in recent_files()[:COLUMNS]]
        self._recent_tiles = self._row(scaled(label("Recent"), 1.1, bold=True), tiles)
        self._recent.addWidget(self._recent_tiles)
        self._recent_tiles.setVisible(bool(tiles))
