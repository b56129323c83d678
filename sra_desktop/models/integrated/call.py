"""The doubts that the integrated model's call must survive, and their other priors."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sra_desktop.core.call import Alternative, Doubt
from sra_desktop.core.progress import Snapshot, Task
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.depletion import FLAT_DEPLETION
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.approximation import guide_for, with_weights
from sra_desktop.engine.integrated.fit import BestFit
from sra_desktop.engine.integrated.model import Model
from sra_desktop.engine.integrated.sensitivity import chances_below, corrected, reweighted_chances
from sra_desktop.engine.priors import Prior
from sra_desktop.models import doubts, usual_priors
from sra_desktop.models.integrated.fleet_settings import IndexSettings
from sra_desktop.models.integrated.inputs import IntegratedInputs, prepare
from sra_desktop.models.integrated.observations import index_settings
from sra_desktop.models.integrated.priors import mortality_prior
from sra_desktop.models.integrated.settings import IntegratedSettings
from sra_desktop.models.integrated.stored import model_of
from sra_desktop.util.errors import InputError
from sra_desktop.util.steps import relayed

MORTALITY_FACTOR = 1.25
SAMPLE_SHARE = 0.2  # of their weight: with none, nothing would tell of selectivity


@dataclass(frozen=True)
class OtherPrior:
    label: str
    settings: IntegratedSettings
    sample_share: float = 1.0
    is_near: bool = False  # enough, perhaps, for the draws to be reweighted


def _with(settings: IntegratedSettings, section: str, **values: Any) -> IntegratedSettings:
    changed = getattr(settings, section).model_copy(update=values)
    return settings.model_copy(update={section: changed})


def _times(prior: Prior, factor: float) -> Prior:
    scaled = replace(prior, low=prior.low * factor, high=prior.high * factor)
    if prior.uniform:
        return scaled
    if prior.on_log_scale:
        return replace(scaled, centre=prior.centre + math.log(factor))
    return replace(scaled, centre=prior.centre * factor, spread=prior.spread * factor)


def _of_size(inputs: IntegratedInputs) -> Iterator[OtherPrior]:
    """Other priors on M, which these data seldom tell from the stock's size, and on depletion."""
    settings = inputs.settings
    for factor in 1 / MORTALITY_FACTOR, MORTALITY_FACTOR:
        prior = _times(mortality_prior(settings.biology), factor)
        other = _with(settings, "biology", natural_mortality=prior)
        yield OtherPrior(f"M about {prior.median:.2g}", other, is_near=True)
    if (settings.priors.depletion, settings.priors.depletion_year) != (FLAT_DEPLETION, None):
        other = _with(settings, "priors", depletion=FLAT_DEPLETION, depletion_year=None)
        yield OtherPrior(doubts.FLAT_DEPLETION_LABEL, other)


def _of_creep(inputs: IntegratedInputs) -> Iterator[OtherPrior]:
    """Every fishery's index takes the other prior, even one with an increase of its own."""
    settings, data = inputs.settings, inputs.data
    records, current = list[IndexSettings](), list[Prior]()
    fitted = {o.name for _, _, o in data.series() if o.kind == stock.INDEX and o.used.any()}
    for j, index in enumerate(data.history.indices):
        record = index_settings(settings, j, index)
        own = record.catchability_increase or settings.fit.catchability_increase
        is_stated = j < len(settings.indices) and settings.indices[j].kind
        is_survey = settings.fleets[data.history.index_fleet[j]].survey and not is_stated
        creeps = record.kind == "fishery" and index.name in fitted and not is_survey
        records.append(record.model_copy(update={"catchability_increase": None if creeps else own}))
        current += [own] * creeps
    if current:
        freed = settings.model_copy(update={"indices": tuple(records)})
        span = Prior(min(p.low for p in current), max(p.high for p in current))
        for label, prior in doubts.other_creeps(span):
            yield OtherPrior(label, _with(freed, "fit", catchability_increase=prior))


