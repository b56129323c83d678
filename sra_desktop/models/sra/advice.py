"""What the SRA offers to the checks and the projections."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sra_desktop.assessment.intervals import evenly
from sra_desktop.assessment.simulation import simulated_sample
from sra_desktop.core.advice import Advice, Draws, Peeling, Profiling
from sra_desktop.core.fits import IndexFit
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.sample import MIN_ESS
from sra_desktop.engine.sra.kernel import is_possible
from sra_desktop.engine.sra.outcomes import Draws as TrialDraws
from sra_desktop.engine.sra.outcomes import Outcomes
from sra_desktop.engine.sra.stock import Estimate
from sra_desktop.models.sra import profile
from sra_desktop.models.sra.bridging import BRIDGING
from sra_desktop.models.sra.compositions import Composition, pack_compositions
from sra_desktop.models.sra.indices import FittedIndex, pack_indices
from sra_desktop.models.sra.inputs import SraInputs, prepare
from sra_desktop.models.sra.operating import operating_stock
from sra_desktop.models.sra.plot_data import (
    FIT_DRAWS,
    PRIOR_TRIALS,
    index_log_sd,
    stored_draws,
)
from sra_desktop.models.sra.projector import SraProjector, looking_ahead, outcomes_with_future
from sra_desktop.models.sra.quantities import LABELS, quantity_draws
from sra_desktop.models.sra.summary import reference_points, uninformed
from sra_desktop.util.errors import InputError

MIN_PEELED_YEARS = 5


def _some_draws(result: Result) -> TrialDraws:
    """Some of the draws, or a best fit alone."""
    draws = stored_draws(result)
    return draws.take(evenly(len(draws), FIT_DRAWS if result.draws else 1))


def indices(result: Result) -> list[IndexFit]:
    data = result.inputs.data
    outcomes = data.trials.outcomes(_some_draws(result))
    return [
        IndexFit(
            index.name,
            data.history.year[index.place[index.used]],
            index.value[index.used],
            index_log_sd(result.inputs, result.arrays, i)[index.used],
            index.fit(outcomes).predicted[index.place[index.used]],
        )
        for i, index in enumerate(data.indices)
        if index.used.any()
    ]


def prior(result: Result) -> tuple[Draws, Draws]:
    """Draws of the prior, and those that survive. One that crashes ends nearly empty."""
    inputs: SraInputs = result.inputs
    trials = inputs.data.trials.from_prior
    draws = trials.draws(np.arange(min(PRIOR_TRIALS, 2 * trials.block_size)))
    possible = is_possible(trials.stock, trials.natural_parameters(draws.leading))
    if not possible.any():
        return {}, {}
    outcomes = trials.outcomes(draws.take(np.flatnonzero(possible)))
    given = {p.quantity: row for p, row in zip(inputs.data.leading, draws.leading, strict=True)}
    every = quantity_draws(inputs, outcomes)
    alive = replace(inputs.data.trials, weighted=False).survivors(len(draws), len(draws))
    lived = quantity_draws(inputs, trials.outcomes(alive)) if len(alive) else {}
    return every | given, {name: lived.get(name, values[:0]) for name, values in every.items()}


def peel(inputs: SraInputs, years: int) -> SraInputs:
    left = len(inputs.data.history.year) - years
    if left < MIN_PEELED_YEARS:
        raise InputError("too few years are left")
    settings = looking_ahead(inputs.settings, left, 1)
    data, _ = prepare(settings, inputs.draft.tables, years)
    if not (data.has_evidence and data.history.catch_t.any()):
        raise InputError("no data are left to fit")
    return replace(inputs, settings=settings, data=replace(data, is_shown=False))


def forecast(peeled: Result) -> Mapping[str, float]:
    """Each index's median in the year after a peel, with the peel's catchability."""
    data = peeled.inputs.data
    outcomes = outcomes_with_future(peeled.inputs, _some_draws(peeled))
    fitted = (index for index in data.indices if index.used.any())
    return {index.name: float(np.median(index.fit(outcomes).predicted[-1])) for index in fitted}


def _simulated_index(
    index: FittedIndex, truth: Outcomes, central: Floats, rng: np.random.Generator
) -> FittedIndex:
    """A simulated index, as noisy as stated, or as the real one is if that is more."""
    fit = index.fit(truth)
    sd = index.log_sd(float(fit.extra_sd[0]))
    residuals = (np.log(index.value / central[index.place]) / np.maximum(sd, 1e-4))[index.used]
    scatter = max(1.0, float(residuals @ residuals) / max(len(residuals) - 1, 1)) ** 0.5
    return replace(index, value=fit.predicted[index.place, 0] * rng.lognormal(0, scatter * sd))


def _simulated_samples(
    samples: tuple[Composition, ...], share: Floats, rng: np.random.Generator
) -> tuple[Composition, ...]:
    """Simulated samples, each with as many independent fish as the real one counts for."""
    simulated, first = [], 0
    for sample in samples:
        expected = share[first + 1 : first + 1 + len(sample.bin), 0]
        effective_fish = sample.weight * sample.count.sum()
        count = simulated_sample(expected, effective_fish, rng)
        simulated.append(replace(sample, count=count, weight=effective_fish / count.sum()))
        first += 1 + len(sample.bin)
    return tuple(simulated)


def _simulated_estimate(estimate: Estimate, series: Floats, rng: np.random.Generator) -> Estimate:
    if not estimate.precision:
        return estimate
    truth = series[estimate.first_year : estimate.last_year + 1].mean()
    return estimate._replace(value=float(rng.normal(truth, estimate.precision**-0.5)))


def simulate(result: Result, rng: np.random.Generator) -> tuple[SraInputs, Mapping[str, float]]:
    """Inputs with data simulated from a draw or the best fit, and the true values. Catches stay."""
    inputs: SraInputs = result.inputs
    data, draws = inputs.data, stored_draws(result)
    if not data.has_evidence:
        raise InputError("no data were fitted, so there are none to simulate")
    truth = data.trials.outcomes(
        draws.take(rng.integers(len(draws) if result.draws else 1, size=1))
    )
    work, stock = truth.runs.work, data.trials.stock
    simulated = tuple(
        _simulated_index(index, truth, result.arrays[f"index_fit_{i}"][0], rng)
        for i, index in enumerate(data.indices)
    )
    samples = _simulated_samples(data.compositions, work.sample_share, rng)
    stock = stock._replace(
        indices=pack_indices(simulated),
        samples=pack_compositions(samples, stock.history, len(stock.ages.eggs)),
        biomass_estimate=_simulated_estimate(stock.biomass_estimate, work.biomass_t, rng),
        harvest_rate_estimate=_simulated_estimate(
            stock.harvest_rate_estimate, work.harvest_rate, rng
        ),
    ).at_precision(np.float64)
    trials = replace(data.trials, stock=stock, seed=int(rng.integers(2**62)))
    data = replace(
        data,
        indices=simulated,
        compositions=samples,
        trials=trials,
        years=stock.years,
        is_shown=False,
    )
    quicker = inputs.settings.run.model_copy(update={"target_ess": MIN_ESS})
    settings = inputs.settings.model_copy(update={"run": quicker})
    true_values = {name: float(values[0]) for name, values in quantity_draws(inputs, truth).items()}
    return replace(inputs, settings=settings, data=data), true_values


ADVICE = Advice(
    key_quantities=("msy_t", "umsy", "survival"),
    reference_points=reference_points,
    projector=SraProjector,
    operating=operating_stock,
    uninformed=uninformed,
    indices=indices,
    prior=prior,
    peeling=Peeling(
        peel, {name: LABELS[name] for name in ("spawning_biomass_t", "harvest_ratio")}, forecast
    ),
    profiling=Profiling(profile.parameters, profile.by_source),
    bridging=BRIDGING,
    misfit=profile.misfit,
    parameters=lambda inputs: [p.quantity for p in inputs.data.leading if not p.prior.fixed],
    simulate=simulate,
)
