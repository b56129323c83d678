"""The baseline river, by which every other is measured."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sra_desktop.engine.arrays import Floats


def typical_year(discharge_ml: Floats) -> Floats:
    """The median of each month, over whole fishing years."""
    return np.asarray(np.median(discharge_ml.reshape(-1, 12), axis=0))


@dataclass(frozen=True, eq=False)
class River:
    discharge_ml: Floats  # by month, in whole fishing years
    seasons: Floats  # (month of the fishing year, summer and spring): 1 in the season

    def log_flows(self, discharge_ml: Floats) -> Floats:
        """ln(1 + discharge), by year and season."""
        by_month = discharge_ml.reshape(-1, 12, 1)
        return np.asarray(np.log1p(np.where(self.seasons > 0, by_month, 0).sum(axis=1)))

    @cached_property
    def mean_and_sd(self) -> tuple[Floats, Floats]:
        flows = self.log_flows(self.discharge_ml)
        return flows.mean(axis=0), flows.std(axis=0, ddof=1)

    def anomalies(self, discharge_ml: Floats) -> Floats:
        """The log flows by year and season, in the baseline's SDs from its mean; NaN if unknown."""
        mean, sd = self.mean_and_sd
        return (self.log_flows(discharge_ml) - mean) / np.where(sd > 1e-9, sd, np.inf)

    def lagged_anomalies(self, discharge_ml: Floats) -> Floats:
        """The anomalies of the year before each. An unknown season is an average one."""
        return np.vstack([np.zeros(2), np.nan_to_num(self.anomalies(discharge_ml))[:-1]])
