"""A widget for each kind of panel."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QContextMenuEvent, QImage, QKeyEvent, QResizeEvent
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QFrame,
    QGridLayout,
    QMenu,
    QSizePolicy,
    QTableWidget,
    QTableWidgetItem,
)

from sra_desktop.core.errors import InputError
from sra_desktop.core.files import file_stem, write_files
from sra_desktop.datafile.writing import csv_bytes, inert
from sra_desktop.gui import dialogs
from sra_desktop.gui.parts import across, action, down, label, say, scaled, tool, tooltip
from sra_desktop.gui.theme import colour, restyle
from sra_desktop.gui.views.legend import Legend
from sra_desktop.gui.views.plot import Plot
from sra_desktop.plots.export import picture, picture_format
from sra_desktop.plots.figure import Figure
from sra_desktop.plots.layout import Headline, Remark, Table
from sra_desktop.plots.numbers import panel_rows

_NUMBERS = {".csv": "The numbers, as CSV"}
_PICTURES = {".png": "PNG picture", ".svg": "SVG drawing", ".pdf": "PDF page"}
_PANS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, 1),
    Qt.Key.Key_Down: (0, -1),
}


class _Card(QFrame):
    """A panel with a title and a menu, whose numbers can be copied and exported."""

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.panel: Figure | Table = Table("", (), ())
        self.notes: tuple[str, ...] = ()
        self.title, self.menu = scaled(label(), bold=True), QMenu(self)
        self.title.setMinimumWidth(1)
        self.menu_button = tool("•••", "Enlarge, copy or export", menu=self.menu)

    def _as_seen(self) -> Figure | Table:
        return self.panel

    def copy_numbers(self) -> None:
        rows = panel_rows(self.panel, self.notes)
        QApplication.clipboard().setText("\n".join("\t".join(map(inert, row)) for row in rows))

    def export(self) -> None:
        panel, notes = self._as_seen(), self.notes  # a run may move on while the dialog is open
        kinds = _PICTURES | _NUMBERS if isinstance(panel, Figure) else _NUMBERS
        name = panel.title or (panel.x.label if isinstance(panel, Figure) else "")
        path = dialogs.file_to_save(self, "Export", kinds, Path(file_stem(name)))
        try:
            if path and isinstance(panel, Figure) and path.suffix.lower() != ".csv":
                write_files({path: picture(panel, picture_format(path), notes)})
            elif path:
                write_files({path: csv_bytes(panel_rows(panel, notes))})
        except InputError as error:
            dialogs.tell(self, str(error))

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        self.menu.popup(event.globalPos())


class FigureView(_Card):
    def __init__(self) -> None:
        super().__init__()
        self.plot, self._legend = Plot(), Legend()
        self._caveat = label(role="caution")
        self._caveat.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._caveat.setWordWrap(True)
        self._caveat.setAlignment(Qt.AlignmentFlag.AlignCenter)
        overlay = down(across(None, self._caveat, None), None, margin=4)
        self.plot.setLayout(overlay)
        heading = across(self.title, (self._legend, 1), self.menu_button)
        heading.setContentsMargins(7, 0, 0, 0)
        self.setLayout(down(heading, (self.plot, 1), margin=3, spacing=0))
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
        self._legend.show_layers(figure.keyed)
        say(self._caveat, figure.caveat)
        self.plot.show_figure(figure, labels_x, margin)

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
        if isinstance(seen := self._as_seen(), Figure):
            QApplication.clipboard().setImage(QImage.fromData(picture(seen, "png", self.notes)))

    def enlarge(self) -> None:
        """A copy as it is now, in a window of its own."""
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


class TableView(_Card):
    def __init__(self) -> None:
        super().__init__()
        self._grid, self._caveat = QTableWidget(), label(role="caution")
        self._grid.setProperty("role", "plain")
        self._grid.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self._grid.setTabKeyNavigation(False)
        self._grid.verticalHeader().hide()
        self._grid.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self._grid.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._note, self._widths = label(role="muted", wrap=True), list[int]()
        heading = across(self.title, None, self._caveat, self.menu_button)
        self.setLayout(down(heading, self._grid, self._note, margin=8))
        action(self.menu, "Copy &numbers", self.copy_numbers)
        action(self.menu, "E&xport…", self.export)

    def show_panel(self, table: Table) -> None:
        self.panel, grid = table, self._grid
        self.title.setText(table.title)
        say(self._caveat, table.caveat)
        say(self._note, table.note)
        grid.setRowCount(len(table.rows))
        grid.setColumnCount(len(table.header))
        for row, cells in enumerate((table.header, *table.rows), -1):
            for column, text in enumerate(cells):
                item = QTableWidgetItem(text)
                is_number = column and not table.wordy
                side = Qt.AlignmentFlag.AlignRight if is_number else Qt.AlignmentFlag.AlignLeft
                item.setTextAlignment(side | Qt.AlignmentFlag.AlignVCenter)
                if (row, column) in table.marked:
                    item.setBackground(colour("caution"))
                if row < 0:
                    grid.setHorizontalHeaderItem(column, item)
                else:
                    grid.setItem(row, column, item)
        grid.resizeColumnsToContents()
        self._widths = [grid.columnWidth(i) for i in range(len(table.header))]
        self._spread()
        grid.setFixedHeight(
            grid.verticalHeader().length() + grid.horizontalHeader().sizeHint().height() + 12
        )

    def _spread(self) -> None:
        """Columns share any room to spare. With none, the table scrolls and nothing is cut."""
        spare = max(self.width() - 22 - sum(self._widths), 0) // max(len(self._widths), 1)
        for i, width in enumerate(self._widths):
            self._grid.setColumnWidth(i, width + spare)

    def resizeEvent(self, _event: QResizeEvent) -> None:
        self._spread()


class RemarkView(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.title, self.verdict = scaled(label(), 1.1, bold=True), label()
        self.text, self._caveat = label(wrap=True), label(role="caution")
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        heading = across(self.title, self.verdict, None, self._caveat, spacing=12)
        self.setLayout(down(heading, self.text, margin=9, spacing=3))

    def show_remark(self, remark: Remark) -> None:
        self.title.setText(remark.title)
        self.text.setText("\n".join(remark.paragraphs))
        say(self.verdict, remark.verdict)
        say(self._caveat, remark.caveat)
        restyle(self.verdict, "role", "caution" if remark.alarming else "muted")


class HeadlineView(QFrame):
    def __init__(self, count: int) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.readings = [
            (label(), label(), label(role="muted"), label(role="muted")) for _ in range(count)
        ]
        self.caveat, self._details = label(role="caution"), [""] * count
        self.caveat.setAlignment(Qt.AlignmentFlag.AlignCenter)
        layout = QGridLayout(self)
        layout.setContentsMargins(12, 6, 12, 5)
        layout.setVerticalSpacing(0)
        for i, (name, value, error, detail) in enumerate(self.readings):
            error.setAlignment(Qt.AlignmentFlag.AlignBottom)
            error.setToolTip(tooltip("The Monte Carlo standard error, in percentage points."))
            detail.setContentsMargins(0, 3, 0, 3)
            layout.addWidget(name, 0, i)
            layout.addLayout(across(value, error, None), 1, i)
            layout.addWidget(detail, 2, i)
            layout.setColumnStretch(i, 1)
            for text in name, detail, self.caveat:
                text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        layout.addWidget(self.caveat, 2, 0, 1, count)  # over the details, so the page never jumps
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_panel(self, headline: Headline) -> None:
        for (name, value, error, detail), reading in zip(
            self.readings, headline.readings, strict=True
        ):
            size = self.font().pointSizeF() * (2.3 if len(self.readings) < 3 else 1.6)
            if (style := f"font-size: {size:.1f}pt; font-weight: bold;") != value.styleSheet():
                value.setStyleSheet(style)
            name.setText(reading.label)
            value.setText(reading.value)
            error.setText(reading.error)
            error.setContentsMargins(0, 0, 0, self.fontMetrics().height() // 4)
            detail.setToolTip(tooltip(reading.detail))
            restyle(value, "role", "alarm" if reading.alarming else "")
        say(self.caveat, headline.caveat)
        self._details = ["" if headline.caveat else reading.detail for reading in headline.readings]
        self._fit_details()

    def _fit_details(self) -> None:
        room = (self.width() - 24) // len(self.readings) - 6
        for (*_, detail), text in zip(self.readings, self._details, strict=True):
            detail.setText(detail.fontMetrics().elidedText(text, Qt.TextElideMode.ElideLeft, room))

    def resizeEvent(self, _event: QResizeEvent) -> None:
        self._fit_details()
