"""The File menu's work: opening, saving, and never losing an edit, even in a crash.

Each window holds a lock on a folder of its own. A folder whose lock is free was left by a crash.
"""

import json
import logging
import shutil
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING

from PySide6.QtCore import QLockFile, QObject

from sra_desktop.advice.bridge import refuse_unlike
from sra_desktop.core.inputs import DATAFILE, Document, Draft
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Handoff
from sra_desktop.gui import dialogs
from sra_desktop.gui.parts import timer
from sra_desktop.gui.study import Study
from sra_desktop.gui.tabs import ModelTabs
from sra_desktop.models import save, saved_run, species
from sra_desktop.models.dispatch import assessor_for, stock_name, suggested, with_tables
from sra_desktop.models.save import Example, new_draft
from sra_desktop.models.saved_results import ResultsFile, open_results
from sra_desktop.models.saved_run import SUFFIX, draft_from_json, draft_to_json, open_run
from sra_desktop.models.yearly.tables import ENDINGS
from sra_desktop.util.errors import InputError
from sra_desktop.util.files import file_stem, write_files
from sra_desktop.util.formatting import listed
from sra_desktop.util.resources import home
from sra_desktop.util.steps import finish

if TYPE_CHECKING:
    from sra_desktop.gui.workbench import Workbench

OPENABLE = f"Parfiles and saved runs (*.par *{SUFFIX});;All files (*)"
TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".dat", *ENDINGS)
RECOVERY_DELAY_MS = 500
OVERWRITE, CANCEL = "Overwrite it", "Cancel"
FROM_FILE, TYPED = "In new files…", "I will type them"
NEW_FILE, SAME_FILE = "Choose it…", "No, keep this one"
_log = logging.getLogger(__name__)


def _lock(folder: Path) -> QLockFile:
    lock = QLockFile(str(folder / "lock"))
    lock.setStaleLockTime(0)  # only a dead process frees it, however old it is
    return lock


class Recovery:
    def __init__(self) -> None:
        self._folder = home() / "unsaved" / uuid.uuid4().hex
        with suppress(OSError):
            self._folder.mkdir(parents=True)
        self._lock = _lock(self._folder)
        self._lock.tryLock(0)

    def keep(self, model: str, document: Document) -> None:
        """Store the document if it has unsaved changes, and otherwise forget it."""
        path = self._folder / f"{model}.json"
        try:
            if not document.modified:
                path.unlink(missing_ok=True)
                return
            drafts = {"draft": document.draft, "saved": document.saved}
            stored = {n: draft_to_json(_without_large_files(draft)) for n, draft in drafts.items()}
            write_files({path: json.dumps({"path": document.draft.label, **stored}).encode()})
        except (InputError, OSError):
            _log.exception("unsaved work could not be copied")

    def abandoned(self) -> Iterator[tuple[Document, Path]]:
        """What crashes left, with the file to delete once the user has decided."""
        for folder in sorted(self._folder.parent.glob("*")):
            lock = _lock(folder)
            if folder == self._folder or not lock.tryLock(0):
                continue
            try:
                for file in sorted(folder.glob("*.json")):
                    if document := _read(file):
                        yield document, file
            finally:
                lock.unlock()
            with suppress(OSError):
                folder.rmdir()  # only if it is empty

    def close(self) -> None:
        self._lock.unlock()
        shutil.rmtree(self._folder, ignore_errors=True)


def _without_large_files(draft: Draft) -> Draft:
    """The draft without any logbook that is as its file has it, which can be read again."""
    kept = {k: t for k, t in draft.tables.items() if not (t.stamp and len(t.rows) > save.SLOW_ROWS)}
    return replace(draft, tables=kept)


def _read(file: Path) -> Document | None:
    try:
        stored = json.loads(file.read_bytes())
        path = Path(stored["path"]) if stored["path"] else None
        drafts = (draft_from_json(stored[name], path) for name in ("draft", "saved"))
        draft, saved = (with_tables(each)[0] for each in drafts)
        return Document(replace(draft, text=saved.text), saved)
    except (OSError, ValueError, LookupError, TypeError):
        _log.exception("%s could not be recovered", file)
        return None


def file_name(study: Study) -> str:
    draft = study.draft
    return draft.path.name if draft.path else f"{file_stem(str(draft.get(('name',)) or ''))}.par"


