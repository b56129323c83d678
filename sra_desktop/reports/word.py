"""A report's parts as a Word document, with real styles, numbered captions and editable tables.

It starts from an empty document: an agency's template, or our own.
"""

import datetime
import io
import zipfile
from collections.abc import Mapping
from typing import Any
from xml.sax.saxutils import escape

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Emu, Mm, Pt, RGBColor

from sra_desktop.core.inputs import Draft
from sra_desktop.parfile.reader import locate
from sra_desktop.plots.figure import LIGHT, Figure, risk_shade
from sra_desktop.plots.layout import Table
from sra_desktop.reports import blocks
from sra_desktop.reports.blocks import STYLES, Contents, Text
from sra_desktop.util.errors import InputError
from sra_desktop.util.files import read_bytes
from sra_desktop.util.formatting import writable

TEMPLATE = ("report", "template")
LIMIT_MB, UNPACKED_MB = 20, 200
TWIPS_PER_MM = 56.7
W = nsdecls("w")
# The parts of a template that give its look. Its text, comments and properties are left behind.
_LOOK = ("styles", "numbering", "settings", "theme", "fontTable", "header", "footer")


def _opened(data: bytes) -> Any:
    """A .docx or a .dotx, which differ only in the name of their type."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(buffer, "w") as copy:
        if sum(member.file_size for member in source.infolist()) > UNPACKED_MB * 1e6:
            raise ValueError("it is too large")
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(b".template.main+", b".document.main+"))
    document: Any = docx.Document(buffer)
    page = document.sections[-1]
    for earlier in reversed(document.sections[:-1]):  # a section inherits what it does not give
        for link in earlier._sectPr.xpath("w:headerReference | w:footerReference"):
            given = page._sectPr.findall(link.tag)
            if link.get(qn("w:type")) not in [each.get(qn("w:type")) for each in given]:
                page._sectPr.insert(0, link)
    document.element.body.clear_content()
    for owner, kept in (document.part, _LOOK), (document.part.package, ("officeDocument",)):
        for key, link in list(owner.rels.items()):
            if link.reltype.rpartition("/")[2] not in kept:
                del owner.rels[key]
    for unwanted in "footnotePr", "endnotePr", "docVars", "trackRevisions", "documentProtection":
        for element in document.settings.element.findall(qn(f"w:{unwanted}")):
            element.getparent().remove(element)
    return document


def _add_style(styles: Any, name: str, font: str | None) -> None:
    size, before, after, colour, bold = STYLES[name]
    style = styles[name] if name in styles else styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
    for old in style.element.xpath("w:rPr | w:pPr/w:pBdr | w:pPr/w:contextualSpacing"):
        old.getparent().remove(old)
    style.base_style = None if name == "Normal" else styles["Normal"]
    style.font.size, style.font.color.rgb = Pt(size), RGBColor.from_string(LIGHT[colour][1:])
    style.font.name, style.font.bold = "Consolas" if name == "Code" else font, bold
    if name == "Caution":
        shading = f'<w:shd {W} w:val="clear" w:color="auto" w:fill="{LIGHT["caution"][1:]}"/>'
        style.element.get_or_add_pPr().append(parse_xml(shading))
    layout = style.paragraph_format
    layout.space_before, layout.space_after, layout.line_spacing = Pt(before), Pt(after), 1


def _modernise(document: Any) -> None:
    """Set Australian English, and the version of Word that needs no compatibility mode."""
    settings = document.settings.element
    document.styles["Normal"].element.get_or_add_rPr().append(parse_xml(f"<w:lang {W}/>"))
    for language in document.styles.element.xpath("//w:lang"):
        language.set(qn("w:val"), "en-AU")
        if language.getprevious() is not None and language.getprevious().tag == language.tag:
            language.getparent().remove(language)
    if (compat := settings.find(qn("w:compat"))) is None:
        settings.append(compat := parse_xml(f"<w:compat {W}/>"))
    compat.clear()
    mode = 'w:name="compatibilityMode" w:uri="http://schemas.microsoft.com/office/word" w:val="15"'
    compat.append(parse_xml(f"<w:compatSetting {W} {mode}/>"))


def blank_document(draft: Draft) -> Any:
    """A document with no text, and every style that a report uses. A template's own are kept."""
    if name := (draft.get(TEMPLATE) or "").strip():
        try:
            document = _opened(read_bytes(locate(draft, name), LIMIT_MB))
            document.styles["Normal"]
        except InputError as error:
            raise InputError(error.problem, error.cure, name, key=TEMPLATE) from None
        except Exception as error:  # zipfile, zlib, lxml and python-docx each have their own
            cure = "Save it from Word as .dotx or .docx, with no macros or password, or clear this."
            raise InputError("this is not a Word template", cure, name, key=TEMPLATE) from error
    else:
        document = docx.Document()
    page = document.sections[0]
    if not (name and page.page_width and None not in (page.left_margin, page.right_margin)):
        page.page_width, page.page_height, page.footer_distance = Mm(210), Mm(297), Mm(9)
        margin = Mm(blocks.MARGIN_MM)
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = margin
    for style in STYLES:
        if not (name and style in document.styles):
            _add_style(document.styles, style, None if name else "Calibri")
    _modernise(document)
    return document


def _field(code: str, shown: object) -> Any:
    """Something that Word keeps up to date, such as a caption's number."""
    run = f"<w:r><w:t>{shown}</w:t></w:r>"
    return parse_xml(f'<w:fldSimple {W} w:instr="{code}">{run}</w:fldSimple>')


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
        keep = row < 0 or (len(table.rows) <= blocks.SHORT_TABLE and is_followed)
        return (
            f'<w:tc><w:tcPr><w:tcW w:w="{twips}" w:type="dxa"/>{shading}</w:tcPr><w:p><w:pPr>'
            f'<w:pStyle w:val="{escape(self._styles["Table Text"])}"/>{"<w:keepNext/>" * keep}'
            f'<w:jc w:val="{"right" if table.aligns_right(column) else "left"}"/></w:pPr>'
            f"<w:r><w:rPr>{'<w:b/>' * (row < 0)}</w:rPr>"
            f'<w:t xml:space="preserve">{escape(writable(text))}</w:t></w:r></w:p></w:tc>'
        )

    def table(self, table: Table) -> None:
        widths = [round(TWIPS_PER_MM * width) for width in blocks.column_mm(table, self._width.mm)]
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
            words = f"{text}." if is_numbered else f"{text}. Page "
            paragraph = self._paragraph(words, "Footer", footer)
            paragraph._p.extend([] if is_numbered else [_field("PAGE", 1)])


def word(contents: Contents, png: Mapping[Figure, bytes], document: Any) -> bytes:
    """The report, written into a `blank_document`."""
    writer = _Writer(document)
    for part in contents.parts:
        if isinstance(part, Text):
            writer.text(part)
        elif isinstance(part, Table):
            writer.table(blocks.folded(part))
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
