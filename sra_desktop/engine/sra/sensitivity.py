"""The chance of being overfished under other priors: by reweighting, or else by a short refit."""

import functools
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.depletion import FLAT_DEPLETION, ImpliedDepletion
from sra_desktop.engine.inference.ensemble import McmcState
from sra_desktop.engine.inference.sample import MAX_PARETO_K, Goal
from sra_desktop.engine.inference.sir import SirState
from sra_desktop.engine.inference.weights import effective_size, normalised, pareto_k
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.sra.kernel import is_possible
from sra_desktop.engine.sra.methods import Stage, sample
from sra_desktop.engine.sra.outcomes import Draws
from sra_desktop.engine.sra.trials import Trials

MIN_ESS = 100  # which gives a chance to within five points, and a small one more closely
ROUGH_ESS = 15
RERUN_DRAWS = 1000
BEYOND = 0.0025  # of a prior: less than this beyond a bound is nothing
EDGE, AT_EDGE = 0.05, 0.02  # of a prior's range, and the most weight that may lie there


@dataclass(frozen=True, eq=False)
class Weighted:
    """Draws of the stock's share of unfished, with weights that sum to one."""

    stock_ratio: Floats
    weight: Floats

    def chance_below(self, threshold: float) -> float:
        return min(float(self.weight[self.stock_ratio < threshold].sum()), 1.0)


def flat_in_depletion(stock_ratio: Floats, before_data: Floats) -> Weighted:
    """The posterior had the priors made every status up to unfished equally likely."""
    implied = ImpliedDepletion.of(before_data, np.ones(len(before_data)))
    return Weighted(
        stock_ratio, normalised(implied.log_weight(FLAT_DEPLETION, stock_ratio).clip(-50))
    )


def _is_truncated(sampled: Prior, other: Prior, values: Floats, weight: Floats) -> bool:
    """Whether the other posterior would go on past a bound of the one that was sampled."""
    scale = np.log if sampled.low > 0 else np.asarray
    place = (scale(values) - scale(sampled.low)) / (scale(sampled.high) - scale(sampled.low))
    return bool(
        (other.share_below(sampled.low) > BEYOND and weight @ (place < EDGE) > AT_EDGE)
        or (other.share_below(sampled.high) < 1 - BEYOND and weight @ (place > 1 - EDGE) > AT_EDGE)
    )


@dataclass(frozen=True, eq=False)
class Posterior:
    """A finished sample, which stands for other posteriors as far as they overlap it."""

    trials: Trials
    draws: Draws
    stock_ratio: Floats
    ess: float

    @functools.cached_property
    def _thinned(self) -> tuple[Draws, Floats]:
        """Fewer draws, for running again, with their log-likelihoods."""
        count = len(self.draws)
        draws = self.draws.take(np.linspace(0, count - 1, min(count, RERUN_DRAWS)).astype(int))
        return draws, self.trials.run(draws).log_likelihood

    def _rerun(self, other: Trials, redrawn: list[int]) -> tuple[Draws, Floats, Floats]:
        """The draws under the other stock: their status, and the change in log-likelihood."""
        draws, before = self._thinned
        leading, rng = draws.leading.copy(), np.random.default_rng(self.trials.seed)
        for row in redrawn:
            leading[row] = rng.permutation(other.priors[row].grid(len(draws)))
        draws = Draws(leading, draws.normals, draws.trial)
        ratio, change = np.zeros(len(draws)), np.full(len(draws), -np.inf)
        possible = np.flatnonzero(is_possible(other.stock, other.natural_parameters(leading)))
        if len(possible):
            outcomes = other.outcomes(draws.take(possible))
            ratio[possible] = outcomes.stock_ratio
            change[possible] = outcomes.runs.log_likelihood - before[possible]
        return draws, ratio, change

    def _is_enough(self, log_weight: Floats, weight: Floats) -> bool:
        share = effective_size(weight) / len(weight)
        if share * min(self.ess, len(weight)) < MIN_ESS:
            return False
        alive = log_weight[log_weight > -np.inf]
        return share > 0.3 or (pareto_k(alive, len(alive)) or 0) < MAX_PARETO_K

    def reweighted(self, other: Trials) -> Weighted | None:
        """The posterior under other priors; None if these draws cannot stand for it.

        A parameter that was fixed is drawn afresh.
        """
        priors = self.trials.priors
        if other.depletion or self.trials.depletion:
            return None
        changed = [row for row, prior in enumerate(priors) if prior != other.priors[row]]
        draws, ratio = self.draws, self.stock_ratio
        log_weight: Floats = np.zeros(len(draws))
        redrawn = [row for row in changed if priors[row].fixed]
        if redrawn or other.stock is not self.trials.stock:
            draws, ratio, log_weight = self._rerun(other, redrawn)
        varied = [
            (priors[i], other.priors[i], draws.leading[i]) for i in changed if i not in redrawn
        ]
        for before, after, values in varied:
            inside = values.clip(before.low, before.high)
            log_weight = log_weight + after.log_density(inside) - before.log_density(inside)
        if not np.isfinite(log_weight.max()):
            return None
        weight = normalised(log_weight)
        if any(_is_truncated(*each, weight) for each in varied):
            return None
        return Weighted(ratio, weight) if self._is_enough(log_weight, weight) else None


def _resampled(trials: Trials, state: SirState) -> Weighted:
    resample = state.sample(RERUN_DRAWS)
    outcomes = trials.outcomes(trials.draws(resample.trial))
    return Weighted(outcomes.stock_ratio, resample.times / resample.times.sum())


def rough_refit(
    trials: Trials, max_trials: int, workers: Workers
) -> Generator[Stage, None, Weighted | None]:
    """The posterior from about so many trials at most; None if they give no rough chance."""
    with closing(sample(trials, "sir", Goal(MIN_ESS, max_trials), workers)) as stages:
        for stage in stages:
            yield stage
            if stage.trials.ess >= MIN_ESS:
                break
    return _resampled(trials, stage.trials) if stage.trials.ess >= ROUGH_ESS else None


def short_refit(trials: Trials, workers: Workers) -> Generator[Stage, None, Weighted | None]:
    """The posterior from a run that is long enough for a chance, but not for an interval.

    None if no trial survives.
    """
    with closing(sample(trials, "auto", Goal(MIN_ESS), workers)) as stages:
        for stage in stages:
            yield stage
            if isinstance(stage.later, McmcState) and stage.later.convergence:
                break
    if isinstance(stage.later, McmcState) and stage.draws:
        outcomes = trials.outcomes(stage.draws(stage.later.sample(RERUN_DRAWS).flat))
        return Weighted(outcomes.stock_ratio, normalised(np.zeros(len(outcomes.umsy))))
    return _resampled(trials, stage.trials) if stage.trials.tally.survived else None
