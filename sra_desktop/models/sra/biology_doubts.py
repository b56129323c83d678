"""Cautions on an SRA's biology and gear, where they can hardly be what was meant."""

import math
from collections.abc import Iterator

from sra_desktop.engine.sra.kernel import SURVIVAL
from sra_desktop.models.life_history import IN_CM, LifeHistory, doubt
from sra_desktop.models.sra.priors import leading_priors, survival_range
from sra_desktop.models.sra.schedules import Schedules
from sra_desktop.models.sra.settings import Gear, SraSettings
from sra_desktop.util.errors import Key

HARDLY_ANY = 0.01  # of recruits


def _life_history(settings: SraSettings) -> LifeHistory:
    biology = settings.biology
    mortality = leading_priors(settings)[SURVIVAL]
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
    )


def _gear(gear: Gear, key: Key, life: LifeHistory, by_age: Schedules) -> Iterator[str]:
    oldest, longest, mortality = len(by_age.age), by_age.length_cm[-1], life.natural_mortality
    if gear.age50 and mortality and mortality[0] * (gear.age50 - 1) > -math.log(HARDLY_ANY):
        problem = f"under 1% of recruits live to be {gear.age50:g} years old"
        yield doubt((*key, "age50"), problem, "Check that it is an age in years, not a length.")
    elif gear.age95 and gear.age95 > oldest:
        problem = (
            f"{oldest} years is below the age at which 95% are caught ({gear.age95:g}), so the "
            "model fishes young fish too hard"
        )
        yield doubt(("biology", "max_age"), problem, "Raise it, or leave it out.")
    if gear.length50_cm and gear.length50_cm > longest:
        problem = f"{gear.length50_cm:g} cm is longer than the oldest fish ({longest:.0f} cm)"
        yield doubt((*key, "length50_cm"), problem, f"{IN_CM} Raise max_age if it is low.")
    elif gear.length95_cm:
        yield from life.fished_length(gear.length95_cm, (*key, "length95_cm"))
    yield from life.fished_length(gear.legal_length_cm, (*key, "legal_length_cm"))


def biology_doubts(settings: SraSettings, by_age: Schedules) -> list[str]:
    """Cautions on the biology and gear. Raises InputError for what cannot be true at all."""
    biology, vulnerability = settings.biology, settings.vulnerability
    linf, life = biology.growth_linf_cm, _life_history(settings)
    cautions = [
        *life.maturity(biology.maturity_length_cm, ("biology", "maturity_length_cm")),
        *life.doubts(),
        *life.birth(biology.growth_t0, ("biology", "growth_t0")),
        *life.plus_group(len(by_age.age), float(by_age.length_cm[-1]) / linf),
        *_gear(vulnerability, ("vulnerability",), life, by_age),
    ]
    for i, change in enumerate(vulnerability.changes):
        cautions += _gear(change, ("vulnerability", "changes", i), life, by_age)
    return list(dict.fromkeys(cautions))
