"""The integrated model's suggested priors, its prior on depletion, and its call."""

import numpy as np
import pytest

import sra_desktop
from sra_desktop.models.dispatch import check, suggested
from sra_desktop.models.integrated.advice import implied_chance
from tests.integrated.support import draft, stock
from tests.support import CATCH, ROOT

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
def wide():
    settings = CHAINS | {"biology.natural_mortality": None, "biology.oldest_age_seen": 22}
    settings["status.overfished_below"] = 0.65  # through the middle of the posterior
    return settings, sra_desktop.run(stock(settings))


def chances(result):
    return {a.prior: a.p_overfished for doubt in result.doubts for a in doubt.alternatives}


@pytest.mark.parametrize(
    ("label", "other"),
    [
        ("M about 0.2", {"biology.oldest_age_seen": 27.5}),
        ("Every depletion equally likely", {"priors.depletion": [0, 1]}),
        ("Catchability rising 2 to 3% a year", {"fit.catchability_increase": [0.02, 0.03]}),
    ],
)
def test_another_priors_chance_is_near_that_of_its_own_chains(wide, label, other):
    settings, result = wide
    settled = {f"settled.{name}": "test" for name in ("size", "creep", "earlier_fishing")}
    refitted = sra_desktop.run(stock(settings | other | settled))
    assert chances(result)[label] == pytest.approx(refitted.p_overfished, abs=0.05)
    assert not chances(refitted)
    assert "is taken as settled: test" in refitted.summary


def test_the_call_and_its_range_are_in_the_json(wide):
    found = wide[1].to_dict()
    low, high = found["p_overfished_range"]
    every = [found["p_overfished"], *chances(wide[1]).values()]
    assert (low, high) == (min(every), max(every))
    assert high - low > 0.2
    assert f"The call is “{found['call']}”" in wide[1].summary


def test_suggest_fills_only_what_is_empty_and_says_why():
    empty = {"recruitment": None, "fit": None, "fleets": None}
    bare = draft(empty, catch=CATCH[::-1] + 500, survey_index=np.linspace(2, 1, 20))
    filled = suggested(bare.with_value(("recruitment", "sd"), 0.4))
    assert filled.get(("recruitment", "sd")) == 0.4
    assert filled.get(("priors", "depletion")) == [0, 1]
    assert filled.get(("priors", "initial_harvest_rate"))[1] == pytest.approx(0.313, abs=1e-3)
    kinds = {record["column"]: record.get("kind") for record in filled.get(("indices",))}
    assert kinds == {"cpue": None, "survey_index": "survey"}
    assert {("fit", "catchability_increase"), ("recruitment", "steepness")} < set(filled.reasons)
    assert check(filled).data.model.depletion
    assert suggested(filled).values == filled.values


def test_suggest_never_guesses_m_but_still_names_the_fleets_of_a_new_table():
    new = suggested(draft({"fleets": None, "biology.natural_mortality": None}))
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
