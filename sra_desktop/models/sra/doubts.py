"""The doubts that an SRA's call must survive, and the other priors that each one stands for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.core.call import Doubt
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.sra.kernel import CREEP, INITIAL_RATE, MSY
from sra_desktop.engine.sra.sensitivity import FLAT_DEPLETION
from sra_desktop.engine.sra.trials import Trials
from sra_desktop.models.sra import standard_priors
from sra_desktop.models.sra.compositions import pack_compositions
from sra_desktop.models.sra.indices import pack_indices
from sra_desktop.models.sra.inputs import SraData
from sra_desktop.util.formatting import rounded

SIZE_FACTOR = 1.5
CREEPS = {
    "Catchability steady": Prior(-0.005, 0.005),
    "Catchability rising 2 to 3% a year": Prior(0.02, 0.03),
}
FLAT_DEPLETION_LABEL = "Every depletion equally likely"


@dataclass(frozen=True)
class OtherPrior:
    """An alternative prior to be tried. With no trials, it is the one that is flat in depletion."""

    label: str
    trials: Trials | None
    is_pessimistic: bool = False  # it is known to leave the stock no higher


def _with_prior(trials: Trials, row: int, prior: Prior) -> Trials:
    return replace(trials, priors=(*trials.priors[:row], prior, *trials.priors[row + 1 :]))


def _is_within(current: Prior, other: Prior) -> bool:
    return other.low <= current.low and current.high <= other.high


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
    for label, prior in CREEPS.items():
        if not _is_within(current, prior):
            yield OtherPrior(label, _with_prior(trials, CREEP, prior), current.high <= prior.low)


def _of_earlier_fishing(data: SraData) -> Iterator[OtherPrior]:
    """Other priors for the harvest rate before the first catch.

    Little or none; and, if the catches start large, the usual prior or else its upper half.
    """
    current, usual = data.trials.priors[INITIAL_RATE], standard_priors.earlier_rate(data)
    others = [Prior(0.0, usual.high / 5)]
    if standard_priors.starts_late(data):
        others.append(Prior(usual.high / 2, usual.high) if current.high > usual.high / 2 else usual)
    for prior in others:
        if not _is_within(current, prior) or prior is usual:
            label = f"Earlier harvest rate {prior.low:.2g} to {prior.high:.2g}"
            trials = _with_prior(data.trials, INITIAL_RATE, prior)
            yield OtherPrior(label, trials, current.high <= prior.low)


def _of_samples(data: SraData) -> Iterator[OtherPrior]:
    stock = data.trials.stock
    if (stock.samples.fish > 0).any():
        none = pack_compositions((), len(stock.years.rule), len(stock.ages.eggs))
        stock = stock._replace(samples=none).at_precision(np.float64)
        yield OtherPrior("Samples left out", replace(data.trials, stock=stock))


def doubts(data: SraData) -> list[tuple[Doubt, list[OtherPrior]]]:
    """The doubts that bear on this stock, named as in the parfile's [settled], with priors."""
    first = data.history.year[0]
    size = "a survey in tonnes, or a harvest rate from tagging or a catch curve"
    creep = "a survey apart from the fishery, or records of how gear and skill have changed"
    earlier = f"the catches before {first}, however rough"
    samples = "a check of growth and vulnerability against the samples"
    candidates = (
        (Doubt("size", "the stock's size", size), _of_size),
        (Doubt("creep", "rising catchability", creep), _of_creep),
        (Doubt("earlier_fishing", f"fishing before {first}", earlier), _of_earlier_fishing),
        (Doubt("samples", "the age and length samples", samples), _of_samples),
    )
    return [(doubt, others) for doubt, of in candidates if (others := list(of(data)))]
