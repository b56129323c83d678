"""Pictures that follow the settings with no run: the form's previews and the Deterministic page."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sra_desktop.assessment.status_panels import status_figure
from sra_desktop.core.inputs import METHOD, Draft, Values
from sra_desktop.core.spec import Drawing, Explorer, Preview, Slider
from sra_desktop.engine.arrays import Flags
from sra_desktop.engine.biology import length_at_age
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.sra import kernel
from sra_desktop.engine.sra.kernel import COMPENSATION, CREEP, INITIAL_RATE, R0, SURVIVAL
from sra_desktop.engine.sra.outcomes import Draws, Outcomes
from sra_desktop.engine.sra.stock import Parameterisation, unfished_stock
from sra_desktop.engine.sra.trials import Trials
from sra_desktop.models.sra import biology, outputs, pages
from sra_desktop.models.sra.biology import Schedules, mortality_prior, schedules
from sra_desktop.models.sra.inputs import SraInputs, ages_of
from sra_desktop.models.sra.settings import Priors, Recruitment, SraSettings, Vulnerability
from sra_desktop.models.yearly.pages import yearly_figure
from sra_desktop.models.yearly.priors import earlier_rate
from sra_desktop.models.yearly.settings import SimpleBiology
from sra_desktop.parfile.validation import section_of
from sra_desktop.plots import figure as plot
from sra_desktop.plots.figure import Axis, Figure, Layer, Line, Points, axis_from_zero, floats
from sra_desktop.plots.layout import Headline, Reading, column, row
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import rounded

UMSY_STEPS, SURVIVAL_STEPS = 96, 16

NAMES = ("unfished_recruits", "survival", "compensation_ratio")


def _schedules(values: Values) -> Schedules:
    vulnerability = section_of(Vulnerability, values, "vulnerability")
    return schedules(section_of(SimpleBiology, values, "biology"), vulnerability)


def _age_axis(by_age: Schedules) -> Axis:
    return Axis("Age (years)", 0, len(by_age.age), whole=True)


def growth_preview(values: Values) -> Figure:
    given = section_of(SimpleBiology, values, "biology")
    by_age = schedules(given, Vulnerability(by_age=(1.0,)))
    age = np.linspace(1, len(by_age.age), 80)
    length = length_at_age(age, *given.growth)
    maturity = plot.guide([0, age[-1]], given.maturity_length_cm, "rule", "Maturity")
    layers = maturity, Line(age, length, name="Length")
    return Figure("", _age_axis(by_age), axis_from_zero("cm", [length]), layers, legend=True)


def vulnerability_preview(values: Values) -> Figure:
    by_age = _schedules(values)
    age, latest = by_age.age, by_age.selections[-1]
    layers: list[Layer] = [Line(age, s.kept, "prior", width=1) for s in by_age.selections[:-1]]
    layers.append(plot.guide(age, by_age.eggs / by_age.eggs.max(), "rule", "Eggs"))
    layers.append(Line(age, latest.caught, name="Caught"))
    if latest.legal_length_cm:
        layers.append(Line(age, latest.kept, "future", "Kept"))
    return Figure("", _age_axis(by_age), Axis("Share", 0, 1.05), tuple(layers), legend=True)


def possible_preview(values: Values) -> Figure:
    """The part of the prior on productivity that makes a stock. Survival matters, but not MSY."""
    priors, by_age = section_of(Priors, values, "priors"), _schedules(values)
    if priors.msy_t is None:
        raise InputError("MSY is needed")
    recruitment = section_of(Recruitment, values, "recruitment")
    productivity = biology.productivity_prior(recruitment, priors)
    mortality = mortality_prior(section_of(SimpleBiology, values, "biology"), priors)
    stock = unfished_stock(ages_of(by_age), priors.max_compensation)
    stock = stock._replace(parameterisation=biology.parameterisation((productivity, mortality)))
    productivities = productivity.prior.grid(UMSY_STEPS)
    survival = mortality.prior.grid(SURVIVAL_STEPS)
    earlier = earlier_rate(priors.initial_harvest_rate, biology.median_mortality(mortality))
    grid = np.broadcast_arrays(1.0, productivities[:, None], survival, earlier.low, 0.0)
    natural = kernel.to_natural(stock, np.reshape(grid, (kernel.LEADING_ROWS, -1)))
    possible = kernel.is_possible(stock, natural).reshape(len(productivities), -1)
    edges = productivity.prior.quantile(np.linspace(0, 1, UMSY_STEPS + 1))
    low, high = priors.msy_t.low, max(priors.msy_t.high, 1.02 * priors.msy_t.low)

    def strip(where: Flags, colour: str, name: str, opacity: float) -> plot.Area:
        ends = np.flatnonzero(np.diff(where, prepend=False, append=False)).reshape(-1, 2)
        x = [[edges[a], edges[b], edges[b], edges[a], np.nan] for a, b in ends]
        y = np.tile([low, low, high, high, np.nan], len(ends))
        return plot.Area(floats(x).ravel(), y, colour, name, opacity)

    always, ever = possible.min(axis=1), possible.max(axis=1)
    layers = (
        strip(always, "living", "Possible", 0.9),
        strip(ever & ~always, "living", "Some", 0.4),
        strip(~ever, "border", "None", 1),
    )
    label = f"{outputs.LABELS[productivity.quantity]}: {possible.mean():.0%} of draws possible"
    x = axis_from_zero(label, [productivity.prior.high])
    y = axis_from_zero("MSY (t)", [priors.msy_t.high])
    return Figure("", x, y, layers, legend=True)


PREVIEWS = (
    Preview("biology", growth_preview),
    Preview("vulnerability", vulnerability_preview),
    Preview("priors", possible_preview, needs_kernels=True),
)


def _best_of(trials: Trials, draws: Draws) -> int:
    """The draw that fits best with steady recruitment, or else the one that lasts longest."""
    runs = replace(trials, stock=trials.stock._replace(recruitment_sd=0.0)).run(draws)
    return int(np.lexsort((runs.log_likelihood, runs.crash_year))[-1])


def _central(trials: Trials, count: int) -> Draws:
    """Draws in which the parameters that have no slider are at the middle of their priors."""
    draws = trials.draws(np.arange(count))
    for parameter in INITIAL_RATE, CREEP:
        draws.leading[parameter] = trials.priors[parameter].median
    return draws


def _fitting_recruits(trials: Trials, start: Mapping[str, float]) -> float:
    """The R0 that suits this survival and compensation, which the parfile may have fixed."""
    draws = _central(trials, 400)
    draws.leading[R0] = np.clip(start[NAMES[0]] * np.geomspace(4, 0.25, len(draws)), 1, 1e15)
    draws.leading[SURVIVAL], draws.leading[COMPENSATION] = start[NAMES[1]], start[NAMES[2]]
    stock = trials.stock._replace(parameterisation=Parameterisation(natural=True))
    return float(draws.leading[R0, _best_of(replace(trials, stock=stock), draws)])


def sliders(inputs: SraInputs) -> tuple[Slider, ...]:
    """Sliders that span what the priors allow, from the parfile's values or a trial that fits."""
    trials, deterministic = inputs.data.trials, inputs.settings.deterministic
    cap = trials.stock.max_compensation
    draws = trials.draws(np.arange(1000))
    natural = trials.natural_parameters(draws.leading)
    possible = np.flatnonzero(kernel.is_possible(trials.stock, natural))
    allowed = biology.survival_range(inputs.data.leading[SURVIVAL])
    survival = deterministic.survival or Prior(*allowed)
    start = dict(zip(NAMES, (1e6, survival.low, min(5.0, cap)), strict=True))
    if len(possible):
        best = possible[_best_of(trials, draws.take(possible))]
        start = dict(zip(NAMES, natural[[R0, SURVIVAL, COMPENSATION], best].tolist(), strict=True))
    fixed = {name: prior.low for name, prior in deterministic if prior and prior.fixed}
    start |= fixed
    if "unfished_recruits" not in fixed:
        start[NAMES[0]] = _fitting_recruits(trials, start)
    survivals = survival.low, survival.high, start["survival"]
    spans = (
        (max(start[NAMES[0]] / 20, 1), min(20 * start[NAMES[0]], 1e15)),
        (max(min(survivals) - 0.1, 0.05), min(max(survivals) + 0.1, 0.99)),
        (1 + min(0.1, (cap - 1) / 2), cap),
    )
    return tuple(
        Slider(name, outputs.LABELS[name], *span, start[name], logarithmic=name != "survival")
        for name, span in zip(NAMES, spans, strict=True)
    )


