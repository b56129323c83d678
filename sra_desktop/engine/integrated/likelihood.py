"""What a region's history predicts for each observation, and their negative log-likelihood (nll).

Samples are of the landed fish.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Integers
from sra_desktop.engine.autodiff.tracing import Array
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.dynamics import TINY, Capture, Fishing, History, Schedules, total
from sra_desktop.engine.integrated.stock import Region, Samples, Series
from sra_desktop.engine.likelihoods import floored_share


class Scores(NamedTuple):
    """The fit to a region's data."""

    abundance: Array  # (series, years): what each series follows
    log_catchability: Array  # by series
    residual: Array  # of each point of the series, in SDs
    log_sd: Array
    expected: Array  # by cell of the samples, as a share of its group
    shortfall: Array  # of each known catch, in SHORTFALL_SD
    nll: Array  # of each series, of each kind of sample, and of the shortfalls


def abundance(
    region: Region,
    s: int,
    r0: Array,
    spawning_t: Array,
    fleet: Capture,
    numbers: Array,
    of: Fishing,
) -> Array:
    """What series s follows, in one year or in several: landings, or the fish that an index counts.

    At a share t of the year there are N S^t of an age. With no timing, there are those that
    fishing acts on; or for a pulse, those halfway through it.
    """
    series, age = region.series, region.biology.age
    counts, timing = series.counts[s], series.timing[s]
    if series.kind[s] != stock.INDEX:
        return of.landed_t[..., series.fleet[s]]
    if counts == stock.BIOMASS and timing == stock.WITH_THE_CATCH:
        return of.available_t[..., series.fleet[s]]
    alive = of.exposed
    if timing != stock.WITH_THE_CATCH or region.years.pulse:
        passed = 0.5 if timing == stock.WITH_THE_CATCH else timing
        alive = numbers * np.exp(passed * np.log(of.survival))
    per_fish = {
        stock.BIOMASS: fleet.kept_t,
        stock.NUMBERS: fleet.kept,
        stock.SPAWNERS: spawning_t,
        stock.AGE_ONE: 1.0 * (age == max(age[0], 1)),
    }
    return total(per_fish[counts], alive) * r0 + TINY


def _score_series(series: Series, s: int, value: Array, followed: Array) -> tuple[Array, ...]:
    """ln q, the residuals, their log SDs, and the sum of (1 - leverage) ln sd + residual^2 / 2.

    An index is predicted as ln q + ln abundance + increase x years. sd^2 is a point's variance plus
    the extra SD's square. A q with no slot is integrated out, level on the log scale: ln q is the
    mean by precision, and ln(sum of 1 / sd^2) / 2 is added.
    """
    at, slots = np.flatnonzero(np.isfinite(series.observed[s])), series.slots[s]
    increase, extra_sd = value[slots[stock.INCREASE]], value[slots[stock.EXTRA_SD]]
    predicted = followed[at] if series.kind[s] == stock.CATCH else np.log(followed[at] + TINY)
    error = series.observed[s, at] - predicted - increase * series.elapsed[s, at]
    variance = series.variance[s, at] + extra_sd * extra_sd
    if slots[stock.CATCHABILITY] != stock.NO_SLOT:
        log_q, nll = np.log(value[slots[stock.CATCHABILITY]]), 0.0
    else:
        precision = (1.0 / variance).sum() if len(at) else 1.0
        log_q, nll = (error / variance).sum() / precision, 0.5 * np.log(precision)
    residual, log_sd = (error - log_q) / np.sqrt(variance), 0.5 * np.log(variance)
    terms = (1 - series.leverage[s, at]) * log_sd + 0.5 * np.square(residual)
    return log_q, residual, log_sd, nll + terms.sum()


def _alike(samples: Samples) -> list[Integers]:
    """The groups, in sets that have the same cells: of lengths, or of ages as read."""
    together = defaultdict(list)
    for g, (kind, *_, first, end) in enumerate(samples.group):
        spans = samples.cell[first:end, slice(2, 4) if kind == stock.LENGTHS else slice(2)]
        together[kind == stock.LENGTHS, spans.tobytes()].append(g)
    return [np.array(groups) for groups in together.values()]


def _exposed_at_length(region: Region, key: Array, exposed: Array) -> tuple[Array, Integers]:
    """The exposed fish as (curves, years, sexes, bins), and each gear's curve by age."""
    curves, curve_of = np.unique(region.gears.by_age, axis=0, return_inverse=True)
    selected = curves[:, None, None] * exposed
    return np.stack([selected[:, :, i] @ key[i] for i in range(len(key))], axis=2), curve_of.ravel()


