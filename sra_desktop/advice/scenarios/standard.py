"""The standard sensitivities: each main doubt of a stock, held low and then high."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.scenarios.cases import SCENARIOS
from sra_desktop.core.inputs import Draft
from sra_desktop.core.result import Quantity, Result
from sra_desktop.core.settings import describe, flatten
from sra_desktop.core.spec import ModelSpec
from sra_desktop.engine.priors import Prior
from sra_desktop.util.errors import InputError

# By a setting's own name in any section, what a fixed value is multiplied by; or None for a rate
# of change, which is moved by CREEP_STEP. One with a prior is held at its 10% and 90% points,
# but within the result's 95% interval, since beyond that there may be no stock at all.
DOUBTS = {
    **dict.fromkeys(("natural_mortality", "oldest_age_seen", "umsy"), (0.8, 1.2)),
    "survival": (0.95, 1.03),
    "steepness": (0.85, 1.15),
    "catchability_increase": None,
}
CREEP_STEP = 0.02
EARLIER_FISHING = {"No earlier fishing": "none", "Heavy earlier fishing": "heavy"}


def _ends(name: str, value: Prior | float, found: Quantity | None) -> list[float]:
    if isinstance(value, Prior) and not value.fixed:
        ends = value.quantile(np.array([0.1, 0.9]))
        return list(ends.clip(found.low, found.high) if found else ends)
    centre = value.low if isinstance(value, Prior) else value
    factors = DOUBTS[name]
    return [centre * factor for factor in factors] if factors else [centre + CREEP_STEP]


def _candidates(result: Result, spec: ModelSpec) -> Iterator[tuple[str, str, Any]]:
    """Each one's name, the dotted key that it changes, and its value."""
    inputs = result.inputs
    for key, item in flatten(describe(spec.settings)).items():
        if key[-1] in DOUBTS and key[0] != "evaluation" and inputs.completed.get(key) is not None:
            given = functools.reduce(getattr, key, inputs.settings)
            for end in _ends(key[-1], given, result.quantities.get(key[-1])):
                value = float(f"{end:.2g}")
                yield f"{item.about.label} {value:g}", ".".join(key), value
        elif item.about.answers:
            for name, answer in EARLIER_FISHING.items():
                if inputs.draft.get(key) != answer:
                    yield name, ".".join(key), answer


def with_sensitivities(result: Result, assessor: Assessor) -> Draft:
    """The parfile with each standard sensitivity that it lacks, and can take, as a scenario."""
    draft = result.inputs.draft
    scenarios = list(draft.get(SCENARIOS) or ())
    for name, key, value in _candidates(result, assessor.spec):
        if all(scenario.get("name") != name for scenario in scenarios):
            with contextlib.suppress(InputError):  # such as a steepness above 1
                assessor.vary(draft, {key: value})
                scenarios.append({"name": name, "settings": {key: value}})
    return draft.with_value(SCENARIOS, scenarios or None)
