import numpy as np
import pytest

import sra_desktop
from sra_desktop.models.registry import MODELS
from sra_desktop.models.save import examples
from tests.gui.test_crab_tabs import visit_every_page

pytestmark = pytest.mark.slow

TOOLS = {e.model: e for e in examples() if MODELS[e.model].tab == "Data tools"}


def send(user, model):
    user.window.file_actions.open(TOOLS[model])
    user.settle()
    result = user.study.result
    user.click(user.bench.bar.handoffs[0])
    assert user.window.tabs.model == "sra"
    return result


@pytest.mark.parametrize("model", TOOLS)
def test_every_page_of_a_tool_draws_and_exports(user, tmp_path, model):
    user.window.file_actions.open(TOOLS[model])
    user.settle()
    assert user.study.result.converged
    visit_every_page(user, tmp_path)


def test_the_tools_together_make_an_assessment(user, tmp_path):
    catch = send(user, "catch-reconstruction").series["catch"]
    send(user, "spatial-cpue")
    (index,) = (
        t
        for t in send(user, "cpue-standardisation").tables.values()
        if t.header[:3] == ("year", "cpue", "se")
    )
    growth = send(user, "growth-mortality").quantities
    user.type("vulnerability.age50", "3")
    user.type("vulnerability.age95", "4")
    user.choose("Suggest: write down what is assumed")
    user.choose("Save", tmp_path / "built.par")
    inputs = sra_desktop.load(tmp_path / "built.par")
    np.testing.assert_allclose(inputs.data.history.catch_t, catch.estimate, rtol=1e-3)
    (fitted,) = inputs.data.indices  # the second index replaced the first
    assert fitted.value[0] == float(index.rows[0][1])
    assert inputs.settings.biology.growth_k == pytest.approx(growth["growth_k"].estimate, rel=0.01)
    assert inputs.settings.practice_data


def test_sending_is_undone_and_never_overwrites_the_assessments_datafile(hake, parfile):
    before, original = hake.study.draft, parfile.with_suffix(".csv").read_bytes()
    send(hake, "catch-reconstruction")
    hake.choose("Save")
    assert parfile.with_suffix(".csv").read_bytes() == original
    assert sra_desktop.load(parfile).data.history.year[-1] > 1988
    hake.choose("Undo")
    assert hake.study.draft == before
