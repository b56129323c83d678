import gc
import threading

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QApplication

from sra_desktop.gui.window import MainWindow
from tests.gui.driver import Driver
from tests.support import copy_of_hake

LAPTOP = (1366, 740)


@pytest.fixture
def user(qtbot, monkeypatch):
    """Someone at a fresh window. Closing it must leave no thread behind."""
    threads = set(threading.enumerate())
    gc.disable()  # as in the program: Qt objects must not be collected on a worker's thread
    QApplication.setStyle("Fusion")
    window = MainWindow()
    # Off screen it starts maximised, on a pretend screen 800 pixels wide, and would stay so.
    window.setWindowState(Qt.WindowState.WindowNoState)
    window.resize(*LAPTOP)
    window.show()
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    assert window.size().toTuple() == LAPTOP
    driver = Driver(window, qtbot, monkeypatch)
    yield driver
    driver.answers = ["Don't save"] * len(window.tabs.benches)
    assert window.close()
    assert set(threading.enumerate()) <= threads
    assert not driver.told
    window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    gc.enable()


@pytest.fixture
def parfile(tmp_path):
    return copy_of_hake(tmp_path / "stock")


@pytest.fixture
def hake(user, parfile):
    user.choose("Open", parfile)
    return user
