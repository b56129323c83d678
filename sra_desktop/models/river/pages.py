"""The river-flow model's pages of its past, its fits and its futures, and its part of a report."""

from dataclasses import replace

import numpy as np

from sra_desktop.assessment import pages
from sra_desktop.assessment.pages import AGE_LABEL, LENGTH_LABEL, reading, series_figure, xy_figure
from sra_desktop.core.result import CompositionFit, IndexFit, Result
from sra_desktop.core.spec import Drawing, Exhibit, Writeup
from sra_desktop.engine.river.futures import MEASURES
from sra_desktop.engine.river.history import typical_year
from sra_desktop.models.river import outputs
from sra_desktop.models.river.inputs import PARAMETERS, RiverData, RiverInputs, key_of
from sra_desktop.models.river.outputs import COMPARED, LABELS, SCENARIO_COLOURS, caveat
from sra_desktop.models.river.settings import SEASONS, class_edges, nets, ogive
from sra_desktop.models.writeup import methods, yearly_figures, yearly_totals
from sra_desktop.plots import figure as plot
from sra_desktop.plots.figure import Axis, Band, Bars, Figure, Layer, Line, Points, floats
from sra_desktop.plots.layout import Headline, Message, Table, column, panels, row
from sra_desktop.util.formatting import rounded

WELL_INFORMED = 0.5  # the share of an error's prior variance that the data remove

NO_FUTURES = Message("Choose Futures beside the Run button, and press Run.")
YEARS_BEFORE = 15
HALF_LEGEND = 58  # the letters, with five for each key, that fit above half a page
SHORT = {"exploitable_biomass_t": "Biomass", "egg_ratio": "Eggs", "mean_length_cm": "Length"}
UNITS = {"t": "Tonnes", "cm": "Mean landed, cm", "": "Share of unfished"}
HISTORIES = {
    "exploitable_biomass_t": ("Exploitable biomass", "Tonnes"),
    "fishing_mortality": ("Fishing mortality", "Per year"),
}


def index_fits(result: Result) -> list[IndexFit]:
    """The catch rates, with their stated SD, since the fit's own could never be found too small."""
    rates = result.inputs.data.fishery.observations.catch_rates
    if rates is None:
        return []
    fit, stated = result.series["cpue"], result.inputs.settings.fishery.cpue_log_sd
    log_sd = np.full(len(rates.value), stated)
    predicted = fit.estimate[:, None]
    return [IndexFit("Catch rate", fit.time, rates.value, log_sd, predicted, unit="CPUE")]


