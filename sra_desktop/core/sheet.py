"""A user's table as text, between the file and its meaning."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

from sra_desktop.util.errors import InputError

Cells = tuple[str, ...]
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
    stamp: tuple[int, int] | None = field(default=None, compare=False)  # its file's time and size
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
        return replace(
            self, rows=tuple(self.rows[i] for i in rows), lines=tuple(map(self.line, rows))
        )

    def error(self, problem: str, cure: str, row: int | None = None) -> InputError:
        return InputError(problem, cure, self.name, "" if row is None else f"row {self.line(row)}")

    def edited(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> "Sheet":
        return Sheet(tuple(header), tuple(map(tuple, rows)), self.name, around=self.around)
