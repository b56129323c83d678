"""How quickly the window responds. Run with a display: python -m benchmarks.window"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

ROOT = Path(__file__).resolve().parents[1]
HAKE, COLLAPSE = ROOT / "parfiles/namibian_hake.par", ROOT / "tests/cases/collapse.par"


class Watched:
    """A real window, with a timer that notices every pause of its event loop."""

    def __init__(self, on_shown: Callable[[], None] = lambda: None) -> None:
        from PySide6.QtCore import Qt, QTimer
        from PySide6.QtWidgets import QApplication

        from sra_desktop.gui.application import prepare, show_first
        from sra_desktop.gui.window import MainWindow

        self.application = QApplication([])
        prepare(self.application)
        self.window = MainWindow()
        show_first(self.window)
        on_shown()
        self.window.tabs.get_ready()
        self.window.file_actions.open_file(HAKE)
        self.bench = self.window.tabs.bench
        self.study = self.bench.study
        self.longest_pause, self._beat = 0.0, time.perf_counter()
        self._pulse = QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)
        self._pulse.timeout.connect(self._on_beat)
        self._pulse.start()

    def _on_beat(self) -> None:
        now = time.perf_counter()
        self.longest_pause, self._beat = max(self.longest_pause, now - self._beat), now

    def until(self, done: Callable[[], Any]) -> float:
        from PySide6.QtCore import QEventLoop, QTimer

        began, loop, poll = time.perf_counter(), QEventLoop(), QTimer(interval=2)
        poll.timeout.connect(lambda: done() and loop.quit())
        poll.start()
        loop.exec()
        poll.stop()
        return time.perf_counter() - began

    def rest(self, seconds: float) -> None:
        end = time.perf_counter() + seconds
        self.until(lambda: time.perf_counter() > end)

    def run(self) -> float:
        """Returns the seconds until the first panel shows the new run."""
        view = self.bench.pages["Status"].view
        before, began = view.views[0].panel, time.perf_counter()
        self.longest_pause, self._beat = 0.0, time.perf_counter()
        self.bench.bar.run.click()
        self.until(lambda: view.views[0].panel is not before)
        return time.perf_counter() - began

    def finish(self) -> None:
        self.until(lambda: not self.bench.busy)


def child(mode: str) -> None:
    watched = Watched(lambda: print("shown", flush=True) if mode == "shown" else None)
    watched.until(lambda: watched.window.windowHandle().isExposed() and not watched.bench.busy)
    if mode == "result":
        watched.study.run()
        watched.finish()
    print("ready", flush=True)
    watched.window.tabs.shut_down()  # closing would ask whether to save


def start_seconds(mode: str, **environment: str) -> float:
    began = time.perf_counter()
    command = [sys.executable, "-m", "benchmarks.window", mode]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | environment) as process:
        process.stdout.readline()
        seconds = time.perf_counter() - began
        process.communicate()
    return seconds


def report(name: str, seconds: list[float]) -> None:
    print(
        f"{name}: median {1000 * statistics.median(seconds):.0f} ms, worst "
        f"{1000 * max(seconds):.0f} ms"
    )


def responses(watched: Watched) -> None:
    import psutil

    firsts, pauses, memory = [], [], []
    for _ in range(100):
        firsts.append(watched.run())
        watched.finish()
        pauses.append(watched.longest_pause)
        memory.append(psutil.Process().memory_info().rss / 1e6)
    report("hake, Run to the first picture", firsts)
    report("hake, a run's longest pause", pauses)
    print(f"memory: {memory[9]:.0f} MB after 10 runs, {memory[-1]:.0f} MB after 100")

    with mock.patch("sra_desktop.gui.dialogs.choose", return_value="Don't save"):
        watched.window.file_actions.open_file(COLLAPSE)
    watched.rest(0.5)
    firsts, stops = [], []
    for seconds in (0.02 + 0.08 * i for i in range(10)):
        firsts.append(watched.run())
        watched.rest(seconds)
        watched.bench.bar.stop.click()
        stops.append(watched.until(lambda: not watched.study.running))
        watched.finish()
    report("collapse, Run to the first picture", firsts)
    report("collapse, Stop to stopped", stops)
    watched.run()
    watched.finish()
    report("collapse, a whole run's longest pause", [watched.longest_pause])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # a user's Python keeps what it compiles
        os.environ |= {"SRA_DESKTOP_HOME": folder, "SRA_DESKTOP_CACHE": folder}
        print(f"the very first start, to the first result: {start_seconds('result'):.1f} s")
        watched = Watched()
        watched.until(lambda: watched.study.kernels.idle)
        report("start to the window shown", [start_seconds("shown") for _ in range(5)])
        report("start to hake open and usable", [start_seconds("usable") for _ in range(5)])
        responses(watched)
        watched.window.tabs.shut_down()  # closing would ask whether to save


if __name__ == "__main__":
    child(sys.argv[1]) if sys.argv[1:] else main()
