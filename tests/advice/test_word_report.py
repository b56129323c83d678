import io
import re
import zipfile
from dataclasses import replace

import docx
import pytest
from docx.shared import Pt

import sra_desktop
from sra_desktop.advice.checks.checklist import Checklist
from sra_desktop.advice.scenarios.cases import Case
from sra_desktop.models.dispatch import assessor_for, changed, check
from sra_desktop.models.saved_results import Kept
from sra_desktop.parfile.reader import parfile_text
from sra_desktop.parfile.words import labels_by_key
from sra_desktop.reports.contents import contents
from sra_desktop.reports.inputs import inputs_of, portable
from sra_desktop.reports.subject import for_a_reader, gather
from sra_desktop.reports.word import blank_document, word
from sra_desktop.util.steps import finish
from tests.advice.test_report import DOT
from tests.support import CATCH, HAKE, INDEX, YEARS, fit

pytestmark = pytest.mark.slow

AWKWARD = '<w:br/> & "{{ 7 * 7 }}" =SUM(A1) ปลา priors.msy_t'
CHAPTERS = ["Summary", "Data", "Methods", "Results", "Advice", "Uncertainties", "References"]
SIGNED = {
    "name": AWKWARD,
    "status.policy": "commonwealth",
    "report.author": "The assessment unit",
    "report.date": "1 March 2011",
    "report.commentary": f"First \x0bparagraph.\n{AWKWARD}",
    "compare.scenarios": [{"name": AWKWARD, "settings": {"recruitment.sd": 0.3}, "weight": 1}],
    "report.methods_commentary": "Otoliths were read twice.",
    "report.references": "Unit (2010). Last year's report.",
    "checks.self_tests": 0,
}


def written(found):
    made, blank = contents(found, assessor_for("sra")), blank_document(found.result.inputs.draft)
    return docx.Document(io.BytesIO(word(made, dict.fromkeys(made.figures, DOT), blank)))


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
    assert styled(document, "Heading 1")[:7] == CHAPTERS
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
    assert len(numbers) > 10
    marks = set(document.element.xpath("//w:bookmarkStart/@w:name"))
    cited = document.element.xpath(f"//w:fldSimple[contains(@w:instr, 'REF _Ref{kind}')]/@w:instr")
    assert cited and {code.split()[1] for code in cited} <= marks


def test_no_parfile_key_is_named_before_the_inputs(document):
    texts = all_text(document)
    before = " ".join(texts[: texts.index(styled(document, "Heading 1")[-1])])
    keys = {key for key in labels_by_key(assessor_for("sra").spec.settings) if "." in key}
    assert not keys & set(re.findall(r"[a-z_]+\.[a-z_0-9]+", before.replace(AWKWARD, "")))


def test_sections_can_be_left_out(found, document):
    flags = "projections", "checks", "scenarios", "details", "inputs"
    result = fit(SIGNED | {f"report.{flag}": False for flag in flags})
    short = written(
        replace(found, result=result, bridge=None, strategies=None, checklist=Checklist(()))
    )
    assert styled(short, "Heading 1") == [title for title in CHAPTERS if title != "Advice"]
    assert len(styled(document, "Heading 1")) > len(CHAPTERS) + len(flags)
    assert styled(written(asking(found, appendices=False)), "Heading 1") == CHAPTERS


def asking(found, **report):
    draft = changed(found.result.inputs.draft, {f"report.{k}": v for k, v in report.items()})
    return replace(found, result=replace(found.result, inputs=check(draft)))


def test_commentary_and_references_are_under_their_headings(document):
    texts = [paragraph.text for paragraph in document.paragraphs]
    assert (
        texts.index("Methods") < texts.index("Otoliths were read twice.") < texts.index("Results")
    )
    assert texts.index("References") < texts.index("Unit (2010). Last year's report.")


def test_it_is_australian_and_needs_no_compatibility_mode(document):
    assert set(document.styles.element.xpath("//w:lang/@w:val")) == {"en-AU"}
    mode = "//w:compatSetting[@w:name='compatibilityMode']/@w:val"
    assert document.settings.element.xpath(mode) == ["15"]


def test_a_template_gives_its_look_and_nothing_else(found, tmp_path):
    own, buffer, path = docx.Document(), io.BytesIO(), tmp_path / "agency.dotx"
    own.styles["Heading 1"].font.size = Pt(31)
    own.styles["List Bullet"].delete()
    own.sections[0].header.paragraphs[0].text = "Letterhead"
    own.sections[0].different_first_page_header_footer = True
    own.add_comment(own.add_paragraph("SECRET").runs, "SECRET")
    own.core_properties.subject = "SECRET"
    own.save(buffer)
    with zipfile.ZipFile(buffer) as source, zipfile.ZipFile(path, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(b"document.main+", b"template.main+"))
    found = asking(found, template=str(path))
    made = written(found)
    assert made.styles["Heading 1"].font.size == Pt(31)
    assert made.sections[0].header.paragraphs[0].text == "Letterhead"
    assert AWKWARD in made.sections[0].first_page_footer.paragraphs[-1].text
    assert not [part for part in made.part.package.iter_parts() if b"SECRET" in part.blob]
    assert "agency.dotx" not in portable(found.result)[1]


@pytest.mark.parametrize("content", [None, b"", b"not a zip", b"PK\x05\x06" + bytes(18)])
def test_a_bad_template_is_refused_before_any_work(content, tmp_path):
    path = tmp_path / "agency.dotx"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(sra_desktop.InputError, match=r"agency\.dotx") as refusal:
        sra_desktop.report(HAKE, tmp_path / "out", settings={"report.template": str(path)})
    assert refusal.value.key == ("report", "template")
    assert not (tmp_path / "out").exists()


def test_each_input_says_where_it_came_from(found):
    def origins(inputs):
        return {
            e.key: (e.origin, e.reason) for e in inputs_of(replace(found.result, inputs=inputs))
        }

    bare = changed(found.result.inputs.draft, {"assumptions": "usual", "recruitment.sd": None})
    inputs, key = check(bare), ("recruitment", "sd")
    assert origins(inputs)["biology.growth_k"][0] == "given"
    saved = replace(inputs.completed, text=parfile_text(inputs.completed), reasons={})
    assert origins(check(saved))["recruitment.sd"][0] == "default"
    assert origins(check(saved.with_value(key, 0.31)))["recruitment.sd"][0] == "given"
    assumed = replace(inputs.completed, reasons={key: "Library: Unit (2010)"})
    assert origins(replace(inputs, assumed=assumed))["recruitment.sd"] == ("library", "Unit (2010)")


def test_orders_to_the_analyst_are_left_out_and_warnings_are_not():
    said = "It is 0.5, and too hopeful: add catches. Widen it to 2.5 or so. Do not use it."
    assert for_a_reader(said) == "It is 0.5, and too hopeful. Do not use it."
    assert for_a_reader("Set net is left out.") == "Set net is left out."
