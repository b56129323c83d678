"""Light and dark looks, following the system unless the user chooses."""

import string

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication, QWidget

from sra_desktop.plots.palette import DARK, LIGHT
from sra_desktop.util.resources import shipped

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


def colour(role: str, opacity: float = 1.0) -> QColor:
    chosen = QColor(_current[role])
    chosen.setAlphaF(opacity)
    return chosen


def apply_theme(name: str) -> None:
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    system_is_dark = application.styleHints().colorScheme() == Qt.ColorScheme.Dark
    _current.update(DARK if name == "dark" or (name == "system" and system_is_dark) else LIGHT)
    sheet = (shipped("resources") / "window.qss").read_text(encoding="utf-8")
    style = string.Template(sheet).substitute(_current)
    if style == application.styleSheet():
        return
    palette = QPalette(colour("paper"), colour("window"))
    for role, targets in _ROLES.items():
        for target in targets:
            palette.setColor(getattr(QPalette.ColorRole, target), colour(role))
    for target in _ROLES["text"]:
        palette.setColor(
            QPalette.ColorGroup.Disabled, getattr(QPalette.ColorRole, target), colour("prior")
        )
    application.setPalette(palette)
    application.setStyleSheet(style)


def restyle(widget: QWidget, name: str, value: object) -> None:
    """Set a property that the style sheet selects on."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)