def _of_earlier_fishing(inputs: IntegratedInputs) -> Iterator[OtherPrior]:
    settings, catch_t = inputs.settings, np.nansum(inputs.data.history.catch_t, axis=0)
    usual = usual_priors.earlier_rate(mortality_prior(settings.biology).median)
    current, is_late = settings.priors.initial_harvest_rate, usual_priors.starts_late(catch_t)
    for label, prior in doubts.other_earlier_rates(current, usual, is_late):
        yield OtherPrior(label, _with(settings, "priors", initial_harvest_rate=prior))


def _of_samples(inputs: IntegratedInputs) -> Iterator[OtherPrior]:
    if any(region.samples.weight.any() for region in inputs.data.model.regions):
        label = f"Samples at {SAMPLE_SHARE:.0%} of their weight"
        yield OtherPrior(label, inputs.settings, SAMPLE_SHARE)


def _model_for(inputs: IntegratedInputs, other: OtherPrior) -> Model | None:
    """The model under another prior; None if that cannot be."""
    own = inputs.settings
    try:
        model = prepare(other.settings, inputs.draft.tables, inputs.data.history)[0].model
    except InputError:
        return None
    if (other.settings.biology, other.settings.priors) == (own.biology, own.priors):
        return replace(model, depletion=inputs.data.model.depletion)  # whose density is known
    return model


def _chances(
    result: Result, other: OtherPrior, fit: BestFit, levels: Floats
) -> Generator[Any, None, tuple[Floats | None, bool]]:
    """The chances of being below each level, and whether they are only rough."""
    if (model := _model_for(result.inputs, other)) is None:
        return None, False
    if other.is_near:
        pair = model_of(result), with_weights(model, fit.model)
        if (found := reweighted_chances(*pair, result.arrays["points"], levels)) is not None:
            return found, False
    guide, share = guide_for(model, fit.model), other.sample_share
    regions = tuple(
        r._replace(samples=r.samples._replace(weight=share * r.samples.weight))
        for r in guide.regions
    )
    return (yield from chances_below(replace(guide, regions=regions), fit, levels)), True


def tried_doubts(result: Result, fit: BestFit, workers: Workers) -> Task[tuple[Doubt, ...]]:
    """Each doubt that bears on converged chains, with its chances or the user's reason.

    Meanwhile the result stays on show with no call yet, and Stop keeps it.
    """
    inputs: IntegratedInputs = result.inputs
    reference, priors_of = (
        inputs.data.reference,
        (_of_size, _of_creep, _of_earlier_fishing, _of_samples),
    )
    usual = doubts.usual_doubts(inputs.data.history.year[0], inputs.settings.settled)
    bearing = [(d, o) for d, of in zip(usual, priors_of, strict=True) if (o := list(of(inputs)))]
    others = [other for doubt, each in bearing if not doubt.settled for other in each]
    levels = np.array([reference.rule.threshold, reference.rule.limit])
    sampled = (result.draws[reference.basis] < levels[:, None]).mean(axis=1)
    tasks = [_chances(result, o, fit, levels) for o in (OtherPrior("", inputs.settings), *others)]
    pending = replace(result, call=None)
    waiting = Snapshot(0.99, "Trying other priors", lambda: pending, lambda: result)
    (own, _), *found = yield from relayed(workers.side_by_side(tasks), lambda _: waiting)

    def alternative(other: OtherPrior) -> Alternative:
        chances, is_rough = found.pop(0)
        if chances is None:
            return Alternative(other.label, None, doubts.NO_FIT)
        if is_rough and own is not None:
            chances = corrected(chances, own, sampled)
        low, below_limit = chances
        return Alternative(other.label, float(low), p_below_limit=float(below_limit))

    return tuple(
        doubt if doubt.settled else replace(doubt, alternatives=tuple(map(alternative, each)))
        for doubt, each in bearing
    )
