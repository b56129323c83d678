"""Figures as files, drawn by matplotlib, and the text that its fonts cannot set.

Boxes, or a name spelt backwards, would pass for the text itself. So its script is named in its
place. HTML and SVG keep the text, since the browser sets it.
"""

import functools
import io
import itertools
import re
import threading
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sra_desktop.plots.figure import Figure
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import listed, writable

_KANA = ("HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA", "IDEOGRAPHIC", "FULLWIDTH", "HALFWIDTH")
PICTURE_FORMATS = ("png", "svg", "pdf")
DPI = 200
Pixels = NDArray[np.uint8]  # by row, column and RGBA
_STYLE: Any = {"text.parse_math": False, "svg.fonttype": "none", "font.size": 9}
_ONE_AT_A_TIME = threading.Lock()  # matplotlib's settings and fonts are shared by all threads


def font_file(name: str) -> Path:
    """The path of one of matplotlib's fonts, which are always there and have ∞ and κ."""
    import matplotlib

    return Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")


@functools.cache
def _letters() -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    return frozenset(FT2Font(str(font_file("DejaVuSans"))).get_charmap())


@functools.cache
def _script(letter: str) -> str:
    """The name of a letter's script; empty if the letter can be set."""
    backwards = unicodedata.bidirectional(letter) in ("R", "AL", "AN")
    name = unicodedata.name(letter, "other").split()[0]
    in_font = ord(letter) in _letters() and name not in ("ARABIC", "HEBREW")
    if letter.isascii() or letter.isspace() or (in_font and not backwards):
        return ""
    if name == "CJK" or name in _KANA:
        return "Chinese or Japanese"
    return name.title() if unicodedata.category(letter)[0] in "LMN" else "other"


def settable(text: str) -> str:
    """The text with each stretch that cannot be set replaced, as by [Thai text]."""
    if text.isascii():
        return text
    stretches = itertools.groupby(text, _script)
    marked = "".join(f"[{name} text]" if name else "".join(part) for name, part in stretches)
    return re.sub(r"(\[[\w ]+ text\])([ \u200c\u200d]*\1)+", r"\1", marked)


def omissions(text: str) -> str:
    """A sentence on what a report's PDF and pictures leave out of this text; empty if nothing."""
    scripts = sorted(set(map(_script, set(text))) - {""}, key=lambda name: (name.islower(), name))
    if not scripts:
        return ""
    return (
        f"The PDF and the PNG pictures cannot set {listed(scripts)} text, and mark where it "
        "stands. report.html has it all, and a browser can print that."
    )


@contextmanager
def _drawn(figure: Figure, notes: tuple[str, ...], inches: tuple[float, float]) -> Iterator[Any]:
    """The matplotlib figure, with the notes under it; always in the light palette."""
    import matplotlib

    from sra_desktop.plots.sheet import sheet_of

    with _ONE_AT_A_TIME, matplotlib.rc_context(_STYLE):
        # An SVG's text is measured in this font, but set in the viewer's own.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield sheet_of(figure, notes, inches)


def _set_text(sheet: Any, kind: str) -> None:
    """An SVG must be drawn first, since any other kind changes the text that it cannot set."""
    for text in (artist for artist in sheet.artists if hasattr(artist, "get_text")):
        text.set_text((writable if kind == "svg" else settable)(text.get_text()))


@functools.cache
def _canvas(inches: tuple[float, float]) -> Any:
    """A canvas for every picture of this size, which remembers the texts that it has measured."""
    from matplotlib.backends.backend_agg import RendererAgg

    width, height = (round(side * DPI) for side in inches)
    return RendererAgg(width, height, DPI)  # type: ignore[no-untyped-call]


def _saved(sheet: Any, kind: str) -> bytes:
    _set_text(sheet, kind)
    buffer = io.BytesIO()
    sheet.savefig(buffer, format=kind, dpi=DPI)
    return buffer.getvalue()


def picture(figure: Figure, kind: str, notes: tuple[str, ...] = ()) -> bytes:
    with _drawn(figure, notes, (7.5, 5.2)) as sheet:
        return _saved(sheet, kind)


def svg_and_pixels(
    figure: Figure, notes: tuple[str, ...], inches: tuple[float, float]
) -> tuple[bytes, Pixels]:
    """The figure as SVG, and as pixels for `png_of`, which another thread can run meanwhile."""
    with _drawn(figure, notes, inches) as sheet:
        svg, canvas = _saved(sheet, "svg"), _canvas(inches)
        _set_text(sheet, "png")
        sheet.set_dpi(DPI)
        canvas.clear()
        sheet.draw(canvas)
        return svg, np.array(canvas.buffer_rgba())


def png_of(pixels: Pixels) -> bytes:
    from PIL import Image

    buffer = io.BytesIO()
    Image.fromarray(pixels).convert("RGB").save(buffer, "png", dpi=(DPI, DPI), compress_level=3)
    return buffer.getvalue()


def picture_format(path: Path) -> str:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in PICTURE_FORMATS:
        cure = "End it in .png, .svg or .pdf."
        raise InputError("this is not a kind of picture", cure, str(path))
    return kind
