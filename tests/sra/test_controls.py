"""Each control of the original program does what docs/sra-model.md says."""

import numpy as np
import pytest
from scipy import stats

from sra_desktop.core.settings import describe, flatten
from sra_desktop.models.sra.pages import biomass_figure
from sra_desktop.models.sra.settings import SraSettings
from sra_desktop.models.yearly.pages import catch_figure
from tests.support import CATCH, ONE_TRIAL, YEARS, fit, misfit, one_trial, path, sheet, stock

AGE = np.arange(1, 16)
LENGTH = 100 * (1 - np.exp(-0.2 * AGE))
CAUGHT = 1 / (1 + 19.0 ** (-(AGE - 3) / 1.5))
UNFISHED = 0.8 ** (AGE - 1) / np.where(AGE == 15, 0.2, 1)  # per recruit


def test_every_original_label_is_on_a_setting():
    known = "; ".join(item.about.original for item in flatten(describe(SraSettings)).values())
    for label in (
        *("SD Bhat", "SD Uhat", "Ubar", "Assume flat U", "Age distn weight", "Min age fit"),
        *("Size distn weight", "CV length age", "Use historical anomaly", "(for SSB)", "Szero"),
        *("bycatch before compensation", "future bycatch U", "Sample individual survival"),
        *("Years to simulate", "Future TAC (kg)", "Ufuture", "Discount rate", "Par Step"),
        *("Anom Step", "B scaler"),
    ):
        assert label in known


def test_bhat_is_a_normal_likelihood_on_biomass_in_its_year():
    biomass = path(one_trial(), "vulnerable_biomass_t")
    estimate = {"fit.biomass_estimate_t": 5000, "fit.biomass_estimate_sd_t": 800}
    in_2000 = one_trial(estimate | {"fit.biomass_estimate_year": 2000}, cpue=None)
    assert misfit(in_2000) == pytest.approx(0.5 * ((biomass[9] - 5000) / 800) ** 2)
    assert misfit(one_trial(estimate, cpue=None)) == pytest.approx(
        0.5 * ((biomass[-1] - 5000) / 800) ** 2
    )
    assert misfit(one_trial(estimate | {"fit.biomass_estimate_sd_t": 1e20}, cpue=None)) == 0


@pytest.mark.parametrize(
    ("years", "span"), [([], [19]), ([1995], [4]), ([2003, 2005], [12, 13, 14])]
)
def test_uhat_is_a_normal_likelihood_on_the_mean_harvest_rate(years, span):
    estimate = {"fit.harvest_rate_estimate": 0.2, "fit.harvest_rate_estimate_sd": 0.05}
    result = one_trial(estimate | {"fit.harvest_rate_estimate_years": years}, cpue=None)
    mean = path(result, "harvest_rate")[span].mean()
    assert misfit(result) == pytest.approx(0.5 * ((mean - 0.2) / 0.05) ** 2)


@pytest.mark.parametrize("last", [2003, 2010])
def test_flat_u_holds_the_rate_and_predicts_the_blank_catches(last):
    flat = (YEARS > 2000) & (last >= YEARS)
    result = one_trial(
        {"fit.flat_harvest_years": [2000, last]}, catch=np.where(flat, np.nan, CATCH)
    )
    rate, catch = path(result, "harvest_rate"), path(result, "catch_t")
    np.testing.assert_array_equal(rate[flat], rate[9])
    np.testing.assert_allclose(catch[~flat], CATCH[~flat])
    given_those_catches = one_trial(catch=catch)
    np.testing.assert_allclose(path(given_those_catches, "egg_ratio"), path(result, "egg_ratio"))


def multinomial_misfit(count, expected):
    seen = count > 0
    return -(count[seen] @ np.log((expected / expected.sum())[seen] / (count / count.sum())[seen]))


@pytest.mark.parametrize(("weight", "youngest"), [(1, 1), (0.25, 1), (1, 4)])
def test_age_samples_are_multinomial_from_the_youngest_age_fitted(weight, youngest):
    count = np.array([0, 4, 20, 31, 18, 9, 0, 5, 2, 0, 0, 1, 0, 0, 3.0])
    ages = sheet(year=[1991] * 15, age=[*AGE[:-1], 22], count=count)  # 22 joins the plus group
    settings = {"samples.age_weight": weight, "samples.min_age": youngest}
    expected = multinomial_misfit(count[youngest - 1 :], (UNFISHED * CAUGHT)[youngest - 1 :])
    assert misfit(one_trial(settings, {"age": ages}, cpue=None)) == pytest.approx(
        weight * expected, rel=1e-5
    )


