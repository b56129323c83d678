"""What a reader must know before trusting a result of the river-flow model."""

from collections.abc import Iterator

import numpy as np

from sra_desktop.core.result import Result, unreliable
from sra_desktop.datafile.dated import month_name
from sra_desktop.engine.river.replicates import FINE_F
from sra_desktop.models.river.inputs import PARAMETERS, RiverData
from sra_desktop.models.river.scenarios import key_of
from sra_desktop.util.formatting import listed

LOOSE_SIZE = 5.0  # the ratio of an interval's ends
LOOSE_EFFECT = 1.5  # the width of an interval
SCATTERED, MISFITTING = 1.5, 3.0
BEYOND_THE_DATA = 0.25  # the share of a scenario's years
SEASONS = ("summer", "spring")


def _held(result: Result) -> list[str]:
    return [
        f"recruitment.{name}" for name in PARAMETERS if f"{name}_at_bound" in result.diagnostics
    ]


def _size_is_unknown(result: Result) -> bool:
    sizes = (result.quantities[name] for name in ("unfished_recruits", "exploitable_biomass_t_now"))
    return any(size.high > LOOSE_SIZE * size.low for size in sizes)


def _unknown_effects(result: Result) -> list[str]:
    effects = {season: result.quantities[f"{season}_effect"] for season in SEASONS}
    return [season for season, effect in effects.items() if effect.high - effect.low > LOOSE_EFFECT]


def _scatters(result: Result) -> dict[str, float]:
    """How many times more widely each kind of data misses than was stated."""
    found, sd = result.diagnostics, result.inputs.settings.fishery.cpue_log_sd
    scatters = {f"mean {kind}s": found.get(f"{kind}_scatter", 1.0) for kind in ("length", "age")}
    return scatters | {"catch rates": found.get("cpue_scatter", sd) / sd}


def caveat(result: Result) -> str:
    if reason := unreliable(result):
        return reason
    if _size_is_unknown(result):
        return "The data cannot tell the stock's size"
    if _unknown_effects(result):
        return "The data cannot tell the effects of flow"
    if max(_scatters(result).values()) > MISFITTING:
        return "The model fits the data badly"
    return "The fit is held by a bound" if _held(result) else ""


def _of_the_search(result: Result) -> Iterator[str]:
    starts, agreeing = (int(result.diagnostics[n]) for n in ("starts", "starts_agreeing"))
    if (short := np.flatnonzero(result.arrays["shortfall"])).size:
        month = month_name(result.inputs.data.start + short[0])
        yield (
            f"The stock cannot give the catch of {month}, so do not use these numbers. Check the "
            f"catches and their unit, or allow a larger R0."
        )
    elif not result.converged:
        yield (
            "The fit has not converged, so do not use its numbers: the search did not settle, or "
            "no second start confirms it. Use more starts, or fix a parameter."
        )
    elif agreeing < starts:
        yield f"{starts - agreeing} of the {starts} starts ended on a worse fit. The best is shown."
    if held := _held(result):
        yield f"The fit is held by the bounds of {listed(held)}, not by the data."


def _of_the_data(result: Result) -> Iterator[str]:
    if _size_is_unknown(result):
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
    history, found = data.problem.history, []
    seen = history.anomalies[history.fitted_years if len(history.fitted_years) else slice(None)]
    for scenario in data.flow_scenarios.scenarios:
        felt = history.river.anomalies(scenario.record)
        outside = ((felt < seen.min(axis=0)) | (felt > seen.max(axis=0))).any(axis=1).mean()
        found += [f"{scenario.name} ({outside:.0%})"] * bool(outside > BEYOND_THE_DATA)
    return found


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


def cautions(result: Result) -> list[str]:
    futures = _of_the_futures(result) if "replicates" in result.diagnostics else ()
    return [*_of_the_search(result), *_of_the_data(result), *futures]
