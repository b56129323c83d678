"""The series that are fitted: indices, and the catches of fleets that are driven by effort."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.stock import Series
from sra_desktop.engine.priors import Prior
from sra_desktop.models.integrated.fleet_settings import IndexSettings
from sra_desktop.models.integrated.history import History
from sra_desktop.models.integrated.parameter_registry import ParameterRegistry, owned, within
from sra_desktop.models.integrated.settings import IntegratedSettings
from sra_desktop.util.errors import InputError

USUAL_CATCH_LOG_SD = Prior(0.02, 1.0)


@dataclass(frozen=True, eq=False)
class Observed:
    name: str
    kind: int
    fleet: int
    value: Floats  # by year, in its own units; NaN where there is none
    se: Floats
    used: Flags
    slots: tuple[int, int, int]


def _index_slots(
    settings: IntegratedSettings, slots: ParameterRegistry, j: int, own: IndexSettings, exact: bool
) -> tuple[int, int, int]:
    """`exact` if some point has no standard error."""
    found = [stock.NO_SLOT]
    if own.catchability:
        name = owned("catchability", own.column)
        found = [slots.of(("indices", j, "catchability"), own.catchability, name, True)]
    for name, shared in ("catchability_increase",) * 2, ("extra_sd", "index_extra_sd"):
        prior = getattr(own, name)
        key = ("indices", j, name) if prior else ("fit", shared)
        quantity = owned(name, own.column if prior else "")
        found.append(slots.of(key, prior or getattr(settings.fit, shared), quantity))
    if exact and slots.prior(found[2]).low < 0.005:
        problem = f"{own.column} has points with no standard error, so it needs an extra SD"
        raise InputError(problem, "Make it, or its low end, at least 0.005.", key=key)
    return found[0], found[1], found[2]


def _index(
    settings: IntegratedSettings,
    slots: ParameterRegistry,
    history: History,
    j: int,
    notices: list[str],
) -> Observed:
    index = history.indices[j]
    own = settings.indices[j] if j < len(settings.indices) else IndexSettings(column=index.name)
    used = (index.value > 0) & ~np.isin(history.year, own.left_out_years) & (not own.left_out)
    if used.sum() == 1 and not own.catchability:
        notices.append(
            f"{index.name} has one point, which says nothing of a trend: it is left out."
        )
        used[:] = False
    found = (stock.NO_SLOT, slots.constant(0), slots.constant(0.2))
    if used.any():
        found = _index_slots(settings, slots, j, own, bool((index.se[used] < 1e-3).any()))
    fleet = history.index_fleet[j]
    return Observed(index.name, stock.INDEX, fleet, index.value, index.se, used, found)


def _catch(
    settings: IntegratedSettings, slots: ParameterRegistry, history: History, i: int
) -> Observed:
    fleet, catch = settings.fleets[i], history.catch_t[i]
    if fleet.catch_sd_t and fleet.catch_log_sd:
        raise InputError("catch_log_sd is given too", "Keep one.", key=("fleets", i, "catch_sd_t"))
    used = (history.effort[i] > 0) & (catch >= 0 if fleet.catch_sd_t else catch > 0)
    used &= within(history.year, settings.fit.catch_years, ("fit", "catch_years"))
    if not used.any():
        problem = f"none of the catches of {fleet.name} is fitted, so its effort has no scale"
        raise InputError(problem, "Give it catches in these years.", key=("fit", "catch_years"))
    name = "catch_sd_t" if fleet.catch_sd_t else "catch_log_sd"
    prior = getattr(fleet, name) or USUAL_CATCH_LOG_SD
    sd = slots.of(("fleets", i, name), prior, owned(name, fleet.name))
    kind, found = (
        stock.CATCH if fleet.catch_sd_t else stock.LOG_CATCH,
        (slots.constant(1), slots.constant(0), sd),
    )
    return Observed(f"Catch of {fleet.name}", kind, i, catch, np.zeros(len(catch)), used, found)


def observed_series(
    settings: IntegratedSettings, slots: ParameterRegistry, history: History, notices: list[str]
) -> list[Observed]:
    driven = [i for i, fleet in enumerate(settings.fleets) if fleet.effort_column]
    return [
        *(_index(settings, slots, history, j, notices) for j in range(len(history.indices))),
        *(_catch(settings, slots, history, i) for i in driven),
    ]


def series_of(observed: list[Observed], fleets: list[int], years: int) -> Series:
    """For the region that has these fleets and these series."""
    values, elapsed = np.full((len(observed), years), np.nan), np.zeros((len(observed), years))
    for s, one in enumerate(observed):
        seen = one.value[one.used]
        values[s, one.used] = seen if one.kind == stock.CATCH else np.log(seen)
        elapsed[s] = np.arange(years) - np.argmax(one.value > 0)
    return Series(
        np.array([one.kind for one in observed], np.int64),
        np.array([fleets.index(one.fleet) for one in observed], np.int64),
        np.array([one.slots for one in observed], np.int64).reshape(-1, 3),
        values,
        np.array([one.se**2 for one in observed], float).reshape(-1, years),
        elapsed,
        np.zeros(values.shape),
    )
