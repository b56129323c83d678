"""The import preview: a table as it was read, its questions, its columns' roles and its plot."""

import copy
import itertools
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6 import QtWidgets
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QDialog, QFormLayout, QLineEdit, QRadioButton, QWidget

from sra_desktop.core.inputs import COLUMNS, DATAFILE, Draft, Sheet
from sra_desktop.core.spec import Drawing, TableSpec
from sra_desktop.datafile.catches import catch_question, unit_question
from sra_desktop.datafile.roles import CATCHES
from sra_desktop.datafile.standing import TABLES
from sra_desktop.gui import dialogs, parts
from sra_desktop.gui.form.editors import shown, typed_number
from sra_desktop.gui.parts import Choices, across, button, down, label, named, say
from sra_desktop.gui.study import Study
from sra_desktop.gui.views.drawing import DrawingView
from sra_desktop.gui.views.sheet import Grid
from sra_desktop.models import dispatch, registry
from sra_desktop.models.species import labels_of_codes
from sra_desktop.models.tables import account_of
from sra_desktop.models.yearly.tables import described
from sra_desktop.plots.layout import Message
from sra_desktop.util.errors import InputError, Key, Question
from sra_desktop.util.formatting import capitalised

BUTTON_LETTERS = 110  # across one row
FEW = 12  # choices that are all in view; a longer list has a search box
MAX_LISTED = 30


class AnswerBox(Choices):
    """A list of a question's choices. Typing any part of a name searches a long one."""

    answered = Signal(object)

    def __init__(self, choices: Mapping[str, str], answer: Any) -> None:
        super().__init__()
        for choice, text in choices.items():
            self.addItem(text or "(empty)", choice)
        if answer is not None and self.findData(str(answer)) < 0:
            self.addItem(shown(answer), answer)
        self.setPlaceholderText("Choose…")
        if len(choices) > FEW:
            self.setLineEdit(QLineEdit(placeholderText=f"Type to search these {len(choices):,}"))
            self.setInsertPolicy(Choices.InsertPolicy.NoInsert)
            if completer := self.completer():
                completer.setFilterMode(Qt.MatchFlag.MatchContains)
                completer.setCompletionMode(QtWidgets.QCompleter.CompletionMode.PopupCompletion)
        place = max(self.findData(str(answer)), self.findText(shown(answer)))
        self.setCurrentIndex(-1 if answer is None else place)
        self.activated.connect(self._on_choice)

    def _on_choice(self) -> None:
        self.answered.emit(self.currentData())


class AnswerButtons(QWidget):
    """A question's few choices, all in view, so that one click answers it."""

    answered = Signal(object)

    def __init__(self, choices: Mapping[str, str], answer: Any) -> None:
        super().__init__()
        self.buttons: dict[str, QRadioButton] = {}
        per_row = BUTTON_LETTERS // (max(map(len, choices.values())) + 6)
        grid = QtWidgets.QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setColumnStretch(FEW, 1)
        for i, (choice, text) in enumerate(choices.items()):
            self.buttons[choice] = radio = QRadioButton(text[:150].replace("&", "&&") or "(empty)")
            radio.setChecked(answer is not None and choice == str(answer))
            radio.clicked.connect(self._on_choice)
            grid.addWidget(radio, *divmod(i, per_row or 1))
        self.setFocusProxy(next(iter(self.buttons.values())))

    def _on_choice(self) -> None:
        self.answered.emit(next(c for c, radio in self.buttons.items() if radio.isChecked()))


class NumberBox(QLineEdit):
    answered = Signal(object)

    def __init__(self, answer: Any) -> None:
        super().__init__(shown(answer))
        self.textEdited.connect(self._on_text)

    def _on_text(self, text: str) -> None:
        self.answered.emit(typed_number(text) if text.strip() else None)


