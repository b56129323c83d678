"""The import preview: a table as it was read, its columns' roles and its plot."""

from pathlib import Path

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QTableView, QWidget

from sra_desktop.core.errors import InputError, Key, Question
from sra_desktop.core.inputs import Draft
from sra_desktop.core.sheet import Sheet
from sra_desktop.core.spec import Drawing, TableSpec
from sra_desktop.gui import dialogs
from sra_desktop.gui.parts import (
    Choices,
    across,
    discard,
    down,
    holding,
    label,
    named,
    say,
    scrolling,
)
from sra_desktop.gui.study import Study
from sra_desktop.gui.views.drawing import DrawingView
from sra_desktop.gui.views.sheet import SheetModel, size_columns
from sra_desktop.models.assessment import read_table
from sra_desktop.models.registry import spec_for
from sra_desktop.plots.layout import Message

DATAFILE, COLUMNS, READING = ("datafile",), ("columns",), ("reading",)


class ImportDialog(QDialog):
    """It works on a draft of its own, which the caller takes only if it is accepted."""

    def __init__(self, parent: QWidget, draft: Draft, table: TableSpec) -> None:
        super().__init__(parent)
        self.draft, self._table = draft, table
        self.setWindowTitle(f"Import {Path(str(draft.get(table.key))).name}")
        self.asked: dict[Key, Choices] = {}
        self.roles: dict[str, Choices] = {}
        self.problem, self.notices = (
            label(role="caution", wrap=True),
            label(role="muted", wrap=True),
        )
        self.view, grid, self._questions = (
            DrawingView(),
            named(QTableView(), "The table as read"),
            QFormLayout(),
        )
        self.cells, self._grid = SheetModel(grid), grid
        grid.setModel(self.cells)
        grid.setEditTriggers(QTableView.EditTrigger.NoEditTriggers)
        grid.setTabKeyNavigation(False)
        grid.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        self._role_list = scrolling(QWidget())
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        self.use = buttons.button(kinds.Ok)
        self.use.setText("Use this table")
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        sides = across((self._role_list, 5), (grid, 7), (self.view, 7))
        self.setLayout(
            down(self.problem, self._questions, (sides, 1), self.notices, buttons, margin=10)
        )
        self._role_list.setVisible(table.roles is not None)
        self.resize(parent.window().size() * 0.9)
        self._refresh()

    def _read(self) -> tuple[Drawing, InputError | None]:
        key = self._table.key
        try:
            if key not in self.draft.tables:
                self.draft = self.draft.with_table(key, read_table(self.draft, key, answers=True))
            self._show_roles()
            return self._table.draw(self.draft), None
        except InputError as error:
            return Message("The plot appears once the table is understood."), error

    def _refresh(self) -> None:
        drawing, error = self._read()
        sheet = self.draft.tables.get(self._table.key)
        self.cells.show_sheet(sheet or Sheet(("",), ()), set(), error.place if error else "")
        size_columns(self._grid)
        self.view.show_drawing(drawing)
        say(self.problem, self._explain(error) if error else "")
        notices = (
            self._table.notices(self.draft)
            if self._table.notices and not error
            else sheet.notices
            if sheet
            else ()
        )
        say(self.notices, " ".join(notices))
        # A bad cell can be mended on the Data page, but an open question cannot.
        self.use.setEnabled(sheet is not None and not isinstance(error, Question))

    def _explain(self, error: InputError) -> str:
        if not isinstance(error, Question):
            return f"{error.place.capitalize()}: {error.reason}" if error.place else error.reason
        if error.key[:1] == COLUMNS:
            return (
                f"{error.problem[:1].upper()}{error.problem[1:]}. Choose its role in the list of "
                f"columns."
            )
        if error.key not in self.asked:
            box = self.asked[error.key] = named(Choices(), error.question)
            box.addItems(error.choices)
            box.setCurrentIndex(-1)
            box.activated.connect(self._on_answer)
            self._questions.addRow(label(error.question), box)
        return f"{error.problem[:1].upper()}{error.problem[1:]}."

    def _show_roles(self) -> None:
        if self._table.roles is None:
            return
        roles = self._table.roles(self.draft)
        if list(roles) != list(self.roles):
            form, self.roles = (
                QFormLayout(),
                {heading: named(Choices(), heading) for heading in roles},
            )
            for heading, box in self.roles.items():
                for role, text in self._table.role_names.items():
                    box.addItem(text, role)
                box.activated.connect(self._on_role)
                form.addRow(label(heading[:30]), box)
            self._role_list.setWidget(holding(form, "card"))
        for heading, box in self.roles.items():
            box.setCurrentIndex(box.findData(roles[heading]))

    def _on_role(self) -> None:
        heading = next(heading for heading, box in self.roles.items() if box is self.sender())
        self.draft = self.draft.with_value((*COLUMNS, heading), self.roles[heading].currentData())
        self._refresh()

    def _on_answer(self) -> None:
        key = next(key for key, box in self.asked.items() if box is self.sender())
        self.draft = self.draft.with_value(key, self.asked[key].currentText())
        if key[-1] != "stock":
            self.draft = self.draft.with_table(self._table.key, None)
        if key[-1] == "sheet" and self._table.key == DATAFILE:
            self.draft = self.draft.with_value(COLUMNS, None).with_value((*READING, "stock"), None)
        self._refresh()


def reviewed(parent: QWidget, draft: Draft, key: Key) -> Draft | None:
    """The draft as the user leaves it in the preview of this table; None if they cancel."""
    tables = {table.key: table for table in spec_for(draft.get(("model",))).tables}
    table = tables.get(key)
    if table is None:  # a scenario's datafile, which has no page of its own
        return draft
    dialog = ImportDialog(parent, draft, table)
    found = dialog.draft if dialogs.accepted(dialog) else None
    discard(dialog)
    if found and key != DATAFILE and dialog.asked:
        # A parfile keeps answers only for its datafile, so any other table becomes a clean copy.
        name = f"{Path(found.get(key)).stem}.csv"
        found = found.with_value(READING, draft.get(READING)).with_value(key, name)
    return found


def with_table_file(
    parent: QWidget, draft: Draft, key: Key, path: Path | None = None
) -> Draft | None:
    """The draft using this file, or one that the user picks. None if that came to nothing."""
    folder = draft.path.parent if draft.path else None
    path = path or dialogs.file_to_open(parent, "Choose a table", dialogs.TABLE_FILES, folder)
    if path is None:
        return None
    if key == DATAFILE and key in draft.tables:  # those were about the old file
        draft = draft.with_value(COLUMNS, None).with_value(READING, None)
    return reviewed(
        parent, draft.with_value(key, path.absolute().as_posix()).with_table(key, None), key
    )


def choose_table(parent: QWidget, study: Study, key: Key, path: Path | None = None) -> None:
    if draft := with_table_file(parent, study.draft, key, path):
        study.edit(draft)


def review_table(parent: QWidget, study: Study, key: Key = DATAFILE) -> None:
    if draft := reviewed(parent, study.draft, key):
        study.edit(draft)
