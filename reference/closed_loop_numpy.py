"""The closed loop's NumPy twin, for an SRA with one gear, no bycatch, and an index of biomass."""

from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Floats


class Biology(NamedTuple):
    """Schedules by age."""

    eggs: Floats
    kept_weight_t: Floats
    killed: Floats
    max_rate: float


def _per_recruit(survival: Floats, ages: int) -> Floats:
    numbers = survival ** np.arange(ages)[:, None]
    numbers[-1] /= 1 - survival
    return numbers


def _aged(
    fish: Biology,
    numbers: Floats,
    rate: Floats,
    natural: Floats,
    unfished_eggs: Floats,
    strength: Floats,
) -> Floats:
    r0, compensation, survival = natural
    ratio = fish.eggs @ numbers / unfished_eggs
    recruits = r0 * strength * compensation * ratio / (1 + (compensation - 1) * ratio)
    left = numbers * survival * (1 - fish.killed[:, None] * rate)
    aged = np.vstack([recruits, left[:-1]])
    aged[-1] += left[-1]
    return aged


def catch_rate_rule(
    fish: Biology,
    natural: Floats,  # rows of R0, compensation and survival
    numbers: Floats,  # in the last catch year
    rate: Floats,
    strength: Floats,  # by year ahead and draw, like the next
    catchability: Floats,  # with the index's errors
    index: Floats,
    tac_t: float,
    rule: dict[str, float],
) -> tuple[Floats, Floats]:
    """The egg ratio and the catch, by year and draw."""
    unfished_eggs = natural[0] * (fish.eggs @ _per_recruit(natural[2], len(fish.eggs)))
    seen, tac = [np.full(len(rate), point) for point in index], np.full(len(rate), tac_t)
    ratios, catches, cap = [], [], rule["max_change_percent"] / 100
    for year in range(len(strength)):
        numbers = _aged(fish, numbers, rate, natural, unfished_eggs, strength[year])
        if year % rule["interval_years"] == 0:
            end = len(seen) - int(rule["lag_years"])
            mean = np.mean(seen[end - int(rule["recent_years"]) : end], axis=0)
            share = (mean - rule["limit_index"]) / (rule["target_index"] - rule["limit_index"])
            wanted = np.maximum(rule["target_catch_t"] * share, 0)
            capped = np.clip(wanted, (1 - cap) * tac, (1 + cap) * tac)
            tac = np.where(wanted * tac > 0, capped, wanted)  # it closes and reopens at once
        biomass = fish.kept_weight_t @ numbers
        rate = np.minimum(tac / biomass, fish.max_rate)
        seen.append(catchability[year] * biomass)
        ratios.append(fish.eggs @ numbers / unfished_eggs)
        catches.append(rate * biomass)
    return np.array(ratios), np.array(catches)


class Refit(NamedTuple):
    """A deterministic SRA that starts unfished. Points are ln R0 and ln(compensation - 1)."""

    fish: Biology
    survival: float
    precision: float
    centre: Floats

    def run(self, point: Floats, catch_t: Floats, index: Floats) -> tuple[Floats, Floats]:
        """The scaled residuals and penalties, huge for a crash; and the last egg ratio."""
        fish, count = self.fish, point.shape[1]
        natural = np.array([np.exp(point[0]), 1 + np.exp(point[1]), np.full(count, self.survival)])
        numbers = natural[0] * _per_recruit(natural[2], len(fish.eggs))
        unfished_eggs, biomass = fish.eggs @ numbers, np.empty(catch_t.shape)
        for year, catch in enumerate(catch_t):
            biomass[year] = fish.kept_weight_t @ numbers
            rate = np.minimum(catch / biomass[year], fish.max_rate)
            numbers = _aged(fish, numbers, rate, natural, unfished_eggs, np.ones(count))
        residual = np.log(index / biomass[: len(index)])
        residual = self.precision**0.5 * (residual - residual.mean(axis=0))
        crashed = (catch_t > fish.max_rate * biomass).any(axis=0)
        rows = np.vstack([residual, point - self.centre[:, None]]) + 1e6 * crashed
        return rows, fish.eggs @ numbers / unfished_eggs

    def fit(self, point: Floats, catch_t: Floats, index: Floats, steps: int = 8) -> Floats:
        """So many Gauss-Newton steps, in every column."""
        here, reach = self.run(point, catch_t, index)[0], np.ones(point.shape[1])
        for _ in range(steps):
            nudged = [self.run(point + 1e-7 * e[:, None], catch_t, index)[0] for e in np.eye(2)]
            slopes = (np.array(nudged) - here).T / 1e-7
            matrix, gradient = slopes.mT @ slopes + np.eye(2) * 1e-9, slopes.mT @ here.T[..., None]
            tried = point - reach * np.linalg.solve(matrix, gradient)[..., 0].T.clip(-1, 1)
            there = self.run(tried, catch_t, index)[0]
            better = (there**2).sum(axis=0) < (here**2).sum(axis=0)
            point, here = np.where(better, tried, point), np.where(better, there, here)
            reach = np.where(better, 1, 0.3 * reach)
        return point
