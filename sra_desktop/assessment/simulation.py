"""Data as a fitted model would give them, for the simulation test."""

import numpy as np

from sra_desktop.engine.arrays import Floats, Rng


def simulated_series(
    expected: Floats, sd: float | Floats, real: Floats, rng: Rng, lognormal: bool = True
) -> Floats:
    """Noisy observations of the expected values, missing where the real ones are."""
    noise = np.where(np.isfinite(real), rng.normal(0, sd, real.shape), np.nan)
    return np.asarray(expected * np.exp(noise) if lognormal else expected + noise)


def simulated_sample(share: Floats, effective_fish: float, rng: Rng) -> Floats:
    """The counts of a multinomial sample, with as many fish as a real one counts for."""
    return rng.multinomial(max(round(effective_fish), 1), share / share.sum()).astype(float)
