"""Any one sound stock may raise a caution by chance; benchmarks.checks measures how often."""

import itertools
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import sra_desktop
from benchmarks.checks import checked, stock
from sra_desktop.advice.checks import refits
from sra_desktop.advice.checks.checklist import run_checks
from sra_desktop.advice.checks.quick import convergence, data_added
from sra_desktop.advice.checks.refits import RHO_RANGE, retrospective, run_peels, self_test
from sra_desktop.advice.checks.verdict import mase, mohn_rho, overlap, revision_z, runs_test
from sra_desktop.engine.sra.outcomes import Draws
from sra_desktop.models.dispatch import assessor_for
from sra_desktop.util.steps import finish
from tests import support
from tests.support import CATCH, INDEX, YEARS, fit, sheet

pytestmark = pytest.mark.slow

SRA = assessor_for("sra")
ADVICE = SRA.spec.advice
BEST_FIT = {"run.method": "deterministic", "checks.self_tests": 0}
AGES = sheet(year=[2000] * 3 + [2010] * 3, age=[4, 6, 9] * 2, count=[9, 5, 2, 12, 4, 1])


def test_mohn_s_rho_by_hand():
    assert mohn_rho([110, 90, 120], [100, 100, 100]) == pytest.approx(0.2 / 3)


def test_mase_by_hand():
    # Log errors of 1, 0 and 1 doublings, against 1, 2 and 1 for repeating the last point.
    assert mase([2, 8, 4], forecast=[4, 8, 2], previous=[1, 2, 8]) == pytest.approx(0.5)


@given(st.lists(st.booleans(), min_size=2, max_size=9).filter(lambda s: len(set(s)) == 2))
def test_the_runs_test_is_the_share_of_all_orders_with_as_few_runs(signs):
    size = len(signs)
    chosen = itertools.combinations(range(size), sum(signs))
    changes = [np.count_nonzero(np.diff(np.isin(range(size), places))) for places in chosen]
    share = np.mean(np.array(changes) <= np.count_nonzero(np.diff(signs)))
    assert runs_test(np.where(signs, 1.0, -1.0)) == pytest.approx(share)


def test_overlap_runs_from_a_tenth_to_one():
    prior = np.linspace(0, 1, 1000)
    assert [overlap(prior, prior * f) for f in (1, 0.5, 0.01)] == pytest.approx([1, 0.5, 0.1], 0.01)


def verdicts(checklist):
    return {check.name: check.verdict for check in checklist.checks}


def test_every_check_passes_on_data_simulated_from_the_model(tmp_path):
    parfile = stock(tmp_path, 0, "none")
    found = verdicts(checked(parfile, **BEST_FIT | {"checks.self_tests": 8}))
    del found["warnings"]  # the best fit's interval of survival reaches its bounds
    assert set(found.values()) == {"pass"}
    assert len(found) == 7


@pytest.mark.parametrize(
    ("fault", "raised"),
    [
        ("catchability", ("index_fit", "runs_test", "mohn_rho", "mase")),
        ("under-reporting", ("index_fit", "mase")),
    ],
)
def test_broken_data_raise_cautions(tmp_path, fault, raised):
    found = verdicts(checked(stock(tmp_path, 0, fault), **BEST_FIT))
    assert {name: found[name] for name in raised} == dict.fromkeys(raised, "caution")


def test_a_retrospective_cautions_only_when_the_revisions_are_more_than_chance(tmp_path):
    def verdict(fault):
        result = sra_desktop.run(stock(tmp_path, 1, fault))
        check = retrospective(finish(run_peels(result, SRA, ADVICE.peeling, 5)), ADVICE.peeling)
        assert not RHO_RANGE[0] <= check.value <= RHO_RANGE[1]
        return check.verdict

    assert (verdict("none"), verdict("catchability")) == ("pass", "caution")


def test_a_revision_s_z_by_hand():
    def ends(estimate, sd):
        return estimate * np.exp(np.outer([0, -1.96, 1.96], sd))

    found = revision_z(ends(np.exp(0.8), [0.5, 0.5]), ends(1, [0.3, 0.6]))
    assert found == pytest.approx([0.8 / 0.4, 0.8 / 0.025**0.5])


def peeled(settings=None, tables=None, **columns):
    result = fit({"run.target_ess": 400} | (settings or {}), tables, **columns)
    return finish(run_peels(result, SRA, ADVICE.peeling, 2)).fits


def test_changing_the_last_year_s_data_of_every_kind_changes_no_peel():
    def with_last(factor):
        known = {"fit.biomass_estimate_t": 5000.0 * factor, "fit.biomass_estimate_sd_t": 2000}
        known |= {"recruitment.covariate_effect": 0.1, "recruitment.covariate_lag_years": 0}
        last = np.append(np.ones(19), factor)
        ages = AGES.edited(AGES.header, [*AGES.rows[:-1], ("2010", "9", str(factor))])
        columns = {"cpue": INDEX * last, "catch": CATCH * last, "covariate": np.sin(YEARS) * last}
        return peeled(known, {"age": ages}, **columns)

    for one, other in zip(with_last(1), with_last(2), strict=True):
        assert one.quantities == other.quantities
        assert ADVICE.peeling.forecast(one) == ADVICE.peeling.forecast(other)


def test_a_peel_is_the_fit_of_the_shorter_datafile():
    short = fit(year=YEARS[:-2], catch=CATCH[:-2], cpue=INDEX[:-2])
    peel = peeled({"run.target_ess": 2000})[1]
    np.testing.assert_array_equal(peel.draws["egg_ratio"], short.draws["egg_ratio"])


