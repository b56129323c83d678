"""From the best fit to an approximation of the whole posterior, along its ridge in stock size."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.chains import LOG_LIKELIHOOD
from sra_desktop.engine.inference.knots import (
    Knot,
    LogBarrier,
    knots_on_any_branch,
    normal_quantiles,
)
from sra_desktop.engine.inference.laplace import Z_95
from sra_desktop.engine.inference.optimiser import Mode, find_mode
from sra_desktop.engine.inference.problem import Bounds
from sra_desktop.engine.inference.transport import straightened
from sra_desktop.engine.integrated.fit import (
    ROUGH,
    BestFit,
    first_point,
    holding_sd,
    problem_of,
    sd_row,
)
from sra_desktop.engine.integrated.model import Model
from sra_desktop.engine.integrated.posterior import Posterior
from sra_desktop.engine.integrated.reparameterise import BiomassMatching
from sra_desktop.engine.integrated.stock import SCALE

RIDGES = 2  # at most, and one more for each region
CLEARANCE = 1e-4  # of a bound, in the search for ridges
WIDEST_SD = 0.29  # of a coordinate: that of a level prior
# Biomass matching triples the cost of a trial. It is spared if so few of the approximation's draws
# fall so far below their median in log density.
RARELY, FAR_OFF = 0.003, 15.0
PROBED_SIZES = (0.8, 0.55)  # coordinates, at which another branch of the ridge is sought
COARSE_SPACING = 2.0  # times the usual spacing of knots


def size_rows(model: Model) -> list[int]:
    slots = (int(region.biology.slots[SCALE]) for region in model.regions)
    return [row for row in map(model.parameters.row_of, slots) if row is not None]


def large_stocks(model: Model, row: int | None) -> Floats:
    """Points with ordinary priors' values and no anomalies, at some large sizes of one region."""
    points = np.repeat(first_point(model)[:, None], len(PROBED_SIZES), axis=1)
    points[: len(model.parameters.free)] = points[: len(model.parameters.free)].clip(0.02, 0.98)
    if row is None:
        return points[:, :0]
    points[row] = PROBED_SIZES
    return points


def inner_mode(
    model: Model, start: Floats, fit: BestFit
) -> Generator[Mode, None, tuple[LogBarrier, Knot]]:
    """The mode that is clear of the bounds, with the recruitment SD as `fit` has it."""
    parameters, row, fit_row = model.parameters, sd_row(model), sd_row(fit.model)
    target, start = LogBarrier(problem_of(model), len(parameters.free)), start.copy()
    start[: target.count] = start[: target.count].clip(0.02, 0.98)
    bounds = Bounds(parameters.bounds.low + CLEARANCE, parameters.bounds.high - CLEARANCE)
    extra_precision: Floats = np.full(len(start), 1e-6)
    if row is not None and fit_row is not None:
        extra_precision[row] = min(float(fit.laplace.sd[fit_row]), WIDEST_SD) ** -2
    mode = yield from find_mode(target.within(holding_sd(model, bounds, start)), start, ROUGH)
    return target, Knot(mode, extra_precision)


def chances_of_larger(model: Model, fit: BestFit) -> Generator[Mode, None, dict[int, float]]:
    """The rough chance that each region's size is above its 95% interval, by its coordinate."""
    chances: dict[int, float] = {}
    if not (rows := size_rows(fit.model)):
        return chances
    tuned = replace(fit.model, depletion=model.depletion)
    target, centre = yield from inner_mode(tuned, fit.mode.point, fit)
    if not np.isfinite(centre.mode.nll):
        return chances
    for row in rows:
        knots = yield from knots_on_any_branch(
            target, centre, row, large_stocks(model, row), COARSE_SPACING
        )
        if len(knots) > 1:
            end = fit.mode.point[row] + Z_95 * fit.laplace.sd[row]
            at = [knot.mode.point[row] for knot in knots]
            chances[row] = float(ndtr(-np.interp(end, at, normal_quantiles(knots), right=np.inf)))
    return chances


def with_weights(model: Model, tuned: Model) -> Model:
    """The model with the tuned weights alone, for chains, which integrate over the anomalies."""
    pairs = zip(model.regions, tuned.regions, strict=True)
    return replace(
        model, regions=tuple(region._replace(samples=fitted.samples) for region, fitted in pairs)
    )


def guide_for(model: Model, tuned: Model) -> Model:
    """The model in which ridges are sought. It keeps the tuned leverages, which hold an SD up."""
    regions = (
        region._replace(series=region.series._replace(leverage=fitted.series.leverage))
        for region, fitted in zip(with_weights(model, tuned).regions, tuned.regions, strict=True)
    )
    return replace(model, regions=tuple(regions))


def approximate(model: Model, fit: BestFit) -> Generator[Mode, None, Posterior]:
    """The chains' target."""
    model, guide = with_weights(model, fit.model), guide_for(model, fit.model)
    target, centre = yield from inner_mode(guide, fit.mode.point, fit)
    first = next(iter(size_rows(model)), None)
    transport = yield from straightened(
        target, centre, first, RIDGES + len(model.regions), large_stocks(model, first)
    )
    informed = np.clip(1 - np.diag(transport.centre.covariance)[target.count :], 0, 1)
    plain = Posterior(model, transport, informed)
    log_ratio = plain.population(0).states[LOG_LIKELIHOOD]
    if len(log_ratio) and np.mean(log_ratio < np.median(log_ratio) - FAR_OFF) < RARELY:
        return plain
    return replace(plain, matching=BiomassMatching.of(guide, transport))
