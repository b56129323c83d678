"""Pictures that the logbook tools share."""

import numpy as np

from sra_desktop.core.inputs import DATAFILE, Draft
from sra_desktop.core.result import Series
from sra_desktop.core.spec import Drawing, TableSpec
from sra_desktop.models.tools.logbook import Logbook, LogbookColumns
from sra_desktop.models.yearly_tables import reading_of, records_of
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


def _logbook(draft: Draft) -> Logbook:
    """The draft's logbook. Its terms are unchecked, so that a half-filled form still shows it."""
    named = {role: str(draft.get(("columns", role)) or "") for role in LogbookColumns.model_fields}
    terms = ":".join(str(term.get("column")) for term in records_of(draft, ("glm", "terms")))
    modelled = [*terms.split(":"), *(str(draft.get(("columns", r))) for r in ("grid", "region"))]
    return Logbook(
        draft.tables[DATAFILE],
        LogbookColumns(**named),
        reading_of(draft),
        [m for m in modelled if m],
    )


def logbook_table(*header: str) -> TableSpec:
    return TableSpec(
        DATAFILE,
        "Logbook",
        header,
        draw_logbook,
        notices=lambda draft: tuple(_logbook(draft).notices),
    )


def draw_logbook(draft: Draft) -> Drawing:
    book = _logbook(draft)
    place = book.year[book.kept] - book.year.min()
    year = floats(book.year.min() + np.arange(place.max() + 1))
    totals = {
        "Records": floats(np.bincount(place)),
        "Catch": floats(np.bincount(place, np.nan_to_num(book.catch[book.kept]))),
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
