"""The figures and pages that fitted models share, drawn from their fits to indices and samples."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sra_desktop.core.result import CompositionFit, IndexFit, Quantity, Result, Series
from sra_desktop.core.spec import AnyInputs, Drawing, Page
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.optimiser import Z_95
from sra_desktop.engine.inference.sample import is_constant
from sra_desktop.engine.priors import Prior
from sra_desktop.plots import figure as plot
from sra_desktop.plots import layout
from sra_desktop.plots.figure import Axis, Band, Bars, Figure, Layer, Line, Points, floats
from sra_desktop.plots.layout import Message, Reading, Remark, Split

AGE_LABEL, LENGTH_LABEL = "Age (years)", "Length (cm)"
MAX_ERROR_BARS = 120  # more points than this are drawn small, with none
BUBBLE_SIZES = 8  # the largest is for 4 SDs or more
POSTERIOR_BINS = 24

WAITING = "Press Run to fit the model."
MAX_SAMPLES = 12  # of each source; the latest are drawn
MAX_HISTOGRAMS = 27
Layers = Sequence[Layer]


def heights(layers: Layers) -> list[Floats]:
    """The values that an axis must hold. A wild band counts only to twice the highest line."""
    lines = [layer.y for layer in layers if not isinstance(layer, Band)]
    top = 2 * max((np.nanmax(y, initial=0) for y in lines), default=0)
    bands = [layer for layer in layers if isinstance(layer, Band)]
    return [*lines, *(np.minimum(end, top) for band in bands for end in (band.y, band.high))]


def xy_figure(title: str, x: Axis | str, y: Axis | str, layers: Layers, **fields: Any) -> Figure:
    """Layers on two axes, by default with a legend if several are named.

    An axis that is given by its label alone runs from zero, and holds the layers.
    """
    x = plot.axis_from_zero(x, [layer.x for layer in layers]) if isinstance(x, str) else x
    y = plot.axis_from_zero(y, heights(layers)) if isinstance(y, str) else y
    fields.setdefault("legend", len({layer.name for layer in layers if layer.name}) > 1)
    return Figure(title, x, y, tuple(layers), **fields)


def time_figure(
    title: str, unit: str, layers: Layers, from_zero: bool = True, link: str = "year", **fields: Any
) -> Figure:
    """Layers through time, by default with a legend if several are named."""
    x = plot.year_axis(np.concatenate([layer.x[~np.isnan(layer.x)] for layer in layers]))
    y = unit if from_zero else plot.axis_around(unit, heights(layers))
    return xy_figure(title, x, y, layers, link=link, **fields)


def series_figure(title: str, unit: str, series: Series, link: str = "year") -> Figure:
    return time_figure(title, unit, plot.band_and_line(series, "estimate", title), link=link)


def index_figure(fit: IndexFit, title: str, colour: str = "estimate", link: str = "") -> Figure:
    """An index's points, with their errors, against the model."""
    time, curve, dense = floats(fit.time), fit.curve, len(fit.time) > MAX_ERROR_BARS
    layers: list[Layer] = []
    if curve and (curve.low < curve.high).any():
        layers.append(Band(curve.time, curve.low, "living", "95%", 0.3, high=curve.high))
    if not dense:
        ends = np.vstack([fit.error_bars(Z_95), np.nan * time]).T.ravel()
        layers.append(Line(np.repeat(time, 3), ends, "guide", opacity=0.6, width=1))
    along, fitted = (curve.time, curve.estimate) if curve else (time, fit.fitted)
    layers += [
        Points(time, fit.observed, "data", "Observed", *((0.55, 3.5) if dense else (1.0, 6.0))),
        Points(fit.left_out[0], fit.left_out[1], "data", "Left out", size=6, hollow=True),
        Line(along, fitted, colour, "Model", width=1.3 if dense else 2),
    ]
    return time_figure(title, fit.unit, layers, link=link)


def residual_figure(fit: IndexFit, x: Axis) -> Figure:
    top = plot.round_up(max(2.4, np.abs(fit.residuals).max(initial=0)))
    guides = (plot.guide([x.low, x.high], level) for level in (-2, 2))
    bars = Bars(floats(fit.time), fit.residuals, "living", "Residual")
    return Figure("Residuals", x, Axis("In SDs", -top, top), (*guides, bars))


def composition_figure(fit: CompositionFit, year: float | None = None) -> Figure:
    """The samples of one year, or of all. Ages at length are summed over their lengths."""
    cells = (fit.year == year) | (year is None)
    x, bin_of = np.unique(fit.x[cells], return_inverse=True)
    fish, width = fit.observed[cells].sum(), float(np.diff(x).min()) if len(x) > 1 else 1.0

    def percent(values: Floats) -> Floats:
        return floats(100 * np.bincount(bin_of, values[cells]) / fish)

    layers: list[Layer] = [Bars(x, percent(fit.observed), "catch", "Observed", 0.7, 0.85 * width)]
    if fit.interval is not None and year is not None:
        low, high = map(percent, fit.interval)
        layers.append(Band(x, low, "living", "95%", 0.35, high=high))
    layers.append(Line(x, percent(fit.expected), name="Model"))
    worth = f"{fish:,.0f} fish, worth {fit.observed[cells] @ fit.weight[cells]:,.0f}"
    title = f"{fit.title if year is None else round(year)}: {worth}"
    axis = Axis(fit.label, x[0] - width, x[-1] + width, whole=fit.label != LENGTH_LABEL)
    return xy_figure(title, axis, "% of fish", layers, legend=year is None)


