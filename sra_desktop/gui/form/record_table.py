"""Records such as fleets, with a column for each and a row for each of their settings."""

from collections.abc import Iterator

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QToolButton, QWidget

from sra_desktop.core.settings import Setting
from sra_desktop.gui.form.tables import Line, TableWindow, record_name, records_at, title_of
from sra_desktop.gui.parts import button, tool
from sra_desktop.gui.study import Study
from sra_desktop.util.errors import Key
from sra_desktop.util.formatting import listed


class RecordTable(TableWindow):
    def __init__(self, study: Study, key: Key, setting: Setting, parent: QWidget) -> None:
        super().__init__(study, setting.about.label, setting.about.help, parent)
        self._key, self._setting = key, setting
        self.removers: list[QToolButton] = []
        self.add = button("Add a column", self._append)
        self.add.setAutoDefault(False)
        self.tools.insertWidget(0, self.add)

    def shape(self) -> int:
        return len(records_at(self.study.draft, self._key))

    def summary(self) -> str:
        records = enumerate(records_at(self.study.draft, self._key))
        return listed(record_name(self._setting, record, i) for i, record in records)

    def fill(self, grid: QGridLayout) -> Iterator[Line]:
        """Fill the grid a record at a time, which is then the order of the Tab key."""
        items, label = self._setting.children, self._setting.about.label
        cells, self.removers = [], []
        for i in range(self.shape()):
            keys = [(*self._key, i, item.name) for item in items]
            cells.append([self.cell(grid, r, 1 + i, keys[r], item) for r, item in enumerate(items)])
            self.removers.append(tool("Remove", f"Remove column {i + 1} from {label}", "link"))
            self.removers[i].clicked.connect(self._remove)
            grid.addWidget(self.removers[i], len(items), 1 + i, Qt.AlignmentFlag.AlignRight)
        for r, item in enumerate(items):
            heading = self.heading(grid, r, 0, title_of(item), item.about.help)
            yield Line([column[r] for column in cells], [heading], item.about.more)

    def _append(self) -> None:
        draft = self.study.draft
        self.study.edit(draft.with_value(self._key, [*records_at(draft, self._key), {}]))
        self.reveal(self.lines[0].cells[-1])

    def _remove(self) -> None:
        place = next(i for i, remover in enumerate(self.removers) if remover is self.sender())
        self.study.edit(self.study.draft.with_value((*self._key, place), None))
