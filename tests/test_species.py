"""The species library, biology in its published forms, and steps in catchability."""

import numpy as np
import pytest

from sra_desktop.core.inputs import Draft
from sra_desktop.models import species
from sra_desktop.models.dispatch import (
    changed,
    check,
    inspect,
    start,
    suggested,
    with_picked_species,
)
from sra_desktop.models.registry import spec_for
from sra_desktop.models.saved_run import run_bytes, run_of
from sra_desktop.util.steps import finish
from tests.support import CATCH, INDEX, YEARS, sheet

MODELS = ["sra", "integrated"]


def stock(name="Spanish mackerel", model="sra", index=INDEX, **settings):
    values = {"format": 1, "model": model, "datafile": "a.csv", "biology": {"species": name}}
    values |= {"vulnerability": {"age50": 2, "age95": 3}} if model == "sra" else {}
    draft = Draft(values, {("datafile",): sheet(year=YEARS, catch=CATCH, cpue=index)})
    return changed(draft, {key.replace("__", "."): value for key, value in settings.items()})


def problem(draft):
    (only,) = inspect(draft)[1]
    return only


@pytest.fixture
def agency(tmp_path):
    species.choose_folder(tmp_path)
    return tmp_path / "species.csv"


@pytest.mark.parametrize("model", MODELS)
def test_every_shipped_species_is_a_possible_fish_with_sources(model):
    for name in species.names():
        extra = {"biology__max_age": 20} if "limbatus" in name or "Common" in name else {}
        inputs = check(stock(name, model, **extra))
        assert inputs.assumptions["biology", "growth_k"].startswith("Library: ")
        assert not [text for text in inputs.notices if "biology." in text], name


def test_names_stocks_and_groups():
    for name in "scomberomorus commerson", "Mackerel - Spanish", "37 441007":
        assert check(stock(name)).settings.biology.growth_linf_cm == 141
    assert check(stock("King threadfin")).settings.biology.growth_k == 0.2723
    biology = check(stock("King threadfin (AR4)")).settings.biology
    assert (biology.growth_k, biology.weight_kg_at_100cm) == (0.3156, pytest.approx(9.88, 1e-3))
    assert check(stock("Carcharhinus sorrah")).settings.recruitment.steepness.centre == 0.4
    assert "Did you mean Spanish mackerel?" in problem(stock("Spanish makrel")).cure
    assert suggested(stock()).get(("biology", "oldest_age_seen")) == 22


def test_what_is_given_displaces_the_librarys_other_forms():
    given = {"weight_kg_at_100cm": 7, "maturity_age50": 3, "natural_mortality": 0.3}
    draft = stock("School mackerel", **{f"biology__{k}": v for k, v in given.items()})
    biology = check(draft).settings.biology
    assert (biology.weight_a, biology.weight_exponent, biology.oldest_age_seen) == (None, 3, None)
    assert biology.maturity_length50_cm is None
    by_age = check(draft).data.by_age
    assert (by_age.eggs / by_age.weight_t)[2:4] == pytest.approx([0.5, 0.95])
    assert check(stock(priors__survival=0.7)).settings.biology.oldest_age_seen is None
    assert inspect(stock(biology__length_type="total"))[1][0].key[-1] == "growth_linf_cm"


@pytest.mark.parametrize("model", MODELS)
def test_a_and_b_give_one_fish_in_any_units_or_one_message(model):
    rng = np.random.default_rng(1)
    for units, kg, per_cm in ("g_cm", 1e3, 1), ("kg_cm", 1, 1), ("g_mm", 1e3, 10), ("kg_mm", 1, 10):
        weight, b = rng.uniform(5, 20), rng.uniform(2.8, 3.2)
        a = weight * kg / (100 * per_cm) ** b
        draft = stock(model=model, biology__weight_a=a, biology__weight_exponent=b)
        biology = check(changed(draft, {"biology.weight_units": units})).settings.biology
        assert biology.weight_kg_at_100cm == pytest.approx(weight)
    error = problem(stock(model=model, biology__weight_units="kg_cm"))
    assert error.key == ("biology", "weight_units")
    assert "141 cm would weigh 28,0" in error.problem


def test_first_capture_as_a_legal_size_or_one_length():
    length = 141 * (1 - np.exp(-0.21 * 4))
    for name in "legal_length_cm", "length50_cm":
        gear = check(stock(vulnerability={name: length})).data.by_age.selections[0]
        assert gear.kept[3] == pytest.approx(0.5, abs=0.01)
        assert gear.killed == pytest.approx(gear.kept)
    fleet = {"name": "all", "selectivity": "legal_size", "legal_length_cm": 75}
    assert not check(stock(model="integrated", fleets=[fleet])).data.estimated.keys() & {
        "length50_cm:all"
    }


def test_an_agencys_table_comes_first_and_a_saved_run_keeps_its_values(agency):
    priors = {"msy_t": 900, "umsy": 0.15}
    draft = stock(assumptions="original", priors=priors, run={"method": "priors", "trials": 64})
    saved = run_bytes(finish(start(check(draft), 1)))
    agency.write_text(
        "Species;growth_k;natural_mortality;source\nspanish mackerel;0,3;0,35;Our ageing\n"
    )
    inputs = check(draft)
    assert inputs.assumptions["biology", "growth_k"] == "Library: Our ageing"
    biology = inputs.settings.biology
    assert (biology.growth_k, biology.growth_linf_cm, biology.oldest_age_seen) == (0.3, 141, None)
    species.save("Scomberomorus commerson", {"growth_k": 0.25}, "Newer")
    assert check(draft).settings.biology.growth_k == 0.25
    agency.write_text("species,growth_kk,source\nBream,0.3,Ours\n")
    assert "Did you mean growth_k?" in problem(draft).cure
    assert run_of(saved).inputs.settings.biology.growth_k == 0.21


def test_the_growth_tool_saves_to_the_library(agency):
    from sra_desktop import run
    from tests.support import ROOT

    parfile = ROOT / "parfiles" / "data_tools" / "sampled_fish.par"
    result = run(parfile, settings={"name": "Our bream", "practice_data": False})
    spec_for(result.model).handoffs[2].make(result, None)
    biology = check(stock("our bream")).settings.biology
    assert biology.growth_k == pytest.approx(result.quantities["growth_k"].estimate, 1e-4)
    assert agency.exists()


def test_the_species_follows_the_rows_that_are_picked():
    blank = stock(None)
    picked = with_picked_species(blank, changed(blank, {"reading.stock": "Mackerel - grey"}))
    assert picked.get(("name",)) == picked.get(species.SPECIES) == "Grey mackerel"
    other = with_picked_species(picked, changed(picked, {"reading.stock": "Bream"}))
    assert (other.get(("name",)), other.get(species.SPECIES)) == ("Bream", None)


def test_the_scale_after_a_step_does_not_matter():
    def fitted(model, factor):
        index = INDEX * np.where(YEARS >= 2004, factor, 1)
        return check(stock(model=model, index=index, fit={"catchability_steps": [2004]})).data

    one, other = (fitted("sra", factor).trials.stock.indices for factor in (1, 3))
    assert one.start.tolist() == [0, 13, 20]
    assert one.log_value == pytest.approx(other.log_value)
    parts = [(o.name, o.used.sum()) for _, _, o in fitted("integrated", 3).series()]
    assert parts == [("cpue before 2004", 13), ("cpue", 7)]
