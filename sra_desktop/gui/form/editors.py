"""An editor for each kind of setting. Each shows a value, and signals the user's changes."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QEvent, QObject, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QMenu, QPlainTextEdit, QWidget

from sra_desktop.core.settings import Setting
from sra_desktop.core.uncertain import DISTRIBUTIONS
from sra_desktop.engine.priors import Prior
from sra_desktop.gui.form.text import (
    shown,
    shown_changes,
    shown_values,
    typed_changes,
    typed_list,
    typed_number,
    typed_values,
)
from sra_desktop.gui.parts import Choices, across, down, holding, label, named, tool
from sra_desktop.gui.theme import restyle


class Box(QLineEdit):
    """A text box that leaves undo and redo to the document, which has every field's history."""

    def __init__(self, placeholder: str = "") -> None:
        super().__init__(placeholderText=placeholder)
        self.setMinimumWidth(40)

    def event(self, event: QEvent) -> bool:
        history = (QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo)
        if isinstance(event, QKeyEvent) and any(map(event.matches, history)):
            event.ignore()
            return False
        return super().event(event)

    def show_text(self, text: str) -> None:
        self.setText(text)
        self.setCursorPosition(len(text) if self.hasFocus() else 0)


class Editor(QWidget):
    changed = Signal(object)
    finished = Signal()

    def __init__(self, setting: Setting) -> None:
        super().__init__()
        self.setting = setting

    def value(self) -> Any:
        raise NotImplementedError

    def _display(self, value: Any) -> None:
        raise NotImplementedError

    def show_value(self, value: Any) -> None:
        """Show a value, but leave what is being typed alone while it means the same."""
        if repr(value) != repr(self.value()):
            self._display(value)

    def reading(self) -> str:
        """How the text was taken, where the user might have meant something else."""
        return ""

    def take_focus(self) -> None:
        """Focus the first control. A focus proxy would trap the Tab key among several boxes."""
        controls = (
            w for w in self.findChildren(QWidget) if w.focusPolicy() & Qt.FocusPolicy.TabFocus
        )
        next(controls).setFocus()

    def mark(self, bad: bool) -> None:
        for box in self.findChildren(QLineEdit):
            restyle(box, "bad", bad)

    def _emit(self) -> None:
        self.changed.emit(self.value())

    def _box(self, placeholder: str, part: str = "") -> Box:
        box = Box(placeholder)
        box.setAccessibleName(f"{self.setting.about.label} {part}".strip())
        box.textEdited.connect(self._emit)
        box.editingFinished.connect(self.finished)
        return box

    @property
    def _when_empty(self) -> str:
        default = self.setting.default
        default = default.low if isinstance(default, Prior) else default
        return self.setting.about.empty or shown(None if default == {} else default)


class TextEditor(Editor):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        readers: dict[str, Callable[[str], Any]] = {
            "list": typed_list,
            "values": typed_values,
            "changes": typed_changes,
            "text": lambda text: text or None,
        }
        self._read = readers.get(setting.kind, typed_number)
        self.box = self._box(self._when_empty)
        self.setLayout(across(self.box))

    def value(self) -> Any:
        return self._read(self.box.text())

    def reading(self) -> str:
        value, text = self.value(), self.box.text().strip(" ,;")
        numeric = isinstance(value, list) and all(type(v) in (int, float) for v in value)
        return f"= {shown(value)}" if numeric and shown(value) != text else ""

    def _display(self, value: Any) -> None:
        writers: dict[str, Callable[[Any], str]] = {
            "values": shown_values,
            "changes": shown_changes,
        }
        self.box.show_text(writers.get(self.setting.kind, shown)(value))


class ParagraphsEditor(Editor):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.box = named(QPlainTextEdit(tabChangesFocus=True), setting.about.label)
        self.box.setFixedHeight(8 * self.fontMetrics().height())
        self.box.textChanged.connect(self._emit)
        self.setLayout(across(self.box))

    def value(self) -> Any:
        return self.box.toPlainText() or None

    def _display(self, value: Any) -> None:
        with QSignalBlocker(self.box):
            self.box.setPlainText("" if value is None else str(value))


class FlagEditor(Editor):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.check = named(QCheckBox(), setting.about.label)
        self.check.clicked.connect(self._emit)
        self.check.clicked.connect(self.finished)
        self.setLayout(across(self.check, None))

    def value(self) -> Any:
        return None if self.check.isChecked() == self.setting.default else self.check.isChecked()

    def show_value(self, value: Any) -> None:
        self.check.setChecked(self.setting.default if value is None else value is True)


class ChoiceEditor(Editor):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.combo = named(Choices(minimumContentsLength=4), setting.about.label)
        self.combo.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.combo.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        if setting.default is None:
            self.combo.addItem(setting.about.empty, None)
        for choice in setting.choices:
            self.combo.addItem(choice.replace("_", " "), choice)
        self.combo.activated.connect(self._emit)
        self.combo.activated.connect(self.finished)
        self.setLayout(across(self.combo))

    def value(self) -> Any:
        return self.combo.currentData()

    def show_value(self, value: Any) -> None:
        wanted = self.setting.default if value is None else value
        self.combo.setCurrentIndex(0 if wanted is None else self.combo.findData(str(wanted)))


