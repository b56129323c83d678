"""Indices and outside estimates, as the likelihood takes them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.errors import InputError, Key, suggestion
from sra_desktop.core.result import Series
from sra_desktop.core.wording import listed
from sra_desktop.datafile.series import Index, TimeSeries
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.sra.stock import Estimate, Indices, Stock
from sra_desktop.models.sra.history import History
from sra_desktop.models.sra.settings import Fit, IndexSettings

LEAST_VARIANCE = 1e-8


@dataclass(frozen=True, eq=False)
class FittedIndex:
    """An index's points within the history. Those not `used` are shown but not fitted."""

    name: str
    place: Integers  # years from the first
    value: Floats
    variance: Floats
    used: Flags
    catchability_increase: float
    power: float

    @property
    def log_value(self) -> Floats:
        """With the rise in catchability taken out."""
        return np.asarray(np.log(self.value) - self.catchability_increase * self.place)

    def log_catchability(self, biomass_t: Floats) -> Floats:
        """The precision-weighted mean residual, for each column of biomass by year."""
        counted = self.used if self.used.any() else ~self.used
        precision = counted / np.maximum(self.variance, LEAST_VARIANCE)
        residual = self.log_value[:, None] - self.power * np.log(biomass_t[self.place])
        return np.asarray(precision @ residual / precision.sum())

    def predicted(self, biomass_t: Floats) -> Floats:
        """The index in every year, for each column of biomass."""
        trend = self.catchability_increase * np.arange(len(biomass_t))[:, None]
        return np.asarray(np.exp(self.log_catchability(biomass_t) + trend) * biomass_t**self.power)

    def as_biomass(self, biomass_t: Floats) -> Floats:
        """The points on the scale of one run of biomass."""
        return np.exp((self.log_value - self.log_catchability(biomass_t[:, None])) / self.power)


def _own_settings(fit: Fit, series: TimeSeries) -> dict[str, tuple[IndexSettings, Key]]:
    names = [index.name for index in series.indices]
    found: dict[str, tuple[IndexSettings, Key]] = {}
    for i, own in enumerate(fit.indices):
        key = ("fit", "indices", i)
        name = next((name for name in names if name.lower() == own.column.lower()), None)
        if name is None:
            cure = suggestion(own.column, names) if names else "Remove this record."
            raise InputError(
                f"the datafile has no index {own.column!r}", cure, key=(*key, "column")
            )
        if name in found:
            raise InputError(f"{name} is listed twice", "Keep one record.", key=(*key, "column"))
        found[name] = own, key
    return found


def _fitted(
    index: Index, own: IndexSettings, key: Key, fit: Fit, history: History, notices: list[str]
) -> FittedIndex:
    value, se = index.value[history.within], index.se[history.within]
    place = np.flatnonzero(value > 0)
    if outside := np.count_nonzero(index.value > 0) - len(place):
        notices.append(f"{outside} of the points of {index.name} lie outside the catch history.")
    year = history.year[place]
    if strays := sorted(set(own.left_out_years) - set(year)):
        notices.append(f"{index.name} has no point to leave out in {listed(strays)}.")
    used = ~np.isin(year, own.left_out_years) & (not own.left_out)
    if not used.all():
        which = "" if own.left_out else f" in {listed(year[~used])}"
        notices.append(f"{index.name} is left out of the fit{which}.")
    if used.sum() == 1:
        notices.append(f"{index.name} has a single point, which says nothing about a trend.")
        used[:] = False
    variance = (fit.index_variance if own.variance is None else own.variance) + se[place] ** 2
    if (exact := used & (variance < LEAST_VARIANCE)).any():
        key = ("fit", "index_variance") if own.variance is None else (*key, "variance")
        problem = f"{index.name} has no variance in {listed(year[exact])}"
        raise InputError(problem, "Raise this above zero, or give those points an se.", key=key)
    increase = own.catchability_increase
    increase = fit.catchability_increase if increase is None else increase
    return FittedIndex(index.name, place, value[place], variance, used, increase, own.power)


def fitted_indices(
    fit: Fit, series: TimeSeries, history: History, notices: list[str]
) -> tuple[FittedIndex, ...]:
    own = _own_settings(fit, series)
    plain: tuple[IndexSettings, Key] = (IndexSettings(column=""), ())
    found = [_fitted(i, *own.get(i.name, plain), fit, history, notices) for i in series.indices]
    return tuple(index for index in found if len(index.place))


def pack_indices(indices: tuple[FittedIndex, ...]) -> Indices:
    fitted = [index for index in indices if index.used.any()]
    logs = [index.log_value[index.used] for index in fitted]
    return Indices(
        start=np.cumsum([0, *map(len, logs)]),
        power=np.array([index.power for index in fitted], float),
        year=np.concatenate([np.empty(0, np.int64), *(i.place[i.used] for i in fitted)]),
        log_value=np.concatenate([np.empty(0), *(values - values.mean() for values in logs)]),
        precision=np.concatenate([np.empty(0), *(1 / i.variance[i.used] for i in fitted)]),
    )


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
    """Of biomass, and of the harvest rate."""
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
