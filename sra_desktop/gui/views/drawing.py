"""A page of panels. Its widgets are kept for as long as the drawings keep their shape."""

from collections import deque
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtWidgets import QScrollArea, QWidget

from sra_desktop.core.spec import Drawing
from sra_desktop.gui.parts import across, discard, down, holding, label, scrolling, timer
from sra_desktop.gui.views.panels import FigureView, HeadlineView, RemarkView, TableView
from sra_desktop.gui.views.plot import Plot
from sra_desktop.plots.figure import Figure
from sra_desktop.plots.layout import Headline, Message, Remark, Split, Table, panels, reworded

SCROLLING_ROW_LINES = 15  # the least height of a row of plots on a page that scrolls


def _shape(drawing: Drawing) -> object:
    """What a drawing's widgets depend on. Drawings of equal shape can be shown by the same ones."""
    match drawing:
        case Split():
            return drawing.across, drawing.weights, drawing.scrolls, *map(_shape, drawing.parts)
        case Figure():
            return Figure, drawing.link
        case Table():
            return Table, drawing.title
        case Headline():
            return Headline, *(reading.wordy for reading in drawing.readings)
    return type(drawing)


class DrawingView(QWidget):
    """A drawing on screen. One panel is redrawn in each turn of the event loop, so none is long."""

    drawn = Signal()

    def __init__(self, words: Callable[[str], str] = str) -> None:
        """`words` puts the panels' text as the window says it."""
        super().__init__()
        self._words = words
        self.views: list[QWidget] = []
        self._panels: list[Drawing] = []
        self._notes: tuple[str, ...] = ()
        self._shape: object = None
        self._content: QWidget | None = None
        self._stale: deque[int] = deque()
        self._timer = timer(self, 1, self._draw_next)
        self._layout = down()
        self.setLayout(self._layout)

    @property
    def busy(self) -> bool:
        return bool(self._stale)

    def show_drawing(
        self, drawing: Drawing, notes: tuple[str, ...] = (), at_once: bool = False
    ) -> None:
        """Show a drawing. `notes` go with every copy and export."""
        if (shape := _shape(drawing)) != self._shape:
            place = 0
            if isinstance(self._content, QScrollArea):
                place = self._content.verticalScrollBar().value()
            if self._content:
                discard(self._content)
            self.views, self._shape, at_once = [], shape, True
            self._stale.clear()
            self._content = self._build(drawing)
            self._layout.addWidget(self._content)
            if place and isinstance(self._content, QScrollArea):  # as when a check is added
                bar = self._content.verticalScrollBar()
                QTimer.singleShot(30, bar, lambda: bar.setValue(place))
        self._panels, self._notes = [reworded(p, self._words) for p in panels(drawing)], notes
        self._redraw(at_once)

    def _redraw(self, at_once: bool) -> None:
        self._stale.extend([i for i in range(len(self.views)) if i not in self._stale])
        while at_once and self._stale:
            self._draw(self._stale.popleft())
        self._timer.start()

    def _build(self, drawing: Drawing) -> QWidget:
        if isinstance(drawing, Split):
            parts = list(zip(map(self._build, drawing.parts), drawing.weights, strict=True))
            if not drawing.scrolls:
                return holding((across if drawing.across else down)(*parts))
            for part, weight in parts:
                if weight:
                    part.setMinimumHeight(SCROLLING_ROW_LINES * self.fontMetrics().height())
            return scrolling(holding(down(*parts, *([] if any(drawing.weights) else [None]))))
        view: QWidget
        if isinstance(drawing, Figure):
            view = FigureView()
            view.plot.zoomed.connect(self._share_zoom)
        elif isinstance(drawing, Headline):
            view = HeadlineView(drawing)
        elif isinstance(drawing, Table):
            view = TableView()
        elif isinstance(drawing, Remark):
            view = RemarkView()
        else:
            view = label(role="muted", wrap=True)
            view.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.views.append(view)
        return view

    def _unsaid(self, i: int) -> str:
        """The part of a panel's caveat that no headline, and no earlier panel, has given."""
        shown = self._panels
        order = sorted(range(len(shown)), key=lambda j: not isinstance(shown[j], Headline))
        caveats = [getattr(shown[j], "caveat", "").split(". ") for j in order]
        before, own = caveats[: order.index(i)], caveats[order.index(i)]
        return ". ".join(part for part in own if not any(part in said for said in before))

    def _draw(self, i: int) -> None:
        view: Any = self.views[i]  # of the kind that was built for its panel
        panel = self._panels[i]
        if isinstance(panel, Figure | Table | Remark):
            view.caveat.say(self._unsaid(i))
        if isinstance(panel, Figure | Table):
            view.notes = self._notes
        view.ensurePolished()  # so that its font is the one it will have
        if isinstance(panel, Figure):
            figures = (p for p in self._panels if isinstance(p, Figure))
            linked = [p for p in figures if p.link == panel.link] if panel.link else [panel]
            view.show_panel(panel, panel is linked[-1], max(map(view.plot.margin_for, linked)))
        elif isinstance(panel, Message):
            view.setText(panel.text)
        else:
            view.show_panel(panel)

    def _draw_next(self) -> None:
        if self._stale:
            i = self._stale.popleft()
            self._draw(i)
            self.views[i].repaint()
        if not self._stale:
            self._timer.stop()
            self.drawn.emit()

    def _share_zoom(self) -> None:
        source = self.sender()
        if not (isinstance(source, Plot) and source.figure and source.figure.link):
            return
        for plot in (view.plot for view in self.views if isinstance(view, FigureView)):
            if plot is not source and plot.figure and plot.figure.link == source.figure.link:
                plot.is_zoomed = source.is_zoomed
                if source.is_zoomed:
                    plot.box.setXRange(*source.box.viewRange()[0], padding=0)
                else:
                    plot.reset_zoom()

    def reset_zoom(self) -> None:
        for view in self.views:
            if isinstance(view, FigureView):
                view.plot.reset_zoom()

    def changeEvent(self, event: QEvent) -> None:
        kinds = QEvent.Type
        if event.type() in (kinds.PaletteChange, kinds.StyleChange, kinds.FontChange):
            self._redraw(at_once=False)
