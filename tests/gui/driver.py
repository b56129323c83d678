"""Works the real widgets as a user would. Only the modal dialogs are stood in for."""

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QLineEdit

from sra_desktop.gui import dialogs
from sra_desktop.gui.parts import colour
from sra_desktop.gui.views.panels import FigureView
from sra_desktop.parfile.reader import parse_key

PATIENCE_MS = 120_000  # the first test may have to compile
CTRL = Qt.KeyboardModifier.ControlModifier


class Driver:
    def __init__(self, window, qtbot, monkeypatch):
        self.window, self.qtbot = window, qtbot
        self.answers, self.told, self.opened = [], [], []
        monkeypatch.setattr(dialogs, "show_file", self.opened.append)
        for name in "file_to_open", "file_to_save", "folder_to_fill", "choose", "ask_text":
            monkeypatch.setattr(dialogs, name, lambda *_: self.answers.pop(0))
        self.in_preview = lambda preview: preview.use.isEnabled()  # True accepts it
        monkeypatch.setattr(dialogs, "accepted", lambda preview: self.in_preview(preview))
        monkeypatch.setattr(dialogs, "tell", lambda _parent, text: self.told.append(text))

    @property
    def bench(self):
        return self.window.tabs.bench

    @property
    def study(self):
        return self.bench.study

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def settle(self):
        self.until(
            lambda: self.study.kernels.ready and not (self.bench.busy or self.study.catching_up)
        )

    def choose(self, command, *answers):
        self.answers = list(answers)
        assert self.window.commands[command].isEnabled()
        self.window.commands[command].trigger()
        assert not self.answers

    def click(self, widget):
        assert widget.isVisible()
        assert widget.isEnabled()
        self.qtbot.mouseClick(
            widget, Qt.MouseButton.LeftButton, pos=widget.rect().topLeft() + QPoint(8, 8)
        )

    def field(self, name):
        return self.bench.form.field(parse_key(name))

    def type(self, name, *texts):
        self.bench.form.reveal(parse_key(name))
        for box, text in zip(self.field(name).editor.findChildren(QLineEdit), texts, strict=False):
            box.setFocus()
            box.selectAll()
            self.qtbot.keyClicks(box, text) if text else self.qtbot.keyClick(box, Qt.Key.Key_Delete)

    def press(self, key, modifier=Qt.KeyboardModifier.NoModifier):
        self.qtbot.keyClick(QApplication.focusWidget() or self.window, key, modifier)

    def page(self, title):
        self.bench.show_page(self.bench.pages[title])
        self.settle()
        return self.bench.pages[title]

    def run(self):
        self.click(self.bench.bar.run)
        self.settle()
        return self.study.result

    def start_endless_run(self):
        self.type("run.trials", "9000000000")
        self.click(self.bench.bar.run)
        self.until(lambda: self.study.sketching)

    def figure(self, title):
        views = self.bench.page.view.views
        return next(
            v for v in views if isinstance(v, FigureView) and v.panel.title.startswith(title)
        )

    def export(self, view, path):
        self.answers = [path]
        next(a for a in view.menu.actions() if "xport" in a.text()).trigger()
        return path.read_bytes()


def pixels_of(widget, role):
    """The (row, column) of every pixel in this colour."""
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGB32)
    words = np.frombuffer(image.constBits(), np.uint32).reshape(image.height(), -1)
    return np.argwhere(words == colour(role).rgb())
