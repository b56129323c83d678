import shutil
from dataclasses import replace

import numpy as np
import pytest

import sra_desktop
from sra_desktop.advice.scenarios import comparison
from sra_desktop.advice.scenarios.cases import Case, planned, run_scenarios
from sra_desktop.core.inputs import Document
from sra_desktop.datafile.writer import sheet_bytes
from sra_desktop.models.dispatch import assessor_for, check
from sra_desktop.models.save import open_draft, save
from sra_desktop.models.saved_run import draft_from_json, draft_to_json
from sra_desktop.parfile.reader import parfile_text
from sra_desktop.plots.figure import Area, Points
from sra_desktop.plots.layout import panels
from sra_desktop.reports.inputs import portable
from sra_desktop.util.formatting import chance
from sra_desktop.util.steps import finish
from tests.support import CATCH, INDEX, ONE_TRIAL, YEARS, draft, fit, sheet, stock

SRA = assessor_for("sra")
OTHER = sheet(year=YEARS, catch=CATCH / 2, cpue=INDEX)


def cases(settings):
    return finish(run_scenarios(fit(settings), SRA))


def with_other_datafile():
    scenarios = [{"settings": {"recruitment.sd": 0.1}}, {"datafile": "other.csv"}]
    made = draft(ONE_TRIAL | {"compare.scenarios": scenarios})
    return made.with_table(("compare", "scenarios", 1, "datafile"), OTHER)


def test_a_scenario_gives_what_its_own_parfile_would():
    quick = {"run.trials": 20_000}
    changes = {"recruitment": {"sd": 0.3}, "priors.umsy": [0.1, 0.2]}
    _, found = cases(quick | {"compare.scenarios": [{"settings": changes}]})
    alone = fit(quick | {"recruitment.sd": 0.3, "priors.umsy": [0.1, 0.2]})
    assert found.result.quantities == alone.quantities
    assert found.name == "sd 0.3, umsy [0.1, 0.2]"


def test_a_scenario_s_datafile_is_used_saved_and_follows_its_record(tmp_path):
    document = Document(with_other_datafile())
    save(document, tmp_path / "a.par")
    opened = open_draft(tmp_path / "a.par").with_value(("compare", "scenarios", 0), None)
    (only,) = planned(check(opened), SRA)
    assert only.inputs.data.history.catch_t == pytest.approx(CATCH / 2)


def test_a_grid_runs_every_combination_and_its_tornado_spans_each_setting_s_means():
    grid = [
        {"setting": "priors.msy_t", "values": [550, 900]},
        {"setting": "priors.survival", "values": [0.78, 0.8, 0.82]},
    ]
    found = cases(ONE_TRIAL | {"run.method": "deterministic", "compare.grid": grid})
    ratios = np.reshape([c.result.quantities["egg_ratio"].estimate for c in found[1:]], (2, 3))
    tornado = list(panels(comparison.page(found, SRA)))[2]
    assert tornado.y.names == ("priors.survival", "priors.msy_t")
    ends = [k.x for k in tornado.layers if isinstance(k, Area) and k.name == "priors.msy_t"]
    assert [np.min(ends), np.max(ends)] == pytest.approx(ratios.mean(axis=1))


def test_a_scenario_that_fails_or_does_not_converge_is_marked_and_left_out_of_the_range():
    changes = [{"priors.msy_t": 1}, {"run.trials": 300}, {"recruitment.sd": 0.4}]
    found = cases({"compare.scenarios": [{"settings": c} for c in changes]})
    note = comparison.table(found, SRA).note
    assert "* 2: No result. None of" in note
    assert "* 3: Not converged" in note
    assert comparison.sentence(found, SRA).startswith("Across 2 runs")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"compare.scenarios": [{"name": "x"}]}, r"scenarios\[1\].settings: it changes nothing"),
        ({"compare.scenarios": [{"settings": {"recruitment.sdd": 1}}]}, "Did you mean sd"),
        ({"compare.scenarios": [{"settings": {"model": "crab-monthly"}}]}, "cannot be changed"),
        ({"compare.scenarios": [{"settings": {"reading.sheet": "B"}}]}, "a file of its own"),
        ({"compare.scenarios": [{"settings": "sd 3"}]}, "is not a list of changes"),
        ({"compare.grid": [{"setting": "recruitment.sd", "values": [0, 9]}]}, "9 is out of range"),
        ({"compare.grid": [{"setting": "recruitment.sd", "values": []}]}, "0 combinations"),
        ({"compare.grid": [{"setting": "fit.x", "values": [1]}]}, r"grid\[1\].setting: in this"),
    ],
)
def test_a_bad_scenario_is_named_before_anything_runs(settings, words):
    with pytest.raises(sra_desktop.InputError, match=words):
        planned(stock(settings), SRA)


