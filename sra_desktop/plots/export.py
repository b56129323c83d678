"""Figures as files, set out as matplotlib's artists, and the text that its fonts cannot set.

Boxes, or a name spelt backwards, would pass for the text itself. So its script is named in its
place. HTML and SVG keep the text, since the browser sets it.

It uses no Axes or Legend of matplotlib's, whose making and measuring take half of a figure's time.
"""

import functools
import io
import itertools
import re
import textwrap
import threading
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import get_data_path, markers, rc_context
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure as Sheet
from matplotlib.ft2font import FT2Font
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.text import Text
from matplotlib.transforms import Bbox, BboxTransform, TransformedBbox
from numpy.typing import NDArray
from PIL import Image

from sra_desktop.engine.arrays import Floats
from sra_desktop.plots import figure as plot
from sra_desktop.plots.figure import LIGHT, Area, Figure, Layer, Line, Note, Points, floats
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import listed, writable

Ticks = dict[float, str]
Inches = tuple[float, float]  # across and up
POINTS_PER_PIXEL, POINT = 0.8, 1 / 72
LINE_HEIGHT, KEY_WIDTH, LETTER_WIDTH = 0.17, 0.18, 0.068  # in the legend
_KANA = ("HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA", "IDEOGRAPHIC", "FULLWIDTH", "HALFWIDTH")
PICTURE_FORMATS = ("png", "svg", "pdf")
DPI = 200
Pixels = NDArray[np.uint8]  # by row, column and RGBA
_STYLE: Any = {"text.parse_math": False, "svg.fonttype": "none", "font.size": 9}
_ONE_AT_A_TIME = threading.Lock()  # matplotlib's settings and fonts are shared by all threads


def _runs(*columns: Floats) -> list[Floats]:
    """The rows of these columns, in the runs that lie between NaNs."""
    rows = np.column_stack(columns)
    parts = np.split(rows, np.flatnonzero(np.isnan(rows).any(axis=1)))
    return [run for part in parts if len(run := part[~np.isnan(part).any(axis=1)])]


def _artist(layer: Layer) -> Any:
    colour, x, y = LIGHT[layer.colour], layer.x, layer.y
    style: dict[str, Any] = {"color": colour, "alpha": layer.opacity}
    match layer:
        case Line():
            dashes: Any = (0, (5, 4)) if layer.dashed else "-"
            return Line2D(x, y, lw=layer.width * POINTS_PER_PIXEL, ls=dashes, **style)
        case plot.Cloud():
            return Line2D(x, y, lw=0.6, **style)
        case Points():
            style |= {"mfc": LIGHT["paper"] if layer.hollow else colour, "mew": float(layer.hollow)}
            return Line2D(x, y, ls="", marker="o", ms=layer.size * POINTS_PER_PIXEL, **style)
        case plot.Bars():
            across = x[:, None] + layer.width / 2 * np.array([-1, 1, 1, -1])
            corners = np.dstack([across, np.nan_to_num(y)[:, None] * np.array([0, 0, 1, 1])])
            return PolyCollection(list(corners), lw=0, **style)
        case plot.Band():
            bands = [np.vstack([run[:, :2], run[::-1, ::2]]) for run in _runs(x, y, layer.high)]
            return PolyCollection(bands, lw=0, **style)
        case Area():
            rings = [Outline(np.vstack([ring, ring[:1]]), closed=True) for ring in _runs(x, y)]
            edge = LIGHT[layer.edge] if layer.edge else "none"
            outline = Outline.make_compound_path(*rings)
            return PathPatch(outline, fc=colour, ec=edge, lw=0.8, alpha=layer.opacity)
    raise TypeError(f"{type(layer).__name__} cannot be drawn")


def _key(layer: Layer, x: float, y: float) -> Layer:
    """A sample of a layer for the legend, with its left end at (x, y)."""
    if isinstance(layer, Points):
        return replace(layer, x=floats(x + KEY_WIDTH / 2), y=floats(y))
    if isinstance(layer, Line | plot.Cloud):
        return replace(layer, x=floats([x, x + KEY_WIDTH]), y=floats([y, y]))
    corners = x + KEY_WIDTH * floats([0, 1, 1, 0]), y + 0.04 * floats([-1, -1, 1, 1])
    edge = layer.edge if isinstance(layer, Area) else ""
    return Area(*corners, layer.colour, opacity=layer.opacity, edge=edge)


