"""A region's years: what drives each fleet, and which recruits have anomalies."""

import math

import numpy as np

from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.stock import Years
from sra_desktop.engine.priors import Prior
from sra_desktop.models.integrated.history import History
from sra_desktop.models.integrated.parameter_registry import (
    ParameterRegistry,
    qualified,
    scaled_range,
    within,
)
from sra_desktop.models.integrated.settings import IntegratedSettings
from sra_desktop.util.errors import InputError

MEASURES = {
    "spawning_biomass": stock.SPAWNING,
    "eggs": stock.EGGS,
    "vulnerable_biomass": stock.VULNERABLE,
}
PEAK_RATES = (1e-4, 5.0)  # of the largest effort: the automatic range of catchability
EARLIER_MIX_YEARS = 3  # the first with any fishing, which give the fleets' shares before them
NO_RAMP = (-2.0, -1.0)


def anomaly_years(settings: IntegratedSettings, year: Integers) -> Flags:
    """Whether each year's recruits have an anomaly."""
    recruitment, key = settings.recruitment, ("recruitment", "anomaly_years")
    chosen = within(year, recruitment.anomaly_years, key)
    if not chosen.any():
        problem = f"none of them is in the history, {year[0]} to {year[-1]}"
        raise InputError(problem, "Correct them; or for no anomalies, set the SD to 0.", key=key)
    return chosen & (recruitment.sd.high > 0) & (settings.run.method != "equilibrium")


def _effort_slots(
    settings: IntegratedSettings, slots: ParameterRegistry, history: History, i: int
) -> list[int]:
    fleet = settings.fleets[i]
    if not fleet.effort_column:
        return [slots.constant(0)] * 2
    peak = float(np.nanmax(np.append(history.effort[i], 1e-9)))
    priors = {
        "catchability": fleet.catchability or scaled_range(PEAK_RATES, 1 / peak),
        "catchability_increase": fleet.catchability_increase or Prior(0, 0),
    }
    return [
        slots.of(("fleets", i, name), prior, qualified(name, fleet.name), name == "catchability")
        for name, prior in priors.items()
    ]


def _fished(history: History, fleets: list[int]) -> Integers:
    fished = ((history.catch_t[fleets] > 0) | (history.effort[fleets] > 0)).any(axis=0)
    return np.flatnonzero(fished).astype(np.int64)


def mix_years(settings: IntegratedSettings, history: History, fleets: list[int]) -> Integers:
    """The years that give the fleets' shares: the last few with any fishing."""
    return _fished(history, fleets)[-settings.status.fleet_mix_years :].copy()


def _shares(
    settings: IntegratedSettings, history: History, fleets: list[int], years: Integers
) -> Floats:
    """The fleets' shares of these years' catch; even shares, if there is none."""
    catch = np.nansum(history.catch_t[fleets].T[years], axis=0)
    if not catch.any():
        catch = np.array([not settings.fleets[i].survey for i in fleets], float)
    return np.asarray(catch / catch.sum())


def years_of(
    settings: IntegratedSettings,
    slots: ParameterRegistry,
    history: History,
    fleets: list[int],
    gear: Integers,
) -> Years:
    """A region's years. Its anomalies are numbered from zero, until all the slots are known."""
    catch, effort = history.catch_t[fleets].T, history.effort[fleets].T
    drive = np.where(
        np.isnan(effort), np.where(catch > 0, stock.BY_CATCH, stock.IDLE), stock.BY_EFFORT
    )
    share = _shares(settings, history, fleets, mix_years(settings, history, fleets))
    earlier = _shares(settings, history, fleets, _fished(history, fleets)[:EARLIER_MIX_YEARS])
    has_anomaly, rho = anomaly_years(settings, history.year), settings.recruitment.autocorrelation
    pulse, max_harvest_rate = settings.fit.timing != "continuous", settings.fit.max_harvest_rate
    return Years(
        gear=gear,
        drive=np.ascontiguousarray(drive, np.int64),
        amount=np.ascontiguousarray(np.where(np.isnan(effort), catch, effort)),
        effort_slots=np.array(
            [_effort_slots(settings, slots, history, i) for i in fleets], np.int64
        ),
        anomaly_slot=np.where(has_anomaly, np.cumsum(has_anomaly) - 1, stock.NO_SLOT).astype(
            np.int64
        ),
        innovation=np.where(np.cumsum(has_anomaly) > 1, math.sqrt(1 - rho**2), 1.0),
        bias=has_anomaly * float(settings.recruitment.bias_correction != "none"),
        covariate=history.covariate,
        autocorrelation=float(rho),
        reference_gear=gear[-1].copy(),
        reference_share=share,
        earlier_share=earlier * (settings.priors.initial_harvest_rate.high > 0),
        pulse=pulse,
        max_rate=float(max_harvest_rate if pulse else -math.log1p(-max_harvest_rate)),
        basis=MEASURES[settings.status.share_of],
        basis_years=settings.status.mean_of_years,
        ramp=np.array(NO_RAMP),
    )
