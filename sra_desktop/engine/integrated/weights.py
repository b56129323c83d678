"""How many independent fish a sample is worth, judged by how far it lies from the model.

Fish caught together are alike, so a sample scatters more than its count suggests. A weight is
effective fish for each one counted, and is never above 1.
"""

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.integrated.model import by_cell, group_totals
from sra_desktop.engine.integrated.stock import FLEET, KIND, LENGTHS, SEX, Samples

FIRST_SIZE = 25  # of each sample, until there is a fit to judge it by
RARE = 0.01  # cells expected to hold less than this share count for less, as they are so noisy
MIN_FOR_FRANCIS = 3
_TINY = 1e-300


def sample_of_group(samples: Samples) -> Integers:
    """Groups of one kind, year, fleet and sex make one sample."""
    return np.unique(samples.group[:, : SEX + 1], axis=0, return_inverse=True)[1].ravel()


def sample_sizes(samples: Samples) -> Floats:
    """By group: the fish in the whole sample that it belongs to."""
    sample = sample_of_group(samples)
    return np.asarray(np.bincount(sample, group_totals(samples, samples.count))[sample], float)


def first_weights(samples: Samples) -> Floats:
    return np.minimum(FIRST_SIZE / sample_sizes(samples), 1)


def misfit_weights(samples: Samples, expected: Floats) -> Floats:
    """The Pearson misfit that a multinomial should have, over the misfit that the sample has.

    A cell of n p fish has a variance of n p (1 - p) / weight, however few they are. The ratio is
    shrunk by (v - 2) / v, since the inverse of a chi-squared on v degrees of freedom runs high.
    """
    sample = by_cell(samples, sample_of_group(samples)).astype(np.int64)
    size = by_cell(samples, group_totals(samples, samples.count))
    due = size * expected * (1 - expected) / (expected + RARE)
    seen = (samples.count - size * expected) ** 2 / (expected + RARE)
    total = np.bincount(sample, due)
    df = total**2 / (np.bincount(sample, due**2) + _TINY)
    shrink = np.maximum(1 - 2 / (df + _TINY), 1 / 3)
    weight = (shrink * total + _TINY) / (np.bincount(sample, seen) + _TINY)
    return np.asarray(np.minimum(weight, 1)[sample_of_group(samples)])


def francis_weights(samples: Samples, expected: Floats, length_cm: Floats) -> Floats:
    """Francis (2011), TA1.8: one weight for each fleet and kind, from the misfit of the means.

    It needs several samples. Where there are too few, each is weighted by its own misfit.
    """
    sample, cell = sample_of_group(samples), samples.cell
    is_length = by_cell(samples, samples.group[:, KIND]) == LENGTHS
    x = np.where(is_length, (length_cm[cell[:, 2]] + length_cm[cell[:, 3] - 1]) / 2, cell[:, 0])
    x = x - by_cell(samples, group_totals(samples, x * expected))
    variance = group_totals(samples, samples.count) * group_totals(samples, x * x * expected)
    z = np.bincount(sample, group_totals(samples, x * samples.count))
    z = z / np.sqrt(np.bincount(sample, variance) + _TINY)
    weight = misfit_weights(samples, expected)
    for source in np.unique(samples.group[:, [KIND, FLEET]], axis=0):
        own = (samples.group[:, [KIND, FLEET]] == source).all(axis=1)
        if len(found := np.unique(sample[own])) >= MIN_FOR_FRANCIS:
            weight[own] = 1 / max(z[found].var(ddof=1), 1)
    return weight
