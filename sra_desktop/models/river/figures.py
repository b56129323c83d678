"""Pieces that the river-flow model's pages share."""

from collections.abc import Sequence

import numpy as np

from sra_desktop.plots.figure import Band, Figure, Layer, axis_around, axis_from_zero, year_axis

SCENARIO_COLOURS = ("data", *(f"series_{n}" for n in (1, 3, 6, 4, 2, 5, 8)))


def through_years(
    title: str, unit: str, layers: Sequence[Layer], link: str = "", from_zero: bool = True
) -> Figure:
    """A wild interval is cut off at twice the highest line, or it would flatten the rest."""
    tops = [layer.y for layer in layers if not isinstance(layer, Band)]
    limit = 2 * max(np.nanmax(y, initial=0) for y in tops)
    for band in (layer for layer in layers if isinstance(layer, Band)):
        tops += [band.y, band.high.clip(None, limit)]
    y = axis_from_zero(unit, tops) if from_zero else axis_around(unit, tops)
    several = len({layer.name for layer in layers if layer.name}) > 1
    x = year_axis(np.concatenate([layer.x for layer in layers]))
    return Figure(title, x, y, tuple(layers), several, link)
