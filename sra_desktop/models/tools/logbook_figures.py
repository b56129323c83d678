"""Pictures that the logbook tools share."""

import numpy as np

from sra_desktop.core.inputs import Draft
from sra_desktop.core.result import Series
from sra_desktop.core.spec import Drawing
from sra_desktop.models.tools.logbook import Logbook, LogbookColumns
from sra_desktop.plots.figure import (
    Bars,
    Figure,
    Layer,
    Line,
    Points,
    axis_from_zero,
    floats,
    year_axis,
)
from sra_desktop.plots.layout import column


def against_nominal(index: Series, nominal: Series, name: str) -> tuple[Layer, ...]:
    return (
        Line(nominal.time, nominal.estimate, "crashed", "Nominal", width=1.5, dashed=True),
        Line(index.time, index.estimate, "estimate", name),
        Points(index.time, index.estimate, size=6 if len(index.year) < 60 else 3),
    )


def draw_logbook(draft: Draft) -> Drawing:
    named = {role: str(draft.get(("columns", role)) or "") for role in ("catch", "effort")}
    book = Logbook(draft.tables["datafile",], LogbookColumns(**named))
    place = book.year - book.year.min()
    year = floats(book.year.min() + np.arange(place.max() + 1))
    totals = {
        "Rows": floats(np.bincount(place)),
        "Catch": floats(np.bincount(place, np.nan_to_num(book.catch))),
    }
    return column(
        *(
            Figure(
                name,
                year_axis(year),
                axis_from_zero(f"{name} a year", [total]),
                (Bars(year, total, "catch", name),),
                link="year",
            )
            for name, total in totals.items()
        )
    )
