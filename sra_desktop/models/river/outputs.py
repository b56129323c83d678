"""What the river-flow model reports of its past and its futures, in numbers and in words."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from sra_desktop.assessment import builder, estimates
from sra_desktop.assessment.estimates import Estimates, Output, median_and_95
from sra_desktop.core.result import Quantity, Result, Series, unreliable
from sra_desktop.datafile.dated import month_name
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.optimiser import Starts
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.river import kernel
from sra_desktop.engine.river.fit import Fishery
from sra_desktop.engine.river.futures import FINE_F, MEASURES
from sra_desktop.engine.river.history import LOG_R0, by_year
from sra_desktop.models.river.inputs import PARAMETERS, RiverData, RiverInputs, key_of
from sra_desktop.models.river.settings import SEASONS
from sra_desktop.util.formatting import listed

# What is compared between rivers: its title, and its unit.
COMPARED = {
    "catch_t": ("Catch", "t"),
    "exploitable_biomass_t": ("Exploitable biomass", "t"),
    "egg_ratio": ("Eggs / unfished", ""),
    "mean_length_cm": ("Mean landed length", "cm"),
    "msy_t": ("MSY", "t"),
}
SCENARIO_COLOURS = ("data", *(f"series_{n}" for n in (1, 3, 6, 4, 2, 5, 8)))
WORST_RIVER = "worst_change_in_catch"
_MEASURES = {name: f"{text} ({unit})" if unit else text for name, (text, unit) in COMPARED.items()}
_FITTED = _MEASURES | {
    "unfished_recruits": "Unfished recruits R0",
    "summer_effect": "Summer effect",
    "spring_effect": "Spring effect",
    "fishing_mortality": "Fishing mortality F",
    "exploitable_biomass_t_now": "Exploitable biomass now (t)",
    "egg_ratio_now": "Eggs now / unfished",
    "fishing_mortality_now": "F now",
    "recruits": "Recruits",
    "cpue": "Catch rate",
    WORST_RIVER: "Worst catch change (%)",
}
_CHANGES = {f"{name}_change": f"{title}, change (%)" for name, (title, _) in COMPARED.items()}
_OF_A_SCENARIO = _MEASURES | {"fmsy": "F at MSY"} | _CHANGES
YEARLY = ("exploitable_biomass_t", "egg_ratio", "fishing_mortality", "mean_length_cm", "recruits")
LOOSE_EFFECT = 1.5  # the width of an interval
SCATTERED, BAD_FIT = 1.5, 3.0
BEYOND_THE_DATA = 0.25  # the share of a scenario's years


class _Labels(Mapping[str, str]):
    """Labels by name. Users name the scenarios, so that of `dry_catch_t` is made on demand."""

    def __getitem__(self, name: str) -> str:
        if name in _FITTED:
            return _FITTED[name]
        if name.startswith("catchability_") and name[13:].isdigit():
            return f"Catchability from {name[13:]} (per t)"
        for ending, label in _OF_A_SCENARIO.items():
            if name.endswith(f"_{ending}"):
                return f"{name[: -len(ending) - 1].replace('_', ' ').capitalize()}: {label}"
        raise KeyError(name)

    def __iter__(self) -> Iterator[str]:
        return iter(_FITTED)

    def __len__(self) -> int:
        return len(_FITTED)


LABELS = _Labels()


def past_outputs(inputs: RiverInputs, fishery: Fishery, pool: Workers) -> estimates.Outputs:
    """The parameters, the yearly series and the catchabilities."""
    data, history, rates = inputs.data, fishery.history, fishery.observations.catch_rates
    year, bounds, periods = data.year[data.shown], fishery.bounds, list[int]()
    if rates:
        first = data.calendar.year_of(data.start + int(rates.month[0]))
        periods = [first, *sorted(inputs.settings.fishery.catchability_changes)]

    def levels(point: Floats) -> Floats:
        state = history.run(point)
        yearly = by_year(state, history.unfished_eggs(point))
        catchability = np.exp(rates.log_catchability(state)[0]) if rates else np.zeros(0)
        return np.hstack([*(yearly[name][data.shown] for name in YEARLY), catchability])

    def outputs(points: Floats) -> dict[str, Output]:
        named = {}
        for i, name in enumerate(PARAMETERS):
            scale = np.exp if i == LOG_R0 else np.asarray
            limits = float(scale(bounds.low[i])), float(scale(bounds.high[i]))
            named[name] = Output(scale(points[i]), logarithmic=i == LOG_R0, limits=limits)
        ends = len(year) * np.arange(1, len(YEARLY) + 1)
        *yearly, catchability = np.split(pool.by_column(levels)(points), ends)
        named |= {name: Output(rows, year) for name, rows in zip(YEARLY, yearly, strict=True)}
        named |= {f"{name}_now": Output(named[name].values[-1]) for name in YEARLY[:3]}
        pairs = zip(periods, catchability, strict=True)
        return named | {f"catchability_{first}": Output(q) for first, q in pairs}

    return outputs


def predictions(inputs: RiverInputs, fishery: Fishery, point: Floats) -> Estimates:
    """The catches, catch rates and samples that one point predicts."""
    data, history, rates = inputs.data, fishery.history, fishery.observations.catch_rates
    state, expected = fishery.observations.predict(history, point)
    landed = state.record[kernel.LANDED].reshape(-1, 12).sum(axis=1)
    series = {"catch_t": estimates.exact_series(data.year[data.shown], landed[data.shown])}
    if rates:
        catchability = np.exp(rates.log_catchability(state)[0])[rates.period]
        predicted = catchability * state.record[kernel.LEGAL, rates.month]
        series["cpue"] = estimates.exact_series(data.start + rates.month, predicted, monthly=True)
    arrays = {f"{kind}_fit": shares for kind, shares in expected.items()}
    arrays |= {"deviations": history.deviations(point), "shortfall": history.shortfall(state)}
    return Estimates(series=series, arrays=arrays | {"point": point.copy()})


def future_estimates(
    inputs: RiverInputs, paths: Sequence[Floats], curves: Sequence[Floats] = ()
) -> Estimates:
    """The paths and yield curves, summarised. Changes are from each replicate's own baseline."""
    rivers, compared = inputs.data.flow_scenarios, inputs.settings.future.compared_years
    year, by_scenario = inputs.data.year[-1] + 1 + np.arange(rivers.years), np.stack(paths, axis=-1)
    series, arrays, draws = dict[str, Series](), {}, dict[str, Floats]()
    for i, scenario in enumerate(rivers.scenarios):
        key, by_measure = key_of(scenario.name), dict(zip(MEASURES, by_scenario[i], strict=True))
        for name, values in by_measure.items():
            series[f"{key}_{name}"] = estimates.sampled_series(year, values)
        levels = {name: values[-compared:].mean(axis=0) for name, values in by_measure.items()}
        if curves:
            levels["msy_t"] = curves[i].max(axis=0)
            draws[f"{key}_fmsy"] = FINE_F[curves[i].argmax(axis=0)] * (levels["msy_t"] > 0)
            arrays[f"{key}_yield_curve"] = np.array([FINE_F, *median_and_95(curves[i])])
        for name, values in levels.items():
            draws[f"{key}_{name}"] = values
            if i and ((base := draws[f"baseline_{name}"]) > 0).all():
                draws[f"{key}_{name}_change"] = 100 * (values / base - 1)
    if changes := [values for name, values in draws.items() if name.endswith("_catch_t_change")]:
        draws[WORST_RIVER] = min(changes, key=lambda values: float(np.median(values)))
    quantities = {name: estimates.quantity_of(median_and_95(each)) for name, each in draws.items()}
    return Estimates(quantities, series, arrays, draws)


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
    catch = estimates.with_interval(quantities["baseline_catch_t"], unit=" t")
    years = compared_years(result)
    sentences = [f"At {fishing}, the baseline river gives {catch} a year in {years}."]
    is_fished = quantities["baseline_catch_t"].low
    name, text = ("catch_t", "catch") if is_fished else ("egg_ratio", "eggs")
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
    eggs = estimates.with_interval(quantities["egg_ratio_now"], "{:.0%}".format)
    summer = estimates.with_interval(quantities["summer_effect"], effect_on_recruits)
    spring = estimates.with_interval(quantities["spring_effect"], effect_on_recruits)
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
    return [f"recruitment.{p}" for p in PARAMETERS if f"{p}_at_bound" in result.diagnostics]


