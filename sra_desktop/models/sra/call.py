"""From a finished SRA to its call: each doubt's other priors, worked out as cheaply as will do.

Reweighting comes first. A prior that it cannot reach is fitted afresh, until some doubt is found
to matter. After that it can only widen the range, so it gets a few trials and no chains.
"""

from dataclasses import replace

from sra_desktop.core.call import NOT_NEEDED, OVERFISHED, Alternative, Doubt, Sensitivity
from sra_desktop.core.progress import Snapshot, Task
from sra_desktop.core.result import Result
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.sra.methods import PILOT_TRIALS
from sra_desktop.engine.sra.sensitivity import (
    Posterior,
    Weighted,
    flat_in_depletion,
    rough_refit,
    short_refit,
)
from sra_desktop.models.doubts import NO_FIT
from sra_desktop.models.sra.doubts import OtherPrior, doubts
from sra_desktop.models.sra.inputs import SraData
from sra_desktop.models.sra.plot_data import stored_draws
from sra_desktop.util.steps import relayed

ROUGH_SHARE = 16  # a rough fit takes this many times fewer trials than the run did


def _alternative(
    result: Result, other: OtherPrior, posterior: Weighted | None, why_not: str = NOT_NEEDED
) -> Alternative:
    if posterior is None:
        return Alternative(other.label, None, why_not)
    rule = result.inputs.data.rule
    low, below_limit = map(posterior.chance_below, (rule.threshold, rule.limit))
    return Alternative(other.label, low, p_below_limit=below_limit)


def _reweighted(result: Result, posterior: Posterior, other: OtherPrior) -> Alternative:
    if other.trials:
        return _alternative(result, other, posterior.reweighted(other.trials))
    before = result.arrays.get(f"prior_{posterior.trials.basis}")
    reweighted = None if before is None else flat_in_depletion(posterior.stock_ratio, before)
    return _alternative(result, other, reweighted, "too few trials live")


def _refitted(
    result: Result, other: OtherPrior, so_far: Sensitivity, workers: Workers
) -> Task[Alternative]:
    """The alternative, from a fresh fit under the other prior.

    Meanwhile the result stays on show with no call yet, and Stop keeps it.
    """
    assert other.trials
    text, pending = f"Trying another prior: {other.label}", replace(result, call=None)
    snapshot = Snapshot(0.99, text, lambda: pending, lambda: result)
    if so_far.overturning or (so_far.call == OVERFISHED and other.is_pessimistic):
        max_trials = max((result.trials or 0) // ROUGH_SHARE, other.trials.block_size)
        max_trials = PILOT_TRIALS if result.method == "mcmc" else min(max_trials, PILOT_TRIALS)
        task, why_not = rough_refit(other.trials, max_trials, workers), NOT_NEEDED
    else:
        task, why_not = short_refit(other.trials, workers), NO_FIT
    return _alternative(result, other, (yield from relayed(task, lambda _: snapshot)), why_not)


def tried_doubts(result: Result, workers: Workers) -> Task[tuple[Doubt, ...]]:
    """Each doubt that bears on a converged sample, with its chances or the user's reason."""
    data: SraData = result.inputs.data
    ratio, ess = result.draws[data.trials.basis], result.diagnostics["ess"]
    posterior = Posterior(data.trials, stored_draws(result), ratio, ess)
    results, to_refit = [], []
    for i, (doubt, others) in enumerate(doubts(data, result.inputs.settings.settled)):
        alternatives = (
            ()
            if doubt.settled
            else tuple(_reweighted(result, posterior, other) for other in others)
        )
        results.append(replace(doubt, alternatives=alternatives))
        to_refit += [
            (i, j, others[j]) for j, each in enumerate(alternatives) if each.why_not == NOT_NEEDED
        ]
    for i, j, other in to_refit:
        so_far = Sensitivity(result.p_overfished or 0.0, results)
        before, refit = (
            results[i].alternatives,
            (yield from _refitted(result, other, so_far, workers)),
        )
        results[i] = replace(results[i], alternatives=(*before[:j], refit, *before[j + 1 :]))
    return tuple(results)
