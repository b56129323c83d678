"""An assessment's tables and settings: as the user has them, with undo, and once checked."""

import copy
import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

from sra_desktop.core.settings import Setting, Settings
from sra_desktop.util.errors import InputError, Key

Cells = tuple[str, ...]
Used = tuple[list[int], list[int]]  # places among a sheet's rows, and in its header
Derived = TypeVar("Derived")
SettingsType = TypeVar("SettingsType", bound=Settings)
DataType = TypeVar("DataType")
Values = dict[str, Any]
DATAFILE, METHOD = ("datafile",), ("run", "method")  # keys that every model has
EFFORT_FILE: Key = ("effort_file",)
COLUMNS, READING = ("columns",), ("reading",)  # answers about how the tables are read
FILE_ANSWERS = (("reading", "sheet"), ("reading", "decimal_mark"))  # from a datafile to its cells
UNDO_STEPS = 500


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

    def holders(self, position: int, rows: Sequence[int]) -> list[int]:
        """The row that holds each one's cell, which a merged cell or a pivot table gives once."""
        cells = self.column(position)
        return list(itertools.accumulate((row if cells[row] else rows[0] for row in rows), max))

    def with_labels(self, rows: Iterable[int], columns: Iterable[int]) -> list[int]:
        """These rows, and those above that hold their labels where a pivot table leaves blanks."""
        needed = set(rows)
        for position in columns:
            cells, holder = self.column(position), self.holders(position, range(len(self.rows)))
            needed |= {holder[row] for row in needed if cells[holder[row]]}
        return sorted(needed)

    def error(self, problem: str, cure: str, row: int | None = None) -> InputError:
        return InputError(problem, cure, self.name, "" if row is None else f"row {self.line(row)}")

    def edited(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> "Sheet":
        sheet = Sheet(tuple(header), tuple(map(tuple, rows)), self.name, around=self.around)
        return replace(sheet, earlier_catch_share=self.earlier_catch_share)


def _closed_up(tables: Mapping[Key, Sheet], records: Key, gone: int) -> dict[Key, Sheet]:
    """The tables once a record is removed: its own are dropped, and those of later ones move."""
    depth, renumbered = len(records), {}
    for key, sheet in tables.items():
        place = key[depth] if key[:depth] == records else None
        if not isinstance(place, int) or place < gone:
            renumbered[key] = sheet
        elif place > gone:
            renumbered[(*records, place - 1, *key[depth + 1 :])] = sheet
    return renumbered


@dataclass(frozen=True)
class Draft:
    """Settings and tables that may be unfinished or wrong. A change makes a new draft."""

    values: Values  # as TOML gives them
    tables: Mapping[Key, Sheet] = field(default_factory=dict)  # by the setting that names the file
    path: Path | None = field(default=None, compare=False)
    text: str = field(default="", compare=False)  # the parfile as read, for its comments
    reasons: Mapping[Key, str] = field(default_factory=dict, compare=False)  # for suggested values
    older_keys: frozenset[Key] = field(default=frozenset(), compare=False)  # that the user wrote

    @property
    def label(self) -> str:
        return str(self.path) if self.path else ""

    @property
    def preface(self) -> list[str]:
        """The paragraphs of the comment that the parfile opens with."""
        lines = itertools.takewhile(lambda line: line[:1] == "#", self.text.lstrip().splitlines())
        text = "\n".join(line.lstrip("#").strip() for line in lines)
        return [" ".join(part.split()) for part in text.split("\n\n") if part.strip()]

    def get(self, key: Key) -> Any:
        """The value at a key; None if there is none."""
        value: Any = self.values
        try:
            for part in key:
                value = value[part]
        except (LookupError, TypeError):
            return None
        return value

    def items_at(self, key: Key) -> list[Key]:
        """The keys of the items of a list; none if there is no list there."""
        items = self.get(key)
        return [(*key, i) for i in range(len(items))] if isinstance(items, list) else []

    def walk(
        self, settings: Iterable[Setting], at: Key = (), within: str = ""
    ) -> Iterator[tuple[Key, Setting, str]]:
        """Each setting of every section and record, with its key and the label of what it is in."""
        for item in settings:
            key = (*at, item.name)
            if item.kind == "section":
                yield from self.walk(item.children, key, within or item.about.label)
            elif item.kind == "records":
                for number, record in enumerate(self.items_at(key), 1):
                    yield from self.walk(item.children, record, f"{item.about.label} {number}")
            else:
                yield key, item, within

    def with_value(self, key: Key, value: Any) -> "Draft":
        """The draft with this value. None removes the setting, and a section left empty."""
        values = copy.deepcopy(self.values)
        parent: Any = values
        for part in key[:-1]:
            if isinstance(part, str) and not isinstance(parent.get(part), dict | list):
                parent[part] = {}
            parent = parent[part]
        if value is not None:
            parent[key[-1]] = copy.deepcopy(value)
        elif self.get(key) is None:
            return self
        else:
            del parent[key[-1]]
        reasons = {k: why for k, why in self.reasons.items() if k[: len(key)] != key}
        draft = replace(self, values=values, reasons=reasons)
        if value is None and isinstance(key[-1], int):  # later records move up
            reasons = {k: why for k, why in reasons.items() if k[: len(key) - 1] != key[:-1]}
            tables = _closed_up(self.tables, key[:-1], key[-1])
            draft = replace(draft, reasons=reasons, tables=tables)
        else:  # a table that is named somewhere within the value goes with its name
            inside = (k for k in self.tables if k != key and k[: len(key)] == key)
            for renamed in [k for k in inside if draft.get(k) != self.get(k)]:
                draft = draft.with_table(renamed, None)
        emptied = len(key) > 1 and not parent and isinstance(key[-2], str)
        return draft.with_value(key[:-1], None) if emptied else draft

    @property
    def folder(self) -> Path | None:
        """The stock's folder: the parfile's, or that of the datafile if it is not yet saved."""
        beside = self.path or Path(str(self.get(DATAFILE)))
        return beside.parent if self.path or beside.is_absolute() else None

    def suggesting(self, key: Key, value: Any, reason: str) -> "Draft":
        """The draft with this value and its reason, unless the setting is already given."""
        if self.get(key) is not None:
            return self
        return replace(self.with_value(key, value), reasons={**self.reasons, key: reason})

    def with_table(self, key: Key, sheet: Sheet | None) -> "Draft":
        tables = {k: table for k, table in self.tables.items() if k != key}
        return replace(self, tables=tables if sheet is None else tables | {key: sheet})


@dataclass(frozen=True)
class Inputs(Generic[SettingsType, DataType]):
    """Checked inputs, ready to run."""

    draft: Draft = field(repr=False)
    settings: SettingsType
    data: DataType = field(repr=False)  # the model's own reading of the tables
    notices: tuple[str, ...] = ()  # what was assumed or left out in reading them
    describe: Callable[[Draft], list[str]] | None = field(default=None, repr=False, compare=False)
    assumed: Draft | None = field(default=None, repr=False, compare=False)

    @property
    def completed(self) -> Draft:
        """The draft with whatever was assumed written in: that which `settings` are of."""
        return self.assumed or self.draft

    @property
    def assumptions(self) -> dict[Key, str]:
        """The reason for each value that was assumed, by its key."""
        reasons = self.completed.reasons.items()
        return {key: why for key, why in reasons if self.draft.get(key) is None}

    @property
    def is_original(self) -> bool:
        """Whether the parfile asks that nothing be assumed beyond it."""
        return self.settings.assumptions == "original"

    @property
    def account(self) -> tuple[str, ...]:
        """What was read from the tables, in sentences."""
        return tuple(self.describe(self.draft) if self.describe else ())

    @property
    def name(self) -> str:
        return self.settings.name or (self.draft.path.stem if self.draft.path else "The stock")


class Document:
    def __init__(self, draft: Draft, saved: Draft | None = None) -> None:
        """A document of this draft. `saved` is what is on disk, if that differs."""
        self.draft, self.saved = draft, saved or draft
        self._done: list[Draft] = []
        self._undone: list[Draft] = []
        self._gesture: object = None

    @property
    def modified(self) -> bool:
        return self.draft != self.saved

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def edit(self, draft: Draft, gesture: object = None) -> bool:
        """Take a draft, and say if it is new. Edits of one gesture, such as typing, undo as one."""
        if draft == self.draft:
            return False
        if gesture is None or gesture != self._gesture:
            self._done = [*self._done[1 - UNDO_STEPS :], self.draft]
        self.draft, self._undone, self._gesture = draft, [], gesture
        return True

    def end_gesture(self) -> None:
        self._gesture = None

    def undo(self) -> None:
        self._step(self._done, self._undone)

    def redo(self) -> None:
        self._step(self._undone, self._done)

    def _step(self, source: list[Draft], other: list[Draft]) -> None:
        if source:
            other.append(self.draft)
            self.draft, self._gesture = source.pop(), None

    def mark_saved(self, move: Callable[[Draft], Draft]) -> None:
        """Note a save. `move` gives any draft its place and file names, so undo still works."""
        self.saved = self.draft = move(self.draft)
        self._done, self._undone = list(map(move, self._done)), list(map(move, self._undone))
        self._gesture = None
