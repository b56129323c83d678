"""From a best fit or from chains to a Result."""

from dataclasses import replace
from typing import Any

import numpy as np

from sra_desktop.core import intervals
from sra_desktop.core.result import UNFINISHED, Result, summarised
from sra_desktop.core.status import chances, status_contours
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.mcmc import McmcState
from sra_desktop.engine.inference.sample import Convergence
from sra_desktop.engine.integrated.fit import BestFit
from sra_desktop.engine.integrated.outcomes import Outcomes, outcomes_of
from sra_desktop.engine.integrated.posterior import Posterior
from sra_desktop.models.integrated import estimates
from sra_desktop.models.integrated.inputs import IntegratedInputs
from sra_desktop.models.integrated.quantities import equilibrium_values, quantity_values
from sra_desktop.models.integrated.stored import at_best_fit, misfit_by_source
from sra_desktop.models.integrated.summary import caveat, summary
from sra_desktop.models.integrated.warnings import (
    Findings,
    of_best_fit,
    of_equilibria,
    of_history,
    of_sample,
    of_shortfall,
    of_starts,
)
from sra_desktop.util.stopwatch import Stopwatch

KEPT_POINTS = 2000  # for the series, and for projections
SKETCH_DRAWS, STOPPED_DRAWS = 256, 1024


def _result(inputs: IntegratedInputs, clock: Stopwatch, found: Findings, **parts: Any) -> Result:
    finished = parts.get("finished", True)
    parts["converged"] = bool(
        parts["converged"] and finished and not found.counts.get("years_short_of_catch")
    )
    parts["diagnostics"] = parts.get("diagnostics", {}) | found.counts
    result = Result(
        model=inputs.settings.model,
        seed=inputs.settings.run.seed,
        inputs=inputs,
        warnings=(*([] if finished else [UNFINISHED]), *found.warnings, *inputs.notices),
        **parts,
    )
    return summarised(replace(result, seconds=clock.seconds), summary(result), caveat(result))


def equilibrium_result(inputs: IntegratedInputs, clock: Stopwatch) -> Result:
    data, nothing = inputs.data, np.zeros(0)
    outcomes = outcomes_of(data.model, nothing[:, None])
    values = equilibrium_values(data, outcomes)
    return _result(
        inputs,
        clock,
        Findings(of_equilibria(outcomes)),
        method="equilibrium",
        converged=all(np.isfinite(value[0]) for value in values.values()),
        quantities={name: intervals.quantity_of([v[0]] * 3) for name, v in values.items()},
        arrays=at_best_fit(data, data.model, nothing),
    )


def _of_stock(inputs: IntegratedInputs, outcomes: Outcomes, found: Findings) -> None:
    of_shortfall(inputs.data, outcomes, found)
    found.warnings += of_equilibria(outcomes) + of_history(inputs.data, outcomes)


def _of_search(inputs: IntegratedInputs, fit: BestFit) -> dict[str, float]:
    misfit = misfit_by_source(inputs.data, fit.model, fit.mode.point)
    of_data = sum(v for name, v in misfit.items() if name not in ("Recruitment", "Priors"))
    found = {"log_likelihood": -of_data, "largest_gradient": fit.mode.largest_gradient}
    if fit.start_costs and inputs.data.model.parameters.size:
        found |= {"starts": len(fit.start_costs), "agreeing_starts": fit.agreeing_starts}
    return found


def fitted_result(
    inputs: IntegratedInputs,
    fit: BestFit,
    clock: Stopwatch,
    finished: bool = False,
    larger: dict[int, float] | None = None,
) -> Result | None:
    """Only a finished one has intervals. None while no point is possible.

    `larger` is from `chances_of_larger`, where that was tried.
    """
    data, point, found = inputs.data, fit.mode.point, Findings()
    if not np.isfinite(fit.mode.cost):
        return None
    estimated = estimates.of_best_fit(data, fit, intervals=finished)
    points = estimates.spanning_points(data, fit, estimated) if finished else point[:, None].copy()
    if finished:
        found = of_best_fit(data, fit, larger or {})
        _of_stock(inputs, outcomes_of(fit.model, point[:, None]), found)
        found.warnings += of_starts(fit)
    return _result(
        inputs,
        clock,
        found,
        method="best_fit",
        converged=fit.converged,
        finished=finished,
        diagnostics=_of_search(inputs, fit),
        quantities={name: intervals.quantity_of(v) for name, v in estimated.quantities.items()},
        series={n: intervals.series_of(data.history.year, v) for n, v in estimated.series.items()},
        arrays=at_best_fit(data, fit.model, point) | estimated.fits | {"points": points},
    )


def _thinned(points: Floats) -> Floats:
    return points[
        :, np.linspace(0, points.shape[1] - 1, min(KEPT_POINTS, points.shape[1])).astype(int)
    ]


def sampled_result(
    inputs: IntegratedInputs,
    fit: BestFit,
    posterior: Posterior,
    state: McmcState,
    clock: Stopwatch,
    most_draws: int | None = None,
) -> Result | None:
    """It is finished, with its full diagnostics, when the draws are not limited."""
    if not state.kept:
        return fitted_result(inputs, fit, clock)
    data, chains, finished = inputs.data, state.sample(most_draws), most_draws is None
    points, judge = posterior.points(chains.flat), chains if finished else None
    outcomes = outcomes_of(posterior.model, kept := _thinned(points))
    estimated = estimates.of_sample(data, outcomes)
    draws = quantity_values(data, outcomes)
    if finished:
        draws = estimates.quantity_draws(data, posterior.model, points)
    quantities = {name: intervals.sampled_quantity(values, judge) for name, values in draws.items()}
    convergence, found = state.convergence or Convergence(0.0, None, None), Findings()
    if finished:
        convergence = Convergence.of(chains, [draws[name] for name in data.monitored])
        found = of_sample(data, points, convergence)
        _of_stock(inputs, outcomes, found)
        found.warnings += of_starts(fit)
    ratios = draws[data.reference.basis], draws["harvest_ratio"]
    status, errors = chances(
        data.reference.rule, *ratios, judge, min(convergence.ess, len(ratios[0]))
    )
    diagnostics = {name: v for name, v in vars(convergence).items() if v is not None} | errors
    arrays = (
        at_best_fit(data, fit.model, fit.mode.point) | estimated.fits | status_contours(*ratios)
    )
    return _result(
        inputs,
        clock,
        found,
        method="mcmc",
        converged=convergence.reaches(),
        finished=finished,
        trials=state.trials,
        diagnostics=_of_search(inputs, fit)
        | diagnostics
        | {"warm_up_trials": state.warm_up_trials},
        quantities=quantities,
        series={n: intervals.series_of(data.history.year, v) for n, v in estimated.series.items()},
        draws=draws,
        arrays=arrays | {"points": kept},
        **status,
    )
