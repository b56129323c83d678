"""Samples with a plus group, or given as shares, in every model that takes samples."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sra_desktop
from sra_desktop.datafile.frame import sheet_of_bytes
from sra_desktop.datafile.sample_columns import (
    read_ages_at_length,
    read_dated_counts,
    read_fleet_counts,
)
from sra_desktop.datafile.samples import Counts, last_age_is_pooled
from sra_desktop.util.errors import InputError, Question
from tests.integrated import support as integrated
from tests.support import ROOT, SHARED, counts_of, needs_shared, stock

FAULTS = ROOT / "tests" / "faults"


def table(text):
    return sheet_of_bytes(text.encode(), "samples.csv")


def sample(text, settings=None, word="age"):
    return stock(settings, {word: table(text)}).data.compositions[0]


@pytest.mark.parametrize(
    "label",
    ["6+", "6 +", "6plus", ">=6", "≥6", ">5", "6 and over", "Age 6+", "a6+", "+gp"],
)
@pytest.mark.parametrize(
    "layout", ["year,4,5,{}\n2001,3,2,7\n", "year,age,n\n2001,4,3\n2001,5,2\n2001,{},7\n"]
)
def test_a_plus_group_is_known_as_a_heading_or_a_cell(layout, label):
    counts = counts_of(table(layout.format(label)), "age")
    assert (counts.bin.tolist(), counts.count.tolist()) == ([4, 5, 6], [[3, 2, 7]])
    assert counts.has_plus_group


def test_samples_with_different_plus_groups_are_pooled_from_the_lowest():
    text = "year,age,count\n2001,2,5\n2001,3+,4\n2002,2,1\n2002,3,2\n2002,4,3\n2002,5+,4\n"
    assert counts_of(table(text), "age").count.tolist() == [[5, 4], [1, 9]]


def test_a_subtotal_is_no_plus_group():
    counts = counts_of(table("year,1,2,3,2+\n2001,5,4,3,7\n"), "age")
    assert (counts.count.tolist(), counts.has_plus_group) == ([[5, 4, 3]], False)


def test_the_sra_expects_every_older_fish_in_a_plus_group():
    pooled, exact = (sample(f"year,3,4,5,{last}\n2001,9,7,4,2\n") for last in ("6+", "6"))
    assert pooled.bin[-1] == 6
    assert pooled.key[-1] == pytest.approx(exact.key[5:].sum(axis=0))


def test_a_wide_length_bin_is_no_gap_if_its_range_says_so():
    text = "year,length_cm,count\n2001,40-49,5\n2001,50-59,9\n2001,60-79,7\n2001,80+,2\n"
    assert sample(text, word="length").bin.tolist() == [40, 50, 60, 80]


def test_an_unmarked_pile_is_a_plus_group_in_the_tail_and_a_question_before_it():
    thinned = "year,3,4,5,6,7,8,9\n2001,90,70,50,38,28,20,61\n"
    assert sample(thinned).bin[-1] == 9
    assert sample(thinned, {"samples.last_age": "exact"}).bin[-1] == 15
    early = "year,3,4,5,6\n2001,27,39,30,78\n"
    with pytest.raises(Question, match="Does 6 stand for 6 and older"):
        sample(early)
    assert sample(early, {"samples.last_age": "plus_group"}).bin[-1] == 6


@pytest.mark.parametrize("fish", [50, 500, 5000])
def test_samples_that_end_by_themselves_are_seldom_taken_for_pooled(fish):
    rng, pooled = np.random.default_rng(1), 0
    for _ in range(200):
        age, count = np.unique(rng.geometric(rng.uniform(0.08, 0.6), fish), return_counts=True)
        counts = Counts(np.array([2001]), age.astype(float), count[None].astype(float), ())
        pooled += last_age_is_pooled(counts) != "no"
    assert pooled <= 4


@needs_shared
@pytest.mark.parametrize("name", ["aurora", "bocaccio", "china_n", "darkblotched", "yellowtail"])
def test_real_samples_show_their_plus_groups(name):
    path = SHARED / "public-data" / "assessed_stocks" / name / f"{name}_ages.csv"
    assert last_age_is_pooled(counts_of(table(path.read_text()), "age")) == "yes"


def test_the_integrated_model_keeps_a_plus_group_open_though_older_fish_are_ignored():
    changes = {"samples.ages": [2, 4], "samples.pool_older": False}
    inputs = integrated.stock(changes, {"age": "year,2,3,4+\n2005,2,3,9"})
    first, end = inputs.data.model.regions[0].samples.cell[-1, :2]
    assert end - first > 1


@pytest.mark.parametrize(
    "text",
    [
        "year,Nsamps,2,3\n2001,40,0.25,0.75\n2002,10,0.5,0.5\n",
        "year,2,3,n\n2001,25,75,40\n2002,50,50,10\n",
        "year,Sample size,2,3\n2001,40,1000.5,3001.5\n2002,10,7.5,7.5\n",
        "year,age,proportion,n\n2001,2,.25,40\n2001,3,.75,40\n2002,2,.5,10\n2002,3,.5,10\n",
        "year,age,%,sample_size\n2001,2,25,40\n2001,3,75,\n2002,2,50,10\n2002,3,50,\n",
        "year,age,n,percent\n2001,2,10,25\n2001,3,30,75\n2002,2,5,50\n2002,3,5,50\n",
        "year,sex,Nsamp,2,3\n2001,F,40,.25,.25\n2001,M,40,0,.5\n2002,F,10,.5,.5\n",
        "year,sex,Nsamp,2,3\n2001,F,20,.5,.5\n2001,M,20,0,1\n2002,F,10,.5,.5\n",
        "year,Nsamps,2,3\n2001,3,10,30\n2002,2,5,5\n",  # whole fish, from a few trips
    ],
)
def test_shares_become_fish_in_every_reader(text):
    sheet, fish = table(text), np.array([[10, 30], [5, 5]])
    assert counts_of(sheet, "age").count == pytest.approx(fish)
    assert read_dated_counts(sheet, "age")[0].count == pytest.approx(fish)
    by_sex = read_fleet_counts(sheet, "age", True)
    assert sum(part.counts.count.sum() for part in by_sex) == pytest.approx(50)


def test_an_age_length_key_in_shares_is_scaled_at_each_length():
    text = "year,length_cm,n,2,3+\n2001,30,8,.75,.25\n2001,40,4,0,1\n"
    parts = read_ages_at_length(table(text), False)
    assert [part.counts.count.tolist() for part in parts] == [[[6, 2]], [[0, 4]]]


@given(st.lists(st.lists(st.integers(1, 500), min_size=3, max_size=3), min_size=1, max_size=5))
def test_shares_with_their_sizes_give_the_counts_back(fish):
    rows = [[2000 + i, sum(row), *(n / sum(row) for n in row)] for i, row in enumerate(fish)]
    text = "\n".join(["year,Nsamps,30,35,40", *(",".join(map(str, row)) for row in rows)])
    assert counts_of(table(text), "length_cm").count == pytest.approx(np.array(fish))


def test_shares_of_no_stated_size_need_a_weight():
    text = "year,3,4,5\n2001,0.5,0.3,0.2\n"
    with pytest.raises(InputError, match="each would count as one fish"):
        sample(text)
    assert sample(text, {"samples.age_weight": 40}).weight == 40
    with pytest.raises(InputError, match=r"row 3.*its Nsamps is missing"):
        sample("year,Nsamps,3,4\n2001,20,0.5,0.5\n2002,,0.4,0.6\n")


@pytest.mark.slow
@pytest.mark.parametrize(("name", "chance"), [("age-plus-group", 0.17), ("age-proportions", 0.45)])
def test_grouped_samples_give_the_status_of_the_fish_themselves(name, chance):
    result = sra_desktop.run(FAULTS / name / "stock.par", settings={"assumptions": "original"})
    assert result.to_dict()["p_overfished"] == pytest.approx(chance, abs=0.05)
