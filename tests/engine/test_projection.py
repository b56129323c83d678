"""The SRA's projector against the kernel of its history."""

import numpy as np
import pytest

from sra_desktop.engine.simd import streams
from sra_desktop.engine.sra.kernel import simulate
from sra_desktop.engine.sra.stock import Samples
from sra_desktop.models.sra.outputs import outcomes_with_future
from tests.support import stock

AHEAD, TAC_T = 12, 450.0
BY_YEAR = (
    *("anomaly", "strength", "biomass_t", "egg_ratio", "harvest_rate", "recruits"),
    *("spawning_biomass_t", "abundance", "catchable"),
)
OPTIONS = {
    "autocorrelation": {"recruitment.autocorrelation": 0.7},
    "bycatch": {"bycatch.future_harvest_rate": 0.2, "bycatch.before_compensation": True},
    "whole fish": {
        "recruitment.individual_survival": True,
        "biology.weight_kg_at_100cm": 1000,  # so that there are few of them
    },
    "new gear": {"vulnerability.changes": [{"from_year": 2015, "age50": 4, "age95": 5}]},
    "two measures": {
        "indices": [{"column": "cpue", "counts": "numbers", "timing": 0.5}],
        "priors.depletion": [0.1, 0.9],
    },
}


@pytest.mark.parametrize("option", OPTIONS)
def test_a_projected_tac_is_a_longer_history_with_those_catches(option):
    future = {"future.tac_t": TAC_T, "future.years_to_simulate": 20 + AHEAD}
    inputs = stock(OPTIONS[option] | future)
    data = inputs.data
    trials, past = data.trials, data.trials.stock.history
    draws = trials.survivors(2000, 37)
    outcomes = outcomes_with_future(inputs, draws)

    amount = np.append(data.years.amount[:past], np.full(AHEAD, TAC_T))
    longer = trials.stock._replace(
        years=data.years._replace(amount=amount),
        samples=Samples.none(past + AHEAD, len(data.by_age.age)),
    )
    later = streams.normals(trials.seed, np.arange(37), streams.FUTURE_RECRUITMENT, AHEAD)
    normals = np.vstack([draws.normals, later])
    whole = simulate(
        longer, outcomes.natural, normals, record=True, trials=draws.trial, seed=trials.seed
    ).work
    for field in BY_YEAR:
        expected = getattr(whole, field).reshape(-1, past + AHEAD, 37)[:, past:].reshape(-1, 37)
        projected = getattr(outcomes.projected.runs.work, field)
        np.testing.assert_allclose(projected, expected, rtol=1e-12, err_msg=field)
