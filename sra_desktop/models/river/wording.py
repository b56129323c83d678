"""The river-flow model's result in words: its summary, its status line and its warnings."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from sra_desktop.assessment import builder
from sra_desktop.assessment.builder import (
    held_by_bounds,
    is_undetermined,
    of_missing_chains,
    of_starts,
    unconverged_search,
)
from sra_desktop.assessment.estimates import with_interval
from sra_desktop.core.result import Quantity, Result, unreliable
from sra_desktop.datafile.dated import month_name
from sra_desktop.engine.inference.optimiser import Starts
from sra_desktop.engine.river.futures import FINE_F
from sra_desktop.models.river.inputs import PARAMETERS, RiverData
from sra_desktop.models.river.scenarios import key_of
from sra_desktop.util.formatting import listed

LOOSE_EFFECT = 1.5  # the width of an interval
SCATTERED, BAD_FIT = 1.5, 3.0
BEYOND_THE_DATA = 0.25  # the share of a scenario's years
SEASONS = ("summer", "spring")


def signed_percent(value: float) -> str:
    return f"{value:+z.0f}%" if abs(value) >= 9.5 else f"{value:+z.1f}%"


def effect_on_recruits(effect: float) -> str:
    return signed_percent(100 * math.expm1(effect))


def briefly(value: Quantity, show: Callable[[float], str]) -> str:
    return f"{show(value.estimate)} ({show(value.low)} to {show(value.high)})"


def compared_years(result: Result) -> str:
    year = result.series["baseline_catch_t"].year[-result.inputs.settings.future.compared_years :]
    return f"{year[0]} to {year[-1]}" if len(year) > 1 else str(year[0])


def _futures(result: Result) -> list[str]:
    quantities, level = result.quantities, result.inputs.settings.future.fishing_multiplier
    fishing = "recent harvest rates" if level == 1 else f"{level:g} times recent fishing"
    catch = with_interval(quantities["baseline_catch_t"], unit=" t")
    sentences = [
        f"At {fishing}, the baseline river gives {catch} a year in {compared_years(result)}."
    ]
    name, text = (
        ("catch_t", "catch") if quantities["baseline_catch_t"].low else ("egg_ratio", "eggs")
    )
    changes = [
        f"{scenario.name} {briefly(change, signed_percent)}"
        for scenario in result.inputs.data.flow_scenarios.scenarios
        if (change := quantities.get(f"{key_of(scenario.name)}_{name}_change"))
    ]
    if changes:
        sentences.append(f"Change in {text} by river: {listed(changes, 8)}.")
    return sentences


def summary(result: Result) -> list[str]:
    quantities, year = result.quantities, result.series["egg_ratio"].year[-1]
    eggs = with_interval(quantities["egg_ratio_now"], "{:.0%}".format)
    summer, spring = (
        with_interval(quantities[f"{season}_effect"], effect_on_recruits)
        for season in ("summer", "spring")
    )
    return [
        f"{result.name}, {year}: egg production was {eggs} of the unfished level at average flow.",
        f"A summer one SD wetter than usual changes the next year's recruits by {summer}, and "
        f"such a spring by {spring}.",
        *(_futures(result) if "replicates" in result.diagnostics else ()),
        f"The intervals take steepness ({result.inputs.settings.recruitment.steepness:g}), M, "
        f"growth and the nets as known.",
    ]


def status_line(result: Result) -> str:
    count = result.diagnostics.get("replicates")
    return builder.status_line(result, *([f"{count:,.0f} replicates"] if count else []))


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
