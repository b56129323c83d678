"""Bad input gets one clear message, and untidy input gets the same answer as tidy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sra_desktop
from sra_desktop import InputError
from tests.integrated.support import TWO_FLEETS, fit, stock, two_fleets
from tests.support import CATCH, INDEX

NET = TWO_FLEETS[0]
LENGTHS = "year,fleet,length_cm,count\n"
GAP = np.where(np.arange(20) == 5, np.nan, CATCH)


def lengths(edges, fleet="net", year=2005, count=9):
    return "".join(f"{year},{fleet},{edge},{count}\n" for edge in edges)


@pytest.mark.parametrize(
    ("changes", "tables", "columns", "words"),
    [
        (
            {},
            {},
            {"catch_line_t": None},
            "fleets[2].catch_column: the datafile has no catch for the fleet line",
        ),
        ({}, {}, {"catch_trawl_t": CATCH}, "no fleet takes the catch in catch_trawl_t"),
        ({}, {}, {"catch_line_t": GAP}, "row 7: the catch of line in 1996 is missing"),
        ({"fleets[2].catch_column": "catch_net_t"}, {}, {}, "would count twice"),
        ({"fleets[2].catch_column": "line"}, {}, {"line": CATCH}, "its unit is not plain"),
        ({"fleets[2].name": "NET"}, {}, {}, "'NET' is there twice"),
        ({}, {}, {"cpue": INDEX}, "the index cpue is not named after a fleet"),
        (
            {"indices": [{"column": "cpue", "fleet": "nett"}]},
            {},
            {"cpue": INDEX},
            "Did you mean net?",
        ),
        ({"fit.extra_sd": 0}, {}, {"cpue_net": INDEX}, "no standard error"),
        (
            {},
            {"length": LENGTHS + lengths([50, 60], "lien")},
            {},
            "row 2: the parfile has no fleet called 'lien'",
        ),
        ({}, {"age": "year,age,count\n2005,3,9\n2005,4,9"}, {}, "no column is headed fleet"),
        ({}, {"length": LENGTHS + lengths([500, 600])}, {}, "Check their unit"),
        ({}, {"length": LENGTHS + lengths([50, 60], count=0.5)}, {}, "shares, not counts"),
        (
            {"biology.length_bin_cm": 2},
            {"length": LENGTHS + lengths([50, 55, 60])},
            {},
            "the bin at 55 cm in the lengths of net cuts across the model's bins of 2 cm",
        ),
        ({"samples.age_weight": 0.5}, {}, {}, "only fixed weights use it"),
        ({"fleets[1].release_mortality": None}, {}, {}, "a legal length needs it"),
        ({"fleets[1].legal_length_cm": 550}, {}, {}, "could keep almost no fish"),
        ({"fleets[1].mesh_cm": 15}, {}, {}, "does not use it"),
        ({"fleets[1].catchability_increase": 0.02}, {}, {}, "only a fleet driven by effort"),
        ({"fleets[2].age_range": [20, 30]}, {}, {}, "none of the model's ages"),
        ({"fit.legal_length_type": "total"}, {}, {}, "biology.length_type: it is needed"),
        ({"biology.maturity_by_age": [0.5, 1]}, {}, {}, "starts at age 0"),
        ({"biology.young_length_cm": 30}, {}, {}, "stands in place of growth_t0"),
        ({"regions": [{"name": "A"}, {"name": "B"}]}, {}, {}, "fleets[1].region: it is missing"),
        ({"recruitment.anomaly_years": [1950, 1960]}, {}, {}, "none of them is in the history"),
        ({"recruitment.covariate_effect": 0.1}, {}, {}, "no column 'covariate'"),
        (
            {"run.method": "equilibrium", "biology.growth_k": [0.1, 0.3]},
            {},
            {},
            "biology.growth_k is not",
        ),
    ],
)
def test_bad_input_is_named(changes, tables, columns, words):
    with pytest.raises(InputError) as caught:
        two_fleets(changes, tables, **columns)
    assert words in str(caught.value)
    assert caught.value.cure


def test_a_sample_of_zeros_is_named_and_left_out():
    text = LENGTHS + lengths([50, 60]) + lengths([50, 60], year=2006, count=0)
    inputs = two_fleets({}, {"length": text})
    assert any("lengths of net in 2006 are left out" in notice for notice in inputs.notices)
    assert len(inputs.data.model.regions[0].samples.group) == 1


def test_a_total_beside_the_fleets_is_not_added_and_kilograms_are_converted():
    inputs = two_fleets(catch_line_t=None, catch_line_kg=400 * CATCH, total_catch_t=CATCH)
    assert inputs.data.history.catch_t.sum(axis=0) == pytest.approx(CATCH)


def test_each_index_finds_its_own_fleet_and_errors():
    columns = {
        "cpue_line": INDEX,
        "cpue_net": 2 * INDEX,
        "cpue_net_se": 0 * INDEX + 0.1,
        "cpue_line_se": 0 * INDEX + 0.3,
    }
    observed = two_fleets(**columns).data.regions[0].observed
    assert [(one.fleet, one.se[0]) for one in observed] == [(1, 0.3), (0, 0.1)]


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.sampled_from([0.1, 0.5, 1, 2, 2.5, 3, 5, 10]),
    st.integers(60, 100),
    st.integers(8, 12),
    st.randoms(use_true_random=False),
)
def test_any_regular_bins_keep_every_fish_in_a_cell_that_holds_its_bin(width, halves, bins, random):
    edges = np.round(halves / 2 + width * np.arange(bins) * (5 if width < 0.5 else 1), 1)
    counts = [random.randint(1, 50) for _ in edges]
    rows = [lengths([edge], count=count) for edge, count in zip(edges, counts, strict=True)]
    random.shuffle(rows)
    region = stock({}, {"length": LENGTHS + "".join(rows)}).data.model.regions[0]
    low, high = region.biology.edge_cm[region.samples.cell[:, 2:].T]
    inside = (edges >= low[:, None] - 1e-9) & (edges + np.diff(edges)[0] <= high[:, None] + 1e-9)
    inside[-1, -1] = True  # the last bin is open
    assert inside @ counts == pytest.approx(region.samples.count)
    assert region.samples.count.sum() == sum(counts)


def test_finer_bins_are_regrouped_and_said_to_be():
    inputs = stock({"biology.length_bin_cm": 4}, {"length": LENGTHS + lengths(range(48, 60))})
    assert inputs.data.model.regions[0].samples.count.tolist() == [36, 36, 36]
    assert any("regrouped into the model's bins of 4 cm" in notice for notice in inputs.notices)


@pytest.mark.parametrize(
    "text",
    [
        "Year;Fleet;Length (mm);Age\n2005;Net;601;4\n2005;net;613;4\n"
        "2005;net;605;5\n2005;net;625;6\n2005;net;700;",
        "year,length_cm,age4,age5,age6\n2005,60,2,1,\n2005,62,0,0,1",
        "year,sex,length_cm,age,n\n2005,F,60,4,1\n2005,M,60,4,1\n2005,F,60,5,1\n"
        "2005,M,62,6,1\n2005,Total,60,4,2",
    ],
)
def test_ages_at_length_read_alike_in_any_layout(text):
    region = stock({"biology.length_bin_cm": 2}, {"age_at_length": text}).data.model.regions[0]
    cells, count = region.samples.cell, region.samples.count
    assert np.c_[cells[:, [0, 2, 3]], count][count > 0].tolist() == [
        [4, 30, 31, 2],
        [5, 30, 31, 1],
        [6, 31, 32, 1],
    ]


@pytest.mark.parametrize(("pooled", "counts"), [(True, [2, 3, 9]), (False, [2, 3, 4])])
def test_only_the_ages_and_years_asked_for_are_fitted(pooled, counts):
    text = "year,1,2,3,4,5\n2005,1,2,3,4,5\n2009,5,5,5,5,5"
    changes = {"samples.ages": [2, 4], "samples.pool_older": pooled, "samples.years": [2000, 2008]}
    assert stock(changes, {"age": text}).data.model.regions[0].samples.count.tolist() == counts


@pytest.mark.slow
def test_a_fit_on_a_bound_says_so_before_its_status():
    result = fit({"recruitment.unfished_recruits": [3e6, 1e7]})
    assert result.summary.startswith("The fit has 1 parameter on a bound")
    assert "lower bound of recruitment.unfished_recruits (3,000,000)" in result.warnings[0]


def test_a_parameter_that_the_data_cannot_determine_is_named():
    changes = {"recruitment.unfished_recruits": [5e5, 1e7], "fleets[2].width_cm": [10, 20]}
    result = sra_desktop.run(two_fleets(changes, cpue_net=INDEX))
    assert any("cannot determine fleets[2].width_cm:" in warning for warning in result.warnings)


def test_a_flat_index_does_not_limit_the_size_of_the_stock():
    result = fit({"recruitment.unfished_recruits": None}, cpue=np.ones(20))
    assert result.summary.startswith("The data do not limit the stock's size")
