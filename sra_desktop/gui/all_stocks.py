"""All of a folder's stocks, in a window of their own. A row opens its stock."""

import functools
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QWidget

from sra_desktop.batch import Row, assess_folder, overview
from sra_desktop.gui.parts import ProgressBar, across, button, down, label
from sra_desktop.gui.runner import Runner, Update
from sra_desktop.gui.views.drawing import DrawingView
from sra_desktop.gui.views.panels import TableView
from sra_desktop.plots.figure import Figure
from sra_desktop.plots.layout import Message, panels
from sra_desktop.util.errors import InputError

PLOT_LINES = 24


class AllStocks(QWidget):
    chosen = Signal(object)  # the Path of a parfile

    def __init__(self, folder: Path, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle(f"All my stocks  -  {folder.name}")
        self.resize(parent.size() * 0.95)
        self.rows: tuple[Row, ...] = ()
        self._folder, self.view = folder, DrawingView()
        self.activity = label(role="muted")
        self._bar = ProgressBar()
        self.halt = button("Stop", self._stop, tip="Keep the stocks that are done.")
        self.again = button("Run again", self.run, tip="With the parfiles as they now are.")
        top = across((self.activity, 1), self._bar, self.halt, self.again)
        self.setLayout(down(top, (self.view, 1), margin=8))
        self._table: QWidget | None = None
        self.runner = Runner(self, self._on_end, self._on_update)
        self.run()

    def _stop(self) -> None:
        self._stopped = True
        self.runner.stop()

    def run(self) -> None:
        self._stopped = False
        self.runner.begin(functools.partial(assess_folder, self._folder))
        self._show_state("Starting")
        self._show(())

    def _show_state(self, text: str) -> None:
        self.activity.setText(text)
        for part in self._bar, self.halt:
            part.setVisible(self.runner.running)
        self.again.setVisible(not self.runner.running)

    def _show(self, rows: tuple[Row, ...]) -> None:
        self.rows, drawing = rows, overview(rows)
        self.view.show_drawing(drawing)
        for view, panel in zip(self.view.views, panels(drawing), strict=True):
            if isinstance(panel, Figure):
                view.setMinimumHeight(PLOT_LINES * self.fontMetrics().height())
            if isinstance(view, TableView) and view is not self._table:
                self._table = view
                view.row_chosen.connect(self._on_row)

    def _on_row(self, row: int) -> None:
        self.chosen.emit(Path(self.rows[row]["parfile"]))

    def _on_update(self, update: Update) -> None:
        self._show_state(f"Running {update.text}")
        self._bar.show_share(update.progress)
        if update.sketch and update.sketch is not self.rows:
            self._show(update.sketch)

    def _on_end(self, outcome: object) -> None:
        self._show_state(f"{'Stopped before the last stock of ' * self._stopped}{self._folder}")
        if isinstance(outcome, InputError):
            self.view.show_drawing(Message(str(outcome)))
        elif isinstance(outcome, tuple):
            self._show(outcome)

    def closeEvent(self, _event: QCloseEvent) -> None:
        self.runner.close()
