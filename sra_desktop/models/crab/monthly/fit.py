"""The monthly model's search for a mode, and the scatter of its data about one."""

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.crab.fishery import Fishery
from sra_desktop.engine.crab.fit import search, with_overall_catchability
from sra_desktop.engine.inference.optimiser import Search
from sra_desktop.models.crab.monthly.inputs import MonthlyInputs


def from_start(inputs: MonthlyInputs, start: Floats) -> Search:
    """The search from one start, which ends at any overall catchability that the parfile fixes."""
    data, overall = inputs.data, inputs.settings.fishery.catchability
    mode = yield from search(data.problem, start)
    if not overall:
        return mode
    return (yield from with_overall_catchability(data.fishery, data.problem, mode.point, overall))


def residuals_by_source(fishery: Fishery, point: Floats) -> dict[str, Floats]:
    ends = np.cumsum([*fishery.observations, len(fishery.recruitment_years)])
    parts = np.split(fishery.residuals(point[:, None])[:, 0], ends)
    return dict(zip(("harvest", "width", "recruitment", "seasons"), parts, strict=True))


def scatter(fishery: Fishery, point: Floats) -> dict[str, float]:
    """The root mean square of each kind of data's residuals, in units of their stated SD."""
    residuals = residuals_by_source(fishery, point)
    fitted = (name for name in ("harvest", "width") if len(residuals[name]))
    return {f"{name}_scatter": float(np.sqrt(np.mean(residuals[name] ** 2))) for name in fitted}


def dispersion(fishery: Fishery, point: Floats) -> float:
    """The factor on every variance, where the data scatter more than their stated errors."""
    return max(1.0, *scatter(fishery, point).values()) ** 2
