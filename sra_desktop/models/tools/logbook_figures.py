"""Pictures that the logbook tools share."""

import numpy as np

from sra_desktop.assessment.pages import time_figure
from sra_desktop.core.inputs import DATAFILE, Draft
from sra_desktop.core.result import Series
from sra_desktop.core.spec import Drawing, TableSpec
from sra_desktop.models.tables import reading_of, records_of
from sra_desktop.models.tools.logbook import Logbook, LogbookColumns
from sra_desktop.plots.figure import Bars, Layer, Line, Points, floats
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
    columns = LogbookColumns(**named)
    return Logbook(draft.tables[DATAFILE], columns, reading_of(draft), [m for m in modelled if m])


def draw_logbook(draft: Draft) -> Drawing:
    book = _logbook(draft)
    place = book.year[book.kept] - book.year.min()
    year = floats(book.year.min() + np.arange(place.max() + 1))
    caught = np.bincount(place, np.nan_to_num(book.catch[book.kept]))
    figures = []
    for name, total in ("Records", np.bincount(place)), ("Catch", caught):
        bars = Bars(year, floats(total), "catch", name)
        figures.append(time_figure(name, f"{name} a year", [bars]))
    return column(*figures)


def logbook_table(*header: str) -> TableSpec:
    def notices(draft: Draft) -> tuple[str, ...]:
        return tuple(_logbook(draft).notices)

    return TableSpec(DATAFILE, "Logbook", header, draw_logbook, notices=notices)
