"""The records of a Stock Synthesis data file, as the file has them."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats

EQUILIBRIUM_YEAR = -999  # of the catch that was taken every year before the first
FISHERY, BYCATCH, SURVEY, PREDATOR = 1, 2, 3, 4  # a fleet's type
WHOLE_CATCH, DISCARDED, RETAINED = 0, 1, 2  # a sample's partition
NORMAL_ERRORS = -1


@dataclass(frozen=True)
class Fleet:
    name: str
    type: int
    area: int
    in_numbers: bool  # its catch is in thousands of fish, not tonnes
    has_multiplier: bool  # the control file rescales its catch
    all_season: bool  # its index is a mean over the season, whatever the month
    index_units: int = 1  # 0 numbers, 1 biomass, 2 effort, 30 spawners, 33 recruits, and others
    index_errors: int = 0
    discard_units: int = 0  # 1 as the catch, 2 a share of it, 3 thousands of fish


@dataclass(frozen=True)
class Record:
    line: int
    year: int
    month: float  # a catch's season. If negative, it opens or closes a super-period.
    fleet: int  # from 0
    fitted: bool  # its fleet is not negative, and its year is one of the model's


@dataclass(frozen=True)
class Observation(Record):
    """A catch, a point of an index, or a discard."""

    value: float
    error: float


@dataclass(frozen=True, eq=False)
class Sample(Record):
    """A length or age composition."""

    partition: int
    size: float  # the input sample size
    by_sex: dict[str, Floats]  # "F", "M", or "" for both together; on any one scale
    length_cm: tuple[float, float] | None = None  # the fish were picked from this range
    ageing: int = 0  # the row of DataFile.ageing_sd that its ages were read with

    def counts(self) -> dict[str, Floats]:
        """The counts by sex, scaled so that they add up to the sample's size."""
        total = float(np.sum(list(self.by_sex.values())))
        return {sex: row * self.size / total for sex, row in self.by_sex.items() if row.any()}


@dataclass(frozen=True, eq=False)
class DataFile:
    years: range
    season_months: tuple[float, ...]
    sexes: int
    oldest_age: int
    areas: int
    fleets: tuple[Fleet, ...]
    catches: tuple[Observation, ...]
    indices: tuple[Observation, ...]
    discards: tuple[Observation, ...]
    mean_sizes: int  # how many observations
    length_bins: Floats  # lower edges, in cm
    lengths: tuple[Sample, ...]
    age_bins: Floats
    ages: tuple[Sample, ...]
    ageing_sd: Floats  # (definitions, ages from 0): in years; negative if the control file sets it
    has_more: bool  # sizes at age, environmental series, size frequencies or tags
