"""A figure on screen, with its legend, its menu and its keys."""

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QKeyEvent, QResizeEvent
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QSizePolicy,
)

from sra_desktop.gui.parts import across, action, down, label
from sra_desktop.gui.views.card import Card, Caveat
from sra_desktop.gui.views.legend import Legend
from sra_desktop.gui.views.plot import Plot
from sra_desktop.plots.export import picture
from sra_desktop.plots.figure import Figure
from sra_desktop.plots.layout import Table

_PANS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, 1),
    Qt.Key.Key_Down: (0, -1),
}


class FigureView(Card):
    def __init__(self) -> None:
        super().__init__()
        self.plot, self._legend, self.caveat = Plot(), Legend(), Caveat(longest_beside=0)
        self.legend = Legend()  # on lines of its own, where there is no room beside the title
        heading = across(self.title, (self._legend, 1), self.menu_button)
        heading.setContentsMargins(7, 0, 0, 0)
        below = self.caveat.below, self.legend
        self.setLayout(down(heading, *below, (self.plot, 1), margin=3, spacing=0))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.menu_button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        action(self.menu, "&Enlarge\tEnter", self.enlarge)
        action(self.menu, "Zoom &in\t+, or drag a box", self.zoom_in)
        action(self.menu, "&Reset zoom\t0, or double-click", self.reset_zoom)
        self.menu.addSeparator()
        action(self.menu, "&Copy picture\tC", self.copy_picture)
        action(self.menu, "Copy &numbers\tN", self.copy_numbers)
        action(self.menu, "E&xport…\tE", self.export)

    def show_panel(self, figure: Figure, labels_x: bool = True, margin: int = 0) -> None:
        self.panel = figure
        self.title.setText(figure.title)
        self.setAccessibleName(figure.title or figure.x.label)
        self._place_legend()
        self.plot.show_figure(figure, labels_x, margin)

    def _place_legend(self) -> None:
        keyed = self.panel.keyed if isinstance(self.panel, Figure) else []
        beside = (
            self.width() - self.title.sizeHint().width() - self.menu_button.sizeHint().width() - 30
        )
        self.title.setWordWrap(False)
        self.title.setWordWrap(self.title.sizeHint().width() > self.width() - 55)
        fits = self._legend.show_layers(keyed, beside) <= 1
        if not fits:
            self._legend.show_layers([], beside)
        self.legend.show_layers([] if fits else keyed, self.width() - 14)
        self.legend.setVisible(not fits)

    def hasHeightForWidth(self) -> bool:
        return False  # wrapped words take their room from the plot, not from the page

    def resizeEvent(self, _event: QResizeEvent) -> None:
        self._place_legend()

    def _as_seen(self) -> Figure | Table:
        if not (isinstance(self.panel, Figure) and self.plot.is_zoomed):
            return self.panel
        x, y = (
            replace(axis, low=low, high=high)
            for axis, (low, high) in zip(
                (self.panel.x, self.panel.y), self.plot.box.viewRange(), strict=True
            )
        )
        return replace(self.panel, x=x, y=y)

    def zoom_in(self) -> None:
        self.plot.zoom(1.4)

    def reset_zoom(self) -> None:
        self.plot.reset_zoom()
        self.plot.zoomed.emit()

    def copy_picture(self) -> None:
        if isinstance(figure := self._as_seen(), Figure):
            QApplication.clipboard().setImage(QImage.fromData(picture(figure, "png", self.notes)))

    def enlarge(self) -> None:
        """Open a copy of the figure as it is now, in a window of its own."""
        dialog, large = QDialog(self.window()), FigureView()
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setWindowTitle(self.accessibleName())
        dialog.setLayout(
            down((large, 1), label(". ".join(self.notes), "muted", wrap=True), margin=10)
        )
        dialog.resize(self.screen().availableSize() * 0.8)
        large.notes = self.notes
        if isinstance(self.panel, Figure):
            large.show_panel(self.panel)
            large.caveat.say(self.panel.caveat)
        dialog.open()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        keys = {"+": self.zoom_in, "=": self.zoom_in, "0": self.reset_zoom, "\r": self.enlarge}
        keys |= {
            "c": self.copy_picture,
            "\x03": self.copy_picture,
            "n": self.copy_numbers,
            "e": self.export,
        }
        if event.text().lower() in keys:
            keys[event.text().lower()]()
        elif event.text() == "-":
            self.plot.zoom(1 / 1.4)
        elif self.plot.is_zoomed and (step := _PANS.get(Qt.Key(event.key()))):
            self.plot.pan(0.1 * step[0], 0.1 * step[1])
        else:
            super().keyPressEvent(event)
