import contextlib
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sra_desktop
from sra_desktop.core.inputs import Document
from sra_desktop.models import save
from sra_desktop.models.dispatch import changed, check, with_tables
from sra_desktop.models.registry import spec_for
from sra_desktop.models.saved_run import open_run, save_run
from sra_desktop.models.yearly.tables import described
from sra_desktop.util.errors import InputError
from tests.support import HAKE, ROOT, SHARED, command, needs_shared

PRACTICE = ROOT / "tests" / "formats" / "practice_data.ss"
TEXT = PRACTICE.read_text()
CATCH_T = [150, 210.5, 0, 300, 250, 180]
OWN = {
    "sra": {
        "biology.maturity_length_cm": 30,
        "vulnerability.age50": 1,
        "vulnerability.age95": 3,
        "priors.msy_t": [50, 5000],
        "priors.umsy": [0.05, 0.3],
        "biology.natural_mortality": 0.2,
    },
    "integrated": {
        "biology.natural_mortality": 0.2,
        "biology.maturity_by_age": [0, 0, 1],
        "recruitment.steepness": 0.7,
    },
}


def opened(path, model, linf_cm=70, **more):
    blank = changed(save.new_draft(model), {"datafile": path})
    growth = {"growth_k": 0.3, "growth_linf_cm": linf_cm, "weight_kg_at_100cm": 10}
    more = {"priors.initial_harvest_rate": "moderate"} | more
    given = {f"biology.{name}": value for name, value in growth.items()} | OWN[model] | more
    return with_tables(changed(described(blank, afresh=True), given))[0]


def rows(draft, name):
    return [" ".join(row) for row in draft.tables["samples", name].rows]


def test_the_sra_takes_the_landings_and_each_index_as_its_own_kind():
    inputs = check(opened(PRACTICE, "sra"))
    assert inputs.data.history.catch_t.tolist() == CATCH_T
    assert [(i.column, i.kind, i.counts, i.timing) for i in inputs.settings.indices] == [
        ("index_Trawl", "fishery", "biomass", 0.25),  # the middle of its season
        ("index_Acoustic", "survey", "numbers", 0.5),  # April and October
        ("index_Seine", "survey", "recruits", 0),
    ]
    sheet = inputs.draft.tables["datafile",]
    columns = {heading: sheet.column(i) for i, heading in enumerate(sheet.header)}
    assert columns["index_Trawl"] == ("1.5", "", "1.2", "", "", "0.9")
    assert columns["index_Seine"] == ("", "", "7", "", "5", "")
    assert float(columns["index_Acoustic"][1]) == pytest.approx((400 * 380) ** 0.5)
    assert float(columns["index_Acoustic_se"][1]) == pytest.approx((np.log(1.0625) / 2) ** 0.5)
    assert rows(inputs.draft, "length_file") == ["2005 17 21 18 4"]
    assert rows(inputs.draft, "age_file") == ["2006 5 20 15 10"]
    assert inputs.draft.tables["samples", "age_file"].header[-1] == "5+"
    said = " ".join(inputs.notices)
    for left in (
        *("Acoustic, 2 t", "discards of Trawl", "fished before 2001", "of effort (Boats 1)"),
        *("catches that Stock Synthesis does not fit (Trawl 1)", "of discards (Trawl 1)"),
        *("not of the catch (Acoustic 1)", "the integrated model alone (Acoustic 3)"),
    ):
        assert left in said


def test_the_integrated_model_takes_each_fleet_apart():
    inputs = check(opened(PRACTICE, "integrated"))
    fleets = [(fleet.name, fleet.survey) for fleet in inputs.settings.fleets]
    assert fleets == [("Trawl", False), ("Total_fleet", False), ("Acoustic", True), ("Seine", True)]
    assert inputs.data.history.catch_t.sum(axis=1).tolist() == [1050, 40.5, 0, 0]
    assert not any(index.left_out for index in inputs.settings.indices)
    assert [i.counts == "biomass" for i in inputs.settings.indices] == [True, False, False]
    assert rows(inputs.draft, "length_file") == [
        "2005 Acoustic M 4 3 2 1",
        "2005 Total_fleet unknown 5 5 10 0",
        "2005 Trawl F 4 8 4 4",
        "2005 Trawl M 8 8 4 0",
    ]
    assert rows(inputs.draft, "age_at_length_file") == [
        "2005 Acoustic F 40 1 4 1 0",
        "2005 Acoustic F 45 0 0 0 0",  # so that the bins are 5 cm wide
        "2005 Acoustic F 50 0 1 2 1",
    ]
    assert "in other length bins than most of their fleet's (Acoustic 1)" in " ".join(
        inputs.notices
    )


