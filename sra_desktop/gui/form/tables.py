"""Settings edited in a table: records side by side, and a model's parameters in one list.

The form is too narrow for them, so each table has a window of its own, which stays open beside the
results. Its cells are the form's own editors, with the same help, checks and undo.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QHideEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QDialog, QGridLayout, QLabel, QWidget

from sra_desktop.core.inputs import Draft
from sra_desktop.core.settings import Setting, applies, describe
from sra_desktop.gui.form.fields import Field, Problems
from sra_desktop.gui.parts import (
    across,
    button,
    down,
    holding,
    label,
    say,
    scrolling,
    tool,
    tooltip,
)
from sra_desktop.gui.study import Study
from sra_desktop.util.errors import Key, dotted

CELL_DIGITS = 24


def records_at(draft: Draft, key: Key) -> list[dict[str, Any]]:
    values = draft.get(key)
    return values if isinstance(values, list) and all(isinstance(v, dict) for v in values) else []


def record_name(setting: Setting, record: dict[str, Any], place: int) -> str:
    """A record's name: its first setting, which is a name or a year."""
    return str(record.get(setting.children[0].name) or f"New ({place + 1})")


def title_of(setting: Setting) -> str:
    about = setting.about
    return f"{about.label} ({about.unit})" if about.unit else about.label


class Cell(Field):
    """A field whose label is its row's."""

    def __init__(self, study: Study, key: Key, setting: Setting) -> None:
        super().__init__(study, key, setting)
        labels = self.findChildren(QLabel, options=Qt.FindChildOption.FindDirectChildrenOnly)
        next(text for text in labels if text.text() == title_of(setting)).hide()
        self.setFixedWidth(CELL_DIGITS * self.fontMetrics().horizontalAdvance("0"))


@dataclass(frozen=True)
class Line:
    """A row of a table."""

    cells: list[Cell]
    others: list[QWidget]
    rare: bool


