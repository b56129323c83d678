"""The river-flow model at its edges: chains that cannot run, short records and unbounded MSY."""

import numpy as np
import pytest

import sra_desktop
from sra_desktop.engine.river.futures import Scenario
from tests.river.support import KNOWN, fit, inputs, monthly, texts, truth, without

pytestmark = pytest.mark.slow


def project(result, years=2):
    return sra_desktop.project(result, years=years, tac=[0])


def test_chains_with_nothing_to_sample_are_reported():
    result = sra_desktop.run(inputs(KNOWN), method="mcmc")
    assert result.converged
    assert "MCMC was not run, since every parameter is fixed" in str(result.cautions)


def test_chains_after_a_failed_fit_are_reported():
    result = sra_desktop.run(inputs(KNOWN | {"recruitment.unfished_recruits": 2000}), method="mcmc")
    assert not result.converged
    assert "MCMC was not run, since the best fit has not converged" in str(result.cautions)


def test_a_dated_river_repeats_only_its_own_years():
    river = Scenario("Baseline", np.repeat([0.0, 1, 2], 12), as_dated=True)
    assert river.sequence(0.5, 3).tolist() == river.discharge_ml.tolist()
    assert river.sequence(0.5, 6)[::12].tolist() == [0, 1, 2, 1, 2, 1]


def test_a_projection_that_outlasts_a_dated_baseline_meets_no_drought():
    def stock_ratio(years_given):
        flows = monthly(12 * 2005 + 6, baseline_ml=np.tile(truth().discharge_ml[:12], years_given))
        outcome = project(fit(KNOWN, scenarios=flows), years=20)
        return outcome.decisions.catches[0].stock_ratio.estimate.tolist()

    assert stock_ratio(8) == stock_ratio(20)


def test_an_unfinished_last_year_is_completed_and_reported():
    catch = without(texts()["catch"], *(f"2005,{month}," for month in (3, 4, 5, 6)))
    outcome = project(fit(KNOWN, catch=catch))
    assert "lack the last 4 months of 2005" in str(outcome.cautions)
    assert "lack the last" not in str(project(fit(KNOWN)).cautions)
    assert outcome.decisions.projections.year.tolist() == [2006, 2007]


def test_a_yield_that_never_peaks_is_reported():
    resilient = {"recruitment.steepness": 0.99, "fishery.release_mortality": 0}
    resilient |= {"biology.female_length50_cm": 0, "biology.female_length95_cm": 1}
    resilient |= {"biology.maturity_length50_cm": 40, "biology.maturity_length95_cm": 45}
    resilient |= {"biology.natural_mortality": 0.8, "recruitment.unfished_recruits": 2e7}
    resilient |= {"biology.high_mortality": "meant"}
    assert "judged leniently" in str(project(fit(KNOWN | resilient)).cautions)
    assert "judged leniently" not in str(project(fit(KNOWN)).cautions)
