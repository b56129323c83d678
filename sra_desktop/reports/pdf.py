"""A report's parts as a PDF of A4 pages."""

import functools
import io
import textwrap
import threading
from collections.abc import Mapping
from typing import Any
from xml.sax.saxutils import escape

from reportlab import platypus, rl_config
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics, ttfonts

from sra_desktop.plots.export import font_file, settable
from sra_desktop.plots.figure import LIGHT, Figure, risk_shade
from sra_desktop.plots.layout import Table
from sra_desktop.reports import blocks
from sra_desktop.reports.blocks import MARGIN_MM, STYLES, WIDTH_MM, Contents, Text
from sra_desktop.util.formatting import writable

SANS, BOLD, MONO = "DejaVuSans", "DejaVuSans-Bold", "DejaVuSansMono"
SCALE = 0.86  # of the styles' sizes, since this font is wide
FRAME_PADDING = 6
_ONE_AT_A_TIME = threading.Lock()  # fonts keep state while a document is built
_EXTRAS: dict[str, dict[str, Any]] = {
    "List Bullet": {"leftIndent": 12, "bulletFontName": SANS},
    "Caution": {"backColor": LIGHT["caution"], "borderPadding": 2},
    "Code": {"fontName": MONO},
}


@functools.cache
def _set_up() -> None:
    rl_config.useA85 = 0  # a smaller file, and many times quicker for pictures
    for name in SANS, BOLD, MONO:
        pdfmetrics.registerFont(ttfonts.TTFont(name, str(font_file(name))))


@functools.cache
def _style(name: str, **changes: Any) -> Any:
    size, before, after, colour, bold = STYLES[name]
    look = {"fontName": BOLD if bold else SANS, "fontSize": SCALE * size, "leading": 1.18 * size}
    look |= {"spaceBefore": before, "spaceAfter": after, "textColor": LIGHT[colour]}
    return ParagraphStyle(name, **look | _EXTRAS.get(name, {}) | changes)


def _paragraph(text: str, style: str, **changes: Any) -> Any:
    text, look = settable(writable(text)), _style(style, **changes)
    if style == "Code":
        return platypus.Preformatted(text, look, maxLineLength=120)
    return platypus.Paragraph(escape(text), look, bulletText="•" * (style == "List Bullet") or None)


def _table(table: Table) -> Any:
    widths, size = [width * mm for width in blocks.column_mm(table)], _style("Table Text").fontSize

    def cell(text: str, row: int, column: int) -> Any:
        """A paragraph where it must wrap, and otherwise plain text, which is far quicker to set."""
        plain, font = settable(writable(text)), BOLD if row < 0 else SANS
        if pdfmetrics.stringWidth(plain, font, size) < widths[column] - 4:
            return plain
        alignment = 2 * table.aligns_right(column)
        return _paragraph(text, "Table Text", fontName=font, alignment=alignment)

    rows = enumerate((table.header, *table.rows), -1)
    cells = [[cell(text, i, j) for j, text in enumerate(row)] for i, row in rows]
    style: list[tuple[Any, ...]] = [
        ("FONT", (0, 0), (-1, -1), SANS, size, 10),
        ("FONT", (0, 0), (-1, 0), BOLD, size, 10),
        ("ALIGN", (1, 0), (-1, -1), "LEFT" if table.wordy else "RIGHT"),
        ("VALIGN", (0, 1), (-1, -1), "TOP"),
        ("LINEBELOW", (0, 1), (-1, -1), 0.4, LIGHT["grid"]),
        ("LINEBELOW", (0, 0), (-1, 0), 0.6, LIGHT["guide"]),
        *((f"{side}PADDING", (0, 0), (-1, -1), 1.5) for side in ("TOP", "BOTTOM", "LEFT", "RIGHT")),
    ]
    for i, j in table.marked:
        style.append(("BACKGROUND", (j, i + 1), (j, i + 1), risk_shade(LIGHT, table.depth(i, j))))
    # A row is split only where it is taller than a page.
    return platypus.Table(cells, widths, style=style, repeatRows=1, hAlign="LEFT", splitInRow=1)


def _pictures(row: list[Figure], png: Mapping[Figure, bytes]) -> Any:
    width, (across, up) = WIDTH_MM * mm / len(row), blocks.inches(row)
    height = width * up / across
    images = [platypus.Image(io.BytesIO(png[f]), width, height, mask=None) for f in row]
    flush = [(f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT")]
    return platypus.Table([images], width, style=flush)


def _story(contents: Contents, png: Mapping[Figure, bytes]) -> list[Any]:
    """The flowables. Headings, pictures and short tables stay with what follows them."""
    story: list[Any] = []
    waiting: list[Any] = []
    for part in contents.parts:
        if isinstance(part, list):
            waiting.append(_pictures(part, png))
        elif isinstance(part, Text):
            story += [platypus.PageBreak()] * part.new_page
            waiting.append(_paragraph(part.whole, part.style))
            if not part.keeps_with_next:
                is_long = part.style == "Code" or len(waiting) > 5
                story += waiting if is_long else [platypus.KeepTogether(waiting)]
                waiting = []
        else:
            table = blocks.folded(part)
            waiting += [_table(table), _paragraph(table.note, "Note")]
            if len(table.rows) > blocks.SHORT_TABLE:
                story += [platypus.CondPageBreak(120), *waiting]
            else:
                story.append(platypus.KeepTogether(waiting))
            waiting = []
    return story + waiting


def pdf(contents: Contents, png: Mapping[Figure, bytes], omitted: str = "") -> bytes:
    """The report as a PDF. `omitted` says what text cannot be set."""

    def footer(canvas: Any, document: Any) -> None:
        canvas.saveState()
        canvas.setFont(SANS, 7)
        canvas.setFillColor(LIGHT["alarm" if contents.banners else "muted"])
        footnote = ". ".join([textwrap.shorten(settable(contents.title), 50), *contents.banners])
        for i, line in enumerate(textwrap.wrap(footnote, 115)):
            canvas.drawString(MARGIN_MM * mm, 32 - 9 * i, line)
        canvas.drawRightString(A4[0] - MARGIN_MM * mm, 32, str(document.page))
        canvas.restoreState()

    buffer, margin = io.BytesIO(), MARGIN_MM * mm - FRAME_PADDING
    margins = {f"{side}Margin": margin for side in ("left", "right", "top", "bottom")}
    about = {"title": contents.title, "author": contents.author, "creator": "SRA Desktop"}
    about |= {"subject": "", "lang": "en-AU"}
    with _ONE_AT_A_TIME:
        _set_up()
        story = _story(contents, png)
        story[1:1] = [_paragraph(omitted, "Caution")] if omitted else []
        document = platypus.SimpleDocTemplate(buffer, pagesize=A4, **about, **margins)
        document.build(story, onFirstPage=footer, onLaterPages=footer)
    return buffer.getvalue()