def _legend_places(names: list[str], inches: float) -> list[tuple[float, int]]:
    """Each name's distance across and its row, in as many columns as fit."""
    widths = floats([KEY_WIDTH + 0.22 + LETTER_WIDTH * len(name) for name in names])
    splits = (np.array_split(widths, count) for count in range(len(names), 1, -1))
    columns = next((parts for parts in splits if sum(map(max, parts)) < inches), [widths])
    starts = np.cumsum([0, *(max(column, default=0) for column in columns[:-1])])
    return [(starts[i], row) for i, column in enumerate(columns) for row in range(len(column))]


class _Drawer:
    """Adds artists to a sheet, each over the last. `frame` is the plot's place on it."""

    def __init__(self, figure: Figure, size: Inches, frame: Bbox) -> None:
        self.sheet, self._frame = Sheet(size), frame
        self._inches = self.sheet.dpi_scale_trans
        limits = Bbox.from_extents(figure.x.low, figure.y.low, figure.x.high, figure.y.high)
        self._to_inches = BboxTransform(limits, frame)

    def add(self, artist: Any) -> Any:
        artist.set_transform(self._inches)
        artist.set_zorder(0)
        return self.sheet.add_artist(artist)

    def text(self, x: float, y: float, text: str, **style: Any) -> None:
        if text:
            self.add(Text(x, y, text, **style))

    def layer(self, layer: Layer) -> None:
        if isinstance(layer, Note):
            self._note(layer)
        elif len(layer.x):
            artist = self.add(_artist(layer))
            artist.set_transform(self._to_inches + self._inches)
            artist.set_clip_box(TransformedBbox(self._frame, self._inches))

    def _note(self, note: Note) -> None:
        (x, y), (across, down) = self._to_inches.transform((note.x[0], note.y[0])), note.anchor
        if self._frame.padded(1e-6).contains(x, y):
            self.text(
                x + (5 - 10 * across) * POINT,
                y + (10 * down - 5) * POINT,
                note.text,
                ha=("left", "center", "right")[round(2 * across)],
                va=("top", "center", "bottom")[round(2 * down)],
                fontsize=8,
                bbox={"boxstyle": "round,pad=0.2", "fc": LIGHT["paper"], "lw": 0, "alpha": 0.6},
                color=LIGHT[note.colour],
                alpha=note.opacity,
            )

    def _places(self, x_ticks: Ticks, y_ticks: Ticks) -> tuple[Floats, Floats]:
        (x_scale, _, x_shift), (_, y_scale, y_shift), _ = self._to_inches.get_matrix()
        return x_shift + x_scale * floats(list(x_ticks)), y_shift + y_scale * floats(list(y_ticks))

    def grid(self, x_ticks: Ticks, y_ticks: Ticks) -> None:
        (xs, ys), (left, bottom, right, top) = self._places(x_ticks, y_ticks), self._frame.extents
        x = np.r_[np.repeat(xs, 3), np.tile([left, right, np.nan], len(ys))]
        y = np.r_[np.tile([bottom, top, np.nan], len(xs)), np.repeat(ys, 3)]
        self.add(Line2D(x, y, lw=0.8, color=LIGHT["grid"]))

    def axes(self, x_ticks: Ticks, y_ticks: Ticks) -> None:
        (xs, ys), (left, bottom, right, top) = self._places(x_ticks, y_ticks), self._frame.extents
        self.add(Line2D([left, left, right], [top, bottom, bottom], lw=0.8, color="black"))
        mark: Any = {"ls": "", "color": "black", "ms": 3.5, "mew": 0.8}
        self.add(Line2D(xs, 0 * xs + bottom, **mark | {"marker": markers.TICKDOWN}))
        self.add(Line2D(0 * ys + left, ys, **mark | {"marker": markers.TICKLEFT}))
        for x, text in zip(xs, x_ticks.values(), strict=True):
            self.text(x, bottom - 7 * POINT, text, ha="center", va="top")
        for y, text in zip(ys, y_ticks.values(), strict=True):
            self.text(left - 7 * POINT, y, text, ha="right", va="center_baseline")


