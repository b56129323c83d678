"""Kernels for how badly a region's history fits its data, as minus the log-likelihood."""

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.stock import Gears, Samples, Series, Years
from sra_desktop.engine.integrated.workspace import Paths, Schedules, Scores
from sra_desktop.engine.jit import kernel
from sra_desktop.engine.lane_math import log
from sra_desktop.engine.lanes import full, rows, sqrt

# This share of a sample is expected anywhere, so that one stray fish cannot rule the fit.
COMPOSITION_FLOOR = 1e-3


@kernel
def score_series(series: Series, years: Years, values: Floats, paths: Paths, to: Scores) -> None:
    """Normal errors. A catchability with no slot is integrated out, level on the log scale."""
    value, residual, log_sd = rows(values, 0), rows(to.residual, 0), rows(to.log_sd, 0)
    count, fleets = series.observed.shape[1], years.gear.shape[1]
    for s in range(len(series.kind)):
        source = rows(paths.available_t if series.kind[s] == stock.INDEX else paths.landed_t, 0)
        increase, extra = value[series.slots[s, 1]], value[series.slots[s, 2]]
        weights, offset, total = full(value, 1e-300), full(value, 0.0), full(value, 0.0)
        for y in range(count):
            if series.observed[s, y] == series.observed[s, y]:
                fitted = source[y * fleets + series.fleet[s]]
                if series.kind[s] != stock.CATCH:
                    fitted = log(fitted + 1e-30) + increase * series.elapsed[s, y]
                weight = 1.0 / (series.variance[s, y] + extra * extra)
                residual[s * count + y] = series.observed[s, y] - fitted
                weights += weight
                offset += weight * residual[s * count + y]
        if series.slots[s, 0] == stock.NO_SLOT:
            offset, total = offset / weights, 0.5 * log(weights)
        else:
            offset = log(value[series.slots[s, 0]])
        for y in range(count):
            if series.observed[s, y] == series.observed[s, y]:
                place, variance = s * count + y, series.variance[s, y] + extra * extra
                residual[place] = (residual[place] - offset) / sqrt(variance)
                log_sd[place] = 0.5 * log(variance)
                total += (1.0 - series.leverage[s, y]) * log_sd[place]
                total += 0.5 * residual[place] * residual[place]
        rows(to.log_catchability, 0)[s], rows(to.misfit, 0)[s] = offset, total
    total = full(value, 0.0)
    for y in range(count):
        for f in range(fleets):
            if years.drive[y, f] == stock.BY_CATCH:
                short = log(rows(paths.landed_t, 0)[y * fleets + f] / years.amount[y, f])
                total += (0.5 / stock.SHORTFALL_SD**2) * short * short
    rows(to.misfit, 0)[len(series.kind) + 3] = total


@kernel
def score_samples(
    samples: Samples, gears: Gears, years: Years, of: Schedules, paths: Paths, to: Scores
) -> None:
    """Multinomial, in the landed fish: half the deviance, so that a perfect fit scores nothing."""
    key, exposed, expected = rows(of.key, 0), rows(paths.exposed, 0), rows(to.expected, 0)
    misfit, first_row = rows(to.misfit, 0), len(to.misfit) - 4
    classes, ages, bins = len(paths.numbers), gears.by_age.shape[1], gears.keep.shape[1]
    for kind in range(3):
        misfit[first_row + kind] = full(key, 0.0)
    for i in range(len(samples.weight)):
        kind, y, fleet, sex, first, end = samples.group[i]
        g, total, counted = years.gear[y, fleet], full(key, 1e-250), 0.0
        for j in range(first, end):
            young, old, short, long = samples.cell[j]
            landed = full(key, 0.0)
            for base in range(max(sex, 0) * ages, (sex + 1) * ages if sex >= 0 else classes, ages):
                for c in range(base + young, base + old if kind == stock.AGES else 0):
                    landed += exposed[y * classes + c] * rows(of.kept, 0)[g * classes + c]
                for b in range(short, 0 if kind == stock.AGES else long):
                    fish = full(key, 0.0)
                    for a in range(young, old):
                        at_age = exposed[y * classes + base + a] * gears.by_age[g, a]
                        fish += at_age * key[(base + a) * bins + b]
                    landed += fish * rows(of.selectivity, 0)[g * bins + b] * gears.keep[g, b]
            expected[j] = landed
            total += landed
            counted += samples.count[j]
        scale, deviance = (1.0 - COMPOSITION_FLOOR) / total, full(key, 0.0)
        for j in range(first, end):
            expected[j] = expected[j] * scale + COMPOSITION_FLOOR / (end - first)
            if samples.count[j] > 0:
                deviance -= samples.count[j] * log(expected[j] * (counted / samples.count[j]))
        misfit[first_row + kind] += samples.weight[i] * deviance
