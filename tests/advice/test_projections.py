import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sra_desktop
from sra_desktop.advice.projections.decision_table import project
from sra_desktop.advice.projections.page import projections_page
from sra_desktop.advice.projections.projections import constant
from sra_desktop.models.dispatch import assessor_for
from sra_desktop.util.formatting import chance
from sra_desktop.util.steps import finish
from tests.support import CATCH, ONE_TRIAL, fit

STEADY = {"recruitment.sd": 0, "run.trials": 20_000, "projection.years": 100}


def decisions(settings=None, policies=(), **columns):
    settings = {"projection.tac_t": [0], "run.trials": 20_000} | (settings or {})
    if policies:
        settings["projection.policies"] = list(policies)
    return finish(project(fit(settings, **columns), assessor_for("sra")))


@pytest.fixture(scope="module")
def usual():
    return decisions({"projection.tac_t": [0, 100, 1e6], "projection.years": 60})


def test_no_catch_rebuilds(usual):
    outcome = usual.catches[0]
    assert outcome.p_overfished[-1] == 0
    assert outcome.stock_ratio.estimate[-1] == pytest.approx(1, abs=0.05)
    assert not outcome.catch_t.any()
    assert (outcome.variability, outcome.npv_t) == (0, 0)


def test_an_affordable_tac_is_taken_exactly(usual):
    outcome = usual.catches[1]
    assert (outcome.catch_t == 100).all()
    assert outcome.shortfall_t == 0
    assert outcome.npv_t == pytest.approx(100 * (1 - 0.97**60) / 0.03)


def test_a_tac_far_above_the_biomass_falls_short_and_says_so(usual):
    outcome = usual.catches[2]
    assert (outcome.p_shortfall == 1).all()
    assert outcome.shortfall_t > 0.99e6
    assert "cannot always give the catch of 1,000,000 t" in usual.warnings[0]
    assert outcome.p_overfished[-1] == 1  # the collapsed draws still count
    assert outcome.years_to_rebuild is None
    assert min(outcome.catch_t.min(), outcome.stock_ratio.low.min()) >= 0


@pytest.mark.slow
@given(st.floats(0, 3000), st.floats(0, 3000))
def test_risk_never_falls_as_the_tac_rises(usual, one, other):
    low, high = (usual.projections.outcome(constant(tac)) for tac in sorted((one, other)))
    assert (high.p_overfished >= low.p_overfished).all()
    assert (high.p_overfishing >= low.p_overfishing).all()
    assert (high.p_zone_a <= low.p_zone_a).all()


def test_the_largest_safe_catch_is_safe_and_a_little_more_is_not(usual):
    safe, more = (usual.projections.outcome(constant(f * usual.safe_catch_t)) for f in (1, 1.012))
    assert safe.p_overfished[-1] < 0.1 <= more.p_overfished[-1]


def test_a_year_too_soon_has_no_largest_catch():
    calm = decisions({"projection.years": 1, "projection.risk_percent": 99.9})
    assert "more would be above MSY" in calm.sentences[0]
    assert calm.to_dict()["safe_catch_t"] is None
    strict = decisions({"projection.years": 1, "status.overfished_below": 0.99})
    assert strict.recommended_catch_t == 0
    assert "No catch is small enough" in strict.sentences[0]


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["eggs", "spawning_biomass", "vulnerable_biomass"])
def test_without_anomalies_umsy_settles_on_msy_and_the_rule_on_60_percent(measure):
    policies = [{"kind": "harvest_rate", "harvest_rate": [0.15]}]
    found = decisions(ONE_TRIAL | STEADY | {"status.share_of": measure}, policies)
    *_, sixty, at_umsy = found.policies
    assert at_umsy.catch_t[-1] == pytest.approx(600, rel=1e-4)
    assert at_umsy.harvest_ratio == pytest.approx(1)
    assert sixty.stock_ratio.estimate[-1] == pytest.approx(0.6, abs=1e-4)
    curve = found.projections.yield_curve
    assert sixty.catch_t[-1] == pytest.approx(curve.at_60_percent[1].estimate, rel=1e-3)
    assert curve.msy[1].estimate == pytest.approx(600) == curve.yield_t[0].max()


def test_following_the_40_10_rule_is_never_overfishing(usual):
    assert usual.policies[2].name == "40/10 rule"
    assert not usual.policies[2].p_overfishing.any()


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"recruitment.autocorrelation": 0.7},
        {"bycatch.future_harvest_rate": 0.2, "fit.flat_harvest_years": [2008, 2010]},
        {"recruitment.individual_survival": True, "run.trials": 1500},
        {"vulnerability.changes": [{"from_year": 2015, "age50": 4, "age95": 5}]},
    ],
)
def test_it_agrees_with_the_future_that_a_run_projects(options):
    found = decisions(options | {"future.tac_t": 650, "projection.tac_t": [650]})
    whole = found.projections.result.series["projected_egg_ratio"]
    for part in "year", "estimate", "low", "high":
        own = getattr(found.catches[0].stock_ratio, part)
        assert own == pytest.approx(getattr(whole, part), rel=1e-6, abs=1e-12)