def fixing(draft: Draft, values: Mapping[str, float]) -> Draft:
    for name in NAMES:
        draft = draft.with_value(("deterministic", name), values[name])
    return draft.with_value(METHOD, "deterministic")


def _mortality_is_uncertain(settings: SraSettings) -> bool:
    given = settings.biology.natural_mortality or settings.biology.oldest_age_seen
    is_given = bool(given or settings.priors.survival)
    return is_given and not mortality_prior(settings.biology, settings.priors).prior.fixed


def fitting(inputs: SraInputs) -> Draft:
    """A draft for a best fit: over the parfile's ranges, or the sliders' if it fixes all three."""
    settings, deterministic = inputs.settings, inputs.settings.deterministic
    draft = inputs.draft.with_value(METHOD, "deterministic")
    mortality = deterministic.survival or mortality_prior(settings.biology, settings.priors).prior
    priors = (deterministic.unfished_recruits, mortality, deterministic.compensation_ratio)
    if all(prior and prior.fixed for prior in priors):
        for slider in sliders(inputs):
            draft = draft.with_value(("deterministic", slider.name), [slider.low, slider.high])
        if _mortality_is_uncertain(settings):
            draft = draft.with_value(("deterministic", "survival"), None)
    return draft.with_value(("run", "trials"), None)


