"""The river-flow model's result in words."""

import math
from collections.abc import Callable

from sra_desktop.assessment import builder
from sra_desktop.assessment.intervals import with_interval
from sra_desktop.core.result import Quantity, Result
from sra_desktop.models.river.scenarios import key_of
from sra_desktop.util.formatting import listed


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
