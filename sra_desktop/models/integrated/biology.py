"""A region's biology and parameters from its settings, and cautions where they are unlikely."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sra_desktop.core.settings import Section
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.depletion import DepletionPrior
from sra_desktop.engine.integrated.model import Model
from sra_desktop.engine.integrated.stock import Parameter
from sra_desktop.engine.priors import Prior
from sra_desktop.models.integrated import settings as integrated_settings
from sra_desktop.models.integrated.settings import Biology, Gear, Growth, IntegratedSettings
from sra_desktop.models.life_history import IN_CM, LifeHistory, caution
from sra_desktop.models.yearly import priors
from sra_desktop.models.yearly import settings as yearly_settings
from sra_desktop.models.yearly.data import qualified
from sra_desktop.models.yearly.settings import DEPLETION_KEY, MORTALITY_KEY, STEEPNESS_KEY
from sra_desktop.parfile.reader import parse_key
from sra_desktop.util.errors import InputError, Key, dotted

DEPLETION_CURE = "Change it, or widen the stock's size and priors.initial_harvest_rate."
_LOGARITHMIC = ("unfished_recruits", "unfished_spawning_biomass_t", "catchability")
FOREVER, USUAL_CV = 1e6, 0.1
BIOMASS_PER_CATCH = (0.5, 300)  # the automatic range of unfished spawning biomass
_GROWN_BY = {"time_of_year": (0.0, 0.5), "mid_year": (0.5, 0.5)}  # or else by nothing
Source = tuple[Key, Growth, str]  # a section that may give growth, and its owner's name
BySex = list[list[int]]  # rows of slots

MAX_LENGTH50 = 1.5  # times Linf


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


def steepness_prior(recruitment: integrated_settings.Recruitment) -> Prior:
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


def has_males(settings: IntegratedSettings) -> bool:
    return any(value is not None for _, value in settings.males)


def ages_of(settings: IntegratedSettings) -> Floats:
    if settings.recruitment.age + 2 > settings.biology.max_age:
        problem = "it leaves fewer than three ages after recruitment"
        raise InputError(problem, "Raise it.", key=("biology", "max_age"))
    return np.arange(settings.recruitment.age, settings.biology.max_age + 1.0)


class _GrowthSlots:
    """The slots of a growth curve. Each setting comes from the first source that gives it."""

    def __init__(self, slots: ParameterRegistry, biology: Biology, sources: list[Source]) -> None:
        self._slots, self._biology, self._sources = slots, biology, sources

    def slot(self, name: str, default: float | None = None) -> int:
        for key, section, owner in self._sources:
            if (prior := getattr(section, name)) is not None:
                return self._slots.of((*key, name), prior, owner)
        if default is None:
            help = Growth.model_fields[name].metadata[0].help
            raise InputError("it is missing", f"Give a value. {help}", key=("biology", name))
        return self._slots.constant(default)

    def prefers(self, names: tuple[str, ...], usual: str) -> bool:
        """Whether the first source with either gives these settings in place of the usual one."""
        for key, section, _ in self._sources:
            given = any(getattr(section, name) is not None for name in names)
            if given and getattr(section, usual) is not None:
                problem = f"{names[0]} stands in place of {usual}"
                raise InputError(problem, "Remove one of them.", key=(*key, usual))
            if given or getattr(section, usual) is not None:
                return given
        return False

    def row(self) -> list[int]:
        """A row of `stock.Biology.growth`."""
        fixed, biology = self._slots.constant, self._biology
        if self.prefers(("young_length_cm",), "growth_t0"):
            young = [fixed(biology.young_age), self.slot("young_length_cm")]
        else:
            young = [self.slot("growth_t0", 0), fixed(0)]
        k = self.slot("growth_k")
        old = [fixed(biology.old_age or FOREVER), self.slot("growth_linf_cm")]
        sds = ("length_sd_young_cm", "length_sd_old_cm")
        if self.prefers(sds, "length_cv"):
            spread = [fixed(0), *map(self.slot, sds)]
        else:
            spread = [self.slot("length_cv", USUAL_CV), fixed(0), fixed(0)]
        for i, (name, what) in enumerate([("old_age", "age"), ("growth_linf_cm", "length")]):
            if self._slots.prior(young[i]).high >= self._slots.prior(old[i]).low:
                problem = f"it can be as low as the young {what}"
                raise InputError(problem, "Keep the two apart.", key=("biology", name))
        return [k, *young, *old, *spread]


def growth_slots(settings: IntegratedSettings, slots: ParameterRegistry, region: int) -> BySex:
    """A region's `stock.Biology.growth`, with a row for each sex."""
    sources: list[Source] = [(("biology",), settings.biology, "")]
    if settings.regions:
        own = settings.regions[region]
        sources.insert(0, (("regions", region), own, own.name))
    sexes = [sources]
    if has_males(settings):
        if settings.biology.female_by_age:
            problem = "a fish that changes sex has one growth curve"
            raise InputError(problem, "Remove this, or [males].", key=("biology", "female_by_age"))
        sexes.append([(("males",), settings.males, "males"), *sources])
    return [_GrowthSlots(slots, settings.biology, of_sex).row() for of_sex in sexes]


