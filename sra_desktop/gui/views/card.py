"""What figures and tables share on screen: a title, and a menu to copy and export."""

from pathlib import Path

from PySide6.QtGui import QContextMenuEvent
from PySide6.QtWidgets import (
    QApplication,
    QFrame,
    QMenu,
)

from sra_desktop.datafile.writer import csv_bytes, inert
from sra_desktop.gui import dialogs
from sra_desktop.gui.parts import label, say, scaled, tool
from sra_desktop.plots.export import picture, picture_format
from sra_desktop.plots.figure import Figure
from sra_desktop.plots.layout import Table
from sra_desktop.plots.numbers import panel_rows
from sra_desktop.util.errors import InputError
from sra_desktop.util.files import file_stem, write_files

_NUMBERS = {".csv": "The numbers, as CSV"}
_PICTURES = {".png": "PNG picture", ".svg": "SVG drawing", ".pdf": "PDF page"}


class Caveat:
    """A caveat's labels: beside a title while it is short, so that no page jumps; else below."""

    def __init__(self, longest_beside: int = 45) -> None:
        self._longest_beside = longest_beside
        self.beside, self.below = label(role="caution"), label(role="caution", wrap=True)

    def say(self, text: str) -> None:
        long = len(text) > self._longest_beside
        if self._longest_beside:
            say(self.beside, "" if long else text)
        say(self.below, text if long else "")


class Card(QFrame):
    """A panel with a title and a menu, whose numbers can be copied and exported."""

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.panel: Figure | Table = Table("", (), ())
        self.notes: tuple[str, ...] = ()
        self.title, self.menu = scaled(label(), bold=True), QMenu(self)
        self.title.setMinimumWidth(1)
        self.menu_button = tool("•••", "Enlarge, copy or export", menu=self.menu)

    def _as_seen(self) -> Figure | Table:
        return self.panel

    def copy_numbers(self) -> None:
        rows = panel_rows(self.panel, self.notes)
        QApplication.clipboard().setText("\n".join("\t".join(map(inert, row)) for row in rows))

    def export(self) -> None:
        panel, notes = self._as_seen(), self.notes  # a run may move on while the dialog is open
        kinds = _PICTURES | _NUMBERS if isinstance(panel, Figure) else _NUMBERS
        name = panel.title or (panel.x.label if isinstance(panel, Figure) else "")
        path = dialogs.file_to_save(self, "Export", kinds, Path(file_stem(name)))
        try:
            if path and isinstance(panel, Figure) and path.suffix.lower() != ".csv":
                write_files({path: picture(panel, picture_format(path), notes)})
            elif path:
                write_files({path: csv_bytes(panel_rows(panel, notes))})
        except InputError as error:
            dialogs.tell(self, str(error))

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        self.menu.popup(event.globalPos())
