"""Figures by year, and the status."""

from dataclasses import replace

import numpy as np

from sra_desktop.assessment.status_panels import (
    FAR,
    egg_figure,
    headline,
    level_lines,
    status_figure,
)
from sra_desktop.core.reference_points import TO_TARGET
from sra_desktop.core.result import Result, Series
from sra_desktop.core.spec import Drawing
from sra_desktop.models.integrated.inputs import IntegratedInputs
from sra_desktop.models.integrated.parameter_registry import qualified
from sra_desktop.models.integrated.summary import caveat
from sra_desktop.plots.figure import (
    Axis,
    Bars,
    Figure,
    Layer,
    Line,
    Points,
    axis_from_zero,
    band_and_line,
    floats,
    guide,
    round_up,
    series_colour,
    year_axis,
)
from sra_desktop.plots.layout import column
from sra_desktop.util.formatting import percent, rounded


def _top(series: Series) -> float:
    """The top of a series' interval, short of a long tail that would flatten the rest."""
    return float(min(series.high.max(), 2.5 * series.estimate.max()))


def _by_year(inputs: IntegratedInputs, title: str, y: Axis, layers: list[Layer]) -> Figure:
    named = sum(bool(layer.name) for layer in layers)
    return Figure(title, year_axis(inputs.data.history.year), y, tuple(layers), named > 1, "year")


def _level(inputs: IntegratedInputs, level: float, colour: str, name: str) -> Line:
    year = inputs.data.history.year
    return guide([year[0] - 1, year[-1] + 1], level, colour, name)


def _of_regions(inputs: IntegratedInputs, result: Result, name: str) -> list[Layer]:
    by_region = (
        (p.name, result.series[qualified(name, p.name)]) for p in inputs.data.regions if p.name
    )
    return [
        Line(s.time, s.estimate, series_colour(i + 1), n, width=1.5)
        for i, (n, s) in enumerate(by_region)
    ]


def stock_figure(inputs: IntegratedInputs, result: Result | None) -> Figure:
    reference, layers, tops = inputs.data.reference, list[Layer](), [1.0]
    if result:
        series = result.series[reference.basis]
        layers += band_and_line(series, "estimate", "Median" if result.draws else "Fit")
        layers += _of_regions(inputs, result, reference.basis)
        tops += [_top(series), *(layer.y.max() for layer in layers)]
    layers += level_lines(reference.rule, year_axis(inputs.data.history.year))
    return _by_year(inputs, reference.stock_label, axis_from_zero("Share", tops), layers)


def catch_figure(inputs: IntegratedInputs, result: Result | None) -> Figure:
    """The catches by fleet, stacked by drawing each running total in front of the next."""
    history, fleets = inputs.data.history, inputs.settings.fleets
    year, totals = floats(history.year), np.nancumsum(history.catch_t, axis=0)
    fishing = [i for i, fleet in enumerate(fleets) if not fleet.survey]
    layers: list[Layer] = [
        Bars(year, totals[i], series_colour(i + 1) if fishing[1:] else "catch", fleets[i].name)
        for i in reversed(fishing)
    ]
    if result and not np.isnan(history.effort).all():
        layers.append(Line(year, result.series["catch_t"].estimate, name="Model"))
    if result and (dead := result.series["dead_discards_t"].estimate).max() > 1e-6 * totals.max():
        layers.append(Line(year, dead, "data", "Dead discards", width=1.5))
    return _by_year(inputs, "Catch", axis_from_zero("Tonnes", [k.y for k in layers]), layers)


def anomaly_figure(inputs: IntegratedInputs, result: Result | None) -> Figure:
    name, layers = "recruitment_anomaly", list[Layer]()
    if result and name in result.series:
        layers += band_and_line(result.series[name], "estimate", "Anomaly")
    elif result:
        layers += _of_regions(inputs, result, name)
    top = round_up(max([0.9, *(1.1 * np.abs(layer.y).max() for layer in layers)]))
    figure = _by_year(inputs, "Recruitment anomalies", Axis("Log scale", -top, top), layers)
    return replace(figure, legend=False)


