"""From a bare parfile to one that runs, by one rule."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sra_desktop
from benchmarks import real_stocks
from sra_desktop.models.dispatch import check, suggested
from sra_desktop.parfile.writer import SUGGESTED, parfile_text
from tests.support import (
    CATCH,
    INDEX,
    ROOT,
    command,
    copy_of_hake,
    draft,
    needs_shared,
    strict,
)

BARE = {"priors.msy_t": None, "priors.umsy": None}


@pytest.fixture
def bare(tmp_path):
    parfile = copy_of_hake(tmp_path / "own")
    lines = parfile.read_text().splitlines(keepends=True)
    parfile.write_text("".join(x for x in lines if not x.startswith(("msy_t", "umsy"))))
    return parfile


def test_suggest_and_then_run_reach_a_call_from_another_folder(bare, tmp_path):
    assert "suggest" in command("run", bare).stderr
    before, new = bare.read_bytes(), tmp_path / "new.par"
    printed = strict(command("suggest", bare, "--out", new, "--json").stdout)
    text = new.read_text(encoding="utf-8")
    for each in printed["suggested"]:
        assert f"{SUGGESTED}{each['reason']}\n{each['key'].split('.')[-1]} = " in text
    assert bare.read_bytes() == before
    assert "Polacheck" in text
    assert tomllib.loads(text)["recruitment"]["sd"] == 0.5  # it was given
    result = sra_desktop.run(new)
    assert result.converged
    assert result.doubts
    assert result.diagnostics["p_overfished_before_data"] == printed["p_overfished_before_data"]


def test_it_asks_for_mortality_rather_than_guess(bare, tmp_path):
    bare.write_text(bare.read_text().replace("survival = [0.75, 0.85]\n", ""))
    done = command("suggest", bare, "--out", tmp_path / "new.par")
    assert done.exit_code == 2
    assert "natural_mortality, or oldest_age_seen" in done.stderr
    assert not (tmp_path / "new.par").exists()
    assert command("suggest", bare, "--set", "priors.oldest_age_seen=20").exit_code == 0


def test_it_replaces_no_other_file(bare):
    table = bare.with_suffix(".csv")
    before = table.read_bytes()
    assert "exists already" in command("suggest", bare, "--out", table).stderr
    assert table.read_bytes() == before
    again = [command("suggest", bare, "--out", bare.with_name("new.par")) for _ in range(2)]
    assert [done.exit_code for done in again] == [0, 0]


@settings(max_examples=15)
@given(st.floats(1e-2, 1e4), st.floats(1e-3, 1e3))
def test_only_msy_depends_on_the_units_and_a_second_suggestion_changes_nothing(tonnes, units):
    usual = suggested(draft(BARE))
    other = suggested(draft(BARE, catch=CATCH * tonnes, cpue=INDEX * units))
    key = ("priors", "msy_t")
    assert other.get(key)["median"] == pytest.approx(1.2 * tonnes * CATCH.mean(), rel=0.006)
    assert other.with_value(key, None).values == usual.with_value(key, None).values
    assert suggested(other) == other


def test_earlier_fishing_is_allowed_only_where_the_catches_start_large():
    key = ("priors", "initial_harvest_rate")
    assert suggested(draft(BARE)).get(key) is None
    late = suggested(draft(BARE | {"priors.survival": 0.8}, catch=CATCH[::-1]))
    assert late.get(key) == pytest.approx([0, 1 - 0.8**1.5], abs=1e-3)


def test_catches_alone_get_a_level_prior_on_depletion_and_no_call():
    result = sra_desktop.run(check(suggested(draft(BARE | {"run.target_ess": 400}, cpue=None))))
    assert result.p_overfished == pytest.approx(0.35 / 0.9, abs=0.06)
    assert result.call == "cannot tell"


def test_a_survey_that_cannot_be_in_tonnes_gives_only_its_trend():
    survey = BARE | {"fit.indices": [{"column": "cpue", "kind": "survey_biomass"}]}
    own = [suggested(draft(survey, cpue=INDEX * t)).get(("fit", "indices", 0)) for t in (1, 4000)]
    assert (own[0].get("catchability_log_sd"), own[1].get("catchability")) == (100, 0.5)
    assert suggested(draft(survey)).get(("fit", "catchability_increase")) is None


def test_an_index_headed_survey_is_taken_for_one():
    made = suggested(draft(BARE, cpue=None, cpue_trawl=INDEX, cpue_survey=INDEX))
    assert [index.creeps for index in check(made).data.indices] == [True, False]
    assert "Its heading says so" in parfile_text(made)


def test_a_reason_goes_when_its_value_is_changed():
    made = suggested(draft(BARE))
    text, why = parfile_text(made), made.reasons["recruitment", "sd"]
    reopened = replace(made, text=text, reasons={})
    assert parfile_text(reopened) == text
    for source in made, reopened:
        for value in 0.3, None:
            changed = parfile_text(source.with_value(("recruitment", "sd"), value))
            assert why not in changed
            assert changed.count(SUGGESTED) == text.count(SUGGESTED) - 1


def test_the_petrale_example_has_the_priors_that_would_be_suggested():
    given = sra_desktop.load(ROOT / "parfiles" / "petrale_sole.par")
    keys = [("priors", "msy_t"), ("priors", "steepness"), ("recruitment",), ("fit", "extra_sd")]
    emptied = given.draft
    for key in keys:
        emptied = emptied.with_value(key, None)
    assert suggested(emptied) == given.draft
    assert (len(given.data.history.year), len(given.data.compositions)) == (147, 10)


@pytest.mark.slow
@needs_shared
def test_every_assessed_stock_gets_priors_that_its_catches_can_meet():
    parfiles = sorted(real_stocks.STOCKS.glob("*/*.par"))
    assert len(parfiles) >= 24
    for parfile in parfiles:
        printed = strict(command("suggest", parfile, "--json").stdout)
        assert 0 < printed["p_overfished_before_data"] < 1, parfile.name


def test_the_benchmark_s_scores_by_hand():
    def outcome(official, estimate, p, call):
        interval = estimate - 0.15, estimate + 0.15
        return real_stocks.Outcome("", "", official, estimate, *interval, 0, p, call, (), True, 0)

    stocks = [
        outcome(0.2, 0.3, 0.9, "overfished"),
        outcome(0.3, 0.8, 0.05, "not overfished"),
        outcome(0.7, 0.5, 0.3, "cannot tell"),
    ]
    found = list(real_stocks.scores(stocks).values())
    brier = f"{np.mean([0.1**2, 0.95**2, 0.3**2]):.3f}"
    assert [found[2], *found[4:-2]] == ["20.0", "+10.0", "1", brier, "1", "2", "1", "3"]
