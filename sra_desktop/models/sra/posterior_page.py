"""The Priors and posteriors page: what was assumed, what the catches allow, what the data say."""

import numpy as np

from sra_desktop.assessment.figures import posterior_figure
from sra_desktop.assessment.pages import stacked
from sra_desktop.assessment.status_panels import chance_table, doubt_table
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing
from sra_desktop.engine.inference.sample import is_constant
from sra_desktop.engine.priors import Prior
from sra_desktop.models.sra.inputs import SraInputs
from sra_desktop.models.sra.quantities import LABELS
from sra_desktop.models.sra.summary import caveat, reference_points
from sra_desktop.plots.figure import (
    Axis,
    Figure,
    axis_around,
    axis_from_zero,
)
from sra_desktop.plots.layout import Message, quantity_table, rows_of


def _figure(result: Result, name: str, prior: Prior | None) -> Figure:
    draws, surviving = result.draws[name], result.arrays.get(f"prior_{name}")
    if prior:
        x = Axis(LABELS[name], prior.low, prior.high)
    elif name == "covariate_effect":
        x = axis_around(LABELS[name], [draws, draws if surviving is None else surviving])
    else:
        upper_ends = [
            np.quantile(draws, 0.995),
            0 if surviving is None else np.quantile(surviving, 0.9),
        ]
        x = axis_from_zero(LABELS[name], upper_ends, headroom=0.999)
    return posterior_figure(draws, x, prior, surviving, caveat(result))


def posterior_page(inputs: SraInputs, result: Result | None) -> Drawing:
    if result is None:
        return Message("Press Run to see what the data add to the priors.")
    data = inputs.data
    priors = {each.quantity: each.prior for each in data.leading}
    reference = reference_points(inputs)
    status = (reference.basis, reference.fishing, "yield_at_target_t")
    names = dict.fromkeys([*priors, "msy_t", "umsy", "steepness", *status, "covariate_effect"])
    varying = [
        name for name in names if name in result.draws and not is_constant(result.draws[name])
    ]
    figures = rows_of([_figure(result, name, priors.get(name)) for name in varying], 3)
    table = quantity_table(result, LABELS, caveat(result))
    tables = [table, *chance_table(reference, result, caveat(result))]
    doubts = doubt_table(reference, result, caveat(result))
    return stacked([*doubts, *figures, *tables])
