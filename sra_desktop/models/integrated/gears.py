"""Each fleet's selectivity and legal sizes, through its changes."""

from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.biology import logistic
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.stock import Biology, Gears
from sra_desktop.models.integrated.fleet_settings import Fleet, Gear
from sra_desktop.models.integrated.parameter_registry import (
    ParameterRegistry,
    by_age,
    position_among,
    qualified,
    scaled_range,
    within,
)
from sra_desktop.models.integrated.settings import IntegratedSettings
from sra_desktop.util.errors import InputError, Key

_SHAPES = {"logistic": stock.LOGISTIC, "gillnet": stock.GILLNET, "by_age": stock.FLAT}
_CURVES = {
    stock.LOGISTIC: ("length50_cm", "width_cm"),
    stock.GILLNET: ("mode_per_mesh", "variance_per_mesh"),
}
_REQUIRED = {stock.GILLNET: ("mesh_cm", *_CURVES[stock.GILLNET]), stock.FLAT: ("by_age",)}
_AUTOMATIC = {"length50_cm": (0.1, 1.1), "width_cm": (0.01, 0.5)}  # shares of an old fish's length
_PLAIN = ("legal_length_cm", "max_legal_length_cm", "release_mortality", "mesh_cm", "by_age")


@dataclass(frozen=True)
class Period:
    """A fleet's gear from some year on."""

    fleet: Fleet  # with the changes so far
    from_year: int
    shape: int
    slots: tuple[int, ...]
    key: Key  # of the record that began it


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


def _refuse_unused_settings(gear: Gear, shape: int, key: Key) -> None:
    used_by = {
        stock.LOGISTIC: _CURVES[stock.LOGISTIC],
        stock.GILLNET: ("mesh_cm", *_CURVES[stock.GILLNET]),
    }
    for name in (name for other, names in used_by.items() if other != shape for name in names):
        if getattr(gear, name, None) is not None:
            problem = "this fleet's kind of selectivity does not use it"
            raise InputError(problem, "Remove it, or change the selectivity.", key=(*key, name))


def _first_period(
    settings: IntegratedSettings,
    slots: ParameterRegistry,
    i: int,
    earlier: list[list[Period]],
    old_cm: float,
) -> Period:
    fleet, key = settings.fleets[i], ("fleets", i)
    if fleet.same_selectivity_as:
        names = [other.name for other in settings.fleets[:i]]
        twin_key = (*key, "same_selectivity_as")
        twin = earlier[position_among(fleet.same_selectivity_as, names, "earlier fleet", twin_key)][
            0
        ]
        _refuse_unused_settings(fleet.model_copy(update={"mesh_cm": None}), stock.FLAT, key)
        fleet = fleet.model_copy(update={"mesh_cm": fleet.mesh_cm or twin.fleet.mesh_cm})
        return replace(twin, fleet=fleet, key=key)
    shape, curve_slots = _SHAPES[fleet.selectivity], []
    _refuse_unused_settings(fleet, shape, key)
    for name in _REQUIRED.get(shape, ()):
        if not getattr(fleet, name):
            problem = f"a {fleet.selectivity.replace('_', ' ')} selectivity needs it"
            raise InputError(problem, "Give a value.", key=(*key, name))
    for name in _CURVES.get(shape, ()):
        prior = getattr(fleet, name) or scaled_range(_AUTOMATIC[name], old_cm)
        curve_slots.append(slots.of((*key, name), prior, qualified(name, fleet.name)))
    return Period(fleet, 0, shape, tuple(curve_slots) or (slots.constant(1),) * 2, key)


def _changed(
    before: Period, settings: IntegratedSettings, slots: ParameterRegistry, j: int
) -> Period:
    change, key = settings.gear_changes[j], ("gear_changes", j)
    if change.fleet:
        _refuse_unused_settings(change, before.shape, key)
    given = {name: value for name in _PLAIN if (value := getattr(change, name)) is not None}
    curve_slots = list(before.slots)
    for position, name in enumerate(_CURVES[stock.LOGISTIC]):
        if before.shape == stock.LOGISTIC and (prior := getattr(change, name)):
            owner = f"{change.fleet or 'all fleets'} from {change.from_year}"
            curve_slots[position] = slots.of((*key, name), prior, qualified(name, owner))
    fleet = before.fleet.model_copy(update=given)
    return Period(fleet, change.from_year, before.shape, tuple(curve_slots), key)


def periods_of(
    settings: IntegratedSettings, slots: ParameterRegistry, last_year: int, old_cm: float
) -> list[list[Period]]:
    """Each fleet's periods. A change for all fleets leaves surveys as they are."""
    periods: list[list[Period]] = []
    for i in range(len(settings.fleets)):
        periods.append([_first_period(settings, slots, i, periods, old_cm)])
    names = [fleet.name for fleet in settings.fleets]
    for j, change in sorted(enumerate(settings.gear_changes), key=lambda pair: pair[1].from_year):
        chosen = [of_fleet for of_fleet in periods if not of_fleet[0].fleet.survey]
        if change.fleet:
            chosen = [
                periods[position_among(change.fleet, names, "fleet", ("gear_changes", j, "fleet"))]
            ]
        if change.from_year <= last_year:
            for of_fleet in chosen:
                of_fleet.append(_changed(of_fleet[-1], settings, slots, j))
    return periods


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
) -> tuple[Gears, Integers]:
    """The gears of one region's fleets, and which is in use by year and fleet."""
    flat = [period for periods in fleets for period in periods]
    firsts = np.cumsum([0, *map(len, fleets)])
    in_use = [
        first + np.searchsorted([p.from_year for p in periods], year, side="right") - 1
        for first, periods in zip(firsts, fleets, strict=False)
    ]
    gears = Gears(
        np.array([period.shape for period in flat], np.int64),
        np.array([period.slots for period in flat], np.int64),
        np.array([period.fleet.mesh_cm or 1.0 for period in flat], float),
        np.array([_at_age(period, biology.age) for period in flat]),
        np.array([_keep(settings, period, biology, old_cm) for period in flat]),
        np.array([period.fleet.release_mortality or 0.0 for period in flat], float),
    )
    return gears, np.ascontiguousarray(np.transpose(in_use), np.int64)
