"""A table that is edited as in a spreadsheet."""

from collections.abc import Callable, Collection
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QFont, QKeyEvent
from PySide6.QtWidgets import QAbstractItemDelegate, QApplication, QMenu, QTableView, QWidget

from sra_desktop.core.inputs import Sheet
from sra_desktop.core.spec import Cell
from sra_desktop.datafile import numbers, writer
from sra_desktop.gui import dialogs
from sra_desktop.gui.form.editors import decimal_mark
from sra_desktop.gui.parts import Keys, action, colour, digits
from sra_desktop.util.errors import InputError, Question

SPARE_ROWS = 30
Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole
Hint = QAbstractItemDelegate.EndEditHint


class SheetModel(QAbstractTableModel):
    """Shows a sheet. An edit is only signalled: the document decides, and shows the new one."""

    edited = Signal(object)

    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self._view, self.sheet, self.bad_place = parent, Sheet((), ()), ""
        self.left_out: set[Cell] = set()

    def show_sheet(self, sheet: Sheet, left_out: set[Cell], bad_place: str) -> None:
        """Show a sheet. Only new headings reset the view, which drops its selection and editor."""
        before, after = self.rowCount(), len(sheet.rows) + SPARE_ROWS
        finish = None
        if sheet.header != self.sheet.header:
            self.beginResetModel()
            finish = self.endResetModel
        elif after > before:
            self.beginInsertRows(QModelIndex(), before, after - 1)
            finish = self.endInsertRows
        elif after < before:
            self.beginRemoveRows(QModelIndex(), after, before - 1)
            finish = self.endRemoveRows
        self.sheet, self.left_out, self.bad_place = sheet, left_out, bad_place
        if finish:
            finish()
        self.dataChanged.emit(self.index(0, 0), self.index(after - 1, self.columnCount() - 1))

    def text(self, row: int, column: int) -> str:
        return self.sheet.rows[row][column] if row < len(self.sheet.rows) else ""

    def rowCount(self, _parent: Index | None = None) -> int:
        return len(self.sheet.rows) + SPARE_ROWS

    def columnCount(self, _parent: Index | None = None) -> int:
        return len(self.sheet.header)

    def flags(self, index: Index) -> Qt.ItemFlag:
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable

    def headerData(self, section: int, side: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if role == Role.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role != Role.DisplayRole:
            return None
        is_heading = side == Qt.Orientation.Horizontal
        return self.sheet.header[section] if is_heading else self.sheet.line(section)

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        cell = index.row(), index.column()
        out = cell in self.left_out
        if role in (Role.DisplayRole, Role.EditRole):
            return self.text(*cell)
        if role == Role.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == Role.BackgroundRole and self.bad_place == f"row {self.sheet.line(index.row())}":
            return colour("caution")
        if role == Role.ForegroundRole and out:
            return colour("prior")
        if role == Role.FontRole and out:
            font = QFont()
            font.setStrikeOut(True)
            return font
        return None

    def setData(self, index: Index, value: Any, _role: int = Role.EditRole) -> bool:
        if value != self.text(index.row(), index.column()):
            try:
                cell = numbers.number(value, decimal_mark())
            except InputError as error:
                dialogs.tell(self._view, str(error))
                return False
            text = numbers.shown_number(cell, ".") if isinstance(cell, float) else str(cell)
            self.edited.emit(writer.with_cells(self.sheet, {(index.row(), index.column()): text}))
        return True


class Grid(QTableView):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setTabKeyNavigation(False)
        self.cells = SheetModel(self)
        self.setModel(self.cells)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)

    def size_columns(self) -> None:
        """Size the columns: a few share the width, and many take what shows every digit."""
        heading = self.horizontalHeader()
        modes = heading.ResizeMode
        shown_count = heading.count() - heading.hiddenSectionCount()
        heading.setResizeContentsPrecision(50)
        heading.setSectionResizeMode(modes.Stretch if shown_count < 5 else modes.ResizeToContents)


