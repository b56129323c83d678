"""Each fleet's gear through its changes and blocks: its selectivity, and what it keeps."""

from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.core.advice import Fishers
from sra_desktop.core.inputs import Sheet
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.biology import dome, gillnet_selectivity, logistic
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.stock import Biology, Gears
from sra_desktop.models.integrated import biology as integrated_biology
from sra_desktop.models.integrated.biology import ParameterRegistry, by_age, has_males, within
from sra_desktop.models.integrated.samples import KEY_FILE, observed_key
from sra_desktop.models.integrated.settings import Fleet, Gear, GearChange, IntegratedSettings
from sra_desktop.models.yearly.data import position_among
from sra_desktop.models.yearly.sectors import Sectors
from sra_desktop.models.yearly.settings import no_release_mortality
from sra_desktop.util.errors import InputError, Key, dotted

BLOCK = " from "  # in a block's parameter, before its first year
_SHAPES = {
    "logistic": stock.LOGISTIC,
    "dome": stock.DOME,
    "gillnet": stock.GILLNET,
    "by_age": stock.FLAT,
    "legal_size": stock.FLAT,
}
_CURVES = {  # in the order of a gear's slots
    stock.FLAT: (),
    stock.LOGISTIC: ("length50_cm", "width_cm"),
    stock.DOME: ("length50_cm", "width_cm", "fall_cm"),
    stock.GILLNET: ("mode_per_mesh", "variance_per_mesh"),
}
_REQUIRED = {stock.GILLNET: ("mesh_cm", *_CURVES[stock.GILLNET]), stock.FLAT: ("by_age",)}
_OPTIONAL = dict.fromkeys((stock.LOGISTIC, stock.DOME), ("block_years", "male_shift_cm"))
_OF_SOME_SHAPE = (*_CURVES[stock.DOME], *_REQUIRED[stock.GILLNET], *_OPTIONAL[stock.DOME])
# Shares of an old fish's length.
_AUTOMATIC = {"length50_cm": (0.1, 1.1), "width_cm": (0.01, 0.5), "fall_cm": (0.05, 1.5)}
_PLAIN = [name for name in Gear.model_fields if name not in _AUTOMATIC]  # never estimated


@dataclass(frozen=True)
class Period:
    """A fleet's gear from some year on."""

    fleet: Fleet  # with the changes so far
    from_year: int
    shape: int
    slots: tuple[int, ...]
    key: Key  # of the record that began it
    owner: int  # the fleet whose curve it is


def _refuse_unused(gear: Gear, shape: int, key: Key) -> None:
    used = (*_CURVES[shape], *_REQUIRED.get(shape, ()), *_OPTIONAL.get(shape, ()))
    for name in _OF_SOME_SHAPE:
        if name not in used and getattr(gear, name, None):
            problem = "this fleet's kind of selectivity does not use it"
            raise InputError(problem, "Remove it, or change the selectivity.", key=(*key, name))


def _shared_period(settings: IntegratedSettings, i: int, earlier: list[list[Period]]) -> Period:
    fleet, key = settings.fleets[i], ("fleets", i)
    names, twin_key = [other.name for other in settings.fleets[:i]], (*key, "same_selectivity_as")
    place = position_among(fleet.same_selectivity_as or "", names, "earlier fleet", twin_key)
    twin = earlier[place][0]
    _refuse_unused(fleet.model_copy(update={"mesh_cm": None}), stock.FLAT, key)
    fleet = fleet.model_copy(update={"mesh_cm": fleet.mesh_cm or twin.fleet.mesh_cm})
    return replace(twin, fleet=fleet, key=key)


