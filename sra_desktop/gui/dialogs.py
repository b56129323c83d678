"""Every question that the window stops to ask, and the choices that it remembers."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import platformdirs
from PySide6.QtCore import QSettings, Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QDialog, QFileDialog, QInputDialog, QMessageBox, QWidget

from sra_desktop.util.errors import InputError, Question
from sra_desktop.util.home import home

TITLE = "SRA Desktop"
MAX_RECENT = 8
TABLE_FILES = (
    "Tables and Stock Synthesis data (*.csv *.tsv *.txt *.xlsx *.xlsm *.xls *.ods *.ss *.ss_new "
    "*.dat);;All files (*)"
)
_stock_folder: list[Path] = []  # of the stock in view, if it has one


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


def file_to_open(
    parent: QWidget, title: str, kinds: str, folder: Path | None = None
) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, str(folder or _start()), kinds)
    return _chosen(name)


def folder_to_open(parent: QWidget, title: str) -> Path | None:
    return _chosen(QFileDialog.getExistingDirectory(parent, title, str(_start())))


def file_to_save(parent: QWidget, title: str, kinds: dict[str, str], start: Path) -> Path | None:
    """Ask where to save a file.

    `kinds` has a description for each ending. A name with none of them gets the chosen one.
    """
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
    options = QFileDialog.Option.DontConfirmOverwrite
    name, _ = QFileDialog.getSaveFileName(
        parent, title, str(_start() / start), "Report folder (*)", options=options
    )
    path = Path(name)
    return None if not name else path.parent if path.is_file() else path


@contextmanager
def telling_errors(parent: QWidget) -> Iterator[None]:
    """A block whose InputError is shown in a box."""
    try:
        yield
    except InputError as error:
        tell(parent, error.reason if isinstance(error, Question) else str(error))