def _expected(region: Region, schedules: Schedules, exposed: Array) -> Array:
    """The share of its group that each cell of the samples is expected to hold.

    The fish landed are N[age] by_age[age] key[age, bin] selectivity[bin] keep[bin].
    """
    samples, gears, key = region.samples, region.gears, schedules.key
    sexes, ages, bins = (np.arange(count) for count in key.shape)
    retained = schedules.selectivity * gears.keep[:, None]
    measured = np.unique(samples.group[samples.group[:, stock.KIND] == stock.LENGTHS, stock.YEAR])
    at_length, curve_of = _exposed_at_length(region, key, exposed[measured])
    shares, cells = [np.zeros(0)], [np.zeros(0, int)]
    for groups in _alike(samples):
        kind, year, fleet, sex, first, end = samples.group[groups].T
        gear, cell = region.years.gear[year, fleet], samples.cell[first[0] : end[0]].T
        is_sex = 1.0 * ((sex[:, None] == sexes) | (sex[:, None] == stock.BOTH_SEXES))[..., None]
        if kind[0] == stock.LENGTHS:
            landed = at_length[curve_of[gear], np.searchsorted(measured, year)] * retained[gear]
            in_cell = 1.0 * ((cell[2] <= bins[:, None]) & (bins[:, None] < cell[3]))
        else:
            spans = np.c_[gear, samples.cell[first, 2:]]
            spans, span_of = np.unique(spans, axis=0, return_inverse=True)
            kept = [
                total(key[..., None, i:j], retained[g, :, None, None, i:j]) for g, i, j in spans
            ]
            landed = exposed[year] * (np.stack(kept) * gears.by_age[spans[:, :1]])[span_of.ravel()]
            low, high = samples.true_ages[cell[0], 0], samples.true_ages[cell[1], 1]
            is_near = (low <= ages[:, None]) & (ages[:, None] < high)
            in_cell = (samples.read_below[cell[1]] - samples.read_below[cell[0]]).T * is_near
        landed = (landed * is_sex).sum(1)
        whole = (landed @ in_cell.sum(axis=1))[:, None] + TINY
        shares.append(floored_share(landed @ in_cell, whole, cell.shape[1]).reshape(-1))
        cells.append((first[:, None] + np.arange(cell.shape[1])).ravel())
    return np.concatenate(shares)[np.argsort(np.concatenate(cells))]


def _samples_nll(samples: Samples, expected: Array) -> Array:
    """Multinomial: the sum of weight x count x ln(observed share / expected share), by kind."""
    seen, sizes = np.flatnonzero(samples.count > 0), samples.by_cell(samples.totals(samples.count))
    group, count = samples.by_cell(np.arange(len(samples.group)))[seen], samples.count[seen]
    terms = samples.weight[group] * -count * np.log(expected[seen] * (sizes[seen] / count))
    kind = samples.group[group, stock.KIND]
    return np.stack([terms[kind == each].sum() for each in range(stock.SAMPLE_KINDS)])


def scores_of(
    region: Region, value: Array, r0: Array, schedules: Schedules, history: History
) -> Scores:
    series, years, fishing = region.series, region.years, history.fishing
    spawning_t = schedules.output[stock.SPAWNING]
    followed, fits = [np.zeros((0, len(years.gear)))], []
    for s, fleet in enumerate(series.fleet):
        capture, numbers = schedules.capture.of(years.gear[:, fleet]), history.opening.numbers
        followed.append(abundance(region, s, r0, spawning_t, capture, numbers, fishing)[None])
        fits.append(_score_series(series, s, value, followed[-1][0]))
    log_q, residual, log_sd, nll = (
        np.concatenate([np.zeros(0), *((fit[i] * np.ones(1)).reshape(-1) for fit in fits)])
        for i in range(4)
    )
    expected = _expected(region, schedules, fishing.exposed)
    known = np.nonzero(years.drive == stock.BY_CATCH)
    shortfall = np.log(fishing.landed_t[known] / years.amount[known] + TINY) / stock.SHORTFALL_SD
    penalty = 0.5 * np.square(shortfall).sum() * np.ones(1)
    nll = np.concatenate([nll, _samples_nll(region.samples, expected), penalty])
    return Scores(np.concatenate(followed), log_q, residual, log_sd, expected, shortfall, nll)
