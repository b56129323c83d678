"""A section of the form: a card that folds, and that a search narrows."""

from PySide6.QtWidgets import QApplication, QFrame, QSizePolicy

from sra_desktop.core.settings import Setting
from sra_desktop.gui.form.fields import Field, Records
from sra_desktop.gui.form.tables import TableRow
from sra_desktop.gui.parts import across, down, holding, tool
from sra_desktop.gui.views.drawing import DrawingView
from sra_desktop.util.errors import Key

Row = Field | Records | TableRow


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
        found = self._found
        is_open = self.heading.isChecked() or found is not None
        self.heading.setText(f"{'▾' if is_open else '▸'}  {self.title}")
        self.more.setText("Less" if self.more.isChecked() else "More…")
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
