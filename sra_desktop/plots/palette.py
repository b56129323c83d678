"""Colours by role.

The data's hues are Okabe and Ito's, which people with any common colour blindness can tell apart.
Things that must be told apart also differ in lightness, shape or label, for grey print.
"""

from collections.abc import Mapping

Palette = Mapping[str, str]

LIGHT: Palette = {
    "window": "#eef1f5",
    "paper": "#ffffff",
    "field": "#ffffff",
    "border": "#d2d9e1",
    "grid": "#e9edf2",
    "text": "#1c2733",
    "muted": "#586676",
    "accent": "#0b6aa8",
    "on_accent": "#ffffff",
    "alarm": "#b3400a",
    "caution": "#fff2d0",
    "grave": "#eb9877",
    "estimate": "#08508a",
    "living": "#3d97d3",
    "crashed": "#e07b39",
    "data": "#1c2733",
    "catch": "#8194a8",
    "future": "#009e73",
    "female": "#d55e00",
    "male": "#08508a",
    "series_1": "#0072b2",
    "series_2": "#e69f00",
    "series_3": "#009e73",
    "series_4": "#cc79a7",
    "series_5": "#56b4e9",
    "series_6": "#d55e00",
    "series_7": "#8c8c8c",
    "series_8": "#c9b800",
    "prior": "#9aa7b5",
    "guide": "#6b7886",
    "rule": "#b3400a",
    "zone_a": "#d7ece3",
    "zone_b": "#f6e9c8",
    "zone_c": "#eec4b3",
    "zone_d": "#dfdfee",
    "rim": "#cf9f5d",
    "rim_edge": "#8a5f27",
    "white": "#fffdf6",
    "yolk": "#f7b500",
    "yolk_edge": "#c98300",
}

DARK: Palette = {
    **LIGHT,
    "window": "#14191f",
    "grave": "#9c3a1a",
    "paper": "#1d242d",
    "field": "#151b22",
    "border": "#364250",
    "grid": "#28313c",
    "text": "#e6ecf2",
    "muted": "#9fadbc",
    "accent": "#56b4e9",
    "on_accent": "#0b1620",
    "alarm": "#ff9d66",
    "caution": "#453817",
    "estimate": "#a5d8f7",
    "living": "#3f9ad6",
    "data": "#f2f5f8",
    "catch": "#6c8096",
    "future": "#35c79f",
    "female": "#e8843c",
    "male": "#a5d8f7",
    "prior": "#77869a",
    "guide": "#93a1b0",
    "rule": "#ff9d66",
    "zone_a": "#1f4039",
    "zone_b": "#474026",
    "zone_c": "#583127",
    "zone_d": "#30334f",
    "rim": "#b98a4b",
    "rim_edge": "#e0b97f",
}


def risk_shade(palette: Palette, depth: float) -> str:
    """The colour of a marked cell, from a caution at a depth of 0 to grave at 1."""
    ends = (bytes.fromhex(palette[role][1:]) for role in ("caution", "grave"))
    return "#" + bytes(round(a + depth * (b - a)) for a, b in zip(*ends, strict=True)).hex()
