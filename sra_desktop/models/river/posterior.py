"""The river-flow model's posterior, as a run makes it and as a Result gives it back."""

from dataclasses import replace

from sra_desktop.assessment.projector import chain_points
from sra_desktop.core.result import Result
from sra_desktop.engine.inference.laplace import Laplace
from sra_desktop.engine.inference.optimiser import measure
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.river.fit import Fishery
from sra_desktop.engine.river.history import History
from sra_desktop.engine.river.terminal_state import Posterior, laplace_posterior, sampled_posterior


def weighted_fishery(result: Result) -> Fishery:
    """The result's fishery, with the weights that its fit ended at."""
    fishery: Fishery = result.inputs.data.fishery
    keys = {kind: f"{kind}_scatter" for kind in ("length", "age", "cpue")}
    scatter = {
        kind: result.diagnostics[key] for kind, key in keys.items() if key in result.diagnostics
    }
    return replace(fishery, scatter=scatter)


def posterior_of(
    result: Result, pool: Workers, laplace: Laplace | None = None
) -> tuple[History, Posterior]:
    """The history with every year's error, and its draws: of any chains, or of the best fit."""
    fishery, point = weighted_fishery(result).with_every_year(result.arrays["point"])
    history, future = fishery.history, result.inputs.settings.future
    if (points := chain_points(result, future.replicates)) is not None:
        return history, sampled_posterior(history, points, future.recent_years)
    laplace = laplace or Laplace.at(measure(fishery.problem(pool), point))
    return history, laplace_posterior(history, laplace, future.recent_years, pool)
