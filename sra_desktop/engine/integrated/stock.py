"""What the equations know of one region, and the parameters with their search coordinates.

There is one sex, or females and then males. A gear is a fleet in a span of years with one
selectivity and legal size. A slot is a row of the parameters' values.

A point has a coordinate from 0 to 1 across the range of each free parameter, and then a standard
normal for each recruitment anomaly.
"""

import functools
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sra_desktop.engine.arrays import Floats, Integers, Rng
from sra_desktop.engine.autodiff.tracing import Array
from sra_desktop.engine.inference.problem import Bounds
from sra_desktop.engine.priors import Prior

LARGEST_NORMAL = 12.0
# Columns of Biology.growth, and places in Biology.slots.
K, YOUNG_AGE, YOUNG_LENGTH, OLD_AGE, OLD_LENGTH, LENGTH_CV, YOUNG_SD, OLD_SD = range(8)
MORTALITY, STEEPNESS, SCALE, RECRUITMENT_SD = range(4)
COVARIATE_EFFECT, EARLIER_RATE, MALE_MORTALITY = range(4, 7)
# Columns of Series.slots. Years.effort_slots has the first two.
CATCHABILITY, INCREASE, EXTRA_SD = range(3)
MEASURES = 3  # of a stock
SPAWNING, EGGS, VULNERABLE = range(MEASURES)
RECRUITS = MEASURES  # follows the measures of an unfished stock
MALES = 2  # follows SPAWNING and EGGS in Biology.output
FLAT, LOGISTIC, GILLNET, DOME = range(4)  # shapes of selectivity in length
LOCATION, SPREAD, FALL, MALE_SHIFT = range(4)  # columns of Gears.slots
IDLE, BY_CATCH, BY_EFFORT = range(3)  # what sets a fleet's fishing in a year
INDEX, LOG_CATCH, CATCH = range(3)  # kinds of series
BIOMASS, SPAWNERS, NUMBERS, AGE_ONE = range(4)  # what an index counts
WITH_THE_CATCH = -1.0  # the timing of an index of the fish that fishing acts on
SAMPLE_KINDS = 3
LENGTHS, AGES, AGES_AT_LENGTH = range(SAMPLE_KINDS)
KIND, YEAR, FLEET, SEX, FIRST_CELL, END_CELL = range(6)  # columns of Samples.group
BOTH_SEXES = -1
NO_SLOT = -1
SHORTFALL_SD = 0.01  # of the log of a catch that the stock must give


@dataclass(frozen=True)
class Parameter:
    name: str
    prior: Prior
    logarithmic: bool = False  # searched on the log scale, on which a plain range is level

    def _scaled(self, value: float | Floats) -> Floats:
        return np.asarray(np.log(value) if self.logarithmic else value)

    @property
    def _start_and_span(self) -> tuple[float, float]:
        low, high = self._scaled(np.array([self.prior.low, self.prior.high]))
        return float(low), float(high - low)

    @property
    def effective_prior(self) -> Prior:
        """The prior as it is used: a plain range of a logarithmic parameter is level in its log."""
        level = self.logarithmic and self.prior.uniform
        return replace(self.prior, spread=1e6, on_log_scale=True) if level else self.prior

    def value(self, coordinate: Array) -> Array:
        start, span = self._start_and_span
        return np.exp(start + span * coordinate) if self.logarithmic else start + span * coordinate

    def coordinate(self, value: float | Floats) -> Floats:
        start, span = self._start_and_span
        return np.asarray((self._scaled(value) - start) / span)

    def z_score(self, coordinate: Floats) -> Floats:
        """The distance from the prior's centre, in its SDs."""
        return np.asarray(self.effective_prior.z_score(self.value(coordinate)))

    def log_prior(self, coordinate: Array) -> Array:
        """The log of the prior density of the coordinate, up to a constant."""
        value = self.value(coordinate)
        density = self.effective_prior.log_density_within(value)
        return density + np.log(value) if self.logarithmic else density


@dataclass(frozen=True)
class Parameters:
    """All the model's parameters. The slots are those listed, in order, and then the anomalies."""

    listed: tuple[Parameter, ...]
    anomalies: int

    @functools.cached_property
    def free_slots(self) -> Integers:
        return np.array([i for i, p in enumerate(self.listed) if not p.prior.fixed], np.int64)

    @functools.cached_property
    def free(self) -> tuple[Parameter, ...]:
        return tuple(self.listed[slot] for slot in self.free_slots)

    @property
    def size(self) -> int:
        return len(self.free) + self.anomalies

    @property
    def bounds(self) -> Bounds:
        limit = np.full(self.anomalies, LARGEST_NORMAL)
        ones = np.ones(len(self.free))
        return Bounds(np.append(0 * ones, -limit), np.append(ones, limit))

    def row_of(self, slot: int) -> int | None:
        """A slot's row in a point; None if it is fixed."""
        if slot >= len(self.listed):
            return len(self.free) + slot - len(self.listed)
        matches = np.flatnonzero(self.free_slots == slot)
        return int(matches[0]) if len(matches) else None

    def prior_points(self, count: int, rng: Rng) -> Floats:
        leading = [p.coordinate(p.effective_prior.quantile(rng.random(count))) for p in self.free]
        return np.vstack([*leading, rng.standard_normal((self.anomalies, count))])

    def values_and_log_prior(self, point: Array) -> tuple[Array, Array]:
        """The listed parameters' values, and the log prior of a point or of its leading part."""
        values, normals = [p.prior.low for p in self.listed], point[len(self.free) :]
        density = -0.5 * np.square(normals).sum()
        for i, (slot, parameter) in enumerate(zip(self.free_slots, self.free, strict=True)):
            values[slot] = parameter.value(point[i])
            density = density + parameter.log_prior(point[i])
        return np.stack(values), density


