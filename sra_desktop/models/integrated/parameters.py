"""The list of parameters as it is built, and the priors on M, steepness and depletion."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sra_desktop.core.settings import Section
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.integrated.depletion import DepletionPrior
from sra_desktop.engine.integrated.model import Model
from sra_desktop.engine.integrated.parameters import Parameter
from sra_desktop.engine.priors import Prior
from sra_desktop.models.integrated.settings import Biology, IntegratedSettings, Recruitment
from sra_desktop.models.yearly import priors
from sra_desktop.models.yearly.data import qualified
from sra_desktop.models.yearly.settings import DEPLETION_KEY, MORTALITY_KEY, STEEPNESS_KEY
from sra_desktop.util.errors import InputError, Key, dotted

DEPLETION_CURE = "Change it, or widen the stock's size and priors.initial_harvest_rate."
_LOGARITHMIC = ("unfished_recruits", "unfished_spawning_biomass_t", "catchability")


def scaled_range(ends: tuple[float, float], scale: float) -> Prior:
    return Prior(ends[0] * scale, ends[1] * scale)


class ParameterRegistry:
    """The parameters so far. A setting has one slot, however many regions or fleets use it."""

    def __init__(self) -> None:
        self.listed: list[Parameter] = []
        self.quantities: list[str] = []  # each one's name in a Result
        self._by_name: dict[str, int] = {}

    def _add(self, parameter: Parameter, quantity: str) -> int:
        if parameter.name not in self._by_name:
            self._by_name[parameter.name] = len(self.listed)
            self.listed.append(parameter)
            self.quantities.append(quantity)
        return self._by_name[parameter.name]

    def of(self, key: Key, prior: Prior, owner: str = "", quantity: str = "") -> int:
        """The slot of the setting at this key, which is added if it is new.

        In a Result it has the setting's name, or else `quantity`, with that of any `owner`.
        """
        parameter = Parameter(dotted(key), prior, key[-1] in _LOGARITHMIC)
        return self._add(parameter, qualified(quantity or str(key[-1]), owner))

    def constant(self, value: float) -> int:
        return self._add(Parameter(repr(float(value)), Prior(value, value)), "")

    def prior(self, slot: int) -> Prior:
        return self.listed[slot].prior


def refuse_both(section: Section, key: Key, name: str, other: str) -> None:
    """Refuse two settings of the section at `key` that stand in place of each other."""
    if all(getattr(section, each) not in (None, ()) for each in (name, other)):
        raise InputError(f"{other} is given too", "Keep one.", key=(*key, name))


def span_of(ends: Sequence[int], key: Key) -> tuple[int, int]:
    """The first and last of something, as a setting gives them. Left out, it has no ends."""
    if ends and (len(ends) != 2 or ends[0] > ends[1]):
        raise InputError("it is not a first and a last", "Give two, the lower first.", key=key)
    return (ends[0], ends[1]) if ends else (0, 10**6)


def within(values: Integers | Floats, ends: Sequence[int], key: Key) -> Flags:
    first, last = span_of(ends, key)
    return (values >= first) & (values <= last)


def by_age(table: Sequence[float], age: Floats) -> Floats:
    """The values at these ages of a table from age 0, whose last value holds for older fish."""
    return np.asarray(np.array(table, float)[np.minimum(age.astype(int), len(table) - 1)])


def mortality_prior(biology: Biology) -> Prior:
    if biology.natural_mortality:
        return biology.natural_mortality
    if biology.oldest_age_seen:
        return priors.mortality_from_age(biology.oldest_age_seen)
    cure = "Give it, or biology.oldest_age_seen. Growth is too poor a guide to guess it from."
    raise InputError("it is missing", cure, key=MORTALITY_KEY)


def steepness_prior(recruitment: Recruitment) -> Prior:
    if recruitment.steepness is None:
        cure = f"Give a number or a range, {priors.OR_USUAL}"
        raise InputError("it is missing", cure, key=STEEPNESS_KEY)
    return recruitment.steepness


def earlier_rate(settings: IntegratedSettings) -> Prior:
    """The prior on the harvest rate before the first year."""
    mortality = mortality_prior(settings.biology).median
    return priors.earlier_rate(settings.priors.initial_harvest_rate, mortality)


def with_depletion(settings: IntegratedSettings, model: Model, year: Integers) -> Model:
    """The model with any prior on depletion. A peel that cuts its year goes without it."""
    when = settings.priors.depletion_year
    prior = priors.checked_depletion(settings.priors.depletion, when, DEPLETION_KEY)
    if not (prior and model.parameters.size) or (when or 0) > settings.fit.end_year:
        return model
    place = priors.depletion_place(settings.priors, earlier_rate(settings), year)
    return replace(model, depletion=DepletionPrior(prior, place, model))


def refuse_unreachable(model: Model) -> None:
    """Refuse a prior on depletion that the other priors and the catches cannot meet."""
    depletion = model.depletion
    if not isinstance(depletion, DepletionPrior) or depletion.prior == priors.USUAL_DEPLETION:
        return
    if depletion.implied is None:
        problem = "hardly any stock that the other priors allow can give the catches"
        raise InputError(problem, "Allow a larger stock, or remove this.", key=DEPLETION_KEY)
    for implied in depletion.implied:
        priors.refuse_unmet_depletion(depletion.prior, implied, DEPLETION_CURE)
