"""What a Result keeps so that its figures can be drawn, beyond its quantities and series."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sra_desktop.assessment.intervals import evenly, first_and_extremes, median_and_95
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.sir import Tally
from sra_desktop.engine.sra.kernel import LEADING_ROWS, is_possible
from sra_desktop.engine.sra.outcomes import Draws, Outcomes
from sra_desktop.models.sra.inputs import SraInputs
from sra_desktop.models.sra.quantities import quantity_draws

CLOUD_LINES = 40
FIT_DRAWS = 2000
PRIOR_TRIALS, PRIOR_DRAWS = 12_000, 3000
_PATHS = {
    "vulnerable_biomass_t": "biomass_t",
    "harvest_rate": "harvest_rate",
    "recruitment_anomaly": "anomaly",
}


def _crashed_lines(inputs: SraInputs, tally: Tally) -> dict[str, Floats]:
    """The crashes among the newest trials from the prior, each drawn up to the year it failed."""
    trials = inputs.data.trials.from_prior
    draws = trials.draws(np.arange(max(tally.trials - 2000, 0), tally.trials))
    possible = is_possible(trials.stock, trials.natural_parameters(draws.leading))
    if not possible.any():
        return {}
    runs = trials.run(draws.take(np.flatnonzero(possible)[: 3 * CLOUD_LINES // 2]))
    crashed = np.flatnonzero(runs.crash_year < trials.stock.history)[: CLOUD_LINES // 2]
    after = np.arange(trials.stock.history)[:, None] > runs.crash_year[crashed]
    return {
        f"crashed_{name}": np.where(after, np.nan, getattr(runs.work, part)[:, crashed])
        for name, part in _PATHS.items()
    }


def _surviving_prior(inputs: SraInputs) -> dict[str, Floats]:
    """What the priors come to once crashes are dropped, before any data are fitted."""
    trials = replace(inputs.data.trials, weighted=False)
    alive = trials.survivors(min(PRIOR_TRIALS, 2 * trials.block_size), PRIOR_DRAWS)
    if len(alive) < 100:
        return {}
    draws = quantity_draws(inputs, trials.outcomes(alive))
    return {f"prior_{name}": values for name, values in draws.items()}


def implied_chance(inputs: SraInputs) -> float | None:
    """The chance of being overfished before any data are fitted; None if too few trials live."""
    before = _surviving_prior(inputs).get(f"prior_{inputs.data.trials.basis}")
    return None if before is None else float(inputs.data.rule.overfished(before).mean())


def _fits(inputs: SraInputs, outcomes: Outcomes, sampled: bool) -> dict[str, Floats]:
    """Each index and sample as the model predicts it: the estimate, low and high in rows."""
    summarise = median_and_95 if sampled else first_and_extremes
    shown = evenly(len(outcomes.umsy), FIT_DRAWS)
    work, arrays = outcomes.runs.work, {}
    for i, index in enumerate(inputs.data.indices):
        fit = index.fit(outcomes, shown)
        arrays[f"index_fit_{i}"] = np.array(summarise(fit.predicted[: outcomes.stock.history]))
        estimated = np.array([fit.extra_sd, np.exp(fit.log_q)])
        arrays[f"index_parameters_{i}"] = np.array(summarise(estimated))
    if inputs.data.compositions:
        arrays["sample_fit"] = np.array(summarise(work.sample_share[:, shown]))
    return arrays


def live_arrays(inputs: SraInputs, outcomes: Outcomes, tally: Tally) -> dict[str, Floats]:
    """The clouds of trajectories of a sample."""
    shown = evenly(len(outcomes.umsy), CLOUD_LINES)
    arrays = {f"living_{name}": outcomes.throughout(part, shown) for name, part in _PATHS.items()}
    return arrays | _crashed_lines(inputs, tally)


def stored_draws(result: Result) -> Draws:
    leading, normals, trial = (result.arrays[f"draws_{n}"] for n in ("leading", "normals", "trial"))
    # A run saved in format 1 has no row for the catchability increase, which then acts on nothing.
    leading = np.pad(leading, ((0, LEADING_ROWS - len(leading)), (0, 0)))
    return Draws(leading, normals, trial.astype(np.int64))


def index_log_sd(inputs: SraInputs, arrays: Mapping[str, Floats], i: int) -> Floats:
    """The SD of the log of each point of an index, with the extra SD that was estimated."""
    estimates = arrays.get(f"index_parameters_{i}")
    return inputs.data.indices[i].log_sd(0.0 if estimates is None else float(estimates[0, 0]))


def final_arrays(
    inputs: SraInputs, draws: Draws, outcomes: Outcomes, sampled: bool
) -> dict[str, Floats]:
    """What the other pages show, and the draws in the form that can be run again."""
    state = {"leading": draws.leading, "normals": draws.normals, "trial": draws.trial}
    arrays = {f"draws_{name}": np.array(values) for name, values in state.items()}
    if not inputs.data.is_shown:
        return arrays
    return arrays | _fits(inputs, outcomes, sampled) | (_surviving_prior(inputs) if sampled else {})
