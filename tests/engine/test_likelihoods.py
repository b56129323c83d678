"""The shared likelihoods and curves, by hand and against scipy, in NumPy and in lanes."""

import numba
import numpy as np
import pytest
from scipy import integrate, stats

from sra_desktop.engine import biology, likelihoods
from sra_desktop.engine.simd.lane_arrays import in_lanes, zeros
from sra_desktop.engine.simd.lanes import WIDTH

COUNT = np.array([10.0, 30, 0, 20])


def test_the_multinomial_is_the_log_of_scipys_ratio_to_a_perfect_fit():
    observed, expected = COUNT / 60, np.array([0.3, 0.4, 0.1, 0.2])
    perfect, actual = stats.multinomial.logpmf(COUNT, 60, [observed, expected])
    some = COUNT > 0
    nll = likelihoods.multinomial_nll(COUNT[some], observed[some], expected[some])
    assert nll.sum() == pytest.approx(perfect - actual)
    residuals = likelihoods.multinomial_residuals(60, observed, expected)
    assert residuals @ residuals / 2 == pytest.approx(perfect - actual)
    assert np.sign(residuals).tolist() == [-1, 1, -1, 1]


def test_deviance_residuals_are_accurate_at_both_extremes():
    near, far = likelihoods.multinomial_residuals(1, 0.25, np.array([0.25 + 1e-9, 1e-14]))
    assert near == pytest.approx(-2e-9, rel=1e-5)  # the Pearson residual
    assert far**2 == pytest.approx(0.5 * (np.log(0.25e14) - 1), rel=1e-12)


def test_floored_shares_sum_to_one():
    assert likelihoods.floored_share(np.array([0.0, 8]), 8, 2) == pytest.approx([0.0005, 0.9995])


def test_francis_residuals_by_hand():
    """Ages 1 and 3, equally likely, have an SD of 1. The second sample has two groups."""
    count = np.array([40.0, 60, 10, 6, 5, 4])
    group, sample = np.repeat([0, 1, 2], 2), np.array([0, 1, 1])
    z = likelihoods.francis_residuals(np.tile([1.0, 3], 3), count, np.full(6, 0.5), group, sample)
    assert z == pytest.approx([20 / 10, -5 / 5])
    assert likelihoods.francis_dispersion(z) == pytest.approx(4.5)
    assert likelihoods.francis_dispersion(z, about_zero=True) == pytest.approx(2.5)


@numba.njit
def _index_sums(log_ratios, precision, out):
    log_ratio, result = in_lanes(log_ratios), in_lanes(out)
    sums = likelihoods.no_index_points(log_ratio, 0.0)
    for point in range(len(precision)):
        sums = likelihoods.with_index_point(sums, log_ratio[point], precision[point])
    result[0], result[1] = sums.log_q, sums.squares


def test_both_forms_of_the_index_likelihood_integrate_catchability_out():
    log_ratio, sd = np.random.default_rng(1).normal(2, 0.3, (3, WIDTH)), np.array([0.2, 0.5, 0.3])
    log_q, residuals = likelihoods.index_residuals(log_ratio, sd**-2)
    _index_sums(log_ratio, sd**-2, out := zeros(2))
    assert out == pytest.approx(np.array([log_q, (residuals**2).sum(axis=0)]))
    integral, _ = integrate.quad(lambda x: stats.norm.pdf(log_ratio[:, 0], x, sd).prod(), 0, 4)
    nll = (out[1, 0] + np.log(np.sum(sd**-2))) / 2 + np.log(sd).sum()
    assert nll + np.log(2 * np.pi) == pytest.approx(-np.log(integral))


@numba.njit
def _curves(values, out):
    x, result = in_lanes(values)[0], in_lanes(out)
    result[0] = biology.logistic(x, 50.0, 60.0)
    result[1] = biology.gillnet_selectivity(x, 10.0, 5.0, 4.0)
    result[2] = biology.compensation_of(x / 150)


def test_a_curve_is_the_same_in_numpy_and_in_lanes():
    x = 10.0 * np.arange(WIDTH)
    _curves(x[None], out := zeros(3))
    logistic, gillnet = biology.logistic(x, 50, 60), biology.gillnet_selectivity(x, 10, 5, 4)
    compensation = biology.compensation_of(x / 150)
    assert out == pytest.approx(np.array([logistic, gillnet, compensation]), rel=1e-13)
    assert logistic[[5, 6]] == pytest.approx([0.5, 0.95])
    assert gillnet[[5, 7]] == pytest.approx([1, np.exp(-0.5)])
    assert compensation[[3, 12]] == pytest.approx([1, 16])
    assert biology.steepness_of(compensation) == pytest.approx(x / 150)


def test_a_knife_edged_logistic_does_not_overflow():
    with np.errstate(over="raise"):
        assert biology.logistic(np.array([0.0, 200]), 100, 100.01) == pytest.approx([0, 1])
