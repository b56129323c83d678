"""Everything about a stock that is the same in every trial, in the form that kernels read."""

import functools
from typing import Any, NamedTuple, cast, get_type_hints

import numpy as np
from numpy.typing import DTypeLike

from sra_desktop.engine.arrays import Flags, Floats, Integers

# How the harvest rate of a year of the history is set.
KNOWN_CATCH = 0  # `amount` tonnes were caught; a trial that cannot give them crashes
SAME_RATE = 1  # the harvest rate of the year before

# The measure of an index of vulnerable biomass at the start of the year, which every run has.
BIOMASS = -1


class Ages(NamedTuple):
    """Schedules by age. Those with a leading axis have a row for each vulnerability period."""

    eggs: Floats
    spawning_weight_t: Floats
    survival_power: Floats  # survival at age is S to this power
    kept_weight_t: Floats  # (periods, ages)
    killed: Floats  # (periods, ages)
    kept: Floats  # (periods, ages)


class Years(NamedTuple):
    """What happens in each year. In a projected year, a policy overrides `rule` and `amount`."""

    rule: Integers
    amount: Floats
    period: Integers  # of vulnerability, from 0
    anomaly_mean: Floats  # of the recruits that enter in the year
    bycatch_recruits: Floats  # next year's recruits lost to this year's bycatch
    bycatch_share: Floats  # the same as a share
    small_cohort: Floats  # below this many fish, each one lives or dies by chance
    covariate: Floats  # standardised, of the recruits that enter in the year

    def take(self, span: slice) -> "Years":
        return Years._make(part[span] for part in self)


class Measures(NamedTuple):
    """Measures of abundance besides BIOMASS: sum of N x per_fish x (1 - timing x killed x U)."""

    per_fish: Floats  # (measures, periods, ages)
    timing: Floats  # the share of the year's catch that has been taken


class Indices(NamedTuple):
    """The points of all abundance indices, end to end.

    An index's extra variance is summed out over `levels` equally likely values.
    """

    start: Integers  # index i has the points start[i] to start[i + 1]
    power: Floats
    measure: Integers  # BIOMASS, or a row of Measures
    levels: Integers
    log_constant: Floats  # (indices, levels): the terms of the likelihood that no trial changes
    log_q: Floats  # the mean of the prior on ln q, on the scale of `log_value`
    log_q_variance: Floats  # zero where q has no prior
    year: Integers  # by point, from here on
    log_value: Floats  # less its index's mean, and any fixed rise in catchability
    creep_years: Floats  # for how long an uncertain rise in catchability has acted
    precision: Floats  # (levels, points)

    @classmethod
    def none(cls) -> "Indices":
        whole, real, table = np.zeros(0, np.int64), np.empty(0), np.empty((1, 0))
        start = np.zeros(1, np.int64)
        return cls(start, real, whole, whole, table.T, real, real, whole, real, real, table)


class Depletion(NamedTuple):
    """Where a prior on depletion reads the stock: a row of Measures in a year."""

    measure: int = BIOMASS  # which here means that there is no such prior
    year: int = 0


class Parameterisation(NamedTuple):
    """What the leading parameters are, where they are not MSY, Umsy and survival."""

    natural: bool = False  # R0 and the compensation ratio, for MSY and Umsy
    steepness: bool = False  # for Umsy
    mortality: bool = False  # M, for survival


class Samples(NamedTuple):
    """Age and length samples, as bins in order of year.

    A sample's first row is its total and has -1 fish. `key[row] . numbers at age` is
    the fish expected in a row; `first_age` and `last_age` bound the key's non-zero part.
    """

    start: Integers  # year t has the rows start[t] to start[t + 1]
    key: Floats
    first_age: Integers
    last_age: Integers
    fish: Floats  # counted, times the sample's weight
    observed_share: Floats

    @classmethod
    def none(cls, years: int, ages: int) -> "Samples":
        whole, real = np.zeros(0, np.int64), np.empty(0)
        return cls(np.zeros(years + 1, np.int64), np.empty((0, ages)), whole, whole, real, real)


class Estimate(NamedTuple):
    """An outside estimate of the mean of a series over some years. No precision, no effect."""

    value: float = 0.0
    precision: float = 0.0
    first_year: int = 0
    last_year: int = 0


@functools.cache
def _field_types(kind: type) -> tuple[Any, ...]:
    return tuple(get_type_hints(kind).values())


class Stock(NamedTuple):
    """A stock's schedules, years, data and fixed settings.

    Years are counted from 0, the first catch year, and so are ages, from age 1.
    """

    ages: Ages
    years: Years
    measures: Measures
    indices: Indices
    samples: Samples
    biomass_estimate: Estimate
    harvest_rate_estimate: Estimate
    recruitment_sd: float
    autocorrelation: float
    max_harvest_rate: float
    max_compensation: float
    bycatch_before_compensation: bool
    covariate_effect: float = 0.0  # the mean and SD of its normal prior
    covariate_effect_sd: float = 0.0
    parameterisation: Parameterisation = Parameterisation()
    depletion: Depletion = Depletion()
    catch_in_numbers: bool = False  # the amount of a known catch is fish, not tonnes
    first_year: int = 0  # of `years`; above zero in a projection

    @property
    def history(self) -> int:
        """The number of years."""
        return len(self.years.rule)

    @property
    def free_normals(self) -> Flags:
        """Which of a trial's standard normals have any effect.

        It has one for any uncertain covariate effect, and then one for each year but the first.
        """
        effect = [True] if self.covariate_effect_sd > 0 else []
        return np.array(effect + [self.recruitment_sd > 0] * (self.history - 1))

    @property
    def counts_whole_fish(self) -> bool:
        """Whether chance survival makes the likelihood of a trial random."""
        return bool(self.years.small_cohort[:-1].any())

    def at_precision(self, dtype: DTypeLike) -> "Stock":
        """A copy with exactly the types that kernels are compiled for; others compile again."""

        def convert(part: Any, kind: Any) -> Any:
            if isinstance(part, np.ndarray):
                return np.array(part, dtype if part.dtype.kind == "f" else np.int64, order="C")
            if isinstance(part, tuple):
                return kind._make(map(convert, part, _field_types(kind)))
            return kind(part)

        return cast(Stock, convert(self, Stock))


def unfished_stock(ages: Ages, max_compensation: float = 100.0) -> Stock:
    """A stock of two years with no catch and no data, under the last vulnerability of `ages`."""
    none, zeros, rule = np.empty(0), np.zeros(2), np.full(2, KNOWN_CATCH)
    period = np.full(2, len(ages.killed) - 1)
    return Stock(
        ages,
        Years(rule, zeros, period, zeros, zeros, zeros, zeros, zeros),
        Measures(np.empty((0, *ages.killed.shape)), none),
        Indices.none(),
        Samples.none(2, len(ages.eggs)),
        Estimate(),
        Estimate(),
        recruitment_sd=0.5,
        autocorrelation=0.0,
        max_harvest_rate=0.95,
        max_compensation=max_compensation,
        bycatch_before_compensation=False,
    ).at_precision(np.float64)
