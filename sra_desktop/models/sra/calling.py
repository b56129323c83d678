"""From a finished SRA to its call: each doubt's other priors, worked out in turn."""

from dataclasses import replace

from sra_desktop.core.call import OVERFISHED, Alternative, Doubt, side_of
from sra_desktop.core.result import Result, Snapshot, Work, relayed
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.sra.sensitivity import Posterior, Weighted, level_in_depletion, refitted
from sra_desktop.engine.sra.trials import Trials
from sra_desktop.models.sra.doubts import OtherPrior, doubts
from sra_desktop.models.sra.plot_data import stored_draws
from sra_desktop.models.sra.preparing import SraInputs


def _refit(result: Result, words: str, trials: Trials, workers: Workers) -> Work[Weighted | None]:
    """Meanwhile the result stays on show, and Stop keeps it."""
    snapshot = Snapshot(0.99, f"Trying another prior: {words}", lambda: result, lambda: result)
    return relayed(refitted(trials, workers), lambda _: snapshot)


def _alternatives(
    result: Result, posterior: Posterior, others: list[OtherPrior], workers: Workers
) -> Work[tuple[Alternative, ...]]:
    """An overfished stock is not fitted again under a prior that could only lower it."""
    data, found = result.inputs.data, []
    is_low = side_of(result.p_overfished or 0) == OVERFISHED
    for other in others:
        if other.trials:
            weighted = posterior.reweighted(other.trials)
        elif (before := result.arrays.get(f"prior_{data.trials.basis}")) is not None:
            weighted = level_in_depletion(posterior.stock_ratio, before)
        else:
            continue
        if weighted is None and other.trials:
            if is_low and other.less_hopeful:
                continue
            weighted = yield from _refit(result, other.words, other.trials, workers)
        found.append(
            Alternative(other.words, weighted and weighted.chance_below(data.rule.threshold))
        )
    return tuple(found)


def tried_doubts(result: Result, workers: Workers) -> Work[tuple[Doubt, ...]]:
    """Each doubt that bears on a converged sample, with its chances or the user's reason."""
    inputs: SraInputs = result.inputs
    trials, found = inputs.data.trials, []
    posterior = Posterior(
        trials, stored_draws(result), result.draws[trials.basis], result.diagnostics["ess"]
    )
    for doubt, others in doubts(inputs.data):
        if reason := " ".join(getattr(inputs.settings.settled, doubt.name).split()):
            found.append(replace(doubt, settled=reason))
        elif alternatives := (yield from _alternatives(result, posterior, others, workers)):
            found.append(replace(doubt, alternatives=alternatives))
    return tuple(found)
