"""Finding the way: the form's search, labels for keys, whole text, and no dead ends."""

import pytest
from PySide6.QtWidgets import QLabel

from sra_desktop.advice.strategies.procedures import TAKES
from sra_desktop.core.advice_settings import Procedure
from sra_desktop.core.settings import describe
from sra_desktop.gui import dialogs
from sra_desktop.gui.dialogs import About
from sra_desktop.gui.presentation import SLIDES, PresentationWindow
from sra_desktop.gui.views.drawing import DrawingView
from sra_desktop.models.registry import MODELS
from sra_desktop.models.save import examples
from sra_desktop.models.tools.reconstruction.rules import KINDS
from sra_desktop.models.tools.reconstruction.step import Rule
from sra_desktop.plots.figure import Axis, Figure, Line, floats
from sra_desktop.plots.layout import Headline, Reading, Table, column


def test_a_search_shows_only_matching_settings_even_folded_ones(hake):
    form = hake.bench.form
    hake.choose("Find a setting")
    hake.qtbot.keyClicks(form.finder, "earlier harvest")
    assert hake.field("priors.initial_harvest_rate").isVisible()
    assert not hake.field("biology.growth_k").isVisible()
    form.finder.setText("zebra")
    assert form.nothing.isVisible()
    next(jump for jump in form.jumps.actions() if jump.text() == "Report").trigger()
    assert hake.field("biology.growth_k").isVisible()
    hake.until(lambda: not hake.field("report.author").visibleRegion().isEmpty())


def test_a_record_shows_only_the_fields_of_its_kind(hake):
    def shown():
        names = ("catch_t", "cut_percent", "rule")
        return [n for n in names if hake.field(f"projection.policies[1].{n}").isVisible()]

    hake.click(hake.bench.form.everything)
    hake.study.set(("projection", "policies"), [{"catch_t": [1000]}])
    assert shown() == ["catch_t"]
    hake.study.set(("projection", "policies"), [{"kind": "rule", "rule": "40/10"}])
    assert shown() == ["rule"]


def test_the_form_and_the_procedures_agree_on_what_each_kind_takes():
    for kind, takes in TAKES.items():
        assert {s.name for s in describe(Procedure) if kind in s.about.when} == set(takes)


def test_the_form_and_the_catch_rules_agree_on_what_each_kind_takes():
    for name, kind in KINDS.items():
        takes = {key for keys in (*kind.needs, *kind.takes) for key in keys.split("|")}
        assert {s.name for s in describe(Rule) if name in s.about.when} == takes - {"from_year"}


def test_a_fixed_value_has_no_empty_high_box_until_it_is_edited(hake):
    hake.study.set(("priors", "msy_t"), 250_000)
    editor = hake.field("priors.msy_t").editor
    assert editor.high.isHidden()
    hake.bench.form.reveal(("priors", "msy_t"))
    assert editor.high.isVisible()


def test_a_note_names_the_label_and_its_link_goes_to_the_field(hake):
    hake.study.set(("priors", "msy_t"), [100_000, 170_000])
    assert any("priors.msy_t" in warning for warning in hake.run().warnings)
    caution = hake.bench.summary_panel.caution
    assert caution.isVisible() and '“<a href="priors.msy_t">MSY</a>”' in caution.text()
    caution.linkActivated.emit("priors.msy_t")
    assert hake.field("priors.msy_t").editor.low.hasFocus()
    hake.click(hake.bench.summary_panel.more)
    assert "piles against" in hake.bench.page.text.text()


def test_a_page_says_a_caveat_once_and_drops_no_legend_entry(user):
    lines = tuple(Line(floats([0, 1]), floats([0, i]), name=f"Long name {i}") for i in range(9))
    figure = Figure("A", Axis("x", 0, 1), Axis("y", 0, 9), lines, True, caveat="Doubt. Own doubt")
    parts = figure, Headline((Reading("a", "1"),), "Doubt"), Table("B", ("h",), (), "Doubt")
    user.qtbot.addWidget(view := DrawingView())
    view.resize(400, 500)
    view.show()
    view.show_drawing(column(*parts))
    user.until(lambda: view.views[0].isVisible() and 1 < len(view.views[0].legend.rows) < 6)
    said = [w.text() for w in view.findChildren(QLabel) if w.isVisible() and "oubt" in w.text()]
    assert sorted(said) == ["Doubt", "Own doubt"]
    assert [name for row in view.views[0].legend.rows for name, _ in row] == [k.name for k in lines]


