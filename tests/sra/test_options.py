"""The options beyond the original's, and the deterministic method."""

import numpy as np
import pytest
from scipy import stats

from tests.support import CATCH, INDEX, ONE_TRIAL, YEARS, fit, misfit, one_trial, path, sheet, stock

NO_CURVE = {"vulnerability.age50": None, "vulnerability.age95": None}
LEGAL = {"vulnerability.release_mortality": 0.3}


def kept(settings):
    return stock(settings).data.by_age.selections[-1].kept


def test_vulnerability_by_length():
    at_3, at_5 = 100 * (1 - np.exp(-0.2 * np.array([3, 5])))
    curve = kept(NO_CURVE | {"vulnerability.length50_cm": at_3, "vulnerability.length95_cm": at_5})
    assert curve[[2, 4]] == pytest.approx([0.5, 0.95], abs=1e-3)


def test_vulnerability_by_a_table_of_ages():
    assert kept(NO_CURVE | {"vulnerability.by_age": [0, 0.2, 0.8, 0.4]}).tolist() == [
        0,
        0.25,
        1,
        *[0.5] * 12,
    ]


def test_vulnerability_changes_in_its_year_and_reference_points_use_the_last():
    new = {"age50": 5, "age95": 6}
    changing = one_trial({"vulnerability.changes": [{"from_year": 2000, **new}]})
    always_new = one_trial({f"vulnerability.{name}": age for name, age in new.items()})
    r0, ratio = (
        changing.quantities[n].estimate for n in ("unfished_recruits", "compensation_ratio")
    )
    assert r0 == pytest.approx(always_new.quantities["unfished_recruits"].estimate)
    always_old = one_trial(
        {"deterministic.unfished_recruits": r0, "deterministic.compensation_ratio": ratio}
    )
    rate, old_rate = path(changing, "harvest_rate"), path(always_old, "harvest_rate")
    np.testing.assert_allclose(rate[:9], old_rate[:9])
    assert path(changing, "egg_ratio")[9] == pytest.approx(path(always_old, "egg_ratio")[9])
    assert rate[9] > 1.15 * old_rate[9]


def test_a_change_keeps_what_it_does_not_name():
    changes = [{"from_year": 1995, "legal_length_cm": 50}, {"from_year": 2000, "by_age": [0.5, 1]}]
    expected = (
        NO_CURVE | LEGAL | {"vulnerability.by_age": [0.5, 1], "vulnerability.legal_length_cm": 50}
    )
    np.testing.assert_array_equal(kept(LEGAL | {"vulnerability.changes": changes}), kept(expected))


@pytest.mark.parametrize(
    ("model", "law", "given"), [("fork", "total", 57), ("total", "fork", 480 / 11)]
)
def test_a_legal_length_is_converted_between_fork_and_total(model, law, given):
    conversion = {"biology.total_length_slope": 1.1, "biology.total_length_intercept_cm": 2}
    measures = {"biology.length_type": model, "vulnerability.legal_length_type": law}
    converted = kept(LEGAL | conversion | measures | {"vulnerability.legal_length_cm": given})
    np.testing.assert_allclose(converted, kept(LEGAL | {"vulnerability.legal_length_cm": 50}))


@pytest.mark.parametrize(
    ("settings", "oldest"),
    [
        ({}, 24),  # ln(100) / 0.2 = 23.03
        ({"vulnerability.age95": 30}, 35),
        ({"biology.growth_k": 2, "biology.maturity_length_cm": 99.99}, 10),
    ],
)
def test_the_oldest_age_when_none_is_given(settings, oldest):
    assert (
        len(stock({"biology.max_age": None, "priors.survival": 0.8} | settings).data.by_age.age)
        == oldest
    )


def index_misfit(index, biomass, variance, increase=0.0, power=1.0):
    seen = index > 0
    residual = (np.log(index) - increase * np.arange(20) - power * np.log(biomass))[seen]
    precision = 1 / np.broadcast_to(variance, 20)[seen]
    return 0.5 * precision @ (residual - np.average(residual, weights=precision)) ** 2


