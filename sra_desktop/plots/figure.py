"""A figure: two axes and some layers. Colours are named by role, and a palette gives them.

The data's hues are Okabe and Ito's, which people with any common colour blindness can tell apart.
Things that must be told apart also differ in lightness, shape or label, for grey print.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from sra_desktop.core.result import Quantity, Series
from sra_desktop.core.spec import Drawing
from sra_desktop.engine.arrays import Floats

Palette = Mapping[str, str]

_COLOURS = {  # in the light palette, and in the dark
    "window": ("#eef1f5", "#14191f"),
    "paper": ("#ffffff", "#1d242d"),
    "field": ("#ffffff", "#151b22"),
    "border": ("#d2d9e1", "#364250"),
    "grid": ("#e9edf2", "#28313c"),
    "text": ("#1c2733", "#e6ecf2"),
    "muted": ("#586676", "#9fadbc"),
    "accent": ("#0b6aa8", "#56b4e9"),
    "on_accent": ("#ffffff", "#0b1620"),
    "alarm": ("#b3400a", "#ff9d66"),
    "caution": ("#fff2d0", "#453817"),
    "grave": ("#eb9877", "#9c3a1a"),
    "estimate": ("#08508a", "#a5d8f7"),
    "living": ("#3d97d3", "#3f9ad6"),
    "crashed": ("#e07b39", "#e07b39"),
    "data": ("#1c2733", "#f2f5f8"),
    "catch": ("#8194a8", "#6c8096"),
    "future": ("#009e73", "#35c79f"),
    "female": ("#d55e00", "#e8843c"),
    "male": ("#08508a", "#a5d8f7"),
    "series_1": ("#0072b2", "#0072b2"),
    "series_2": ("#e69f00", "#e69f00"),
    "series_3": ("#009e73", "#009e73"),
    "series_4": ("#cc79a7", "#cc79a7"),
    "series_5": ("#56b4e9", "#56b4e9"),
    "series_6": ("#d55e00", "#d55e00"),
    "series_7": ("#8c8c8c", "#8c8c8c"),
    "series_8": ("#c9b800", "#c9b800"),
    "prior": ("#9aa7b5", "#77869a"),
    "guide": ("#6b7886", "#93a1b0"),
    "rule": ("#b3400a", "#ff9d66"),
    "zone_a": ("#d7ece3", "#1f4039"),
    "zone_b": ("#f6e9c8", "#474026"),
    "zone_c": ("#eec4b3", "#583127"),
    "zone_d": ("#dfdfee", "#30334f"),
    "rim": ("#cf9f5d", "#b98a4b"),
    "rim_edge": ("#8a5f27", "#e0b97f"),
    "white": ("#fffdf6", "#fffdf6"),
    "yolk": ("#f7b500", "#f7b500"),
    "yolk_edge": ("#c98300", "#c98300"),
}
LIGHT: Palette = {role: light for role, (light, _) in _COLOURS.items()}
DARK: Palette = {role: dark for role, (_, dark) in _COLOURS.items()}


@dataclass(frozen=True, eq=False)
class Layer:
    """Something drawn through (x, y), broken at NaN. One with a name is data, not decoration."""

    x: Floats
    y: Floats
    colour: str = "estimate"
    name: str = ""
    opacity: float = 1.0


@dataclass(frozen=True, eq=False)
class Line(Layer):
    width: float = 2.0
    dashed: bool = False


@dataclass(frozen=True, eq=False)
class Cloud(Layer):
    """Many thin lines, drawn as one."""


@dataclass(frozen=True, eq=False)
class Points(Layer):
    size: float = 7.0
    hollow: bool = False


@dataclass(frozen=True, eq=False)
class Bars(Layer):
    width: float = 0.8  # in the units of x


@dataclass(frozen=True, eq=False)
class Band(Layer):
    """A filled band from y up to `high`."""

    high: Floats = field(kw_only=True)


@dataclass(frozen=True, eq=False)
class Area(Layer):
    """Filled outlines. One inside another is a hole."""

    edge: str = ""


@dataclass(frozen=True, eq=False)
class Note(Layer):
    """Text at one point. `anchor` is the part of the text that is there: (0, 0) is top left."""

    text: str = ""
    anchor: tuple[float, float] = (0.5, 0.5)


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    whole: bool = False  # years and ages: no fractions, and no thousands separator
    names: tuple[str, ...] = ()  # in place of numbers, at 0, 1, 2 and on

    def ticks(self, low: float, high: float, max_ticks: int) -> dict[float, str]:
        """Up to about `max_ticks` round values between these, with their text, never rescaled."""
        if self.names:
            return {float(i): name for i, name in enumerate(self.names) if low <= i <= high}
        if not 1e-12 * max(abs(low), 1) < high - low < np.inf:
            return {}
        power = math.floor(math.log10(high - low)) - 2
        for step in (s * 10.0**p for p in range(power, power + 4) for s in (1, 2, 5)):
            counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
            if (high - low) / step <= max(max_ticks, 3) + 1e-9 and (step >= 1 or not self.whole):
                break
        style = ".0f" if self.whole else f",.{max(0, -math.floor(math.log10(step) + 1e-9))}f"
        return {count * step: format(count * step + 0.0, style) for count in counts}


@dataclass(frozen=True, eq=False)
class Figure(Drawing):
    title: str
    x: Axis
    y: Axis
    layers: tuple[Layer, ...]
    legend: bool | tuple[str, ...] = False  # for every layer with a name, or for these names
    link: str = ""  # figures with the same link share their x axis; the last one labels it
    caveat: str = ""  # goes wherever the figure goes
    verdict: bool = False  # it shows a status, so it must say when that is out of date

    @property
    def keyed(self) -> list[Layer]:
        """The layers that the legend shows."""
        named = [layer for layer in self.layers if layer.name and len(layer.x)]
        if isinstance(self.legend, bool):
            return named if self.legend else []
        return [layer for layer in named if layer.name in self.legend]


def series_colour(i: int) -> str:
    return f"series_{1 + i % 8}"


def floats(values: ArrayLike) -> Floats:
    return np.atleast_1d(np.asarray(values, float))


def cloud(x: ArrayLike, lines: Floats, colour: str, name: str, opacity: float) -> Cloud:
    """Many lines over the same x. `lines` has a column for each."""
    ys = np.vstack([lines, np.full(lines.shape[1], np.nan)]).T.ravel()
    return Cloud(np.tile(np.append(floats(x), np.nan), lines.shape[1]), ys, colour, name, opacity)


def guide(x: ArrayLike, y: ArrayLike, colour: str = "guide", name: str = "") -> Line:
    """A dashed line to read the data against."""
    xs, ys = np.broadcast_arrays(floats(x), floats(y))
    return Line(xs, ys, colour, name, width=1.0, dashed=True)


def tag(x: ArrayLike, y: ArrayLike, text: object, anchor: tuple[float, float] = (0, 1)) -> Note:
    """Text at a point; by default, above it and to its right."""
    return Note(floats(x), floats(y), "text", text=str(text), anchor=anchor)


def cross(x: Quantity, y: Quantity) -> tuple[Floats, Floats]:
    """The x and y of two 95% intervals that cross at their estimates."""
    across = floats([x.low, x.high, np.nan, x.estimate, x.estimate])
    return across, floats([y.estimate, y.estimate, np.nan, y.low, y.high])


def year_axis(years: ArrayLike) -> Axis:
    values = floats(years)
    return Axis("Year", float(values.min()) - 0.7, float(values.max()) + 0.7, whole=True)


def round_up(value: float) -> float:
    """The next round number, so that a live axis does not twitch with every frame."""
    if not 0 < value < np.inf:
        return 1.0
    power = 10.0 ** np.floor(np.log10(value))
    steps = 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12
    return float(power * next(step for step in steps if step * power > value))


def axis_from_zero(label: str, values: Iterable[ArrayLike], headroom: float = 1.02) -> Axis:
    joined = np.concatenate([[0.0], *(floats(part).ravel() for part in values)])
    return Axis(label, 0.0, round_up(headroom * np.nanmax(joined)))


def axis_around(label: str, values: Iterable[ArrayLike]) -> Axis:
    joined = np.concatenate([floats(part).ravel() for part in values])
    joined = joined[np.isfinite(joined)]
    low, high = (float(joined.min()), float(joined.max())) if len(joined) else (0.0, 1.0)
    margin = 0.06 * (high - low) or 0.1 * abs(high) or 1.0
    return Axis(label, low - margin, high + margin)


def band_and_line(series: Series, colour: str, name: str) -> tuple[Band, Line]:
    band = Band(series.time, series.low, colour, opacity=0.2, high=series.high)
    return band, Line(series.time, series.estimate, colour, name)


def histogram(
    draws: Floats, axis: Axis, colour: str, name: str, bins: int = 36, opacity: float = 0.85
) -> Bars:
    """The percentage of the draws in each bin."""
    counts, edges = np.histogram(draws, bins, (axis.low, axis.high))
    share, width = 100 * counts / max(len(draws), 1), float(edges[1] - edges[0])
    return Bars(edges[:-1] + width / 2, share, colour, name, opacity, 0.92 * width)


def outline(
    draws: Floats, axis: Axis, colour: str, name: str, bins: int, dashed: bool = False
) -> Line:
    """The top edge of a histogram."""
    bars = histogram(draws, axis, colour, name, bins)
    edges = np.linspace(axis.low, axis.high, bins + 1)
    return Line(np.repeat(edges, 2)[1:-1], np.repeat(bars.y, 2), colour, name, 1, 1.5, dashed)


def risk_shade(palette: Palette, depth: float) -> str:
    """The colour of a marked cell, from a caution at a depth of 0 to grave at 1."""
    ends = (bytes.fromhex(palette[role][1:]) for role in ("caution", "grave"))
    return "#" + bytes(round(a + depth * (b - a)) for a, b in zip(*ends, strict=True)).hex()
