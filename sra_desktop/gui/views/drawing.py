"""A page of panels, whose widgets are kept while the drawings keep their shape; and its sliders."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QEvent, QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtWidgets import QScrollArea, QSlider, QWidget

from sra_desktop.core.spec import Drawing, Slider
from sra_desktop.gui.parts import across, discard, down, holding, label, named, scrolling, timer
from sra_desktop.gui.views.panels import FigureView, HeadlineView, RemarkView, TableView
from sra_desktop.gui.views.plot import Plot
from sra_desktop.plots.figure import Figure
from sra_desktop.plots.layout import Headline, Message, Remark, Split, Table, panels, reworded
from sra_desktop.util.formatting import rounded

STEPS = 1000
SCROLLING_ROW_LINES = 15  # the least height of a row of plots on a page that scrolls


class SliderView(QWidget):
    moved = Signal(str)

    def __init__(self, slider: Slider) -> None:
        super().__init__()
        self.slider, self.value, self._reading = slider, slider.value, label()
        self.handle = named(QSlider(Qt.Orientation.Horizontal), slider.label)
        self.handle.setMaximum(STEPS)
        places = slider.high - slider.low if slider.whole else 200
        self.handle.setSingleStep(math.ceil(STEPS / places))
        self.handle.setPageStep(STEPS // 20)
        name = label(slider.label, "muted", wrap=True)
        self.handle.valueChanged.connect(self._on_drag)
        self.setLayout(down(across((name, 1), self._reading), self.handle, spacing=0))
        self.show_value(slider.value, slider.off)

    def _text(self) -> str:
        if self.slider.names:
            return self.slider.names[round(self.value - self.slider.low)][:3]
        return f"{self.value:g}" if self.slider.whole else rounded(self.value)

    def _ends(self) -> tuple[float, float]:
        ends = self.slider.low, self.slider.high
        return (math.log(ends[0]), math.log(ends[1])) if self.slider.logarithmic else ends

    def show_value(self, value: float, off: bool = False) -> None:
        """Show a value. It is kept exactly, though the handle has only so many places."""
        low, high = self._ends()
        share = ((math.log(value) if self.slider.logarithmic else value) - low) / (high - low)
        self.value = value
        self._reading.setText("not set" if off else self._text())
        with QSignalBlocker(self.handle):
            self.handle.setValue(round(STEPS * min(max(share, 0), 1)))

    def _on_drag(self, step: int) -> None:
        low, high = self._ends()
        place = low + (high - low) * step / STEPS
        value = float(f"{math.exp(place) if self.slider.logarithmic else place:.3g}")
        value = round(value) if self.slider.whole else value
        self.value = min(max(value, self.slider.low), self.slider.high)
        self._reading.setText(self._text())
        self.moved.emit(self.slider.name)


class Sliders(QWidget):
    moved = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.views: dict[str, SliderView] = {}
        self._row = across(spacing=24)
        self.setLayout(self._row)

    def show_sliders(self, sliders: tuple[Slider, ...]) -> None:
        for view in self.views.values():
            discard(view)
        self.views = {slider.name: SliderView(slider) for slider in sliders}
        for view in self.views.values():
            view.moved.connect(self.moved)
            self._row.addWidget(view, 1)

    def values(self) -> dict[str, float]:
        return {name: view.value for name, view in self.views.items()}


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
