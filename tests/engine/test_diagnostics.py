"""Each diagnostic passes good draws, and fails the bad draws that it is there to catch."""

import numpy as np
import pytest
from arviz_stats.base import array_stats

from sra_desktop.engine.inference.sample import (
    Candidates,
    Chains,
    Convergence,
    Resampled,
    Reservoir,
    pareto_k,
    resample,
)


@pytest.fixture
def rng():
    return np.random.default_rng(4)


def of_chains(draws):
    return Convergence.of(Chains(draws[None]), [draws.ravel()])


def test_independent_chains_pass(rng):
    assert of_chains(rng.normal(size=(32, 300))).reaches(5000)


def test_one_stray_chain_fails_rhat(rng):
    draws = rng.normal(size=(32, 300))
    draws[0] += 1.5
    assert not of_chains(draws).mixed


def test_slow_chains_fail_ess(rng):
    assert of_chains(rng.normal(size=(32, 300)).cumsum(axis=1)).ess < 100


@pytest.mark.parametrize("starts", [np.arange(32.0), np.zeros(32)])
def test_chains_that_never_move_fail(starts):
    assert not of_chains(np.repeat(starts[:, None], 300, axis=1)).reaches()


def test_a_constant_beside_a_good_quantity_is_exempt(rng):
    draws = rng.normal(size=(1, 32, 300))
    assert Convergence.of(Chains(draws), [draws.ravel(), np.ones(draws.size)]).reaches()


def test_one_trial_picked_every_time_is_one_draw():
    sample = Resampled(np.array([5]), np.array([10_000]), None)
    assert Convergence.of(sample, [np.ones(10_000)]).ess == 1


def test_ess_by_hand():
    sample = Resampled(np.arange(3), np.array([2, 1, 1]), None)
    assert sample.size == pytest.approx(16 / 6)
    # Variance 1; squared error of the mean 1/4 + 1/16 + 1/16.
    assert sample.ess(np.array([1.0, 1, -1, -1])) == pytest.approx(1 / 0.375)


@pytest.mark.parametrize("shape", [0.3, 1.1])
def test_pareto_k_from_the_largest_weights_matches_arviz_on_all_of_them(rng, shape):
    log_weight = shape * rng.exponential(size=200_000)
    k = pareto_k(np.sort(log_weight)[-2000:], len(log_weight))
    assert k == pytest.approx(float(array_stats.psislw(-log_weight)[1]), abs=0.005)
    assert k == pytest.approx(shape, abs=0.12)
    assert Convergence(5000, None, k).reaches() == (shape < 0.7)


def test_equal_weights_are_exempt_and_a_handful_are_not():
    assert pareto_k(np.zeros(5000), 100_000) is None
    assert pareto_k(np.array([-1.0, -2, -3]), 3) == np.inf
    assert pareto_k(-1000.0 * np.arange(500), 500) == np.inf


def test_resampling_picks_each_weight_as_nearly_as_it_can(rng):
    weight = rng.dirichlet(np.ones(50))
    times = resample(weight, 1000, 0.5)
    assert times.sum() == 1000
    assert np.abs(times - 1000 * weight).max() < 1


def test_the_reservoir_keeps_sums_unbiased(rng):
    log_weight, totals = rng.normal(size=2000), []
    for _ in range(400):
        reservoir = Reservoir(50)
        for part in np.split(np.arange(2000), 4):
            priority = log_weight[part] + rng.standard_exponential(500)
            reservoir = reservoir.add([Candidates(part, log_weight[part], priority)], [])
        totals.append(np.exp(reservoir.log_weight)[reservoir.kept.log_weight < 0].sum())
    truth = np.exp(log_weight)[log_weight < 0].sum()
    assert abs(np.mean(totals) - truth) < 3.5 * np.std(totals) / 20
