"""From a finished SRA to its call: each doubt's other priors, worked out as cheaply as will do.

Reweighting comes first. A prior that it cannot reach is fitted afresh, until some doubt is found
to matter. After that it can only widen the range, so it gets a few trials and no chains.
"""

from dataclasses import replace

from sra_desktop.core.call import NOT_NEEDED, OVERFISHED, Alternative, Doubt, Sensitivity
from sra_desktop.core.result import Result, Snapshot, Task, relayed
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.sra.methods import PILOT_TRIALS
from sra_desktop.engine.sra.sensitivity import (
    Posterior,
    Weighted,
    flat_in_depletion,
    rough_refit,
    short_refit,
)
from sra_desktop.models.sra.doubts import OtherPrior, doubts
from sra_desktop.models.sra.inputs import SraData
from sra_desktop.models.sra.plot_data import stored_draws

ROUGH_SHARE = 16  # a rough fit takes this many times fewer trials than the run did
NO_FIT = "no stock fits"


def _alternative(
    result: Result, other: OtherPrior, found: Weighted | None, why_not: str = NOT_NEEDED
) -> Alternative:
    if found is None:
        return Alternative(other.words, None, why_not)
    return Alternative(other.words, found.chance_below(result.inputs.data.rule.threshold))


def _reweighted(result: Result, posterior: Posterior, other: OtherPrior) -> Alternative:
    if other.trials:
        return _alternative(result, other, posterior.reweighted(other.trials))
    before = result.arrays.get(f"prior_{posterior.trials.basis}")
    found = None if before is None else flat_in_depletion(posterior.stock_ratio, before)
    return _alternative(result, other, found, "too few trials live")


def _refitted(
    result: Result, other: OtherPrior, so_far: Sensitivity, workers: Workers
) -> Task[Alternative]:
    """Meanwhile the result stays on show with no call yet, and Stop keeps it."""
    assert other.trials
    text, pending = f"Trying another prior: {other.words}", replace(result, call=None)
    snapshot = Snapshot(0.99, text, lambda: pending, lambda: result)
    if so_far.overturning or (so_far.call == OVERFISHED and other.less_hopeful):
        most = max((result.trials or 0) // ROUGH_SHARE, other.trials.block_size)
        most = PILOT_TRIALS if result.method == "mcmc" else min(most, PILOT_TRIALS)
        work, why_not = rough_refit(other.trials, most, workers), NOT_NEEDED
    else:
        work, why_not = short_refit(other.trials, workers), NO_FIT
    return _alternative(result, other, (yield from relayed(work, lambda _: snapshot)), why_not)


def tried_doubts(result: Result, workers: Workers) -> Task[tuple[Doubt, ...]]:
    """Each doubt that bears on a converged sample, with its chances or the user's reason."""
    data: SraData = result.inputs.data
    ratio, ess = result.draws[data.trials.basis], result.diagnostics["ess"]
    posterior = Posterior(data.trials, stored_draws(result), ratio, ess)
    found, left = [], []
    for i, (doubt, others) in enumerate(doubts(data)):
        reason = " ".join(getattr(result.inputs.settings.settled, doubt.name).split())
        tried = tuple(_reweighted(result, posterior, other) for other in others * (not reason))
        found.append(replace(doubt, alternatives=tried, settled=reason))
        left += [(i, j, others[j]) for j, each in enumerate(tried) if each.why_not == NOT_NEEDED]
    for i, j, other in left:
        so_far = Sensitivity(result.p_overfished or 0.0, found)
        before, again = (
            found[i].alternatives,
            (yield from _refitted(result, other, so_far, workers)),
        )
        found[i] = replace(found[i], alternatives=(*before[:j], again, *before[j + 1 :]))
    return tuple(found)
