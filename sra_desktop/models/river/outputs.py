"""What the river-flow model reports: of its past, as functions of a point, and of its futures."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sra_desktop.assessment.estimates import (
    Estimates,
    Output,
    Outputs,
    exact_series,
    median_and_95,
    quantity_of,
    sampled_series,
)
from sra_desktop.core.result import Series
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.river import kernel
from sra_desktop.engine.river.fit import Fishery
from sra_desktop.engine.river.futures import FINE_F, MEASURES
from sra_desktop.engine.river.history import LOG_R0, by_year
from sra_desktop.models.river.inputs import PARAMETERS, RiverInputs
from sra_desktop.models.river.scenarios import key_of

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
_MEASURES = {
    name: f"{title} ({unit})" if unit else title for name, (title, unit) in COMPARED.items()
}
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
_OF_A_SCENARIO = _MEASURES | {"fmsy": "F at MSY"}

YEARLY = ("exploitable_biomass_t", "egg_ratio", "fishing_mortality", "mean_length_cm", "recruits")
_OF_A_SCENARIO |= {
    f"{name}_change": f"{title}, change (%)" for name, (title, _) in COMPARED.items()
}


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


def past_outputs(inputs: RiverInputs, fishery: Fishery, pool: Workers) -> Outputs:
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
    series = {"catch_t": exact_series(data.year[data.shown], landed[data.shown])}
    if rates:
        catchability = np.exp(rates.log_catchability(state)[0])[rates.period]
        predicted = catchability * state.record[kernel.LEGAL, rates.month]
        series["cpue"] = exact_series(data.start + rates.month, predicted, monthly=True)
    arrays = {f"{kind}_fit": shares for kind, shares in expected.items()}
    arrays |= {"deviations": history.deviations(point), "shortfall": history.shortfall(state)}
    return Estimates(series=series, arrays=arrays | {"point": point.copy()})


def future_estimates(
    inputs: RiverInputs, paths: Sequence[Floats], curves: Sequence[Floats] = ()
) -> Estimates:
    """The replicates' paths and each river's yield curves, summarised.

    A change is worked out within each replicate, against its own baseline.
    """
    rivers, compared = inputs.data.flow_scenarios, inputs.settings.future.compared_years
    year, by_scenario = inputs.data.year[-1] + 1 + np.arange(rivers.years), np.stack(paths, axis=-1)
    series, arrays, draws = dict[str, Series](), {}, dict[str, Floats]()
    for i, scenario in enumerate(rivers.scenarios):
        key, by_measure = key_of(scenario.name), dict(zip(MEASURES, by_scenario[i], strict=True))
        series |= {f"{key}_{name}": sampled_series(year, v) for name, v in by_measure.items()}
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
    quantities = {name: quantity_of(median_and_95(values)) for name, values in draws.items()}
    return Estimates(quantities, series, arrays, draws)
