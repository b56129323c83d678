"""Numbers typed in the window, in English and German regional settings."""

import pytest
from PySide6.QtCore import QLocale
from PySide6.QtWidgets import QApplication

pytestmark = pytest.mark.slow

TACS = ("projection", "tac_t")


@pytest.fixture
def german():
    usual = QLocale()
    QLocale.setDefault(QLocale("de_DE"))
    yield
    QLocale.setDefault(usual)


def test_catches_with_thousands_commas_are_whole_and_a_doubt_blocks_the_run(hake):
    hake.type("projection.tac_t", "100,000, 200,000")
    assert hake.study.draft.get(TACS) == [100_000, 200_000]
    hake.type("projection.tac_t", "150,500")
    assert "within a number or between two" in hake.field("projection.tac_t").problem.text()
    assert hake.study.inputs is None


def test_german_settings_are_shown_and_read(german, hake):
    assert hake.field("priors.umsy").editor.low.text() == "0,05"
    hake.type("projection.tac_t", "0,2, 0,4")
    assert hake.study.draft.get(TACS) == [0.2, 0.4]
    for name in "projection.tac_t", "future.tac_t", "priors.msy_t":
        hake.type(name, "150.000")
        assert "150.000 could be 150000 or 150." in hake.field(name).problem.text()
        hake.type(name, "150000")
    hake.type("compare.scenarios[1].settings", "future.tac_t = 150.000")
    assert "could be 150000" in hake.field("compare.scenarios[1].settings").problem.text()


def test_a_grids_values_take_decimal_commas(german, hake):
    hake.study.set(("compare", "grid"), [{"setting": "recruitment.sd"}])
    hake.type("compare.grid[1].values", "0,2, 0,4")
    assert hake.study.draft.get(("compare", "grid", 0, "values")) == [0.2, 0.4]


def test_a_cell_in_doubt_is_left_as_it_was(german, hake):
    cells = hake.page("Data").table.cells
    cells.setData(cells.index(0, 1), "150.000")
    assert "could be 150000 or 150" in hake.told.pop()
    cells.setData(cells.index(0, 2), "1,25")
    assert hake.study.draft.tables["datafile",].rows[0] == ("1965", "93510", "1.25")


@pytest.mark.parametrize(
    ("answer", "catches"),
    [("93511", ["93511", "12"]), ("93,511", ["93.511", "12"]), ("Cancel", ["93510", "212444"])],
)
def test_pasted_points_are_asked_about(german, hake, answer, catches):
    table, hake.answers = hake.page("Data").table, [answer]
    table.setCurrentIndex(table.cells.index(0, 1))
    QApplication.clipboard().setText("93.511\r\n12\r\n")
    table.paste()
    assert [row[1] for row in hake.study.draft.tables["datafile",].rows[:2]] == catches
