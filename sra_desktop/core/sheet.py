"""A user's table as text, between the file and its meaning."""

import itertools
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

from sra_desktop.util.errors import InputError

Cells = tuple[str, ...]
Used = tuple[list[int], list[int]]  # places among a sheet's rows, and in its header
Derived = TypeVar("Derived")


@dataclass(frozen=True)
class Sheet:
    """A header, and rows as long as it. Numbers are written plainly, whatever the file did.

    Two sheets are equal if their cells and units are, wherever they came from.
    """

    header: Cells
    rows: tuple[Cells, ...]
    name: str = field(default="the table", compare=False)
    lines: tuple[int, ...] = field(default=(), compare=False)  # each row's line in its file
    notices: tuple[str, ...] = field(default=(), compare=False)
    clean: bool = field(default=True, compare=False)  # writing it out would lose nothing
    around: str = ""  # its titles and notes, if they name a unit or a partial year
    stamp: list[int] | None = field(default=None, compare=False)  # its file's time and size
    earlier_catch_share: float = field(default=0.0, compare=False)  # before its years, of its peak
    picked_by: tuple[int, ...] = field(default=(), compare=False)  # the columns that chose its rows
    _kept: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    def cached(self, key: Hashable, compute: Callable[[], Derived]) -> Derived:
        """Something worked out from the cells, kept because checks run at every keystroke."""
        if key not in self._kept:
            self._kept[key] = compute()
        return cast(Derived, self._kept[key])

    def column(self, position: int) -> Cells:
        return self.cached(position, lambda: tuple([row[position] for row in self.rows]))

    def line(self, row: int) -> int:
        """The row's number as a spreadsheet shows it."""
        if row < len(self.lines):
            return self.lines[row]
        return row - len(self.lines) + 1 + (self.lines[-1] if self.lines else 1)

    def part(self, rows: Sequence[int]) -> "Sheet":
        """A sheet of these rows alone. Messages still name their lines in the file."""
        cells = tuple(self.rows[i] for i in rows)
        return replace(self, rows=cells, lines=tuple(map(self.line, rows)))

    def origin(self, part: "Sheet", columns: Iterable[int | None]) -> Used:
        """Where a part's rows are in this sheet; and these columns, with those that chose it."""
        lines = {part.line(i) for i, row in enumerate(part.rows) if any(row)}
        rows = [i for i in range(len(self.rows)) if self.line(i) in lines]
        wanted = {*columns, *part.picked_by}
        positions = [i for i in range(len(self.header)) if i in wanted]
        return self.with_labels(rows, part.picked_by), positions

    def with_labels(self, rows: Iterable[int], columns: Iterable[int]) -> list[int]:
        """These rows, and those above that hold their labels where a pivot table leaves blanks."""
        needed = set(rows)
        for cells in map(self.column, columns):
            holders = (i if cell else 0 for i, cell in enumerate(cells))
            holder = list(itertools.accumulate(holders, max))
            needed |= {holder[row] for row in needed if cells[holder[row]]}
        return sorted(needed)

    def error(self, problem: str, cure: str, row: int | None = None) -> InputError:
        return InputError(problem, cure, self.name, "" if row is None else f"row {self.line(row)}")

    def edited(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> "Sheet":
        sheet = Sheet(tuple(header), tuple(map(tuple, rows)), self.name, around=self.around)
        return replace(sheet, earlier_catch_share=self.earlier_catch_share)
