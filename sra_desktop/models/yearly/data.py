"""What the shared code asks of a yearly model's data, and the names and years that it goes by."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol, TypeVar

import numpy as np

from sra_desktop.core.advice import Yearly
from sra_desktop.core.reference_points import TO_LIMIT, TO_TARGET, ReferencePoints
from sra_desktop.core.spec import AnyInputs
from sra_desktop.datafile.indices import Index
from sra_desktop.engine.arrays import Flags, Integers
from sra_desktop.models.yearly.settings import IndexSettings
from sra_desktop.util.errors import InputError, Key, suggestion
from sra_desktop.util.formatting import listed

OWNER = ":"  # in a quantity's name, before the fleet, index or region that it belongs to
SHARED_LABELS = {
    "msy_t": "MSY (t)",
    "umsy": "Umsy",
    "yield_at_target_t": "Yield at the target (t)",
    "bmsy_t": "Spawning biomass at MSY, Bmsy (t)",
    "unfished_recruits": "Unfished recruits R0 (fish)",
    "unfished_spawning_biomass_t": "Unfished spawning biomass (t)",
    "unfished_biomass_t": "Unfished vulnerable biomass (t)",
    "egg_ratio": "Eggs / unfished",
    "spawning_biomass_ratio": "Spawning biomass / unfished",
    "vulnerable_biomass_ratio": "Vulnerable biomass / unfished",
    TO_TARGET: "Fishing / the rate that holds the target",
    TO_LIMIT: "Fishing / the rate that holds the limit",
    "harvest_rate": "Harvest rate U",
    "fishing_mortality": "Fishing mortality F (per year)",
    "spawning_biomass_t": "Spawning biomass (t)",
    "vulnerable_biomass_t": "Vulnerable biomass (t)",
    "catch_t": "Catch (t)",
    "recruits": "Recruits (fish)",
    "recruitment_anomaly": "Recruitment anomaly (log)",
    "natural_mortality": "Natural mortality M (per year)",
    "steepness": "Steepness h",
    "initial_harvest_rate": "Earlier harvest rate",
    "catchability_increase": "Catchability increase, per year",
    "covariate_effect": "Effect of the covariate on log recruits, per SD",
}

MIN_PEELED_YEARS = 5
IndexType = TypeVar("IndexType", bound=IndexSettings)


class YearlyData(Protocol):
    """The `data` of either model's Inputs."""

    @property
    def reference(self) -> ReferencePoints: ...

    @property
    def records(self) -> Any:
        """The yearly tables as they were read: a dataclass with `year` and `indices`."""

    @property
    def all_years(self) -> Integers:
        """The years of the history, and then of any future that the run goes on to."""

    @property
    def region_names(self) -> Sequence[str]:
        """Empty for a single stock."""

    @property
    def is_prior_only(self) -> bool:
        """Whether the run fits no data."""

    @property
    def is_shown(self) -> bool:
        """False for a refit that only serves a check, which needs no call and nothing to plot."""


def recorded_indices(inputs: AnyInputs) -> Yearly:
    """The indices and their errors, for a bridge."""
    records = inputs.data.records
    return dict(series for index in records.indices for series in index.yearly(records.year))


def blended_records(catches: YearlyData, indices: YearlyData) -> Any:
    """The records of one assessment with the indices of another, for a bridge."""
    own, other = catches.records, indices.records
    return replace(own, indices=tuple(i.in_years(other.year, own.year) for i in other.indices))


def qualified(name: str, owner: str) -> str:
    """A quantity's name, followed by its fleet's, index's or region's if it has one."""
    return f"{name}{OWNER}{owner}" if owner else name


class Labels(Mapping[str, str]):
    """The shared labels and a model's own. They serve qualified and projected names too."""

    def __init__(self, own: Mapping[str, str]) -> None:
        self._labels = {**SHARED_LABELS, **own}

    def __getitem__(self, name: str) -> str:
        plain, _, owner = name.partition(OWNER)
        if plain.startswith("projected_"):
            return f"{self[name.removeprefix('projected_')]}, projected"
        return f"{self._labels[plain]}, {owner}" if owner else self._labels[plain]

    def __iter__(self) -> Iterator[str]:
        return iter(self._labels)

    def __len__(self) -> int:
        return len(self._labels)


def position_among(name: str, names: Sequence[str], what: str, key: Key) -> int:
    """The position of a name among these, whatever its capitals."""
    known = [known.strip().lower() for known in names]
    if name.strip().lower() not in known:
        cure = suggestion(name, names) if names else "Add it, or remove this."
        raise InputError(f"there is no {what} called {name!r}", cure, key=key)
    return known.index(name.strip().lower())


def check_names(names: Sequence[str], section: str, field: str = "name") -> None:
    earlier = set()
    for i, name in enumerate(name.strip().lower() for name in names):
        if not name or name in earlier:
            problem = f"{names[i]!r} is there twice" if name else "it is empty"
            raise InputError(problem, "Give each one its own.", key=(section, i, field))
        earlier.add(name)


def place_of_year(year: int, history: Integers, key: Key) -> int:
    """The place of a year that a setting names, counted from the first catch year."""
    if not history[0] <= year <= history[-1]:
        problem = f"{year} is outside the catch history, {history[0]} to {history[-1]}"
        raise InputError(problem, "Give a year within it.", key=key)
    return int(year - history[0])


def years_left(history: Integers, peel: int) -> int:
    """How many years a peel leaves, if that is enough."""
    if len(history) - peel < MIN_PEELED_YEARS:
        raise InputError("too few years are left")
    return len(history) - peel


def checked_index(record: IndexType, index: Index, key: Key) -> IndexType:
    """An index's settings. One with the role of recruits is a survey, unless they say not."""
    if index.of_recruits:
        usual = {"kind": "survey", "counts": "recruits"}
        unsaid = {name: usual[name] for name in usual.keys() - record.model_fields_set}
        record = record.model_copy(update=unsaid)
    if record.kind == "survey_biomass" and record.counts not in ("biomass", "spawners"):
        problem = "a survey in tonnes counts biomass or spawners"
        raise InputError(problem, 'Change that, or set kind = "survey".', key=(*key, "kind"))
    return record


def fitted_points(
    name: str, record: IndexSettings, year: Integers, has_scale: bool, notices: list[str]
) -> Flags:
    """Which of an index's points, in these years, are fitted. One alone needs a prior on q."""
    if absent := sorted(set(record.left_out_years) - set(year)):
        notices.append(f"{name} has no point to leave out in {listed(absent)}.")
    used = ~np.isin(year, record.left_out_years) & (not record.left_out)
    if not used.all():
        which = "" if record.left_out else f" in {listed(year[~used])}"
        notices.append(f"{name} is left out of the fit{which}.")
    if used.sum() == 1 and not has_scale:
        notices.append(f"{name} has a single point, which says nothing of a trend: it is left out.")
        used[:] = False
    return used
