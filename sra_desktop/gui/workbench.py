"""A model's tab: the form, the run bar and the pages. It is the same for every model."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QTabWidget, QWidget

from sra_desktop.advice.scenarios.cases import BASE, Case
from sra_desktop.core.inputs import METHOD, Document
from sra_desktop.core.result import Result
from sra_desktop.core.spec import ModelSpec
from sra_desktop.gui.form.form import Form
from sra_desktop.gui.import_preview import answer_question, choose_table
from sra_desktop.gui.pages.advice import AdvicePage, ChangesPage, ChecksPage, StudiesPage
from sra_desktop.gui.pages.compare import ComparePage
from sra_desktop.gui.pages.futures import ProjectionsPage, StrategiesPage
from sra_desktop.gui.pages.measures import MeasuresPage
from sra_desktop.gui.pages.model import DataPage, ExplorerPage, ResultPage, StudyPage
from sra_desktop.gui.parts import down, holding
from sra_desktop.gui.run_bar import Banner, NotesPage, Reporter, RunBar, SummaryPanel
from sra_desktop.gui.runner import Kernels
from sra_desktop.gui.study import Study
from sra_desktop.gui.tabs import Starter
from sra_desktop.gui.views.drawing import DrawingView
from sra_desktop.models.save import save
from sra_desktop.models.saved_results import Kept, ResultsFile, bases
from sra_desktop.models.saved_run import is_same_answer
from sra_desktop.parfile.reader import parse_key
from sra_desktop.util.errors import InputError, MissingFileError, Question


class Workbench(QWidget):
    """The officer's path is the upper row of pages. The analyst's are under Evidence."""

    def __init__(self, spec: ModelSpec, kernels: Kernels) -> None:
        super().__init__()
        self.study = study = Study(spec, kernels, self)
        self.form, self.bar, self.summary_panel = Form(study), RunBar(study), SummaryPanel(study)
        self.banner = Banner(study, self.form.field, self)
        self.reporter, self.results_file = Reporter(self), ResultsFile()
        self.data, self.notes = DataPage(study), NotesPage(study)
        self.checks, self.compare = ChecksPage(study), ComparePage(study)
        self.changes = ChangesPage(study, self._forget_earlier)
        self.tabs, self.evidence = QTabWidget(), QTabWidget()
        self.pages: dict[str, StudyPage] = {}
        self._add_pages(spec)
        self._report_is_waiting = False
        parts = self.bar, (self.tabs, 1), self.banner, self.summary_panel
        self._work, self.starter = holding(down(*parts, spacing=4)), Starter(spec.name)
        sides = QSplitter(Qt.Orientation.Horizontal, childrenCollapsible=False, handleWidth=6)
        sides.addWidget(self.form)
        sides.addWidget(holding(down(self.starter, self._work)))
        sides.setStretchFactor(1, 1)
        sides.setSizes([self.form.minimumWidth(), 600])
        self.setLayout(down(sides))
        self.setContentsMargins(8, 6, 8, 0)
        self._connect()
        self.bridge_from(None)
        self._show_starter()
        self._on_switch()

    def _add_pages(self, spec: ModelSpec) -> None:
        study, (first, *others) = self.study, spec.pages
        path: dict[str, StudyPage] = {"Data": self.data, first.title: ResultPage(study, first)}
        evidence: dict[str, StudyPage] = {}
        for page in others:
            (path if page.advises else evidence)[page.title] = ResultPage(study, page)
        if spec.explorer:
            evidence[spec.explorer.title] = ExplorerPage(study, spec.explorer)
        if spec.advice.projector:
            path["Advice"] = ProjectionsPage(study, self.compare)
        if spec.advice.has_classes:
            path["Measures"] = MeasuresPage(study)
        if spec.advice.operating:
            path["Strategies"], evidence["Studies"] = StrategiesPage(study), StudiesPage(study)
        path["Changes"] = self.changes
        evidence |= {"Checks": self.checks, "Compare": self.compare, "Notes": self.notes}
        self.pages, self._status = path | evidence, path[first.title]
        for tabs, pages in (self.tabs, path), (self.evidence, evidence):
            for title, shown in pages.items():
                shown.setContentsMargins(0, 6, 0, 0)
                tabs.addTab(shown, title)
        self.tabs.addTab(self.evidence, "Evidence")
        self.tabs.tabBar().setProperty("role", "path")

    def _connect(self) -> None:
        self.banner.wanted.connect(self.go_to)
        self.starter.paste.clicked.connect(self.data.table.paste)
        self.bar.run.clicked.connect(self.run)
        self.bar.report.clicked.connect(self.write_report)
        self.form.switched.connect(self._on_switch)
        self.summary_panel.caution.linkActivated.connect(self.show_setting)
        self.summary_panel.more.clicked.connect(self._show_notes)
        self.notes.wanted.connect(self.show_setting)
        for advice in self.advice:
            advice.wanted.connect(self.show_section)
        for tabs in self.tabs, self.evidence:
            tabs.currentChanged.connect(self._on_page)
        self.study.edited.connect(self._show_stored)
        self.study.edited.connect(self._show_starter)
        self.study.result_changed.connect(self._show_stored)
        self.study.result_changed.connect(self._write_waiting_report)

    @property
    def page(self) -> QWidget:
        """The page in view."""
        shown = self.tabs.currentWidget()
        return self.evidence.currentWidget() if shown is self.evidence else shown

    def show_page(self, page: QWidget) -> None:
        is_evidence = self.evidence.indexOf(page) >= 0
        if is_evidence:
            self.evidence.setCurrentWidget(page)
        self.tabs.setCurrentWidget(self.evidence if is_evidence else page)

    def _show_notes(self) -> None:
        self.show_page(self.notes)

    def _on_switch(self) -> None:
        self.bar.show_whole(self.form.everything.isChecked())

    def run(self) -> None:
        """Run the model, and go on from the data to its status."""
        if self.page in (self.data, self.notes):
            self.show_page(self._status)
        self.study.run()

    def _show_starter(self) -> None:
        self.starter.setVisible(self.study.is_untouched)
        self._work.setVisible(not self.study.is_untouched)

    @property
    def advice(self) -> list[AdvicePage]:
        return [page for page in self.pages.values() if isinstance(page, AdvicePage)]

    @property
    def working(self) -> bool:
        return self.study.running or any(page.working for page in self.advice)

    def write_report(self) -> None:
        """Write the report. Any run that it needs is made, or finished, first."""
        study = self.study
        self._report_is_waiting = study.current_result is None
        if not self._report_is_waiting:
            self.reporter.write(study, self.kept)
        elif study.can_continue:
            study.go_on()
        elif not study.catching_up:
            self.run()

    def _write_waiting_report(self) -> None:
        if self._report_is_waiting and not self.study.running:
            self._report_is_waiting = False
            self.reporter.write(self.study, self.kept)

    @property
    def kept(self) -> Kept:
        """All the finished work that there is on this stock."""
        result, compare = self.study.settled_result, self.compare
        if self.study.out_of_date and self.study.is_of(self.results_file.stored.result):
            result = None  # the stored one is the better
        kept = Kept(result, pinned=tuple(compare.pinned), earlier=self.changes.earlier)
        if not (result and self.study.current_result):  # any advice is then what was stored
            return kept
        kept = replace(kept, checklist=self.checks.complete, scenarios=compare.scenarios)
        checks_basis, scenarios_basis = bases(result.inputs)
        return replace(kept, checks_basis=checks_basis, scenarios_basis=scenarios_basis)

    @property
    def has_unsaved_work(self) -> bool:
        return self.results_file.would_add(self.kept)

    def save(self, path: Path, overwrite: list[Path]) -> None:
        """Save the parfile, its tables and its results together."""
        study = self.study
        files, then = self.results_file.saving(self.kept, path.absolute(), study.spec.name)
        save(study.document, path, overwrite, files)
        self.results_file = then.stamped()
        study.refresh(rerun=False)

    def open(self, document: Document, stored: ResultsFile, result: Result | None = None) -> None:
        """Show a document, with the work that was saved with it or else this result.

        Unsaved pins stay on the Compare page, but are never saved or reported with another stock.
        """
        self._report_is_waiting = False
        self.compare.visitors += self.results_file.unsaved_pins(self.kept)
        self.results_file, self.compare.pinned = stored, list(stored.stored.pinned)
        for page in self.advice:
            page.forget()
        self.study.open(document, result or stored.stored.result)
        self._show_stored(even_outdated=True)
        self.bridge_from(stored.stored.earlier)
        self.show_first_page()

    def _show_stored(self, even_outdated: bool = False) -> None:
        """Bring back the stored result, checks and scenarios, where they hold and none is shown."""
        study, stored = self.study, self.results_file.stored
        if stored.result is None or study.running:
            return
        study.fall_back_on(stored.result)
        if not (study.result and is_same_answer(study.result, stored.result)):
            return
        checks_basis, scenarios_basis = bases(study.inputs or stored.result.inputs)
        cases = stored.scenarios and (Case(BASE, study.result), *stored.scenarios)
        for page, advice, holds in (
            (self.checks, stored.checklist, checks_basis == stored.checks_basis),
            (self.compare, cases, scenarios_basis == stored.scenarios_basis),
        ):
            if advice and (holds or even_outdated) and page.is_empty:
                page.restore(advice, not holds)

    def bridge_from(self, earlier: Result | None) -> None:
        self.changes.earlier = earlier
        self.tabs.setTabVisible(self.tabs.indexOf(self.changes), earlier is not None)
        self.changes.invalidate()

    def _forget_earlier(self) -> None:
        self.bridge_from(None)

    def stop(self) -> None:
        self.study.stop()
        for page in self.advice:
            page.stop()

    def show_section(self, name: str) -> None:
        """Unfold a section of the form, and scroll to it."""
        self.form.show()
        self.form.show_section(name)

    def find_setting(self) -> None:
        self.form.show()
        self.form.finder.setFocus()
        self.form.finder.selectAll()

    def next_page(self) -> None:
        pages = [p for p in self.pages.values() if p is not self.changes or self.changes.earlier]
        place = next(i for i, page in enumerate(pages) if page is self.page)
        self.show_page(pages[(place + 1) % len(pages)])

    def show_setting(self, name: str) -> None:
        """Go to a setting that a note names, or else to its section."""
        key = parse_key(name)
        self.form.show()
        if self.form.field(key):
            self.form.reveal(key)
        elif any(row.key[0] == key[0] for card in self.form.sections for row in card.rows):
            self.form.show_section(str(key[0]))

    @property
    def busy(self) -> bool:
        return self.working or any(view.busy for view in self.findChildren(DrawingView))

    def _on_page(self) -> None:
        """Hide the run's summary on the pages that have words of their own."""
        has_summary = isinstance(self.page, ExplorerPage | AdvicePage | NotesPage)
        self.summary_panel.setVisible(not has_summary)

    def show_first_page(self) -> None:
        self.show_page(self._status)
        self.form.verticalScrollBar().setValue(0)
        self.data.which.setCurrentIndex(0)
        for page in self.pages.values():
            page.view.reset_zoom()

    def go_to(self, problem: InputError) -> None:
        """Take the user to where a problem can be mended."""
        study, key = self.study, problem.key
        if problem.file not in ("", study.draft.label):  # a table may be named within a field
            key = next((key[:n] for n in range(len(key), 0, -1) if self.form.field(key[:n])), key)
        self.form.show()
        if isinstance(problem, MissingFileError):
            choose_table(self, study, problem.key)
        elif isinstance(problem, Question):
            answer_question(self, study, problem)
        elif problem.key == METHOD:
            self.form.everything.setChecked(True)
            self.bar.method.setFocus()
        elif self.form.field(key):
            self.form.reveal(key)
        elif problem.key:
            study.edit(study.draft.with_value(problem.key, None))
        else:
            sheets = [study.draft.tables.get(table.key) for table in study.spec.tables]
            named = [i for i, sheet in enumerate(sheets) if sheet and sheet.name == problem.file]
            self.data.which.setCurrentIndex(named[0] if named else 0)
            self.show_page(self.data)
            self.data.table.setFocus()

    def shut_down(self) -> None:
        self.study.close()
        self.reporter.runner.close()
        for page in self.pages.values():
            if isinstance(page, ExplorerPage | AdvicePage):
                page.runner.close()
        self.compare.pooler.close()
