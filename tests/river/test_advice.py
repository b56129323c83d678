"""The river-flow model's chains, decision table and simulation test."""

import functools

import numpy as np
import pytest

import sra_desktop
from sra_desktop.advice.checks.refits import self_test
from sra_desktop.core.advice import Control, Gear
from sra_desktop.core.spec import Drawing
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.models.dispatch import assessor_for
from sra_desktop.models.river.advice import weighted_fishery
from sra_desktop.models.river.spec import SPEC
from sra_desktop.models.saved_run import open_run, save_run
from sra_desktop.util.steps import finish
from tests.river.support import KNOWN, fit, futures, inputs, monthly, texts, truth, without
from tests.support import ROOT

pytestmark = pytest.mark.slow

GEAR = Gear((2003, 2005))
STEADY = monthly(12 * 1900 + 6, baseline_ml=np.tile(truth().discharge_ml[:12], 100))


@functools.cache
def chains():
    """With no recruitment errors, so that there are three parameters."""
    given = inputs({"recruitment.sd": 0, "run.starts": 1})
    return sra_desktop.run(given, method="mcmc", trials=4000)


def interval_by_importance(result):
    """The 95% interval of ln R0, by importance sampling."""
    problem, points = weighted_fishery(result).problem(Workers()), result.arrays["points"]
    z = np.random.default_rng(0).standard_normal((3, 2000))
    tried = points.mean(axis=1)[:, None] + 1.5 * np.linalg.cholesky(np.cov(points)) @ z
    weight = np.exp(0.5 * (z * z).sum(axis=0) - problem.nll(tried)) * problem.bounds.hold(tried)
    return np.quantile(tried[0], [0.025, 0.975], weights=weight, method="inverted_cdf")


def test_chains_agree_with_the_best_fit_where_the_data_are_strong():
    result, best = chains(), sra_desktop.run(chains().inputs, method="fit")
    assert (result.method, result.trials) == ("mcmc", 4000)
    for name in "unfished_recruits", "summer_effect", "egg_ratio_now":
        ours, theirs = result.quantities[name], best.quantities[name]
        assert ours.ess > 100
        assert ours.estimate == pytest.approx(theirs.estimate, abs=0.3 * ours.sd)
        width = theirs.high - theirs.low
        if name == "unfished_recruits":  # its upper tail is longer than the approximation's
            width = np.ptp(np.exp(interval_by_importance(result)))
        assert ours.high - ours.low == pytest.approx(width, rel=0.2)
    assert result.quantities["baseline_catch_t"].low > 0
    assert len({len(draws) for draws in result.draws.values()}) == 1


def test_chains_that_are_cut_short_say_so():
    result = sra_desktop.run(chains().inputs, trials=40)
    assert not result.converged
    assert "effective draws" in result.cautions[0]


def test_saved_chains_are_drawn_and_projected_as_they_were(tmp_path):
    save_run(chains(), tmp_path / "a.srarun")
    result = open_run(tmp_path / "a.srarun")
    assert "effective draws" in SPEC.status_line(result)
    for page in SPEC.pages:
        assert isinstance(page.draw(result.inputs, result), Drawing)
    assert sra_desktop.project(result).to_dict() == sra_desktop.project(chains()).to_dict()


@pytest.mark.parametrize("last_month", [6, 2])
def test_the_projector_at_recent_fishing_is_the_model_s_own_future(last_month):
    catch = without(texts()["catch"], *(f"2005,{m}," for m in range(last_month + 1, 7)))
    result = futures(KNOWN | {"future.fishing_log_sd": 0}, catch=catch)
    projector, own = SPEC.advice.projector(result, 8, GEAR), result.series["baseline_catch_t"]
    assert np.median(projector.past.catch_t[-1]) == pytest.approx(
        truth().past["catch_t"][-12:].sum(), rel=1e-5 if last_month == 6 else 0.15
    )
    recent = result.series["fishing_mortality"].estimate[-4:].mean()
    paths = projector.project(Control(rate=np.array(recent)))
    assert np.median(paths.catch_t, axis=1) == pytest.approx(own.estimate, rel=0.08)


def test_in_a_steady_river_a_rate_leads_to_its_equilibrium_and_a_tac_is_taken():
    result = fit(KNOWN, scenarios=STEADY)
    projector = SPEC.advice.projector(result, 80, GEAR)
    rate = projector.rate_holding(0.5)
    catch_t, ratio = projector.equilibrium(rate)
    assert ratio == pytest.approx(0.5, rel=1e-3)
    paths = projector.project(Control(rate=rate))
    assert paths.catch_t[-1] == pytest.approx(catch_t, rel=1e-3)
    assert paths.stock_ratio[-1] == pytest.approx(0.5, rel=0.1)  # in July, before the spawning
    by_tac = projector.project(Control(catch_t=np.full(80, catch_t[0])))
    assert by_tac.catch_t == pytest.approx(catch_t[0])
    assert by_tac.stock_ratio[-1] == pytest.approx(paths.stock_ratio[-1], rel=0.03)
    assert (projector.equilibrium(projector.msy_rate)[0] > catch_t).all()


def test_the_decision_table_gives_rising_chances_and_follows_a_size_limit():
    policies = [{"catch_t": [300], "legal_length_cm": cm} for cm in (58, 85)]
    asked = {"projection.tac_t": [0, 300, 5000], "projection.policies": policies}
    table = sra_desktop.project(fit(asked | {"projection.years": 10}, sd=0.3)).to_dict()
    none, some, all_of_it = (row["p_overfished"][-1] for row in table["policies"])
    assert 0 == none < some < all_of_it == 1
    assert table["policies"][2]["shortfall_t"] > 4000
    same, larger = (row["stock_ratio"]["estimate"][-1] for row in table["other_policies"][-2:])
    assert same == pytest.approx(table["policies"][1]["stock_ratio"]["estimate"][-1])
    assert larger < same - 0.02  # the catch then falls on the large females


def test_a_stock_of_unknown_size_is_not_projected():
    flat = np.where(np.arange(288) > 270, 1 + 0.3 * (-1) ** np.arange(288), np.nan)
    catch = monthly(truth().step[0], catch_t=truth().past["catch_t"], cpue=flat)
    result = fit({"fishery.catchability_changes": []}, catch=catch, ages=None, lengths=None)
    with pytest.raises(sra_desktop.InputError, match="any projection would mislead"):
        sra_desktop.project(result)


def test_a_run_saved_by_the_first_release_is_projected():
    result = open_run(ROOT / "tests/formats/run_1_river_flow.srarun")
    assert sra_desktop.project(result).to_dict()["sampled"]


def test_the_simulation_test_finds_the_truth():
    result = futures({"recruitment.sd": 0, "run.starts": 1})
    check = finish(self_test(result, assessor_for("river-flow", 1), 8))
    assert (check.verdict, check.value >= 0.75) == ("pass", True)
