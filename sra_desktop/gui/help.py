"""The offline help: the Markdown pages in resources/help."""

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QTextCursor
from PySide6.QtWidgets import QDialog, QListWidget, QTextBrowser, QWidget

from sra_desktop.core.shipped import shipped
from sra_desktop.gui.parts import across, scaled

PAGES = {
    "first-assessment.md": "Your first assessment",
    "reading-the-egg.md": "Reading the egg",
    "the-window.md": "The window",
    "glossary.md": "Glossary",
}


class HelpWindow(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("SRA Desktop help")
        self.setWindowFlag(Qt.WindowType.WindowMaximizeButtonHint)
        self.contents, self.page = QListWidget(), scaled(QTextBrowser(), 1.1)
        self.contents.setSpacing(3)
        self.page.setTabChangesFocus(True)
        self.contents.addItems(list(PAGES.values()))
        self.contents.setFixedWidth(self.contents.sizeHintForColumn(0) + 30)
        self.contents.currentRowChanged.connect(self._show_row)
        self.page.document().setDocumentMargin(18)
        self.page.sourceChanged.connect(self._on_page)
        self.setLayout(across(self.contents, (self.page, 1), margin=8))
        self.resize(900, 640)

    def show_page(self, name: str) -> None:
        self.contents.setCurrentRow(list(PAGES).index(name))
        self.show()
        self.raise_()

    def _show_row(self, row: int) -> None:
        self.page.setSource(QUrl.fromLocalFile(shipped("resources") / "help" / list(PAGES)[row]))

    def _on_page(self, source: QUrl) -> None:
        """Follow links in the list of contents, and give Qt's cramped Markdown some air."""
        self.contents.blockSignals(True)
        self.contents.setCurrentRow(list(PAGES).index(source.fileName()))
        self.contents.blockSignals(False)
        block = self.page.document().begin()
        while block.isValid():
            cursor, style = QTextCursor(block), block.blockFormat()
            spacing = 3 if cursor.currentTable() else 7
            style.setTopMargin(18 if style.headingLevel() > 1 else spacing - 3)
            style.setBottomMargin(spacing)
            cursor.setBlockFormat(style)
            block = block.next()
