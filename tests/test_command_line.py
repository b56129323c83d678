import os
import subprocess
import sys

import pytest

import sra_desktop
from tests.support import CASES, HAKE, ROOT, command, copy_of_hake, strict


def process(*arguments, **environment):
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=ROOT,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        errors="replace",
    )


def test_the_public_names_are_these():
    functions = ["bridge", "check", "compare", "evaluate", "load", "measures", "plan", "project"]
    functions += ["report", "run"]
    assert sra_desktop.__all__ == ["InputError", "Result", "__version__", *functions]
    assert all(hasattr(sra_desktop, name) for name in sra_desktop.__all__)


def test_a_result_cannot_be_changed():
    result = sra_desktop.run(HAKE, trials=1000)
    with pytest.raises(AttributeError):
        result.converged = True
    with pytest.raises(TypeError):
        result.zones["A"] = 1
    with pytest.raises(ValueError, match="read-only"):
        result.draws["msy_t"][0] = 1


def test_words_end_with_the_status():
    done = command("run", HAKE)
    assert (done.exit_code, done.stderr) == (0, "")
    assert done.stdout.splitlines()[-1].startswith("Namibian hake, 1988: the chance that the stock")


def test_json_has_the_promised_keys_and_matches_the_api():
    found = strict(
        command("run", HAKE, "--json", "--seed", 5, "--trials", 150_001, "--threads", 1).stdout
    )
    assert set(found) >= {
        *("model", "method", "seed", "version", "converged", "warnings", "seconds", "quantities"),
        *("series", "p_overfished", "p_overfishing", "zones", "trials", "crashed_fraction"),
    }
    assert (found["model"], found["method"], found["seed"], found["trials"]) == (
        "sra",
        "sir",
        5,
        150_001,
    )
    assert set(found["quantities"]["msy_t"]) == {"estimate", "low", "high", "mean", "sd", "ess"}
    assert set(found["series"]["recruitment_anomaly"]) == {"year", "estimate", "low", "high"}
    assert (
        found["quantities"] == sra_desktop.run(HAKE, seed=5, trials=150_001).to_dict()["quantities"]
    )


def test_sir_on_the_collapse_says_that_it_has_not_converged():
    done = command("run", CASES / "collapse.par", "--method", "sir", "--json")
    found = strict(done.stdout)
    assert (done.exit_code, found["converged"]) == (3, False)
    assert "has not converged" in found["warnings"][0]


@pytest.mark.parametrize("method", ["sir", "mcmc"])
def test_json_is_strict_even_from_a_handful_of_trials(method):
    done = command("run", HAKE, "--method", method, "--trials", 9, "--json")
    assert (done.exit_code, strict(done.stdout)["trials"]) == (3, 9)


def test_set_and_data_replace_the_parfiles(tmp_path, monkeypatch):
    data = copy_of_hake(tmp_path).with_suffix(".csv")
    data.write_text("".join(data.read_text().splitlines(True)[:-3]))
    monkeypatch.chdir(tmp_path)
    changes = ("--set", "priors.umsy=[0.1, 0.1]", "--set", "status.rule=60/20")
    found = strict(command("run", HAKE, "--data", data.name, *changes, "--json").stdout)
    assert found["quantities"]["umsy"]["high"] == 0.1
    assert "1985" in found["summary"]
    assert "60/20" in found["summary"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.par"], "missing.par: there is no such file"),
        (
            [HAKE, "--set", "priors.msy=5"],
            "namibian_hake.par, priors.msy: there is no such setting",
        ),
        ([HAKE, "--set", "priors.msy_t"], "sets nothing"),
        ([HAKE, "--set", "indices[2].power=1"], "there is no such setting"),
        ([HAKE, "--set", "priors.msy_t=[1, 9]"], "namibian_hake.par, priors.msy_t: under 1 trial"),
        ([HAKE, "--method", "best"], "auto, priors, sir"),
        ([HAKE, "--threads", 0], "threads"),
        ([HAKE, "--seed", -1], "run.seed"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(arguments, message):
    done = command("run", *arguments, "--json")
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr


@pytest.mark.slow
def test_run_needs_no_qt_and_survives_a_narrow_code_page():
    script = (
        "import sys; sys.modules['PySide6'] = None; from sra_desktop.cli.commands import main; "
        "main()"
    )
    done = process("-c", script, "run", HAKE, "--set", "name=鱈", PYTHONIOENCODING="cp437")
    assert done.returncode == 0, done.stderr
    assert "?, 1988" in done.stdout


def test_importing_the_package_loads_nothing_heavy():
    script = "import sys, sra_desktop; print({'numpy', 'pandas'} & set(sys.modules))"
    assert process("-c", script).stdout == "set()\n"
    script = "import sys, sra_desktop.api; print('matplotlib' in sys.modules)"
    assert process("-c", script).stdout == "False\n"


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_with_no_display_the_window_says_so():
    done = process("-m", "sra_desktop", DISPLAY="", WAYLAND_DISPLAY="", QT_QPA_PLATFORM="")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "no display" in done.stderr


@pytest.mark.slow
def test_a_screenshot_shows_the_yolk(tmp_path):
    from matplotlib.image import imread

    done = process("-m", "sra_desktop", "open", HAKE, "--run", "--screenshot", tmp_path / "a.png")
    assert done.returncode == 0, done.stderr
    pixels = (255 * imread(tmp_path / "a.png")[..., :3]).round()
    assert (pixels == [0xF7, 0xB5, 0x00]).all(axis=2).sum() > 80


def test_the_commands_load_no_model_until_one_is_needed():
    code = "import sys, sra_desktop.cli.commands; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("name", "parfile", "words"),
    [("measures", "mud_crab_3_monthly", "times M"), ("plan", "golden_snapper", "tags")],
)
def test_measures_and_plans_are_printed(name, parfile, words):
    assert words in command(name, HAKE.parent / "nt_practice" / f"{parfile}.par").stdout
