import errno
import os
import re
import shutil
import sys

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QApplication, QMessageBox, QScrollArea

import sra_desktop
from sra_desktop.gui import dialogs
from sra_desktop.gui.application import FaultReporter
from sra_desktop.gui.dialogs import tell
from sra_desktop.gui.file_actions import Recovery
from sra_desktop.gui.form.fields import Field
from sra_desktop.models.save import REAL
from sra_desktop.util.resources import home
from tests.gui.driver import CTRL, pixels_of
from tests.support import CASES, HAKE, ROOT

pytestmark = pytest.mark.slow


def test_one_click_on_an_example_gives_an_egg_and_saving_makes_a_copy(user, tmp_path):
    user.click(user.window.welcome.more)
    user.click(
        next(tile for tile in user.window.welcome.tiles if "Goldband" in tile.accessibleName())
    )
    user.settle()
    assert len(pixels_of(user.figure("Status"), "yolk")) > 50
    assert user.bench.bar.practice.isVisible()
    user.choose("Save", tmp_path / "mine.par")
    assert {path.name for path in tmp_path.glob("mine*")} == {
        "mine.par",
        "mine.csv",
        "mine_age.csv",
        "mine.sraresults",
    }
    assert not user.study.out_of_date
    assert sra_desktop.run(tmp_path / "mine.par").quantities == user.study.result.quantities


def test_the_welcome_fits_a_laptop_and_calls_only_fitted_data_a_real_stock(hake):
    welcome = hake.window.welcome
    hake.window.tabs.bar.setCurrentIndex(0)  # now with a recent file too
    QApplication.processEvents()
    assert welcome.findChild(QScrollArea).verticalScrollBar().maximum() == 0
    assert len({tile.height() for tile in welcome.tiles}) == 1
    real = [tile.target.name for tile in welcome.tiles if tile.target.kind == REAL]
    assert real == ["Namibian hake", "Petrale sole", "Petrale sole, by fleet"]


def test_edit_run_save_and_reopen_give_the_same_settings_and_numbers(hake, parfile):
    hake.type("priors.msy_t", "150,000", "500000")
    hake.type("recruitment.sd", "0.4")
    assert hake.window.windowTitle().startswith("namibian_hake.par *  -  namibian_hake.csv")
    first = hake.run()
    hake.press(Qt.Key.Key_S, CTRL)
    assert "*" not in hake.window.windowTitle()
    assert "msy_t = [150000, 500000]" in parfile.read_text()
    assert "Polacheck" in parfile.read_text()
    hake.choose("New")
    hake.window.recent.aboutToShow.emit()
    hake.window.recent.actions()[0].trigger()
    assert hake.study.current_result.quantities == first.quantities
    assert hake.study.inputs.settings == first.inputs.settings
    assert hake.run().quantities == first.quantities == sra_desktop.run(parfile).quantities


def test_undo_takes_back_a_whole_number_and_the_result_is_current_again(hake):
    hake.run()
    hake.type("biology.growth_k", "0.175")
    assert "Out of date" in hake.bench.banner.text.text()
    hake.until(lambda: hake.figure("Status").panel.caveat == "Out of date")
    assert hake.bench.summary_panel.text.text().startswith("Out of date")
    hake.press(Qt.Key.Key_Z, CTRL)
    assert hake.field("biology.growth_k").editor.box.text() == "0.14"
    assert not hake.bench.banner.isVisible()
    assert not hake.study.document.modified
    hake.press(Qt.Key.Key_Y, CTRL)
    assert hake.study.inputs.settings.biology.growth_k == 0.175


@pytest.mark.parametrize(
    ("name", "text", "reason"),
    [("biology.growth_k", "fast", "not a number"), ("vulnerability.age95", "2", "not above age50")],
)
def test_a_bad_value_is_marked_at_its_field_and_blocks_run(hake, name, text, reason):
    hake.type(name, text)
    assert reason in hake.field(name).problem.text()
    assert hake.field(name).editor.box.property("bad")
    assert reason in hake.bench.banner.text.text()
    assert not hake.bench.bar.run.isEnabled()
    hake.choose("Undo")
    assert hake.bench.bar.run.isEnabled()


