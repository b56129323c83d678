"""The pages that a model declares: its results, its tables of data, and any explorer."""

import contextlib

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QPushButton, QWidget

from sra_desktop.core.inputs import METHOD, Sheet
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Cell, Drawing, Explorer, Page, Slider, TableSpec
from sra_desktop.gui import dialogs, parts
from sra_desktop.gui.import_preview import choose_table, review_table
from sra_desktop.gui.parts import across, button, down, holding, label, named, say
from sra_desktop.gui.runner import Runner, Update
from sra_desktop.gui.study import Study
from sra_desktop.gui.views.drawing import DrawingView, Sliders
from sra_desktop.gui.views.sheet import SheetView
from sra_desktop.models.dispatch import check, used_part
from sra_desktop.plots.layout import Message, with_caveat
from sra_desktop.util.errors import InputError, Question

MIN_LINES = 29
INCOMPLETE = "Fill in the marked settings, and put your data on the Data page."
EMPTY = "Type in the table, paste from a spreadsheet (with or without headings), or open a file."
LEAVE_OUT_TIP = "Show the selected index points hollow, and do not fit them."
COLUMNS_TIP = "See and change what each column is for."
PASTE_TIP = "A table with its headings replaces this one."
KEEP_TIP = "Write these values into the settings."
ASKING = "The plot appears once the table is understood. Press Columns… to answer."


class StudyPage(QWidget):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self.study, self.view, self._stale = study, DrawingView(study.in_words), True
        study.edited.connect(self.invalidate)

    def _roomy(self) -> QWidget:
        """The view, made to scroll on a small screen instead of squeezing its plots flat."""
        self.view.setMinimumHeight(MIN_LINES * self.fontMetrics().height())
        return parts.scrolling(self.view)

    def invalidate(self) -> None:
        self._stale = not self.isVisible()
        if not self._stale:
            self.redraw()

    def redraw(self) -> None:
        raise NotImplementedError

    def showEvent(self, _event: QShowEvent) -> None:
        if self._stale:
            self.invalidate()


class ResultPage(StudyPage):
    """One of the pages that a model declares."""

    def __init__(self, study: Study, page: Page) -> None:
        super().__init__(study)
        self._page = page
        self.fill = button(f"Run the {page.title.lower()}", self._run_its_method)
        self.setLayout(down(across(self.fill, None), (self._roomy(), 1)))
        self.fill.setVisible(bool(page.method))
        study.result_changed.connect(self.invalidate)

    def _run_its_method(self) -> None:
        self.study.edit(self.study.draft.with_value(METHOD, self._page.method))
        self.study.run()

    def redraw(self) -> None:
        study, result = self.study, self.study.result
        inputs = result.inputs if result else study.inputs
        if study.sketching and not self._page.live:
            self.view.show_drawing(Message("This page fills when the run ends."))
        elif inputs is None:
            self.view.show_drawing(Message(INCOMPLETE))
        else:
            drawing = self._page.draw(inputs, result)
            if study.out_of_date and not study.catching_up:
                drawing = with_caveat(drawing, "Out of date")
            self.view.show_drawing(drawing, study.notes(result))


