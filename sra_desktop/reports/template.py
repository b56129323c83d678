"""The empty Word document that a report starts from: an agency's template, or our own."""

import io
import zipfile
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt, RGBColor

from sra_desktop.core.inputs import Draft
from sra_desktop.parfile.reader import locate
from sra_desktop.plots.figure import LIGHT
from sra_desktop.reports.blocks import MARGIN_MM, STYLES
from sra_desktop.util.errors import InputError
from sra_desktop.util.files import read_bytes

TEMPLATE = ("report", "template")
LIMIT_MB, UNPACKED_MB = 20, 200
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
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(MARGIN_MM)
    for style in STYLES:
        if not (name and style in document.styles):
            _add_style(document.styles, style, None if name else "Calibri")
    _modernise(document)
    return document
