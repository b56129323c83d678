"""Biology that cannot be meant is refused or warned of, in every model that takes any."""

import pytest

import sra_desktop
from sra_desktop.core.inputs import Draft
from sra_desktop.datafile.frame import sheet_of_bytes
from sra_desktop.models.dispatch import check
from sra_desktop.models.registry import spec_for
from sra_desktop.models.save import examples
from sra_desktop.util.errors import Question, dotted
from sra_desktop.util.formatting import CAUTION
from tests import support as sra
from tests.integrated import support as integrated
from tests.river import support as river

LINF, K, MATURITY = "biology.growth_linf_cm", "biology.growth_k", "biology.maturity_length_cm"
WEIGHT, OLDEST = "biology.weight_kg_at_100cm", "biology.max_age"
BY_LENGTH = {"vulnerability.age50": None, "vulnerability.age95": None}
MEANT = {"biology.high_mortality": "meant"}
RELEASED = {"vulnerability.release_mortality": 0.2}


def doubted(inputs):
    return {text.split()[1].rstrip(":") for text in inputs.notices if text.startswith(CAUTION)}


def test_no_example_is_doubted():
    assert not [example.name for example in examples() if doubted(check(example.copy()))]


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({OLDEST: 4, K: 0.6}, OLDEST),  # below age95
        ({OLDEST: 6}, OLDEST),  # at 70% of Linf
        ({LINF: 1000, MATURITY: 550}, LINF),  # mm
        ({LINF: 1, MATURITY: 0.55}, LINF),  # metres
        ({MATURITY: 0.55}, MATURITY),
        ({MATURITY: 4}, MATURITY),  # an age
        ({WEIGHT: 0.01}, WEIGHT),  # tonnes, or the coefficient a
        ({WEIGHT: 900}, WEIGHT),
        ({"biology.weight_exponent": 1}, "biology.weight_exponent"),
        ({K: 2}, K),
        ({"priors.survival": [0.2, 0.3], MATURITY: 0}, "priors.survival"),  # M
        ({"priors.survival": 0.4, K: 0.3, MATURITY: 80}, "priors.survival"),
        ({K: 0.2 / 12, OLDEST: None}, K),  # per month
        ({"biology.growth_t0": -12}, "biology.growth_t0"),  # months
        (
            {"vulnerability.age50": 36, "vulnerability.age95": 54, OLDEST: None},
            "vulnerability.age50",
        ),
        (RELEASED | {"vulnerability.legal_length_cm": 0.5}, "vulnerability.legal_length_cm"),
        (
            BY_LENGTH | {"vulnerability.length50_cm": 450, "vulnerability.length95_cm": 600},
            "vulnerability.length50_cm",
        ),
    ],
)
def test_the_sra_names_the_slip(settings, key):
    assert doubted(sra.stock(settings | MEANT)) == {key}


@pytest.mark.parametrize(
    ("linf", "k", "maturity", "weight", "survival"),
    [
        (14, 1.2, 9, 6.5, [0.2, 0.4]),  # like an anchovy
        (40, 0.06, 30, 30, [0.94, 0.97]),  # an orange roughy
        (150, 0.3, 60, 0.7, [0.55, 0.7]),  # a hairtail
        (18, 1.1, 12, 200, [0.25, 0.4]),  # a crab
        (420, 0.1, 300, 6, [0.85, 0.92]),  # a tiger shark
        (100, 0.2, 0, 10, [0.72, 0.85]),  # every fish is mature
    ],
)
def test_unusual_animals_are_not_doubted(linf, k, maturity, weight, survival):
    given = {LINF: linf, K: k, MATURITY: maturity, WEIGHT: weight, "priors.survival": survival}
    assert not doubted(sra.stock(given | {OLDEST: None}))


def test_hake_in_mm_is_refused_with_its_value_in_cm():
    done = sra.command("run", sra.HAKE, "--set", f"{LINF}=1110")
    assert done.exit_code == 2
    assert f"{LINF}: no fish grows to 1110 cm but matures at 47.6 cm" in done.stderr
    assert "write 111." in done.stderr


def test_m_typed_as_hakes_survival_is_doubted_with_the_survival_that_was_meant():
    inputs = sra_desktop.load(sra.HAKE, settings={"priors.survival": [0.24, 0.36]} | MEANT)
    assert doubted(inputs) == {"priors.survival"}
    assert "if you gave M, write 0.70 to 0.79." in inputs.notices[-1]


