"""Output removes or replaces only what the program wrote and nobody has changed since."""

import errno
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sra_desktop import InputError
from sra_desktop.models.saved_run import open_run
from sra_desktop.util import files
from sra_desktop.util.files import finish_interrupted, journalled
from sra_desktop.util.output_folder import MANIFEST, REPORT, STATUS, OutputFolder
from tests.support import ROOT, command, copy_of_hake, strict

MACKEREL = ROOT / "parfiles/published/school_mackerel.par"  # its report takes no fitting
EARLY_REPORT = [
    *("figures/01_status.png", "figures/01_status.svg", "estimates.csv", "tables/series.csv"),
    *("tables.xlsx", "result.json", "inputs/a.par", "report.pdf", "report.html"),
]


def contents(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


def fill(folder, named):
    """Files written one after another, long ago."""
    for i, (name, data) in enumerate(named.items()):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
        os.utime(folder / name, (1e9 + i / 100,) * 2)


def early_report(folder):
    listed = {"files.txt": "\n".join(EARLY_REPORT).encode()}
    fill(folder, dict.fromkeys(EARLY_REPORT, b"old") | listed)


@pytest.mark.slow
def test_a_report_leaves_a_users_files_and_their_list_alone_and_can_be_written_again(tmp_path):
    fill(tmp_path, {"notes.txt": b"mine", "data.csv": b"1", "files.txt": b"data.csv\nnotes.txt\n"})
    before = contents(tmp_path)
    for _ in range(2):
        assert command("run", MACKEREL, "--out", tmp_path).exit_code == 0
        assert before.items() < contents(tmp_path).items()


@pytest.mark.parametrize("name", ["report.pdf", "inputs/school_mackerel.par", "figures"])
def test_a_clash_is_refused_before_anything_is_written(tmp_path, name):
    fill(tmp_path, {name: b"mine"})
    done = command("run", MACKEREL, "--out", tmp_path)
    assert (done.exit_code, done.stderr.count("\n")) == (2, 1)
    assert done.stderr.startswith(str(tmp_path / name))
    assert contents(tmp_path) == {name: b"mine"}


NAMES = st.sampled_from(["a.csv", "b.csv", "figures/c.png", "files.txt"])


@given(st.lists(NAMES | st.tuples(st.sampled_from([REPORT, STATUS]), st.sets(NAMES)), max_size=8))
def test_no_sequence_of_edits_and_outputs_loses_a_users_file(tmp_path, steps):
    folder, mine = Path(tempfile.mkdtemp(dir=tmp_path)), {}
    for i, step in enumerate(steps):
        before = contents(folder)
        if isinstance(step, str):
            mine[step] = b"mine %d" % i
            fill(folder, {step: mine[step]})
            continue
        made = dict.fromkeys(step[1], b"made %d" % i)
        try:
            OutputFolder(folder, step[0]).write(made)
            assert (mine | made).items() <= contents(folder).items()
            assert not mine.keys() & made.keys()
        except InputError:
            assert contents(folder) == before
            assert made.keys() & before.keys()


def test_only_unchanged_leftovers_are_removed_and_never_an_input(tmp_path):
    OutputFolder(tmp_path, STATUS).write({"status.csv": b"1"})
    OutputFolder(tmp_path, REPORT).write(dict.fromkeys(["old/a.png", "b.csv", "c.csv"], b"1"))
    (tmp_path / "b.csv").write_bytes(b"2")
    output = OutputFolder(tmp_path, REPORT, [tmp_path / "c.csv"])
    with pytest.raises(InputError, match="one of the run's inputs"):
        output.write({"c.csv": b"3"})
    output.write({"d.csv": b"3"})
    assert set(contents(tmp_path)) == {"status.csv", "b.csv", "c.csv", "d.csv", MANIFEST}
    assert not (tmp_path / "old").exists()


def test_a_manifest_reaches_nothing_outside_its_folder(tmp_path):
    out = tmp_path / "out"
    OutputFolder(out, REPORT).write({"a.csv": b"1"})
    shutil.copy(out / "a.csv", tmp_path / "mine.csv")
    manifest = json.loads((out / MANIFEST).read_bytes())
    listed = manifest["sha256"][REPORT]
    listed |= dict.fromkeys(["../mine.csv", str(tmp_path / "mine.csv")], listed["a.csv"])
    (out / MANIFEST).write_text(json.dumps(manifest))
    OutputFolder(out, REPORT).write({})
    assert set(contents(tmp_path)) == {"mine.csv", f"out/{MANIFEST}"}


def test_a_report_with_no_manifest_is_refused_and_left_whole(tmp_path):
    early_report(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="no record of writing this"):
        OutputFolder(tmp_path, REPORT).write({"report.html": b"new"})
    assert contents(tmp_path) == before


def test_so_is_a_status_table(tmp_path):
    rows = json.dumps({"stocks": [{"parfile": "a.par"}]}, indent=1).encode()
    old = {"status.csv": b"a", "status.xlsx": b"b", "status.json": rows, "status.html": b"</html>"}
    fill(tmp_path, old)
    with pytest.raises(InputError, match="would replace it"):
        OutputFolder(tmp_path, STATUS).write(dict.fromkeys(old, b"new"))
    assert contents(tmp_path) == old


@pytest.fixture
def held(monkeypatch):
    """As on Windows: how many more times each file, by name, will refuse to be replaced."""
    refusals, replace = {}, os.replace

    def unless_held(source, target):
        refusals[Path(target).name] = refusals.get(Path(target).name, 0) - 1
        if refusals[Path(target).name] >= 0:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", unless_held)
    monkeypatch.setattr(files.time, "sleep", lambda _: None)
    return refusals


def test_a_file_that_is_held_for_a_moment_is_saved(tmp_path, held):
    held["b"] = 3
    files.write_files({tmp_path / "a": b"new", tmp_path / "b": b"new"})
    assert contents(tmp_path) == {"a": b"new", "b": b"new"}


def test_a_file_that_stays_held_leaves_all_as_they_were(tmp_path, held):
    fill(tmp_path, old := {"a": b"old", "c": b"old"})
    held["c"] = 99
    with pytest.raises(InputError, match=r"c: the file could not be saved.*Close it"):
        files.write_files({tmp_path / name: b"new" for name in "abc"})
    assert contents(tmp_path) == old


def batch(folder, out):
    done = command("batch", folder, "--out", out, "--json")
    return done.exit_code, {row["folder"]: row for row in strict(done.stdout)["stocks"]}


@pytest.fixture
def stock(tmp_path):
    return copy_of_hake(tmp_path / "stocks")


@pytest.mark.parametrize("name", ["status.csv", "namibian_hake/result.json", "namibian_hake"])
def test_a_batch_refuses_a_clash_before_it_writes_anything(stock, name):
    shutil.copy(stock, stock.with_name("a.par"))
    fill(stock.parent, {name: stock.with_suffix(".csv").read_bytes()})
    stock.write_text(stock.read_text().replace("namibian_hake.csv", name))
    before = contents(stock.parent)
    done = command("batch", stock.parent, "--out", stock.parent)
    assert done.exit_code == 2
    assert done.stderr.startswith(str(stock.parent / name))
    assert contents(stock.parent) == before


def test_a_batch_takes_parfiles_in_any_case_and_no_hidden_ones(stock, tmp_path):
    stock.rename(stock.with_name("B.PAR"))
    fill(stock.parent, {"._b.par": b"\0\5\x16\7", "~$b.par": b"\0", "old.par/a.txt": b""})
    status, rows = batch(stock.parent, tmp_path / "out")
    assert (status, list(rows)) == (0, ["b"])


def test_a_stock_that_now_fails_has_its_old_result_set_aside(stock, tmp_path):
    batch(stock, tmp_path / "out")
    run = (tmp_path / "out/namibian_hake/run.srarun").read_bytes()
    fill(tmp_path / "out/namibian_hake", notes := {"notes.txt": b"mine"})
    stock.write_text(stock.read_text().replace("growth_k", "grwth_k"))
    assert batch(stock, tmp_path / "out")[0] == 2
    left = contents(tmp_path / "out/namibian_hake")
    assert (notes | {"earlier/1988/run.srarun": run}).items() <= left.items()
    assert not {"run.srarun", "result.json", "done.json"} & left.keys()


def test_a_batch_makes_again_what_was_cut_short(stock, tmp_path):
    batch(stock, tmp_path)
    for name, kept in ("run.srarun", 0), ("run.srarun", 999), ("result.json", 99), ("done.json", 9):
        path = tmp_path / "namibian_hake" / name
        path.write_bytes(path.read_bytes()[:kept])
        status, rows = batch(stock, tmp_path)
        assert (status, rows["namibian_hake"].get("resumed")) == (0, None)
        assert path.stat().st_size > kept
    assert open_run(tmp_path / "namibian_hake/run.srarun").converged


def test_a_batch_with_no_manifest_is_neither_resumed_nor_replaced(stock, tmp_path):
    batch(stock, tmp_path)
    assert batch(stock, tmp_path)[1]["namibian_hake"]["resumed"]
    (tmp_path / "namibian_hake" / MANIFEST).unlink()
    done = command("batch", stock, "--out", tmp_path)
    assert done.exit_code == 2
    assert "no record of writing this" in done.stderr


QUICK_REPORT = (
    "\n[checks]\npeels = 0\nself_tests = 0\n[report]\nstrategies = false\ndetails = false\n"
)


@pytest.fixture
def quick(stock):
    stock.write_text(stock.read_text().split("[[compare")[0] + QUICK_REPORT)
    return stock


@pytest.mark.slow
def test_a_report_never_replaces_another_year_s_or_another_stock_s(quick, tmp_path):
    out, table = tmp_path / "out", quick.with_suffix(".csv")
    command("run", quick, "--out", out)
    last_year = contents(out)
    refused = command("run", quick, "--out", out, "--set", "name=Kingklip")
    assert (refused.exit_code, contents(out)) == (2, last_year)
    assert "holds the assessment of Namibian hake" in refused.stderr
    table.write_text(table.read_text() + "1989,200000,0.6\n")
    assert command("run", quick, "--out", out, "--since", out / "run.srarun").exit_code == 0
    assert contents(out / "earlier/1988").keys() == last_year.keys()
    assert (out / "earlier/1988/report.docx").read_bytes() == last_year["report.docx"]
    assert open_run(out / "run.srarun").series["egg_ratio"].year[-1] == 1989


@pytest.mark.slow
def test_a_batch_without_reports_keeps_the_earlier_ones(quick, tmp_path):
    command("batch", quick, "--out", tmp_path / "out", "--reports")
    before = contents(folder := tmp_path / "out/namibian_hake")
    assert batch(quick, tmp_path / "out")[1]["namibian_hake"]["resumed"]
    assert contents(folder) == before
    quick.write_text(quick.read_text().replace("sd = 0.5", "sd = 0.4"))
    batch(quick, tmp_path / "out")
    assert not (folder / "report.docx").exists()
    assert (folder / "earlier/1988/report.docx").read_bytes() == before["report.docx"]


KILLED = """
import os, sys
from pathlib import Path
from sra_desktop.util.output_folder import REPORT, OutputFolder

left = int(sys.argv[2])

def counted(action):
    def dying(*arguments):
        global left
        left -= 1
        return action(*arguments) if left else os._exit(9)
    return dying

os.fsync, os.replace = counted(os.fsync), counted(os.replace)
OutputFolder(Path(sys.argv[1]), REPORT).write(dict.fromkeys(["a", "figures/b", "d"], b"new"))
"""


@pytest.mark.parametrize("step", range(1, 11))
def test_a_write_that_is_killed_at_any_step_is_finished_or_dropped(tmp_path, step):
    old, new = (
        dict.fromkeys(("a", "figures/b", last), data)
        for last, data in (("c", b"old"), ("d", b"new"))
    )
    OutputFolder(tmp_path, REPORT).write(old)
    assert subprocess.call([sys.executable, "-c", KILLED, tmp_path, str(step)], cwd=ROOT) == 9
    OutputFolder(tmp_path, REPORT).refuse_clashes(old | new)
    left = contents(tmp_path)
    del left[MANIFEST]
    assert left == (old if step < 6 else new)


def test_a_file_that_was_edited_after_the_crash_stays(tmp_path):
    OutputFolder(tmp_path, REPORT).write({"a": b"old"})
    subprocess.call([sys.executable, "-c", KILLED, tmp_path, "6"], cwd=ROOT)
    (tmp_path / "a").write_bytes(b"my own")
    finish_interrupted(tmp_path)
    assert {"a": b"my own", "d": b"new"}.items() <= contents(tmp_path).items()


def test_a_write_that_is_under_way_is_not_taken_for_a_crash(tmp_path):
    with journalled({tmp_path / "a": False}) as journal:
        journal.moves[0].new.write_bytes(b"1")
        finish_interrupted(tmp_path)
        assert journal.moves[0].new.exists()
    assert not contents(tmp_path)
