"""The form: a short first one, and behind a switch every section, which can be searched."""

import contextlib
import functools
import itertools

from PySide6 import QtWidgets
from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QAction, QResizeEvent
from PySide6.QtWidgets import QFrame, QScrollArea, QSizePolicy

from sra_desktop.core.settings import Setting, describe, flatten
from sra_desktop.core.spec import Drawing, Preview
from sra_desktop.gui import parts
from sra_desktop.gui.form import tables
from sra_desktop.gui.form.fields import Field, Problems, Records
from sra_desktop.gui.parts import Fold, across, down, holding, label, named, say, tool
from sra_desktop.gui.study import Study
from sra_desktop.gui.views.drawing import DrawingView
from sra_desktop.plots.layout import Message
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import counted

Row = Field | Records | tables.TableRow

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
        more = across(self.more, None)
        self._body = holding(down(*usual, *self._rare, more, *previews, spacing=4))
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
            has_focus = row.isAncestorOf(QtWidgets.QApplication.focusWidget() or self)
            usual = row not in self._rare or self.more.isChecked() or row.key in self._notable
            row.setVisible(usual or has_focus if found is None else row in found)

    def search(self, text: str, in_help: bool = False) -> bool:
        """Show only the rows that have every word, and say if there are any."""
        words = text.lower().split()

        def has_them(row: Row) -> bool:
            known = f"{self.title} {_words(row.setting)} {row.setting.about.help * in_help}".lower()
            return all(word in known for word in words)

        self._found = list(filter(has_them, self.rows)) if words else None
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


def _row(study: Study, key: Key, item: Setting, form: QScrollArea) -> Row:
    if item.kind == "records" and item.about.as_table:
        return tables.TableRow(key, item, tables.RecordTable(study, key, item, form))
    return (Records if item.kind == "records" else Field)(study, key, item)


class FirstForm(QFrame):
    """The few settings that every assessment needs: its model's `first_form`."""

    def __init__(self, study: Study, form: QScrollArea) -> None:
        super().__init__()
        self._study, self._settings = study, flatten(describe(study.spec.settings))
        self._ways = [
            [[tuple(name.split(".")) for name in way.split()] for way in line.split("|")]
            for line in study.spec.settings.first_form
        ]
        keys = [key for ways in self._ways for key in itertools.chain(*ways)]
        self.rows = [_row(study, key, self._settings[key], form) for key in keys]
        self.others = label(role="muted", wrap=True)
        self.setLayout(down(*self.rows, self.others, margin=9, spacing=4))
        self.setProperty("role", "card")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def _in_use(self, ways: list[list[tuple[str, ...]]]) -> list[tuple[str, ...]]:
        """The keys of the ways that the parfile takes; or else of the one assumed, or the first."""
        for draft in self._study.draft, self._study.completed:
            if used := [way for way in ways if any(draft.get(key) is not None for key in way)]:
                return list(itertools.chain(*used))
        return ways[0]

    def arrange(self) -> None:
        """Show the rows in use, and say how many settings are given out of sight."""
        shown = {key for ways in self._ways for key in self._in_use(ways)}
        for row in self.rows:
            has_focus = row.isAncestorOf(self.window().focusWidget() or self)
            row.setVisible(row.key in shown or has_focus)
        unseen = (k for k, item in self._settings.items() if not (item.about.hidden or k in shown))
        count = sum(self._study.draft.get(key) is not None for key in unseen)
        more = f"This stock has {counted(count, 'other setting')}, under All settings."
        say(self.others, more * bool(count))


