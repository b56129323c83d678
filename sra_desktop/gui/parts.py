"""The window's look, and small makers of widgets, so that pages read as their layout."""

import html
import string
from collections.abc import Callable
from typing import TypeVar

from PySide6 import QtWidgets
from PySide6.QtCore import QObject, Qt, QTimer
from PySide6.QtGui import QAction, QColor, QKeySequence, QPalette, QWheelEvent
from PySide6.QtWidgets import QLabel, QLayout, QMenu, QPushButton, QToolButton, QWidget

from sra_desktop.plots.figure import DARK, LIGHT
from sra_desktop.util.resources import shipped

Box = TypeVar("Box", bound=QtWidgets.QBoxLayout)
Widget = TypeVar("Widget", bound=QWidget)
Part = QWidget | QLayout | tuple[QWidget | QLayout, int] | None  # None stretches; so does a weight
Slot = Callable[[], object]
Keys = QKeySequence.StandardKey

THEMES = ("system", "light", "dark")
_ROLES = {
    "window": ("Window", "AlternateBase"),
    "field": ("Base",),
    "paper": ("Button", "ToolTipBase"),
    "text": ("WindowText", "Text", "ButtonText", "ToolTipText"),
    "prior": ("PlaceholderText",),
    "accent": ("Highlight", "Link", "Accent"),
    "on_accent": ("HighlightedText",),
    "border": ("Mid", "Dark", "Light"),
}

_current = dict(LIGHT)


class Choices(QtWidgets.QComboBox):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling past must never change a setting

    def show_items(self, texts: list[str]) -> None:
        """List these. If they are listed already, the choice among them stays."""
        if texts != [self.itemText(i) for i in range(self.count())]:
            self.clear()
            self.addItems(texts)


def digits(widget: QWidget, count: int) -> int:
    """The width of so many digits, in pixels."""
    return count * widget.fontMetrics().horizontalAdvance("0")


def timer(parent: QObject, ms: int, slot: Slot, once: bool = False) -> QTimer:
    made = QTimer(parent, singleShot=once, interval=ms)
    made.timeout.connect(slot)
    return made


class ProgressBar(QtWidgets.QProgressBar):
    def __init__(self, width: int = 160) -> None:
        super().__init__(textVisible=False, maximum=1000)
        self.setFixedWidth(width)

    def show_share(self, share: float) -> None:
        self.setValue(round(share * self.maximum()))


def scaled(widget: Widget, factor: float = 1.0, bold: bool = False) -> Widget:
    font = widget.font()
    font.setPointSizeF(font.pointSizeF() * factor)
    font.setBold(bold)
    widget.setFont(font)
    return widget