def test_a_run_with_no_survivor_marks_the_bound_and_drops_the_old_result(hake):
    hake.run()
    hake.type("priors.msy_t", "1", "5")
    assert hake.run() is None
    assert "usually crashes in 1965" in hake.field("priors.msy_t").problem.text()


def test_a_misspelt_key_can_be_removed_in_the_window(user, parfile):
    parfile.write_text(parfile.read_text().replace("[fit]", "[fit]\nindex_varience = 1"))
    user.choose("Open", parfile)
    assert "Did you mean index_variance?" in user.bench.banner.text.text()
    user.click(user.bench.banner.remedy)
    assert user.study.inputs


def test_records_and_distributions_are_edited_in_the_form(hake):
    changes = next(r for s in hake.bench.form.sections for r in s.rows if r.key[-1] == "changes")
    changes.add.click()
    hake.type("vulnerability.changes[1].from_year", "1980")
    hake.type("vulnerability.changes[1].by_age", "0, 0.5, 1")
    hake.field("priors.survival").editor.shapes.actions()[1].trigger()
    for box, text in (
        (hake.field("priors.survival").editor.centre, "0.8"),
        (hake.field("priors.survival").editor.spread, "0.02"),
    ):
        hake.qtbot.keyClicks(box, text)
    settings = hake.study.inputs.settings
    assert settings.vulnerability.changes[0].by_age == (0, 0.5, 1)
    assert (settings.priors.survival.centre, settings.priors.survival.spread) == (0.8, 0.02)


def test_stop_keeps_what_there_is_and_labels_it(hake):
    hake.start_endless_run()
    hake.click(hake.bench.bar.stop)
    hake.settle()
    assert not hake.study.result.finished
    assert hake.figure("Status").panel.caveat.startswith("Unfinished")
    assert "unfinished" in hake.window.status.text()
    assert "Index: cpue" in [view.panel.title for view in hake.page("Fit").view.views]


def test_closing_during_a_run_is_safe(hake):
    hake.start_endless_run()
    hake.answers = ["Cancel"]
    assert not hake.window.close()
    assert hake.study.running  # the fixture closes the window, and looks for threads


def test_another_file_opened_during_a_run_never_gets_its_result(hake):
    hake.start_endless_run()
    hake.choose("Open", CASES / "speed.par", "Don't save")
    hake.qtbot.wait(200)
    assert (hake.study.result, hake.study.running) == (None, False)


def test_an_edit_during_a_run_marks_its_result_out_of_date(hake):
    hake.start_endless_run()
    hake.type("recruitment.sd", "0.3")
    hake.choose("Stop")
    hake.settle()
    assert hake.study.result.inputs.settings.recruitment.sd == 0.5
    assert hake.study.out_of_date


def test_run_as_i_edit_ends_on_the_last_edit(hake):
    hake.choose("Run as I edit")
    for text in "0.01", "0.02", "0.03":
        hake.type("fit.catchability_increase", text)
        hake.qtbot.wait(80)
    hake.settle()
    assert hake.study.result.converged
    assert hake.study.result.inputs.settings.fit.catchability_increase.median == 0.03


def test_a_missing_datafile_can_be_located(user, parfile, tmp_path):
    moved = shutil.move(parfile.with_suffix(".csv"), tmp_path / "moved.csv")
    user.choose("Open", parfile)
    user.answers = [moved]
    assert user.bench.banner.remedy.text() == "Locate it…"
    user.click(user.bench.banner.remedy)
    user.choose("Save")
    assert sra_desktop.load(parfile).settings.datafile == "../moved.csv"


