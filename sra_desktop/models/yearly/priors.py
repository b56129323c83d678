"""The priors that both yearly models give alike, and those assumed where a parfile is silent."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sra_desktop.core.inputs import Draft
from sra_desktop.core.uncertain import written
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.depletion import ImpliedDepletion
from sra_desktop.engine.priors import Prior
from sra_desktop.models.tables import records_of
from sra_desktop.models.yearly import settings as shared
from sra_desktop.models.yearly.data import place_of_year
from sra_desktop.util.errors import InputError, Key

# M from the oldest age seen (Hamel and Cope 2022), cut at 2.5 SD.
M_TIMES_AGE, M_LOG_SD, M_CUT_SDS = 5.4, 0.31, 2.5
NARROWEST_DEPLETION = 0.0199
MIN_REACHED = 0.25  # of a prior on depletion
USUAL_DEPLETION = Prior(0.0, 1.1, 0.45, 0.25)  # the mean and SD among assessed stocks
OR_USUAL = 'or remove assumptions = "original" to take the usual prior.'

EARLIER_F_PER_M = {"none": (0.0, 0.0), "moderate": (0.2, 1.0), "heavy": (0.8, 2.5)}
MAX_EARLIER_RATE = 0.8

Assumption = tuple[Key, Any, str]  # a setting, its value and its reason, as `suggest` writes them
STEEPNESS, SHARK_STEEPNESS = Prior(0.25, 0.96, 0.75, 0.15), Prior(0.22, 0.8, 0.4, 0.15)
RECRUITMENT_SD, AUTOCORRELATION = 0.7, 0.45
CREEP = Prior(-0.02, 0.05, 0.01, 0.01)
MODEL_ERROR_SD = 0.1
EXTRA_SD_REASON = "Indices stray further than their standard errors. Each excess is estimated."

_SHARK = re.compile(
    r"\b(shark(?! (bay|mackerel))|(sting)?ray(?!s? bream|'|’)|skate|dogfish|sawfish|sawshark|whaler"
    r"|wobbegong|hammerhead|mako|porbeagle|thresher|tope|guitarfish|wedgefish|elephantfish"
    r"|carcharhinus|mustelus|squalus|sphyrna|galeorhinus|raja)s?\b"
)


def earlier_rate(answer: Prior | str, natural_mortality: float) -> Prior:
    """The prior on the harvest rate before the first catch. Unknown fishing is likelier light."""
    if isinstance(answer, Prior):
        return answer

    def rate(f_per_m: float) -> float:
        return min(-math.expm1(-f_per_m * natural_mortality), MAX_EARLIER_RATE)

    if answer == "unknown":
        return Prior(0.0, rate(EARLIER_F_PER_M["heavy"][1]), 0.0, rate(1.0))
    low, high = map(rate, EARLIER_F_PER_M[answer])
    return Prior(min(low, 0.75 * high), high)


def lognormal(median: float, log_sd: float, cut_sds: float) -> Prior:
    """A lognormal prior cut at `cut_sds` SDs on each side."""
    factor = math.exp(cut_sds * log_sd)
    return Prior(median / factor, median * factor, math.log(median), log_sd, on_log_scale=True)


def mortality_from_age(oldest_age_seen: float) -> Prior:
    return lognormal(M_TIMES_AGE / oldest_age_seen, M_LOG_SD, M_CUT_SDS)


def mortality_values(biology: shared.Biology, survival: Prior | None) -> Floats:
    """Equally likely values of M, from whichever one of its three settings is given."""
    oldest = biology.oldest_age_seen
    priors = biology.natural_mortality, mortality_from_age(oldest) if oldest else None, survival
    if len(given := [prior.grid(50) for prior in priors if prior]) != 1:
        problem = "M is given in more than one way" if given else "it is missing"
        cure = "Give one of it, biology.oldest_age_seen and priors.survival."
        raise InputError(problem, cure, key=shared.MORTALITY_KEY)
    return np.asarray(-np.log(given[0]) if survival else given[0])


def checked_depletion(prior: Prior | None, year: int | None, key: Key) -> Prior | None:
    """The prior on depletion, if there is one."""
    if prior is None and year is not None:
        cure = "Give it, or remove depletion_year."
        raise InputError("it is missing, but its year is given", cure, key=shared.DEPLETION_KEY)
    if prior and min(prior.high - prior.low, 4 * prior.spread) < NARROWEST_DEPLETION:
        cure = "Give a range at least 0.02 wide, such as [0.3, 0.5]."
        raise InputError("no trial ends at so exact a depletion", cure, key=key)
    return prior


def depletion_place(priors: shared.Priors, earlier: Prior, history: Integers) -> int:
    """The place in the history of the depletion's year. `earlier` is the earlier harvest rate."""
    place = place_of_year(priors.depletion_year or history[-1], history, shared.DEPLETION_YEAR_KEY)
    if not place and priors.depletion and earlier.fixed:
        problem = "the first year's depletion follows from the earlier harvest rate, which is fixed"
        cure = 'Set priors.initial_harvest_rate to "unknown", or to a wide range such as [0, 0.5].'
        raise InputError(problem, cure, key=shared.DEPLETION_YEAR_KEY)
    return place