def test_each_index_has_its_own_variance_creep_power_and_errors():
    survey, se = np.where(YEARS % 3 == 0, 40 * INDEX**2, np.nan), np.linspace(0.1, 0.3, 20)
    own = {"column": "cpue_survey", "variance": 0.01, "catchability_increase": 0, "power": 0.6}
    settings = {"fit.catchability_increase": 0.02, "indices": [own]}
    result = one_trial(settings, cpue_survey=survey, se_survey=se)
    biomass = path(result, "vulnerable_biomass_t")
    expected = index_misfit(INDEX, biomass, 0.04, 0.02) + index_misfit(
        survey, biomass, 0.01 + se**2, 0, 0.6
    )
    assert misfit(result) == pytest.approx(expected)


def test_what_is_left_out_is_as_if_blank():
    years = one_trial({"indices": [{"column": "cpue", "left_out_years": [1991, 2000]}]})
    assert misfit(years) == misfit(
        one_trial(cpue=np.where(np.isin(YEARS, [1991, 2000]), np.nan, INDEX))
    )
    assert misfit(one_trial({"indices": [{"column": "cpue", "left_out": True}]})) == 0


@pytest.mark.parametrize("method", ["sir", "mcmc"])
def test_normal_and_lognormal_priors_are_the_posterior_when_the_data_say_nothing(method):
    settings = {
        "priors.msy_t": {
            "distribution": "lognormal",
            "median": 500,
            "log_sd": 0.6,
            "low": 200,
            "high": 9000,
        },
        "priors.survival": {
            "distribution": "normal",
            "mean": 0.8,
            "sd": 0.03,
            "low": 0.6,
            "high": 0.82,
        },
        "priors.umsy": 0.05,
        "fit.index_variance": 100,
        "run.method": method,
    }
    draws = fit(settings, catch=np.full(20, 1e-3)).draws
    log_msy = stats.truncnorm(*np.log([200 / 500, 9000 / 500]) / 0.6, np.log(500), 0.6)
    assert stats.kstest(np.log(draws["msy_t"]), log_msy.cdf).statistic < 0.03
    survival = stats.truncnorm(-0.2 / 0.03, 0.02 / 0.03, 0.8, 0.03)
    assert stats.kstest(draws["survival"], survival.cdf).statistic < 0.03


@pytest.mark.parametrize(
    ("settings", "name", "levels", "words"),
    [
        ({"status.rule": "60/20"}, "egg_ratio", (0.6, 0.2), "egg production below 60%"),
        (
            {"status.rule": "48/20", "status.share_of": "spawning_biomass"},
            "spawning_biomass_ratio",
            (0.48, 0.2),
            "spawning biomass below 48%",
        ),
        (
            {
                "status.overfished_below": 0.55,
                "status.no_fishing_below": 0,
                "status.share_of": "vulnerable_biomass",
            },
            "vulnerable_biomass_ratio",
            (0.55, 0),
            "55/0 rule",
        ),
    ],
)
def test_the_status_rule_and_its_measure_are_settings(settings, name, levels, words):
    result = fit(settings | {"run.trials": 20_000})
    ratio, allowed = result.draws[name], np.interp(result.draws[name], levels[::-1], [0, 1])
    assert 0 < result.p_overfished == np.mean(ratio < levels[0])
    assert result.p_overfishing == np.mean(result.draws["harvest_ratio"] > allowed)
    assert words in result.summary


