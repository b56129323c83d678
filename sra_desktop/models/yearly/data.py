"""What a yearly model's data have in common, and the names and years that they go by."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from sra_desktop.core.reference_points import TO_LIMIT, TO_TARGET, ReferencePoints
from sra_desktop.core.result import IndexFit, Series
from sra_desktop.datafile.indices import Index
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.priors import Prior
from sra_desktop.models.yearly.settings import Fit, IndexSettings
from sra_desktop.util.errors import InputError, Key, suggestion
from sra_desktop.util.formatting import listed

OWNER = ":"  # in a quantity's name, before the fleet, index or region that it belongs to
SHARED_LABELS = {
    "msy_t": "MSY (t)",
    "umsy": "Umsy",
    "yield_at_target_t": "Yield at the target (t)",
    "spr": "Spawning potential ratio (SPR) at this fishing",
    "spr_at_msy": "SPR at MSY",
    "yield_per_recruit_kg": "Yield per recruit at this fishing (kg)",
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

IndexType = TypeVar("IndexType", bound=IndexSettings)


@dataclass(frozen=True, eq=False, kw_only=True)
class YearlyData(ABC):
    """The `data` of either model's Inputs."""

    records: Any  # the yearly tables as they were read: a dataclass with `year` and `indices`
    reference: ReferencePoints
    estimated: Mapping[str, Prior]  # the prior of each parameter that is not fixed, by quantity
    all_years: Integers  # of the history, and then of any future that the run goes on to
    region_names: Sequence[str] = ()  # none for a single stock
    is_shown: bool = True  # a refit that only serves a check needs no call, and nothing to plot

    @property
    @abstractmethod
    def is_prior_only(self) -> bool:
        """Whether the run fits no data."""


@dataclass(frozen=True, eq=False)
class ObservedSeries:
    """An index, or other yearly values that are set against the model."""

    name: str
    year: Integers
    value: Floats  # NaN where there is none
    used: Flags  # the other points are shown, but not fitted

    def against(self, log_sd: Floats, predicted: Floats) -> IndexFit:
        """The fit of the points in use. Both arrays have a row for each of the series' years."""
        used = self.used
        return IndexFit(self.name, self.year[used], self.value[used], log_sd[used], predicted[used])

    def along(self, log_sd: Floats, curve: Series) -> IndexFit:
        """The fit as it is drawn: with the model's curve, and the points that are left out."""
        predicted = np.maximum(curve.estimate[np.searchsorted(curve.year, self.year)], 1e-100)
        left_out = np.array([self.year, self.value])[:, ~self.used & (self.value >= 0)]
        return replace(self.against(log_sd, predicted[:, None]), curve=curve, left_out=left_out)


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


def between_steps(
    index: ObservedSeries, record: IndexSettings, fit: Fit, notices: list[str]
) -> Iterator[tuple[str, Flags, Flags]]:
    """An index's parts, each with its own catchability: a name, its points, and those fitted."""
    steps = sorted(record.catchability_steps or fit.catchability_steps * (record.kind == "fishery"))
    if steps and (record.kind == "survey_biomass" or getattr(record, "catchability", None)):
        problem = f"{index.name} has a prior on its catchability, which therefore cannot step"
        raise InputError(problem, "Remove the steps, or that prior.", key=("indices",))
    part = np.searchsorted(steps, index.year, side="right")
    parts = np.unique(part[index.value > 0])
    if len(parts) < 2:
        if steps:
            notices.append(f"{index.name} does not span {listed(steps)}, so it has no step.")
        yield index.name, np.ones(len(part), bool), index.used
        return
    notices.append(f"The catchability of {index.name} steps in {listed(steps)}.")
    for p in parts:
        # The latest part keeps the index's name, since it is the one that a future carries on.
        name = index.name if p == parts[-1] else f"{index.name} before {steps[p]}"
        used = index.used & (part == p)
        if used.sum() == 1:
            notices.append(f"{name} has a single point on its scale, which is left out.")
        yield name, part == p, used & (used.sum() > 1)
