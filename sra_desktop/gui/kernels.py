"""Getting a model's kernels ready without freezing the window.

Compiling holds Python's lock for seconds at a time, so the very first start compiles in other
processes. They fill the cache, and a thread here then reads it.
"""

import contextlib
import functools
import gc
import logging
import multiprocessing
import threading
from multiprocessing.process import BaseProcess

from PySide6.QtCore import QObject, QTimer, Signal

from sra_desktop.core.spec import ModelSpec
from sra_desktop.engine.jit import ready_marker

HEAD_START_SECONDS = 0.4  # for a first run, which the later loaders would slow tenfold


class Kernels(QObject):
    changed = Signal()

    def __init__(self, spec: ModelSpec, parent: QObject) -> None:
        super().__init__(parent)
        self.ready = False
        self._loaders, self._marker = spec.kernel_loaders, ready_marker(spec.name)
        self._processes: list[BaseProcess] = []
        self._first_loaded, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._load, name="sra-kernels")
        self._timer = QTimer(self, interval=20)
        self._timer.timeout.connect(self._poll)
        if not self._marker.exists():
            context = multiprocessing.get_context("spawn")
            self._processes = [context.Process(target=load, daemon=True) for load in self._loaders]
            for process in self._processes:
                process.start()
        self._timer.start()

    @property
    def compiling(self) -> bool:
        return bool(self._processes)

    @property
    def idle(self) -> bool:
        return not self._timer.isActive()

    def _load(self) -> None:
        """Load the kernels. A run can start after the first loader, and waits for any other."""
        try:
            for load in self._loaders:
                if not self._closing.is_set():
                    load()
                self._first_loaded.set()
                self._closing.wait(HEAD_START_SECONDS)
        except Exception:  # the run will meet the same fault, and show it
            logging.getLogger(__name__).exception("kernels failed to load")
        self._first_loaded.set()

    def _poll(self) -> None:
        if any(process.is_alive() for process in self._processes):
            return
        if self._thread.ident is None:
            if self._processes and not any(process.exitcode for process in self._processes):
                with contextlib.suppress(OSError):
                    self._marker.touch()
            self._processes = []
            self._thread.start()
        elif self._first_loaded.is_set() and not self.ready:
            self.ready = True
            self.changed.emit()
        elif self.ready and not self._thread.is_alive():
            self._timer.stop()
            _freeze_once()

    def close(self) -> None:
        self._timer.stop()
        self._closing.set()
        for process in self._processes:
            process.terminate()
            process.join()
        if self._thread.ident is not None:
            self._thread.join()


@functools.cache
def _freeze_once() -> None:
    """Exempt the libraries' objects from garbage collection, which would stall the window."""
    gc.freeze()