def test_cuts_and_schedules_follow_the_years_that_are_called_current():
    policies = [
        {"kind": "cut_in_catch", "cut_percent": 25},
        {"kind": "cut_in_rate", "cut_percent": 50},
        {"catch_t": [300, 200, 100]},
    ]
    found = decisions(ONE_TRIAL | {"projection.current_years": [2001, 2002]}, policies)
    cut, halved, schedule = found.policies[-3:]
    assert cut.catch_t[0] == pytest.approx(0.75 * CATCH[10:12].mean())
    then = found.projections.result.series["harvest_ratio"].estimate[10:12].mean()
    assert halved.harvest_ratio == pytest.approx(then / 2)
    assert schedule.catch_t[:5].tolist() == [300, 200, 100, 100, 100]
    assert schedule.variability == pytest.approx((200 / 19) / (2300 / 20))
    assert [c.name for c in (cut, halved)] == ["Catch cut by 25%", "Rate cut by 50%"]


def test_a_rule_of_any_shape_gives_the_rate_on_its_ramp():
    rule = {"kind": "rule", "closed_below": 0.3, "full_rate_from": 0.9, "harvest_rate": [0.12]}
    outcome = decisions(ONE_TRIAL, [rule]).policies[-1]
    wanted = 0.12 * (outcome.stock_ratio.estimate - 0.3) / 0.6
    assert 0.15 * outcome.harvest_ratio == pytest.approx(wanted)
    assert outcome.name == "Own 90/30 rule"


def test_a_size_limit_helps_only_as_far_as_released_fish_live():
    rate = {"kind": "harvest_rate", "harvest_rate": [0.2]}
    limits = [rate | {"legal_length_cm": 65, "release_mortality": dead} for dead in (0, 1)]
    none, kind, lethal = decisions(ONE_TRIAL, [rate, *limits]).policies[-3:]
    assert kind.stock_ratio.estimate[-1] > 1.2 * none.stock_ratio.estimate[-1]
    assert lethal.stock_ratio.estimate == pytest.approx(none.stock_ratio.estimate)
    assert (lethal.catch_t < none.catch_t).all()
    assert kind.harvest_ratio[0] < none.harvest_ratio[0]  # against the new gear's own Umsy


@pytest.mark.parametrize("idle", [1, 4])
def test_last_years_with_no_catch_break_nothing(idle):
    found = decisions({"reading.partial_years": "use"}, catch=np.append(CATCH[:-idle], [0] * idle))
    assert found.projections.current_catch_t == pytest.approx(CATCH[-3:-1].sum() / 3 * (idle == 1))
    assert all(np.isfinite(outcome.catch_t).all() for outcome in found.policies)
    assert projections_page(found, found.policies[0]).parts


def test_a_best_fit_is_projected_steadily_inside_the_envelope_of_its_scenarios():
    base = ONE_TRIAL | {"run.method": "deterministic", "projection.tac_t": [400]}
    alone = {msy: decisions(base | {"priors.msy_t": msy}) for msy in (520, 600, 900)}
    found = decisions(base | {"compare.grid": [{"setting": "priors.msy_t", "values": [520, 900]}]})
    ratio = found.catches[0].stock_ratio
    for part, msy in ("low", 520), ("estimate", 600), ("high", 900):
        assert getattr(ratio, part) == pytest.approx(alone[msy].catches[0].stock_ratio.estimate)
    assert "a yes or a no, not a risk" in found.warnings[0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"projection.by_year": 1999}, "projection.by_year: 1999 is not a projected year"),
        ({"projection.current_years": [2030]}, "projection.current_years: these are not years"),
        ({"projection.policies": [{}]}, r"policies\[1\].catch_t: it is missing"),
        ({"projection.policies": [{"cut_percent": 5}]}, 'set kind to "cut_in_catch" or'),
        ({"projection.policies": [{"kind": "rule"}]}, r"policies\[1\].rule: it is missing"),
        (
            {"projection.policies": [{"catch_t": [1], "legal_length_cm": 50}]},
            r"policies\[1\].release_mortality: it is missing",
        ),
        ({"projection.policies": [{"catch_t": [1], "fleet_shares": [1, 2]}]}, "one fleet"),
        ({"projection.policies": [{"kind": "harvest_rate", "harvest_rate": [5]}]}, "above the"),
    ],
)
def test_a_bad_request_is_named(settings, words):
    with pytest.raises(sra_desktop.InputError, match=words):
        decisions(ONE_TRIAL | settings)


def test_the_safe_catch_comes_with_the_worst_year_on_the_way():
    found = decisions({"run.trials": 100_000}, cpue=np.linspace(1, 0.25, len(CATCH)))
    first = found.catches[0].p_overfished[0]
    assert first > 0.5
    assert f"the chance is higher: {chance(first)} in 2011" in found.sentences[0]
