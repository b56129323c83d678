"""The Live page: trajectories, the status, and the leading parameters."""

from dataclasses import replace

import numpy as np

from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing
from sra_desktop.models.sra.inputs import SraInputs
from sra_desktop.models.sra.quantities import LABELS
from sra_desktop.models.sra.status_plot import egg_figure, headline
from sra_desktop.models.sra.trajectories import (
    anomaly_figure,
    biomass_figure,
    catch_figure,
    harvest_figure,
)
from sra_desktop.plots.figure import Axis, Figure, Layer, Points, axis_from_zero, floats, histogram
from sra_desktop.plots.layout import column, row

SCATTER_POINTS = 500


def _prior_axis(inputs: SraInputs, result: Result | None, name: str) -> Axis:
    prior = getattr(inputs.settings.priors, name)
    if prior is None or prior.fixed or inputs.data.trials.natural:
        highest = result.quantities[name].high if result else prior.high if prior else 1
        return axis_from_zero(LABELS[name], [highest], headroom=1.5)
    margin = 0.04 * (prior.high - prior.low)
    return Axis(LABELS[name], prior.low - margin, prior.high + margin)


def _msy_figure(inputs: SraInputs, result: Result | None) -> Figure:
    layers: list[Layer] = []
    if result and result.draws:
        stride = max(1, len(result.draws["umsy"]) // SCATTER_POINTS)
        x, y = result.draws["umsy"][::stride], result.draws["msy_t"][::stride]
        layers.append(Points(x, y, "living", "Draws", opacity=0.45, size=3.5))
    if result:
        x, y = (floats(result.quantities[name].estimate) for name in ("umsy", "msy_t"))
        layers.append(Points(x, y, "estimate", "Estimate", size=8))
    x_axis, y_axis = (_prior_axis(inputs, result, name) for name in ("umsy", "msy_t"))
    return Figure("MSY against Umsy", x_axis, y_axis, tuple(layers))


def _compensation_figure(inputs: SraInputs, result: Result | None) -> Figure:
    cap, name = inputs.settings.priors.max_compensation, "compensation_ratio"
    x = axis_from_zero("Ratio", [result.quantities[name].high if result else cap], headroom=1.1)
    x = replace(x, high=min(x.high, cap))
    layers: list[Layer] = []
    if result:
        draws = result.draws.get(name, floats(result.quantities[name].estimate))
        layers.append(histogram(draws, x, "living", "Draws", bins=25))
    y = axis_from_zero("% of draws", [layer.y for layer in layers] or [np.array(10.0)])
    return Figure(LABELS[name], x, y, tuple(layers))


def live_page(inputs: SraInputs, result: Result | None) -> Drawing:
    yearly = (biomass_figure, catch_figure, anomaly_figure, harvest_figure)
    leading = row(_msy_figure(inputs, result), _compensation_figure(inputs, result))
    return row(
        column(*(draw(inputs, result) for draw in yearly), weights=(13, 6, 7, 9)),
        column(headline(inputs, result), egg_figure(inputs, result), leading, weights=(0, 9, 5)),
    )