def test_ages_are_pooled_from_the_first_wide_bin(tmp_path):
    (tmp_path / "wide.ss").write_text(TEXT.replace("2 3 4 5\n", "2 3 5 6\n"))
    draft = opened(tmp_path / "wide.ss", "sra")
    assert draft.tables["samples", "age_file"].header == ("year", "2", "3+")
    assert rows(draft, "age_file") == ["2006 5 45"]


def test_a_catch_in_thousands_of_fish_waits_for_a_mean_weight(tmp_path):
    path = tmp_path / "fish.dat"
    path.write_text(TEXT.replace("1 -1 1 1 0 Total", "1 -1 1 2 0 Anglers"))
    with pytest.raises(InputError, match="mean weight"):
        check(opened(path, "sra"))
    inputs = check(opened(path, "sra", **{"reading.mean_weight_kg": 2}))
    assert inputs.data.history.catch_t.sum() == pytest.approx(1050 + 2 * 40.5)


def test_any_parfile_can_name_one_as_its_datafile():
    with pytest.raises(InputError, match="did not start unfished"):  # as hake's parfile has it
        sra_desktop.load(HAKE, data=PRACTICE)
    inputs = sra_desktop.load(
        HAKE, data=PRACTICE, settings={"priors.initial_harvest_rate": "heavy"}
    )
    assert inputs.data.history.catch_t.tolist() == CATCH_T
    assert inputs.settings.indices[-1].counts == "recruits"
    assert not inputs.data.compositions
    assert "name the same file as samples.length_file and" in " ".join(inputs.notices)


def test_the_users_choices_survive_saving_and_the_file_is_never_written(tmp_path):
    path = shutil.copy(PRACTICE, tmp_path / "data.ss")
    draft = opened(path, "integrated").with_value(("indices", 1, "left_out"), None)
    document = Document(draft.with_value(("samples", "age_file"), None))
    save.save(document, tmp_path / "stock.par")
    again = sra_desktop.load(tmp_path / "stock.par").settings
    assert (again.datafile, again.samples.age_file) == ("data.ss", None)
    assert not again.indices[1].left_out

    sheet = document.draft.tables["datafile",]
    edited = sheet.edited(sheet.header, [("2001", "7", *sheet.rows[0][2:]), *sheet.rows[1:]])
    document.edit(document.draft.with_table(("datafile",), edited))
    save.save(document, tmp_path / "stock.par")
    assert sra_desktop.load(tmp_path / "stock.par").data.history.catch_t[0, 0] == 7
    assert path.read_text() == TEXT


def test_the_import_command_says_what_is_left_and_replaces_no_parfile(tmp_path):
    arguments = "import", PRACTICE, "--model", "integrated", "--out", tmp_path / "new.par"
    assert "Left behind" in command(*arguments).stdout
    written = (tmp_path / "new.par").read_text()
    assert save.open_draft(tmp_path / "new.par").get(("fleets", 2, "survey"))
    assert command("import", PRACTICE, "--out", tmp_path / "new.par").exit_code == 2
    assert (tmp_path / "new.par").read_text() == written


