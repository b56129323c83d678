"""Limits and targets under each policy, the suggested class, and the egg's outlines."""

import numpy as np
import pytest

import sra_desktop
from sra_desktop import InputError
from sra_desktop.engine.status import highest_density_regions
from tests.support import CATCH, HAKE, ROOT, YEARS, command, fit, one_trial, stock, strict

MACKEREL = ROOT / "parfiles/queensland_practice/school_mackerel.par"
TARGETS = {"nt": 0.4, "commonwealth": 0.48, "queensland": 0.6}


@pytest.fixture(scope="module")
def by_policy():
    return {name: fit({"status.policy": name}) for name in TARGETS}


@pytest.mark.parametrize("policy", TARGETS)
def test_the_chances_are_the_shares_of_draws_below_each_level(by_policy, policy):
    result = by_policy[policy]
    eggs, printed = result.draws["egg_ratio"], result.to_dict()
    assert printed["p_below_limit"] == pytest.approx(np.mean(eggs < 0.2), abs=0.01)
    assert printed["p_below_target"] == pytest.approx(np.mean(eggs < TARGETS[policy]), abs=0.01)
    overfished = "p_below_target" if policy == "nt" else "p_below_limit"
    assert printed["p_overfished"] == printed[overfished]
    assert printed["p_below_limit"] < printed["p_below_target"]
    assert "harvest_ratio_to_target" in printed["quantities"]


def test_a_policy_moves_no_estimate_and_the_default_is_the_nt(by_policy):
    assert fit().to_dict() | {"seconds": 0} == by_policy["nt"].to_dict() | {"seconds": 0}
    assert len({result.quantities["egg_ratio"] for result in by_policy.values()}) == 1


def test_queensland_compares_fishing_with_f60(by_policy):
    result = by_policy["queensland"]
    above = np.mean(result.draws["harvest_ratio_to_target"] > 1)
    assert result.p_overfishing == pytest.approx(above, abs=0.01)
    assert result.p_overfishing > np.mean(result.draws["harvest_ratio"] > 1) + 0.1


@pytest.mark.parametrize("share_of", ["eggs", "spawning_biomass", "vulnerable_biomass"])
def test_a_stock_that_has_settled_on_its_target_is_fished_at_the_target_rate(share_of):
    years = np.arange(1861, 2011)
    table = {"year": years, "catch": np.full(len(years), 450.0), "cpue": None}
    basis = f"{share_of.replace('eggs', 'egg')}_ratio"
    level = one_trial({"status.share_of": share_of}, **table).quantities[basis].estimate
    status = {"status.share_of": share_of, "status.policy": "commonwealth", "status.target": level}
    found = one_trial(status, **table).quantities
    assert found["harvest_ratio_to_target"].estimate == pytest.approx(1, abs=1e-3)
    assert found["yield_at_target_t"].estimate == pytest.approx(450, rel=1e-3)
    assert found["harvest_ratio_to_limit"].estimate < 0.8


def test_a_released_rule_keeps_its_numbers_and_says_below_the_target():
    result = fit({"status.rule": "48/20"})
    eggs, rate = result.draws["egg_ratio"], result.draws["harvest_ratio"]
    assert result.p_overfished == result.p_below_target
    assert result.p_overfished == pytest.approx(np.mean(eggs < 0.48), abs=0.01)
    allowed = np.clip((eggs - 0.2) / 0.28, 0, 1)
    assert result.p_overfishing == pytest.approx(np.mean(rate > allowed), abs=0.01)
    assert "below the target" in result.summary
    assert "overfished" not in result.summary


@pytest.mark.parametrize("parfile", [HAKE, MACKEREL])
@pytest.mark.parametrize("level", ["limit=0.7", "limit=0.6", "target=0.1"])
def test_a_limit_that_is_not_below_its_target_gets_one_message(parfile, level):
    ran = command("run", parfile, "--set", 'status.policy="queensland"', "--set", f"status.{level}")
    assert ran.exit_code == 2
    assert ran.stderr.count("is not below the target") == 1
    assert f"status.{level.partition('=')[0]}" in ran.stderr


def test_a_level_typed_as_a_percentage_is_refused():
    with pytest.raises(InputError, match=r"status\.target"):
        stock({"status.target": 48})


def class_of(catch):
    result = one_trial({"status.policy": "commonwealth"}, catch=catch, cpue=None)
    assert "suggestion" in result.status_reasons
    return result.status_class, result.quantities["egg_ratio"].estimate


def test_each_class_follows_from_the_stock_and_its_fishing():
    heavy = np.where(YEARS < 1995, 0, 1220.0)
    catches = {
        "sustainable": CATCH / 2,
        "depleting": np.where(YEARS < 2010, 100.0, 3000),
        "recovering": np.where(YEARS < 2008, heavy, 5),
        "depleted": np.where(YEARS < 2008, heavy, 300),
    }
    found = {name: class_of(catch) for name, catch in catches.items()}
    assert [name for name, _ in found.values()] == list(catches), found
    assert [level < 0.2 for _, level in found.values()] == [False, False, True, True]


@pytest.mark.parametrize("settings", [{"run.method": "priors"}, {"run.trials": 300}])
def test_the_class_is_undefined_with_no_fit_or_no_convergence(settings):
    assert fit(settings).status_class == "undefined"


def test_the_safe_catch_can_aim_at_the_limit_or_the_target():
    def projected(risk_of):
        settings = {"status.policy": "commonwealth", "projection.risk_of": risk_of}
        return sra_desktop.project(stock(settings), tac=[0, 400])

    of_limit, of_target = projected("below_limit"), projected("below_target")
    assert of_target.safe_catch_t < of_limit.safe_catch_t
    for row in of_limit.decisions.catches:
        assert np.all(row.p_below_limit <= row.p_below_target)
        assert np.array_equal(row.p_overfished, row.p_below_limit)


def test_the_integrated_model_has_both_levels_and_a_class():
    printed = strict(command("run", MACKEREL, "--json").stdout)
    assert printed["status_class"] == "sustainable"
    assert {"harvest_ratio_to_target", "bmsy_t"} <= printed["quantities"].keys()


def assert_within_the_draws(outlines, *draws):
    for axis, values in enumerate(draws):
        slack = 0.03 * np.ptp(values)
        assert np.nanmin(outlines[:, axis]) >= values.min() - slack
        assert np.nanmax(outlines[:, axis]) <= values.max() + slack


@pytest.mark.parametrize("seed", range(6))
def test_no_outline_of_the_egg_passes_its_draws(seed):
    random = np.random.default_rng(seed)
    x = (
        random.beta(1 + seed, 0.7, 3000)
        if seed % 2
        else random.lognormal(-1, 0.2 * seed + 0.1, 3000)
    )
    y = random.lognormal(0, 0.4, 3000) / (0.05 + x)
    regions = highest_density_regions(x, y)
    assert len(regions) == 3
    for outlines in regions:
        assert_within_the_draws(outlines, x, y)