class Questions(QFormLayout):
    answered = Signal(object, object)  # the setting's key, and its value

    def __init__(self) -> None:
        super().__init__()
        self.boxes: dict[Key, QWidget] = {}
        self._choices: dict[Key, tuple[str, ...]] = {}

    def ask(self, question: Question, answer: Any, names: Mapping[str, str]) -> None:
        """Show a question. `names` word those choices that the question itself does not."""
        key, names = question.key, {**labels_of_codes(), **names, **question.labels}
        if self._choices.get(key) == question.choices:
            return
        self.forget(key)
        choices = {choice: names.get(choice, choice) for choice in question.choices}
        box: AnswerButtons | AnswerBox | NumberBox
        if 0 < len(choices) <= FEW and (answer is None or str(answer) in choices):
            box = AnswerButtons(choices, answer)
        else:
            box = AnswerBox(choices, answer) if choices else NumberBox(answer)
            box.setMaximumWidth(parts.digits(box, 70))
        box.answered.connect(self._on_answer)
        self.boxes[key], self._choices[key] = named(box, question.question), question.choices
        self.addRow(label(question.question), box)
        # An arrow key that answers one question must not go on to answer the next.
        was_clicked = isinstance(last := self.sender(), AnswerButtons) and last.underMouse()
        if len(self.boxes) == 1 or was_clicked:
            box.setFocus()

    def forget(self, key: Key) -> None:
        if box := self.boxes.pop(key, None):
            del self._choices[key]
            row = self.takeRow(box)  # its signal may still be under way
            for widget in filter(None, (row.labelItem.widget(), box)):
                widget.hide()
                widget.deleteLater()

    def _on_answer(self, answer: object) -> None:
        if key := next((key for key, box in self.boxes.items() if box is self.sender()), None):
            self.answered.emit(key, answer)


class RoleList(QWidget):
    """The columns with their roles; of a wide table, those in use and those searched for."""

    chosen = Signal(str, str)  # a heading, and its role
    searched = Signal()

    def __init__(self, names: Mapping[str, str]) -> None:
        super().__init__()
        self._names, self._roles, self._picked = names, dict[str, str](), ""
        self.boxes: dict[str, Choices] = {}
        self.search = named(QLineEdit(), "Search the columns")
        self._area = parts.scrolling(QWidget())
        self.search.textChanged.connect(self.searched)
        self.setLayout(down(self.search, (self._area, 1)))
        self.search.hide()

    @property
    def is_wide(self) -> bool:
        return len(self._roles) > MAX_LISTED

    def _listed(self) -> list[str]:
        if not self.is_wide:
            return list(self._roles)
        text, species = self.search.text().strip().lower(), labels_of_codes()
        used = [h for h, role in self._roles.items() if role != "unused" or h == self._picked]
        matching = (h for h in self._roles if h not in used and text in species.get(h, h).lower())
        return [*used, *itertools.islice(matching, MAX_LISTED if text or len(used) < 2 else 0)]

    def show_roles(self, roles: dict[str, str], picked: str) -> None:
        """Show these roles. `picked` is a column that is about to get one."""
        self._roles, self._picked = roles, picked
        self.search.setVisible(self.is_wide)
        self.search.setPlaceholderText(f"Search the {len(roles):,} columns")
        if (listed := self._listed()) != list(self.boxes):
            form, self.boxes = QFormLayout(), {h: named(Choices(), h) for h in listed}
            for heading, box in self.boxes.items():
                for role, text in self._names.items():
                    box.addItem(text, role)
                box.activated.connect(self._on_role)
                form.addRow(label(heading[:30]), box)
            self._area.takeWidget().deleteLater()  # a box's signal may still be under way
            self._area.setWidget(parts.holding(form, "card"))
        for heading, box in self.boxes.items():
            box.setCurrentIndex(box.findData(roles[heading]))

    def leave_open(self, heading: str) -> None:
        """Show no role for a column whose guess is in question."""
        if heading in self.boxes:
            self.boxes[heading].setCurrentIndex(-1)

    def _on_role(self) -> None:
        heading = next(heading for heading, box in self.boxes.items() if box is self.sender())
        self.chosen.emit(heading, self.boxes[heading].currentData())


