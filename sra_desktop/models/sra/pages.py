"""The SRA's own figures: on its pages, in the presentation window and in a report."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from sra_desktop.assessment import pages as assessment_pages
from sra_desktop.assessment.pages import AGE_LABEL, LENGTH_LABEL, fit_rows, stacked, xy_figure
from sra_desktop.assessment.status_panels import status_figure
from sra_desktop.core.result import CompositionFit, Result
from sra_desktop.core.spec import Drawing, Exhibit, Presentation, Slider, Writeup
from sra_desktop.datafile.indices import by_year
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.sra.outcomes import Outcomes
from sra_desktop.models.sra import observations, wording
from sra_desktop.models.sra.biology import Schedules
from sra_desktop.models.sra.inputs import SraData, SraInputs
from sra_desktop.models.sra.outputs import LABELS, index_estimates, possible_draws
from sra_desktop.models.sra.samples import Composition, bin_rows
from sra_desktop.models.writeup import methods
from sra_desktop.models.yearly import pages as yearly
from sra_desktop.models.yearly.settings import CREEP_KEY
from sra_desktop.plots import figure as plot
from sra_desktop.plots.figure import Axis, Figure, Layer, Line, Points, floats
from sra_desktop.plots.layout import Headline, Message, Reading, Remark, Table, column, row
from sra_desktop.util.formatting import rounded

INDEX_COLOURS = ("data", *(f"series_{i}" for i in range(2, 9)))

SCATTER_POINTS = 500

MEASURES = {
    "age": ("Ages", AGE_LABEL, "young to old"),
    "length_cm": ("Lengths", LENGTH_LABEL, "short to long"),
}
KINDS = {"fishery": "catch rate", "survey": "survey", "survey_biomass": "survey in tonnes"}

FRAMES_TO_DRAW, FRAMES_TO_HOLD = 24, 10  # for each trial
BATCH, MAX_LINES = 512, 60


def index_on_biomass(inputs: SraInputs, biomass_t: Floats, creep: float) -> list[Layer]:
    """The points of the indices that count biomass, at this uncertain catchability increase."""
    layers: list[Layer] = []
    indices = [index for index in inputs.data.indices if index.counts == "biomass"]
    for i, index in enumerate(indices):
        year = floats(index.year)
        value = index.as_biomass(biomass_t, creep)
        colour, name = INDEX_COLOURS[i % len(INDEX_COLOURS)], index.name if indices[1:] else "Index"
        out = ~index.used
        layers.append(Points(year[~out], value[~out], colour, name, size=6))
        layers.append(Points(year[out], value[out], colour, f"{name}, left out", 1, 6, hollow=True))
    return layers


def zoomed_biomass(inputs: SraInputs, layers: list[Layer], tops: Iterable[ArrayLike]) -> Figure:
    """A figure of vulnerable biomass, on an axis that holds `tops` until it is zoomed."""
    y = plot.axis_from_zero("Tonnes", tops)
    y = replace(y, high=y.high / inputs.settings.display.biomass_zoom)
    return yearly.yearly_figure(inputs.data, "Vulnerable biomass", y, layers)


def biomass_figure(inputs: SraInputs, result: Result | None) -> Figure:
    name = "vulnerable_biomass_t"
    if result is None:
        return zoomed_biomass(inputs, [], [5 * inputs.data.history.catch_t])
    creep = result.quantities.get("catchability_increase")
    points = index_on_biomass(inputs, result.series[name].estimate, creep.estimate if creep else 0)
    tops: list[ArrayLike] = [*yearly.series_top(result, name), *(layer.y for layer in points)]
    return zoomed_biomass(inputs, yearly.series_layers(inputs.data, result, name) + points, tops)


def _catch_figure(inputs: SraInputs, result: Result | None) -> Figure:
    history = inputs.data.history
    if history.fish is None:
        return yearly.catch_figure(inputs.data, result, {"Catch": history.catch_t})
    name = "Catch, weighed by the model"
    catch_t = result.series["catch_t"].estimate if result else history.catch_t
    known_t = np.where(np.isnan(history.catch_t), np.nan, catch_t)
    return yearly.catch_figure(inputs.data, result, {name: known_t}, name)


def _prior_axis(result: Result, name: str) -> Axis:
    prior = getattr(result.inputs.settings.priors, name)
    if prior is None or prior.fixed or result.inputs.data.trials.natural:
        return plot.axis_from_zero(LABELS[name], [result.quantities[name].high], headroom=1.5)
    margin = 0.04 * (prior.high - prior.low)
    return Axis(LABELS[name], prior.low - margin, prior.high + margin)


def _msy_figure(result: Result) -> Figure:
    layers: list[Layer] = []
    if result.draws:
        stride = max(1, len(result.draws["umsy"]) // SCATTER_POINTS)
        x, y = result.draws["umsy"][::stride], result.draws["msy_t"][::stride]
        layers.append(Points(x, y, "living", "Draws", opacity=0.45, size=3.5))
    x, y = (floats(result.quantities[name].estimate) for name in ("umsy", "msy_t"))
    layers.append(Points(x, y, "estimate", "Estimate", size=8))
    x_axis, y_axis = (_prior_axis(result, name) for name in ("umsy", "msy_t"))
    return Figure("MSY against Umsy", x_axis, y_axis, tuple(layers))


def _compensation_figure(result: Result) -> Figure:
    name = "compensation_ratio"
    x = plot.axis_from_zero("Ratio", [result.quantities[name].high], headroom=1.1)
    x = replace(x, high=min(x.high, result.inputs.settings.priors.max_compensation))
    draws = result.draws.get(name, floats(result.quantities[name].estimate))
    bars = plot.histogram(draws, x, "living", "Draws", bins=25)
    return Figure(LABELS[name], x, plot.axis_from_zero("% of draws", [bars.y]), (bars,))


def leading_figures(result: Result) -> list[Figure]:
    return [_msy_figure(result), _compensation_figure(result)]


def live_page(inputs: SraInputs, result: Result | None) -> Drawing:
    biomass, catch = biomass_figure(inputs, result), _catch_figure(inputs, result)
    anomaly = 2.5 * inputs.settings.recruitment.sd
    return yearly.live_layout(inputs, result, [biomass], catch, anomaly)


def _bin_middles(sample: Composition, pooled: bool) -> Floats:
    """The age or mid-length of each bin. Pooled bins differ in width, so they are numbered."""
    if pooled:
        return np.arange(len(sample.bin)) + 1.0
    width = float(np.diff(sample.bin).min()) if len(sample.bin) > 1 else 1.0
    return sample.bin + (0 if sample.measure == "age" else width / 2)


def composition_fits(result: Result) -> list[CompositionFit]:
    data, pooled = result.inputs.data, bool(result.inputs.settings.samples.pooled_bins)
    cells = {measure: list[Floats]() for measure in MEASURES}
    for sample, bins in bin_rows(data.compositions):
        shares = result.arrays["sample_fit"][:, bins]
        expected, low, high = sample.count.sum() * shares
        year, x = data.history.year[sample.place], _bin_middles(sample, pooled)
        rows = year, x, sample.count, expected, shares[0], sample.weight, low, high
        cells[sample.measure].append(np.array(np.broadcast_arrays(*rows)))
    fits = []
    for measure, (title, label, order) in MEASURES.items():
        if cells[measure]:
            *columns, low, high = np.hstack(cells[measure])
            label = f"Pooled bins, {order}" if pooled else label
            fit = CompositionFit(title, label, *columns)
            fits.append(replace(fit, interval=np.array([low, high])))
    return fits


def _index_parameters(result: Result) -> list[Drawing]:
    """What was estimated of each index, if anything was but a scale."""
    fitted = index_estimates(result, fitted_only=True)
    if not any(len(each.index.extra_sd) > 1 or each.index.log_q[1] for each in fitted):
        return []
    rows = []
    for each in fitted:
        index = each.index
        q = rounded(each.catchability) if index.log_q[1] else "–"
        rows.append((index.name, KINDS[index.kind], index.counts, f"{each.extra_sd:.2f}", q))
    header = ("Index", "Kind", "Counts", "Extra SD", "Catchability q")
    return [Table("Indices", header, tuple(rows))]


def _estimates(result: Result) -> list[Drawing]:
    rows = []
    for label, years, estimate, fitted in observations.estimate_fits(result):
        span = " to ".join(map(str, dict.fromkeys(years[[0, -1]])))
        numbers = estimate.value, estimate.precision**-0.5, fitted
        rows.append((label.capitalize(), span, *map(rounded, numbers)))
    header = ("Estimate of", "Years", "Given", "Its SD", "Model")
    return [Table("Outside estimates", header, tuple(rows))] if rows else []


def fit_page(result: Result) -> Drawing:
    indices = [each.fit for each in index_estimates(result)]
    samples = composition_fits(result)
    tables = _index_parameters(result) + _estimates(result)
    tables += [Remark("Lengths alone", (words,)) for words in wording.of_lengths_alone(result)]
    rows = [*tables, *fit_rows(indices, samples), *assessment_pages.sample_rows(samples)]
    return stacked(rows, "There is no index, sample or outside estimate to fit.")


def _presented(inputs: SraInputs, result: Result | None) -> Drawing:
    return row(biomass_figure(inputs, result), yearly.status_column(inputs, result))


def _sliders(inputs: SraInputs) -> tuple[Slider, ...]:
    creep, sd = inputs.settings.fit.catchability_increase, inputs.settings.recruitment.sd
    ends = min(creep.low, 0), max(creep.high, 0.05)
    of_creep = yearly.prior_slider(CREEP_KEY, "Catchability increase", creep, *ends)
    return of_creep, Slider("recruitment.sd", "Recruitment SD", 0, max(sd, 1), sd)


@dataclass
class _Shown:
    """The trials that have been shown so far."""

    lived: list[Floats] = field(default_factory=list)
    crashed: list[Floats] = field(default_factory=list)
    endings: list[tuple[float, float]] = field(default_factory=list)


def _frame(inputs: SraInputs, y: Axis, tally: _Shown, now: Line, verdict: str) -> Drawing:
    year = floats(inputs.data.history.year)
    fates = (tally.crashed, "crashed", "Crashed"), (tally.lived, "living", "Lived")
    clouds = [
        plot.cloud(year, np.reshape(lines[-MAX_LINES:], (-1, len(year))).T, colour, name, 0.5)
        for lines, colour, name in fates
    ]
    head = Points(now.x[-1:], now.y[-1:], now.colour, size=13)
    lived = Reading("Lived", str(len(tally.lived)), "gave every catch")
    crashes = len(tally.crashed)
    crashed = Reading("Crashed", str(crashes), "ran out of fish", alarming=bool(crashes))
    stock_ratio, harvest_ratio = np.reshape(tally.endings, (-1, 2)).T
    dots = Points(stock_ratio, harvest_ratio, "living", "Lived", 0.8, 9)
    newest = Points(stock_ratio[-1:], harvest_ratio[-1:], "yolk", size=14)
    status = status_figure(inputs.data.reference, [dots, newest], 1.4, 2.4)
    status = replace(status, caveat="Single trials, before any data are fitted")
    layers = (*clouds, now, head)
    biomass = Figure("Vulnerable biomass", plot.year_axis(year), y, layers, True, "year", verdict)
    return row(biomass, column(Headline((lived, crashed)), status, weights=(0, 1)))


def _possible_trials(inputs: SraInputs) -> Iterator[Outcomes]:
    trials = inputs.data.trials.from_prior
    for first in itertools.count(0, BATCH):
        if not len(draws := possible_draws(trials, trials.draws(np.arange(first, first + BATCH)))):
            return
        yield trials.outcomes(draws)


def slow_motion(inputs: SraInputs) -> Iterator[Drawing]:
    """The run's own trials, in order, each drawn a few years at a time."""
    year, tally, y = floats(inputs.data.history.year), _Shown(), None
    for batch in _possible_trials(inputs):
        biomass = batch.runs.work.biomass_t
        y = y or plot.axis_from_zero("Tonnes", [np.quantile(biomass.max(axis=0), 0.85)])
        for i, crash in enumerate(batch.runs.crash_year):
            path = np.where(np.arange(len(year)) > crash, np.nan, biomass[:, i])
            end = min(crash + 1, len(year))
            caption = f"MSY {rounded(batch.msy_t[i])} t, Umsy {batch.umsy[i]:.2f}"
            for shown in np.linspace(1, len(year), FRAMES_TO_DRAW).astype(int):
                if shown < end:
                    so_far = Line(year[:shown], path[:shown], width=3.5)
                    yield _frame(inputs, y, tally, so_far, caption)
            lived = crash == len(year)
            (tally.lived if lived else tally.crashed).append(path)
            if lived:
                tally.endings.append((batch.stock_ratio[i], batch.harvest_ratio[i]))
            whole = Line(year[:end], path[:end], "estimate" if lived else "rule", width=3.5)
            verdict = f"{caption}: it " + ("lives" if lived else f"crashes in {year[crash]:.0f}")
            yield from itertools.repeat(_frame(inputs, y, tally, whole, verdict), FRAMES_TO_HOLD)
    yield Message("Almost no trial is possible with these priors.")