class TableWindow(QDialog):
    """A table of settings. Seldom-used rows wait under More, unless they are set or wrong."""

    def __init__(self, study: Study, title: str, help: str, parent: QWidget) -> None:
        super().__init__(parent)
        self.study, self.lines = study, list[Line]()
        self._problems: Problems = {}
        self._built_for: object = None
        self.setWindowTitle(title)
        self.more = tool("More…", f"More of {title}", "link")
        self.more.setCheckable(True)
        self.more.toggled.connect(self._arrange)
        self._area = scrolling(content := QWidget())
        self._content = content
        close = button("Close", self.close)
        close.setAutoDefault(False)
        self.tools = across(self.more, None, close)
        self.setLayout(down(label(help, "muted", True), (self._area, 1), self.tools, margin=10))
        QShortcut(QKeySequence.StandardKey.Undo, self).activated.connect(study.undo)
        QShortcut(QKeySequence.StandardKey.Redo, self).activated.connect(study.redo)

    def shape(self) -> object:
        """What the table's rows and columns are. It is built again when this changes."""
        raise NotImplementedError

    def fill(self, grid: QGridLayout) -> Iterator[Line]:
        raise NotImplementedError

    def summary(self) -> str:
        """What the table holds, in a line."""
        raise NotImplementedError

    def describe(self) -> None:
        """Bring any text beside the cells up to date."""

    def cells(self) -> list[Cell]:
        if self._built_for != self.shape():
            self._built_for, grid = self.shape(), QGridLayout()
            grid.setHorizontalSpacing(12)
            grid.setVerticalSpacing(3)
            self.lines = list(self.fill(grid))
            self._area.takeWidget().deleteLater()
            self._content = holding(down(across(grid, None), None, margin=8), "card")
            self._area.setWidget(self._content)
            self.refresh(self._problems)
        return [cell for line in self.lines for cell in line.cells]

    def refresh(self, problems: Problems) -> None:
        """Show the values and problems. A table that is closed is left until it is wanted."""
        self._problems = problems
        if self.isVisible() or self._built_for == self.shape():
            for cell in self.cells():
                cell.refresh(problems)
            self.describe()
            self._arrange()

    def _arrange(self) -> None:
        self.more.setText("Less" if self.more.isChecked() else "More…")
        for line in self.lines:
            notable = any(
                self.study.draft.get(c.key) is not None
                or c.key in self._problems
                or c.isAncestorOf(self.focusWidget() or self)
                for c in line.cells
            )
            in_use = [
                self.study.draft.get(c.key) is not None
                or c.key in self._problems
                or self.uses(c.key)
                for c in line.cells
            ]
            shown = (self.more.isChecked() or notable or not line.rare) and any(in_use or [True])
            for part, wanted in zip(line.cells, in_use, strict=True):
                part.setVisible(shown and wanted)
            for other in line.others:
                other.setVisible(shown)

    def uses(self, key: Key) -> bool:
        """Whether the record that a setting is in has any use for it."""
        items = {item.name: item for item in describe(self.study.spec.settings)}
        records, record = items.get(str(key[0])), self.study.draft.get(key[:-1])
        if not (records and isinstance(record, dict)):
            return True
        return all(applies(c, records, record) for c in records.children if c.name == key[-1])

    def present(self) -> None:
        self.cells()
        if not self.isVisible():
            wanted = self._content.sizeHint() + QSize(44, 9 * self.fontMetrics().height())
            least = QSize(3 * CELL_DIGITS * self.fontMetrics().horizontalAdvance("0"), 0)
            self.resize(wanted.expandedTo(least).boundedTo(self.screen().availableSize() * 0.88))
        self.show()
        self.raise_()
        self.activateWindow()

    def reveal(self, cell: Field) -> None:
        self.present()
        if not cell.isVisibleTo(self):
            self.more.setChecked(True)
        cell.editor.take_focus()
        self._area.ensureWidgetVisible(cell)

    def heading(
        self, grid: QGridLayout, row: int, column: int, text: str, help: str = ""
    ) -> QLabel:
        widget = label(text)
        widget.setToolTip(tooltip(help))
        widget.setContentsMargins(0, 3, 0, 0)
        grid.addWidget(widget, row, column, Qt.AlignmentFlag.AlignTop)
        return widget

    def cell(self, grid: QGridLayout, row: int, column: int, key: Key, setting: Setting) -> Cell:
        widget = Cell(self.study, key, setting)
        grid.addWidget(widget, row, column, Qt.AlignmentFlag.AlignTop)
        return widget


class TableRow(QWidget):
    """A table's place in the form: what it holds, any problem in it, and a way to open it."""

    def __init__(self, key: Key, setting: Setting, window: TableWindow) -> None:
        super().__init__()
        self.key, self.setting, self.table = key, setting, window
        self.edit = tool("Table…", f"Edit {setting.about.label} in a table", "link")
        self.edit.clicked.connect(window.present)
        self.summary, self.problem = label(role="muted", wrap=True), label(role="alarm", wrap=True)
        heading = across(label(setting.about.label), None, self.edit)
        self.setLayout(down(heading, self.summary, self.problem, spacing=0))
        self.setToolTip(tooltip(setting.about.help))

    def fields(self) -> list[Field]:
        return [*self.table.cells()]

    def refresh(self, problems: Problems) -> None:
        self.table.refresh(problems)
        inside = [problem for key, problem in problems.items() if key[:1] == self.key]
        where = f"{dotted(inside[0].key)}: " if inside and inside[0].key != self.key else ""
        say(self.problem, self.table.study.in_words(where + inside[0].reason) if inside else "")
        say(self.summary, self.table.summary())

    def hideEvent(self, event: QHideEvent) -> None:
        """Hide the table's window too, or it would stay over another model's tab."""
        if (form := self.table.parentWidget()) and not form.isVisible():
            self.table.close()
        super().hideEvent(event)
