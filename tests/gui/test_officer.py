"""The officer's path: a short form, plain words, and next year's update."""

import re
import shutil

import pytest
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLabel, QLineEdit, QTableWidget

from sra_desktop.gui.file_actions import FROM_FILE, NEW_FILE, SAME_FILE
from sra_desktop.parfile.words import labels_by_key

pytestmark = pytest.mark.slow


def on_screen(window):
    def shown(kind):
        return [each for each in window.findChildren(kind) if each.isVisible()]

    texts = [each.text() for kind in (QLabel, QAbstractButton, QLineEdit) for each in shown(kind)]
    texts += [box.itemText(i) for box in shown(QComboBox) for i in range(box.count())]
    for table in shown(QTableWidget):
        cells = (
            table.item(i, j) for i in range(table.rowCount()) for j in range(table.columnCount())
        )
        texts += [cell.text() for cell in cells if cell]
    return re.sub(r"</?(a|p|h3)\b[^>]*>", "", "\n".join(texts))


def test_the_first_form_is_short_and_counts_what_it_hides(hake):
    first = hake.bench.form.first
    shown = {".".join(row.key) for row in first.rows if row.isVisible()}
    assert len(shown) <= 14
    assert {"status.policy", "priors.initial_harvest_rate", "priors.survival"} <= shown
    assert "biology.weight_a" not in shown  # hake gives its weight the other way
    assert first.others.text().startswith("This stock has 6 other settings")
    policy = hake.field("status.policy").editor.combo
    assert [policy.itemText(i)[:5] for i in range(policy.count())] == ["North", "Commo", "Queen"]


def test_a_new_stock_is_told_all_that_it_still_needs_and_a_species_fills_it(hake):
    hake.study.set(("biology",), None)
    assert re.match(r"Still needed: Growth K.*Growth L∞", hake.bench.banner.text.text())
    hake.study.set(("vulnerability", "age50"), "three")
    hake.type("biology.species", "spanish mackerel")
    assert hake.field("biology.growth_linf_cm").editor.box.placeholderText() == "141"


def test_no_page_shows_a_parfile_key_or_a_flag(hake):
    hake.study.set(("checks",), {"self_tests": 0, "peels": 0})
    hake.study.set(("status", "policy"), "queensland")
    hake.study.set(("priors", "msy_t"), [100_000, 170_000])  # for a caution that names a setting
    hake.click(hake.bench.form.everything)
    hake.run()
    keys = {key for key in labels_by_key(hake.study.spec.settings) if "." in key}
    seen = set()
    for title in hake.bench.pages.keys() - {"Changes"}:
        hake.page(title)
        hake.qtbot.wait(30)  # for new panels to be shown
        words = set(re.findall(r"--\w+|[\w.]*\w", on_screen(hake.window)))
        assert not words & {*keys, "--set", "ESS", "U60"}, title
        seen |= words
    assert {"Convergence", "Retrospective", "piles"} <= seen


def test_the_standard_sensitivities_take_one_click(hake):
    hake.study.set(("compare",), None)
    base = hake.run()
    page = hake.page("Compare")
    hake.click(page.standard)
    hake.settle()
    chances = {case.name: case.result.p_overfished for case in page.scenarios}
    assert len(chances) == 7 and "Heavy earlier fishing" in chances
    steady, creeping = (p for name, p in chances.items() if name.startswith("Catchability"))
    assert steady < base.p_overfished < creeping


@pytest.mark.parametrize("is_renewed", [True, False])
def test_an_update_asks_for_every_file_and_keeps_the_tuned_rule(user, parfile, is_renewed):
    _, *rows = (line.split(",") for line in parfile.with_suffix(".csv").read_text().splitlines())

    def written(name, heading, value, last):
        lines = (f"{row[0]},{value(row)}" for row in rows if int(row[0]) <= last)
        (path := parfile.parent / name).write_text("\n".join([f"year,{heading}", *lines]))
        return path

    def tables(last):
        catch = written(f"catch {last}.csv", "catch", lambda row: row[1], last)
        return catch, written(f"{last}.csv", "effort", lambda r: float(r[1]) / float(r[2]), last)

    for table, name in zip(tables(1987), (parfile.with_suffix(".csv"), "e.csv"), strict=True):
        shutil.move(table, parfile.parent / name)
    user.choose("Open", parfile)
    user.study.set(("effort_file",), "e.csv")
    user.study.set(("evaluation", "procedures"), [{"kind": "constant_catch", "tune": True}])
    user.study.set(("evaluation", "risk_percent"), 25)
    user.run()
    tuned = user.page("Strategies").found.strategies[0].outcome.procedure.catch_t
    catch, effort = tables(1988)
    user.choose(
        "Update with new data",
        FROM_FILE,
        catch,
        *([NEW_FILE, effort] if is_renewed else [SAME_FILE]),
    )
    user.settle()
    (rule,) = user.study.draft.get(("evaluation", "procedures"))
    assert rule == {"kind": "constant_catch", "catch_t": tuned}
    assert user.study.inputs.data.indices[0].year[-1] == (1988 if is_renewed else 1987)
    details = " ".join(user.page("Changes").advice.details)
    assert ("nothing new: Effort" in details) != is_renewed
    assert "Tune it: from yes to no" in details
