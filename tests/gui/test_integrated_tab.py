import shutil

import pytest
from PySide6.QtWidgets import QLabel

import sra_desktop
from sra_desktop.gui.form.tables import TableRow
from sra_desktop.gui.views.panels import FigureView
from tests.gui.driver import pixels_of
from tests.gui.test_importing import pick
from tests.integrated.support import PRACTICE
from tests.support import ROOT

pytestmark = pytest.mark.slow


def table(user, name):
    user.bench.form.everything.setChecked(True)
    user.qtbot.wait(30)  # for the sections to be laid out
    rows = user.bench.form.findChildren(TableRow)
    row = next(
        row for row in rows if row.key == (name,) and not user.bench.form.first.isAncestorOf(row)
    )
    user.click(row.edit)
    assert row.table.isVisible()
    return row


def retype(user, cell, *texts):
    for box, text in zip((cell.editor.low, cell.editor.high), texts, strict=True):
        box.setFocus()
        box.selectAll()
        user.qtbot.keyClicks(box, text)


def test_a_best_fit_fills_every_page_and_says_that_it_is_practice(user, tmp_path):
    user.choose("Open", PRACTICE / "gulf_barramundi.par")
    user.study.set(("run", "method"), "best_fit")
    user.type("run.starts", "1")
    assert user.run().converged
    assert len(pixels_of(user.figure("Status in 2015"), "yolk")) > 50
    for title in "Status", "Data", "Fit", "Samples", "Yield":
        view = user.page(title).view.findChildren(FigureView)[0]
        assert b"Practice data" in user.export(view, tmp_path / "a.svg")


def test_fleets_and_parameters_are_edited_in_tables(user, tmp_path):
    shutil.copytree(ROOT / "parfiles/published", tmp_path / "own")
    user.choose("Open", parfile := tmp_path / "own/king_threadfin_gulf.par")
    before = user.run().quantities["msy_t"].estimate
    fleets = table(user, "fleets")
    assert fleets.summary.text() == "south and north"
    user.click(fleets.table.add)
    user.type("fleets[3].name", "line")
    assert "no catch for the fleet line" in user.field("fleets[3].catch_column").problem.text()
    assert "“Catch column” of line" in fleets.problem.text()
    user.click(fleets.table.removers[2])
    user.type("fleets[1].legal_length_cm", "80")
    user.type("fleets[2].legal_length_cm", "80")
    assert user.study.draft.get(("fleets", 0, "legal_length_cm")) == 80
    fleets.table.close()

    parameters = table(user, "parameters").table
    line = next(line for line in parameters.lines if line.cells[0].key[-1] == "natural_mortality")
    said = next(text for text in line.others if isinstance(text, QLabel) and text.text() == "fixed")
    retype(user, line.cells[0], "0.2", "0.4")
    assert said.text() == "estimated"
    assert user.field("biology.natural_mortality").editor.high.text() == "0.4"
    user.study.undo()
    assert said.text() == "fixed"
    user.window.tabs.show_model("sra")
    assert not parameters.isVisible()

    user.window.tabs.show_model("integrated")
    after = user.run().quantities["msy_t"].estimate
    assert after < 0.9 * before
    user.choose("Save")
    assert sra_desktop.run(parfile).quantities["msy_t"].estimate == after


def test_a_new_assessment_gets_a_fleet_for_each_catch(user):
    user.window.tabs.show_model("integrated")
    user.choose("New from my data", PRACTICE / "king_threadfin.csv")
    assert user.study.draft.get(("fleets",)) == [{"name": "south"}, {"name": "north"}]
    assert {problem.key[0] for problem in user.study.problems} == {"biology"}


def test_a_stock_synthesis_file_is_previewed_with_what_it_leaves_behind(user):
    seen = []
    user.in_preview = lambda preview: seen.append(preview.notices.text()) or preview.use.isEnabled()
    user.window.tabs.show_model("integrated")
    user.window.file_actions.open(ROOT / "tests" / "formats" / "practice_data.ss")
    assert "length samples of discards (Trawl 1)" in seen[0]
    assert len(user.study.draft.get(("fleets",))) == 4
    assert len(user.study.draft.tables) == 4
    assert not user.told


def test_a_stock_synthesis_file_with_an_earlier_catch_asks_how_hard_it_was_fished(hake):
    def answer(preview):
        pick(preview.asked["priors", "initial_harvest_rate"], "Heavily: under half was left")
        return preview.use.isEnabled()

    hake.in_preview = lambda preview: preview.use.isEnabled()
    hake.window.file_actions.open(ROOT / "tests" / "formats" / "practice_data.ss")
    (question,) = hake.study.problems
    hake.in_preview = answer
    hake.bench.go_to(question)
    assert hake.study.inputs.settings.priors.initial_harvest_rate == "heavy"


def test_a_stock_is_carried_over_with_a_note_and_then_takes_the_growth_tools_biology(hake):
    hake.run()
    hake.click(hake.bench.form.everything)
    hake.click(hake.bench.bar.handoffs[0])
    assert hake.window.tabs.model == "integrated"
    assert hake.study.inputs.data.history.catch_t[0, 0] == 93_510
    assert not hake.study.running
    assert "left behind: priors.msy_t" in hake.bench.page.text.text()

    hake.choose("Open", ROOT / "parfiles" / "data_tools" / "sampled_fish.par")
    linf = hake.run().quantities["growth_linf_cm"].estimate
    hake.click(hake.bench.bar.handoffs[1])
    assert hake.study.inputs.settings.biology.growth_linf_cm.low == round(linf, 3)
    hake.choose("Undo")
    assert hake.study.draft.get(("biology", "growth_linf_cm")) == 111
