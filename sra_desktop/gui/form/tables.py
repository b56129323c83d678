"""Settings edited in a table: records side by side, and a model's parameters in one list.

The form is too narrow for them, so each table has a window of its own, which stays open beside the
results. Its cells are the form's own editors, with the same help, checks and undo.
"""

from collections.abc import Iterator
from typing import NamedTuple

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QHideEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QDialog, QGridLayout, QLabel, QToolButton, QWidget

from sra_desktop.core.inputs import Draft
from sra_desktop.core.settings import About, Setting, applies, describe
from sra_desktop.core.uncertain import to_prior
from sra_desktop.gui import parts
from sra_desktop.gui.form.fields import Field, Problems, records_at, title_of
from sra_desktop.gui.parts import across, button, down, holding, label, say, tool, tooltip
from sra_desktop.gui.study import Study
from sra_desktop.util.errors import InputError, Key, dotted
from sra_desktop.util.formatting import listed

CELL_DIGITS = 24

HELP = (
    "One number fixes a parameter. With a low and a high it is estimated between them, and the "
    "arrow gives it a prior too. An empty one takes the default that its tooltip gives."
)
PARAMETERS = Setting("parameters", "section", About("Parameters", HELP), False, None)


def record_names(draft: Draft, key: Key, setting: Setting) -> list[str]:
    """Each record's name: its first setting, which is a name or a year."""
    first = setting.children[0].name
    return [str(r.get(first) or f"New ({i})") for i, r in enumerate(records_at(draft, key), 1)]


class Cell(Field):
    """A field whose label is its row's."""

    def __init__(self, study: Study, key: Key, setting: Setting) -> None:
        super().__init__(study, key, setting)
        self._name.hide()
        self.setFixedWidth(parts.digits(self, CELL_DIGITS))


class Line(NamedTuple):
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
        self.more = parts.Fold(f"More of {title}", self._arrange)
        self._grid, self._content = QGridLayout(), QWidget()
        self._area = parts.scrolling(self._content)
        close = button("Close", self.close)
        close.setAutoDefault(False)
        self.tools = across(self.more, None, close)
        self.setLayout(down(label(help, "muted", True), (self._area, 1), self.tools, margin=10))
        QShortcut(QKeySequence.StandardKey.Undo, self).activated.connect(study.undo)
        QShortcut(QKeySequence.StandardKey.Redo, self).activated.connect(study.redo)

    def shape(self) -> object:
        """What the table's rows and columns are. It is built again when this changes."""
        raise NotImplementedError

    def fill(self) -> Iterator[Line]:
        raise NotImplementedError

    def summary(self) -> str:
        """What the table holds, in a line."""
        return ""

    def describe(self) -> None:
        """Bring any text beside the cells up to date."""

    def cells(self) -> list[Cell]:
        if self._built_for != self.shape():
            self._built_for, self._grid = self.shape(), QGridLayout()
            self._grid.setHorizontalSpacing(12)
            self._grid.setVerticalSpacing(3)
            self.lines = list(self.fill())
            self._area.takeWidget().deleteLater()
            self._content = holding(down(across(self._grid, None), None, margin=8), "card")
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
        focus = self.focusWidget() or self
        for line in self.lines:
            notable = any(c.is_notable or c.isAncestorOf(focus) for c in line.cells)
            in_use = [cell.is_notable or self.uses(cell.key) for cell in line.cells]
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
            least = QSize(parts.digits(self, 3 * CELL_DIGITS), 0)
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

    def heading(self, row: int, column: int, text: str, help: str = "") -> QLabel:
        widget = label(text)
        widget.setToolTip(tooltip(help))
        widget.setContentsMargins(0, 3, 0, 0)
        self._grid.addWidget(widget, row, column, Qt.AlignmentFlag.AlignTop)
        return widget

    def cell(self, row: int, column: int, key: Key, setting: Setting) -> Cell:
        widget = Cell(self.study, key, setting)
        self._grid.addWidget(widget, row, column, Qt.AlignmentFlag.AlignTop)
        return widget


