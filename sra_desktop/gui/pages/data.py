"""The Data page: an editable table beside its plot."""

import contextlib

from PySide6.QtWidgets import QCheckBox, QComboBox, QPushButton

from sra_desktop.core.sheet import Sheet
from sra_desktop.core.spec import Cell, Drawing, TableSpec
from sra_desktop.gui import dialogs
from sra_desktop.gui.import_preview import choose_table, review_table
from sra_desktop.gui.pages.page import StudyPage
from sra_desktop.gui.parts import across, button, down, named
from sra_desktop.gui.study import Study
from sra_desktop.gui.views.sheet import SheetView
from sra_desktop.models.answers import used_part
from sra_desktop.plots.layout import Message
from sra_desktop.util.errors import InputError, Question

EMPTY = Message(
    "Type in the table, paste from a spreadsheet (with or without headings), or open a file."
)
ASKING = Message("The plot appears once the table is understood. Press Columns… to answer.")


class DataPage(StudyPage):
    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.table, self.which = SheetView(), named(QComboBox(), "Which table")
        self.which.addItems([table.title for table in study.spec.tables])
        self.which.setMinimumWidth(8 * self.fontMetrics().horizontalAdvance("0"))
        self.which.currentIndexChanged.connect(self.invalidate)
        self.table.cells.edited.connect(self._on_edit)
        edit = QPushButton("Edit")
        edit.setMenu(self.table.menu)
        self.leave_out = button(
            "Leave out",
            self._leave_out,
            tip="Show the selected index points hollow, and do not fit them.",
        )
        self.put_back = button("Put back", self._put_back, tip="Fit the selected points again.")
        self.columns = button(
            "Columns…", self._review, tip="See and change what each column is for."
        )
        self.paste = button(
            "Paste", self.table.paste, tip="A table with its headings replaces this one."
        )
        self.show_all = QCheckBox("Show all")
        self.show_all.setToolTip("The rows and columns that are not used, too.")
        self.show_all.toggled.connect(self.invalidate)
        tools = across(
            self.which,
            button("Open…", self._open),
            self.columns,
            self.paste,
            edit,
            self.leave_out,
            self.put_back,
            self.show_all,
            None,
        )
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

    def _leave_out(self) -> None:
        self._set_left_out(True)

    def _put_back(self) -> None:
        self._set_left_out(False)

    def _set_left_out(self, out: bool) -> None:
        try:
            if change := self._spec.leave_out:
                self.study.edit(change(self.study.draft, self.table.selected_cells(), out))
        except InputError as error:
            dialogs.tell(self, str(error))

    def redraw(self) -> None:
        spec, draft = self._spec, self.study.draft
        sheet = draft.tables.get(spec.key, Sheet(spec.header, (), spec.title))
        drawing: Drawing = EMPTY
        left_out: set[Cell] = set()
        faults = [problem for problem in self.study.problems if problem.file == sheet.name]
        if sheet.rows:
            try:
                drawing = spec.draw(draft)
            except InputError as error:
                asks = isinstance(error, Question)
                drawing, faults = ASKING if asks else Message(error.reason), [error]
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
