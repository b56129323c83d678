import errno
import os
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sra_desktop
from sra_desktop import InputError
from sra_desktop.core.inputs import Document, Draft
from sra_desktop.datafile.writer import with_cells
from sra_desktop.models.dispatch import changed, check
from sra_desktop.models.save import open_draft, reload_tables, save
from sra_desktop.models.saved_run import open_run, save_run
from sra_desktop.parfile.reader import parfile_text, parse
from tests.support import HAKE, INDEX, ROOT, copy_of_hake, fit

TEXT = HAKE.read_text(encoding="utf-8")
DATA = ("datafile",)


@pytest.fixture
def parfile(tmp_path):
    return copy_of_hake(tmp_path / "Pêche du Nord")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def edit_first_catch(document, text="90000"):
    draft = document.draft
    document.edit(draft.with_table(DATA, with_cells(draft.tables[DATA], {(0, 1): text})))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_parfile_opens_as_notepad_saves_it(parfile, encoding):
    text = TEXT.replace("Namibian hake", "Merlu côtier").replace('"namibian', '".\\\\namibian')
    parfile.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert sra_desktop.load(parfile).name == "Merlu côtier"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace("format = 1", "format = 2"), "format 2 is newer"),
        (TEXT.replace("format = 1", ""), "format: it is missing"),
        (TEXT.replace("0.14", "0,14"), "line 15: `growth_k = 0,14` cannot be read. Write numbers"),
        (TEXT.replace('"namibian_hake.csv"', '"C:\\data\\hake.csv"'), "with / in place"),
        (TEXT.replace("[fit]", "[fit]\nindex_variance = 1"), "given twice"),
        (TEXT.replace("namibian_hake.csv", "gone.csv"), "gone.csv: there is no such file"),
        ('"hake.dat"\n50,1E+20\n.21\n141\n', "original Visual Basic program"),
        ("year,catch\n1990,5\n", "looks like a datafile"),
        ("", "empty"),
        (TEXT.replace("namibian_hake.csv", r"data\new.csv"), r"data\new.csv: there is no such"),
        (TEXT.replace("namibian_hake.csv", r"data\table.csv"), "with / in place"),
        (TEXT.replace("recruitment.sd", "a." * 2000 + "a"), "line 43: it is nested over the limit"),
        (TEXT.replace("recruitment.sd", f'"{"a." * 2000}a"'), "nested over the limit of 20"),
        (TEXT.replace("0.3 }", "{a = " * 2000 + "1" + "}" * 2001), "nested over the limit"),
        (TEXT.replace("0.3 }", "[" * 99 + "]" * 99 + "}"), "nested over the limit"),
        (TEXT + "[[compare.scenarios]]\n" * 198, "scenarios: it lists 201, over the limit of 200"),
        (TEXT + "[[indices]]\n" * 5000, "indices: it lists 5,000, over the limit of 200"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_bad_parfile_gets_one_message(parfile, text, message):
    parfile.write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as caught:
        sra_desktop.load(parfile)
    assert message in str(caught.value)
    assert str(caught.value).startswith(str(parfile.parent))
    assert str(caught.value).isprintable()


def test_a_name_of_any_length_is_no_setting():
    with pytest.raises(InputError, match="no such setting"):
        sra_desktop.load(HAKE, settings={"a." * 2000 + "a": 1})


def test_a_datafile_has_a_limit_of_indices():
    with pytest.raises(InputError, match="101 indices, over the limit of 100"):
        fit(**{f"cpue_{i}": INDEX + i for i in range(100)})


@given(
    st.binary(max_size=30) | st.text('[]{}=."\n#1a,', max_size=12).map(str.encode),
    st.integers(400, len(TEXT)),
)
def test_any_bytes_give_settings_or_a_message(parfile, noise, at):
    parfile.write_bytes(TEXT[:at].encode() + noise + TEXT[at:].encode())
    try:
        assert sra_desktop.load(parfile).settings.model == "sra"
    except InputError as error:
        assert error.file
        assert error.cure


EDITS = st.dictionaries(
    st.sampled_from(
        ["name", "practice_data", "priors.msy_t", "recruitment.sd", "indices", "future.tac_t"]
    ),
    st.none()
    | st.booleans()
    | st.floats(allow_nan=False)
    | st.text(max_size=8)
    | st.lists(st.integers(0, 9), max_size=2)
    | st.just({"distribution": "normal", "mean": 1})
    | st.lists(st.sampled_from([{"column": "a"}, {"column": "b", "power": 0.5}, {}]), max_size=3),
)


@pytest.mark.slow
@given(EDITS, EDITS)
def test_edits_read_back_and_keep_the_comments(first, second):
    text = TEXT.replace("growth_k = 0.14", "growth_k   = 0.140  # from otoliths")
    for edits in first, second:
        draft = changed(Draft(parse(text), text=text), edits)
        text = parfile_text(draft)
        assert {k: v for k, v in tomllib.loads(text).items() if v != {}} == draft.values
        assert text.startswith("# Real catches")
        assert "growth_k   = 0.140  # from otoliths" in text


def test_saving_without_a_change_changes_no_byte(parfile):
    before = contents(parfile.parent)
    save(Document(open_draft(parfile)), parfile)
    assert contents(parfile.parent) == before


def test_edited_data_go_over_a_clean_file_and_undo_still_works(parfile):
    before = contents(parfile.parent)
    document = Document(open_draft(parfile))
    edit_first_catch(document)
    save(document, parfile)
    assert not document.modified
    assert sra_desktop.load(parfile).data.history.catch_t[0] == 90_000
    document.undo()
    save(document, parfile)
    assert contents(parfile.parent) == before


def test_edited_data_never_go_over_an_untidy_original(parfile):
    original = parfile.with_suffix(".csv")
    original.write_bytes(untidy := b"Hake landings\n" + original.read_bytes())
    document = Document(open_draft(parfile))
    edit_first_catch(document)
    save(document, parfile)
    assert original.read_bytes() == untidy
    assert sra_desktop.load(parfile).settings.datafile == "namibian_hake_2.csv"
    assert sra_desktop.load(parfile).data.history.catch_t[0] == 90_000


@pytest.mark.parametrize("edited", [False, True])
def test_save_as_leaves_the_originals_and_still_finds_its_data(parfile, tmp_path, edited):
    before, document = contents(parfile.parent), Document(open_draft(parfile))
    if edited:
        edit_first_catch(document)
    save(document, tmp_path / "copy.par")
    assert contents(parfile.parent) == before
    copy = sra_desktop.load(tmp_path / "copy.par")
    assert copy.settings.datafile == "copy.csv"
    assert copy.draft.tables == document.draft.tables
    edit_first_catch(document, "5")
    save(document, tmp_path / "copy.par")
    assert contents(parfile.parent) == before


def test_a_table_whose_folder_vanishes_can_still_be_saved(parfile, tmp_path):
    document = Document(open_draft(parfile))
    parfile.parent.rename(tmp_path / "unplugged")
    assert reload_tables(document)
    assert document.modified
    save(document, tmp_path / "rescued.par")
    assert len(sra_desktop.load(tmp_path / "rescued.par").data.history.year) == 24


def test_a_change_made_in_a_spreadsheet_is_taken_in_and_never_overwritten(parfile):
    data, document = parfile.with_suffix(".csv"), Document(open_draft(parfile))
    data.write_bytes(theirs := data.read_bytes().replace(b"93510", b"11111"))
    save(document, parfile)
    assert reload_tables(document)
    assert check(document.draft).data.history.catch_t[0] == 11111
    assert not document.modified
    edit_first_catch(document)
    data.write_bytes(theirs := theirs.replace(b"11111", b"22222"))
    assert not reload_tables(document)
    save(document, parfile)
    assert data.read_bytes() == theirs
    assert sra_desktop.load(parfile).data.history.catch_t[0] == 90_000


def test_a_full_disk_leaves_every_old_file_whole(parfile, monkeypatch):
    before, document, calls = contents(parfile.parent), Document(open_draft(parfile)), []

    def full_at_the_second_file(_descriptor):
        calls.append(1)
        if len(calls) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    edit_first_catch(document)
    monkeypatch.setattr(os, "fsync", full_at_the_second_file)
    with pytest.raises(InputError, match="Free some space"):
        save(document, parfile)
    assert contents(parfile.parent) == before
    assert document.modified


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"future.tac_t": 300},
        {"run.method": "deterministic"},
        {"run.method": "mcmc", "run.trials": 40},
    ],
)
def test_a_saved_run_reopens_whole_and_repeats(tmp_path, settings):
    result = fit(settings)
    save_run(result, tmp_path / "a.srarun")
    again = open_run(tmp_path / "a.srarun")
    assert again.to_dict() == result.to_dict()
    for name, values in (result.arrays | result.draws).items():
        np.testing.assert_array_equal((again.arrays | again.draws)[name], values)
    assert sra_desktop.run(again.inputs).quantities == result.quantities


@given(st.integers(0, 10**6), st.binary(min_size=1, max_size=4))
def test_a_damaged_run_opens_unchanged_or_is_refused(tmp_path, at, noise):
    sample = ROOT / "tests/formats/run_1.srarun"
    data = bytearray(sample.read_bytes())
    data[at % len(data) : at % len(data) + len(noise)] = noise
    (tmp_path / "a.srarun").write_bytes(data)
    try:
        assert open_run(tmp_path / "a.srarun").quantities == open_run(sample).quantities
    except InputError as error:
        assert "damaged" in str(error)