class Biology(NamedTuple):
    age: Floats  # from recruitment to the plus group
    edge_cm: Floats  # of the length bins; the first and last bins also hold the tails
    weight_t: Floats  # by bin
    output: Floats  # (3, sexes, ages, bins): a fish's spawning biomass, eggs, and mature maleness
    growth: Integers  # (sexes, 8) slots
    slots: Integers
    spawning_growth: float  # years of growth past the whole age, at spawning
    fishing_growth: float  # and when caught
    sex_change: bool
    scale_is_biomass: bool  # SCALE is unfished spawning biomass, not recruits
    mortality_by_age: Floats  # multiplies M; a single value holds for every age
    over_the_year: bool  # lengths are averaged over the year after those ages, but weights are not

    @property
    def middle_cm(self) -> Floats:
        return (self.edge_cm[1:] + self.edge_cm[:-1]) / 2


class Gears(NamedTuple):
    shape: Integers
    slots: Integers  # (gears, 4); a gillnet's first two are its mode and variance per mesh
    mesh_cm: Floats
    by_age: Floats  # (gears, ages): multiplies the selectivity in length
    keep: Floats  # (gears, bins): the share of caught fish that are landed
    release_mortality: Floats
    dead_discards: Floats  # other fish that die, for each one landed


class Years(NamedTuple):
    """What happens in each year of the history."""

    gear: Integers  # (years, fleets)
    drive: Integers  # (years, fleets)
    amount: Floats  # (years, fleets): catch in tonnes, or effort
    effort_slots: Integers  # (fleets, 2): catchability, and its yearly increase
    anomaly_slot: Integers  # of the year's standard normal
    innovation: Floats  # its multiplier, besides the SD
    bias: Floats  # the share of SD^2 / 2 that is taken off log recruitment
    covariate: Floats
    autocorrelation: float
    reference_gear: Integers  # by fleet: defines vulnerable biomass and the equilibria
    reference_share: Floats  # by fleet: its weight in vulnerable biomass
    earlier_share: Floats  # by fleet, of the rate before the first year; zeros if it was unfished
    pulse: bool  # rates are shares taken at mid-year, not instantaneous
    max_rate: float  # of a fleet's F, or of all the fleets' U
    basis: int  # the measure that status is judged on
    basis_years: int  # and the years that it is averaged over
    newton_steps: int = 3  # for F: a fixed number, so that the model is a smooth function


class Series(NamedTuple):
    """The yearly series that are fitted: indices, and the catches of fleets driven by effort."""

    kind: Integers
    fleet: Integers
    counts: Integers
    timing: Floats  # the share of the year that has passed, or WITH_THE_CATCH
    slots: Integers  # (series, 3): catchability or NO_SLOT, its yearly increase, and extra SD
    observed: Floats  # (series, years), on the scale of the likelihood; NaN where not fitted
    variance: Floats  # (series, years)
    elapsed: Floats  # (series, years) since the series began
    leverage: Floats  # (series, years): how much of a point a best fit spends on fitting it


class Samples(NamedTuple):
    """The length and age samples, as groups of cells.

    A group is one multinomial: a sample, or one length bin of a sample of ages at length. Its
    cells are rectangles of ages and length bins, each as first and one past the last. In a sample
    of ages, they are the ages as read.
    """

    group: Integers  # (groups, 6): kind, year, fleet, sex, first cell, one past its last
    cell: Integers  # (cells, 4): ages, then bins
    count: Floats  # type: ignore[assignment]  # by cell: fish
    weight: Floats  # by group: effective fish for each one counted
    read_below: Floats  # (ages + 1, ages): the chance of being read below this age, by true age
    true_ages: Integers  # (ages + 1, 2): the span of true ages for which that is neither 1 nor 0

    def by_cell(self, of_groups: NDArray[Any]) -> NDArray[Any]:
        """A value of each group, repeated for each of its cells."""
        return np.repeat(of_groups, self.group[:, END_CELL] - self.group[:, FIRST_CELL])

    def totals(self, of_cells: Floats) -> Floats:
        """The sum over each group's cells."""
        return np.add.reduceat(of_cells, self.group[:, FIRST_CELL]) if len(of_cells) else of_cells


class Region(NamedTuple):
    biology: Biology
    gears: Gears
    years: Years
    series: Series
    samples: Samples
    mix_years: Integers  # whose fishing gives the fleets' shares at equilibrium
