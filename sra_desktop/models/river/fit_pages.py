"""The pages of the fit: the past, the samples, and what the river does."""

from dataclasses import replace

import numpy as np

from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing
from sra_desktop.datafile.dated import month_name
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.river.river import typical_year
from sra_desktop.models.river.figures import SCENARIO_COLOURS, through_years
from sra_desktop.models.river.inputs import RiverData, RiverInputs
from sra_desktop.models.river.labels import LABELS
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
    band_and_line,
    floats,
    guide,
)
from sra_desktop.plots.layout import (
    Headline,
    Message,
    Reading,
    column,
    quantity_table,
    row,
    rows_of,
)

WAITING = Message("Press Run to fit the model.")
MAX_YEARS = 12  # of each kind of sample
WELL_INFORMED = 0.5  # the share of an error's prior variance that the data remove


def _headline(result: Result) -> Headline:
    readings = []
    for name, label, show in (
        ("egg_ratio_now", "Eggs / unfished", "{:.0%}".format),
        ("summer_effect", "Recruits, wet summer", effect_on_recruits),
        ("spring_effect", "Recruits, wet spring", effect_on_recruits),
    ):
        value = result.quantities[name]
        interval = f"{show(value.low)} to {show(value.high)}" * (value.low < value.high)
        readings.append(Reading(label, show(value.estimate), interval))
    return Headline(tuple(readings), caveat(result))


def _catch_rates(data: RiverData, result: Result) -> Drawing:
    if (rates := data.problem.seen.catch_rates) is None:
        return Message("The datafile has no catch rates.")
    fit = result.series["cpue"]
    seen = Points(fit.time, rates.value, "data", "Observed", 0.55, size=3.5)
    model = Line(fit.time, fit.estimate, name="Model", width=1.4)
    return through_years("Catch rate, by month", "CPUE", [seen, model])


def past_page(inputs: RiverInputs, result: Result | None) -> Drawing:
    if result is None:
        return WAITING

    def yearly(name: str, title: str, unit: str, link: str = "year") -> Figure:
        return through_years(
            title, unit, band_and_line(result.series[name], "estimate", title), link
        )

    catch = result.series["catch_t"]
    eggs = yearly("egg_ratio", "Eggs", "Share of unfished", "")
    return row(
        column(
            yearly("exploitable_biomass_t", "Exploitable biomass", "Tonnes"),
            through_years(
                "Catch", "Tonnes", [Bars(catch.time, catch.estimate, "catch", "Catch")], "year"
            ),
            yearly("recruits", "Recruits", "Fish"),
            yearly("fishing_mortality", "Fishing mortality", "Per year"),
            weights=(4, 4, 4, 5),
        ),
        column(
            _headline(result),
            replace(eggs, caveat=caveat(result), verdict=True),
            _catch_rates(inputs.data, result),
            weights=(0, 1, 1),
        ),
    )


def _sample_figure(kind: str, when: str, bins: Floats, seen: Floats, fit: Floats) -> Figure:
    width = float(np.diff(bins).min())
    x, label = (bins, "Age (years)") if kind == "age" else (bins + width / 2, "Length (cm)")
    layers = (Bars(x, seen, "catch", "Observed", 0.7, 0.85 * width), Line(x, fit, name="Model"))
    across = Axis(label, x[0] - width, x[-1] + width, whole=kind == "age")
    y = axis_from_zero("% of fish", [seen, fit])
    return Figure(f"{kind.title()}s, {when}", across, y, layers, legend=("Model",))


def samples_page(inputs: RiverInputs, result: Result | None) -> Drawing:
    """The months of a fishing year are drawn together, each by the fish that it counts as."""
    data, lines = inputs.data, list[Drawing]()
    if result is None or not data.problem.seen.samples:
        return WAITING if data.problem.seen.samples else Message("There are no samples to fit.")
    for kind, samples in reversed(data.problem.seen.samples.items()):
        year, figures = data.year[samples.first // 12], []
        for named in np.unique(year)[-MAX_YEARS:]:
            weights, first = samples.size * (year == named), samples.first[year == named]
            one_month = data.monthly[kind] and len(first) == 1
            when = month_name(data.start + int(first[0])) if one_month else str(named)
            seen, fit = (
                100 * weights @ s / weights.sum()
                for s in (samples.share, result.arrays[f"{kind}_fit"])
            )
            figures.append(_sample_figure(kind, when, samples.bins, seen, fit))
        lines += rows_of(figures, 3)
    return column(*lines, scrolls=True)


def _effect_figure(data: RiverData, result: Result, season: int) -> Figure:
    """Each fitted year class is shown with the other season's effect taken out.

    One that the data say little about is hollow: it lies near the line whatever it really was.
    """
    history, effect = data.problem.history, result.quantities[f"{SEASONS[season]}_effect"]
    felt = history.anomalies[history.fitted_years, season]
    strength = np.exp(effect.estimate * felt + result.arrays["deviations"][history.fitted_years])
    x = axis_around(f"{SEASONS[season].title()} flow a year before (SDs)", [felt, [-2, 2]])
    along = np.linspace(x.low, x.high, 61)
    ends, line = np.exp(np.outer([effect.low, effect.high], along)), np.exp(effect.estimate * along)
    known = result.arrays.get("informed", np.zeros_like(felt)) > WELL_INFORMED
    layers = (
        guide(along[[0, -1]], 1),
        Band(along, ends.min(axis=0), opacity=0.2, high=ends.max(axis=0)),
        Line(along, line, name="Fit"),
        Points(felt[known], strength[known], "data", "Year classes", size=6),
        Points(felt[~known], strength[~known], "data", "Little known", size=6, hollow=True),
    )
    y = axis_from_zero("Recruits / usual", [strength, line])
    return Figure(f"{SEASONS[season].title()} effect", x, y, layers, True, caveat=caveat(result))


def _rivers(data: RiverData) -> list[Figure]:
    """Each scenario's typical year, and the mean growth that it gives."""
    stock, flows, lengths = data.problem.history.stock, list[Layer](), list[Layer]()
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
    effects = row(*(_effect_figure(inputs.data, result, i) for i in (0, 1))) if result else WAITING
    return column(effects, row(*_rivers(inputs.data)))


def estimates_page(_inputs: RiverInputs, result: Result | None) -> Drawing:
    if result is None:
        return WAITING
    return column(quantity_table(result, LABELS, caveat(result)), weights=(0,), scrolls=True)
