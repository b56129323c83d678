"""What a reader must know before trusting a result of the river-flow model."""

from collections.abc import Iterator

import numpy as np

from sra_desktop.assessment.warnings import (
    held_by_bounds,
    is_undetermined,
    of_missing_chains,
    of_starts,
    unconverged_search,
)
from sra_desktop.core.result import Result, unreliable
from sra_desktop.datafile.dated import month_name
from sra_desktop.engine.inference.multistart import Starts
from sra_desktop.engine.river.equilibrium import FINE_F
from sra_desktop.models.river.inputs import PARAMETERS, RiverData
from sra_desktop.models.river.scenarios import key_of
from sra_desktop.util.formatting import listed

LOOSE_EFFECT = 1.5  # the width of an interval
SCATTERED, BAD_FIT = 1.5, 3.0
BEYOND_THE_DATA = 0.25  # the share of a scenario's years
SEASONS = ("summer", "spring")


def _held(result: Result) -> list[str]:
    return [
        f"recruitment.{name}" for name in PARAMETERS if f"{name}_at_bound" in result.diagnostics
    ]


def size_is_unknown(result: Result) -> bool:
    sizes = (result.quantities[name] for name in ("unfished_recruits", "exploitable_biomass_t_now"))
    return any(map(is_undetermined, sizes))


def _unknown_effects(result: Result) -> list[str]:
    effects = {season: result.quantities[f"{season}_effect"] for season in SEASONS}
    return [season for season, effect in effects.items() if effect.high - effect.low > LOOSE_EFFECT]


def _scatters(result: Result) -> dict[str, float]:
    """How many times more widely each kind of data misses than was stated."""
    diagnostics, sd = result.diagnostics, result.inputs.settings.fishery.cpue_log_sd
    scatters = {
        f"mean {kind}s": diagnostics.get(f"{kind}_scatter", 1.0) for kind in ("length", "age")
    }
    return scatters | {"catch rates": diagnostics.get("cpue_scatter", sd) / sd}


def caveat(result: Result) -> str:
    if reason := unreliable(result):
        return reason
    if size_is_unknown(result):
        return "The data cannot tell the stock's size"
    if _unknown_effects(result):
        return "The data cannot tell the effects of flow"
    if max(_scatters(result).values()) > BAD_FIT:
        return "The model fits the data badly"
    return "The fit is held by a bound" if _held(result) else ""


def of_search(result: Result, starts: Starts) -> list[str]:
    """The warnings about how the best fit was found."""
    warnings = of_starts(starts)
    if (short := np.flatnonzero(result.arrays["shortfall"])).size:
        month = month_name(result.inputs.data.start + short[0])
        warnings = [
            f"The stock cannot give the catch of {month}, so do not use these numbers. Check the "
            f"catches and their unit, or allow a larger R0."
        ]
    elif not result.converged:
        warnings = [unconverged_search()]
    return warnings + held_by_bounds(_held(result))


def _of_the_data(result: Result) -> Iterator[str]:
    if size_is_unknown(result):
        yield "The interval of the stock's size is too wide to use. Add age samples, or fix R0."
    if unknown := _unknown_effects(result):
        yield f"The effect of {listed(unknown)} flow is too uncertain to use. Add age samples."
    for season in SEASONS:
        effect = result.quantities[f"{season}_effect"]
        if effect.low < 0 < effect.high and season not in unknown:
            yield f"The data do not show that {season} flow affects recruitment at all."
    for kind, scatter in _scatters(result).items():
        if scatter > SCATTERED:
            yield (
                f"The {kind} miss the model's {scatter:.1f} times as widely as their stated errors "
                f"allow. They now count for less, but check growth, the nets, M and catchability."
            )
    stated = result.inputs.settings.recruitment.sd
    if (shown := result.diagnostics.get("recruitment_sd_shown", 0)) > SCATTERED * stated:
        yield (
            f"Recruitment varies with an SD near {shown:.2f}, not {stated:g}, so the intervals are "
            f"too narrow. Raise recruitment.sd, and check samples.birthday_month."
        )
    if (
        not stated
        and result.quantities["summer_effect"].low < result.quantities["summer_effect"].high
    ):
        yield (
            "With recruitment.sd at 0, flow must explain every year class, so its effects look "
            "surer than they are."
        )


def _beyond_the_data(data: RiverData) -> list[str]:
    """The scenarios that are often wetter or drier than any year that informed the effects."""
    history, beyond = data.fishery.history, []
    fitted = history.anomalies[history.fitted_years if len(history.fitted_years) else slice(None)]
    for scenario in data.flow_scenarios.scenarios:
        anomalies = history.river.anomalies(scenario.record)
        outside = (
            ((anomalies < fitted.min(axis=0)) | (anomalies > fitted.max(axis=0))).any(axis=1).mean()
        )
        if outside > BEYOND_THE_DATA:
            beyond.append(f"{scenario.name} ({outside:.0%})")
    return beyond


def _of_the_futures(result: Result) -> Iterator[str]:
    data: RiverData = result.inputs.data
    if beyond := _beyond_the_data(data):
        yield (
            f"Many years of {listed(beyond, 8)} have a season that is wetter or drier than any "
            f"that the fit saw. The effects of flow are extrapolated there."
        )
    names = {key_of(scenario.name): scenario.name for scenario in data.flow_scenarios.scenarios}
    if endless := [
        n for k, n in names.items() if result.quantities[f"{k}_fmsy"].high >= FINE_F[-1]
    ]:
        yield (
            f"Under {listed(endless, 8)}, the yield may still be rising at an F of {FINE_F[-1]:g} "
            f"a year, so MSY is only the yield there. Do not use it as a target."
        )
    if not result.quantities["baseline_catch_t"].high:
        yield "Nothing is caught. Check future.recent_years and future.fishing_multiplier."
    if len(names) == 1:
        yield "There is no scenario to compare. Give discharge scenarios or an altered river."


def of_result(result: Result) -> list[str]:
    """The warnings about the method, the data and any futures."""
    futures = _of_the_futures(result) if "replicates" in result.diagnostics else ()
    return [*of_missing_chains(result), *_of_the_data(result), *futures]
