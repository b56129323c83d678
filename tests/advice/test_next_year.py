"""Bridges, pooled scenarios, saved results and a folder of stocks."""

import shutil
import zipfile

import numpy as np
import pytest

import sra_desktop
from sra_desktop import InputError
from sra_desktop.advice.scenarios.cases import Case
from sra_desktop.batch import assess_folder, numbered_table
from sra_desktop.models.saved_results import Kept, ResultsFile, bases, open_results, results_path
from sra_desktop.models.saved_run import save_run
from sra_desktop.util.files import write_files
from sra_desktop.util.steps import finish
from tests.support import (
    CASES,
    CATCH,
    INDEX,
    ROOT,
    YEARS,
    command,
    copy_of_hake,
    fit,
    stock,
    strict,
)

pytestmark = pytest.mark.slow

PRACTICE = ROOT / "parfiles/queensland_practice"
EARLIER = {"year": YEARS[:-1], "catch": CATCH[:-1], "cpue": INDEX[:-1]}
FORMATS = ROOT / "tests/formats"


def eggs(step):
    return step["quantities"]["egg_ratio"]["estimate"]


def test_a_bridge_takes_one_kind_of_change_at_a_time():
    old, new = fit(**EARLIER), fit({"recruitment.sd": 0.3})
    printed = sra_desktop.bridge(old, new).to_dict()
    first, catches, indices, last = steps = printed["steps"]
    names = ["Old assessment", "New catches", "New indices", "New settings"]
    assert [step["name"] for step in steps] == names
    assert (first["p_overfished"], last["p_overfished"]) == (old.p_overfished, new.p_overfished)
    assert eggs(catches) == fit(cpue=[*INDEX[:-1], np.nan]).quantities["egg_ratio"].estimate
    assert eggs(indices) == fit().quantities["egg_ratio"].estimate
    assert "2010" in printed["changes"]["catches"][0]
    assert "to 0.3" in printed["changes"]["settings"][0]


def test_a_revised_catch_is_named_and_nothing_else():
    revised = np.where(YEARS == 1999, 900, CATCH)
    printed = sra_desktop.bridge(stock(), stock(catch=revised)).to_dict()
    assert list(printed["changes"]) == ["catches"]
    assert "1999" in printed["changes"]["catches"][0]
    assert len(printed["steps"]) == 2


def test_a_bridge_to_itself_says_that_nothing_changed():
    result = fit()
    assert "Nothing" in sra_desktop.bridge(result, result).conclusion


def test_the_integrated_model_is_bridged_through_its_samples(tmp_path):
    for folder in "old", "new":
        (tmp_path / folder).mkdir()
        for file in PRACTICE.glob("school_mackerel*"):
            shutil.copy(file, tmp_path / folder)
    last = (PRACTICE / "school_mackerel.csv").read_text().splitlines()[-1][:4]
    for table in (tmp_path / "old").glob("*.csv"):
        lines = table.read_text().splitlines()
        table.write_text("\n".join(line for line in lines if not line.startswith(last)))
    old, new = (tmp_path / folder / "school_mackerel.par" for folder in ("old", "new"))
    old.write_text(old.read_text().replace("[1988, 2018]", "[1988, 2017]"))
    ran = command("bridge", old, new, "--json")
    steps = strict(ran.stdout)["steps"]
    assert ran.exit_code == 0
    assert [s["name"][4:] for s in steps[1:]] == ["catches", "indices", "samples", "settings"]
    for step, parfile in (steps[0], old), (steps[-1], new):
        assert step["quantities"] == sra_desktop.run(parfile).to_dict()["quantities"]


def test_a_run_of_the_first_release_can_be_bridged_from():
    ran = command("bridge", FORMATS / "run_1.srarun", FORMATS / "run_1.srarun", "--json")
    assert len(strict(ran.stdout)["steps"]) == 2


def test_a_bridge_refuses_another_model_and_a_damaged_file(tmp_path):
    parfile, run = copy_of_hake(tmp_path), tmp_path / "old.srarun"
    ran = command("bridge", parfile, PRACTICE / "school_mackerel.par")
    assert (ran.exit_code, ran.stdout) == (2, "")
    assert "by the same model" in ran.stderr
    save_run(fit(), run)
    run.write_bytes(run.read_bytes()[:-500])
    ran = command("bridge", run, parfile)
    assert (ran.exit_code, ran.stdout) == (2, "")
    assert "old.srarun" in ran.stderr
    assert "damaged" in ran.stderr


def scenarios(*weights, **other):
    changes = {"fit.catchability_increase": 0.03}, {"recruitment.sd": 0.3} | other
    pairs = zip(changes, weights, strict=True)
    return [{"settings": settings, "weight": weight} for settings, weight in pairs]


