"""A report as a Word document, with real styles, numbered captions and editable tables."""

import datetime
import io
import itertools
from collections.abc import Mapping, Sequence
from typing import Any
from xml.sax.saxutils import escape

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Mm, Pt, RGBColor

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

PAGE_MM, MARGIN_MM = (210, 297), 18
WIDTH_MM = PAGE_MM[0] - 2 * MARGIN_MM
TWIPS_PER_MM = 56.7
LETTER_MM = 1.85  # in a table, and in the widest font that may stand in for Calibri
LONG_WORD, LONG_LINE = 16, 48  # letters
W = nsdecls("w")
# Each style's size in points, the space before and after it, and its colour.
_STYLES = {
    "Normal": (10, 0, 5, "text"),
    "Title": (22, 0, 2, "text"),
    "Subtitle": (9.5, 0, 6, "muted"),
    "Heading 1": (14, 12, 4, "estimate"),
    "Heading 2": (11, 7, 2, "text"),
    "Caption": (8.5, 4, 4, "text"),
    "List Bullet": (10, 0, 2, "text"),
    "Footer": (8, 0, 0, "muted"),
    "Table Text": (8.5, 1, 1, "text"),
    "Note": (8, 2, 6, "muted"),
    "Reading": (17, 0, 0, "text"),
    "Code": (7.5, 0, 0, "text"),
}


def _hex(colour: str) -> str:
    return LIGHT[colour].removeprefix("#").upper()


def _shading(depth: float = 0.0) -> str:
    return f'<w:shd {W} w:val="clear" w:color="auto" w:fill="{risk_shade(LIGHT, depth)[1:]}"/>'


def _field(code: str, shown: object) -> Any:
    """Something that Word keeps up to date, such as a caption's number."""
    return parse_xml(
        f'<w:fldSimple {W} w:instr="{code}"><w:r><w:t>{shown}</w:t></w:r></w:fldSimple>'
    )


def _cell(table: Table, row: int, column: int, text: str, twips: int, keep: bool) -> str:
    """A table's cell as XML; row -1 is the header. python-docx takes a millisecond to make one."""
    shading = _shading(table.depth(row, column)) if (row, column) in table.marked else ""
    return (
        f'<w:tc><w:tcPr><w:tcW w:w="{twips}" w:type="dxa"/>{shading}</w:tcPr><w:p>'
        f'<w:pPr><w:pStyle w:val="TableText"/>{"<w:keepNext/>" * keep}'
        f'<w:jc w:val="{"right" if table.aligns_right(column) else "left"}"/></w:pPr>'
        f"<w:r><w:rPr>{'<w:b/>' * (row < 0)}</w:rPr>"
        f'<w:t xml:space="preserve">{escape(writable(text))}</w:t></w:r></w:p></w:tc>'
    )


def _column_twips(table: Table) -> list[int]:
    """Widths that follow the text. Phrases wrap if they must, and no word or number is split."""
    least, wanted = [], []
    for heading, *cells in zip(table.header, *table.rows, strict=True):
        words = " ".join((heading, *cells)).split()
        least.append(LETTER_MM * (1.5 + min(max(map(len, words), default=0), LONG_WORD)))
        letters = min(max(*map(len, cells), len(heading) / 2, 0), LONG_LINE)
        wanted.append(max(LETTER_MM * (1.5 + letters), least[-1]))
    whole_mm = WIDTH_MM if len(wanted) > 3 else min(max(1.15 * sum(wanted), 80), WIDTH_MM)
    wrapping = sum(wanted) - sum(least)
    share = min(max(whole_mm - sum(least), 0) / wrapping, 1) if wrapping else 0
    widths = [low + share * (high - low) for low, high in zip(least, wanted, strict=True)]
    return [round(whole_mm * TWIPS_PER_MM * width / sum(widths)) for width in widths]


