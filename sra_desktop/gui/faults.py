"""Unexpected errors are logged and shown, and the window lives on."""

import contextlib
import logging
import logging.handlers
import traceback
from types import TracebackType

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QWidget

from sra_desktop.gui import dialogs
from sra_desktop.gui.home import home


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
            handler = logging.handlers.RotatingFileHandler(
                self.log_file, "a", 1_000_000, 1, "utf-8"
            )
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
