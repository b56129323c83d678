"""A report as a PDF of A4 pages."""

import functools
import io
import textwrap
import threading
from collections.abc import Mapping, Sequence
from typing import Any
from xml.sax.saxutils import escape

from reportlab import platypus, rl_config
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics, ttfonts

from sra_desktop.plots.export import font_file, settable
from sra_desktop.plots.figure import LIGHT, Figure, risk_shade
from sra_desktop.plots.layout import Headline, Remark, Table, figures_paired
from sra_desktop.reports.blocks import (
    SHORT_TABLE,
    Block,
    Bullets,
    Contents,
    Feature,
    Listing,
    remark_heading,
)
from sra_desktop.util.formatting import writable

MARGIN = 46.0
WIDTH = A4[0] - 2 * MARGIN - 12  # a frame pads its contents
SANS, BOLD, MONO = "DejaVuSans", "DejaVuSans-Bold", "DejaVuSansMono"
_ONE_AT_A_TIME = threading.Lock()  # fonts keep state while a document is built
_STYLES: dict[str, dict[str, Any]] = {
    "body": {},
    "title": {"fontName": BOLD, "fontSize": 20, "leading": 25},
    "chapter": {"fontName": BOLD, "fontSize": 13, "leading": 17, "spaceBefore": 14},
    "heading": {"fontName": BOLD, "fontSize": 9.5, "spaceBefore": 9, "spaceAfter": 3},
    "muted": {"fontSize": 7.5, "leading": 10, "textColor": LIGHT["muted"], "spaceBefore": 3},
    "bullet": {"leftIndent": 12, "bulletFontName": SANS, "spaceAfter": 3},
    "large": {"fontName": BOLD, "fontSize": 20, "leading": 24, "spaceAfter": 0},
    "words": {"fontName": BOLD, "fontSize": 12, "leading": 17, "spaceAfter": 2},
    "code": {"fontName": MONO, "fontSize": 7, "leading": 8.6},
}


@functools.cache
def _set_up() -> None:
    rl_config.useA85 = 0  # a smaller file, and many times quicker for pictures
    for name in SANS, BOLD, MONO:
        pdfmetrics.registerFont(ttfonts.TTFont(name, str(font_file(name))))


def _style(name: str, **changes: Any) -> Any:
    usual = {"fontName": SANS, "fontSize": 9, "leading": 12.6, "spaceAfter": 5}
    return ParagraphStyle(name, **{"textColor": LIGHT["text"]} | usual | _STYLES[name] | changes)


def _text(text: str, style: str = "body", **changes: Any) -> Any:
    bullet = "•" if style == "bullet" else None
    return platypus.Paragraph(
        escape(settable(writable(text))), _style(style, **changes), bulletText=bullet
    )


def _boxed(parts: list[Any]) -> Any:
    style = [("BACKGROUND", (0, 0), (-1, -1), LIGHT["caution"])]
    return platypus.Table(
        [[part] for part in parts], [WIDTH], style=style, spaceAfter=6, splitInRow=1
    )


def _image(png: bytes, width: float) -> Any:
    return platypus.Image(io.BytesIO(png), width, width, kind="proportional", mask=None)


def _headline(headline: Headline) -> Any:
    cells = []
    for reading in headline.readings:
        colour = LIGHT["alarm" if reading.alarming else "text"]
        value = _text(reading.value, "words" if reading.wordy else "large", textColor=colour)
        cells.append([_text(reading.label, spaceAfter=0), value, _text(reading.detail, "muted")])
    style = [("GRID", (0, 0), (-1, -1), 0.6, LIGHT["border"]), ("VALIGN", (0, 0), (-1, -1), "TOP")]
    return platypus.Table([cells], [WIDTH / len(cells)] * len(cells), style=style, spaceAfter=8)


def _column_widths(table: Table, size: float) -> list[float]:
    """Widths that fit the page. Headings wrap first, and then the widest columns."""
    widths = []
    for heading, *cells in (map(settable, c) for c in zip(table.header, *table.rows, strict=True)):
        pieces = (*textwrap.wrap(heading, 14, break_long_words=False), *cells, " ")
        widths.append(8 + max(pdfmetrics.stringWidth(piece, BOLD, size) for piece in pieces))
    cap = max(widths)
    while sum(min(width, cap) for width in widths) > WIDTH:
        cap *= 0.97
    widths = [min(width, cap) for width in widths]
    spare = max((WIDTH if len(widths) > 3 else WIDTH / 2) - sum(widths), 0) / len(widths)
    return [width + spare for width in widths]


