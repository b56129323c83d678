"""The Qt application round the window. Unexpected errors are logged and shown, and it lives on."""

import contextlib
import gc
import logging
import signal
import sys
import traceback
from logging.handlers import RotatingFileHandler
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QBuffer, QEventLoop, QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import QApplication, QWidget

from sra_desktop.gui import dialogs
from sra_desktop.gui.parts import timer
from sra_desktop.gui.window import MainWindow
from sra_desktop.models.save import examples
from sra_desktop.util.errors import InputError
from sra_desktop.util.files import write_files
from sra_desktop.util.resources import home

SETTLE_MS, EXPOSE_TRIES = 150, 100


class FaultReporter(QObject):
    """Shows unexpected errors: one at a time, and never from inside painting that failed."""

    _raised = Signal(str)

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window, self._showing, self.count = window, False, 0
        self.log_file = home() / "sra-desktop.log"
        self._log = logging.getLogger("sra_desktop")
        with contextlib.suppress(OSError):  # a windowed program on Windows has no other output
            self.log_file.parent.mkdir(parents=True, exist_ok=True)
            handler = RotatingFileHandler(self.log_file, "a", 1_000_000, 1, "utf-8")
            handler.setFormatter(logging.Formatter("%(asctime)s %(name)s: %(message)s"))
            self._log.addHandler(handler)
        self._raised.connect(self._show, Qt.ConnectionType.QueuedConnection)

    def report(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        """Log and show an error. It has the signature of `sys.excepthook`."""
        self.count += 1
        self._log.error("unexpected error", exc_info=(kind, error, trace))
        self._raised.emit("".join(traceback.format_exception(kind, error, trace)))

    def _show(self, details: str) -> None:
        if not self._showing:
            self._showing = True
            text = (
                "Something went wrong inside SRA Desktop. Your edits are still here: save them, "
                f"and do not rely on the step that failed.\n\nThe details are in {self.log_file}"
            )
            dialogs.tell(self._window, text, details).finished.connect(self._on_close)

    def _on_close(self) -> None:
        self._showing = False


def _collect_garbage() -> None:
    counts, limits = gc.get_count(), gc.get_threshold()
    if counts[0] > limits[0]:
        gc.collect(2 if counts[2] > 10 else 1 if counts[1] > 10 else 0)


def prepare(application: QApplication) -> None:
    application.setApplicationName("SRA Desktop")
    application.setStyle("Fusion")
    # Python may collect garbage on any thread, but a Qt object must die on the window's.
    gc.disable()
    timer(application, 250, _collect_garbage).start()
    sys.setswitchinterval(0.0005)  # every call into Qt waits this long for a busy worker


def _wait(milliseconds: int) -> None:
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def show_first(window: MainWindow) -> None:
    """Put the window on the screen, before what it needs for a run is loaded."""
    window.show()
    for _ in range(EXPOSE_TRIES):
        _wait(2)
        if window.windowHandle().isExposed():
            break
    window.status.setText("Starting…")
    window.repaint()


def _wait_until_idle(window: MainWindow) -> None:
    quiet = 0
    while quiet < 2:
        _wait(SETTLE_MS)
        bench = window.tabs.bench
        busy = not window.tabs.kernels(window.tabs.model).ready or (bench and bench.busy)
        quiet = 0 if busy else quiet + 1


def _save_screenshot(window: MainWindow, path: Path, run: bool) -> None:
    """Save a picture of the window, even if the inputs are bad, since it shows where."""
    if path.suffix.lower() != ".png" and path.is_file() and path.stat().st_size:
        raise InputError("the picture would replace this", "Give a name ending in .png.", str(path))
    _wait_until_idle(window)
    buffer = QBuffer()
    window.grab().save(buffer, "PNG")
    write_files({path: bytes(buffer.data().data())})
    study = window.tabs.study
    if run and study and study.problem:
        raise study.problem


def _open(window: MainWindow, parfile: Path) -> None:
    """Open a parfile. An example opens as a copy, however it is reached."""
    if example := next((e for e in examples() if e.path.resolve() == parfile.resolve()), None):
        window.file_actions.open_example(example)
    else:
        window.file_actions.open_file(parfile)


def run_window(
    parfile: Path | None, run: bool, screenshot: Path | None, dropped: Path | None
) -> int:
    """Run the application, and return its exit status.

    A bad `parfile` is raised, for the command line; a bad `dropped` file is told in a box.
    """
    application = QApplication(sys.argv[:1])
    prepare(application)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    window = MainWindow()
    if application.platformName() == "offscreen":  # whose pretend screen is tiny
        window.setWindowState(Qt.WindowState.WindowNoState)
        window.resize(1366, 768)
    faults = FaultReporter(window)
    sys.excepthook = faults.report
    try:
        show_first(window)
        window.tabs.get_ready()
        if parfile:
            _open(window, parfile)
        if run and window.tabs.study:
            window.tabs.study.run()
        if screenshot:
            _save_screenshot(window, screenshot, run)
            return int(faults.count > 0)
        QTimer.singleShot(0, window.file_actions.offer_recovery)
        if dropped:
            QTimer.singleShot(0, lambda: window.file_actions.open(dropped))
        return application.exec()
    finally:
        sys.excepthook = sys.__excepthook__
        window.tabs.shut_down()
        if not any(bench.study.document.modified for bench in window.tabs.benches.values()):
            window.file_actions.forget_unsaved()
