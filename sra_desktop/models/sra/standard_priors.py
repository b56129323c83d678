"""The priors for a stock of which nothing more is known. docs/real-stocks.md gives the reasons.

They are what `suggest` writes, and the call is tried against others on each side of them.
"""

import math

import numpy as np

from sra_desktop.engine.priors import Prior
from sra_desktop.engine.sra.kernel import SURVIVAL
from sra_desktop.models.priors import lognormal
from sra_desktop.models.sra.inputs import SraData
from sra_desktop.models.sra.priors import median_mortality

MSY_PER_CATCH, MSY_LOG_SD, MSY_CUT_SDS = 1.2, 0.6, 3.5
INDEX_VARIANCE, EXTRA_SD = 0.01, lognormal(0.25, 0.6, 3)
SURVEY_Q = 0.5
SAMPLE_YEARS, SAMPLE_FISH, SAMPLE_BINS = 10, 10, 6


def natural_mortality(data: SraData) -> float:
    """The median of the prior on M."""
    return median_mortality(data.leading[SURVIVAL])


def catch_t(data: SraData) -> np.ndarray:
    """The known catches."""
    return np.asarray(data.history.catch_t[~np.isnan(data.history.catch_t)])


def msy_prior(data: SraData) -> Prior:
    return lognormal(MSY_PER_CATCH * float(catch_t(data).mean()), MSY_LOG_SD, MSY_CUT_SDS)


def rough_biomass_t(data: SraData) -> float:
    """The stock that would give the mean catch if it were fished at half of M."""
    return float(catch_t(data).mean()) / -math.expm1(-natural_mortality(data) / 2)
