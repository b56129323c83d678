"""The series that are fitted: indices, and the catches of fleets that are driven by effort."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sra_desktop.datafile.indices import Index
from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.stock import Series
from sra_desktop.engine.priors import Prior
from sra_desktop.models.integrated.fleet_settings import IndexSettings
from sra_desktop.models.integrated.history import History
from sra_desktop.models.integrated.parameter_registry import ParameterRegistry, qualified, within
from sra_desktop.models.integrated.settings import IntegratedSettings
from sra_desktop.models.priors import lognormal
from sra_desktop.util.errors import InputError, Key

USUAL_CATCH_LOG_SD = Prior(0.02, 1.0)
SURVEY_CATCHABILITY = lognormal(1.0, 1.0, 4.0)
_COUNTS = {
    "biomass": stock.BIOMASS,
    "spawners": stock.SPAWNERS,
    "numbers": stock.NUMBERS,
    "recruits": stock.AGE_ONE,
}


@dataclass(frozen=True, eq=False)
class Observed:
    name: str
    kind: int
    fleet: int
    value: Floats  # by year, in its own units; NaN where there is none
    se: Floats
    used: Flags
    slots: tuple[int, int, int]
    counts: int = stock.BIOMASS
    timing: float = stock.WITH_THE_CATCH


def index_settings(settings: IntegratedSettings, j: int, index: Index) -> IndexSettings:
    """The settings of the history's index j. One of recruits is a survey, unless they say not."""
    given = settings.indices[j] if j < len(settings.indices) else IndexSettings(column=index.name)
    update: dict[str, Any] = {"counts": given.counts or "biomass", "kind": given.kind or "fishery"}
    if index.of_recruits:  # its role in the datafile
        update = {"counts": given.counts or "recruits", "kind": given.kind or "survey"}
    if update["counts"] == "recruits" and given.timing is None:
        update["timing"] = 0.0
    if update["kind"] != "fishery":
        update["catchability_increase"] = given.catchability_increase or Prior(0, 0)
    if update["kind"] == "survey_biomass":
        update["catchability"] = given.catchability or SURVEY_CATCHABILITY
        if update["counts"] not in ("biomass", "spawners"):
            problem = "a survey in tonnes counts biomass or spawners"
            raise InputError(
                problem, 'Change that, or choose "survey".', key=("indices", j, "kind")
            )
    if update["counts"] == "recruits" and settings.recruitment.age > 1:
        problem = f"{index.name} counts fish of age 1, which are not yet in the model"
        raise InputError(problem, "Make it 0 or 1.", key=("recruitment", "age"))
    return given.model_copy(update=update)


def _index_slots(
    settings: IntegratedSettings,
    slots: ParameterRegistry,
    j: int,
    index: IndexSettings,
    lacks_se: bool,
) -> tuple[int, int, int]:
    """An index's row of `Series.slots`. `lacks_se` if some point has no standard error."""

    def slot(name: str, shared_name: str) -> tuple[int, Key]:
        if prior := getattr(index, name):
            return slots.of(("indices", j, name), prior, qualified(name, index.column)), (
                "indices",
                j,
                name,
            )
        key = ("fit", shared_name)
        return slots.of(key, getattr(settings.fit, shared_name), name), key

    catchability = stock.NO_SLOT
    if index.catchability:
        name = qualified("catchability", index.column)
        catchability = slots.of(("indices", j, "catchability"), index.catchability, name, True)
    increase = slots.constant(0)
    if j < len(settings.indices) or index.kind == "fishery":
        increase, _ = slot("catchability_increase", "catchability_increase")
    extra_sd, key = slot("extra_sd", "index_extra_sd")
    if lacks_se and slots.prior(extra_sd).low < 0.005:
        problem = f"{index.column} has points with no standard error, so it needs an extra SD"
        raise InputError(problem, "Make it, or its low end, at least 0.005.", key=key)
    return catchability, increase, extra_sd


def _index(
    settings: IntegratedSettings,
    slots: ParameterRegistry,
    history: History,
    j: int,
    notices: list[str],
) -> Observed:
    index = history.indices[j]
    options = index_settings(settings, j, index)
    used = (
        (index.value > 0) & ~np.isin(history.year, options.left_out_years) & (not options.left_out)
    )
    if used.sum() == 1 and not options.catchability:
        notices.append(
            f"{index.name} has one point, which says nothing of a trend: it is left out."
        )
        used[:] = False
    series_slots = (stock.NO_SLOT, slots.constant(0), slots.constant(0.2))
    if used.any():
        series_slots = _index_slots(
            settings, slots, j, options, bool((index.se[used] < 1e-3).any())
        )
    timing = stock.WITH_THE_CATCH if options.timing is None else float(options.timing)
    return Observed(
        *(index.name, stock.INDEX, history.index_fleet[j], index.value, index.se, used),
        *(series_slots, _COUNTS[options.counts or "biomass"], timing),
    )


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
    sd = slots.of(("fleets", i, name), prior, qualified(name, fleet.name))
    kind = stock.CATCH if fleet.catch_sd_t else stock.LOG_CATCH
    series_slots = slots.constant(1), slots.constant(0), sd
    return Observed(
        f"Catch of {fleet.name}", kind, i, catch, np.zeros(len(catch)), used, series_slots
    )


def observed_series(
    settings: IntegratedSettings, slots: ParameterRegistry, history: History, notices: list[str]
) -> list[Observed]:
    driven = [i for i, fleet in enumerate(settings.fleets) if fleet.effort_column]
    return [
        *(_index(settings, slots, history, j, notices) for j in range(len(history.indices))),
        *(_catch(settings, slots, history, i) for i in driven),
    ]


def series_of(observed: list[Observed], fleets: list[int], years: int) -> Series:
    """These series in the engine's terms, for the region that has these fleets."""
    values, elapsed = np.full((len(observed), years), np.nan), np.zeros((len(observed), years))
    for s, one in enumerate(observed):
        fitted = one.value[one.used]
        values[s, one.used] = fitted if one.kind == stock.CATCH else np.log(fitted)
        elapsed[s] = np.arange(years) - np.argmax(one.value > 0)
    return Series(
        np.array([one.kind for one in observed], np.int64),
        np.array([fleets.index(one.fleet) for one in observed], np.int64),
        np.array([one.counts for one in observed], np.int64),
        np.array([one.timing for one in observed], float),
        np.array([one.slots for one in observed], np.int64).reshape(-1, 3),
        values,
        np.array([one.se**2 for one in observed], float).reshape(-1, years),
        elapsed,
        np.zeros(values.shape),
    )
