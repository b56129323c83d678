"""What both yearly models show on their pages and in a report, round each one's own figures."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sra_desktop.assessment import pages
from sra_desktop.assessment import status_panels as panels
from sra_desktop.assessment.pages import MAX_HISTOGRAMS, stacked, time_figure, xy_figure
from sra_desktop.core.result import Result, Series
from sra_desktop.core.spec import AnyInputs, Drawing, Exhibit, Page, Slider
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.sample import is_constant
from sra_desktop.engine.priors import Prior
from sra_desktop.models.writeup import with_whole_band, yearly_figures
from sra_desktop.models.yearly.data import YearlyData, qualified
from sra_desktop.models.yearly.verdict import caveat
from sra_desktop.plots import figure as plot
from sra_desktop.plots.figure import Axis, Bars, Figure, Layer, Line
from sra_desktop.plots.layout import Message, column, quantity_table, row, rows_of
from sra_desktop.util.errors import Key, dotted

ESTIMATES = ("yield_at_target_t", "spawning_biomass_t", "unfished_spawning_biomass_t")
_RATE_NAMES = {"Umsy": "harvest_rate", "Fmsy": "fishing_mortality"}


def series_layers(data: YearlyData, result: Result | None, name: str) -> list[Layer]:
    """A series: its estimate, over its trials or else its interval; its regions; and its future."""
    if result is None:
        return []
    layers: list[Layer] = []
    for fate, label in ("crashed", "Crashed"), ("living", "Lived"):
        if (lines := result.arrays.get(f"{fate}_{name}")) is not None:
            layers.append(plot.cloud(data.all_years[: len(lines)], lines, fate, label, 0.38))
    if past := result.series.get(name):
        band, line = plot.band_and_line(past, "estimate", "Median" if result.draws else "Fit")
        layers += [line] if layers else [replace(band, name="95%"), line]
    for i, region in enumerate(data.region_names, 1):
        if own := result.series.get(qualified(name, region)):
            layers.append(Line(own.time, own.estimate, plot.series_colour(i), region, width=1.5))
    if past and (ahead := result.series.get(f"projected_{name}")):
        year = plot.floats(np.append(past.year[-1], ahead.year))
        value = np.append(past.estimate[-1], ahead.estimate)
        layers.append(Line(year, value, "future", "Projected"))
    return layers


def series_top(result: Result, name: str) -> list[float]:
    """The top of a series' interval, short of a long tail that would flatten the rest."""
    parts = [result.series[n] for n in (name, f"projected_{name}") if n in result.series]
    return [min(max(s.high.max() for s in parts), 2.5 * max(s.estimate.max() for s in parts))]


def yearly_figure(data: YearlyData, title: str, y: Axis, layers: list[Layer]) -> Figure:
    """A figure by year, with a legend if it needs one, and a line where any future starts."""
    years, last = data.all_years, data.reference.year
    if years[-1] > last:
        layers = [plot.guide(last + 0.5, [-1e3 * abs(y.low), 1e3 * y.high]), *layers]
    has_legend = sum(bool(layer.name) for layer in layers) > 1
    return Figure(title, plot.year_axis(years), y, tuple(layers), has_legend, "year")


def depletion_figure(data: YearlyData, result: Result | None) -> Figure:
    """The stock as a share of unfished, against its limit and its target."""
    reference = data.reference
    layers = series_layers(data, result, reference.basis)
    tops = [1.0, *(np.minimum(getattr(layer, "high", layer.y), 4) for layer in layers)]
    levels = panels.level_lines(reference.rule, plot.year_axis(data.all_years))
    y = plot.axis_from_zero("Share", tops)
    figure = yearly_figure(data, reference.stock_label, y, layers + levels)
    named = (*(level.name for level in levels), *data.region_names)
    return replace(figure, legend=named, verdict=True)


