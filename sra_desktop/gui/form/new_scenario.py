"""The dialog that makes a scenario from settings picked by their names in the form."""

from collections.abc import Iterator
from typing import Any

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLineEdit, QWidget

from sra_desktop.advice.differences import IDLE
from sra_desktop.advice.scenarios.cases import SCENARIOS, planned
from sra_desktop.core.inputs import Draft
from sra_desktop.core.settings import Setting, describe
from sra_desktop.core.spec import ModelSpec
from sra_desktop.gui.form.editors import Editor, editor_for
from sra_desktop.gui.parts import Choices, across, button, discard, down, label, named, say
from sra_desktop.models.dispatch import assessor_for, check
from sra_desktop.parfile.words import shown_setting
from sra_desktop.util.errors import InputError, Key, dotted

Choice = tuple[str, Key, Setting]


def _choices(draft: Draft, settings: tuple[Setting, ...], at: Key, within: str) -> Iterator[Choice]:
    for item in settings:
        key = (*at, item.name)
        if item.kind == "section" and item.name not in IDLE:
            yield from _choices(draft, item.children, key, within or item.about.label)
        elif item.kind == "records":
            for i in range(len(draft.get(key) or ())):
                yield from _choices(draft, item.children, (*key, i), f"{item.about.label} {i + 1}")
        elif at and not item.about.hidden and item.kind not in ("file", "mapping", "section"):
            yield f"{within}: {item.about.label}", key, item


class _Change(QWidget):
    """One setting, and its value in the scenario."""

    def __init__(self, draft: Draft, choices: list[Choice]) -> None:
        super().__init__()
        self._draft, self._choices = draft, choices
        self.which = named(Choices(), "Setting")
        self.which.addItem("Choose a setting…")
        self.which.addItems([name for name, _, _ in choices])
        self.which.currentIndexChanged.connect(self._on_choice)
        self.editor: Editor | None = None
        self._help, self._lines = label(role="muted", wrap=True), down(self.which)
        self._lines.addWidget(self._help)
        self.setLayout(self._lines)

    @property
    def choice(self) -> Choice | None:
        return self._choices[i - 1] if (i := self.which.currentIndex()) else None

    def _on_choice(self) -> None:
        if self.editor:
            discard(self.editor)
        self.editor = None
        self._help.clear()
        if self.choice:
            _, key, setting = self.choice
            self.editor = editor_for(setting)
            self.editor.show_value(self._draft.get(key))
            self._lines.insertWidget(1, self.editor)
            self._help.setText(setting.about.help)


class NewScenario(QDialog):
    """Once accepted, its `draft` has the scenario."""

    def __init__(self, parent: QWidget, draft: Draft, spec: ModelSpec) -> None:
        super().__init__(parent)
        self.setWindowTitle("Add a scenario")
        self.draft, self._choices = draft, list(_choices(draft, describe(spec.settings), (), ""))
        self._model, self.changes = spec.name, list[_Change]()
        self.name = named(QLineEdit(placeholderText="automatic"), "Name")
        self.problem, self._list = label(role="alarm", wrap=True), down()
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        more = across(button("Change another setting", self.add_change), None)
        name = across(label("Name"), (self.name, 1))
        self.setLayout(down(self._list, more, name, self.problem, None, buttons, margin=12))
        self.setMinimumWidth(60 * self.fontMetrics().horizontalAdvance("0"))
        self.add_change()

    def add_change(self) -> None:
        self.changes.append(_Change(self.draft, self._choices))
        self._list.addWidget(self.changes[-1])

    def _scenario(self) -> dict[str, Any]:
        settings, words = {}, []
        for change in self.changes:
            if change.choice and change.editor:
                _, key, setting = change.choice
                if (value := change.editor.value()) is None:
                    raise InputError(f"{setting.about.label} has no value", "Type one.")
                if value != self.draft.get(key):
                    settings[dotted(key)] = value
                    words.append(f"{setting.about.label} {shown_setting(setting, value)}")
        if not settings:
            raise InputError("nothing is changed", "Choose a setting, and give it another value.")
        return {"name": self.name.text().strip() or ", ".join(words), "settings": settings}

    def accept(self) -> None:
        try:
            scenarios = [*(self.draft.get(SCENARIOS) or ()), self._scenario()]
            draft = self.draft.with_value(SCENARIOS, scenarios)
            planned(check(draft), assessor_for(self._model))
        except InputError as error:
            say(self.problem, error.reason)
            return
        self.draft = draft
        super().accept()
