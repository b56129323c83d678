"""One open assessment: its document, what is wrong with it, its run and its result."""

from contextlib import suppress
from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from sra_desktop.core.advice_settings import ADVICE_SECTIONS
from sra_desktop.core.inputs import Document, Draft
from sra_desktop.core.result import Result
from sra_desktop.core.settings import PRACTICE_LABEL, Section, describe
from sra_desktop.core.spec import AnyInputs, ModelSpec
from sra_desktop.gui.parts import timer
from sra_desktop.gui.runner import Kernels, Runner, Update
from sra_desktop.models import dispatch, save, saved_run, species
from sra_desktop.parfile.words import without_keys
from sra_desktop.util.errors import InputError, Key

OUT_OF_DATE = "Out of date: the inputs have changed since this run"
RERUN_DELAY_MS = 60


def _effective_settings(value: object) -> object:
    """Settings, less what cannot change a result: its looks, its advice, where tables are kept."""
    if not isinstance(value, Section):
        return value
    idle = ("display", *ADVICE_SECTIONS)
    pairs = zip(describe(type(value)), value, strict=True)
    kept = (each for item, (name, each) in pairs if item.kind != "file" and name not in idle)
    return [_effective_settings(each) for each in kept]


def _same_numbers(one: AnyInputs | None, other: AnyInputs | None) -> bool:
    if one is None or other is None:
        return False
    tables = [{k: t for k, t in i.draft.tables.items() if k[0] != "compare"} for i in (one, other)]
    settings = [_effective_settings(inputs.settings) for inputs in (one, other)]
    return tables[0] == tables[1] and settings[0] == settings[1]


