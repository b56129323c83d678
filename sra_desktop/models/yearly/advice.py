"""What the two yearly models offer alike to the checks and the bridge."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sra_desktop.core.advice import Advice, Draws, Yearly
from sra_desktop.core.reference_points import ReferencePoints
from sra_desktop.core.spec import AnyInputs
from sra_desktop.engine.arrays import Integers
from sra_desktop.models.yearly.data import YearlyData
from sra_desktop.util.errors import InputError

MIN_PEELED_YEARS = 5


def _reference_points(inputs: AnyInputs) -> ReferencePoints | None:
    """The reference points; None for an equilibrium, which has no status."""
    return None if inputs.settings.run.method == "equilibrium" else inputs.data.reference


ADVICE = Advice(
    reference_points=_reference_points,
    has_classes=True,
    parameters=lambda inputs: list(inputs.data.estimated),
)


def peeled_series(labels: Mapping[str, str]) -> dict[str, str]:
    return {name: labels[name] for name in ("spawning_biomass_t", "harvest_ratio")}


def recorded_indices(inputs: AnyInputs) -> Yearly:
    """The indices and their errors, for a bridge."""
    records = inputs.data.records
    return dict(series for index in records.indices for series in index.yearly(records.year))


def blended_records(catches: YearlyData, indices: YearlyData) -> Any:
    """The records of one assessment with the indices of another, for a bridge."""
    own, other = catches.records, indices.records
    return replace(own, indices=tuple(i.in_years(other.year, own.year) for i in other.indices))


def years_left(history: Integers, peel: int) -> int:
    """How many years a peel leaves, if that is enough."""
    if len(history) - peel < MIN_PEELED_YEARS:
        raise InputError("too few years are left")
    return len(history) - peel


def for_a_check(inputs: AnyInputs, settings: Any, data: YearlyData) -> AnyInputs:
    """The inputs with other settings and data, for a refit that nobody sees."""
    return replace(inputs, settings=settings, data=replace(data, is_shown=False))


def only_draw(draws: Draws) -> dict[str, float]:
    """The value of each quantity, where there is one draw."""
    return {name: float(values[0]) for name, values in draws.items()}


def median_nll(by_draw: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """The median over the draws of each source's negative log-likelihood."""
    return {name: float(np.median([nll[name] for nll in by_draw])) for name in by_draw[0]}
