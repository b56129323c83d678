"""The integrated model's fits to its indices, catches and samples."""

import numpy as np

from sra_desktop.assessment.figures import AGE_LABEL, LENGTH_LABEL
from sra_desktop.assessment.intervals import series_of
from sra_desktop.core.fits import CompositionFit, IndexFit
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.model import by_cell, group_totals
from sra_desktop.engine.integrated.stock import Region
from sra_desktop.models.integrated.samples import KINDS

_SEXES = {-1: "", 0: ", females", 1: ", males"}


def index_fits(result: Result) -> list[IndexFit]:
    """The indices, and the catches of fleets that are driven by effort."""
    year, fits = result.inputs.data.history.year, []
    for r, s, observed in result.inputs.data.series():
        value, used, is_catch = observed.value, observed.used, observed.kind == stock.CATCH
        rows, sd = result.arrays[f"fit_{r}_{s}"], result.arrays[f"error_sd_{r}_{s}"][used]
        fitted, left_out = np.maximum(rows[0, used], 1e-100), ~used & (value >= 0)
        shown = slice(max(int(np.argmax(value >= 0)) - 2, 0), None)
        fits.append(
            IndexFit(
                observed.name,
                year[used],
                value[used],
                sd / fitted if is_catch else sd,
                fitted[:, None],
                series_of(year[shown], rows[:, shown]),
                np.array([year[left_out], value[left_out]]),
                "Tonnes" if is_catch else "Index units",
                normal_errors=is_catch,
            )
        )
    return fits


def _cell_values(region: Region) -> Floats:
    """Each cell's age or mid-length. An open bin is taken to be as wide as its neighbour."""
    samples, edge = region.samples, region.biology.edge_cm
    x = region.biology.age[samples.cell[:, 0]]
    for first in samples.group[samples.group[:, stock.KIND] != stock.LENGTHS, stock.FIRST_CELL]:
        x[first] = region.biology.age[samples.cell[first, 1] - 1]  # it may hold younger fish
    for *_, first, end in samples.group[samples.group[:, stock.KIND] == stock.LENGTHS]:
        inner = edge[samples.cell[first + 1 : end, 2]]
        steps = np.diff(inner) if len(inner) > 1 else np.diff(edge)
        x[first:end] = np.r_[
            inner[0] - steps[0] / 2, (inner[1:] + inner[:-1]) / 2, inner[-1] + steps[-1] / 2
        ]
    return x


def composition_fits(result: Result) -> list[CompositionFit]:
    """Each kind of sample from each fleet, at the best fit."""
    data, fleets, fits = result.inputs.data, result.inputs.settings.fleets, []
    for r, region in enumerate(data.model.regions):
        samples, share = region.samples, result.arrays[f"expected_{r}"]
        size = by_cell(samples, group_totals(samples, samples.count))
        weight, x = by_cell(samples, result.arrays[f"weight_{r}"]), _cell_values(region)
        year = data.history.year[0] + by_cell(samples, samples.group[:, stock.YEAR]).astype(float)
        columns = samples.group[:, [stock.KIND, stock.FLEET, stock.SEX]]
        for kind, fleet, sex in np.unique(columns, axis=0):
            cells = by_cell(samples, (columns == (kind, fleet, sex)).all(axis=1))
            name = fleets[data.regions[r].fleets[fleet]].name
            title = f"{KINDS[kind].capitalize()}, {name}{_SEXES[sex]}"
            parts = (year, x, samples.count, size * share, share, weight)
            label = LENGTH_LABEL if kind == stock.LENGTHS else AGE_LABEL
            fits.append(CompositionFit(title, label, *(part[cells] for part in parts)))
    return fits
