"""The usual assumptions: what a bare parfile takes, and `suggest` writes down."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sra_desktop
from benchmarks import real_stocks
from sra_desktop.models.dispatch import check, suggested
from sra_desktop.parfile.reader import SUGGESTED, parfile_text
from tests.support import (
    CATCH,
    INDEX,
    ROOT,
    USUAL,
    command,
    copy_of_hake,
    draft,
    fit,
    needs_shared,
    strict,
)

BARE = USUAL | {"priors.msy_t": None, "priors.umsy": None}


@pytest.fixture
def bare(tmp_path):
    parfile = copy_of_hake(tmp_path / "own")
    lines = parfile.read_text().splitlines(keepends=True)
    parfile.write_text("".join(x for x in lines if not x.startswith(("msy_t", "umsy"))))
    return parfile


def test_a_bare_parfile_runs_just_as_it_does_with_the_suggestions_written_in(bare, tmp_path):
    assert "remove assumptions" in command("run", bare, "--set", "assumptions=original").stderr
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
    assert result.quantities == sra_desktop.run(bare).quantities
    assert result.diagnostics["p_overfished_before_data"] == printed["p_overfished_before_data"]


def test_it_asks_for_mortality_rather_than_guess(bare, tmp_path):
    bare.write_text(bare.read_text().replace("survival = [0.75, 0.85]\n", ""))
    done = command("suggest", bare, "--out", tmp_path / "new.par")
    assert done.exit_code == 2
    assert "natural_mortality, or oldest_age_seen" in done.stderr
    assert not (tmp_path / "new.par").exists()
    assert command("suggest", bare, "--set", "biology.oldest_age_seen=20").exit_code == 0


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


@pytest.mark.parametrize(
    ("answer", "f_per_m"),
    [(None, (0, 2.5)), ("none", (0, 0)), ("Moderate", (0.2, 1)), ("heavy", (0.8, 2.5))],
)
def test_earlier_fishing_in_words_is_a_multiple_of_m(answer, f_per_m):
    inputs = check(draft(BARE | {"priors.survival": 0.8, "priors.initial_harvest_rate": answer}))
    prior = inputs.data.trials.priors[3]
    assert [prior.low, prior.high] == pytest.approx(1 - 0.8 ** np.array(f_per_m))


@pytest.mark.parametrize(
    ("name", "is_shark"),
    [
        *(("Gummy shark", True), ("big_skate", True), ("Eagle rays", True)),
        *(("Shark Bay snapper", False), ("Ray's bream", False), ("Grey mackerel", False)),
    ],
)
def test_sharks_and_rays_get_a_low_steepness(name, is_shark):
    steepness = check(draft(BARE | {"name": name})).settings.recruitment.steepness
    assert (steepness.median < 0.5) == is_shark


def test_catches_alone_get_the_usual_prior_on_depletion_and_no_call():
    result = fit(BARE | {"run.target_ess": 400}, cpue=None)
    assert result.p_overfished == pytest.approx(0.42, abs=0.06)
    assert result.call == "cannot tell"


def test_a_wide_range_of_msy_does_not_flatter_a_stock():
    flat = {"run.target_ess": 400, "priors.msy_t": [100, 100_000], "fit.index_variance": 4}
    assert fit(flat).p_overfished < 0.05
    assert fit(USUAL | flat).p_overfished > 0.3


def test_the_typical_depletion_multiplies_the_posterior():
    typical = {"distribution": "normal", "mean": 0.3, "sd": 0.2, "low": 0, "high": 2}
    plain = fit().draws["egg_ratio"]
    wanted = np.average(plain, weights=np.exp(-0.5 * ((plain - 0.3) / 0.2) ** 2))
    assert plain.mean() - wanted > 0.04
    for method in "sir", "mcmc":
        result = fit({"priors.typical_depletion": typical, "run.method": method})
        assert result.draws["egg_ratio"].mean() == pytest.approx(wanted, abs=0.012)


@pytest.mark.parametrize(
    ("settings", "columns"),
    [
        ({"priors.msy_t": [5e4, 6e4]}, {}),
        ({"priors.msy_t": 600, "priors.umsy": 0.15, "recruitment.sd": 0}, {"cpue": None}),
        ({"priors.max_compensation": 3}, {}),
        ({"priors.max_compensation": 1.2}, {}),
        ({"biology.max_age": None, "biology.growth_k": 0.08, "biology.spawning_age": 30}, {}),
        ({"fit.biomass_estimate_t": 2e5, "fit.biomass_estimate_sd_t": 2e4}, {}),
        (
            {"priors.survival": 0.4, "biology.high_mortality": "meant"},
            {"catch": np.r_[np.ones(18), 5000, 1], "cpue": None},
        ),
    ],
)
def test_no_usual_assumption_refuses_a_stock(settings, columns):
    result = fit(BARE | {"run.target_ess": 400} | settings, **columns)
    assert result.converged
    assert not any("misses" in text for text in result.cautions)


def test_a_survey_that_cannot_be_in_tonnes_gives_only_its_trend():
    survey = BARE | {"indices": [{"column": "cpue", "kind": "survey_biomass"}]}
    own = [suggested(draft(survey, cpue=INDEX * t)).get(("indices", 0)) for t in (1, 4000)]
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


def test_the_petrale_example_leaves_its_priors_to_the_usual_assumptions():
    given = sra_desktop.load(ROOT / "parfiles" / "petrale_sole.par")
    assert {("priors", "msy_t"), ("recruitment", "steepness")} < set(given.assumptions)
    assert (len(given.data.history.year), len(given.data.compositions)) == (147, 10)


@pytest.mark.slow
@needs_shared
def test_every_assessed_stock_gets_priors_that_its_catches_can_meet():
    parfiles = [path for folder in real_stocks.FOLDERS for path in folder.glob("*/*.par")]
    assert len(parfiles) >= 48
    for parfile in parfiles:
        printed = strict(command("suggest", parfile, "--json").stdout)
        assert 0 < printed["p_overfished_before_data"] < 1, parfile.name


def test_the_benchmark_s_scores_by_hand():
    def outcome(official, estimate, p, call):
        stock, ends = real_stocks.Stock(None, "", official, 100, ""), np.linspace(-0.15, 0.15, 5)
        return real_stocks.Outcome(
            stock, estimate + ends, p, call, 200 * estimate, True, 0, 0, None
        )

    stocks = [
        outcome(0.2, 0.3, 0.9, "overfished"),
        outcome(0.3, 0.8, 0.05, "not overfished"),
        outcome(0.7, 0.5, 0.3, "cannot tell"),
    ]
    found = list(real_stocks.scores(stocks).values())
    brier = f"{np.mean([0.1**2, 0.95**2, 0.3**2]):.3f}"
    assert found[:8] == ["20.0", "+10.0", "1", "0.30", "0", brier, "2", "1"]
    assert found[8:14] == ["1 of 1", "0 of 1", "0 of 0", "1 of 1", "1.00", "1 of 3"]