class FileEditor(Editor):
    """Shows the file's name. Only choosing a file changes it, since typing would drop its table."""

    browse = Signal()

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.box = self._box("none")
        self.box.setReadOnly(True)
        self.choose = tool("…", f"Choose {setting.about.label}", "link")
        self.choose.setToolTip("Choose a file")
        self.choose.clicked.connect(self.browse)
        self.remove = tool("✕", f"Stop using {setting.about.label}")
        self.remove.clicked.connect(self._emit)
        self.setLayout(across((self.box, 1), self.choose, self.remove, spacing=2))

    def value(self) -> Any:
        return None

    def show_value(self, value: Any) -> None:
        self.box.show_text(shown(value).replace("\\", "/").rsplit("/", 1)[-1])
        self.remove.setVisible(value is not None and not self.setting.required)


class UncertainEditor(Editor):
    """An editor of a prior: one number fixes it, two give a range, and a menu a distribution."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._shape = "uniform"
        self.low, self.high = self._box(self._when_empty or "low", "low"), self._box("high", "high")
        if isinstance(setting.default, Prior) and not setting.default.fixed:
            self.high.setPlaceholderText(shown(setting.default.high))
        self.centre, self.spread = self._box("", "centre"), self._box("", "spread")
        self._names = label(role="muted"), label(role="muted")
        self.shapes = QMenu(self)
        for name in "uniform", *DISTRIBUTIONS:
            self.shapes.addAction(name.title()).setCheckable(True)
        self.shapes.triggered.connect(self._choose_shape)
        picker = tool("▾", f"Distribution of {setting.about.label}", menu=self.shapes)
        self._second = holding(
            down(
                *(
                    across((n, 1), (b, 1), spacing=3)
                    for n, b in zip(self._names, (self.centre, self.spread), strict=True)
                ),
                spacing=3,
            )
        )
        self.setLayout(
            down(across(self.low, self.high, picker, spacing=3), self._second, spacing=3)
        )
        self._set_shape("uniform")
        for box in self.low, self.high:
            box.installEventFilter(self)

    def _show_high(self) -> None:
        """Show the second box for a range, or while one might be typed; not for a fixed value."""
        default, is_empty = self.setting.default, not self.low.text()
        is_open = is_empty and not (isinstance(default, Prior) and default.fixed)
        is_typing = self.low.hasFocus() or self.high.hasFocus()
        self.high.setVisible(
            is_open or is_typing or bool(self.high.text()) or self._shape != "uniform"
        )

    def eventFilter(self, _box: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.FocusIn, QEvent.Type.FocusOut):
            self._show_high()
        return False

    def _set_shape(self, name: str) -> None:
        self._shape = name if name in DISTRIBUTIONS else "uniform"
        for choice in self.shapes.actions():
            choice.setChecked(choice.text().lower() == self._shape)
        for text, key in zip(self._names, DISTRIBUTIONS.get(name, ()), strict=False):
            text.setText(key.replace("_", " ").replace("sd", "SD"))
        self._second.setVisible(name in DISTRIBUTIONS)
        self._show_high()

    def _choose_shape(self, choice: Any) -> None:
        self._set_shape(choice.text().lower())
        self._emit()
        self.finished.emit()

    def value(self) -> Any:
        low, high = typed_number(self.low.text()), typed_number(self.high.text())
        if self._shape in DISTRIBUTIONS:
            keys = (*DISTRIBUTIONS[self._shape], "low", "high")
            numbers = (
                typed_number(self.centre.text()),
                typed_number(self.spread.text()),
                low,
                high,
            )
            given = {key: n for key, n in zip(keys, numbers, strict=True) if n is not None}
            return {"distribution": self._shape, **given}
        return low if high is None else ["" if low is None else low, high]

    def _display(self, value: Any) -> None:
        parts: list[Any] = [value]
        self._set_shape(str(value.get("distribution")) if isinstance(value, dict) else "uniform")
        if isinstance(value, dict):
            parts = [value.get(key) for key in ("low", "high", *DISTRIBUTIONS.get(self._shape, ()))]
        elif isinstance(value, list):
            parts = value[:2]
        for box, part in zip(
            (self.low, self.high, self.centre, self.spread), [*parts, *[None] * 4], strict=False
        ):
            box.show_text(shown(part))
        self._show_high()


def editor_for(setting: Setting) -> Editor:
    editors = {
        "flag": FlagEditor,
        "paragraphs": ParagraphsEditor,
        "choice": ChoiceEditor,
        "file": FileEditor,
        "uncertain": UncertainEditor,
    }
    return editors.get(setting.kind, TextEditor)(setting)
