import pytest

from sra_desktop.gui.views.panels import FigureView
from tests.gui.driver import pixels_of
from tests.river.support import EXAMPLE

pytestmark = pytest.mark.slow


def test_from_the_example_to_the_cost_of_a_drier_river(user, tmp_path):
    user.choose("Open", EXAMPLE)
    assert user.window.tabs.bar.tabText(user.window.tabs.bar.currentIndex()) == "River flow"
    user.type("growth.class_width_cm", "3")
    user.type("future.replicates", "40")
    user.type("run.starts", "2")
    assert user.run().converged
    assert "Dry -" in user.page("Notes").text.text()
    for title in "Status", "Samples", "River", "Futures", "Against baseline":
        view = user.page(title).view.findChildren(FigureView)[0]
        assert b"Practice data" in user.export(view, tmp_path / "a.svg")
    assert len(pixels_of(user.figure("Equilibrium"), "series_6")) > 100
    page = user.page("Data")
    for table in range(page.which.count()):
        page.which.setCurrentIndex(table)
        user.settle()
        assert {type(view) for view in page.view.views} == {FigureView}
    user.page("Advice")
    user.settle()
    assert len(pixels_of(user.figure("Policy"), "future")) > 50


def test_stopping_the_fit_keeps_it_unfinished(user):
    user.choose("Open", EXAMPLE)
    user.type("run.starts", "50")
    user.click(user.bench.bar.run)
    user.until(lambda: user.study.sketching)
    user.choose("Stop")
    user.settle()
    assert "Unfinished" in user.study.result.summary
    assert len(pixels_of(user.figure("Exploitable"), "estimate")) > 100
    for title in user.bench.pages.keys() - {"Notes"}:
        assert user.page(title).view.views
