import numpy as np
import pytest

import sra_desktop
from tests.support import ONE_TRIAL, YEARS, fit, one_trial, path, stock

FLOW = 100 + 30 * np.sin(YEARS / 1.7)
STANDARD = (FLOW - FLOW.mean()) / FLOW.std()


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_a_fixed_effect_moves_log_recruits_by_the_standardised_value_of_an_earlier_year(lag):
    settings = {"recruitment.covariate_effect": 0.3, "recruitment.covariate_lag_years": lag}
    result = one_trial(settings | {"future.tac_t": 0}, covariate=FLOW)
    wanted = 0.3 * np.append(np.zeros(lag), STANDARD)
    assert path(result, "recruitment_anomaly")[1:] == pytest.approx(wanted[1:20])
    assert path(result, "projected_recruitment_anomaly")[:4] == pytest.approx(
        [*wanted[20:], *[0] * (4 - lag)]
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sir", "mcmc", "deterministic"])
def test_an_uncertain_effect_is_recovered(method):
    biomass = path(
        one_trial({"recruitment.covariate_effect": 0.6}, covariate=FLOW), "vulnerable_biomass_t"
    )
    settings = ONE_TRIAL | {"recruitment.covariate_effect": 0, "recruitment.covariate_effect_sd": 1}
    settings |= {"priors.msy_t": [400, 900], "fit.index_variance": 0.002, "run.method": method}
    result = fit(settings | {"run.target_ess": 400}, covariate=FLOW, cpue=biomass)
    effect = result.quantities["covariate_effect"]
    assert result.converged
    assert effect.estimate == pytest.approx(0.6, abs=0.03)
    assert 0.35 < effect.low < 0.6 < effect.high < 0.85


def test_gaps_and_an_unused_column_are_noted():
    assert "covariate is not used" in " ".join(stock(covariate=FLOW).notices)
    gappy = stock(
        {"recruitment.covariate_effect": 0.2}, covariate=np.where(YEARS == 2000, -999, FLOW)
    )
    assert "taken as average in 2000" in " ".join(gappy.notices)


@pytest.mark.parametrize(("column", "words"), [(None, "no covariate column"), (0 * FLOW, "vary")])
def test_an_effect_needs_a_covariate(column, words):
    with pytest.raises(sra_desktop.InputError, match=words):
        stock({"recruitment.covariate_effect": 0.2}, covariate=column)