def bubble_figure(fit: CompositionFit) -> Figure:
    """Pearson residuals by year, with area for size."""
    cells, cell_of = np.unique([fit.year, fit.x], axis=1, return_inverse=True)
    excess = np.bincount(cell_of.ravel(), fit.observed - fit.expected)
    residual = excess / np.sqrt(np.bincount(cell_of.ravel(), fit.variance) + 1e-300)
    size = np.ceil(BUBBLE_SIZES * np.sqrt(np.minimum(np.abs(residual), 4) / 4))
    layers: list[Layer] = []
    for sign, colour, words in (1, "living", "More fish than the model"), (-1, "crashed", "Fewer"):
        for s in range(1, BUBBLE_SIZES + 1):
            year, x = cells[:, (size == s) & (sign * residual > 0)]
            name = words if 2 * s == BUBBLE_SIZES else f"{words}, bubble size {s}"
            layers.append(Points(year, x, colour, name, 0.75, 2.0 * s, hollow=sign < 0))
    keyed = tuple(layer.name for layer in layers if "size" not in layer.name)
    y = replace(plot.axis_around(fit.label, [fit.x]), whole=fit.label != LENGTH_LABEL)
    return xy_figure("Misfit, by bubble size", plot.year_axis(fit.year), y, layers, legend=keyed)


def posterior_figure(
    draws: Floats,
    x: Axis,
    prior: Prior | Floats | None,
    surviving: Floats | None = None,
    caveat: str = "",
) -> Figure:
    """A quantity's draws against any prior, and against the prior's draws that do not crash."""
    layers: list[Layer] = [plot.histogram(draws, x, "living", "Result", POSTERIOR_BINS, 0.7)]
    if prior is not None:
        values = prior.grid(20_000) if isinstance(prior, Prior) else prior
        layers.append(plot.outline(values, x, "guide", "Prior", POSTERIOR_BINS, dashed=True))
    if surviving is not None:
        layers.append(plot.outline(surviving, x, "crashed", "Prior, less crashes", POSTERIOR_BINS))
    return xy_figure("", x, "% of draws", layers, legend=True, caveat=caveat)


def result_page(
    title: str, draw: Callable[[Result], Drawing], waiting: str = WAITING, live: bool = False
) -> Page:
    """A page that needs a fitted history, and says `waiting` until there is one."""

    def drawn(_inputs: AnyInputs, result: Result | None) -> Drawing:
        return draw(result) if result and result.series else Message(waiting)

    return Page(title, drawn, live)


def stacked(parts: Sequence[Drawing], empty: str = "") -> Drawing:
    """A page that scrolls, where text takes only the room that it needs."""
    weights = [int(isinstance(part, Split | Figure)) for part in parts]
    return layout.column(*parts, weights=weights, scrolls=True) if parts else Message(empty)


def fit_rows(indices: Sequence[IndexFit], compositions: Sequence[CompositionFit]) -> list[Drawing]:
    """Each source of data against the model, beside its residuals."""
    rows: list[Drawing] = []
    for fit in indices:
        figure = index_figure(fit, fit.name if fit.normal_errors else f"Index: {fit.name}")
        rows.append(layout.row(figure, residual_figure(fit, figure.x), weights=(3, 2)))
    for source in compositions:
        rows.append(layout.row(composition_figure(source), bubble_figure(source), weights=(3, 2)))
    return rows


def sample_rows(compositions: Sequence[CompositionFit]) -> list[Drawing]:
    """Each year's samples against the model, source by source."""
    rows: list[Drawing] = []
    for source in compositions:
        years = np.unique(source.year)
        text = "Bars are the sample, and the line is the model. Its worth is its effective size."
        if len(years) > MAX_SAMPLES:
            text += f" The last {MAX_SAMPLES} of {len(years)} are shown."
        each = [composition_figure(source, year) for year in years[-MAX_SAMPLES:]]
        rows += [Remark(source.title, (text,)), *layout.rows_of(each, 3)]
    return rows


def samples_page(compositions: Callable[[Result], Sequence[CompositionFit]]) -> Page:
    empty = "There are no samples."
    return result_page("Samples", lambda result: stacked(sample_rows(compositions(result)), empty))


def estimate_rows(
    result: Result, labels: Mapping[str, str], caveat: str, priors: Mapping[str, Prior | None]
) -> list[Drawing]:
    """The table of estimates, and then the draws of these parameters, if any, against any prior."""
    histograms = []
    for name, prior in list(priors.items())[:MAX_HISTOGRAMS]:
        draws = result.draws.get(name)
        if draws is not None and not is_constant(draws):
            x = plot.axis_around(labels[name], [np.quantile(draws, [0.001, 0.995])])
            histograms.append(posterior_figure(draws, x, prior))
    return [layout.quantity_table(result, labels, caveat), *layout.rows_of(histograms, 3)]


def reading(label: str, quantity: Quantity, show: Callable[[float], str]) -> Reading:
    """An estimate as a large number, over its interval if it has one."""
    interval = f"{show(quantity.low)} to {show(quantity.high)}"
    return Reading(label, show(quantity.estimate), interval if quantity.low < quantity.high else "")
