"""Length, weight, eggs and vulnerability by age, from the settings."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sra_desktop.engine import biology as curves
from sra_desktop.engine.arrays import Floats
from sra_desktop.models.sra.settings import MAX_AGES, Biology, Gear, Vulnerability
from sra_desktop.util.errors import InputError, Key

_CURVE_KEYS: tuple[tuple[str, ...], ...] = (
    ("age50", "age95"),
    ("length50_cm", "length95_cm"),
    ("by_age",),
)


@dataclass(frozen=True, eq=False)
class Selection:
    """Vulnerability by age, from a year on."""

    from_year: int
    legal_length_cm: float  # in the model's measure of length
    caught: Floats
    kept: Floats
    killed: Floats


@dataclass(frozen=True, eq=False)
class Schedules:
    age: Floats
    length_cm: Floats
    weight_t: Floats
    eggs: Floats
    spawning_weight_t: Floats
    survival_power: Floats
    selections: tuple[Selection, ...]

    def since(self, year: int) -> "Schedules":
        """The schedules without the gear that had been replaced by this year."""
        first = max(i for i, gear in enumerate(self.selections) if gear.from_year <= year)
        return replace(self, selections=self.selections[first:])


def _growth(biology: Biology) -> tuple[float, float, float]:
    return biology.growth_linf_cm, biology.growth_k, biology.growth_t0


def _check_curve(gear: Gear, key: Key) -> None:
    given = [keys for keys in _CURVE_KEYS if any(getattr(gear, k) is not None for k in keys)]
    if len(given) > 1:
        problem = f"{given[0][0]} and {given[1][0]} both give the vulnerability curve"
        raise InputError(problem, "Keep one way of giving it.", key=(*key, given[1][0]))
    names = given[0] if given else _CURVE_KEYS[0]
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
    for _, gear, where in periods:
        _check_curve(gear, where)
    return periods


def _default_max_age(biology: Biology, gears: list[Gear]) -> int:
    linf = biology.growth_linf_cm
    ages = [curves.age_at_length(biology.maturity_length_cm, *_growth(biology))]
    for gear in gears:
        if gear.length95_cm:
            ages.append(curves.age_at_length(min(gear.length95_cm, 0.99 * linf), *_growth(biology)))
        ages.append(gear.age95 or len(gear.by_age or ()))
    oldest = max(curves.age_at_length(0.99 * linf, *_growth(biology)), max(ages) + 5)
    return min(max(math.ceil(oldest), 5), MAX_AGES)


def _legal_length_cm(biology: Biology, measure: str | None, legal: float) -> float:
    if not legal or measure in (None, biology.length_type):
        return legal
    slope, intercept = biology.total_length_slope, biology.total_length_intercept_cm
    if biology.length_type is None or slope is None:
        name = "length_type" if biology.length_type is None else "total_length_slope"
        problem = f"it is missing, so a legal length in {measure} length cannot be converted"
        raise InputError(problem, "Give it, or remove legal_length_type.", key=("biology", name))
    return (legal - intercept) / slope if measure == "total" else intercept + slope * legal


def _caught(gear: Gear, age: Floats, length_cm: Floats, key: Key) -> Floats:
    if gear.by_age:
        if len(gear.by_age) > len(age):
            problem = f"it has {len(gear.by_age)} ages, but biology.max_age is {len(age)}"
            raise InputError(problem, "Shorten it, or raise max_age.", key=(*key, "by_age"))
        name, caught = "by_age", np.pad(gear.by_age, (0, len(age) - len(gear.by_age)), "edge")
    else:
        name, name_95, x = ("age50", "age95", age)
        if gear.age50 is None:
            name, name_95, x = ("length50_cm", "length95_cm", length_cm)
        caught = curves.logistic(x, getattr(gear, name), getattr(gear, name_95))
    caught = caught * np.exp(
        -(gear.decline_rate or 0) * np.maximum(0, age - (gear.decline_age or 0))
    )
    if caught.max() < 1e-6:
        problem = f"no fish up to max_age ({len(age)} years, {length_cm[-1]:.0f} cm) is caught"
        raise InputError(problem, "Lower it, and check its unit.", key=(*key, name))
    return np.asarray(caught / caught.max())


def _kept(gear: Gear, caught: Floats, legal: float, length: Floats, cv: float, key: Key) -> Floats:
    if not legal:
        return caught
    if gear.release_mortality is None:
        problem = "it is missing, and a legal length needs it"
        cure = "Give the share of released fish that die. Zero would make a size limit look free."
        raise InputError(problem, cure, key=(*key, "release_mortality"))
    kept = caught * curves.share_longer_than(legal, length, cv)
    if kept.max() < 0.01:
        problem = f"almost no fish reaches {legal:g} cm; growth_linf_cm gives {length[-1]:.0f} cm"
        raise InputError(problem, "Check that it is in cm, not mm.", key=(*key, "legal_length_cm"))
    return kept


def _refuse_maturity(biology: Biology, longest: float, why: str) -> None:
    if biology.maturity_length_cm >= longest * (1 - 1e-6):
        problem = f"{biology.maturity_length_cm:g} cm is not below {why} ({longest:.4g} cm)"
        cure = "No fish would ever spawn. Correct one of them, and check their units."
        raise InputError(problem, cure, key=("biology", "maturity_length_cm"))


def schedules(biology: Biology, vulnerability: Vulnerability) -> Schedules:
    if biology.growth_t0 >= 1:
        problem = f"at {biology.growth_t0:g}, the length at age 1 is not above zero"
        raise InputError(problem, "Make it less than 1.", key=("biology", "growth_t0"))
    _refuse_maturity(biology, biology.growth_linf_cm, "growth_linf_cm")
    gears = _gears(vulnerability)
    age = np.arange(1.0, (biology.max_age or _default_max_age(biology, [g[1] for g in gears])) + 1)
    length = curves.length_at_age(age, *_growth(biology))
    _refuse_maturity(biology, float(length[-1]), f"the length at max_age {len(age)}")
    spawning_age = biology.spawning_age or age[length > biology.maturity_length_cm][0]
    if spawning_age > len(age):
        problem = f"it is above max_age ({len(age)})"
        raise InputError(problem, "Lower it, or raise max_age.", key=("biology", "spawning_age"))

    selections = []
    for year, gear, key in gears:
        legal = _legal_length_cm(
            biology, vulnerability.legal_length_type, gear.legal_length_cm or 0
        )
        caught = _caught(gear, age, length, key)
        kept = _kept(gear, caught, legal, length, biology.length_cv, key)
        killed = kept + (gear.release_mortality or 0) * (caught - kept)
        selections.append(Selection(year, legal, caught, kept, killed))
    lengths = np.append(length, biology.maturity_length_cm)
    weights = curves.weight_at_length_t(
        lengths, biology.weight_kg_at_100cm, biology.weight_exponent
    )
    weight, eggs = weights[:-1], np.maximum(0, weights[:-1] - weights[-1])
    power = biology.growth_linf_cm / length if biology.lorenzen else np.ones_like(age)
    return Schedules(
        age, length, weight, eggs, weight * (age >= spawning_age), power, tuple(selections)
    )
