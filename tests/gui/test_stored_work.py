"""A save adds to what is stored, whatever the windows have been through."""

import random
import zipfile

import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication

from sra_desktop.gui import dialogs
from sra_desktop.gui.window import MainWindow
from sra_desktop.models.saved_results import open_results, results_path
from tests.gui.driver import Driver
from tests.support import copy_of_hake

QUICK = """
[run]
target_ess = 400
[checks]
peels = 0
self_tests = 0
profile_values = [250000]
[[compare.scenarios]]
settings = { recruitment.sd = 0.3 }
"""
SD = ("recruitment", "sd")


class Officer(Driver):
    """Someone who says yes to saving, overwriting and recovering."""

    def __init__(self, qtbot, monkeypatch):
        super().__init__(MainWindow(), qtbot, monkeypatch)
        self.window.show()
        self.files, self.asked = self.window.file_actions, []
        monkeypatch.setattr(dialogs, "choose", self._answer)

    def _answer(self, _parent, question, options):
        self.asked.append(question)
        return next(o for o in options if o in ("Save", "Overwrite it", "Recover them"))

    def run(self):
        self.study.run()
        self.settle()

    def advise(self):
        self.page("Checks").redraw()
        self.settle()
        self.page("Compare").run.click()
        self.settle()
        self.bench.show_first_page()

    def pin(self, name):
        self.page("Compare").redraw()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(dialogs, "ask_text", lambda *_: name)
            self.bench.compare.pin.click()

    def crash(self):
        """End as a killed program does: nothing is asked, and its recovery files stay."""
        self.files._copy_unsaved()
        self.files._copier.stop()
        self.files._recovery._lock.unlock()
        self.window.tabs.shut_down()
        self.window.hide()
        self.window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def officer(user, qtbot, monkeypatch):
    """A maker of officers, each at a window of their own on one parfile."""
    made = []

    def make(parfile=None):
        made.append(Officer(qtbot, monkeypatch))
        made[-1].files.offer_recovery()
        if parfile and not made[-1].window.tabs.study:
            made[-1].files.open(parfile)
        return made[-1]

    yield make
    for each in made:
        if each.files._recovery._lock.isLocked():
            each.crash()
    monkeypatch.setattr(dialogs, "choose", lambda *_: "Don't save")


@pytest.fixture
def stock(tmp_path, officer):
    """A saved assessment with a result, checks, a scenario, a pin and an earlier assessment."""
    parfile = copy_of_hake(tmp_path / "stock")
    parfile.write_text(parfile.read_text().split("[[compare")[0] + QUICK)
    first = officer(parfile)
    first.run()
    first.advise()
    first.pin("First")
    first.bench.bridge_from(first.study.result)
    first.files.save(first.bench)
    first.crash()
    assert stored(parfile) == ALL
    return parfile


ALL = {"result", "checks", "scenarios", "earlier", "First"}


def stored(parfile):
    kept, problem = open_results(parfile, "sra")
    assert problem is None
    parts = {"result": kept.result, "checks": kept.checklist, "scenarios": kept.scenarios}
    names = {name for name, part in (parts | {"earlier": kept.earlier}).items() if part}
    return names | {case.name for case in kept.pinned}


def test_a_crash_and_its_recovery_lose_nothing(stock, officer):
    one = officer(stock)
    one.study.set(SD, 0.4)
    one.crash()
    two = officer()
    assert two.study.draft.get(SD) == 0.4
    two.files.save(two.bench)
    assert stored(stock) == ALL


def test_one_damaged_run_costs_only_itself_and_the_file_is_kept(stock, officer):
    data = bytearray(results_path(stock).read_bytes())
    with zipfile.ZipFile(results_path(stock)) as archive:
        data[archive.getinfo("2.srarun").header_offset + 5000] ^= 1  # the scenario
    results_path(stock).write_bytes(data)
    one = officer(stock)
    assert "without the scenarios" in one.told.pop()
    one.files.save(one.bench)
    assert stored(stock) == ALL - {"scenarios"}
    assert stock.with_name("namibian_hake_kept_1.sraresults").read_bytes() == data


