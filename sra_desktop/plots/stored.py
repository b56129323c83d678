"""Figures, tables and remarks as JSON, and back. Reading makes no other kind of object."""

import base64
from dataclasses import fields
from typing import Any

import numpy as np

from sra_desktop.plots import figure, layout

_KINDS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        *(figure.Figure, figure.Axis, figure.Line, figure.Cloud, figure.Points, figure.Bars),
        *(figure.Band, figure.Area, figure.Note, layout.Table, layout.Remark, layout.Headline),
        *(layout.Reading, layout.Message, layout.Split),
    )
}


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