def _table(table: Table) -> list[Any]:
    size = 7.5 if len(table.header) < 11 else 6

    def cell(text: str, row: int, column: int) -> Any:
        font = BOLD if row < 0 or (row, column) in table.marked else SANS
        side = 2 if table.aligns_right(column) else 0
        return _text(text, fontName=font, fontSize=size, leading=size + 1.5, alignment=side)

    rows = enumerate((table.header, *table.rows), -1)
    cells = [[cell(text, i, j) for j, text in enumerate(row)] for i, row in rows]
    style: list[tuple[Any, ...]] = [
        ("LINEBELOW", (0, 1), (-1, -1), 0.4, LIGHT["grid"]),
        ("LINEBELOW", (0, 0), (-1, 0), 0.6, LIGHT["guide"]),
        *((f"{side}PADDING", (0, 0), (-1, -1), 1.5) for side in ("TOP", "BOTTOM")),
        *((f"{side}PADDING", (0, 0), (-1, -1), 3) for side in ("LEFT", "RIGHT")),
        *(
            ("BACKGROUND", (j, i + 1), (j, i + 1), risk_shade(LIGHT, table.depth(i, j)))
            for i, j in table.marked
        ),
    ]
    widths = _column_widths(table, size)
    # A row is split only where it is taller than a page.
    layout = {"repeatRows": 1, "hAlign": "LEFT", "spaceAfter": 3, "splitInRow": 1}
    grid = platypus.Table(cells, widths, style=style, **layout)
    note = [_text(table.note, "muted")] if table.note else []
    return [_text(table.caption, "heading"), grid, *note]


def _parts(block: Block | list[Figure], png: Mapping[Figure, bytes]) -> list[Any]:
    match block:
        case list():
            pair = [_image(png[figure], WIDTH / 2 - 4) for figure in block]
            flush = [(f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT")]
            return [platypus.Table([pair], WIDTH / 2, style=flush, hAlign="LEFT")]
        case Feature():
            return [_image(png[block.figure], (1.0 if block.is_wide else 0.76) * WIDTH)]
        case Headline():
            return [_headline(block)]
        case Table():
            return _table(block)
        case Remark():
            colour = LIGHT["alarm" if block.alarming else "text"]
            heading = _text(remark_heading(block), "heading", textColor=colour)
            return [heading, *map(_text, block.paragraphs)]
        case Listing():
            code = platypus.Preformatted(settable(block.text), _style("code"), maxLineLength=112)
            return [_text(block.title, "heading"), code]
        case Bullets():
            parts = [_text(block.title, "heading")] if block.title else []
            parts += [_text(item, "bullet") for item in block.items]
            return [_boxed(parts)] if block.alarming else parts
    return [_text(str(block))]


def _chapter(title: str, blocks: Sequence[Block], png: Mapping[Figure, bytes]) -> list[Any]:
    """A chapter's flowables. A heading or a remark stays with what follows, unless that is long."""
    story: list[Any] = []
    waiting = [_text(title, "chapter", textColor=LIGHT["estimate"])]
    for block in figures_paired(blocks):
        waiting += _parts(block, png)
        if isinstance(block, Listing) or (
            isinstance(block, Table) and len(block.rows) > SHORT_TABLE
        ):
            story, waiting = [*story, platypus.CondPageBreak(120), *waiting], []
        elif not isinstance(block, Remark):
            story, waiting = [*story, platypus.KeepTogether(waiting)], []
    return story + waiting


def pdf(contents: Contents, png: Mapping[Figure, bytes], omitted: str = "") -> bytes:
    """The report as a PDF. `omitted` says what text cannot be set."""

    def footer(canvas: Any, document: Any) -> None:
        canvas.setFont(SANS, 7)
        canvas.setFillColor(LIGHT["alarm" if contents.banners else "muted"])
        footnote = ". ".join([textwrap.shorten(settable(contents.title), 50), *contents.banners])
        for i, line in enumerate(textwrap.wrap(footnote, 120)):
            canvas.drawString(MARGIN + 6, 28 - 9 * i, line)
        canvas.drawRightString(A4[0] - MARGIN - 6, 28, str(document.page))

    buffer = io.BytesIO()
    margins = {f"{side}Margin": MARGIN for side in ("left", "right", "top", "bottom")}
    with _ONE_AT_A_TIME:
        _set_up()
        story = [_text(contents.title, "title"), _text(contents.subtitle, "muted")]
        story += [_boxed([_text(f"{banner}.", fontName=BOLD)]) for banner in contents.banners]
        story += [_boxed([_text(omitted)])] if omitted else []
        for i, (title, blocks) in enumerate(contents.chapters.items()):
            story += [*[platypus.PageBreak()] * (i == 1), *_chapter(title, blocks, png)]
        about = {
            "title": contents.title,
            "author": contents.author,
            "creator": "SRA Desktop",
            "subject": "",
        }
        document = platypus.SimpleDocTemplate(buffer, pagesize=A4, **about, **margins)
        document.build(story, onFirstPage=footer, onLaterPages=footer)
    return buffer.getvalue()
