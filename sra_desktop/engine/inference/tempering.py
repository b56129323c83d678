"""Carrying a population from the prior to the posterior, by raising the likelihood to a power.

That finds a narrow posterior and keeps distant parts of it in proportion. But a sampler fitted to
its own particles is biased, so this serves as a warm-up only.
"""

import math
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.chains import LOG_LIKELIHOOD
from sra_desktop.engine.inference.ensemble import CHAINS
from sra_desktop.engine.inference.weights import effective_size, normalised, resample

MAX_STAGES = 57  # short of the posterior; the diagnostics will say if that was too few


@dataclass(frozen=True)
class Population:
    """Scored states, with log weights that make them a sample of the stage that they are at."""

    states: Floats
    log_weight: Floats

    @classmethod
    def of(cls, kept: list[Floats]) -> "Population":
        states = np.hstack(kept)
        return cls(states, np.zeros(states.shape[1]))


def picked(states: Floats, weight: Floats, by: Floats, rng: np.random.Generator) -> Floats:
    """An equally weighted state for each chain.

    They are picked evenly along `by`, such as the stock's size, so that a small and distant part
    of the posterior keeps its share.
    """
    order = np.argsort(by, kind="stable")
    return states[:, np.repeat(order, resample(weight[order], CHAINS, rng.random()))]


@dataclass(frozen=True)
class Stage:
    number: int = 0
    power: float = 0.0
    on_posterior: int = 0  # the stages so far at a power of 1

    @property
    def progress(self) -> float:
        return 0.15 * math.sqrt(self.power) + 0.05 * self.on_posterior


def next_stage(stage: Stage, population: Population, ess: float) -> tuple[Stage, Floats]:
    """The highest power at which enough of the population still counts, and its weights there."""
    power = 1.0 if stage.number >= MAX_STAGES else stage.power
    fit, log_weight = population.states[LOG_LIKELIHOOD], population.log_weight
    powers = np.unique(1 - (1 - power) * (1 - np.geomspace(1e-7, 1, 100)))
    sizes = np.array([effective_size(normalised(log_weight + (p - power) * fit)) for p in powers])
    chosen = float(powers[np.flatnonzero(sizes >= min(ess, 0.45 * sizes.max()))[-1]])
    later = Stage(stage.number + 1, chosen, stage.on_posterior + (chosen == 1))
    return later, normalised(log_weight + (chosen - power) * fit)
