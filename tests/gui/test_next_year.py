import docx
import pytest

from sra_desktop.gui import dialogs
from sra_desktop.gui.file_actions import FROM_FILE
from sra_desktop.gui.views.panels import TableView
from tests.gui.test_advice_pages import tables, words
from tests.support import ROOT

pytestmark = pytest.mark.slow


def all_the_work(user):
    """Run, check, run the scenarios and pin."""
    user.type("checks.self_tests", "0")
    user.run()
    user.page("Checks")
    page = user.page("Compare")
    user.click(page.run)
    user.settle()
    user.answers = ["Kept"]
    user.click(page.pin)
    user.choose("Save")
    return user.bench.kept


def test_saving_keeps_everything_and_marks_what_is_out_of_date(hake, parfile):
    before = all_the_work(hake)
    hake.choose("Open", ROOT / "parfiles/petrale_sole.par")
    assert hake.study.result is None
    hake.choose("Open", parfile)
    after = hake.bench.kept
    assert hake.study.current_result.to_dict() == before.result.to_dict()
    assert after.checklist.to_dict() == before.checklist.to_dict()
    assert [c.name for c in after.scenarios] == [c.name for c in before.scenarios] != []
    assert [case.name for case in after.pinned] == ["Kept"]

    parfile.write_text(parfile.read_text().replace("sd = 0.5", "sd = 0.6"))
    hake.choose("Open", parfile)
    assert hake.study.out_of_date
    assert hake.page("Checks").sentence.text().startswith("Out of date")
    assert "Out of date" in tables(hake.page("Compare"))["Runs compared"].caveat


def test_damaged_results_are_reported_and_the_parfile_still_opens(user, parfile):
    parfile.with_suffix(".sraresults").write_bytes(b"PK not a zip")
    user.choose("Open", parfile)
    assert "damaged" in user.told.pop()
    assert user.study.inputs


def test_an_update_is_bridged_pooled_and_reported(user, parfile, tmp_path):
    table, whole = parfile.with_suffix(".csv"), tmp_path / "to 1988.csv"
    whole.write_text(table.read_text())
    table.write_text("\n".join(whole.read_text().splitlines()[:-1]))
    user.choose("Open", parfile)
    user.type("checks.self_tests", "0")
    user.run()
    user.choose("Update with new data", FROM_FILE, whole)
    user.settle()
    steps = tables(user.page("Changes"))["One change at a time"]
    assert [row[0][3:] for row in steps.rows] == ["Old assessment", "New catches", "New indices"]

    page = user.page("Compare")
    user.click(page.run)
    user.settle()
    user.page("Compare")
    user.click(page.pool)
    user.until(lambda: page.pooled)
    assert "Base case (25%)" in words(user.page("Compare"))

    user.bench.form.reveal(("report", "commentary"))
    user.field("report.commentary").editor.box.setPlainText("Our own <words>.")
    user.settle()
    user.choose("Write the report", tmp_path / "out")
    user.until(lambda: user.opened)
    texts = [paragraph.text for paragraph in docx.Document(tmp_path / "out/report.docx").paragraphs]
    assert {"Our own <words>.", "What has changed?", "All runs together"} <= set(texts)


def test_a_scenario_is_picked_from_the_form(hake):
    def pick(dialog):
        dialog.accept()
        assert "othing is changed" in dialog.problem.text()
        change = dialog.changes[0]
        change.which.setCurrentIndex(change.which.findText("Growth, maturity and M: Oldest age"))
        change.editor.show_value(30)
        dialog.accept()
        return dialog.result()

    hake.in_preview = pick
    hake.click(hake.page("Compare").add)
    assert hake.study.draft.get(("compare", "scenarios"))[-1]["settings"] == {"biology.max_age": 30}


def test_a_row_of_all_my_stocks_opens_its_stock(user, parfile, monkeypatch):
    monkeypatch.setattr(dialogs, "folder_to_open", lambda *_: parfile.parent)
    user.choose("All my stocks")
    stocks = user.window.all_stocks
    user.until(lambda: stocks.rows and not stocks.runner.running)
    next(view for view in stocks.view.views if isinstance(view, TableView)).row_chosen.emit(0)
    user.until(lambda: user.study.current_result)
    assert user.study.result.p_overfished == stocks.rows[0]["p_overfished"]