class DataPage(StudyPage):
    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.table, self.which = SheetView(), named(QComboBox(), "Which table")
        self.which.addItems([table.title for table in study.spec.tables])
        self.which.setMinimumWidth(parts.digits(self, 8))
        self.which.currentIndexChanged.connect(self.invalidate)
        self.table.cells.edited.connect(self._on_edit)
        self.table.pasted.connect(self._on_paste)
        edit = QPushButton("Edit")
        edit.setMenu(self.table.menu)
        self.leave_out = button("Leave out", self._leave_out, tip=LEAVE_OUT_TIP)
        self.put_back = button("Put back", self._put_back, tip="Fit the selected points again.")
        self.columns = button("Columns…", self._review, tip=COLUMNS_TIP)
        self.paste = button("Paste", self.table.paste, tip=PASTE_TIP)
        self.show_all = QCheckBox("Show all")
        self.show_all.setToolTip("The rows and columns that are not used, too.")
        self.show_all.toggled.connect(self.invalidate)
        sources = self.which, button("Open…", self._open), self.columns, self.paste
        tools = across(*sources, edit, self.leave_out, self.put_back, self.show_all, None)
        self._sides = across((self.table, 2), (self.view, 3))
        self.setLayout(down(tools, (self._sides, 1)))

    @property
    def _spec(self) -> TableSpec:
        return self.study.spec.tables[self.which.currentIndex()]

    def _open(self) -> None:
        choose_table(self, self.study, self._spec.key)

    def _review(self) -> None:
        review_table(self, self.study, self._spec.key)

    def _on_edit(self, sheet: Sheet) -> None:
        key, draft = self._spec.key, self.study.draft
        if draft.get(key) is None:
            draft = draft.with_value(key, f"{str(key[-1]).removesuffix('_file')}.csv")
        self.study.edit(draft.with_table(key, sheet))

    def _on_paste(self) -> None:
        """Open the preview, as for a file, if the table raises a question that no edit settles."""
        try:
            self._spec.draw(self.study.draft)
        except InputError as error:
            if isinstance(error, Question) and not error.mendable:
                self._review()

    def _leave_out(self) -> None:
        self._set_left_out(True)

    def _put_back(self) -> None:
        self._set_left_out(False)

    def _set_left_out(self, out: bool) -> None:
        with dialogs.telling_errors(self):
            if change := self._spec.leave_out:
                self.study.edit(change(self.study.draft, self.table.selected_cells(), out))

    def redraw(self) -> None:
        spec, draft = self._spec, self.study.draft
        sheet = draft.tables.get(spec.key, Sheet(spec.header, (), spec.title))
        drawing: Drawing = Message(EMPTY)
        left_out: set[Cell] = set()
        faults = [problem for problem in self.study.problems if problem.file == sheet.name]
        if sheet.rows:
            try:
                drawing = spec.draw(draft)
            except InputError as error:
                asks = isinstance(error, Question)
                drawing, faults = Message(ASKING if asks else error.reason), [error]
            with contextlib.suppress(InputError):
                left_out = spec.left_out(draft) if spec.left_out else left_out
        self.columns.setVisible(bool(sheet.rows))
        for tool in self.leave_out, self.put_back:
            tool.setVisible(spec.leave_out is not None)
            tool.setEnabled(bool(sheet.rows))
        used = used_part(draft, spec) if sheet.rows else (None, None)
        self.show_all.setVisible(used != (None, None))
        rows, columns = (None, None) if self.show_all.isChecked() else used
        self._sides.setStretch(0, 2 if len(columns or sheet.header) < 5 else 5)
        self.table.show_sheet(sheet, left_out, faults[0].place if faults else "")
        self.table.show_only(rows, columns)
        self.view.show_drawing(drawing, self.study.notes())


class ExplorerPage(StudyPage):
    def __init__(self, study: Study, explorer: Explorer) -> None:
        super().__init__(study)
        self._explorer, self.sliders = explorer, Sliders()
        self._spans: tuple[Slider, ...] = ()
        self.remarks = label(role="caution", wrap=True)
        self.remarks.hide()
        self.fit = button("Fit", self._fit, "primary", "Move the sliders to the best fit.")
        self.keep = button("Keep in parfile", self._keep, tip=KEEP_TIP)
        controls = across((self.sliders, 1), self.fit, self.keep, margin=10, spacing=12)
        self.setLayout(down(holding(controls, "card"), self.remarks, (self._roomy(), 1)))
        self.fit.setVisible(explorer.fitting is not None)
        self._frame = parts.timer(self, 0, self._draw, once=True)  # draws a drag's newest place
        self.sliders.moved.connect(self._on_drag)
        self.runner = Runner(self, self._on_end, self._on_update)
        study.kernels.changed.connect(self.invalidate)
        study.edited.connect(self._abandon_fit)

    def redraw(self) -> None:
        inputs = self.study.inputs
        usable = inputs is not None and self.study.kernels.ready
        for control in self.sliders, self.fit, self.keep:
            control.setEnabled(usable)
        if inputs is None or not usable:
            self.view.show_drawing(Message(INCOMPLETE if inputs is None else "Getting ready…"))
            return
        if (spans := self._explorer.sliders(inputs)) != self._spans:
            self._spans = spans
            self.sliders.show_sliders(spans)
        self._draw()

    def _draw(self) -> None:
        try:
            inputs = check(self._explorer.fixing(self.study.draft, self.sliders.values()))
        except InputError as error:
            self.view.show_drawing(Message(error.reason))
        else:
            self.view.show_drawing(self._explorer.draw(inputs), self.study.notes())

    def _abandon_fit(self) -> None:
        self.runner.abandon()
        say(self.remarks, "")

    def _on_drag(self) -> None:
        self._abandon_fit()
        self._frame.start()

    def _fit(self) -> None:
        try:
            if self.study.inputs and self._explorer.fitting:
                self.runner.start(check(self._explorer.fitting(self.study.inputs)))
        except InputError as error:
            say(self.remarks, error.reason)

    def _keep(self) -> None:
        draft = self.study.draft
        fixed = self._explorer.fixing(draft, self.sliders.values())
        self.study.edit(fixed.with_value(METHOD, draft.get(METHOD)))

    def _follow(self, result: Result) -> None:
        values = {name: result.quantities[name].estimate for name in self.sliders.views}
        if values != self.sliders.values():
            for name, value in values.items():
                self.sliders.views[name].show_value(value)
            self._frame.start()

    def _on_update(self, update: Update) -> None:
        if update.sketch:
            self._follow(update.sketch)

    def _on_end(self, outcome: Result | Exception | None) -> None:
        if isinstance(outcome, Result):
            self._follow(outcome)
            say(self.remarks, " ".join(outcome.warnings))
        elif isinstance(outcome, InputError):
            say(self.remarks, outcome.reason)
