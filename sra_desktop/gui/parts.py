"""Small makers of widgets, so that pages read as their layout."""

import html
from collections.abc import Callable
from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QPushButton,
    QScrollArea,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

Box = TypeVar("Box", bound=QBoxLayout)
Widget = TypeVar("Widget", bound=QWidget)
Part = QWidget | QLayout | tuple[QWidget | QLayout, int] | None  # None stretches; so does a weight


class Choices(QComboBox):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling past must never change a setting


def scaled(widget: Widget, factor: float = 1.0, bold: bool = False) -> Widget:
    font = widget.font()
    font.setPointSizeF(font.pointSizeF() * factor)
    font.setBold(bold)
    widget.setFont(font)
    return widget


def label(text: str = "", role: str = "", wrap: bool = False) -> QLabel:
    """A label of plain text, so that nothing from a user's file is taken as markup."""
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setText(text)
    widget.setProperty("role", role)
    widget.setWordWrap(wrap)
    return widget


def say(target: QLabel, text: str) -> None:
    """Show a label only while it has something to say."""
    target.setText(text)
    target.setVisible(bool(text))


def tooltip(*paragraphs: str) -> str:
    lines = (html.escape(text).replace("\n", "<br>") for text in paragraphs if text)
    return "".join(f"<p>{line}</p>" for line in lines)


def button(
    text: str, slot: Callable[[], object] | None = None, role: str = "", tip: str = ""
) -> QPushButton:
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


def tool(text: str, name: str = "", role: str = "", menu: QMenu | None = None) -> QToolButton:
    widget = named(QToolButton(), name or text)
    widget.setText(text)
    widget.setProperty("role", role)
    if menu:
        widget.setMenu(menu)
        widget.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        widget.setToolTip(name)
    return widget


def action(
    menu: QMenu,
    text: str,
    slot: Callable[[], object],
    *keys: str | QKeySequence.StandardKey,
) -> QAction:
    command = menu.addAction(text)
    command.triggered.connect(slot)
    sequences = [
        [QKeySequence(k)] if isinstance(k, str) else QKeySequence.keyBindings(k) for k in keys
    ]
    command.setShortcuts(list({s.toString(): s for group in sequences for s in group}.values()))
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


def across(*parts: Part, margin: int = 0, spacing: int = 6) -> QHBoxLayout:
    return _filled(QHBoxLayout(), parts, margin, spacing)


def down(*parts: Part, margin: int = 0, spacing: int = 6) -> QVBoxLayout:
    return _filled(QVBoxLayout(), parts, margin, spacing)


def holding(layout: QLayout, role: str = "") -> QFrame:
    frame = QFrame()
    frame.setProperty("role", role)
    frame.setLayout(layout)
    return frame


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(content)
    return area


def discard(widget: QWidget) -> None:
    widget.hide()
    if (parent := widget.parentWidget()) and (layout := parent.layout()):
        layout.removeWidget(widget)
    widget.deleteLater()
