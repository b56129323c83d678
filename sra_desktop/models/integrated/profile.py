"""The likelihood by source, along any one parameter."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sra_desktop.core.progress import Snapshot, Task
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.integrated.fit import refit
from sra_desktop.engine.integrated.model import Model
from sra_desktop.engine.integrated.outcomes import outcomes_of
from sra_desktop.engine.integrated.parameters import Parameter
from sra_desktop.engine.integrated.stock import SCALE
from sra_desktop.models.integrated.inputs import IntegratedData, IntegratedInputs
from sra_desktop.models.integrated.periods import BLOCK
from sra_desktop.models.integrated.stored import nll_by_source, tuned_model
from sra_desktop.util.steps import relayed

POINTS = 11
# The search holds this and tunes it apart, so it has no profile.
_TUNED = "recruitment.sd"


def _around(parameter: Parameter) -> Floats:
    """The values at which to profile a parameter that the parfile fixes."""
    value, name = parameter.prior.low, parameter.name
    if name.endswith("catchability_increase"):
        return np.linspace(
            max(value - 0.03, 0 if name.startswith("fleets") else -1), value + 0.05, 9
        )
    if name.endswith("steepness"):
        return np.linspace(0.4, 0.95, 12)
    return value + (abs(value) or 1) * np.linspace(-0.4, 0.4, 9)


def parameters(result: Result) -> Mapping[str, Floats]:
    """The values to profile, by parameter: the stock's size first, then the estimated ones."""
    data: IntegratedData = result.inputs.data
    listed, size = data.model.parameters.listed, data.model.regions[0].biology.slots[SCALE]
    grids: dict[str, Floats] = {}
    for slot in sorted(
        range(len(listed)), key=lambda slot: (listed[slot].prior.fixed, slot != size)
    ):
        parameter, quantity = listed[slot], result.quantities.get(data.quantities[slot])
        idle = parameter.name.endswith("covariate_effect") and not data.history.covariate.any()
        if not data.quantities[slot] or parameter.name == _TUNED or BLOCK in parameter.name or idle:
            continue
        grids[parameter.name] = _around(parameter)
        if quantity and not parameter.prior.fixed:
            middle, *ends = parameter.coordinate(
                np.array([quantity.estimate, quantity.low, quantity.high])
            )
            low, high = np.clip(middle + 1.5 * (np.array(ends) - middle), 0, 1)
            grids[parameter.name] = parameter.value(np.linspace(low, high, POINTS))
    return grids


def _held(inputs: IntegratedInputs, near: Result) -> Model:
    """The result's own model, with the values that the inputs fix.

    Its weights, bins and automatic ranges must stay, or the likelihoods could not be compared.
    """
    model = tuned_model(near.inputs.data.model, near.arrays)
    fixed = {p.name: p for p in inputs.data.model.parameters.listed if p.prior.fixed}
    listed = tuple(fixed.get(parameter.name, parameter) for parameter in model.parameters.listed)
    return replace(model, parameters=replace(model.parameters, listed=listed))


def by_source(inputs: IntegratedInputs, near: Result) -> Task[Mapping[str, float]]:
    model, original = _held(inputs, near), near.inputs.data.model.parameters
    newly_fixed = np.flatnonzero(~np.isin(original.free_slots, model.parameters.free_slots))
    start = np.delete(near.arrays["best_point"], newly_fixed)
    fit = yield from relayed(refit(model, start), lambda _: Snapshot(0.5, "Fitting"))
    if not fit.mode.converged or outcomes_of(model, fit.mode.point[:, None]).crashed.any():
        return {}
    return nll_by_source(near.inputs.data, model, fit.mode.point)
