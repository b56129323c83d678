"""What the window shows before anything is open."""

from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QIcon, QShowEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QPushButton, QSizePolicy, QWidget

from sra_desktop.core.shipped import shipped
from sra_desktop.gui.home import recent_files
from sra_desktop.gui.parts import across, discard, down, holding, label, scaled, scrolling, tooltip
from sra_desktop.models.examples import Example, examples

COLUMNS = 3


def icon() -> QIcon:
    return QIcon(str(shipped("resources") / "icon.svg"))


class _Tile(QPushButton):
    def __init__(self, title: str, detail: str, target: Example | Path) -> None:
        super().__init__()
        self.setAccessibleName(title)
        self.target = target
        lines = scaled(label(title), bold=True), label(detail, "muted", wrap=True)
        for line in lines:
            line.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
            line.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setLayout(down(*lines, margin=9, spacing=1))
        self.setMinimumHeight((2 + (len(detail) > 48)) * self.fontMetrics().height() + 22)
        self.setToolTip(tooltip(detail))
        self.setCursor(Qt.CursorShape.PointingHandCursor)


class Welcome(QWidget):
    chosen = Signal(object)  # an Example, or the Path of a recent file

    def __init__(self, *buttons: QPushButton) -> None:
        super().__init__()
        picture = QLabel()
        picture.setPixmap(icon().pixmap(72, 72))
        titles = down(
            scaled(label("SRA Desktop"), 2.2, bold=True),
            label(
                "How likely is it that a stock is overfished? Ask its catches and catch rates.",
                "muted",
            ),
            spacing=0,
        )
        self.tiles = [_Tile(example.name, example.blurb, example) for example in examples()]
        real = [t for t in self.tiles if isinstance(t.target, Example) and not t.target.practice]
        self._recent, self._recent_tiles = down(), QWidget()
        self._recent.addWidget(self._recent_tiles)
        page = holding(
            down(
                None,
                across(picture, titles, None, spacing=14),
                across(*buttons, None, spacing=8),
                self._recent,
                self._group("A real stock: one click runs it", real),
                self._group(
                    "Practice data: not assessments of real stocks", self.tiles[len(real) :]
                ),
                None,
                margin=16,
                spacing=18,
            )
        )
        page.setMaximumWidth(140 * self.fontMetrics().horizontalAdvance("0"))
        self.setLayout(down(scrolling(holding(across(None, (page, 100), None)))))

    def _group(self, title: str, tiles: list[_Tile]) -> QWidget:
        grid = QGridLayout()
        grid.setSpacing(8)
        for column in range(COLUMNS):
            grid.setColumnStretch(column, 1)
        for i, tile in enumerate(tiles):
            tile.clicked.connect(self._on_click)
            grid.addWidget(tile, *divmod(i, COLUMNS))
        return holding(down(scaled(label(title), 1.1, bold=True), grid)) if tiles else QWidget()

    def _on_click(self) -> None:
        if isinstance(tile := self.sender(), _Tile):
            self.chosen.emit(tile.target)

    def showEvent(self, _event: QShowEvent) -> None:
        discard(self._recent_tiles)
        tiles = [_Tile(path.name, path.parent.name, path) for path in recent_files()[:COLUMNS]]
        self._recent_tiles = self._group("Recent", tiles)
        self._recent.addWidget(self._recent_tiles)
        self._recent_tiles.setVisible(bool(tiles))
