"""A report's parts as a Word document, with real styles, numbered captions and editable tables."""

import datetime
import io
from collections.abc import Mapping
from typing import Any
from xml.sax.saxutils import escape

from docx.oxml import parse_xml
from docx.shared import Emu

from sra_desktop.plots.figure import LIGHT, Figure, risk_shade
from sra_desktop.plots.layout import Table
from sra_desktop.reports.blocks import SHORT_TABLE, STYLES, Contents, Text, column_mm, folded
from sra_desktop.reports.template import W
from sra_desktop.util.formatting import writable

TWIPS_PER_MM = 56.7


def _field(code: str, shown: object) -> Any:
    """Something that Word keeps up to date, such as a caption's number."""
    return parse_xml(
        f'<w:fldSimple {W} w:instr="{code}"><w:r><w:t>{shown}</w:t></w:r></w:fldSimple>'
    )


class _Writer:
    def __init__(self, document: Any) -> None:
        self._document, page = document, document.sections[0]
        self._width = Emu(page.page_width - page.left_margin - page.right_margin)
        self._styles = {name: document.styles[name].style_id for name in STYLES}
        self._has_bullets = bool(document.styles["List Bullet"].element.xpath("w:pPr/w:numPr"))

    def _paragraph(self, text: str, style: str, within: Any = None) -> Any:
        paragraph = (within or self._document).add_paragraph(writable(text).replace("\r", ""))
        paragraph._p.style = self._styles[style]  # by name, it is sought afresh each time
        return paragraph

    def text(self, part: Text) -> None:
        kind, _, number = part.label.partition(" ")
        bookmark = f"_Ref{kind}{number}"
        if part.style == "Caption" and part.label:
            paragraph = self._paragraph(f"{kind} ", part.style)
            mark = f'{W} w:id="{2 * int(number) + (kind == "Table")}"'
            paragraph._p.insert(1, parse_xml(f'<w:bookmarkStart {mark} w:name="{bookmark}"/>'))
            paragraph._p.append(_field(f" SEQ {kind} \\* ARABIC ", number))
            paragraph._p.append(parse_xml(f"<w:bookmarkEnd {mark}/>"))
            paragraph.add_run(writable(f". {part.text}."))
        elif part.label:
            paragraph = self._paragraph(f"{part.text} (", part.style)
            paragraph._p.append(_field(f" REF {bookmark} \\h ", part.label))
            paragraph.add_run(").")
        else:
            bullet = "• " * (part.style == "List Bullet" and not self._has_bullets)
            paragraph = self._paragraph(bullet + part.text, part.style)
        paragraph.paragraph_format.keep_with_next = part.keeps_with_next or None
        paragraph.paragraph_format.page_break_before = part.new_page or None

    def pictures(self, row: list[Figure], png: Mapping[Figure, bytes]) -> None:
        paragraph = self._paragraph("", "Table Text")
        paragraph.paragraph_format.keep_with_next = True
        for figure in row:
            width = Emu(int(0.995 * self._width / len(row)))
            inline = paragraph.add_run().add_picture(io.BytesIO(png[figure]), width)._inline
            words = f"{figure.title or figure.y.label}, by {figure.x.label}"
            inline.docPr.set("descr", writable(words))
            inline.attrib.update({"distL": "0", "distR": "0"})

    def _cell(self, table: Table, row: int, column: int, text: str, twips: int) -> str:
        """A cell as XML; row -1 is the header. python-docx takes a millisecond to make one."""
        fill = risk_shade(LIGHT, table.depth(row, column)) if (row, column) in table.marked else ""
        shading = f'<w:shd w:val="clear" w:color="auto" w:fill="{fill[1:]}"/>' * bool(fill)
        is_followed = row < len(table.rows) - 1 or bool(table.note)
        keep = row < 0 or (len(table.rows) <= SHORT_TABLE and is_followed)
        return (
            f'<w:tc><w:tcPr><w:tcW w:w="{twips}" w:type="dxa"/>{shading}</w:tcPr><w:p><w:pPr>'
            f'<w:pStyle w:val="{escape(self._styles["Table Text"])}"/>{"<w:keepNext/>" * keep}'
            f'<w:jc w:val="{"right" if table.aligns_right(column) else "left"}"/></w:pPr>'
            f"<w:r><w:rPr>{'<w:b/>' * (row < 0)}</w:rPr>"
            f'<w:t xml:space="preserve">{escape(writable(text))}</w:t></w:r></w:p></w:tc>'
        )

    def table(self, table: Table) -> None:
        widths = [round(TWIPS_PER_MM * width) for width in column_mm(table, self._width.mm)]
        rows = []
        for i, row in enumerate((table.header, *table.rows), -1):
            cells = (self._cell(table, i, j, text, widths[j]) for j, text in enumerate(row))
            flags = "<w:cantSplit/>" + "<w:tblHeader/>" * (i < 0)
            rows.append(f"<w:tr><w:trPr>{flags}</w:trPr>{''.join(cells)}</w:tr>")
        lines = "".join(
            f'<w:{side} w:val="single" w:sz="4" w:color="{LIGHT[colour][1:]}"/>'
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
        self._paragraph(table.note, "Note")._p.addprevious(parse_xml(xml))

    def footers(self, text: str) -> None:
        """Put the text on every page, below whatever a template has there."""
        page = self._document.sections[0]
        for footer in page.footer, page.first_page_footer, page.even_page_footer:
            is_numbered = "PAGE" in footer._element.xml
            paragraph = self._paragraph(
                f"{text}.{'' if is_numbered else ' Page '}", "Footer", footer
            )
            paragraph._p.extend([] if is_numbered else [_field("PAGE", 1)])


def word(contents: Contents, png: Mapping[Figure, bytes], document: Any) -> bytes:
    """The report, written into a `blank_document`."""
    writer = _Writer(document)
    for part in contents.parts:
        if isinstance(part, Text):
            writer.text(part)
        elif isinstance(part, Table):
            writer.table(folded(part))
        else:
            writer.pictures(part, png)
    writer.footers(contents.footer)
    about = document.core_properties
    about.title, about.author = writable(contents.title)[:255], writable(contents.author)[:255]
    about.comments, about.last_modified_by, about.language = "", "", "en-AU"
    about.created = about.modified = datetime.datetime.now(datetime.UTC)
    buffer = io.BytesIO()
    document.save(buffer)
    return buffer.getvalue()
