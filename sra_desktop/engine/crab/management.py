"""The fishery by calendar year, its effort's response to abundance, and its future."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers, Rng
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.crab.fishery import Fishery, Months, Plan, monthly_recruits, to_december
from sra_desktop.engine.crab.market_samples import mean_by_calendar_month
from sra_desktop.engine.inference.problem import Bounds, Problem
from sra_desktop.engine.inference.small_fits import small_fit
from sra_desktop.engine.likelihoods import serial_correlation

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
    january_males: Floats
    abundance: Floats  # the same of both sexes, averaged over the months
    effort: Floats


def _yearly(run: Months, effort: Floats, months: Integers) -> Yearly:
    effort = np.broadcast_to(effort, run.harvest.shape[1:])[months]
    harvest, vulnerable = run.harvest.sum(axis=0)[months].sum(axis=1), run.vulnerable[:, months]
    widths = (run.harvest * run.width_cm).sum(axis=0)[months].sum(axis=1)
    width_cm = widths / np.where(harvest > 0, harvest, np.nan)
    fishing = run.fishing[:, months].sum(axis=2)
    yield_t = run.yield_kg.sum(axis=0)[months].sum(axis=1) / 1000
    january, abundance = vulnerable[:, :, 0], vulnerable.sum(axis=0).mean(axis=1)
    return Yearly._make([*fishing, yield_t, width_cm, *january, abundance, effort.sum(axis=1)])


def by_year(fishery: Fishery, points: Floats) -> Yearly:
    """The whole calendar years of the data."""
    plan = fishery.plan
    return _yearly(fishery.history(points), plan.effort, whole_years(plan.step))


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
        x, y = relative_abundance[:, None], share[:, None]
        fit = small_fit(Problem.least_squares(lambda c: y - _logistic(c, x), bounds), starts)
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


def _joined(runs: Sequence[Months]) -> Months:
    by_month = (np.concatenate(part, axis=1) for part in list(zip(*runs, strict=True))[:-1])
    return Months._make([*by_month, runs[-1].survivors])


def with_future_recruits(fishery: Fishery, points: Floats, years: int, rng: Rng) -> Floats:
    """The points with so many more years of recruits.

    Each year's departure from the mean is picked from the point's own past ones, and carries over
    as much of the year before's as they did. So does the last fitted year's, as far as the data
    leave it open. Weather that is known replaces that of the year picked.
    """
    fitted, weather = points[model.LOG_RECRUITS], fishery.weather
    year = fishery.recruitment_years[0] + np.arange(len(fitted) + years)
    wetness = weather.of_recruits(year) if weather else np.zeros(len(year))
    of_weather = np.nan_to_num(wetness)[:, None] * points[model.ON_RECRUITS]
    mean = (fitted - of_weather[: len(fitted)]).mean(axis=0)
    past = fitted - of_weather[: len(fitted)] - mean
    carried = min(max(serial_correlation(past[:-1].mean(axis=1)), 0), 0.9)
    shift = min(past[-1].var() / fishery.errors.log_recruits**2, 1) * carried * past[-2]
    rows, departure, each = [fitted[-1] + shift], past[-1] + shift, np.arange(len(mean))
    for t, pick in enumerate(rng.integers(len(past), size=(years, len(mean))), len(past)):
        departure = carried * departure + np.sqrt(1 - carried**2) * past[pick, each]
        rows.append(mean + departure + of_weather[pick if np.isnan(wetness[t]) else t, each])
    return np.vstack([points[:-1], *rows])


def carried_on(fishery: Fishery, points: Floats, effort: Floats, years: int) -> Months:
    """The history, the rest of its last year and so many more, at this effort by calendar month."""
    past, runs = fishery.plan, [fishery.history(points)]
    step = np.arange(past.step[0], 12 * (past.step[-1] // 12 + 1 + years))
    recruits, legal_cm = monthly_recruits(points, step), past.legal_cm[:, -1].tolist()
    for year in np.unique(step[len(past.step) :] // 12):
        now = (step // 12 == year) & (step > past.step[-1])
        by_month = effort[step[now] % 12, None] * fishery.by_weather(points, step[now])
        start = runs[-1].survivors
        runs.append(to_december(fishery.crabs, points, legal_cm, by_month, recruits[now], start))
    return _joined(runs)


def until_january(
    fishery: Fishery, points: Floats, effort: Floats, years: int
) -> tuple[Yearly, Floats, Floats]:
    """The history, with its last calendar year finished at this effort by month.

    With it come the survivors, and the recruits of so many more years, as (years, 12, points).
    """
    past, run = fishery.plan, carried_on(fishery, points, effort, 0)
    step = np.arange(past.step[0], 12 * (past.step[-1] // 12 + 1 + years))
    efforts = np.vstack([past.effort, effort[past.step[-1] % 12 + 1 :, None]])
    recruits = monthly_recruits(points, step)[-12 * years :].reshape(years, 12, -1)
    return _yearly(run, efforts, whole_years(step[: -12 * years])), run.survivors, recruits


def project(fishery: Fishery, policy: Policy, points: Floats) -> Yearly:
    """The projected years alone, with mean recruitment and effort's recent seasonal pattern."""
    usual = recent_effort(fishery.plan, policy.recent_years)
    past, start, recruits = until_january(fishery, points, usual, policy.years)
    usual_abundance = past.abundance[: len(whole_years(fishery.plan.step))].mean(axis=0)
    sizes = zip(policy.legal_cm, fishery.plan.legal_cm[:, -1], strict=True)
    legal_cm = [now if new is None else new for new, now in sizes]
    pattern = np.where(np.isin(np.arange(12), policy.closed_months), 0, usual)
    cap = policy.effort_cap / max(pattern.sum(), 1e-300)
    level = np.ones((policy.years, points.shape[1]))  # against the recent effort
    months = np.arange(12 * policy.years).reshape(-1, 12)

    for _ in range(RESPONSE_ROUNDS if policy.response else 1):
        effort, runs = np.minimum(level, cap)[:, None] * pattern[:, None], list[Months]()
        for year in zip(effort, recruits, strict=True):
            survivors = runs[-1].survivors if runs else start
            runs.append(to_december(fishery.crabs, points, legal_cm, *year, survivors))
        yearly = _yearly(_joined(runs), np.concatenate(effort), months)
        if policy.response:  # effort and abundance depend on each other, so settle them by halves
            wanted = policy.response.effort(yearly.abundance / usual_abundance)
            level = (level + wanted / max(float(usual.sum()), 1e-300)) / 2
    return yearly