class Study(QObject):
    edited = Signal()  # the draft, and so the inputs and problems
    result_changed = Signal()
    progressed = Signal()  # the run's state, progress or text

    def __init__(self, spec: ModelSpec, kernels: Kernels, parent: QObject) -> None:
        super().__init__(parent)
        self.spec, self.kernels = spec, kernels
        self.document = self._first_document = Document(save.new_draft(spec.name))
        self._inspect()
        self.result: Result | None = None
        self.sketching = False  # whether the result is a live picture of a run
        self.failure: InputError | None = None  # why the last run gave nothing
        self.progress, self.activity = 0.0, ""
        self.run_on_edit = False
        self._waiting = False
        self._runner = Runner(self, self._on_end, self._on_update)
        self._rerun = timer(self, RERUN_DELAY_MS, self.run, once=True)
        kernels.changed.connect(self._on_kernels)

    def _inspect(self) -> None:
        self.inputs, self.problems = dispatch.inspect(self.draft)
        self._with_library = self.draft
        with suppress(InputError):  # it is then among the problems
            self._with_library = species.with_library(self.draft, self.spec.settings)

    @property
    def draft(self) -> Draft:
        return self.document.draft

    @property
    def completed(self) -> Draft:
        """The draft with what is assumed written in, as far as that can be worked out."""
        return self.inputs.completed if self.inputs else self._with_library

    @property
    def problem(self) -> InputError | None:
        """The first thing that stands in the way of a result."""
        return next(iter(self.problems), self.failure)

    @property
    def is_untouched(self) -> bool:
        """Whether nothing has been opened, begun or typed here."""
        return self.document is self._first_document and not self.document.modified

    @property
    def can_continue(self) -> bool:
        """Whether a run of the present inputs was stopped part way."""
        return _same_numbers(self._runner.stopped_inputs, self.inputs)

    def in_words(self, text: str) -> str:
        """The text with the form's labels in place of any parfile keys."""
        return without_keys(text, self.spec.settings, draft=self.draft)

    @property
    def running(self) -> bool:
        return self._waiting or self._runner.running

    @property
    def out_of_date(self) -> bool:
        return self.result is not None and not self.is_of(self.result)

    @property
    def settled_result(self) -> Result | None:
        """The result if it is finished, though it may be out of date."""
        return self.result if self.result and self.result.finished and not self.running else None

    @property
    def current_result(self) -> Result | None:
        """The result, if it is finished and of the present inputs: one to give advice from."""
        return None if self.out_of_date else self.settled_result

    @property
    def catching_up(self) -> bool:
        """Whether a run of the present inputs is under way, or about to be."""
        is_due = self._waiting or self._rerun.isActive()
        return is_due or _same_numbers(self._runner.inputs, self.inputs)

    def notes(self, result: Result | None = None) -> tuple[str, ...]:
        """What must go with any copy of a figure: of this result, or else of the inputs."""
        draft = result.inputs.draft if result else self.draft
        notes = [str(draft.get(("name",)) or "")]
        if draft.get(("practice_data",)) or self.draft.get(("practice_data",)):
            notes.append(PRACTICE_LABEL)
        if result:
            notes += [self.spec.caveat(result), OUT_OF_DATE if self.out_of_date else ""]
        return tuple(filter(None, notes))

    def open(self, document: Document, result: Result | None = None) -> None:
        self.close()
        self.document, self.result, self.sketching, self.activity = document, result, False, ""
        self.refresh(rerun=False)
        self.result_changed.emit()

    def is_of(self, result: Result | None) -> bool:
        """Whether a result is of the present inputs."""
        if result is None or saved_run.ALTERED in result.warnings:
            return False
        return _same_numbers(result.inputs, self.inputs)

    def fall_back_on(self, result: Result) -> None:
        """Show this result if it is of the present inputs, and no finished one is, or is coming."""
        is_wanted = not (self.settled_result or self.catching_up or self.can_continue)
        if is_wanted and self.inputs and self.is_of(result):
            self.result = replace(result, inputs=self.inputs)
            self.result_changed.emit()

    def edit(self, draft: Draft, gesture: object = None) -> None:
        if self.document.edit(dispatch.with_tables(draft)[0], gesture):
            self.refresh()

    def fail(self, error: InputError) -> None:
        """Show a fault that came to light only in working from the result."""
        self.failure = error
        self.progressed.emit()

    def set(self, key: Key, value: object) -> None:
        """Change one setting. Changes to it in a row undo together."""
        self.edit(self.draft.with_value(key, value), gesture=key)

    def undo(self) -> None:
        self.document.undo()
        self.refresh()

    def redo(self) -> None:
        self.document.redo()
        self.refresh()

    def take_in_file_changes(self) -> None:
        if save.reload_tables(self.document):
            self.refresh()

    def _give_result_the_inputs(self) -> bool:
        """Whether the result is current. It then takes any edits to the settings of its advice."""
        if not (self.result and self.inputs) or self.out_of_date:
            return False
        self.result = replace(self.result, inputs=self.inputs)
        return True

    def refresh(self, rerun: bool = True) -> None:
        """Check the draft again, and tell every view."""
        self._inspect()
        self.failure = None
        current = self._give_result_the_inputs()
        current_result = self.catching_up or (current and not self.running)
        if rerun and self.run_on_edit and self.inputs and not current_result:
            self._rerun.start()
        self.edited.emit()
        self.progressed.emit()

    def run(self) -> None:
        self.take_in_file_changes()
        self._rerun.stop()
        self._waiting = bool(self.inputs) and not self.kernels.ready
        if self.inputs:
            self.failure, self.progress, self.activity = None, 0.0, "Starting"
            if self.kernels.ready:
                self._runner.start(self.inputs)
        self.progressed.emit()

    def go_on(self) -> None:
        """Continue the run that was stopped."""
        if self.can_continue:
            self._runner.go_on()
            self.progressed.emit()

    def stop(self) -> None:
        self._waiting = False
        self._rerun.stop()
        self._runner.stop()
        self.progressed.emit()

    def close(self) -> None:
        self._waiting = False
        self._rerun.stop()
        self._runner.close()

    def _on_kernels(self) -> None:
        if self._waiting:
            self.run()
        self.progressed.emit()

    def _on_update(self, update: Update) -> None:
        self.progress, self.activity = update.progress, update.text
        if update.sketch and update.sketch is not self.result:
            self.result, self.sketching = update.sketch, True
            self.result_changed.emit()
        self.progressed.emit()

    def _on_end(self, outcome: Result | Exception | None) -> None:
        if isinstance(outcome, Result) or self.sketching or isinstance(outcome, InputError):
            self.result = outcome if isinstance(outcome, Result) else None
        self.failure = outcome if isinstance(outcome, InputError) else None
        self.sketching, self.activity = False, ""
        self._give_result_the_inputs()
        self.result_changed.emit()
        self.progressed.emit()
