"""The call: what it must survive, and that it goes wherever the status goes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sra_desktop
from sra_desktop.advice.checks.prior_posterior import data_added
from sra_desktop.core.call import Alternative, Doubt, Sensitivity
from sra_desktop.models.dispatch import assessor_for
from sra_desktop.models.saved_run import open_run, save_run
from sra_desktop.models.sra.standard_priors import msy_prior
from tests.support import HAKE, INDEX, command, copy_of_hake, fit, sheet, strict

QUICK = {"run.target_ess": 400}
SURVEY = {"fit.indices": [{"column": "cpue", "kind": "survey"}], "fit.index_variance": 0.01}
REASONS = {"size": "A survey.", "creep": "Same boats.", "earlier_fishing": "Found in 1965."}


@pytest.fixture(scope="module")
def hake():
    return sra_desktop.run(HAKE)


def chances(result):
    return {a.prior: a.p_overfished for doubt in result.doubts for a in doubt.alternatives}


@given(st.floats(0, 1), st.lists(st.floats(0, 1), max_size=4))
def test_a_call_is_made_just_when_every_prior_makes_it(own, others):
    doubts = [Doubt(str(i), "", "", (Alternative("", p),)) for i, p in enumerate(others)]
    found, every = Sensitivity(own, doubts), [own, *others]
    assert (found.call == "overfished") == (min(every) >= 2 / 3)
    assert (found.call == "not overfished") == (max(every) <= 0.15)
    assert bool(found.hangs_on) == (found.call == "cannot tell")
    assert found.span == (min(every), max(every))


@pytest.mark.slow
@pytest.mark.parametrize(("power", "call"), [(0, "not overfished"), (3, "overfished")])
def test_a_plain_survey_makes_a_call(power, call):
    result = fit(QUICK | SURVEY, cpue=INDEX**power)
    assert result.call == call
    assert f"The call is “{call}”" in result.summary
    assert result.to_dict()["hangs_on"] == []


def test_hake_hangs_on_creep_and_keeps_its_chances(hake):
    printed = hake.to_dict()
    assert (printed["call"], printed["hangs_on"][0]) == ("cannot tell", "creep")
    assert printed["p_overfished"] == pytest.approx(0.12, abs=0.02)
    assert printed["p_overfished_range"][1] > 0.9
    assert "a survey apart from the fishery" in printed["would_settle"][0]
    assert data_added(hake, assessor_for("sra")).verdict == "caution"


def test_each_other_prior_s_chance_is_that_of_a_run_under_it():
    settings = {"status.overfished_below": 0.55, "priors.msy_t": [40, 6000]}
    result = fit(settings)
    usual, found = msy_prior(result.inputs.data), list(chances(result).values())
    shape = {"distribution": "lognormal", "log_sd": 0.6, "low": usual.low, "high": usual.high}
    others = [
        {"priors.msy_t": shape | {"median": np.exp(usual.centre) / 1.5}},
        {"priors.msy_t": shape | {"median": np.exp(usual.centre) * 1.5}},
        {"priors.depletion": [0, 1]},
        {"fit.catchability_increase": [0.02, 0.03]},
    ]
    direct = [fit(settings | other).p_overfished for other in others]
    assert found[:4] == pytest.approx(direct, abs=0.06)
    assert np.ptp(direct) > 0.3


@pytest.mark.slow
def test_a_call_must_survive_leaving_the_samples_out():
    young = sheet(year=[2009] * 3 + [2010] * 3, age=[3, 4, 5] * 2, count=[14, 8, 2] * 2)
    settled = {f"settled.{name}": why for name, why in REASONS.items()}
    settings = QUICK | settled | {"fit.index_variance": 1.0, "samples.last_age": "exact"}
    result = fit(settings, {"age": young})
    assert result.p_overfished > 0.9
    assert (result.call, result.to_dict()["hangs_on"]) == ("cannot tell", ["samples"])
    assert chances(result)["Samples left out"] == pytest.approx(fit(settings).p_overfished, abs=0.1)


def test_reasons_settle_doubts_and_are_printed(hake):
    inputs = sra_desktop.load(HAKE, settings={f"settled.{k}": v for k, v in REASONS.items()})
    result = sra_desktop.run(inputs)
    assert (result.call, result.p_overfished) == ("not overfished", hake.p_overfished)
    assert all(reason in result.summary for reason in REASONS.values())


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


def test_catches_and_a_prior_on_depletion_make_no_call_unless_it_is_vouched_for():
    settings = QUICK | {"priors.depletion": [0.1, 0.3]}
    assert fit(settings, cpue=None).to_dict()["hangs_on"] == ["size"]
    assert fit(settings | {"settled.size": "Divers' counts."}, cpue=None).call == "overfished"


def test_the_call_does_not_depend_on_the_number_of_threads(hake):
    assert sra_desktop.run(HAKE, threads=1).doubts == hake.doubts


def test_a_saved_run_keeps_its_call(hake, tmp_path):
    save_run(hake, tmp_path / "hake.srarun")
    again = open_run(tmp_path / "hake.srarun")
    assert (again.doubts, again.to_dict()) == (hake.doubts, hake.to_dict())


def test_a_safe_catch_inherits_cannot_tell():
    assert strict(command("project", HAKE, "--json", "--tac", "0").stdout)["call"] == "cannot tell"
    assert "what catch is safe" in command("project", HAKE, "--tac", "0").stdout


def test_a_batch_s_table_gives_the_call(tmp_path):
    done = command("batch", copy_of_hake(tmp_path / "in"), "--out", tmp_path / "out", "--json")
    assert strict(done.stdout)["stocks"][0]["call"] == "cannot tell"
    assert "Cannot tell" in (tmp_path / "out" / "status.csv").read_text(encoding="utf-8-sig")


def test_notes_on_reading_are_kept_apart_from_cautions():
    result = fit(QUICK | {"fit.indices": [{"column": "cpue", "left_out": True}]})
    assert ["left out" in text for text in result.notes] == [True]
    assert ["only the prior" in text for text in result.cautions] == [True]
