"""The integrated model's own figures: on the Status, Fit and Yield pages, and in a report."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from sra_desktop.assessment import estimates, status_panels
from sra_desktop.assessment.pages import AGE_LABEL, LENGTH_LABEL, fit_rows, stacked
from sra_desktop.core.reference_points import TO_TARGET
from sra_desktop.core.result import CompositionFit, IndexFit, Result
from sra_desktop.core.spec import Drawing, Exhibit, Presentation, Slider, Writeup
from sra_desktop.datafile.indices import by_year
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.optimiser import Z_95
from sra_desktop.engine.integrated import stock
from sra_desktop.models.integrated.biology import by_age, maturity, mortality_prior, steepness_prior
from sra_desktop.models.integrated.inputs import IntegratedData, IntegratedInputs
from sra_desktop.models.integrated.outputs import LABELS, RegionFit, region_fit
from sra_desktop.models.integrated.samples import KINDS
from sra_desktop.models.writeup import methods
from sra_desktop.models.yearly import pages as yearly
from sra_desktop.models.yearly.data import qualified
from sra_desktop.models.yearly.pages import prior_slider
from sra_desktop.models.yearly.settings import CREEP_KEY, MORTALITY_KEY, STEEPNESS_KEY
from sra_desktop.models.yearly.verdict import caveat
from sra_desktop.plots import figure as plot
from sra_desktop.plots.figure import Axis, Band, Figure, Layer, Line, Points, floats
from sra_desktop.plots.layout import Message, column, quantity_table, row
from sra_desktop.util.formatting import percent, rounded

_SEXES = {-1: "", 0: ", females", 1: ", males"}


def index_fits(result: Result) -> Iterator[IndexFit]:
    """The indices, and the catches of fleets that are driven by effort."""
    for r, s, observed in result.inputs.data.series():
        shown = slice(max(int(np.argmax(observed.value >= 0)) - 2, 0), None)
        curve = estimates.series_of(observed.year[shown], result.arrays[f"fit_{r}_{s}"][:, shown])
        fit = observed.with_log_sd(observed.along(result.arrays[f"error_sd_{r}_{s}"], curve))
        is_catch = observed.kind == stock.CATCH
        yield replace(fit, unit="Tonnes", normal_errors=True) if is_catch else fit


def _cell_values(region: stock.Region) -> Floats:
    """Each cell's age or mid-length. An open bin is taken to be as wide as its neighbour."""
    samples, edge = region.samples, region.biology.edge_cm
    x = region.biology.age[samples.cell[:, 0]]
    for first in samples.group[samples.group[:, stock.KIND] != stock.LENGTHS, stock.FIRST_CELL]:
        x[first] = region.biology.age[samples.cell[first, 1] - 1]  # it may hold younger fish
    for *_, first, end in samples.group[samples.group[:, stock.KIND] == stock.LENGTHS]:
        inner = edge[samples.cell[first + 1 : end, 2]]
        steps = np.diff(inner) if len(inner) > 1 else np.diff(edge)
        middles = (inner[1:] + inner[:-1]) / 2
        x[first:end] = np.r_[inner[0] - steps[0] / 2, middles, inner[-1] + steps[-1] / 2]
    return x


def composition_fits(result: Result) -> list[CompositionFit]:
    """Each kind of sample from each fleet, at the best fit."""
    data, fleets, fits = result.inputs.data, result.inputs.settings.fleets, []
    for r, region in enumerate(data.model.regions):
        samples, fit = region.samples, region_fit(result, r)
        size = samples.by_cell(samples.totals(samples.count))
        weight, x = samples.by_cell(fit.weight), _cell_values(region)
        year = data.history.year[0] + samples.by_cell(samples.group[:, stock.YEAR]).astype(float)
        columns = samples.group[:, [stock.KIND, stock.FLEET, stock.SEX]]
        for kind, fleet, sex in np.unique(columns, axis=0):
            cells = samples.by_cell((columns == (kind, fleet, sex)).all(axis=1))
            name = fleets[data.regions[r].fleets[fleet]].name
            title = f"{KINDS[kind].capitalize()}, {name}{_SEXES[sex]}"
            parts = (year, x, samples.count, size * fit.expected, fit.expected, weight)
            label = LENGTH_LABEL if kind == stock.LENGTHS else AGE_LABEL
            fits.append(CompositionFit(title, label, *(part[cells] for part in parts)))
    return fits


