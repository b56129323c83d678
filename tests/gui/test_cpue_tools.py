import pytest

from tests.gui.driver import pixels_of
from tests.support import HAKE, ROOT

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ["cpue_standardisation", "spatial_cpue"])
def test_an_index_is_drawn_and_sent_to_the_assessment(user, name):
    user.choose("Open", HAKE)
    user.choose("Open", ROOT / f"parfiles/data_tools/{name}.par")
    user.run()
    assert len(pixels_of(user.figure("Index"), "estimate")) > 100
    for title in user.bench.pages:
        user.page(title)
    user.click(user.bench.bar.handoffs[0])
    assert user.study.draft.get(("model",)) == "sra"
    assert user.study.draft.get(("practice_data",))
