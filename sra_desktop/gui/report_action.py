"""Writing a report from the window: one question, a progress bar, and then the page opens."""

from pathlib import Path

from PySide6.QtCore import QObject, Qt
from PySide6.QtWidgets import QProgressDialog, QWidget

from sra_desktop.core.progress import Snapshot, Task
from sra_desktop.gui import dialogs
from sra_desktop.gui.runner import Runner, Update
from sra_desktop.gui.study import Study
from sra_desktop.models.dispatch import assessor_for
from sra_desktop.models.saved_results import Kept
from sra_desktop.util.errors import InputError
from sra_desktop.util.files import file_stem


class Reporter(QObject):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._parent, self.runner = parent, Runner(self)
        self.dialog: QProgressDialog | None = None
        self.runner.updated.connect(self._on_update)
        self.runner.ended.connect(self._on_end)

    def write(self, study: Study, kept: Kept) -> None:
        """Ask for a folder and write the report. Checks and scenarios kept are not run again."""
        result = study.current_result
        if result is None or self.runner.running:
            return
        start = (study.draft.folder or Path()) / f"{file_stem(result.name)}_report"
        folder = dialogs.folder_to_fill(self._parent, "A folder for the report", start)
        if folder is None:
            return

        def job(threads: int) -> Task[Path]:
            yield Snapshot(0.0, "Starting")
            from sra_desktop.reports.folder import PAGE, make_report, prepare_folder, write_folder

            prepare_folder(folder, result.inputs.draft)
            files = yield from make_report(result, assessor_for(result.model, threads), kept)
            write_folder(files, folder, result.inputs.draft)
            return folder / PAGE

        self.dialog = QProgressDialog("Starting", "Stop", 0, 1000, self._parent)
        self.dialog.setWindowTitle("Writing the report")
        self.dialog.setWindowModality(Qt.WindowModality.WindowModal)
        self.dialog.setMinimumWidth(380)
        self.dialog.canceled.connect(self.runner.stop)
        self.dialog.show()
        self.runner.begin(job)

    def _on_update(self, update: Update) -> None:
        if (dialog := self.dialog) and not dialog.wasCanceled():
            dialog.setLabelText(update.text)
            dialog.setValue(min(round(1000 * update.progress), 999))

    def _on_end(self, outcome: object) -> None:
        if self.dialog:
            self.dialog.hide()
            self.dialog.deleteLater()
        self.dialog = None
        if isinstance(outcome, Path):
            dialogs.show_file(outcome)
        elif isinstance(outcome, InputError):
            dialogs.tell(self._parent, str(outcome))
        elif isinstance(outcome, Exception):
            raise outcome
