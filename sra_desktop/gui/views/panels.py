"""The panels on screen: figures and tables with their menus, remarks and headlines."""

import functools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6 import QtWidgets
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QContextMenuEvent, QImage, QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QApplication, QFrame, QSizePolicy, QTableWidget

from sra_desktop.datafile.writer import csv_bytes, inert
from sra_desktop.gui import dialogs, parts
from sra_desktop.gui.parts import across, action, colour, down, label, say, scaled
from sra_desktop.gui.views.plot import Legend, Plot
from sra_desktop.plots.figure import Figure, risk_shade
from sra_desktop.plots.layout import Headline, Remark, Table
from sra_desktop.plots.numbers import panel_rows
from sra_desktop.util.files import file_stem, write_files

_NUMBERS = {".csv": "The numbers, as CSV"}
_PICTURES = {".png": "PNG picture", ".svg": "SVG drawing", ".pdf": "PDF page"}

ZOOM_STEP = 1.4
_PANS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, 1),
    Qt.Key.Key_Down: (0, -1),
}


class Caveat:
    """A caveat's labels: beside a title while it is short, so that no page jumps; else below."""

    def __init__(self, longest_beside: int = 45) -> None:
        self._longest_beside = longest_beside
        self.beside, self.below = label(role="caution"), label(role="caution", wrap=True)

    def say(self, text: str) -> None:
        long = len(text) > self._longest_beside
        if self._longest_beside:
            say(self.beside, "" if long else text)
        say(self.below, text if long else "")


class Card(QFrame):
    """A panel with a title and a menu, whose numbers can be copied and exported."""

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.panel: Figure | Table = Table("", (), ())
        self.notes: tuple[str, ...] = ()
        self.title, self.menu = scaled(label(), bold=True), QtWidgets.QMenu(self)
        self.title.setMinimumWidth(1)
        self.menu_button = parts.tool("•••", "Enlarge, copy or export", self.menu, role="")

    def _as_seen(self) -> Figure | Table:
        return self.panel

    def copy_numbers(self) -> None:
        rows = panel_rows(self.panel, self.notes)
        QApplication.clipboard().setText("\n".join("\t".join(map(inert, row)) for row in rows))

    def export(self) -> None:
        from sra_desktop.plots.export import picture, picture_format  # matplotlib is slow to load

        panel, notes = self._as_seen(), self.notes  # a run may move on while the dialog is open
        kinds = _PICTURES | _NUMBERS if isinstance(panel, Figure) else _NUMBERS
        name = panel.title or (panel.x.label if isinstance(panel, Figure) else "")
        path = dialogs.file_to_save(self, "Export", kinds, Path(file_stem(name)))
        with dialogs.telling_errors(self):
            if path and isinstance(panel, Figure) and path.suffix.lower() != ".csv":
                write_files({path: picture(panel, picture_format(path), notes)})
            elif path:
                write_files({path: csv_bytes(panel_rows(panel, notes))})

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        self.menu.popup(event.globalPos())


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
        beside = self.width() - self.title.sizeHint().width() - self.menu_button.sizeHint().width()
        beside -= 30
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
        (left, right), (bottom, top) = self.plot.box.viewRange()
        x = replace(self.panel.x, low=left, high=right)
        return replace(self.panel, x=x, y=replace(self.panel.y, low=bottom, high=top))

    def zoom_in(self) -> None:
        self.plot.zoom(ZOOM_STEP)

    def reset_zoom(self) -> None:
        self.plot.reset_zoom()
        self.plot.zoomed.emit()

    def copy_picture(self) -> None:
        from sra_desktop.plots.export import picture

        if isinstance(figure := self._as_seen(), Figure):
            QApplication.clipboard().setImage(QImage.fromData(picture(figure, "png", self.notes)))

    def enlarge(self) -> None:
        """Open a copy of the figure as it is now, in a window of its own."""
        dialog, large = QtWidgets.QDialog(self.window()), FigureView()
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setWindowTitle(self.accessibleName())
        notes = label(". ".join(self.notes), "muted", wrap=True)
        dialog.setLayout(down((large, 1), notes, margin=10))
        dialog.resize(self.screen().availableSize() * 0.8)
        large.notes = self.notes
        if isinstance(self.panel, Figure):
            large.show_panel(self.panel)
            large.caveat.say(self.panel.caveat)
        dialog.open()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        keys: dict[str, Callable[[], None]] = {
            **dict.fromkeys("+=", self.zoom_in),
            "-": functools.partial(self.plot.zoom, 1 / ZOOM_STEP),
            "0": self.reset_zoom,
            "\r": self.enlarge,
            **dict.fromkeys("c\x03", self.copy_picture),
            "n": self.copy_numbers,
            "e": self.export,
        }
        if slot := keys.get(event.text().lower()):
            slot()
        elif self.plot.is_zoomed and (step := _PANS.get(Qt.Key(event.key()))):
            self.plot.pan(0.1 * step[0], 0.1 * step[1])
        else:
            super().keyPressEvent(event)


