"""The kernel against its NumPy twin."""

import numpy as np
import pytest

import sra_desktop
from reference import sra_numpy
from reference.sra_simulation import Fishery, catches
from sra_desktop.engine.sra.density import LEADING, POINT, SLOPE, Density
from sra_desktop.engine.sra.kernel import CREEP, is_possible, simulate, to_natural
from tests.support import CASES

OPTIONS = {
    "plain": {},
    "lorenzen": {"biology": {"lorenzen": True, "growth_t0": -0.7, "weight_exponent": 2.8}},
    "dome": {"vulnerability": {"decline_age": 5, "decline_rate": 0.2}},
    "legal length": {"vulnerability": {"legal_length_cm": 58, "release_mortality": 0.4}},
    "autocorrelation": {"recruitment": {"sd": 0.8, "autocorrelation": 0.7}},
    "earlier fishing": {"priors": {"initial_harvest_rate": [0, 0.3], "max_compensation": 30}},
    "creep": {"fit": {"catchability_increase": 0.03, "max_harvest_rate": 0.5}},
    "few ages": {"biology": {"max_age": 5}},
}


@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-9), (np.float32, 2e-3)])
def test_trials_match_numpy(tmp_path, option, dtype, tolerance):
    fishery = Fishery(catches((0, 0), (15, 800), (16, 0), (24, 400)), 12, OPTIONS[option])
    parfile, _ = fishery.simulate(tmp_path, np.random.default_rng(1))
    trials = sra_desktop.load(parfile).data.trials
    draws = trials.draws(np.arange(1001))
    with np.errstate(all="ignore"):
        twin = sra_numpy.simulate(
            sra_numpy.load(parfile), *draws.leading[:CREEP], draws.normals.T.astype(float)
        )

    stock = trials.stock.at_precision(dtype)
    natural = to_natural(stock, draws.leading)
    possible = is_possible(stock, natural)
    np.testing.assert_array_equal(possible, twin.possible)
    runs = simulate(stock, natural[:, possible], draws.normals[:, possible], record=True)
    alive = twin.alive[possible]
    assert 0 < alive.sum() < len(alive)
    np.testing.assert_array_equal(runs.crash_year == stock.history, alive)
    for ours, theirs in (
        (runs.log_likelihood, twin.log_likelihood),
        (runs.work.biomass_t, twin.biomass_t),
        (runs.work.egg_ratio, twin.egg_ratios),
    ):
        np.testing.assert_allclose(ours[..., alive], theirs[..., twin.alive], rtol=tolerance)
    screened = simulate(stock, natural[:, possible], draws.normals[:, possible])
    np.testing.assert_array_equal(screened.log_likelihood, runs.log_likelihood)


def test_the_solved_scale_is_right_from_any_guess_and_so_is_its_slope():
    trials = sra_desktop.load(CASES / "collapse.par").data.trials
    screened = trials.screen(np.arange(100_000))
    draws = trials.draws(screened.trial[np.argsort(-screened.log_weight)[:320]])
    density = Density(trials)
    states = density.states(draws)
    assert states[SLOPE].max() > 100  # some are right beside the crash
    for guess in 100.0, 700.0, 1500.0:
        moved = np.array(states, order="C")
        moved[LEADING], moved[SLOPE] = guess, 1.0
        density.scorer()(moved)
        np.testing.assert_allclose(moved[LEADING], draws.leading[0], rtol=2e-6)
        np.testing.assert_allclose(moved[0], states[0], atol=0.01)
    moved[POINT] -= 0.002
    density.scorer()(moved)
    slope = 0.002 / np.log(moved[LEADING] / draws.leading[0])
    np.testing.assert_allclose(slope, states[SLOPE], rtol=0.05)
