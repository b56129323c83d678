"""The integrated model's priors on M, steepness and depletion, checked."""

from dataclasses import replace

import numpy as np

from sra_desktop.engine.arrays import Integers
from sra_desktop.engine.integrated.depletion import DepletionPrior
from sra_desktop.engine.integrated.model import Model
from sra_desktop.engine.priors import Prior
from sra_desktop.models import priors
from sra_desktop.models.integrated.biology_settings import Biology, Recruitment
from sra_desktop.models.integrated.settings import IntegratedSettings
from sra_desktop.util.errors import EmptyPriorError, InputError

MORTALITY_KEY, STEEPNESS_KEY = ("biology", "natural_mortality"), ("recruitment", "steepness")
DEPLETION_CURE = "Change it, or widen the stock's size and priors.initial_harvest_rate."


def mortality_prior(biology: Biology) -> Prior:
    if biology.natural_mortality:
        return biology.natural_mortality
    if biology.oldest_age_seen:
        return priors.mortality_from_age(biology.oldest_age_seen)
    cure = "Give it, or biology.oldest_age_seen. Growth is too poor a guide to guess it from."
    raise InputError("it is missing", cure, key=MORTALITY_KEY)


def steepness_prior(recruitment: Recruitment) -> Prior:
    if recruitment.steepness is None:
        cure = "Give a number or a range, or let sra-desktop suggest fill in the empty priors."
        raise EmptyPriorError("it is missing", cure, key=STEEPNESS_KEY)
    return recruitment.steepness


def with_depletion(settings: IntegratedSettings, model: Model, year: Integers) -> Model:
    """The model with any prior on depletion. A peel that cuts its year goes without it."""
    when = settings.priors.depletion_year
    prior = priors.checked_depletion(settings.priors.depletion, when)
    when = int(year[-1]) if when is None else when
    if not (prior and model.parameters.size) or when > (settings.fit.last_year or 9999):
        return model
    if when not in year:
        problem = f"it is outside the catch history, {year[0]} to {year[-1]}"
        raise InputError(problem, "Correct it.", key=priors.DEPLETION_YEAR_KEY)
    if when == year[0]:
        priors.refuse_fixed_start(settings.priors.initial_harvest_rate)
    return replace(model, depletion=DepletionPrior(prior, int(np.argmax(year == when)), model))


def refuse_unreachable(model: Model) -> None:
    """Refuse a prior on depletion that the other priors and the catches cannot meet."""
    if not isinstance(depletion := model.depletion, DepletionPrior):
        return
    if depletion.implied is None:
        problem = "hardly any stock that the other priors allow can give the catches"
        raise InputError(problem, "Allow a larger stock, or remove this.", key=priors.DEPLETION_KEY)
    for implied in depletion.implied:
        priors.refuse_unreachable(depletion.prior, implied, DEPLETION_CURE)
