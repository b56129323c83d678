"""Work off the window's thread: runs, and getting a model's kernels ready.

Compiling holds Python's lock for seconds at a time, so the very first start compiles in other
processes. They fill the cache, and a thread here then reads it.
"""

import functools
import gc
import logging
import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from multiprocessing.process import BaseProcess
from typing import Any, NamedTuple

from PySide6.QtCore import QObject, Signal

from sra_desktop.core.result import Snapshot, Task
from sra_desktop.core.spec import AnyInputs, ModelSpec
from sra_desktop.engine.inference.workers import available_threads
from sra_desktop.gui.parts import timer
from sra_desktop.models.dispatch import start
from sra_desktop.util.errors import InputError
from sra_desktop.util.steps import waiting

FRAME_SECONDS = 0.12
POLL_MS = 10
HEAD_START_SECONDS = 0.4  # for a first run, which the later loaders would slow tenfold
# Exempts the libraries' objects from garbage collection, which would stall the window.
_freeze_once = functools.cache(gc.freeze)


class Update(NamedTuple):
    progress: float
    text: str
    sketch: Any  # for a run, a Result; None while there is nothing to show


Job = Callable[[int], Task[Any]]  # on so many threads
Handler = Callable[[Any], None]


class _Worker(threading.Thread):
    """One job. The window reads `update` whenever it likes, and `outcome` once it is over."""

    def __init__(self, job: Job, may_go_on: bool) -> None:
        super().__init__(name="sra-run", daemon=True)
        self.update: Update | None = None
        self.outcome: object = None
        self.stopping, self.abandoned = threading.Event(), False
        self.held, self.released = threading.Event(), threading.Event()
        self._job, self._may_go_on, self._next_frame = job, may_go_on, 0.0

    def _goes_on(self, snapshot: Snapshot) -> bool:
        """Leave what there is so far, and wait to be told to go on or to give up."""
        if self.abandoned or not self._may_go_on:
            return False
        self.outcome = snapshot.result()
        self.held.set()
        with waiting():
            self.released.wait()
        self.released.clear()
        return not self.abandoned

    def _publish(self, snapshot: Snapshot) -> None:
        """Leave the snapshot for the window. Sketches take at most a fifth of the run's time."""
        began, sketch = time.perf_counter(), self.update.sketch if self.update else None
        if began >= self._next_frame and (sketch := snapshot.sketch()):
            self._next_frame = began + max(FRAME_SECONDS, 5 * (time.perf_counter() - began))
        self.update = Update(snapshot.progress, snapshot.text, sketch)

    def run(self) -> None:
        cores = available_threads()
        if sys.platform == "linux":
            os.nice(10)  # this thread and those that it starts; other systems favour the window
        try:
            with closing(self._job(cores - (cores > 2))) as run:  # one for the window
                while True:
                    snapshot = next(run)
                    if self.stopping.is_set() and not self._goes_on(snapshot):
                        break
                    self._publish(snapshot)
            self.outcome = None if self.abandoned else snapshot.result()
        except StopIteration as end:
            self.outcome = end.value
        except Exception as error:
            self.outcome = error


class Runner(QObject):
    """Runs one job at a time. Starting another abandons it, and nothing more is heard of it."""

    updated = Signal(object)  # Update
    ended = Signal(object)  # the job's value, an exception, or None if stopped with nothing to show

    def __init__(self, parent: QObject, on_end: Handler, on_update: Handler | None = None) -> None:
        super().__init__(parent)
        self.ended.connect(on_end)
        if on_update:
            self.updated.connect(on_update)
        self._worker: _Worker | None = None
        self._inputs: AnyInputs | None = None
        self._held: _Worker | None = None  # a run that was stopped, and can go on
        self._leaving: list[_Worker] = []
        self._shown: Update | None = None
        self._timer = timer(self, POLL_MS, self._poll)

    @property
    def running(self) -> bool:
        return self._worker is not None

    @property
    def inputs(self) -> AnyInputs | None:
        """The inputs of the run that is under way."""
        return self._inputs if self._worker else None

    def start(self, inputs: AnyInputs) -> None:
        self.begin(functools.partial(start, inputs), may_go_on=True)
        self._inputs = inputs

    @property
    def stopped_inputs(self) -> AnyInputs | None:
        """The inputs of the run that was stopped, if it can go on."""
        return self._inputs if self._held else None

    def go_on(self) -> None:
        if worker := self._held:
            self._worker, self._held = worker, None
            worker.stopping.clear()
            worker.held.clear()
            worker.released.set()
            self._timer.start()

    def begin(self, job: Job, may_go_on: bool = False) -> None:
        self.abandon()
        self._worker, self._inputs = _Worker(job, may_go_on), None
        self._worker.start()
        self._timer.start()

    def stop(self) -> None:
        if self._worker:
            self._worker.stopping.set()

    def abandon(self) -> None:
        self._leaving = [worker for worker in self._leaving if worker.is_alive()]
        if worker := self._worker or self._held:
            worker.abandoned = True
            worker.stopping.set()
            worker.released.set()
            self._leaving.append(worker)
        self._worker = self._held = self._shown = None
        self._timer.stop()

    def close(self) -> None:
        self.abandon()
        for worker in self._leaving:
            worker.join()

    def _poll(self) -> None:
        worker = self._worker
        if worker and (worker.held.is_set() or not worker.is_alive()):
            self._held = worker if worker.held.is_set() else None
            self._worker = self._shown = None
            self._timer.stop()
            self.ended.emit(outcome := worker.outcome)
            if isinstance(outcome, Exception) and not isinstance(outcome, InputError):
                raise outcome  # a fault of ours, for the window's FaultReporter
        elif worker and worker.update is not self._shown:
            self._shown = worker.update
            self.updated.emit(self._shown)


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
        self._timer = timer(self, 20, self._poll)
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
            with suppress(OSError):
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
