"""Figures by year."""

from dataclasses import replace

import numpy as np

from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.models.sra.inputs import SraInputs
from sra_desktop.plots.figure import (
    Axis,
    Band,
    Bars,
    Figure,
    Layer,
    Line,
    Points,
    axis_from_zero,
    cloud,
    floats,
    guide,
    round_up,
    year_axis,
)

INDEX_COLOURS = ("data", *(f"series_{i}" for i in range(2, 9)))


def _paths(inputs: SraInputs, result: Result | None, name: str) -> list[Layer]:
    """The layers of a series: trials that crashed and lived, the estimate, and any projection."""
    if result is None:
        return []
    layers: list[Layer] = []
    past, ahead = result.series[name], result.series.get(f"projected_{name}")
    for fate, label in ("crashed", "Crashed"), ("living", "Lived"):
        if (lines := result.arrays.get(f"{fate}_{name}")) is not None:
            layers.append(cloud(inputs.data.all_years[: len(lines)], lines, fate, label, 0.38))
    if not result.draws:
        layers.append(Band(floats(past.year), past.low, "living", "95%", 0.3, high=past.high))
    layers.append(Line(floats(past.year), past.estimate, name="Median" if result.draws else "Fit"))
    if ahead:
        year, value = (
            np.append(past.year[-1], ahead.year),
            np.append(past.estimate[-1], ahead.estimate),
        )
        layers.append(Line(floats(year), value, "future", "Projected"))
    return layers


def _highs(result: Result | None, name: str) -> list[Floats]:
    """The tops of the intervals, short of a long tail that would flatten the rest."""
    names = (name, f"projected_{name}")
    present = [result.series[n] for n in names if n in result.series] if result else []
    return [
        np.minimum(series.high, 2.5 * max(s.estimate.max() for s in present)) for series in present
    ]


def by_year(inputs: SraInputs, title: str, y: Axis, layers: list[Layer]) -> Figure:
    years, last = inputs.data.all_years, inputs.data.history.year[-1]
    if years[-1] > last:
        layers = [guide(last + 0.5, [-1e3 * abs(y.low), 1e3 * y.high]), *layers]
    return Figure(title, year_axis(years), y, tuple(layers), link="year")


def index_on_biomass(inputs: SraInputs, biomass_t: Floats, creep: float) -> list[Layer]:
    """The points of the indices that count biomass, at this uncertain catchability increase."""
    layers: list[Layer] = []
    indices = [index for index in inputs.data.indices if index.counts == "biomass"]
    for i, index in enumerate(indices):
        year = floats(inputs.data.history.year[index.place])
        value = index.as_biomass(biomass_t, creep)
        colour, name = INDEX_COLOURS[i % len(INDEX_COLOURS)], index.name if indices[1:] else "Index"
        layers.append(Points(year[index.used], value[index.used], colour, name, size=6))
        layers.append(
            Points(
                year[~index.used],
                value[~index.used],
                colour,
                f"{name}, left out",
                size=6,
                hollow=True,
            )
        )
    return layers


def biomass_figure(inputs: SraInputs, result: Result | None) -> Figure:
    name = "vulnerable_biomass_t"
    layers, y_values = _paths(inputs, result, name), _highs(result, name)
    if result:
        creep = result.quantities.get("catchability_increase")
        points = index_on_biomass(
            inputs, result.series[name].estimate, creep.estimate if creep else 0.0
        )
        layers, y_values = layers + points, y_values + [layer.y for layer in points]
    y = axis_from_zero("Tonnes", y_values or [5 * inputs.data.history.catch_t])
    y = replace(y, high=y.high / inputs.settings.display.biomass_zoom)
    return replace(by_year(inputs, "Vulnerable biomass", y, layers), legend=True)


def catch_figure(inputs: SraInputs, result: Result | None) -> Figure:
    history = inputs.data.history
    known = ~np.isnan(history.catch_t)
    catch, name = (
        history.catch_t,
        "Catch" if history.fish is None else "Catch, weighed by the model",
    )
    if result and history.fish is not None:
        catch = result.series["catch_t"].estimate[: len(known)]
    layers: list[Layer] = [Bars(floats(history.year[known]), catch[known], "catch", name)]
    if result and not known.all():
        predicted = result.series["catch_t"].estimate[~known]
        layers.append(Bars(floats(history.year[~known]), predicted, "living", "Predicted", 0.5))
    if result and (ahead := result.series.get("projected_catch_t")):
        layers.append(Bars(floats(ahead.year), ahead.estimate, "future", "Projected", 0.6))
    figure = by_year(inputs, name, axis_from_zero("Tonnes", [bars.y for bars in layers]), layers)
    return replace(figure, legend=len(layers) > 1)


def anomaly_figure(inputs: SraInputs, result: Result | None) -> Figure:
    name, limit = "recruitment_anomaly", 2.5 * inputs.settings.recruitment.sd
    if result:
        limit = max(limit, 1.1 * float(np.abs(result.series[name].estimate).max()))
    limit = round_up(limit)
    living = [layer for layer in _paths(inputs, result, name) if layer.colour != "crashed"]
    return by_year(inputs, "Recruitment anomalies", Axis("Log scale", -limit, limit), living)


def harvest_figure(inputs: SraInputs, result: Result | None) -> Figure:
    layers, y_values = _paths(inputs, result, "harvest_rate"), _highs(result, "harvest_rate")
    if result:
        umsy, years = result.quantities["umsy"].estimate, inputs.data.all_years
        layers.append(guide([years[0] - 1, years[-1] + 1], umsy, "rule", "Umsy"))
        y_values.append(floats(umsy))
    y = axis_from_zero("Per year", y_values or [0.4], headroom=1.15)
    figure = by_year(inputs, "Harvest rate U", replace(y, high=min(y.high, 1.0)), layers)
    return replace(figure, legend=("Umsy",))
