"""The window's frame: menus, title and status bar. It knows no model by name."""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, QSize, Qt, QTimer
from PySide6.QtGui import (
    QAction,
    QActionGroup,
    QCloseEvent,
    QDragEnterEvent,
    QDropEvent,
    QKeySequence,
)
from PySide6.QtWidgets import QApplication, QMainWindow, QMenu, QProgressBar

from sra_desktop.gui import dialogs
from sra_desktop.gui.about import About
from sra_desktop.gui.file_actions import FileActions, file_name
from sra_desktop.gui.help import PAGES, HelpWindow
from sra_desktop.gui.home import preferences, recent_files
from sra_desktop.gui.parts import action, button, label
from sra_desktop.gui.tabs import ModelTabs
from sra_desktop.gui.theme import THEMES, apply_theme
from sra_desktop.gui.welcome import Welcome, icon
from sra_desktop.models.examples import shelves

if TYPE_CHECKING:
    from sra_desktop.gui.all_stocks import AllStocks

ROOMY = QSize(1600, 950)
Keys = QKeySequence.StandardKey
COMPILING = (
    "Preparing the model for this computer. This takes about half a minute, and happens only once."
)


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.apply_theme()
        self.setWindowIcon(icon())
        self.setAcceptDrops(True)
        self.tabs = ModelTabs()
        self.help: HelpWindow | None = None
        self.all_stocks: AllStocks | None = None
        self.file_actions = FileActions(self.tabs)
        self.welcome = Welcome(
            button("New from my data…", self.file_actions.new_from_data, "primary"),
            button("Open…", self.file_actions.choose_and_open),
            button("New", self.file_actions.new),
            button("Your first assessment", self._first_help),
        )
        self.welcome.chosen.connect(self.file_actions.open)
        self.tabs.set_welcome(self.welcome)
        self.tabs.chosen.connect(self.file_actions.open)
        self.tabs.own_data_wanted.connect(self.file_actions.new_from_data)
        self.setCentralWidget(self.tabs)
        self.status, self.progress = (
            label(role="muted"),
            QProgressBar(textVisible=False, maximum=1000),
        )
        self.status.setContentsMargins(8, 0, 0, 0)
        self.status.setMinimumWidth(1)
        self.progress.setFixedWidth(180)
        self.statusBar().addWidget(self.status, 1)
        self.statusBar().addPermanentWidget(self.progress)
        self.commands: dict[str, QAction] = {}
        self._file_menu()
        self._other_menus()
        self.tabs.changed.connect(self.refresh)
        QApplication.styleHints().colorSchemeChanged.connect(self.apply_theme)
        self.resize(self.screen().availableSize().boundedTo(ROOMY))
        if self.size() != ROOMY:  # its frame would not fit
            self.setWindowState(Qt.WindowState.WindowMaximized)
        self.refresh()

    def _add(
        self, menu: QMenu, text: str, slot: Callable[[], object], *keys: str | Keys
    ) -> QAction:
        command = self.commands[text.replace("&", "").rstrip("…")] = action(
            menu, text, self._commit, *keys
        )
        command.triggered.connect(slot)
        return command

    def _commit(self) -> None:
        """Take in a cell that is still being typed, before any command."""
        if bench := self.tabs.bench:
            bench.data.table.commit()

    def _file_menu(self) -> None:
        menu, file_actions = self.menuBar().addMenu("&File"), self.file_actions
        self._add(menu, "&New", file_actions.new, Keys.New)
        self._add(menu, "New from my &data…", file_actions.new_from_data, "Ctrl+Shift+N")
        self._add(menu, "&Open…", file_actions.choose_and_open, Keys.Open)
        self._add(menu, "A&ll my stocks…", self.show_all_stocks)
        self.recent, shipped = menu.addMenu("&Recent"), menu.addMenu("&Examples")
        self.recent.aboutToShow.connect(self._list_recent)
        for kind, rows in shelves().items():
            shipped.addSeparator()
            shipped.addAction(kind.partition(":")[0]).setEnabled(False)
            for example in itertools.chain(*rows):
                shipped.addAction(f"    {example.name}").setData(example)
        for choices in self.recent, shipped:
            choices.triggered.connect(self._open_choice)
        menu.addSeparator()
        self._add(menu, "&Save", file_actions.save, Keys.Save)
        self._add(menu, "Save &as…", file_actions.save_as, "Ctrl+Shift+S")
        self._add(menu, "Save the r&un…", file_actions.save_run)
        menu.addSeparator()
        self._add(menu, "U&pdate with new data…", file_actions.update)
        self._add(menu, "&Bridge from an earlier assessment…", file_actions.bridge_from)
        self._add(menu, "&Write the report…", self._write_report, "Ctrl+P")
        menu.addSeparator()
        self._add(menu, "E&xit", self.close, "Ctrl+Q")

    def _other_menus(self) -> None:
        edit, run, view, helps = map(self.menuBar().addMenu, ("&Edit", "&Run", "&View", "&Help"))
        self._add(edit, "&Undo", self._undo, Keys.Undo)
        self._add(edit, "&Redo", self._redo, "Ctrl+Y", Keys.Redo)
        edit.addSeparator()
        self._add(edit, "&Find a setting", self._find, Keys.Find)
        self._add(edit, "&Suggest the empty priors", self.file_actions.suggest)
        self._add(edit, "&Copy the status in words", self._copy_status, "Ctrl+Shift+C")
        self._add(run, "&Run", self._run, "F5", "Ctrl+R")
        self._add(run, "&Stop", self._stop, "Esc")
        self._add(run, "Run as I &edit", self._toggle_run_on_edit).setCheckable(True)
        self._add(view, "&Next page", self._next_page, "F6")
        self._add(view, "Show or hide the se&ttings", self._toggle_form, "F9")
        self._add(view, "&Presentation", self.present, "F11")
        view.addSeparator()
        themes = QActionGroup(self)
        themes.triggered.connect(self._choose_theme)
        for name, text in zip(THEMES, ("Follow the &system", "&Light", "&Dark"), strict=True):
            choice = self.commands[name] = themes.addAction(view.addAction(text))
            choice.setData(name)
            choice.setCheckable(True)
            choice.setChecked(name == preferences().value("theme", THEMES[0]))
        for page, title in PAGES.items():
            helps.addAction(title).setData(page)
        helps.actions()[0].setShortcut("F1")
        helps.addSeparator()
        helps.addAction("&About")
        helps.triggered.connect(self._open_help)

    def refresh(self) -> None:
        study, commands = self.tabs.study, self.commands
        has_result = bool(study and study.result and not study.sketching)
        enabled = {
            **dict.fromkeys(
                ("Save", "Save as", "Run as I edit", "Next page", "Find a setting"), study
            ),
            **dict.fromkeys(("Save the run", "Copy the status in words"), has_result),
            "Undo": study and study.document.can_undo,
            "Redo": study and study.document.can_redo,
            "Suggest the empty priors": study and study.spec.suggest,
            "Run": study and (study.inputs or study.wants_priors),
            "Stop": self.tabs.bench and self.tabs.bench.working,
            "Update with new data": study and study.current_result,
            "Bridge from an earlier assessment": study,
            "Write the report": study and (study.current_result or study.can_continue),
            "Presentation": study and study.inputs and study.spec.presentation,
        }
        for name, on in enabled.items():
            commands[name].setEnabled(bool(on))
        commands["Run as I edit"].setChecked(bool(study and study.run_on_edit))
        self.progress.setVisible(bool(study and study.running))
        self.progress.setValue(round(1000 * study.progress) if study else 0)
        self.status.setText(self._status_text())
        dialogs.start_in(study.draft.folder if study else None)
        title = dialogs.TITLE
        if study:
            table = str(study.draft.get(("datafile",)) or "").replace("\\", "/").rsplit("/", 1)[-1]
            unsaved = " *" if study.document.modified else ""
            title = f"{file_name(study)}{unsaved}  -  {table}  -  {title}"
        self.setWindowTitle(title)

    def _status_text(self) -> str:
        study = self.tabs.study
        if self.tabs.compiling:
            return COMPILING
        if study and study.running:
            return study.activity
        if not (study and study.result):
            return ""
        line = study.spec.status_line(study.result)
        return f"Out of date  |  {line}" if study.out_of_date else line

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in recent_files():
            self.recent.addAction(str(path).replace("&", "&&")).setData(path)
        if self.recent.isEmpty():
            self.recent.addAction("Nothing yet").setEnabled(False)

    def _open_choice(self, choice: QAction) -> None:
        self._commit()
        self.file_actions.open(choice.data())

    def _find(self) -> None:
        if bench := self.tabs.bench:
            bench.form.show()
            bench.form.finder.setFocus()
            bench.form.finder.selectAll()

    def _undo(self) -> None:
        if study := self.tabs.study:
            study.undo()

    def _redo(self) -> None:
        if study := self.tabs.study:
            study.redo()

    def _run(self) -> None:
        if study := self.tabs.study:
            study.run()

    def _stop(self) -> None:
        if bench := self.tabs.bench:
            bench.stop()

    def _write_report(self) -> None:
        if bench := self.tabs.bench:
            bench.write_report()

    def _toggle_run_on_edit(self) -> None:
        if bench := self.tabs.bench:
            bench.bar.as_i_edit.toggle()

    def _copy_status(self) -> None:
        if bench := self.tabs.bench:
            bench.summary_panel.copy.click()

    def _toggle_form(self) -> None:
        if bench := self.tabs.bench:
            bench.form.setVisible(bench.form.isHidden())

    def _next_page(self) -> None:
        if bench := self.tabs.bench:
            count = sum(map(bench.tabs.isTabVisible, range(bench.tabs.count())))
            bench.tabs.setCurrentIndex((bench.tabs.currentIndex() + 1) % count)

    def present(self) -> None:
        from sra_desktop.gui.presentation import PresentationWindow

        if (study := self.tabs.study) and study.spec.presentation:
            PresentationWindow(study, study.spec.presentation, self).showFullScreen()

    def show_all_stocks(self) -> None:
        from sra_desktop.gui.all_stocks import AllStocks

        if folder := dialogs.folder_to_open(self, "A folder of parfiles"):
            if self.all_stocks:
                self.all_stocks.close()
                self.all_stocks.deleteLater()
            self.all_stocks = AllStocks(folder, self)
            self.all_stocks.chosen.connect(self._open_stock)
            self.all_stocks.show()

    def _open_stock(self, parfile: Path) -> None:
        self._commit()
        self.file_actions.open(parfile)
        if (
            (study := self.tabs.study)
            and study.draft.path == parfile.absolute()
            and not study.current_result
        ):
            study.run()
        self.raise_()
        self.activateWindow()

    def apply_theme(self) -> None:
        apply_theme(str(preferences().value("theme", THEMES[0])))

    def _choose_theme(self, choice: QAction) -> None:
        preferences().setValue("theme", choice.data())
        apply_theme(choice.data())

    def _first_help(self) -> None:
        self.show_help(next(iter(PAGES)))

    def _open_help(self, choice: QAction) -> None:
        if choice.data():
            self.show_help(choice.data())
        else:
            About(self).open()

    def show_help(self, page: str) -> None:
        self.help = self.help or HelpWindow()
        self.help.show_page(page)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        path = min(paths, key=lambda dropped: dropped.suffix.lower() != ".par")
        # Later, so that a question does not hold up the program that the file came from.
        QTimer.singleShot(0, self, lambda: self.file_actions.open(path))

    def changeEvent(self, event: QEvent) -> None:
        if (
            event.type() == QEvent.Type.ActivationChange
            and self.isActiveWindow()
            and self.tabs.study
        ):
            self.tabs.study.take_in_file_changes()
        super().changeEvent(event)

    def closeEvent(self, event: QCloseEvent) -> None:
        from sra_desktop.gui.presentation import PresentationWindow

        self._commit()
        if not self.file_actions.may_close():
            event.ignore()
            return
        for presentation in self.findChildren(PresentationWindow):
            presentation.close()
        for window in filter(None, [self.help, self.all_stocks]):
            window.close()
        self.tabs.shut_down()
        event.accept()
