"""Outside estimates of biomass and of the harvest rate, as the likelihood takes them."""

from collections.abc import Iterator, Mapping

import numpy as np

from sra_desktop.core.result import Series
from sra_desktop.engine.arrays import Integers
from sra_desktop.engine.sra.stock import Estimate, Stock
from sra_desktop.models.sra.history import History
from sra_desktop.models.sra.settings import Fit
from sra_desktop.util.errors import InputError


def _estimate(fit: Fit, names: tuple[str, str, str], history: History) -> Estimate:
    value, sd, when = (getattr(fit, name) for name in names)
    if value is None and sd is None and not when:
        return Estimate()
    if value is None or sd is None:
        missing = names[0] if value is None else names[1]
        cure = f"Give both {names[0]} and {names[1]}, or remove the estimate."
        raise InputError("it is missing", cure, key=("fit", missing))
    years = np.atleast_1d(when or history.year[-1])
    if len(years) > 2 or years[0] > years[-1]:
        cure = "Write it like [2011], or [2003, 2005] for a span."
        raise InputError("it needs one year, or two in order", cure, key=("fit", names[2]))
    first, last = (history.place(year, ("fit", names[2])) for year in years[[0, -1]])
    # The original turns an estimate off with an SD of 1e20.
    return Estimate(value, 0.0 if sd > 1e6 * max(value, 1) else sd**-2, first, last)


def outside_estimates(fit: Fit, history: History) -> tuple[Estimate, Estimate]:
    """The outside estimates of biomass and of the harvest rate."""
    biomass = ("biomass_estimate_t", "biomass_estimate_sd_t", "biomass_estimate_year")
    rate = ("harvest_rate_estimate", "harvest_rate_estimate_sd", "harvest_rate_estimate_years")
    return _estimate(fit, biomass, history), _estimate(fit, rate, history)


def estimate_fits(
    stock: Stock, series: Mapping[str, Series]
) -> Iterator[tuple[str, Integers, Estimate, float]]:
    """Each outside estimate in use: what it is of, its years, itself, and the model's value."""
    for label, estimate, name in (
        ("vulnerable biomass", stock.biomass_estimate, "vulnerable_biomass_t"),
        ("harvest rate", stock.harvest_rate_estimate, "harvest_rate"),
    ):
        if estimate.precision:
            span = slice(estimate.first_year, estimate.last_year + 1)
            yield (
                label,
                series[name].year[span],
                estimate,
                float(series[name].estimate[span].mean()),
            )
