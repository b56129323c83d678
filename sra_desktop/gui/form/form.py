"""The whole form: sections that fold and can be searched, with seldom-used settings under More."""

import contextlib

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QAction, QResizeEvent
from PySide6.QtWidgets import QApplication, QFrame, QLineEdit, QMenu, QScrollArea, QSizePolicy

from sra_desktop.core.settings import Setting, describe
from sra_desktop.core.spec import Drawing, Preview
from sra_desktop.gui.form.fields import Field, Problems, Records
from sra_desktop.gui.form.tables import (
    PARAMETERS,
    ParameterTable,
    RecordTable,
    TableRow,
    TableWindow,
)
from sra_desktop.gui.parts import Fold, across, digits, down, holding, label, named, timer, tool
from sra_desktop.gui.study import Study
from sra_desktop.gui.views.drawing import DrawingView
from sra_desktop.plots.layout import Message
from sra_desktop.util.errors import InputError, Key

Row = Field | Records | TableRow

PREVIEW_LINES = 10


def _words(item: Setting) -> str:
    """All that a search may find a setting by."""
    about = item.about
    return " ".join([about.label, about.original, item.name, *map(_words, item.children)])


class Section(QFrame):
    """A card that folds. Its seldom-used rows wait under More, unless they are set or wrong."""

    def __init__(self, title: str, rows: list[Row], previews: list[DrawingView]) -> None:
        super().__init__()
        self.rows, self.title, self._previews = rows, title, previews
        self._found: list[Row] | None = None  # while there is a search
        self._rare = [row for row in rows if row.setting.about.more]
        self._notable: set[Key] = set()
        self.heading = Fold(title, self._arrange, titled=True, role="section")
        self.more = Fold(f"More: {title}", self._arrange)
        usual = [row for row in rows if row not in self._rare]
        self._body = holding(
            down(*usual, *self._rare, across(self.more, None), *previews, spacing=4)
        )
        self.setLayout(down(across(self.heading, None), self._body, spacing=2))
        self.setProperty("role", "card")
        self.setContentsMargins(9, 3, 9, 5)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._arrange()

    def _arrange(self) -> None:
        found = self._found
        is_open = self.heading.isChecked() or found is not None
        self.heading.show_open(is_open)
        self.more.setVisible(bool(self._rare) and found is None)
        self._body.setVisible(is_open)
        for preview in self._previews:
            preview.setVisible(found is None)
        for row in self.rows:
            has_focus = row.isAncestorOf(QApplication.focusWidget() or self)
            usual = row not in self._rare or self.more.isChecked() or row.key in self._notable
            row.setVisible(usual or has_focus if found is None else row in found)

    def search(self, text: str, in_help: bool = False) -> bool:
        """Show only the rows that have every word, and say if there are any."""
        words, self._found = text.lower().split(), None

        def has_them(row: Row) -> bool:
            known = f"{self.title} {_words(row.setting)} {row.setting.about.help * in_help}".lower()
            return all(word in known for word in words)

        if words:
            self._found = list(filter(has_them, self.rows))
        self.setVisible(self._found != [])
        self._arrange()
        return self._found != []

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
        self._top = holding(across(self.finder, tool("Go to ▾", "Go to a section", self.jumps)))
        self._top.setParent(self)
        self.setViewportMargins(0, self._top.sizeHint().height() + 6, 0, 0)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumWidth(digits(self, 38))
        self._preview_timer = timer(self, 0, self._draw_previews, once=True)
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
        tabled = [item for item in describe(self._study.spec.settings) if item.about.as_table]
        if tabled and not at:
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
                    drawing = preview.draw(self._study.completed.values)
            view.show_drawing(drawing, self._study.notes())