def sheet_of(figure: Figure, notes: tuple[str, ...], size: Inches) -> Sheet:
    """The figure with the notes under it. Its margins follow from the lengths of its texts."""
    footnote = ". ".join(note for note in dict.fromkeys((figure.caveat, *notes)) if note)
    footer = textwrap.wrap(f"{footnote}." if footnote else "", int(16.5 * size[0]))
    title = textwrap.wrap(figure.title, int(9.5 * size[0]))
    widest = max(map(len, figure.x.ticks(figure.x.low, figure.x.high, 6).values()), default=1)
    y_ticks = figure.y.ticks(figure.y.low, figure.y.high, 8)
    left = 0.2 + 0.2 * bool(figure.y.label) + 0.08 * max(map(len, y_ticks.values()), default=0)
    most = min(9, int((size[0] - left + 0.5) / (0.3 + 0.09 * widest)))
    x_ticks = figure.x.ticks(figure.x.low, figure.x.high, most)
    places = _legend_places([layer.name for layer in figure.keyed], size[0] - left)
    rows = 1 + max((row for _, row in places), default=-1)
    bottom, right = 0.5 + 0.13 * len(footer), size[0] - 0.1 - 0.04 * widest
    top = max(size[1] - 0.15 - LINE_HEIGHT * (len(title) + rows), bottom + 0.3)

    drawer = _Drawer(figure, size, Bbox.from_extents(left, bottom, right, top))
    drawer.grid(x_ticks, y_ticks)
    for layer in figure.layers:
        drawer.layer(layer)
    drawer.axes(x_ticks, y_ticks)
    for layer, (across, row) in zip(figure.keyed, places, strict=True):
        x, y = left + 0.04 + across, top + 0.11 + 0.15 * (rows - 1 - row)
        drawer.add(_artist(_key(layer, x, y)))
        drawer.text(x + KEY_WIDTH + 0.08, y - 0.04, layer.name, fontsize=8)
    drawer.text((left + right) / 2, bottom - 0.29, figure.x.label, ha="center", va="top")
    upright: Any = {"ha": "right", "va": "center", "rotation": 90}
    upright["fontsize"] = min(9, 130 * (top - bottom + 0.7) / max(len(figure.y.label), 1))
    drawer.text(0.22, (bottom + top) / 2, figure.y.label, **upright)
    drawer.text(left, size[1] - 0.07, "\n".join(title), va="top", fontsize=10, fontweight="bold")
    drawer.text(0.05, 0.04, "\n".join(footer), va="bottom", fontsize=7.5, color=LIGHT["muted"])
    return drawer.sheet


def font_file(name: str) -> Path:
    """The path of one of matplotlib's fonts, which are always there and have ∞ and κ."""
    return Path(get_data_path(), "fonts", "ttf", f"{name}.ttf")


@functools.cache
def _letters() -> frozenset[int]:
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
def _drawn(figure: Figure, notes: tuple[str, ...], inches: Inches) -> Iterator[Any]:
    """The matplotlib figure, with the notes under it; always in the light palette."""
    with _ONE_AT_A_TIME, rc_context(_STYLE):
        # An SVG's text is measured in this font, but set in the viewer's own.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield sheet_of(figure, notes, inches)


def _set_text(sheet: Any, kind: str) -> None:
    """An SVG must be drawn first, since any other kind changes the text that it cannot set."""
    for text in (artist for artist in sheet.artists if hasattr(artist, "get_text")):
        text.set_text((writable if kind == "svg" else settable)(text.get_text()))


@functools.cache
def _canvas(inches: Inches) -> Any:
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


def svg_and_pixels(figure: Figure, notes: tuple[str, ...], inches: Inches) -> tuple[bytes, Pixels]:
    """The figure as SVG, and as pixels for `png_of`, which another thread can run meanwhile."""
    with _drawn(figure, notes, inches) as sheet:
        svg, canvas = _saved(sheet, "svg"), _canvas(inches)
        _set_text(sheet, "png")
        sheet.set_dpi(DPI)
        canvas.clear()
        sheet.draw(canvas)
        return svg, np.array(canvas.buffer_rgba())


def png_of(pixels: Pixels) -> bytes:
    buffer = io.BytesIO()
    Image.fromarray(pixels).convert("RGB").save(buffer, "png", dpi=(DPI, DPI), compress_level=3)
    return buffer.getvalue()


def picture_format(path: Path) -> str:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in PICTURE_FORMATS:
        cure = "End it in .png, .svg or .pdf."
        raise InputError("this is not a kind of picture", cure, str(path))
    return kind