class FileActions(QObject):
    def __init__(self, tabs: ModelTabs) -> None:
        super().__init__(tabs)
        self._tabs, self._recovery = tabs, Recovery()
        self._copier = timer(self, RECOVERY_DELAY_MS, self._copy_unsaved, once=True)
        tabs.edited.connect(self._copier.start)
        tabs.handed_off.connect(self._take_over)

    def _ask(self, question: str, *options: str) -> str:
        return dialogs.choose(self._tabs, question, options)

    def _show(self, document: Document, result: Result | None = None) -> "Workbench | None":
        """Show a document with this result, or else with those that are stored beside its file."""
        path, model = document.draft.path, document.draft.get(("model",))
        bench = self._tabs.bench_for(model)
        if not self._may_replace(bench):
            return None
        stored = ResultsFile.opened(path, model) if path else ResultsFile()
        if stored.problem:  # the parfile opens even if its results cannot
            dialogs.tell(self._tabs, str(stored.problem))
        bench.open(document, stored, result)
        self._tabs.show_model(bench.study.spec.name)
        return bench

    def _take_over(self, handoff: Handoff, result: Result) -> None:
        bench = self._tabs.bench_for(handoff.model)
        with dialogs.telling_errors(self._tabs):
            draft = handoff.make(result, bench.study.draft)
            if handoff.amends:
                bench.study.edit(draft)
                bench.show_page(bench.data)
                self._tabs.show_model(handoff.model)
            elif self._show(Document(draft, saved=new_draft(handoff.model))):
                if draft.preface:  # what was left behind is to be read first
                    bench.show_page(bench.notes)
                else:
                    bench.study.run()

    def new(self) -> None:
        if bench := self._show(Document(new_draft(self._tabs.model))):
            bench.show_page(bench.data)
            bench.data.table.setFocus()

    def new_from_data(self) -> None:
        self._start_from(None)

    def _start_from(self, path: Path | None) -> None:
        from sra_desktop.gui.import_preview import with_table_file

        blank = new_draft(self._tabs.model)
        draft = with_table_file(self._tabs, blank, DATAFILE, path)
        if draft is None:
            return
        if bench := self._show(Document(draft.with_value(("name",), stock_name(draft)), blank)):
            bench.show_page(bench.data)
            with suppress(InputError):  # the banner says what is wrong with the table
                bench.study.edit(bench.study.spec.begin(bench.study.draft))

    def suggest(self, bench: "Workbench") -> None:
        with dialogs.telling_errors(self._tabs):
            bench.study.edit(suggested(bench.study.draft))

    def choose_species_folder(self) -> None:
        if folder := dialogs.folder_to_open(self._tabs, f"The shared folder for {species.TABLE}"):
            with dialogs.telling_errors(self._tabs):
                species.choose_folder(folder)
            for bench in self._tabs.benches.values():
                bench.study.refresh()

    def choose_and_open(self) -> None:
        if path := dialogs.file_to_open(self._tabs, "Open", OPENABLE):
            self.open(path)

    def open(self, target: Path | Example) -> None:
        """Open a parfile, a saved run, an example, which is also run, or a table of data."""
        from sra_desktop.gui.import_preview import choose_table

        with dialogs.telling_errors(self._tabs):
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
            draft = result.inputs.draft if result else save.open_draft(path)
        except saved_run.RefusedRunError as error:
            result, draft = None, error.draft
            dialogs.tell(self._tabs, error.explanation)
        if self._show(Document(draft), result):
            dialogs.remember(path)

    def _with_new_tables(self, study: Study, draft: Draft) -> Draft | None:
        """The draft with a new file for each of its tables that has one. None if cancelled."""
        from sra_desktop.gui.import_preview import with_table_file

        for table in study.spec.tables:
            if not (name := study.draft.get(table.key)) or draft.get(table.key) != name:
                continue  # it has none, or an earlier preview has replaced it
            answer = NEW_FILE
            if table.key != DATAFILE:
                source = f"{table.title} came from {PureWindowsPath(name).name}"
                answer = self._ask(f"{source}. Is there a newer?", NEW_FILE, SAME_FILE, CANCEL)
            newer = with_table_file(self._tabs, draft, table.key) if answer == NEW_FILE else None
            if not (newer or answer == SAME_FILE):
                return None
            draft = newer or draft
        return draft

    def update(self, bench: "Workbench") -> None:
        """Keep the present result as the earlier assessment, and take in the new data."""
        from sra_desktop.advice.strategies.adopted import with_rules_kept

        study = bench.study
        if not (earlier := study.current_result):
            return
        promise = "The present result will be kept, to show what the new data change."
        answer = self._ask(f"{promise} Where are they?", FROM_FILE, TYPED, CANCEL)
        if answer == CANCEL:
            return
        with dialogs.telling_errors(self._tabs):
            kept = finish(with_rules_kept(earlier, assessor_for(earlier.model)))
            if draft := kept if answer == TYPED else self._with_new_tables(study, kept):
                bench.bridge_from(earlier)
                study.edit(draft)
                bench.show_page(bench.data if answer == TYPED else bench.changes)
                if answer == FROM_FILE:
                    study.run()

    def bridge_from(self, bench: "Workbench") -> None:
        """Choose the earlier assessment: a saved run, or a parfile saved with its result."""
        if not (path := dialogs.file_to_open(self._tabs, "The earlier assessment", OPENABLE)):
            return
        with dialogs.telling_errors(self._tabs):
            is_run = path.suffix.lower() == SUFFIX
            earlier = open_run(path) if is_run else open_results(path)[0].result
            if earlier is None or not earlier.finished or saved_run.ALTERED in earlier.warnings:
                cure = "Open it, press Run and save it. Then open this one again."
                raise InputError("it has no finished, unchanged result", cure, str(path))
            refuse_unlike(earlier.model, bench.study.spec.name)
            bench.bridge_from(earlier)
            bench.show_page(bench.changes)
            if not bench.study.current_result:
                bench.study.run()

    def save(self, bench: "Workbench") -> bool:
        return self._save(bench, bench.study.draft.path)

    def save_as(self, bench: "Workbench") -> bool:
        return self._save(bench, None)

    def _save(self, bench: "Workbench", path: Path | None) -> bool:
        study = bench.study
        overwrite: list[Path] = []
        if path and (files := save.changed_elsewhere(study.document)):
            names = listed(file.name for file in files)
            question = f"Another window or program has changed {names} since you opened it."
            answer = self._ask(question, "Save under another name", OVERWRITE, CANCEL)
            if answer == CANCEL:
                return False
            path, overwrite = (path, files) if answer == OVERWRITE else (None, [])
        if path and (files := save.edited_outside(study.document)):
            question = (
                f"You have edited {listed(str(file.resolve()) for file in files)}, outside the "
                "parfile's folder. Other assessments may use it."
            )
            answer = self._ask(question, "Save a copy beside the parfile", OVERWRITE, CANCEL)
            if answer == CANCEL:
                return False
            overwrite = [f for f in overwrite if f not in files]
            overwrite += files if answer == OVERWRITE else []
        start = study.draft.path or Path(file_name(study))
        path = path or dialogs.file_to_save(self._tabs, "Save as", {".par": "Parfile"}, start)
        with dialogs.telling_errors(self._tabs):
            if path:
                bench.save(path, overwrite)
                dialogs.remember(path)
                self._copy_unsaved()
                return True
        return False

    def save_run(self, bench: "Workbench") -> None:
        study = bench.study
        start = (study.draft.path or Path(file_name(study))).with_suffix(SUFFIX)
        result, kinds = study.result, {SUFFIX: "Saved run"}
        if result and (path := dialogs.file_to_save(self._tabs, "Save the run", kinds, start)):
            with dialogs.telling_errors(self._tabs):
                saved_run.save_run(result, path)
                dialogs.remember(path)

    def _may_replace(self, bench: "Workbench") -> bool:
        study = bench.study
        question = f"Save your changes to {file_name(study)}?"
        if not study.document.modified:
            if not bench.has_unsaved_work:
                return True
            question = f"Save the new results with {file_name(study)}?"
        answer = self._ask(question, "Save", "Don't save", CANCEL)
        return self.save(bench) if answer == "Save" else answer != CANCEL

    def may_close(self) -> bool:
        if not all(map(self._may_replace, self._tabs.benches.values())):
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
            answer = self._ask(question, "Recover them", "Discard them", "Ask me next time")
            with dialogs.telling_errors(self._tabs):
                if answer == "Discard them" or (answer == "Recover them" and self._show(document)):
                    self._copy_unsaved()
                    file.unlink(missing_ok=True)
