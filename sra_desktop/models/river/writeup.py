"""The river-flow model's part of a report."""

import numpy as np

from sra_desktop.assessment.pages import LENGTH_LABEL, xy_figure
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing, Exhibit, Writeup
from sra_desktop.models.river import pages
from sra_desktop.models.river.inputs import PARAMETERS, RiverData
from sra_desktop.models.river.settings import class_edges, nets, ogive
from sra_desktop.models.writeup import methods, yearly_figures, yearly_totals
from sra_desktop.plots.figure import Axis, Figure, Line
from sra_desktop.plots.layout import Table, panels

HISTORIES = {
    "exploitable_biomass_t": ("Exploitable biomass", "Tonnes"),
    "fishing_mortality": ("Fishing mortality", "Per year"),
}


def _of_kind(drawing: Drawing, kind: type) -> list[Drawing]:
    return [panel for panel in panels(drawing) if isinstance(panel, kind)]


def writeup(result: Result) -> Writeup:
    inputs, settings = result.inputs, result.inputs.settings
    data: RiverData = inputs.data
    records, cm = data.records, class_edges(settings.growth)
    year = np.array([data.calendar.year_of(step) for step in records.step])
    months = yearly_totals(year, records.cpue * 0 + 1)
    rates = {y: total / months[y] for y, total in yearly_totals(year, records.cpue).items()}
    shares = [
        Line(cm, ogive(settings.biology, "maturity", cm), name="Mature"),
        Line(cm, ogive(settings.biology, "female", cm), "female", "Female"),
        Line(cm, nets(settings.fishery, cm)[0], "future", "Caught by the usual mesh"),
    ]
    *effects, flows, growth = _of_kind(pages.river_page(inputs, result), Figure)
    eggs = yearly_figures(result, {"egg_ratio": ("Egg production", "Share of unfished")})
    past = yearly_figures(result, HISTORIES)
    tables = _of_kind(pages.comparison_page(inputs, result), Table)
    return Writeup(
        approach="a monthly model in which river flow drives growth and recruitment",
        methods=methods("river", result),
        biology=Exhibit(
            "The river and the biology assumed: each scenario's median discharge by month, the "
            "growth that it gives, and maturity, sex and capture by length",
            [flows, growth, xy_figure("By length", LENGTH_LABEL, Axis("Share", 0, 1.05), shares)],
        ),
        catches={"Catch": yearly_totals(year, records.catch_t)},
        other_data={"Mean monthly catch rate": rates},
        indices=pages.index_fits(result),
        samples=pages.composition_fits(result),
        priors=dict(zip(PARAMETERS, data.fishery.priors, strict=True)),
        results=[
            Exhibit("Egg production as a share of unfished, with its 95% interval", eggs),
            Exhibit("Exploitable biomass and fishing mortality by year, with 95% intervals", past),
            Exhibit(
                "Recruitment against the flows of the year before, with 95% intervals", effects
            ),
        ],
        advice=[
            Exhibit(
                "The fishery's future under each river: medians, with the baseline's 95% interval",
                _of_kind(pages.paths_page(inputs, result), Figure),
            ),
            *(Exhibit(table.title, [table]) for table in tables if isinstance(table, Table)),
        ],
    )
