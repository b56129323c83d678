"""A panel's numbers: for a spreadsheet, under the pointer, and as JSON and back."""

import base64
from dataclasses import fields
from typing import Any

import numpy as np

from sra_desktop.plots import figure, layout
from sra_desktop.plots.figure import Area, Band, Cloud, Figure, Layer, Points, floats
from sra_desktop.plots.layout import Table
from sra_desktop.util.formatting import rounded

Rows = list[tuple[str, ...]]

_STORED = (
    *(figure.Figure, figure.Axis, figure.Line, figure.Cloud, figure.Points, figure.Bars),
    *(figure.Band, figure.Area, figure.Note, layout.Table, layout.Remark, layout.Headline),
    *(layout.Reading, layout.Message, layout.Split),
)
_KINDS: dict[str, Any] = {kind.__name__: kind for kind in _STORED}


def _curves(layer: Layer) -> list[tuple[str, np.ndarray]]:
    if isinstance(layer, Band):
        return [(f"{layer.name} low", layer.y), (f"{layer.name} high", layer.high)]
    return [(layer.name, layer.y)]


def panel_rows(panel: Figure | Table, notes: tuple[str, ...] = ()) -> Rows:
    """A header and rows, with the notes below. A figure's lines are counted in `part`."""
    if isinstance(panel, Table):
        rows, notes = [panel.header, *panel.rows], (panel.note, *notes)
    else:
        rows = [("series", "part", panel.x.label, f"{panel.title}: {panel.y.label}")]
        for layer in (layer for layer in panel.layers if layer.name):
            part = 1 + np.cumsum(np.isnan(layer.x))
            for name, y in _curves(layer):
                drawn = np.flatnonzero(np.isfinite(layer.x + y))
                rows += [(name, str(part[i]), f"{layer.x[i]:.10g}", f"{y[i]:.10g}") for i in drawn]
    return rows + [(f"# {note}",) for note in dict.fromkeys((panel.caveat, *notes)) if note]


def readout(figure: Figure, x: float, y: float) -> str:
    """A tooltip: by year or age, what each series has there; otherwise where the pointer is."""
    if not figure.x.whole:
        return f"{figure.x.label}: {rounded(x)}\n{figure.y.label}: {rounded(y)}"
    layers = [k for k in figure.layers if k.name and len(k.x) and not isinstance(k, Cloud | Area)]
    places = np.concatenate([layer.x for layer in layers] or [floats(round(x))])
    x = float(places[np.nanargmin(np.abs(places - x))])
    month = f", month {round(12 * (x % 1)) + 1}" if (places % 1 > 0).any() else ""
    lines = [f"{figure.x.label} {int(x)}{month}"]
    for layer in layers:
        there = np.flatnonzero((np.abs(layer.x - x) < 0.01) & ~np.isnan(layer.y))
        if len(there):
            nearest = np.abs(layer.y[there] - y).argmin()
            at = there[nearest if isinstance(layer, Points) else 0]
            values = " to ".join(rounded(float(curve[at]), 4) for _, curve in _curves(layer))
            lines.append(f"{layer.name}: {values}")
    return "\n".join(lines)


def to_json(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"floats": base64.b64encode(value.astype("<f8").tobytes()).decode("ascii")}
    if isinstance(value, frozenset):
        return {"set": to_json(sorted(value))}
    if isinstance(value, tuple | list):
        return [to_json(item) for item in value]
    if type(value).__name__ in _KINDS:
        parts = {field.name: to_json(getattr(value, field.name)) for field in fields(value)}
        return {"kind": type(value).__name__} | parts
    return value.item() if isinstance(value, np.generic) else value


def from_json(stored: Any) -> Any:
    if isinstance(stored, list):
        return tuple(map(from_json, stored))
    if not isinstance(stored, dict):
        return stored
    if "floats" in stored:
        return np.frombuffer(base64.b64decode(stored["floats"]), "<f8").astype(float)
    if "set" in stored:
        return frozenset(from_json(stored["set"]))
    parts = {name: from_json(part) for name, part in stored.items() if name != "kind"}
    return _KINDS[stored["kind"]](**parts)
