"""Panels other than figures, and how panels are arranged on a page."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing
from sra_desktop.plots.figure import Figure
from sra_desktop.util.formatting import figure_of

Part = TypeVar("Part")


@dataclass(frozen=True)
class Reading:
    """One large number."""

    label: str
    value: str
    detail: str = ""
    alarming: bool = False
    wordy: bool = False  # it is a few words, and takes a line of its own in the window


@dataclass(frozen=True)
class Headline(Drawing):
    readings: tuple[Reading, ...]
    caveat: str = ""


@dataclass(frozen=True)
class Table(Drawing):
    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    caveat: str = ""
    marked: frozenset[tuple[int, int]] = frozenset()  # cells to catch the eye, by row and column
    note: str = ""  # how to read it
    wordy: bool = False  # its cells are text, not numbers
    risks: tuple[tuple[float, ...], ...] = ()  # from 0 to 1: how deeply a marked cell is shaded
    on_paper: tuple[int, int] | None = None  # the columns that each part repeats, and its others

    def depth(self, row: int, column: int) -> float:
        return self.risks[row][column] if self.risks else 0.0

    def in_parts(self) -> list["Table"]:
        """The table in parts that are narrow enough to print, each without its empty rows."""
        if not self.on_paper or len(self.header) <= sum(self.on_paper):
            return [self]
        (kept, across), parts = self.on_paper, []
        for start in range(kept, len(self.header), across):
            own = slice(start, start + across)
            header, *rows = (row[:kept] + row[own] for row in (self.header, *self.rows))
            filled = tuple(
                row
                for row, whole in zip(rows, self.rows, strict=True)
                if any(row[kept:]) or (start == kept and not any(whole[kept:]))
            )
            title = f"{self.title}: {header[kept]} to {header[-1]}"
            parts.append(replace(self, title=title, header=header, rows=filled, on_paper=None))
        return parts

    @property
    def caption(self) -> str:
        return f"{self.title} ({self.caveat})" if self.caveat else self.title

    def aligns_right(self, column: int) -> bool:
        return column > 0 and not self.wordy


@dataclass(frozen=True)
class Remark(Drawing):
    """Paragraphs under a title, perhaps with a verdict in a word or two."""

    title: str
    paragraphs: tuple[str, ...]
    verdict: str = ""
    alarming: bool = False
    caveat: str = ""


@dataclass(frozen=True)
class Message(Drawing):
    """Stands where there is nothing to draw, and says why."""

    text: str


@dataclass(frozen=True)
class Split(Drawing):
    """Drawings side by side, or one above another. A weight of zero takes only what it needs."""

    parts: tuple[Drawing, ...]
    across: bool
    weights: tuple[int, ...]
    scrolls: bool = False


def row(*parts: Drawing, weights: Sequence[int] = ()) -> Split:
    return Split(parts, True, tuple(weights) or (1,) * len(parts))


def column(*parts: Drawing, weights: Sequence[int] = (), scrolls: bool = False) -> Split:
    return Split(parts, False, tuple(weights) or (1,) * len(parts), scrolls)


def rows_of(parts: Sequence[Drawing], width: int) -> list[Split]:
    """The parts in rows of equal cells, with blanks to fill the last."""
    filled = [*parts, *[Message("")] * (-len(parts) % width)]
    return [row(*filled[i : i + width]) for i in range(0, len(filled), width)]


def figures_paired(parts: Iterable[Part]) -> Iterator[Part | list[Figure]]:
    """The parts in order, with figures that follow each other in lists of two, or one if odd."""
    for are_figures, group in itertools.groupby(parts, lambda part: isinstance(part, Figure)):
        if are_figures:
            figures: list[Figure] = [part for part in group if isinstance(part, Figure)]
            yield from (figures[i : i + 2] for i in range(0, len(figures), 2))
        else:
            yield from group


def listing(parts: Sequence[Drawing]) -> Split:
    """A page that scrolls, where figures that follow each other go two to a row."""
    rows = [row(*part) if isinstance(part, list) else part for part in figures_paired(parts)]
    return column(*rows, weights=[int(isinstance(part, Split)) for part in rows], scrolls=True)


def quantity_table(result: Result, labels: Mapping[str, str], caveat: str) -> Table:
    columns = {"estimate": "Estimate", "low": "95% from", "high": "to"}
    columns |= {"mean": "Mean", "sd": "SD", "ess": "Effective draws", "rhat": "R-hat"}
    quantities = result.quantities
    shown = [c for c in columns if any(getattr(q, c) is not None for q in quantities.values())]
    if all(q.low == q.high for q in quantities.values()):  # or it would seem known exactly
        shown = [c for c in shown if c not in ("low", "high")]

    def text(name: str, part: str) -> str:
        value = getattr(quantities[name], part)
        return "" if value is None else f"{value:.3f}" if part == "rhat" else figure_of(name, value)

    rows = tuple((labels[name], *(text(name, part) for part in shown)) for name in quantities)
    return Table("Estimates", ("Quantity", *(columns[part] for part in shown)), rows, caveat)


def with_caveat(drawing: Drawing, caveat: str) -> Drawing:
    """The same, with this said first on every panel that gives a verdict."""
    if isinstance(drawing, Split):
        return replace(drawing, parts=tuple(with_caveat(part, caveat) for part in drawing.parts))
    if isinstance(drawing, Headline | Table | Remark) or (
        isinstance(drawing, Figure) and drawing.verdict
    ):
        return replace(drawing, caveat=". ".join(filter(None, [caveat, drawing.caveat])))
    return drawing


def reworded(panel: Drawing, words: Callable[[str], str]) -> Drawing:
    """The panel with its prose and names, but not its values, put in other words."""
    match panel:
        case Remark():
            return replace(panel, paragraphs=tuple(map(words, panel.paragraphs)))
        case Message():
            return Message(words(panel.text))
        case Table():
            rows = tuple((words(row[0]), *row[1:]) for row in panel.rows)
            return replace(panel, title=words(panel.title), rows=rows, note=words(panel.note))
        case Figure():
            x = replace(panel.x, label=words(panel.x.label))
            y = replace(panel.y, names=tuple(map(words, panel.y.names)))
            return replace(panel, title=words(panel.title), x=x, y=y)
    return panel


def panels(drawing: Drawing) -> Iterator[Drawing]:
    if isinstance(drawing, Split):
        for part in drawing.parts:
            yield from panels(part)
    else:
        yield drawing
