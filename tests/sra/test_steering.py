"""Hamiltonian chains in steered coordinates: their density, their gradient, and their tails."""

import numpy as np
import pytest

import sra_desktop
from sra_desktop.engine.inference.hmc import Path
from sra_desktop.engine.sra.density import Density
from sra_desktop.engine.sra.steered_density import SteeredDensity, no_steering
from tests.support import CASES, CATCH, INDEX, YEARS, fit, sheet, stock

AGES = {
    "age": sheet(year=[2005] * 4 + [2010] * 2, age=[3, 4, 6, 9, 3, 5], count=[9, 25, 14, 3, 30, 8])
}
LENGTHS = {"length": sheet(year=[2005] * 3, length=[45, 55, 65], count=[12, 30, 9])}
STEEPNESS = {"priors.umsy": None, "recruitment.steepness": [0.3, 0.95]}
MORTALITY = {"priors.survival": None, "biology.natural_mortality": [0.15, 0.35]}
SURVEY = {"column": "survey", "kind": "survey_biomass", "counts": "spawners", "timing": 0.5}
BYCATCH = {"bycatch": np.full(20, 5e5)}
LOGNORMAL = {"distribution": "lognormal", "median": 0.4, "log_sd": 0.3, "low": 0.02, "high": 1.5}

# Each has the settings, any samples, and any further columns.
OPTIONS = {
    "plain": ({}, None, {}),
    "a cap on compensation": (
        {"priors.umsy": [0.05, 0.9], "priors.max_compensation": 12},
        None,
        {},
    ),
    "steepness, M and Lorenzen": (STEEPNESS | MORTALITY | {"biology.lorenzen": True}, None, {}),
    "a fished start": (STEEPNESS | {"priors.initial_harvest_rate": [0, 0.6]}, None, {}),
    "a tilted prior": ({"priors.msy_t": [100, 1e5]}, None, {}),
    "a lognormal prior": ({"priors.msy_t": LOGNORMAL | {"median": 600, "high": 5000}}, None, {}),
    "autocorrelation": ({"recruitment.autocorrelation": 0.7}, None, {}),
    "a covariate": (
        {"recruitment.covariate_effect": 0.2, "recruitment.covariate_effect_sd": 0.3},
        None,
        {"covariate": np.sin(YEARS)},
    ),
    "extra variance and creep": (
        {"fit.extra_sd": [0.05, 0.5], "fit.catchability_increase": [-0.02, 0.05]},
        None,
        {},
    ),
    "a survey with a prior on q": (
        {"indices": [SURVEY | {"catchability": 0.5, "catchability_log_sd": 0.1}]},
        None,
        {"survey": 1500 * INDEX},
    ),
    "an index of recruits": (
        {"indices": [{"column": "cpue", "counts": "recruits", "power": 0.7}]},
        None,
        {},
    ),
    "samples and a new gear": (
        {"vulnerability.changes": [{"from_year": 2001, "age50": 4, "age95": 5}]},
        AGES | LENGTHS,
        {},
    ),
    "outside estimates and a flat rate": (
        {"fit.harvest_rate_estimate": 0.15, "fit.harvest_rate_estimate_sd": 0.02}
        | {"fit.harvest_rate_estimate_years": [1997, 2003], "fit.flat_harvest_years": [1996, 1998]}
        | {"fit.biomass_estimate_t": 3000, "fit.biomass_estimate_sd_t": 900}
        | {"fit.biomass_estimate_year": 2004},
        None,
        {},
    ),
    "a catch in numbers": (
        {"columns.fish": "catch_fish", "reading.catch_in_fish": "fit"},
        None,
        {"catch": None, "fish": 250 * CATCH},
    ),
    "bycatch": ({"bycatch.survival_to_age_1": 0.1}, None, BYCATCH),
    "bycatch before compensation": (
        {"bycatch.survival_to_age_1": 1, "bycatch.before_compensation": True},
        None,
        BYCATCH,
    ),
    "a prior on depletion": ({"priors.depletion": LOGNORMAL}, None, {}),
}