class TableView(Card):
    row_chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self._grid, self.caveat = QTableWidget(), Caveat()
        self._grid.setProperty("role", "plain")
        self._grid.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self._grid.cellActivated.connect(self.row_chosen)
        self._grid.setTabKeyNavigation(False)
        self._grid.verticalHeader().hide()
        self._grid.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self._grid.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._note, self._widths = label(role="muted", wrap=True), list[int]()
        heading = across(self.title, None, self.caveat.beside, self.menu_button)
        self.setLayout(down(heading, self.caveat.below, self._grid, self._note, margin=8))
        action(self.menu, "Copy &numbers", self.copy_numbers)
        action(self.menu, "E&xport…", self.export)

    def show_panel(self, table: Table) -> None:
        self.panel, grid = table, self._grid
        self.title.setText(table.title)
        say(self._note, table.note)
        shades = {role: colour(role).name() for role in ("caution", "grave")}
        grid.setRowCount(len(table.rows))
        grid.setColumnCount(len(table.header))
        for row, cells in enumerate((table.header, *table.rows), -1):
            for column, text in enumerate(cells):
                item = QtWidgets.QTableWidgetItem(text)
                is_number = table.aligns_right(column)
                side = Qt.AlignmentFlag.AlignRight if is_number else Qt.AlignmentFlag.AlignLeft
                item.setTextAlignment(side | Qt.AlignmentFlag.AlignVCenter)
                if (row, column) in table.marked:
                    item.setBackground(QColor(risk_shade(shades, table.depth(row, column))))
                if row < 0:
                    grid.setHorizontalHeaderItem(column, item)
                else:
                    grid.setItem(row, column, item)
        grid.resizeColumnsToContents()
        self._widths = [grid.columnWidth(i) for i in range(len(table.header))]
        self._spread()

    def _spread(self) -> None:
        """Share any spare room among the columns. With none, words wrap and numbers scroll."""
        grid, widths, room = self._grid, self._widths, self.width() - 22
        wraps = isinstance(self.panel, Table) and self.panel.wordy and sum(widths) > room
        if wraps:
            widest = widths.index(max(widths))
            widths = [*widths[:widest], 0, *widths[widest + 1 :]]
            widths[widest] = max(room - sum(widths), room // 4)
        spare = max(room - sum(widths), 0) // max(len(widths), 1)
        for i, width in enumerate(widths):
            grid.setColumnWidth(i, width + spare)
        for row in range(grid.rowCount()):
            usual = grid.verticalHeader().defaultSectionSize()
            grid.setRowHeight(row, max(grid.sizeHintForRow(row), usual) if wraps else usual)
        header = grid.horizontalHeader().sizeHint().height()
        grid.setFixedHeight(grid.verticalHeader().length() + header + 12)

    def resizeEvent(self, _event: QResizeEvent) -> None:
        self._spread()


class RemarkView(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.title, self.verdict = scaled(label(), 1.1, bold=True), label()
        self.text, self.caveat = label(wrap=True), Caveat()
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        heading = across(self.title, self.verdict, None, self.caveat.beside, spacing=12)
        self.setLayout(down(heading, self.caveat.below, self.text, margin=9, spacing=3))

    def show_panel(self, remark: Remark) -> None:
        self.title.setText(remark.title)
        self.text.setText("\n".join(remark.paragraphs))
        say(self.verdict, remark.verdict)
        parts.restyle(self.verdict, "role", "caution" if remark.alarming else "muted")


class HeadlineView(QFrame):
    def __init__(self, headline: Headline) -> None:
        super().__init__()
        self._columns = sum(not reading.wordy for reading in headline.readings)
        self.setProperty("role", "card")
        self.readings = [(label(), label(), label(role="muted")) for _ in headline.readings]
        self.caveat, self._details = label(role="caution", wrap=True), [""] * len(self.readings)
        self.caveat.setAlignment(Qt.AlignmentFlag.AlignCenter)
        layout = QtWidgets.QGridLayout(self)
        layout.setContentsMargins(12, 6, 12, 5)
        layout.setVerticalSpacing(0)
        for i, (name, value, detail) in enumerate(self.readings):
            detail.setContentsMargins(0, 3, 0, 3)
            detail.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            if headline.readings[i].wordy:
                layout.addLayout(across(name, value, (detail, 1)), 3 + i, 0, 1, self._columns)
                continue
            for row, text in enumerate((name, value, detail)):
                layout.addWidget(text, row, i)
            layout.setColumnStretch(i, 1)
            name.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        layout.addWidget(self.caveat, 2, 0, 1, self._columns)  # over the details: no page jumps
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_panel(self, headline: Headline) -> None:
        for (name, value, detail), reading in zip(self.readings, headline.readings, strict=True):
            times = 1.4 if reading.wordy else 2.3 if self._columns < 3 else 1.6
            size = self.font().pointSizeF() * times
            if (style := f"font-size: {size:.1f}pt; font-weight: bold;") != value.styleSheet():
                value.setStyleSheet(style)
            name.setText(reading.label)
            value.setText(reading.value)
            detail.setToolTip(parts.tooltip(reading.detail))
            parts.restyle(value, "role", "alarm" if reading.alarming else "")
        say(self.caveat, headline.caveat)
        has_room = not headline.caveat
        self._details = [r.detail if r.wordy or has_room else "" for r in headline.readings]
        self._fit_details()

    def _fit_details(self) -> None:
        self.caveat.setMinimumHeight(0)  # or it would be its own answer
        self.caveat.setFixedHeight(max(self.caveat.heightForWidth(self.width() - 26), 0))
        room = (self.width() - 24) // self._columns - 6
        for i, ((*_, detail), text) in enumerate(zip(self.readings, self._details, strict=True)):
            cut = detail.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, room)
            detail.setText(cut if i < self._columns else text)

    def resizeEvent(self, _event: QResizeEvent) -> None:
        self._fit_details()
