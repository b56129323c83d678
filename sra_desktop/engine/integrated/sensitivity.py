"""The chances of a low stock under other priors, without chains for each.

The draws are reweighted for a prior that is close to their own. Otherwise Laplace approximations
along the ridge count the many ways in which a large stock can fit, as a best fit alone would not.
"""

from collections.abc import Generator

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.knots import Knot, knots_on_any_branch, normal_quantiles
from sra_desktop.engine.inference.optimiser import STEP, Mode
from sra_desktop.engine.integrated.approximation import (
    COARSE_SPACING,
    inner_mode,
    large_stocks,
    size_rows,
)
from sra_desktop.engine.integrated.fit import BestFit
from sra_desktop.engine.integrated.model import Evaluator, Model
from sra_desktop.engine.integrated.outcomes import outcomes_of

MIN_OVERLAP, MIN_ESS_SHARE = 0.95, 0.25  # for reweighting: of each prior, and of the draws
SUREST = 0.002  # no chance is taken as nearer than this to 0 or 1
_NORMALS = ndtri((np.arange(500) + 0.5) / 500)


def _start(model: Model, fit: BestFit) -> Floats:
    """The best fit, in the coordinates of a model whose priors differ."""
    free = fit.model.parameters.free
    known = {p.name: p.value(u) for p, u in zip(free, fit.mode.point, strict=False)}
    leading = [
        p.coordinate(np.clip(known.get(p.name, p.prior.median), p.prior.low, p.prior.high))
        for p in model.parameters.free
    ]
    return np.append(leading, fit.mode.point[len(free) :])


def _log_stock_ratio(model: Model, knot: Knot) -> tuple[float, float]:
    """The last year's, at a knot, and its SD while the knot's coordinates are held."""
    point = knot.mode.point
    nudged = point[:, None] + np.c_[0 * point, STEP * np.eye(len(point))]
    log_ratio = np.log(outcomes_of(model, nudged, grid_size=0).pool().stock_ratio[-1])
    slopes = (log_ratio[1:] - log_ratio[0]) / STEP
    slopes[list(knot.held)] = 0
    return float(log_ratio[0]), float(np.sqrt(slopes @ knot.covariance @ slopes))


def chances_below(
    model: Model, fit: BestFit, levels: Floats
) -> Generator[Mode, None, Floats | None]:
    """The rough chance that the stock ratio is below each level; None if no stock fits."""
    target, centre = yield from inner_mode(model, _start(model, fit), fit)
    if not np.isfinite(centre.mode.nll):
        return None
    knots, rows = [centre], size_rows(model)
    for row in rows[:1]:
        probes = large_stocks(model, row)
        along = yield from knots_on_any_branch(target, centre, row, probes, COARSE_SPACING)
        knots = along if along[1:] else knots
    places = normal_quantiles(knots) if knots[1:] else np.zeros(1)
    by_knot = np.transpose([_log_stock_ratio(model, knot) for knot in knots])
    mean, sd = (np.interp(_NORMALS, places, values) for values in by_knot)
    chances = ndtr((np.log(np.maximum(levels, 1e-12))[:, None] - mean) / (sd + 1e-9)).mean(axis=1)
    return chances if np.isfinite(chances).all() else None


def reweighted_chances(model: Model, other: Model, points: Floats, levels: Floats) -> Floats | None:
    """Those chances under other priors on the same parameters; None if too far from the draws'."""
    own, others = model.parameters.free, other.parameters.free
    if [p.name for p in own] != [p.name for p in others]:
        return None
    moved = points.copy()
    for row, (before, after) in enumerate(zip(own, others, strict=True)):
        values = after.effective_prior.grid(200)
        if np.mean((before.prior.low <= values) & (values <= before.prior.high)) < MIN_OVERLAP:
            return None
        moved[row] = after.coordinate(before.value(points[row]))
    inside = (other.parameters.bounds.clip(moved) == moved).all(axis=0)
    if not inside.any():
        return None
    moved, points = moved[:, inside], points[:, inside]
    weight = softmax(Evaluator(other).log_posterior(moved) - Evaluator(model).log_posterior(points))
    if not 1 / (weight @ weight) > MIN_ESS_SHARE * len(inside):
        return None
    stock_ratio = outcomes_of(model, points, grid_size=0).pool().stock_ratio[-1]
    return np.asarray((stock_ratio < levels[:, None]) @ weight)


def corrected(other: Floats, own: Floats, sampled: Floats) -> Floats:
    """Another prior's rough chances, less the error of those for the parfile's own, in probits."""
    probit = ndtri(np.clip([other, own, sampled], SUREST, 1 - SUREST))
    return np.asarray(ndtr(probit[0] - probit[1] + probit[2]))
