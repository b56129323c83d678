"""How many independent fish a sample is worth, judged by how far it lies from the model.

Fish caught together are alike, so a sample scatters more than its count suggests. A weight is
effective fish for each one counted, and is never above 1.
"""

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.integrated.model import by_cell, group_totals
from sra_desktop.engine.integrated.stock import FLEET, KIND, LENGTHS, SEX, Samples
from sra_desktop.engine.likelihoods import MIN_FOR_FRANCIS, francis_dispersion, francis_residuals

FIRST_SIZE = 25  # of each sample, until there is a fit to judge it by
RARE = 0.01  # cells expected to hold less than this share count for less, as they are so noisy
_TINY = 1e-300


def sample_of_group(samples: Samples) -> Integers:
    """The number of each group's sample: those of one kind, year, fleet and sex make one."""
    return np.unique(samples.group[:, : SEX + 1], axis=0, return_inverse=True)[1].ravel()


def sample_sizes(samples: Samples) -> Floats:
    """The fish in the whole sample that each group belongs to."""
    sample = sample_of_group(samples)
    return np.asarray(np.bincount(sample, group_totals(samples, samples.count))[sample], float)


def first_weights(samples: Samples) -> Floats:
    """The weights to start from, which make no sample worth more than FIRST_SIZE fish."""
    return np.minimum(FIRST_SIZE / sample_sizes(samples), 1)


def pearson_weights(samples: Samples, expected: Floats) -> Floats:
    """Each group's weight: the Pearson statistic of a true multinomial, over its sample's.

    A cell of n p fish has a variance of n p (1 - p) / weight, however few they are. The ratio is
    shrunk by (v - 2) / v, since the inverse of a chi-squared on v degrees of freedom runs high.
    """
    sample = by_cell(samples, sample_of_group(samples)).astype(np.int64)
    size = by_cell(samples, group_totals(samples, samples.count))
    multinomial = size * expected * (1 - expected) / (expected + RARE)
    pearson = (samples.count - size * expected) ** 2 / (expected + RARE)
    total = np.bincount(sample, multinomial)
    df = total**2 / (np.bincount(sample, multinomial**2) + _TINY)
    shrink = np.maximum(1 - 2 / (df + _TINY), 1 / 3)
    weight = (shrink * total + _TINY) / (np.bincount(sample, pearson) + _TINY)
    return np.asarray(np.minimum(weight, 1)[sample_of_group(samples)])


def francis_weights(samples: Samples, expected: Floats, length_cm: Floats) -> Floats:
    """Each group's weight, one to a fleet and kind, from the scatter of the samples' means.

    It is TA1.8 of Francis (2011). Where there are too few samples, each has `pearson_weights`.
    """
    first_age, _, first_bin, end_bin = samples.cell.T
    is_length = by_cell(samples, samples.group[:, KIND]) == LENGTHS
    value = np.where(is_length, (length_cm[first_bin] + length_cm[end_bin - 1]) / 2, first_age)
    group, sample = by_cell(samples, np.arange(len(samples.group))), sample_of_group(samples)
    residuals = francis_residuals(value, samples.count, expected, group, sample)
    weight = pearson_weights(samples, expected)
    for source in np.unique(samples.group[:, [KIND, FLEET]], axis=0):
        in_source = (samples.group[:, [KIND, FLEET]] == source).all(axis=1)
        source_residuals = residuals[np.unique(sample[in_source])]
        if len(source_residuals) >= MIN_FOR_FRANCIS:
            weight[in_source] = 1 / max(francis_dispersion(source_residuals), 1)
    return weight