def length_range(slots: ParameterRegistry, growth: BySex) -> tuple[float, float]:
    """A typical length of old fish, and one that hardly any fish passes."""
    high = np.array([[slots.prior(slot).high for slot in row] for row in growth]).max(axis=0)
    low = min(slots.prior(row[stock.OLD_LENGTH]).low for row in growth)
    old = high[stock.OLD_LENGTH]
    spread = max(high[stock.YOUNG_SD], high[stock.OLD_SD]) + old * high[stock.LENGTH_CV]
    typical = (low + old) / 2
    return typical, min(max(old + spread, typical + 3.5 * spread), 2.2 * old)


def maturity(biology: Biology, age: Floats, length: Floats) -> Floats:
    """The share mature, by age and length."""
    ogive = biology.ogive(age[:, None], length)
    if biology.maturity_by_age:
        mature = by_age(biology.maturity_by_age, age)[:, None] + 0 * length
        if ogive is not None:
            problem, cure = "maturity is also given by length or by age", "Keep one or the other."
            raise InputError(problem, cure, key=("biology", "maturity_by_age"))
        if biology.maturity_by_age[0] > 0 or not mature.any():
            cure = "The table starts at age 0, when none are mature, and must rise from there."
            raise InputError("it is not a maturity ogive", cure, key=("biology", "maturity_by_age"))
        return np.asarray(mature)
    if ogive is None:
        cure = "Give it, or biology.maturity_age50, or biology.maturity_by_age."
        raise InputError("it is missing", cure, key=("biology", "maturity_length50_cm"))
    if (biology.maturity_age50 or 0) >= age[-1]:
        problem, cure = "it is not below biology.max_age", "Check that it is in years."
        raise InputError(problem, cure, key=("biology", "maturity_age50"))
    if (biology.maturity_length50_cm or 0) > 0.75 * length[-1]:
        key = ("biology", "maturity_length50_cm")
        raise InputError("hardly any fish grows so long", "Check that it is in cm.", key=key)
    return ogive


def _fecundity(biology: Biology, length: Floats, weight: Floats) -> Floats:
    """A female's eggs by length, on any scale."""
    refuse_both(biology, ("biology",), "fecundity_exponent", "fecundity_per_cm")
    if biology.fecundity_exponent is not None:
        return np.asarray((length / length[-1]) ** biology.fecundity_exponent)
    rise = biology.fecundity_per_cm
    return weight if rise is None else np.exp(rise * (length - length[-1] / 2))