def test_a_forecast_of_an_exact_index_is_its_next_point():
    exact = support.ONE_TRIAL | {"fit.catchability_increase": 0.03}
    index = support.one_trial().series["vulnerable_biomass_t"].estimate * np.exp(
        0.03 * (YEARS % 1991)
    )
    forecasts = [ADVICE.peeling.forecast(peel)["cpue"] for peel in peeled(exact, cpue=index)]
    assert forecasts == pytest.approx(index[:-3:-1])


def test_a_short_index_has_too_few_points():
    result = fit({"checks.self_tests": 0}, cpue=np.where(YEARS > 2008, INDEX, np.nan))
    found = verdicts(finish(run_checks(result, SRA)))
    for name in "index_fit", "runs_test", "mohn_rho", "mase":
        assert found[name] == "too few points"


def test_a_status_that_is_mostly_the_prior_s_is_said_to_be():
    survey = {"indices": [{"column": "cpue", "kind": "survey"}]}
    assert data_added(fit(survey), SRA).verdict == "pass"
    assert "mostly the prior's" in data_added(fit({"fit.index_variance": 4}), SRA).remedy


def test_run_longer_is_told_from_the_data_cannot_say():
    assert convergence(fit({"run.trials": 300}), SRA).remedy.startswith("Run longer")
    open_question = convergence(fit({"status.overfished_below": 0.55}), SRA)
    assert open_question.verdict == "pass"
    assert "the data cannot say" in open_question.remedy


def test_the_self_test_cautions_when_the_stated_errors_are_far_too_small():
    noisy = INDEX * np.random.default_rng(1).lognormal(0, 0.25, 20)
    result = fit(BEST_FIT | {"fit.index_variance": 0.002}, cpue=noisy)
    found = finish(self_test(result, SRA, 10))
    assert found.verdict == "caution"
    assert "too narrow" in found.finding


def test_five_self_tests_are_made_up_to_as_many_as_can_be_judged():
    assert "In 8 fits" in finish(self_test(fit(BEST_FIT), SRA, 5)).finding


def test_a_profile_that_is_flat_up_to_its_bound_is_a_caution():
    result, values = fit(BEST_FIT, cpue=INDEX**0.3), np.geomspace(200, 1500, 7)
    found = finish(refits.profile(result, SRA, ADVICE.profiling, "priors.msy_t", values))
    assert (found.verdict, found.brief) == ("caution", "no higher limit")


def test_a_profile_shows_sources_that_disagree():
    settings = BEST_FIT | {"fit.index_variance": 0.01}
    result = fit(settings, cpue=None, cpue_a=INDEX**2.5, cpue_b=INDEX**0.2)
    found = finish(
        refits.profile(result, SRA, ADVICE.profiling, "priors.msy_t", np.geomspace(300, 1400, 7))
    )
    assert (found.verdict, found.brief) == ("caution", "sources disagree")


def test_a_profile_s_point_is_the_best_that_another_optimiser_finds_on_the_kernel_itself():
    settings = {"priors.umsy": 0.15, "priors.survival": 0.8, "run.trials": 5000}
    settings |= {"fit.harvest_rate_estimate": 0.2, "fit.harvest_rate_estimate_sd": 0.05}
    near, held = (
        f(settings | more, {"age": AGES})
        for f, more in ((fit, {}), (support.stock, {"priors.msy_t": 700}))
    )
    costs = finish(ADVICE.profiling.by_source(held, near))

    def cost(normals):
        draws = Draws(
            np.array([[700], [0.15], [0.8], [0], [0]]), normals[:, None], np.zeros(1, int)
        )
        return min(normals @ normals / 2 - held.data.trials.run(draws).log_likelihood[0], 1e6)

    assert sum(costs.values()) == pytest.approx(minimize(cost, np.zeros(19)).fun, abs=0.005)
    assert min(costs[name] for name in ("cpue", "Ages", "Harvest rate estimate")) > 0


def test_stopping_keeps_the_checks_so_far_and_names_the_rest():
    with closing(run_checks(fit(), SRA)) as work:
        kept = next(s for s in work if s.text.startswith("Profiling")).result()
    assert kept.missing == ("profile", "self_test")
    assert "Not run yet: profile and self-test." in kept.sentence


def test_the_crab_model_is_peeled_and_profiled():
    settings = {"run.starts": 2, "checks.peels": 3, "checks.self_tests": 0}
    result = sra_desktop.run(
        sra_desktop.load(support.CASES / "crab_monthly.par", settings=settings)
    )
    crab = assessor_for("crab-monthly")
    found = {check.name: check for check in finish(run_checks(result, crab)).checks}
    assert found["mohn_rho"].verdict == "pass"
    assert found["profile"].value == pytest.approx(result.quantities["growth_linf_cm"].estimate)
    simulated, truth = crab.spec.advice.simulate(result, np.random.default_rng(1))
    again = finish(crab.fit(simulated)).quantities["growth_linf_cm"]
    assert again.low < truth["growth_linf_cm"] < again.high
    assert again.estimate != truth["growth_linf_cm"]


def test_a_check_that_could_not_fail_is_not_passed():
    def verdict(result, name):
        return finish(run_checks(result, SRA)).to_dict()[name]["verdict"]

    assert verdict(fit(support.ONE_TRIAL), "mohn_rho") == "too few points"
    assert verdict(fit(cpue=None), "self_test") == "too few points"


def test_a_profile_says_when_its_values_do_not_reach_past_the_good_fits():
    result, low = sra_desktop.run(support.HAKE), np.linspace(150_000, 300_000, 5)
    found = finish(refits.profile(result, SRA, ADVICE.profiling, "priors.msy_t", low))
    assert "MSY (priors.msy_t) fits best" in found.finding
    assert "No higher value was tried" in found.finding
    assert "No lower" not in found.finding
