"""The monthly crab model's chains, priors and decision table."""

import numpy as np
import pytest

import sra_desktop
from reference.crab_simulation import random_truth
from sra_desktop.core.advice import Control, Gear
from sra_desktop.core.spec import Drawing
from sra_desktop.models.crab.monthly.spec import SPEC
from sra_desktop.models.saved_run import open_run
from tests.support import ROOT

pytestmark = pytest.mark.slow

GEAR = Gear((2008, 2010))


@pytest.fixture(scope="module")
def parfile(tmp_path_factory):
    rng = np.random.default_rng(1)
    return random_truth(rng, 2003, 2010).write(tmp_path_factory.mktemp("crabs"), rng)


def run(parfile, settings=None, **options):
    inputs = sra_desktop.load(parfile, settings={"run.starts": 2} | (settings or {}))
    return sra_desktop.run(inputs, **options)


@pytest.fixture(scope="module")
def best(parfile):
    return run(parfile)


def test_chains_agree_with_the_best_fit_where_growth_is_known_and_are_projected(parfile):
    known = {"biology.growth_linf_cm": 19.3, "projection.years": 3}
    best, result = run(parfile, known), run(parfile, known, method="mcmc", trials=9600)
    assert "hardly fished" not in str(result.warnings)
    assert (result.method, result.trials, result.converged) == ("mcmc", 9600, False)
    assert "do not use its numbers" in result.cautions[0]
    for name in "mean_recruits", "mean_fishing_mortality_male":
        ours, theirs = result.quantities[name], best.quantities[name]
        assert ours.estimate == pytest.approx(theirs.estimate, abs=0.5 * ours.sd)
        assert ours.high - ours.low == pytest.approx(theirs.high - theirs.low, rel=0.3)
    for page in SPEC.pages:
        assert isinstance(page.draw(result.inputs, result), Drawing)
    assert "normal approximation" not in str(sra_desktop.project(result).to_dict())


def test_chains_on_a_short_record_say_that_light_fishing_fits_too(parfile):
    result = run(parfile, method="mcmc", trials=32)
    assert 0 < result.diagnostics["light_fishing_gap"] < 5
    assert "hardly fished stock fits nearly as well" in str(result.cautions)


def test_a_prior_pulls_mortality(parfile):
    prior = {"distribution": "normal", "mean": 1.3, "sd": 0.001, "low": 0.5, "high": 2}
    mortality = run(parfile, {"biology.natural_mortality": prior}).quantities["natural_mortality"]
    assert (mortality.low, mortality.high) == pytest.approx((1.298, 1.302), abs=1e-3)


def test_the_projector_s_past_is_the_fit_and_a_rate_leads_to_its_equilibrium(best):
    projector = SPEC.advice.projector(best, 30, GEAR)
    female, male = (best.series[f"fishing_mortality_{sex}"].estimate for sex in ("female", "male"))
    assert np.median(projector.past.rate, axis=1) == pytest.approx((female + male) / 2, rel=0.05)
    rate = projector.rate_holding(0.7)
    catch_t, ratio = projector.equilibrium(rate)
    paths = projector.project(Control(rate=rate))
    assert ratio == pytest.approx(0.7, rel=1e-3)
    assert paths.stock_ratio[5:].mean() == pytest.approx(0.7, rel=0.02)
    assert paths.catch_t[5:].mean() == pytest.approx(catch_t.mean(), rel=0.02)
    unfished = projector.project(Control(catch_t=np.zeros(30)))
    assert unfished.stock_ratio[8:].mean() == pytest.approx(1, rel=0.02)


def test_a_tac_is_taken_by_the_rate_that_gives_it_or_falls_short(best):
    projector = SPEC.advice.projector(best, 4, GEAR)
    tac_t = projector.past.catch_t.mean() / 2
    by_tac = projector.project(Control(catch_t=np.full(4, tac_t)))
    assert projector.project(Control(rate=by_tac.rate)).catch_t == pytest.approx(tac_t, rel=1e-3)
    too_much = projector.project(Control(catch_t=np.full(4, 100 * tac_t)))
    assert (too_much.rate == projector.highest_rate).all()
    assert (too_much.catch_t < 100 * tac_t).all()
    spared = SPEC.advice.projector(best, 4, Gear(GEAR.current_years, legal_length_cm=17))
    assert (
        spared.project(Control(rate=by_tac.rate)).stock_ratio[1:] > by_tac.stock_ratio[1:]
    ).all()


def test_the_decision_table_of_a_released_run_says_what_it_cannot_show():
    table = sra_desktop.project(open_run(ROOT / "tests/formats/run_1_crab_monthly.srarun"), years=3)
    assert "never for want of males" in str(table.to_dict())