def label(text: str = "", role: str = "", wrap: bool = False) -> QLabel:
    """A label of plain text, so that nothing from a user's file is taken as markup."""
    widget = QLabel(textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    widget.setText(text)
    widget.setProperty("role", role)
    return widget


def say(target: QLabel, text: str) -> None:
    """Show a label only while it has something to say."""
    target.setText(text)
    target.setVisible(bool(text))


def tooltip(*paragraphs: str) -> str:
    lines = (html.escape(text).replace("\n", "<br>") for text in paragraphs if text)
    return "".join(f"<p>{line}</p>" for line in lines)


def button(text: str, slot: Slot | None = None, role: str = "", tip: str = "") -> QPushButton:
    widget = QPushButton(text)
    widget.setProperty("role", role)
    widget.setToolTip(tooltip(tip))
    if slot:
        widget.clicked.connect(slot)
    return widget


def named(widget: Widget, name: str) -> Widget:
    """Give a widget the name that a screen reader speaks."""
    widget.setAccessibleName(name)
    return widget


def tool(text: str, name: str, does: QMenu | Slot | None = None, role: str = "link") -> QToolButton:
    """A small button that opens a menu, or calls a slot."""
    widget = named(QToolButton(), name)
    widget.setText(text)
    widget.setProperty("role", role)
    if isinstance(does, QMenu):
        widget.setMenu(does)
        widget.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        widget.setToolTip(name)
    elif does:
        widget.clicked.connect(does)
    return widget


class Fold(QToolButton):
    """The switch that shows what is folded away. It reads "More…", or else has a title."""

    def __init__(self, name: str, slot: Slot, titled: bool = False, role: str = "link") -> None:
        super().__init__()
        self.setCheckable(True)
        self.setAccessibleName(name)
        self.setProperty("role", role)
        self._texts = (f"▸  {name}", f"▾  {name}") if titled else ("More…", "Less")
        self.show_open(False)
        self.toggled.connect(self.show_open)
        self.toggled.connect(slot)

    def show_open(self, is_open: bool) -> None:
        self.setText(self._texts[is_open])


def ok_or_cancel(dialog: QtWidgets.QDialog) -> QtWidgets.QDialogButtonBox:
    kinds = QtWidgets.QDialogButtonBox.StandardButton
    buttons = QtWidgets.QDialogButtonBox(kinds.Ok | kinds.Cancel)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    return buttons


def action(menu: QMenu, text: str, slot: Slot, *keys: str | Keys) -> QAction:
    command = menu.addAction(text)
    command.triggered.connect(slot)
    bound = ([QKeySequence(k)] if isinstance(k, str) else QKeySequence.keyBindings(k) for k in keys)
    command.setShortcuts(list({s.toString(): s for group in bound for s in group}.values()))
    return command


def _filled(box: Box, parts: tuple[Part, ...], margin: int, spacing: int) -> Box:
    box.setContentsMargins(margin, margin, margin, margin)
    box.setSpacing(spacing)
    for part in parts:
        item, weight = part if isinstance(part, tuple) else (part, 0)
        if item is None:
            box.addStretch(1)
        elif isinstance(item, QWidget):
            box.addWidget(item, weight)
        else:
            box.addLayout(item, weight)
    return box


def across(*parts: Part, margin: int = 0, spacing: int = 6) -> QtWidgets.QHBoxLayout:
    return _filled(QtWidgets.QHBoxLayout(), parts, margin, spacing)


def down(*parts: Part, margin: int = 0, spacing: int = 6) -> QtWidgets.QVBoxLayout:
    return _filled(QtWidgets.QVBoxLayout(), parts, margin, spacing)


def holding(layout: QLayout, role: str = "") -> QtWidgets.QFrame:
    frame = QtWidgets.QFrame()
    frame.setProperty("role", role)
    frame.setLayout(layout)
    return frame


def scrolling(content: QWidget) -> QtWidgets.QScrollArea:
    area = QtWidgets.QScrollArea(widgetResizable=True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(content)
    return area


def discard(widget: QWidget) -> None:
    widget.hide()
    if (parent := widget.parentWidget()) and (layout := parent.layout()):
        layout.removeWidget(widget)
    widget.deleteLater()


def colour(role: str, opacity: float = 1.0) -> QColor:
    chosen = QColor(_current[role])
    chosen.setAlphaF(opacity)
    return chosen


def apply_theme(name: str) -> None:
    application = QtWidgets.QApplication.instance()
    assert isinstance(application, QtWidgets.QApplication)
    system_is_dark = application.styleHints().colorScheme() == Qt.ColorScheme.Dark
    _current.update(DARK if name == "dark" or (name == "system" and system_is_dark) else LIGHT)
    sheet = (shipped("resources") / "window.qss").read_text(encoding="utf-8")
    style = string.Template(sheet).substitute(_current)
    if style == application.styleSheet():
        return
    palette = QPalette(colour("paper"), colour("window"))
    for role, names in _ROLES.items():
        for target in (QPalette.ColorRole[name] for name in names):
            palette.setColor(target, colour(role))
            if role == "text":
                palette.setColor(QPalette.ColorGroup.Disabled, target, colour("prior"))
    application.setPalette(palette)
    application.setStyleSheet(style)


def restyle(widget: QWidget, name: str, value: object) -> None:
    """Set a property that the style sheet selects on."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)
