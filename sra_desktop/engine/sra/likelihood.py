"""How well a run's years fit the data. Constants are dropped, so a perfect fit scores zero."""

from sra_desktop.engine.jit import inline, routine
from sra_desktop.engine.lane_math import log
from sra_desktop.engine.lanes import Lanes, Rows, full
from sra_desktop.engine.sra.stock import Estimate, Indices, Samples, Stock

# Added to each expected share, so that one stray fish cannot rule out every trial.
SHARE_FLOOR = 1e-9


@routine
def predict_samples(samples: Samples, t: int, numbers: Rows, share: Rows) -> None:
    """Fill the share of its sample that each of year t's bins is expected to hold."""
    per_fish = full(numbers, 1.0)
    for row in range(samples.start[t], samples.start[t + 1]):
        expected = full(numbers, 0.0)
        for a in range(samples.first_age[row], samples.last_age[row] + 1):
            expected += numbers[a] * samples.key[row, a]
        if samples.fish[row] < 0:
            per_fish = 1.0 / expected
        share[row] = expected * per_fish


@inline
def _of_samples(samples: Samples, share: Rows) -> Lanes:
    """Multinomial: the sum of weight times count times ln(expected share / observed share)."""
    result = full(share, 0.0)
    for row in range(len(samples.fish)):
        if samples.fish[row] > 0:
            ratio = (share[row] + SHARE_FLOOR) * (1 / samples.observed_share[row])
            result += samples.fish[row] * log(ratio)
    return result


@inline
def _of_index(indices: Indices, i: int, biomass_t: Rows) -> Lanes:
    """-1/2 sum of precision (r - mean r)^2, with r = ln index - power ln B.

    Centring r on its precision-weighted mean integrates catchability out. The sum is gathered
    by Welford's update, which stays accurate in single precision.
    """
    mean = squares = full(biomass_t, 0.0)
    per_first = 1.0 / biomass_t[indices.year[indices.start[i]]]
    gathered = 0.0
    for point in range(indices.start[i], indices.start[i + 1]):
        log_biomass = log(biomass_t[indices.year[point]] * per_first)
        step = indices.log_value[point] - indices.power[i] * log_biomass - mean
        precision = indices.precision[point]
        share = precision / (gathered + precision)
        mean += share * step
        squares += (gathered * share) * step * step
        gathered += precision
    return -0.5 * squares


@inline
def _of_estimate(estimate: Estimate, series: Rows) -> Lanes:
    """Normal, on the mean of the series over the estimate's years."""
    mean = full(series, 0.0)
    if estimate.precision == 0:
        return mean
    for t in range(estimate.first_year, estimate.last_year + 1):
        mean += series[t] * (1 / (estimate.last_year - estimate.first_year + 1))
    distance = (mean - estimate.value) * estimate.precision**0.5
    return -0.5 * distance * distance


@routine
def log_likelihood(stock: Stock, biomass_t: Rows, harvest_rate: Rows, share: Rows) -> Lanes:
    result = _of_samples(stock.samples, share)
    for i in range(len(stock.indices.power)):
        result += _of_index(stock.indices, i, biomass_t)
    result += _of_estimate(stock.biomass_estimate, biomass_t)
    return result + _of_estimate(stock.harvest_rate_estimate, harvest_rate)
