"""The pages of an SRA's result: Live, Fit, the posteriors, and the presentation."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from sra_desktop.assessment.estimates import series_of
from sra_desktop.assessment.pages import (
    AGE_LABEL,
    LENGTH_LABEL,
    fit_rows,
    posterior_figure,
    sample_rows,
    stacked,
)
from sra_desktop.assessment.status_panels import status_figure
from sra_desktop.core.fits import CompositionFit, IndexFit
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing, Presentation, Slider
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.sample import is_constant
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.sra.outcomes import Outcomes
from sra_desktop.models.sra.inputs import SraInputs
from sra_desktop.models.sra.observations import estimate_fits
from sra_desktop.models.sra.outputs import LABELS, index_log_sd, possible_draws
from sra_desktop.models.sra.samples import Composition
from sra_desktop.models.yearly.pages import (
    live_layout,
    prior_slider,
    series_layers,
    series_top,
    status_column,
    with_chances,
    yearly_figure,
)
from sra_desktop.models.yearly.settings import CREEP_KEY
from sra_desktop.models.yearly.verdict import caveat
from sra_desktop.plots.figure import (
    Axis,
    Bars,
    Figure,
    Layer,
    Line,
    Points,
    axis_around,
    axis_from_zero,
    cloud,
    floats,
    histogram,
    year_axis,
)
from sra_desktop.plots.layout import (
    Headline,
    Message,
    Reading,
    Table,
    column,
    quantity_table,
    row,
    rows_of,
)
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
        year = floats(inputs.data.history.year[index.place])
        value = index.as_biomass(biomass_t, creep)
        colour, name = INDEX_COLOURS[i % len(INDEX_COLOURS)], index.name if indices[1:] else "Index"
        out = ~index.used
        layers.append(Points(year[~out], value[~out], colour, name, size=6))
        layers.append(Points(year[out], value[out], colour, f"{name}, left out", 1, 6, hollow=True))
    return layers


def biomass_figure(inputs: SraInputs, result: Result | None) -> Figure:
    name = "vulnerable_biomass_t"
    layers, points = series_layers(inputs.data, result, name), []
    if result:
        creep = result.quantities.get("catchability_increase")
        biomass_t = result.series[name].estimate
        points = index_on_biomass(inputs, biomass_t, creep.estimate if creep else 0.0)
    tops: list[float | Floats] = [*series_top(result, name), *(layer.y for layer in points)]
    y = axis_from_zero("Tonnes", tops or [5 * inputs.data.history.catch_t])
    y = replace(y, high=y.high / inputs.settings.display.biomass_zoom)
    return yearly_figure(inputs.data, "Vulnerable biomass", y, layers + points)


def catch_figure(inputs: SraInputs, result: Result | None) -> Figure:
    history = inputs.data.history
    known = ~np.isnan(history.catch_t)
    catch = history.catch_t
    name = "Catch" if history.fish is None else "Catch, weighed by the model"
    if result and history.fish is not None:
        catch = result.series["catch_t"].estimate[: len(known)]
    layers: list[Layer] = [Bars(floats(history.year[known]), catch[known], "catch", name)]
    if result and not known.all():
        predicted = result.series["catch_t"].estimate[~known]
        layers.append(Bars(floats(history.year[~known]), predicted, "living", "Predicted", 0.5))
    if result and (ahead := result.series.get("projected_catch_t")):
        layers.append(Bars(floats(ahead.year), ahead.estimate, "future", "Projected", 0.6))
    y = axis_from_zero("Tonnes", [bars.y for bars in layers])
    return yearly_figure(inputs.data, name, y, layers)


def _prior_axis(inputs: SraInputs, result: Result | None, name: str) -> Axis:
    prior = getattr(inputs.settings.priors, name)
    if prior is None or prior.fixed or inputs.data.trials.natural:
        highest = result.quantities[name].high if result else prior.high if prior else 1
        return axis_from_zero(LABELS[name], [highest], headroom=1.5)
    margin = 0.04 * (prior.high - prior.low)
    return Axis(LABELS[name], prior.low - margin, prior.high + margin)


def _msy_figure(inputs: SraInputs, result: Result | None) -> Figure:
    layers: list[Layer] = []
    if result and result.draws:
        stride = max(1, len(result.draws["umsy"]) // SCATTER_POINTS)
        x, y = result.draws["umsy"][::stride], result.draws["msy_t"][::stride]
        layers.append(Points(x, y, "living", "Draws", opacity=0.45, size=3.5))
    if result:
        x, y = (floats(result.quantities[name].estimate) for name in ("umsy", "msy_t"))
        layers.append(Points(x, y, "estimate", "Estimate", size=8))
    x_axis, y_axis = (_prior_axis(inputs, result, name) for name in ("umsy", "msy_t"))
    return Figure("MSY against Umsy", x_axis, y_axis, tuple(layers))


def _compensation_figure(inputs: SraInputs, result: Result | None) -> Figure:
    cap, name = inputs.settings.priors.max_compensation, "compensation_ratio"
    x = axis_from_zero("Ratio", [result.quantities[name].high if result else cap], headroom=1.1)
    x = replace(x, high=min(x.high, cap))
    layers: list[Layer] = []
    if result:
        draws = result.draws.get(name, floats(result.quantities[name].estimate))
        layers.append(histogram(draws, x, "living", "Draws", bins=25))
    y = axis_from_zero("% of draws", [layer.y for layer in layers] or [np.array(10.0)])
    return Figure(LABELS[name], x, y, tuple(layers))


def live_page(inputs: SraInputs, result: Result | None) -> Drawing:
    own = [biomass_figure(inputs, result), catch_figure(inputs, result)]
    leading = row(_msy_figure(inputs, result), _compensation_figure(inputs, result))
    status = status_column(inputs, result, leading)
    return live_layout(inputs.data, result, own, 2.5 * inputs.settings.recruitment.sd, status)


def index_fits(result: Result) -> list[IndexFit]:
    year, fits = result.inputs.data.history.year, []
    for i, index in enumerate(result.inputs.data.indices):
        rows, place = result.arrays[f"index_fit_{i}"], index.place[index.used]
        log_sd = index_log_sd(result.inputs, result.arrays, i)[index.used]
        left_out = np.array([year[index.place], index.value])[:, ~index.used]
        points = year[place], index.value[index.used], log_sd, rows[0, place, None]
        fits.append(IndexFit(index.name, *points, series_of(year, rows), left_out))
    return fits


def _bin_middles(sample: Composition, pooled: bool) -> Floats:
    """The age or mid-length of each bin. Pooled bins differ in width, so they are numbered."""
    if pooled:
        return np.arange(len(sample.bin)) + 1.0
    width = float(np.diff(sample.bin).min()) if len(sample.bin) > 1 else 1.0
    return sample.bin + (0 if sample.measure == "age" else width / 2)


def composition_fits(result: Result) -> list[CompositionFit]:
    data, pooled = result.inputs.data, bool(result.inputs.settings.samples.pooled_bins)
    cells, first = {measure: list[Floats]() for measure in MEASURES}, 0
    for sample in data.compositions:
        shares = result.arrays["sample_fit"][:, first + 1 : first + 1 + len(sample.bin)]
        expected, low, high = sample.count.sum() * shares
        year, x = data.history.year[sample.place], _bin_middles(sample, pooled)
        rows = year, x, sample.count, expected, shares[0], sample.weight, low, high
        cells[sample.measure].append(np.array(np.broadcast_arrays(*rows)))
        first += 1 + len(sample.bin)
    fits = []
    for measure, (title, label, order) in MEASURES.items():
        if cells[measure]:
            *columns, low, high = np.hstack(cells[measure])
            label = f"Pooled bins, {order}" if pooled else label
            fit = CompositionFit(title, label, *columns)
            fits.append(replace(fit, interval=np.array([low, high])))
    return fits


def _index_parameters(inputs: SraInputs, result: Result) -> list[Drawing]:
    """What was estimated of each index, if anything was but a scale."""
    fitted = [(i, index) for i, index in enumerate(inputs.data.indices) if index.used.any()]
    if not any(len(index.extra_sd) > 1 or index.log_q[1] for _, index in fitted):
        return []
    rows = []
    for i, index in fitted:
        extra_sd, q = result.arrays[f"index_parameters_{i}"][0]
        catchability = rounded(q) if index.log_q[1] else "–"
        rows.append((index.name, KINDS[index.kind], index.counts, f"{extra_sd:.2f}", catchability))
    header = ("Index", "Kind", "Counts", "Extra SD", "Catchability q")
    return [Table("Indices", header, tuple(rows))]


def _estimates(inputs: SraInputs, result: Result) -> list[Drawing]:
    rows = [
        (
            label.capitalize(),
            " to ".join(map(str, dict.fromkeys(years[[0, -1]]))),
            *map(rounded, (estimate.value, estimate.precision**-0.5, fitted)),
        )
        for label, years, estimate, fitted in estimate_fits(inputs.data.trials.stock, result.series)
    ]
    header = ("Estimate of", "Years", "Given", "Its SD", "Model")
    return [Table("Outside estimates", header, tuple(rows))] if rows else []


def fit_page(result: Result) -> Drawing:
    inputs, samples = result.inputs, composition_fits(result)
    tables = _index_parameters(inputs, result) + _estimates(inputs, result)
    rows = [*tables, *fit_rows(index_fits(result), samples), *sample_rows(samples)]
    return stacked(rows, "There is no index, sample or outside estimate to fit.")


def _histogram(result: Result, name: str, prior: Prior | None) -> Figure:
    draws, surviving = result.draws[name], result.arrays.get(f"prior_{name}")
    if prior:
        x = Axis(LABELS[name], prior.low, prior.high)
    elif name == "covariate_effect":
        x = axis_around(LABELS[name], [draws, draws if surviving is None else surviving])
    else:
        before = 0 if surviving is None else np.quantile(surviving, 0.9)
        x = axis_from_zero(LABELS[name], [np.quantile(draws, 0.995), before], headroom=0.999)
    return posterior_figure(draws, x, prior, surviving, caveat(result))


def posterior_page(inputs: SraInputs, result: Result | None) -> Drawing:
    if result is None:
        return Message("Press Run to see what the data add to the priors.")
    priors, reference = {p.quantity: p.prior for p in inputs.data.leading}, inputs.data.reference
    status = (reference.basis, reference.fishing, "yield_at_target_t")
    names = dict.fromkeys([*priors, "msy_t", "umsy", "steepness", *status, "covariate_effect"])
    varying = [n for n in names if n in result.draws and not is_constant(result.draws[n])]
    figures = rows_of([_histogram(result, name, priors.get(name)) for name in varying], 3)
    return with_chances(result, [*figures, quantity_table(result, LABELS, caveat(result))])


def _for_a_room(inputs: SraInputs, result: Result | None) -> Drawing:
    return row(biomass_figure(inputs, result), status_column(inputs, result))


def _room_sliders(inputs: SraInputs) -> tuple[Slider, ...]:
    creep, sd = inputs.settings.fit.catchability_increase, inputs.settings.recruitment.sd
    ends = min(creep.low, 0), max(creep.high, 0.05)
    return (
        prior_slider(CREEP_KEY, "Catchability increase", creep, *ends),
        Slider("recruitment.sd", "Recruitment SD", 0, max(sd, 1), sd),
    )


@dataclass
class _Shown:
    """The trials that have been shown so far."""

    lived: list[Floats] = field(default_factory=list)
    crashed: list[Floats] = field(default_factory=list)
    endings: list[tuple[float, float]] = field(default_factory=list)


def _frame(inputs: SraInputs, y: Axis, tally: _Shown, now: Line, verdict: str) -> Drawing:
    year = floats(inputs.data.history.year)
    clouds = [
        cloud(year, np.reshape(lines[-MAX_LINES:], (-1, len(year))).T, colour, name, 0.5)
        for lines, colour, name in (
            (tally.crashed, "crashed", "Crashed"),
            (tally.lived, "living", "Lived"),
        )
    ]
    head = Points(now.x[-1:], now.y[-1:], now.colour, size=13)
    readings = (
        Reading("Lived", str(len(tally.lived)), "gave every catch"),
        Reading(
            "Crashed", str(len(tally.crashed)), "ran out of fish", alarming=bool(tally.crashed)
        ),
    )
    stock_ratio, harvest_ratio = np.reshape(tally.endings, (-1, 2)).T
    dots = [
        Points(stock_ratio, harvest_ratio, "living", "Lived", 0.8, 9),
        Points(stock_ratio[-1:], harvest_ratio[-1:], "yolk", size=14),
    ]
    status = status_figure(inputs.data.reference, [*dots], 1.4, 2.4)
    status = replace(status, caveat="Single trials, before any data are fitted")
    layers = (*clouds, now, head)
    biomass = Figure("Vulnerable biomass", year_axis(year), y, layers, True, "year", verdict)
    return row(biomass, column(Headline(readings), status, weights=(0, 1)))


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
        y = y or axis_from_zero("Tonnes", [np.quantile(biomass.max(axis=0), 0.85)])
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


PRESENTATION = Presentation(_for_a_room, _room_sliders, slow_motion)