def test_pooled_chances_are_the_weighted_means_and_the_draws_a_mixture():
    asked = stock({"compare.scenarios": scenarios(3, 0), "compare.base_weight": 1})
    outcome = sra_desktop.compare(asked)
    printed = outcome.to_dict()
    pooled, (base, creep, _) = printed["pooled"], printed["scenarios"]
    assert {"call", "status_class"} < base.keys() - pooled.keys()  # a pool is never the status
    for key in "p_overfished", "p_overfishing", "p_below_limit", "p_below_target":
        assert pooled[key] == pytest.approx(0.25 * base[key] + 0.75 * creep[key], abs=0.01)
    below = [np.mean(case.result.draws["egg_ratio"] < eggs(pooled)) for case in outcome.cases]
    assert 0.25 * below[0] + 0.75 * below[1] == pytest.approx(0.5, abs=0.02)

    alone = [sra_desktop.project(c.result, tac=[500]).decisions for c in outcome.cases[1:2]]
    both = sra_desktop.project(asked, tac=[500])
    risks = [table.catches[0].p_overfished for table in (both.decisions, *alone, both.pooled)]
    np.testing.assert_allclose(risks[2], 0.25 * risks[0] + 0.75 * risks[1], atol=0.025)


def test_scenarios_are_pooled_only_when_weighted():
    asked = [{"settings": {"recruitment.sd": 0.3}}]
    assert "pooled" not in sra_desktop.compare(stock({"compare.scenarios": asked})).to_dict()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"compare.scenarios": scenarios(0, 0), "compare.base_weight": 0}, "every weight is zero"),
        ({"compare.scenarios": scenarios(1, -1)}, "weight"),
        ({"compare.scenarios": scenarios(1, 1, **{"status.target": 0.5})}, "another policy"),
        ({"compare.scenarios": scenarios(1, 1, **{"run.trials": 300})}, "no converged result"),
    ],
)
def test_what_cannot_be_pooled_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        sra_desktop.compare(stock(settings))


def save_results(kept, parfile):
    write_files(ResultsFile.opened(parfile, "sra").saving(kept, parfile, "sra")[0])


def test_saved_results_come_back_whole(tmp_path):
    result, other = fit({"checks.self_tests": 0}), fit(**EARLIER)
    checklist = sra_desktop.check(result).checklist
    cases = Case("Lower", other), Case("Broken", None, "It failed.")
    save_results(Kept(result, checklist, cases, (Case("=Pin", other),), other), tmp_path / "a.par")
    kept = open_results(tmp_path / "a.par", "sra")[0]
    assert kept.result.to_dict() == result.to_dict()
    assert kept.checklist.to_dict() == checklist.to_dict()
    assert [(c.name, c.problem) for c in kept.scenarios] == [(c.name, c.problem) for c in cases]
    for back in kept.earlier, kept.pinned[0].result, kept.scenarios[0].result:
        assert back.to_dict() == other.to_dict()


@pytest.mark.parametrize("version", [1, 2])
def test_each_format_of_saved_results_opens(version):
    kept, problem = open_results(FORMATS / f"results_{version}.par", "sra")
    assert problem is None
    assert (kept.checks_basis, kept.scenarios_basis) == bases(kept.result.inputs)
    assert kept.result.practice_data
    assert kept.result.converged
    assert len(kept.checklist.checks) == 8
    assert [case.name for case in (*kept.scenarios, *kept.pinned)] == ["Steadier", "Last year"]
    assert kept.earlier.series["egg_ratio"].year[-1] == 2009


def test_a_file_of_the_same_name_that_is_not_ours_is_never_lost(tmp_path):
    theirs = results_path(parfile := tmp_path / "a.par")
    with zipfile.ZipFile(theirs, "w") as archive:
        archive.writestr("notes.txt", "mine")
    before = theirs.read_bytes()
    assert "damaged" in str(open_results(parfile)[1])
    save_results(Kept(), parfile)
    assert (tmp_path / "a_kept_1.sraresults").read_bytes() == before


def test_results_of_a_later_release_are_left_alone(tmp_path):
    with zipfile.ZipFile(results_path(parfile := tmp_path / "a.par"), "w") as archive:
        archive.writestr("contents.json", '{"format": 99}')
    with pytest.raises(InputError, match="newer than this program"):
        save_results(Kept(), parfile)


def test_a_folder_becomes_one_table_with_its_failures_and_stars(tmp_path):
    copy_of_hake(tmp_path)
    (tmp_path / "broken.par").write_text("model = ")
    for file in CASES.glob("collapse.*"):
        shutil.copy(file, tmp_path)
    before = sorted(tmp_path.iterdir())
    broken, collapse, hake = numbered_table(finish(assess_folder(tmp_path, None))).rows
    assert "broken" in broken[0]
    assert ("*" in "".join(collapse), "*" in "".join(hake)) == (
        True,
        False,
    )  # the first is original
    assert sorted(tmp_path.iterdir()) == before
