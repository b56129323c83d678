"""The call: one verdict from one chance, which goes wherever the status goes."""

import re
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sra_desktop
from sra_desktop.assessment.status_panels import headline
from sra_desktop.core.advice import Control
from sra_desktop.core.call import Alternative, Doubt, Sensitivity, call_for
from sra_desktop.engine.model_error import model_errors, stock_factors
from sra_desktop.models.saved_run import open_run, save_run
from sra_desktop.util.formatting import chance
from tests.support import HAKE, INDEX, ORIGINAL, USUAL, command, copy_of_hake, fit, strict

QUICK = {"run.target_ess": 400}
SURVEY = {"indices": [{"column": "cpue", "kind": "survey"}], "fit.index_variance": 0.01}
REASONS = {"size": "A survey.", "creep": "Same boats.", "earlier_fishing": "Found in 1965."}


@pytest.fixture(scope="module")
def hake():
    return sra_desktop.run(HAKE)


def card(result):
    readings = headline(result.inputs.data.reference, result, "").readings
    return {reading.label: reading.value for reading in readings}


@given(st.floats(0, 1), st.lists(st.floats(0, 1), max_size=4))
def test_the_chance_alone_makes_the_call(own, others):
    doubts = [Doubt(str(i), "", "", (Alternative("", p),)) for i, p in enumerate(others)]
    found = Sensitivity(call_for(own), own, doubts)
    assert (found.call == "overfished") == (own >= 2 / 3)
    assert (found.call == "not overfished") == (own <= 0.15)
    assert bool(found.hangs_on) == (found.call == "cannot tell")
    assert found.span == (min([own, *others]), max([own, *others]))


@pytest.mark.slow
@pytest.mark.parametrize(("power", "call"), [(0, "not overfished"), (3, "overfished")])
def test_a_plain_survey_makes_a_call(power, call):
    result = fit(QUICK | SURVEY, cpue=INDEX**power)
    assert result.call == call
    assert f"The call is “{call}”" in result.summary
    assert result.to_dict()["hangs_on"] == []


def test_hake_hangs_on_creep_by_its_own_draws(hake):
    printed = hake.to_dict()
    assert (printed["call"], printed["hangs_on"][0]) == ("cannot tell", "creep")
    assert "a survey apart from the fishery" in printed["would_settle"][0]
    creep, low = hake.draws["catchability_increase"], hake.draws["egg_ratio"] < 0.4
    top = next(doubt for doubt in hake.doubts if doubt.name == "creep").chances[1]
    assert top == pytest.approx(low[creep >= np.quantile(creep, 2 / 3)].mean())
    assert printed["p_overfished_range"][0] < hake.p_overfished < top


def test_the_card_has_one_verdict_and_a_class_only_where_that_follows_it():
    creeping = QUICK | {"fit.catchability_increase": 0.03}
    result = sra_desktop.run(HAKE, settings=creeping)
    assert list(card(result)) == ["Chance overfished", "Chance of overfishing", "The call"]
    assert card(result)["The call"] == "Overfished"
    for creep, call, classes in (
        (-0.02, "not overfished", ("Sustainable", "Depleting")),
        (0.045, "cannot tell", ("Undefined",)),
        (0.12, "overfished", ("Depleted", "Recovering")),
    ):
        settings = QUICK | {"status.policy": "commonwealth", "fit.catchability_increase": creep}
        result = sra_desktop.run(HAKE, settings=settings)
        assert result.call == call
        assert card(result)["Suggested class"] in classes
        assert result.p_overfished == np.mean(result.draws["spawning_biomass_ratio"] < 0.2)


@given(st.floats(-0.4, 0.4), st.floats(0.01, 1.2), st.floats(0, 1))
def test_model_error_moves_the_root_of_the_stock_but_never_below_its_catch(error, ratio, rate):
    by_year = np.ones((3, 1))
    factor = stock_factors(np.array([error]), ratio * by_year, np.c_[[0, 1, 3]], rate * by_year)
    wanted = max(ratio**0.5 + error, 0) ** 2 / ratio
    assert factor[0, 0] == pytest.approx(1)
    assert factor[-1, 0] == pytest.approx(max(wanted, 0.25, rate))


