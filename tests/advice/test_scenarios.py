import numpy as np
import pytest

import sra_desktop
from sra_desktop.advice import comparison
from sra_desktop.advice.scenarios import planned, run_scenarios
from sra_desktop.core.document import Document
from sra_desktop.core.result import finish
from sra_desktop.models.assessment import assessor_for, check
from sra_desktop.models.saving import open_draft, save
from sra_desktop.plots.figure import Area
from sra_desktop.plots.layout import panels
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
        ({"compare.scenarios": [{"settings": "sd 3"}]}, "is not a list of changes"),
        ({"compare.grid": [{"setting": "recruitment.sd", "values": [0, 9]}]}, "9 is out of range"),
        ({"compare.grid": [{"setting": "recruitment.sd", "values": []}]}, "0 combinations"),
        ({"compare.grid": [{"setting": "fit.x", "values": [1]}]}, r"grid\[1\].setting: in this"),
    ],
)
def test_a_bad_scenario_is_named_before_anything_runs(settings, words):
    with pytest.raises(sra_desktop.InputError, match=words):
        planned(stock(settings), SRA)
