"""An editor for each kind of setting, between what is typed and the setting's value."""

import contextlib
import itertools
import re
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QEvent, QLocale, QObject, QSignalBlocker, QStringListModel, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QCheckBox, QCompleter, QLineEdit, QMenu, QPlainTextEdit, QWidget

from sra_desktop.core.settings import Setting
from sra_desktop.core.uncertain import DISTRIBUTIONS
from sra_desktop.datafile import numbers
from sra_desktop.engine.priors import Prior
from sra_desktop.gui.parts import Choices, Keys, across, down, holding, label, named, restyle, tool
from sra_desktop.parfile.reader import inline_text, limited_toml, refuse_unclear
from sra_desktop.parfile.validation import Unclear
from sra_desktop.util.errors import InputError

USUAL = "usual"  # in an empty box, until the usual value can be worked out


def decimal_mark() -> str:
    return "," if QLocale().decimalPoint() == "," else "."


def _read(reader: Callable[[str, str], Any], text: str) -> Any:
    """A box's value; None if empty. What cannot be read stays text, for the checks to name."""
    try:
        return reader(text.strip(), decimal_mark()) if text.strip("[] ,;") else None
    except InputError as error:
        return Unclear.because(text.strip(), error)


def typed_number(text: str) -> Any:
    return _read(numbers.number, text)


def _toml(text: str) -> Any:
    refuse_unclear(text)
    try:
        return limited_toml(f"value = {text}")["value"]
    except ValueError:
        return None


def typed_values(text: str) -> Any:
    """A list of any settings' values, as a parfile writes them, without its outer brackets."""
    if re.fullmatch(r"[-+\d.,;\s]*", text):
        return _read(numbers.numbers, text)
    return _read(lambda text, mark: _toml(f"[{text}]") or numbers.numbers(text, mark), text)


def typed_changes(text: str) -> Any:
    """Settings typed as: name = value, name = value."""
    return _read(lambda text, _: _toml(f"{{ {text.rstrip(',')} }}") or text, text)


def shown_changes(changes: Any, at: str = "") -> str:
    if not isinstance(changes, dict):
        return shown(changes)

    def one(name: str, value: Any) -> str:
        key = at + (name if re.fullmatch(r"[\w.]+", name, re.ASCII) else inline_text(name))
        is_section = isinstance(value, dict) and value and "distribution" not in value
        return shown_changes(value, f"{key}.") if is_section else f"{key} = {inline_text(value)}"

    return ", ".join(one(*pair) for pair in changes.items())


def shown_values(values: Any) -> str:
    if isinstance(values, list) and not all(type(value) in (int, float) for value in values):
        return ", ".join(map(inline_text, values))
    return shown(values)


def shown(value: Any) -> str:
    """A value as the user's regional settings would have it typed."""
    if isinstance(value, list | tuple):
        return ("; " if decimal_mark() == "," else ", ").join(map(shown, value))
    if isinstance(value, float):
        return numbers.shown_number(value, decimal_mark())
    return "" if value is None else str(value)


# How each kind of setting is read from a box and shown in it, unless it is a number.
TEXT_FORMS: dict[str, tuple[Callable[[str], Any], Callable[[Any], str]]] = {
    "list": (lambda text: _read(numbers.numbers, text), shown),
    "values": (typed_values, shown_values),
    "changes": (typed_changes, shown_changes),
    "text": (lambda text: text or None, shown),
}


class TextBox(QLineEdit):
    """A text box that leaves undo and redo to the document, which has every field's history."""

    def __init__(self, placeholder: str = "") -> None:
        super().__init__(placeholderText=placeholder)
        self.setMinimumWidth(40)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and (event.matches(Keys.Undo) or event.matches(Keys.Redo)):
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
        self._assumed: Any = None

    def show_assumed(self, value: Any) -> None:
        """Show, faintly, what is assumed while the setting is empty. None is its own default."""
        self._assumed = value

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
        children = self.findChildren(QWidget)
        next(w for w in children if w.focusPolicy() & Qt.FocusPolicy.TabFocus).setFocus()

    def mark(self, bad: bool) -> None:
        for box in self.findChildren(QLineEdit):
            restyle(box, "bad", bad)

    def _emit(self) -> None:
        self.changed.emit(self.value())

    def _commit(self) -> None:
        """Signal a change that is complete in itself, such as a choice."""
        self._emit()
        self.finished.emit()

    def _box(self, placeholder: str, part: str = "") -> TextBox:
        box = named(TextBox(placeholder), f"{self.setting.about.label} {part}".strip())
        box.textEdited.connect(self._emit)
        box.editingFinished.connect(self.finished)
        return box

    @property
    def _when_empty(self) -> str:
        if self._assumed is not None:
            return USUAL if isinstance(self._assumed, dict) else shown(self._assumed)
        default = self.setting.default
        default = default.low if isinstance(default, Prior) else default
        return self.setting.about.empty or shown(None if default == {} else default)


class TextEditor(Editor):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._read, self._write = TEXT_FORMS.get(setting.kind, (typed_number, shown))
        self.box = self._box(self._when_empty)
        self.setLayout(across(self.box))

    def show_assumed(self, value: Any) -> None:
        super().show_assumed(value)
        self.box.setPlaceholderText(self._when_empty)

    def value(self) -> Any:
        return self._read(self.box.text())

    def reading(self) -> str:
        value, text = self.value(), self.box.text().strip(" ,;")
        numeric = isinstance(value, list) and all(type(v) in (int, float) for v in value)
        return f"= {shown(value)}" if numeric and shown(value) != text else ""

    def _display(self, value: Any) -> None:
        self.box.show_text(self._write(value))