def _first_period(
    settings: IntegratedSettings, slots: ParameterRegistry, i: int, old_cm: float
) -> Period:
    fleet, key = settings.fleets[i], ("fleets", i)
    shape, curve = _SHAPES[fleet.selectivity], [slots.constant(1)] * 3 + [slots.constant(0)]
    _refuse_unused(fleet, shape, key)
    by_size = fleet.selectivity == "legal_size"
    for name in ("legal_length_cm",) if by_size else _REQUIRED.get(shape, ()):
        if not getattr(fleet, name):
            problem = f"a {fleet.selectivity.replace('_', ' ')} selectivity needs it"
            raise InputError(problem, "Give a value.", key=(*key, name))
    for place, name in enumerate(_CURVES[shape]):
        prior = getattr(fleet, name) or integrated_biology.scaled_range(_AUTOMATIC[name], old_cm)
        curve[place] = slots.of((*key, name), prior, fleet.name)
    if shift := fleet.male_shift_cm:
        if not has_males(settings):
            cure = "Give the males' own growth, or remove this."
            raise InputError("the model has one sex", cure, key=(*key, "male_shift_cm"))
        curve[stock.MALE_SHIFT] = slots.of((*key, "male_shift_cm"), shift, fleet.name)
    if fleet.block_years and slots.prior(curve[stock.LOCATION]).fixed:
        cure = "Give length50_cm a range; or for known values, list gear changes."
        raise InputError("a fixed length cannot change", cure, key=(*key, "block_years"))
    return Period(fleet, 0, shape, tuple(curve), key, i)


def _changed(before: Period, change: GearChange, slots: ParameterRegistry, key: Key) -> Period:
    if change.fleet:
        _refuse_unused(change, before.shape, key)
    given = {name: value for name in _PLAIN if (value := getattr(change, name)) is not None}
    curve = list(before.slots)
    for place, name in enumerate(_CURVES[before.shape]):
        if prior := getattr(change, name, None):
            owner = f"{change.fleet or 'all fleets'}{BLOCK}{change.from_year}"
            curve[place] = slots.of((*key, name), prior, owner)
    fleet = before.fleet.model_copy(update=given)
    return replace(before, fleet=fleet, from_year=change.from_year, slots=tuple(curve), key=key)


def _blocked(periods: list[Period], slots: ParameterRegistry, name: str, year: int) -> Period:
    """The gear from this year, whose length 50% caught has the first period's prior anew."""
    prior, before = slots.prior(periods[0].slots[stock.LOCATION]), periods[-1]
    key = ("fleets", before.owner, f"length50_cm{BLOCK}{year}")
    slot = slots.of(key, prior, f"{name}{BLOCK}{year}", quantity="length50_cm")
    return replace(before, from_year=year, slots=(slot, *before.slots[1:]))


def periods_of(
    settings: IntegratedSettings, slots: ParameterRegistry, years: range, old_cm: float
) -> list[list[Period]]:
    """Each fleet's periods. A change for all fleets leaves surveys as they are."""
    periods: list[list[Period]] = []
    for i, fleet in enumerate(settings.fleets):
        if fleet.same_selectivity_as:
            periods.append([_shared_period(settings, i, periods)])
        else:
            periods.append([_first_period(settings, slots, i, old_cm)])
    names, changes = [fleet.name for fleet in settings.fleets], settings.gear_changes
    changed = [
        [periods[position_among(change.fleet, names, "fleet", ("gear_changes", j, "fleet"))]]
        if change.fleet
        else [of_fleet for of_fleet in periods if not of_fleet[0].fleet.survey]
        for j, change in enumerate(changes)
    ]
    for year in sorted({*years[1:], *(c.from_year for c in changes if c.from_year <= years[-1])}):
        for of_fleet in periods:
            owner = settings.fleets[of_fleet[0].owner]
            if year in owner.block_years and year in years[1:]:
                of_fleet.append(_blocked(of_fleet, slots, owner.name, year))
        for j in (j for j, change in enumerate(changes) if change.from_year == year):
            for of_fleet in changed[j]:
                of_fleet.append(_changed(of_fleet[-1], changes[j], slots, ("gear_changes", j)))
    return periods


def kept_share(settings: IntegratedSettings, fleet: Fleet, biology: Biology) -> Floats:
    """The logistic retention by bin, averaged across each so that its width cannot matter."""
    edge = biology.edge_cm
    length = edge[:-1, None] + np.diff(edge)[:, None] * (np.arange(8) + 0.5) / 8
    keep = np.ones(length.shape)
    for legal, side in (fleet.legal_length_cm, 1), (fleet.max_legal_length_cm, -1):
        if legal:
            limit = settings.biology.in_own_measure(legal, settings.fit.legal_length_type)
            keep *= logistic(length, limit, limit + side * fleet.retention_width_cm)
    return np.asarray(np.maximum(keep.mean(axis=1), 1e-30))


