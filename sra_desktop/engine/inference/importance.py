"""Adaptive importance sampling, for a few parameters whose likelihood is cheap and has no gradient.

The proposal is a multivariate t. Each round moves it to the weighted draws, with the
weights flattened until enough draws count.
"""

import numpy as np

from sra_desktop.engine.arrays import Floats, Rng
from sra_desktop.engine.inference.problem import Batch
from sra_desktop.engine.inference.sample import effective_size, normalised

BATCH, ROUNDS, MOST_BATCHES = 2000, 5, 50
DEGREES, LEAST_ESS, TARGET_ESS, DRAWS = 5, 150, 600, 2000


def adapted_sample(log_likelihood: Batch, size: int, rng: Rng) -> tuple[Floats, float]:
    """Draws of a posterior whose prior is standard normal, as columns, and their ESS."""
    mean: Floats = np.zeros((size, 1))
    root: Floats = np.eye(size)
    kept: list[tuple[Floats, Floats]] = []
    for batch in range(MOST_BATCHES):
        t = rng.standard_normal((size, BATCH)) / np.sqrt(rng.chisquare(DEGREES, BATCH) / DEGREES)
        new = mean + root @ t
        log_proposal = -(DEGREES + size) / 2 * np.log1p((t**2).sum(axis=0) / DEGREES)
        log_proposal -= np.log(root.diagonal()).sum()
        kept = kept if batch > ROUNDS else []  # the first rounds only move the proposal
        kept.append((new, log_likelihood(new) - (new**2).sum(axis=0) / 2 - log_proposal))
        points, log_weight = map(np.hstack, zip(*kept, strict=True))
        weight = normalised(log_weight)
        ess = effective_size(weight)
        if batch >= ROUNDS and ess > TARGET_ESS:
            break
        while effective_size(flattened := normalised(log_weight)) < LEAST_ESS:
            log_weight = 0.8 * log_weight
        mean = (points @ flattened)[:, None]
        root = np.asarray(np.linalg.cholesky(np.cov(points, aweights=flattened)), float)
    return points[:, rng.choice(len(weight), DRAWS, p=weight)], ess
