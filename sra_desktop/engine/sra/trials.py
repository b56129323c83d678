"""Numbered Monte Carlo trials of a stock: drawn from the prior, screened, and run again."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.depletion import ImpliedDepletion
from sra_desktop.engine.inference import sample as sampling
from sra_desktop.engine.inference.sample import LOG_LIKELIHOOD, LOG_PRIOR, Resampled
from sra_desktop.engine.inference.sir import Screened
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.simd import streams
from sra_desktop.engine.simd.lanes import padded
from sra_desktop.engine.sra import kernel
from sra_desktop.engine.sra.kernel import CREEP, MSY, SOLVED_UMSY, Runs, simulate
from sra_desktop.engine.sra.outcomes import BASES, Draws, Outcomes, maximum_yield
from sra_desktop.engine.sra.stock import Indices, Stock

IMPLIED_SEED, IMPLIED_TRIALS = 0, 40_000  # the same for every run, since they define a prior


@dataclass(frozen=True)
class Trials:
    """A stock with its priors and seed, from which any numbered trial can be drawn and run."""

    stock: Stock  # in double precision
    priors: tuple[Prior, ...]  # in the order of the leading parameters
    seed: int
    weighted: bool = True  # False weights every survivor alike
    basis: str = BASES[0]
    depletion: Prior | None = None  # at `stock.depletion`
    replaces_implied: bool = True  # or else it multiplies what the other priors imply

    @property
    def natural(self) -> bool:
        """Whether the first two priors are on R0 and the compensation ratio."""
        return self.stock.parameterisation.natural

    @functools.cached_property
    def screening_stock(self) -> Stock:
        """The stock in the precision in which trials are screened.

        Single precision is twice as fast, and its weights are right to about 1e-5. Whole fish need
        double, or a trial would not repeat exactly when it is run again.
        """
        return self.stock if self.stock.counts_whole_fish else self.stock.at_precision(np.float32)

    @property
    def block_size(self) -> int:
        stock = self.stock
        cost = stock.history * (len(stock.ages.eggs) + 20) + stock.samples.key.size // 3
        if stock.counts_whole_fish:
            cost *= 100
        return int(np.clip(30_000_000 // cost, 256, 16_000))

    @property
    def is_random(self) -> bool:
        """Whether any two trials can differ."""
        chance = bool(self.stock.free_normals.any()) or self.stock.counts_whole_fish
        return chance or not all(prior.fixed for prior in self.priors)

    @functools.cached_property
    def knee(self) -> float:
        """The largest catch, if the prior would put few trials at an MSY so small; otherwise zero.

        A depleted stock is a narrow peak near there. Under a far wider prior, trials would miss
        it, and the flat plain of large stocks beside it would pass every test of convergence.
        MSY is then drawn with density 1 / (MSY + knee), and `tilt` makes up for that.
        """
        prior, years = self.priors[MSY], self.stock.years
        catch = float(years.amount.max())
        if self.stock.catch_in_numbers:
            catch *= float(self.stock.ages.kept_weight_t[0].mean())
        is_wide = prior.uniform and prior.high > 8 * max(catch, prior.low)
        return catch if is_wide and self.weighted and not self.natural else 0.0

    @property
    def is_tilted(self) -> bool:
        return self.knee > 0

    def tilt(self, msy_t: Floats) -> Floats:
        """ln(prior / the density that trials are drawn from), up to a constant."""
        return np.asarray(np.log1p(msy_t / self.knee))

    @functools.cached_property
    def from_prior(self) -> "Trials":
        """Trials drawn straight from the prior, and weighted alike."""
        return replace(self, weighted=False, depletion=None)

    @functools.cached_property
    def implied_depletion(self) -> ImpliedDepletion | None:
        """What the other priors and the catches make of depletion; None if no trial survives."""
        if not self.replaces_implied:
            return ImpliedDepletion.level()
        stock = self.stock._replace(indices=Indices.none()).at_precision(np.float64)
        trials = replace(self, stock=stock, seed=IMPLIED_SEED, weighted=True, depletion=None)
        numbers, leading, runs = trials._screened(np.arange(IMPLIED_TRIALS))
        if runs is None or not (alive := runs.log_likelihood[: len(numbers)] > -np.inf).any():
            return None
        msy_t = leading[MSY, alive]
        weight = np.exp(trials.tilt(msy_t)) if trials.is_tilted else np.ones(len(msy_t))
        return ImpliedDepletion.of(runs.depletion[: len(numbers)][alive].astype(float), weight)

    def depletion_weight(self, depletion: Floats) -> Floats:
        """The log weight that makes trials follow any prior on depletion."""
        if self.depletion is None or self.implied_depletion is None:
            return np.zeros(len(depletion), depletion.dtype)
        return self.implied_depletion.log_weight(self.depletion, depletion)

    def weigh_depletion(self, states: Floats, depletion: Floats) -> None:
        """Put any prior on depletion into chains' states, where it is tempered in with the data."""
        if self.depletion:
            weight = self.depletion_weight(depletion)
            states[LOG_PRIOR, weight == -np.inf] = -np.inf
            states[LOG_LIKELIHOOD] += np.nan_to_num(weight, neginf=0.0)

    def leading(self, trials: Integers) -> Floats:
        drawn = len(self.priors) - self.priors[CREEP].fixed
        uniforms = streams.uniforms(self.seed, trials, streams.PARAMETERS, drawn)
        leading = np.empty((len(self.priors), len(trials)))
        for row, prior in enumerate(self.priors):
            leading[row] = prior.low if prior.fixed else prior.quantile(uniforms[row].astype(float))
        if self.is_tilted:
            low, high = self.priors[MSY].low, self.priors[MSY].high
            ratio = (high + self.knee) / (low + self.knee)
            leading[MSY] = (low + self.knee) * ratio ** uniforms[MSY].astype(float) - self.knee
        return leading

    def _normals(self, trials: Integers) -> Floats:
        return streams.normals(self.seed, trials, streams.RECRUITMENT, len(self.stock.free_normals))

    def natural_parameters(self, leading: Floats, stock: Stock | None = None) -> Floats:
        return kernel.to_natural(stock or self.stock, leading)

    def _screened(self, trials: Integers) -> tuple[Integers, Floats, Runs | None]:
        """The possible trials, their leading parameters, and their runs, padded to whole lanes.

        Impossible draws are dropped before their anomalies are drawn.
        """
        stock = self.screening_stock
        leading = self.leading(trials)
        natural = self.natural_parameters(leading, stock)
        possible = np.flatnonzero(kernel.is_possible(stock, natural))
        if not len(possible):
            return possible, leading[:, :0], None
        filled = padded(possible, np.int64)
        numbers = trials[filled]
        normals = self._normals(numbers)
        runs = simulate(stock, natural.take(filled, 1), normals, trials=numbers, seed=self.seed)
        return trials[possible], leading[: MSY + 1, possible], runs

    def screen(self, trials: Integers) -> Screened:
        """The log weights of those trials that are possible."""
        possible, leading, runs = self._screened(trials)
        if runs is None:
            return Screened(possible, np.empty(0))
        log_weight = runs.log_likelihood[: len(possible)]
        if self.is_tilted:
            log_weight = log_weight + self.tilt(leading[MSY])
        log_weight = log_weight if self.weighted else np.where(log_weight > -np.inf, 0, log_weight)
        if self.depletion:
            depletion = np.nan_to_num(runs.depletion[: len(possible)])
            log_weight = log_weight + self.depletion_weight(depletion)
        return Screened(possible, log_weight)

    def draws(self, trials: Integers) -> Draws:
        return Draws(self.leading(trials), self._normals(trials), trials)

    def survivors(self, n_trials: int, max_draws: int) -> Draws:
        """Equally weighted draws from among the first trials; enough only for a rough picture."""
        screened = self.screen(np.arange(n_trials))
        alive = screened.log_weight > -np.inf
        trials, log_weight = screened.trial[alive], screened.log_weight[alive].astype(float)
        if len(trials) and np.ptp(log_weight):
            weight = sampling.normalised(log_weight)
            trials = trials.repeat(sampling.resample(weight, min(len(trials), max_draws), 0.5))
        return self.draws(trials[:max_draws])

    def resampled(self, sample: Resampled) -> Draws:
        return self.draws(np.repeat(sample.trial, sample.times))

    def run(self, draws: Draws) -> Runs:
        """Run the draws in double precision, and record every year."""
        natural = self.natural_parameters(draws.leading)
        return simulate(
            self.stock, natural, draws.normals, record=True, trials=draws.trial, seed=self.seed
        )

    def outcomes(self, draws: Draws) -> Outcomes:
        natural = self.natural_parameters(draws.leading)
        msy, umsy = draws.leading[MSY], natural[SOLVED_UMSY]
        if self.natural:
            msy, umsy = maximum_yield(self.stock, natural)
        effect = self.stock.covariate_effect + self.stock.covariate_effect_sd * draws.normals[0]
        fitted = Outcomes(self.stock, natural, msy, umsy, self.run(draws), self.basis, effect)
        return fitted if draws.error is None else fitted.corrected(draws.error)

    def monitored(self, sample: Resampled) -> list[Floats]:
        distinct = self.outcomes(self.draws(sample.trial)).monitored()
        return [np.repeat(values, sample.times) for values in distinct]
