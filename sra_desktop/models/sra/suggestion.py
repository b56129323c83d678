"""An SRA's empty settings, filled in by one rule for every stock, each with its reason."""

import math
from collections.abc import Iterator

import numpy as np

from sra_desktop.core.inputs import DATAFILE, Draft
from sra_desktop.core.uncertain import written
from sra_desktop.models import usual_priors as usual
from sra_desktop.models.priors import M_TIMES_AGE
from sra_desktop.models.sra import standard_priors as standard
from sra_desktop.models.sra.indices import FittedIndex
from sra_desktop.models.sra.inputs import SraData, prepare
from sra_desktop.models.sra.settings import SraSettings
from sra_desktop.models.usual_priors import Suggestion
from sra_desktop.parfile.validation import examine
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import rounded

MSY_KEY, INDICES = ("priors", "msy_t"), ("fit", "indices")
NOT_IN_TONNES = 30  # times more or less than the stock could weigh


def _prepared(draft: Draft) -> tuple[SraSettings, SraData]:
    """The stock as it will be read. Any MSY will do for that."""
    trying = draft.suggesting(MSY_KEY, [1, 2], "")
    trying = trying.suggesting(("samples", "pooled_bins"), standard.SAMPLE_BINS, "")
    settings, problems = examine(SraSettings, trying.values)
    if settings is None:
        raise problems[0]
    if DATAFILE not in draft.tables:
        raise InputError("it is empty", "Name the datafile.", key=DATAFILE)
    return settings, prepare(settings, draft.tables)[0]


def _of_any_stock(draft: Draft) -> Iterator[Suggestion]:
    if draft.get(("priors", "umsy")) is None:
        yield usual.of_steepness(("priors", "steepness"))
    yield from usual.of_recruitment()
    if draft.get(("samples", "age_file")):
        why = "Pooling the oldest fish is safe whether or not the last age is a plus group."
        yield ("samples", "last_age"), "plus_group", why


def _of_catches(data: SraData) -> Iterator[Suggestion]:
    why = (
        f"A fishery's catches are seldom far from MSY. The median is {standard.MSY_PER_CATCH:g} "
        f"times the mean catch of {rounded(float(standard.catch_t(data).mean()))} t."
    )
    yield MSY_KEY, written(standard.msy_prior(data)), why
    catch_t, mortality = standard.catch_t(data), standard.natural_mortality(data)
    yield from usual.of_late_start(data.history.year[0], catch_t, mortality)
    if not data.has_evidence:
        yield usual.of_catches_alone()


def _of_survey(index: FittedIndex, key: Key, data: SraData) -> Iterator[Suggestion]:
    share = float(np.median(index.value)) / standard.rough_biomass_t(data)
    if 1 / NOT_IN_TONNES < share / standard.SURVEY_Q < NOT_IN_TONNES:
        why = "A survey seldom sees the whole stock, and may be out by a factor of several."
        yield (*key, "catchability"), standard.SURVEY_Q, why
    else:
        why = "Beside the catches, its values cannot be the stock in tonnes. Only its trend counts."
        yield (*key, "catchability_log_sd"), 100, why


def _of_indices(settings: SraSettings, data: SraData) -> Iterator[Suggestion]:
    fitted = {index.name.lower(): index for index in data.indices if index.used.any()}
    if fitted:
        why = "No index point is trusted to better than 10%."
        yield ("fit", "index_variance"), standard.INDEX_VARIANCE, why
        yield ("fit", "extra_sd"), written(standard.EXTRA_SD), usual.EXTRA_SD_REASON
    if any(index.creeps for index in fitted.values()):
        yield usual.of_creep()
    for i, record in enumerate(settings.fit.indices):
        is_open = record.catchability is None and record.catchability_log_sd is None
        if record.kind == "survey_biomass" and is_open and record.column.lower() in fitted:
            yield from _of_survey(fitted[record.column.lower()], (*INDICES, i), data)


def _of_samples(data: SraData) -> Iterator[Suggestion]:
    if data.compositions:
        why = "The gear in this parfile describes recent years best."
        yield ("samples", "last_years"), standard.SAMPLE_YEARS, why
        why = "With one gear and fixed growth, samples at face value would drown the indices."
        yield ("samples", "most_fish"), standard.SAMPLE_FISH, why
        why = "A simple model fits the smallest and largest fish worst."
        yield ("samples", "pooled_bins"), standard.SAMPLE_BINS, why


def _of_ages(settings: SraSettings, data: SraData) -> Iterator[Suggestion]:
    """A lower oldest age, where the automatic one is far beyond any that lives and costs time."""
    gears = (settings.vulnerability, *settings.vulnerability.changes)
    mature = float(data.by_age.age[(data.by_age.eggs > 0).argmax()])
    needed = max(mature, *(gear.age95 or len(gear.by_age or ()) for gear in gears)) + 5
    oldest = math.ceil(max(M_TIMES_AGE / standard.natural_mortality(data), needed))
    if oldest < len(data.by_age.age) and not any(gear.length95_cm for gear in gears):
        yield ("biology", "max_age"), oldest, "Under 1 fish in 200 lives longer, even unfished."


def _with_surveys(draft: Draft, data: SraData) -> Draft:
    """The draft with each index whose heading says that it is a survey marked as one."""
    for name in (index.name for index in data.indices if "survey" in index.name.lower()):
        draft, key = usual.listing(draft, INDICES, name)
        draft = draft.suggesting(*usual.of_survey(key))
    return draft


def suggest(draft: Draft) -> Draft:
    """The draft with its empty priors filled. Raises InputError for what only the user knows."""
    for suggestion in _of_any_stock(draft):
        draft = draft.suggesting(*suggestion)
    draft = _with_surveys(draft, _prepared(draft)[1])
    settings, data = _prepared(draft)
    parts = _of_catches(data), _of_indices(settings, data), _of_samples(data)
    for part in *parts, _of_ages(settings, data):
        for suggestion in part:
            draft = draft.suggesting(*suggestion)
    return draft