class TableRow(QWidget):
    """A table's place in the form: what it holds, any problem in it, and a way to open it."""

    def __init__(self, key: Key, setting: Setting, window: TableWindow) -> None:
        super().__init__(toolTip=tooltip(setting.about.help))
        self.key, self.setting, self.table = key, setting, window
        self.edit = tool("Table…", f"Edit {setting.about.label} in a table", window.present)
        self.summary, self.problem = label(role="muted", wrap=True), label(role="alarm", wrap=True)
        heading = across(label(setting.about.label), None, self.edit)
        self.setLayout(down(heading, self.summary, self.problem, spacing=0))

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


class RecordTable(TableWindow):
    def __init__(self, study: Study, key: Key, setting: Setting, parent: QWidget) -> None:
        super().__init__(study, setting.about.label, setting.about.help, parent)
        self._key, self._setting = key, setting
        self.removers: list[QToolButton] = []
        self.add = button("Add a column", self._append)
        self.add.setAutoDefault(False)
        self.tools.insertWidget(0, self.add)

    def shape(self) -> int:
        return len(records_at(self.study.draft, self._key))

    def summary(self) -> str:
        return listed(record_names(self.study.draft, self._key, self._setting))

    def fill(self) -> Iterator[Line]:
        """Fill the grid a record at a time, which is then the order of the Tab key."""
        items, title = self._setting.children, self._setting.about.label
        cells, self.removers = [], []
        for i in range(self.shape()):
            keys = [(*self._key, i, item.name) for item in items]
            cells.append([self.cell(r, 1 + i, keys[r], item) for r, item in enumerate(items)])
            self.removers += [tool("Remove", f"Remove column {i + 1} from {title}", self._remove)]
            self._grid.addWidget(self.removers[i], len(items), 1 + i, Qt.AlignmentFlag.AlignRight)
        for r, item in enumerate(items):
            heading = self.heading(r, 0, title_of(item), item.about.help)
            yield Line([column[r] for column in cells], [heading], item.about.more)

    def _append(self) -> None:
        draft = self.study.draft
        self.study.edit(draft.with_value(self._key, [*records_at(draft, self._key), {}]))
        self.reveal(self.lines[0].cells[-1])

    def _remove(self) -> None:
        place = next(i for i, remover in enumerate(self.removers) if remover is self.sender())
        self.study.edit(self.study.draft.with_value((*self._key, place), None))


class ParameterTable(TableWindow):
    def __init__(self, study: Study, settings: list[Setting], parent: QWidget) -> None:
        super().__init__(study, PARAMETERS.about.label, HELP, parent)
        self._settings = settings
        self._treatments: list[tuple[Key, Setting, QLabel]] = []

    def _parameters(self) -> Iterator[tuple[str, Key, Setting, bool]]:
        """Each parameter's owner, key and setting, and whether it is seldom used."""
        for group in self._settings:
            owners: list[tuple[str, Key]] = [(group.about.label, (group.name,))]
            if group.kind == "records":
                names = enumerate(record_names(self.study.draft, (group.name,), group))
                owners = [(f"{group.about.label}: {name}", (group.name, i)) for i, name in names]
            for owner, at in owners:
                for item in (item for item in group.children if item.kind == "uncertain"):
                    yield owner, (*at, item.name), item, item.about.more or group.about.more

    def shape(self) -> object:
        return [(owner, key) for owner, key, *_ in self._parameters()]

    def _treatment(self, key: Key, setting: Setting) -> str:
        value = self.study.completed.get(key)
        if isinstance(value, str) and value in dict(setting.about.answers):
            return "fixed" if value == "none" else "estimated"
        try:
            prior = setting.default if value is None else to_prior(value)
        except InputError:
            return ""
        if prior is None:
            return ""
        estimated = "estimated" if prior.uniform else "estimated, with a prior"
        return "fixed" if prior.fixed else estimated

    def fill(self) -> Iterator[Line]:
        for column, text in enumerate(("Parameter", "Value, or low and high", "It is", "Of")):
            parts.scaled(self.heading(0, column, text), bold=True)
        self._treatments = []
        for row, (owner, key, item, rare) in enumerate(self._parameters(), 1):
            name = self.heading(row, 0, title_of(item), item.about.help)
            treatment, of = self.heading(row, 2, ""), self.heading(row, 3, owner)
            of.setProperty("role", "muted")
            self._treatments.append((key, item, treatment))
            yield Line([self.cell(row, 1, key, item)], [name, treatment, of], rare)

    def describe(self) -> None:
        for key, setting, text in self._treatments:
            text.setText(self._treatment(key, setting))
