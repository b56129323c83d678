"""The doubts that an SRA's call must survive, and the other priors that each one stands for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.core.call import Doubt
from sra_desktop.engine.depletion import FLAT_DEPLETION
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.sra.kernel import CREEP, INITIAL_RATE, MSY
from sra_desktop.engine.sra.trials import Trials
from sra_desktop.models.doubts import (
    FLAT_DEPLETION_LABEL,
    Settled,
    other_creeps,
    other_earlier_rates,
    usual_doubts,
)
from sra_desktop.models.sra import standard_priors
from sra_desktop.models.sra.compositions import pack_compositions
from sra_desktop.models.sra.indices import pack_indices
from sra_desktop.models.sra.inputs import SraData
from sra_desktop.models.usual_priors import earlier_rate, starts_late
from sra_desktop.util.formatting import rounded

SIZE_FACTOR = 1.5


@dataclass(frozen=True)
class OtherPrior:
    """An alternative prior to be tried. With no trials, it is the one that is flat in depletion."""

    label: str
    trials: Trials | None
    is_pessimistic: bool = False  # it is known to leave the stock no higher


def _with_prior(trials: Trials, row: int, prior: Prior) -> Trials:
    return replace(trials, priors=(*trials.priors[:row], prior, *trials.priors[row + 1 :]))


def _of_size(data: SraData) -> Iterator[OtherPrior]:
    trials, usual = data.trials, standard_priors.msy_prior(data)
    for factor in 1 / SIZE_FACTOR, SIZE_FACTOR:
        prior = replace(usual, centre=usual.centre + math.log(factor))
        label = f"MSY lognormal about {rounded(math.exp(prior.centre), 2)} t"
        yield OtherPrior(label, _with_prior(trials, MSY, prior))
    if trials.depletion != FLAT_DEPLETION:
        flat = replace(trials, depletion=FLAT_DEPLETION) if trials.depletion else None
        yield OtherPrior(FLAT_DEPLETION_LABEL, flat)


def _of_creep(data: SraData) -> Iterator[OtherPrior]:
    """Priors of steady and of rising catchability.

    Every fishery's index takes the other prior, even one with an increase of its own.
    """
    fisheries = [index for index in data.indices if index.kind == "fishery" and index.used.any()]
    trials, current = data.trials, data.trials.priors[CREEP]
    if not fisheries:
        return
    if not all(index.uncertain_creep for index in fisheries):
        increases = [
            current.median if i.uncertain_creep else i.catchability_increase for i in fisheries
        ]
        current = Prior(min(increases), max(increases))
        freed = tuple(
            replace(i, uncertain_creep=True, catchability_increase=0.0) if i in fisheries else i
            for i in data.indices
        )
        stock = trials.stock._replace(indices=pack_indices(freed)).at_precision(np.float64)
        trials = replace(trials, stock=stock)
    for label, prior in other_creeps(current):
        yield OtherPrior(label, _with_prior(trials, CREEP, prior), current.high <= prior.low)


def _of_earlier_fishing(data: SraData) -> Iterator[OtherPrior]:
    current = data.trials.priors[INITIAL_RATE]
    usual = earlier_rate(standard_priors.natural_mortality(data))
    is_late = starts_late(standard_priors.catch_t(data))
    for label, prior in other_earlier_rates(current, usual, is_late):
        trials = _with_prior(data.trials, INITIAL_RATE, prior)
        yield OtherPrior(label, trials, current.high <= prior.low)


def _of_samples(data: SraData) -> Iterator[OtherPrior]:
    stock = data.trials.stock
    if (stock.samples.fish > 0).any():
        none = pack_compositions((), len(stock.years.rule), len(stock.ages.eggs))
        stock = stock._replace(samples=none).at_precision(np.float64)
        yield OtherPrior("Samples left out", replace(data.trials, stock=stock))


def doubts(data: SraData, settled: Settled) -> list[tuple[Doubt, list[OtherPrior]]]:
    """The doubts that bear on this stock, each with its other priors."""
    priors_of = _of_size, _of_creep, _of_earlier_fishing, _of_samples
    candidates = zip(usual_doubts(data.history.year[0], settled), priors_of, strict=True)
    return [(doubt, others) for doubt, of in candidates if (others := list(of(data)))]
