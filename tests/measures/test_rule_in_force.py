"""Advice that starts in a later year, and an adopted rule through its updates."""

import functools

import numpy as np
import pytest

import sra_desktop
from sra_desktop.advice.projections.decision_table import project
from sra_desktop.advice.strategies.adopted import with_rules_kept
from sra_desktop.models.dispatch import assessor_for
from sra_desktop.util.steps import finish
from tests.support import HAKE, command, copy_of_hake

RULE = {"kind": "index_slope", "gain": 1, "max_change_percent": 10}
LATER = {"projection.first_year": 1991, "projection.interim_catch_t": [250_000, 300_000]}


@functools.cache
def hake():
    return sra_desktop.run(HAKE)


def test_the_years_before_the_advice_take_the_catches_given():
    schedule = {"projection.policies": [{"catch_t": [250_000, 300_000, 100_000]}]}
    whole = sra_desktop.project(hake(), years=12, settings=schedule).decisions.policies[-1]
    later = sra_desktop.project(hake(), tac=[100_000], years=10, settings=LATER).decisions
    assert later.year.tolist() == list(range(1991, 2001))
    assert later.catches[0].stock_ratio.estimate == pytest.approx(whole.stock_ratio.estimate[2:])
    package = {"packages": [{"measures": [{"catch_cap_t": 0}]}]}
    (closed,) = sra_desktop.measures(hake(), settings=LATER | package).packages.outcomes
    assert closed.stock_ratio.estimate[0] == pytest.approx(whole.stock_ratio.estimate[2])


def test_a_loop_starts_its_tacs_after_those_catches_from_the_real_data():
    rules = {"evaluation.procedures": [RULE], "evaluation.draws": 10_000}
    now, later = (sra_desktop.evaluate(hake(), settings=rules | each) for each in ({}, LATER))
    assert later.next_tac_t == now.next_tac_t
    (outcome,) = (each.outcome for each in later.strategies.strategies)
    projected = sra_desktop.project(hake(), settings=LATER).decisions.policies[0]
    assert outcome.stock_ratio.year[0] == 1991
    assert outcome.stock_ratio.estimate[0] == pytest.approx(projected.stock_ratio.estimate[0], 0.01)
    assert outcome.catch_interval_t.estimate[0] == pytest.approx(now.next_tac_t["Trend rule"])


@pytest.mark.parametrize(
    "changes", [{"projection.first_year": 1988}, {"projection.interim_catch_t": [5]}]
)
def test_advice_that_starts_out_of_turn_is_refused(changes):
    with pytest.raises(sra_desktop.InputError, match=next(iter(changes))):
        sra_desktop.project(hake(), settings=changes)


@pytest.mark.parametrize(("index", "is_exceptional"), [(0.65, False), (0.1, True)])
def test_an_adopted_rule_gives_the_advice_and_keeps_its_history(tmp_path, index, is_exceptional):
    parfile = copy_of_hake(tmp_path)
    with parfile.open("a") as file:
        file.write("\n[evaluation]\nrisk_percent = 45\n[[evaluation.procedures]]\n")
        file.write('kind = "index_slope"\nmax_change_percent = 10\n')
    tested_t = sra_desktop.evaluate(parfile).next_tac_t["Trend rule"]
    assert command("evaluate", parfile, "--adopt", 1).exit_code == 0
    assert command("evaluate", parfile, "--adopt", 1).exit_code == 2
    first_t = sra_desktop.project(parfile).recommended_catch_t
    assert first_t == pytest.approx(tested_t, rel=1e-3)

    with parfile.with_suffix(".csv").open("a") as file:
        file.write(f"1989,{first_t},{index}\n")
    result = sra_desktop.run(parfile, settings={"evaluation.procedures[1].gain": 9})
    advice = sra_desktop.project(result)
    points = result.inputs.data.indices[0].value[-5:]
    slope = np.polyfit(np.arange(5), np.log(points), 1)[0]
    second_t = first_t * np.clip(1 + slope, 0.9, 1.1)
    assert advice.to_dict()["adopted"]["tac_t"] == pytest.approx([first_t, second_t], rel=1e-3)
    assert advice.recommended_catch_t == pytest.approx(second_t, rel=1e-3)
    assert "the rule in force since 1989" in advice.conclusion
    assert ("outside the range in which it was tested" in advice.conclusion) == is_exceptional
    kept = finish(with_rules_kept(result, assessor_for("sra")))
    assert kept.get(("adopted", "tac_t")) == [first_t, advice.recommended_catch_t]


ADOPTED = {"kind": "constant_catch", "catch_t": 330_000, "first_year": 1989, "tac_t": [330_000]}


def test_scenarios_are_pooled_under_an_adopted_rule():
    compared = sra_desktop.compare(hake(), settings={"adopted": ADOPTED, "compare.base_weight": 1})
    assert compared.pool.decisions.in_force is None
    assert compared.pool.decisions.catches


def test_a_rule_is_judged_afresh_when_the_risk_is_of_something_else():
    earlier = sra_desktop.project(hake(), settings={"adopted": ADOPTED}).decisions
    changes = {"adopted": ADOPTED, "projection.risk_of": "below_target"}
    fresh = sra_desktop.project(hake(), settings=changes)
    reused = finish(project(fresh.result, assessor_for("sra"), before=earlier.projections))
    assert reused.in_force.to_dict() == fresh.decisions.in_force.to_dict()
    assert reused.in_force.to_dict() != earlier.in_force.to_dict()