def test_runs_of_one_name_all_count_in_the_range():
    rises = [{"name": "x", "settings": {"fit.catchability_increase": q}} for q in (0.04, 0.001)]
    found = cases({"compare.scenarios": rises})
    assert f"to {chance(found[1].result.p_overfished)} (x)" in comparison.sentence(found, SRA)


def study_on_disk(folder):
    """Other tables are named in each of the ways that a scenario can name one."""
    folder.mkdir()
    for name, share in ("stock", 1), ("half", 0.5), ("third", 0.3):
        rows = (
            f"{y};{c * share / 1000:.3f};{i:.3f}"
            for y, c, i in zip(YEARS, CATCH, INDEX, strict=True)
        )
        (folder / f"{name}.csv").write_text("\n".join(["year;catch;cpue", *rows]).replace(".", ","))
    (folder / "ages.csv").write_text("year,age,count\n2010,4,30\n2010,5,20\n2010,6,9\n")
    scenarios = [
        {"datafile": "half.csv"},
        {"settings": {"datafile": "third.csv"}},
        {"settings": {"samples": {"age_file": "ages.csv"}}},
    ]
    more = {"compare.scenarios": scenarios, "reading.decimal_mark": ","}
    more["compare.grid"] = [{"setting": "datafile", "values": ["half.csv"]}]
    (folder / "a.par").write_text(parfile_text(draft(ONE_TRIAL | more)))
    return folder / "a.par"


def test_every_table_of_a_scenario_goes_with_a_copy_a_report_and_a_batch(tmp_path):
    opened = open_draft(study_on_disk(tmp_path / "first"))
    for place in "copy", "report":
        (tmp_path / place).mkdir()
    save(Document(opened), tmp_path / "copy/b.par")
    name, text, tables = portable(sra_desktop.run(check(opened)))
    (tmp_path / "report" / name).write_text(text)
    for file, table in tables.items():
        (tmp_path / "report" / file).write_bytes(sheet_bytes(table))
    shutil.rmtree(tmp_path / "first")
    copies = [open_draft(tmp_path / path) for path in ("copy/b.par", "report/a.par")]
    for copy in *copies, draft_from_json(draft_to_json(opened)):
        data = [plan.inputs.data for plan in planned(check(copy), SRA)]
        assert [d.history.catch_t.max() for d in data] == [0.35, 0.21, 0.7, 0.35]
        assert [len(d.compositions) for d in data] == [0, 0, 1, 0]


def test_a_table_is_read_afresh_when_a_scenario_names_another(tmp_path):
    opened = open_draft(study_on_disk(tmp_path / "first"))
    edited = opened.with_value(("compare", "scenarios", 1, "settings"), {"datafile": "half.csv"})
    assert planned(check(edited), SRA)[1].inputs.data.history.catch_t.max() == 0.35


def test_a_scenario_s_datafile_keeps_the_roles_of_the_headings_that_it_has():
    roles = {"columns": {"catch": "catch_kg", "rate": "index"}}
    made = draft(roles | {"compare.scenarios": [{"datafile": "b.csv"}]}, cpue=None, rate=INDEX)
    (only,) = planned(check(made.with_table(("compare", "scenarios", 0, "datafile"), OTHER)), SRA)
    assert only.inputs.data.history.catch_t == pytest.approx(CATCH / 2000)


def test_a_run_with_no_status_is_compared_with_one_that_has():
    result = fit()
    bare = replace(result, quantities={"msy_t": result.quantities["msy_t"]}, p_overfished=None)
    _, eggs, *rest = panels(comparison.page([Case("Fit", result), Case("Yield", bare)], SRA))
    table = next(panel for panel in rest if panel.title == "Runs compared")
    assert [layer.name for layer in eggs.layers if isinstance(layer, Points)] == ["Fit"]
    assert table.rows[1][0] == "2. Yield *"  # for its original assumptions
