"""The Deterministic page: one run with steady recruitment, following three sliders."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sra_desktop.assessment.status_panels import status_figure
from sra_desktop.core.inputs import METHOD, Draft
from sra_desktop.core.spec import Drawing, Explorer, Slider
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.sra.kernel import (
    COMPENSATION,
    CREEP,
    INITIAL_RATE,
    R0,
    SURVIVAL,
    is_possible,
)
from sra_desktop.engine.sra.outcomes import Draws, Outcomes
from sra_desktop.engine.sra.stock import Parameterisation
from sra_desktop.engine.sra.trials import Trials
from sra_desktop.models.sra.inputs import SraInputs
from sra_desktop.models.sra.priors import MORTALITY_KEYS, mortality_prior, survival_range
from sra_desktop.models.sra.projector import outcomes_with_future
from sra_desktop.models.sra.quantities import LABELS
from sra_desktop.models.sra.settings import Priors
from sra_desktop.models.sra.summary import reference_points
from sra_desktop.models.sra.trajectories import by_year, index_on_biomass
from sra_desktop.plots.figure import Layer, Line, Points, axis_from_zero, floats, guide
from sra_desktop.plots.layout import Headline, Reading, column, row
from sra_desktop.util.formatting import rounded

NAMES = ("unfished_recruits", "survival", "compensation_ratio")


def _best_of(trials: Trials, draws: Draws) -> int:
    """With steady recruitment, the draw that fits best, or else the one that lasts longest."""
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
    possible = np.flatnonzero(is_possible(trials.stock, natural))
    survival = deterministic.survival or Prior(*survival_range(inputs.data.leading[SURVIVAL]))
    start = {
        "unfished_recruits": 1e6,
        "survival": survival.low,
        "compensation_ratio": min(5.0, cap),
    }
    if len(possible):
        best = possible[_best_of(trials, draws.take(possible))]
        start = dict(zip(NAMES, natural[[R0, SURVIVAL, COMPENSATION], best].tolist(), strict=True))
    start |= {
        name: prior.low for name in NAMES if (prior := getattr(deterministic, name)) and prior.fixed
    }
    if not (deterministic.unfished_recruits and deterministic.unfished_recruits.fixed):
        start[NAMES[0]] = _fitting_recruits(trials, start)
    spans = (
        (max(start[NAMES[0]] / 20, 1), min(20 * start[NAMES[0]], 1e15)),
        (
            max(min(survival.low, start["survival"]) - 0.1, 0.05),
            min(max(survival.high, start["survival"]) + 0.1, 0.99),
        ),
        (1 + min(0.1, (cap - 1) / 2), cap),
    )
    return tuple(
        Slider(name, LABELS[name], *span, start[name], logarithmic=name != "survival")
        for name, span in zip(NAMES, spans, strict=True)
    )


def fixing(draft: Draft, values: Mapping[str, float]) -> Draft:
    for name in NAMES:
        draft = draft.with_value(("deterministic", name), values[name])
    return draft.with_value(METHOD, "deterministic")


def _mortality_is_uncertain(priors: Priors) -> bool:
    given = any(getattr(priors, name) for name in MORTALITY_KEYS)
    return given and not mortality_prior(priors).prior.fixed


def fitting(inputs: SraInputs) -> Draft:
    """A draft for a best fit: over the parfile's ranges, or the sliders' if it fixes all three."""
    draft, deterministic = (
        inputs.draft.with_value(METHOD, "deterministic"),
        inputs.settings.deterministic,
    )
    mortality = deterministic.survival or mortality_prior(inputs.settings.priors).prior
    priors = (deterministic.unfished_recruits, mortality, deterministic.compensation_ratio)
    if all(prior and prior.fixed for prior in priors):
        for slider in sliders(inputs):
            draft = draft.with_value(("deterministic", slider.name), [slider.low, slider.high])
        if _mortality_is_uncertain(inputs.settings.priors):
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
    return Headline(
        readings, "" if alive else f"The stock crashes in {inputs.data.all_years[crash]}"
    )


def draw(inputs: SraInputs) -> Drawing:
    trials = inputs.data.trials
    outcomes = outcomes_with_future(inputs, _central(trials, 1))
    crash = int(outcomes.runs.crash_year[0])
    alive = crash >= trials.stock.history
    shown = slice(None if alive else crash + 1)
    year = floats(inputs.data.all_years)[shown]
    colour = "estimate" if alive else "crashed"
    biomass = np.maximum(outcomes.throughout("biomass_t")[shown, 0], 0)
    rate = outcomes.throughout("harvest_rate")[shown, 0]
    layers: list[Layer] = [Line(year, biomass, colour, "Model")]
    layers += index_on_biomass(inputs, biomass, trials.priors[CREEP].median) if alive else []
    y = axis_from_zero("Tonnes", [layer.y for layer in layers])
    y = replace(y, high=y.high / inputs.settings.display.biomass_zoom)
    umsy = guide([year[0] - 1, year[0] + 1000], outcomes.umsy[0], "rule", "Umsy")
    rates: list[Layer] = [Line(year, rate, colour, "Model"), umsy]
    past = slice(crash)
    stock_ratio, harvest_ratio = (
        outcomes.ratio(trials.basis)[past, 0],
        rate[past] / outcomes.umsy[0],
    )
    path: list[Layer] = [
        Line(stock_ratio, harvest_ratio, "living" if alive else colour, "Earlier years", width=1.5)
    ]
    path += (
        [Points(stock_ratio[-1:], harvest_ratio[-1:], "yolk", "Last year", size=14)]
        if alive
        else []
    )
    return row(
        column(
            replace(by_year(inputs, "Vulnerable biomass", y, layers), legend=True),
            replace(
                by_year(
                    inputs, "Harvest rate U", axis_from_zero("Per year", [rate, umsy.y]), rates
                ),
                legend=("Umsy",),
            ),
            weights=(3, 2),
        ),
        column(
            _readings(inputs, outcomes),
            status_figure(
                reference_points(inputs),
                path,
                1.02 * float(stock_ratio.max(initial=0)),
                min(1.1 * harvest_ratio.max(initial=0), 5),
            ),
            weights=(0, 1),
        ),
    )


EXPLORER = Explorer("Deterministic", sliders, fixing, draw, fitting)
