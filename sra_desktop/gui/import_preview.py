"""The import preview: a table as it was read, its questions, its columns' roles and its plot."""

import copy
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QTableView, QWidget

from sra_desktop.core.inputs import COLUMNS, DATAFILE, FILE_ANSWERS, Draft
from sra_desktop.core.sheet import Sheet
from sra_desktop.core.spec import Drawing, TableSpec
from sra_desktop.datafile.catches import catch_question, unit_question
from sra_desktop.datafile.roles import CATCHES
from sra_desktop.gui import dialogs
from sra_desktop.gui.parts import across, button, discard, down, label, named, say
from sra_desktop.gui.questions import Questions
from sra_desktop.gui.role_list import RoleList
from sra_desktop.gui.study import Study
from sra_desktop.gui.views.drawing import DrawingView
from sra_desktop.gui.views.sheet import SheetModel, size_columns
from sra_desktop.models.account import account_of
from sra_desktop.models.answers import answered_questions, used_part, with_datafile
from sra_desktop.models.dispatch import read_table
from sra_desktop.models.registry import spec_for
from sra_desktop.models.stock_synthesis import described
from sra_desktop.plots.layout import Message
from sra_desktop.util.errors import InputError, Key, Question

SHEET = FILE_ANSWERS[0]


def _tables(draft: Draft) -> dict[Key, TableSpec]:
    return {table.key: table for table in spec_for(draft.get(("model",))).tables}


