"""From a best fit or from chains to a Result."""

from typing import Any

import numpy as np

from sra_desktop.assessment.builder import ResultBuilder, sample_diagnostics, search_diagnostics
from sra_desktop.assessment.estimates import Estimates, delta_estimates, sampled_estimates
from sra_desktop.assessment.intervals import evenly, quantity_of
from sra_desktop.assessment.status import chances, status_contours
from sra_desktop.assessment.warnings import of_starts
from sra_desktop.core.call import CANNOT_TELL
from sra_desktop.core.result import Result
from sra_desktop.engine.inference.ensemble import McmcState
from sra_desktop.engine.inference.laplace import Laplace
from sra_desktop.engine.inference.sample import Convergence
from sra_desktop.engine.inference.workers import ONE_THREAD, Workers
from sra_desktop.engine.integrated.fit import BestFit
from sra_desktop.engine.integrated.outcomes import Outcomes, outcomes_of
from sra_desktop.engine.integrated.posterior import Posterior
from sra_desktop.models.integrated.estimates import outputs_of, quantity_draws, spanning_points
from sra_desktop.models.integrated.inputs import IntegratedData
from sra_desktop.models.integrated.quantities import equilibrium_values
from sra_desktop.models.integrated.stored import at_best_fit, nll_by_source
from sra_desktop.models.integrated.warnings import (
    Findings,
    of_best_fit,
    of_equilibria,
    of_history,
    of_sample,
    of_shortfall,
)

KEPT_POINTS = 2000  # for the series, and for projections
SKETCH_DRAWS, STOPPED_DRAWS = 256, 1024


def _result(
    builder: ResultBuilder,
    method: str,
    estimates: Estimates,
    diagnostics: dict[str, float],
    findings: Findings,
    **fields: Any,
) -> Result:
    fields["converged"] = fields["converged"] and not findings.counts.get("years_short_of_catch")
    if builder.inputs.data.tuning.is_shown and fields["finished"] and method != "equilibrium":
        fields["call"] = CANNOT_TELL  # until its doubts are tried
    result = builder.numbers(method, estimates, diagnostics | findings.counts, **fields)
    return builder.worded(result, findings.warnings)


def equilibrium_result(builder: ResultBuilder) -> Result:
    data, no_point = builder.inputs.data, np.zeros(0)
    outcomes = outcomes_of(data.model, no_point[:, None])
    values = equilibrium_values(data, outcomes)
    quantities = {name: quantity_of([value[0]] * 3) for name, value in values.items()}
    estimates = Estimates(quantities, arrays=at_best_fit(data, data.model, no_point))
    converged = all(np.isfinite(value[0]) for value in values.values())
    findings = Findings(of_equilibria(outcomes))
    return _result(
        builder, "equilibrium", estimates, {}, findings, converged=converged, finished=True
    )


def _add_of_stock(
    data: IntegratedData, fit: BestFit, outcomes: Outcomes, findings: Findings
) -> None:
    of_shortfall(data, outcomes, findings)
    findings.warnings += (
        of_equilibria(outcomes) + of_history(data, outcomes) + of_starts(fit.starts)
    )


def _of_search(data: IntegratedData, fit: BestFit) -> dict[str, float]:
    by_source = nll_by_source(data, fit.model, fit.mode.point)
    of_data = sum(nll for name, nll in by_source.items() if name not in ("Recruitment", "Priors"))
    return search_diagnostics(
        fit.mode, fit.starts if data.model.parameters.size else None, -of_data
    )


def fitted_result(
    builder: ResultBuilder,
    fit: BestFit,
    finished: bool = False,
    larger: dict[int, float] | None = None,
) -> Result | None:
    """The result of a best fit, with intervals if it is finished. None while no point is possible.

    `larger` is from `chances_of_larger`, where that was tried.
    """
    data, point, findings = builder.inputs.data, fit.mode.point, Findings()
    if not np.isfinite(fit.mode.nll):
        return None
    laplace = fit.laplace if finished else Laplace.certain(point, fit.mode.bounds)
    estimates = delta_estimates(lambda p: outputs_of(data, outcomes_of(fit.model, p)), laplace)
    points = spanning_points(data, fit, estimates) if finished else point[:, None].copy()
    estimates |= Estimates(arrays=at_best_fit(data, fit.model, point) | {"points": points})
    if finished:
        findings = of_best_fit(data, fit, larger or {})
        _add_of_stock(data, fit, outcomes_of(fit.model, point[:, None]), findings)
    state = {"converged": fit.converged, "finished": finished}
    return _result(builder, "best_fit", estimates, _of_search(data, fit), findings, **state)


def sampled_result(
    builder: ResultBuilder,
    fit: BestFit,
    posterior: Posterior,
    state: McmcState,
    max_draws: int | None = None,
    workers: Workers = ONE_THREAD,
) -> Result | None:
    """The result of chains. It is finished, with full diagnostics, if the draws are not limited."""
    if not state.kept:
        return fitted_result(builder, fit)
    data, chains, finished = builder.inputs.data, state.sample(max_draws), max_draws is None
    points = posterior.points(chains.flat)
    kept = points[:, evenly(points.shape[1], KEPT_POINTS)]
    outcomes = outcomes_of(posterior.model, kept)
    estimates = sampled_estimates(outputs_of(data, outcomes), None)
    convergence, findings = state.convergence or Convergence(0.0, None, None), Findings()
    if finished:
        estimates |= sampled_estimates(
            quantity_draws(data, posterior.model, points, workers), chains
        )
        convergence = Convergence.of(chains, [estimates.draws[name] for name in data.monitored])
        findings = of_sample(data, points, convergence)
        _add_of_stock(data, fit, outcomes, findings)
    reference, draws = data.reference, estimates.draws
    ess = min(convergence.ess, len(draws[reference.basis]))
    status, errors = chances(reference, draws, chains if finished else None, ess)
    arrays = (
        at_best_fit(data, fit.model, fit.mode.point)
        | status_contours(reference, draws)
        | {"points": kept}
    )
    diagnostics = _of_search(data, fit) | sample_diagnostics(convergence, state) | errors
    fields = status | {
        "converged": convergence.reaches(),
        "finished": finished,
        "trials": state.trials,
    }
    return _result(
        builder, "mcmc", estimates | Estimates(arrays=arrays), diagnostics, findings, **fields
    )
