import docx
import pytest

import sra_desktop
from sra_desktop.gui.file_actions import FROM_FILE, NEW_FILE
from sra_desktop.gui.import_preview import AnswerButtons
from sra_desktop.gui.views.panels import FigureView
from tests.files.test_agency_tables import LONG
from tests.files.test_untidy_files import RAW, workbook
from tests.support import needs_shared

pytestmark = pytest.mark.slow

MESSY = [["Landings by area"], ["FY", "Area", "Weight", "Catch rate"]] + [
    [f"{year - 1}-{year % 100:02}", area, 1000 * (year - 2000), 30 - year % 100]
    for area in ("North", "South")
    for year in range(2001, 2013)
]


def pick(box, text):
    if isinstance(box, AnswerButtons):
        return next(radio for radio in box.buttons.values() if radio.text() == text).click()
    assert box.findText(text) >= 0
    box.setCurrentIndex(box.findText(text))
    return box.activated.emit(box.currentIndex())


def test_from_an_untidy_workbook_through_its_questions_to_a_parfile(user, tmp_path):
    original = workbook(Other=[["year", "x"], [1, 2], [2, 3]], Landings=MESSY)
    (tmp_path / "snapper.xlsx").write_bytes(original)

    def answer(preview):
        pick(preview.asked["reading", "sheet"], "Landings")
        pick(preview.asked["reading", "stock"], "South")
        assert "no column is headed catch" in preview.problem.text().lower()
        assert not preview.use.isEnabled()
        pick(preview.columns.boxes["Weight"], "catch, in kg")
        assert preview.columns.boxes["Catch rate"].currentText() == "index"
        assert len(preview.findChildren(FigureView)) == 2
        assert "2000-01 is 2001" in preview.notices.text()
        return preview.use.isEnabled()

    user.in_preview = answer
    user.choose("New from my data", tmp_path / "snapper.xlsx")
    for name, text in {
        "growth_k": "0.2",
        "growth_linf_cm": "80",
        "weight_kg_at_100cm": "10",
        "maturity_length_cm": "40",
    }.items():
        user.type(f"biology.{name}", text)
    user.type("vulnerability.age50", "3")
    user.type("vulnerability.age95", "4")
    user.type("biology.oldest_age_seen", "20")
    user.choose("Suggest: write down what is assumed")
    user.choose("Save", tmp_path / "snapper.par")
    saved = sra_desktop.load(tmp_path / "snapper.par")
    assert saved.settings.datafile == "snapper.xlsx"
    assert saved.data.history.catch_t.tolist() == list(range(1, 13))

    cells = user.page("Data").table.cells
    cells.setData(cells.index(12, 2), "1234.567")
    user.choose("Save")
    assert (tmp_path / "snapper.xlsx").read_bytes() == original
    assert sra_desktop.load(tmp_path / "snapper.par").data.history.catch_t[0] == 1.234567


def test_nothing_is_accepted_from_a_cancelled_preview(hake, tmp_path):
    (tmp_path / "other.csv").write_text("year,catch\n1990,1\n1991,2\n")
    hake.in_preview = lambda preview: False
    hake.window.file_actions.open(tmp_path / "other.csv")
    assert not hake.study.document.modified


def test_a_parfiles_open_question_is_answered_from_the_banner(user, parfile):
    data = parfile.with_suffix(".csv")
    data.write_text(data.read_text().replace("catch", "hake"))
    user.choose("Open", parfile)
    user.in_preview = lambda preview: (
        pick(preview.columns.boxes["hake"], "catch, in tonnes") or True
    )
    assert user.bench.banner.remedy.text() == "Answer…"
    user.click(user.bench.banner.remedy)
    assert user.run().converged


def search(user, box, text):
    box.lineEdit().selectAll()
    user.qtbot.keyClicks(box.lineEdit(), text)
    assert box.completer().completionCount() == 1
    box.completer().popup().hide()
    pick(box, box.completer().currentCompletion())


