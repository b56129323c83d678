"""The monthly sex-age model: from a vector of parameters to harvests, widths and residuals.

Points are columns, so one call serves a whole set of derivatives. Sex 0 is female, and month 0
is January.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.biology import length_at_age
from sra_desktop.engine.crab.kernel import (
    AGES,
    FIRST_AGE,
    Months,
    Rates,
    Sizes,
    equilibrium_numbers,
    run_months,
)

# The rows of a point. The males' growth is used only where it is their own.
LINF, MALE_LINF, GROWTH_K, MALE_GROWTH_K, MORTALITY, PEAK, CONCENTRATION, LOG_SCALE = range(8)
LOG_CATCHABILITY, LOG_RECRUITS = slice(8, 32), slice(32, None)
SEPTEMBER = 8  # a recruitment year starts then, and is named by its end


def weight_kg(width_cm: Floats, coefficient: float, exponent: float) -> Floats:
    """A crab's weight, by a power law whose coefficient is for grams and millimetres."""
    return coefficient * (10 * width_cm) ** exponent / 1000


@dataclass(frozen=True)
class Plan:
    """What happens in each month, of the history and then of any projection."""

    step: Integers  # 12 year + month
    effort: Floats  # (months, 1), or a column for each point
    legal_cm: Floats  # (sexes, months)


@dataclass(frozen=True)
class Crabs:
    """What is assumed about the animals and the pots."""

    width_cv: float
    width50_cm: float
    spread_cm: float
    weight_curves: tuple[tuple[float, float], ...]  # by sex
    separate_male_growth: tuple[bool, bool]  # Linf, K

    def sizes(self, points: Floats, sex: int, legal_cm: Floats) -> Sizes:
        from scipy.special import expit, log_ndtr

        linf = points[LINF + (sex and self.separate_male_growth[0])]
        k = points[GROWTH_K + (sex and self.separate_male_growth[1])]
        mean = length_at_age((FIRST_AGE + np.arange(AGES))[:, None] / 12, linf, k, 0.0)
        vulnerability = expit(1.7 * (mean - self.width50_cm) / self.spread_cm)
        above = (mean - legal_cm[:, None, None]) / (self.width_cv * mean)
        log_legal = log_ndtr(above)
        # The mean of a normal cut below at the legal size: mean + sd phi / Phi.
        width = mean * (
            1 + self.width_cv * np.exp(-(above**2) / 2 - log_legal) / math.sqrt(2 * math.pi)
        )
        exposure = vulnerability * np.exp(np.maximum(log_legal, -200))
        parts = np.broadcast_arrays(
            vulnerability, exposure, width, weight_kg(width, *self.weight_curves[sex])
        )
        return Sizes._make(part.reshape(-1, points.shape[1]) for part in parts)


def recruitment_year(step: Integers) -> Integers:
    return (step + 12 - SEPTEMBER) // 12


def recruitment_shares(points: Floats) -> Floats:
    """Each calendar month's share of recruits: as exp(kappa cos(2 pi (month - peak) / 12))."""
    angle = 2 * np.pi * (np.arange(1, 13)[:, None] - points[PEAK]) / 12
    shares = np.exp(points[CONCENTRATION] * np.cos(angle))
    return np.asarray(shares / shares.sum(axis=0))


def catchability(points: Floats) -> Floats:
    """Catchability, as (sexes, calendar months, points)."""
    return np.reshape(np.exp(points[LOG_CATCHABILITY] + points[LOG_SCALE]), (2, 12, -1))


def monthly_recruits(points: Floats, step: Integers) -> Floats:
    """Each month's recruits of both sexes. Years past those of the point have their mean."""
    yearly = np.exp(points[LOG_RECRUITS])
    yearly = np.vstack([yearly, yearly.mean(axis=0)])
    which = np.minimum(recruitment_year(step) - recruitment_year(step[:1]), len(yearly) - 1)
    return np.asarray(yearly[which] * recruitment_shares(points)[step % 12])


def simulate(crabs: Crabs, plan: Plan, points: Floats) -> list[Months]:
    """Each sex's months, from the equilibrium of the first year's recruitment and effort."""
    month, natural = plan.step % 12, points[None, MORTALITY] / 12
    first = np.exp(points[LOG_RECRUITS][0]) * recruitment_shares(points)[month[:12]] / 2
    recruits, by_sex = monthly_recruits(points, plan.step) / 2, []
    for sex, by_month in enumerate(catchability(points)):
        limits, period = np.unique(plan.legal_cm[sex], return_inverse=True)
        sizes, fishing = crabs.sizes(points, sex, limits), by_month[month] * plan.effort
        start = equilibrium_numbers(sizes, period[:12], Rates(fishing[:12], natural, first))
        by_sex.append(run_months(sizes, period, Rates(fishing, natural, recruits), start))
    return by_sex


@dataclass(frozen=True)
class Errors:
    """The SDs of the residuals."""

    log_harvest: float
    width_cm: float
    log_recruits: float
    seasonal: float  # of the second differences of ln catchability round the year


@dataclass(frozen=True)
class Fishery:
    """The model with its data."""

    crabs: Crabs
    plan: Plan
    harvest: Floats  # (sexes, months); NaN where there is nothing to fit
    width_cm: Floats
    errors: Errors

    @functools.cached_property
    def observations(self) -> tuple[int, int]:
        """How many harvests and widths there are. Their residuals come first, in that order."""
        return int(np.isfinite(self.harvest).sum()), int(np.isfinite(self.width_cm).sum())

    @property
    def recruitment_years(self) -> Integers:
        return np.unique(recruitment_year(self.plan.step))

    @property
    def fished(self) -> Flags:
        """Whether each sex and calendar month was ever fished. If not, its q is only smoothing."""
        return np.tile(
            np.isin(np.arange(12), self.plan.step[self.plan.effort[:, 0] > 0] % 12), (2, 1)
        )

    def overall_catchability(self, points: Floats) -> Floats:
        return np.asarray(catchability(points)[self.fished].max(axis=0))

    def residuals(self, points: Floats) -> Floats:
        run, errors = simulate(self.crabs, self.plan, points), self.errors
        fished, measured = np.isfinite(self.harvest), np.isfinite(self.width_cm)
        harvest = np.array([sex.harvest for sex in run])[fished]
        width = np.array([sex.width_cm for sex in run])[measured]
        recruits, seasons = points[LOG_RECRUITS], points[LOG_CATCHABILITY].reshape(2, 12, -1)
        bends = np.roll(seasons, 1, axis=1) - 2 * seasons + np.roll(seasons, -1, axis=1)
        return np.vstack(
            [
                np.log(self.harvest[fished, None] / harvest) / errors.log_harvest,
                (self.width_cm[measured, None] - width) / errors.width_cm,
                (recruits - recruits.mean(axis=0)) / errors.log_recruits,
                bends.reshape(24, -1) / errors.seasonal,
            ]
        )
