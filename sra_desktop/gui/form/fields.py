"""Rows of the form: a setting with its label and its problem, and lists of records."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QFrame, QSizePolicy, QWidget

from sra_desktop.core.inputs import Draft
from sra_desktop.core.settings import Setting, applies
from sra_desktop.gui.form.editors import USUAL, FileEditor, decimal_mark, editor_for, shown_changes
from sra_desktop.gui.import_preview import choose_table
from sra_desktop.gui.parts import Fold, across, discard, down, label, say, tool, tooltip
from sra_desktop.gui.study import Study
from sra_desktop.parfile.words import shown_setting
from sra_desktop.util.errors import InputError, Key, dotted

SHORT_LABEL = 9  # letters; a longer one goes above a wide editor
WIDE_KINDS = ("uncertain", "text", "paragraphs", "file", "changes", "values")
Problems = Mapping[Key, InputError]


def records_at(draft: Draft, key: Key) -> list[dict[str, Any]]:
    values = draft.get(key)
    return values if isinstance(values, list) and all(isinstance(v, dict) for v in values) else []


def title_of(setting: Setting) -> str:
    about = setting.about
    return f"{about.label} ({about.unit})" if about.unit else about.label


class Field(QWidget):
    def __init__(self, study: Study, key: Key, setting: Setting) -> None:
        super().__init__()
        self._study, self.key, about = study, key, setting.about
        self.setting, self.editor = setting, editor_for(setting)
        self.problem, self._aside = label(role="alarm", wrap=True), label(role="muted", wrap=True)
        self.reason = label(role="muted", wrap=True)
        self._aside.setAlignment(Qt.AlignmentFlag.AlignRight)
        name = self._name = label(about.question or title_of(setting), wrap=True)
        for part in name, self.editor:
            part.setSizePolicy(QSizePolicy.Policy.Ignored, part.sizePolicy().verticalPolicy())
        policy = name.sizePolicy()
        policy.setHeightForWidth(True)
        name.setSizePolicy(policy)
        wide = setting.kind in WIDE_KINDS or any(len(choice) > 10 for choice in setting.choices)
        if setting.kind == "uncertain":  # a distribution takes three lines
            name.setAlignment(Qt.AlignmentFlag.AlignTop)
            name.setContentsMargins(0, 3, 0, 0)
        name_weight, editor_weight = (3, 7) if wide else (5, 3)
        arranged = down if wide and len(name.text()) > SHORT_LABEL else across
        row = arranged((name, name_weight), (self.editor, editor_weight), spacing=3)
        self._in_words, self._unmask = label(wrap=True), tool("Edit", "Edit it", self.take_focus)
        words = across((self._in_words, 1), self._unmask)
        self.setLayout(down(row, words, self._aside, self.reason, self.problem, spacing=1))
        self._is_wrong = False
        self.editor.changed.connect(self._on_change)
        self.editor.finished.connect(self._on_finish)
        if isinstance(self.editor, FileEditor):
            self.editor.choose.clicked.connect(self._browse)

    @property
    def is_notable(self) -> bool:
        """Whether it is set or wrong, and so must be in view."""
        return self._is_wrong or self._study.draft.get(self.key) is not None

    @property
    def may_fold(self) -> bool:
        """Whether it may fold away: if seldom used, and never from under the cursor."""
        focus = QApplication.focusWidget() or self.window()
        return self.setting.about.more and not self.isAncestorOf(focus)

    def take_focus(self) -> None:
        self.show()
        self.editor.show()
        self.editor.take_focus()

    def _show_in_words(self, value: Any) -> None:
        """Where a value holds parfile keys, show their labels in its place until it is edited."""
        names_keys = self.setting.kind == "changes" or self.setting.name in ("setting", "profile")
        is_typing = self.editor.isAncestorOf(self.window().focusWidget() or self)
        is_masked = names_keys and value is not None and not (is_typing or self._is_wrong)
        say(self._in_words, self._study.in_words(shown_changes(value)) if is_masked else "")
        self._unmask.setVisible(is_masked)
        self.editor.setVisible(not is_masked)

    def _on_change(self, value: Any) -> None:
        study = self._study
        if isinstance(self.editor, FileEditor):
            study.edit(study.draft.with_value(self.key, None).with_table(self.key, None))
        else:
            study.set(self.key, value)

    def _on_finish(self) -> None:
        self._study.document.end_gesture()

    def _browse(self) -> None:
        choose_table(self, self._study, self.key)

    def refresh(self, problems: Problems) -> None:
        study, key, about = self._study, self.key, self.setting.about
        value, problem = study.draft.get(key), problems.get(key)
        assumption = study.completed.reasons.get(key, "") if value is None else ""
        is_usual = about.usual and not study.inputs
        is_usual &= study.draft.get(("assumptions",)) != "original"
        assumed = study.completed.get(key) if assumption else USUAL if is_usual else None
        self.editor.show_assumed(assumed)
        self.editor.show_value(value)
        self._is_wrong = problem is not None
        self.editor.mark(self._is_wrong)
        self._show_in_words(value)
        only_empty = problem and value is None and problem.problem == "it is missing"
        say(self.problem, study.in_words(problem.reason) if problem and not only_empty else "")
        say(self._aside, "" if problem else self._reading(value))
        why = study.draft.reasons.get(key)
        say(self.reason, f"Suggested: {why}" if why else "")
        original = about.original and f"In the original program: {about.original}"
        if assumption:
            assumption = f"Left empty, it is {shown_setting(self.setting, assumed)}. {assumption}"
        self.setToolTip(tooltip(about.help, assumption, original, f"In the parfile: {dotted(key)}"))

    def _reading(self, value: Any) -> str:
        """The value in its second unit, or as it was taken."""
        if (other := self.setting.about.also_in) and type(value) in (int, float):
            marks = str.maketrans(".,", ", " if decimal_mark() == "," else ".,")
            return f"= {value * other[1]:,.12g}".translate(marks) + f" {other[0]}"
        return self.editor.reading()

    def fields(self) -> list["Field"]:
        return [self]


class Record(QFrame):
    """One record's fields. Its seldom-used ones wait under More, unless they are set or wrong."""

    def __init__(self, study: Study, key: Key, setting: Setting) -> None:
        super().__init__()
        self._study, self.key, self._setting = study, key, setting
        self.fields = [Field(study, (*key, item.name), item) for item in setting.children]
        self.more = Fold(f"More of {setting.about.label}", self._arrange)
        remove = tool("Remove", f"Remove from {setting.about.label}", self._remove)
        self.setProperty("role", "card")
        self.setLayout(down(*self.fields, across(self.more, None, remove), margin=6, spacing=3))
        self.more.setVisible(any(item.about.more for item in setting.children))

    def _remove(self) -> None:
        self._study.edit(self._study.draft.with_value(self.key, None))

    def _arrange(self) -> None:
        record = self._study.draft.get(self.key) or {}
        for field in self.fields:
            wanted = self.more.isChecked() or not field.may_fold
            wanted &= applies(field.setting, self._setting, record)
            field.setVisible(wanted or field.is_notable)

    def refresh(self, problems: Problems) -> None:
        for field in self.fields:
            field.refresh(problems)
        self._arrange()


class Records(QWidget):
    """A list such as the indices, with a small form for each record."""

    def __init__(self, study: Study, key: Key, setting: Setting) -> None:
        super().__init__(toolTip=tooltip(setting.about.help))
        self._study, self.key, self.setting = study, key, setting
        self._records: list[Record] = []
        self.add = tool("Add", f"Add to {setting.about.label}", self._append)
        self._list = down(across(label(setting.about.label), None, self.add))
        self.setLayout(self._list)

    def _append(self) -> None:
        draft = self._study.draft
        self._study.edit(draft.with_value(self.key, [*records_at(draft, self.key), {}]))

    def refresh(self, problems: Problems) -> None:
        count = len(records_at(self._study.draft, self.key))
        while len(self._records) > count:
            discard(self._records.pop())
        for i in range(len(self._records), count):
            self._records.append(Record(self._study, (*self.key, i), self.setting))
            self._list.addWidget(self._records[-1])
        for record in self._records:
            record.refresh(problems)

    def fields(self) -> list[Field]:
        return [field for record in self._records for field in record.fields]