def size_is_unknown(result: Result) -> bool:
    sizes = (result.quantities[name] for name in ("unfished_recruits", "exploitable_biomass_t_now"))
    return any(map(builder.is_undetermined, sizes))


def _unknown_effects(result: Result) -> list[str]:
    effects = {season: result.quantities[f"{season}_effect"] for season in SEASONS}
    return [season for season, effect in effects.items() if effect.high - effect.low > LOOSE_EFFECT]


def _scatters(result: Result) -> dict[str, float]:
    """How many times more widely each kind of data misses than was stated."""
    diagnostics, sd = result.diagnostics, result.inputs.settings.fishery.cpue_log_sd
    scatters = {f"mean {k}s": diagnostics.get(f"{k}_scatter", 1.0) for k in ("length", "age")}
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
    warnings = builder.search_warnings(result, starts)
    if (short := np.flatnonzero(result.arrays["shortfall"])).size:
        month = month_name(result.inputs.data.start + short[0])
        warnings = [
            f"The stock cannot give the catch of {month}, so do not use these numbers. Check the "
            f"catches and their unit, or allow a larger R0."
        ]
    return warnings + builder.held_by_bounds(_held(result))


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
    summer = result.quantities["summer_effect"]
    if not stated and summer.low < summer.high:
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
        is_outside = (anomalies < fitted.min(axis=0)) | (anomalies > fitted.max(axis=0))
        outside = is_outside.any(axis=1).mean()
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
    names = [scenario.name for scenario in data.flow_scenarios.scenarios]
    if endless := [n for n in names if result.quantities[f"{key_of(n)}_fmsy"].high >= FINE_F[-1]]:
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
    return [*builder.of_missing_chains(result), *_of_the_data(result), *futures]
