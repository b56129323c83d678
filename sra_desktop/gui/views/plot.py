"""The axes of a figure on screen: ticks, zoom, and the values under the pointer."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QRectF, Qt, Signal
from PySide6.QtGui import QFontMetrics, QMouseEvent, QResizeEvent, QTextOption, QWheelEvent
from PySide6.QtWidgets import QApplication, QToolTip

from sra_desktop.gui.parts import tooltip
from sra_desktop.gui.theme import colour
from sra_desktop.gui.views.layer_item import LayersItem
from sra_desktop.plots.figure import Axis, Figure
from sra_desktop.plots.numbers import readout


class PlainAxis(pg.AxisItem):
    """An axis whose ticks read as they are: 1990, not 1.99k; 0.4, not 400 (x0.001)."""

    def __init__(self, orientation: str) -> None:
        super().__init__(orientation, maxTickLength=3)
        self.described = Axis("", 0, 1)
        self.metrics = QFontMetrics(QApplication.font())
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
        self.label.document().setDefaultTextOption(QTextOption(Qt.AlignmentFlag.AlignHCenter))
        self.label.setTextWidth(max(map(self.metrics.horizontalAdvance, lines)) + 12)
        return len(lines)

    def widest(self, low: float, high: float) -> int:
        texts = self.described.ticks(low, high, 8).values()
        return max(map(self.metrics.horizontalAdvance, texts), default=0)

    def tickValues(self, low: float, high: float, size: float) -> Any:
        is_vertical = self.orientation == "left"
        room = (
            1.5 * self.metrics.height()
            if is_vertical
            else self.widest(low, high) + 1.6 * self.metrics.height()
        )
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
        style = (
            figure.x.label,
            figure.y.label,
            labels_x,
            margin,
            colour("paper").name(),
            self.font().key(),
        )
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

    def resizeEvent(self, event: QResizeEvent | None) -> None:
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
        self._grid.setContentsMargins(
            2, metrics.height() // 2, 1.2 * metrics.height(), 4 if labels_x else 0
        )

    def reset_zoom(self) -> None:
        self.is_zoomed = False
        if figure := self.figure:
            x, y = figure.x, figure.y
            wanted = [[x.low, x.high], [y.low, y.high]]
            if wanted != self.box.viewRange():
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

    def wheelEvent(self, event: QWheelEvent) -> None:
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            super().wheelEvent(event)
        else:
            event.ignore()  # so that the page scrolls

    def mouseDoubleClickEvent(self, _event: QMouseEvent) -> None:
        self.reset_zoom()
        self.zoomed.emit()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        place = self.mapToScene(event.position().toPoint())
        if self.figure and self.box.sceneBoundingRect().contains(place) and not event.buttons():
            point = self.box.mapSceneToView(place)
            text = tooltip(readout(self.figure, point.x(), point.y()))
            QToolTip.showText(
                event.globalPosition().toPoint(), f"<div style='white-space:pre'>{text}</div>", self
            )
        else:
            QToolTip.hideText()

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        QToolTip.hideText()
