"""What real data need: ageing error, domes, blocks, a fished start, and kinds of index."""

import numpy as np
import pytest
from scipy.stats import norm

import sra_desktop
from sra_desktop import InputError
from sra_desktop.engine.integrated.outcomes import expected_shares, outcomes_of
from tests.integrated.support import fit, steady, stock, value
from tests.support import YEARS, path

AGE, M, NONE = np.arange(13), 0.25, np.zeros(0)
AGES = {"age": "year,age,count\n" + "".join(f"2010,{age},5\n" for age in AGE)}
NET = {"name": "net", "length50_cm": 50, "width_cm": 10}


def shares(settings, tables=AGES):
    """The expected shares, less the floor that every cell has."""
    floored = expected_shares(stock(settings, tables).data.model, NONE)[0]
    return (floored - 0.001 / len(floored)) / 0.999


@pytest.mark.parametrize(
    ("setting", "sd"),
    [
        ({"samples.ageing_cv": 0.15}, np.maximum(0.15 * AGE, 1e-9)),
        ({"samples.ageing_sd_by_age": [0.2, 0.5, 1.5]}, np.r_[0.2, 0.5, [1.5] * 11]),
    ],
)
def test_ageing_error_smears_the_true_ages(setting, sd):
    read = np.diff(norm.cdf(np.r_[-np.inf, AGE[1:], np.inf][:, None], AGE + 0.5, sd), axis=0)
    assert shares(setting) == pytest.approx(read @ shares({}), abs=1e-5)
    assert abs(shares(setting) - shares({})).max() > 0.005


def test_younger_and_older_fish_can_be_pooled_at_the_ends():
    every, pooling = shares({}), {"samples.ages": [3, 8], "samples.pool_younger": True}
    assert shares(pooling) == pytest.approx(np.r_[every[:4].sum(), every[4:8], every[8:].sum()])
    assert stock(pooling, AGES).data.model.regions[0].samples.count.tolist() == [20, 5, 5, 5, 5, 25]


def curves(result):
    edge = result.inputs.data.model.regions[0].biology.edge_cm
    return (edge[1:] + edge[:-1]) / 2, result.arrays["selectivity_0"]


def test_a_dome_passes_through_its_named_points():
    dome = NET | {"selectivity": "dome", "fall_cm": 20}
    length, (caught,) = curves(fit({"fleets": [dome], "biology.length_bin_cm": 0.5}))
    peak = length[caught.argmax()]
    assert np.interp([50, 60, peak, peak + 20], length, caught) == pytest.approx(
        [0.5, 0.95, 1, 0.5], abs=0.01
    )


def test_each_block_has_its_own_length_and_a_twin_shares_them():
    net = NET | {"length50_cm": [30, 70], "block_years": [1998, 2005]}
    twin = {"name": "survey", "survey": True, "same_selectivity_as": "net"}
    changes = [{"from_year": 2000, "legal_length_cm": 40, "release_mortality": 0}]
    settings = {"fleets": [net, twin], "gear_changes": changes}
    data = stock(settings | {"indices": [{"column": "cpue", "fleet": "net"}]}).data
    region, names = data.model.regions[0], np.array(data.quantities)
    by_year = names[region.gears.slots[region.years.gear, 0]]
    owners = np.select([YEARS < 1998, YEARS < 2005], ["net", "net from 1998"], "net from 2005")
    assert by_year[:, 0].tolist() == by_year[:, 1].tolist() == [f"length50_cm:{o}" for o in owners]
    assert (region.gears.keep[region.years.gear[:, 0], 0] < 0.5).tolist() == list(YEARS >= 2000)


def test_males_that_are_caught_later_are_scarcer_in_the_catch():
    def landed_males(shift):
        settings = {"males.growth_k": 0.2, "fleets": [NET | {"male_shift_cm": shift}]}
        return fit(settings).arrays["kept_0"].reshape(2, -1)

    females, males = landed_males(0)
    assert males == pytest.approx(females)
    later = fit({"fleets": [NET | {"length50_cm": 60}]}).arrays["kept_0"][0]
    assert landed_males(10) == pytest.approx(np.array([females, later]))


def test_selectivity_can_go_through_an_observed_key():
    key = "length_cm,age,count\n35,2,4\n45,2,1\n45,3,3\n55,3,2\n55,4,2\n65,4,9"
    result = fit({"fleets": [NET | {"by_age_length_key": True}]}, {"age_length_key": key})
    at_length = 1 / (1 + 19 ** ((50 - np.array([40, 50, 60, 70])) / 10))
    at_age = at_length @ [[1, 0, 0], [0.25, 0.75, 0], [0, 0.5, 0.5], [0, 0, 1]]
    assert result.arrays["kept_0"][0] == pytest.approx(np.r_[0, 0, at_age / at_age.max(), [0] * 8])


