"""Figures as files, drawn by matplotlib."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sra_desktop.plots.figure import (
    Figure,
)
from sra_desktop.plots.glyphs import settable
from sra_desktop.util.errors import InputError

PICTURE_FORMATS = ("png", "svg", "pdf")
DPI = 200
Pixels = NDArray[np.uint8]  # by row, column and RGBA
_STYLE: Any = {"text.parse_math": False, "svg.fonttype": "none", "font.size": 9}
_ONE_AT_A_TIME = threading.Lock()  # matplotlib's settings and fonts are shared by all threads


@contextmanager
def _drawn(figure: Figure, notes: tuple[str, ...], inches: tuple[float, float]) -> Iterator[Any]:
    """The matplotlib figure, with the notes under it; always in the light palette."""
    import matplotlib

    from sra_desktop.plots.sheet import sheet_of

    with _ONE_AT_A_TIME, matplotlib.rc_context(_STYLE):
        # An SVG's text is measured in this font, but set in the viewer's own.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield sheet_of(figure, notes, inches)


def _saved(sheet: Any, kind: str) -> bytes:
    """The figure as a file of this kind.

    An SVG must come first, since any other kind changes the text that it cannot set.
    """
    if kind != "svg":
        for text in (artist for artist in sheet.artists if hasattr(artist, "get_text")):
            text.set_text(settable(text.get_text()))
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
        svg, raw = _saved(sheet, "svg"), _saved(sheet, "rgba")
    return svg, np.frombuffer(raw, np.uint8).reshape(-1, round(inches[0] * DPI), 4)


def png_of(pixels: Pixels) -> bytes:
    from PIL import Image

    buffer = io.BytesIO()
    Image.fromarray(pixels).convert("RGB").save(buffer, "png", dpi=(DPI, DPI), compress_level=3)
    return buffer.getvalue()


def picture_format(path: Path) -> str:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in PICTURE_FORMATS:
        raise InputError(
            "this is not a kind of picture", "End it in .png, .svg or .pdf.", str(path)
        )
    return kind