@pytest.mark.parametrize(("cv", "legal"), [(0.09, 0), (0.2, 0), (0.09, 54)])
def test_length_samples_use_normal_lengths_cut_at_the_legal_length(cv, legal):
    edges, count = np.array([40, 50, 60, 70, 80, 90]), np.array([6, 25, 30, 0, 12, 7.0])
    seen = count > 0  # the empty bin has no row
    lengths = sheet(year=[1991] * 5, length_cm=edges[seen], count=count[seen])
    settings = {"biology.length_cv": cv, "samples.length_weight": 0.5}
    settings |= {"vulnerability.legal_length_cm": legal, "vulnerability.release_mortality": 0}
    cuts = np.array([legal or -np.inf, *np.maximum(edges[1:], legal), np.inf])
    expected = np.diff(stats.norm.cdf(cuts[:, None], LENGTH, cv * LENGTH), axis=0) @ (
        UNFISHED * CAUGHT
    )
    fitted = slice(1 if legal else 0, None)
    result = one_trial(settings, {"length": lengths}, cpue=None)
    assert misfit(result) == pytest.approx(
        0.5 * multinomial_misfit(count[fitted], expected[fitted]), rel=1e-5
    )
    assert any("below the legal length" in note for note in result.warnings) == bool(legal)


@pytest.mark.slow
def test_a_strong_year_class_in_the_samples_shows_in_the_posterior():
    count = 150 * UNFISHED * CAUGHT / (UNFISHED @ CAUGHT) * np.where(AGE == 5, 4, 1)
    result = fit(
        {"priors.msy_t": [900, 1500]}, {"age": sheet(year=[2000] * 15, age=AGE, count=count)}
    )
    anomaly = result.series["recruitment_anomaly"]
    assert anomaly.year[anomaly.estimate.argmax()] == 1996


def test_historical_anomalies_are_the_mean_in_the_years_that_they_cover():
    anomaly = np.where(YEARS == 1995, 0.7, np.nan)
    on = {"recruitment.use_historical_anomalies": True}
    plain, raised = one_trial(anomaly=anomaly), one_trial(on, anomaly=anomaly)
    assert (path(raised, "recruits") / path(plain, "recruits"))[3:5] == pytest.approx(
        [1, np.exp(0.7)]
    )
    random = fit(on | {"run.method": "priors", "priors.msy_t": [1400, 1500]}, anomaly=anomaly)
    series = random.series["recruitment_anomaly"]
    assert series.estimate[3:6] == pytest.approx([0, 0.7, 0], abs=0.03)
    assert series.high[4] == pytest.approx(0.7 + 1.96 * 0.5, abs=0.06)


@pytest.mark.parametrize(("age", "first"), [(None, 4), (2, 2), (7, 7)])
def test_spawning_biomass_is_the_weight_from_the_age_at_maturity(age, first):
    result = one_trial({"biology.spawning_age": age})
    per_recruit = (UNFISHED * 0.01 * (LENGTH / 100) ** 3)[first - 1 :].sum()
    expected = per_recruit * result.quantities["unfished_recruits"].estimate
    assert path(result, "spawning_biomass_t")[0] == pytest.approx(expected)


@pytest.mark.parametrize("before", [False, True])
def test_bycatch_costs_szero_recruits_before_or_after_compensation(before):
    settings = {"bycatch.survival_to_age_1": 0.1, "bycatch.before_compensation": before}
    result = one_trial(settings, bycatch=np.where(YEARS == 1991, 2e6, 0))
    r0, ratio = (result.quantities[n].estimate for n in ("unfished_recruits", "compensation_ratio"))
    young = ratio * r0 - 2e5  # alpha E, less the loss
    expected = young / (1 + (ratio - 1) * young / (ratio * r0)) if before else r0 - 2e5
    assert path(result, "recruits")[1] == pytest.approx(expected)


@pytest.mark.parametrize("before", [False, True])
def test_a_trial_that_cannot_supply_its_bycatch_crashes(before):
    settings = {"bycatch.survival_to_age_1": 1, "bycatch.before_compensation": before}
    with pytest.raises(ValueError, match="its bycatch, and usually crashes in 1994"):
        one_trial(settings, bycatch=np.where(YEARS == 1994, 1e9, 0))


def test_future_bycatch_kills_a_share_of_the_young_in_projected_years_only():
    plain = one_trial({"future.tac_t": 100})
    killed = one_trial({"future.tac_t": 100, "bycatch.future_harvest_rate": 0.3})
    ratio = path(killed, "projected_recruits") / path(plain, "projected_recruits")
    assert ratio[:2] == pytest.approx([1, 0.7])
    assert killed.quantities["egg_ratio"] == plain.quantities["egg_ratio"]


FEW_FISH = ONE_TRIAL | {"priors.msy_t": 0.3, "recruitment.individual_survival": True}


def test_individual_survival_is_binomial_for_small_cohorts():
    columns = {"year": [1, 2], "catch": [1e-9, 1e-9], "cpue": None}
    result = fit(FEW_FISH | {"biology.spawning_age": 2}, **columns)
    numbers = UNFISHED * result.quantities["unfished_recruits"].estimate
    assert numbers.max() < 1000
    arriving = (CAUGHT / CAUGHT.max() * 0.01 * (LENGTH / 100) ** 3)[np.minimum(AGE, 14)]
    fraction = numbers % 1  # a part of a fish is rounded at random
    variance = arriving**2 @ (numbers * 0.8 * 0.2 + 0.64 * fraction * (1 - fraction))
    biomass = result.quantities["vulnerable_biomass_t"]
    assert biomass.sd == pytest.approx(variance**0.5, rel=0.03)
    assert biomass.mean == pytest.approx(path(result, "vulnerable_biomass_t")[0], rel=1e-3)
    large = fit(FEW_FISH | {"recruitment.individual_survival_below": 1}, **columns)
    assert large.quantities["vulnerable_biomass_t"].sd == 0