def test_a_wide_table_is_printed_in_parts_that_lose_no_cell():
    rows = (("a", "1", "", ""), ("b", "", "", "3"), ("c", "", "", ""))
    first, second = Table("T", ("", "x", "y", "z"), rows, on_paper=(1, 2)).in_parts()
    assert (first.header, first.rows) == (("", "x", "y"), (("a", "1", ""), ("c", "", "")))
    assert (second.title, second.rows) == ("T: z to z", (("b", "3"),))


def test_a_stopped_run_continues_to_the_same_answer(hake):
    hake.study.set(("run", "trials"), 6_000_000)
    whole = hake.run()
    hake.click(hake.bench.bar.run)
    hake.until(lambda: hake.study.sketching)
    hake.click(hake.bench.bar.stop)
    hake.settle()
    assert not hake.study.result.finished
    assert hake.bench.banner.remedy.text() == "Continue" and hake.bench.bar.report.isEnabled()
    hake.click(hake.bench.banner.remedy)
    hake.settle()
    assert hake.study.current_result.quantities == whole.quantities
    assert hake.bench.banner.isHidden()


def test_an_edit_after_stop_leaves_nothing_to_continue(hake):
    hake.start_endless_run()
    hake.click(hake.bench.bar.stop)
    hake.settle()
    assert hake.study.can_continue
    hake.type("biology.growth_k", "0.15")
    assert not hake.study.can_continue


@pytest.mark.parametrize("model", ["integrated", "crab-harvest"])
def test_an_untouched_tab_offers_its_examples_and_no_errors(user, model):
    user.window.tabs.show_model(model)
    starter = user.bench.starter
    assert starter.isVisible() and not user.bench.banner.isVisible()
    assert not [
        w
        for w in user.bench.form.findChildren(QLabel)
        if w.property("role") == "alarm" and w.isVisible()
    ]
    user.click(starter.examples.tiles[-1])
    assert user.study.inputs and not starter.isVisible()


def test_the_crab_tab_opens_on_the_monthly_model():
    assert next(name for name, entry in MODELS.items() if entry.tab == "Mud crab") == "crab-monthly"


def test_the_welcome_folds_away_all_but_the_real_stocks(user):
    welcome = user.window.welcome
    assert [t.target.name for t in welcome.tiles if t.isVisible()] == [
        "Namibian hake",
        "Petrale sole",
        "Petrale sole, by fleet",
    ]
    user.click(welcome.more)
    assert sum(tile.isVisible() for tile in welcome.tiles) == len(examples())


def test_a_future_catch_in_the_presentation_projects_and_does_not_fit_again(hake):
    result = hake.run()
    hake.choose("Presentation")
    room = hake.window.findChild(PresentationWindow)
    room.slides.setCurrentIndex(SLIDES.index("Future"))

    def chance_at(step):
        room.future.views["tac_t"].handle.setValue(step)
        assert room.study.result.series is result.series and not room.study.catching_up
        hake.until(lambda: not room.view.busy)
        name, value, *_ = room.view.views[1].readings[0]
        assert name.text() == "Risk in 2008"
        return value.text()

    assert (chance_at(1), chance_at(1000)) != (chance_at(1), chance_at(1))
    assert chance_at(1) == "under 1%"

    def catch_at(risk_step):
        room.future.views["risk"].handle.setValue(risk_step)
        return room.future.values()["tac_t"]

    usual = hake.page("Advice").advice[0].recommended_catch_t
    assert catch_at(20) < catch_at(184) == usual < catch_at(600)  # 2%, 10% and 30%


def test_dialogs_start_in_the_folder_of_the_stock_in_view(hake, parfile):
    assert dialogs._start() == parfile.parent


def test_about_gives_qts_licence_first_and_then_every_library(user):
    text = About(user.window).notices.toPlainText()
    assert "Lesser General Public License" in text[:200]
    assert all(f"\n{name} " in text for name in ("numba", "llvmlite", "pandas", "shiboken6"))
