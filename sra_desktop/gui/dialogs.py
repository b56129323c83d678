"""The window's dialogs: its questions and their remembered answers, the help and the About box."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import platformdirs
from PySide6 import QtWidgets
from PySide6.QtCore import QSettings, QSignalBlocker, QSize, Qt, QUrl
from PySide6.QtGui import QDesktopServices, QTextCursor
from PySide6.QtWidgets import QDialog, QFileDialog, QInputDialog, QMessageBox, QWidget

from sra_desktop.gui.parts import across, button, digits, down, label, scaled
from sra_desktop.util.errors import InputError, Question
from sra_desktop.util.notices import notices
from sra_desktop.util.resources import home, shipped
from sra_desktop.util.version import __version__

TITLE = "SRA Desktop"
MAX_RECENT = 8
TABLE_FILES = (
    "Tables and Stock Synthesis data (*.csv *.tsv *.txt *.xlsx *.xlsm *.xls *.ods *.ss *.ss_new "
    "*.dat);;All files (*)"
)
_stock_folder: list[Path] = []  # of the stock in view, if it has one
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


def preferences() -> QSettings:
    return QSettings(str(home() / "preferences.ini"), QSettings.Format.IniFormat)


def recent_files() -> list[Path]:
    stored = preferences().value("recent") or []
    return [Path(name) for name in ([stored] if isinstance(stored, str) else stored)]


def remember(path: Path) -> None:
    paths = dict.fromkeys([path.absolute(), *recent_files()])
    preferences().setValue("recent", [str(known) for known in paths][:MAX_RECENT])
    _remember_folder(path.parent)


def _remember_folder(folder: Path) -> None:
    preferences().setValue("folder", str(folder.absolute()))


def start_in(folder: Path | None) -> None:
    """Have the file dialogs open in this folder; with None, in the last that was used."""
    _stock_folder[:] = filter(None, [folder])


def _start() -> Path:
    """The stock's folder; else the last that was chosen or worked in, or the user's documents."""
    known = [*_stock_folder, preferences().value("folder"), *(p.parent for p in recent_files())]
    known.append(platformdirs.user_documents_dir())
    return next((Path(str(f)) for f in known if f and Path(str(f)).is_dir()), Path.home())


def _chosen(name: str) -> Path | None:
    if name:
        _remember_folder(Path(name).parent)
    return Path(name) if name else None


def _box(parent: QWidget | None, icon: QMessageBox.Icon, text: str) -> QMessageBox:
    box = QMessageBox(icon, TITLE, "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    return box


def tell(parent: QWidget | None, text: str, details: str = "") -> QMessageBox:
    """A warning that does not hold up the caller."""
    box = _box(parent, QMessageBox.Icon.Warning, text)
    box.setDetailedText(details)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()
    return box


def choose(parent: QWidget, text: str, options: Sequence[str]) -> str:
    """Ask, and return the option chosen. The first is the default, and Escape gives the last."""
    box = _box(parent, QMessageBox.Icon.Question, text)
    buttons = [box.addButton(option, QMessageBox.ButtonRole.ActionRole) for option in options]
    box.setDefaultButton(buttons[0])
    box.setEscapeButton(buttons[-1])
    box.exec()
    clicked = box.clickedButton()
    box.deleteLater()
    return next((o for o, b in zip(options, buttons, strict=True) if b is clicked), options[-1])


def show_file(path: Path) -> None:
    """Open a file in whichever program opens its kind."""
    QDesktopServices.openUrl(QUrl.fromLocalFile(path))


def accepted(dialog: QDialog) -> bool:
    return dialog.exec() == QDialog.DialogCode.Accepted


def ask_text(parent: QWidget, question: str, text: str = "") -> str | None:
    answer, accepted = QInputDialog.getText(parent, TITLE, question, text=text)
    return answer.strip() if accepted and answer.strip() else None


def file_to_open(parent: QWidget, title: str, kinds: str, start: Path | None = None) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, str(start or _start()), kinds)
    return _chosen(name)


def folder_to_open(parent: QWidget, title: str) -> Path | None:
    return _chosen(QFileDialog.getExistingDirectory(parent, title, str(_start())))


def file_to_save(parent: QWidget, title: str, kinds: dict[str, str], start: Path) -> Path | None:
    """Ask where to save. `kinds` describes each ending; a name with none gets the chosen one."""
    filters = {f"{text} (*{ending})": ending for ending, text in kinds.items()}
    suggested = str(_start() / start)
    name, chosen = QFileDialog.getSaveFileName(parent, title, suggested, ";;".join(filters))
    if not name or Path(name).suffix.lower() in kinds:
        return _chosen(name)
    path = Path(name + filters.get(chosen, next(iter(kinds))))
    question = f"Replace {path.name}?"
    if path.exists() and choose(parent, question, ("Replace", "Cancel")) != "Replace":
        return None
    return path


def folder_to_fill(parent: QWidget, title: str, start: Path) -> Path | None:
    """Ask for a folder, as a name to save under, so that it need not exist yet."""
    flags = QFileDialog.Option.DontConfirmOverwrite
    place = str(_start() / start)
    name, _ = QFileDialog.getSaveFileName(parent, title, place, "Report folder (*)", options=flags)
    path = Path(name)
    return None if not name else path.parent if path.is_file() else path


@contextmanager
def telling_errors(parent: QWidget) -> Iterator[None]:
    """A block whose InputError is shown in a box."""
    try:
        yield
    except InputError as error:
        tell(parent, error.reason if isinstance(error, Question) else str(error))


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
