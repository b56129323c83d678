"""The import preview's questions. Each stays in view with its answer, which can be changed."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QCompleter, QFormLayout, QLineEdit, QWidget

from sra_desktop.gui.form.text import shown, typed_number
from sra_desktop.gui.parts import Choices, label, named
from sra_desktop.util.errors import Key, Question

FEW = 12  # a longer list has a search box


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
            self._make_searchable(len(choices))
        self.setCurrentIndex(
            -1 if answer is None else max(self.findData(str(answer)), self.findText(shown(answer)))
        )
        self.activated.connect(self._on_choice)

    def _make_searchable(self, count: int) -> None:
        self.setLineEdit(QLineEdit(placeholderText=f"Type to search these {count:,}"))
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        if completer := self.completer():
            completer.setFilterMode(Qt.MatchFlag.MatchContains)
            completer.setCompletionMode(QCompleter.CompletionMode.PopupCompletion)

    def _on_choice(self) -> None:
        self.answered.emit(self.currentData())


class NumberBox(QLineEdit):
    answered = Signal(object)

    def __init__(self, answer: Any) -> None:
        super().__init__("" if answer is None else shown(answer))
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
        key, names = question.key, {**names, **question.labels}
        if self._choices.get(key) == question.choices:
            return
        self.forget(key)
        choices = {choice: names.get(choice, choice) for choice in question.choices}
        box = AnswerBox(choices, answer) if choices else NumberBox(answer)
        box.setMaximumWidth(70 * box.fontMetrics().horizontalAdvance("0"))
        box.answered.connect(self._on_answer)
        self.boxes[key], self._choices[key] = named(box, question.question), question.choices
        self.addRow(label(question.question), box)
        if len(self.boxes) == 1:  # an arrow key that answers one must not go on to answer the next
            box.setFocus()

    def forget(self, key: Key) -> None:
        if box := self.boxes.pop(key, None):
            del self._choices[key]
            row = self.takeRow(box)  # its signal may still be under way
            for widget in filter(None, (row.labelItem.widget(), box)):
                widget.hide()
                widget.deleteLater()

    def _on_answer(self, answer: object) -> None:
        key = next((key for key, box in self.boxes.items() if box is self.sender()), None)
        if key:
            self.answered.emit(key, answer)
