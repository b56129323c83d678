"""An SRA's stock from its settings: schedules by age, leading priors, and cautions on them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sra_desktop.core.advice import Fishers
from sra_desktop.engine import biology as curves
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.sra.stock import Parameterisation
from sra_desktop.models.life_history import IN_CM, LifeHistory, caution
from sra_desktop.models.sra.settings import Gear, Priors, Recruitment, SraSettings, Vulnerability
from sra_desktop.models.yearly import settings as shared
from sra_desktop.models.yearly.priors import OR_USUAL, earlier_rate, mortality_from_age
from sra_desktop.models.yearly.sectors import Sectors
from sra_desktop.models.yearly.settings import MAX_AGES, SimpleBiology
from sra_desktop.util.errors import InputError, Key, dotted
from sra_desktop.util.formatting import listed

_CURVE_KEYS = (["age50", "age95"], ["length50_cm", "length95_cm"], ["by_age"])

MORTALITY_CURE = (
    "Under [biology], give natural_mortality, or oldest_age_seen; or give priors.survival. Growth "
    "is too poor a guide to guess it from."
)
DEPLETION_CURE = "Change it, or widen priors.msy_t and priors.initial_harvest_rate."
RANGE = "a number or a range [low, high]"

HARDLY_ANY = 0.01  # of recruits
RELEASE_STEP = 0.02  # of the kept catch


@dataclass(frozen=True, eq=False)
class Selection:
    """Vulnerability by age, from a year on."""

    from_year: int
    legal_length_cm: float  # in the model's measure of length
    caught: Floats
    kept: Floats
    killed: Floats
    hooked: Floats  # as `caught`, but of every length where that goes by legal size alone
    fishers: Fishers


@dataclass(frozen=True, eq=False)
class Schedules:
    age: Floats
    length_cm: Floats
    weight_t: Floats
    eggs: Floats
    spawning_weight_t: Floats
    survival_power: Floats
    selections: tuple[Selection, ...]

    def selection_in(self, year: int) -> Selection:
        return next(gear for gear in reversed(self.selections) if gear.from_year <= year)

    def since(self, year: int) -> "Schedules":
        """The schedules without the gear that had been replaced by this year."""
        first = self.selections.index(self.selection_in(year))
        return replace(self, selections=self.selections[first:])


def _curves_given(gear: Gear) -> list[list[str]]:
    return [keys for keys in _CURVE_KEYS if any(getattr(gear, k) is not None for k in keys)]


def _is_by_legal_size(gear: Gear) -> bool:
    """Whether a legal size is all that is given, so that shorter fish are not caught at all."""
    return bool(gear.legal_length_cm) and not _curves_given(gear) and gear.release_mortality is None


def _with_length95(gear: Gear) -> Gear:
    if not gear.length50_cm or gear.length95_cm:
        return gear
    return gear.model_copy(update={"length95_cm": shared.LENGTH95_PER_50 * gear.length50_cm})


def _check_curve(gear: Gear, key: Key) -> None:
    if len(given := _curves_given(gear)) > 1:
        problem = f"{given[0][0]} and {given[1][0]} both give the vulnerability curve"
        raise InputError(problem, "Keep one way of giving it.", key=(*key, given[1][0]))
    if _is_by_legal_size(gear):
        return
    if not given:
        cure = (
            "Give the length or the ages at which fish are first caught. A legal length will do "
            "alone, but not with a release mortality."
        )
        raise InputError("it is missing", cure, key=("vulnerability", "length50_cm"))
    names = given[0]
    for name in names:
        if getattr(gear, name) is None:
            raise InputError("it is missing", f"Give both {' and '.join(names)}.", key=(*key, name))
    if len(names) == 1:
        if not any(gear.by_age or ()):
            raise InputError("no age is vulnerable", "Give a value above 0.", key=(*key, "by_age"))
    elif getattr(gear, names[1]) <= getattr(gear, names[0]):
        at_50, at_95 = (getattr(gear, name) for name in names)
        problem = f"{names[1]} ({at_95:g}) is not above {names[0]} ({at_50:g})"
        raise InputError(problem, "Raise the one or lower the other.", key=(*key, names[1]))


def _gears(vulnerability: Vulnerability) -> list[tuple[int, Gear, Key]]:
    """The gear of each period in full, with its first year and its place in the parfile."""
    periods: list[tuple[int, Gear, Key]] = [(0, vulnerability, ("vulnerability",))]
    for i, change in enumerate(vulnerability.changes):
        key = ("vulnerability", "changes", i)
        if change.from_year <= periods[-1][0]:
            cure = "List the changes in order of year."
            raise InputError("it is not after the change before", cure, key=(*key, "from_year"))
        given = {name: getattr(change, name) for name in Gear.model_fields}
        update: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
        others = [keys for keys in _CURVE_KEYS if not set(keys) & set(update)]
        if len(others) < len(_CURVE_KEYS):  # a curve given in a new way replaces the old
            update |= {name: None for keys in others for name in keys}
        periods.append((change.from_year, periods[-1][1].model_copy(update=update), key))
    periods = [(year, _with_length95(gear), where) for year, gear, where in periods]
    for _, gear, where in periods:
        _check_curve(gear, where)
    return periods


def _default_max_age(biology: SimpleBiology, gears: list[Gear]) -> int:
    longest = 0.99 * biology.growth_linf_cm
    caught = [min(gear.length95_cm, longest) for gear in gears if gear.length95_cm]
    lengths = [biology.maturity_length_cm, *caught]
    ages = [curves.age_at_length(length, *biology.growth) for length in lengths]
    ages += [gear.age95 or len(gear.by_age or ()) for gear in gears]
    oldest = max(curves.age_at_length(longest, *biology.growth), max(ages) + 5)
    return min(max(math.ceil(oldest), 5), MAX_AGES)


def _caught(gear: Gear, age: Floats, length_cm: Floats, key: Key) -> Floats:
    if gear.by_age:
        if len(gear.by_age) > len(age):
            problem = f"it has {len(gear.by_age)} ages, but biology.max_age is {len(age)}"
            raise InputError(problem, "Shorten it, or raise max_age.", key=(*key, "by_age"))
        name, caught = "by_age", np.pad(gear.by_age, (0, len(age) - len(gear.by_age)), "edge")
    elif _is_by_legal_size(gear):
        name, caught = "decline_rate", np.ones(len(age))
    elif gear.age50 is None:
        name, caught = "length50_cm", curves.logistic(length_cm, gear.length50_cm, gear.length95_cm)
    else:
        name, caught = "age50", curves.logistic(age, gear.age50, gear.age95)
    years_past_peak = np.maximum(0, age - (gear.decline_age or 0))
    caught = caught * np.exp(-(gear.decline_rate or 0) * years_past_peak)
    if caught.max() < 1e-6:
        problem = f"no fish up to max_age ({len(age)} years, {length_cm[-1]:.0f} cm) is caught"
        raise InputError(problem, "Lower it, and check its unit.", key=(*key, name))
    return np.asarray(caught / caught.max())


def _kept(gear: Gear, caught: Floats, legal: float, length: Floats, cv: float, key: Key) -> Floats:
    if not legal:
        return caught
    if gear.release_mortality is None and not _is_by_legal_size(gear):
        raise shared.no_release_mortality(key)
    kept = caught * curves.share_longer_than(legal, length, cv)
    if kept.max() < 0.01:
        problem = f"almost no fish reaches {legal:g} cm; growth_linf_cm gives {length[-1]:.0f} cm"
        raise InputError(problem, "Check that it is in cm, not mm.", key=(*key, "legal_length_cm"))
    return kept


def _maturity_key(biology: SimpleBiology) -> Key:
    names = ("maturity_length50_cm", "maturity_age50")
    return "biology", next((n for n in names if getattr(biology, n)), "maturity_length_cm")


def _refuse_maturity(biology: SimpleBiology, longest: float, why: str) -> None:
    if biology.maturity_length_cm >= longest * (1 - 1e-6):
        problem = f"{biology.maturity_length_cm:.4g} cm is not below {why} ({longest:.4g} cm)"
        cure = "No fish would ever spawn. Correct one of them, and check their units."
        raise InputError(problem, cure, key=_maturity_key(biology))


def schedules(biology: SimpleBiology, vulnerability: Vulnerability) -> Schedules:
    if biology.growth_t0 >= 1:
        problem = f"at {biology.growth_t0:g}, the length at age 1 is not above zero"
        raise InputError(problem, "Make it less than 1.", key=("biology", "growth_t0"))
    _refuse_maturity(biology, biology.growth_linf_cm, "growth_linf_cm")
    gears = _gears(vulnerability)
    age = np.arange(1.0, (biology.max_age or _default_max_age(biology, [g[1] for g in gears])) + 1)
    length = curves.length_at_age(age, *biology.growth)
    _refuse_maturity(biology, float(length[-1]), f"the length at max_age {len(age)}")
    spawning_age = biology.spawning_age or age[length > biology.maturity_length_cm][0]
    if spawning_age > len(age):
        problem = f"it is above max_age ({len(age)})"
        raise InputError(problem, "Lower it, or raise max_age.", key=("biology", "spawning_age"))

    selections = []
    for year, gear, key in gears:
        legal = biology.in_own_measure(gear.legal_length_cm or 0, vulnerability.legal_length_type)
        caught = _caught(gear, age, length, key)
        kept = _kept(gear, caught, legal, length, biology.length_cv, key)
        size, dying = gear.legal_length_cm or 0.0, gear.release_mortality
        smallest = size * _is_by_legal_size(gear)
        fishers = Fishers(min_cm=size, smallest_cm=smallest, release_mortality=dying)
        hooked, caught = caught, kept if smallest else caught
        killed = kept + (dying or 0) * (caught - kept)
        selections.append(Selection(year, legal, caught, kept, killed, hooked, fishers))
    weights = biology.weight_t(np.append(length, biology.maturity_length_cm))
    weight, eggs = weights[:-1], np.maximum(0, weights[:-1] - weights[-1])
    power = biology.growth_linf_cm / length if biology.lorenzen else np.ones_like(age)
    spawning_weight = weight * (age >= spawning_age)
    if (mature := biology.ogive(age, length)) is not None:
        eggs = weight * mature
        spawning_weight = spawning_weight if biology.spawning_age else eggs
    return Schedules(age, length, weight, eggs, spawning_weight, power, tuple(selections))


def with_releases(by_age: Schedules, sectors: Sectors, year: Integers) -> Schedules:
    """The schedules with the sectors' released fish that die.

    A period starts wherever the sectors' shares have moved those deaths by RELEASE_STEP, and in
    the last year.
    """
    if not sectors.each:
        return by_age
    periods: list[Selection] = []
    later = [gear.from_year for gear in by_age.selections if gear.from_year > year[-1]]
    for i, start in enumerate([*year.tolist(), *later]):
        gear = by_age.selection_in(start)
        of_legal, of_others = sectors.deaths(gear.fishers, min(i, len(year) - 1))
        killed = gear.kept * (1 + of_legal) + of_others * (gear.caught - gear.kept)
        moved = np.abs(killed - periods[-1].killed).max() if periods else np.inf
        if start == gear.from_year or moved > (RELEASE_STEP if start < year[-1] else 0):
            periods.append(replace(gear, from_year=start, killed=killed))
    return replace(by_age, selections=tuple(periods))


@dataclass(frozen=True)
class LeadingPrior:
    """The prior of one leading parameter, with the setting that gives it."""

    key: Key
    prior: Prior

    @property
    def quantity(self) -> str:
        return str(self.key[-1]).replace("oldest_age_seen", "natural_mortality")


def _only(alternatives: dict[Key, Prior | None], cure: str) -> LeadingPrior:
    """The one of these alternatives that is given."""
    given = [LeadingPrior(key, prior) for key, prior in alternatives.items() if prior]
    if not given:
        raise InputError("it is missing", cure, key=next(iter(alternatives)))
    if len(given) > 1:
        problem = f"{listed(dotted(each.key) for each in given)} say the same in different ways"
        raise InputError(problem, "Keep one of them.", key=given[0].key)
    return given[0]


def mortality_prior(biology: SimpleBiology, priors: Priors) -> LeadingPrior:
    """The prior on M or on survival, whichever way it is given."""
    oldest = biology.oldest_age_seen
    alternatives: dict[Key, Prior | None] = {
        shared.MORTALITY_KEY: biology.natural_mortality,
        ("biology", "oldest_age_seen"): mortality_from_age(oldest) if oldest else None,
        ("priors", "survival"): priors.survival,
    }
    return _only(alternatives, MORTALITY_CURE)


def productivity_prior(recruitment: Recruitment, priors: Priors) -> LeadingPrior:
    """The prior on Umsy or on steepness."""
    steepness, highest = recruitment.steepness, curves.steepness_of(priors.max_compensation)
    cure = f"Give it or recruitment.steepness, as {RANGE}, {OR_USUAL}"
    given = _only({("priors", "umsy"): priors.umsy, shared.STEEPNESS_KEY: steepness}, cure)
    if steepness and steepness.median > highest:
        problem = f"it is mostly above {highest:.3f}, the most that priors.max_compensation allows"
        raise InputError(problem, "Lower it, or raise that.", key=given.key)
    return given


def _natural_priors(settings: SraSettings) -> list[LeadingPrior]:
    cure = f"Give unfished_recruits and compensation_ratio, each {RANGE}."
    priors = [
        _only({("deterministic", name): getattr(settings.deterministic, name)}, cure)
        for name in ("unfished_recruits", "compensation_ratio")
    ]
    if priors[1].prior.high > (cap := settings.priors.max_compensation):
        problem = f"it goes above priors.max_compensation ({cap:g})"
        raise InputError(problem, "Lower it, or raise that.", key=priors[1].key)
    return priors


def leading_priors(settings: SraSettings) -> tuple[LeadingPrior, ...]:
    """The five leading parameters, in the order of the kernel's rows."""
    priors, deterministic = settings.priors, settings.deterministic
    is_best_fit = settings.run.method == "deterministic"
    if is_best_fit and deterministic.survival:
        mortality = LeadingPrior(("deterministic", "survival"), deterministic.survival)
    else:
        mortality = mortality_prior(settings.biology, priors)
    if is_best_fit and (deterministic.unfished_recruits or deterministic.compensation_ratio):
        first = _natural_priors(settings)
    else:
        msy = _only({("priors", "msy_t"): priors.msy_t}, f"Give it as {RANGE}, {OR_USUAL}")
        first = [msy, productivity_prior(settings.recruitment, priors)]
    earlier = earlier_rate(priors.initial_harvest_rate, median_mortality(mortality))
    creep = LeadingPrior(shared.CREEP_KEY, settings.fit.catchability_increase)
    return (*first, mortality, LeadingPrior(shared.EARLIER_RATE_KEY, earlier), creep)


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


