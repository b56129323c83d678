import sra_desktop
from sra_desktop.gui.views.figure import FigureView
from tests.files.test_untidy_files import workbook

MESSY = [["Landings by area"], ["FY", "Area", "Weight", "Catch rate"]] + [
    [f"{year - 1}-{year % 100:02}", area, 1000 * (year - 2000), 30 - year % 100]
    for area in ("North", "South")
    for year in range(2001, 2013)
]


def pick(box, text):
    box.setCurrentText(text)
    box.activated.emit(box.currentIndex())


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
    user.choose("Suggest the empty priors")
    assert user.study.draft.get(("priors",)) == {
        "umsy": [0.02, 0.5],
        "msy_t": [1.6, 36],
        "survival": [0.64, 0.82],
    }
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
    hake.window.filing.open(tmp_path / "other.csv")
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