def _tables(draft: Draft) -> dict[Key, TableSpec]:
    return {table.key: table for table in registry.spec_for(draft.get(("model",))).tables}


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
        self._grid = Grid("The table as read")
        self._grid.setEditTriggers(Grid.EditTrigger.NoEditTriggers)
        self.cells = self._grid.cells
        buttons = parts.ok_or_cancel(self)
        self.use = buttons.button(buttons.StandardButton.Ok)
        self.use.setText("Use this table")
        titles = (_tables(draft)[key].title for key in table.joins)
        self.joins = [button(f"{title} from another file…", self._join) for title in titles]
        sides = across((self.columns, 5), (self._grid, 7), (self.view, 7))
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
        for question in dispatch.answered_questions(self.draft, self._account_and_notices):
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
        table = self._table
        notices = table.notices(draft) if table.notices else draft.tables[table.key].notices
        if not (table.notices or table.account):
            table.draw(draft)
        joined = (_tables(draft)[key] for key in table.joins if key in draft.tables)
        return tuple(text for each in (table, *joined) for text in account_of(draft, each)), notices

    def _refresh(self) -> None:
        key, error = self._table.key, None
        drawing: Drawing = Message("The plot appears once the table is understood.")
        texts: tuple[tuple[str, ...], ...] = ((), ())
        try:
            if key not in self.draft.tables:
                self.draft = self.draft.with_table(key, dispatch.read_table(self.draft, key))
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
        rows, columns = dispatch.used_part(self.draft, self._table) if sheet.rows else (None, None)
        if self.columns.is_wide:
            columns = [sheet.header.index(heading) for heading in self.columns.boxes]
        sheet = sheet if rows is None else sheet.part(rows)
        if columns is not None:
            header, *cells = (tuple(row[i] for i in columns) for row in (sheet.header, *sheet.rows))
            sheet = replace(sheet, header=header, rows=tuple(cells))
        self.cells.show_sheet(sheet, set(), error.place if error else "")
        self._grid.size_columns()

    def _explain(self, error: InputError) -> str:
        if not isinstance(error, Question):
            return f"{error.place.capitalize()}: {error.reason}" if error.place else error.reason
        if error.key == COLUMNS and self._catch:
            return f"The unit of {self._catch} is not given."
        problem = f"{capitalised(error.problem)}."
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
        about_the_file = dispatch.file_answers(self._table.key)
        if key == about_the_file[0]:  # another sheet, and the other answers were about this one
            for other in [other for other in self.asked if other != key]:
                self._questions.forget(other)
                self.draft = self.draft.with_value(other, None)
            if self._table.roles:
                self.draft, self._catch = self.draft.with_value(self._table.roles_key, None), ""
        if key == COLUMNS:
            self._pick_catch(str(answer))
        else:
            self.draft = self.draft.with_value(key, answer)
        if key in about_the_file:
            self.draft = self.draft.with_table(self._table.key, None)
        self._refresh()

    def _join(self) -> None:
        keys = zip(self._table.joins, self.joins, strict=True)
        key = next(key for key, join in keys if join is self.sender())
        self.draft = with_table_file(self, self.draft, key, only_if_unclear=True) or self.draft
        self._refresh()


def reviewed(
    parent: QWidget,
    draft: Draft,
    key: Key,
    question: Question | None = None,
    before: Draft | None = None,
) -> Draft | None:
    """The draft as the user leaves it in the preview of this table; None if they cancel."""
    table = _tables(draft).get(key)
    if table is None:  # a scenario's datafile, which has no page of its own
        return draft
    dialog = ImportDialog(parent, draft, table, question)
    result = dialog.draft if dialogs.accepted(dialog) else None
    parts.discard(dialog)
    return result and dispatch.with_picked_species(before or draft, result)


def with_table_file(
    parent: QWidget, draft: Draft, key: Key, path: Path | None = None, only_if_unclear: bool = False
) -> Draft | None:
    """The draft using this file, or one that the user picks. None if that came to nothing."""
    path = path or dialogs.file_to_open(parent, "Choose a table", dialogs.TABLE_FILES, draft.folder)
    if path is None:
        return None
    name = path.absolute().as_posix()
    if key == DATAFILE:
        changed = described(dispatch.with_datafile(draft, name), afresh=True)
        return reviewed(parent, changed, key, before=draft)
    if key in _tables(draft):  # any answers were about another file
        draft = draft.with_value((*TABLES, key[-1]), None)
    draft = draft.with_value(key, name).with_table(key, None)
    if only_if_unclear:  # the preview that it is joined to shows what was read
        with suppress(InputError):
            joined = draft.with_table(key, dispatch.read_table(draft, key))
            account_of(joined, _tables(draft)[key])
            return joined
    return reviewed(parent, draft, key)


def choose_table(parent: QWidget, study: Study, key: Key, path: Path | None = None) -> None:
    if draft := with_table_file(parent, study.draft, key, path):
        study.edit(draft)


def review_table(parent: QWidget, study: Study, key: Key, question: Question | None = None) -> None:
    if draft := reviewed(parent, study.draft, key, question):
        study.edit(draft)


def answer_question(parent: QWidget, study: Study, question: Question) -> None:
    """Ask a question in the preview of the table that it is about; or alone, if it is not."""
    tables, specs = study.draft.tables, _tables(study.draft)
    if question.key[0] == "biology":
        choices = {question.labels[choice]: choice for choice in question.choices}
        chosen = dialogs.choose(parent, study.in_words(question.reason), [*choices, "Cancel"])
        study.edit(study.draft.with_value(question.key, choices.get(chosen)))
        return
    about = [key for key in specs if key in tables and tables[key].name == question.file]
    about += [key for key in specs if question.key[:3] == (*TABLES, key[-1])]
    review_table(parent, study, next(iter(about), DATAFILE), question)
