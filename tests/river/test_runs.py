"""Whole runs: the fit, the futures, and what they say when they cannot be trusted."""

import functools
import json
import threading
from dataclasses import replace

import numpy as np
import pytest

import sra_desktop
from reference.river_simulation import random_truth
from scripts import make_river_practice
from sra_desktop.engine.river.futures import recent_fishing
from sra_desktop.models.dispatch import start
from sra_desktop.models.river.outputs import COMPARED
from sra_desktop.models.river.spec import SPEC
from sra_desktop.models.saved_run import open_run, save_run
from sra_desktop.plots.layout import Message, panels
from sra_desktop.util.steps import finish
from tests.river.support import EXAMPLE, KNOWN, fit, futures, inputs, monthly, texts, truth, without

pytestmark = pytest.mark.slow

RIVERS = {"future.altered": [{"name": "Wet", "share": 2}, {"name": "A dam", "share": 0.3}]}
NO_EFFECTS = {
    "recruitment.summer_effect": 0,
    "recruitment.spring_effect": 0,
    "growth.k_per_log_flow": 0,
    "growth.k": 0.11,
}


@functools.cache
def usual():
    return futures(RIVERS, sd=0.3)


def said(result):
    return " ".join(result.warnings)


def test_exact_data_give_back_the_truth():
    result = fit({"recruitment.sd": 0})
    assert result.converged
    for name, true in {
        "unfished_recruits": 2e5,
        "summer_effect": 0.45,
        "spring_effect": 0.3,
    }.items():
        assert result.quantities[name].estimate == pytest.approx(true, rel=0.01)


def test_noisy_data_give_what_the_true_recruits_would():
    """One fishery cannot show coverage, which benchmarks/river.py measures."""
    result, eggs = usual(), truth(0.3).past["egg_ratio"][-1]
    assert result.converged
    summer, spring = truth(0.3).realised_effects(result.inputs.data.fishery.history.fitted_years)
    true = {"unfished_recruits": 2e5, "summer_effect": summer, "spring_effect": spring}
    for name, value in (true | {"egg_ratio_now": eggs}).items():
        assert result.quantities[name].low < value < result.quantities[name].high < 2.5 * value
    assert result.diagnostics["cpue_scatter"] == pytest.approx(0.25, rel=0.25)


def test_a_wetter_river_gives_more_and_a_drier_one_less():
    for name in "catch_t", "exploitable_biomass_t", "egg_ratio", "msy_t":
        assert usual().quantities[f"wet_{name}_change"].low > 0
        assert usual().quantities[f"a_dam_{name}_change"].high < 0


def test_with_the_flow_effects_at_zero_all_scenarios_agree():
    flows = truth(0.3).discharge_ml
    table = monthly(12 * 1900 + 6, flood_ml=9 * flows[::-1], dry_ml=0 * flows)
    result = futures(RIVERS | NO_EFFECTS, sd=0.3, scenarios=table)
    assert np.ptp(result.draws["baseline_catch_t"]) > 0
    for river in "flood", "dry", "wet", "a_dam":
        for name in COMPARED:
            assert result.draws[f"{river}_{name}"] == pytest.approx(
                result.draws[f"baseline_{name}"]
            )


def test_growth_alone_carries_the_river_to_the_catch():
    given = KNOWN | RIVERS | {"recruitment.summer_effect": 0, "recruitment.spring_effect": 0}
    assert futures(given).quantities["wet_msy_t_change"].low > 1


def test_fishing_at_fmsy_in_a_steady_river_yields_msy():
    """The river is far wetter than the baseline, so that its recruits matter."""
    steady = monthly(12 * 1900 + 6, wet_ml=np.tile(3 * truth().discharge_ml[:12], 100))
    given = KNOWN | {"future.years": 100, "future.fishing_log_sd": 0}
    first = futures(given, scenarios=steady)
    history = first.inputs.data.fishery.history
    point = np.array([np.log(2e5), 0.45, 0.3])
    recent = recent_fishing(history, history.run(point), 4).sum()
    msy, fmsy = (first.quantities[f"wet_{name}"].estimate for name in ("msy_t", "fmsy"))
    catches = [
        futures(given | {"future.fishing_multiplier": share * fmsy / recent}, scenarios=steady)
        .quantities["wet_catch_t"]
        .estimate
        for share in (0.9, 1, 1.1)
    ]
    assert catches[1] == pytest.approx(msy, rel=1e-3)
    assert catches[1] == max(catches)