@pytest.mark.parametrize("chains", ["automatic", "metropolis"])
def test_sir_and_chains_agree_on_the_posterior_with_every_option_on(chains):
    settings = {
        "biology.lorenzen": True,
        "vulnerability.changes": [
            {"from_year": 2001, "legal_length_cm": 50, "release_mortality": 0.3}
        ],
        "recruitment.autocorrelation": 0.4,
        "priors.initial_harvest_rate": [0, 0.05],
        "fit.flat_harvest_years": [1996, 1998],
        "indices": [{"column": "cpue", "power": 0.7}],
        "fit.harvest_rate_estimate": 0.15,
        "fit.harvest_rate_estimate_sd": 0.1,
        "bycatch.survival_to_age_1": 0.1,
        "run.target_ess": 4000,
        "run.chains": chains,
    }
    ages = {"age": sheet(year=[2005] * 4, age=[3, 4, 6, 9], count=[2, 5, 4, 1])}
    weighted, chains = (
        fit(settings | {"run.method": m}, ages, bycatch=np.full(20, 1e6)) for m in ("sir", "mcmc")
    )
    for name in "msy_t", "umsy", "survival", "initial_harvest_rate", "egg_ratio", "harvest_ratio":
        one, other = weighted.quantities[name], chains.quantities[name]
        assert other.mean == pytest.approx(one.mean, abs=0.08 * one.sd)


@pytest.mark.parametrize("msy_t", [600, 432])  # the second ends near the crash
@pytest.mark.parametrize("natural", [False, True])
def test_the_best_fit_recovers_a_stock_from_an_exact_index(msy_t, natural):
    truth = one_trial({"priors.msy_t": msy_t})
    settings = {"run.method": "deterministic", "priors.survival": 0.8, "fit.index_variance": 1e-4}
    if natural:
        settings |= {"priors.msy_t": None, "priors.umsy": None}
        settings |= {
            "deterministic.unfished_recruits": [1e5, 1e8],
            "deterministic.compensation_ratio": [1.5, 60],
        }
    result = fit(settings, cpue=path(truth, "vulnerable_biomass_t"))
    assert result.converged
    assert result.p_overfished is None
    for name in (
        "msy_t",
        "umsy",
        "unfished_recruits",
        "compensation_ratio",
        "vulnerable_biomass_ratio",
    ):
        found, true = result.quantities[name], truth.quantities[name].estimate
        assert found.estimate == pytest.approx(true, rel=2e-3)
        assert found.low < true < found.high


def test_the_ends_of_a_best_fits_interval_are_1_92_log_units_down():
    result = fit(ONE_TRIAL | {"priors.msy_t": [150, 5000], "run.method": "deterministic"})
    for end in result.quantities["msy_t"].low, result.quantities["msy_t"].high:
        assert misfit(one_trial({"priors.msy_t": end})) - misfit(result) == pytest.approx(
            1.92, abs=0.01
        )


def test_the_best_fit_has_no_anomalies_whatever_the_sd():
    assert misfit(one_trial({"recruitment.sd": 0.9}, catch=CATCH)) == misfit(one_trial())


@pytest.mark.parametrize("year", [1950, 1991])
def test_a_change_made_by_the_first_year_is_simply_the_gear(year):
    earlier = {"priors.initial_harvest_rate": 0.05}
    old = {"vulnerability.age50": 9, "vulnerability.age95": 11}
    change = {"vulnerability.changes": [{"from_year": year, "age50": 3, "age95": 4.5}]}
    assert one_trial(earlier | old | change).quantities == one_trial(earlier).quantities


def test_a_new_size_limit_is_not_taken_for_lost_biomass():
    limit = {"from_year": 2011, "legal_length_cm": 80, "release_mortality": 0}
    future = {"future.harvest_rate": 0, "future.years_to_simulate": 120}
    result = one_trial(
        future | {"status.share_of": "vulnerable_biomass", "vulnerability.changes": [limit]}
    )
    assert path(result, "projected_vulnerable_biomass_ratio")[-1] == pytest.approx(1)


def test_a_normal_prior_with_an_endless_sd_is_uniform():
    level = {"distribution": "normal", "mean": 0.2, "sd": 1e20, "low": 0.05, "high": 0.3}
    assert fit({"priors.umsy": level}).quantities == fit().quantities
