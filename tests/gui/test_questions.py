"""Each new kind of question is answered in the window, for a file and for Paste."""

import pytest
from PySide6.QtWidgets import QApplication, QLabel

from tests.files.test_column_standing import CRAB_LOGBOOK, FAULTS
from tests.gui.test_importing import pick
from tests.support import HAKE, ROOT

pytestmark = pytest.mark.slow


def answer_the_problem(user):
    user.bench.go_to(user.study.problems[0])
    user.settle()


def says_set(widget):
    return any("--set" in label.text() for label in widget.findChildren(QLabel))


@pytest.mark.parametrize(
    ("folder", "heading", "answer"),
    [
        ("cmsy-bt-unused", "bt", "index"),
        ("length-midpoints", "length_bins", "Midpoints"),
        ("samples-not-of-the-catch", "fleet", "Commercial"),
        ("logbook-effort-ignored", "effort", "Hours fished"),
    ],
)
def test_a_faults_question_is_answered_in_the_preview(user, folder, heading, answer):
    def answer_it(preview):
        ((key, box),) = preview.asked.items()
        assert key[-1] == heading
        assert not (preview.use.isEnabled() or says_set(preview))
        pick(box, answer)
        return preview.use.isEnabled()

    user.choose("Open", FAULTS / folder / "stock.par")
    user.settle()
    assert not says_set(user.window)
    user.in_preview = answer_it
    answer_the_problem(user)
    assert user.study.inputs


def test_a_pasted_crab_logbook_is_asked_about_as_a_file_is(user):
    def answer_it(preview):
        pick(preview.asked["reading", "tables", "datafile", "Soaks"], "effort")
        return preview.use.isEnabled()

    user.choose("Open", ROOT / "parfiles" / "nt_practice" / "mud_crab_1_harvest.par")
    page = user.page("Data")
    QApplication.clipboard().setText(CRAB_LOGBOOK.replace("Pot lifts", "Soaks"))
    user.answers, user.in_preview = ["16922", "Replace"], answer_it
    user.click(page.paste)
    assert page.table.cells.sheet.rows[0] == ("Jan-19", "16922", "5100")
    assert user.study.draft.get(("reading", "tables", "datafile")) == {"Soaks": "effort"}
    assert not user.told


def test_a_high_mortality_is_confirmed_in_the_window(user):
    user.choose("Open", HAKE)
    user.type("priors.survival", "0.24", "0.36")
    user.settle()
    assert not says_set(user.window)
    user.answers = ["It is meant"]
    answer_the_problem(user)
    assert user.study.inputs.settings.biology.high_mortality == "meant"
