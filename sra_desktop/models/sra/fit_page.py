"""The Fit page: each source of data against what the model makes of it."""

from dataclasses import replace

import numpy as np

from sra_desktop.assessment.figures import AGE_LABEL, LENGTH_LABEL
from sra_desktop.assessment.intervals import series_of
from sra_desktop.assessment.pages import fit_rows, sample_rows, stacked
from sra_desktop.core.fits import CompositionFit, IndexFit
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing
from sra_desktop.engine.arrays import Floats
from sra_desktop.models.sra.compositions import Composition
from sra_desktop.models.sra.inputs import SraInputs
from sra_desktop.models.sra.observations import estimate_fits
from sra_desktop.models.sra.plot_data import index_log_sd
from sra_desktop.plots.layout import Table
from sra_desktop.util.formatting import rounded

MEASURES = {
    "age": ("Ages", AGE_LABEL, "young to old"),
    "length_cm": ("Lengths", LENGTH_LABEL, "short to long"),
}
KINDS = {"fishery": "catch rate", "survey": "survey", "survey_biomass": "survey in tonnes"}


def index_fits(result: Result) -> list[IndexFit]:
    year, fits = result.inputs.data.history.year, []
    for i, index in enumerate(result.inputs.data.indices):
        rows, place = result.arrays[f"index_fit_{i}"], index.place[index.used]
        log_sd = index_log_sd(result.inputs, result.arrays, i)[index.used]
        left_out = np.array([year[index.place], index.value])[:, ~index.used]
        points = year[place], index.value[index.used], log_sd, rows[0, place, None]
        fits.append(IndexFit(index.name, *points, series_of(year, rows), left_out))
    return fits


def _bin_middles(sample: Composition, pooled: bool) -> Floats:
    """The age or mid-length of each bin. Pooled bins differ in width, so they are numbered."""
    if pooled:
        return np.arange(len(sample.bin)) + 1.0
    width = float(np.diff(sample.bin).min()) if len(sample.bin) > 1 else 1.0
    return sample.bin + (0 if sample.measure == "age" else width / 2)


def composition_fits(result: Result) -> list[CompositionFit]:
    data, pooled = result.inputs.data, bool(result.inputs.settings.samples.pooled_bins)
    cells, first = {measure: list[Floats]() for measure in MEASURES}, 0
    for sample in data.compositions:
        shares = result.arrays["sample_fit"][:, first + 1 : first + 1 + len(sample.bin)]
        expected, low, high = sample.count.sum() * shares
        year, x = data.history.year[sample.place], _bin_middles(sample, pooled)
        rows = year, x, sample.count, expected, shares[0], sample.weight, low, high
        cells[sample.measure].append(np.array(np.broadcast_arrays(*rows)))
        first += 1 + len(sample.bin)
    fits = []
    for measure, (title, label, order) in MEASURES.items():
        if cells[measure]:
            *columns, low, high = np.hstack(cells[measure])
            label = f"Pooled bins, {order}" if pooled else label
            fit = CompositionFit(title, label, *columns)
            fits.append(replace(fit, interval=np.array([low, high])))
    return fits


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


def fit_page(result: Result) -> Drawing:
    inputs, samples = result.inputs, composition_fits(result)
    tables = _index_parameters(inputs, result) + _estimates(inputs, result)
    rows = [*tables, *fit_rows(index_fits(result), samples), *sample_rows(samples)]
    return stacked(rows, "There is no index, sample or outside estimate to fit.")
