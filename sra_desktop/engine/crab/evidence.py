"""What bears on the monthly model besides harvests and widths: the weather, and estimates of F."""

from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.autodiff.tracing import Array
from sra_desktop.engine.crab.market_samples import mean_by_calendar_month
from sra_desktop.engine.likelihoods import serial_correlation

SEPTEMBER = 8  # a recruitment year starts then, and is named by its end


def recruitment_year(step: Integers) -> Integers:
    return (step + 12 - SEPTEMBER) // 12


def _standardised(when: Integers, values: Floats, wanted: Integers) -> Floats:
    """The values in their own SDs, at these times; NaN where there is none."""
    by_time = dict(zip(when.tolist(), values / (float(values.std()) or 1.0), strict=True))
    return np.array([by_time.get(time, np.nan) for time in wanted.tolist()])


def serial_inflation(residuals: Floats) -> float:
    """The factor (1 + r) / (1 - r) on a mean's variance, where residuals in order run together.

    A correlation r of up to 0.2 is put down to chance.
    """
    correlation = serial_correlation(residuals)
    return (1 + correlation) / (1 - correlation) if correlation > 0.2 else 1.0


class Weather(NamedTuple):
    """A monthly covariate, such as rainfall, in the months that have a value."""

    step: Integers
    value: Floats
    lag_years: int

    @property
    def _anomaly(self) -> Floats:
        return self.value - mean_by_calendar_month(self.value, self.step % 12)[self.step % 12]

    def of_months(self, step: Integers) -> Floats:
        """Each month's departure from its usual value, in SDs; 0 where it is unknown."""
        return np.nan_to_num(_standardised(self.step, self._anomaly, step))

    def of_recruits(self, year: Integers) -> Floats:
        """The same of the total that these years' recruits follow; NaN where none is known."""
        years, place = np.unique(recruitment_year(self.step), return_inverse=True)
        totals = np.bincount(place, self._anomaly).astype(float)
        return _standardised(years, totals, year - self.lag_years)


class OutsideEstimates(NamedTuple):
    """Lognormal estimates of F over some months, or of the share of tagged crabs that it takes."""

    months: Floats  # (estimates, months): the weight of each month's F
    log_value: Floats
    covariance: Floats
    of_tags: bool = False

    def until(self, months: int, effort: Floats) -> "OutsideEstimates | None":
        """What these say of the first so many months, if anything. F goes with effort."""
        share = self.months[:, :months] @ effort[:months] / (self.months @ effort)
        if not (kept := share > (0.999 if self.of_tags else 0)).any():
            return None
        log_value = self.log_value[kept] + np.log(share[kept])
        covariance = self.covariance[np.ix_(kept, kept)]
        return OutsideEstimates(self.months[kept, :months], log_value, covariance, self.of_tags)

    def residuals(self, fishing: Array, mortality: Array) -> Array:
        """Independent standard residuals, from each month's F and the yearly M."""
        rate = self.months @ fishing
        if self.of_tags:
            rate = rate / (rate + mortality) * (1 - np.exp(-rate - mortality))
        return np.linalg.inv(np.linalg.cholesky(self.covariance)) @ (self.log_value - np.log(rate))