class SheetView(Grid):
    pasted = Signal()

    def __init__(self) -> None:
        super().__init__("Data table")
        self._row_start = -1, 0
        self._hides = False
        heading = self.horizontalHeader()
        heading.setMinimumSectionSize(digits(self, 9))
        self.setMinimumWidth(4 * heading.minimumSectionSize())
        heading.sectionDoubleClicked.connect(self.rename_column)
        self.menu = QMenu(self)
        action(self.menu, "&Copy\tCtrl+C", self.copy)
        action(self.menu, "&Paste\tCtrl+V", self.paste)
        action(self.menu, "C&lear\tDelete", self.clear)
        action(self.menu, "&Insert a row", self.insert_row)
        action(self.menu, "&Remove rows", self.remove_rows)
        action(self.menu, "&Add a column…", self.add_column)
        action(self.menu, "Re&name the column…", self.rename_column)
        action(self.menu, "Remove c&olumns", self.remove_columns)

    def show_sheet(self, sheet: Sheet, left_out: set[Cell], bad_place: str) -> None:
        row, column = self._current()
        self.cells.show_sheet(sheet, left_out, bad_place)
        self.size_columns()
        if not self.currentIndex().isValid():
            self.setCurrentIndex(self.cells.index(row, min(column, len(sheet.header) - 1)))

    def show_only(self, rows: Collection[int] | None, columns: Collection[int] | None) -> None:
        """Hide all but these rows and columns; None is all. Empty rows stay, to be typed in."""
        sheet, hid = self.cells.sheet, self._hides
        self._hides = rows is not None or columns is not None
        if hid or self._hides:
            shown = set(range(len(sheet.rows)) if rows is None else rows)
            for row in range(self.cells.rowCount()):
                is_idle = row < len(sheet.rows) and row not in shown and any(sheet.rows[row])
                self.setRowHidden(row, is_idle)
            for column in range(len(sheet.header)):
                self.setColumnHidden(column, columns is not None and column not in columns)
            self.size_columns()

    def commit(self) -> None:
        """Take in a cell that is still being typed."""
        if editor := self.indexWidget(self.currentIndex()):
            self.commitData(editor)
            super().closeEditor(editor, Hint.NoHint)

    def closeEditor(self, editor: QWidget, hint: Hint) -> None:
        """Close the editor. As in a spreadsheet, Enter after some Tabs starts the next row."""
        row, column = self._current()
        super().closeEditor(editor, hint)
        if hint == Hint.EditNextItem and self._row_start[0] != row:
            self._row_start = row, column

    def _current(self) -> Cell:
        return max(self.currentIndex().row(), 0), max(self.currentIndex().column(), 0)

    def selected_cells(self) -> set[Cell]:
        return {(index.row(), index.column()) for index in self.selectedIndexes()}

    def copy(self) -> None:
        """Copy the selected cells. Whole columns take their headings with them."""
        cells, sheet = self.selected_cells(), self.cells.sheet
        rows = sorted({row for row, _ in cells if row < len(sheet.rows)})
        columns = sorted({column for _, column in cells})
        lines = [[self.cells.text(row, column) for column in columns] for row in rows]
        if len(cells) == len(columns) * self.cells.rowCount():
            lines.insert(0, [sheet.header[column] for column in columns])
        text = "".join("\t".join(map(writer.inert, line)) + "\n" for line in lines)
        QApplication.clipboard().setText(text)

    def paste(self) -> None:
        text = QApplication.clipboard().text()
        corner = min(self.selected_cells(), default=self._current())
        if self._hides and not {"\t", "\n"}.isdisjoint(text.strip()):
            dialogs.tell(self, "Tick Show all first, or the cells could land in hidden ones.")
            return
        if cell := numbers.doubtful_point(text, decimal_mark()):
            whole, decimal = numbers.without_points(cell), numbers.shown_number(float(cell), ",")
            question = f"In what you pasted, which is {cell}?"
            answer = dialogs.choose(self, question, (whole, decimal, "Cancel"))
            text = {whole: numbers.without_points(text), decimal: text, "Cancel": ""}[answer]
        if text:
            self._paste(text, corner)

    def _paste(self, text: str, corner: Cell, mark: str | None = None) -> None:
        try:
            sheet = writer.pasted(self.cells.sheet, text, corner, mark)
        except InputError as error:
            if not isinstance(error, Question) or mark:
                dialogs.tell(self, str(error.within("The pasted table")))
                return
            marks = {label.rpartition(" ")[2]: choice for choice, label in error.labels.items()}
            asked = f"In what you pasted, {error.problem}. Which is it?"
            if mark := marks.get(dialogs.choose(self, asked, [*marks, "Cancel"])):
                self._paste(text, corner, mark)
            return
        if writer.replaces_rows(self.cells.sheet, text, corner, mark):
            question = "The pasted table has its own headings. Replace this whole table with it?"
            if dialogs.choose(self, question, ("Replace", "Cancel")) != "Replace":
                return
        self.cells.edited.emit(sheet)
        self.pasted.emit()

    def _edit(self, change: Callable[..., Sheet], *arguments: object) -> None:
        self.cells.edited.emit(change(self.cells.sheet, *arguments))

    def clear(self) -> None:
        self._edit(writer.with_cells, dict.fromkeys(self.selected_cells(), ""))

    def insert_row(self) -> None:
        self._edit(writer.with_row_inserted, self._current()[0])

    def remove_rows(self) -> None:
        self._edit(writer.without_rows, {row for row, _ in self.selected_cells()})

    def remove_columns(self) -> None:
        self._edit(writer.without_columns, {column for _, column in self.selected_cells()})

    def add_column(self) -> None:
        self._ask_heading(len(self.cells.sheet.header), "")

    def rename_column(self) -> None:
        column = self._current()[1]
        self._ask_heading(column, self.cells.sheet.header[column])

    def _ask_heading(self, column: int, now: str) -> None:
        if heading := dialogs.ask_text(self, "Heading, such as cpue_trawl or se_trawl:", now):
            self._edit(writer.with_heading, column, heading)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(Keys.Copy) or event.matches(Keys.Cut):
            self.copy()
        if event.matches(Keys.Delete) or event.matches(Keys.Cut):
            self.clear()
        elif event.matches(Keys.Paste):
            self.paste()
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            row, column = self._current()
            column = self._row_start[1] if self._row_start[0] == row else column
            self._row_start = (-1, 0)
            self.setCurrentIndex(self.cells.index(row + 1, column))
        elif not event.matches(Keys.Copy):
            super().keyPressEvent(event)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        self.menu.popup(event.globalPos())
