"""The integrated model's posterior by sequential Monte Carlo: the arbiter of its chains.

It is slow and simple. It uses no gradient, no best fit and none of the chains' coordinates, and it
starts from the prior, so it suits weak data only. With too few moves it misses some of the
smallest stocks, which lie along a thin ridge beside the crash.
"""

import numpy as np
from scipy.special import ndtr, softmax

from sra_desktop.engine.integrated.model import Objective


def smc_points(model, seed, particles=2400, moves=12, last_moves=200):
    """Equally weighted points. Each coordinate is a standard normal under a level prior."""
    rng, nll, keys = np.random.default_rng(seed), Objective(model).nll, len(model.parameters.free)

    def points_of(normals):
        return np.vstack([ndtr(normals[:keys]), normals[keys:]])

    def score(normals):
        return 0.5 * (normals[keys:] ** 2).sum(axis=0) - nll(points_of(normals))

    def moved(normals, scores, power, count):
        """Metropolis steps that would leave the particles' own normal distribution as it is."""
        mean = normals.mean(axis=1, keepdims=True)
        root = np.linalg.cholesky(np.atleast_2d(np.cov(normals)))
        white = np.linalg.solve(root, normals - mean)
        for _ in range(count):
            size = np.exp(rng.uniform(np.log(0.08), 0, particles))
            new_white = np.sqrt(1 - size**2) * white + size * rng.standard_normal(white.shape)
            new_scores = score(new := mean + root @ new_white)
            squares = (normals**2 - new**2 + new_white**2 - white**2).sum(axis=0)
            taken = power * (new_scores - scores) + squares / 2 > -rng.exponential(size=particles)
            normals, white = np.where(taken, (new, new_white), (normals, white))
            scores = np.where(taken, new_scores, scores)
        return normals, scores

    with np.errstate(all="ignore"):
        normals = rng.standard_normal((model.parameters.size, particles))
        scores, power = score(normals), 0.0
        while power < 1 - 1e-9:
            for rise in np.geomspace(1 - power, 1e-8, 80):
                weight = softmax(rise * scores)
                if 1 / (weight @ weight) > 0.6 * np.isfinite(scores).sum():
                    break
            power, picked = power + rise, rng.choice(particles, particles, p=weight)
            normals, scores = moved(normals[:, picked], scores[picked], power, moves)
        return points_of(moved(normals, scores, 1.0, last_moves)[0])
