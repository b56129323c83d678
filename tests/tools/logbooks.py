"""Logbooks made in memory."""

import sra_desktop
from sra_desktop.core.inputs import Draft, Sheet
from sra_desktop.models.dispatch import changed, check
from sra_desktop.models.registry import spec_for
from sra_desktop.plots.export import picture
from sra_desktop.plots.figure import Figure
from sra_desktop.plots.layout import panels


def run_logbook(model, columns, settings=None):
    cells = [["" if value != value else str(value) for value in own] for own in columns.values()]
    sheet = Sheet(tuple(columns), tuple(zip(*cells, strict=True)), "logbook.csv")
    top = {"format": 1, "model": model, "datafile": "logbook.csv"}
    draft = changed(Draft({}), top | (settings or {})).with_table(("datafile",), sheet)
    return sra_desktop.run(check(draft))


def drawn(result):
    """Every panel of every page. The first figure is exported too."""
    spec = spec_for(result.model)
    drawings = [page.draw(result.inputs, result) for page in spec.pages]
    drawings.append(spec.tables[0].draw(result.inputs.draft))
    found = [panel for drawing in drawings for panel in panels(drawing)]
    assert picture(next(panel for panel in found if isinstance(panel, Figure)), "svg", ())
    return found
