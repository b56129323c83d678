"""Every stored format and every older key: what earlier releases wrote, in today's terms.

Settings get their current keys as they are read, so nothing else knows an older one. The user's
file keeps its own spelling: saving it, and any message about it, turn the keys back.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sra_desktop.core.advice import Advice
from sra_desktop.core.inputs import Draft
from sra_desktop.core.result import Result
from sra_desktop.util.errors import InputError, Key, dotted

# Runs of format 1 may lack a checksum, and those before 3 assumed nothing beyond their parfile.
# Results of format 1 lack the digests of what their checks and scenarios rest on.
RUN_FORMAT, RESULTS_FORMAT = 3, 2
OLDER_KEYS: dict[Key, Key] = {
    ("priors", "natural_mortality"): ("biology", "natural_mortality"),
    ("priors", "oldest_age_seen"): ("biology", "oldest_age_seen"),
    ("priors", "steepness"): ("recruitment", "steepness"),
    ("fit", "indices"): ("indices",),
    ("fit", "index_extra_sd"): ("fit", "extra_sd"),
    ("fishery", "discard_mortality"): ("fishery", "release_mortality"),
}
FIRST_LEADING_ROWS = 4  # of an SRA's draws, before the catchability increase was one of them
WEATHER_ROW = 32  # of a crab model's points, where seven rows were added


class NewerFormatError(InputError):
    """A file that a later release wrote, and that this one must leave alone."""


def refuse_newer(version: int, newest: int, key: Key = ()) -> None:
    if version > newest:
        problem = f"format {version} is newer than this program, which reads up to {newest}"
        raise NewerFormatError(problem, "Update SRA Desktop.", key=key)


def _renamed(key: Key, names: Mapping[Key, Key]) -> Key:
    start = next((name for name in names if key[: len(name)] == name), None)
    return (*names[start], *key[len(start) :]) if start else key


def current_key(key: Key) -> Key:
    return _renamed(key, OLDER_KEYS)


def older_keys_in(draft: Draft) -> set[Key]:
    return {key for key in OLDER_KEYS if draft.get(key) is not None}


def _moved(draft: Draft, names: Mapping[Key, Key]) -> Draft:
    """The draft with these settings renamed. A section that is not one is left to the checks."""
    reasons = {_renamed(key, names): why for key, why in draft.reasons.items()}
    for source, target in names.items():
        value = draft.get(source)
        if value is None or not isinstance(draft.get(target[:-1]), dict | None):
            continue
        if draft.get(target) is not None:
            raise InputError(f"it is another name for {dotted(target)}", "Keep one.", key=source)
        draft = draft.with_value(source, None).with_value(target, value)
    return replace(draft, reasons=reasons)


def migrated(draft: Draft) -> Draft:
    """The draft under the current keys, with a note of the older ones that it used."""
    return replace(_moved(draft, OLDER_KEYS), older_keys=draft.older_keys | older_keys_in(draft))


def respelt(draft: Draft, older: Iterable[Key]) -> Draft:
    """The draft with these older keys in place of their current ones."""
    return _moved(draft, {OLDER_KEYS[key]: key for key in older})


def with_setting(draft: Draft, key: Key, value: Any) -> Draft:
    """The draft with this value. Its key, and any within it, may be older ones.

    A whole section replaces what the user's own spelling has in that section, and no more.
    """
    named = {old for old, new in OLDER_KEYS.items() if current_key(key)[: len(new)] == new}
    typed = {old for old in named if key[: len(old)] == old}
    draft = respelt(draft, draft.older_keys - named).with_value(current_key(key), value)
    return migrated(replace(draft, older_keys=draft.older_keys | typed))


def as_spelt(text: str, draft: Draft) -> str:
    """A message with each setting that it names spelt as the user spelt it."""
    for old in draft.older_keys:
        name = dotted(OLDER_KEYS[old])
        end = r"\b" if "." in name else r"(?=[\[\]])"  # a name with no dot is a plain word too
        text = re.sub(rf"(?<![\w.]){re.escape(name)}{end}", dotted(old), text)
    return text


def located(error: InputError, draft: Draft) -> InputError:
    """The error in this draft's file and spelling. Its `key` stays current, for the form."""
    error = error.within(draft.label)
    if error.place == dotted(error.key):
        error.place = dotted(_renamed(error.key, {OLDER_KEYS[k]: k for k in draft.older_keys}))
    error.problem = as_spelt(error.problem, draft)
    error.cure = as_spelt(error.cure, draft)
    return error


def migrated_run_settings(draft: Draft, run_format: int, has_usual_assumptions: bool) -> Draft:
    """A saved run's settings, with what its format left unsaid."""
    is_original = run_format < 3 and has_usual_assumptions
    return draft.with_value(("assumptions",), "original") if is_original else draft


def migrated_result(result: Result, advice: Advice) -> Result:
    """A saved result, with what the first release did not store."""
    leading = result.arrays.get("draws_leading")
    if leading is not None and len(leading) == FIRST_LEADING_ROWS:
        padded = np.pad(leading, ((0, 1), (0, 0)))
        result = replace(result, arrays={**result.arrays, "draws_leading": padded})
    is_crab = result.model == "crab-monthly"
    if is_crab and len(result.arrays["point"]) < result.inputs.data.fishery.size:
        points = {name: result.arrays[name] for name in {"point", "points"} & {*result.arrays}}
        points = {name: np.insert(old, [WEATHER_ROW] * 7, 0, 0) for name, old in points.items()}
        result = replace(result, arrays={**result.arrays, **points})
    if result.p_overfished is None or result.p_below_limit is not None:
        return result
    reference = advice.reference_points(result.inputs)
    assert reference
    stock, rule = result.draws[reference.basis], reference.rule
    below_limit, below_target = (float(np.mean(stock < at)) for at in (rule.limit, rule.target))
    return replace(result, p_below_limit=below_limit, p_below_target=below_target)