def test_the_futures_of_a_depleted_stock_start_where_its_fit_ends():
    """It is fished hard for decades, so a small change in R0 alone would fill it with fish."""
    rng = np.random.default_rng(3)
    hard = random_truth(rng, years=40, class_mm=30)
    hard.yearly_rate *= 0.75 / hard.yearly_rate[-15:].mean()
    result = futures({"run.starts": 1, "future.years": 1}, **hard.tables(rng))
    now, then = result.quantities["egg_ratio_now"], result.quantities["baseline_egg_ratio"]
    assert now.low < hard.past["egg_ratio"][-1] < now.high < 0.1
    assert now.low / 1.3 < then.low < then.high < 1.3 * now.high


def test_a_dated_scenario_bites_when_it_says():
    flows = np.append(truth().discharge_ml[:48], np.zeros(48))
    table = monthly(12 * 2005 + 6, baseline_ml=truth().discharge_ml[:96], dam_ml=flows)
    result = futures(KNOWN, scenarios=table)
    base, dam = (result.series[f"{name}_catch_t"] for name in ("baseline", "dam"))
    assert list(dam.year) == list(range(2006, 2014))
    assert dam.estimate[:4] == pytest.approx(base.estimate[:4])
    assert (dam.estimate[4:] < base.estimate[4:]).all()
    assert "Many years of Dam" in said(result)


def test_data_that_end_within_a_year_keep_the_seasons_in_step():
    catch = without(texts()["catch"], *(f"2005,{month}," for month in range(3, 7)))
    whole, part = (
        inputs(KNOWN, catch=text).data.fishery.history for text in (texts()["catch"], catch)
    )
    point = np.array([np.log(2e5), 0.45, 0.3])
    rates = [recent_fishing(history, history.run(point), 4) for history in (whole, part)]
    assert rates[1][:8] == pytest.approx(rates[0][:8])
    assert not rates[1][4:7].any()
    result = futures(KNOWN, catch=catch)
    assert result.series["egg_ratio"].year[-1] == 2004
    assert result.series["baseline_catch_t"].year[0] == 2006


def test_the_unit_of_the_catch_changes_no_ratio():
    rows = [line.split(",") for line in texts(0.3)["catch"].splitlines()]
    text = "\n".join(",".join(row) for row in rows).replace("catch_t", "Catch (kg)")
    found, same = fit(sd=0.3, catch=text).quantities, usual().quantities
    assert found["egg_ratio_now"].estimate == pytest.approx(
        same["egg_ratio_now"].estimate, rel=1e-3
    )
    assert 1000 * found["unfished_recruits"].high == pytest.approx(
        same["unfished_recruits"].high, rel=1e-3
    )


def test_threads_change_no_number():
    assert sra_desktop.run(usual().inputs, threads=2).quantities == usual().quantities


def test_a_prior_pulls_an_effect():
    prior = {"distribution": "normal", "mean": -0.5, "sd": 0.001, "low": -1, "high": 1}
    found = fit({"recruitment.spring_effect": prior}, sd=0.3).quantities["spring_effect"]
    assert (found.low, found.high) == pytest.approx((-0.502, -0.498), abs=1e-3)


def test_a_stock_too_small_for_its_catch_is_not_passed_off():
    result = futures(KNOWN | {"recruitment.unfished_recruits": 20_000})
    assert not result.converged
    assert "cannot give the catch of" in said(result)
    assert result.summary.startswith("Not converged")


def test_a_bound_is_named():
    result = fit({"recruitment.summer_effect": [0, 0.3]}, sd=0.3)
    assert "held by the bounds of recruitment.summer_effect" in said(result)
    assert result.summary.startswith("The fit is held by a bound")


