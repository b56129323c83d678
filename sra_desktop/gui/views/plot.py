"""A figure's layers, axes and legend, painted on screen.

One item that maps its points to pixels itself is several times quicker to update than an item
for each layer, and leaves nothing behind to leak.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6 import QtGui
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QPainter, QPainterPath, QPen
from PySide6.QtWidgets import QApplication, QSizePolicy, QToolTip, QWidget

from sra_desktop.engine.arrays import Floats
from sra_desktop.gui.parts import colour, tooltip
from sra_desktop.plots import figure as plot
from sra_desktop.plots.figure import Axis, Figure, Layer, Line, Points, floats
from sra_desktop.plots.numbers import readout

ToPixels = Callable[[Floats, Floats], tuple[Floats, Floats]]
_ALIGN_X = (Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignHCenter, Qt.AlignmentFlag.AlignRight)
_ALIGN_Y = (Qt.AlignmentFlag.AlignTop, Qt.AlignmentFlag.AlignVCenter, Qt.AlignmentFlag.AlignBottom)


def _path(x: Floats, y: Floats) -> QPainterPath:
    path: QPainterPath = pg.arrayToQPath(x, y, connect="finite")
    return path


def _pen(role: str, width: float, opacity: float = 1.0) -> QPen:
    style, cap, join = Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin
    return QPen(colour(role, opacity), width, style, cap, join)


def _note(painter: QPainter, layer: plot.Note, x: float, y: float) -> None:
    across, down = layer.anchor
    box = QRectF(x - 2000 * across, y - 2000 * down, 2000, 2000).adjusted(6, 4, -6, -4)
    align = _ALIGN_X[round(2 * across)] | _ALIGN_Y[round(2 * down)]
    painter.setBrush(colour("paper", 0.6))  # so that it reads on whatever lies beneath
    taken = QtGui.QFontMetricsF(painter.font()).boundingRect(box, align, layer.text)
    painter.drawRoundedRect(taken.adjusted(-3, -1, 3, 1), 3, 3)
    painter.setPen(colour(layer.colour, layer.opacity))
    painter.drawText(box, align, layer.text)


def paint_layer(painter: QPainter, layer: Layer, to_pixels: ToPixels, scale: float = 1.0) -> None:
    """Paint one layer. `scale` thickens lines and points along with the type."""
    x, y = to_pixels(layer.x, layer.y)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(colour(layer.colour, layer.opacity))
    match layer:
        case Line():
            pen = _pen(layer.colour, layer.width * scale, layer.opacity)
            if layer.dashed:
                pen.setDashPattern([4, 4])
            painter.strokePath(_path(x, y), pen)
        case plot.Cloud():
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
        case plot.Bars():
            left, base = to_pixels(layer.x - layer.width / 2, np.zeros_like(layer.y))
            boxes = np.column_stack([left, y, 2 * (x - left), base - y])[~np.isnan(y)].tolist()
            painter.drawRects([QRectF(*box).normalized() for box in boxes])
        case plot.Band():
            top = to_pixels(layer.x, layer.high)[1]
            painter.drawPath(_path(np.append(x, x[::-1]), np.append(y, top[::-1])))
        case plot.Area():
            if layer.edge:
                painter.setPen(_pen(layer.edge, 1))
            painter.drawPath(_path(x, y))
        case plot.Note():
            _note(painter, layer, float(x[0]), float(y[0]))


class LayersItem(pg.GraphicsObject):
    def __init__(self) -> None:
        super().__init__()
        self.layers: tuple[Layer, ...] = ()
        self.font, self.thickness = QtGui.QFont(), 1.0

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
            near = frame.adjusted(-9, -9, 9, 9)
            return x.clip(near.left(), near.right()), y.clip(near.top(), near.bottom())

        painter.setTransform(QtGui.QTransform())
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(self.font)
        for layer in self.layers:
            level = len(layer.x) == 2 and (layer.x[0] == layer.x[1] or layer.y[0] == layer.y[1])
            if len(layer.x):
                mapping = near_frame if level and isinstance(layer, Line) else to_pixels
                paint_layer(painter, layer, mapping, self.thickness)


class PlainAxis(pg.AxisItem):
    """An axis whose ticks read as they are: 1990, not 1.99k; 0.4, not 400 (x0.001)."""

    def __init__(self, orientation: str) -> None:
        super().__init__(orientation, maxTickLength=3)
        self.described = Axis("", 0, 1)
        self.metrics = QtGui.QFontMetrics(QApplication.font())
        self._texts: dict[float, str] = {}
        self.enableAutoSIPrefix(False)
        self.setStyle(hideOverlappingLabels=False, tickTextOffset=3, textFillLimits=[(0, 1.0)])

    def fit_label(self, text: str, room: int) -> int:
        """Show the title, on two lines if it is too long for one, and say how many it takes."""
        words, lines = text.split(), [text]
        if self.metrics.horizontalAdvance(text) > room and words[1:]:
            splits = ([" ".join(words[:i]), " ".join(words[i:])] for i in range(1, len(words)))
            lines = min(splits, key=lambda pair: max(map(self.metrics.horizontalAdvance, pair)))
        self.label.setPlainText("\n".join(lines))
        self.label.document().setDefaultTextOption(QtGui.QTextOption(Qt.AlignmentFlag.AlignHCenter))
        self.label.setTextWidth(max(map(self.metrics.horizontalAdvance, lines)) + 12)
        return len(lines)

    def widest(self, low: float, high: float) -> int:
        texts = self.described.ticks(low, high, 8).values()
        return max(map(self.metrics.horizontalAdvance, texts), default=0)

    def tickValues(self, low: float, high: float, size: float) -> Any:
        line = self.metrics.height()
        room = 1.5 * line if self.orientation == "left" else self.widest(low, high) + 1.6 * line
        self._texts = self.described.ticks(min(low, high), max(low, high), min(int(size / room), 9))
        return [(1.0, list(self._texts))]

    def tickStrings(self, values: list[float], *_: Any) -> list[str]:
        return [self._texts.get(value, "") for value in values]


class Plot(pg.GraphicsView):
    """A figure's axes. Drag a box or turn the wheel with Ctrl to zoom; double-click to reset."""

    zoomed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.figure: Figure | None = None
        self.is_zoomed = False
        self.x_axis, self.y_axis = PlainAxis("bottom"), PlainAxis("left")
        self.box = pg.ViewBox(enableMenu=False, defaultPadding=0)
        self.box.setMouseMode(pg.ViewBox.RectMode)
        self.box.disableAutoRange()
        self.box.sigRangeChangedManually.connect(self._on_zoom)
        self._item = LayersItem()
        self.box.addItem(self._item, ignoreBounds=True)
        self._grid = pg.GraphicsLayout()
        self._grid.setSpacing(0)
        for item, place in (self.y_axis, (0, 0)), (self.box, (0, 1)), (self.x_axis, (1, 1)):
            self._grid.addItem(item, *place)
        for axis in self.x_axis, self.y_axis:
            axis.linkToView(self.box)
        self.setCentralItem(self._grid)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.setMinimumSize(60, 36)
        self._axis_style: object = None
        self._labels_x, self._margin = True, 0

    def margin_for(self, figure: Figure) -> int:
        """The width that this figure's upright axis needs."""
        metrics = self.fontMetrics()
        texts = figure.y.ticks(figure.y.low, figure.y.high, 9).values()
        return int(max(map(metrics.horizontalAdvance, texts), default=0) + metrics.height() + 14)

    def show_figure(self, figure: Figure, labels_x: bool = True, margin: int = 0) -> None:
        self.figure, self._item.layers = figure, figure.layers
        self.x_axis.described, self.y_axis.described = figure.x, figure.y
        margin = margin or self.margin_for(figure)
        look = colour("paper").name(), self.font().key()
        style = figure.x.label, figure.y.label, labels_x, margin, look
        if style != self._axis_style:
            self._axis_style = style
            self._labels_x, self._margin = labels_x, margin
            self._style_axes(figure, labels_x)
            self._fit_labels()
        if not self.is_zoomed:
            self.reset_zoom()
        self._item.update()

    def _fit_labels(self) -> None:
        if not self.figure:
            return
        line, x_label = self.fontMetrics().height(), self.figure.x.label * self._labels_x
        under = self.x_axis.fit_label(x_label, self.width() - self._margin)
        height = (1 + under) * line + 8 if self._labels_x else line // 2
        beside = self.y_axis.fit_label(self.figure.y.label, self.height() - height + line // 2)
        self.x_axis.setHeight(height)
        self.y_axis.setWidth(self._margin + (beside - 1) * line)
        for axis in self.x_axis, self.y_axis:
            axis.resizeEvent()

    def resizeEvent(self, event: QtGui.QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if getattr(self, "figure", None):  # pyqtgraph resizes before this class has begun
            self._fit_labels()

    def _style_axes(self, figure: Figure, labels_x: bool) -> None:
        font, metrics = self.font(), self.fontMetrics()
        self.setBackground(colour("paper"))
        self._item.font, self._item.thickness = font, max(1.0, metrics.height() / 19)
        x_label = figure.x.label if labels_x else ""
        for axis, text in (self.x_axis, x_label), (self.y_axis, figure.y.label):
            axis.metrics = metrics
            axis.setPen(colour("prior"))
            axis.setTextPen(colour("muted"))
            axis.setTickFont(font)
            axis.setLabel(text)
            axis.label.setFont(font)
            axis.label.setDefaultTextColor(colour("muted"))
        self.x_axis.setStyle(showValues=labels_x)
        line = metrics.height()
        self._grid.setContentsMargins(2, line // 2, 1.2 * line, 4 if labels_x else 0)

    def reset_zoom(self) -> None:
        self.is_zoomed = False
        if figure := self.figure:
            x, y = figure.x, figure.y
            if self.box.viewRange() != [[x.low, x.high], [y.low, y.high]]:
                self.box.setRange(QRectF(x.low, y.low, x.high - x.low, y.high - y.low), padding=0)

    def zoom(self, factor: float) -> None:
        self.box.scaleBy((1 / factor, 1 / factor))
        self._on_zoom()

    def pan(self, across: float, up: float) -> None:
        """Move the view by these shares of its width and height."""
        view = self.box.viewRect()
        self.box.translateBy(x=across * view.width(), y=up * view.height())
        self._on_zoom()

    def _on_zoom(self) -> None:
        self.is_zoomed = True
        self.zoomed.emit()

    def wheelEvent(self, event: QtGui.QWheelEvent) -> None:
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            super().wheelEvent(event)
        else:
            event.ignore()  # so that the page scrolls

    def mouseDoubleClickEvent(self, _event: QtGui.QMouseEvent) -> None:
        self.reset_zoom()
        self.zoomed.emit()

    def mouseMoveEvent(self, event: QtGui.QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        place = self.mapToScene(event.position().toPoint())
        if self.figure and self.box.sceneBoundingRect().contains(place) and not event.buttons():
            point = self.box.mapSceneToView(place)
            text = tooltip(readout(self.figure, point.x(), point.y()))
            unwrapped = f"<div style='white-space:pre'>{text}</div>"
            QToolTip.showText(event.globalPosition().toPoint(), unwrapped, self)
        else:
            QToolTip.hideText()

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        QToolTip.hideText()


def _swatch(layer: Layer) -> Layer:
    """The layer as a sample that fills the unit square."""
    if isinstance(layer, Points):
        return replace(layer, x=floats(0.6), y=floats(0.5), size=min(max(layer.size, 6), 9))
    across, middle = floats([0, 1]), floats([0.5, 0.5])
    if isinstance(layer, Line):
        return replace(layer, x=across, y=middle, width=min(layer.width, 5))
    if isinstance(layer, plot.Cloud):
        return Line(across, middle, layer.colour, width=1.5)
    x, y = floats([0.2, 1, 1, 0.2, 0.2]), floats([0, 0, 1, 1, 0])
    return plot.Area(x, y, layer.colour, opacity=layer.opacity, edge=getattr(layer, "edge", ""))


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

    def paintEvent(self, _event: QtGui.QPaintEvent) -> None:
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
