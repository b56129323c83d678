"""The pages of the fit: the past, and what the river does."""

from dataclasses import replace

import numpy as np

from sra_desktop.assessment.figures import index_figure, series_figure, time_figure
from sra_desktop.assessment.pages import WAITING, estimate_rows, reading, stacked
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing
from sra_desktop.engine.river.river import typical_year
from sra_desktop.models.river.fits import index_fits
from sra_desktop.models.river.inputs import PARAMETERS, RiverData, RiverInputs
from sra_desktop.models.river.labels import LABELS, SCENARIO_COLOURS
from sra_desktop.models.river.summary import effect_on_recruits
from sra_desktop.models.river.warnings import SEASONS, caveat
from sra_desktop.plots.figure import (
    Axis,
    Band,
    Bars,
    Figure,
    Layer,
    Line,
    Points,
    axis_around,
    axis_from_zero,
    floats,
    guide,
)
from sra_desktop.plots.layout import Headline, Message, column, row

WELL_INFORMED = 0.5  # the share of an error's prior variance that the data remove


def past_page(result: Result) -> Drawing:
    quantities, series, catch = result.quantities, result.series, result.series["catch_t"]
    readings = (
        reading("Eggs / unfished", quantities["egg_ratio_now"], "{:.0%}".format),
        reading("Recruits, wet summer", quantities["summer_effect"], effect_on_recruits),
        reading("Recruits, wet spring", quantities["spring_effect"], effect_on_recruits),
    )
    eggs = series_figure("Eggs", "Share of unfished", series["egg_ratio"], link="")
    catch_rates: list[Drawing] = [
        index_figure(fit, "Catch rate, by month") for fit in index_fits(result)
    ]
    return row(
        column(
            series_figure("Exploitable biomass", "Tonnes", series["exploitable_biomass_t"]),
            time_figure("Catch", "Tonnes", [Bars(catch.time, catch.estimate, "catch", "Catch")]),
            series_figure("Recruits", "Fish", series["recruits"]),
            series_figure("Fishing mortality", "Per year", series["fishing_mortality"]),
            weights=(4, 4, 4, 5),
        ),
        column(
            Headline(readings, caveat(result)),
            replace(eggs, caveat=caveat(result), verdict=True),
            *(catch_rates or [Message("The datafile has no catch rates.")]),
            weights=(0, 1, 1),
        ),
    )


def _effect_figure(data: RiverData, result: Result, season: int) -> Figure:
    """Recruitment against one season's flow, with the other season's effect taken out.

    A year class that the data say little about is hollow: it lies near the line regardless.
    """
    history, effect = data.fishery.history, result.quantities[f"{SEASONS[season]}_effect"]
    anomaly = history.anomalies[history.fitted_years, season]
    strength = np.exp(effect.estimate * anomaly + result.arrays["deviations"][history.fitted_years])
    x = axis_around(f"{SEASONS[season].title()} flow a year before (SDs)", [anomaly, [-2, 2]])
    along = np.linspace(x.low, x.high, 61)
    ends, line = np.exp(np.outer([effect.low, effect.high], along)), np.exp(effect.estimate * along)
    known = result.arrays.get("informed", np.zeros_like(anomaly)) > WELL_INFORMED
    layers = (
        guide(along[[0, -1]], 1),
        Band(along, ends.min(axis=0), opacity=0.2, high=ends.max(axis=0)),
        Line(along, line, name="Fit"),
        Points(anomaly[known], strength[known], "data", "Year classes", size=6),
        Points(anomaly[~known], strength[~known], "data", "Little known", size=6, hollow=True),
    )
    y = axis_from_zero("Recruits / usual", [strength, line])
    return Figure(f"{SEASONS[season].title()} effect", x, y, layers, True, caveat=caveat(result))


def _rivers(data: RiverData) -> list[Figure]:
    """Each scenario's typical year, and the mean growth that it gives."""
    stock, flows, lengths = data.fishery.history.stock, list[Layer](), list[Layer]()
    month, age = floats(range(1, 13)), 1 + np.arange(1, 145) / 12
    entry = int(stock.fish.recruiting.argmax())
    for scenario, colour in zip(data.flow_scenarios.scenarios, SCENARIO_COLOURS, strict=False):
        typical = typical_year(scenario.record)
        flows.append(Line(month, np.roll(typical, stock.first_month) / 1000, colour, scenario.name))
        lengths.append(
            Line(age, stock.mean_lengths(typical, entry, len(age)), colour, scenario.name)
        )
    x, y = Axis("Month", 0.5, 12.5, whole=True), axis_from_zero("GL", [f.y for f in flows])
    ages, cm = Axis("Age (years)", 1, 13, whole=True), axis_around("cm", [n.y for n in lengths])
    return [
        Figure("Median discharge", x, y, tuple(flows), legend=True),
        Figure("Growth at that discharge", ages, cm, tuple(lengths)),
    ]


def river_page(inputs: RiverInputs, result: Result | None) -> Drawing:
    effects = (
        row(*(_effect_figure(inputs.data, result, i) for i in (0, 1)))
        if result
        else Message(WAITING)
    )
    return column(effects, row(*_rivers(inputs.data)))


def estimates_page(result: Result) -> Drawing:
    priors = dict(zip(PARAMETERS, result.inputs.data.fishery.priors, strict=True))
    return stacked(estimate_rows(result, LABELS, caveat(result), priors | {"egg_ratio_now": None}))