def growth_figure(biology: stock.Biology, fit: RegionFit) -> Figure:
    layers: list[Layer] = []
    mean, sd = fit.growth.reshape(2, len(biology.growth), -1)
    sexes = (("female", "Females"), ("male", "Males")) if len(mean) > 1 else (("estimate", "Mean"),)
    for length, spread, (colour, name) in zip(mean, Z_95 * sd, sexes, strict=True):
        low = np.maximum(length - spread, 0)
        layers.append(Band(biology.age, low, colour, opacity=0.15, high=length + spread))
        layers.append(Line(biology.age, length, colour, name))
    x = Axis("Age (years)", biology.age[0], biology.age[-1], whole=True)
    y = plot.axis_from_zero("Length (cm)", [mean + 2 * sd])
    return Figure("Growth, with 95% of fish", x, y, tuple(layers), legend=len(mean) > 1)


def selectivity_figures(inputs: IntegratedInputs, fit: RegionFit, r: int) -> list[Figure]:
    """The last year's gears, with what they catch dashed, and earlier ones thinly."""
    region, fleets = inputs.data.model.regions[r], inputs.data.regions[r].fleets
    age, length = region.biology.age, region.biology.middle_cm
    caught, kept = fit.selectivity, fit.kept[:, : len(age)]
    by_length, by_age = list[Layer](), list[Layer]()
    for f, today in enumerate(region.years.reference_gear):
        colour, name = plot.series_colour(fleets[f] + 1), inputs.settings.fleets[fleets[f]].name
        for g in np.unique(region.years.gear[:, f]):
            style = (colour, name, 1.0, 2.0) if g == today else (colour, "", 0.5, 1.0)
            by_length.append(Line(length, caught[g] * region.gears.keep[g], *style))
            by_age.append(Line(age, kept[g], *style))
        if region.gears.keep[today].min() < 0.5:
            by_length.append(Line(length, caught[today], colour, width=1, dashed=True))
    y = Axis("Share", 0, 1.05)
    mean, sd = fit.growth
    x = Axis("Length (cm)", 0, min(length[-1], (mean + 3 * sd).max()))
    return [
        Figure("Kept by length", x, y, tuple(by_length), legend=True),
        Figure("Kept by age", Axis("Age (years)", age[0], age[-1], True), y, tuple(by_age), True),
    ]


def spawning_figures(result: Result, biology: stock.Biology, fit: RegionFit) -> list[Figure]:
    """Maturity, eggs and any sex ratio in the unfished stock, by age and by length."""
    settings = result.inputs.settings.biology
    age, length = biology.age, biology.middle_cm
    mean, sd = fit.growth.reshape(2, len(biology.growth), -1, 1)
    key = softmax(-0.5 * ((length - mean) / np.maximum(sd, np.diff(length).max() / 2)) ** 2, axis=2)
    mortality = result.quantities.get("natural_mortality")
    rate = mortality.estimate if mortality else mortality_prior(settings).median
    fish = key * np.exp(-rate * age)[:, None]
    of_sex = "Males mature" if settings.female_by_age else "Mature"
    shares = {of_sex: maturity(settings, age, length) * (age > 0)[:, None]}
    shares["Eggs"] = biology.output[stock.EGGS, 0]
    female = by_age(settings.female_by_age or (1.0,), age)[:, None] * fish[0]

    def figure(title: str, x: Axis, at: Floats, over: int) -> Figure:
        total = np.maximum(fish[0].sum(axis=over), 1e-300)
        curves = {name: (share * fish[0]).sum(axis=over) / total for name, share in shares.items()}
        curves["Eggs"] /= curves["Eggs"][at <= x.high].max()
        if settings.female_by_age or len(fish) > 1:
            both_sexes = np.maximum(fish.sum(axis=(0, over + 1)), 1e-300)
            curves["Female"] = female.sum(axis=over) / both_sexes
        lines = (Line(at, curves[n], plot.series_colour(i), n) for i, n in enumerate(curves))
        return Figure(title, x, Axis("Share, or of the most", 0, 1.05), tuple(lines), legend=True)

    longest = min(length[-1], float((mean + 2.5 * sd).max()))
    at_age = figure("Spawning by age", Axis(AGE_LABEL, age[0], age[-1], whole=True), age, 1)
    return [at_age, figure("Spawning by length", Axis(LENGTH_LABEL, 0, longest), length, 0)]


