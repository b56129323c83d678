"""A report's one layout: styled paragraphs, rows of pictures and tables.

The Word, PDF and HTML writers only set these three down, so they number and read alike.
"""

import base64
import collections
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import jinja2

from sra_desktop.core.spec import Exhibit
from sra_desktop.plots.figure import LIGHT, Figure, risk_shade
from sra_desktop.plots.layout import Table, figures_paired
from sra_desktop.util.resources import shipped

LARGEST_ATTACHMENT = 2_000_000  # bytes
WIDTH_MM, MARGIN_MM = 170, 20  # on A4
SHORT_TABLE = 16  # rows; it is kept on one page
MOST_COLUMNS = 10  # of a table of years that is folded
LETTER_MM = 1.85  # in a table, and in the widest font that may stand in for Calibri
LONG_WORD, LONG_LINE = 16, 70  # letters


class Style(NamedTuple):
    size: float  # in points, as are the spaces
    before: float
    after: float
    colour: str = "text"
    bold: bool = False


STYLES = {  # by Word's names
    "Normal": Style(10.5, 0, 6),
    "Title": Style(22, 0, 2, bold=True),
    "Subtitle": Style(10, 0, 6, "muted"),
    "Heading 1": Style(15, 14, 4, "estimate", bold=True),
    "Heading 2": Style(11.5, 8, 2, bold=True),
    "Caption": Style(9, 4, 6),
    "List Bullet": Style(10.5, 0, 3),
    "Caution": Style(10.5, 2, 6, bold=True),
    "Footer": Style(8, 0, 0, "muted"),
    "Table Text": Style(8.5, 1, 1),
    "Note": Style(8, 2, 6, "muted"),
    "Code": Style(7.5, 0, 0),
}


@dataclass(frozen=True)
class Text:
    text: str
    style: str = "Normal"
    label: str = ""  # such as "Figure 2": a caption's own, or that which a paragraph ends by citing
    new_page: bool = False
    verbatim: bool = False  # it is the user's own

    @property
    def whole(self) -> str:
        if self.style == "Caption" and self.label:
            return f"{self.label}. {self.text}."
        return f"{self.text} ({self.label})." if self.label else self.text

    @property
    def keeps_with_next(self) -> bool:
        if self.style == "Caption":
            return "Figure" not in self.label
        return "Heading" in self.style or bool(self.label)


Block = str | Text | Exhibit  # as a report is written
Part = Text | list[Figure] | Table  # as it is laid out


@dataclass(frozen=True)
class Contents:
    title: str
    banners: tuple[str, ...]  # said on every page
    parts: Sequence[Part]
    author: str = ""

    @property
    def figures(self) -> dict[Figure, tuple[float, float]]:
        """Each picture, with the inches at which it is drawn."""
        rows = (part for part in self.parts if isinstance(part, list))
        return {figure: inches(row) for row in rows for figure in row}

    @property
    def footer(self) -> str:
        return ". ".join([self.title, *self.banners])


def inches(row: Sequence[Figure]) -> tuple[float, float]:
    """The size of a row's pictures: a pair, or one alone, which is low unless it is an egg."""
    if row[1:]:
        return 4.3, 2.9
    return 8.6, 4.2 if row[0].verdict and not row[0].x.whole else 2.9


def heading(text: str) -> Text:
    return Text(text, "Heading 2")


def bullets(title: str, items: Iterable[str]) -> list[Text]:
    """A list under a heading, or nothing if it is empty."""
    points = [Text(item, "List Bullet") for item in items if item]
    return [heading(title), *points] if points else []


def folded(table: Table) -> Table:
    """A long, narrow table of years as several stretches side by side."""
    count = min(MOST_COLUMNS // len(table.header), math.ceil(len(table.rows) / 8))
    is_narrow = all(len(cell) < LONG_WORD for row in table.rows for cell in row)
    if count < 2 or "year" not in table.header[0].lower() or table.marked or not is_narrow:
        return table
    length = math.ceil(len(table.rows) / count)
    stretches = [table.rows[i : i + length] for i in range(0, len(table.rows), length)]
    rows = itertools.zip_longest(*stretches, fillvalue=("",) * len(table.header))
    joined = tuple(sum(parts, ()) for parts in rows)
    return replace(table, header=table.header * len(stretches), rows=joined)


def column_mm(table: Table, page_mm: float = WIDTH_MM) -> list[float]:
    """Widths that follow the text. Phrases wrap if they must, and no word or number is split."""
    least, wanted = [], []
    for title, *cells in zip(table.header, *table.rows, strict=True):
        words = " ".join((title, *cells)).split()
        least.append(LETTER_MM * (1.5 + min(max(map(len, words), default=0), LONG_WORD)))
        letters = min(max(*map(len, cells), len(title) / 2, 0), LONG_LINE)
        wanted.append(max(LETTER_MM * (1.5 + letters), least[-1]))
    whole_mm = page_mm if len(wanted) > 2 else min(max(1.15 * sum(wanted), 80), page_mm)
    wrapping = sum(wanted) - sum(least)
    share = min(max(whole_mm - sum(least), 0) / wrapping, 1) if wrapping else 0
    widths = [low + share * (high - low) for low, high in zip(least, wanted, strict=True)]
    return [whole_mm * width / sum(widths) for width in widths]


def laid_out(blocks: Iterable[Block]) -> Iterator[Part]:
    """The blocks with their exhibits numbered, each table under its caption and figure over it."""
    counts = collections.Counter[str]()
    for block in blocks:
        if not isinstance(block, Exhibit):
            yield Text(block) if isinstance(block, str) else block
        elif block.panels:
            first = block.panels[0]
            kind = "Table" if isinstance(first, Table) else "Figure"
            counts[kind] += 1
            label, words = f"{kind} {counts[kind]}", block.caption.rstrip(".")
            if block.lead:
                yield Text(block.lead.rstrip("."), label=label)
            if isinstance(first, Table):
                yield Text(". ".join(filter(None, [words, first.caveat])), "Caption", label)
                yield from first.in_parts()
            else:
                yield from (row for row in figures_paired(block.panels) if isinstance(row, list))
                yield Text(words, "Caption", label)


def _data_uri(data: bytes, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode('ascii')}"


def html(contents: Contents, svg: Mapping[Figure, bytes], inputs: Mapping[str, bytes]) -> bytes:
    """The report's page. The inputs go inside it too, as downloads, unless any is large."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    source = (shipped("resources") / "report.html").read_text("utf-8")
    small = all(len(data) <= LARGEST_ATTACHMENT for data in inputs.values())
    page = environment.from_string(source).render(
        report=contents,
        styles=STYLES,
        colour=LIGHT,
        risk_shade=risk_shade,
        folded=folded,
        kind=lambda part: type(part).__name__,
        picture=lambda figure: _data_uri(svg[figure], "image/svg+xml"),
        downloads={n: _data_uri(d, "application/octet-stream") for n, d in inputs.items() if small},
    )
    return page.encode("utf-8")
