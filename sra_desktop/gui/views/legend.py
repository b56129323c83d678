"""A figure's key, in as many rows as it needs."""

from dataclasses import replace

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from sra_desktop.gui.theme import colour
from sra_desktop.gui.views.layer_item import paint_layer
from sra_desktop.plots.figure import Area, Cloud, Layer, Line, Points, floats


def _swatch(layer: Layer) -> Layer:
    """The layer as a sample that fills the unit square."""
    if isinstance(layer, Points):
        return replace(layer, x=floats(0.6), y=floats(0.5), size=min(max(layer.size, 6), 9))
    across, middle = floats([0, 1]), floats([0.5, 0.5])
    if isinstance(layer, Line):
        return replace(layer, x=across, y=middle, width=min(layer.width, 5))
    if isinstance(layer, Cloud):
        return Line(across, middle, layer.colour, width=1.5)
    x, y = floats([0.2, 1, 1, 0.2, 0.2]), floats([0, 0, 1, 1, 0])
    return Area(x, y, layer.colour, opacity=layer.opacity, edge=getattr(layer, "edge", ""))


class Legend(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[tuple[str, Layer]]] = []
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def _width(self, name: str) -> float:
        return self.fontMetrics().horizontalAdvance(name) + 1.35 * self.fontMetrics().height() + 5

    def show_layers(self, layers: list[Layer], room: int) -> int:
        """Set the layers out in rows of this width, and say how many rows that takes."""
        self.rows, used = [], 0.0
        for layer in layers:
            used += (width := self._width(layer.name))
            if not self.rows or used > room:
                self.rows.append([])
                used = width
            self.rows[-1].append((layer.name, _swatch(layer)))
        self.setFixedHeight(max(len(self.rows), 1) * self.fontMetrics().height())
        self.update()
        return len(self.rows) + any(self._width(layer.name) > room for layer in layers)

    def paintEvent(self, _event: QPaintEvent) -> None:
        line = self.fontMetrics().height()
        wide, tall = 0.9 * line, 0.6 * line
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for i, row in enumerate(self.rows):
                left = self.width() - sum(self._width(name) for name, _ in row) + 0.45 * line
                for name, layer in row:
                    painter.setPen(colour("muted"))
                    text = QRectF(left + wide + 4, i * line, self._width(name), line)
                    painter.drawText(text, Qt.AlignmentFlag.AlignVCenter, name)
                    painter.translate(left, i * line + (line - tall) / 2)
                    paint_layer(painter, layer, lambda x, y: (wide * x, tall * y))
                    painter.resetTransform()
                    left += self._width(name)
