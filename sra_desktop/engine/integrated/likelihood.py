"""The negative log-likelihood (nll) of a region's data, given its history."""

import math

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.predictions import abundance, predict_samples
from sra_desktop.engine.integrated.stock import Biology, Gears, Samples, Series, Years
from sra_desktop.engine.integrated.workspace import Paths, Schedules, Scores
from sra_desktop.engine.jit import inline, kernel
from sra_desktop.engine.likelihoods import multinomial_nll, no_index_points, with_index_point
from sra_desktop.engine.simd.lane_arrays import LaneArray, in_lanes
from sra_desktop.engine.simd.lane_math import log
from sra_desktop.engine.simd.lanes import Lanes, full, sqrt


@inline
def _score_series(series: Series, s: int, value: LaneArray, scores: Scores) -> None:
    """Normal: the sum of (1 - leverage) ln sd + (r - ln q)^2 / (2 sd^2), r = observed - predicted.

    An index is predicted as ln abundance + increase x years, and the residuals come in holding that
    abundance. sd^2 is a point's variance plus the extra SD's square. A q with no slot is integrated
    out, level on the log scale: ln q is the mean of r by precision, and ln(sum of 1 / sd^2) / 2 is
    added.
    """
    slot, residual, log_sd = series.slots[s], scores.residual[s], scores.log_sd[s]
    increase, extra_sd = value[slot[stock.INCREASE]], value[slot[stock.EXTRA_SD]]
    sums = no_index_points(value, full(value, 1e-300))
    for y in range(residual.shape[0]):
        if not math.isnan(series.observed[s, y]):
            predicted = residual[y] if series.kind[s] == stock.CATCH else log(residual[y] + 1e-30)
            residual[y] = series.observed[s, y] - (predicted + increase * series.elapsed[s, y])
            precision = 1.0 / (series.variance[s, y] + extra_sd * extra_sd)
            sums = with_index_point(sums, residual[y], precision)
    if slot[stock.CATCHABILITY] == stock.NO_SLOT:
        log_q, nll = sums.log_q, 0.5 * log(sums.precision)
    else:
        log_q, nll = log(value[slot[stock.CATCHABILITY]]), full(value, 0.0)
    for y in range(residual.shape[0]):
        if not math.isnan(series.observed[s, y]):
            variance = series.variance[s, y] + extra_sd * extra_sd
            residual[y] = (residual[y] - log_q) / sqrt(variance)
            log_sd[y] = 0.5 * log(variance)
            nll += (1.0 - series.leverage[s, y]) * log_sd[y]
            nll += 0.5 * residual[y] * residual[y]
    scores.log_catchability[s], scores.series_nll[s] = log_q, nll


@inline
def _score_samples(samples: Samples, scores: Scores) -> None:
    """Multinomial: the sum of weight x count x ln(observed share / expected share), by kind."""
    for kind in range(stock.SAMPLE_KINDS):
        scores.sample_nll[kind] = full(scores.expected, 0.0)
    for group in range(len(samples.group)):
        kind, _, _, _, first_cell, end_cell = samples.group[group]
        size, nll = 0.0, full(scores.expected, 0.0)
        for cell in range(first_cell, end_cell):
            size += samples.count[cell]
        for cell in range(first_cell, end_cell):
            count = samples.count[cell]
            if count > 0:
                nll += multinomial_nll(count, count / size, scores.expected[cell])
        scores.sample_nll[kind] += samples.weight[group] * nll


@inline
def _shortfall_nll(years: Years, history: int, landed_t: LaneArray) -> Lanes:
    """The penalty on known catches: the sum of ln(landed / catch)^2 / (2 SHORTFALL_SD^2)."""
    nll = full(landed_t, 0.0)
    for y in range(history):
        for fleet in range(landed_t.shape[1]):
            if years.drive[y, fleet] == stock.BY_CATCH:
                log_ratio = log(landed_t[y, fleet] / years.amount[y, fleet])
                nll += (0.5 / stock.SHORTFALL_SD**2) * log_ratio * log_ratio
    return nll


@kernel
def score_region(
    biology: Biology,
    series: Series,
    samples: Samples,
    gears: Gears,
    years: Years,
    values: Floats,
    schedules: Schedules,
    paths: Paths,
    scores: Scores,
) -> None:
    """Fill the scores of a history that has been run. Projected years play no part."""
    value, paths, scores = in_lanes(values), in_lanes(paths), in_lanes(scores)
    schedules = in_lanes(schedules)
    for s in range(len(series.kind)):
        for y in range(series.observed.shape[1]):
            if not math.isnan(series.observed[s, y]):
                followed = abundance(biology, years, series, s, y, value, schedules, paths)
                scores.residual[s, y] = followed
        _score_series(series, s, value, scores)
    predict_samples(samples, gears, years, schedules, paths, scores)
    _score_samples(samples, scores)
    scores.shortfall_nll[0] = _shortfall_nll(years, series.observed.shape[1], paths.landed_t)