def test_run_uses_the_datafile_as_it_now_is(hake, parfile):
    data = parfile.with_suffix(".csv")
    data.write_text(data.read_text() + "1989,200000,0.6\n")
    assert "1989" in hake.run().summary


@pytest.mark.parametrize("fault", [errno.ENOSPC, errno.EROFS])
def test_a_failed_save_keeps_the_old_file_the_edits_and_the_window(
    hake, parfile, monkeypatch, fault
):
    def fail(_descriptor):
        raise OSError(fault, os.strerror(fault))

    hake.type("recruitment.sd", "0.3")
    monkeypatch.setattr(os, "fsync", fail)
    hake.answers = ["Save"]
    assert not hake.window.close()
    assert "could not be saved" in hake.told.pop()
    assert parfile.read_bytes() == HAKE.read_bytes()
    assert hake.study.draft.get(("recruitment", "sd")) == 0.3


def test_a_file_that_cannot_be_opened_leaves_the_work_alone(hake, tmp_path):
    (tmp_path / "old.par").write_text("50\n0.21\n141\n")
    hake.type("recruitment.sd", "0.3")
    hake.choose("Open", tmp_path / "old.par")
    assert "Visual Basic" in hake.told.pop()
    assert hake.study.document.modified


def test_unsaved_work_comes_back_after_a_crash_but_not_from_a_living_window(hake, parfile):
    hake.type("recruitment.sd", "half")
    hake.page("Data").table.cells.setData(hake.bench.data.table.cells.index(0, 1), "5")
    edited = hake.study.draft
    hake.until(lambda: any('"5"' in file.read_text() for file in home().rglob("sra.json")))
    assert not list(Recovery().abandoned())
    left = next(home().rglob("sra.json"))
    (left.parent.with_name("crashed")).mkdir()
    shutil.copy(left, left.parent.with_name("crashed"))
    hake.choose("New", "Don't save")
    hake.answers = ["Recover them"]
    hake.window.file_actions.offer_recovery()
    assert (hake.study.draft, hake.study.draft.path) == (edited, parfile)
    assert hake.study.document.modified
    assert not list(Recovery().abandoned())


def test_a_saved_run_reopens_by_drag_and_drop_without_running(hake, tmp_path):
    result = hake.run()
    hake.choose("Save the run", tmp_path / "hake.srarun")
    hake.choose("New", "Don't save")
    dropped = QMimeData()
    dropped.setUrls([QUrl.fromLocalFile(tmp_path / "hake.srarun")])
    keys = (Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    hake.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, dropped, *keys))
    hake.until(lambda: hake.study.result)
    assert hake.study.result.to_dict() == result.to_dict()
    assert not hake.study.out_of_date


def test_new_from_my_data_asks_for_mortality_and_then_assumes_the_rest(user, parfile):
    user.choose("New from my data", parfile.with_suffix(".csv"))
    known = sra_desktop.load(parfile).draft
    for section in ("biology",), ("vulnerability",):
        user.study.set(section, known.get(section))
    assert "oldest_age_seen" in user.bench.banner.text.text()
    assert not user.bench.bar.run.isEnabled()
    user.type("biology.oldest_age_seen", "24")
    assert user.bench.bar.run.isEnabled()
    assert user.study.draft.get(("priors", "msy_t")) is None
    msy, earlier = user.field("priors.msy_t"), user.field("priors.initial_harvest_rate").editor
    assert msy.editor.low.placeholderText() == "about 314000"
    assert "mean catch" in msy.toolTip()
    assert earlier.combo.currentText() == "I don't know"
    for place, value in (3, "heavy"), (4, None), (1, "none"):
        earlier.combo.setCurrentIndex(place)
        earlier.combo.activated.emit(place)
        assert user.study.draft.get(("priors", "initial_harvest_rate")) == value
        assert (earlier.combo.currentIndex(), earlier.numbers.isHidden()) == (place, bool(value))
    assert len(user.bench.data.table.cells.sheet.rows) == 24


