import csv
import io

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtWidgets import QAbstractButton, QApplication, QDialog, QLineEdit, QToolTip

import sra_desktop
from sra_desktop.gui.dialogs import PAGES
from sra_desktop.gui.presentation import SLIDES, PresentationWindow
from sra_desktop.gui.views.panels import FigureView
from sra_desktop.gui.views.plot import paint_layer
from sra_desktop.plots.figure import DARK, LIGHT, Area, Axis, Figure, Note, floats
from tests.gui.driver import CTRL, pixels_of
from tests.support import ROOT

pytestmark = pytest.mark.slow


def tick_texts(axis):
    values = axis.tickValues(*axis.range, 400)[0][1]
    return axis.tickStrings(values, 1, 1)


def test_ticks_read_as_plain_numbers(hake):
    hake.run()
    assert tick_texts(hake.figure("Recruitment").plot.x_axis)[:2] == ["1965", "1970"]
    assert tick_texts(hake.figure("Status").plot.x_axis)[:3] == ["0.0", "0.2", "0.4"]
    assert "2,000,000" in tick_texts(hake.figure("Vulnerable").plot.y_axis)


def test_a_lopsided_shape_is_drawn_where_it_belongs(qtbot):
    view = FigureView()
    qtbot.addWidget(view)
    corner = Area(floats([8, 10, 10, 8]), floats([0, 0, 0.5, 0.5]), "yolk")
    view.show_panel(Figure("", Axis("x", 0, 10), Axis("y", 0, 1), (corner,)))
    view.resize(600, 600)
    view.show()
    qtbot.waitExposed(view)
    found = pixels_of(view, "yolk")
    assert (found.min(axis=0) > [270, 440]).all()
    assert np.ptp(found[:, 0]) == pytest.approx(2.5 * np.ptp(found[:, 1]), rel=0.15)


def test_zoom_is_shared_along_the_years_survives_a_run_and_resets(hake):
    hake.run()
    biomass, catch = hake.figure("Vulnerable"), hake.figure("Catch")
    whole = catch.plot.box.viewRange()
    biomass.setFocus()
    hake.press("+")
    hake.run()
    assert catch.plot.box.viewRange()[0] == pytest.approx(biomass.plot.box.viewRange()[0])
    assert catch.plot.box.viewRange()[0][0] > whole[0][0]
    hake.qtbot.mouseDClick(biomass.plot.viewport(), Qt.MouseButton.LeftButton)
    assert catch.plot.box.viewRange() == whole


def test_the_pointer_reads_values_and_a_plot_enlarges_and_copies(hake):
    hake.run()
    view = hake.figure("Catch")
    at_1972 = view.plot.mapFromScene(view.plot.box.mapViewToScene(QPointF(1972, 3e5)))
    hake.qtbot.mouseMove(view.plot.viewport(), at_1972)
    hake.until(lambda: "Catch: 606,100" in QToolTip.text())
    view.setFocus()
    hake.press("c")
    assert QApplication.clipboard().image().width() == 1500
    hake.press(Qt.Key.Key_Return)
    assert hake.window.findChild(QDialog).findChild(FigureView).panel is view.panel


def test_every_plot_exports_and_carries_its_caveats(user, tmp_path):
    user.choose("Open", ROOT / "tests/formats/run_1.srarun")
    exported = 0
    for title, page in user.bench.pages.items():
        user.page(title)
        for view in page.view.findChildren(FigureView):
            rows = list(
                csv.reader(io.StringIO(user.export(view, tmp_path / "a.csv").decode("utf-8-sig")))
            )
            assert np.isfinite(float(rows[1][3]))
            for text in str(rows), user.export(view, tmp_path / "a.svg").decode():
                assert "Practice data" in text
                assert ("Not converged" in text) == (title not in ("Data", "Deterministic"))
            exported += 1
    assert exported > 20
    assert user.export(view, tmp_path / "a.png").startswith(b"\x89PNG")
    assert user.export(view, tmp_path / "a.pdf").startswith(b"%PDF")


def test_the_table_is_typed_in_copied_and_undone(hake):
    table = hake.page("Data").table
    table.setFocus()
    table.setCurrentIndex(table.cells.index(1, 1))
    hake.press("7")
    hake.press("0")
    hake.press(Qt.Key.Key_Return)
    hake.until(lambda: hake.study.inputs.data.history.catch_t[1] == 70)
    assert table.currentIndex().row() == 2
    table.selectAll()
    hake.qtbot.keyClick(table, Qt.Key.Key_C, CTRL)
    assert (
        QApplication.clipboard()
        .text()
        .startswith("year\tcatch\tcpue\n1965\t93510\t1.78\n1966\t70\t")
    )
    table.clearSelection()
    table.setCurrentIndex(table.cells.index(3, 1))
    hake.qtbot.keyClick(table, Qt.Key.Key_Delete)
    assert "row 5: there is no catch for 1968" in hake.bench.banner.text.text()
    assert table.cells.bad_place == "row 5"
    hake.choose("Undo")
    hake.choose("Undo")
    assert not hake.study.document.modified


def test_a_point_or_an_index_is_left_out_drawn_hollow_and_saved(hake, parfile):
    page = hake.page("Data")
    page.table.setCurrentIndex(page.table.cells.index(0, 2))
    hake.click(page.leave_out)
    hake.settle()
    hollow = hake.figure("cpue").panel.layers[-1]
    assert (hollow.hollow, hollow.x.tolist()) == (True, [1965])
    hake.choose("Save")
    assert sra_desktop.load(parfile).settings.indices[0].left_out_years == (1965,)
    page.table.selectColumn(2)
    hake.click(page.leave_out)
    assert not hake.study.inputs.data.has_evidence
    hake.click(page.put_back)
    assert hake.study.draft.get(("indices",)) is None


