"""Settings and tables, checked together and put in the engine's terms."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.errors import InputError, Key
from sra_desktop.core.inputs import METHOD, Inputs
from sra_desktop.core.sheet import Sheet
from sra_desktop.core.wording import rounded
from sra_desktop.engine.arrays import Integers
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.sra.stock import Ages, Estimate, Stock, Years
from sra_desktop.engine.sra.trials import Trials
from sra_desktop.engine.status import StatusRule
from sra_desktop.models.sra.biology_doubts import biology_doubts
from sra_desktop.models.sra.compositions import Composition, pack_compositions, read_compositions
from sra_desktop.models.sra.history import History, read_history, year_plan
from sra_desktop.models.sra.observations import (
    FittedIndex,
    fitted_indices,
    outside_estimates,
    pack_indices,
)
from sra_desktop.models.sra.schedules import Schedules, schedules
from sra_desktop.models.sra.settings import SraSettings
from sra_desktop.models.sra.time_series import time_series


@dataclass(frozen=True, eq=False)
class SraData:
    history: History
    by_age: Schedules
    indices: tuple[FittedIndex, ...]
    compositions: tuple[Composition, ...]
    prior_keys: tuple[tuple[str, str], ...]  # the settings behind `trials.priors`
    rule: StatusRule
    trials: Trials  # of the history
    projected: Stock  # the history and then any projection

    @property
    def all_years(self) -> Integers:
        return np.asarray(self.history.year[0] + np.arange(len(self.projected.years.rule)))

    @property
    def has_evidence(self) -> bool:
        """Whether anything but the catches bears on the stock."""
        stock = self.projected
        estimates = stock.biomass_estimate.precision + stock.harvest_rate_estimate.precision
        return bool(len(stock.indices.year) or (stock.samples.fish > 0).any() or estimates)


SraInputs = Inputs[SraSettings, SraData]


def _priors(settings: SraSettings) -> dict[tuple[str, str], Prior]:
    """The four leading parameters, by the keys that give them."""
    own = settings.deterministic
    keys = [("priors", name) for name in ("msy_t", "umsy", "survival", "initial_harvest_rate")]
    if settings.run.method == "deterministic":
        if own.unfished_recruits or own.compensation_ratio:
            keys[:2] = (
                ("deterministic", "unfished_recruits"),
                ("deterministic", "compensation_ratio"),
            )
        if own.survival:
            keys[2] = ("deterministic", "survival")
    priors = {key: getattr(getattr(settings, key[0]), key[1]) for key in keys}
    for key, prior in priors.items():
        if prior is None:
            cure = f"Give {keys[0][1]} and {keys[1][1]}, each a number or a range [low, high]."
            raise InputError("it is missing", cure, key=key)
    cap = settings.priors.max_compensation
    if keys[1][1] == "compensation_ratio" and priors[keys[1]].high > cap:
        problem = f"it goes above priors.max_compensation ({cap:g})"
        raise InputError(problem, "Lower it, or raise that.", key=keys[1])
    return priors


def _check_scales(
    priors: dict[tuple[str, str], Prior], history: History, by_age: Schedules, notices: list[str]
) -> None:
    survival, mean_catch = list(priors.values())[2], float(np.nanmean(history.catch_t))
    to_spawn = by_age.survival_power[: (by_age.eggs > 0).argmax()].sum()
    if to_spawn * np.log(survival.low) < np.log(1e-12):
        problem = f"at {survival.low:g}, fewer than one recruit in a trillion lives to spawn"
        cure = "Give the share that survives a year, not M; check growth_t0 if lorenzen is on."
        raise InputError(problem, cure, key=list(priors)[2])
    msy = priors.get(("priors", "msy_t"))
    if msy and msy.low > 100 * mean_catch:
        notices.append(
            f"The lowest MSY allowed is over 100 times the mean catch ({rounded(mean_catch)} t). "
            "Check that both are in tonnes."
        )


def ages_of(by_age: Schedules) -> Ages:
    kept = np.array([selection.kept for selection in by_age.selections])
    killed = np.array([selection.killed for selection in by_age.selections])
    spawning, power = by_age.spawning_weight_t, by_age.survival_power
    return Ages(by_age.eggs, spawning, power, kept * by_age.weight_t, killed)


def prepare(
    settings: SraSettings, tables: Mapping[Key, Sheet], peel: int = 0
) -> tuple[SraData, list[str]]:
    """`peel` takes so many last years off every kind of data."""
    by_age, priors = schedules(settings.biology, settings.vulnerability), _priors(settings)
    sheet, fit, method = tables["datafile",], settings.fit, settings.run.method
    series = time_series(settings, tables)
    notices = [*biology_doubts(settings, by_age), *series.notices]
    history = read_history(settings, series, sheet, notices)
    estimates = outside_estimates(fit, history)
    history = history.peeled(peel)
    biomass, rate = (e if e.last_year < len(history.year) else Estimate() for e in estimates)
    by_age = by_age.since(history.year[0])
    _check_scales(priors, history, by_age, notices)
    plan = year_plan(settings, series, history, by_age, notices)
    indices = fitted_indices(fit, series, history, notices)
    samples = read_compositions(settings, tables, history, by_age, plan.period, notices)
    projected = Stock(
        ages_of(by_age),
        plan,
        pack_indices(indices),
        pack_compositions(samples, len(plan.rule), len(by_age.age)),
        biomass,
        rate,
        history=len(history.year),
        recruitment_sd=0.0 if method == "deterministic" else settings.recruitment.sd,
        autocorrelation=settings.recruitment.autocorrelation,
        max_harvest_rate=fit.max_harvest_rate,
        max_compensation=settings.priors.max_compensation,
        bycatch_before_compensation=settings.bycatch.before_compensation,
        covariate_effect=settings.recruitment.covariate_effect or 0.0,
        covariate_effect_sd=settings.recruitment.covariate_effect_sd,
    ).at_precision(np.float64)
    trials = Trials(
        projected._replace(
            years=Years._make(part[: projected.history] for part in projected.years)
        ),
        tuple(priors.values()),
        settings.run.seed,
        weighted=method != "priors",
        natural=("priors", "msy_t") not in priors,
        basis=settings.status.basis,
    )
    rule = settings.status.checked_rule()
    data = SraData(history, by_age, indices, samples, tuple(priors), rule, trials, projected)
    if method == "deterministic" and trials.is_random and not data.has_evidence:
        cure = "Add an index, fix every parameter to one number, or use another method."
        raise InputError("a best fit needs data to fit", cure, key=METHOD)
    return data, notices
