"""The window's frame: menus, title and status bar. It knows no model by name."""

import functools
import itertools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, QSize, Qt, QTimer
from PySide6.QtGui import QAction, QActionGroup, QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QMenu

from sra_desktop.core.result import state_of
from sra_desktop.gui import dialogs, parts
from sra_desktop.gui.dialogs import PAGES, About, HelpWindow, preferences, recent_files
from sra_desktop.gui.file_actions import FileActions, file_name
from sra_desktop.gui.parts import Keys, Slot, action, button, label
from sra_desktop.gui.tabs import ModelTabs, Welcome, icon
from sra_desktop.models.save import shelves
from sra_desktop.util.formatting import counted

if TYPE_CHECKING:
    from sra_desktop.gui.all_stocks import AllStocks
    from sra_desktop.gui.workbench import Workbench

OfBench = Callable[["Workbench"], object]
ROOMY = QSize(1600, 950)
COMPILING = (
    "Preparing the model for this computer. This takes about half a minute, and happens only once."
)


def _has_result(bench: "Workbench") -> bool:
    return bench.study.result is not None and not bench.study.sketching


def _can_present(bench: "Workbench") -> bool:
    return bool(bench.study.inputs and bench.study.spec.presentation)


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
        self.status = label(role="muted")
        self.progress = parts.ProgressBar(180)
        self.status.setContentsMargins(8, 0, 0, 0)
        self.status.setMinimumWidth(1)
        self.statusBar().addWidget(self.status, 1)
        self.statusBar().addPermanentWidget(self.progress)
        self.commands: dict[str, QAction] = {}
        self._needs: dict[QAction, OfBench] = {}
        self._file_menu()
        self._other_menus()
        self.tabs.changed.connect(self.refresh)
        QApplication.styleHints().colorSchemeChanged.connect(self.apply_theme)
        self.resize(self.screen().availableSize().boundedTo(ROOMY))
        if self.size() != ROOMY:  # its frame would not fit
            self.setWindowState(Qt.WindowState.WindowMaximized)
        self.refresh()

    def _add(self, menu: QMenu, text: str, slot: Slot, *keys: str | Keys) -> QAction:
        command = action(menu, text, self._commit, *keys)
        command.triggered.connect(slot)
        self.commands[text.replace("&", "").rstrip("…")] = command
        return command

    def _add_for_tab(
        self, menu: QMenu, text: str, act: OfBench, *keys: str | Keys, needs: OfBench = bool
    ) -> QAction:
        """Add a command on the tab in view, enabled while that has what it `needs`."""
        command = self._add(menu, text, lambda: self.tabs.bench and act(self.tabs.bench), *keys)
        self._needs[command] = needs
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
        self._add(menu, "Our species li&brary…", file_actions.choose_species_folder)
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
        add = functools.partial(self._add_for_tab, menu)
        add("&Save", file_actions.save, Keys.Save)
        add("Save &as…", file_actions.save_as, "Ctrl+Shift+S")
        add("Save the r&un…", file_actions.save_run, needs=_has_result)
        menu.addSeparator()
        add("U&pdate with new data…", file_actions.update, needs=lambda b: b.study.current_result)
        add("Brid&ge from an earlier assessment…", file_actions.bridge_from)
        report = "&Write the report…"
        add(report, lambda b: b.write_report(), "Ctrl+P", needs=lambda b: b.study.inputs)
        menu.addSeparator()
        self._add(menu, "E&xit", self.close, "Ctrl+Q")

    def _other_menus(self) -> None:
        edit, run, view, helps = map(self.menuBar().addMenu, ("&Edit", "&Run", "&View", "&Help"))
        add = functools.partial(self._add_for_tab, edit)
        add("&Undo", lambda b: b.study.undo(), Keys.Undo, needs=lambda b: b.study.document.can_undo)
        redo = "Ctrl+Y", Keys.Redo
        add("&Redo", lambda b: b.study.redo(), *redo, needs=lambda b: b.study.document.can_redo)
        edit.addSeparator()
        add("&Find a setting", lambda b: b.find_setting(), Keys.Find)
        suggest = "&Suggest: write down what is assumed"
        add(suggest, self.file_actions.suggest, needs=lambda b: b.study.spec.suggest)
        copy = "&Copy the status in words"
        add(copy, lambda b: b.summary_panel.copy.click(), "Ctrl+Shift+C", needs=_has_result)
        add = functools.partial(self._add_for_tab, run)
        add("&Run", lambda b: b.run(), "F5", "Ctrl+R", needs=lambda b: b.study.inputs)
        add("&Stop", lambda b: b.stop(), "Esc", needs=lambda b: b.working)
        add("Run as I &edit", lambda b: b.bar.as_i_edit.toggle()).setCheckable(True)
        add = functools.partial(self._add_for_tab, view)
        add("&Next page", lambda b: b.next_page(), "F6")
        self._add(view, "Show or hide the se&ttings", self._toggle_form, "F9")
        add("&Presentation", self._present, "F11", needs=_can_present)
        view.addSeparator()
        themes = QActionGroup(self)
        themes.triggered.connect(self._choose_theme)
        for name, text in zip(parts.THEMES, ("Follow the &system", "&Light", "&Dark"), strict=True):
            choice = self.commands[name] = themes.addAction(view.addAction(text))
            choice.setData(name)
            choice.setCheckable(True)
            choice.setChecked(name == preferences().value("theme", parts.THEMES[0]))
        for page, title in PAGES.items():
            helps.addAction(title).setData(page)
        helps.actions()[0].setShortcut("F1")
        helps.addSeparator()
        helps.addAction("&About")
        helps.triggered.connect(self._open_help)

    def refresh(self) -> None:
        bench, study = self.tabs.bench, self.tabs.study
        for command, needs in self._needs.items():
            command.setEnabled(bool(bench and needs(bench)))
        self.commands["Run as I edit"].setChecked(bool(study and study.run_on_edit))
        self.progress.setVisible(bool(study and study.running))
        self.progress.show_share(study.progress if study else 0)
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
        result = study.result
        line = study.spec.status_line(result)
        if result.trials or "largest_gradient" in result.diagnostics:  # the Notes page has it all
            trials = counted(result.trials, "trial") if result.trials else "Best fit"
            line = f"{trials}  |  {state_of(result)}  |  {result.seconds:.1f} s"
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

    def _toggle_form(self) -> None:
        if bench := self.tabs.bench:
            bench.form.setVisible(bench.form.isHidden())

    def _present(self, bench: "Workbench") -> None:
        from sra_desktop.gui.presentation import PresentationWindow

        if presentation := bench.study.spec.presentation:
            window = PresentationWindow(bench.study, presentation, self)
            window.report.clicked.connect(bench.write_report)
            window.showFullScreen()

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
        study = self.tabs.study
        if study and study.draft.path == parfile.absolute() and not study.current_result:
            study.run()
        self.raise_()
        self.activateWindow()

    def apply_theme(self) -> None:
        parts.apply_theme(str(preferences().value("theme", parts.THEMES[0])))

    def _choose_theme(self, choice: QAction) -> None:
        preferences().setValue("theme", choice.data())
        self.apply_theme()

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
        is_activated = event.type() == QEvent.Type.ActivationChange and self.isActiveWindow()
        if is_activated and self.tabs.study:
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