def _readings(inputs: SraInputs, outcomes: Outcomes) -> Headline:
    crash, log_likelihood = int(outcomes.runs.crash_year[0]), float(outcomes.runs.log_likelihood[0])
    last = inputs.data.history.year[-1]
    alive = crash >= outcomes.stock.history
    depletion = outcomes.ratio("vulnerable_biomass_ratio")[-1, 0]
    readings = (
        Reading("B / B0", f"{depletion:.2f}" if alive else "–", f"biomass in {last}"),
        Reading("MSY", f"{rounded(outcomes.msy_t[0])} t", f"at Umsy {outcomes.umsy[0]:.3f}"),
        Reading("Misfit", f"{0 - log_likelihood:,.1f}" if alive else "–", "lower is better"),
    )
    warning = "" if alive else f"The stock crashes in {inputs.data.all_years[crash]}"
    return Headline(readings, warning)


def draw(inputs: SraInputs) -> Drawing:
    trials = inputs.data.trials
    outcomes = outputs.outcomes_with_future(inputs, _central(trials, 1))
    crash = int(outcomes.runs.crash_year[0])
    alive = crash >= trials.stock.history
    shown = slice(None if alive else crash + 1)
    year = floats(inputs.data.all_years)[shown]
    colour = "estimate" if alive else "crashed"
    biomass = np.maximum(outcomes.throughout("biomass_t")[shown, 0], 0)
    rate = outcomes.throughout("harvest_rate")[shown, 0]
    layers: list[Layer] = [Line(year, biomass, colour, "Model")]
    layers += pages.index_on_biomass(inputs, biomass, trials.priors[CREEP].median) if alive else []
    umsy = plot.guide([year[0] - 1, year[0] + 1000], outcomes.umsy[0], "rule", "Umsy")
    rates: list[Layer] = [Line(year, rate, colour, "Model"), umsy]
    stock_ratio = outcomes.ratio(trials.basis)[:crash, 0]
    harvest_ratio = rate[:crash] / outcomes.umsy[0]
    fate = "living" if alive else "crashed"
    path: list[Layer] = [Line(stock_ratio, harvest_ratio, fate, "Earlier years", width=1.5)]
    if alive:
        path.append(Points(stock_ratio[-1:], harvest_ratio[-1:], "yolk", "Last year", size=14))
    right, top = 1.02 * stock_ratio.max(initial=0), min(1.1 * harvest_ratio.max(initial=0), 5)
    status = status_figure(inputs.data.reference, path, float(right), top)
    stock = pages.zoomed_biomass(inputs, layers, [layer.y for layer in layers])
    rate_axis = axis_from_zero("Per year", [rate, umsy.y])
    fishing = yearly_figure(inputs.data, "Harvest rate U", rate_axis, rates)
    years = column(replace(stock, legend=True), replace(fishing, legend=("Umsy",)), weights=(3, 2))
    return row(years, column(_readings(inputs, outcomes), status, weights=(0, 1)))


EXPLORER = Explorer("Deterministic", sliders, fixing, draw, fitting)
