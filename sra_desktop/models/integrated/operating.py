"""The integrated model's draws as the operating model of a closed loop."""

import functools

import numpy as np

from sra_desktop.core.advice import Gear
from sra_desktop.core.fits import IndexFit
from sra_desktop.core.operating import OperatingStock, Wanted, chosen_index
from sra_desktop.core.result import Result
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.stepping import IntegratedFutures, terminals
from sra_desktop.models.integrated.inputs import IntegratedData
from sra_desktop.models.integrated.projector import IntegratedProjector


def operating_stock(result: Result, wanted: Wanted) -> OperatingStock:
    data: IntegratedData = result.inputs.data
    year = data.history.year
    indices = {
        observed.name: ((r, s, observed), year[observed.used])
        for r, s, observed in data.series()
        if observed.kind == stock.INDEX
    }
    r, s, observed = chosen_index(indices, wanted.index_name)
    projector = IntegratedProjector(result, wanted.years, Gear(wanted.current_years), wanted.draws)
    past, series, used = projector.history, projector.future.model.regions[r].series, observed.used
    full_rate = projector.rate_holding(wanted.holds) if wanted.holds else projector.msy_rate
    rates = [np.minimum(rate, projector.highest_rate) for rate in projector.under_a_rule(full_rate)]
    regions = terminals(projector.future, projector.shares, rates)
    fitted, log_sd = past.fitted(r, s), np.median(past.error_sd(r, s), axis=1)
    catch_t = np.median(projector.past.catch_t, axis=1)
    return OperatingStock(
        year,
        np.array([float(f"{catch:.6g}") for catch in catch_t]),  # as typed, where it is known
        IndexFit(observed.name, year[used], observed.value[used], log_sd[used], fitted[used]),
        fitted[-1],
        1.0,
        past.values[series.slots[s, 1]],
        functools.partial(IntegratedFutures, regions, (r, s), past.regions[r].abundance[s, -1]),
    )
