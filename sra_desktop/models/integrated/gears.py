"""The fleets' gears in the engine's terms: selectivity by age, and what is kept."""

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.biology import dome, gillnet_selectivity, logistic
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.stock import Biology, Gears
from sra_desktop.models.integrated.ageing import KEY_FILE, observed_key
from sra_desktop.models.integrated.fleet_settings import Fleet
from sra_desktop.models.integrated.parameter_registry import (
    ParameterRegistry,
    by_age,
    within,
)
from sra_desktop.models.integrated.periods import Period
from sra_desktop.models.integrated.settings import IntegratedSettings
from sra_desktop.util.errors import InputError, dotted


def in_model_measure(settings: IntegratedSettings, legal_cm: float) -> float:
    """A legal length in the model's measure of length, fork or total."""
    biology, legal_type = settings.biology, settings.fit.legal_length_type
    if legal_type in (None, biology.length_type):
        return legal_cm
    if biology.length_type is None or biology.total_length_slope is None:
        name = "total_length_slope" if biology.length_type else "length_type"
        problem = f"it is needed to convert legal lengths from {legal_type} length"
        raise InputError(problem, "Give it.", key=("biology", name))
    slope, intercept = biology.total_length_slope, biology.total_length_intercept_cm
    return (legal_cm - intercept) / slope if legal_type == "total" else intercept + slope * legal_cm


def kept_share(settings: IntegratedSettings, fleet: Fleet, biology: Biology) -> Floats:
    """The logistic retention by bin, averaged across each so that its width cannot matter."""
    length = (
        biology.edge_cm[:-1, None] + np.diff(biology.edge_cm)[:, None] * (np.arange(8) + 0.5) / 8
    )
    keep = np.ones(length.shape)
    for legal, side in (fleet.legal_length_cm, 1), (fleet.max_legal_length_cm, -1):
        if legal:
            limit = in_model_measure(settings, legal)
            keep *= logistic(length, limit, limit + side * fleet.retention_width_cm)
    return np.asarray(np.maximum(keep.mean(axis=1), 1e-30))


def _through_key(
    period: Period, slots: ParameterRegistry, key: Sheet | None, age: Floats
) -> Floats:
    """s[age] = the sum over the key's lengths of P(age | length) s(length), with a peak of 1."""
    where = ("fleets", period.owner, "by_age_length_key")
    if key is None:
        raise InputError(
            "no age-length key is given", f"Name one as {dotted(KEY_FILE)}.", key=where
        )
    priors = [slots.prior(slot) for slot in period.slots]
    if period.shape == stock.FLAT or not all(prior.fixed for prior in priors):
        cure = "Give single numbers for its curve in length, or turn this off."
        raise InputError("only a fixed curve goes through the key", cure, key=where)
    (location, spread, fall, _), (length, of_age) = (p.low for p in priors), observed_key(key, age)
    if period.shape == stock.GILLNET:
        caught = gillnet_selectivity(length, period.fleet.mesh_cm, location, spread)
    elif period.shape == stock.DOME:
        caught = dome(length, location, location + spread, fall)
    else:
        caught = logistic(length, location, location + spread)
    if (share := caught @ of_age).max() < 1e-3:
        raise key.error(f"{period.fleet.name} would catch none of its fish", "Check their unit.")
    return np.asarray(share / share.max())


def _at_age(period: Period, age: Floats) -> Floats:
    fleet = period.fleet
    share = by_age(fleet.by_age or (1.0,), age) * within(
        age, fleet.age_range, (*period.key, "age_range")
    )
    if not share.any():
        name = "by_age" if fleet.by_age else "age_range"
        problem = f"{fleet.name} would catch none of the model's ages"
        raise InputError(problem, "Correct it. Ages count from 0.", key=(*period.key, name))
    return share


def _keep(settings: IntegratedSettings, period: Period, biology: Biology, old_cm: float) -> Floats:
    fleet, keep = period.fleet, kept_share(settings, period.fleet, biology)
    if (fleet.legal_length_cm or fleet.max_legal_length_cm) and fleet.release_mortality is None:
        cure = "Give the share of released fish that die, from 0 to 1."
        raise InputError("a legal length needs it", cure, key=(*period.key, "release_mortality"))
    if keep[biology.edge_cm[:-1] < 1.3 * old_cm].max() < 0.1:
        problem = f"{fleet.name} could keep almost no fish"
        cure = "Check that the legal lengths are in cm, and the right way round."
        raise InputError(problem, cure, key=(*period.key, "legal_length_cm"))
    return keep


def gears_of(
    settings: IntegratedSettings,
    fleets: list[list[Period]],
    biology: Biology,
    year: Integers,
    old_cm: float,
    slots: ParameterRegistry,
    key: Sheet | None,
) -> tuple[Gears, Integers]:
    """The gears of one region's fleets, and which is in use by year and fleet.

    `key` is any observed age-length key.
    """
    flat = [period for periods in fleets for period in periods]
    firsts = np.cumsum([0, *map(len, fleets)])
    in_use = [
        first + np.searchsorted([p.from_year for p in periods], year, side="right") - 1
        for first, periods in zip(firsts, fleets, strict=False)
    ]
    keyed = np.array([period.fleet.by_age_length_key for period in flat])
    at_age = np.array([_at_age(period, biology.age) for period in flat])
    for g in np.flatnonzero(keyed):
        at_age[g] *= _through_key(flat[g], slots, key, biology.age)
    gears = Gears(
        np.where(keyed, stock.FLAT, [period.shape for period in flat]).astype(np.int64),
        np.array([period.slots for period in flat], np.int64),
        np.array([period.fleet.mesh_cm or 1.0 for period in flat], float),
        at_age,
        np.array([_keep(settings, period, biology, old_cm) for period in flat]),
        np.array([period.fleet.release_mortality or 0.0 for period in flat], float),
    )
    return gears, np.ascontiguousarray(np.transpose(in_use), np.int64)