def _other_rates(inputs: IntegratedInputs, result: Result) -> dict[str, float]:
    """The rates for MSY and for the target, as multiples of the one that judges overfishing."""
    reference, found = inputs.data.reference, result.quantities
    names = {"harvest_ratio": reference.msy_rate}
    names[TO_TARGET] = reference.rate_holding(reference.rule.target)
    others = [n for n in names if n != reference.fishing and n in found and found[n].estimate > 0]
    return {names[n]: found[reference.fishing].estimate / found[n].estimate for n in others}


def phase_figure(inputs: IntegratedInputs, result: Result, region: str) -> Figure:
    """The central estimates through the years, of the whole stock or of one region."""
    reference = inputs.data.reference
    x = result.series[qualified(reference.basis, region)].estimate
    y = result.series[qualified(reference.fishing, region)].estimate
    year = inputs.data.history.year
    path: list[Layer] = [
        Line(x, y, "estimate", "Years", width=1.5),
        Points(x[:1], y[:1], "data", str(year[0]), hollow=True),
        Points(x[-1:], y[-1:], "yolk", str(year[-1]), size=13),
    ]
    top = 1.05 * y.max()
    others = {} if region else _other_rates(inputs, result)
    for colour, (name, level) in zip(("data", "series_4"), others.items(), strict=False):
        path.append(plot.guide([0, status_panels.FAR], level, colour, name))
        top = max(top, min(1.1 * level, 2 * top))
    figure = status_panels.status_figure(reference, path, 1.05 * x.max(), top, None, caveat(result))
    return replace(figure, title=f"Phase plot, {region}" if region else "Phase plot")


def yield_figure(inputs: IntegratedInputs, result: Result, r: int) -> Figure:
    """A region's equilibrium yield curve at the best fit, with the yields that the text gives."""
    region = inputs.data.regions[r].name
    ratio, landed = region_fit(result, r).yield_curve
    target, median = inputs.data.model.target, "Median " * bool(result.draws)
    names = "stock_ratio_at_msy", "msy_t", "yield_at_target_t"
    level, msy, at_target = (result.quantities[qualified(n, region)].estimate for n in names)
    of_target = f"{median}{rounded(at_target)} t at {percent(target)}"
    marks = [
        Points(floats(level), floats(msy), "rule", f"{median}MSY {rounded(msy)} t", size=9),
        Points(floats(target), floats(at_target), "future", of_target, size=9),
    ]
    if landed[-1] > 0.02 * landed.max():
        marks.append(Points(ratio[-1:], landed[-1:], "data", "Highest rate allowed", hollow=True))
    title = "Equilibrium yield at the best fit" if result.draws else "Equilibrium yield"
    title += f", {region}" if region else ""
    x = Axis(inputs.data.reference.stock_label.split(",")[0], 0, 1)
    y = plot.axis_from_zero("Tonnes", [landed, floats(msy)], 1.08)
    legend = tuple(mark.name for mark in marks)
    return Figure(title, x, y, (Line(ratio, landed, name="Yield"), *marks), legend)


