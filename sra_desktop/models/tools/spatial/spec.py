"""Spatially averaged CPUE, as the window and the command line see it."""

import functools

import numpy as np

from sra_desktop.core.progress import at_once
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing, Method, ModelSpec, Page
from sra_desktop.engine.cpue.spatial import sources
from sra_desktop.models.tools.handoff import index_to_sra
from sra_desktop.models.tools.logbook_figures import against_nominal, logbook_table
from sra_desktop.models.tools.spatial.grids import SpatialInputs, SpatialSettings, prepare
from sra_desktop.models.tools.spatial.run import LABELS, average
from sra_desktop.plots.figure import Axis, Bars, Figure, axis_from_zero, year_axis
from sra_desktop.plots.layout import Message, Table, column
from sra_desktop.util.formatting import counted, rounded

WAITING = Message("Press Run to average the catch rates over the grids.")
MARKS = ("", " *", " †")  # by source
YEARS_ACROSS, MAX_SHOWN = 10, 150


def index_page(_inputs: SpatialInputs, result: Result | None) -> Drawing:
    if result is None:
        return WAITING
    index, nominal, share = (result.series[name] for name in ("cpue", "nominal", "share_filled"))
    years = year_axis(index.year)
    rates = axis_from_zero("Catch per unit of effort", [index.estimate, nominal.estimate])
    lines = against_nominal(index, nominal, "Spatially averaged")
    bars = Bars(share.time, 100 * share.estimate, "catch", "Filled")
    return column(
        Figure("Index", years, rates, lines, legend=True, link="year", verdict=True),
        Figure("Grids filled, not fished", years, Axis("% of grids", 0, 100), (bars,), link="year"),
        weights=(5, 2),
    )


def grid_page(_inputs: SpatialInputs, result: Result | None) -> Drawing:
    if result is None:
        return WAITING
    grids, rate = result.inputs.data, result.arrays["cpue_by_grid"]
    rows = [
        (name, *(rounded(value) + MARKS[kind] for value, kind in zip(values, kinds, strict=True)))
        for name, values, kinds in zip(
            grids.names[:MAX_SHOWN], rate, sources(grids.rate), strict=False
        )
    ]
    rows.append(("Average", *map(rounded, np.mean(rate, axis=0))))
    partial = f"The first {MAX_SHOWN} of {len(rate):,} grids" if len(rate) > MAX_SHOWN else ""
    table = Table(
        "CPUE",
        ("Grid", *map(str, grids.year)),
        tuple(rows),
        partial,
        note="* Filled in before fishing began. † Carried forward.",
        on_paper=(1, YEARS_ACROSS),
    )
    return column(table, weights=[0], scrolls=True)


SPEC = ModelSpec(
    name="spatial-cpue",
    settings=SpatialSettings,
    methods=(Method("auto", "Average", "Fill the unfished grids, and average over them all."),),
    tables=(logbook_table("year", "grid", "catch", "effort"),),
    prepare=prepare,
    run=lambda inputs, _threads: at_once(functools.partial(average, inputs)),
    only_sums=True,
    labels=LABELS,
    status_line=lambda result: f"Averaged  |  {counted(len(result.inputs.data.names), 'grid')}",
    pages=(Page("Index", index_page), Page("Grid by year", grid_page)),
    handoffs=(index_to_sra("index"),),
    assumptions=(
        "The catch rate in a grid follows the density there, and unfished grids are as filled in.",
    ),
)
