import io
import re
from dataclasses import replace

import docx
import pytest

from sra_desktop.advice.checks.checklist import Checklist
from sra_desktop.advice.scenarios.cases import Case
from sra_desktop.models.dispatch import assessor_for
from sra_desktop.models.saved_results import Kept
from sra_desktop.parfile.words import labels_by_key
from sra_desktop.reports.contents import contents, gather
from sra_desktop.reports.word import word
from sra_desktop.util.steps import finish
from tests.advice.test_report import DOT
from tests.support import CATCH, INDEX, YEARS, fit

pytestmark = pytest.mark.slow

AWKWARD = '<w:br/> & "{{ 7 * 7 }}" =SUM(A1) ปลา priors.msy_t'
SIGNED = {
    "name": AWKWARD,
    "status.policy": "commonwealth",
    "report.author": "The assessment unit",
    "report.date": "1 March 2011",
    "report.commentary": f"First \x0bparagraph.\n{AWKWARD}",
    "compare.scenarios": [{"name": AWKWARD, "settings": {"recruitment.sd": 0.3}, "weight": 1}],
    "checks.self_tests": 0,
}


def written(found):
    made = contents(found, assessor_for("sra"))
    return docx.Document(io.BytesIO(word(made, dict.fromkeys(made.figures, DOT))))


def styled(document, style):
    return [paragraph.text for paragraph in document.paragraphs if paragraph.style.name == style]


def all_text(document):
    return [
        "".join(node.text or "" for node in paragraph.xpath(".//w:t"))
        for paragraph in document.element.xpath("//w:p")
    ]


@pytest.fixture(scope="module")
def found():
    earlier = fit(year=YEARS[:-1], catch=CATCH[:-1], cpue=INDEX[:-1])
    kept = Kept(earlier=earlier, pinned=(Case("My pinned run", earlier),))
    return finish(gather(fit(SIGNED), assessor_for("sra"), kept))


@pytest.fixture(scope="module")
def document(found):
    return written(found)


def test_the_first_page_is_for_the_committee(document):
    assert styled(document, "Heading 1")[:3] == ["In brief", "Commentary", "The status"]
    texts = all_text(document)
    first = " ".join(texts[: texts.index("Commentary")])
    for words in "The assessment unit, 1 March 2011", "limit of 20%", "target of 48%", "Figure 1":
        assert words in first
    for words in "Suggested class", "Recommended catch", "The main doubts", "of the base case":
        assert words in first


def test_users_text_stays_text(document):
    assert styled(document, "Title") == [AWKWARD]
    assert AWKWARD in styled(document, "Normal")
    assert document.core_properties.title == AWKWARD
    cells = [cell.text for table in document.tables for cell in table.columns[0].cells]
    assert f"2. {AWKWARD}" in cells
    assert any("My pinned run" in cell for cell in cells)


@pytest.mark.parametrize("kind", ["Figure", "Table"])
def test_captions_are_numbered_by_fields(document, kind):
    numbers = document.element.xpath(f"//w:fldSimple[contains(@w:instr, 'SEQ {kind}')]//w:t")
    assert [int(number.text) for number in numbers] == list(range(1, len(numbers) + 1))
    assert len(numbers) == len(document.inline_shapes) if kind == "Figure" else len(numbers) > 10


def test_no_parfile_key_is_named_before_the_inputs(document):
    texts = all_text(document)
    before = " ".join(texts[: texts.index("Inputs, and how to repeat the run")])
    keys = {key for key in labels_by_key(assessor_for("sra").spec.settings) if "." in key}
    assert not keys & set(re.findall(r"[a-z_]+\.[a-z_0-9]+", before.replace(AWKWARD, "")))


def test_sections_can_be_left_out(found, document):
    flags = "projections", "checks", "scenarios", "details", "inputs"
    result = fit(SIGNED | {f"report.{flag}": False for flag in flags})
    short = written(
        replace(found, result=result, bridge=None, strategies=None, checklist=Checklist(()))
    )
    kept = ["In brief", "Commentary", "The status", "Through the years", "Notes for the analyst"]
    assert styled(short, "Heading 1") == kept
    assert len(styled(document, "Heading 1")) >= len(kept) + len(flags) + 1