@pytest.mark.slow
def test_individual_survival_repeats_exactly_and_mcmc_says_that_it_cannot_use_it():
    settings = FEW_FISH | {"priors.msy_t": [0.1, 0.5], "future.tac_t": 0.1, "run.target_ess": 400}
    trials = stock(settings, catch=CATCH / 2000).data.trials
    screened = trials.screen(np.arange(200))
    again = trials.run(trials.draws(screened.trial[::-1].copy()))
    np.testing.assert_array_equal(again.log_likelihood[::-1], screened.log_weight)
    chains = fit(settings | {"run.method": "mcmc"}, catch=CATCH / 2000)
    assert chains.converged
    assert any("MCMC leaves it out" in warning for warning in chains.warnings)


def test_years_to_simulate_counts_the_history():
    result = one_trial({"future.tac_t": 100, "future.years_to_simulate": 27})
    assert result.series["projected_egg_ratio"].year.tolist() == list(range(2011, 2018))


def test_an_affordable_tac_is_taken_exactly_and_discounted_by_hand():
    result = one_trial(
        {"future.tac_t": 100, "future.years_to_simulate": 23, "future.discount_rate": 0.9}
    )
    np.testing.assert_allclose(path(result, "projected_catch_t"), 100)
    assert result.quantities["npv_t"].estimate == pytest.approx(100 + 90 + 81)
    assert result.quantities["shortfall_t"].estimate == 0


def test_a_tac_that_cannot_be_given_is_capped_and_the_shortfall_reported():
    result = one_trial({"future.tac_t": 1e5, "fit.max_harvest_rate": 0.8})
    np.testing.assert_allclose(path(result, "projected_harvest_rate"), 0.8)
    taken = path(result, "projected_catch_t")
    assert taken.min() > 0
    assert result.quantities["shortfall_t"].estimate == pytest.approx(1e5 - taken.mean())
    assert any("cannot always give the TAC" in warning for warning in result.warnings)


def test_a_projection_leaves_the_posterior_alone_and_continues_each_draws_anomaly():
    settings = {"recruitment.autocorrelation": 0.9}
    plain, ahead = fit(settings), fit(settings | {"future.harvest_rate": 0})
    assert plain.quantities["egg_ratio"] == ahead.quantities["egg_ratio"]
    assert ahead.quantities["projected_egg_ratio"].estimate > plain.quantities["egg_ratio"].estimate
    anomalies = ahead.arrays["living_recruitment_anomaly"]
    assert np.std(anomalies[20:] - 0.9 * anomalies[19:-1]) == pytest.approx(
        0.5 * 0.19**0.5, rel=0.1
    )


def test_the_crashed_fraction_is_of_the_possible_trials():
    inputs = stock({"priors.umsy": [0.05, 0.6], "run.trials": 5000})
    block = inputs.data.trials.screen(np.arange(5000))
    result = fit({"priors.umsy": [0.05, 0.6], "run.trials": 5000})
    assert result.impossible_fraction == pytest.approx(1 - len(block.trial) / 5000)
    assert 0 < result.crashed_fraction == pytest.approx(np.isinf(block.log_weight).mean())


@pytest.mark.slow
def test_the_step_multipliers_scale_their_own_coordinates():
    def strides(**settings):
        result = fit({"run.method": "mcmc", "run.trials": 25_600} | settings)
        last_anomaly = result.arrays["draws_normals"][-1]
        return [
            np.abs(np.diff(v.reshape(128, -1))).mean()
            for v in (result.draws["survival"], last_anomaly)
        ]

    usual = np.array(strides())
    parameters, anomalies = strides(**{"run.parameter_step": 0.01}) / usual
    assert parameters < 0.1 < 0.5 < anomalies
    parameters, anomalies = strides(**{"run.anomaly_step": 0.01}) / usual
    assert anomalies < 0.4 < 0.7 < parameters


def test_the_b_scaler_zooms_the_biomass_axis():
    plain, zoomed = one_trial(), one_trial({"display.biomass_zoom": 4})
    assert (
        biomass_figure(zoomed.inputs, zoomed).y.high
        == biomass_figure(plain.inputs, plain).y.high / 4
    )


def test_the_catch_figure_adds_the_models_catch_only_where_that_is_not_the_recorded_one():
    def drawn(result):
        data = result.inputs.data
        figure = catch_figure(data, result, {"Catch": data.history.catch_t, "Survey": 0 * CATCH})
        return {layer.name: layer.y for layer in figure.layers}

    assert list(drawn(one_trial())) == ["Catch"]
    flat = one_trial({"fit.flat_harvest_years": [2000, 2004]})
    assert drawn(flat)["Model"] == pytest.approx(path(flat, "catch_t"))
    assert not drawn(flat)["Catch"][(YEARS > 2000) & (YEARS <= 2004)].any()
