"""From the river-flow model's fits and replicates to a Result."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.core.intervals import (
    exact_series,
    median_and_95,
    quantity_of,
    sampled_series,
    series_of,
)
from sra_desktop.core.result import UNFINISHED, Quantity, Result, summarised
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.least_squares import Fit
from sra_desktop.engine.river import kernel
from sra_desktop.engine.river.fit import Columns, Problem
from sra_desktop.engine.river.history import ERRORS, LOG_R0, History, by_year
from sra_desktop.engine.river.replicates import FINE_F, MEASURES, Replicate
from sra_desktop.engine.river.terminal_state import Laplace
from sra_desktop.models.river import summary
from sra_desktop.models.river import warnings as cautions
from sra_desktop.models.river.inputs import PARAMETERS, RiverData, RiverInputs
from sra_desktop.models.river.labels import WORST_RIVER
from sra_desktop.models.river.scenarios import key_of
from sra_desktop.util.stopwatch import Stopwatch

AGREEMENT = 0.5  # in log-likelihood
Z_95 = np.array([0, -1.96, 1.96])
YEARLY = ("exploitable_biomass_t", "egg_ratio", "fishing_mortality", "mean_length_cm", "recruits")


@dataclass(frozen=True)
class Fits:
    problem: Problem  # with its final weights
    starts: tuple[Fit, ...]

    @property
    def best(self) -> Fit:
        return min(self.starts, key=lambda fit: fit.cost)


def _logs(data: RiverData, history: History, point: Floats) -> Floats:
    """The YEARLY series and then the catchabilities, end to end."""
    state, rates = history.run(point), data.problem.seen.catch_rates
    found = by_year(state, history.unfished_eggs(point))
    yearly = np.log(np.maximum([found[name][data.shown] for name in YEARLY], 1e-300))
    return np.append(yearly, rates.log_catchability(state)[0] if rates else [])


def _at_point(inputs: RiverInputs, fit: Fit, of_point: Floats, of_logs: Floats) -> Result:
    """The past, with intervals from these standard errors."""
    data, year = inputs.data, inputs.data.year[inputs.data.shown]
    history, rates = data.problem.history, data.problem.seen.catch_rates
    values = (fit.point + np.outer(Z_95, of_point)).clip(fit.bounds.low, fit.bounds.high)
    values[:, LOG_R0] = np.exp(values[:, LOG_R0])
    quantities = {name: quantity_of(values[:, i]) for i, name in enumerate(PARAMETERS)}
    levels = np.exp(_logs(data, history, fit.point) + np.outer(Z_95, of_logs).clip(-30, 30))
    levels[levels < 1e-250] = 0
    *yearly, catchability = np.split(levels, len(year) * np.arange(1, len(YEARLY) + 1), axis=1)
    series = {name: series_of(year, rows) for name, rows in zip(YEARLY, yearly, strict=True)}
    quantities |= {
        f"{name}_now": quantity_of(rows[:, -1])
        for name, rows in zip(YEARLY[:3], yearly, strict=False)
    }
    state, expected = data.problem.seen.predict(history, fit.point)
    landed = state.record[kernel.LANDED].reshape(-1, 12).sum(axis=1)
    series["catch_t"] = exact_series(year, landed[data.shown])
    if rates:
        first = data.calendar.year_of(data.start + int(rates.month[0]))
        starts = first, *sorted(inputs.settings.fishery.catchability_changes)
        quantities |= {
            f"catchability_{y}": quantity_of(q) for y, q in zip(starts, catchability.T, strict=True)
        }
        predicted = catchability[0, rates.period] * state.record[kernel.LEGAL, rates.month]
        series["cpue"] = exact_series(data.start + rates.month, predicted, monthly=True)
    arrays = {f"{kind}_fit": shares for kind, shares in expected.items()}
    arrays |= {"deviations": history.deviations(fit.point), "shortfall": history.shortfall(state)}
    return Result(
        *(inputs.settings.model, "fit", inputs.settings.run.seed, False, inputs),
        finished=False,
        quantities=quantities,
        series=series,
        diagnostics={"log_likelihood": -fit.cost},
        arrays=arrays,
    )


def _unfinished(result: Result, clock: Stopwatch) -> Result:
    result = replace(result, warnings=(UNFINISHED, *result.inputs.notices), seconds=clock.seconds)
    return summarised(result, summary.summary(result))


def searching(inputs: RiverInputs, fit: Fit, clock: Stopwatch) -> Result:
    return _unfinished(_at_point(inputs, fit, np.zeros(1), np.zeros(1)), clock)


def fitted(inputs: RiverInputs, fits: Fits, laplace: Laplace, columns: Columns) -> Result:
    best, history = fits.best, fits.problem.history
    errors = np.linalg.norm(laplace.root, axis=1)
    errors = np.append(errors[: ERRORS.start], errors[ERRORS][history.fitted_years])
    logs = columns(functools.partial(_logs, inputs.data, laplace.history))
    result = _at_point(inputs, best, errors, laplace.fit.standard_errors(logs))
    informed = 1 - (errors[ERRORS] / history.recruitment_sd) ** 2
    figures = {f"{kind}_scatter": value for kind, value in fits.problem.scatter.items()}
    figures["starts"] = len(fits.starts)
    figures["starts_agreeing"] = sum(fit.cost < best.cost + AGREEMENT for fit in fits.starts)
    if len(informed):
        variance = (best.point[ERRORS] ** 2).sum() / max(informed.sum(), 1.0)
        figures["recruitment_sd_shown"] = float(np.sqrt(variance))
    arrays = {**result.arrays, "informed": informed, "point": best.point.copy()}
    return replace(result, diagnostics={**result.diagnostics, **figures}, arrays=arrays)


def _spread(draws: Floats) -> Quantity:
    return quantity_of(median_and_95(draws))


def projected(past: Result, replicates: Sequence[Replicate], curves: Floats | None) -> Result:
    """A change is worked out within each replicate, against its own baseline."""
    inputs: RiverInputs = past.inputs
    flow_scenarios, compared = inputs.data.flow_scenarios, inputs.settings.future.compared_years
    paths = np.stack([replicate.paths for replicate in replicates], axis=-1)
    year = inputs.data.year[-1] + 1 + np.arange(flow_scenarios.years)
    series, arrays, draws = dict(past.series), dict(past.arrays), dict[str, Floats]()
    for i, scenario in enumerate(flow_scenarios.scenarios):
        key, by_measure = (
            key_of(scenario.name),
            dict(zip(MEASURES, paths[i], strict=True)),
        )
        series |= {f"{key}_{name}": sampled_series(year, v) for name, v in by_measure.items()}
        levels = {name: values[-compared:].mean(axis=0) for name, values in by_measure.items()}
        if curves is not None:
            levels["msy_t"] = curves[i].max(axis=1)
            draws[f"{key}_fmsy"] = FINE_F[curves[i].argmax(axis=1)] * (levels["msy_t"] > 0)
            arrays[f"{key}_yield_curve"] = np.array([FINE_F, *median_and_95(curves[i].T)])
        for name, values in levels.items():
            draws[f"{key}_{name}"] = values
            if i and ((base := draws[f"baseline_{name}"]) > 0).all():
                draws[f"{key}_{name}_change"] = 100 * (values / base - 1)
    changes = [values for name, values in draws.items() if name.endswith("_catch_t_change")]
    if changes:
        draws[WORST_RIVER] = min(changes, key=lambda values: float(np.median(values)))
    return replace(
        past,
        method="futures",
        quantities={**past.quantities, **{name: _spread(v) for name, v in draws.items()}},
        series=series,
        draws=draws,
        arrays=arrays,
        diagnostics={**past.diagnostics, "replicates": len(replicates)},
    )


def projecting(past: Result, replicates: Sequence[Replicate], clock: Stopwatch) -> Result:
    return _unfinished(projected(past, replicates, None), clock)


def finished(result: Result, fits: Fits, clock: Stopwatch) -> Result:
    """The first start must have settled too, since the weights are its own."""
    confirmed = result.diagnostics["starts_agreeing"] >= min(2, len(fits.starts))
    sound = not result.arrays["shortfall"].any()
    held = {
        f"{name}_at_bound": 1.0
        for name, at in zip(PARAMETERS, fits.best.at_bound, strict=False)
        if at
    }
    result = replace(
        result,
        finished=True,
        converged=fits.best.converged and fits.starts[0].converged and confirmed and sound,
        diagnostics={**result.diagnostics, **held},
    )
    warnings = (*cautions.cautions(result), *result.inputs.notices)
    draws = result.draws if result.converged else {}  # those of a failed fit are of no use
    result = replace(result, warnings=warnings, draws=dict(draws), seconds=clock.seconds)
    return summarised(result, summary.summary(result), cautions.caveat(result))
