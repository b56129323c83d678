"""Carrying a stock from the SRA to the integrated model, and from the growth tool to either."""

import math

import numpy as np
import pytest

import sra_desktop
from sra_desktop.core.inputs import Document
from sra_desktop.datafile.frame import sheet_of_bytes
from sra_desktop.datafile.samples import read_counts
from sra_desktop.models.dispatch import changed, check
from sra_desktop.models.registry import spec_for
from sra_desktop.models.save import new_draft, open_draft, save
from sra_desktop.models.sra.handoff import _natural_mortality
from tests import support
from tests.integrated import support as integrated
from tests.support import CATCH, INDEX, ROOT, YEARS, one_trial

BLANK = new_draft("integrated")


def carried(result):
    return spec_for("sra").handoffs[0].make(result, BLANK)


def test_an_sra_becomes_an_integrated_model_of_the_same_stock(tmp_path):
    settings = {"indices": [{"column": "cpue", "left_out_years": [1995], "power": 0.8}]}
    settings |= {"vulnerability.changes": [{"from_year": 2000, "legal_length_cm": 50}]}
    settings |= {"vulnerability.release_mortality": 0.2, "priors.initial_harvest_rate": 0.01}
    draft = carried(one_trial(settings, se=np.full(20, 0.15)))
    save(Document(draft, saved=BLANK), tmp_path / "carried.par")
    inputs = sra_desktop.load(tmp_path / "carried.par")
    history, found = inputs.data.history, inputs.settings
    assert history.year.tolist() == YEARS.tolist()
    assert history.catch_t[0] == pytest.approx(CATCH)
    assert (history.indices[0].value, history.indices[0].se) == (
        pytest.approx(INDEX),
        pytest.approx(0.15),
    )
    assert found.indices[0].left_out_years == (1995,)
    assert found.biology.natural_mortality.low == pytest.approx(-math.log(0.8), abs=1e-4)
    assert found.fleets[0].by_age[3] == 0.5
    assert (found.gear_changes[0].legal_length_cm, found.gear_changes[0].release_mortality) == (
        50,
        0.2,
    )
    preface = " ".join(inputs.draft.preface)
    assert "priors.initial_harvest_rate" not in preface and "indices.power" in preface
    assert "growth_k" not in preface
    assert found.priors.initial_harvest_rate.high > 0


def test_each_index_is_trusted_as_far_as_it_was_and_counts_the_same():
    indices = [{"column": "cpue_b", "variance": 0.09, "counts": "numbers"}]
    draft = carried(one_trial({"indices": indices, "fit.index_variance": 0.16}, cpue_b=INDEX))
    found = check(draft).settings
    assert (found.fit.extra_sd.low, found.fit.extra_sd.high) == (0.4, 0.4)
    assert (found.indices[0].extra_sd.high, found.indices[0].counts) == (0.3, "numbers")


def test_the_oldest_age_seen_and_a_prior_on_depletion_are_carried():
    priors = {
        "priors.survival": None,
        "biology.oldest_age_seen": 27,
        "priors.depletion": [0.5, 0.7],
    }
    found = check(carried(one_trial(priors))).settings
    assert (found.biology.oldest_age_seen, found.priors.depletion.high) == (27, 0.7)


def test_samples_are_carried_pooled_as_the_sra_fitted_them():
    text = b"year,fleet,3,4,5+\n2001,line,5,4,3\n2001,net,1,1,1\n"
    pooled = {"reading.tables.age_file.fleet": "sum"}
    inputs = check(carried(one_trial(pooled, {"age": sheet_of_bytes(text, "ages.csv")})))
    assert inputs.data.model.regions[0].samples.count.tolist() == [0, 0, 6, 5, 4]
    assert inputs.settings.fleets[0].selectivity == "logistic"


@pytest.mark.parametrize(
    ("priors", "middle"),
    [
        ({"natural_mortality": [0.1, 0.3]}, 0.2),
        ({"survival": [math.exp(-0.3), math.exp(-0.1)]}, 0.2),
        (
            {
                "survival": {
                    "distribution": "normal",
                    "mean": 0.8,
                    "sd": 0.02,
                    "low": 0.7,
                    "high": 0.9,
                }
            },
            0.223,
        ),
    ],
)
def test_natural_mortality_is_carried_however_it_is_given(priors, middle):
    given = _natural_mortality(changed(BLANK, {"priors": priors}))
    prior = integrated.stock(
        {"biology.natural_mortality": given}
    ).settings.biology.natural_mortality
    assert prior.quantile(np.array([0.5])) == pytest.approx(middle, abs=1e-3)


def sampled(from_catch, unaged=0):
    draft = open_draft(ROOT / "parfiles" / "data_tools" / "sampled_fish.par")
    sheet = draft.tables["datafile",]
    rows = [("" if i < unaged else row[0], *row[1:], "2005") for i, row in enumerate(sheet.rows)]
    draft = draft.with_table(("datafile",), sheet.edited((*sheet.header, "year"), rows))
    draft = changed(draft, {"rows.from_catch": from_catch})
    return sra_desktop.run(check(draft))


def test_growth_goes_to_the_integrated_model_in_place_of_other_ways_of_giving_it():
    result = sampled(False)
    current = integrated.draft({"biology.young_length_cm": 12, "biology.growth_t0": None})
    biology = check(spec_for("growth-mortality").handoffs[1].make(result, current)).settings.biology
    assert biology.growth_k.low == pytest.approx(result.quantities["growth_k"].estimate, rel=1e-4)
    assert biology.maturity_length95_cm == pytest.approx(
        result.quantities["maturity_length95_cm"].estimate, rel=1e-4
    )
    m = result.quantities["m_longevity"]
    assert (biology.natural_mortality.low, biology.natural_mortality.high) == pytest.approx(
        (m.low, m.high), abs=2e-3
    )


def test_fish_go_as_samples_only_if_they_are_a_sample_of_the_catch():
    to_sra, to_integrated, _ = spec_for("growth-mortality").handoffs
    assert to_sra.make(sampled(False), support.draft()).get(("samples",)) is None
    result = sampled(True, unaged=100)
    fish = result.inputs.data
    (lengths,) = check(to_sra.make(result, support.draft())).data.compositions
    assert (lengths.measure, lengths.count.sum()) == (
        "length_cm",
        np.isfinite(fish.length_cm).sum(),
    )
    sent = check(to_integrated.make(result, integrated.draft())).draft.tables
    aged = read_counts(sent["samples", "age_at_length_file"], "age")
    assert aged.count.sum() == fish.having(fish.age, fish.length_cm).sum()
