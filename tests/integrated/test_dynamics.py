"""The kernels against plain NumPy, and what must hold whatever the parameters."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import fsolve
from scipy.stats import norm

import sra_desktop
from sra_desktop.engine.integrated.outcomes import expected_shares, outcomes_of
from tests.integrated.support import TWO_FLEETS, fit, steady, stock, two_fleets, value
from tests.support import CATCH, YEARS, path

AGE, M = np.arange(13), 0.25
PULSE = {"fit.timing": "mid_year_pulse"}
SEX_CHANGE = {"biology.female_by_age": [0, 0, 0, 0.1, 0.3, 0.6, 0.9], "status.share_of": "eggs"}


def rising(x, x50, width):
    return 1 / (1 + np.exp(-np.log(19) * (x - x50) / width))


def key(growth, edges):
    mean = 100 * (1 - np.exp(-0.2 * (AGE + growth + 0.5)))[:, None]
    return np.diff(norm.cdf(np.r_[-np.inf, edges[1:-1], np.inf], mean, 0.1 * mean))


def by_numpy(catches, normals, sd, rho):
    """Two fleets with discards, written from the equations on a fine grid."""
    edges = np.arange(0, 160, 0.1)
    length = edges[1:] - 0.05
    weight, at = 0.01 * (length / 100) ** 3, key(0.5, edges)
    eggs = key(0, edges) @ weight * np.r_[0, 0, 0, 0.5, [1] * 9]
    caught = np.array([at * rising(length, 45, 10), at * rising(length, 65, 15)])
    caught[1] *= ((AGE >= 2) & (AGE <= 8))[:, None]
    kept = caught * np.array([rising(length, 55, 2), 1 + 0 * length])[:, None]
    dead, discarded = (kept + 0.7 * (caught - kept)).sum(-1), 0.7 * (caught - kept) @ weight
    numbers = 1.2e6 * np.exp(-M * AGE)
    numbers[-1] /= 1 - np.exp(-M)
    unfished, anomaly, found = numbers @ eggs, 0, []

    def exposed(rates):
        total = M + rates @ dead
        return numbers * (1 - np.exp(-total)) / total

    for y, catch in enumerate(catches):
        ratio = numbers @ eggs / unfished
        anomaly = rho * anomaly + sd * normals[y] * (np.sqrt(1 - rho**2) if y else 1)
        numbers[0] = 1.2e6 * 2.8 * ratio / (0.3 + 2.5 * ratio) * np.exp(anomaly - sd**2 / 2)
        rates = fsolve(lambda f, c=catch: f * (kept @ weight @ exposed(f)) - c, [0.1, 0.1])
        found.append((ratio, *rates, rates @ discarded @ exposed(rates)))
        landed = kept[0] * exposed(rates)[:, None]
        alive = numbers * np.exp(-M - rates @ dead)
        numbers = np.r_[0, alive[:-2], alive[-2:].sum()]
    return np.transpose(found), landed, length


def test_two_fleets_with_discards_and_their_samples_match_numpy():
    tables = {
        "length": "year,fleet,length_cm,count\n2010,net,50,5\n2010,net,60,5\n2010,net,70,5",
        "age": "year,fleet,age,count\n2010,net,3,5\n2010,net,6,5",
        "age_at_length": "year,fleet,length_cm,age,count\n2010,net,60,4,5\n2010,net,64,6,5",
    }
    changes = {
        "recruitment.sd": 0.4,
        "recruitment.autocorrelation": 0.5,
        "biology.length_bin_cm": 1,
    }
    model = two_fleets(changes, tables).data.model
    normals = np.random.default_rng(3).standard_normal(len(YEARS))
    ours = outcomes_of(model, normals[:, None]).regions[0]
    theirs, landed, length = by_numpy(np.outer(CATCH, [0.6, 0.4]), normals, 0.4, 0.5)
    found = [ours.stock_ratio, ours.rate[:, 0], ours.rate[:, 1], ours.discarded_t]
    assert np.squeeze(found) == pytest.approx(theirs, rel=5e-3)
    assert theirs[0, -1] < 0.6
    groups = [
        np.add.reduceat(landed.sum(0), [0, 600, 700]),
        np.add.reduceat(landed.sum(1), range(7)),
    ]
    for low in 60, 64:
        groups.append(
            np.add.reduceat(landed[:, (length > low) & (length < low + 4)].sum(1), range(7))
        )
    shares = np.concatenate([0.999 * g / g.sum() + 0.001 / len(g) for g in groups])
    assert expected_shares(model, normals)[0] == pytest.approx(shares, abs=1e-3)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0.1, 0.6), st.floats(0.01, 1.5), st.floats(0.01, 0.99), st.booleans())
def test_catches_are_landed_unless_the_rate_is_at_its_limit(mortality, times, share, pulse):
    catches = np.outer(times * CATCH, [share, 1 - share])
    changes = {"biology.natural_mortality": mortality} | (PULSE if pulse else {})
    model = two_fleets(changes, catch_net_t=catches[:, 0], catch_line_t=catches[:, 1]).data.model
    found = outcomes_of(model, np.zeros((0, 1))).regions[0]
    easy = found.total_rate[:, 0] < 0.99 * model.regions[0].years.max_rate
    assert easy.any()
    assert found.landed_t[easy, :, 0] == pytest.approx(catches[easy], rel=1e-3)
    assert (found.landed_t[..., 0] < 1.01 * catches).all()
    assert (found.ratio > 0).all()


@pytest.mark.parametrize(
    "options",
    [
        {},
        PULSE,
        SEX_CHANGE,
        {"recruitment.age": 2},
        {"males.growth_linf_cm": 80},
        {"status.share_of": "vulnerable_biomass"},
    ],
    ids=str,
)
def test_a_steady_catch_settles_where_the_equilibrium_says_and_more_than_msy_crashes(options):
    unfished = fit(options, **steady(0.0, 30))
    basis = unfished.inputs.data.reference.basis
    assert path(unfished, basis) == pytest.approx(1)
    held = fit(options, **steady(value(unfished, "yield_at_target_t")))
    assert value(held, basis) == pytest.approx(0.6, abs=1e-4)
    msy = value(unfished, "msy_t")
    assert value(fit(options, **steady(0.995 * msy)), "harvest_ratio") == pytest.approx(
        0.9, abs=0.1
    )
    crashed = fit(options, **steady(1.03 * msy))
    assert not crashed.converged
    assert crashed.summary.startswith("Failed: the stock cannot give its catches")


def test_effort_at_fmsy_for_ever_yields_msy_and_catchability_rises_in_a_line():
    fleet = TWO_FLEETS[0] | {"effort_column": "days", "catchability": 1e-3, "catch_log_sd": 0.1}
    fmsy = value(fit({"fleets": [fleet]}, **steady(1.0, 9), days=np.ones(9)), "fmsy")
    result = fit({"fleets": [fleet]}, **steady(1.0), days=np.full(300, 1000 * fmsy))
    assert path(result, "catch_t")[-1] == pytest.approx(value(result, "msy_t"), rel=1e-6)
    assert value(result, "stock_ratio_to_msy") == pytest.approx(1, rel=1e-5)
    rising_q = fit(
        {"fleets": [fleet | {"catchability_increase": 0.1}]}, **steady(1.0, 9), days=np.full(9, 100)
    )
    assert path(rising_q, "fishing_mortality") == pytest.approx(0.1 + 0.01 * np.arange(9))


def test_a_pulse_takes_its_share_of_mid_year_biomass():
    result = fit(PULSE, **steady(500.0, 6))
    rate = 500 / value(result, "unfished_biomass_t")
    assert path(result, "harvest_ratio")[0] * value(result, "umsy") == pytest.approx(rate)


def test_a_gillnet_peaks_at_its_mode_times_the_mesh_of_each_period():
    net = {
        "name": "net",
        "selectivity": "gillnet",
        "mesh_cm": 10,
        "mode_per_mesh": 5.1,
        "variance_per_mesh": 0.64,
    }
    result = fit({"fleets": [net], "gear_changes": [{"from_year": 2000, "mesh_cm": 15}]})
    region = result.inputs.data.model.regions[0]
    length = region.biology.edge_cm[1:] - 1
    curves = [np.exp(-0.5 * ((length - 5.1 * mesh) / (0.8 * mesh)) ** 2) for mesh in (10, 15)]
    assert result.arrays["selectivity_0"] == pytest.approx(np.array(curves), abs=1e-12)
    assert region.years.gear[:, 0].tolist() == [0] * 9 + [1] * 11


def test_a_legal_length_in_total_length_is_converted_to_fork_length():
    fork = {
        "biology.length_type": "fork",
        "biology.total_length_slope": 1.2,
        "biology.total_length_intercept_cm": 1,
    }
    total = two_fleets(fork | {"fit.legal_length_type": "total", "fleets[1].legal_length_cm": 67})
    msy = [value(sra_desktop.run(inputs), "msy_t") for inputs in (total, two_fleets())]
    assert msy[0] == pytest.approx(msy[1], rel=1e-9)


def test_the_status_can_be_a_mean_of_years():
    result = fit({"status.mean_of_years": 7})
    yearly = path(result, "yearly_stock_ratio")
    assert value(result, "spawning_biomass_ratio") == pytest.approx(yearly[-7:].mean())
    assert path(result, "spawning_biomass_ratio")[2] == pytest.approx((4 + yearly[:3].sum()) / 7)


def test_a_covariate_acts_on_the_recruits_born_in_its_year():
    flow = np.random.default_rng(1).normal(50, 10, 20)
    changes = {
        "recruitment.covariate_effect": 0.3,
        "recruitment.age": 2,
        "recruitment.steepness": 1,
    }
    recruits = path(fit(changes, covariate=flow), "recruits")
    standard = (flow[:-2] - flow[:-2].mean()) / flow[:-2].std()
    assert recruits == pytest.approx(1.2e6 * np.exp(0.3 * np.r_[0, 0, standard]), rel=1e-6)


def test_regions_do_not_feed_each_other():
    fleets = [fleet | {"region": name} for fleet, name in zip(TWO_FLEETS, "AB", strict=True)]
    regions = [{"name": "A", "unfished_recruits": 5e5}, {"name": "B", "growth_k": 0.3}]
    both = sra_desktop.run(
        two_fleets({"fleets": fleets, "regions": regions, "status.rule": "48/20"})
    )
    a = fit({"fleets": TWO_FLEETS[:1], "recruitment.unfished_recruits": 5e5}, catch=0.6 * CATCH)
    b = fit({"fleets": TWO_FLEETS[1:], "biology.growth_k": 0.3}, catch=0.4 * CATCH)
    for name, alone in ("A", a), ("B", b):
        ratio = path(both, f"spawning_biomass_ratio:{name}")
        assert ratio == pytest.approx(path(alone, "spawning_biomass_ratio"))
    assert value(both, "msy_t") == pytest.approx(value(a, "msy_t") + value(b, "msy_t"))
    assert value(both, "spawning_biomass_ratio") > 0.48
    assert "Regions together: A is below the target" in both.summary


def test_changing_the_units_changes_no_status():
    free = {"recruitment.unfished_recruits": None}
    usual, scaled = (
        fit(free),
        fit(free, catch=1000 * CATCH, cpue=7 * stock().data.history.indices[0].value),
    )
    for name in "spawning_biomass_ratio", "harvest_ratio":
        assert value(scaled, name) == pytest.approx(value(usual, name), rel=1e-4)
