"""The model's own error: how far a real stock lies from what any draw of the model makes of it.

Each draw has an error e, and its true share of unfished in a year is (sqrt(ratio) + reach x e)^2.
The reach grows from 0 to 1 as the catches are taken. The stock's numbers are scaled to match, and
the harvest rate inversely, so the catches stand and projections go on from the corrected stock.
"""

import numpy as np

from sra_desktop.engine.arrays import Floats

GOLDEN = (5**0.5 - 1) / 2
LEAST_FACTOR = 0.25  # or a normal error would leave a depleted stock with no fish at all


def model_errors(sd: float, count: int) -> Floats:
    """Normal errors by the golden ratio, so that neighbouring draws cover the normal evenly."""
    if not sd:
        return np.zeros(count)
    from scipy.special import ndtri

    return np.asarray(sd * ndtri((0.5 + GOLDEN * np.arange(count)) % 1))


def stock_factors(errors: Floats, ratio: Floats, catch_t: Floats, rate_share: Floats) -> Floats:
    """The true stock over the model's, by year and draw.

    `ratio` is the model's share of unfished, and `rate_share` its harvest rate over the highest
    that is allowed. No stock is made too small to have given its catch.
    """
    taken = np.cumsum(catch_t, axis=0) + 1e-300
    root = 1 + np.sqrt(taken / taken[-1] / np.maximum(ratio, 1e-6)) * errors
    return np.asarray(np.maximum(np.maximum(root, LEAST_FACTOR**0.5) ** 2, rate_share.clip(max=1)))


def chance_variance(ratio: Floats, sd: float, level: float) -> tuple[float, float]:
    """The chance that the true stock is below a level, and its variance among the draws."""
    from scipy.special import ndtr

    chances = ndtr((level**0.5 - np.sqrt(ratio)) / max(sd, 1e-12))
    return float(chances.mean()), float(chances.var())
