"""The whole form: sections that fold, with seldom-used settings under More."""

import contextlib

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication, QFrame, QScrollArea, QSizePolicy

from sra_desktop.core.settings import Setting, describe
from sra_desktop.core.spec import Drawing, Preview
from sra_desktop.gui.form.fields import Field, Problems, Records
from sra_desktop.gui.form.parameter_table import PARAMETERS, ParameterTable
from sra_desktop.gui.form.record_table import RecordTable
from sra_desktop.gui.form.tables import TableRow, TableWindow
from sra_desktop.gui.parts import across, down, holding, tool
from sra_desktop.gui.study import Study
from sra_desktop.gui.views.drawing import DrawingView
from sra_desktop.plots.layout import Message
from sra_desktop.util.errors import InputError, Key

PREVIEW_LINES = 10
Row = Field | Records | TableRow


class Section(QFrame):
    """A card that folds. Its seldom-used rows wait under More, unless they are set or wrong."""

    def __init__(self, title: str, rows: list[Row], previews: list[DrawingView]) -> None:
        super().__init__()
        self.rows, self._title = rows, title
        self._rare = [row for row in rows if row.setting.about.more]
        self._notable: set[Key] = set()
        self.heading, self.more = tool("", title, "section"), tool("", f"More: {title}", "link")
        usual = [row for row in rows if row not in self._rare]
        self._body = holding(
            down(*usual, *self._rare, across(self.more, None), *previews, spacing=4)
        )
        self.setLayout(down(across(self.heading, None), self._body, spacing=2))
        self.setProperty("role", "card")
        self.setContentsMargins(9, 3, 9, 5)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        for switch in self.heading, self.more:
            switch.setCheckable(True)
            switch.toggled.connect(self._arrange)
        self._arrange()

    def _arrange(self) -> None:
        self.heading.setText(f"{'▾' if self.heading.isChecked() else '▸'}  {self._title}")
        self.more.setText("Less" if self.more.isChecked() else "More…")
        self.more.setVisible(bool(self._rare))
        self._body.setVisible(self.heading.isChecked())
        for row in self._rare:
            in_use = row.key in self._notable or row.isAncestorOf(
                QApplication.focusWidget() or self
            )
            row.setVisible(self.more.isChecked() or in_use)

    def show_notable(self, keys: set[Key]) -> None:
        """Show these settings, and unfold when one first comes into force or goes wrong."""
        notable = {r.key for r in self.rows if any(key[: len(r.key)] == r.key for key in keys)}
        if notable - self._notable:
            self.heading.setChecked(True)
        self._notable = notable
        self._arrange()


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
        self.setWidget(holding(down(*self.sections, None, spacing=6)))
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
        problems: Problems = {problem.key: problem for problem in errors}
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
