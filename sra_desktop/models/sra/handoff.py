"""A stock carried over from the SRA to the integrated model, with its data and biology.

The tables are written afresh from what the SRA fitted, so no choice about reading them is lost.
Every setting that has no counterpart is named in the new parfile's opening comment.
"""

import math
import textwrap
from dataclasses import replace
from typing import Any

import numpy as np

from sra_desktop.core.inputs import DATAFILE, Draft, Sheet, Values
from sra_desktop.core.reference_points import StatusSettings
from sra_desktop.core.result import Result
from sra_desktop.core.settings import FORMAT
from sra_desktop.core.spec import Handoff
from sra_desktop.core.uncertain import to_prior, written
from sra_desktop.datafile.samples import read_counts, sheet_of_counts
from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.models.sra.inputs import SraInputs
from sra_desktop.models.sra.samples import SAMPLE_TABLES
from sra_desktop.models.yearly import settings as shared
from sra_desktop.models.yearly.priors import lognormal
from sra_desktop.util.files import file_stem
from sra_desktop.util.formatting import listed

MAX_AGES, STEEPNESS, MATURING = 150, [0.4, 0.95], 1.1
MATURITY_KEY = ("biology", "maturity_length_cm")
UNKNOWN_Q_SD = 3.0  # a survey in tonnes whose ln q is vaguer than this gives only a trend
_SAME = {  # by section, the settings that mean the same in both models
    "biology": (*shared.Biology.model_fields, *shared.Growth.model_fields),
    "recruitment": (*shared.Recruitment.model_fields, "sd"),
    "priors": tuple(shared.Priors.model_fields),
    "settled": tuple(shared.Settled.model_fields),
    "fit": ("catchability_increase", "catchability_steps", "model_error"),
    "status": tuple(StatusSettings.model_fields),
}
_OF_AN_INDEX = (
    *("kind", "counts", "timing", "catchability_increase", "catchability_steps"),
    *("left_out", "left_out_years"),
)
_CONVERTED = {
    "biology": ("maturity_length_cm", "length_cv", "max_age"),
    "priors": ("survival",),
    "recruitment": ("covariate_effect", "covariate_effect_sd", "covariate_lag_years"),
    "samples": ("age_file", "length_file", "min_age", "last_age", "last_years", "most_fish"),
    "indices": ("column", "variance", "extra_sd", "catchability", "catchability_log_sd"),
    "fit": ("index_variance", "extra_sd"),
}
_AS_THEY_ARE = ("sectors", "packages", "tagging", "swept_area")
_CARRIED_WHOLE = ("vulnerability", "columns", "index_columns", "reading", "run", *_AS_THEY_ARE)


def _left_behind(draft: Draft) -> list[str]:
    """The names of the settings that are given, and have no counterpart."""
    left = []
    for section, values in draft.values.items():
        carried = (*_SAME.get(section, ()), *_CONVERTED.get(section, ()))
        carried += _OF_AN_INDEX if section == "indices" else ()
        for record in values if isinstance(values, list) else [values]:
            if isinstance(record, dict) and section not in _CARRIED_WHOLE:
                left += [f"{section}.{name}" for name in record if name not in carried]
    return list(dict.fromkeys(left))


def _natural_mortality(draft: Draft) -> Any:
    """M as it is given, or from survival."""
    if (given := draft.get(shared.MORTALITY_KEY)) is not None:
        return given
    if (survival := draft.get(("priors", "survival"))) is None:
        return None
    prior = to_prior(survival)
    low, high = (round(max(-math.log(s), 0.005), 4) for s in (prior.high, prior.low))
    if prior.fixed or prior.uniform:
        return low if prior.fixed else [low, high]
    above, middle, below = -np.log(prior.quantile(np.array([0.1587, 0.5, 0.8413])))
    spread = {"mean": round(float(middle), 4), "sd": float(f"{(above - below) / 2:.3g}")}
    return {"distribution": "normal"} | spread | {"low": low, "high": high}


def _gears(inputs: SraInputs, estimated: bool) -> list[Values]:
    """The gear of each period: the first is the fleet's own, and the rest are its changes."""
    vulnerability, gears = inputs.settings.vulnerability, []
    for selection in inputs.data.by_age.selections:
        gear: Values = {"from_year": selection.from_year}
        if not estimated:
            table = np.round(selection.caught[:MAX_AGES], 3)
            changing = np.flatnonzero(table != table[-1]).max(initial=-1)
            gear["by_age"] = [0.0, *table[: changing + 2].tolist()]
        so_far = (c for c in vulnerability.changes if c.from_year <= selection.from_year)
        mortalities = [g.release_mortality for g in (vulnerability, *so_far)]
        if known := [share for share in mortalities if share is not None]:
            legal = round(selection.legal_length_cm, 2)
            gear |= {"legal_length_cm": legal, "release_mortality": known[-1]}
        gears.append(gear)
    del gears[0]["from_year"]
    return gears


