"""Priors that the SRA and the integrated model give alike: on M, and on depletion."""

import math

from sra_desktop.engine.depletion import ImpliedDepletion
from sra_desktop.engine.priors import Prior
from sra_desktop.util.errors import InputError

# M from the oldest age seen (Hamel and Cope 2022), cut at 2.5 SD.
M_TIMES_AGE, M_LOG_SD, M_CUT_SDS = 5.4, 0.31, 2.5
NARROWEST_DEPLETION = 0.0199
MIN_REACHED = 0.25  # of a prior on depletion
DEPLETION_KEY, DEPLETION_YEAR_KEY = ("priors", "depletion"), ("priors", "depletion_year")
EARLIER_RATE_KEY = ("priors", "initial_harvest_rate")


def lognormal(median: float, log_sd: float, cut_sds: float) -> Prior:
    """A lognormal prior cut at `cut_sds` SDs on each side."""
    factor = math.exp(cut_sds * log_sd)
    return Prior(median / factor, median * factor, math.log(median), log_sd, on_log_scale=True)


def mortality_from_age(oldest_age_seen: float) -> Prior:
    return lognormal(M_TIMES_AGE / oldest_age_seen, M_LOG_SD, M_CUT_SDS)


def checked_depletion(prior: Prior | None, year: int | None) -> Prior | None:
    """The prior on depletion, if there is one."""
    if prior is None and year is not None:
        cure = "Give it, or remove depletion_year."
        raise InputError("it is missing, but its year is given", cure, key=DEPLETION_KEY)
    if prior and min(prior.high - prior.low, 4 * prior.spread) < NARROWEST_DEPLETION:
        cure = "Give a range at least 0.02 wide, such as [0.3, 0.5]."
        raise InputError("no trial ends at so exact a depletion", cure, key=DEPLETION_KEY)
    return prior


def refuse_fixed_start(earlier_rate: Prior) -> None:
    """Refuse a prior on the first year's depletion that nothing is free to meet."""
    if earlier_rate.fixed:
        problem = (
            "depletion in the first year follows from the earlier harvest rate, which is fixed"
        )
        cure = "Give priors.initial_harvest_rate a wide range, such as [0, 0.5]."
        raise InputError(problem, cure, key=DEPLETION_YEAR_KEY)


def refuse_unreachable(wanted: Prior, implied: ImpliedDepletion, cure: str) -> None:
    """Refuse a prior on depletion that the other priors cannot meet, and would quietly cut."""
    if implied.supported_share(wanted) < MIN_REACHED:
        low, high = implied.span
        problem = f"the catches and the other priors allow only {low:.2f} to {high:.2f}"
        raise InputError(problem, cure, key=DEPLETION_KEY)
