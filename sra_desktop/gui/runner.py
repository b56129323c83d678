"""Runs off the window's thread. Only frozen snapshots and results cross over."""

import functools
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from sra_desktop.core.progress import Snapshot, Task
from sra_desktop.core.spec import AnyInputs
from sra_desktop.engine.inference.workers import available_threads
from sra_desktop.models.dispatch import start
from sra_desktop.util.stopwatch import waiting

FRAME_SECONDS = 0.12
POLL_MS = 10


@dataclass(frozen=True)
class Update:
    progress: float
    text: str
    sketch: Any  # for a run, a Result; None while there is nothing to show


Job = Callable[[int], Task[Any]]  # on so many threads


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

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._worker: _Worker | None = None
        self._inputs: AnyInputs | None = None
        self._held: _Worker | None = None  # a run that was stopped, and can go on
        self._leaving: list[_Worker] = []
        self._shown: Update | None = None
        self._timer = QTimer(self, interval=POLL_MS)
        self._timer.timeout.connect(self._poll)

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
            self.ended.emit(worker.outcome)
        elif worker and worker.update is not self._shown:
            self._shown = worker.update
            self.updated.emit(self._shown)
