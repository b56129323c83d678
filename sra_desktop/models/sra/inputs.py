"""Settings and tables, completed by the usual assumptions and put in the engine's terms."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.core.inputs import METHOD, Draft, Inputs
from sra_desktop.core.reference_points import ReferencePoints
from sra_desktop.core.uncertain import written
from sra_desktop.datafile.indices import aligned
from sra_desktop.datafile.series import TimeSeries, is_named_after
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.biology import steepness_of
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.sra.kernel import CREEP, INITIAL_RATE, MSY, SURVIVAL
from sra_desktop.engine.sra.stock import Ages, Depletion, Estimate, Stock, Years
from sra_desktop.engine.sra.trials import Trials
from sra_desktop.models.sra import biology, observations
from sra_desktop.models.sra.biology import LeadingPrior, Schedules, median_mortality
from sra_desktop.models.sra.history import History, read_history, time_series, year_plan
from sra_desktop.models.sra.observations import COUNTED_BY_BASIS, FittedIndex, MeasureList
from sra_desktop.models.sra.samples import Composition, pack_compositions, read_compositions
from sra_desktop.models.sra.settings import SraSettings
from sra_desktop.models.studies import estimates_of
from sra_desktop.models.tables import Tables
from sra_desktop.models.yearly import priors as usual
from sra_desktop.models.yearly.data import SHARED_LABELS, YearlyData
from sra_desktop.models.yearly.sectors import Sectors, shares_by_year
from sra_desktop.models.yearly.settings import DEPLETION_KEY, INDICES
from sra_desktop.parfile.validation import checked
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import rounded

Leading = tuple[LeadingPrior, ...]  # in the order of the kernel's rows
TYPICAL_KEY = ("priors", "typical_depletion")

MSY_KEY, BINS_KEY = ("priors", "msy_t"), ("samples", "pooled_bins")
MSY_PER_CATCH, MSY_LOG_SD, MSY_CUT_SDS = 1.2, 0.6, 3.5
MEASURED_LOG_SD = 1.5  # of MSY, where an outside estimate tells the stock's size
TYPICAL_DEPLETION = replace(usual.USUAL_DEPLETION, high=2.0)
WIDE_RANGE = 8  # times the largest catch
INDEX_VARIANCE, EXTRA_SD = 0.04, usual.lognormal(0.25, 0.6, 3)
SURVEY_Q = 0.5
NOT_IN_TONNES = 30  # times more or less than the stock could weigh
SAMPLE_BINS = 6
SAMPLE_LIMITS: tuple[usual.Assumption, ...] = (
    (("samples", "last_years"), 10, "The gear in this parfile describes recent years best."),
    (("samples", "most_fish"), 15, "With one gear and fixed growth, more would drown the indices."),
    (BINS_KEY, SAMPLE_BINS, "A simple model fits the smallest and largest fish worst."),
)


@dataclass(frozen=True, eq=False)
class SraData(YearlyData):
    records: TimeSeries
    history: History
    by_age: Schedules
    indices: tuple[FittedIndex, ...]
    compositions: tuple[Composition, ...]
    leading: Leading  # the settings behind `trials.priors`
    trials: Trials  # of the history
    years: Years  # of the history and then of any [future]
    sectors: Sectors

    @property
    def fitted_indices(self) -> list[FittedIndex]:
        return [index for index in self.indices if index.used.any()]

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

    @property
    def is_prior_only(self) -> bool:
        return self.trials.is_random and not (self.has_evidence and self.trials.weighted)


SraInputs = Inputs[SraSettings, SraData]


def _check_scale(leading: Leading, history: History, by_age: Schedules, notices: list[str]) -> None:
    lowest = biology.survival_range(leading[SURVIVAL])[0]
    mean_catch = float(np.nanmean(history.catch_t))
    to_spawn = by_age.survival_power[: (by_age.eggs > 0).argmax()].sum()
    if to_spawn * np.log(lowest) < np.log(1e-12):
        problem = f"at a survival of {lowest:.3g}, under one recruit in a trillion lives to spawn"
        cure = "Survival is the share that lives a year, exp(-M). With lorenzen, check growth_t0."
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
    settings: SraSettings, earlier: Prior, history: History, peel: int, measures: MeasureList
) -> tuple[Prior | None, Depletion]:
    """The given or else typical prior on depletion, and its place; none if a peel cuts its year."""
    priors, year = settings.priors, settings.priors.depletion_year
    prior = usual.checked_depletion(priors.depletion, year, DEPLETION_KEY)
    prior = prior or usual.checked_depletion(priors.typical_depletion, None, TYPICAL_KEY)
    if prior is None or (peel and (year or 0) > history.year[-1]):
        return None, Depletion()
    place = usual.depletion_place(priors, earlier, history.year)
    return prior, Depletion(measures.row(COUNTED_BY_BASIS[settings.status.basis], 0.0), place)


def _has_parameter_to_fit(settings: SraSettings, trials: Trials) -> bool:
    """Whether anything is free but earlier fishing that is given in words."""
    if not isinstance(settings.priors.initial_harvest_rate, str):
        return trials.is_random
    return not all(prior.fixed for row, prior in enumerate(trials.priors) if row != INITIAL_RATE)


def _fitted_priors(leading: Leading, indices: tuple[FittedIndex, ...]) -> Leading:
    """The leading priors, with the catchability increase fixed if it acts on no index."""
    if any(index.uncertain_creep and index.used.any() for index in indices):
        return leading
    creep = leading[CREEP].prior.median
    return (*leading[:CREEP], replace(leading[CREEP], prior=Prior(creep, creep)))


def _sectors(settings: SraSettings, tables: Tables, history: History) -> Sectors:
    """The sectors, each with any catch column that is named after it."""
    recorded = history.series.catch.recorded.items()
    own = (
        next((catch for c, catch in recorded if is_named_after(sector.name, c.qualifier)), None)
        for sector in settings.sectors
    )
    catches = [None if c is None else c[history.within] for c in (*own, history.series.catch_t)]
    shares = shares_by_year(settings.sectors, catches) if settings.sectors else None
    return Sectors.of(settings, tables, shares)


def prepare(
    settings: SraSettings, tables: Tables, peel: int = 0, series: TimeSeries | None = None
) -> tuple[SraData, list[str]]:
    """The data less the last `peel` years, and notices. Any `series` replaces the yearly tables."""
    settings.biology.refuse_other_measure(tables.get(("samples", "length_file")))
    by_age = biology.schedules(settings.biology, settings.vulnerability)
    leading = biology.leading_priors(settings)
    fit, method = settings.fit, settings.run.method
    is_whole = not (peel or series)
    series = series or time_series(settings, tables)
    notices = biology.cautions_on(settings, by_age, leading[SURVIVAL])
    notices += [*series.notices, *settings.status.notices]
    mortality = median_mortality(leading[SURVIVAL])
    history = read_history(settings, series, notices)
    if series.catch.in_numbers:
        history = history.counted(_mean_weight_t(by_age, mortality))
    estimates = observations.outside_estimates(fit, history)
    measures = MeasureList()
    history = history.peeled(peel)
    earlier = leading[INITIAL_RATE].prior
    depletion, depletion_at = _depletion(settings, earlier, history, peel, measures)
    biomass, rate = (e if e.last_year < len(history.year) else Estimate() for e in estimates)
    by_age = by_age.since(history.year[0])
    _check_scale(leading, history, by_age, notices)
    sectors = _sectors(settings, tables, history)
    fished = biology.with_releases(by_age, sectors, history.year)
    plan = year_plan(settings, history, fished, notices)
    catch_t = aligned(history.catch_t, history.year, series.year)
    studies = estimates_of(settings, tables, series.year, catch_t, mortality, is_whole)
    indices = observations.fitted_indices(settings, studies, history, measures, notices)
    leading = _fitted_priors(leading, indices)
    samples, of_samples = read_compositions(settings, tables, history.year, by_age)
    notices += [notice for notice in dict.fromkeys(of_samples) if notice not in notices]
    ages = ages_of(fished)
    stock = Stock(
        ages,
        plan.take(slice(len(history.year))),
        measures.packed(ages),
        observations.pack_indices(indices),
        pack_compositions(samples, len(history.year), len(by_age.age)),
        biomass,
        rate,
        recruitment_sd=0.0 if method == "deterministic" else settings.recruitment.sd,
        autocorrelation=settings.recruitment.autocorrelation,
        max_harvest_rate=fit.max_harvest_rate / max(ages.killed.max(), 1.0),
        max_compensation=settings.priors.max_compensation,
        bycatch_before_compensation=settings.bycatch.before_compensation,
        covariate_effect=settings.recruitment.covariate_effect or 0.0,
        covariate_effect_sd=settings.recruitment.covariate_effect_sd,
        parameterisation=biology.parameterisation(leading),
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
        replaces_implied=settings.priors.depletion is not None,
    )
    policy, basis = settings.status.checked(), settings.status.basis
    reference = ReferencePoints(policy, basis, int(history.year[-1]), SHARED_LABELS[basis])
    data = SraData(
        series,
        history,
        by_age,
        indices,
        samples,
        leading,
        trials,
        plan,
        sectors,
        reference=reference,
        estimated={each.quantity: each.prior for each in leading if not each.prior.fixed},
        all_years=history.year[0] + np.arange(len(plan.rule)),
    )
    is_blind = method == "deterministic" and not data.has_evidence
    if is_blind and _has_parameter_to_fit(settings, trials):
        cure = "Add an index, fix every parameter to one number, or use another method."
        raise InputError("a best fit needs data to fit", cure, key=METHOD)
    return data, notices


def _prepared(draft: Draft) -> SraData:
    """The stock as it will be read. Any MSY will do for that."""
    trying = draft.suggesting(MSY_KEY, [1, 2], "").suggesting(BINS_KEY, SAMPLE_BINS, "")
    return prepare(checked(SraSettings, trying.values), draft.tables)[0]


def _known_catch_t(data: SraData) -> Floats:
    return np.asarray(data.history.catch_t[~np.isnan(data.history.catch_t)])


def _before_reading(settings: SraSettings, draft: Draft) -> Iterator[usual.Assumption]:
    if settings.priors.umsy is None:
        most = float(steepness_of(settings.priors.max_compensation))
        yield usual.of_steepness(draft, most=most)
    if settings.samples.age_file:
        why = "Pooling the oldest fish is safe whether or not the last age is a plus group."
        yield ("samples", "last_age"), "plus_group", why


def _of_size(settings: SraSettings, data: SraData) -> Iterator[usual.Assumption]:
    """The prior on MSY, and where stocks like this one stand."""
    catch_t, fit, priors = _known_catch_t(data), settings.fit, settings.priors
    is_measured = fit.biomass_estimate_t or fit.harvest_rate_estimate is not None
    log_sd = MEASURED_LOG_SD if is_measured else MSY_LOG_SD
    msy = usual.lognormal(MSY_PER_CATCH * float(catch_t.mean()), log_sd, MSY_CUT_SDS)
    median = f"{MSY_PER_CATCH:g} times the mean catch of {rounded(float(catch_t.mean()))} t"
    why = f"A fishery's catches are seldom far from MSY. The median is {median}."
    yield MSY_KEY, written(replace(msy, high=max(msy.high, 3 * catch_t.max()))), why
    if priors.depletion or priors.typical_depletion:
        return
    own = priors.msy_t
    is_wide = own and own.uniform and own.low < catch_t.mean() < own.high / WIDE_RANGE
    is_unknown = is_wide if own else not data.has_evidence
    if is_unknown and settings.run.method != "deterministic":
        yield usual.of_unknown_size()
    else:
        why = "Where assessed stocks stand. Few that are fished are near their unfished size."
        yield TYPICAL_KEY, written(TYPICAL_DEPLETION), why


def _of_survey(index: FittedIndex, key: Key, data: SraData) -> Iterator[usual.Assumption]:
    half_of_m = -math.expm1(-median_mortality(data.leading[SURVIVAL]) / 2)
    share = float(np.median(index.value)) * half_of_m / float(_known_catch_t(data).mean())
    if 1 / NOT_IN_TONNES < share / SURVEY_Q < NOT_IN_TONNES:
        why = "A survey seldom sees the whole stock, and may be out by a factor of several."
        yield (*key, "catchability"), SURVEY_Q, why
    else:
        why = "Beside the catches, its values cannot be the stock in tonnes. Only its trend counts."
        yield (*key, "catchability_log_sd"), 100, why


def _of_indices(settings: SraSettings, data: SraData) -> Iterator[usual.Assumption]:
    fitted = {index.name.lower(): index for index in data.fitted_indices}
    if fitted:
        why = "No index point is trusted to better than 20%."
        yield ("fit", "index_variance"), INDEX_VARIANCE, why
        yield ("fit", "extra_sd"), written(EXTRA_SD), usual.EXTRA_SD_REASON
    if any(index.creeps for index in fitted.values()):
        yield usual.of_creep()
    for i, record in enumerate(settings.indices):
        is_open = record.catchability is None and record.catchability_log_sd is None
        if record.kind == "survey_biomass" and is_open and record.column.lower() in fitted:
            yield from _of_survey(fitted[record.column.lower()], (*INDICES, i), data)


def _of_ages(settings: SraSettings, data: SraData) -> Iterator[usual.Assumption]:
    """A lower oldest age, where the automatic one is far beyond any that lives and costs time."""
    gears = (settings.vulnerability, *settings.vulnerability.changes)
    mature = 1.0 + (data.by_age.length_cm > settings.biology.maturity_length_cm).argmax()
    named = settings.biology.spawning_age or 0, settings.samples.min_age or 0
    needed = max(mature, *named, *(gear.age95 or len(gear.by_age or ()) for gear in gears)) + 5
    oldest = math.ceil(max(usual.M_TIMES_AGE / median_mortality(data.leading[SURVIVAL]), needed))
    by_length = any(gear.length50_cm or gear.length95_cm or gear.legal_length_cm for gear in gears)
    if oldest < len(data.by_age.age) and not by_length:
        yield ("biology", "max_age"), oldest, "Under 1 fish in 200 lives longer, even unfished."


def suggest(draft: Draft) -> Draft:
    """The draft with the usual assumptions. Raises InputError for what only the user knows."""
    settings = checked(SraSettings, draft.values)
    draft = usual.assuming(draft, _before_reading(settings, draft), usual.of_any_stock(draft))
    data = _prepared(draft)
    whole = {index.name for index in data.records.indices}  # and not a part before a step
    if surveys := [i.name for i in data.indices if i.name in whole and "survey" in i.name.lower()]:
        for name in surveys:
            draft, key = usual.listing(draft, name)
            draft = draft.suggesting(*usual.of_survey(key))
        data = _prepared(draft)
    limits = SAMPLE_LIMITS if data.compositions else ()
    parts = _of_size(settings, data), _of_indices(settings, data), limits
    return usual.assuming(draft, *parts, _of_ages(settings, data))