def refuse_unmet_depletion(wanted: Prior, implied: ImpliedDepletion, cure: str) -> None:
    """Refuse a prior on depletion that the other priors cannot meet, and would quietly cut."""
    # The usual one is only a background, which gives way to them.
    if wanted != USUAL_DEPLETION and implied.supported_share(wanted) < MIN_REACHED:
        low, high = implied.span
        problem = f"the catches and the other priors allow only {low:.2f} to {high:.2f}"
        raise InputError(problem, cure, key=shared.DEPLETION_KEY)


def assuming(draft: Draft, *parts: Iterable[Assumption]) -> Draft:
    """The draft with each of these that it does not already give."""
    for part in parts:
        for assumption in part:
            draft = draft.suggesting(*assumption)
    return draft


def of_steepness(draft: Draft, least: float = 0.0, most: float = 1.0) -> Assumption:
    """The prior on steepness, within what the stock's other settings allow."""
    prior = STEEPNESS
    why = "Its spread among assessed bony fish (Shertzer and Conn 2012). Lower it for a shark."
    name = str(draft.get(("name",)) or (draft.path.stem if draft.path else ""))
    if (group := draft.get(("biology", "group"))) == "shark_or_ray":
        prior, why = SHARK_STEEPNESS, "It is a shark or a ray, which has few young."
    elif not group and _SHARK.search(name.lower().replace("_", " ")):
        prior, why = SHARK_STEEPNESS, "By its name it is a shark or a ray, which has few young."
    high = min(prior.high, math.floor(1000 * most) / 1000)
    low = min(max(prior.low, least), high if high > prior.low else (0.2 + high) / 2)
    centre = min(max(prior.centre, low), high)
    return shared.STEEPNESS_KEY, written(replace(prior, low=low, high=high, centre=centre)), why


def of_any_stock(draft: Draft) -> Iterator[Assumption]:
    """The assumptions that need no data."""
    why = "Recruitment varies about so much in assessed stocks."
    yield ("recruitment", "sd"), RECRUITMENT_SD, why
    why = "Good and bad years come in runs, which leaves a stock less certain."
    yield ("recruitment", "autocorrelation"), AUTOCORRELATION, why
    why = "Catches alone do not show it. Say none, moderate or heavy if you know."
    yield shared.EARLIER_RATE_KEY, "unknown", why
    why = "Real stocks lie about so far from what a model like this makes of them."
    yield ("fit", "model_error"), MODEL_ERROR_SD, why
    if draft.get(("status", "policy")) in ("commonwealth", "queensland"):
        yield ("status", "share_of"), "spawning_biomass", "The policy is written in it."
    why = "Harvest policies set their risk against the limit."
    yield ("projection", "risk_of"), "below_limit", why


def of_unknown_size() -> Assumption:
    why = "Where assessed stocks stand. A wide range of sizes alone would favour an untouched one."
    return shared.DEPLETION_KEY, written(USUAL_DEPLETION), why


def of_creep() -> Assumption:
    why = "Gear and skill improve, by more than standardising removes. A survey is spared."
    return shared.CREEP_KEY, written(CREEP), why


def of_survey(index: Key, grounds: str = "Its heading says so.") -> Assumption:
    why = f"{grounds} If it is the stock in tonnes, choose survey_biomass."
    return (*index, "kind"), "survey", why


def listing(draft: Draft, column: str) -> tuple[Draft, Key]:
    """The draft with this index among its records, and that record's key."""
    records = records_of(draft, shared.INDICES)
    listed = [str(record.get("column")).lower() for record in records]
    if column.lower() in listed:
        return draft, (*shared.INDICES, listed.index(column.lower()))
    longer = draft.with_value(shared.INDICES, [*records, {"column": column}])
    return replace(longer, reasons=draft.reasons), (*shared.INDICES, len(records))