def catch_figure(
    data: YearlyData, result: Result | None, by_fleet: Mapping[str, Floats], title: str = "Catch"
) -> Figure:
    """The catches, stacked by fleet, with the model's own where it differs, and any projected."""
    catch_t = np.array(list(by_fleet.values()))
    year = plot.floats(data.all_years[: catch_t.shape[1]])
    totals = np.nancumsum(catch_t, axis=0)
    fishing = [(i, name) for i, name in enumerate(by_fleet) if catch_t[i].any()]
    layers: list[Layer] = [  # each running total is drawn in front of the next
        Bars(year, totals[i], plot.series_colour(i + 1) if fishing[1:] else "catch", name)
        for i, name in reversed(fishing)
    ]
    series = result.series if result else {}
    if (taken := series.get("catch_t")) and not np.allclose(taken.estimate, totals[-1], rtol=0.01):
        layers.append(Line(year, taken.estimate, name="Model"))
    if (dead := series.get("dead_discards_t")) and dead.estimate.max() > 1e-6 * totals.max():
        layers.append(Line(year, dead.estimate, "data", "Dead discards", width=1.5))
    if ahead := series.get("projected_catch_t"):
        layers.append(Bars(ahead.time, ahead.estimate, "future", "Projected", 0.6))
    y = plot.axis_from_zero("Tonnes", [layer.y for layer in layers])
    return yearly_figure(data, title, y, layers)


def _anomaly_figure(data: YearlyData, result: Result | None, least: float) -> Figure:
    """The recruitment anomalies, on an axis that reaches at least so far each way."""
    layers = series_layers(data, result, "recruitment_anomaly")
    layers = [layer for layer in layers if layer.colour != "crashed"]
    ends = (1.1 * np.abs(layer.y).max() for layer in layers if not isinstance(layer, plot.Cloud))
    top = plot.round_up(max([least, *ends]))
    figure = yearly_figure(data, "Recruitment anomalies", Axis("Log scale", -top, top), layers)
    return replace(figure, legend=False)


def _rate_figure(data: YearlyData, result: Result) -> Figure:
    """The harvest rate against Umsy; or F against Fmsy, where fishing is continuous."""
    at_msy = data.reference.msy_rate
    name = _RATE_NAMES[at_msy]
    level = result.quantities[at_msy.lower()].estimate
    span = [data.all_years[0] - 1, data.all_years[-1] + 1]
    layers = [*series_layers(data, result, name), plot.guide(span, level, "rule", at_msy)]
    y = plot.axis_from_zero("Per year", [*series_top(result, name), level], headroom=1.15)
    y = replace(y, high=min(y.high, 1.0)) if at_msy == "Umsy" else y
    title = f"{data.reference.rate.capitalize()} {at_msy[0]}"
    return replace(yearly_figure(data, title, y, layers), legend=(at_msy,))


def status_column(inputs: AnyInputs, result: Result | None) -> Drawing:
    """The chances and the call, over the egg."""
    reference, warning = inputs.data.reference, caveat(result) if result else ""
    headline = panels.headline(reference, result, warning)
    return column(headline, panels.egg_figure(reference, result, warning), weights=(0, 1))


def live_layout(
    inputs: AnyInputs, result: Result | None, trials: list[Figure], catch: Figure, anomaly: float
) -> Drawing:
    """The Status page, from a model's figures of trials and catch, and its least anomaly axis."""
    stock = [*trials, depletion_figure(inputs.data, result)]
    weights = *[10] * len(stock), 6, 8
    years = column(*stock, catch, _anomaly_figure(inputs.data, result, anomaly), weights=weights)
    return row(years, status_column(inputs, result))


