"""An SRA's likelihood by source, along one of its parameters."""

from collections.abc import Mapping

import numpy as np

from sra_desktop.assessment.intervals import evenly
from sra_desktop.core.progress import Snapshot, Task
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.multistart import multistart
from sra_desktop.engine.inference.optimiser import find_mode
from sra_desktop.engine.sra.kernel import CREEP, LEADING_ROWS
from sra_desktop.engine.sra.penalised import LIMITS, Penalised
from sra_desktop.models.sra.inputs import SraData, SraInputs
from sra_desktop.models.sra.plot_data import stored_draws
from sra_desktop.util.errors import dotted
from sra_desktop.util.steps import relayed

POINTS, STARTS = 13, 3
TOLERANCE = 1e-4  # in log-likelihood
OVER_THE_LIMITS = 2.0  # units of log-likelihood, beyond which no stock is taken to fit
_NAMES = {
    "recruitment": "Recruitment",
    "biomass_estimate": "Biomass estimate",
    "harvest_rate_estimate": "Harvest rate estimate",
    "priors": "Priors",
}
# For a parameter that the parfile fixes: what a profile may reach.
_WIDEST = {
    "umsy": (0.005, 0.9),
    "steepness": (0.21, 0.96),
    "survival": (0.05, 0.99),
    "natural_mortality": (0.01, 3.0),
    "initial_harvest_rate": (0.0, 0.9),
}


def parameters(result: Result) -> Mapping[str, Floats]:
    """The values to profile, by parameter. Estimated ones come first, and pass their intervals."""
    inputs: SraInputs = result.inputs
    grids, leading = {}, inputs.data.leading[:CREEP]
    for each in sorted(leading, key=lambda each: each.prior.fixed):
        key, prior = each.key, each.prior
        if key[1] != each.quantity or each.quantity not in result.quantities:
            continue  # an oldest age cannot hold M at one value
        q = result.quantities[each.quantity]
        low, high = max(q.low**2 / (q.estimate or 1), prior.low), 1.5 * q.high - 0.5 * q.estimate
        high = min(high, prior.high)
        if prior.fixed or not low < high:
            margin = 0.4 * (1 - q.estimate if key[1] == "survival" else q.estimate) or 0.1
            ends = np.array([q.estimate - margin, q.estimate + margin])
            low, high = ends.clip(*_WIDEST.get(key[1], (1e-6, np.inf)))
        grids[dotted(key)] = np.linspace(low, high, POINTS)
    rise = inputs.settings.fit.catchability_increase.median
    return grids | {"fit.catchability_increase": rise + np.linspace(-0.03, 0.06, 10)}


def _nll_by_source(data: SraData, residuals: Mapping[str, Floats]) -> dict[str, float]:
    halves = {name: values[:, 0] ** 2 / 2 for name, values in residuals.items()}
    fitted = [index for index in data.indices if index.used.any()]
    nll = {index.name: float(halves[f"index_{i}"].sum()) for i, index in enumerate(fitted)}
    kinds = np.repeat(
        [sample.measure for sample in data.compositions],
        [len(sample.bin) + 1 for sample in data.compositions],
    )
    for kind in dict.fromkeys(kinds):
        nll["Ages" if kind == "age" else "Lengths"] = float(halves["samples"][kinds == kind].sum())
    nll |= {label: float(halves[name].sum()) for name, label in _NAMES.items()}
    return nll


def misfit(result: Result) -> dict[str, float]:
    """Minus the log-likelihood of each source of data: its median over some of the draws."""
    model, draws = Penalised(result.inputs.data.trials), stored_draws(result)
    points = model.point(draws.take(evenly(len(draws), 200 if result.draws else 1)))
    with np.errstate(all="ignore"):
        residuals = model.by_source(points)
    each = [
        _nll_by_source(result.inputs.data, {name: r[:, [i]] for name, r in residuals.items()})
        for i in range(points.shape[1])
    ]
    medians = {name: float(np.median([nll[name] for nll in each])) for name in each[0]}
    return {name: value for name, value in medians.items() if value}


def by_source(inputs: SraInputs, near: Result) -> Task[Mapping[str, float]]:
    """Minus the log-likelihood of each source, at the best fit from the likeliest draws."""
    model = Penalised(inputs.data.trials)
    problem, points = model.problem, model.point(stored_draws(near))
    points = points[:, :: 1 + points.shape[1] // 500]
    steady = points * (np.arange(len(points)) < LEADING_ROWS)[:, None]
    points = problem.bounds.clip(np.hstack([points, steady]))
    likeliest = points.T[np.argsort(problem.nll(points))[:STARTS]]
    searches = multistart(lambda start: find_mode(problem, start, TOLERANCE), likeliest)
    starts = yield from relayed(searches, lambda s: Snapshot(len(s.modes) / STARTS, "Fitting"))
    with np.errstate(all="ignore"):
        residuals = model.by_source(starts.best.point[:, None])
    if not (residuals[LIMITS] ** 2).sum() / 2 < OVER_THE_LIMITS:
        return {}
    return _nll_by_source(inputs.data, residuals)
