"""Pieces of figures that the crab models share."""

from collections.abc import Iterable

import numpy as np

from sra_desktop.assessment.figures import time_figure
from sra_desktop.engine.arrays import Floats
from sra_desktop.models.crab.settings import SEXES
from sra_desktop.plots.figure import (
    Axis,
    Figure,
    Layer,
    Line,
    Points,
)

MONTH_AXIS = Axis("Month", 0.5, 12.5, whole=True)
MONTHS = np.arange(1.0, 13)


def by_sex(x: Floats, rows: Iterable[Floats], points: bool = False) -> list[Layer]:
    """A layer for each sex. Females are orange, and males blue; as points, hollow too."""
    layers: list[Layer] = []
    for sex, y in zip(SEXES, rows, strict=True):
        name, size = f"{sex.title()}s", 4 if len(x) > 80 else 7
        dots = Points(x, y, sex, name, size=size, hollow=sex == "male")
        layers.append(dots if points else Line(x, y, sex, name, width=1.3 if len(x) > 80 else 2))
    return layers


def widths_against_model(
    sex: str, time: Floats, observed: Floats, model: Line, legal_cm: Floats
) -> Figure:
    layers = (
        Line(time, legal_cm, "guide", "Legal size", width=1, dashed=True),
        Points(time, observed, "data", "Observed", 0.55, size=3.5),
        model,
    )
    return time_figure(f"Mean width, {sex}s", "cm", layers, from_zero=False)
