"""How well a run's years fit the data, and its parameters their priors (each a `Prior.as_row`).

A perfect fit at known variances scores zero.
"""

from typing import Any

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.jit import inline, routine
from sra_desktop.engine.likelihoods import multinomial_nll, no_index_points, with_index_point
from sra_desktop.engine.simd.lane_math import exp, log, maximum
from sra_desktop.engine.simd.lanes import Lanes, Rows, full
from sra_desktop.engine.sra.stock import BIOMASS, Estimate, Indices, Samples, Stock

# Added to each expected share, so that one stray fish cannot rule out every trial. It is far below
# the other models' COMPOSITION_FLOOR, which would change what the samples say.
SHARE_FLOOR = 1e-9


@inline
def expected_fish(samples: Samples, row: int, numbers: Rows) -> Lanes:
    expected = full(numbers, 0.0)
    for a in range(samples.first_age[row], samples.last_age[row] + 1):
        expected += numbers[a] * samples.key[row, a]
    return expected


@routine
def predict_samples(samples: Samples, t: int, numbers: Rows, share: Rows) -> None:
    """Fill the share of its sample that each of year t's bins is expected to hold."""
    per_fish = full(numbers, 1.0)
    for row in range(samples.start[t], samples.start[t + 1]):
        expected = expected_fish(samples, row, numbers)
        if samples.fish[row] < 0:
            per_fish = 1.0 / expected
        share[row] = expected * per_fish


@inline
def _of_samples(samples: Samples, share: Rows) -> Lanes:
    """Multinomial: the sum of weight times count times ln(expected share / observed share)."""
    result = full(share, 0.0)
    for row in range(len(samples.fish)):
        if samples.fish[row] > 0:
            expected = share[row] + SHARE_FLOOR
            result -= multinomial_nll(samples.fish[row], samples.observed_share[row], expected)
    return result


@inline
def index_at_level(
    indices: Indices, i: int, level: int, residual: Rows, log_scale: Lanes
) -> tuple[Lanes, Lanes]:
    """An index's log-likelihood at one extra variance, and the likeliest ln q on the scale of r.

    It is -1/2 sum of precision (r - mean r)^2, and the prior's term for q. Centring r on its
    precision-weighted mean integrates catchability out.
    """
    sums = no_index_points(residual, 0.0)
    for point in range(indices.start[i], indices.start[i + 1]):
        sums = with_index_point(sums, residual[point], indices.precision[level, point])
    squares, log_q = sums.squares, sums.log_q
    if indices.log_q_variance[i] > 0:
        distance = sums.log_q - log_scale - indices.log_q[i]
        pull = distance * (1 / (indices.log_q_variance[i] + 1 / sums.precision))
        squares += distance * pull
        log_q -= pull * (1 / sums.precision)
    return -0.5 * squares + indices.log_constant[i, level], log_q


@inline
def fill_residuals(stock: Stock, i: int, creep: Lanes, work: Any) -> Lanes:
    """Fill r = ln index - creep x years - power ln(B / first B), and return power ln(first B).

    That is needed only where q has a prior.
    """
    indices, series, offset = stock.indices, work.biomass_t, 0
    if indices.measure[i] != BIOMASS:
        series, offset = work.abundance, indices.measure[i] * len(stock.years.rule)
    per_first = 1.0 / series[offset + indices.year[indices.start[i]]]
    for point in range(indices.start[i], indices.start[i + 1]):
        log_biomass = log(series[offset + indices.year[point]] * per_first)
        residual = indices.log_value[point] - indices.power[i] * log_biomass
        work.residual[point] = residual - creep * indices.creep_years[point]
    return -indices.power[i] * log(per_first) if indices.log_q_variance[i] > 0 else creep


@routine
def _of_index(stock: Stock, i: int, creep: Lanes, work: Any) -> Lanes:
    """Lognormal, summed over extra variances."""
    indices, log_scale = stock.indices, fill_residuals(stock, i, creep, work)
    best, share = index_at_level(indices, i, 0, work.residual, log_scale)[0], full(creep, 1.0)
    if indices.levels[i] == 1:
        return best
    for level in range(1, indices.levels[i]):
        fit = index_at_level(indices, i, level, work.residual, log_scale)[0]
        higher = maximum(best, fit)
        best, share = higher, share * exp(best - higher) + exp(fit - higher)
    return best + log(share)


@inline
def estimate_z_score(estimate: Estimate, series: Rows) -> Lanes:
    """How far the mean of the series over an estimate's years is from it, in its SDs."""
    mean = full(series, 0.0)
    if estimate.precision == 0:
        return mean
    for t in range(estimate.first_year, estimate.last_year + 1):
        mean += series[t] * (1 / (estimate.last_year - estimate.first_year + 1))
    return (mean - estimate.value) * estimate.precision**0.5


@routine
def log_likelihood(stock: Stock, creep: Lanes, work: Any) -> Lanes:
    """The log-likelihood of all the data, given a run's Workspace and the rise in catchability."""
    result = _of_samples(stock.samples, work.sample_share)
    for i in range(len(stock.indices.power)):
        result += _of_index(stock, i, creep, work)
    of_biomass = estimate_z_score(stock.biomass_estimate, work.biomass_t)
    of_rate = estimate_z_score(stock.harvest_rate_estimate, work.harvest_rate)
    return result - 0.5 * (of_biomass * of_biomass + of_rate * of_rate)


@inline
def from_free(prior: Floats, free: Lanes) -> tuple[Lanes, Lanes]:
    """Map the real line on to a prior's range: the value, and ln d value / d free + constant."""
    odds_against = exp(-free)
    share = 1.0 / (1.0 + odds_against)
    return prior[0] + (prior[1] - prior[0]) * share, 2.0 * log(share) - free


@inline
def log_density(prior: Floats, value: Lanes) -> Lanes:
    """The log density inside the prior's range, up to a constant."""
    if prior[4]:
        distance = log(value) - prior[2]
        return -0.5 * prior[3] * distance * distance - log(value)
    distance = value - prior[2]
    return -0.5 * prior[3] * distance * distance