def test_the_errors_of_any_even_share_of_the_draws_are_normal():
    for stride in 1, 5, 10:
        errors = model_errors(0.1, 10_000)[::stride]
        assert (errors.mean(), errors.std()) == pytest.approx((0, 0.1), abs=0.003)


def test_model_error_widens_the_status_and_leaves_the_fit_and_the_catches(hake):
    without = sra_desktop.run(HAKE, settings={"fit.model_error": 0})
    variances = [np.sqrt(result.draws["egg_ratio"]).var() for result in (hake, without)]
    assert variances[0] - variances[1] == pytest.approx(0.1**2, rel=0.1)
    assert hake.arrays["index_fit_0"] == pytest.approx(without.arrays["index_fit_0"], rel=0.02)
    assert hake.series["catch_t"].low == pytest.approx(without.series["catch_t"].high)


def test_the_projections_and_the_strategies_go_on_from_the_same_draws(hake):
    projections = sra_desktop.project(hake, tac=[0]).decisions.projections
    assert projections.past.stock_ratio[-1] == pytest.approx(hake.draws["egg_ratio"])
    ahead = projections.usual.project(Control(catch_t=np.zeros(20))).stock_ratio
    assert np.corrcoef(ahead[0], hake.draws["egg_ratio"])[0, 1] > 0.95
    loop = sra_desktop.evaluate(hake).to_dict()["procedures"][0]
    assert loop["p_overfished"][0] == pytest.approx(np.mean(ahead[0] < 0.4), abs=0.04)


def test_a_close_call_is_sampled_further(hake):
    level = float(np.quantile(hake.draws["egg_ratio"], 2 / 3))
    close = sra_desktop.run(HAKE, settings={"status.overfished_below": level})
    assert close.diagnostics["ess"] > 5500 > 2 * hake.diagnostics["ess"]


def test_reasons_are_printed_and_change_no_number(hake):
    result = sra_desktop.run(HAKE, settings={f"settled.{k}": v for k, v in REASONS.items()})
    assert (result.call, result.p_overfished) == (hake.call, hake.p_overfished)
    assert not set(result.hangs_on) & set(REASONS)
    assert all(reason in result.summary for reason in REASONS.values())


def test_the_original_assumptions_give_the_released_numbers_and_say_so():
    result = sra_desktop.run(HAKE, settings=ORIGINAL)
    assert result.p_overfished == pytest.approx(0.1275, abs=0.02)
    assert result.summary.startswith("Original assumptions")
    assert sra_desktop.project(result, tac=[0]).conclusion.startswith("Original assumptions")


@pytest.mark.parametrize(
    ("settings", "why"),
    [
        ({"run.trials": 300}, "has not converged"),
        ({"run.method": "priors"}, "no data were fitted"),
        ({"run.method": "deterministic"}, "a best fit gives no chances"),
    ],
)
def test_a_result_that_cannot_be_tried_makes_no_call(settings, why):
    result = fit(SURVEY | settings, cpue=INDEX**0)
    assert result.call == "cannot tell"
    assert why in result.summary


def test_catches_and_a_prior_on_depletion_make_no_call():
    result = fit(QUICK | {"priors.depletion": [0.1, 0.3]}, cpue=None)
    assert (result.p_overfished, result.call) == (1, "cannot tell")
    assert result.summary.startswith("Priors only")


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"priors.msy_t": [1, 20]}, "priors.msy_t"),
        ({"priors.msy_t": [20, 70]}, "priors.msy_t"),
        (
            {
                "priors.msy_t": [5e4, 6e4],
                "priors.depletion": [0.05, 0.2],
                "priors.initial_harvest_rate": "none",
            },
            "priors.depletion",
        ),
        (
            {"priors.initial_harvest_rate": "heavy", "priors.umsy": 0.02},
            "priors.initial_harvest_rate",
        ),
        ({"priors.initial_harvest_rate": "light"}, "priors.initial_harvest_rate"),
        (
            {"priors.initial_harvest_rate": "heavy", "priors.depletion": [0.9, 1]}
            | {"priors.depletion_year": 1991},
            "priors.depletion",
        ),
        (
            {"priors.initial_harvest_rate": "none", "priors.depletion": [0.2, 0.4]}
            | {"priors.depletion_year": 1991},
            "priors.depletion_year",
        ),
    ],
)
def test_priors_that_contradict_each_other_or_the_catches_get_one_message(settings, key):
    with pytest.raises(sra_desktop.InputError, match=f"{key}: "):
        fit(USUAL | QUICK | settings)