def _output(settings: IntegratedSettings, age: Floats, length: Floats, weight: Floats) -> Floats:
    """A fish's spawning biomass, eggs and mature maleness, as `stock.Biology.output`."""
    biology = settings.biology
    mature = maturity(biology, age, length) * (age > 0)[:, None]
    eggs = _fecundity(biology, length, weight)
    if not biology.female_by_age:
        females = np.array([mature * weight, mature * eggs, 0 * mature])[:, None]
        return np.concatenate([females, 0 * females], axis=1) if has_males(settings) else females
    female = (by_age(biology.female_by_age, age) * (age > 0))[:, None]
    males = (1 - female) * mature
    if not (female.any() and males.any()):
        problem = "it leaves no females, or no mature males"
        cure = "Give shares that rise with age."
        raise InputError(problem, cure, key=("biology", "female_by_age"))
    if steepness_prior(settings.recruitment).low <= 1 / 3:
        problem = "a stock that changes sex is not stable, even unfished, at a third or less"
        raise InputError(problem, "Raise it.", key=STEEPNESS_KEY)
    return np.array([(female + males) * weight, female * eggs, males])[:, None]


def _scale(
    settings: IntegratedSettings, slots: ParameterRegistry, region: int, catch_t: float
) -> tuple[int, bool]:
    """The slot of the region's size, and whether that is a biomass."""
    of_region = settings.regions[region] if settings.regions else settings.recruitment
    key: Key = ("regions", region) if settings.regions else ("recruitment",)
    owner = settings.regions[region].name if len(settings.regions) > 1 else ""
    for section, section_key in (of_region, key), (settings.recruitment, ("recruitment",)):
        refuse_both(section, section_key, "unfished_spawning_biomass_t", "unfished_recruits")
        recruits, biomass = section.unfished_recruits, section.unfished_spawning_biomass_t
        if recruits or biomass:
            break
    prior = recruits or biomass or scaled_range(BIOMASS_PER_CATCH, catch_t)
    name = "unfished_recruits" if recruits else "unfished_spawning_biomass_t"
    if prior.low <= 0:
        raise InputError("with no catch, the stock's size is unknown", "Give it.", key=(*key, name))
    return slots.of((*key, name), prior, owner), not recruits


def biology_of(
    settings: IntegratedSettings,
    slots: ParameterRegistry,
    region: int,
    edge_cm: Floats,
    catch_t: float,
) -> stock.Biology:
    """A region's biology in the engine's terms. `catch_t` is its largest catch."""
    biology, recruitment, age = settings.biology, settings.recruitment, ages_of(settings)
    length = (edge_cm[1:] + edge_cm[:-1]) / 2
    weight = biology.weight_t(length)
    scale, is_biomass = _scale(settings, slots, region, catch_t)
    effect = recruitment.covariate_effect or Prior(0, 0)
    earlier = earlier_rate(settings)
    if recruitment.sd.low < 0.01 and not recruitment.sd.fixed:
        problem = "an estimated SD cannot reach zero"
        raise InputError(problem, "Make the low end at least 0.01.", key=("recruitment", "sd"))
    stock_slots = [
        slots.of(MORTALITY_KEY, mortality_prior(biology)),
        slots.of(STEEPNESS_KEY, steepness_prior(recruitment)),
        scale,
        slots.of(("recruitment", "sd"), recruitment.sd, quantity="recruitment_sd"),
        slots.of(("recruitment", "covariate_effect"), effect),
        slots.of(yearly_settings.EARLIER_RATE_KEY, earlier) if earlier.high else slots.constant(0),
    ]
    if of_males := settings.males.natural_mortality:
        stock_slots.append(slots.of(("males", "natural_mortality"), of_males, "males"))
    else:
        stock_slots.append(stock_slots[stock.MORTALITY])
    multiples = by_age(biology.mortality_by_age, age) if biology.mortality_by_age else np.ones(1)
    growth = np.array(growth_slots(settings, slots, region), np.int64)
    output = np.ascontiguousarray(_output(settings, age, length, weight))
    return stock.Biology(
        *(age, edge_cm, weight, output, growth, np.array(stock_slots, np.int64)),
        *_GROWN_BY.get(biology.lengths_at, (0.0, 0.0)),
        sex_change=bool(biology.female_by_age),
        scale_is_biomass=is_biomass,
        mortality_by_age=multiples,
        over_the_year=biology.lengths_at == "over_the_year",
    )


