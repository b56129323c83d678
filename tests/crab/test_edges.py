"""The monthly crab model at its edges: chains that cannot run, and years that are unfinished."""

import numpy as np
import pytest

import sra_desktop
from reference.crab_simulation import random_truth

pytestmark = pytest.mark.slow

FIXED = {
    "biology.growth_linf_cm": 19,
    "recruitment.peak_month": 3,
    "recruitment.concentration": 1,
    "recruitment.yearly": [3e6],
    "fishery.catchability": 2,
    "fishery.female_seasonal_shape": [1] * 12,
    "fishery.male_seasonal_shape": [1] * 12,
}


def write(folder):
    rng = np.random.default_rng(1)
    return random_truth(rng, 2005, 2010).write(folder, rng)


@pytest.fixture(scope="module")
def parfile(tmp_path_factory):
    return write(tmp_path_factory.mktemp("crabs"))


def run(parfile, settings=None, **options):
    return sra_desktop.run(parfile, settings={"run.starts": 1} | (settings or {}), **options)


def test_chains_that_are_not_run_are_reported(parfile):
    result = run(parfile, FIXED, method="mcmc")
    assert result.method == "fit"
    assert "MCMC was not run, since every parameter is fixed" in result.cautions[0]
    assert "MCMC" not in str(run(parfile, FIXED).warnings)


def test_trials_without_chains_are_reported(parfile):
    assert "applies only to MCMC" in run(parfile, FIXED, trials=500).cautions[0]


def test_one_trial_is_unconverged_and_so_is_its_decision_table(parfile):
    result = run(parfile, method="mcmc", trials=1)
    assert (result.method, result.trials, result.converged) == ("mcmc", 1, False)
    assert "MCMC was not run" not in str(result.warnings)
    assert sra_desktop.project(result, years=2, tac=[0]).conclusion.startswith("Not converged")


def test_chains_move_when_even_recruitment_leaves_the_peak_open(parfile):
    free = ("biology.growth_linf_cm", "recruitment.peak_month", "fishery.catchability")
    settings = {key: FIXED[key] for key in FIXED if key not in free}
    settings["recruitment.concentration"] = 0
    result = run(parfile, settings, method="mcmc", trials=19_200)
    assert result.diagnostics["ess"] > 1000
    assert result.quantities["recruitment_peak_month"].sd == pytest.approx(12**0.5, rel=0.1)


def test_the_decision_table_says_what_overfished_means(parfile):
    outcome = sra_desktop.project(run(parfile, FIXED), years=2, tac=[0])
    assert "only means female abundance below 40% of unfished" in outcome.conclusion
    assert "judged against M" in outcome.conclusion
    assert "partly assumed" not in str(outcome.cautions)


def test_an_unfinished_last_year_is_completed_and_reported(tmp_path):
    parfile = write(tmp_path)
    (table,) = tmp_path.glob("*.csv")
    table.write_text("\n".join(table.read_text().splitlines()[:-5]))
    outcome = sra_desktop.project(run(parfile, FIXED), years=2, tac=[0])
    assert "lack the last 5 months of 2010" in str(outcome.cautions)
    assert outcome.decisions.projections.year.tolist() == [2011, 2012]
