"""Limits on what age and length samples may count for: which years, how many fish, how many bins.

The SRA has one gear and fixed growth, so samples taken at face value swamp the indices' likelihood.
"""

import collections
from dataclasses import replace

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.models.sra.compositions import Composition
from sra_desktop.models.sra.settings import Samples


def _pooled_edges(samples: list[Composition], bins: int) -> Floats:
    """Lower edges, after the first, that part the years' mean distribution into equal shares."""
    edges, which = np.unique(np.hstack([s.bin for s in samples]), return_inverse=True)
    share = np.bincount(which, np.hstack([s.count / s.count.sum() for s in samples])) / len(samples)
    below = np.cumsum(share) - share
    inner = np.flatnonzero((below > 0) & (below < 1 - 1e-9))
    if not len(inner):
        return edges[1:]
    nearest = np.abs(below[inner, None] - np.arange(1, bins) / bins).argmin(axis=0)
    return np.asarray(edges[np.unique(inner[nearest])])


def _pooled(sample: Composition, edges: Floats) -> Composition:
    first = np.unique(np.searchsorted(edges, sample.bin, "right"), return_index=True)[1]
    count, key = np.add.reduceat(sample.count, first), np.add.reduceat(sample.key, first)
    return replace(sample, bin=sample.bin[first], count=count, key=key)


def limited(samples: tuple[Composition, ...], settings: Samples) -> tuple[Composition, ...]:
    """The samples as they are fitted, still in order of year."""
    kept: list[Composition] = []
    for measure in dict.fromkeys(sample.measure for sample in samples):
        by_year = [sample for sample in samples if sample.measure == measure]
        by_year = by_year[-settings.last_years :] if settings.last_years else by_year
        if settings.pooled_bins:
            edges = _pooled_edges(by_year, settings.pooled_bins)
            by_year = [_pooled(sample, edges) for sample in by_year]
        kept += by_year
    if most := settings.most_fish:
        effective_fish = collections.defaultdict[int, float](float)
        for sample in kept:
            effective_fish[sample.place] += sample.weight * float(sample.count.sum())
        kept = [
            replace(s, weight=s.weight * most / max(effective_fish[s.place], most)) for s in kept
        ]
    return tuple(sorted(kept, key=lambda sample: (sample.place, sample.measure)))
