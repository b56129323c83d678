import numpy as np
import pytest
from PySide6.QtWidgets import QApplication

import sra_desktop
from reference.crab_simulation import males_only, random_truth
from sra_desktop.gui.file_actions import file_name
from sra_desktop.gui.views.panels import FigureView
from sra_desktop.models.registry import MODELS
from tests.gui.driver import pixels_of
from tests.support import ROOT

pytestmark = pytest.mark.slow

HARVEST = ROOT / "parfiles/nt_practice/mud_crab_1_harvest.par"


def visit_every_page(user, tmp_path):
    exported = 0
    for title in (title for title in user.bench.pages if title != "Checks"):
        for view in user.page(title).view.findChildren(FigureView):
            assert b"Practice data" in user.export(view, tmp_path / "a.svg")
            exported += 1
    assert exported >= 4


def test_from_the_logbook_through_both_models_to_a_new_legal_size(user, tmp_path):
    user.choose("Open", HARVEST)
    user.run()
    visit_every_page(user, tmp_path)
    user.click(user.bench.bar.handoffs[0])
    user.settle()
    assert user.window.tabs.switches["crab-equilibrium"].isChecked()
    assert file_name(user.study).endswith("_equilibrium.par")
    assert len(pixels_of(user.figure("a "), "female")) > 100
    visit_every_page(user, tmp_path)
    user.choose("Save", tmp_path / "equilibrium.par")
    assert sra_desktop.run(tmp_path / "equilibrium.par").quantities == user.study.result.quantities

    user.window.tabs.show_model("crab-harvest")
    user.click(user.bench.bar.handoffs[1])
    sketches = []
    user.study.result_changed.connect(lambda: sketches.append(user.study.sketching))
    user.settle()
    assert any(sketches)  # the fit was drawn as it went
    user.type("future.legal_size_male_cm", "15")
    user.click(user.page("Scenarios").fill)
    user.settle()
    assert len(user.bench.pages["Scenarios"].view.views[0].panel.rows) == 6
    assert "15 cm for males. By" in user.page("Notes").text.text()
    visit_every_page(user, tmp_path)
    user.click(user.window.tabs.switches["crab-harvest"])
    assert user.study.result.model == "crab-harvest"


def test_the_sliders_move_all_four_views(user):
    user.choose("Open", HARVEST.with_name("mud_crab_2_equilibrium.par"))
    page = user.page("Sliders")
    before = [view.panel.layers[-1].y.copy() for view in page.view.views[:4]]
    assert len(before) == 4
    page.sliders.views["biology.growth_k"].handle.setValue(900)
    user.until(
        lambda: all(
            (v.panel.layers[-1].y != y).all() for v, y in zip(page.view.views, before, strict=False)
        )
    )


def test_stopping_a_fit_keeps_it_unfinished(user, tmp_path):
    user.choose("Open", HARVEST.with_name("mud_crab_3_monthly.par"))
    user.type("run.starts", "50")
    user.click(user.bench.bar.run)
    user.until(lambda: user.study.sketching)
    user.choose("Stop")
    user.settle()
    assert "Unfinished" in user.study.result.summary
    visit_every_page(user, tmp_path)


def test_every_tab_opens_empty(user):
    for model in MODELS:
        user.window.tabs.show_model(model)
        user.choose("New")
        for title in user.bench.pages:
            user.page(title)
        assert user.bench.banner.isVisible()
        assert not user.bench.bar.run.isEnabled()


def test_a_pasted_logbook_reaches_a_verdict_and_a_closed_season(user, tmp_path):
    rng = np.random.default_rng(1)
    males_only(random_truth(rng, 2001, 2010)).write_logbook(tmp_path, rng, widths=False)
    user.window.tabs.show_model("crab-monthly")
    QApplication.clipboard().setText((tmp_path / "crabs.csv").read_text().replace(",", "\t"))
    user.click(user.bench.starter.paste)
    user.settle()
    user.run()
    assert "overfishing" in user.study.result.summary
    page = user.page("Measures")
    user.until(lambda: page.sliders.views)
    page.sliders.views["first_month"].handle.setValue(1000)
    page.sliders.views["months"].handle.setValue(170)
    user.until(page.keep.isEnabled)
    user.click(page.keep)
    assert user.study.draft.get(("packages",)) == [{"measures": [{"closed_months": [12, 1]}]}]
