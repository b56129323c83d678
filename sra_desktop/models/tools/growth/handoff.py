"""What the growth tool sends to an assessment: its biology, and its fish as samples."""

import math
from typing import Any

import numpy as np

from sra_desktop.core.inputs import Draft
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Handoff
from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.engine.arrays import Floats
from sra_desktop.models.dispatch import changed
from sra_desktop.models.tools.growth.fish import Fish
from sra_desktop.models.tools.handoff import marked

LENGTH_BINS, MAX_AGES = 40, 150
_SHARED = {  # by fit: settings under [biology], and the quantities that give them
    "growth": {name: name for name in ("growth_linf_cm", "growth_k", "growth_t0")},
    "length_weight": {name: name for name in ("weight_kg_at_100cm", "weight_exponent")},
    "conversion": {
        "total_length_slope": "total_from_fork_slope",
        "total_length_intercept_cm": "total_from_fork_intercept_cm",
    },
}
_MATURITY = ("maturity_length50_cm", "maturity_length95_cm")
# Another way of giving what is sent would clash with it.
_DISPLACED = {
    "priors.survival": ("priors.natural_mortality", "priors.oldest_age_seen"),
    "biology.growth_t0": ("biology.young_length_cm", "biology.young_age", "biology.old_age"),
    "biology.length_cv": ("biology.length_sd_young_cm", "biology.length_sd_old_cm"),
    "biology.maturity_length50_cm": ("biology.maturity_by_age",),
}


def _biology(result: Result, maturity: dict[str, str], least_cv: float) -> dict[str, Any]:
    """The estimates that are well determined, to five figures."""
    quantities, diagnostics, values = result.quantities, result.diagnostics, dict[str, float]()
    for fit, names in (_SHARED | {"maturity_length": maturity}).items():
        if f"{fit}_doubtful" not in diagnostics:
            values |= {key: quantities[q].estimate for key, q in names.items() if q in quantities}
    if "growth_k" in values and diagnostics.get("length_cv", 0) >= least_cv:
        values["length_cv"] = diagnostics["length_cv"]
    sent: dict[str, Any] = {f"biology.{key}": float(f"{v:.5g}") for key, v in values.items()}
    if result.inputs.data.measure in ("fork", "total"):
        sent["biology.length_type"] = result.inputs.data.measure
    return sent


def _survival(result: Result) -> list[float]:
    """The suggested range of survival; empty if it is not well determined."""
    prior = result.quantities.get("survival_prior")
    if prior is None or "natural_mortality_doubtful" in result.diagnostics:
        return []
    return [round(min(max(s, 0.01), 0.995), 3) for s in (prior.low, prior.high)]


def sra_settings(result: Result) -> dict[str, Any]:
    sent = _biology(result, {"maturity_length_cm": _MATURITY[0]}, 0.001)
    return sent | ({"priors.survival": survival} if (survival := _survival(result)) else {})


def integrated_settings(result: Result, current: Draft) -> dict[str, Any]:
    sent, age = _biology(result, {name: name for name in _MATURITY}, 0.01), result.inputs.data.age
    if survival := _survival(result):
        sent["biology.natural_mortality"] = [round(-math.log(s), 3) for s in survival[::-1]]
    if current.get(("biology", "max_age")) is None and np.isfinite(age).any():
        sent["biology.max_age"] = int(np.clip(np.nanmax(age), 3, MAX_AGES))
    return sent


def _with_samples(draft: Draft, file: str, fish: Fish, **measures: Floats) -> Draft:
    """The draft with a sample file of the fish that have these measures, by year and bin."""
    import pandas as pd

    table = pd.DataFrame({"year": fish.year, **measures, "count": fish.count})
    counts = table.groupby(["year", *measures], as_index=False).sum()  # drops the unmeasured
    if counts.empty:
        return draft
    sheet = sheet_of_columns(f"sampled_{file.removesuffix('_file')}.csv", dict(counts))
    return draft.with_value(("samples", file), sheet.name).with_table(("samples", file), sheet)


def _sent(result: Result, current: Draft, settings: dict[str, Any], at_length: bool) -> Draft:
    """The draft with these settings, and with the fish as samples if they are from the catch.

    Each fish counts once. If only some were aged, they may have been picked for their length.
    """
    displaced = {other: None for name in settings for other in _DISPLACED.get(name, ())}
    draft, fish = marked(result, changed(current, displaced | settings)), result.inputs.data
    if not result.inputs.settings.rows.from_catch:
        return draft
    age, measured = np.floor(fish.age), np.isfinite(fish.length_cm)
    if not measured.any() or (not at_length and np.isfinite(age[measured]).all()):
        return _with_samples(draft, "age_file", fish, age=age)
    width = math.ceil(np.ptp(fish.length_cm[measured]) / LENGTH_BINS) or 1
    length = np.floor(fish.length_cm / width) * width
    draft = _with_samples(draft, "length_file", fish, length_cm=length)
    if at_length:
        draft = _with_samples(draft, "age_at_length_file", fish, length_cm=length, age=age)
    return draft


def _to_sra(result: Result, current: Draft) -> Draft:
    return _sent(result, current, sra_settings(result), at_length=False)


def _to_integrated(result: Result, current: Draft) -> Draft:
    return _sent(result, current, integrated_settings(result, current), at_length=True)


HANDOFFS = (
    Handoff("Send to the SRA", "sra", _to_sra, amends=True),
    Handoff("Send to the integrated model", "integrated", _to_integrated, amends=True),
)