def _life_history(biology: SimpleBiology, mortality: LeadingPrior) -> LifeHistory:
    lowest, highest = survival_range(mortality)
    return LifeHistory(
        (biology.growth_linf_cm, biology.growth_linf_cm),
        (biology.growth_k, biology.growth_k),
        (-math.log(highest), -math.log(lowest)),
        biology.weight_kg_at_100cm,
        biology.weight_exponent,
        maturity_cm=biology.maturity_length_cm,
        t0=biology.growth_t0,
        mortality_key=mortality.key,
        max_age=biology.max_age,
    )


def _gear(gear: Gear, key: Key, life: LifeHistory, by_age: Schedules) -> Iterator[str]:
    oldest, longest, mortality = len(by_age.age), by_age.length_cm[-1], life.natural_mortality
    if gear.age50 and mortality and mortality[0] * (gear.age50 - 1) > -math.log(HARDLY_ANY):
        problem = f"under 1% of recruits live to be {gear.age50:g} years old"
        yield caution((*key, "age50"), problem, "Check that it is an age in years, not a length.")
    elif gear.age95 and gear.age95 > oldest:
        fault = f"{oldest} years is below the age at which 95% are caught ({gear.age95:g})"
        problem = f"{fault}, so the model fishes young fish too hard"
        yield caution(("biology", "max_age"), problem, "Raise it, or leave it out.")
    if gear.length50_cm and gear.length50_cm > longest:
        problem = f"{gear.length50_cm:g} cm is longer than the oldest fish ({longest:.0f} cm)"
        yield caution((*key, "length50_cm"), problem, f"{IN_CM} Raise max_age if it is low.")
    elif gear.length50_cm and not gear.length95_cm:
        yield from life.fished_length(gear.length50_cm, (*key, "length50_cm"))
    elif gear.length95_cm:
        yield from life.fished_length(gear.length95_cm, (*key, "length95_cm"))
    yield from life.fished_length(gear.legal_length_cm, (*key, "legal_length_cm"))


def cautions_on(settings: SraSettings, by_age: Schedules, mortality: LeadingPrior) -> list[str]:
    """Cautions on the biology and gear. Raises InputError for what cannot be true at all."""
    biology, vulnerability = settings.biology, settings.vulnerability
    life = _life_history(biology, mortality)
    cautions = [
        *life.maturity(biology.maturity_length_cm, _maturity_key(biology)),
        *life.doubts(),
        *life.birth(biology.growth_t0, ("biology", "growth_t0")),
        *life.plus_group(len(by_age.age), float(by_age.length_cm[-1]) / biology.growth_linf_cm),
        *_gear(vulnerability, ("vulnerability",), life, by_age),
    ]
    for i, change in enumerate(vulnerability.changes):
        cautions += _gear(change, ("vulnerability", "changes", i), life, by_age)
    life.refuse_swap(biology.high_mortality)
    return list(dict.fromkeys(cautions))
