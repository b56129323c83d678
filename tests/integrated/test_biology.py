"""M by sex and age, dead discards, ageing bias, and the two yearly models side by side."""

import numpy as np
import pytest

import sra_desktop
from benchmarks.integrated_published import BARRAMUNDI, barramundi
from sra_desktop.engine.integrated.model import region_arrays
from sra_desktop.models.dispatch import changed, check
from sra_desktop.models.sra.handoff import as_integrated
from tests.integrated.support import stock
from tests.support import one_trial, path


def arrays(inputs, *names):
    found = region_arrays(inputs.data.model, np.zeros((0, 1)), *names)[0]
    return [found[name][..., 0] for name in names]


def test_each_sex_and_age_dies_at_its_own_rate():
    changes = {"males.natural_mortality": 0.4, "biology.mortality_by_age": [3, 3, 2, 1]}
    inputs = stock(changes | {"recruitment.age": 1})
    unfished = arrays(inputs, "numbers")[0][0]
    deaths = -np.log(unfished[:, 1:5] / unfished[:, :4])
    assert deaths == pytest.approx(np.outer([0.25, 0.4], [3, 2, 1, 1]))


def test_dead_discards_deplete_a_stock_as_a_larger_catch_does():
    discarding = stock({"fleets[1].dead_discards": 0.25})
    landed = discarding.data.history.catch_t[0]
    ratio, discarded = arrays(discarding, "stock_ratio", "discarded_t")
    assert ratio == pytest.approx(arrays(stock(catch=1.25 * landed), "stock_ratio")[0], rel=1e-6)
    assert discarded == pytest.approx(0.25 * landed, rel=1e-6)


def test_fish_that_are_read_a_year_too_old_fill_the_next_age():
    ages = "year,age,count\n" + "\n".join(f"2005,{age},9" for age in range(1, 13))
    true, biased = (
        arrays(stock({"samples.ageing_bias_by_age": [years]}, {"age": ages}), "expected")[0]
        for years in (0, 1)
    )
    assert biased[1:-1] == pytest.approx(true[:-2])
    assert biased[-1] == pytest.approx(true[-2:].sum(), abs=1e-4)


@pytest.mark.parametrize("scenario", [name for name, row in BARRAMUNDI.items() if row[4]])
def test_barramundi_has_its_published_msy(scenario):
    assert barramundi(scenario)["msy_t"] == pytest.approx(BARRAMUNDI[scenario][4], rel=0.05)


def test_the_two_yearly_models_give_one_stock_the_same_history():
    """A pulse comes after half of a year's deaths, so it needs more recruits than the SRA does."""
    first = one_trial()
    found = {name: quantity.estimate for name, quantity in first.quantities.items()}
    settings = {
        "recruitment.unfished_spawning_biomass_t": None,
        "recruitment.unfished_recruits": found["unfished_recruits"] / found["survival"] ** 0.5,
        "biology.lengths_at": "whole_ages",
        "fit.timing": "mid_year_pulse",
        "recruitment.steepness": found["steepness"],
        "fit.extra_sd": 0.1,
        "run.method": "best_fit",
    }
    second = sra_desktop.run(check(changed(as_integrated(first, first.inputs.draft), settings)))
    ours, theirs = (path(result, "vulnerable_biomass_t") for result in (first, second))
    assert ours.min() < 0.7 * ours[0]
    assert theirs / theirs[0] == pytest.approx(ours / ours[0], abs=0.02)
