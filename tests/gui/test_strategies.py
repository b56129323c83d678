import pytest

from sra_desktop.gui.presentation import SLIDES, PresentationWindow
from tests.gui.test_advice_pages import tables, words

pytestmark = pytest.mark.slow

TABLE = "How each procedure does"


def test_procedures_are_offered_and_follow_the_sliders(hake):
    result = hake.run()
    page = hake.page("Strategies")
    assert "The TAC for 1989" in words(page)
    assert not hake.study.document.modified
    before = tables(page)[TABLE].rows
    for step in range(300, 801, 100):
        page.sliders.views["target_catch_t"].handle.setValue(step)
    hake.settle()
    after = tables(page)[TABLE].rows
    assert [old == new for old, new in zip(before, after, strict=True)] == [True, False, True, True]
    assert hake.study.draft.get(("evaluation", "procedures", 1, "target_catch_t")) == 640_000
    assert hake.study.current_result.quantities == result.quantities

    hake.click(page.tune)
    hake.settle()
    assert page.found.meets(page.found.strategies[1].outcome)
    assert page.sliders.values()["target_catch_t"] < 640_000

    hake.type("evaluation.years", "12")
    assert "from 1989 to 2000" in words(hake.page("Strategies"))


def test_a_run_that_has_not_converged_gets_one_message(hake):
    hake.type("run.trials", "300")
    hake.run()
    assert "not converged" in hake.page("Strategies").view.views[0].text()


def test_a_presentation_has_them_and_leaves_the_parfile_alone(hake):
    hake.run()
    hake.choose("Presentation")
    window = hake.window.findChild(PresentationWindow)
    page = window.strategies
    window.slides.setCurrentIndex(SLIDES.index("Strategies"))
    hake.until(lambda: page.controls.isVisible())
    page.sliders.views["lag_years"].handle.setValue(300)
    hake.until(lambda: page.found.strategies[1].outcome.procedure.lag_years == 3)
    assert not hake.study.document.modified
    window.close()
