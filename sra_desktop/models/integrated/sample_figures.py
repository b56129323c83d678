"""Samples against the best fit: all years together, residual bubbles, and each sample alone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.model import by_cell, group_totals
from sra_desktop.engine.integrated.stock import Region
from sra_desktop.models.integrated.samples import KINDS
from sra_desktop.plots.figure import (
    Axis,
    Bars,
    Figure,
    Layer,
    Line,
    Points,
    axis_around,
    axis_from_zero,
    floats,
    year_axis,
)

BUBBLE_SIZES = 8  # the largest is for 4 SDs or more
_SEXES = {-1: "", 0: ", females", 1: ", males"}


@dataclass(frozen=True, eq=False)
class Source:
    """One kind of sample from one fleet. The arrays are by cell."""

    title: str
    is_length: bool
    year: Floats
    x: Floats  # the age, or the middle of the length bin
    observed: Floats  # in fish
    expected: Floats
    variance: Floats  # of the count, allowing for the weight
    weight: Floats

    @property
    def label(self) -> str:
        return "Length (cm)" if self.is_length else "Age (years)"


def _cell_values(region: Region) -> Floats:
    """The open first and last length bins are drawn as wide as their neighbours."""
    samples, edge = region.samples, region.biology.edge_cm
    x = region.biology.age[samples.cell[:, 0]]
    for *_, first, end in samples.group[samples.group[:, stock.KIND] == stock.LENGTHS]:
        inner = edge[samples.cell[first + 1 : end, 2]]
        steps = np.diff(inner) if len(inner) > 1 else np.diff(edge)
        x[first:end] = np.r_[
            inner[0] - steps[0] / 2, (inner[1:] + inner[:-1]) / 2, inner[-1] + steps[-1] / 2
        ]
    return x


def sources(result: Result) -> Iterator[Source]:
    data, fleets = result.inputs.data, result.inputs.settings.fleets
    for r, region in enumerate(data.model.regions):
        samples, share = region.samples, result.arrays[f"expected_{r}"]
        size = by_cell(samples, group_totals(samples, samples.count))
        weight, x = by_cell(samples, result.arrays[f"weight_{r}"]), _cell_values(region)
        year = data.history.year[0] + by_cell(samples, samples.group[:, stock.YEAR]).astype(float)
        variance = size * share * (1 - share) / np.maximum(weight, 1e-12)
        columns = samples.group[:, [stock.KIND, stock.FLEET, stock.SEX]]
        for kind, fleet, sex in np.unique(columns, axis=0):
            own = by_cell(samples, (columns == (kind, fleet, sex)).all(axis=1))
            name = fleets[data.places[r].fleets[fleet]].name
            title = f"{KINDS[kind].capitalize()}, {name}{_SEXES[sex]}"
            parts = (year, x, samples.count, size * share, variance, weight)
            yield Source(title, kind == stock.LENGTHS, *(part[own] for part in parts))


def _summed(x: Floats, *values: Floats) -> list[Floats]:
    found, place = np.unique(x, return_inverse=True)
    return [found, *(floats(np.bincount(place, part)) for part in values)]


def composition_figure(source: Source, year: float | None = None) -> Figure:
    """Of one year, or of all. Ages at length are summed over the lengths that were aged."""
    own = (source.year == year) | (year is None)
    x, observed, expected = _summed(source.x[own], source.observed[own], source.expected[own])
    width, fish = float(np.diff(x).min()), observed.sum()
    layers = (
        Bars(x, 100 * observed / fish, "catch", "Observed", 0.7, 0.85 * width),
        Line(x, 100 * expected / fish, name="Model"),
    )
    worth = f"{fish:,.0f} fish, worth {source.observed[own] @ source.weight[own]:,.0f}"
    across = Axis(source.label, x[0] - width, x[-1] + width, whole=not source.is_length)
    y = axis_from_zero("% of fish", [layer.y for layer in layers])
    title = f"{source.title}: {worth}" if year is None else f"{year:.0f}: {worth}"
    return Figure(title, across, y, layers, legend=year is None)


def bubble_figure(source: Source) -> Figure:
    """Pearson residuals by year, with area for size."""
    cells, place = np.unique([source.year, source.x], axis=1, return_inverse=True)
    miss = np.bincount(place.ravel(), source.observed - source.expected)
    residual = miss / np.sqrt(np.bincount(place.ravel(), source.variance))
    size = np.ceil(BUBBLE_SIZES * np.sqrt(np.minimum(np.abs(residual), 4) / 4))
    layers: list[Layer] = []
    for sign, colour, words in (1, "living", "More seen"), (-1, "crashed", "Fewer"):
        for s in range(1, BUBBLE_SIZES + 1):
            year, x = cells[:, (size == s) & (sign * residual > 0)]
            name = f"{words}, to {4 * (s / BUBBLE_SIZES) ** 2:.1g} SD"
            layers.append(Points(year, x, colour, name, 0.75, 2.0 * s, hollow=sign < 0))
    keyed = tuple(layer.name for layer in layers if layer.name.endswith("to 1 SD"))
    y = replace(axis_around(source.label, [source.x]), whole=not source.is_length)
    return Figure("Residuals", year_axis(source.year), y, tuple(layers), legend=keyed)
