import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sra_desktop
from sra_desktop.models.dispatch import start
from sra_desktop.util.steps import finish
from tests.support import CATCH, HAKE, INDEX, YEARS, fit, one_trial, path, stock

BIOLOGIES = st.fixed_dictionaries(
    {
        "priors.umsy": st.floats(0.02, 0.09),
        "priors.survival": st.floats(0.6, 0.82),
        "priors.max_compensation": st.just(10_000),
        "biology.lorenzen": st.booleans(),
        "vulnerability.decline_rate": st.floats(0, 0.2),
        "vulnerability.legal_length_cm": st.floats(0, 60),
        "vulnerability.release_mortality": st.floats(0, 0.5),
    }
)


@pytest.mark.slow
@given(BIOLOGIES)
def test_fishing_at_umsy_for_ever_yields_msy_and_no_other_rate_yields_more(biology):
    def lasting_yield(rate):
        settings = {"priors.initial_harvest_rate": rate, "future.harvest_rate": rate}
        first = one_trial(biology | settings, year=[1, 2], catch=[1e-9, 1e-9], cpue=None)
        steady = rate * path(first, "vulnerable_biomass_t")[0]
        again = one_trial(biology | settings, catch=np.full(20, steady))
        np.testing.assert_allclose(path(again, "projected_catch_t"), steady, rtol=1e-6)
        return steady

    umsy = biology["priors.umsy"]
    assert lasting_yield(umsy) == pytest.approx(600, rel=1e-9)
    assert max(lasting_yield(0.97 * umsy), lasting_yield(1.03 * umsy)) < 600


def test_an_unfished_stock_fished_at_umsy_settles_on_msy():
    result = one_trial({"future.harvest_rate": 0.15, "future.years_to_simulate": 120})
    assert path(result, "projected_catch_t")[-1] == pytest.approx(600, rel=1e-4)


@given(BIOLOGIES)
def test_no_catch_leaves_the_stock_unfished(biology):
    result = one_trial(biology, catch=np.append(np.zeros(19), 1.0))
    np.testing.assert_allclose(path(result, "egg_ratio"), 1, rtol=1e-12)
    assert result.quantities["vulnerable_biomass_ratio"].estimate == pytest.approx(1)
    assert result.quantities["spawning_biomass_ratio"].estimate == pytest.approx(1)


@pytest.mark.parametrize("method", ["sir", "deterministic"])
@pytest.mark.parametrize("factor", [1e-3, 1e6])
def test_changing_units_changes_no_status(method, factor):
    settings = {"run.method": method, "run.trials": 50_000}
    plain = fit(settings)
    other = {"priors.msy_t": [150 * factor, 1500 * factor], "biology.weight_kg_at_100cm": 0.3}
    scaled = fit(settings | other, catch=CATCH * factor, cpue=INDEX / factor)
    for name, scale in ("egg_ratio", 1), ("harvest_ratio", 1), ("msy_t", factor):
        expected = scale * plain.quantities[name].estimate
        assert scaled.quantities[name].estimate == pytest.approx(expected, rel=2e-3)
    assert scaled.zones == (plain.zones and pytest.approx(plain.zones, abs=1e-3))


@pytest.mark.parametrize("method", ["sir", "mcmc"])
def test_with_no_data_the_posterior_is_the_prior(method):
    settings = {"priors.umsy": [0.02, 0.08], "run.method": method}
    result = fit(settings, catch=np.full(20, 1e-3), cpue=None)
    assert result.crashed_fraction == result.impossible_fraction == 0
    for name, low, high in ("msy_t", 150, 1500), ("umsy", 0.02, 0.08), ("survival", 0.72, 0.85):
        assert stats.kstest(result.draws[name], "uniform", (low, high - low)).statistic < 0.03
    assert "only the prior" in result.warnings[0]
    assert "Priors only" in result.summary


def test_a_useless_index_leaves_the_prior_even_when_chains_solve_for_the_scale():
    """A wrong Jacobian would show here, most of all beside the crash."""
    settings = {"fit.index_variance": 100, "priors.msy_t": [150, 600], "run.target_ess": 4000}
    chains, prior = (fit(settings | {"run.method": method}) for method in ("mcmc", "priors"))
    assert prior.crashed_fraction > 0.3
    for name in "msy_t", "umsy", "egg_ratio", "harvest_ratio":
        assert stats.ks_2samp(chains.draws[name], prior.draws[name]).statistic < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "priors", "sir", "mcmc", "deterministic"])
def test_the_same_seed_gives_the_same_numbers_on_any_number_of_threads(method):
    def numbers(seed, threads):
        found = sra_desktop.run(HAKE, method=method, seed=seed, threads=threads).to_dict()
        return found | {"seconds": 0, "seed": 0}

    assert numbers(3, 1) == numbers(3, 2) == numbers(3, 5) != numbers(4, 2)


def test_watching_a_run_changes_nothing_and_leaving_it_leaves_no_thread():
    inputs, before = stock({"run.method": "mcmc"}), threading.active_count()
    watched = finish(start(inputs, 2), lambda now: now.sketch())
    assert watched.quantities == sra_desktop.run(inputs).quantities
    run = start(inputs, 2)
    stopped = next(run).result()
    run.close()
    assert threading.active_count() == before
    assert (stopped.finished, stopped.converged) == (False, False)
    assert stopped.summary.startswith("Unfinished")


def test_probabilities_come_from_the_draws():
    result = fit({"priors.msy_t": [150, 600]})
    egg, harvest = result.draws["egg_ratio"], result.draws["harvest_ratio"]
    assert (
        result.p_overfished
        == np.mean(egg < 0.4)
        == pytest.approx(result.zones["C"] + result.zones["D"])
    )
    assert result.p_overfishing == np.mean(harvest > np.clip((egg - 0.1) / 0.3, 0, 1))
    assert result.p_above_umsy == np.mean(harvest > 1) < result.p_overfishing
    assert sum(result.zones.values()) == pytest.approx(1)
    assert path(result, "egg_ratio")[-1] == result.quantities["egg_ratio"].estimate
    assert result.series["egg_ratio"].year.tolist() == YEARS.tolist()


@pytest.mark.parametrize("method", ["sir", "mcmc"])
def test_a_last_year_with_no_catch_is_never_overfishing(method):
    result = fit(
        {"run.method": method, "reading.partial_years": "use"}, catch=np.append(CATCH[:-1], 0)
    )
    assert result.converged
    assert result.p_overfishing == 0
    assert result.arrays["egg_white"].shape == (2, 2)
