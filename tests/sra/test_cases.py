"""Known answers: stored ones, and truths that were simulated."""

import itertools
import json

import numpy as np
import pytest

import sra_desktop
from benchmarks import calibration
from sra_desktop.models.dispatch import check
from sra_desktop.models.save import examples
from sra_desktop.models.sra.previews import EXPLORER
from tests.support import CASES, HAKE, ORIGINAL, SHARED, needs_shared

pytestmark = pytest.mark.slow

NAMES = ("msy_t", "umsy", "survival", "egg_ratio", "harvest_ratio")


@pytest.mark.parametrize("method", ["auto", "priors", "sir", "mcmc", "deterministic"])
def test_one_trial(method):
    known = json.loads((CASES / "one_trial.json").read_text())
    result = sra_desktop.run(CASES / "one_trial.par", method=method)
    assert result.converged
    for name in "compensation_ratio", "egg_ratio", "harvest_ratio":
        assert result.quantities[name].estimate == pytest.approx(known[name], rel=1e-6)
    name = "vulnerable_biomass_t"
    np.testing.assert_allclose(result.series[name].estimate, known[name], rtol=1e-6)


def shared(name, method, tolerance):
    return pytest.param(SHARED / "cases", name, method, tolerance, marks=needs_shared)


@pytest.mark.parametrize(
    ("folder", "name", "method", "tolerance"),
    [
        *(shared(name, m, 0.1) for name in ("hake", "pink_ling") for m in ("auto", "sir", "mcmc")),
        *(shared("hake_precise", method, 0.15) for method in ("auto", "mcmc")),
        (CASES, "collapse", "auto", 0.15),  # which goes by MCMC
    ],
)
def test_posteriors(folder, name, method, tolerance):
    known = json.loads((folder / f"{name}.json").read_text())
    result = sra_desktop.run(
        sra_desktop.load(folder / f"{name}.par", settings=ORIGINAL), method=method
    )
    assert result.converged
    for quantity in NAMES:
        found, wanted = result.quantities[quantity], known[quantity]
        assert found.mean == pytest.approx(wanted["mean"], abs=tolerance * wanted["sd"])
        assert found.sd == pytest.approx(wanted["sd"], rel=0.15)
    for event in "p_overfished", "p_overfishing":
        assert getattr(result, event) == pytest.approx(known[event]["mean"], abs=0.03)
        error = (known[event]["mean"] * (1 - known[event]["mean"]) / 2000) ** 0.5
        error = np.hypot(error, known[event]["standard_error"])
        assert getattr(result, event) == pytest.approx(known[event]["mean"], abs=4 * error + 1e-3)


def test_auto_stays_with_sir_while_that_is_cheap_and_stops_at_the_target():
    result = sra_desktop.run(HAKE)
    assert result.method == "sir"
    assert 2000 <= result.diagnostics["ess"] < 3000
    assert result.impossible_fraction == pytest.approx(0.63, abs=0.01)


def test_intervals_are_calibrated_and_a_wrong_likelihood_would_show():
    study = calibration.study(60, seed=5, **{"run.target_ess": 400})
    assert study.converged == 60
    for name in calibration.NAMES:
        assert 0.66 <= study.coverage(name) <= 0.94  # 80% of 60, within 2.7 standard errors
        assert study.uniformity(name) > 0.01
    wrong = {"run.target_ess": 400, "fit.catchability_increase": 0.04}
    assert calibration.study(15, seed=5, **wrong).uniformity("egg_ratio") < 0.01


@pytest.mark.parametrize(
    "example",
    [e for e in examples() if e.model == "sra"],
    ids=lambda example: example.path.stem,
)
def test_every_example_converges_and_says_what_it_is(example):
    result = sra_desktop.run(example.path)
    assert result.converged
    assert result.summary.startswith("Practice data") == (example.path.parent != HAKE.parent)
    assert ("ASSUMED" in example.path.read_text()) == example.practice
    zones = {"black_jewfish": "D", "golden_snapper": "C"}
    assert result.inputs.data.reference.best_zone(result) == zones.get(example.path.stem, "A")
    assert sra_desktop.run(example.path, method="deterministic").converged


@pytest.mark.parametrize("method", ["sir", "mcmc"])
def test_a_depleted_peak_is_found_under_a_prior_a_thousand_times_too_wide(method):
    """The answer is put together from strata of MSY, each narrow enough to sample directly."""
    settings = ORIGINAL | {"recruitment.sd": 0.2, "fit.index_variance": 1.2, "run.target_ess": 500}

    def load(low, high):
        return sra_desktop.load(
            CASES / "collapse.par", settings=settings | {"priors.msy_t": [low, high]}
        )

    edges, evidence, overfished = np.geomspace(100, 1e6, 7), 0.0, 0.0
    for low, high in itertools.pairwise(edges):
        trials = load(low, high).data.trials
        assert not trials.is_tilted
        block = trials.screen(np.arange(400_000))
        best = np.argsort(-block.log_weight)[:20_000]
        weight = np.exp(block.log_weight.astype(float)) * (high - low)
        share = np.average(
            trials.outcomes(trials.draws(block.trial[best])).stock_ratio < 0.4, weights=weight[best]
        )
        evidence, overfished = evidence + weight.sum(), overfished + share * weight.sum()
    result = sra_desktop.run(load(100, 1e6), method=method)
    assert result.crashed_fraction < 0.005
    assert result.converged
    assert result.p_overfished == pytest.approx(overfished / evidence, abs=0.06)


@pytest.mark.parametrize(
    "example", [e for e in examples() if e.model == "sra"], ids=lambda e: e.path.stem
)
def test_the_sliders_start_on_a_stock_that_lives(example):
    inputs = sra_desktop.load(example.path)
    start = {slider.name: slider.value for slider in EXPLORER.sliders(inputs)}
    assert sra_desktop.run(check(EXPLORER.fixing(inputs.draft, start))).converged
