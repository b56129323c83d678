"""Pieces of figures that the crab models share."""

from collections.abc import Iterable, Sequence

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.models.crab.settings import SEXES
from sra_desktop.plots.figure import (
    Axis,
    Figure,
    Layer,
    Line,
    Points,
    axis_around,
    axis_from_zero,
    year_axis,
)

MONTH_AXIS = Axis("Month", 0.5, 12.5, whole=True)
MONTHS = np.arange(1.0, 13)


def by_sex(x: Floats, rows: Iterable[Floats], points: bool = False) -> list[Layer]:
    """Females are orange, and males blue; as points, the males are hollow too."""
    layers: list[Layer] = []
    for sex, y in zip(SEXES, rows, strict=True):
        name, size = f"{sex.title()}s", 4 if len(x) > 80 else 7
        dots = Points(x, y, sex, name, size=size, hollow=sex == "male")
        layers.append(dots if points else Line(x, y, sex, name, width=1.3 if len(x) > 80 else 2))
    return layers


def heights(layers: Sequence[Layer]) -> list[Floats]:
    """Bands count up to twice the highest line, so that a wild interval cannot flatten the rest."""
    lines = [layer.y for layer in layers if not hasattr(layer, "high")]
    top = 2 * max((np.nanmax(y, initial=0) for y in lines), default=0)
    return lines + [np.minimum(layer.high, top) for layer in layers if hasattr(layer, "high")]


def over_time(
    title: str, unit: str, layers: Sequence[Layer], from_zero: bool = True, link: str = "year"
) -> Figure:
    y = (axis_from_zero if from_zero else axis_around)(unit, heights(layers))
    x = year_axis(np.concatenate([layer.x[~np.isnan(layer.x)] for layer in layers]))
    named = {layer.name for layer in layers if layer.name}
    return Figure(title, x, y, tuple(layers), legend=len(named) > 1, link=link)


def widths_against_model(
    sex: str, time: Floats, observed: Floats, model: Line, legal_cm: Floats
) -> Figure:
    layers = (
        Line(time, legal_cm, "guide", "Legal size", width=1, dashed=True),
        Points(time, observed, "data", "Observed", 0.55, size=3.5),
        model,
    )
    return over_time(f"Mean width, {sex}s", "cm", layers, from_zero=False)
