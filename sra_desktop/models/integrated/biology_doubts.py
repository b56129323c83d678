"""Cautions on an integrated model's biology and gears, where they can hardly be what was meant."""

import math
from collections.abc import Iterator, Sequence

from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.parameters import Parameter
from sra_desktop.models.integrated.biology import growth_slots
from sra_desktop.models.integrated.biology_settings import Biology
from sra_desktop.models.integrated.fleet_settings import Gear
from sra_desktop.models.integrated.parameter_registry import ParameterRegistry
from sra_desktop.models.integrated.priors import mortality_prior
from sra_desktop.models.integrated.settings import IntegratedSettings
from sra_desktop.models.life_history import IN_CM, LifeHistory, doubt
from sra_desktop.parfile.reader import parse_key
from sra_desktop.util.errors import Key, dotted

MAX_LENGTH50 = 1.5  # times Linf


def _life_history(biology: Biology, growth: Sequence[Parameter]) -> LifeHistory:
    linf, k = growth[stock.OLD_LENGTH], growth[stock.K]
    priors = linf.prior, k.prior, mortality_prior(biology)
    spans = [(prior.low, prior.high) for prior in priors]
    weight = biology.weight_kg_at_100cm, biology.weight_exponent
    keys = parse_key(linf.name), parse_key(k.name)
    start, young_cm = growth[stock.YOUNG_AGE].prior.low, growth[stock.YOUNG_LENGTH].prior.high
    t0 = start + math.log1p(-min(young_cm / linf.prior.high, 0.95)) / k.prior.high
    maturity = None if biology.old_age else biology.maturity_length50_cm
    return LifeHistory(spans[0], spans[1], spans[2], *weight, *keys, maturity, t0)


def _growth(biology: Biology, growth: Sequence[Parameter]) -> Iterator[str]:
    life, start = _life_history(biology, growth), growth[stock.YOUNG_AGE]
    yield from life.maturity(biology.maturity_length50_cm, ("biology", "maturity_length50_cm"))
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
        yield doubt(("biology", "max_age"), problem, "Raise it.")


def _gear(gear: Gear, key: Key, life: LifeHistory, longest_cm: float) -> Iterator[str]:
    half = gear.length50_cm
    if half and half.low > MAX_LENGTH50 * longest_cm:
        problem = f"{half.low:g} cm is far beyond L∞ ({longest_cm:g} cm)"
        yield doubt((*key, "length50_cm"), problem, IN_CM)
    if gear.mesh_cm and gear.mesh_cm > longest_cm / 2:
        problem = f"fish of up to {longest_cm:g} cm would swim through {gear.mesh_cm:g} cm"
        yield doubt((*key, "mesh_cm"), problem, IN_CM)
    yield from life.fished_length(half.high if half else None, (*key, "length50_cm"))
    yield from life.fished_length(gear.legal_length_cm, (*key, "legal_length_cm"))


def biology_doubts(settings: IntegratedSettings) -> list[str]:
    """The cautions for each region and sex. Raises InputError for what cannot be true at all."""
    biology, slots = settings.biology, ParameterRegistry()
    rows = [r for i in range(len(settings.regions) or 1) for r in growth_slots(settings, slots, i)]
    curves = [[slots.listed[slot] for slot in row] for row in rows]
    cautions = [text for growth in curves for text in _growth(biology, growth)]
    cautions += _by_age(biology.maturity_by_age, biology.max_age, ("biology", "maturity_by_age"))
    if biology.natural_mortality and biology.oldest_age_seen:
        cautions.append("M is as given, and not from the oldest age seen.")
    life_histories = sorted(
        (_life_history(biology, growth) for growth in curves), key=lambda x: x.linf_cm
    )
    longest_cm = max(life.linf_cm[1] for life in life_histories)
    for name in "fleets", "gear_changes":
        for i, gear in enumerate(getattr(settings, name)):
            cautions += _gear(gear, (name, i), life_histories[0], longest_cm)
            cautions += _by_age(gear.by_age, biology.max_age, (name, i, "by_age"))
    return list(dict.fromkeys(cautions))