def _can_estimate_selectivity(inputs: SraInputs) -> bool:
    """Whether there are samples at their full weight, and the gear is one steady, rising curve."""
    if inputs.settings.samples.most_fish:
        return False
    first, *later = (selection.caught for selection in inputs.data.by_age.selections)
    steady = all(np.allclose(first, other) for other in later)
    return bool(inputs.data.compositions and steady and (np.diff(first) >= -1e-9).all())


def _extra_sd(inputs: SraInputs, index_settings: Values) -> Any:
    """The SRA's index variance and extra SD as one SD, so that an index is trusted no further."""
    fit = inputs.settings.fit
    extra = to_prior(index_settings["extra_sd"]) if "extra_sd" in index_settings else fit.extra_sd
    variance = index_settings.get("variance", fit.index_variance)
    sds = extra.low, extra.median, extra.high
    low, middle, high = (round(min(math.sqrt(variance + sd**2), 3), 3) for sd in sds)
    if extra.on_log_scale and low < high:
        return written(replace(extra, low=low, high=high, centre=math.log(middle)))
    return low if low == high else [low, high]


def _catchability(index_settings: Values) -> Values:
    """The prior on the q of a survey in tonnes."""
    if (log_sd := index_settings.get("catchability_log_sd", 1)) > UNKNOWN_Q_SD:
        return {"kind": "survey"}
    return {"catchability": written(lognormal(index_settings.get("catchability", 1), log_sd, 4))}


def _yearly(result: Result, name: str) -> tuple[Sheet, Values]:
    """The datafile, and the settings that say what its columns are."""
    inputs: SraInputs = result.inputs
    history, series = inputs.data.history, inputs.data.records
    catch = np.full(len(series.year), np.nan)
    caught = result.series["catch_t"].estimate[: len(history.year)]
    is_modelled = np.isnan(history.catch_t) | series.catch.in_numbers
    catch[history.within] = np.where(is_modelled, caught, history.catch_t)
    columns: dict[str, Any] = {"year": series.year, "catch_t": catch}
    roles, records = {"catch_t": "catch_t"}, []
    given = {r["column"].lower(): r for r in inputs.completed.get(shared.INDICES) or ()}
    for index in (index for index in series.indices if (index.value > 0).any()):
        columns[index.name], roles[index.name] = index.value, "index"
        if index.se.any():
            error = f"{index.name}_se"
            columns[error], roles[error] = np.where(index.value > 0, index.se, np.nan), "se"
        of_role = {"kind": "survey", "counts": "recruits"} if index.of_recruits else {}
        index_settings = of_role | given.get(index.name.lower(), {})
        record = {key: index_settings[key] for key in _OF_AN_INDEX if key in index_settings}
        if record.get("kind") == "survey_biomass":
            record |= _catchability(index_settings)
        if {"variance", "extra_sd"} & set(index_settings) or not inputs.settings.fit.extra_sd.fixed:
            record["extra_sd"] = _extra_sd(inputs, index_settings)
        if record:
            records.append({"column": index.name} | record)
    if series.covariate is not None and inputs.settings.recruitment.covariate_effect is not None:
        columns["covariate"] = series.covariate
    return sheet_of_columns(name, columns), {"columns": roles, "indices": records}


def _samples(inputs: SraInputs, word: str, measure: str, name: str) -> Sheet:
    sheet = inputs.draft.tables["samples", f"{word}_file"]
    counts = read_counts(SAMPLE_TABLES[measure].read(sheet, inputs.settings.reading), measure)
    if counts.shares_of:
        weight = getattr(inputs.settings.samples, f"{word}_weight")
        counts = replace(counts, count=counts.count * weight)
    return sheet_of_counts(name, counts)


def _covariate(inputs: SraInputs) -> Values:
    recruitment = inputs.settings.recruitment
    if (effect := recruitment.covariate_effect) is None:
        return {}
    sd = recruitment.covariate_effect_sd
    prior = {"distribution": "normal", "mean": effect, "sd": sd, "low": -3, "high": 3}
    lag = recruitment.covariate_lag_years
    return {"covariate_effect": prior if sd else effect, "covariate_lag_years": lag}