def steered(option):
    """A density that has been steered, and some of its states."""
    settings, tables, columns = OPTIONS[option]
    trials = stock(settings, tables, **columns).data.trials
    density = SteeredDensity(trials, no_steering(trials))
    draws = trials.from_prior.survivors(4000, 320)
    states = density.states(draws)
    weight = np.exp(states[1] / max(1, 2 * states[1].std()) + np.minimum(states[0] + 1e9, 0))
    density, states = density.refitted(states, weight / weight.sum(), 0.01)
    return density, density.scored(states[density.point][:, np.argsort(-weight)[:64:4]])


@pytest.mark.parametrize("option", OPTIONS)
def test_the_gradient_matches_differences_of_the_density(option):
    density, states = steered(option)
    integrator, points, power = density.integrator(), states[density.point], 0.7
    standing = Path(power, np.zeros((density.size,) * 2), 1, np.ones(16))
    gradient = integrator.follow(standing, points, 0 * points)[1][density.moving]
    differences = [
        [1, power] @ (integrator.score(points + h)[:2] - integrator.score(points - h)[:2]) / 2e-6
        for h in 1e-6 * np.eye(density.size)[density.moving, :, None]
    ]
    error = np.abs(gradient - differences) / (1 + np.abs(differences))
    assert np.abs(density.steering.gain).max() > 0.1
    assert error[: density.keys].mean(axis=1).max() < 0.02  # the kernel differences these itself
    # A depletion prior's slope is that of a broken line.
    assert error[density.keys :].mean() < (0.02 if density.trials.depletion else 2e-5)


@pytest.mark.parametrize("option", OPTIONS)
def test_the_density_is_the_posterior_times_the_jacobian_of_the_steering(option):
    density, states = steered(option)
    plain, points = Density(density.trials), states[density.point]

    def parameters(points):
        draws = density.draws(density.scored(points))
        free = [not prior.fixed for prior in density.trials.priors]
        return np.vstack([draws.leading[free], draws.normals])

    steps = 1e-5 * np.eye(density.size)[density.moving, :, None]
    slopes = np.array([parameters(points + h) - parameters(points - h) for h in steps])
    log_jacobian = np.linalg.slogdet(slopes.transpose(2, 0, 1))[1]
    true = plain.log_posterior()(plain.states(density.draws(states)).copy())
    assert np.ptp(states[:2].sum(axis=0) - log_jacobian - true) < 1e-3


def test_a_trial_that_no_point_gives_is_marked():
    trials = stock().data.trials
    density, draws = SteeredDensity(trials, no_steering(trials)), trials.survivors(2000, 16)
    draws.leading[1, :3] = 0.6  # beyond the prior on Umsy
    assert np.isinf(density.states(draws)[0]).tolist() == [True] * 3 + [False] * 13


@pytest.mark.slow
@pytest.mark.parametrize("option", ["a fished start", "a prior on depletion"])
def test_the_tails_are_those_of_sir(option):
    settings = OPTIONS[option][0] | {"run.target_ess": 6000}
    weighted, chains = (fit(settings | {"run.method": m}).draws for m in ("sir", "mcmc"))
    for name in "msy_t", "egg_ratio", "harvest_ratio":
        low, high = np.quantile(weighted[name], [0.03, 0.97])
        tails = np.mean(chains[name] < low), np.mean(chains[name] > high)
        assert tails == pytest.approx((0.03, 0.03), abs=0.01)


@pytest.mark.slow
def test_a_collapse_converges_in_few_paths_and_alike_on_any_number_of_threads():
    inputs = sra_desktop.load(CASES / "collapse.par")
    one, three = (sra_desktop.run(inputs, threads=threads) for threads in (1, 3))
    assert one.converged
    assert one.trials < 30_000
    np.testing.assert_array_equal(one.draws["egg_ratio"], three.draws["egg_ratio"])
