"""The Help menu's windows: the Markdown pages in resources/help, and the About box."""

from PySide6 import QtWidgets
from PySide6.QtCore import QSignalBlocker, QSize, QUrl
from PySide6.QtGui import QTextCursor
from PySide6.QtWidgets import QWidget

from sra_desktop.gui.dialogs import TITLE
from sra_desktop.gui.parts import across, button, digits, down, label, scaled
from sra_desktop.util.notices import notices
from sra_desktop.util.resources import shipped
from sra_desktop.util.version import __version__

PAGES = {
    "first-assessment.md": "Your first assessment",
    "your-own-data.md": "Your own data",
    "reading-the-egg.md": "Reading the egg",
    "advice.md": "From a result to advice",
    "next-year.md": "Next year",
    "workshop.md": "A one-hour workshop",
    "mud-crab.md": "Mud crab",
    "integrated.md": "Integrated model",
    "river-flow.md": "River flow",
    "the-window.md": "The window",
    "glossary.md": "Glossary",
}


class HelpWindow(QWidget):
    """The help's window. With a parent, it would stay on top of the controls that it describes."""

    def __init__(self) -> None:
        super().__init__(windowTitle="SRA Desktop help")
        self.contents, self.page = QtWidgets.QListWidget(), scaled(QtWidgets.QTextBrowser(), 1.1)
        self.contents.setSpacing(3)
        self.page.setTabChangesFocus(True)
        self.contents.addItems(list(PAGES.values()))
        self.contents.setFixedWidth(self.contents.sizeHintForColumn(0) + 30)
        self.contents.currentRowChanged.connect(self._show_row)
        self.page.document().setDocumentMargin(18)
        self.page.sourceChanged.connect(self._on_page)
        self._table, self.copy = "", button("Copy the table", self._copy_table)
        self.setLayout(across(down(self.contents, self.copy), (self.page, 1), margin=8))
        self.resize(self.screen().availableSize().boundedTo(QSize(860, 700)) * 0.92)

    def show_page(self, name: str) -> None:
        self.contents.setCurrentRow(list(PAGES).index(name))
        self.show()
        self.raise_()

    def _copy_table(self) -> None:
        QtWidgets.QApplication.clipboard().setText(self._table)

    def _show_row(self, row: int) -> None:
        self.page.setSource(QUrl.fromLocalFile(shipped("resources") / "help" / list(PAGES)[row]))

    def _on_page(self, source: QUrl) -> None:
        """Follow links in the list of contents, and give Qt's cramped Markdown some air."""
        with QSignalBlocker(self.contents):
            self.contents.setCurrentRow(list(PAGES).index(source.fileName()))
        text = (shipped("resources") / "help" / source.fileName()).read_text("utf-8")
        self._table = "".join(text.split("```\n")[1:2])
        self.copy.setVisible(bool(self._table))
        block = self.page.document().begin()
        while block.isValid():
            cursor, style = QTextCursor(block), block.blockFormat()
            spacing = 3 if cursor.currentTable() else 7
            style.setTopMargin(18 if style.headingLevel() > 1 else spacing - 3)
            style.setBottomMargin(spacing)
            if not style.nonBreakableLines():
                cursor.setBlockFormat(style)
            block = block.next()


class About(QtWidgets.QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"About {TITLE}")
        self.notices = QtWidgets.QPlainTextEdit(notices(), readOnly=True)
        lines = (
            scaled(label(f"{TITLE} {__version__}"), 1.5, bold=True),
            label("After the SRA of Walters et al. (2006) and Grubert et al. (2013)."),
            label("It is made with these libraries, each under its own licence.", "muted"),
        )
        closing = across(None, button("Close", self.accept))
        self.setLayout(down(*lines, (self.notices, 1), closing, margin=12, spacing=8))
        self.resize(digits(self, 90), 30 * self.fontMetrics().height())