@pytest.mark.parametrize(
    ("text", "model", "message"),
    [
        (TEXT.replace("#V3.30", "#V3.24"), "sra", "version 3.24 or older"),
        (TEXT[: TEXT.index("4 # age bins")], "sra", "ends before the number of age bins"),
        (TEXT.replace("2002 1 1 200 0.01", "2002 1 1 200"), "sra", "line 23: a row of the catches"),
        (TEXT.replace("2002 1 1 200", "2002 1 1 1,200"), "sra", "line 23: '1,200' is not a number"),
        (TEXT.replace("2002 1 1 200", "2002 1 1 -200"), "sra", "line 23: the catch is negative"),
        ("data.ss\ncontrol.ss\n0\n", "sra", "not a Stock Synthesis data file"),
        (TEXT, "crab-monthly", "Open it in the SRA or the integrated model"),
    ],
    ids=["old", "cut", "short row", "comma", "negative", "starter", "crab"],
)
def test_a_file_that_cannot_be_used_gets_one_message(tmp_path, text, model, message):
    (tmp_path / "data.ss").write_text(text)
    done = command("import", tmp_path / "data.ss", "--model", model)
    assert done.exit_code == 2
    assert message in done.stderr


WORDS = [word for line in TEXT.splitlines() for word in (*line.partition("#")[0].split(), "\n")]


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.integers(0, len(WORDS) - 1),
    st.sampled_from(["", "0", "-1", "1", "2", "3", "0.5", "-9999", "1e99", "x", "\n"]),
    st.sampled_from(list(OWN)),
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(place, word, model):
    with contextlib.suppress(InputError):
        text = " ".join([*WORDS[:place], word, *WORDS[place + 1 :]])
        sheet = spec_for(model).from_stock_synthesis(text).tables["datafile",]
        assert sheet.notices[-1].startswith("Left behind")


def catch_in_file(path, fleets):
    """Added up from the lines of five numbers that end at the first -9999."""
    lines = [line.partition("#")[0].split() for line in path.read_text().splitlines()]
    end = next(i for i, line in enumerate(lines) if line[:1] == ["-9999"] and len(line) == 5)
    records = np.array([line for line in lines[:end] if len(line) == 5], float)
    return [records[(records[:, 2] == n) & (records[:, 0] > 0), 3].sum() for n in fleets]


@needs_shared
@pytest.mark.parametrize(
    ("name", "linf_cm", "fleets", "last_year", "points"),
    [
        ("big_skate_2019/BSKT2019_data.ss", 180, 4, 2018, 25),
        ("petrale_2023/petrale_data.ss", 50, 2, 2022, 28),
        ("kelp_greenling_2015/BC_dat.ss", 38, 4, 2014, 37),
        ("vermilion_snapper/vermilion.dat", 35, 3, 2017, 175),
    ],
)
def test_real_files_load_with_their_own_totals(name, linf_cm, fleets, last_year, points):
    path = SHARED / "public-data" / "ss3_models" / name
    own = catch_in_file(path, range(1, fleets + 1))
    more = {"reading.mean_weight_kg": 1}  # so that 1,000 fish are a tonne
    sra, integrated = (check(opened(path, model, linf_cm, **more)).data for model in OWN)
    assert sra.history.catch_t.sum() == pytest.approx(sum(own))
    assert integrated.history.catch_t.sum(axis=1)[:fleets] == pytest.approx(own)
    assert sra.history.year[-1] == integrated.history.year[-1] == last_year
    assert sum(index.used.sum() for index in sra.indices) == points
    assert sra.compositions


def test_a_saved_run_keeps_every_table_of_the_one_file(tmp_path):
    fixed = {"run.method": "deterministic", "priors.msy_t": 900, "priors.umsy": 0.15}
    fixed["priors.initial_harvest_rate"] = 0.02
    path = shutil.copy(PRACTICE, tmp_path / "data.ss")
    result = sra_desktop.run(check(opened(path, "sra", **fixed)))
    save_run(result, tmp_path / "stock.srarun")
    path.unlink()
    again = open_run(tmp_path / "stock.srarun")
    assert again.inputs.draft.tables == result.inputs.draft.tables
    assert "Left behind" in " ".join([*again.cautions, *again.notes])
    save.save(Document(again.inputs.draft), tmp_path / "copy.par")
    assert sra_desktop.load(tmp_path / "copy.par").draft.tables == result.inputs.draft.tables
