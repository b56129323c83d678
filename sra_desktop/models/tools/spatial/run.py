"""The average over the grids, as a Result."""

import numpy as np

from sra_desktop.assessment.intervals import exact_series, quantity_of
from sra_desktop.core.result import Result, summarised
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.cpue.spatial import filled, sources
from sra_desktop.models.tools.spatial.grids import Grids, SpatialInputs
from sra_desktop.util.formatting import counted, listed
from sra_desktop.util.stopwatch import Stopwatch

LABELS = {
    "cpue": "Spatially averaged CPUE",
    "nominal": "Nominal CPUE",
    "share_filled": "Share of grid-years filled",
    "last_over_first": "Last index over first",
    "nominal_last_over_first": "Last nominal CPUE over first",
}
SOURCES = ("fished", "filled before fishing", "carried forward")


def _grid_table(grids: Grids, rate: Floats) -> Sheet:
    rows = (
        (name, str(year), f"{value:.10g}", SOURCES[source])
        for name, values, kinds in zip(grids.names, rate, sources(grids.rate), strict=True)
        for year, value, source in zip(grids.year, values, kinds, strict=True)
    )
    return Sheet(("grid", "year", "cpue", "source"), tuple(rows), "grid_by_year.csv")


def _cautions(grids: Grids, share: Floats) -> list[str]:
    if not (share > 0.5).any():
        return []
    return [
        f"Most grids are filled, not observed, in {listed(grids.year[share > 0.5])}. The index "
        f"then rests on unfished grids neither recovering nor falling."
    ]


def average(inputs: SpatialInputs) -> Result:
    clock, grids, settings = Stopwatch(), inputs.data, inputs.settings
    rate = filled(grids.rate, settings.filling.first_years)
    index, share = rate.mean(axis=0), np.isnan(grids.rate).mean(axis=0)
    quantities = {"share_filled": share.mean()}
    sentences = [
        f"{inputs.name}, {grids.year[0]} to {grids.year[-1]}: CPUE averaged over "
        f"{counted(len(rate), 'grid')}, with {share.mean():.0%} of the grid-years filled."
    ]
    if index[0] and grids.nominal[0]:
        averaged, nominal = index[-1] / index[0], grids.nominal[-1] / grids.nominal[0]
        quantities |= {"last_over_first": averaged, "nominal_last_over_first": nominal}
        sentences.append(
            f"The index ends at {averaged:.0%} of its first value, and nominal CPUE at "
            f"{nominal:.0%}."
        )
    series = {"cpue": index, "nominal": grids.nominal, "share_filled": share}
    result = Result(
        settings.model,
        "averaging",
        settings.run.seed,
        True,
        inputs,
        warnings=(*inputs.notices, *_cautions(grids, share)),
        seconds=clock.seconds,
        quantities={name: quantity_of([value] * 3) for name, value in quantities.items()},
        series={name: exact_series(grids.year, values) for name, values in series.items()},
        arrays={"cpue_by_grid": rate},
        tables={
            "index": sheet_of_columns("spatial_cpue.csv", {"year": grids.year, "cpue": index}),
            "grid_by_year": _grid_table(grids, rate),
        },
    )
    return summarised(result, sentences)
