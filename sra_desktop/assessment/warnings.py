"""Warnings that any fitted model may need, in plain words."""

import math
from collections.abc import Sequence

from sra_desktop.core.result import Quantity, Result
from sra_desktop.core.settings import ChainSettings
from sra_desktop.engine.inference.multistart import Starts
from sra_desktop.engine.inference.sample import MAX_PARETO_K, MAX_RHAT, MIN_ESS, Convergence
from sra_desktop.util.formatting import listed

MAX_INTERVAL_RATIO = 5.0  # of an interval's ends
OPEN_TRIALS = "Leave the number of trials open, or fix parameters that the data cannot determine."


def unconverged_sample(convergence: Convergence, cure: str = OPEN_TRIALS) -> list[str]:
    """The warning that a sample has not converged, with each reason; none if it has."""
    reasons = []
    if convergence.ess < MIN_ESS:
        reasons.append(f"the effective draws number {convergence.ess:,.0f}, of {MIN_ESS} needed")
    if not convergence.mixed:
        rhat = convergence.rhat or math.inf
        shown = f" (R-hat {rhat:.3f}, which must be under {MAX_RHAT})" if rhat < math.inf else ""
        reasons.append(f"the chains disagree{shown}")
    if not convergence.tail_is_safe:
        k = convergence.pareto_k or math.inf
        shown = f" (Pareto k {k:.2f}, which must be under {MAX_PARETO_K})" if k < math.inf else ""
        reasons.append(f"a few trials carry too much of the weight{shown}")
    if not reasons:
        return []
    return [f"The run has not converged, so do not use its numbers: {listed(reasons)}. {cure}"]


def unconverged_search(
    reason: str = "the search did not settle, or no second start confirms it",
    cure: str = "Use more starts, or fix a parameter.",
) -> str:
    return f"The fit has not converged, so do not use its numbers: {reason}. {cure}"


def of_starts(starts: Starts | None) -> list[str]:
    """The warning that the starts leave the best fit in doubt; none if they do not."""
    if starts and starts.has_rival:
        return ["Another start ended at a different fit that is nearly as good. Compare seeds."]
    if starts and len(starts.modes) > 2 and starts.agreeing == 1:
        count = len(starts.modes)
        return [f"Only one of {count} starts reached the best fit. Raise run.starts to check it."]
    return []


def of_missing_chains(result: Result) -> list[str]:
    """The warning that MCMC, or a number of its trials, was asked for and not run."""
    options: ChainSettings = result.inputs.settings.run
    if result.method == "mcmc":
        return []
    if options.method == "mcmc":
        why = "every parameter is fixed" if result.converged else "the best fit has not converged"
        return [f"MCMC was not run, since {why}. These are the numbers of the best fit."]
    if options.trials:
        return ["The number of trials applies only to MCMC, and was not used."]
    return []


def held_by_bounds(settings: Sequence[str]) -> list[str]:
    """The warning that these settings' bounds hold the best fit; none if there are none."""
    if not settings:
        return []
    return [f"The best fit is held by the bounds of {listed(settings)}, not by the data."]


def is_undetermined(quantity: Quantity) -> bool:
    """Whether a positive quantity's interval is too wide to use."""
    return quantity.high > MAX_INTERVAL_RATIO * quantity.low
