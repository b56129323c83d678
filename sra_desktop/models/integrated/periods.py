"""Each fleet's gear through its changes and blocks, with the parameters of its selectivity."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from sra_desktop.engine.integrated import stock
from sra_desktop.models.integrated.biology import has_males
from sra_desktop.models.integrated.fleet_settings import Fleet, Gear
from sra_desktop.models.integrated.parameter_registry import (
    ParameterRegistry,
    position_among,
    qualified,
    scaled_range,
)
from sra_desktop.models.integrated.settings import IntegratedSettings
from sra_desktop.util.errors import InputError, Key

BLOCK = " from "  # in a block's parameter, before its first year
_SHAPES = {
    "logistic": stock.LOGISTIC,
    "dome": stock.DOME,
    "gillnet": stock.GILLNET,
    "by_age": stock.FLAT,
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
_PLAIN = ("legal_length_cm", "max_legal_length_cm", "release_mortality", "mesh_cm", "by_age")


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


def _shared_period(settings: IntegratedSettings, i: int, earlier: Iterable[Period]) -> Period:
    fleet, key = settings.fleets[i], ("fleets", i)
    names, twin_key = [other.name for other in settings.fleets[:i]], (*key, "same_selectivity_as")
    place = position_among(fleet.same_selectivity_as or "", names, "earlier fleet", twin_key)
    twin = list(earlier)[place]
    _refuse_unused(fleet.model_copy(update={"mesh_cm": None}), stock.FLAT, key)
    fleet = fleet.model_copy(update={"mesh_cm": fleet.mesh_cm or twin.fleet.mesh_cm})
    return replace(twin, fleet=fleet, key=key)


def _first_period(
    settings: IntegratedSettings, slots: ParameterRegistry, i: int, old_cm: float
) -> Period:
    fleet, key = settings.fleets[i], ("fleets", i)
    shape, curve = _SHAPES[fleet.selectivity], [slots.constant(1)] * 3 + [slots.constant(0)]
    _refuse_unused(fleet, shape, key)
    for name in _REQUIRED.get(shape, ()):
        if not getattr(fleet, name):
            problem = f"a {fleet.selectivity.replace('_', ' ')} selectivity needs it"
            raise InputError(problem, "Give a value.", key=(*key, name))
    for place, name in enumerate(_CURVES[shape]):
        prior = getattr(fleet, name) or scaled_range(_AUTOMATIC[name], old_cm)
        curve[place] = slots.of((*key, name), prior, qualified(name, fleet.name))
    if shift := fleet.male_shift_cm:
        name = "male_shift_cm"
        if not has_males(settings):
            cure = "Give the males' own growth, or remove this."
            raise InputError("the model has one sex", cure, key=(*key, name))
        curve[stock.MALE_SHIFT] = slots.of((*key, name), shift, qualified(name, fleet.name))
    if fleet.block_years and slots.prior(curve[stock.LOCATION]).fixed:
        cure = "Give length50_cm a range; or for known values, list gear changes."
        raise InputError("a fixed length cannot change", cure, key=(*key, "block_years"))
    return Period(fleet, 0, shape, tuple(curve), key, i)


def _changed(
    before: Period, settings: IntegratedSettings, slots: ParameterRegistry, j: int
) -> Period:
    change, key = settings.gear_changes[j], ("gear_changes", j)
    if change.fleet:
        _refuse_unused(change, before.shape, key)
    given = {name: value for name in _PLAIN if (value := getattr(change, name)) is not None}
    curve = list(before.slots)
    for place, name in enumerate(_CURVES[before.shape]):
        if prior := getattr(change, name, None):
            owner = f"{change.fleet or 'all fleets'}{BLOCK}{change.from_year}"
            curve[place] = slots.of((*key, name), prior, qualified(name, owner))
    fleet = before.fleet.model_copy(update=given)
    return replace(before, fleet=fleet, from_year=change.from_year, slots=tuple(curve), key=key)


def _blocked(periods: list[Period], slots: ParameterRegistry, name: str, year: int) -> Period:
    """The gear from this year, whose length 50% caught has the first period's prior anew."""
    prior, before = slots.prior(periods[0].slots[stock.LOCATION]), periods[-1]
    key = ("fleets", before.owner, f"length50_cm{BLOCK}{year}")
    slot = slots.of(key, prior, qualified("length50_cm", f"{name}{BLOCK}{year}"))
    return replace(before, from_year=year, slots=(slot, *before.slots[1:]))


def periods_of(
    settings: IntegratedSettings, slots: ParameterRegistry, years: range, old_cm: float
) -> list[list[Period]]:
    """Each fleet's periods. A change for all fleets leaves surveys as they are."""
    periods: list[list[Period]] = []
    for i, fleet in enumerate(settings.fleets):
        if fleet.same_selectivity_as:
            periods.append([_shared_period(settings, i, (each[0] for each in periods))])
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
                of_fleet.append(_changed(of_fleet[-1], settings, slots, j))
    return periods
