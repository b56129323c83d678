"""A figure's layers, painted as one item of a pyqtgraph scene.

One item that maps its points to pixels itself is several times quicker to update than an item
for each layer, and leaves nothing behind to leak.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QFont, QFontMetricsF, QPainter, QPainterPath, QPen, QTransform

from sra_desktop.engine.arrays import Floats
from sra_desktop.gui.theme import colour
from sra_desktop.plots.figure import Area, Band, Bars, Cloud, Layer, Line, Note, Points

ToPixels = Callable[[Floats, Floats], tuple[Floats, Floats]]
_ALIGN_X = (Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignHCenter, Qt.AlignmentFlag.AlignRight)
_ALIGN_Y = (Qt.AlignmentFlag.AlignTop, Qt.AlignmentFlag.AlignVCenter, Qt.AlignmentFlag.AlignBottom)


def _path(x: Floats, y: Floats) -> QPainterPath:
    path: QPainterPath = pg.arrayToQPath(x, y, connect="finite")
    return path


def _pen(role: str, width: float, opacity: float = 1.0) -> QPen:
    style, cap, join = Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin
    return QPen(colour(role, opacity), width, style, cap, join)


def _note(painter: QPainter, layer: Note, x: float, y: float) -> None:
    across, down = layer.anchor
    box = QRectF(x - 2000 * across, y - 2000 * down, 2000, 2000).adjusted(6, 4, -6, -4)
    align = _ALIGN_X[round(2 * across)] | _ALIGN_Y[round(2 * down)]
    painter.setBrush(colour("paper", 0.6))  # so that it reads on whatever lies beneath
    taken = QFontMetricsF(painter.font()).boundingRect(box, align, layer.text)
    painter.drawRoundedRect(taken.adjusted(-3, -1, 3, 1), 3, 3)
    painter.setPen(colour(layer.colour, layer.opacity))
    painter.drawText(box, align, layer.text)


def paint_layer(painter: QPainter, layer: Layer, to_pixels: ToPixels, scale: float = 1.0) -> None:
    """Paint one layer. `scale` thickens lines and points along with the type."""
    x, y = to_pixels(layer.x, layer.y)
    fill = colour(layer.colour, layer.opacity)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(fill)
    match layer:
        case Line():
            pen = _pen(layer.colour, layer.width * scale, layer.opacity)
            if layer.dashed:
                pen.setDashPattern([4, 4])
            painter.strokePath(_path(x, y), pen)
        case Cloud():
            # A wider pen is thirty times slower, so on a projector they are darkened instead.
            thin = _pen(layer.colour, 0, min(layer.opacity * scale**2, 1))
            painter.strokePath(_path(x, y), thin)
        case Points():
            if layer.hollow:
                painter.setPen(_pen(layer.colour, 1.3 * scale))
                painter.setBrush(colour("paper"))
            radius = layer.size * scale / 2
            for across, up in np.column_stack([x, y])[~np.isnan(y)].tolist():
                painter.drawEllipse(QPointF(across, up), radius, radius)
        case Bars():
            left, base = to_pixels(layer.x - layer.width / 2, np.zeros_like(layer.y))
            boxes = np.column_stack([left, y, 2 * (x - left), base - y])[~np.isnan(y)].tolist()
            painter.drawRects([QRectF(*box).normalized() for box in boxes])
        case Band():
            top = to_pixels(layer.x, layer.high)[1]
            painter.drawPath(_path(np.append(x, x[::-1]), np.append(y, top[::-1])))
        case Area():
            if layer.edge:
                painter.setPen(_pen(layer.edge, 1))
            painter.drawPath(_path(x, y))
        case Note():
            _note(painter, layer, float(x[0]), float(y[0]))


class LayersItem(pg.GraphicsObject):
    def __init__(self) -> None:
        super().__init__()
        self.layers: tuple[Layer, ...] = ()
        self.font, self.thickness = QFont(), 1.0

    def boundingRect(self) -> QRectF:
        return QRectF(self.viewRect() or QRectF())

    def viewRangeChanged(self) -> None:
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: Any) -> None:
        to_screen = painter.transform()
        frame = to_screen.mapRect(self.boundingRect())

        def to_pixels(x: Floats, y: Floats) -> tuple[Floats, Floats]:
            return x * to_screen.m11() + to_screen.dx(), y * to_screen.m22() + to_screen.dy()

        def near_frame(x: Floats, y: Floats) -> tuple[Floats, Floats]:
            """Pixels clipped to the frame, since Qt draws every dash however far a line goes."""
            x, y = to_pixels(x, y)
            return x.clip(frame.left() - 9, frame.right() + 9), y.clip(
                frame.top() - 9, frame.bottom() + 9
            )

        painter.setTransform(QTransform())
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(self.font)
        cramped = frame.height() < 9 * painter.fontMetrics().height()
        for layer in self.layers:
            if cramped and isinstance(layer, Note):
                layer = replace(layer, text=layer.text.split("\n")[0])
            level = len(layer.x) == 2 and (layer.x[0] == layer.x[1] or layer.y[0] == layer.y[1])
            if len(layer.x):
                mapping = near_frame if level and isinstance(layer, Line) else to_pixels
                paint_layer(painter, layer, mapping, self.thickness)