@pytest.mark.qt_no_exception_capture
def test_an_unexpected_error_is_shown_and_logged_and_the_window_lives(hake, monkeypatch):
    faults = FaultReporter(hake.window)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "excepthook", faults.report)
        patch.setattr(dialogs, "tell", tell)
        patch.setattr("sra_desktop.models.sra.wording.summary", lambda _result: 1 / 0)
        assert hake.run() is None
        hake.until(lambda: hake.window.findChild(QMessageBox))
    assert "ZeroDivisionError" in hake.window.findChild(QMessageBox).detailedText()
    assert "ZeroDivisionError" in faults.log_file.read_text()
    hake.window.findChild(QMessageBox).close()
    assert hake.run().converged


def test_the_first_assessment_of_the_help_step_by_step(user, tmp_path):
    """The commands, the table and the values are all read from the page itself."""
    page = (ROOT / "resources/help/first-assessment.md").read_text(encoding="utf-8")
    new, save = re.findall(r"\*\*File > ([\w ]+)\*\*", page)
    user.choose(new)
    user.window.show_help("first-assessment.md")
    user.click(user.window.help.copy)
    user.window.help.close()
    user.click(user.bench.data.paste)
    fields = {
        field.setting.about.label: field for field in user.bench.form.findChildren(Field)[::-1]
    }
    for line in re.findall(r"(?m)^\| (?!Field)(.+) \|$", page):
        name, *values = line.split(" | ")
        user.type(".".join(fields[name].key), *values)
    user.bench.form.reveal(("practice_data",))
    user.qtbot.wait(30)  # for the sections to be laid out
    user.click(user.field("practice_data").editor.check)
    result = user.run()
    assert user.bench.page is user.bench.pages["Status"]
    assert "| converged |" in " ".join(user.window.status.text().split())
    assert not result.warnings
    assert [view.panel.title for view in user.page("Fit").view.views[:2]] == [
        "Indices",
        "Index: cpue",
    ]
    assert user.page("Priors and posteriors").view.views[1].panel.x.label == "MSY (t)"
    user.choose(save, tmp_path / "first.par")
    assert sra_desktop.run(tmp_path / "first.par").summary == result.summary
    user.page("Status")
    egg = user.export(user.figure("Status"), tmp_path / "egg.svg").decode()
    assert "My first stock. Practice data: not an assessment of a real stock" in egg
    assert "#f7b500" in egg
    user.click(user.bench.summary_panel.copy)
    assert QApplication.clipboard().text() == result.summary


@pytest.mark.parametrize("key", [(Qt.Key.Key_S, CTRL), (Qt.Key.Key_F5,)])
def test_a_cell_still_being_typed_counts(hake, parfile, key):
    table = hake.page("Data").table
    table.setFocus()
    table.setCurrentIndex(table.cells.index(0, 1))
    for typed in ("7",), ("7",), key:
        hake.press(*typed)
    hake.settle()
    used = hake.study.result.inputs if key == (Qt.Key.Key_F5,) else sra_desktop.load(parfile)
    assert used.data.history.catch_t[0] == 77


def test_rows_are_typed_as_in_a_spreadsheet(user):
    user.choose("New")
    for key in *"2001", Qt.Key.Key_Tab, "5", Qt.Key.Key_Return, *"2002", Qt.Key.Key_Return:
        user.press(key)
        user.qtbot.wait(1)
    assert user.bench.data.table.cells.sheet.rows == (("2001", "5", "", ""), ("2002", "", "", ""))


def test_save_asks_before_overwriting_another_programs_change(hake, parfile):
    parfile.write_text(theirs := parfile.read_text().replace("0.14", "0.4"))
    hake.type("name", "Mine")
    hake.choose("Save", "Cancel")
    assert parfile.read_text() == theirs
