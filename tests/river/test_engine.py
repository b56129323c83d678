"""The engine against values worked by hand, its invariants, and a simulation of every age."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sra_desktop.engine.river import kernel
from sra_desktop.engine.river.fit import CatchRates, Samples
from sra_desktop.engine.river.history import (
    NO_SAMPLES,
    River,
    new_sampling,
    new_state,
    new_workspace,
)
from sra_desktop.engine.river.kernel import (
    DAYS,
    ROWS_PER_CLASS,
    Drivers,
    State,
    growth_matrices,
    jump_table,
)
from sra_desktop.models.river.settings import Biology, Fishery, Growth, Recruitment, stock_of
from tests.river.support import KNOWN, fit, inputs, monthly, truth

TRUE_POINT = np.array([np.log(200_000), 0.45, 0.3])


def stock(**growth):
    return stock_of(Growth(**growth), Biology(), Recruitment(), Fishery())


def after(fishery, numbers, flow, fishing=0.0, by_catch=False):
    """With no recruits."""
    years, rates = len(flow) // 12 + 1, np.full(len(flow), fishing)
    drivers = Drivers(fishery.growth_in(flow), rates, by_catch, np.zeros(years), 0.0, 1.0)
    return fishery.run(drivers, new_state(numbers, years))


@given(
    st.floats(0.05, 2),
    st.floats(0.01, 2),
    st.sampled_from([1.0, 2.5, 7.0]),
    st.lists(st.floats(0, 1e8), min_size=1, max_size=30),
)
def test_growth_conserves_fish(cv, k, width, flow):
    fishery = stock(increment_cv=round(cv, 1) or 0.05, k=k, class_width_cm=width)
    start = np.random.default_rng(1).random(len(fishery.fish.length_cm))
    end = after(fishery, start, np.array(flow)).numbers
    assert end.sum() == pytest.approx(start.sum() * np.exp(-0.025 * len(flow)), rel=1e-12)
    assert end.min() >= 0
    assert (end.cumsum() / end.sum() <= start.cumsum() / start.sum() + 1e-12).all()  # none shrink


@pytest.mark.parametrize("cv", [0.1, 0.5, 1.5])
def test_jumps_have_the_gamma_mean_and_variance(cv):
    table, _ = jump_table(cv, 6, 400)
    jump, mean = np.arange(table.shape[1]), np.arange(len(table)) / ROWS_PER_CLASS
    assert table.min() >= 0
    assert table @ jump == pytest.approx(mean, abs=1e-5)
    # Fish lie evenly within a class, which adds up to 1/4 of a class squared.
    added = table @ jump**2 - mean**2 - (cv * mean) ** 2
    assert -0.01 < added.min() <= added.max() < 0.25


@pytest.mark.parametrize(("flow", "k"), [(0, 0.07), (900, 0.07), (np.exp(12.92), 0.13)])
@pytest.mark.parametrize(("amplitude", "within_cm"), [(1.0, 1e-4), (1.06, 0.3)])
def test_mean_length_under_constant_flow_follows_the_seasonal_curve(flow, k, amplitude, within_cm):
    """Above an amplitude of 1 the curve dips each winter, and fish do not."""
    fishery = stock(seasonal_amplitude=amplitude)
    length, start = fishery.fish.length_cm, np.eye(153)[5]
    time = (181 + np.append(0, np.tile(np.roll(DAYS, -6), 5).cumsum())) / 365  # from 1 July
    clock = k * time + amplitude * k * np.sin(2 * np.pi * (time - 17.91 / 365)) / (2 * np.pi)
    curve = 183 - (183 - 35.5) * np.exp(clock[0] - clock)
    for months in 1, 4, 7, 9, 12, 31, 60:
        end = after(fishery, start, np.full(months, float(flow))).numbers
        assert end @ length / end.sum() == pytest.approx(curve[months], abs=within_cm)


def test_the_schedules_have_the_published_values():
    fish = stock().fish
    at = {cm: int(cm - 30) for cm in (57.5, 58.5, 67.5, 95.5, 119.5, 120.5)}
    assert fish.weight_t[at[95.5]] == pytest.approx(2e-8 * 955**2.9526 / 1000, rel=1e-4)
    assert fish.selected[7, at[67.5]] == pytest.approx(0.6165, abs=1e-4)  # February
    assert fish.selected[[0, 3, 4], at[95.5]] == pytest.approx([1, 1, 0.4011], abs=1e-4)
    assert fish.dying[[at[57.5], at[58.5], at[119.5], at[120.5]]] == pytest.approx([0.1, 1, 1, 0.1])
    assert list(fish.recruiting) == pytest.approx([0, 0, 0.1, 0.2, 0.2, 0.2, 0.2, 0.1, 0, 0, 0, 0])


def test_a_month_of_fishing_by_hand():
    """1,000 legal fish of 79.5 cm, and 1,000 undersized ones of 55.5 cm, in July."""
    fishery, numbers = stock(), 1000 * (np.eye(153)[49] + np.eye(153)[25])
    weight, small = 14.415e-3 * 0.795**2.9526, np.exp(-((555 - 792.937) ** 2) / 1.238 / 152.4**2)
    pulse = after(fishery, numbers, np.zeros(1), 200 * weight, by_catch=True)
    assert pulse.record[kernel.RATE, 0] == pytest.approx(0.2)
    assert pulse.numbers.sum() == pytest.approx(np.exp(-0.025) * (800 + 1000 - 20 * small))
    steady = after(fishery, numbers, np.zeros(1), 0.1)
    assert steady.record[kernel.LANDED, 0] == pytest.approx(800 * weight * -np.expm1(-0.125))
    alive = 1000 * (np.exp(-0.125) + np.exp(-0.025 - 0.01 * small))
    assert steady.numbers.sum() == pytest.approx(alive)


@pytest.mark.parametrize("steepness", [0.5, 0.9])
def test_the_unfished_stock_is_steady(steepness):
    flows = np.tile(truth().discharge_ml[:12], 24)
    given = KNOWN | {"recruitment.steepness": steepness}
    history = inputs(given, discharge=monthly(truth().step[0], flow_ml=flows)).data.fishery.history
    end = replace(history, catch_t=0 * history.catch_t).run(TRUE_POINT)
    assert end.recruits == pytest.approx(200_000, rel=1e-6)
    assert end.eggs == pytest.approx(history.unfished_eggs(TRUE_POINT), rel=1e-6)
    biomass = end.record[kernel.EXPLOITABLE]
    assert biomass[-12:] == pytest.approx(biomass[:12], rel=1e-6)


@pytest.mark.parametrize(("width_cm", "ages"), [(1.0, 3), (0.5, 16), (7.0, 20)])
def test_a_year_class_grows_and_dies_as_it_would_alone(width_cm, ages):
    """Through more years than there are ages, so that the ring of year classes turns."""
    fishery, years = stock(class_width_cm=width_cm), ages + 2
    rng, empty = np.random.default_rng(2), np.zeros_like(fishery.fish.legal)
    growth = fishery.growth_in(rng.lognormal(11, 3, 12 * years))
    drivers = Drivers(growth, rng.uniform(0, 0.1, 12 * years), False, np.ones(years), 0.0, 1.0)
    sampling = new_sampling(np.arange(12 * years), len(empty), ages, (0, 12 * years - 1))
    fishery.run(drivers, new_state(empty, years), 0, sampling)
    for age in range(ages):
        one = drivers._replace(strength=np.eye(years)[years - 1 - age])
        alone = fishery.run(one, new_state(empty, years)).record[kernel.LEGAL_FISH]
        assert sampling.by_age[-12:, age] == pytest.approx(alone[-12:], rel=1e-11, abs=0)


def test_replicates_run_a_year_at_a_time_end_as_each_does_alone():
    fishery, rng, years = stock(), np.random.default_rng(5), 3
    growth = np.array([fishery.growth_in(flow) for flow in rng.lognormal(11, 3, (2, 12 * years))])
    fishing, strength = rng.uniform(0, 0.1, growth.shape), rng.uniform(1, 2, (2, years))
    starts = [new_state(numbers, years) for numbers in rng.random((2, 153))]
    states, unfished_eggs = State(*map(np.array, zip(*starts, strict=True))), np.array([1e3, 2e3])
    matrices = growth_matrices(fishery.fish.to_grow, growth.ravel(), fishery.growth.increment_cv)
    drivers, work = (
        Drivers(growth, fishing, False, strength, 0.0, 9.0),
        new_workspace(153, 0, matrices),
    )
    for year in range(years):
        kernel.run_year(
            fishery.fish, drivers, unfished_eggs, states, NO_SAMPLES, matrices, work, year
        )
    for i, start in enumerate(starts):
        alone = Drivers(growth[i], fishing[i], False, strength[i], unfished_eggs[i], 9.0)
        assert states.record[i] == pytest.approx(fishery.run(alone, start).record, rel=1e-12)


def test_the_record_has_each_months_egg_potential():
    history = inputs(KNOWN).data.fishery.history
    state, fish = history.run(TRUE_POINT), history.stock.fish
    assert state.record[kernel.EGGS].reshape(-1, 12) @ fish.spawning == pytest.approx(state.eggs)
    numbers = np.eye(153)[70]  # in July, when none recruit
    july = after(stock(), 5 * numbers, np.zeros(1))
    assert july.record[kernel.EGGS, 0] == pytest.approx(5 * stock().fish.eggs[70])


def test_the_catch_taken_is_the_catch_given():
    history = inputs(KNOWN).data.fishery.history
    for more in 0, 0.5, 3:
        state = history.run(TRUE_POINT + np.array([more, 0, 0]))
        assert state.record[kernel.LANDED] == pytest.approx(history.catch_t, rel=1e-12)
        assert not history.shortfall(state).any()
    assert history.shortfall(history.run(TRUE_POINT - np.array([3, 0, 0]))).any()


def test_pooling_ages_gives_what_keeping_every_monthly_age_does():
    """The simulation also lets fish vanish at 32 years, which moves the eggs by under 0.1%."""
    result, past = fit(KNOWN), truth().past
    fishery = result.inputs.data.fishery
    legal = fishery.history.run(TRUE_POINT).record[kernel.LEGAL]
    assert legal[-288:] == pytest.approx(past["legal_t"], rel=2e-3)
    assert result.series["egg_ratio"].estimate == pytest.approx(past["egg_ratio"], rel=2e-3)
    for kind, samples in fishery.observations.samples.items():
        assert result.arrays[f"{kind}_fit"] == pytest.approx(samples.share, abs=1e-3)
    assert result.quantities["catchability_2001"].estimate == pytest.approx(1.5, rel=2e-3)


def test_anomalies_are_measured_against_the_baseline_and_felt_a_year_later():
    flows = np.zeros((3, 12))
    flows[:, 5], flows[:, 2] = np.expm1([1, 2, 3]), np.expm1([6, 4, 2])
    river = River(flows.ravel(), np.eye(12)[:, [5, 2]])
    assert river.lagged_anomalies(flows.ravel()) == pytest.approx(
        np.array([[0, 0], [-1, 1], [0, 0]])
    )
    assert river.anomalies(np.zeros(12)) == pytest.approx(np.array([[-2, -2]]))


def test_the_residuals_give_the_likelihoods():
    one = np.zeros(1, int)
    samples = Samples(one, one, np.arange(3.0), np.array([[0.25, 0.75, 0]]), np.array([40.0]))
    residuals = samples.residuals(np.array([[0.5, 0.4, 0.1]]))
    assert (residuals**2).sum() == pytest.approx(2 * (10 * np.log(0.5) + 30 * np.log(0.75 / 0.4)))
    state = new_state(one, 1)
    state.record[kernel.LEGAL] = 2
    rates = CatchRates(np.arange(4), np.array([2.0, 8, 6, 6]), np.array([0, 0, 1, 1]))
    assert np.exp(rates.log_catchability(state)[0]) == pytest.approx([2, 3])
    streaky, mixed = np.array([1.0, 1, -1, -1]), np.array([1.0, -1, 1, -1])
    assert rates.effective_sd(streaky) / rates.effective_sd(mixed) == pytest.approx((5 / 3) ** 0.5)
