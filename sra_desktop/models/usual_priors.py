"""The priors that `suggest` writes for either yearly model, each with its reason."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from sra_desktop.core.inputs import Draft
from sra_desktop.core.uncertain import written
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.priors import Prior
from sra_desktop.models.priors import DEPLETION_KEY, EARLIER_RATE_KEY
from sra_desktop.models.yearly_tables import records_of
from sra_desktop.util.errors import Key

Suggestion = tuple[Key, Any, str]  # a setting, its value, and why
STEEPNESS = Prior(0.25, 0.96, 0.75, 0.15)
RECRUITMENT_SD, AUTOCORRELATION = 0.7, 0.45
CREEP = Prior(-0.02, 0.05, 0.01, 0.01)
CATCH_ONLY_DEPLETION = Prior(0.05, 0.95)
EARLIER_F_PER_M = 1.5
LATE_START = 0.25  # the first three catches, as a share of the mean
EXTRA_SD_REASON = "Indices stray further than their standard errors. Each excess is estimated."


def starts_late(catch_t: Floats) -> bool:
    """Whether the first catches are too large to be those of a new fishery."""
    return bool(catch_t[:3].mean() > LATE_START * catch_t.mean())


def earlier_rate(natural_mortality: float) -> Prior:
    return Prior(0.0, min(1 - math.exp(-EARLIER_F_PER_M * natural_mortality), 0.8))


def of_steepness(key: Key, lowest: float = STEEPNESS.low) -> Suggestion:
    why = "Its spread among assessed stocks (Shertzer and Conn 2012). Lower it for a shark."
    return key, written(replace(STEEPNESS, low=lowest)), why


def of_recruitment() -> Iterator[Suggestion]:
    why = "Recruitment varies about so much in assessed stocks."
    yield ("recruitment", "sd"), RECRUITMENT_SD, why
    why = "Good and bad years come in runs, which leaves a stock less certain."
    yield ("recruitment", "autocorrelation"), AUTOCORRELATION, why


def of_late_start(first_year: int, catch_t: Floats, mortality: float) -> Iterator[Suggestion]:
    if starts_late(catch_t):
        why = (
            f"The catches from {first_year} are too large for a new fishery. Earlier "
            f"fishing is allowed up to {EARLIER_F_PER_M:g} times M."
        )
        yield EARLIER_RATE_KEY, written(earlier_rate(mortality)), why


def of_catches_alone() -> Suggestion:
    why = "Catches alone cannot tell the status, so none is favoured. Narrow it if you can."
    return DEPLETION_KEY, written(CATCH_ONLY_DEPLETION), why


def of_creep() -> Suggestion:
    why = "Gear and skill improve, by more than standardising removes. A survey is spared."
    return ("fit", "catchability_increase"), written(CREEP), why


def of_survey(index: Key, grounds: str = "Its heading says so.") -> Suggestion:
    why = f"{grounds} If it is the stock in tonnes, choose survey_biomass."
    return (*index, "kind"), "survey", why


def listing(draft: Draft, key: Key, column: str) -> tuple[Draft, Key]:
    """The draft with this index among the records at `key`, and its record's key."""
    records = records_of(draft, key)
    listed = [str(record.get("column")).lower() for record in records]
    if column.lower() in listed:
        return draft, (*key, listed.index(column.lower()))
    longer = draft.with_value(key, [*records, {"column": column}])
    return replace(longer, reasons=draft.reasons), (*key, len(records))