PRESENTATION = Presentation(_presented, _sliders, slow_motion)


def _biology(by_age: Schedules) -> Exhibit:
    age, gear = by_age.age, by_age.selections[-1]
    x = Axis(AGE_LABEL, 0, float(age[-1]), whole=True)
    shares = [Line(age, gear.caught, name="Vulnerability")]
    if gear.legal_length_cm:
        shares.append(Line(age, gear.kept, "future", "Kept"))
    shares.append(plot.guide(age, by_age.eggs / by_age.eggs.max(), "rule", "Eggs"))
    growth = xy_figure("Growth", x, LENGTH_LABEL, [Line(age, by_age.length_cm, name="Length")])
    return Exhibit(
        "The biology assumed: mean length at age; and the last year's vulnerability to fishing and "
        "the eggs per fish, each as a share of its highest value",
        [growth, xy_figure("Vulnerability and eggs", x, Axis("Share", 0, 1.05), shares)],
    )


def writeup(result: Result) -> Writeup:
    data: SraData = result.inputs.data
    history, in_tonnes = data.history, data.history.fish is None
    catch = history.catch_t if history.fish is None else history.fish
    return Writeup(
        approach="stock reduction analysis",
        methods=methods("sra", result),
        biology=_biology(data.by_age),
        catches={"Catch": by_year(history.year, catch)},
        catch_unit="t" if in_tonnes else "fish",
        other_data={index.name: by_year(index.year, index.value) for index in data.indices},
        indices=[each.fit for each in index_estimates(result, fitted_only=True)],
        samples=composition_fits(result),
        priors=data.estimated,
        results=list(yearly.histories(result)),
        estimates=yearly.ESTIMATES,
    )