def rate_figure(inputs: IntegratedInputs, result: Result | None) -> Figure:
    name, at_msy, title = "fishing_mortality", "fmsy", "Fishing mortality F"
    if inputs.data.model.regions[0].years.pulse:
        name, at_msy, title = "harvest_rate", "umsy", "Harvest rate U"
    layers, tops = list[Layer](), [0.05]
    if result:
        level = result.quantities[at_msy].estimate
        layers += band_and_line(result.series[name], "estimate", title)
        layers.append(_level(inputs, level, "rule", at_msy.capitalize()))
        tops += [_top(result.series[name]), level]
    figure = _by_year(inputs, title, axis_from_zero("Per year", tops, 1.1), layers)
    return replace(figure, legend=(at_msy.capitalize(),))


def status_panels(inputs: IntegratedInputs, result: Result | None) -> Drawing:
    warning, reference = caveat(result) if result else "", inputs.data.reference
    parts = headline(reference, result, warning, calls=True), egg_figure(reference, result, warning)
    return column(*parts, weights=(0, 1))


def _other_rates(inputs: IntegratedInputs, result: Result) -> dict[str, float]:
    """The rates for MSY and for the target, as multiples of the one that judges overfishing."""
    reference, found = inputs.data.reference, result.quantities
    names = {"harvest_ratio": reference.msy_rate}
    names[TO_TARGET] = reference.rate_holding(reference.rule.target)
    return {
        label: found[reference.fishing].estimate / found[name].estimate
        for name, label in names.items()
        if name != reference.fishing and name in found and found[name].estimate > 0
    }


def phase_figure(inputs: IntegratedInputs, result: Result, region: str) -> Figure:
    """The central estimates through the years, of the whole stock or of one region."""
    reference = inputs.data.reference
    x, y = (
        result.series[qualified(n, region)].estimate for n in (reference.basis, reference.fishing)
    )
    year = inputs.data.history.year
    path: list[Layer] = [
        Line(x, y, "estimate", "Years", width=1.5),
        Points(x[:1], y[:1], "data", str(year[0]), hollow=True),
        Points(x[-1:], y[-1:], "yolk", str(year[-1]), size=13),
    ]
    top = 1.05 * y.max()
    others = {} if region else _other_rates(inputs, result)
    for colour, (name, level) in zip(("data", "series_4"), others.items(), strict=False):
        path.append(guide([0, FAR], level, colour, name))
        top = max(top, min(1.1 * level, 2 * top))
    figure = status_figure(reference, path, 1.05 * x.max(), top, None, caveat(result))
    return replace(figure, title=f"Phase plot, {region}" if region else "Phase plot")


def yield_figure(inputs: IntegratedInputs, result: Result, r: int) -> Figure:
    """A region's equilibrium yield curve at the best fit, with the yields that the text gives."""
    region, (ratio, landed) = inputs.data.regions[r].name, result.arrays[f"yield_curve_{r}"]
    target, median = inputs.data.model.target, "Median " * bool(result.draws)
    level, msy, at_target = (
        result.quantities[qualified(name, region)].estimate
        for name in ("stock_ratio_at_msy", "msy_t", "yield_at_target_t")
    )
    of_target = f"{median}{rounded(at_target)} t at {percent(target)}"
    marks = [
        Points(floats(level), floats(msy), "rule", f"{median}MSY {rounded(msy)} t", size=9),
        Points(floats(target), floats(at_target), "future", of_target, size=9),
    ]
    if landed[-1] > 0.02 * landed.max():
        marks.append(Points(ratio[-1:], landed[-1:], "data", "Highest rate allowed", hollow=True))
    title = "Equilibrium yield at the best fit" if result.draws else "Equilibrium yield"
    return Figure(
        f"{title}, {region}" if region else title,
        Axis(inputs.data.reference.stock_label.split(",")[0], 0, 1),
        axis_from_zero("Tonnes", [landed, floats(msy)], 1.08),
        (Line(ratio, landed, name="Yield"), *marks),
        legend=tuple(mark.name for mark in marks),
    )