def live_page(inputs: IntegratedInputs, result: Result | None) -> Drawing:
    if result and not result.series:  # an equilibrium
        curves = (yield_figure(inputs, result, r) for r in range(len(inputs.data.regions)))
        table = quantity_table(result, LABELS, "")
        return column(row(*curves), table, weights=(1, 0), scrolls=True)
    if not result and inputs.settings.run.method == "equilibrium":
        return Message("Press Run for MSY and the yield curve.")
    catch_t = {f.name: inputs.data.history.catch_t[i] for i, f in enumerate(inputs.settings.fleets)}
    catch = yearly.catch_figure(inputs.data, result, catch_t)
    return yearly.live_layout(inputs, result, [], catch, 0.9)


def yield_page(inputs: IntegratedInputs, result: Result | None) -> Drawing:
    if result is None:
        shown = "the yield curve, the phase plot, selectivity and the biology"
        return Message(f"Press Run to see {shown}.")
    rows = []
    for r, region in enumerate(inputs.data.regions):
        phase = [phase_figure(inputs, result, region.name)] if result.series else []
        rows.append(row(yield_figure(inputs, result, r), *phase))
        fit = region_fit(result, r)
        rows.append(row(*selectivity_figures(inputs, fit, r)))
        biology = inputs.data.model.regions[r].biology
        rows.append(row(growth_figure(biology, fit), *spawning_figures(result, biology, fit)))
    return column(*rows, scrolls=True)


def fit_page(result: Result) -> Drawing:
    rows = fit_rows(list(index_fits(result)), composition_fits(result))
    return stacked(rows, "There is no index or sample to fit.")


def _presented(inputs: IntegratedInputs, result: Result | None) -> Drawing:
    if inputs.settings.run.method == "equilibrium" or (result and not result.series):
        return live_page(inputs, result)
    return row(yearly.depletion_figure(inputs.data, result), yearly.status_column(inputs, result))


def _sliders(inputs: IntegratedInputs) -> tuple[Slider, ...]:
    settings = inputs.settings
    ranges = (
        (MORTALITY_KEY, mortality_prior(settings.biology), 0.05, 1.0),
        (STEEPNESS_KEY, steepness_prior(settings.recruitment), 0.4, 0.99),
        (CREEP_KEY, settings.fit.catchability_increase, 0.0, 0.08),
    )
    shown = ranges if inputs.data.history.indices else ranges[:2]
    return tuple(prior_slider(key, LABELS[key[1]], p, low, high) for key, p, low, high in shown)


PRESENTATION = Presentation(_presented, _sliders)


def writeup(result: Result) -> Writeup:
    inputs = result.inputs
    data: IntegratedData = inputs.data
    history, year = data.history, data.history.year
    fleets = list(enumerate(fleet.name for fleet in inputs.settings.fleets))
    fits = [fit for fit in index_fits(result) if len(fit.time)] if result.series else []
    samples = composition_fits(result) if result.series else []
    biology, fit = data.model.regions[0].biology, region_fit(result, 0)
    where = f" in {data.region_names[0]}" if data.region_names else ""
    names = [each.name for each in fits if not each.normal_errors]
    yields = [yield_figure(inputs, result, r) for r in range(len(data.regions))]
    of_yield = Exhibit("The yield in equilibrium at each level of the stock", yields)
    catch_t = {name: history.catch_t[i] for i, name in fleets}
    panels = growth_figure(biology, fit), spawning_figures(result, biology, fit)[0]
    return Writeup(
        approach="an integrated age-structured model",
        methods=methods("integrated", result, indices=names, samples=samples),
        biology=Exhibit(
            f"The biology and the gear{where}: length at age, maturity and eggs by age, and the "
            "share of fish that each fleet keeps. Thin lines are earlier gears, and dashed ones "
            "include released fish",
            [*panels, *selectivity_figures(inputs, fit, 0)],
        ),
        catches={name: by_year(year, catch) for name, catch in catch_t.items() if catch.any()},
        other_data={index.name: by_year(year, index.value) for index in history.indices}
        | {f"Effort, {name}": by_year(year, history.effort[i]) for i, name in fleets},
        indices=fits,
        samples=samples,
        priors=data.estimated,
        results=[*yearly.histories(result), of_yield],
        estimates=yearly.ESTIMATES,
    )