def test_a_save_during_a_run_or_after_stop_and_undo_keeps_the_result(stock, officer):
    one = officer(stock)
    one.study.set(("run", "trials"), 9_000_000_000)
    one.study.run()
    one.until(lambda: one.study.sketching)
    one.files.save(one.bench)
    one.study.stop()
    one.settle()
    one.study.undo()
    assert one.study.current_result
    assert one.bench.checks.complete
    one.files.save(one.bench)
    assert stored(stock) == ALL


def test_a_datafile_that_is_away_for_a_while_costs_no_advice(stock, officer):
    table = stock.with_suffix(".csv")
    table.rename(away := stock.with_name("away.csv"))
    one = officer(stock)
    for title in "Checks", "Compare":
        one.page(title).redraw()
    one.files.save(one.bench)
    away.rename(table)
    assert stored(stock) == ALL


def test_closing_asks_about_a_new_result_but_not_about_a_repeat(stock, officer):
    one = officer(stock)
    one.run()
    assert not one.bench.has_unsaved_work
    results_path(stock).unlink()
    two = officer(stock)
    two.run()
    assert two.files.may_close()
    assert (len(two.asked), stored(stock)) == (1, {"result"})
    two.crash()


def test_a_pin_of_one_stock_is_compared_with_another_but_never_stored_in_it(
    stock, officer, tmp_path, monkeypatch
):
    one, other = officer(stock), copy_of_hake(tmp_path / "other")
    one.pin("Visitor")
    monkeypatch.setattr(dialogs, "choose", lambda *_: "Don't save")
    one.files.open(other)
    one.run()
    one.files.save(one.bench)
    assert [case.name for case in one.bench.compare.visitors] == ["Visitor"]
    assert stored(other) == {"result"}


STEPS = ("edit", "undo", "run", "stop", "advise", "pin", "unpin", "save", "save", "crash", "reopen")


class Machine:
    """Two windows on one stock, with an account of what the file must hold."""

    def __init__(self, parfile, officer, rng):
        self.parfile, self._officer, self.rng = parfile, officer, rng
        self.windows = [officer(parfile), officer(parfile)]
        self.owed, self.unpinned, self.count = set(ALL), [set(), set()], 0

    def step(self, name, i):
        who, before = self.windows[i], open_results(self.parfile)[0].result.summary
        pins = {case.name for case in who.bench.compare.pinned}
        result, was_saved = who.study.current_result, self.parfile.stat().st_mtime_ns
        new_pins = {case.name for case in who.bench.results_file.unsaved_pins(who.bench.kept)}
        getattr(self, name)(who, i, pins)
        if self.parfile.stat().st_mtime_ns != was_saved:
            self.owed = (self.owed - self.unpinned[i]) | new_pins
            self.unpinned[i] = set()
        if (after := open_results(self.parfile)[0].result.summary) != before:
            assert after == (result or who.study.result).summary  # only a new one replaces it
            self.owed -= {"checks", "scenarios"}
        assert self.owed <= stored(self.parfile)
        self.owed |= stored(self.parfile)

    def edit(self, who, *_):
        who.study.set(SD, self.rng.choice([0.4, 0.5, 0.6]))

    def undo(self, who, *_):
        who.study.undo()

    def run(self, who, *_):
        who.run()

    def stop(self, who, *_):
        who.study.run()
        who.study.stop()
        who.settle()

    def advise(self, who, *_):
        who.advise()

    def pin(self, who, *_):
        self.count += 1
        who.pin(f"Pin {self.count}")

    def unpin(self, who, i, pins):
        who.page("Compare").redraw()
        who.bench.compare.unpin.click()
        self.unpinned[i] |= pins

    def save(self, who, *_):
        who.files.save(who.bench)

    def crash(self, who, i, _):
        who.crash()
        self.windows[i], self.unpinned[i] = self._officer(self.parfile), set()

    def reopen(self, who, i, _):
        who.files.save(who.bench)
        who.files.open(self.parfile)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_no_sequence_of_steps_loses_stored_work(stock, officer, seed):
    rng = random.Random(seed)
    machine = Machine(stock, officer, rng)
    for _ in range(20):
        machine.step(rng.choice(STEPS), rng.randrange(2))
