"""What users stored with a release opens in every later one. Never regenerate these samples."""

import pytest

import sra_desktop
from sra_desktop.models.registry import MODELS, spec_for
from sra_desktop.models.saved_run import open_run
from sra_desktop.plots.layout import panels
from tests.support import ORIGINAL, ROOT

FORMATS = ROOT / "tests" / "formats"


def test_a_parfile_of_format_1_with_every_section():
    result = sra_desktop.run(FORMATS / "parfile_1.par", settings=ORIGINAL)
    assert result.quantities["egg_ratio"].estimate == pytest.approx(0.55604448, rel=1e-6)
    assert result.diagnostics["log_likelihood"] == pytest.approx(-3.5646284, rel=1e-6)


def test_that_parfile_also_runs_with_the_usual_assumptions():
    assert sra_desktop.run(FORMATS / "parfile_1.par").converged


def test_a_saved_run_of_format_3_keeps_what_was_assumed(monkeypatch):
    monkeypatch.setattr("sra_desktop.models.yearly.priors.RECRUITMENT_SD", 0.2)
    result = open_run(FORMATS / "run_3.srarun")
    assert result.inputs.draft.get(("recruitment", "sd")) is None
    assert (result.inputs.settings.recruitment.sd, result.inputs.settings.fit.model_error) == (
        0.7,
        0.1,
    )
    assert not result.summary.startswith("Out of date")
    past = sra_desktop.project(result, tac=[0]).decisions.projections.history[0]
    assert past.estimate == pytest.approx(result.series["egg_ratio"].estimate, rel=1e-6)
    for page in spec_for(result.model).pages:
        assert page.draw(result.inputs, result).parts


def test_a_saved_run_of_format_1():
    result = open_run(FORMATS / "run_1.srarun")
    assert result.p_overfished == 0.025
    assert result.inputs.is_original
    assert len(result.inputs.data.compositions) == 2
    for page in spec_for(result.model).pages:
        assert page.draw(result.inputs, result).parts


def test_a_saved_run_of_format_2_with_its_call():
    result = open_run(FORMATS / "run_2.srarun")
    assert (result.call, result.hangs_on[0]) == ("cannot tell", "creep")
    assert result.doubts[0].settled == "A practice reason."
    assert not result.summary.startswith("Out of date")
    for page in spec_for(result.model).pages:
        assert page.draw(result.inputs, result).parts


@pytest.mark.parametrize("model", [name for name in MODELS if name != "sra"])
def test_the_first_saved_run_of_each_other_model(model):
    """They are of practice data. Each holds its parfile and tables, which are read again."""
    result = open_run(min(FORMATS.glob(f"run_*_{model.replace('-', '_')}.srarun")))
    assert result.model == model
    assert result.practice_data
    assert result.quantities or result.series
    for page in spec_for(model).pages:
        assert list(panels(page.draw(result.inputs, result)))
