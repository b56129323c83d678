"""A figure's key, in one row that drops its first entries when there is no room."""

from dataclasses import replace

from PySide6.QtCore import QRectF, QSize, Qt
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
        self._layers: list[Layer] = []
        self._names: list[str] = []
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def show_layers(self, layers: list[Layer]) -> None:
        self._layers = [_swatch(layer) for layer in layers]
        self._names = [layer.name for layer in layers]
        self.update()

    def sizeHint(self) -> QSize:
        return QSize(0, self.fontMetrics().height())

    def paintEvent(self, _event: QPaintEvent) -> None:
        metrics, right = self.fontMetrics(), float(self.width())
        wide, tall = 0.9 * metrics.height(), 0.6 * metrics.height()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for i in reversed(range(len(self._layers))):
                text = QRectF(0, 0, metrics.horizontalAdvance(self._names[i]) + 1, self.height())
                text.moveRight(right)
                left, top = text.left() - wide - 4, (self.height() - tall) / 2
                if left < 0:
                    break
                painter.setPen(colour("muted"))
                painter.drawText(text, Qt.AlignmentFlag.AlignVCenter, self._names[i])
                painter.translate(left, top)
                paint_layer(painter, self._layers[i], lambda x, y: (wide * x, tall * y))
                painter.resetTransform()
                right = left - 0.5 * wide
