"""Every key of an earlier release still works, wherever a key can be given."""

import tomllib
from pathlib import Path

import pytest

import sra_desktop
from sra_desktop import InputError
from sra_desktop.advice.checks.refits import chosen
from sra_desktop.advice.scenarios.cases import planned
from sra_desktop.core.settings import describe
from sra_desktop.models.dispatch import assessor_for, changed, check, suggested
from sra_desktop.models.registry import spec_for
from sra_desktop.models.saved_run import draft_from_json, draft_to_json
from sra_desktop.parfile.migrate import OLDER_KEYS
from sra_desktop.parfile.reader import parfile_text, parse_key, read_parfile
from sra_desktop.parfile.words import without_keys
from sra_desktop.util.errors import dotted
from tests.support import ROOT, command, copy_of_hake, draft, one_trial, strict

RELEASED = tomllib.loads(Path(__file__).with_name("released_keys.toml").read_text("utf-8"))
OLDER_PRIORS = """# from tagging
natural_mortality = 0.22  # a guess
steepness = [0.5, 0.9]
"""
OLDER_INDEX = '\n[[fit.indices]]  # the only one\ncolumn = "cpue"\npower = 0.9\n'
EXAMPLES = {
    "priors": "petrale_sole.par",
    "fit": "petrale_sole.par",
    "fishery": "queensland_practice/fitzroy_barramundi.par",
}


@pytest.fixture
def older(tmp_path):
    parfile = copy_of_hake(tmp_path)
    replaced = "umsy = [0.05, 0.5]\nsurvival = [0.75, 0.85]\n"
    parfile.write_text(parfile.read_text().replace(replaced, OLDER_PRIORS) + OLDER_INDEX)
    return parfile


def names_in(settings, at=""):
    for item in settings:
        yield at + item.name
        yield from names_in(item.children, f"{at}{item.name}.")


@pytest.mark.parametrize("models", RELEASED)
def test_every_key_in_the_released_manual_names_a_setting(models):
    sections = RELEASED[models].items()
    keys = {parse_key(f"{section}.{name}") for section, names in sections for name in names.split()}
    for model in models.split():
        assert set(map(dotted, keys)) <= set(names_in(describe(spec_for(model).settings)))


@pytest.mark.parametrize(("old", "new"), OLDER_KEYS.items(), ids=dotted)
def test_an_older_key_sets_and_removes_its_current_one(old, new):
    example = read_parfile(ROOT / "parfiles" / EXAMPLES[old[0]])
    made = changed(example, {dotted(old): 0.25})
    assert (made.get(old), made.get(new)) == (None, 0.25)
    assert changed(made, {dotted(old): None}).get(new) is None


def test_an_older_parfile_gives_the_result_of_a_current_one(older, tmp_path):
    current = {"priors.umsy": None, "priors.survival": None, "biology.natural_mortality": 0.22}
    current |= {"recruitment.steepness": [0.5, 0.9], "indices": [{"column": "cpue", "power": 0.9}]}
    loaded = sra_desktop.load(copy_of_hake(tmp_path / "new"), settings=current)
    assert sra_desktop.load(older).settings == loaded.settings
    assert draft_from_json(draft_to_json(read_parfile(older))).values == loaded.draft.values


def test_saving_keeps_an_older_parfile_s_spelling_and_comments(older):
    opened, text = read_parfile(older), older.read_text()
    assert parfile_text(opened) == text
    edited = changed(opened, {"biology.natural_mortality": 0.3, "indices[1].power": 0.8})
    wanted = text.replace("= 0.22", "= 0.3").replace("power = 0.9", "power = 0.8")
    assert parfile_text(edited) == wanted


def test_a_suggestion_within_an_older_record_keeps_its_reason(older):
    survey = {"fit.indices[1].kind": "survey_biomass", "fit.indices[1].power": None}
    made = suggested(changed(read_parfile(older), survey))
    text = parfile_text(made)
    assert "Only its trend counts" in text.partition("[[fit.indices]]  # the only one")[2]


def test_a_whole_section_replaces_what_the_file_has_in_it(older):
    made = changed(read_parfile(older), {"recruitment": {"sd": 0.3}, "fit": None})
    assert made.get(("recruitment",)) == {"sd": 0.3, "steepness": [0.5, 0.9]}
    assert made.get(("indices",)) is None


def test_a_setting_under_both_names_is_refused(older):
    older.write_text(older.read_text().replace("[biology]", "[biology]\nnatural_mortality = 0.3"))
    with pytest.raises(InputError, match=r"priors.natural_mortality: it is another name for bio"):
        read_parfile(older)


@pytest.mark.parametrize(
    ("before", "after", "named"),
    [
        ("= 0.22", "= 22", "priors.natural_mortality: 22 is out of range"),
        ("= 0.22", "= 0.8", "with this priors.natural_mortality"),
        ('"cpue"', '"cpeu"', "fit.indices[1].column: there is no index"),
    ],
)
def test_a_message_names_the_key_that_the_file_has(older, before, after, named):
    older.write_text(older.read_text().replace(before, after))
    assert named in " ".join(command("run", older).stderr.split())


def test_a_message_names_the_key_that_was_typed_and_marks_the_current_field():
    with pytest.raises(InputError, match=r"priors\.steepness: 7 is out") as refusal:
        check(draft({"priors.steepness": 7}))
    assert refusal.value.key == ("recruitment", "steepness")


def test_the_window_labels_an_older_key():
    schema = spec_for("sra").settings
    assert without_keys("Widen priors.steepness.", schema) == "Widen “Steepness h”."


def test_set_takes_an_older_key(older):
    done = command("run", older, "--set", "priors.steepness=0.8", "--trials", 2000, "--json")
    assert strict(done.stdout)["quantities"]["steepness"]["estimate"] == pytest.approx(0.8)


def test_scenarios_grids_and_profiles_take_older_keys():
    settings = {"priors.survival": None, "biology.natural_mortality": 0.2}
    settings["compare.scenarios"] = [{"settings": {"priors": {"natural_mortality": 0.25}}}]
    settings["compare.grid"] = [{"setting": "priors.natural_mortality", "values": [0.3]}]
    result = one_trial(settings | {"checks.profile": "priors.natural_mortality"})
    plans = planned(result.inputs, assessor_for("sra"))
    assert [plan.inputs.settings.biology.natural_mortality.low for plan in plans] == [0.25, 0.3]
    name, _ = chosen(result, spec_for("sra").advice.profiling, result.inputs.settings.checks)
    assert name == "biology.natural_mortality"
