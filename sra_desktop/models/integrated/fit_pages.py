"""The Fit and Samples pages: each source of data against what the model makes of it."""

import numpy as np

from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing
from sra_desktop.engine.integrated.stock import CATCH, INDEX
from sra_desktop.models.integrated import sample_figures
from sra_desktop.models.integrated.inputs import IntegratedInputs
from sra_desktop.models.integrated.observations import Observed
from sra_desktop.plots.figure import (
    Axis,
    Band,
    Bars,
    Figure,
    Line,
    Points,
    axis_from_zero,
    floats,
    guide,
    round_up,
    year_axis,
)
from sra_desktop.plots.layout import Message, Remark, column, row, rows_of

MAX_SAMPLES = 12  # of each source; the latest are drawn


def _series_figures(result: Result, r: int, s: int, observed: Observed) -> Drawing:
    shown = slice(max(int(np.argmax(observed.value >= 0)) - 2, 0), None)
    year, value = floats(result.inputs.data.history.year)[shown], observed.value[shown]
    fit, sd = result.arrays[f"fit_{r}_{s}"][:, shown], result.arrays[f"error_sd_{r}_{s}"][shown]
    used, out = observed.used[shown], ~observed.used[shown] & (value >= 0)
    reach = np.outer([-1.96, 1.96, np.nan], sd[used])
    if observed.kind == CATCH:
        ends, residual = value[used] + reach, (value - fit[0])[used] / sd[used]
    else:
        ends, residual = value[used] * np.exp(reach), np.log(value[used] / fit[0, used]) / sd[used]
    layers = (
        Band(year, fit[1], "living", "95%", 0.3, high=fit[2]),
        Line(np.repeat(year[used], 3), ends.T.ravel(), "guide", opacity=0.6, width=1),
        Line(year, fit[0], name="Model"),
        Points(year[used], value[used], "data", "Observed", size=6),
        Points(year[out], value[out], "data", "Left out", size=6, hollow=True),
    )
    is_index, top = observed.kind == INDEX, round_up(max(2.4, np.abs(residual).max(initial=0)))
    tops = [np.minimum(fit[2], 2 * fit[0].max()), value, ends[1]]
    y, x = axis_from_zero("Index units" if is_index else "Tonnes", tops), year_axis(year)
    residuals = (
        *(guide([x.low, x.high], level) for level in (-2, 2)),
        Bars(year[used], residual, "living", "Residual"),
    )
    return row(
        Figure("Index: " * is_index + observed.name, x, y, layers, legend=True),
        Figure("Residuals", x, Axis("In SDs", -top, top), residuals),
    )


def fit_page(inputs: IntegratedInputs, result: Result | None) -> Drawing:
    if result is None or not result.series:
        return Message("Run MCMC or the best fit, to see how well the model fits the data.")
    rows = [_series_figures(result, *triple) for triple in result.inputs.data.series()]
    rows += [
        row(sample_figures.composition_figure(source), sample_figures.bubble_figure(source))
        for source in sample_figures.sources(result)
    ]
    return column(*rows, scrolls=True) if rows else Message("There is no index or sample to fit.")


def samples_page(inputs: IntegratedInputs, result: Result | None) -> Drawing:
    if result is None or not result.series:
        return Message("Run MCMC or the best fit, to see each sample against the model.")
    parts: list[Drawing] = []
    for source in sample_figures.sources(result):
        years = np.unique(source.year)
        said = "Bars are the sample, and the line is the best fit. Its worth is its effective size."
        said += f" The last {MAX_SAMPLES} of {len(years)} are shown." * (len(years) > MAX_SAMPLES)
        figures = [sample_figures.composition_figure(source, y) for y in years[-MAX_SAMPLES:]]
        parts += [Remark(source.title, (said,)), *rows_of(figures, 3)]
    weights = [int(not isinstance(part, Remark)) for part in parts]
    return (
        column(*parts, weights=weights, scrolls=True) if parts else Message("There are no samples.")
    )
