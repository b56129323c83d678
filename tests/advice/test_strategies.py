"""The closed loop: its five proofs, its procedures, and its refusals."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

import sra_desktop
from reference.closed_loop_inputs import twin_inputs, twin_refit
from reference.closed_loop_numpy import catch_rate_rule
from sra_desktop import InputError
from sra_desktop.advice.projections.projections import rule_name
from sra_desktop.advice.strategies.loop import ClosedLoop, Conditions
from sra_desktop.core.advice import Control, Gear, LoopRequest
from sra_desktop.models.dispatch import assessor_for
from sra_desktop.models.sra.outputs import outcomes_with_future, stored_draws
from tests.support import CASES, HAKE, INDEX, ROOT, command, fit, strict

TIER_4 = {"kind": "index_target", "target_index": 0.8, "limit_index": 0.3, "target_catch_t": 600}
REFIT = {"kind": "assessment_rule", "estimate": "refit", "interval_years": 3}
EVERY_KIND = [{"catch_t": 300}, TIER_4, {"kind": "index_slope"}, {"kind": "assessment_rule"}, REFIT]
EVERY_DRAW = {"draws": 10_000, "years": 20}


def evaluated(result, *procedures, tune=False, **settings):
    asked = {f"evaluation.{name}": value for name, value in settings.items()}
    asked["evaluation.procedures"] = list(procedures)
    return sra_desktop.evaluate(result, settings=asked, tune=tune).strategies


def outcome(result, procedure, **settings):
    return evaluated(result, procedure, **settings).strategies[0].outcome


@pytest.fixture(scope="module")
def result():
    return fit()


@pytest.mark.parametrize(("lag", "interval"), [(0, 1), (2, 3)])
def test_the_kernel_and_the_loop_match_their_numpy_twin(result, lag, interval):
    rule = TIER_4 | {"recent_years": 3, "max_change_percent": 25}
    rule |= {"lag_years": lag, "interval_years": interval}
    found = evaluated(result, {"catch_t": 900}, rule, draws=100)
    rules = [each.outcome.procedure for each in found.strategies]
    paths = found.loop.run(rules, Conditions())[1]
    ratio, catch_t = catch_rate_rule(*twin_inputs(found.loop), rule)
    np.testing.assert_allclose(paths.stock_ratio, ratio, rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(paths.catch_t, catch_t, rtol=1e-7, atol=1e-6)


def test_a_refit_finds_the_best_point_of_its_numpy_twin(result):
    loop = evaluated(result, REFIT, draws=100, years=4).loop
    data, twin = (loop.history.catch_t[:, None], loop.history.index[:, None]), twin_refit(loop)

    def misfit(point):
        return (twin.run(point[:, None], *data)[0] ** 2).sum()

    found = loop.refit(*data, None)
    best = minimize(misfit, twin.centre + 0.3, method="Nelder-Mead", tol=1e-9)
    assert found.converged.all()
    assert misfit(found.point[:, 0]) == pytest.approx(best.fun, abs=2e-3)
    assert found.stock_ratio == pytest.approx(twin.run(found.point, *data)[1])


def test_an_index_of_spawners_at_mid_year_goes_on_as_it_was_fitted():
    index = {"column": "cpue", "counts": "spawners", "timing": 0.5, "power": 0.8}
    settings = {"indices": [index], "fit.catchability_increase": 0.02}
    result = fit(settings | {"future.tac_t": 500, "future.years_to_simulate": 23})
    stock = evaluated(result, REFIT, draws=10_000, years=3).loop.stock
    outcomes = outcomes_with_future(result.inputs, stored_draws(result))
    predicted, futures = (
        result.inputs.data.indices[0].fit(outcomes).predicted,
        stock.start(1, np.ones(3)),
    )
    for year in range(3):
        futures.take(np.full_like(futures.open_year(year), 500))
        abundance = futures.abundance()[0]
        creep = np.exp((year + 1) * stock.catchability_increase)
        seen = stock.last_index * creep * abundance**stock.power
        np.testing.assert_allclose(seen, predicted[20 + year], rtol=1e-7)


def test_first_tacs_worked_by_hand(result):
    assert INDEX[-5:].tolist() == [0.567, 0.575, 0.583, 0.592, 0.6]  # and the last catch is 400
    by_hand = [
        (TIER_4, 600 * (0.5875 - 0.3) / 0.5),
        (TIER_4 | {"recent_years": 2, "lag_years": 2}, 600 * (0.579 - 0.3) / 0.5),
        (TIER_4 | {"max_change_percent": 10}, 360),
        (TIER_4 | {"limit_index": 0.7}, 0),
        (TIER_4 | {"max_catch_t": 300}, 300),
        ({"kind": "index_target", "reference_years": [2010], "recent_years": 1}, 400),
        ({"kind": "index_slope", "gain": 2, "recent_years": 3}, 400 * (1 + np.log(0.6 / 0.583))),
        ({"catch_t": 900, "max_change_percent": 50}, 600),
        (TIER_4 | {"limit_index": 0.7, "max_change_percent": 10}, 0),
        ({"kind": "index_slope", "max_catch_t": 50, "max_change_percent": 10}, 50),
    ]
    found = evaluated(result, *(rule for rule, _ in by_hand), draws=100, years=2, current_tac_t=400)
    for strategy, (_, tac_t) in zip(found.strategies, by_hand, strict=True):
        assert strategy.next_tac_t == pytest.approx(tac_t)
        assert strategy.outcome.catch_t[0] == pytest.approx(tac_t, rel=0.01)


def assert_alike(looped, projected, rtol=1e-9):
    np.testing.assert_allclose(looped.p_overfished, projected.p_overfished, atol=1e-3)
    np.testing.assert_allclose(looped.catch_t, projected.catch_t, rtol=rtol)
    np.testing.assert_allclose(
        looped.stock_ratio.estimate, projected.stock_ratio.estimate, rtol=rtol
    )


def test_a_constant_catch_is_its_projection(result):
    projected = sra_desktop.project(result, tac=[650]).decisions.catches[0]
    assert projected.shortfall_t > 0
    assert_alike(outcome(result, {"catch_t": 650}, **EVERY_DRAW), projected)


@pytest.mark.parametrize("policy", ["nt", "queensland"])
def test_a_rule_with_no_error_or_lag_is_its_projection(policy):
    result = fit({"status.policy": policy})
    decisions = sra_desktop.project(result).decisions
    name = rule_name(decisions.projections.reference.policy)
    projected = next(each for each in decisions.policies if each.name == name)
    perfect = outcome(result, {"kind": "assessment_rule", "error_sd": 0}, **EVERY_DRAW)
    assert_alike(perfect, projected)
    noisy = outcome(result, {"kind": "assessment_rule", "lag_years": 2})
    assert noisy.p_below_limit[-1] > perfect.p_below_limit[-1]


def test_the_hidden_truth_does_not_move_the_tac(result):
    found = evaluated(result, *EVERY_KIND, draws=100, years=2)
    loop, rules = found.loop, [each.outcome.procedure for each in found.strategies]
    real = [each.next_tac_t for each in found.strategies]
    wrong = Conditions(index_power=0.3, catchability_increase=0.1, overrun=1.0, recruitment=0.1)
    for conditions in Conditions(), wrong:
        for paths, tac_t in zip(loop.run(rules, conditions), real, strict=True):
            assert np.ptp(paths.stock_ratio[0]) > 0.2  # the draws are different truths
            np.testing.assert_allclose(paths.tac_t[0], tac_t, rtol=1e-6)
    other = fit({"priors.msy_t": [3000, 4000]})
    stock = assessor_for("sra").spec.advice.operating(
        other, LoopRequest(2, 100, None, None, (2010, 2010))
    )
    stock = replace(stock, refit=loop.refit)
    elsewhere = ClosedLoop(stock, loop.history.reference, 2, loop.history.tac_t, 1)
    for i in 0, 1, 2, 4:  # a noisy assessment is the result's own
        assert elsewhere.real_tac_t(rules[i])[0] == pytest.approx(real[i])


def test_each_way_of_being_wrong_makes_a_catch_rate_rule_riskier(result):
    (strategy,) = evaluated(result, TIER_4 | {"target_catch_t": 800}).strategies
    usual = strategy.outcome.stock_ratio.low.mean()
    assert len(strategy.if_wrong) == 4
    assert all(case.stock_ratio.low.mean() < usual for case in strategy.if_wrong.values())


def test_a_tuned_catch_just_meets_the_risk(result):
    tuned = evaluated(result, TIER_4, tune=True, risk_percent=15).strategies[0].outcome
    bolder = TIER_4 | {"target_catch_t": 1.02 * tuned.procedure.target_catch_t}
    assert tuned.worst_p_below_limit < 0.15 <= outcome(result, bolder).worst_p_below_limit


def test_a_failed_refit_keeps_the_last_tac_and_is_counted():
    result = fit(cpue=np.where(np.arange(20) < 17, np.nan, INDEX))
    found = evaluated(result, REFIT | {"lag_years": 3}, draws=100, years=6, current_tac_t=400)
    assert found.strategies[0].next_tac_t == 400
    assert found.strategies[0].outcome.failed_refits == pytest.approx(0.5, abs=0.03)
    assert "50% of refits failed" in " ".join(found.warnings)


@pytest.mark.slow
def test_refits_converge_beside_a_crash():
    found = evaluated(sra_desktop.run(CASES / "collapse.par"), REFIT, draws=100, years=12)
    assert found.strategies[0].outcome.failed_refits < 0.05
    assert not found.warnings


def test_a_cap_does_not_keep_a_collapsed_stock_open():
    collapsed = sra_desktop.run(CASES / "collapse.par", settings={"run.target_ess": 400})
    assert evaluated(collapsed, draws=100, years=2).strategies[3].next_tac_t == 0


def test_tuning_past_msy_is_remarked_on(result):
    found = evaluated(result, {"catch_t": 100}, tune=True, years=2, risk_percent=40)
    assert found.strategies[0].next_tac_t > result.quantities["msy_t"].estimate
    assert "above the MSY" in " ".join(found.warnings)
    assert not evaluated(result, {"catch_t": 100}, years=2).warnings


@pytest.mark.parametrize("wrong", [{"catchability_increase": 0.04}, {"index_power": 0.3}])
def test_the_usual_assessment_rule_is_misled_by_its_index_as_a_refit_is(result, wrong):
    rules = {"kind": "assessment_rule"}, REFIT
    sound, misled = (
        [
            each.outcome.stock_ratio.estimate[-1]
            for each in evaluated(result, *rules, draws=200, **c).strategies
        ]
        for c in ({}, wrong)
    )
    falls = 1 - np.divide(misled, sound)
    assert falls[1] > 0.05
    assert falls[0] == pytest.approx(falls[1], rel=0.5)


def test_hake_is_offered_one_of_each_kind_and_carries_its_cannot_tell():
    printed = strict(command("evaluate", HAKE, "--json").stdout)
    assert len({each["settings"]["kind"] for each in printed["procedures"]}) == 4
    assert printed["procedures"][0]["next_tac_t"] == pytest.approx(193_373.67)  # of 1986 to 1988
    assert printed["procedures"][1]["year"] == list(range(1989, 2019))
    assert printed["seconds"] > 0
    assert "cannot tell" in command("evaluate", HAKE).stdout.split("The TAC for 1989")[1]


@pytest.mark.parametrize(
    ("procedure", "words"),
    [
        (TIER_4 | {"limit_index": 0.8}, r"procedures\[1\].limit_index: .* not below the target"),
        ({"kind": "index_target"}, "missing"),
        (TIER_4 | {"gain": 2}, "does not use it"),
        ({"kind": "index_target", "reference_years": [1950, 1960]}, "not years of the history"),
    ],
)
def test_a_faulty_procedure_gets_one_message(result, procedure, words):
    with pytest.raises(InputError, match=words):
        evaluated(result, procedure)


def test_a_stock_with_no_index_or_no_convergence_is_refused():
    with pytest.raises(InputError, match="index was fitted"):
        evaluated(fit(cpue=None))
    for options, status, words in (
        ("--trials=300", 3, "converged"),
        ("--method=deterministic", 2, "chances"),
    ):
        ran = command("evaluate", HAKE, options)
        assert (ran.exit_code, ran.stdout) == (status, "")
        assert words in ran.stderr


@pytest.mark.parametrize("example", ["school_mackerel", "threadfin_regions"])
def test_the_integrated_model_steps_as_it_projects(example):
    best = sra_desktop.run(
        ROOT / f"parfiles/queensland_practice/{example}.par",
        settings={"run.starts": 1},
        method="best_fit",
    )
    result = replace(best, draws={"any": np.ones(1)})  # its spanning points, with anomalies
    advice, last = assessor_for("integrated").spec.advice, int(best.inputs.data.history.year[-1])
    stock = advice.operating(result, LoopRequest(6, 10_000, None, None, (last, last)))
    projector = advice.projector(result, 6, Gear((last, last)))
    catches = stock.catch_t[-1] * np.array([1, 0, 2, 0.5, 1, 1])
    projected, futures = projector.project(Control(catch_t=catches)), stock.start(2, np.ones(6))
    for year, catch_t in enumerate(catches):
        ratio = futures.open_year(year)
        full_t = futures.catch_at(stock.full_rate)
        asked = np.outer([0.3, catch_t], np.ones(ratio.shape[1]))
        taken = futures.take(asked)[1]
        abundance = futures.abundance()
        np.testing.assert_allclose(ratio[1], projected.stock_ratio[year], rtol=1e-8)
        np.testing.assert_allclose(taken[1], projected.catch_t[year], rtol=1e-8, atol=1e-9)
        if year == 0:
            at_msy = projector.project(Control(rate=projector.msy_rate, full_from=1e-9))
            np.testing.assert_allclose(full_t[0], at_msy.catch_t[0], rtol=1e-8)
            assert 0.5 < np.median(abundance[1]) < 2
    assert np.all(abundance[0] > abundance[1])
