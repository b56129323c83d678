"""The forward age-length key: the share of each age within each length bin."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class AgeLengthKey:
    edge: Floats  # the lower edge of each bin that has fish
    aged: Floats  # counts by bin and age, from age 0
    unaged: Floats  # counts by bin

    @property
    def shares(self) -> Floats:
        """The share of each age in each length bin; NaN in a bin with no aged fish."""
        total = self.aged.sum(axis=1, keepdims=True)
        return np.asarray(self.aged / np.where(total > 0, total, np.nan))

    @property
    def assigned(self) -> Floats:
        """The unaged fish by age, without those that the key cannot place."""
        return np.asarray(self.unaged @ np.nan_to_num(self.shares))

    @property
    def unplaced(self) -> Floats:
        return np.where(self.aged.any(axis=1), 0.0, self.unaged)


def age_class(age: Floats) -> Integers:
    return np.floor(age).astype(np.int64)


def age_length_key(length: Floats, age: Floats, count: Floats, width: float) -> AgeLengthKey:
    """An age of NaN marks a fish that was only measured. At least one must be aged."""
    bins, place = np.unique(np.floor(length / width + 1e-9), return_inverse=True)
    known = np.isfinite(age)
    aged = np.zeros((len(bins), age_class(age[known]).max() + 1))
    np.add.at(aged, (place[known], age_class(age[known])), count[known])
    unaged = np.bincount(place[~known], count[~known], len(bins)).astype(float)
    return AgeLengthKey(bins * width, aged, unaged)
