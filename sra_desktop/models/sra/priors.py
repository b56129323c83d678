"""An SRA's priors, checked together and put in the order of the leading parameters."""

import math
from dataclasses import dataclass

from sra_desktop.engine.biology import steepness_of
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.sra.stock import Parameterisation
from sra_desktop.models.priors import EARLIER_RATE_KEY, mortality_from_age
from sra_desktop.models.sra.settings import Priors, SraSettings
from sra_desktop.util.errors import EmptyPriorError, InputError, Key
from sra_desktop.util.formatting import listed

MORTALITY_KEYS = ("natural_mortality", "oldest_age_seen", "survival")
MORTALITY_CURE = (
    "Under [priors], give natural_mortality, or oldest_age_seen, or survival. Growth is too poor a "
    "guide to guess it from."
)
DEPLETION_CURE = "Change it, or widen priors.msy_t and priors.initial_harvest_rate."
RANGE = "a number or a range [low, high]"
CREEP_KEY = ("fit", "catchability_increase")


@dataclass(frozen=True)
class LeadingPrior:
    """The prior of one leading parameter, with the quantity that it is on and its setting."""

    quantity: str
    key: Key
    prior: Prior


def _only(priors: Priors, names: tuple[str, ...], cure: str, missing: type[InputError]) -> str:
    """The one of these alternatives that is given."""
    given = [name for name in names if getattr(priors, name) is not None]
    if not given:
        raise missing("it is missing", cure, key=("priors", names[0]))
    if len(given) > 1:
        problem = f"{listed(given)} say the same thing in different ways"
        raise InputError(problem, "Keep one of them.", key=("priors", given[0]))
    return given[0]


def mortality_prior(priors: Priors) -> LeadingPrior:
    """The prior on M or on survival, whichever way it is given."""
    name = _only(priors, MORTALITY_KEYS, MORTALITY_CURE, InputError)
    if priors.oldest_age_seen:
        prior = mortality_from_age(priors.oldest_age_seen)
        return LeadingPrior("natural_mortality", ("priors", name), prior)
    return LeadingPrior(name, ("priors", name), getattr(priors, name))


def productivity_prior(priors: Priors) -> LeadingPrior:
    """The prior on Umsy or on steepness."""
    cure = f"Give umsy or steepness, as {RANGE}, or let sra-desktop suggest fill it in."
    name = _only(priors, ("umsy", "steepness"), cure, EmptyPriorError)
    highest = steepness_of(priors.max_compensation)
    if priors.steepness and priors.steepness.median > highest:
        problem = f"it is mostly above {highest:.3f}, the most that priors.max_compensation allows"
        raise InputError(problem, "Lower it, or raise that.", key=("priors", name))
    return LeadingPrior(name, ("priors", name), getattr(priors, name))


def _natural_priors(settings: SraSettings) -> list[LeadingPrior]:
    priors = []
    for name in "unfished_recruits", "compensation_ratio":
        if (prior := getattr(settings.deterministic, name)) is None:
            cure = f"Give unfished_recruits and compensation_ratio, each {RANGE}."
            raise InputError("it is missing", cure, key=("deterministic", name))
        priors.append(LeadingPrior(name, ("deterministic", name), prior))
    if priors[1].prior.high > (cap := settings.priors.max_compensation):
        problem = f"it goes above priors.max_compensation ({cap:g})"
        raise InputError(problem, "Lower it, or raise that.", key=priors[1].key)
    return priors


def leading_priors(settings: SraSettings) -> tuple[LeadingPrior, ...]:
    """The five leading parameters, in the order of the kernel's rows."""
    priors, deterministic = settings.priors, settings.deterministic
    is_best_fit = settings.run.method == "deterministic"
    if is_best_fit and deterministic.survival:
        mortality = LeadingPrior("survival", ("deterministic", "survival"), deterministic.survival)
    else:
        mortality = mortality_prior(priors)
    if is_best_fit and (deterministic.unfished_recruits or deterministic.compensation_ratio):
        first = _natural_priors(settings)
    elif priors.msy_t is None:
        cure = f"Give it as {RANGE}, or let sra-desktop suggest fill in the empty priors."
        raise EmptyPriorError("it is missing", cure, key=("priors", "msy_t"))
    else:
        first = [
            LeadingPrior("msy_t", ("priors", "msy_t"), priors.msy_t),
            productivity_prior(priors),
        ]
    return (
        *first,
        mortality,
        LeadingPrior(EARLIER_RATE_KEY[1], EARLIER_RATE_KEY, priors.initial_harvest_rate),
        LeadingPrior(CREEP_KEY[1], CREEP_KEY, settings.fit.catchability_increase),
    )


def parameterisation(leading: tuple[LeadingPrior, ...]) -> Parameterisation:
    names = {each.quantity for each in leading}
    others = ("unfished_recruits", "steepness", "natural_mortality")
    return Parameterisation(*(name in names for name in others))


def median_mortality(given: LeadingPrior) -> float:
    """M, from a prior on it or on survival."""
    return -math.log(given.prior.median) if given.quantity == "survival" else given.prior.median


def survival_range(mortality: LeadingPrior) -> tuple[float, float]:
    """The lowest and highest survival that the prior allows."""
    low, high = mortality.prior.low, mortality.prior.high
    return (low, high) if mortality.quantity == "survival" else (math.exp(-high), math.exp(-low))