def _sample_limits(inputs: SraInputs, oldest: int) -> Values:
    """Settings that trust the samples no further than the SRA did."""
    options, fitted, limits = inputs.settings.samples, inputs.data.compositions, Values()
    if options.min_age > 1:
        limits["ages"] = [options.min_age, oldest]
    if fitted and options.last_years:
        limits["years"] = [int(inputs.data.history.year[min(s.place for s in fitted)]), 9999]
    if fitted and options.most_fish:
        fish = np.median([sample.effective_fish for sample in fitted])
        limits |= {"weighting": "fixed", "effective_size": max(round(float(fish), 2), 0.01)}
    return limits


def _settings(inputs: SraInputs, estimated: bool) -> Values:
    draft, biology = inputs.draft, inputs.settings.biology
    values: Values = {
        section: {n: value for n in names if (value := draft.get((section, n))) is not None}
        for section, names in _SAME.items()
    }
    oldest, mortality = min(len(inputs.data.by_age.age), MAX_AGES), _natural_mortality(draft)
    values["biology"] |= {"natural_mortality": mortality} if mortality else {}
    values["biology"] |= {"max_age": max(oldest, 3), "length_cv": max(biology.length_cv, 0.01)}
    if inputs.completed.get(MATURITY_KEY) is not None:
        values["biology"]["maturity_length50_cm"] = max(biology.maturity_length_cm, 0.1)
        length95_cm = MATURING * values["biology"]["maturity_length50_cm"]
        values["biology"]["maturity_length95_cm"] = round(length95_cm, 2)
    values["recruitment"] |= {"age": 1} | _covariate(inputs)
    if inputs.is_original:
        values["recruitment"].setdefault("steepness", STEEPNESS)
    values["fit"]["extra_sd"] = _extra_sd(inputs, {})
    values["status"].setdefault("share_of", inputs.settings.status.share_of)
    first, *changes = _gears(inputs, estimated)
    values["fleets"] = [{"name": "all"} | ({} if estimated else {"selectivity": "by_age"}) | first]
    values["gear_changes"] = changes
    return values | {"samples": _sample_limits(inputs, oldest)}


def _preface(inputs: SraInputs, estimated: bool) -> str:
    notes = ["Carried over from a stock reduction analysis, with its catch as one fleet."]
    selectivity = "estimated from the samples" if estimated else "fixed, as a table by age"
    notes.append(f"Selectivity is {selectivity}.")
    if inputs.completed.get(MATURITY_KEY) is not None:
        notes.append(f"Check the length 95% mature, set at {MATURING:g} times that at maturity.")
    if inputs.is_original and inputs.draft.get(shared.STEEPNESS_KEY) is None:
        notes.append(f"Steepness may be from {STEEPNESS[0]} to {STEEPNESS[1]}.")
    if np.isnan(inputs.data.history.catch_t).any():
        notes.append("Where the harvest rate was held flat, the catches are the SRA's estimates.")
    if left := _left_behind(inputs.draft):
        notes.append(f"These settings were left behind: {listed(left, 30)}.")
    return "".join(f"# {line}\n" for line in textwrap.wrap(" ".join(notes), 96))


def as_integrated(result: Result, _current: Draft) -> Draft:
    inputs: SraInputs = result.inputs
    stem, estimated = f"{file_stem(inputs.name)}_integrated", _can_estimate_selectivity(inputs)
    sheet, about_columns = _yearly(result, f"{stem}.csv")
    values: Values = {"format": FORMAT, "model": "integrated", "name": inputs.name}
    values |= {"datafile": sheet.name, "practice_data": result.practice_data}
    values |= {"assumptions": inputs.draft.get(("assumptions",))}
    values |= about_columns | _settings(inputs, estimated)
    values |= {name: inputs.draft.get((name,)) for name in _AS_THEY_ARE}
    given = {name: value for name, value in values.items() if value}
    draft = Draft(given, {DATAFILE: sheet}, text=_preface(inputs, estimated))
    shares = inputs.data.sectors.shares
    for i, share in enumerate([] if shares is None else shares[-1].tolist()):
        draft = draft.with_value(("sectors", i, "catch_share"), round(share, 4))
    for key, table in inputs.draft.tables.items():
        if key[0] in _AS_THEY_ARE:
            draft = draft.with_table(key, table)
    for word, measure in ("age", "age"), ("length", "length_cm"):
        if any(sample.measure == measure for sample in inputs.data.compositions):
            samples = _samples(inputs, word, measure, f"{stem}_{word}s.csv")
            key = ("samples", f"{word}_file")
            draft = draft.with_value(key, samples.name).with_table(key, samples)
    return draft


TO_INTEGRATED = Handoff("To the integrated model", "integrated", as_integrated)
