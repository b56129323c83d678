from html import unescape

import pytest
from PySide6.QtCore import Qt

from sra_desktop.gui.views.panels import RemarkView, TableView
from tests.gui.driver import pixels_of

pytestmark = pytest.mark.slow


def tables(page):
    return {view.panel.title: view.panel for view in page.view.views if isinstance(view, TableView)}


def words(page):
    return " ".join(view.text.text() for view in page.view.views if isinstance(view, RemarkView))


def test_projections_follow_the_sliders_without_making_the_result_stale(hake):
    result = hake.run()
    page = hake.page("Advice")
    assert "under 10% at the start of 2008" in words(page)
    assert len(pixels_of(hake.figure("Policy: Current catch"), "future"))
    for step in range(500, 1001, 100):
        page.sliders.views["tac_t"].handle.setValue(step)
    page.sliders.views["years"].handle.setValue(90)
    hake.settle()
    assert tables(page)["Policies"].rows[0][0] == "400,000 t"
    assert "start of 1998" in words(page)
    assert hake.study.current_result.quantities == result.quantities
    hake.type("recruitment.sd", "0.4")
    assert "Run again" in page.view.views[0].text()


def test_projections_follow_settings_that_were_edited_during_the_run(hake):
    hake.click(hake.bench.bar.run)
    hake.study.set(("projection", "years"), 5)
    hake.settle()
    assert "at the start of 1993" in words(hake.page("Advice"))


def test_a_bad_policy_is_marked_at_its_field(hake):
    hake.run()
    hake.study.set(("projection", "policies"), [{"catch_t": [1000], "legal_length_cm": 50}])
    page = hake.page("Advice")
    assert "released fish" in hake.field("projection.policies[1].release_mortality").problem.text()
    hake.type("projection.policies[1].release_mortality", "0.5")
    hake.settle()
    assert tables(page)["Policies"].rows[-1][0] == "1,000 t, 50 cm limit"


def test_checks_start_when_seen_and_stop_keeps_those_that_are_done(hake):
    hake.type("checks.self_tests", "900")
    hake.run()
    page = hake.bench.checks
    hake.bench.show_page(page)
    hake.until(lambda: page.advice and page.advice.missing == ("self_test",))
    assert page.progress.isVisible()
    hake.press(Qt.Key.Key_Escape)
    hake.settle()
    assert "Not run yet: self-test" in page.sentence.text()
    assert page.again.isVisible()
    assert page.complete is None


def test_a_projection_that_was_stopped_can_be_started_again(hake):
    hake.run()
    page = hake.bench.pages["Advice"]
    hake.bench.show_page(page)
    page.redraw()
    page.stop()
    hake.settle()
    hake.click(page.again)
    hake.settle()
    assert page.controls.isVisible()
    assert not page.again.isVisible()


def test_scenarios_typed_in_the_form_and_pinned_runs_are_compared(hake):
    hake.run()
    page = hake.page("Compare")
    hake.answers = ["Before"]
    hake.click(page.pin)
    hake.type("compare.scenarios[3].settings", "priors.msy_t = [150000, 200000], run.seed = 4")
    hake.type("recruitment.sd", "0.45")
    hake.run()
    hake.click(page.run)
    hake.settle()
    rows = tables(page)["Runs compared"].rows
    assert [rows[i][0] for i in (0, 3, 4)] == ["1. Base case", "4. Longer lived", "5. Before"]
    assert page.advice[3].result.quantities["msy_t"].high <= 200_000
    assert len(pixels_of(hake.figure("80% regions"), "series_2"))


def test_one_click_writes_the_report_and_opens_it(hake, tmp_path):
    for name in "self_tests", "peels":
        hake.type(f"checks.{name}", "0")
    hake.study.set(("compare",), None)
    result = hake.run()
    hake.choose("Write the report", tmp_path / "stopped")
    hake.bench.reporter.dialog.canceled.emit()
    hake.until(lambda: hake.bench.reporter.dialog is None)
    assert not [*hake.opened, *tmp_path.glob("stopped/*")]
    hake.choose("Write the report", tmp_path / "out")
    hake.until(lambda: hake.opened)
    assert result.summary in unescape(hake.opened[0].with_suffix(".html").read_text("utf-8"))


def test_a_scenario_s_unreadable_table_leads_to_the_field_that_names_it(hake, parfile):
    parfile.with_name("bad.csv").write_text("no table")
    hake.type("compare.scenarios[1].settings", 'datafile = "bad.csv"')
    hake.bench.form.reveal(("name",))
    hake.click(hake.bench.banner.remedy)
    assert hake.field("compare.scenarios[1].settings").editor.box.hasFocus()
    assert hake.study.draft.get(("compare", "scenarios", 0, "settings")) == {"datafile": "bad.csv"}