def _life_history(biology: Biology, growth: Sequence[Parameter]) -> LifeHistory:
    linf, k = growth[stock.OLD_LENGTH], growth[stock.K]
    given = linf.prior, k.prior, mortality_prior(biology)
    linf_cm, rate, mortality = ((prior.low, prior.high) for prior in given)
    weight = biology.weight_kg_at_100cm, biology.weight_exponent
    keys = parse_key(linf.name), parse_key(k.name)
    start, young_cm = growth[stock.YOUNG_AGE].prior.low, growth[stock.YOUNG_LENGTH].prior.high
    t0 = start + math.log1p(-min(young_cm / linf.prior.high, 0.95)) / k.prior.high
    maturity = None if biology.old_age else biology.maturity_length50_cm
    oldest = biology.max_age
    return LifeHistory(linf_cm, rate, mortality, *weight, *keys, maturity, t0, max_age=oldest)


def _growth(biology: Biology, growth: Sequence[Parameter]) -> Iterator[str]:
    life, start = _life_history(biology, growth), growth[stock.YOUNG_AGE]
    yield from life.maturity(biology.maturity_length50_cm, ("biology", "maturity_length50_cm"))
    life.refuse_swap(biology.high_mortality)
    yield from life.doubts()
    yield from life.birth(start.prior.high, parse_key(start.name))
    to_grow = 1 - growth[stock.YOUNG_LENGTH].prior.high / life.linf_cm[0]
    years = max(biology.max_age - start.prior.low, 0)
    if not biology.old_age:  # with one, the length given is not the limit of growth
        yield from life.plus_group(biology.max_age, 1 - to_grow * math.exp(-life.k[1] * years))


def _by_age(table: Sequence[float] | None, max_age: int, key: Key) -> Iterator[str]:
    """A caution if a table by age has not reached its peak by the oldest age."""
    if table and max(table[: max_age + 1]) < 0.9 * max(table):
        problem = f"at {max_age} years, {dotted(key)} has not yet reached its peak"
        yield caution(("biology", "max_age"), problem, "Raise it.")


def _gear(gear: Gear, key: Key, life: LifeHistory, longest_cm: float) -> Iterator[str]:
    half = gear.length50_cm
    if half and half.low > MAX_LENGTH50 * longest_cm:
        problem = f"{half.low:g} cm is far beyond L∞ ({longest_cm:g} cm)"
        yield caution((*key, "length50_cm"), problem, IN_CM)
    if gear.mesh_cm and gear.mesh_cm > longest_cm / 2:
        problem = f"fish of up to {longest_cm:g} cm would swim through {gear.mesh_cm:g} cm"
        yield caution((*key, "mesh_cm"), problem, IN_CM)
    yield from life.fished_length(half.high if half else None, (*key, "length50_cm"))
    yield from life.fished_length(gear.legal_length_cm, (*key, "legal_length_cm"))


def biology_cautions(settings: IntegratedSettings) -> list[str]:
    """The cautions for each region and sex. Raises InputError for what cannot be true at all."""
    biology, slots = settings.biology, ParameterRegistry()
    rows = [r for i in range(len(settings.regions) or 1) for r in growth_slots(settings, slots, i)]
    curves = [[slots.listed[slot] for slot in row] for row in rows]
    cautions = [text for growth in curves for text in _growth(biology, growth)]
    cautions += _by_age(biology.maturity_by_age, biology.max_age, ("biology", "maturity_by_age"))
    if biology.natural_mortality and biology.oldest_age_seen:
        cautions.append("M is as given, and not from the oldest age seen.")
    life_histories = [_life_history(biology, growth) for growth in curves]
    shortest = min(life_histories, key=lambda life: life.linf_cm)
    longest_cm = max(life.linf_cm[1] for life in life_histories)
    for name in "fleets", "gear_changes":
        for i, gear in enumerate(getattr(settings, name)):
            cautions += _gear(gear, (name, i), shortest, longest_cm)
            cautions += _by_age(gear.by_age, biology.max_age, (name, i, "by_age"))
    return list(dict.fromkeys(cautions))
