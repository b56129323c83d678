"""The panels that are read: tables, remarks and headlines."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QResizeEvent
from PySide6.QtWidgets import (
    QFrame,
    QGridLayout,
    QSizePolicy,
    QTableWidget,
    QTableWidgetItem,
)

from sra_desktop.gui.parts import across, action, down, label, say, scaled, tooltip
from sra_desktop.gui.theme import colour, restyle
from sra_desktop.gui.views.card import Card, Caveat
from sra_desktop.plots.layout import Headline, Remark, Table
from sra_desktop.plots.palette import risk_shade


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
                item = QTableWidgetItem(text)
                is_number = column and not table.wordy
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

    def show_remark(self, remark: Remark) -> None:
        self.title.setText(remark.title)
        self.text.setText("\n".join(remark.paragraphs))
        say(self.verdict, remark.verdict)
        restyle(self.verdict, "role", "caution" if remark.alarming else "muted")


class HeadlineView(QFrame):
    def __init__(self, headline: Headline) -> None:
        super().__init__()
        count = len(headline.readings)
        self._columns = sum(not reading.wordy for reading in headline.readings)
        self.setProperty("role", "card")
        self.readings = [
            (label(), label(), label(role="muted"), label(role="muted")) for _ in range(count)
        ]
        self.caveat, self._details = label(role="caution", wrap=True), [""] * count
        self.caveat.setAlignment(Qt.AlignmentFlag.AlignCenter)
        layout = QGridLayout(self)
        layout.setContentsMargins(12, 6, 12, 5)
        layout.setVerticalSpacing(0)
        for i, (name, value, error, detail) in enumerate(self.readings):
            error.setAlignment(Qt.AlignmentFlag.AlignBottom)
            error.setToolTip(tooltip("The Monte Carlo standard error, in percentage points."))
            detail.setContentsMargins(0, 3, 0, 3)
            if headline.readings[i].wordy:
                detail.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
                line = across(name, value, error, (detail, 1))
                layout.addLayout(line, 3 + i, 0, 1, self._columns)
                continue
            layout.addWidget(name, 0, i)
            layout.addLayout(across(value, error, None), 1, i)
            layout.addWidget(detail, 2, i)
            layout.setColumnStretch(i, 1)
            for text in name, detail:
                text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        layout.addWidget(self.caveat, 2, 0, 1, self._columns)  # over the details: no page jumps
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_panel(self, headline: Headline) -> None:
        for (name, value, error, detail), reading in zip(
            self.readings, headline.readings, strict=True
        ):
            times = 1.4 if reading.wordy else 2.3 if self._columns < 3 else 1.6
            size = self.font().pointSizeF() * times
            if (style := f"font-size: {size:.1f}pt; font-weight: bold;") != value.styleSheet():
                value.setStyleSheet(style)
            name.setText(reading.label)
            value.setText(reading.value)
            error.setText(reading.error)
            error.setContentsMargins(0, 0, 0, self.fontMetrics().height() // 4)
            detail.setToolTip(tooltip(reading.detail))
            restyle(value, "role", "alarm" if reading.alarming else "")
        say(self.caveat, headline.caveat)
        self._details = [
            r.detail if r.wordy or not headline.caveat else "" for r in headline.readings
        ]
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