class ImportDialog(QDialog):
    """The preview. It works on a draft of its own, which the caller takes if it is accepted."""

    def __init__(
        self, parent: QWidget, draft: Draft, table: TableSpec, question: Question | None = None
    ) -> None:
        """The preview of a table, with any `question` that only the whole model could raise."""
        super().__init__(parent)
        self.draft, self._table = draft, table
        self._catch = ""  # the column that is picked as the catch
        self.setWindowTitle(f"Import {Path(str(draft.get(table.key))).name}")
        self.problem, self.account = label(role="caution", wrap=True), label(wrap=True)
        self.notices, self.view = label(role="muted", wrap=True), DrawingView()
        self._questions, self.columns = Questions(), RoleList(table.role_names)
        self._questions.answered.connect(self._on_answer)
        self.columns.chosen.connect(self._on_role)
        self.columns.searched.connect(self._refresh)
        self.asked = self._questions.boxes
        self._grid = grid = named(QTableView(), "The table as read")
        self.cells = SheetModel(grid)
        grid.setModel(self.cells)
        grid.setEditTriggers(QTableView.EditTrigger.NoEditTriggers)
        grid.setTabKeyNavigation(False)
        grid.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        self.use = buttons.button(kinds.Ok)
        self.use.setText("Use this table")
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        titles = (_tables(draft)[key].title for key in table.joins)
        self.joins = [button(f"{title} from another file…", self._join) for title in titles]
        sides = across((self.columns, 5), (grid, 7), (self.view, 7))
        foot = down(self.account, self.notices, across(*self.joins, (buttons, 1)))
        self.setLayout(down(self.problem, self._questions, (sides, 1), foot, margin=10))
        self.columns.setVisible(table.roles is not None)
        self.resize(parent.window().size() * (1 if isinstance(parent, QDialog) else 0.9))
        self._recall_answers()
        self._refresh()
        if question and question.key[:1] != table.roles_key:
            self._ask(question)
            say(self.problem, self._explain(question))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Handle a key. Enter in a search box picks a name, and must not also close the preview."""
        if self.use.hasFocus() or event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)

    def _ask(self, question: Question) -> None:
        answer = self._catch or None if question.key == COLUMNS else self.draft.get(question.key)
        is_role = question.key[:-1] == self._table.roles_key
        names = self._table.role_names if is_role else {}
        if is_role and names:
            question = copy.copy(question)
            question.question = f"{question.key[-1]}: {question.question}"
            question.choices = tuple(role for role in question.choices if role in names)
        self._questions.ask(question, answer, names)

    def _recall_answers(self) -> None:
        """Show the questions already answered, so that another stock can be picked."""
        if self._table.key not in self.draft.tables:
            return
        for question in answered_questions(self.draft, self._account_and_notices):
            self._ask(question)
        with suppress(InputError):
            roles = self._show_roles()
            catches = [heading for heading, role in roles.items() if role in CATCHES]
            if self.columns.is_wide and len(catches) == 1 and self.draft.get((*COLUMNS, *catches)):
                self._catch = catches[0]
                self._ask(catch_question([h for h, role in roles.items() if role != "year"]))
                self._ask(unit_question(self._catch))

    def _show_roles(self) -> dict[str, str]:
        roles = self._table.roles(self.draft) if self._table.roles else {}
        self.columns.show_roles(roles, self._catch)
        return roles

    def _account_and_notices(self, draft: Draft) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """What was read, and notices."""
        table = self._table
        notices = table.notices(draft) if table.notices else draft.tables[table.key].notices
        if not (table.notices or table.account):
            table.draw(draft)
        return account_of(draft, table), notices

    def _refresh(self) -> None:
        key, error = self._table.key, None
        drawing: Drawing = Message("The plot appears once the table is understood.")
        texts: tuple[tuple[str, ...], ...] = ((), ())
        try:
            if key not in self.draft.tables:
                self.draft = self.draft.with_table(key, read_table(self.draft, key, answers=True))
            texts = (), self.draft.tables[key].notices
            self._show_roles()
            drawing = self._table.draw(self.draft)
            texts = self._account_and_notices(self.draft)
        except InputError as raised:
            error = raised
        if isinstance(error, Question):
            self._ask(error)
            if error.key[:-1] == self._table.roles_key:
                self.columns.leave_open(str(error.key[-1]))
        self._show_cells(error)
        self.view.show_drawing(drawing)
        say(self.problem, self._explain(error) if error else "")
        for text, sentences in zip((self.account, self.notices), texts, strict=True):
            say(text, " ".join(sentences))
        # A bad cell can be mended on the Data page, but an open question cannot.
        is_open = isinstance(error, Question) and not error.mendable
        self.use.setEnabled(key in self.draft.tables and not is_open)
        for join in self.joins:
            join.setEnabled(error is None)

    def _show_cells(self, error: InputError | None) -> None:
        """Show the rows that are picked; and of a wide table, the columns that are listed."""
        sheet = self.draft.tables.get(self._table.key) or Sheet(("",), ())
        rows, columns = used_part(self.draft, self._table) if sheet.rows else (None, None)
        if self.columns.is_wide:
            columns = [sheet.header.index(heading) for heading in self.columns.boxes]
        sheet = sheet if rows is None else sheet.part(rows)
        if columns is not None:
            header, *cells = (tuple(row[i] for i in columns) for row in (sheet.header, *sheet.rows))
            sheet = replace(sheet, header=header, rows=tuple(cells))
        self.cells.show_sheet(sheet, set(), error.place if error else "")
        size_columns(self._grid)

    def _explain(self, error: InputError) -> str:
        if not isinstance(error, Question):
            return f"{error.place.capitalize()}: {error.reason}" if error.place else error.reason
        if error.key == COLUMNS and self._catch:
            return f"The unit of {self._catch} is not given."
        problem = f"{error.problem[:1].upper()}{error.problem[1:]}."
        if error.mendable:
            return f"{problem} Answer below, or type the figures in later, on the Data page."
        return problem

    def _on_role(self, heading: str, role: str) -> None:
        key = (*self._table.roles_key, heading)
        self._questions.forget(key)
        self.draft = self.draft.with_value(key, role)
        if role in CATCHES or heading == self._catch:
            self._questions.forget((*COLUMNS, self._catch))
            self._questions.forget(COLUMNS)
            self._catch = ""
        self._refresh()

    def _pick_catch(self, heading: str) -> None:
        """Make this column the catch, in the place and with the unit of the one before."""
        old, self._catch = (*COLUMNS, self._catch), heading
        unit = self.draft.get(old)
        self.draft = self.draft.with_value(old, None).with_value((*COLUMNS, heading), unit)
        self._questions.forget(old)
        self._ask(unit_question(heading))

    def _on_answer(self, key: Key, answer: object) -> None:
        if key == SHEET:  # the other answers were about another table
            for other in [other for other in self.asked if other != SHEET]:
                self._questions.forget(other)
                self.draft = self.draft.with_value(other, None)
            if self._table.roles:
                self.draft, self._catch = self.draft.with_value(self._table.roles_key, None), ""
        if key == COLUMNS:
            self._pick_catch(str(answer))
        else:
            self.draft = self.draft.with_value(key, answer)
        if key in FILE_ANSWERS:
            self.draft = self.draft.with_table(self._table.key, None)
        self._refresh()

    def _join(self) -> None:
        key = next(
            k for k, b in zip(self._table.joins, self.joins, strict=True) if b is self.sender()
        )
        self.draft = with_table_file(self, self.draft, key) or self.draft
        self._refresh()


def reviewed(
    parent: QWidget, draft: Draft, key: Key, question: Question | None = None
) -> Draft | None:
    """The draft as the user leaves it in the preview of this table; None if they cancel."""
    table, shown = _tables(draft).get(key), draft
    if table is None:  # a scenario's datafile, which has no page of its own
        return draft
    kept = {answer: draft.get(answer) for answer in FILE_ANSWERS if key != DATAFILE}
    for answer in kept:
        shown = shown.with_value(answer, None)
    dialog = ImportDialog(parent, shown, table, question)
    result = dialog.draft if dialogs.accepted(dialog) else None
    discard(dialog)
    if result and any(map(result.get, kept)):
        # A parfile keeps these only for its datafile, so any other table becomes a clean copy.
        sheet = result.tables[key]
        result = result.with_value(key, f"{Path(result.get(key)).stem}.csv").with_table(key, sheet)
    for answer, value in kept.items():
        result = result and result.with_value(answer, value)
    return result


def with_table_file(
    parent: QWidget, draft: Draft, key: Key, path: Path | None = None
) -> Draft | None:
    """The draft using this file, or one that the user picks. None if that came to nothing."""
    path = path or dialogs.file_to_open(parent, "Choose a table", dialogs.TABLE_FILES, draft.folder)
    if path is None:
        return None
    name = path.absolute().as_posix()
    if key == DATAFILE:
        return reviewed(parent, described(with_datafile(draft, name), afresh=True), key)
    return reviewed(parent, draft.with_value(key, name).with_table(key, None), key)


def choose_table(parent: QWidget, study: Study, key: Key, path: Path | None = None) -> None:
    if draft := with_table_file(parent, study.draft, key, path):
        study.edit(draft)


def review_table(parent: QWidget, study: Study, key: Key = DATAFILE) -> None:
    if draft := reviewed(parent, study.draft, key):
        study.edit(draft)


def answer_question(parent: QWidget, study: Study, question: Question) -> None:
    """Ask a question in the preview of the table that it is about."""
    tables, specs = study.draft.tables, _tables(study.draft)
    about = (key for key in specs if key in tables and tables[key].name == question.file)
    if draft := reviewed(parent, study.draft, next(about, DATAFILE), question):
        study.edit(draft)
