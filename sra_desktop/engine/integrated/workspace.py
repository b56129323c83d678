"""The kernels' working memory for one region: matrices with a column for each lane."""

from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.integrated.stock import Region
from sra_desktop.engine.lanes import WIDTH, matrix

# Rows of Schedules.unfished, after the three measures of a stock.
RECRUITS = 3


class Schedules(NamedTuple):
    key: Floats  # (classes, bins): the share of a class at each length, when caught
    output: Floats  # (3, classes), as in Life.output
    selectivity: Floats  # (gears, bins)
    kept: Floats  # (gears, classes): the share landed, for each unit of fishing
    dead: Floats  # landed, or released to die
    kept_t: Floats  # the same two, times weight
    dead_t: Floats
    vulnerable_t: Floats  # by class
    unfished: Floats


class Paths(NamedTuple):
    numbers: Floats  # by class, as the years go by
    survival: Floats  # by class, in the present year
    pull: Floats  # by class, and then by fleet: for solving the catch equation
    exposed: Floats  # (years, classes): the numbers that fishing acts on
    rate: Floats  # (years, fleets)
    landed_t: Floats
    available_t: Floats  # the biomass that a fleet could land, at mid-year
    discarded_t: Floats  # by year: dead discards
    ratio: Floats  # (3, years): each measure as a share of unfished
    stock_ratio: Floats  # by year: the one that status is judged on
    recruits: Floats
    anomaly: Floats


class Scores(NamedTuple):
    misfit: Floats  # minus the log-likelihood: each series, each kind of sample, the shortfall
    log_catchability: Floats  # by series
    residual: Floats  # (series, years), in SDs
    log_sd: Floats
    expected: Floats  # by cell, as a share of its group


class Workspace(NamedTuple):
    schedules: Schedules
    paths: Paths
    scores: Scores


def blank(n_rows: int) -> Floats:
    made = matrix(max(n_rows, 1), WIDTH, np.float64)
    made[:] = 0
    return made[:n_rows]


def work_for(region: Region) -> Workspace:
    _, classes, bins = region.biology.output.shape
    gears, (years, fleets) = len(region.gears.shape), region.years.gear.shape
    series, points = len(region.series.kind), region.series.observed.size
    by_gear, by_fleet = [gears * classes] * 4, [years * fleets] * 3
    schedules = (classes * bins, 3 * classes, gears * bins, *by_gear, classes, 4)
    paths = (classes, classes, classes + 2 * fleets, years * classes, *by_fleet, years, 3 * years)
    return Workspace(
        Schedules(*map(blank, schedules)),
        Paths(*map(blank, (*paths, years, years, years))),
        Scores(*map(blank, (series + 4, series, points, points, len(region.samples.count)))),
    )