@pytest.mark.parametrize(
    "options", [{}, {"fit.timing": "mid_year_pulse"}, {"recruitment.age": 2}], ids=str
)
def test_a_fished_start_stays_put_under_the_catch_that_its_rate_gives(options):
    unfished = fit(options, **steady(0.0, 30))
    held = fit(options, **steady(value(unfished, "yield_at_target_t")))
    rate = -np.expm1(-value(held, "fishing_mortality"))
    options = options | {"priors.initial_harvest_rate": rate}
    started = fit(options, **steady(value(unfished, "yield_at_target_t"), 30))
    assert path(started, "spawning_biomass_ratio") == pytest.approx(0.6, abs=1e-3)
    assert not any("assumed unfished" in warning for warning in started.warnings)


def followed(**index):
    inputs = stock({"indices": [{"column": "cpue"} | index]})
    return outcomes_of(inputs.data.model, NONE[:, None]).regions[0].abundance[0, :, 0]


def test_an_index_follows_what_it_counts_at_its_time_of_year():
    result = fit()
    spawners = followed(counts="spawners", timing=0)
    assert spawners == pytest.approx(path(result, "spawning_biomass_t"))
    recruits, kept = path(result, "recruits"), result.arrays["kept_0"][0]
    survival = np.exp(-M - kept[0] * path(result, "fishing_mortality"))
    assert followed(counts="recruits")[1:] == pytest.approx((recruits * survival)[:-1])
    unfished = 1.2e6 * np.exp(-M * AGE) / np.where(AGE == 12, 1 - np.exp(-M), 1)
    deaths = M + kept * path(result, "fishing_mortality")[0]
    late = followed(counts="numbers", timing=0.75)[0]
    assert late == pytest.approx((unfished * np.exp(-0.75 * deaths)) @ kept)
    assert followed(timing=0.5) == pytest.approx(followed(), rel=0.02)


def test_a_survey_is_spared_the_creep_and_one_in_tonnes_has_a_prior_on_q():
    def model(kind):
        indices = [{"column": "cpue", "kind": kind}]
        return stock({"fit.catchability_increase": [0, 0.05], "indices": indices}).data.model

    free = {k: [p.name for p in model(k).parameters.free] for k in ("fishery", "survey")}
    assert free == {"fishery": ["fit.catchability_increase"], "survey": []}
    (catchability,) = model("survey_biomass").parameters.free
    assert catchability.prior.median == pytest.approx(1)


def test_eggs_can_go_as_a_power_of_length():
    by_weight, cubed, steeper = (
        value(fit({"biology.fecundity_exponent": power}), "egg_ratio") for power in (None, 3, 4.5)
    )
    assert cubed == pytest.approx(by_weight)
    assert steeper < 0.95 * by_weight


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"fleets[1].fall_cm": 20}, "fall_cm: this fleet's kind of selectivity does not use it"),
        ({"fleets[1].block_years": [2000]}, "a fixed length cannot change"),
        ({"fleets[1].male_shift_cm": 3}, "the model has one sex"),
        ({"fleets[1].by_age_length_key": True}, "no age-length key is given"),
        ({"samples.ageing_cv": 0.1, "samples.ageing_sd_by_age": [1]}, "Keep one"),
        ({"biology.natural_mortality": None}, "Give it, or biology.oldest_age_seen"),
        ({"recruitment.steepness": None}, "to take the usual prior"),
        ({"priors.depletion_year": 2000}, "it is missing, but its year is given"),
        ({"priors.depletion": 0.4}, "at least 0.02 wide"),
        (
            {"indices": [{"column": "cpue", "kind": "survey_biomass", "counts": "numbers"}]},
            "a survey in tonnes counts biomass or spawners",
        ),
        (
            {"indices": [{"column": "cpue", "counts": "recruits"}], "recruitment.age": 2},
            "not yet in the model",
        ),
        (
            {"priors.depletion": [0.01, 0.1], "recruitment.unfished_recruits": [5e6, 1e7]},
            "the catches and the other priors allow only",
        ),
    ],
)
def test_a_setting_that_cannot_hold_gets_one_message(settings, words):
    with pytest.raises(InputError) as raised:
        sra_desktop.run(stock(settings))
    assert words in str(raised.value)
