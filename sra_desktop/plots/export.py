"""Figures as files, drawn by matplotlib."""

import io
import textwrap
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sra_desktop.plots.figure import (
    Area,
    Axis,
    Band,
    Bars,
    Cloud,
    Figure,
    Layer,
    Line,
    Note,
    Points,
)
from sra_desktop.plots.glyphs import settable
from sra_desktop.plots.palette import LIGHT
from sra_desktop.util.errors import InputError

PICTURE_FORMATS = ("png", "svg", "pdf")
DPI = 200
Pixels = NDArray[np.uint8]  # by row, column and RGBA
_POINTS_PER_PIXEL = 0.8
_STYLE: Any = {"text.parse_math": False, "svg.fonttype": "none", "font.size": 9, "axes.titley": 1}
_ONE_AT_A_TIME = threading.Lock()  # matplotlib's settings and fonts are shared by all threads


def _outline(layer: Area) -> Any:
    from matplotlib.path import Path as Outline

    points = np.column_stack([layer.x, layer.y])
    rings = [r[~np.isnan(r[:, 0])] for r in np.split(points, np.flatnonzero(np.isnan(layer.x)))]
    closed = [Outline(np.vstack([ring, ring[:1]]), closed=True) for ring in rings if len(ring)]
    return Outline.make_compound_path(*closed)


def _draw(axes: Any, layer: Layer) -> Any:
    from matplotlib.collections import PolyCollection
    from matplotlib.patches import PathPatch

    colour, x, y = LIGHT[layer.colour], layer.x, layer.y
    style: dict[str, Any] = {"color": colour, "alpha": layer.opacity, "zorder": 2}
    match layer:
        case Line():
            dashes = (0, (5, 4)) if layer.dashed else "-"
            return axes.plot(x, y, lw=layer.width * _POINTS_PER_PIXEL, ls=dashes, **style)[0]
        case Cloud():
            return axes.plot(x, y, lw=0.6, **style)[0]
        case Points():
            face = LIGHT["paper"] if layer.hollow else colour
            size = layer.size * _POINTS_PER_PIXEL
            return axes.plot(x, y, "o", ms=size, mfc=face, mew=float(layer.hollow), **style)[0]
        case Bars():
            across = x[:, None] + layer.width / 2 * np.array([-1, 1, 1, -1])
            corners = np.dstack([across, np.nan_to_num(y)[:, None] * np.array([0, 0, 1, 1])])
            return axes.add_collection(PolyCollection(list(corners), lw=0, **style), autolim=False)
        case Band():
            return axes.fill_between(x, y, layer.high, lw=0, **style)
        case Area():
            edge = LIGHT[layer.edge] if layer.edge else "none"
            patch = PathPatch(_outline(layer), fc=colour, ec=edge, lw=0.8, alpha=layer.opacity)
            patch.set_zorder(2)
            return axes.add_artist(patch)
        case Note():
            across, down = layer.anchor
            return axes.annotate(
                layer.text,
                (x[0], y[0]),
                (5 - 10 * across, 10 * down - 5),
                textcoords="offset points",
                ha=("left", "center", "right")[round(2 * across)],
                va=("top", "center", "bottom")[round(2 * down)],
                fontsize=8,
                annotation_clip=True,
                bbox={"boxstyle": "round,pad=0.2", "fc": LIGHT["paper"], "lw": 0, "alpha": 0.6},
                **style,
            )
    raise TypeError(f"{type(layer).__name__} cannot be drawn")


def _set_axis(axis: Any, described: Axis, max_ticks: int) -> None:
    ticks = described.ticks(described.low, described.high, max_ticks)
    axis.set_ticks(list(ticks), list(ticks.values()))
    axis.set_label_text(described.label)


