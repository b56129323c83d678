"""Settings and tables, checked together and put in the engine's terms."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.core.inputs import METHOD, Inputs
from sra_desktop.core.policy import HarvestPolicy
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.series import TimeSeries
from sra_desktop.engine.arrays import Integers
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.sra.kernel import CREEP, MSY, SURVIVAL
from sra_desktop.engine.sra.stock import Ages, Depletion, Estimate, Stock, Years
from sra_desktop.engine.sra.trials import Trials
from sra_desktop.engine.status import StatusRule
from sra_desktop.models.priors import DEPLETION_YEAR_KEY, checked_depletion, refuse_fixed_start
from sra_desktop.models.sra.biology_doubts import biology_doubts
from sra_desktop.models.sra.compositions import Composition, pack_compositions, read_compositions
from sra_desktop.models.sra.history import History, read_history, year_plan
from sra_desktop.models.sra.indices import FittedIndex, fitted_indices, pack_indices
from sra_desktop.models.sra.measures import COUNTED_BY_BASIS, MeasureList
from sra_desktop.models.sra.observations import outside_estimates
from sra_desktop.models.sra.priors import (
    LeadingPrior,
    leading_priors,
    median_mortality,
    parameterisation,
    survival_range,
)
from sra_desktop.models.sra.sample_weights import limited
from sra_desktop.models.sra.schedules import Schedules, schedules
from sra_desktop.models.sra.settings import SraSettings
from sra_desktop.models.sra.time_series import time_series
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import rounded


@dataclass(frozen=True, eq=False)
class SraData:
    history: History
    by_age: Schedules
    indices: tuple[FittedIndex, ...]
    compositions: tuple[Composition, ...]
    leading: tuple[LeadingPrior, ...]  # the settings behind `trials.priors`
    policy: HarvestPolicy
    trials: Trials  # of the history
    years: Years  # of the history and then of any [future]
    is_shown: bool = True  # a refit that only serves a check needs no call, and nothing to plot

    @property
    def rule(self) -> StatusRule:
        return self.policy.rule

    @property
    def all_years(self) -> Integers:
        return np.asarray(self.history.year[0] + np.arange(len(self.years.rule)))

    @property
    def has_future(self) -> bool:
        """Whether the run goes on past the last catch year."""
        return len(self.years.rule) > len(self.history.year)

    @property
    def has_evidence(self) -> bool:
        """Whether anything but the catches bears on the stock."""
        stock = self.trials.stock
        estimates = stock.biomass_estimate.precision + stock.harvest_rate_estimate.precision
        return bool(len(stock.indices.year) or (stock.samples.fish > 0).any() or estimates)


SraInputs = Inputs[SraSettings, SraData]


def _check_scales(
    leading: tuple[LeadingPrior, ...], history: History, by_age: Schedules, notices: list[str]
) -> None:
    lowest, mean_catch = survival_range(leading[SURVIVAL])[0], float(np.nanmean(history.catch_t))
    to_spawn = by_age.survival_power[: (by_age.eggs > 0).argmax()].sum()
    if to_spawn * np.log(lowest) < np.log(1e-12):
        problem = (
            f"at a survival of {lowest:.3g}, fewer than one recruit in a trillion lives to spawn"
        )
        cure = (
            "Survival is the share that lives a year, exp(-M). Check growth_t0 if lorenzen is on."
        )
        raise InputError(problem, cure, key=leading[SURVIVAL].key)
    msy = leading[MSY].prior if leading[MSY].quantity == "msy_t" else None
    if msy and msy.low > 100 * mean_catch:
        notices.append(
            f"The lowest MSY allowed is over 100 times the mean catch ({rounded(mean_catch)} t). "
            "Check that both are in tonnes."
        )


def _mean_weight_t(by_age: Schedules, mortality: float) -> float:
    """The mean weight of a fish that is caught, in a stock that is fished at F = M."""
    gear = by_age.selections[-1]
    numbers = gear.kept * np.exp(-mortality * np.cumsum(1 + gear.killed))
    return float(numbers @ by_age.weight_t / numbers.sum())


def ages_of(by_age: Schedules) -> Ages:
    kept = np.array([selection.kept for selection in by_age.selections])
    killed = np.array([selection.killed for selection in by_age.selections])
    spawning, power = by_age.spawning_weight_t, by_age.survival_power
    return Ages(by_age.eggs, spawning, power, kept * by_age.weight_t, killed, kept)


def _depletion(
    settings: SraSettings, history: History, peel: int, measures: MeasureList
) -> tuple[Prior | None, Depletion]:
    """The prior on depletion and its place. A peel that cuts its year goes without it."""
    year = settings.priors.depletion_year
    prior = checked_depletion(settings.priors.depletion, year)
    if prior is None:
        return None, Depletion()
    last = len(history.year) - 1 - peel
    place = last if year is None else history.place(year, DEPLETION_YEAR_KEY)
    if place > last:
        return None, Depletion()
    if not place:
        refuse_fixed_start(settings.priors.initial_harvest_rate)
    return prior, Depletion(measures.row(COUNTED_BY_BASIS[settings.status.basis], 0.0), place)


def _fitted_priors(
    leading: tuple[LeadingPrior, ...], indices: tuple[FittedIndex, ...]
) -> tuple[LeadingPrior, ...]:
    """The leading priors, with the catchability increase fixed if it acts on no index."""
    if any(index.uncertain_creep and index.used.any() for index in indices):
        return leading
    creep = leading[CREEP].prior.median
    return (*leading[:CREEP], replace(leading[CREEP], prior=Prior(creep, creep)))


def prepare(
    settings: SraSettings,
    tables: Mapping[Key, Sheet],
    peel: int = 0,
    series: TimeSeries | None = None,
) -> tuple[SraData, list[str]]:
    """The checked data, and notices. `peel` takes so many last years off every kind of data.

    Any `series` stands for the yearly tables.
    """
    by_age, leading = schedules(settings.biology, settings.vulnerability), leading_priors(settings)
    sheet, fit, method = tables["datafile",], settings.fit, settings.run.method
    series = series or time_series(settings, tables)
    notices = [*biology_doubts(settings, by_age), *series.notices, *settings.status.notices]
    history = read_history(settings, series, sheet, notices)
    if series.catch.in_numbers:
        history = history.counted(_mean_weight_t(by_age, median_mortality(leading[SURVIVAL])))
    estimates = outside_estimates(fit, history)
    measures = MeasureList()
    depletion, depletion_at = _depletion(settings, history, peel, measures)
    history = history.peeled(peel)
    biomass, rate = (e if e.last_year < len(history.year) else Estimate() for e in estimates)
    by_age = by_age.since(history.year[0])
    _check_scales(leading, history, by_age, notices)
    plan = year_plan(settings, series, history, by_age, notices)
    indices = fitted_indices(fit, series, history, measures, notices)
    leading = _fitted_priors(leading, indices)
    samples = read_compositions(settings, tables, history, by_age, plan.period, notices)
    samples, ages = limited(samples, settings.samples), ages_of(by_age)
    stock = Stock(
        ages,
        plan.take(slice(len(history.year))),
        measures.packed(ages),
        pack_indices(indices),
        pack_compositions(samples, len(history.year), len(by_age.age)),
        biomass,
        rate,
        recruitment_sd=0.0 if method == "deterministic" else settings.recruitment.sd,
        autocorrelation=settings.recruitment.autocorrelation,
        max_harvest_rate=fit.max_harvest_rate,
        max_compensation=settings.priors.max_compensation,
        bycatch_before_compensation=settings.bycatch.before_compensation,
        covariate_effect=settings.recruitment.covariate_effect or 0.0,
        covariate_effect_sd=settings.recruitment.covariate_effect_sd,
        parameterisation=parameterisation(leading),
        depletion=depletion_at,
        catch_in_numbers=series.catch.in_numbers,
    ).at_precision(np.float64)
    trials = Trials(
        stock,
        tuple(each.prior for each in leading),
        settings.run.seed,
        weighted=method != "priors",
        basis=settings.status.basis,
        depletion=depletion,
    )
    policy = settings.status.checked()
    data = SraData(history, by_age, indices, samples, leading, policy, trials, plan)
    if method == "deterministic" and trials.is_random and not data.has_evidence:
        cure = "Add an index, fix every parameter to one number, or use another method."
        raise InputError("a best fit needs data to fit", cure, key=METHOD)
    return data, notices