def test_catch_rates_with_no_signal_cannot_tell_the_size():
    past = truth().past
    flat = np.where(np.arange(288) > 270, 1 + 0.3 * (-1) ** np.arange(288), np.nan)
    catch = monthly(truth().step[0], catch_t=past["catch_t"], cpue=flat)
    result = fit({"fishery.catchability_changes": []}, catch=catch, ages=None, lengths=None)
    assert "too wide to use" in said(result)
    assert SPEC.caveat(result)


def test_wrong_growth_is_noticed():
    result = fit({"growth.k": 0.16}, sd=0.3)
    assert "check growth" in said(result)
    assert "check growth" not in said(usual())


def test_catch_rates_that_scatter_more_than_stated_count_for_less():
    result, size = (
        fit({"fishery.cpue_log_sd": 0.05}, sd=0.3),
        usual().quantities["unfished_recruits"],
    )
    assert result.summary.startswith("The model fits the data badly")
    assert result.quantities["unfished_recruits"].high == pytest.approx(size.high, rel=0.01)


def test_recruitment_that_varies_more_than_stated_is_noticed():
    assert "Raise recruitment.sd" in said(fit({"recruitment.sd": 0.1}, sd=0.3))
    assert "Raise recruitment.sd" not in said(usual())


def test_no_fishing_ahead_still_compares_the_eggs():
    result = futures(KNOWN | RIVERS | {"future.fishing_multiplier": 0})
    assert "Change in eggs" in result.summary
    assert "wet_catch_t_change" not in result.quantities
    json.dumps(result.to_dict(), allow_nan=False)


def test_stop_keeps_an_unfinished_result_and_leaves_no_thread():
    before = set(threading.enumerate())
    run = start(inputs(KNOWN | RIVERS | {"future.replicates": 5000}), 2)
    snapshot = next(s for s in run if s.text.startswith("Projecting"))
    run.close()
    assert set(threading.enumerate()) <= before
    result = snapshot.result()
    assert result.summary.startswith("Unfinished")
    assert result.diagnostics["replicates"] < 5000
    for page in SPEC.pages:
        page.draw(result.inputs, result)


def test_a_saved_run_draws_every_page(tmp_path):
    save_run(usual(), tmp_path / "a.srarun")
    result = open_run(tmp_path / "a.srarun")
    assert result.to_dict() == usual().to_dict()
    assert SPEC.labels["a_dam_msy_t_change"] == "A dam: MSY, change (%)"
    for page in SPEC.pages:
        drawn = panels(page.draw(result.inputs, replace(result)))
        assert not any(isinstance(panel, Message) and panel.text for panel in drawn)


def test_a_peel_is_the_fit_of_tables_that_end_sooner():
    late = ("2004,7,", "2004,8,", "2004,9,", "2004,10,", "2004,11,", "2004,12,", "2005,")
    cut = {name: without(texts(0.3)[name], *late) for name in ("catch", "ages", "lengths")}
    peeled = finish(start(SPEC.advice.peeling.peel(usual().inputs, 1), 1))
    assert peeled.series["egg_ratio"].year[-1] == 2004
    same = fit({"run.starts": 1}, sd=0.3, **cut)
    assert peeled.quantities == same.quantities


def test_the_profile_rises_by_what_the_interval_says():
    """The profile is skewed, which cancels in the mean of its rises at the two ends."""
    size, costs = usual().quantities["unfished_recruits"], []
    for value in size.estimate, size.low, size.high:
        held = inputs({"recruitment.unfished_recruits": value}, sd=0.3)
        costs.append(sum(finish(SPEC.advice.profiling.by_source(held, usual())).values()))
    assert costs[0] == pytest.approx(-usual().diagnostics["log_likelihood"], abs=0.01)
    assert np.mean(costs[1:]) - costs[0] == pytest.approx(1.92, rel=0.3)


def test_the_example_is_what_its_script_writes():
    for name, text in make_river_practice.files().items():
        assert EXAMPLE.with_name(name).read_text(encoding="utf-8") == text
