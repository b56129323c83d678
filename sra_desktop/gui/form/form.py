"""The whole form: sections that fold, with seldom-used settings under More."""

import contextlib

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QAction, QResizeEvent
from PySide6.QtWidgets import QLineEdit, QMenu, QScrollArea

from sra_desktop.core.settings import Setting, describe
from sra_desktop.core.spec import Drawing, Preview
from sra_desktop.gui.form.fields import Field, Problems, Records
from sra_desktop.gui.form.parameter_table import PARAMETERS, ParameterTable
from sra_desktop.gui.form.record_table import RecordTable
from sra_desktop.gui.form.section import Row, Section
from sra_desktop.gui.form.tables import TableRow, TableWindow
from sra_desktop.gui.parts import across, down, holding, label, named, tool
from sra_desktop.gui.study import Study
from sra_desktop.gui.views.drawing import DrawingView
from sra_desktop.plots.layout import Message
from sra_desktop.util.errors import InputError, Key

PREVIEW_LINES = 10


class Form(QScrollArea):
    def __init__(self, study: Study) -> None:
        super().__init__(widgetResizable=True)
        self._study = study
        self._rows: list[Row] = []
        self._previews: list[tuple[Preview, DrawingView]] = []
        settings = describe(study.spec.settings)
        sections = [item for item in settings if item.kind == "section"]
        stock = self._section("Stock", (), tuple(s for s in settings if s not in sections), False)
        cards = [
            self._section(s.about.label, (s.name,), s.children, s.about.more) for s in sections
        ]
        self.sections = [card for card in (stock, *cards) if card.rows]
        self.nothing = label("No setting has those words.", "muted", wrap=True)
        self.setWidget(holding(down(*self.sections, self.nothing, None, spacing=6)))
        self.nothing.hide()
        self.finder = named(QLineEdit(placeholderText="Find a setting"), "Find a setting")
        self.finder.setClearButtonEnabled(True)
        self.finder.textChanged.connect(self._search)
        self.jumps = QMenu(self)
        for card in self.sections:
            self.jumps.addAction(card.title).setData(card.rows[0].key[0])
        self.jumps.triggered.connect(self._jump)
        self._top = holding(
            across(self.finder, tool("Go to ▾", "Go to a section", "link", self.jumps))
        )
        self._top.setParent(self)
        self.setViewportMargins(0, self._top.sizeHint().height() + 6, 0, 0)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumWidth(38 * self.fontMetrics().horizontalAdvance("0"))
        self._preview_timer = QTimer(self, singleShot=True, interval=0)
        self._preview_timer.timeout.connect(self._draw_previews)
        study.edited.connect(self.refresh)
        study.progressed.connect(self._mark_failure)
        study.kernels.changed.connect(self._preview_timer.start)
        self._failure: InputError | None = None
        self.refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._top.resize(self.viewport().width(), self._top.sizeHint().height())
        super().resizeEvent(event)

    def _search(self, text: str) -> None:
        """Search the names of the settings, and failing that their help."""
        for in_help in False, True:
            if found := sum(section.search(text, in_help) for section in self.sections):
                break
        self.nothing.setVisible(not found)

    def _jump(self, choice: QAction) -> None:
        self.show_section(choice.data())

    def show_section(self, name: str) -> None:
        """Unfold the section that has this top-level key, and scroll to it."""
        self.finder.clear()
        card = next(c for c in self.sections if any(row.key[0] == name for row in c.rows))
        card.heading.setChecked(True)
        bar = self.verticalScrollBar()
        QTimer.singleShot(30, card, lambda: bar.setValue(card.y()))

    def _row(self, key: Key, item: Setting) -> Row:
        if item.kind == "records" and item.about.as_table:
            return TableRow(key, item, RecordTable(self._study, key, item, self))
        return (Records if item.kind == "records" else Field)(self._study, key, item)

    def _section(self, title: str, at: Key, settings: tuple[Setting, ...], folded: bool) -> Section:
        rows = [self._row((*at, item.name), item) for item in settings if not item.about.hidden]
        if not at and (
            tabled := [s for s in describe(self._study.spec.settings) if s.about.as_table]
        ):
            window = ParameterTable(self._study, tabled, self)
            rows.append(TableRow((PARAMETERS.name,), PARAMETERS, window))
        self._rows += rows
        previews = [(p, DrawingView()) for p in self._study.spec.previews if (p.section,) == at]
        self._previews += previews
        for _, view in previews:
            view.setFixedHeight(PREVIEW_LINES * self.fontMetrics().height())
        section = Section(title, rows, [view for _, view in previews])
        section.heading.setChecked(not folded)
        return section

    def field(self, key: Key) -> Field | None:
        rows = (row for row in self._rows if row.key == key[: len(row.key)])
        return next((f for row in rows for f in row.fields() if f.key == key), None)

    def reveal(self, key: Key) -> None:
        """Unfold a setting, scroll to it and put the cursor in it."""
        self.finder.clear()
        field = self.field(key)
        if field and isinstance(window := field.window(), TableWindow):
            window.reveal(field)
        elif field:
            section = next(card for card in self.sections if card.isAncestorOf(field))
            section.heading.setChecked(True)
            if not field.isVisibleTo(section):
                section.more.setChecked(True)
            field.show()
            field.editor.take_focus()
            QTimer.singleShot(0, field, lambda: self.ensureWidgetVisible(field))

    def _mark_failure(self) -> None:
        if self._study.failure is not self._failure:
            self.refresh()

    def refresh(self) -> None:
        study = self._study
        self._failure = study.failure
        errors = [*study.problems, *filter(None, [study.failure])]
        problems: Problems = {} if study.is_untouched else {each.key: each for each in errors}
        for row in self._rows:
            row.refresh(problems)
        in_force = {row.key for row in self._rows if study.draft.get(row.key) is not None}
        for section in self.sections:
            section.show_notable(in_force | set(problems))
        self._preview_timer.start()

    def _draw_previews(self) -> None:
        for preview, view in self._previews:
            drawing: Drawing = Message("The picture appears when the values are complete.")
            if preview.needs_kernels and not self._study.kernels.ready:
                drawing = Message("Getting ready…")
            else:
                with contextlib.suppress(InputError):
                    drawing = preview.draw(self._study.draft.values)
            view.show_drawing(drawing, self._study.notes())