def _caption_of(figure: Figure, subject: str) -> str:
    x, y = figure.x.label, figure.y.label
    shown = f"{y} against {x}"
    if x in ("Year", "Month"):
        shown = f"{y}, by {x.lower()}"
    elif not y or y.startswith("%"):
        shown = x
    return f"{figure.title or subject.partition(':')[0]}. {shown}"


class _Writer:
    def __init__(self, png: Mapping[Figure, bytes]) -> None:
        self.document: Any = docx.Document()
        self._png, self._counts = png, {"Figure": itertools.count(1), "Table": itertools.count(1)}
        self._styles = {name: self._style(name, *look) for name, look in _STYLES.items()}
        self._subject = ""  # the last heading, for a figure with no title
        self._grid: Any = None  # of figures, until a paragraph follows it
        page = self.document.sections[0]
        page.page_width, page.page_height = map(Mm, PAGE_MM)
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(MARGIN_MM)
        page.footer_distance = Mm(9)

    def _style(self, name: str, size: float, before: float, after: float, colour: str) -> str:
        styles = self.document.styles
        style = styles[name] if name in styles else styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.font.size, style.font.color.rgb = Pt(size), RGBColor.from_string(_hex(colour))
        style.font.name, style.font.italic = "Consolas" if name == "Code" else "Calibri", False
        for spacing in style.element.xpath("w:rPr/w:spacing"):
            spacing.getparent().remove(spacing)
        layout = style.paragraph_format
        layout.space_before, layout.space_after, layout.line_spacing = Pt(before), Pt(after), 1
        return str(style.style_id)

    def text(self, text: str, style: str = "Normal", within: Any = None) -> Any:
        self._grid = self._grid if within else None
        paragraph = (within or self.document).add_paragraph(writable(text))
        paragraph._p.style = self._styles[style]  # by name, it is sought afresh each time
        return paragraph

    def heading(self, text: str, level: int) -> Any:
        self._subject = text
        return self.text(text, f"Heading {level}")

    def caution(self, text: str, style: str = "Normal") -> Any:
        paragraph = self.text(text, style)
        paragraph._p.get_or_add_pPr().append(parse_xml(_shading()))
        return paragraph

    def _caption(self, kind: str, text: str, within: Any = None) -> Any:
        paragraph = self.text(f"{kind} ", "Caption", within)
        paragraph._p.append(_field(f" SEQ {kind} \\* ARABIC ", next(self._counts[kind])))
        paragraph.add_run(writable(f". {text.rstrip('.')}.")).bold = False
        return paragraph

    def _figure(self, figure: Figure, width_mm: float, paragraph: Any, within: Any = None) -> None:
        caption = _caption_of(figure, self._subject)
        picture = paragraph.add_run().add_picture(io.BytesIO(self._png[figure]), Mm(width_mm))
        picture._inline.docPr.set("descr", writable(caption))
        picture._inline.attrib.update({"distL": "0", "distR": "0"})
        paragraph.paragraph_format.keep_with_next, paragraph.paragraph_format.space_after = True, 0
        self._caption("Figure", caption, within)

    def _figures(self, pair: Sequence[Figure]) -> None:
        """A row of figures, each over its own caption. Rows that follow each other share a grid."""
        self._grid = self._grid or self.document.add_table(0, 2)
        row = self._grid.add_row()
        row._tr.get_or_add_trPr().append(parse_xml(f"<w:cantSplit {W}/>"))
        for figure, cell in zip(pair, row.cells, strict=False):
            self._figure(figure, WIDTH_MM / 2 - 4, cell.paragraphs[0], cell)
            cell.paragraphs[0].paragraph_format.keep_with_next = False

    def _headline(self, headline: Headline) -> None:
        grid = self.document.add_table(1, len(headline.readings), "Table Grid")
        for reading, cell in zip(headline.readings, grid.rows[0].cells, strict=True):
            cell.paragraphs[0].text, cell.paragraphs[0].style = reading.label, "Table Text"
            font = self.text(reading.value, "Reading", cell).runs[0].font
            font.bold, font.size = True, Pt(13) if reading.wordy else None
            font.color.rgb = RGBColor.from_string(_hex("alarm" if reading.alarming else "text"))
            self.text(reading.detail, "Note", cell).paragraph_format.space_after = Pt(2)
        self.text("", "Code")

    def _table(self, table: Table) -> None:
        self._caption("Table", table.caption).paragraph_format.keep_with_next = True
        widths, is_short = _column_twips(table), len(table.rows) <= SHORT_TABLE
        rows = []
        for i, row in enumerate((table.header, *table.rows), -1):
            keep = i < 0 or (is_short and (i < len(table.rows) - 1 or bool(table.note)))
            cells = (_cell(table, i, j, text, widths[j], keep) for j, text in enumerate(row))
            flags = "<w:cantSplit/>" + "<w:tblHeader/>" * (i < 0)
            rows.append(f"<w:tr><w:trPr>{flags}</w:trPr>{''.join(cells)}</w:tr>")
        lines = "".join(
            f'<w:{side} w:val="single" w:sz="4" w:color="{_hex(colour)}"/>'
            for side, colour in (("top", "guide"), ("bottom", "guide"), ("insideH", "grid"))
        )
        margins = '<w:left w:w="50" w:type="dxa"/><w:right w:w="50" w:type="dxa"/>'
        columns = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
        xml = (
            f'<w:tbl {W}><w:tblPr><w:tblW w:w="{sum(widths)}" w:type="dxa"/>'
            f'<w:tblBorders>{lines}</w:tblBorders><w:tblLayout w:type="fixed"/>'
            f"<w:tblCellMar>{margins}</w:tblCellMar></w:tblPr>"
            f"<w:tblGrid>{columns}</w:tblGrid>{''.join(rows)}</w:tbl>"
        )
        self.text(table.note, "Note")._p.addprevious(parse_xml(xml))

    def block(self, block: Block | list[Figure]) -> None:
        match block:
            case list():
                self._figures(block)
            case Feature():
                self._figure(block.figure, WIDTH_MM * (1 if block.is_wide else 0.72), self.text(""))
            case Headline():
                self._headline(block)
            case Table():
                self._table(block)
            case Remark():
                self.heading(remark_heading(block), 2)
                for paragraph in block.paragraphs:
                    self.text(paragraph)
            case Listing():
                self.heading(block.title, 2)
                self.text(block.text.replace("\r", ""), "Code")
            case Bullets():
                if block.title:
                    self.heading(block.title, 2)
                for item in block.items:
                    (self.caution if block.alarming else self.text)(item, "List Bullet")
            case _:
                self.text(str(block))

    def footer(self, text: str) -> None:
        paragraph = self.document.sections[0].footer.paragraphs[0]
        paragraph.text = writable(f"{text}. Page ")
        paragraph._p.append(_field("PAGE", 1))


def word(contents: Contents, png: Mapping[Figure, bytes]) -> bytes:
    writer = _Writer(png)
    writer.text(contents.title, "Title")
    writer.text(contents.subtitle, "Subtitle")
    for banner in contents.banners:
        writer.caution(f"{banner}.").runs[0].bold = True
    for i, (title, blocks) in enumerate(contents.chapters.items()):
        writer.heading(title, 1).paragraph_format.page_break_before = i == 1 or None
        for block in figures_paired(blocks):
            writer.block(block)
    writer.footer(". ".join([contents.title, *contents.banners]))
    about = writer.document.core_properties
    about.title, about.author = writable(contents.title)[:255], writable(contents.author)[:255]
    about.comments = ""
    about.created = about.modified = datetime.datetime.now(datetime.UTC)
    buffer = io.BytesIO()
    writer.document.save(buffer)
    return buffer.getvalue()