@needs_shared
def test_the_two_raw_qfish_exports_become_a_report_and_take_a_new_year(user, tmp_path):
    exports = [RAW / f"qfish_line_{name}_wide.csv" for name in ("catch_kg", "days")]
    catch, days = (tmp_path / export.name for export in exports)
    for export, older in zip(exports, (catch, days), strict=True):
        lines = export.read_bytes().splitlines(keepends=True)
        older.write_bytes(
            b"".join(line for line in lines if not line.startswith((b"2018-", b"2019-")))
        )

    def answer(preview):
        search(user, preview.asked["columns",], "spanish")
        assert not preview.use.isEnabled()
        pick(preview.asked["columns", "37441007"], "catch, in kg")
        assert preview.cells.sheet.header == ("FinancialYear", "37441007")
        user.answers, user.in_preview = [days], None
        preview.joins[0].click()
        assert "not standardised, is fitted" in preview.account.text()
        assert "not standardised" in preview.notices.text()
        return preview.use.isEnabled()

    user.in_preview = answer
    user.choose("New from my data", catch)
    assert "Catch, 1990 to 2018" in user.bench.summary_panel.text.text()
    view = user.page("Data").table
    assert view.horizontalHeader().count() - view.horizontalHeader().hiddenSectionCount() == 2
    user.type("vulnerability.legal_length_cm", "75")
    result = user.run()
    assert (result.name, result.converged) == ("Spanish mackerel", True)
    assert result.inputs.data.history.catch_t[1] == pytest.approx(507.75928)
    assert result.inputs.data.indices[0].value[1] == pytest.approx(507759.28 / 8106)
    user.choose("Save", tmp_path / "mackerel.par")
    assert sra_desktop.load(tmp_path / "mackerel.par").account == result.inputs.account

    def next_year(preview):
        pick(preview.asked["reading", "partial_years"], "Leave them out") if preview.asked else None
        return preview.use.isEnabled()

    user.study.set(("report", "results_commentary"), "Our own <words>.")
    user.study.set(("checks",), {"self_tests": 0, "peels": 0})
    user.in_preview = next_year
    user.choose("Update with new data", FROM_FILE, exports[0], NEW_FILE, exports[1])
    user.settle()
    assert user.study.result.inputs.data.indices[0].year[-1] == 2019
    user.choose("Write the report", tmp_path / "out")
    user.until(lambda: user.opened)
    texts = [paragraph.text for paragraph in docx.Document(user.opened[0]).paragraphs]
    assert {"Our own <words>.", "What has changed?"} <= set(texts)
    assert "NT Fishery Report 110, Table 4" in (tmp_path / "out/report.html").read_text("utf-8")


def test_the_stock_can_be_picked_again_and_next_years_export_asks_nothing(hake, tmp_path):
    (tmp_path / "2006.csv").write_text(LONG)
    (tmp_path / "2007.csv").write_text(f"{LONG}Snapper,net,2007,950,9\n")

    def answer(preview):
        pick(preview.asked["reading", "stock"], "Bream")
        pick(preview.asked["reading", "where", "Gear"], "net")
        pick(preview.asked["columns", "Days"], "not used")
        return preview.use.isEnabled()

    def change(preview):
        assert preview.asked["reading", "stock"].buttons["Bream"].isChecked()
        pick(preview.asked["reading", "stock"], "Snapper")
        return preview.use.isEnabled()

    hake.in_preview, page = answer, hake.page("Data")
    hake.window.file_actions.open(tmp_path / "2006.csv")
    assert [row for row in range(36) if not page.table.isRowHidden(row)] == list(range(6))
    hake.click(page.show_all)
    assert not any(map(page.table.isRowHidden, range(36)))
    hake.in_preview = change
    hake.click(page.columns)
    hake.in_preview = lambda preview: preview.problem.text() == ""
    hake.window.file_actions.open(tmp_path / "2007.csv")
    assert hake.study.inputs.data.history.catch_t[-2:].tolist() == [892.5, 950]


@pytest.mark.parametrize("model", ["sra", "integrated"])
def test_a_catch_in_fish_and_a_withheld_year_are_settled_in_the_preview(user, tmp_path, model):
    (tmp_path / "crab.csv").write_text("Year,Catch (no.)\n2001,1000\n2002,<5 boats\n2003,3000\n")

    def answer(preview):
        pick(preview.asked["columns", "Catch (no.)"], "catch, in fish")
        if model == "sra":
            pick(preview.asked["reading", "catch_in_fish"], "Convert it by a mean weight")
        user.qtbot.keyClicks(preview.asked["reading", "mean_weight_kg"], "0.5")
        assert "<5 boats" in preview.problem.text()
        preview.asked["reading", "withheld_catch"].buttons["interpolate"].click()
        return preview.use.isEnabled()

    user.in_preview = answer
    user.window.tabs.show_model(model)
    user.choose("New from my data", tmp_path / "crab.csv")
    assert "2001 to 2003: 3.00 t in all" in user.bench.summary_panel.text.text()