def _posterior_figure(result: Result, name: str, label: str) -> Figure:
    """A quantity's draws. Where trials of the prior were kept, the axis spans the prior too."""
    draws = result.draws[name]
    prior = result.inputs.data.estimated.get(name)
    surviving = result.arrays.get(f"prior_{name}")
    ends = list(np.quantile(draws, [0.001, 0.995]))
    if surviving is not None:
        ends += [prior.low, prior.high] if prior else list(np.quantile(surviving, [0.1, 0.9]))
    x = plot.axis_around(label, ends)
    return pages.posterior_figure(draws, x, prior, surviving, caveat(result))


def _posterior_rows(result: Result, labels: Mapping[str, str]) -> Sequence[Drawing]:
    """The draws of the status and of each parameter that varies."""
    data: YearlyData = result.inputs.data
    status = ("msy_t", data.reference.basis, data.reference.fishing, "yield_at_target_t")
    names = dict.fromkeys([*status, *data.estimated, "umsy", "steepness", "covariate_effect"])
    varying = [n for n in names if n in result.draws and not is_constant(result.draws[n])]
    return rows_of([_posterior_figure(result, n, labels[n]) for n in varying[:MAX_HISTOGRAMS]], 3)


def estimates_page(
    title: str,
    labels: Mapping[str, str],
    table_first: bool,
    own: Callable[[Result], list[Figure]] = lambda _: [],
) -> Page:
    """The page of what the status hangs on, the posteriors, the estimates and all the chances."""

    def draw(inputs: AnyInputs, result: Result | None) -> Drawing:
        if result is None:
            return Message("Press Run to see the estimates, and what the data add to the priors.")
        warning = caveat(result)
        table = quantity_table(result, labels, warning)
        rate = [_rate_figure(inputs.data, result)] if result.series else []
        rows = [*_posterior_rows(result, labels), *rows_of([*rate, *own(result)], 3)]
        estimates = [table, *rows] if table_first else [*rows, table]
        doubts = panels.tornado(inputs.data.reference, result, warning)
        chances = panels.chance_table(inputs.data.reference, result, warning)
        return stacked([*doubts, *estimates, *chances])

    return Page(title, draw)


def prior_slider(key: Key, label: str, prior: Prior, low: float, high: float) -> Slider:
    """A slider from the middle of a prior. That of an estimated parameter is off until moved."""
    value = prior.median
    return Slider(dotted(key), label, min(low, value), max(high, value), value, off=not prior.fixed)


def _against_level(series: Series, level: float, *style: str) -> list[Layer]:
    guide = plot.guide(series.time[[0, -1]], level, *style)
    return [*plot.band_and_line(series, "estimate", "Estimate"), guide]


def histories(result: Result) -> Iterator[Exhibit]:
    """The biomass, the fishing and the recruitment through the years."""
    if not result.series:
        return
    reference = result.inputs.data.reference
    at_msy = reference.msy_rate
    rate, level = result.series[_RATE_NAMES[at_msy]], result.quantities[at_msy.lower()].estimate
    layers = _against_level(rate, level, "rule", at_msy)
    biomass = yearly_figures(result, {"spawning_biomass_t": ("Spawning biomass", "Tonnes")})
    yield Exhibit(
        f"Spawning biomass and {reference.rate} by year, with 95% intervals. The dashed line is "
        f"{at_msy}, the rate that gives the maximum sustainable yield",
        [*biomass, with_whole_band(time_figure(reference.rate.capitalize(), "Per year", layers))],
        f"The {reference.rate} is estimated to have peaked in {rate.year[rate.estimate.argmax()]}",
    )
    recruits = yearly_figures(result, {"recruits": ("Recruits", "Fish")})
    if (anomaly := result.series.get("recruitment_anomaly")) and anomaly.high.any():
        layers = _against_level(anomaly, 0)
        y = plot.axis_around("Log scale", [anomaly.low, anomaly.high])
        recruits.append(xy_figure("Recruitment anomalies", plot.year_axis(anomaly.year), y, layers))
    words = ", and their anomalies from the stock-recruitment curve" * (len(recruits) - 1)
    yield Exhibit(f"Recruits by year{words}, with 95% intervals", recruits)
