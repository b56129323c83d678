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

    def __init__(self, job: Job) -> None:
        super().__init__(name="sra-run")
        self.update: Update | None = None
        self.outcome: object = None
        self.stopping, self.abandoned = threading.Event(), False
        self._job, self._next_frame = job, 0.0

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
                    if self.stopping.is_set():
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
        self.begin(functools.partial(start, inputs))
        self._inputs = inputs

    def begin(self, job: Job) -> None:
        self.abandon()
        self._worker, self._inputs = _Worker(job), None
        self._worker.start()
        self._timer.start()

    def stop(self) -> None:
        if self._worker:
            self._worker.stopping.set()

    def abandon(self) -> None:
        self._leaving = [worker for worker in self._leaving if worker.is_alive()]
        if self._worker:
            self._worker.abandoned = True
            self._worker.stopping.set()
            self._leaving.append(self._worker)
        self._worker = self._shown = None
        self._timer.stop()

    def close(self) -> None:
        self.abandon()
        for worker in self._leaving:
            worker.join()

    def _poll(self) -> None:
        worker = self._worker
        if worker and not worker.is_alive():
            self._worker = self._shown = None
            self._timer.stop()
            self.ended.emit(worker.outcome)
        elif worker and worker.update is not self._shown:
            self._shown = worker.update
            self.updated.emit(self._shown)
