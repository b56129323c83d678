"""Saving from the window harms nobody else's work, and a saved run stands alone."""

import json
import shutil
import zipfile

import pytest

import sra_desktop
from sra_desktop.core.inputs import Document
from sra_desktop.models.save import open_draft, save
from sra_desktop.models.saved_run import open_run, save_run
from tests.files.test_parfiles import edit_first_catch
from tests.support import ROOT

pytestmark = pytest.mark.slow


def first_catch(parfile):
    return sra_desktop.load(parfile).data.history.catch_t[0]


def type_first_catch(user, text):
    cells = user.page("Data").table.cells
    cells.setData(cells.index(0, 1), text)


@pytest.mark.parametrize(
    ("answer", "catch"), [("Cancel", 111), ("Save under another name", 111), ("Overwrite it", 222)]
)
def test_the_second_window_to_save_a_table_is_told(hake, parfile, answer, catch):
    type_first_catch(hake, "222")
    other = Document(open_draft(parfile))
    edit_first_catch(other, "111")
    save(other, parfile)
    copy = [parfile.with_name("mine.par")] * answer.startswith("Save")
    hake.choose("Save", answer, *copy)
    assert first_catch(parfile) == catch
    assert [first_catch(path) for path in copy] == [222] * len(copy)
    assert hake.study.document.modified == (answer == "Cancel")


@pytest.mark.parametrize("answer", ["Cancel", "Save a copy beside the parfile", "Overwrite it"])
def test_a_table_outside_the_parfiles_folder_is_replaced_only_with_leave(
    user, parfile, tmp_path, answer
):
    master = shutil.move(parfile.with_suffix(".csv"), tmp_path / "master.csv")
    parfile.write_text(parfile.read_text().replace("namibian_hake.csv", "../master.csv"))
    before = master.read_bytes()
    user.choose("Open", parfile)
    user.type("name", "Mine")
    user.choose("Save")
    type_first_catch(user, "222")
    user.choose("Save", answer)
    assert (master.read_bytes() != before) == (answer == "Overwrite it")
    assert first_catch(parfile) == (93_510 if answer == "Cancel" else 222)


def test_an_edit_to_a_file_that_a_scenario_names_too_changes_the_one_table(user, parfile):
    scenario = '\n[[compare.scenarios]]\ndatafile = "namibian_hake.csv"\n'
    parfile.write_text(parfile.read_text() + scenario)
    user.choose("Open", parfile)
    type_first_catch(user, "222")
    user.choose("Save")
    assert open_draft(parfile).tables == user.study.draft.tables
    assert sorted(t.rows[0][1] for t in open_draft(parfile).tables.values()) == ["222", "93510"]


@pytest.fixture
def run(parfile, tmp_path):
    """Its parfile names its datafile in full."""
    inputs = sra_desktop.load(parfile, data=parfile.with_suffix(".csv"))
    save_run(sra_desktop.run(inputs), tmp_path / "a.srarun")
    return tmp_path / "a.srarun"


def alter(run, change):
    with zipfile.ZipFile(run) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    change(stored := json.loads(members["run.json"]))
    with zipfile.ZipFile(run, "w") as archive:
        for name, data in (members | {"run.json": json.dumps(stored)}).items():
            archive.writestr(name, data)


def set_first_catch(text):
    return lambda stored: stored["inputs"]["tables"][0]["rows"][0].__setitem__(1, text)


def test_a_saved_run_reads_only_itself(user, parfile, run):
    data = parfile.with_suffix(".csv")
    data.write_text(data.read_text().replace("93510", "5"))
    alter(run, lambda _: None)  # packing it again is no change
    user.choose("Open", run)
    user.study.take_in_file_changes()
    assert user.study.inputs.data.history.catch_t[0] == 93_510
    assert not user.study.out_of_date
    alter(run, lambda stored: stored["inputs"]["tables"].clear())
    with pytest.raises(sra_desktop.InputError, match="damaged"):
        open_run(run)


def test_a_saved_run_that_was_altered_is_out_of_date_until_it_is_run(user, run):
    alter(run, set_first_catch("193510"))
    user.choose("Open", run)
    assert "Out of date" in user.bench.banner.text.text()
    save_run(user.study.result, run)
    assert open_run(run).summary.startswith("Out of date")
    user.settle()
    assert "Out of date" not in user.run().summary
    assert not user.study.out_of_date


def test_so_is_one_from_before_the_checksum(tmp_path):
    run = shutil.copy(ROOT / "tests/formats/run_1.srarun", tmp_path / "a.srarun")
    assert "Out of date" not in open_run(run).summary
    alter(run, set_first_catch("7"))
    assert open_run(run).summary.startswith("Out of date")


def test_a_saved_run_whose_inputs_are_refused_still_gives_them_up(user, run):
    alter(run, set_first_catch("lots"))
    user.choose("Open", run)
    assert "opens without its result" in user.told.pop()
    assert user.study.result is None
    assert user.study.draft.tables["datafile",].rows[0][1] == "lots"
