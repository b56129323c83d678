"""Measures in the window: from the presenter's sliders to the parfile, and adopting a rule."""

import pytest

from sra_desktop.gui.presentation import MEASURES, SLIDES, PresentationWindow
from tests.support import ROOT

pytestmark = pytest.mark.slow


def drag(page, name, value):
    view = page.sliders.views[name]
    share = (value - view.slider.low) / (view.slider.high - view.slider.low)
    view.handle.setValue(round(view.handle.maximum() * share))


def test_a_presenter_drags_until_the_package_is_enough_and_keeps_it(user):
    user.choose("Open", ROOT / "parfiles/nt_practice/golden_snapper.par")
    result = user.run()
    user.choose("Presentation")
    window = user.window.findChild(PresentationWindow)
    window.slides.setCurrentIndex(SLIDES.index(MEASURES))
    page = window.measures
    user.until(lambda: page.advice and page.sliders.views)
    assert not page.advice[1].is_enough
    wanted = {"bag_limit": 1, "min_length_cm": 55, "closed_share": 60}
    for name, value in wanted.items():
        drag(page, name, value)
    user.until(lambda: page.advice[1].is_enough and page.keep.isEnabled() and not page.working)
    user.click(page.keep)
    window.close()
    kept = user.study.draft.get(("packages",))[-1]
    assert kept == {"measures": [wanted | {"closed_share": 0.6}]}
    assert user.study.current_result.seconds == result.seconds
    assert user.page("Measures").advice[0].outcomes[-1].is_enough


def test_a_stock_with_no_sectors_has_only_the_sliders_that_it_can_test(hake):
    hake.run()
    assert list(hake.page("Measures").sliders.views) == [
        "closed_share",
        "effort_moved",
        "effort_cut",
    ]
    assert "would settle it" in hake.page("Studies").advice.sentences[0]
    assert "would settle it" in hake.bench.summary_panel.text.text()


def test_an_adopted_rules_tac_becomes_the_recommended_catch(hake):
    hake.run()
    before = hake.page("Advice").advice[0].recommended_catch_t
    page = hake.page("Strategies")
    tac_t = page.found.strategies[page.chosen.currentIndex()].next_tac_t
    hake.click(page.adopt)
    after = hake.page("Advice").advice[0].recommended_catch_t
    assert after == pytest.approx(tac_t, rel=1e-3) != before


def test_a_rule_tested_on_an_out_of_date_run_is_not_adopted(hake):
    hake.run()
    page = hake.page("Strategies")
    hake.study.set(("priors", "msy_t"), [100_000, 400_000])
    assert hake.study.out_of_date
    page.adopt.click()
    assert hake.study.draft.get(("adopted",)) is None


def test_a_plan_that_is_edited_during_a_run_is_the_one_made(hake):
    hake.run()  # so that the next run waits for no kernels
    hake.study.run()
    hake.study.set(("plan", "tags"), [777])
    hake.settle()
    assert [s.size for s in hake.page("Studies").advice.studies if s.kind == "tagging"] == [777]