def test_the_deterministic_page_follows_its_sliders_and_fits(hake, parfile):
    page = hake.page("Deterministic")
    recruits = page.sliders.views["unfished_recruits"].handle
    hake.qtbot.keyClick(recruits, Qt.Key.Key_Home)
    hake.until(lambda: "crashes in 19" in page.view.views[2].caveat.text())
    hake.click(page.fit)
    hake.until(lambda: not page.runner.running)
    best = sra_desktop.run(parfile, method="deterministic").quantities
    assert page.sliders.values() == {name: best[name].estimate for name in page.sliders.views}
    depletion = f"{best['vulnerable_biomass_ratio'].estimate:.2f}"
    hake.until(lambda: page.view.views[2].readings[0][1].text() == depletion)
    assert not hake.study.document.modified
    hake.click(page.keep)
    assert hake.bench.bar.method.currentData() == "auto"
    hake.qtbot.keyClick(hake.bench.bar.method, Qt.Key.Key_End)
    assert hake.run().quantities["msy_t"].estimate == pytest.approx(
        best["msy_t"].estimate, rel=1e-5
    )


def test_the_previews_follow_the_typing(hake):
    hake.click(hake.bench.form.everything)
    hake.until(lambda: len(hake.bench.form.findChildren(FigureView)) == 3)
    growth, _, box = hake.bench.form.findChildren(FigureView)
    assert "37% of draws possible" in box.panel.x.label
    hake.type("biology.growth_linf_cm", "200")
    hake.until(lambda: growth.panel.y.high == 200)


def test_the_biomass_zoom_needs_no_new_run(hake):
    hake.run()
    before = hake.figure("Vulnerable").panel.y.high
    hake.type("display.biomass_zoom", "2")
    hake.settle()
    assert (hake.figure("Vulnerable").panel.y.high, hake.study.out_of_date) == (before / 2, False)


def test_presentation_has_what_ifs_and_single_trials_and_leaves_the_parfile_alone(hake):
    calm = hake.run().p_overfished
    hake.choose("Presentation")
    show = hake.window.findChild(PresentationWindow)
    hake.until(lambda: show.size() == show.screen().size())
    hake.qtbot.keyClick(show.sliders.views["fit.catchability_increase"].handle, Qt.Key.Key_End)
    hake.until(lambda: show.study.result.converged and not show.study.out_of_date)
    assert show.study.result.p_overfished > calm + 0.5
    hake.until(lambda: "What if: Catchability increase 0.05" in show.view.views[2].notes)
    show.slides.setCurrentIndex(SLIDES.index("Trials"))
    hake.until(lambda: show.view.views[1].readings[0][1].text() == "1")
    assert show.view.views[1].readings[0][0].text() == "Lived"
    assert not hake.study.document.modified


def test_light_and_dark(hake):
    hake.run()
    for theme, palette in ("dark", DARK), ("light", LIGHT):
        hake.choose(theme)
        hake.settle()
        assert hake.figure("Status").grab().toImage().pixelColor(8, 60).name() == palette["paper"]


@pytest.mark.parametrize("palette", [LIGHT, DARK])
def test_text_has_enough_contrast(palette):
    def luminance(role):
        rgb = np.array(list(bytes.fromhex(palette[role][1:]))) / 255
        return ((rgb + 0.055) / 1.055) ** 2.4 @ [0.2126, 0.7152, 0.0722] + 0.05

    pairs = [
        (ink, paper)
        for ink in ("text", "muted", "alarm", "accent")
        for paper in ("paper", "window")
    ]
    for ink, paper in [*pairs, ("on_accent", "accent"), *(("text", f"zone_{z}") for z in "abcd")]:
        assert abs(np.log(luminance(ink) / luminance(paper))) >= np.log(4.5)


def test_tab_reaches_every_control_and_plot(hake):
    hake.run()
    reached = set()
    for _ in range(200):
        hake.press(Qt.Key.Key_Tab)
        reached.add(QApplication.focusWidget())
    for kind in QLineEdit, QAbstractButton, FigureView:
        for widget in hake.bench.findChildren(kind):
            has_keys = isinstance(widget.parent(), FigureView)
            assert widget in reached or has_keys or not (widget.isVisible() and widget.isEnabled())


def test_the_window_fits_a_small_screen(hake):
    hake.type("future.tac_t", "1")
    for title in hake.bench.pages:
        hake.page(title)
    least = hake.window.minimumSizeHint()
    assert least.width() <= 960  # 1920 x 1080 at 200%
    assert least.height() <= 500


def test_every_page_of_help_opens(user):
    for name, title in PAGES.items():
        user.window.show_help(name)
        assert user.window.help.page.toPlainText().startswith(title)


def test_a_note_on_a_plot_has_a_pale_ground_to_be_read_on(user):
    image = QImage(200, 60, QImage.Format.Format_RGB32)
    image.fill(Qt.GlobalColor.black)
    note = Note(floats(0), floats(0), "text", text="i          i", anchor=(0, 0))
    with QPainter(image) as painter:
        paint_layer(painter, note, lambda x, y: (x, y))
    assert image.pixelColor(20, 10).red() == pytest.approx(0.6 * 255, abs=2)
