"""Bad input is refused by name, and doubtful results say so."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sra_desktop
from sra_desktop import InputError
from sra_desktop.core.settings import describe, flatten
from sra_desktop.models.sra.settings import SraSettings
from sra_desktop.models.yearly.pages import status_column
from sra_desktop.util.errors import dotted
from tests.support import CATCH, HAKE, INDEX, YEARS, fit, sheet, stock


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "key", "words"),
    [
        ({"biology.growth_t0": 1}, "biology.growth_t0", "length at age 1"),
        ({"biology.maturity_length_cm": 550}, "biology.maturity_length_cm", "growth_linf_cm"),
        ({"biology.max_age": 3}, "biology.maturity_length_cm", "max_age"),
        ({"biology.max_age": 201}, "biology.max_age", "at most 200"),
        ({"biology.growth_k": "0.2"}, "biology.growth_k", "not a number"),
        ({"biology.growth_k": True}, "biology.growth_k", "not a number"),
        ({"biology.growth_k": float("nan")}, "biology.growth_k", "not a number"),
        ({"biology.growth_k": None, "biology.growht_k": 0.2}, "biology.growht_k", "mean growth_k"),
        ({"biology.age50": 3}, "biology.age50", "under [vulnerability]"),
        ({"biology": 3}, "biology", "not a section"),
        ({"model": "sar"}, "model", "sra"),
        ({"vulnerability.age95": 3}, "vulnerability.age95", "not above age50"),
        ({"vulnerability.age50": None}, "vulnerability.age50", "missing"),
        ({"vulnerability.by_age": [1]}, "vulnerability.by_age", "both give"),
        ({"vulnerability.legal_length_cm": 50}, "vulnerability.release_mortality", "look free"),
        (
            {"vulnerability.legal_length_cm": 500, "vulnerability.release_mortality": 0},
            "vulnerability.legal_length_cm",
            "not mm",
        ),
        (
            {"vulnerability.changes": [{"from_year": 2000, "age50": 9}]},
            "vulnerability.changes[1].age95",
            "not above",
        ),
        ({"priors.msy_t": [900, 100]}, "priors.msy_t", "Swap"),
        ({"priors.msy_t": None}, "priors.msy_t", "missing"),
        ({"priors.survival": [70, 85]}, "priors.survival", "at most"),
        (
            {"priors.survival": {"distribution": "normal", "mean": 0.8}},
            "priors.survival",
            "sd, low, high",
        ),
        ({"fit.index_variance": 0}, "fit.index_variance", "no variance in 1991"),
        ({"indices": [{"column": "cpeu"}]}, "indices[1].column", "mean cpue"),
        ({"fit.biomass_estimate_t": 5}, "fit.biomass_estimate_sd_t", "missing"),
        ({"fit.flat_harvest_years": [1980, 1995]}, "fit.flat_harvest_years", "1980"),
        ({"bycatch.survival_to_age_1": 0.1}, "bycatch.survival_to_age_1", "no bycatch column"),
        ({"future.tac_t": 1, "future.harvest_rate": 0.1}, "future.harvest_rate", "both"),
        (
            {"future.tac_t": 1, "future.years_to_simulate": 10},
            "future.years_to_simulate",
            "20 to 120",
        ),
        ({"status.no_fishing_below": 0.5}, "status.no_fishing_below", "not below"),
        ({"run.method": "mcmcc"}, "run.method", "mean mcmc"),
        ({"run.trials": 0}, "run.trials", "at least 1"),
        ({"priors.msy_t": [1, 5]}, "priors.msy_t", "usually crashes in 199"),
        ({"priors.umsy": [0.8, 0.9]}, "priors.umsy", "so high a Umsy"),
        (
            {"priors.umsy": 0.05, "priors.initial_harvest_rate": 0.9},
            "priors.initial_harvest_rate",
            "borne",
        ),
    ],
)
def test_a_bad_setting_is_named_with_its_cure(settings, key, words):
    with pytest.raises(InputError) as caught:
        fit(settings)
    assert dotted(caught.value.key) == key
    assert words in str(caught.value)
    assert caught.value.cure


def test_a_missing_catch_is_never_taken_as_zero():
    with pytest.raises(InputError, match="row 7: there is no catch for 1996"):
        stock(catch=np.where(YEARS == 1996, np.nan, CATCH))
    with pytest.raises(InputError, match="no catch for 1996"):
        stock(year=np.delete(YEARS, 5), catch=np.delete(CATCH, 5), cpue=None)


def test_years_beyond_the_catches_are_trimmed_with_a_notice():
    inputs = stock(catch=np.where((YEARS < 1993) | (YEARS == 2010), np.nan, CATCH))
    assert inputs.data.history.year[[0, -1]].tolist() == [1993, 2009]
    assert "1991, 1992 and 2010" in inputs.notices[0]
    assert "3 of the points of cpue lie outside" in inputs.notices[1]


def test_lengths_in_millimetres_are_refused():
    lengths = sheet(year=[2000] * 3, length_cm=[400, 500, 600], count=[5, 9, 4])
    with pytest.raises(InputError, match="Check the unit"):
        stock(tables={"length": lengths})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "columns", "words"),
    [
        ({"priors.msy_t": [150, 380]}, {}, "upper bound of priors.msy_t"),
        ({"priors.msy_t": [900, 4000]}, {}, "lower bound of priors.msy_t"),
        (
            {"priors.umsy": [0.14, 0.3], "priors.survival": 0.8, "priors.max_compensation": 12},
            {},
            "highest compensation",
        ),
        ({}, {"catch": np.full(20, 400.0)}, "assumed unfished before 1991"),
        ({}, {"catch": CATCH / 1e4}, "both are in tonnes"),
        ({"priors.msy_t": [150, 9000], "fit.index_variance": 1}, {}, "rules out an MSY as large"),
        ({}, {"cpue_other": INDEX**-3}, "The model misses"),
        (
            {"fit.biomass_estimate_t": 1e5, "fit.biomass_estimate_sd_t": 2e4},
            {},
            "misses the estimate of vulnerable",
        ),
        ({"run.method": "deterministic", "fit.max_harvest_rate": 0.05}, {}, "fit.max_harvest_rate"),
        ({}, {"effort": CATCH}, "not used: effort"),
        ({}, {"cpue": np.where(YEARS == 2000, 1, np.nan)}, "single point"),
        ({"run.trials": 300}, {}, "has not converged"),
        ({"run.trials": 300, "run.method": "mcmc"}, {}, "chains disagree"),
        (
            {"run.method": "deterministic", "priors.msy_t": [900, 4000]},
            {},
            "held by the bounds of priors.msy_t",
        ),
    ],
)
def test_a_warning_appears_when_it_should(settings, columns, words):
    assert words in " ".join(fit(settings, **columns).warnings)


def test_a_sound_assessment_has_no_warning():
    assert sra_desktop.run(HAKE).warnings == ()


def test_a_result_that_has_not_converged_says_so_wherever_its_status_appears():
    result = fit({"run.trials": 300})
    for text in (
        result.summary,
        *(panel.caveat for panel in status_column(result.inputs, result).parts),
    ):
        assert text.startswith("Not converged")


SCHEMA = flatten(describe(SraSettings))
NUMBERS = st.sampled_from([0, 1, 2, 7, -1, 0.01, 0.5, 0.99, 60, 199, 1995, 2005, 1e-9, 1e9, 1e308])
VALUES = st.one_of(
    NUMBERS, st.booleans(), st.lists(NUMBERS, max_size=3), st.sampled_from(["", "x", {}, [{}]])
)


@given(
    st.dictionaries(
        st.sampled_from([dotted(key) for key in SCHEMA if key[0] != "run"]), VALUES, max_size=2
    )
)
def test_any_settings_give_a_result_or_a_message(settings):
    try:
        result = fit(settings | {"run.trials": 300})
    except InputError as error:
        assert error.cure
    else:
        assert all(np.isfinite(quantity.estimate) for quantity in result.quantities.values())