def composition_fits(result: Result) -> list[CompositionFit]:
    """Each kind of sample, whose months are put together by fishing year."""
    data: RiverData = result.inputs.data
    fits = []
    for kind, samples in reversed(data.fishery.observations.samples.items()):
        share, fish = result.arrays[f"{kind}_fit"], samples.size[:, None]
        x = samples.bins if kind == "age" else samples.bins + np.diff(samples.bins).min() / 2
        year = data.year[samples.first // 12, None]
        weight = result.diagnostics.get(f"{kind}_scatter", 1) ** -2
        cells = np.broadcast_arrays(year, x, fish * samples.share, fish * share, share, weight)
        label = AGE_LABEL if kind == "age" else LENGTH_LABEL
        fits.append(CompositionFit(f"{kind.title()}s", label, *(floats(c).ravel() for c in cells)))
    return fits


def past_page(result: Result) -> Drawing:
    quantities, series, catch = result.quantities, result.series, result.series["catch_t"]
    readings = (
        reading("Eggs / unfished", quantities["egg_ratio_now"], "{:.0%}".format),
        reading("Recruits, wet summer", quantities["summer_effect"], outputs.effect_on_recruits),
        reading("Recruits, wet spring", quantities["spring_effect"], outputs.effect_on_recruits),
    )
    eggs = series_figure("Eggs", "Share of unfished", series["egg_ratio"], link="")
    catch_rates: Drawing = Message("The datafile has no catch rates.")
    if fits := index_fits(result):
        catch_rates = pages.index_figure(fits[0], "Catch rate, by month")
    history = (
        series_figure("Exploitable biomass", "Tonnes", series["exploitable_biomass_t"]),
        pages.time_figure("Catch", "Tonnes", [Bars(catch.time, catch.estimate, "catch", "Catch")]),
        series_figure("Recruits", "Fish", series["recruits"]),
        series_figure("Fishing mortality", "Per year", series["fishing_mortality"]),
    )
    eggs = replace(eggs, caveat=caveat(result), verdict=True)
    status = column(Headline(readings, caveat(result)), eggs, catch_rates, weights=(0, 1, 1))
    return row(column(*history, weights=(4, 4, 4, 5)), status)


def _effect_figure(data: RiverData, result: Result, season: int) -> Figure:
    """Recruitment against one season's flow, with the other season's effect taken out.

    A year class that the data say little about is hollow: it lies near the line regardless.
    """
    history, effect = data.fishery.history, result.quantities[f"{SEASONS[season]}_effect"]
    anomaly = history.anomalies[history.fitted_years, season]
    strength = np.exp(effect.estimate * anomaly + result.arrays["deviations"][history.fitted_years])
    x = plot.axis_around(f"{SEASONS[season].title()} flow a year before (SDs)", [anomaly, [-2, 2]])
    along = np.linspace(x.low, x.high, 61)
    ends, line = np.exp(np.outer([effect.low, effect.high], along)), np.exp(effect.estimate * along)
    known = result.arrays.get("informed", np.zeros_like(anomaly)) > WELL_INFORMED
    layers = (
        plot.guide(along[[0, -1]], 1),
        Band(along, ends.min(axis=0), opacity=0.2, high=ends.max(axis=0)),
        Line(along, line, name="Fit"),
        Points(anomaly[known], strength[known], "data", "Year classes", size=6),
        Points(anomaly[~known], strength[~known], "data", "Little known", size=6, hollow=True),
    )
    y = plot.axis_from_zero("Recruits / usual", [strength, line])
    return Figure(f"{SEASONS[season].title()} effect", x, y, layers, True, caveat=caveat(result))


def _rivers(data: RiverData) -> list[Figure]:
    """Each scenario's typical year, and the mean growth that it gives."""
    stock, flows, lengths = data.fishery.history.stock, list[Layer](), list[Layer]()
    month, age = floats(range(1, 13)), 1 + np.arange(1, 145) / 12
    entry = int(stock.fish.recruiting.argmax())
    for scenario, colour in zip(data.flow_scenarios.scenarios, SCENARIO_COLOURS, strict=False):
        typical = typical_year(scenario.record)
        flows.append(Line(month, np.roll(typical, stock.first_month) / 1000, colour, scenario.name))
        length_cm = stock.mean_lengths(typical, entry, len(age))
        lengths.append(Line(age, length_cm, colour, scenario.name))
    months = Axis("Month", 0.5, 12.5, whole=True)
    ages = Axis(AGE_LABEL, 1, 13, whole=True)
    cm = plot.axis_around("cm", [n.y for n in lengths])
    discharge = xy_figure("Median discharge", months, "GL", flows, legend=True)
    return [discharge, Figure("Growth at that discharge", ages, cm, tuple(lengths))]


def river_page(inputs: RiverInputs, result: Result | None) -> Drawing:
    effects: Drawing = Message(pages.WAITING)
    if result:
        effects = row(*(_effect_figure(inputs.data, result, season) for season in (0, 1)))
    return column(effects, row(*_rivers(inputs.data)))


def estimates_page(result: Result) -> Drawing:
    priors = dict(zip(PARAMETERS, result.inputs.data.fishery.priors, strict=True))
    priors["egg_ratio_now"] = None
    return pages.stacked(pages.estimate_rows(result, LABELS, caveat(result), priors))


def _scenarios(inputs: RiverInputs) -> list[tuple[str, str, str]]:
    """Each scenario's name, key and colour."""
    pairs = zip(inputs.data.flow_scenarios.scenarios, SCENARIO_COLOURS, strict=False)
    return [(scenario.name, key_of(scenario.name), colour) for scenario, colour in pairs]


def paths_page(inputs: RiverInputs, result: Result | None) -> Drawing:
    if result is None or "baseline_catch_t" not in result.series:
        return NO_FUTURES
    figures, names = [], tuple(name for name, *_ in _scenarios(inputs))
    for measure in MEASURES:
        past, (title, unit) = result.series[measure], COMPARED[measure]
        band, _ = plot.band_and_line(result.series[f"baseline_{measure}"], "guide", "")
        before = Line(past.time[-YEARS_BEFORE:], past.estimate[-YEARS_BEFORE:], "guide", "Past")
        layers: list[Layer] = [replace(band, name="Baseline, 95%"), before]
        for name, key, colour in _scenarios(inputs):
            path = result.series[f"{key}_{measure}"]
            layers.append(Line(path.time, path.estimate, colour, name, dashed=key == "baseline"))
        figure = pages.time_figure(SHORT.get(measure, title), UNITS[unit], layers, unit != "cm", "")
        x = replace(figure.x, label="Year (medians, with the baseline's 95% band)")
        figures.append(replace(figure, x=x, legend=names, caveat=caveat(result), verdict=True))
    if sum(len(name) + 5 for name in names) > HALF_LEGEND:
        return column(*figures, scrolls=True)
    return column(row(*figures[:2]), row(*figures[2:]))


def _comparison_table(result: Result, title: str, of_changes: bool) -> Table:
    """A row for each river: of its means, or of their changes from the baseline."""
    ending, show = ("_change", outputs.signed_percent) if of_changes else ("", rounded)
    header = ["River"]
    rows = []
    for name, (text, unit) in COMPARED.items():
        header.append(SHORT.get(name, text) + ("" if of_changes else f" ({unit or 'share'})"))
    for name, key, _ in _scenarios(result.inputs)[1 if of_changes else 0 :]:
        values = (result.quantities.get(f"{key}_{measure}{ending}") for measure in COMPARED)
        cells = (outputs.briefly(v, show).replace("%", "") if v else "" for v in values)
        rows.append((name, *cells))
    return Table(title, tuple(header), tuple(rows), caveat(result))


def _yield_figure(inputs: RiverInputs, result: Result) -> Figure:
    lines, peaks = [], []
    for name, key, colour in _scenarios(inputs):
        fishing, median, *_ = result.arrays[f"{key}_yield_curve"]
        lines.append(Line(fishing, median, colour, name, dashed=key == "baseline"))
        peaks.append(Points(floats(fishing[median.argmax()]), floats(median.max()), colour))
    now = result.quantities["fishing_mortality_now"].estimate
    y = plot.axis_from_zero("Tonnes", [line.y for line in lines])
    right = plot.round_up(max(1.1 * now, *(2.2 * peak.x[0] for peak in peaks)))
    x = Axis("Fishing mortality F (per year)", 0, min(right, float(lines[0].x[-1])))
    layers = (plot.guide(now, [0, y.high], "guide", "F now"), *lines, *peaks)
    return Figure("Equilibrium catch", x, y, layers, True, caveat=caveat(result), verdict=True)


def comparison_page(inputs: RiverInputs, result: Result | None) -> Drawing:
    if result is None or "baseline_msy_t" not in result.quantities:
        return NO_FUTURES
    years = outputs.compared_years(result)
    curves = _yield_figure(inputs, result)
    title = f"Yearly means in {years}, and MSY in a steady, median year"
    means = _comparison_table(result, title, of_changes=False)
    title = f"Change from the baseline in {years}, %: median (95% interval)"
    changes = _comparison_table(result, title, of_changes=True)
    return pages.stacked([changes, curves, means] if changes.rows else [means, curves])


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
    *slopes, flows, growth = _of_kind(river_page(inputs, result), Figure)
    eggs = yearly_figures(result, {"egg_ratio": ("Egg production", "Share of unfished")})
    past = yearly_figures(result, HISTORIES)
    tables = _of_kind(comparison_page(inputs, result), Table)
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
        indices=index_fits(result),
        samples=composition_fits(result),
        priors=dict(zip(PARAMETERS, data.fishery.priors, strict=True)),
        results=[
            Exhibit("Egg production as a share of unfished, with its 95% interval", eggs),
            Exhibit("Exploitable biomass and fishing mortality by year, with 95% intervals", past),
            Exhibit("Recruitment against the flows of the year before, with 95% intervals", slopes),
        ],
        advice=[
            Exhibit(
                "The fishery's future under each river: medians, with the baseline's 95% interval",
                _of_kind(paths_page(inputs, result), Figure),
            ),
            *(Exhibit(table.title, [table]) for table in tables if isinstance(table, Table)),
        ],
    )
