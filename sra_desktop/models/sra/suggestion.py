"""Starting values for an SRA's empty settings."""

import math
from typing import Any

import numpy as np

from sra_desktop.core.inputs import Draft
from sra_desktop.models.sra.tables import series_of


def _two_figures(value: float) -> float:
    rounded = round(value, 1 - math.floor(math.log10(value)))
    return int(rounded) if rounded >= 10 else rounded


def suggest(draft: Draft) -> Draft:
    """Wide starting ranges for whichever of the priors are still empty.

    MSY runs from a quarter of the mean catch to three times the largest. Survival allows M from
    1 to 2.2 times the growth K, about Jensen's (1996) 1.5.
    """
    catch = series_of(draft).catch_t
    found: dict[str, Any] = {"umsy": [0.02, 0.5]}
    if (catch > 0).any():
        found["msy_t"] = [
            _two_figures(v) for v in (float(np.nanmean(catch)) / 4, 3 * float(np.nanmax(catch)))
        ]
    k = draft.get(("biology", "growth_k"))
    if isinstance(k, int | float) and 0.01 <= k <= 2:
        found["survival"] = [round(math.exp(-ratio * k), 2) for ratio in (2.2, 1.0)]
    for name, value in found.items():
        if draft.get(("priors", name)) is None:
            draft = draft.with_value(("priors", name), value)
    return draft