def _through_key(
    period: Period, slots: ParameterRegistry, key: Sheet | None, age: Floats
) -> Floats:
    """s[age] = the sum over the key's lengths of P(age | length) s(length), with a peak of 1."""
    where = ("fleets", period.owner, "by_age_length_key")
    if key is None:
        cure = f"Name one as {dotted(KEY_FILE)}."
        raise InputError("no age-length key is given", cure, key=where)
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
    is_caught = within(age, fleet.age_range, (*period.key, "age_range"))
    share = by_age(fleet.by_age or (1.0,), age) * is_caught
    if not share.any():
        name = "by_age" if fleet.by_age else "age_range"
        problem = f"{fleet.name} would catch none of the model's ages"
        raise InputError(problem, "Correct it. Ages count from 0.", key=(*period.key, name))
    return share


def _keep(settings: IntegratedSettings, period: Period, biology: Biology, old_cm: float) -> Floats:
    fleet, keep = period.fleet, kept_share(settings, period.fleet, biology)
    if fleet.selectivity == "legal_size":
        if fleet.release_mortality:
            problem = f"{fleet.name} goes by legal size alone, and catches no undersized fish"
            cure = "Remove it, or give the fleet a curve of selectivity."
            raise InputError(problem, cure, key=(*period.key, "release_mortality"))
    elif (fleet.legal_length_cm or fleet.max_legal_length_cm) and fleet.release_mortality is None:
        raise no_release_mortality(period.key)
    if keep[biology.edge_cm[:-1] < 1.3 * old_cm].max() < 0.1:
        problem = f"{fleet.name} could keep almost no fish"
        cure = "Check that the legal lengths are in cm, and the right way round."
        raise InputError(problem, cure, key=(*period.key, "legal_length_cm"))
    return keep


def fishers_of(fleet: Fleet, number: int = 0) -> Fishers:
    """A fleet as measures see it, before it is shared among any sectors."""
    size = fleet.legal_length_cm or 0.0
    return Fishers(
        fleet.name,
        number,
        min_cm=size,
        max_cm=fleet.max_legal_length_cm or 0.0,
        mesh_cm=fleet.mesh_cm,
        smallest_cm=size * (fleet.selectivity == "legal_size"),
        release_mortality=fleet.release_mortality,
        dead_discards=fleet.dead_discards or 0.0,
    )


def gears_in_use(fleets: list[list[Period]], year: Integers) -> Integers:
    """Which of a region's gears is in use, by year and fleet."""
    firsts = np.cumsum([0, *map(len, fleets)])
    in_use = [
        first + np.searchsorted([p.from_year for p in periods], year, side="right") - 1
        for first, periods in zip(firsts, fleets, strict=False)
    ]
    return np.ascontiguousarray(np.transpose(in_use), np.int64)


def gears_of(
    settings: IntegratedSettings,
    slots: ParameterRegistry,
    key: Sheet | None,
    sectors: Sectors,
    flat: list[Period],
    biology: Biology,
    old_cm: float,
) -> Gears:
    """The gears of these periods in one region. `key` is any observed age-length key."""
    fishers = [fishers_of(period.fleet) for period in flat]
    of_legal, of_others = np.transpose([sectors.deaths(who) for who in fishers])
    keyed = np.array([period.fleet.by_age_length_key for period in flat])
    at_age = np.array([_at_age(period, biology.age) for period in flat])
    for g in np.flatnonzero(keyed):
        at_age[g] *= _through_key(flat[g], slots, key, biology.age)
    return Gears(
        np.where(keyed, stock.FLAT, [period.shape for period in flat]).astype(np.int64),
        np.array([period.slots for period in flat], np.int64),
        np.array([period.fleet.mesh_cm or 1.0 for period in flat], float),
        at_age,
        np.array([_keep(settings, period, biology, old_cm) for period in flat]),
        of_others * [not who.smallest_cm for who in fishers],
        of_legal + [who.dead_discards for who in fishers],
    )
