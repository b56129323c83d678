"""The Priors and posteriors page: what was assumed, what the catches allow, what the data say."""

import numpy as np

from sra_desktop.assessment.figures import posterior_figure
from sra_desktop.assessment.pages import stacked
from sra_desktop.assessment.status_panels import doubt_table
from sra_desktop.core.reference_points import ZONES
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
from sra_desktop.plots.layout import Message, Table, quantity_table, rows_of
from sra_desktop.util.formatting import chance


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


def _chances(result: Result) -> Table:
    events = {
        "Overfished": result.p_overfished,
        f"Overfishing, by the {reference_points(result.inputs).rule_name}": result.p_overfishing,
        "Harvest rate above Umsy": result.p_above_umsy,
        **{f"Zone {zone}: {ZONES[zone]}": p for zone, p in (result.zones or {}).items()},
    }
    rows = tuple((event, chance(p or 0)) for event, p in events.items())
    before = result.diagnostics.get("p_overfished_before_data")
    if before is not None:
        rows = (("Overfished, before any data were fitted", chance(before)), *rows)
    return Table("Chances", ("In the last catch year", "Chance"), rows, caveat(result))


def posterior_page(inputs: SraInputs, result: Result | None) -> Drawing:
    if result is None:
        return Message("Press Run to see what the data add to the priors.")
    data = inputs.data
    priors = {each.quantity: each.prior for each in data.leading}
    derived = ("umsy", "steepness", data.trials.basis, "harvest_ratio", "covariate_effect")
    names = dict.fromkeys([*priors, *derived])
    varying = [
        name for name in names if name in result.draws and not is_constant(result.draws[name])
    ]
    figures = rows_of([_figure(result, name, priors.get(name)) for name in varying], 3)
    table = quantity_table(result, LABELS, caveat(result))
    tables = [table, *([_chances(result)] if result.zones else [])]
    doubts = doubt_table(result, caveat(result))
    return stacked([*doubts, *figures, *tables])