class NameEditor(TextEditor):
    """A text box that offers the names which hold what is typed."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._names = QStringListModel(self)
        completer = QCompleter(self._names, self, filterMode=Qt.MatchFlag.MatchContains)
        completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        self.box.setCompleter(completer)
        completer.activated.connect(self._commit)
        self.box.installEventFilter(self)

    def eventFilter(self, _box: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.FocusIn and (suggestions := self.setting.about.suggestions):
            with contextlib.suppress(InputError):  # the banner names a library that is unreadable
                self._names.setStringList(list(suggestions()))
        return False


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
        self.check.clicked.connect(self._commit)
        self.setLayout(across(self.check, None))

    def value(self) -> Any:
        return None if self.check.isChecked() == self.setting.default else self.check.isChecked()

    def show_value(self, value: Any) -> None:
        self.check.setChecked(self.setting.default if value is None else value is True)


def _combo(setting: Setting) -> Choices:
    combo = named(Choices(minimumContentsLength=4), setting.about.label)
    combo.setSizeAdjustPolicy(Choices.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    combo.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    return combo


class ChoiceEditor(Editor):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.combo = _combo(setting)
        plain = (choice.replace("_", " ") for choice in setting.choices)
        texts = dict(zip(setting.choices, setting.about.labels or plain, strict=True))
        if setting.default is None and setting.about.empty not in texts.values():
            self.combo.addItem(setting.about.empty, None)
        for choice, text in texts.items():
            self.combo.addItem(text, choice)
        self.combo.activated.connect(self._commit)
        self.setLayout(across(self.combo))

    def value(self) -> Any:
        return self.combo.currentData()

    def show_value(self, value: Any) -> None:
        assumed = self._assumed if self._assumed in self.setting.choices else self.setting.default
        wanted = assumed if value is None else value
        self.combo.setCurrentIndex(0 if wanted is None else self.combo.findData(str(wanted)))


class FileEditor(Editor):
    """Shows the file's name. Only choosing a file changes it, since typing would drop its table."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.box = self._box("none")
        self.box.setReadOnly(True)
        self.choose = tool("…", f"Choose {setting.about.label}")
        self.choose.setToolTip("Choose a file")
        self.remove = tool("✕", f"Stop using {setting.about.label}", self._emit, role="")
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
        picker = tool("▾", f"Distribution of {setting.about.label}", self.shapes, role="")
        pairs = zip(self._names, (self.centre, self.spread), strict=True)
        rows = (across((name, 1), (box, 1), spacing=3) for name, box in pairs)
        self._second = holding(down(*rows, spacing=3))
        ends = across(self.low, self.high, picker, spacing=3)
        self.setLayout(down(ends, self._second, spacing=3))
        self._set_shape("uniform")
        for box in self.low, self.high:
            box.installEventFilter(self)

    def show_assumed(self, value: Any) -> None:
        super().show_assumed(value)
        centre = value.get("median", value.get("mean")) if isinstance(value, dict) else None
        text = self._when_empty if centre is None else f"about {shown(centre)}"
        self.low.setPlaceholderText(text or "low")
        self._show_high()

    def _show_high(self) -> None:
        """Show the second box for a range, or while one might be typed; not for a fixed value."""
        default, is_empty = self.setting.default, not self.low.text()
        is_open = is_empty and self._assumed is None
        is_open &= not (isinstance(default, Prior) and default.fixed)
        is_typing = self.low.hasFocus() or self.high.hasFocus()
        is_range = bool(self.high.text()) or self._shape != "uniform"
        self.high.setVisible(is_open or is_typing or is_range)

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
        self._commit()

    def value(self) -> Any:
        low, high = typed_number(self.low.text()), typed_number(self.high.text())
        if self._shape in DISTRIBUTIONS:
            keys = (*DISTRIBUTIONS[self._shape], "low", "high")
            numbers = typed_number(self.centre.text()), typed_number(self.spread.text()), low, high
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
        boxes = self.low, self.high, self.centre, self.spread
        for box, part in itertools.zip_longest(boxes, parts):
            box.show_text(shown(part))
        self._show_high()


class AnswerEditor(Editor):
    """An editor of a prior that may also be given as a plain answer."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.combo, self.numbers = _combo(setting), UncertainEditor(setting)
        for word, text in (*setting.about.answers, (None, "I will give numbers")):
            self.combo.addItem(text, word)
        self.combo.activated.connect(self._on_answer)
        self.numbers.changed.connect(self._emit)
        self.numbers.finished.connect(self.finished)
        self.setLayout(down(self.combo, self.numbers, spacing=3))
        self.numbers.hide()

    def _on_answer(self) -> None:
        self.numbers.setVisible(self.combo.currentData() is None)
        self._commit()

    def value(self) -> Any:
        return self.combo.currentData() or self.numbers.value()

    def show_value(self, value: Any) -> None:
        if value is None and not self.numbers.isHidden() and self.numbers.value() is None:
            return  # numbers are about to be typed
        words = [word for word, _ in self.setting.about.answers]
        unanswered = words[0] if self._assumed else words[1]
        word = unanswered if value is None else value
        self.combo.setCurrentIndex(words.index(word) if word in words else len(words))
        self.numbers.setVisible(word not in words)
        self.numbers.show_value(None if word in words else value)


def editor_for(setting: Setting) -> Editor:
    editors = {
        "flag": FlagEditor,
        "paragraphs": ParagraphsEditor,
        "choice": ChoiceEditor,
        "file": FileEditor,
        "uncertain": UncertainEditor,
    }
    if setting.about.suggestions:
        return NameEditor(setting)
    editor = AnswerEditor if setting.about.answers else editors.get(setting.kind, TextEditor)
    return editor(setting)
