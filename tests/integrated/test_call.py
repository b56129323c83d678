"""The integrated model's suggested priors, its prior on depletion, and its call."""

import numpy as np
import pytest

import sra_desktop
from sra_desktop.core.advice import Control
from sra_desktop.core.call import call_for
from sra_desktop.models.dispatch import check, suggested
from sra_desktop.models.integrated.advice import implied_chance
from sra_desktop.models.integrated.spec import with_fleets
from tests.integrated.support import draft, stock
from tests.support import CATCH, ROOT, USUAL

pytestmark = pytest.mark.slow

SIZE = {"recruitment.unfished_recruits": [3e5, 1e8], "recruitment.sd": 0.3}
CHAINS = SIZE | {"run.method": "mcmc", "run.target_ess": 400}


def test_with_no_data_the_posterior_of_depletion_is_its_prior():
    inputs = stock(CHAINS | {"priors.depletion": [0.2, 0.8]}, cpue=None)
    result = sra_desktop.run(inputs)
    quartiles = np.quantile(result.draws["spawning_biomass_ratio"], [0.25, 0.5, 0.75])
    assert quartiles == pytest.approx([0.35, 0.5, 0.65], abs=0.04)
    assert implied_chance(inputs) == pytest.approx(1 / 3, abs=0.08)
    assert implied_chance(stock(CHAINS, cpue=None)) < 0.15
    assert result.call == "cannot tell"


@pytest.fixture(scope="module")
def usual():
    return sra_desktop.run(stock(CHAINS | USUAL | {"priors.initial_harvest_rate": "moderate"}))


def test_one_posterior_holds_the_doubts_and_makes_the_call(usual):
    stock_ratio = usual.draws["spawning_biomass_ratio"]
    assert usual.converged
    assert usual.p_overfished == np.mean(stock_ratio < 0.4)
    assert usual.call == call_for(usual.p_overfished)
    doubts = {doubt.name: doubt.chances for doubt in usual.doubts}
    assert set(doubts) == {"size", "creep", "earlier_fishing", "model_error"}
    assert doubts["model_error"][0] - doubts["model_error"][1] > 0.2
    low, high = usual.to_dict()["p_overfished_range"]
    assert low < usual.p_overfished < high
    assert f"The call is “{usual.call}”" in usual.summary


def test_projections_and_strategies_go_on_from_the_stock_with_its_model_error(usual):
    advice = sra_desktop.project(usual, tac=[0])
    projections, now = advice.decisions.projections, usual.quantities["spawning_biomass_ratio"]
    past = projections.past.stock_ratio[-1]
    assert np.quantile(past, [0.05, 0.95]) == pytest.approx(
        np.quantile(usual.draws["spawning_biomass_ratio"], [0.05, 0.95]), abs=0.04
    )
    ahead = projections.usual.project(Control(catch_t=np.zeros(20))).stock_ratio[0]
    assert np.corrcoef(ahead, past)[0, 1] > 0.95
    assert ahead.std() == pytest.approx(now.sd, rel=0.2)
    loop = sra_desktop.evaluate(usual).to_dict()["procedures"][0]
    assert loop["p_overfished"][0] == pytest.approx(np.mean(ahead < 0.4), abs=0.04)
    assert 0 < advice.recommended_catch_t <= usual.quantities["msy_t"].estimate


def test_suggest_fills_only_what_is_empty_and_says_why():
    empty = {"recruitment": None, "fit": None, "fleets": None}
    bare = draft(empty, catch=CATCH[::-1] + 500, survey_index=np.linspace(2, 1, 20))
    filled = suggested(bare.with_value(("recruitment", "sd"), 0.4))
    assert filled.get(("recruitment", "sd")) == 0.4
    assert filled.get(("priors", "depletion"))["mean"] == 0.45
    assert filled.get(("priors", "initial_harvest_rate")) == "unknown"
    kinds = {record["column"]: record.get("kind") for record in filled.get(("indices",))}
    assert kinds == {"cpue": None, "survey_index": "survey"}
    assert {("fit", "catchability_increase"), ("recruitment", "steepness")} < set(filled.reasons)
    assert check(filled).data.model.depletion
    assert suggested(filled).values == filled.values
    assert check(bare.with_value(("assumptions",), None)).settings.fit == check(filled).settings.fit


def test_suggest_never_guesses_m_but_still_names_the_fleets_of_a_new_table():
    new = with_fleets(draft({"fleets": None, "biology.natural_mortality": None}))
    assert new.get(("fleets",)) == [{"name": "all"}]
    with pytest.raises(sra_desktop.InputError, match="oldest_age_seen"):
        suggested(new)


def test_petrale_sole_is_near_its_official_assessment():
    parfile = ROOT / "parfiles" / "petrale_sole_by_fleet" / "petrale_sole_integrated.par"
    result = sra_desktop.run(sra_desktop.load(parfile, settings={"run.starts": 1}))
    assert result.converged
    assert not result.warnings
    assert result.quantities["egg_ratio"].estimate == pytest.approx(0.367, abs=0.1)
    assert result.quantities["msy_t"].estimate == pytest.approx(2482, rel=0.2)


def test_a_level_prior_on_depletion_leaves_the_best_fit_alone_unless_it_presses():
    free, level, low = (
        sra_desktop.run(stock(SIZE | {"priors.depletion": prior}))
        for prior in (None, [0, 2], [0.1, 0.4])
    )
    found = [r.quantities["spawning_biomass_ratio"].estimate for r in (free, level)]
    assert found[1] == pytest.approx(found[0], rel=1e-3)
    assert [any("bound of priors.depletion" in w for w in r.warnings) for r in (level, low)] == [
        0,
        1,
    ]
