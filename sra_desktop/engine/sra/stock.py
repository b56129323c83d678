"""Everything about a stock that is the same in every trial, in the form that kernels read."""

from typing import Any, NamedTuple, cast, get_type_hints

import numpy as np
from numpy.typing import DTypeLike

from sra_desktop.engine.arrays import Flags, Floats, Integers

# How a year's harvest rate is set.
KNOWN_CATCH = 0  # `amount` tonnes were caught; a trial that cannot give them crashes
SAME_RATE = 1  # the harvest rate of the year before
QUOTA = 2  # `amount` tonnes are asked for; the harvest rate is capped
FIXED_RATE = 3  # `amount` is the harvest rate


class Ages(NamedTuple):
    """Schedules by age. Those with a leading axis have a row for each vulnerability period."""

    eggs: Floats
    spawning_weight_t: Floats
    survival_power: Floats  # survival at age is S to this power
    kept_weight_t: Floats  # (periods, ages)
    killed: Floats  # (periods, ages)


class Years(NamedTuple):
    """What happens in each year, of the history and then of any projection."""

    rule: Integers
    amount: Floats
    period: Integers  # of vulnerability, from 0
    anomaly_mean: Floats  # of the recruits that enter in the year
    bycatch_recruits: Floats  # next year's recruits lost to this year's bycatch
    bycatch_share: Floats  # the same as a share
    small_cohort: Floats  # below this many fish, each one lives or dies by chance
    covariate: Floats  # standardised, of the recruits that enter in the year


class Indices(NamedTuple):
    """The points of all abundance indices, end to end."""

    start: Integers  # index i has the points start[i] to start[i + 1]
    power: Floats
    year: Integers
    log_value: Floats  # less the rise in catchability
    precision: Floats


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


class Estimate(NamedTuple):
    """An outside estimate of the mean of a series over some years. No precision, no effect."""

    value: float = 0.0
    precision: float = 0.0
    first_year: int = 0
    last_year: int = 0


class Stock(NamedTuple):
    """Years are counted from 0, the first catch year, and so are ages, from age 1."""

    ages: Ages
    years: Years
    indices: Indices
    samples: Samples
    biomass_estimate: Estimate
    harvest_rate_estimate: Estimate
    history: int  # the number of years before any projection
    recruitment_sd: float
    autocorrelation: float
    max_harvest_rate: float
    max_compensation: float
    bycatch_before_compensation: bool
    covariate_effect: float = 0.0  # the mean and SD of its normal prior
    covariate_effect_sd: float = 0.0

    @property
    def free_normals(self) -> Flags:
        """A trial has a normal for any uncertain covariate effect, and then one for each year of
        the history but the first. These are the ones that have any effect."""
        effect = [True] * (self.covariate_effect_sd > 0)
        return np.array(effect + [self.recruitment_sd > 0] * (self.history - 1))

    @property
    def counts_whole_fish(self) -> bool:
        """Whether chance survival makes the likelihood of a trial random."""
        return bool(self.years.small_cohort[: self.history - 1].any())

    def at_precision(self, dtype: DTypeLike) -> "Stock":
        """A copy with exactly the types that kernels are compiled for; others compile again."""

        def convert(part: Any, kind: Any) -> Any:
            if isinstance(part, np.ndarray):
                return np.array(part, dtype if part.dtype.kind == "f" else np.int64, order="C")
            if isinstance(part, tuple):
                return kind._make(map(convert, part, get_type_hints(kind).values()))
            return kind(part)

        return cast(Stock, convert(self, Stock))


def unfished_stock(ages: Ages, max_compensation: float = 100.0, ahead: int = 0) -> Stock:
    """Two years with no catch and no data, under the last vulnerability of `ages`."""
    none, zeros, whole = np.empty(0), np.zeros(2 + ahead), np.zeros(3 + ahead, np.int64)
    period = np.full(2 + ahead, len(ages.killed) - 1)
    return Stock(
        ages,
        Years(whole[1:], zeros, period, zeros, zeros, zeros, zeros, zeros),
        Indices(whole[:1], none, whole[:0], none, none),
        Samples(whole, np.empty((0, len(ages.eggs))), whole[:0], whole[:0], none, none),
        Estimate(),
        Estimate(),
        history=2,
        recruitment_sd=0.5,
        autocorrelation=0.0,
        max_harvest_rate=0.95,
        max_compensation=max_compensation,
        bycatch_before_compensation=False,
    ).at_precision(np.float64)
