"""The Fit page: each source of data against what the model makes of it."""

import numpy as np

from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing
from sra_desktop.engine.arrays import Floats
from sra_desktop.models.sra.compositions import Composition
from sra_desktop.models.sra.indices import FittedIndex
from sra_desktop.models.sra.inputs import SraInputs
from sra_desktop.models.sra.observations import estimate_fits
from sra_desktop.models.sra.plot_data import index_log_sd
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
from sra_desktop.plots.layout import Message, Table, column, row, rows_of
from sra_desktop.util.formatting import rounded

MEASURE_LABELS = {"age": "Age (years)", "length_cm": "Length (cm)"}
KINDS = {"fishery": "catch rate", "survey": "survey", "survey_biomass": "survey in tonnes"}
MAX_SAMPLES = 36  # of each kind; the latest are drawn


def _index_figures(year: Floats, index: FittedIndex, fit: Floats, log_sd: Floats) -> Drawing:
    seen, used, spread = year[index.place], index.used, 1.96 * log_sd
    ends = index.value * np.exp([-spread, spread, np.nan * spread])
    layers = (
        Band(year, fit[1], "living", "95%", 0.3, high=fit[2]),
        Line(np.repeat(seen[used], 3), ends[:, used].T.ravel(), "guide", opacity=0.6, width=1),
        Line(year, fit[0], name="Model"),
        Points(seen[used], index.value[used], "data", "Observed"),
        Points(seen[~used], index.value[~used], "data", "Left out", hollow=True),
    )
    y = axis_from_zero("Index units", [fit[2], index.value, ends[1, used]])
    residual = np.log(index.value / fit[0, index.place]) / log_sd
    reach = round_up(max(2.4, np.abs(residual[used]).max(initial=0)))
    residuals = (
        *(guide([year[0] - 1, year[-1] + 1], level) for level in (-2, 2)),
        Bars(seen[used], residual[used], "living", "Residual"),
    )
    x = year_axis(year)
    return row(
        Figure(f"Index: {index.name}", x, y, layers, legend=True),
        Figure("Residuals", x, Axis("In SDs", -reach, reach), residuals),
        weights=(3, 2),
    )


def _sample_figure(year: int, sample: Composition, fit: Floats, pooled: bool) -> Figure:
    """Pooled bins differ in width, so they are drawn side by side by their number."""
    width = float(np.diff(sample.bin).min(initial=np.inf)) if len(sample.bin) > 1 else 1.0
    is_age, label = sample.measure == "age", MEASURE_LABELS[sample.measure]
    x, observed = sample.bin + (0 if is_age else width / 2), 100 * sample.count / sample.count.sum()
    if pooled:
        x, width = floats(np.arange(len(x)) + 1), 1.0
        label = f"Pooled bins, {'young to old' if is_age else 'short to long'}"
    layers = (
        Bars(x, observed, "catch", "Observed", 0.7, 0.85 * width),
        Band(x, 100 * fit[1], "living", "95%", 0.35, high=100 * fit[2]),
        Line(x, 100 * fit[0], name="Model"),
    )
    return Figure(
        f"{'Ages' if is_age else 'Lengths'} in {year}, {sample.count.sum():,.0f} fish",
        Axis(label, x[0] - width, x[-1] + width, whole=is_age or pooled),
        axis_from_zero("% of fish", [observed, 100 * fit[2]]),
        layers,
        legend=("Model",),
    )


def _sample_figures(inputs: SraInputs, result: Result) -> list[Drawing]:
    figures: dict[str, list[Drawing]] = {measure: [] for measure in MEASURE_LABELS}
    first, pooled = 0, bool(inputs.settings.samples.pooled_bins)
    for sample in inputs.data.compositions:
        fit = result.arrays["sample_fit"][:, first + 1 : first + 1 + len(sample.bin)]
        year = inputs.data.history.year[sample.place]
        figures[sample.measure].append(_sample_figure(year, sample, fit, pooled))
        first += 1 + len(sample.bin)
    return [line for found in figures.values() for line in rows_of(found[-MAX_SAMPLES:], 3)]


def _index_parameters(inputs: SraInputs, result: Result) -> list[Drawing]:
    """What was estimated of each index, if anything was but a scale."""
    fitted = [(i, index) for i, index in enumerate(inputs.data.indices) if index.used.any()]
    if not any(len(index.extra_sd) > 1 or index.log_q[1] for _, index in fitted):
        return []
    rows = []
    for i, index in fitted:
        extra_sd, q = result.arrays[f"index_parameters_{i}"][0]
        catchability = rounded(q) if index.log_q[1] else "–"
        rows.append((index.name, KINDS[index.kind], index.counts, f"{extra_sd:.2f}", catchability))
    header = ("Index", "Kind", "Counts", "Extra SD", "Catchability q")
    return [Table("Indices", header, tuple(rows))]


def _estimates(inputs: SraInputs, result: Result) -> list[Drawing]:
    rows = [
        (
            label.capitalize(),
            " to ".join(map(str, dict.fromkeys(years[[0, -1]]))),
            *map(rounded, (estimate.value, estimate.precision**-0.5, fitted)),
        )
        for label, years, estimate, fitted in estimate_fits(inputs.data.trials.stock, result.series)
    ]
    header = ("Estimate of", "Years", "Given", "Its SD", "Model")
    return [Table("Outside estimates", header, tuple(rows))] if rows else []


def fit_page(inputs: SraInputs, result: Result | None) -> Drawing:
    if result is None:
        return Message("Press Run to see how well the model fits the data.")
    year = floats(inputs.data.history.year)
    figures = [
        _index_figures(
            year, index, result.arrays[f"index_fit_{i}"], index_log_sd(inputs, result.arrays, i)
        )
        for i, index in enumerate(inputs.data.indices)
    ] + _sample_figures(inputs, result)
    tables = _index_parameters(inputs, result) + _estimates(inputs, result)
    if not figures + tables:
        return Message("There is no index, sample or outside estimate to fit.")
    weights = [0] * len(tables) + [1] * len(figures)
    return column(*tables, *figures, weights=weights, scrolls=True)