class Form(QScrollArea):
    switched = Signal()

    def __init__(self, study: Study) -> None:
        super().__init__(widgetResizable=True)
        self._study = study
        self._rows: list[Row] = []  # of the sections, once those are made
        self._previews: list[tuple[Preview, DrawingView]] = []
        self._failure: InputError | None = None
        self.first, self._cards = FirstForm(study, self), down()
        self._whole = holding(self._cards)
        self.nothing = label("No setting has those words.", "muted", wrap=True)
        self.setWidget(holding(down(self.first, self._whole, self.nothing, None, spacing=6)))
        self.nothing.hide()
        self.finder = named(QtWidgets.QLineEdit(placeholderText="Find a setting"), "Find a setting")
        self.finder.setClearButtonEnabled(True)
        self.finder.textChanged.connect(self._switch)
        self.everything = QtWidgets.QCheckBox("All settings")
        self.everything.setChecked(not self.first.rows)
        self.everything.toggled.connect(self._switch)
        self.jumps = QtWidgets.QMenu(self)
        self.jumps.triggered.connect(self._jump)
        self._go_to = tool("▾", "Go to a section", self.jumps)
        self._top = holding(across(self.finder, self.everything, self._go_to))
        self._top.setParent(self)
        self.everything.setVisible(bool(self.first.rows))
        self.setViewportMargins(0, self._top.sizeHint().height() + 6, 0, 0)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumWidth(parts.digits(self, 38))
        self._preview_timer = parts.timer(self, 0, self._draw_previews, once=True)
        study.edited.connect(self.refresh)
        study.progressed.connect(self._mark_failure)
        study.kernels.changed.connect(self._preview_timer.start)
        self._switch()

    @functools.cached_property
    def sections(self) -> list[Section]:
        """Every section. They are slow to make, and so wait until they are wanted."""
        settings = describe(self._study.spec.settings)
        groups = [item for item in settings if item.kind == "section"]
        made = [self._section("Stock", (), tuple(s for s in settings if s not in groups), False)]
        made += [self._section(g.about.label, (g.name,), g.children, g.about.more) for g in groups]
        cards = [card for card in made if card.rows]
        for card in cards:
            self._cards.addWidget(card)
            card.show()
            self.jumps.addAction(card.title).setData(card.rows[0].key[0])
        self._refresh(cards)
        return cards

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._top.resize(self.viewport().width(), self._top.sizeHint().height())
        super().resizeEvent(event)

    def _switch(self) -> None:
        """Show the first form, or the sections. A search is of names, and failing that of help."""
        text, found = self.finder.text(), 1
        is_whole = self.everything.isChecked() or bool(text.strip())
        for in_help in (False, True) if is_whole else ():
            if found := sum(section.search(text, in_help) for section in self.sections):
                break
        self.nothing.setVisible(not found)
        self.first.setVisible(not is_whole)
        self._whole.setVisible(is_whole)
        self._go_to.setVisible(is_whole)
        self.refresh()
        self.switched.emit()

    def _jump(self, choice: QAction) -> None:
        self.show_section(choice.data())

    def show_section(self, name: str) -> None:
        """Unfold the section that has this top-level key, and scroll to it."""
        self.everything.setChecked(True)
        self.finder.clear()
        card = next(c for c in self.sections if any(row.key[0] == name for row in c.rows))
        card.heading.setChecked(True)
        QTimer.singleShot(30, card, lambda: self.verticalScrollBar().setValue(card.y()))

    def _section(self, title: str, at: Key, settings: tuple[Setting, ...], folded: bool) -> Section:
        shown = (item for item in settings if not item.about.hidden)
        rows = [_row(self._study, (*at, item.name), item, self) for item in shown]
        tabled = [item for item in describe(self._study.spec.settings) if item.about.as_table]
        if tabled and not at:
            window = tables.ParameterTable(self._study, tabled, self)
            rows.append(tables.TableRow((tables.PARAMETERS.name,), tables.PARAMETERS, window))
        self._rows += rows
        previews = [(p, DrawingView()) for p in self._study.spec.previews if (p.section,) == at]
        self._previews += previews
        for _, view in previews:
            view.setFixedHeight(PREVIEW_LINES * self.fontMetrics().height())
        section = Section(title, rows, [view for _, view in previews])
        section.heading.setChecked(not folded)
        return section

    def field(self, key: Key) -> Field | None:
        """A setting's field: that of the first form, if it is shown there."""

        def among(rows: list[Row]) -> Field | None:
            within = (row for row in rows if row.key == key[: len(row.key)])
            return next((f for row in within for f in row.fields() if f.key == key), None)

        first = among([row for row in self.first.rows if row.isVisibleTo(self)])
        return first or among([row for card in self.sections for row in card.rows])

    def reveal(self, key: Key) -> None:
        """Unfold a setting, scroll to it and put the cursor in it."""
        self.finder.clear()
        field = self.field(key)
        if field and isinstance(window := field.window(), tables.TableWindow):
            window.reveal(field)
        elif field:
            if not self.first.isAncestorOf(field):
                self.everything.setChecked(True)
                section = next(card for card in self.sections if card.isAncestorOf(field))
                section.heading.setChecked(True)
                if not field.isVisibleTo(section):
                    section.more.setChecked(True)
            field.take_focus()
            QTimer.singleShot(0, field, lambda: self.ensureWidgetVisible(field))

    def _mark_failure(self) -> None:
        if self._study.failure is not self._failure:
            self.refresh()

    def refresh(self) -> None:
        self._refresh(self.sections if self._rows else [])

    def _refresh(self, sections: list[Section]) -> None:
        study = self._study
        self._failure = study.failure
        errors = [*study.problems, *filter(None, [study.failure])]
        problems: Problems = {} if study.is_untouched else {each.key: each for each in errors}
        for row in *self.first.rows, *self._rows:
            row.refresh(problems)
        self.first.arrange()
        in_force = {row.key for row in self._rows if study.draft.get(row.key) is not None}
        for section in sections:
            section.show_notable(in_force | set(problems))
        self._preview_timer.start()

    def _draw_previews(self) -> None:
        for preview, view in () if self._whole.isHidden() else self._previews:
            drawing: Drawing = Message("The picture appears when the values are complete.")
            if preview.needs_kernels and not self._study.kernels.ready:
                drawing = Message("Getting ready…")
            else:
                with contextlib.suppress(InputError):
                    drawing = preview.draw(self._study.completed.values)
            view.show_drawing(drawing, self._study.notes())
