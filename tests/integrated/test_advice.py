"""The model's place in projections, checks and scenarios."""

import numpy as np
import pytest

import sra_desktop
from sra_desktop.core.advice import Control, Gear
from sra_desktop.models.dispatch import changed, check, start
from sra_desktop.models.integrated import advice
from sra_desktop.models.integrated import advice as profile
from sra_desktop.models.integrated.advice import IntegratedProjector
from sra_desktop.util.steps import finish
from tests.integrated.support import PRACTICE, TWO_FLEETS, stock, two_fleets, value
from tests.support import CATCH, INDEX, YEARS

NOW = Gear((2008, 2010))
SIZE = {"recruitment.unfished_recruits": [5e5, 1e7]}
REGIONS = {
    "fleets": [fleet | {"region": name} for fleet, name in zip(TWO_FLEETS, "AB", strict=True)],
    "regions": [{"name": "A", "unfished_recruits": 5.5e5}, {"name": "B", "growth_k": 0.3}],
}


@pytest.fixture(scope="module")
def fixed():
    return sra_desktop.run(two_fleets())


def test_a_projection_is_the_history_carried_on(fixed):
    longer = np.append(CATCH, [300, 500, 0, 450])
    whole = two_fleets(
        year=np.arange(1991, 2015), catch_net_t=0.6 * longer, catch_line_t=0.4 * longer
    )
    paths = IntegratedProjector(fixed, 4, NOW).project(Control(catch_t=longer[-4:]))
    assert paths.stock_ratio[:, 0] == pytest.approx(
        sra_desktop.run(whole).series["spawning_biomass_ratio"].estimate[-4:]
    )
    assert paths.catch_t[:, 0] == pytest.approx(longer[-4:])


@pytest.mark.parametrize("changes", [{}, REGIONS], ids=["one region", "two"])
def test_the_20_60_60_rule_settles_at_the_target_yield_and_fmsy_at_msy(changes):
    result = sra_desktop.run(two_fleets(changes))
    projector = IntegratedProjector(result, 100, NOW)
    rule = projector.project(Control(None, projector.rate_holding(0.6), 0.2, 0.6))
    assert rule.stock_ratio[-1, 0] == pytest.approx(0.6, abs=0.01)
    assert rule.catch_t[-1, 0] == pytest.approx(value(result, "yield_at_target_t"), rel=0.01)
    hard = projector.project(Control(None, projector.msy_rate, 0.0, 0.1))
    assert hard.catch_t[-1, 0] == pytest.approx(value(result, "msy_t"), rel=1e-3)
    assert hard.harvest_ratio[-1, 0] == pytest.approx(1)
    assert projector.equilibrium(projector.msy_rate)[0] == pytest.approx(
        value(result, "msy_t"), rel=1e-3
    )


def test_a_catch_that_cannot_be_had_is_reported_as_less(fixed):
    paths = IntegratedProjector(fixed, 10, NOW).project(Control(catch_t=np.full(10, 5000.0)))
    assert paths.catch_t[-1, 0] < 1000
    assert np.isfinite(paths).all()


def last_year(projector, catch_t):
    stepper = projector.start()
    for year in range(projector.years):
        stepper.take(np.full_like(stepper.open_year(year), catch_t))
    return stepper.ended[0]


def test_fleet_shares_and_a_legal_size_take_effect(fixed):
    shared = IntegratedProjector(fixed, 3, Gear((2008, 2010), fleet_shares=(0.25, 0.75)))
    assert last_year(shared, 400)["landed_t"][:, 0] == pytest.approx([100, 300], rel=1e-4)
    usual, limited = (
        IntegratedProjector(fixed, 3, gear) for gear in (NOW, Gear((2008, 2010), 70.0, 0.7))
    )
    discards = [last_year(p, 400)["discarded_t"][0] for p in (usual, limited)]
    assert discards[1] > 3 * discards[0]
    assert limited.past.stock_ratio == pytest.approx(usual.past.stock_ratio)
    with pytest.raises(sra_desktop.InputError, match="net and line"):
        IntegratedProjector(fixed, 3, Gear((2008, 2010), fleet_shares=(1.0,)))


@pytest.mark.slow
def test_every_catch_meets_the_same_recruitment_so_no_draw_gains_from_a_larger_one():
    changes = {
        "recruitment.sd": 0.5,
        "recruitment.autocorrelation": 0.6,
        "run.method": "mcmc",
        "run.trials": 3200,
    }
    projector = IntegratedProjector(sra_desktop.run(stock(SIZE | changes)), 12, NOW)
    small, large = (projector.project(Control(catch_t=np.full(12, tac))) for tac in (200.0, 600.0))
    assert (small.stock_ratio >= large.stock_ratio - 1e-12).all()
    anomaly = last_year(projector, 200)["end.anomaly"]
    assert anomaly.std() == pytest.approx(0.5, rel=0.1)
    projector.years, past = 1, projector.history.regions[0].anomaly[-1]
    first = last_year(projector, 200)["end.anomaly"][: len(past)]
    assert np.corrcoef(past, first)[0, 1] == pytest.approx(0.6, abs=0.15)


def test_nothing_that_a_peel_cuts_bears_on_it():
    def peeled(late):
        ages = f"year,age,count\n2004,3,30\n2004,5,20\n2009,3,{30 * late}\n2009,9,5"
        scale = np.where(YEARS > 2007, late, 1)
        inputs = stock(
            {"recruitment.unfished_recruits": None, "recruitment.sd": 0.3},
            {"age": ages},
            catch=CATCH * scale,
            cpue=INDEX * scale,
        )
        return finish(start(advice.peel(inputs, 3)))

    one, other = peeled(1), peeled(4)
    assert one.series["catch_t"].year[-1] == 2007
    assert one.quantities == other.quantities
    assert advice.forecast(one)["cpue"] == pytest.approx(one.arrays["fit_0_0"][0, -1], rel=0.15)


@pytest.mark.slow
def test_the_threadfin_profile_on_catchability_increase_is_lowest_near_the_truth():
    inputs = sra_desktop.load(PRACTICE / "king_threadfin.par", settings={"run.starts": 1})
    result, name = sra_desktop.run(inputs, method="best_fit"), inputs.settings.checks.profile
    assert name in profile.parameters(result)
    costs = [
        finish(profile.by_source(check(changed(inputs.draft, {name: v})), result))
        for v in (0, 0.03, 0.09)
    ]
    assert set(costs[1]) >= {"cpue_south", "cpue_north", "Lengths", "Ages at length", "Recruitment"}
    assert np.argmin([sum(cost.values()) for cost in costs]) == 1
