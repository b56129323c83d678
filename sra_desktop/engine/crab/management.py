"""The fishery by calendar year, its effort's response to abundance, and its future."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.crab.fishery import Fishery, Plan, catchability, simulate
from sra_desktop.engine.crab.market_samples import mean_by_calendar_month
from sra_desktop.engine.inference.problem import Bounds, Problem
from sra_desktop.engine.inference.small_fits import small_fit

RESPONSE_ROUNDS = 25


def whole_years(step: Integers) -> Integers:
    """The indices of the months of each whole calendar year, as (years, 12)."""
    first = -int(step[0]) % 12
    return first + np.arange((len(step) - first) // 12 * 12).reshape(-1, 12)


class Yearly(NamedTuple):
    """The fishery by whole calendar year (rows) and point (columns)."""

    fishing_mortality_female: Floats  # that of a legal, fully vulnerable crab
    fishing_mortality_male: Floats
    yield_t: Floats
    width_cm: Floats  # of both sexes' harvest; NaN in a year with none
    january_females: Floats  # of a size to enter the pots, legal or not
    abundance: Floats  # the same of both sexes, averaged over the months
    effort: Floats


def by_year(fishery: Fishery, plan: Plan, points: Floats) -> Yearly:
    run, months = simulate(fishery.crabs, plan, points), whole_years(plan.step)
    effort = np.broadcast_to(plan.effort, run[0].harvest.shape)[months]
    harvest = sum(sex.harvest[months].sum(axis=1) for sex in run)
    widths = sum((sex.harvest * sex.width_cm)[months].sum(axis=1) for sex in run)
    female, male = ((effort * by_month).sum(axis=1) for by_month in catchability(points))
    return Yearly(
        female,
        male,
        (run[0].yield_kg + run[1].yield_kg)[months].sum(axis=1) / 1000,
        np.asarray(widths / np.where(harvest > 0, harvest, np.nan)),
        run[0].vulnerable[months[:, 0]],
        (run[0].vulnerable + run[1].vulnerable)[months].mean(axis=1),
        effort.sum(axis=1),
    )


def _logistic(curve: Floats, relative_abundance: Floats) -> Floats:
    from scipy.special import expit

    return np.asarray(curve[0] * expit(curve[2] * (relative_abundance - curve[1])))


@dataclass(frozen=True)
class EffortResponse:
    """Effort = most / (1 + exp(-slope (abundance / its mean - half)))."""

    curve: Floats  # most, half, slope
    explained: float  # the share of effort's variance

    @classmethod
    def fitted(cls, relative_abundance: Floats, effort: Floats) -> "EffortResponse":
        share = effort / effort.max()
        bounds = Bounds(np.array([0.1, -3, 0.0]), np.array([3.0, 5, 30]))
        starts = np.array([[1, 0.5, 3], [1.5, 1, 2], [1, 0.8, 10]]).T
        problem = Problem.least_squares(
            lambda curves: share[:, None] - _logistic(curves, relative_abundance[:, None]), bounds
        )
        fit = small_fit(problem, starts)
        explained = 1 - 2 * fit.nll / max(len(share) * share.var(), 1e-12)
        return cls(fit.point * [effort.max(), 1, 1], float(max(explained, 0)))

    def effort(self, relative_abundance: Floats) -> Floats:
        return _logistic(self.curve, relative_abundance)


@dataclass(frozen=True)
class Policy:
    """Management from the first January after the history. Effort shut out of a month is lost."""

    years: int
    recent_years: int
    legal_cm: tuple[float | None, float | None] = (None, None)
    closed_months: tuple[int, ...] = ()
    effort_cap: float = np.inf
    response: EffortResponse | None = None


def recent_effort(past: Plan, years: int) -> Floats:
    """The mean effort of each calendar month over the last years."""
    recent = slice(-12 * years, None)
    return mean_by_calendar_month(past.effort[recent, 0], past.step[recent] % 12)


def continued(past: Plan, effort: Floats, years: int) -> Plan:
    """The plan to the end of its last calendar year and so many more, at this monthly effort."""
    step = np.arange(past.step[0], 12 * (past.step[-1] // 12 + 1 + years))
    legal = np.pad(past.legal_cm, ((0, 0), (0, len(step) - len(past.step))), "edge")
    return Plan(step, np.append(past.effort, effort[step[len(past.step) :] % 12])[:, None], legal)


def project(fishery: Fishery, policy: Policy, points: Floats) -> Yearly:
    """The projected years alone, with mean recruitment and effort's recent seasonal pattern."""
    past, usual = fishery.plan, recent_effort(fishery.plan, policy.recent_years)
    plan, ahead = continued(past, usual, policy.years), slice(-12 * policy.years, None)
    step, effort, legal = plan.step, plan.effort + 0 * points[:1], plan.legal_cm
    for sex, size in enumerate(policy.legal_cm):
        legal[sex, ahead] = legal[sex, -1] if size is None else size
    pattern = np.where(np.isin(np.arange(12), policy.closed_months), 0, usual)
    cap = policy.effort_cap / max(pattern.sum(), 1e-300)
    level = np.ones((policy.years, points.shape[1]))  # against the recent effort

    for _ in range(RESPONSE_ROUNDS if policy.response else 1):
        effort[ahead] = (np.minimum(level, cap)[:, None] * pattern[:, None]).reshape(
            -1, points.shape[1]
        )
        yearly = by_year(fishery, Plan(step, effort, legal), points)
        if policy.response:  # effort and abundance depend on each other, so settle them by halves
            usual_abundance = yearly.abundance[: len(whole_years(past.step))].mean(axis=0)
            wanted = policy.response.effort(yearly.abundance[-policy.years :] / usual_abundance)
            level = (level + wanted / max(float(usual.sum()), 1e-300)) / 2
    return Yearly._make(part[-policy.years :] for part in yearly)
