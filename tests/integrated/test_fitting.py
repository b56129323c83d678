"""The best fit, the weights and the chains, on targets and stocks whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import sra_desktop
from reference.integrated_simulation import REGIONS, STOCKS, simulate
from reference.tempered_smc import smc_points
from scripts.make_queensland_practice import SEED
from sra_desktop.engine.inference.problem import derivatives
from sra_desktop.engine.integrated import fit as weights
from sra_desktop.engine.integrated.fit import first_point
from sra_desktop.engine.integrated.model import Objective
from sra_desktop.engine.integrated.outcomes import expected_shares, outcomes_of, simulated
from sra_desktop.engine.integrated.posterior import Coordinates, probits_of
from sra_desktop.models.dispatch import check, start
from sra_desktop.models.saved_run import open_run, save_run
from sra_desktop.models.sra.handoff import as_integrated
from sra_desktop.util.steps import finish
from tests.integrated.support import PRACTICE, fit, stock, value
from tests.support import HAKE

pytestmark = pytest.mark.slow

SIZE = {"recruitment.unfished_recruits": [5e5, 1e7]}
# The median error in depletion, from benchmarks.integrated_recovery. Three are about 2 SDs.
TYPICAL_ERROR = {
    "school_mackerel": 0.09,
    "king_threadfin": 0.17,
    "gulf_barramundi": 0.31,
    "threadfin_regions": 0.08,
}
CHAINS = {"run.method": "mcmc", "run.trials": 96_000}


@pytest.mark.parametrize("name", TYPICAL_ERROR)
def test_the_chains_density_has_the_true_jacobian_and_gradient(name):
    """With bending, steering and centring, against differences of the map and of the density."""
    model, rng = sra_desktop.load(PRACTICE / f"{name}.par").data.model, np.random.default_rng(1)
    start, keys = first_point(model), len(model.parameters.free)
    start[:keys] = probits_of(start[:keys].clip(0.05, 0.95))
    points = start[:, None] + 0.2 * rng.standard_normal((len(start), 400))
    points[-1] += points[:keys].sum(axis=0) ** 2  # something to bend and to steer
    plain = Coordinates.plain(model, 0.4, rng.random(model.parameters.anomalies), None)
    coordinates, moved = plain.fitted(points, np.full(400, 1 / 400))
    taped, every = coordinates.taped, np.ones(len(start), bool)
    assert abs(coordinates.bending).max() > 0.1 < abs(coordinates.steering).max()
    prior, likelihood, natural = taped.read(moved, "prior", "likelihood", "natural")
    assert natural == pytest.approx(plain.taped.read(points, "natural")[0], abs=1e-3)
    gaps = []
    for i in np.argsort(-prior)[:60:20]:
        slopes = derivatives(lambda p: taped.read(p, "natural")[0], moved[:, i], every)
        true = np.linalg.slogdet(slopes)[1] - Objective(model).nll(natural[:, [i]])[0]
        gaps.append(prior[i] + likelihood[i] - true)
        gradient = derivatives(lambda p: taped.read(p, "guide")[0], moved[:, i], every, 1e-6)
        for dtype, error in (float, 1e-5), (np.float32, 2e-3):
            found = taped.gradient(dtype=dtype)(moved[:, [i]])[:, 0]
            assert found == pytest.approx(gradient, abs=error * abs(gradient).max())
    assert np.ptp(gaps) < 1e-4


def test_chains_on_a_real_stock_agree_with_the_arbiter():
    """Hake, with anomalies: a small stock and a large one both fit its index."""
    first = sra_desktop.run(HAKE, settings={"recruitment.sd": 0.4}, trials=50_000, method="sir")
    result = sra_desktop.run(check(as_integrated(first, first.inputs.draft)))
    assert result.converged
    model = result.inputs.data.model
    ours, theirs = (
        outcomes_of(model, points, 0).pool().stock_ratio[-1]
        for points in (result.arrays["points"], smc_points(model, 1, 1600, 10, 100))
    )
    assert stats.ks_2samp(ours, theirs).statistic < 0.07


def test_tuning_that_swings_to_and_fro_is_damped_until_it_settles():
    draft, _ = simulate(STOCKS[0], 1033, (0.7036621863641064,))
    assert sra_desktop.run(check(draft), method="best_fit").converged


def test_a_best_fit_says_when_most_of_the_posterior_lies_at_a_larger_stock():
    def caveat(**settings):
        inputs = sra_desktop.load(PRACTICE / "gulf_barramundi.par", settings=settings)
        return sra_desktop.run(inputs, method="best_fit").summary

    assert "A much larger stock fits nearly as well" in caveat()
    known = {"fleets[1].catchability": 4.46e-6, "fleets[1].catchability_increase": 0.088}
    assert "larger stock" not in caveat(**known, **{"biology.natural_mortality": 0.26})


@pytest.mark.parametrize("design", STOCKS, ids=lambda design: design.name)
def test_each_practice_stock_is_what_its_script_writes_and_its_best_fit_finds_the_truth(design):
    draft, truth = simulate(design, SEED)
    inputs = sra_desktop.load(PRACTICE / f"{design.name}.par", settings={"run.starts": 2})
    assert inputs.draft.tables["datafile",] == draft.tables["datafile",]
    result = sra_desktop.run(inputs, method="best_fit")
    assert result.converged
    assert result.diagnostics["agreeing_starts"] == 2
    for name, typical in (inputs.data.reference.basis, TYPICAL_ERROR[design.name]), ("msy_t", 0.11):
        found = result.quantities[name]
        assert found.low < truth[name] < found.high
        assert abs(np.log(found.estimate / truth[name])) < 3 * typical


@pytest.mark.parametrize("worth", [0.05, 0.3])
def test_automatic_and_francis_weights_find_what_a_clumped_sample_is_worth(worth):
    rows = "".join(f"{y},{length},40\n" for y in range(1991, 2011) for length in range(40, 100, 3))
    model = stock({}, {"length": "year,length_cm,count\n" + rows}).data.model
    region, nothing, rng = model.regions[0], np.zeros(0), np.random.default_rng(5)
    clumped = region._replace(samples=region.samples._replace(weight=np.full(20, worth)))
    model, expected = replace(model, regions=(clumped,)), expected_shares(model, nothing)[0]
    drawn = [simulated(model, nothing, rng).regions[0].samples for _ in range(20)]
    own = [weights.pearson_weights(samples, expected) for samples in drawn]
    francis = [
        weights.francis_weights(samples, expected, region.biology.edge_cm[1:]) for samples in drawn
    ]
    assert np.mean(own) == pytest.approx(worth, rel=0.15)
    assert 1 / np.mean(1 / np.array(francis)) == pytest.approx(worth, rel=0.2)
    assert np.ptp(francis[0]) == 0 < np.ptp(own[0])


def test_with_no_data_the_posterior_is_the_prior():
    changes = {
        "biology.natural_mortality": {
            "distribution": "lognormal",
            "median": 0.2,
            "log_sd": 0.2,
            "low": 0.05,
            "high": 0.8,
        },
        "recruitment.steepness": {
            "distribution": "normal",
            "mean": 0.8,
            "sd": 0.15,
            "low": 0.3,
            "high": 1,
        },
        "recruitment.unfished_recruits": [1e8, 1e10],
        "recruitment.sd": [0.2, 0.6],
        "recruitment.anomaly_years": [2001, 2005],
    }
    result = fit(changes | CHAINS, cpue=None)
    assert result.converged
    assert result.summary.startswith("Priors only: no data were fitted")
    priors = {
        "natural_mortality": stats.lognorm(0.2, scale=0.2),
        "steepness": stats.truncnorm(-0.5 / 0.15, 0.2 / 0.15, 0.8, 0.15),
        "unfished_recruits": stats.loguniform(1e8, 1e10),
        "recruitment_sd": stats.uniform(0.2, 0.4),
    }
    for name, prior in priors.items():
        assert stats.kstest(result.draws[name], prior.cdf).statistic < 0.03, name


def test_chains_match_importance_sampling_when_the_recruitment_sd_is_estimated():
    changes = SIZE | {
        "recruitment.sd": [0.1, 1],
        "recruitment.anomaly_years": [1998, 2000],
        "biology.natural_mortality": [0.15, 0.35],
    }
    result = fit(changes | CHAINS)
    model = result.inputs.data.model
    points = model.parameters.prior_points(150_000, np.random.default_rng(2))
    log_weight = 0.5 * (points[3:] ** 2).sum(axis=0) - Objective(model).nll(points)
    weight = np.exp(log_weight - log_weight.max())
    picked = points[:, np.random.default_rng(3).choice(len(weight), 4000, p=weight / weight.sum())]
    outcomes = outcomes_of(model, picked)
    sd = outcomes.values[result.inputs.data.quantities.index("recruitment_sd")]
    for name, draws in (
        ("recruitment_sd", sd),
        ("spawning_biomass_ratio", outcomes.pool().stock_ratio[-1]),
    ):
        assert stats.ks_2samp(result.draws[name], draws).statistic < 0.05, name


def test_laplace_intervals_are_the_posteriors_when_the_data_are_strong():
    changes = SIZE | {"fit.extra_sd": 0.03}
    best, sampled = (
        fit(changes | more).quantities["spawning_biomass_ratio"] for more in ({}, CHAINS)
    )
    assert [best.low, best.high] == pytest.approx(
        [sampled.low, sampled.high], abs=0.1 * (best.high - best.low)
    )


def test_the_threads_do_not_change_the_numbers_and_a_short_run_is_not_converged(tmp_path):
    inputs = stock(SIZE | {"run.method": "mcmc", "run.trials": 640, "recruitment.sd": 0.4})
    one, two = (sra_desktop.run(inputs, threads=threads) for threads in (1, 2))
    assert one.quantities == two.quantities
    assert one.summary.startswith("Not converged")
    save_run(one, tmp_path / "a.srarun")
    assert open_run(tmp_path / "a.srarun").quantities == one.quantities


def test_a_run_that_is_stopped_at_any_stage_is_labelled_unfinished():
    seen = {}

    def watch(snapshot):
        if (stage := snapshot.text.strip("0123456789,")[:7]) not in seen and (
            so_far := snapshot.result()
        ):
            seen[stage] = so_far

    finish(start(stock(SIZE | {"run.method": "mcmc", "run.trials": 6400})), watch)
    assert len(seen) == 4
    assert all(
        result.summary.startswith("Unfinished") and not result.converged for result in seen.values()
    )


def test_a_covariates_effect_is_recovered():
    rng, free = (
        np.random.default_rng(4),
        SIZE | {"recruitment.covariate_effect": [-1, 1], "fit.extra_sd": 0.02},
    )
    flow = rng.standard_normal(20)
    truth = fit({"recruitment.covariate_effect": 0.4}, covariate=flow)
    found = fit(free, covariate=flow, cpue=truth.arrays["fit_0_0"][0] * rng.lognormal(0, 0.02, 20))
    assert value(found, "covariate_effect") == pytest.approx(0.4, abs=0.1)


def test_regions_together_know_m_better_than_the_priors_and_share_it():
    result = sra_desktop.run(
        check(simulate(REGIONS, 2)[0].with_value(("run", "starts"), 1)), method="best_fit"
    )
    assert [
        name for name in result.quantities if "mortality:" in name or "steepness:" in name
    ] == []
    found = result.quantities["natural_mortality"]
    assert found.estimate == pytest.approx(0.31, abs=0.05)
    assert found.high - found.low < 0.1
