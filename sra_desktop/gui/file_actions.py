"""The File menu's work: opening, saving, and never losing an edit on the way."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer

from sra_desktop.advice.bridge import refuse_unlike
from sra_desktop.core.document import Document
from sra_desktop.core.inputs import DATAFILE
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Handoff
from sra_desktop.gui import dialogs
from sra_desktop.gui.home import remember
from sra_desktop.gui.recovery import Recovery
from sra_desktop.gui.study import Study
from sra_desktop.gui.tabs import ModelTabs
from sra_desktop.models.answers import stock_name
from sra_desktop.models.dispatch import suggested
from sra_desktop.models.examples import Example
from sra_desktop.models.save import changed_elsewhere, edited_outside, new_draft, open_draft, save
from sra_desktop.models.saved_results import Kept, open_results, save_results
from sra_desktop.models.saved_run import ALTERED, SUFFIX, RefusedRunError, open_run, save_run
from sra_desktop.models.stock_synthesis import ENDINGS
from sra_desktop.util.errors import InputError
from sra_desktop.util.files import file_stem
from sra_desktop.util.formatting import listed

if TYPE_CHECKING:
    from sra_desktop.gui.workbench import Workbench

OPENABLE = f"Parfiles and saved runs (*.par *{SUFFIX});;All files (*)"
TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".dat", *ENDINGS)
RECOVERY_DELAY_MS = 500
OVERWRITE, CANCEL = "Overwrite it", "Cancel"
FROM_FILE, TYPED = "In a new datafile…", "I will type them"


def file_name(study: Study) -> str:
    draft = study.draft
    return draft.path.name if draft.path else f"{file_stem(str(draft.get(('name',)) or ''))}.par"


class FileActions(QObject):
    def __init__(self, tabs: ModelTabs) -> None:
        super().__init__(tabs)
        self._tabs, self._recovery = tabs, Recovery()
        self._copier = QTimer(self, singleShot=True, interval=RECOVERY_DELAY_MS)
        self._copier.timeout.connect(self._copy_unsaved)
        tabs.edited.connect(self._copier.start)
        tabs.handed_off.connect(self._take_over)

    @contextmanager
    def _showing_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            dialogs.tell(self._tabs, str(error))

    def _show(self, document: Document, kept: Kept | None = None) -> "Workbench | None":
        bench = self._tabs.bench_for(document.draft.get(("model",)))
        if not self._may_replace(bench.study, bench.has_unsaved_earlier):
            return None
        bench.open(document, kept or Kept())
        self._tabs.show_model(bench.study.spec.name)
        return bench

    def _take_over(self, handoff: Handoff, result: Result) -> None:
        bench = self._tabs.bench_for(handoff.model)
        with self._showing_errors():
            draft = handoff.make(result, bench.study.draft)
            if handoff.amends:
                bench.study.edit(draft)
                bench.tabs.setCurrentWidget(bench.data)
                self._tabs.show_model(handoff.model)
            elif self._show(Document(draft, saved=new_draft(handoff.model))) and not draft.preface:
                bench.study.run()  # a note on what was left behind is to be read first

    def new(self) -> None:
        if bench := self._show(Document(new_draft(self._tabs.model))):
            bench.tabs.setCurrentWidget(bench.data)
            bench.data.table.setFocus()

    def new_from_data(self) -> None:
        self._start_from(None)

    def _start_from(self, path: Path | None) -> None:
        from sra_desktop.gui.import_preview import with_table_file

        blank = new_draft(self._tabs.model)
        draft = with_table_file(self._tabs, blank, DATAFILE, path)
        if draft is None:
            return
        name = stock_name(draft)
        if bench := self._show(Document(draft.with_value(("name",), name), saved=blank)):
            bench.tabs.setCurrentWidget(bench.data)
            with suppress(InputError):  # it may need facts that are yet to be typed
                bench.study.edit(suggested(bench.study.draft))

    def suggest(self) -> None:
        with self._showing_errors():
            if (study := self._tabs.study) and study.spec.suggest:
                study.edit(suggested(study.draft))

    def choose_and_open(self) -> None:
        if path := dialogs.file_to_open(self._tabs, "Open", OPENABLE):
            self.open(path)

    def open(self, target: Path | Example) -> None:
        """Open a parfile, a saved run, an example, which is also run, or a table of data."""
        from sra_desktop.gui.import_preview import choose_table

        with self._showing_errors():
            if isinstance(target, Example):
                if bench := self.open_example(target):
                    bench.study.run()
            elif target.suffix.lower() not in TABLE_ENDINGS:
                self.open_file(target)
            elif study := self._tabs.study:
                choose_table(self._tabs, study, DATAFILE, target)
            else:
                self._start_from(target)

    def open_example(self, example: Example) -> "Workbench | None":
        return self._show(Document(example.copy()))

    def open_file(self, path: Path) -> None:
        """Open a parfile or saved run, or else raise InputError. Bad values go to the form."""
        try:
            result = open_run(path) if path.suffix.lower() == SUFFIX else None
            draft = result.inputs.draft if result else open_draft(path)
        except RefusedRunError as error:
            result, draft = None, error.draft
            dialogs.tell(self._tabs, error.explanation)
        kept = Kept(result)
        if draft.path:
            with self._showing_errors():  # the parfile opens even if its results cannot
                kept = open_results(draft.path, draft.get(("model",)))
        if self._show(Document(draft), kept):
            remember(path)

    def update(self) -> None:
        """Keep the present result as the earlier assessment, and take in the new data."""
        from sra_desktop.gui.import_preview import with_table_file

        bench = self._tabs.bench
        if not (bench and (earlier := bench.study.current_result)):
            return
        question = (
            "The present result will be kept, to show what the new data change. Where are they?"
        )
        answer = dialogs.choose(self._tabs, question, (FROM_FILE, TYPED, CANCEL))
        if answer == TYPED:
            bench.bridge_from(earlier)
            bench.tabs.setCurrentWidget(bench.data)
        elif answer == FROM_FILE and (
            draft := with_table_file(self._tabs, bench.study.draft, DATAFILE, None)
        ):
            bench.bridge_from(earlier)
            bench.study.edit(draft)
            bench.tabs.setCurrentWidget(bench.changes)
            bench.study.run()

    def bridge_from(self) -> None:
        """Choose the earlier assessment: a saved run, or a parfile saved with its result."""
        bench = self._tabs.bench
        if not (
            bench and (path := dialogs.file_to_open(self._tabs, "The earlier assessment", OPENABLE))
        ):
            return
        with self._showing_errors():
            is_run = path.suffix.lower() == SUFFIX
            earlier = open_run(path) if is_run else open_results(path).result
            if earlier is None or not earlier.finished or ALTERED in earlier.warnings:
                cure = "Open it, press Run and save it. Then open this one again."
                raise InputError("it has no finished, unchanged result", cure, str(path))
            refuse_unlike(earlier.model, bench.study.spec.name)
            bench.bridge_from(earlier)
            bench.tabs.setCurrentWidget(bench.changes)
            if not bench.study.current_result:
                bench.study.run()

    def save(self) -> None:
        if study := self._tabs.study:
            self._save(study, study.draft.path)

    def save_as(self) -> None:
        if study := self._tabs.study:
            self._save(study, None)

    def _ask_to_overwrite(self, question: str, otherwise: str) -> str:
        return dialogs.choose(self._tabs, question, (otherwise, OVERWRITE, CANCEL))

    def _save(self, study: Study, path: Path | None) -> bool:
        overwrite: list[Path] = []
        if path and (files := changed_elsewhere(study.document)):
            names = listed(file.name for file in files)
            question = f"Another window or program has changed {names} since you opened it."
            answer = self._ask_to_overwrite(question, "Save under another name")
            if answer == CANCEL:
                return False
            path, overwrite = (path, files) if answer == OVERWRITE else (None, [])
        if path and (files := edited_outside(study.document)):
            question = (
                f"You have edited {listed(str(file.resolve()) for file in files)}, outside the "
                "parfile's folder. Other assessments may use it."
            )
            answer = self._ask_to_overwrite(question, "Save a copy beside the parfile")
            if answer == CANCEL:
                return False
            overwrite = [f for f in overwrite if f not in files]
            if answer == OVERWRITE:
                overwrite += files
        start = study.draft.path or Path(file_name(study))
        path = path or dialogs.file_to_save(self._tabs, "Save as", {".par": "Parfile"}, start)
        with self._showing_errors():
            if path:
                save(study.document, path, overwrite)
                remember(path)
                study.refresh(rerun=False)
                self._copy_unsaved()
                bench = self._tabs.benches[study.spec.name]
                save_results(bench.kept, path)
                bench.mark_saved()
                return True
        return False

    def save_run(self) -> None:
        study = self._tabs.study
        if study and (result := study.result):
            start = (study.draft.path or Path(file_name(study))).with_suffix(SUFFIX)
            with self._showing_errors():
                if path := dialogs.file_to_save(
                    self._tabs, "Save the run", {SUFFIX: "Saved run"}, start
                ):
                    save_run(result, path)
                    remember(path)

    def _may_replace(self, study: Study, would_lose_runs: bool) -> bool:
        question = f"Save your changes to {file_name(study)}?"
        if not study.document.modified:
            if not would_lose_runs:
                return True
            question = f"Save the pinned or earlier runs with {file_name(study)}?"
        answer = dialogs.choose(self._tabs, question, ("Save", "Don't save", "Cancel"))
        return self._save(study, study.draft.path) if answer == "Save" else answer != "Cancel"

    def may_close(self) -> bool:
        for bench in self._tabs.benches.values():
            has_runs = bench.has_unsaved_earlier or bool(bench.unsaved_pins)
            if not self._may_replace(bench.study, has_runs):
                return False
        self.forget_unsaved()
        return True

    def forget_unsaved(self) -> None:
        self._copier.stop()
        self._recovery.close()

    def _copy_unsaved(self) -> None:
        for model, bench in self._tabs.benches.items():
            self._recovery.keep(model, bench.study.document)

    def offer_recovery(self) -> None:
        for document, file in self._recovery.abandoned():
            name = document.draft.label or document.draft.get(("name",))
            question = f"SRA Desktop closed before your changes to {name} were saved."
            answer = dialogs.choose(
                self._tabs, question, ("Recover them", "Discard them", "Ask me next time")
            )
            with self._showing_errors():
                if answer == "Discard them" or (answer == "Recover them" and self._show(document)):
                    self._copy_unsaved()
                    file.unlink(missing_ok=True)