@pytest.mark.parametrize(
    ("load", "settings"),
    [
        (sra.stock, {"priors.survival": [0.2, 0.3]}),
        (integrated.stock, {"biology.natural_mortality": 0.8, K: 0.3, OLDEST: 25}),
        (river.inputs, {"biology.natural_mortality": 2.9}),
    ],
)
def test_m_and_survival_taken_for_each_other_must_be_confirmed(load, settings):
    with pytest.raises(Question, match="so high a mortality") as asked:
        load(settings)
    assert load(settings | {dotted(asked.value.key): asked.value.former})


def test_an_oldest_age_below_selectivity_is_doubted():
    inputs = sra_desktop.load(sra.ROOT / "tests/faults/oldest-age-below-selectivity/stock.par")
    assert doubted(inputs) == {OLDEST}


def test_growth_is_fitted_whatever_an_unused_maturity_column_holds():
    result = sra_desktop.run(sra.ROOT / "tests/faults/maturity-off-still-refused/stock.par")
    assert result.quantities["growth_linf_cm"].estimate == pytest.approx(50, abs=1)


@sra.needs_shared
def test_no_assessed_stock_is_doubted():
    parfiles = list((sra.SHARED / "public-data/assessed_stocks").glob("*/*.par"))
    given = {"indices": None, "priors.msy_t": [100, 1e5], "priors.umsy": [0.02, 0.3]}
    assert len(parfiles) > 20
    assert not [p.stem for p in parfiles if doubted(sra_desktop.load(p, settings=given))]


def test_a_doubt_is_a_caution_on_the_result():
    assert any(OLDEST in text for text in sra.one_trial({OLDEST: 6}).cautions)


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({LINF: [900, 1100], "fleets[1].length50_cm": 500}, LINF),
        ({"males.growth_linf_cm": 900}, "males.growth_linf_cm"),
        ({OLDEST: 5}, OLDEST),
        ({OLDEST: 3, K: 0.7}, OLDEST),  # before all are mature
        ({"biology.natural_mortality": 0.25 / 12}, K),
        ({"biology.natural_mortality": [0.85, 0.9]}, "biology.natural_mortality"),  # survival
        ({WEIGHT: 0.01}, WEIGHT),
        ({"fleets[1].length50_cm": 500}, "fleets[1].length50_cm"),
        ({"fleets[1].length50_cm": [0.3, 0.7]}, "fleets[1].length50_cm"),
    ],
)
def test_the_integrated_model_names_the_slip(settings, key):
    assert doubted(integrated.stock(settings | MEANT)) == {key}


def test_a_range_is_doubted_only_if_all_of_it_is_out_of_bounds():
    assert not doubted(integrated.stock({"biology.natural_mortality": [0.01, 3], K: [0.01, 2]}))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({WEIGHT: 0.0144}, WEIGHT),
        ({"growth.k": 1.5}, "growth.k"),
        ({"biology.natural_mortality": 0.85}, "biology.natural_mortality"),  # survival
        ({"biology.maturity_length50_cm": 0.66}, "biology.maturity_length50_cm"),
        ({"fishery.legal_min_cm": 0.58}, "fishery.legal_min_cm"),
    ],
)
def test_the_river_model_names_the_slip(settings, key):
    assert doubted(river.inputs(settings | MEANT)) == {key}


@pytest.mark.parametrize(
    ("column", "off"),
    [
        ("maturity", {"maturity": {"by_length": False, "by_age": False}}),
        ("weight", {"length_weight": {"fit": False}}),
    ],
)
def test_the_growth_tool_reads_no_column_whose_fits_are_off(column, off):
    rows = [f"{age},{60 * (1 - 0.75**age) + e},Unknown" for age in range(1, 11) for e in (-1, 0, 1)]
    table = sheet_of_bytes("\n".join([f"age,length_cm,{column}", *rows]).encode(), "fish.csv")
    values = {"format": 1, "model": "growth-mortality", "datafile": "fish.csv"}
    with pytest.raises(sra_desktop.InputError, match=column):
        check(Draft(values, {("datafile",): table}))
    draft = Draft(values | off, {("datafile",): table})
    assert spec_for("growth-mortality").tables[0].draw(draft)
    linf = sra_desktop.run(check(draft)).quantities["growth_linf_cm"]
    assert linf.estimate == pytest.approx(60, rel=1e-3)
