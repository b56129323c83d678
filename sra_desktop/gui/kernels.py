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
from collections.abc import Callable, Sequence
from multiprocessing.process import BaseProcess

from PySide6.QtCore import QObject, QTimer, Signal

from sra_desktop.core.spec import ModelSpec

HEAD_START_SECONDS = 0.4  # for a first run, which the later loaders would slow tenfold


def _load_all(loaders: Sequence[Callable[[], None]]) -> None:
    for load in loaders:
        load()


class Kernels(QObject):
    changed = Signal()

    def __init__(self, spec: ModelSpec, parent: QObject) -> None:
        from sra_desktop.engine.jit import ready_marker  # numba need not come before the window

        super().__init__(parent)
        self.ready = False
        self._loaders, self._marker = spec.kernel_loaders, ready_marker(spec.name)
        self._cached = self._marker.exists() or not self._loaders
        self._processes: list[BaseProcess] = []
        self._starting = threading.Lock()
        self._first_loaded, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._load, name="sra-kernels")
        self._timer = QTimer(self, interval=20)
        self._timer.timeout.connect(self._poll)
        self._timer.start()

    @property
    def compiling(self) -> bool:
        return not (self._cached or self.ready)

    @property
    def idle(self) -> bool:
        return not self._timer.isActive()

    def _compile(self, loaders: Sequence[Callable[[], None]]) -> None:
        with self._starting:
            if loaders and not self._closing.is_set():
                context = multiprocessing.get_context("spawn")
                process = context.Process(target=_load_all, args=(loaders,), daemon=True)
                process.start()
                self._processes.append(process)

    def _compile_first(self) -> None:
        """Wait for the first loader's kernels, with a second core at work on the others."""
        self._compile(self._loaders[:1])
        self._compile(self._loaders[1:2])
        for process in self._processes[:1]:
            process.join()
        self._compile(self._loaders[2:])

    def _await_others(self) -> None:
        """Wait for the other kernels. So does a run that needs one, and does not compile it."""
        from sra_desktop.engine.jit import compiler_lock

        with compiler_lock:
            for process in self._processes:
                process.join()
        if not (self._closing.is_set() or any(process.exitcode for process in self._processes)):
            with contextlib.suppress(OSError):
                self._marker.touch()

    def _load_here(self, loaders: Sequence[Callable[[], None]], pause: float) -> None:
        for load in loaders:
            if not self._closing.wait(pause):
                load()

    def _load(self) -> None:
        """Load the kernels. A run can start after the first loader, and waits for any other."""
        try:
            if not self._cached:
                self._compile_first()
            self._load_here(self._loaders[:1], 0)
            self._first_loaded.set()
            if not self._cached:
                self._await_others()
            self._load_here(self._loaders[1:], HEAD_START_SECONDS)
        except Exception:  # the run will meet the same fault, and show it
            logging.getLogger(__name__).exception("kernels failed to load")
        self._first_loaded.set()

    def _poll(self) -> None:
        if self._thread.ident is None:
            self._thread.start()
        elif self._first_loaded.is_set() and not self.ready:
            self.ready = True
            self.changed.emit()
        elif self.ready and not self._thread.is_alive():
            self._timer.stop()
            _freeze_once()

    def close(self) -> None:
        self._timer.stop()
        with self._starting:
            self._closing.set()
        for process in self._processes:
            process.terminate()
        if self._thread.ident is not None:
            self._thread.join()


@functools.cache
def _freeze_once() -> None:
    """Exempt the libraries' objects from garbage collection, which would stall the window."""
    gc.freeze()