def _add_legend(axes: Any, handles: list[Any], names: list[str], inches: float) -> int:
    """Add a legend above the axes, in as few rows as fit, and return how many."""
    widths = [0.42 + 0.068 * len(name) for name in names]

    def fits(columns: int) -> bool:
        return bool(sum(part.max() for part in np.array_split(widths, columns)) < inches)

    columns = next((count for count in range(len(names), 1, -1) if fits(count)), 1)
    style = {"frameon": False, "fontsize": 8, "columnspacing": 1, "handlelength": 1.6}
    place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0, "labelspacing": 0.2}
    axes.legend(handles, names, ncols=columns, **place, **style)
    return -(-len(names) // columns)


def _sheet(figure: Figure, notes: tuple[str, ...], size: tuple[float, float]) -> Any:
    from matplotlib.figure import Figure as Sheet

    sheet = Sheet(size)
    footnote = ". ".join(note for note in dict.fromkeys((figure.caveat, *notes)) if note)
    footer = textwrap.wrap(f"{footnote}." if footnote else "", int(16.5 * size[0]))
    title = textwrap.wrap(figure.title, int(9.5 * size[0]))
    # Margins in inches, from the lengths of the texts: a layout engine is a third slower.
    y_ticks = figure.y.ticks(figure.y.low, figure.y.high, 8).values()
    left = 0.2 + 0.2 * bool(figure.y.label) + 0.08 * max(map(len, y_ticks), default=0)
    axes = sheet.add_subplot()
    drawn = {layer: _draw(axes, layer) for layer in figure.layers if len(layer.x)}
    widest = max(map(len, figure.x.ticks(figure.x.low, figure.x.high, 6).values()), default=1)
    _set_axis(axes.xaxis, figure.x, min(9, int(size[0] / (0.3 + 0.09 * widest))))
    _set_axis(axes.yaxis, figure.y, 8)
    axes.set(xlim=(figure.x.low, figure.x.high), ylim=(figure.y.low, figure.y.high))
    keyed, rows = figure.keyed, 0
    if keyed:
        rows = _add_legend(axes, [drawn[k] for k in keyed], [k.name for k in keyed], size[0] - left)
    top, bottom = 0.15 + 0.17 * (len(title) + rows), 0.5 + 0.13 * len(footer)
    right = 0.1 + 0.04 * widest
    sheet.subplots_adjust(left / size[0], bottom / size[1], 1 - right / size[0], 1 - top / size[1])
    axes.xaxis.set_label_coords(0.5, -0.29 / (size[1] - top - bottom))
    axes.yaxis.set_label_coords((0.22 - left) / (size[0] - left - right), 0.5)
    heading: dict[str, Any] = {"va": "top", "fontsize": 10, "fontweight": "bold"}
    sheet.text(left / size[0], 1 - 0.07 / size[1], "\n".join(title), **heading)
    sheet.text(0.01, 0.01, "\n".join(footer), va="bottom", fontsize=7.5, color=LIGHT["muted"])
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color=LIGHT["grid"], zorder=0)
    return sheet


@contextmanager
def _drawn(figure: Figure, notes: tuple[str, ...], inches: tuple[float, float]) -> Iterator[Any]:
    """The matplotlib figure, with the notes under it; always in the light palette."""
    import matplotlib

    with _ONE_AT_A_TIME, matplotlib.rc_context(_STYLE):
        # An SVG's text is measured in this font, but set in the viewer's own.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield _sheet(figure, notes, inches)


def _replace_unsettable(sheet: Any) -> None:
    (axes,) = sheet.axes
    legend = axes.get_legend().get_texts() if axes.get_legend() else []
    for text in (*sheet.texts, *axes.texts, *legend, axes.xaxis.label, axes.yaxis.label):
        text.set_text(settable(text.get_text()))
    for axis in axes.xaxis, axes.yaxis:
        labels = axis.get_major_formatter().format_ticks(axis.get_majorticklocs())
        if list(map(settable, labels)) != labels:
            axis.set_ticklabels(list(map(settable, labels)))


def _saved(sheet: Any, kind: str) -> bytes:
    """The figure as a file of this kind.

    An SVG must come first, since any other kind changes the text that it cannot set.
    """
    if kind != "svg":
        _replace_unsettable(sheet)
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
    Image.fromarray(pixels).convert("RGB").save(buffer, "png", dpi=(DPI, DPI))
    return buffer.getvalue()


def picture_format(path: Path) -> str:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in PICTURE_FORMATS:
        raise InputError(
            "this is not a kind of picture", "End it in .png, .svg or .pdf.", str(path)
        )
    return kind
