"""The kernels' working memory for one region.

Every array has a last axis for the lanes, which the shapes in the comments leave out. Kernels see
them through `in_lanes`.
"""

from typing import NamedTuple

import numpy as np

from sra_desktop.engine.integrated.stock import MEASURES, SAMPLE_KINDS, Region
from sra_desktop.engine.simd.lane_arrays import LaneArray, zeros

RECRUITS = MEASURES  # the row of Schedules.unfished after the measures of a stock


class Schedules(NamedTuple):
    """What a fish of each sex and age is, under the parameters in each lane."""

    key: LaneArray  # (sex, age, bin): the age-length key, at the time of capture
    output: LaneArray  # (output, sex, age): Biology.output, averaged over lengths
    selectivity: LaneArray  # (gear, sex, bin)
    kept: LaneArray  # (gear, sex, age): the share landed, for each unit of fishing
    dead: LaneArray  # landed, or released to die
    kept_t: LaneArray  # the same two, times weight
    dead_t: LaneArray
    vulnerable_t: LaneArray  # (sex, age): a fish's part in vulnerable biomass
    unfished: LaneArray  # each measure, and then RECRUITS
    start_ratio: LaneArray  # each measure before the first year, as a share of unfished


class Paths(NamedTuple):
    """The stock and its fishing through the years."""

    exposed: LaneArray  # (year, sex, age): the numbers that fishing acts on
    rate: LaneArray  # (year, fleet): F, or U for a pulse
    landed_t: LaneArray
    available_t: LaneArray  # the biomass that a fleet could land, at mid-year
    discarded_t: LaneArray  # by year: dead discards
    ratio: LaneArray  # (measure, year): shares of unfished
    stock_ratio: LaneArray  # by year: the one that status is judged on
    recruits: LaneArray
    anomaly: LaneArray
    # The rest are of the present year alone.
    numbers: LaneArray  # (sex, age), at its start
    survival: LaneArray
    mid_year_numbers: LaneArray  # halfway through a pulse
    exposed_slope: LaneArray  # -d exposed / d ln(all the rates)
    rate_deficit: LaneArray  # by fleet: the share by which its rate is too low for its catch
    elasticity: LaneArray  # by fleet: -d ln(exposed biomass) / d ln(all the rates)


class Scores(NamedTuple):
    """The fit to the data. An nll is a negative log-likelihood."""

    nll: LaneArray  # the next three, end to end in the same memory
    series_nll: LaneArray  # by series
    sample_nll: LaneArray  # by kind of sample
    shortfall_nll: LaneArray  # one row: the penalty on known catches that were not landed
    log_catchability: LaneArray  # by series
    residual: LaneArray  # (series, year), in SDs
    log_sd: LaneArray
    expected: LaneArray  # by cell of the samples, as a share of its group
    at_age: LaneArray  # scratch: a group's fish by true age


class Workspace(NamedTuple):
    schedules: Schedules
    paths: Paths
    scores: Scores


def _schedules(region: Region) -> Schedules:
    (outputs, sexes, ages, bins), gears = region.biology.output.shape, len(region.gears.shape)
    return Schedules(
        key=zeros(sexes, ages, bins),
        output=zeros(outputs, sexes, ages),
        selectivity=zeros(gears, sexes, bins),
        kept=zeros(gears, sexes, ages),
        dead=zeros(gears, sexes, ages),
        kept_t=zeros(gears, sexes, ages),
        dead_t=zeros(gears, sexes, ages),
        vulnerable_t=zeros(sexes, ages),
        unfished=zeros(RECRUITS + 1),
        start_ratio=zeros(MEASURES),
    )


def _paths(region: Region) -> Paths:
    (_, sexes, ages, _), (years, fleets) = region.biology.output.shape, region.years.gear.shape
    return Paths(
        exposed=zeros(years, sexes, ages),
        rate=zeros(years, fleets),
        landed_t=zeros(years, fleets),
        available_t=zeros(years, fleets),
        discarded_t=zeros(years),
        ratio=zeros(MEASURES, years),
        stock_ratio=zeros(years),
        recruits=zeros(years),
        anomaly=zeros(years),
        numbers=zeros(sexes, ages),
        survival=zeros(sexes, ages),
        mid_year_numbers=zeros(sexes, ages),
        exposed_slope=zeros(sexes, ages),
        rate_deficit=zeros(fleets),
        elasticity=zeros(fleets),
    )


def _scores(region: Region) -> Scores:
    series, years = region.series.observed.shape
    nll = zeros(series + SAMPLE_KINDS + 1)
    series_nll, sample_nll, shortfall_nll = np.split(nll, [series, series + SAMPLE_KINDS])
    return Scores(
        nll=nll,
        series_nll=series_nll,
        sample_nll=sample_nll,
        shortfall_nll=shortfall_nll,
        log_catchability=zeros(series),
        residual=zeros(series, years),
        log_sd=zeros(series, years),
        expected=zeros(len(region.samples.count)),
        at_age=zeros(len(region.biology.age)),
    )


def new_workspace(region: Region) -> Workspace:
    return Workspace(_schedules(region), _paths(region), _scores(region))
