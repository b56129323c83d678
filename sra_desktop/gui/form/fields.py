"""Rows of the form: a setting with its label and its problem, and lists of records."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QFrame, QSizePolicy, QWidget

from sra_desktop.core.settings import Setting, applies
from sra_desktop.gui.form.editors import FileEditor, editor_for
from sra_desktop.gui.form.text import decimal_mark
from sra_desktop.gui.import_preview import choose_table
from sra_desktop.gui.parts import across, discard, down, label, say, tool, tooltip
from sra_desktop.gui.study import Study
from sra_desktop.util.errors import InputError, Key, dotted

SHORT_LABEL = 9  # letters; a longer one goes above a wide editor
Problems = Mapping[Key, InputError]


class Field(QWidget):
    def __init__(self, study: Study, key: Key, setting: Setting) -> None:
        super().__init__()
        self._study, self.key, about = study, key, setting.about
        self.setting, self.editor = setting, editor_for(setting)
        self.problem, self._aside = label(role="alarm", wrap=True), label(role="muted", wrap=True)
        self.reason = label(role="muted", wrap=True)
        self._aside.setAlignment(Qt.AlignmentFlag.AlignRight)
        name = label(f"{about.label} ({about.unit})" if about.unit else about.label, wrap=True)
        for part in name, self.editor:
            part.setSizePolicy(QSizePolicy.Policy.Ignored, part.sizePolicy().verticalPolicy())
        policy = name.sizePolicy()
        policy.setHeightForWidth(True)
        name.setSizePolicy(policy)
        wide = setting.kind in (
            "uncertain",
            "text",
            "paragraphs",
            "file",
            "changes",
            "values",
        ) or any(len(c) > 10 for c in setting.choices)
        if setting.kind == "uncertain":  # a distribution takes three lines
            name.setAlignment(Qt.AlignmentFlag.AlignTop)
            name.setContentsMargins(0, 3, 0, 0)
        weights = (3, 7) if wide else (5, 3)
        stacked = wide and len(name.text()) > SHORT_LABEL
        row = (down if stacked else across)(
            *zip((name, self.editor), weights, strict=True), spacing=3
        )
        self.setLayout(down(row, self._aside, self.reason, self.problem, spacing=1))
        original = about.original and f"In the original program: {about.original}"
        self.setToolTip(tooltip(about.help, original, f"In the parfile: {dotted(key)}"))
        self.editor.changed.connect(self._on_change)
        self.editor.finished.connect(self._on_finish)
        if isinstance(self.editor, FileEditor):
            self.editor.browse.connect(self._browse)

    @property
    def may_fold(self) -> bool:
        """Whether it may fold away: if seldom used, and never from under the cursor."""
        return self.setting.about.more and not self.isAncestorOf(
            QApplication.focusWidget() or self.window()
        )

    def _on_change(self, value: Any) -> None:
        if isinstance(self.editor, FileEditor):
            self._study.edit(
                self._study.draft.with_value(self.key, None).with_table(self.key, None)
            )
        else:
            self._study.set(self.key, value)

    def _on_finish(self) -> None:
        self._study.document.end_gesture()

    def _browse(self) -> None:
        choose_table(self, self._study, self.key)

    def refresh(self, problems: Problems) -> None:
        value, problem = self._study.draft.get(self.key), problems.get(self.key)
        self.editor.show_value(value)
        self.editor.mark(problem is not None)
        only_empty = problem and value is None and problem.problem == "it is missing"
        say(
            self.problem, self._study.in_words(problem.reason) if problem and not only_empty else ""
        )
        say(self._aside, "" if problem else self._reading(value))
        why = self._study.draft.reasons.get(self.key)
        say(self.reason, f"Suggested: {why}" if why else "")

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
        self._problems: Problems = {}
        self.fields = [Field(study, (*key, item.name), item) for item in setting.children]
        self.more = tool("More…", f"More of {setting.about.label}", "link")
        self.more.setCheckable(True)
        self.more.toggled.connect(self._arrange)
        remove = tool("Remove", f"Remove from {setting.about.label}", "link")
        remove.clicked.connect(self._remove)
        self.setProperty("role", "card")
        self.setLayout(down(*self.fields, across(self.more, None, remove), margin=6, spacing=3))
        self.more.setVisible(any(item.about.more for item in setting.children))

    def _remove(self) -> None:
        self._study.edit(self._study.draft.with_value(self.key, None))

    def _arrange(self) -> None:
        self.more.setText("Less" if self.more.isChecked() else "More…")
        record = self._study.draft.get(self.key) or {}
        for field in self.fields:
            wanted = self.more.isChecked() or not field.may_fold
            notable = self._study.draft.get(field.key) is not None or field.key in self._problems
            field.setVisible(notable or (wanted and applies(field.setting, self._setting, record)))

    def refresh(self, problems: Problems) -> None:
        self._problems = problems
        for field in self.fields:
            field.refresh(problems)
        self._arrange()


class Records(QWidget):
    """A list such as the indices, with a small form for each record."""

    def __init__(self, study: Study, key: Key, setting: Setting) -> None:
        super().__init__()
        self._study, self.key, self.setting = study, key, setting
        self._records: list[Record] = []
        self.add = tool("Add", f"Add to {setting.about.label}", "link")
        self.add.clicked.connect(self._append)
        self._list = down(across(label(setting.about.label), None, self.add))
        self.setLayout(self._list)
        self.setToolTip(tooltip(setting.about.help))

    def _values(self) -> list[Any]:
        values = self._study.draft.get(self.key)
        return (
            values if isinstance(values, list) and all(isinstance(v, dict) for v in values) else []
        )

    def _append(self) -> None:
        self._study.edit(self._study.draft.with_value(self.key, [*self._values(), {}]))

    def refresh(self, problems: Problems) -> None:
        while len(self._records) > len(self._values()):
            discard(self._records.pop())
        for i in range(len(self._records), len(self._values())):
            self._records.append(Record(self._study, (*self.key, i), self.setting))
            self._list.addWidget(self._records[-1])
        for record in self._records:
            record.refresh(problems)

    def fields(self) -> list[Field]:
        return [field for record in self._records for field in record.fields]
