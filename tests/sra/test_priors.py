"""Priors in a scientist's terms, and doubts as parameters, against values worked out apart."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import sra_desktop
from sra_desktop import InputError
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.sra.kernel import CREEP
from tests.support import INDEX, YEARS, fit, misfit, one_trial, path, sheet, stock

NO_SURVIVAL = {"priors.survival": None}
QUICK = {"run.target_ess": 400}


def index(**own):
    return {"indices": [{"column": "cpue"} | own]}


def share_below(prior, value):
    if prior.uniform:
        return stats.uniform.cdf(value, prior.low, prior.high - prior.low)
    return stats.truncnorm.cdf(*prior.z_score(np.array([value, prior.low, prior.high])))


@pytest.mark.parametrize("prior", [Prior(1, 9), Prior(1, 9, 3, 2), Prior(1, 9, 1, 0.5, True)])
def test_the_share_below_a_quantile_is_that_quantile_s(prior):
    shares = np.array([0.001, 0.3, 0.99])
    assert [share_below(prior, value) for value in prior.quantile(shares)] == pytest.approx(shares)
    assert [share_below(prior, value) for value in (0.5, 1, 9, 10)] == [0, 0, 1, 1]


def test_natural_mortality_is_survival_by_another_name():
    by_m = one_trial(NO_SURVIVAL | {"biology.natural_mortality": -math.log(0.8)})
    np.testing.assert_allclose(path(by_m, "egg_ratio"), path(one_trial(), "egg_ratio"), rtol=1e-9)


def test_the_oldest_age_gives_hamel_and_cope_s_prior():
    trials = stock(NO_SURVIVAL | {"biology.oldest_age_seen": 27}).data.trials
    log_m = np.log(trials.leading(np.arange(20_000))[2])
    assert np.exp(np.median(log_m)) == pytest.approx(5.4 / 27, rel=0.01)
    assert log_m.std() == pytest.approx(0.31 * stats.truncnorm(-2.5, 2.5).std(), rel=0.02)


def test_steepness_gives_the_stock_that_its_umsy_does():
    by_umsy = one_trial()
    ratio, steepness = (by_umsy.quantities[n].estimate for n in ("compensation_ratio", "steepness"))
    assert steepness == pytest.approx(ratio / (4 + ratio))
    again = one_trial({"priors.umsy": None, "recruitment.steepness": steepness})
    assert again.quantities["umsy"].estimate == pytest.approx(0.15, rel=1e-4)
    np.testing.assert_allclose(path(again, "egg_ratio"), path(by_umsy, "egg_ratio"), rtol=1e-4)


@pytest.mark.parametrize(("method", "year"), [("sir", None), ("mcmc", None), ("sir", 2003)])
def test_with_only_catches_depletion_follows_its_prior(method, year):
    given = {"priors.depletion": [0.2, 0.6], "priors.depletion_year": year, "run.method": method}
    settled = {"settled.size": "Known.", "settled.earlier_fishing": "None."}
    found = fit(given | settled, cpue=None).series["egg_ratio"]
    place = found.year == (year or 2010)
    ends = [part[place][0] for part in (found.low, found.estimate, found.high)]
    assert ends == pytest.approx([0.21, 0.4, 0.59], abs=0.02)


def test_the_chance_before_the_data_is_that_of_a_run_of_the_priors():
    before = fit(QUICK).diagnostics["p_overfished_before_data"]
    assert before == pytest.approx(fit({"run.method": "priors"}).p_overfished, abs=0.03)


def test_an_uncertain_extra_sd_is_integrated_out():
    def kernel(power):
        return -misfit(one_trial({"fit.extra_sd": [0.05, 0.5]}, cpue=INDEX**power))

    def by_quadrature(power):
        residual = np.log(INDEX**power / path(one_trial(), "vulnerable_biomass_t"))
        squares = ((residual - residual.mean()) ** 2).sum()

        def likelihood(extra):
            variance = 0.04 + extra**2
            return variance ** (-19 / 2) * math.exp(-squares / 2 / variance)

        return math.log(integrate.quad(likelihood, 0.05, 0.5)[0])

    assert kernel(3) - kernel(1) == pytest.approx(by_quadrature(3) - by_quadrature(1), rel=0.005)


def test_the_extra_sd_of_a_noisy_index_is_found():
    noisy = INDEX * np.random.default_rng(3).lognormal(0, 0.5, 20)
    settings = QUICK | {"fit.index_variance": 0.01, "fit.extra_sd": [0.02, 1]}
    arrays = fit(settings, cpue=None, cpue_a=INDEX, cpue_b=noisy).arrays
    assert arrays["index_parameters_0"][0, 0] < 0.1
    assert arrays["index_parameters_1"][0, 0] == pytest.approx(np.log(noisy / INDEX).std(), abs=0.1)


def test_each_draw_of_an_uncertain_creep_fits_as_that_fixed_creep_does():
    trials = stock({"fit.catchability_increase": [-0.02, 0.05]}).data.trials
    draws = trials.survivors(200, 3)
    for i, found in enumerate(trials.run(draws).log_likelihood):
        fixed = stock({"fit.catchability_increase": draws.leading[CREEP, i]}).data.trials
        assert fixed.run(draws).log_likelihood[i] == pytest.approx(found)


def test_a_survey_is_spared_the_creep():
    creep = {"fit.catchability_increase": 0.04}
    assert misfit(one_trial(creep | index(kind="survey"))) == pytest.approx(misfit(one_trial()))
    assert misfit(one_trial(creep)) != pytest.approx(misfit(one_trial()))


def test_a_survey_in_tonnes_pays_for_its_distance_from_the_prior_on_q():
    biomass = path(one_trial(), "vulnerable_biomass_t")
    own = index(kind="survey_biomass", catchability=0.5, catchability_log_sd=0.3)
    assert misfit(one_trial(own, cpue=0.5 * biomass)) == pytest.approx(0, abs=1e-9)
    expected = math.log(2) ** 2 / 2 / (0.3**2 + 0.04 / 20)
    assert misfit(one_trial(own, cpue=biomass)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("counts", "series"), [("spawners", "spawning_biomass_t"), ("recruits", "recruits")]
)
def test_an_index_follows_what_it_counts(counts, series):
    exact = path(one_trial(), series) / 1000
    assert misfit(one_trial(index(counts=counts), cpue=exact)) == pytest.approx(0, abs=1e-9)
    assert misfit(one_trial(cpue=exact)) > 1e-3


def test_a_mid_year_index_sees_the_stock_less_half_of_the_catch():
    knife_edge = {"vulnerability": {"by_age": [0, 0, 1]}}
    truth = one_trial(knife_edge)
    exact = path(truth, "vulnerable_biomass_t") * (1 - path(truth, "harvest_rate") / 2)
    found = one_trial(knife_edge | index(timing=0.5), cpue=exact)
    assert misfit(found) == pytest.approx(0, abs=1e-9)


def test_samples_are_limited_to_their_latest_years_fish_and_bins():
    ages = sheet(year=np.repeat(YEARS[-4:], 10), age=[*range(3, 13)] * 4, count=[20] * 40)
    limits = {"samples.last_years": 2, "samples.most_fish": 10, "samples.pooled_bins": 5}
    found = stock(limits | {"samples.last_age": "plus_group"}, {"age": ages}).data.compositions
    assert [sample.place for sample in found] == [18, 19]
    for sample in found:
        assert sample.weight * sample.count == pytest.approx([2] * 5)


@pytest.mark.parametrize(
    ("settings", "place", "words"),
    [
        ({"biology.natural_mortality": 0.2}, "biology.natural_mortality", "Keep one"),
        ({"recruitment.steepness": 0.7}, "priors.umsy", "Keep one"),
        (NO_SURVIVAL, "biology.natural_mortality", "oldest_age_seen"),
        ({"priors.msy_t": None}, "priors.msy_t", "the usual prior"),
        ({"priors.umsy": None}, "priors.umsy", "steepness"),
        (
            {"priors.umsy": None, "recruitment.steepness": 0.99},
            "recruitment.steepness",
            "max_compensation",
        ),
        ({"priors.depletion_year": 2000}, "priors.depletion", "its year is given"),
        ({"priors.depletion": 0.4}, "priors.depletion", "at least 0.02 wide"),
        ({"priors.depletion": [0.2, 0.4], "priors.depletion_year": 1950}, "depletion_year", "1991"),
        (
            {"priors.depletion": [0.05, 0.1], "priors.msy_t": [5000, 9000]},
            "priors.depletion",
            "allow only",
        ),
        (index(catchability=0.5), "indices[1].catchability", "survey_biomass"),
        (index(kind="survey_biomass", counts="numbers"), "indices[1].kind", "in tonnes"),
    ],
)
def test_an_inconsistent_or_missing_prior_gets_one_message(settings, place, words):
    with pytest.raises(InputError) as refusal:
        sra_desktop.run(stock(settings))
    assert place in refusal.value.place
    assert words in str(refusal.value)
