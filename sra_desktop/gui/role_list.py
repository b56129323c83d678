"""The import preview's list of columns, each with its role."""

import itertools
from collections.abc import Mapping

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from sra_desktop.gui.parts import Choices, down, holding, label, named, scrolling

MAX_LISTED = 30


class RoleList(QWidget):
    """The columns with their roles; of a wide table, those in use and those searched for."""

    chosen = Signal(str, str)  # a heading, and its role
    searched = Signal()

    def __init__(self, names: Mapping[str, str]) -> None:
        super().__init__()
        self._names, self._roles, self._picked = names, dict[str, str](), ""
        self.boxes: dict[str, Choices] = {}
        self.search, self._area = named(QLineEdit(), "Search the columns"), scrolling(QWidget())
        self.search.textChanged.connect(self.searched)
        self.setLayout(down(self.search, (self._area, 1)))
        self.search.hide()

    @property
    def is_wide(self) -> bool:
        return len(self._roles) > MAX_LISTED

    def _listed(self) -> list[str]:
        if not self.is_wide:
            return list(self._roles)
        text = self.search.text().strip().lower()
        used = [
            heading
            for heading, role in self._roles.items()
            if role != "unused" or heading == self._picked
        ]
        matching = (h for h in self._roles if h not in used and text in h.lower())
        return [*used, *itertools.islice(matching, MAX_LISTED if text or len(used) < 2 else 0)]

    def show_roles(self, roles: dict[str, str], picked: str) -> None:
        """Show these roles. `picked` is a column that is about to get one."""
        self._roles, self._picked = roles, picked
        self.search.setVisible(self.is_wide)
        self.search.setPlaceholderText(f"Search the {len(roles):,} columns")
        if (listed := self._listed()) != list(self.boxes):
            form, self.boxes = QFormLayout(), {h: named(Choices(), h) for h in listed}
            for heading, box in self.boxes.items():
                for role, text in self._names.items():
                    box.addItem(text, role)
                box.activated.connect(self._on_role)
                form.addRow(label(heading[:30]), box)
            self._area.takeWidget().deleteLater()  # a box's signal may still be under way
            self._area.setWidget(holding(form, "card"))
        for heading, box in self.boxes.items():
            box.setCurrentIndex(box.findData(roles[heading]))

    def leave_open(self, heading: str) -> None:
        """Show no role for a column whose guess is in question."""
        if heading in self.boxes:
            self.boxes[heading].setCurrentIndex(-1)

    def _on_role(self) -> None:
        heading = next(heading for heading, box in self.boxes.items() if box is self.sender())
        self.chosen.emit(heading, self.boxes[heading].currentData())