def test_the_call_does_not_depend_on_the_number_of_threads(hake):
    assert sra_desktop.run(HAKE, threads=1).doubts == hake.doubts


def test_a_saved_run_keeps_its_call(hake, tmp_path):
    save_run(hake, tmp_path / "hake.srarun")
    again = open_run(tmp_path / "hake.srarun")
    assert (again.doubts, again.to_dict()) == (hake.doubts, hake.to_dict())


def test_one_catch_is_recommended_which_meets_the_risk_and_is_within_msy(hake):
    for risk, is_msy in (10, False), (80, True):
        advice = sra_desktop.project(hake, tac=[0], settings={"projection.risk_percent": risk})
        catch_t, msy_t = advice.to_dict()["recommended_catch_t"], hake.quantities["msy_t"].estimate
        rows = sra_desktop.project(hake, tac=[catch_t, 1.02 * catch_t]).to_dict()["policies"]
        assert rows[0]["p_below_limit"][-1] < risk / 100
        assert (rows[1]["p_below_limit"][-1] < risk / 100) == is_msy == (1.02 * catch_t > msy_t)
        assert catch_t <= msy_t
        assert f"The recommended catch is {catch_t:,.0f} t" in advice.conclusion
    best_fit = sra_desktop.project(HAKE, method="deterministic", settings={"compare": None})
    assert best_fit.to_dict()["recommended_catch_t"] is None


@pytest.mark.parametrize("section", ["projection", "evaluation"])
def test_projections_and_strategies_share_their_risk_and_current_catch(hake, section):
    settings = {f"{section}.risk_percent": 25, "projection.current_years": [1980, 1984]}
    one = sra_desktop.project(hake, tac=[0], settings=settings).to_dict()
    other = sra_desktop.evaluate(hake, settings=settings).to_dict()
    assert (
        (one["risk"], one["risk_of"]) == (other["risk"], other["risk_of"]) == (0.25, "below_limit")
    )
    assert one["current_catch_t"] == pytest.approx(other["current_tac_t"])


@pytest.mark.slow
def test_a_batch_and_its_report_give_the_base_case_s_answer_even_with_weights(tmp_path):
    parfile = copy_of_hake(tmp_path / "in")
    weights = "\n[compare]\nbase_weight = 0.01\n[checks]\npeels = 0\nself_tests = 0\n"
    parfile.write_text(parfile.read_text() + weights)
    out = tmp_path / "out"
    row = strict(command("batch", parfile, "--out", out, "--json").stdout)["stocks"][0]
    shown = chance(row["p_overfished"])
    assert f"Cannot tell,{shown}," in (out / "status.csv").read_text(encoding="utf-8-sig")
    sra_desktop.report(parfile, tmp_path / "report")
    with zipfile.ZipFile(tmp_path / "report" / "report.docx") as word:
        text = re.sub("<[^>]+>", " ", word.read("word/document.xml").decode())
    first_page = " ".join(text[: text.index(" Data ")].split())
    assert f"Chance overfished {shown}" in first_page
    assert "Cannot tell" in first_page
    assert "class" not in first_page
    assert "48 stocks that have full assessments" in first_page
    catch_t = sra_desktop.project(parfile, tac=[0]).recommended_catch_t
    assert set(re.findall(r"[\d,]+ t\b", first_page)) == {f"{catch_t:,.0f} t"}


def test_notes_on_reading_are_kept_apart_from_cautions():
    result = fit(QUICK | {"indices": [{"column": "cpue", "left_out": True}]})
    assert ["left out" in text for text in result.notes] == [True]
    assert ["only the prior" in text for text in result.cautions] == [True]
