"""The integrated model's empty settings, filled in as the SRA's are, each with its reason."""

import math
from collections.abc import Iterator

import numpy as np

from sra_desktop.core.inputs import DATAFILE, Draft
from sra_desktop.core.uncertain import written
from sra_desktop.datafile.vocabulary import TOTALS
from sra_desktop.engine.depletion import FLAT_DEPLETION
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.priors import Prior
from sra_desktop.models import usual_priors as usual
from sra_desktop.models.integrated.inputs import IntegratedData, prepare
from sra_desktop.models.integrated.observations import index_settings
from sra_desktop.models.integrated.priors import STEEPNESS_KEY, mortality_prior
from sra_desktop.models.integrated.settings import IntegratedSettings
from sra_desktop.models.integrated.tables import table_of
from sra_desktop.models.priors import DEPLETION_KEY
from sra_desktop.models.usual_priors import Suggestion
from sra_desktop.parfile.validation import examine
from sra_desktop.util.errors import InputError

INDICES = ("indices",)
EXTRA_SD = Prior(0.1, 1.5, math.log(0.27), 0.6, on_log_scale=True)  # the SRA's, with its least 10%
LOWEST_WITH_SEX_CHANGE = 0.4  # steepness
DEATHS_BEFORE_DATA = 2.0  # M x years: earlier recruits are nearly all dead by the first data


def _with_fleets(draft: Draft) -> Draft:
    parts = [c for c in table_of(draft).catches if c.qualifier and not TOTALS & set(c.qualifier)]
    fleets = [{"name": " ".join(c.qualifier)} for c in parts] or [{"name": "all"}]
    return draft.suggesting(("fleets",), fleets, "One for each of the datafile's catches.")


def _prepared(draft: Draft) -> tuple[IntegratedSettings, IntegratedData]:
    settings, problems = examine(IntegratedSettings, draft.values)
    if settings is None:
        raise problems[0]
    return settings, prepare(settings, draft.tables)[0]


def _with_indices(draft: Draft, settings: IntegratedSettings, data: IntegratedData) -> Draft:
    fitted = {o.name for _, _, o in data.series() if o.kind == stock.INDEX and o.used.any()}
    for j, index in enumerate(data.history.indices):
        if index.name not in fitted:
            continue
        draft, key = usual.listing(draft, INDICES, index.name)
        if settings.fleets[data.history.index_fleet[j]].survey:
            draft = draft.suggesting(*usual.of_survey(key, "Its fleet takes no catch."))
        elif "survey" in index.name.lower():
            draft = draft.suggesting(*usual.of_survey(key))
        if draft.get(("fit", "index_extra_sd")) is None:
            draft = draft.suggesting((*key, "extra_sd"), written(EXTRA_SD), usual.EXTRA_SD_REASON)
        record = index_settings(settings, j, index)
        kind = draft.get((*key, "kind")) or record.kind
        if kind == "fishery" and not record.catchability_increase:
            draft = draft.suggesting(*usual.of_creep())
    return draft


def _of_stock(settings: IntegratedSettings, data: IntegratedData) -> Iterator[Suggestion]:
    year, regions = data.history.year, data.model.regions
    mortality = mortality_prior(settings.biology).median
    yield from usual.of_late_start(year[0], np.nansum(data.history.catch_t, axis=0), mortality)
    if not data.model.has_data:
        yield usual.of_catches_alone()
        return
    why = "A wide range of sizes alone would favour a lightly fished stock. This favours none."
    yield DEPLETION_KEY, written(FLAT_DEPLETION), why
    sampled = np.concatenate([region.samples.group[:, stock.YEAR] for region in regions])
    if len(sampled):
        why = "Fish that are caught together are alike, and this allows for that (Francis 2011)."
        yield ("samples", "weighting"), "francis", why
    observed = np.concatenate([np.flatnonzero(o.used) for _, _, o in data.series()] + [sampled])
    if (first := int(observed.min()) - math.ceil(DEATHS_BEFORE_DATA / mortality)) > 0:
        why = f"Few earlier recruits lived until the first data, in {year[observed.min()]}."
        yield ("recruitment", "anomaly_years"), [int(year[first]), 9999], why


def suggest(draft: Draft) -> Draft:
    """The draft with its fleets, and then its empty priors, once the biology is given."""
    if DATAFILE not in draft.tables:
        raise InputError("it is empty", "Name the datafile.", key=DATAFILE)
    had_fleets = bool(draft.get(("fleets",)))
    draft = with_fleets = _with_fleets(draft)
    changes_sex = draft.get(("biology", "female_by_age"))
    lowest = LOWEST_WITH_SEX_CHANGE if changes_sex else usual.STEEPNESS.low
    for suggestion in usual.of_steepness(STEEPNESS_KEY, lowest), *usual.of_recruitment():
        draft = draft.suggesting(*suggestion)
    try:
        settings, data = _prepared(draft)
    except InputError:
        if had_fleets:
            raise
        return with_fleets
    draft = _with_indices(draft, settings, data)
    for suggestion in _of_stock(settings, data):
        draft = draft.suggesting(*suggestion)
    return draft
