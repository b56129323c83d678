"""The About box, with the notices of what the program is made with."""

from PySide6.QtWidgets import QDialog, QPlainTextEdit, QWidget

from sra_desktop.gui.dialogs import TITLE
from sra_desktop.gui.parts import across, button, down, label, scaled
from sra_desktop.util.notices import notices
from sra_desktop.util.version import __version__


class About(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"About {TITLE}")
        self.notices = QPlainTextEdit(notices(), readOnly=True)
        lines = (
            scaled(label(f"{TITLE} {__version__}"), 1.5, bold=True),
            label("After the SRA of Walters et al. (2006) and Grubert et al. (2013)."),
            label("It is made with these libraries, each under its own licence.", "muted"),
        )
        closing = across(None, button("Close", self.accept))
        self.setLayout(down(*lines, (self.notices, 1), closing, margin=12, spacing=8))
        self.resize(
            90 * self.fontMetrics().horizontalAdvance("0"), 30 * self.fontMetrics().height()
        )
