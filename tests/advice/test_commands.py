import json
import shutil

import pytest

from tests.support import HAKE, ROOT, command, copy_of_hake, strict

pytestmark = pytest.mark.slow

PRACTICE = ROOT / "parfiles" / "nt_practice"


def test_project_prints_the_promised_keys():
    done = command("project", HAKE, "--tac", "0,150000, 3e5", "--years", 12, "--json")
    found = strict(done.stdout)
    assert (done.exit_code, found["converged"]) == (0, True)
    assert [policy["tac_t"] for policy in found["policies"]] == [0, 150_000, 300_000]
    for policy in found["policies"]:
        assert policy["year"] == list(range(1989, 2001))
        assert len(policy["p_overfished"]) == len(policy["catch_t"]) == 12
    assert len({policy["p_overfished"][0] for policy in found["policies"]}) == 1


def test_advice_from_a_run_that_has_not_converged_says_so_and_exits_with_3():
    for name in "project", "check":
        done = command(name, HAKE, "--trials", 500)
        assert done.exit_code == 3
        assert done.stdout.count("Not converged") >= 2


def test_check_prints_the_promised_keys():
    found = strict(command("check", HAKE, "--json", "--set", "checks.self_tests=0").stdout)
    for name in "mohn_rho", "mase", "runs_test":
        assert found["checks"][name]["verdict"] in ("pass", "caution")
        assert isinstance(found["checks"][name]["value"], float)
    assert found["not_run"] == ["self_test"]


def test_compare_runs_the_parfile_s_scenarios():
    base, rising, *_ = strict(command("compare", HAKE, "--json").stdout)["scenarios"]
    assert rising["p_overfished"] > base["p_overfished"] + 0.3


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("project", HAKE, "--tac", "150,000"), "--tac: '150,000' is not a list of catches"),
        (("project", HAKE, "--tac", "lots"), "is not a list of catches"),
        (("project", HAKE, "--tac", "-5"), "projection.tac_t: -5.0 is out of range"),
        (("project", HAKE, "--tac", "nan"), "projection.tac_t"),
        (("project", HAKE, "--years", "0"), "projection.years: 0 is out of range"),
        (("project", PRACTICE / "mud_crab_2_equilibrium.par"), "has no projections by TAC"),
        (
            ("check", HAKE, "--set", "checks.profile=msy_t"),
            "checks.profile: msy_t cannot be profiled",
        ),
        (("compare", PRACTICE / "black_jewfish.par"), "it names no scenarios"),
        (("run", HAKE, "--out", HAKE), "the folder could not be made"),
    ],
)
def test_bad_input_gets_one_message(arguments, words):
    done = command(*arguments)
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert words in done.stderr


def batch(*arguments):
    done = command("batch", *arguments, "--json")
    return done, strict(done.stdout)["stocks"]


def test_a_batch_names_the_broken_stock_and_gives_the_same_numbers_on_a_cluster(tmp_path):
    from distributed import LocalCluster

    slow = shutil.ignore_patterns("mud*", "gold*", "grey*", "black*")  # benchmarks.advice has all
    stocks = shutil.copytree(PRACTICE, tmp_path / "in", ignore=slow)
    broken = stocks / "broken.par"
    broken.write_text((stocks / "spot_tail_shark.par").read_text().replace("growth_k", "grwth_k"))
    done, rows = batch(stocks, "--out", tmp_path / "threads")
    assert done.exit_code == 2
    assert done.stderr.startswith(f"{broken}, biology.grwth_k: there is no such setting")
    assert [row["converged"] for row in rows if "problem" not in row] == [True] * 4
    table = (tmp_path / "threads/status.csv").read_text("utf-8-sig")
    assert "broken.par,,FAILED" in table
    assert "Spanish mackerel (practice data),2011,Cannot tell *" in table
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **local) as cluster:
        _, far = batch(stocks, "--out", tmp_path / "dask", "--scheduler", cluster.scheduler_address)
    assert far == rows


def test_a_batch_does_again_only_what_has_changed_or_is_incomplete(tmp_path):
    parfiles = [copy_of_hake(tmp_path / name) for name in "abc"]
    out = tmp_path / "out"
    done, first = batch(*parfiles, "--out", out)
    assert done.exit_code == 0
    assert [row["folder"] for row in first] == [f"namibian_hake{n}" for n in ("", "_2", "_3")]
    table = parfiles[1].with_suffix(".csv")
    table.write_text(table.read_text().replace("0.63", "0.4"))
    (out / "namibian_hake_3/run.srarun").unlink()
    _, second = batch(*parfiles, "--out", out)
    assert [row.get("resumed") for row in second] == [True, None, None]
    assert second[1]["p_overfished"] > first[1]["p_overfished"] == second[2]["p_overfished"]
    assert json.loads((out / "status.json").read_text())["stocks"] == second


def test_a_batch_shows_no_status_for_a_stock_that_has_not_converged(tmp_path):
    parfile = copy_of_hake(tmp_path)
    parfile.write_text(parfile.read_text() + "\n[run]\ntrials = 400\n")
    done = command("batch", parfile, "--out", tmp_path / "out")
    assert done.exit_code == 3
    assert "Namibian hake,,NOT CONVERGED,,,," in (tmp_path / "out/status.csv").read_text()
