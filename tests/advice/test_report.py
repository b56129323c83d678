import base64
import csv
import re
from contextlib import closing
from html import unescape

import openpyxl
import pypdf
import pytest

import sra_desktop
from sra_desktop.advice.checks.checklist import Checklist
from sra_desktop.datafile.writer import sheet_bytes
from sra_desktop.models.dispatch import assessor_for, changed, check
from sra_desktop.models.registry import MODELS
from sra_desktop.models.save import examples
from sra_desktop.models.saved_run import open_run
from sra_desktop.reports import folder as report
from sra_desktop.reports.blocks import html
from sra_desktop.reports.contents import contents
from sra_desktop.reports.inputs import portable
from sra_desktop.reports.pdf import pdf
from sra_desktop.reports.subject import Findings
from sra_desktop.util.steps import finish
from tests.support import HAKE, ROOT, command, copy_of_hake, fit

pytestmark = pytest.mark.slow

QUICK = ("--set", "checks.self_tests=0", "--set", "checks.peels=3")
QUICKER = {"crab-monthly": {"run.starts": 2}, "integrated": {"run.trials": 3200}}
DOT = base64.b64decode(
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAIAAACQd1PeAAAADElEQVR4nGP4//8/AAX+Av4N70a4AAAAAElFTkSuQmCC"
)


def words_of(path):
    return " ".join(" ".join(page.extract_text() for page in pypdf.PdfReader(path).pages).split())


def set_out(found, tmp_path):
    """The pages, with a dot for each figure: drawing them is what takes the time."""
    made = contents(found, assessor_for(found.result.model))
    dots = dict.fromkeys(made.figures, DOT)
    (tmp_path / "r.pdf").write_bytes(pdf(made, dots))
    return made, html(made, dots, {}).decode(), words_of(tmp_path / "r.pdf")


@pytest.fixture(scope="module")
def hake(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rapport été")
    parfile = copy_of_hake(folder / "stock")
    table = parfile.with_suffix(".csv")  # as a spreadsheet saves it in much of Europe
    table.write_text(table.read_text().replace(",", ";").replace(".", ","))
    options = ("--seed", 8, "--set", 'reading.decimal_mark=","', *QUICK)
    assert command("run", parfile, "--out", folder / "out", *options).exit_code == 0
    return folder / "out"


def test_the_status_comes_first_and_the_rest_in_order(hake):
    summary = open_run(hake / "run.srarun").summary
    order = ["Summary", "Data", "Methods", "Walters et al. 2006", "Results", summary, "Advice"]
    order += ["Uncertainties", "Scenarios", "Assumptions", "References", "Walters, C. J."]
    order += ["Appendix A", "seed 8", "1988"]
    page = (hake / "report.html").read_text("utf-8")
    for text in words_of(hake / "report.pdf"), unescape(page[page.index("</nav>") :]):
        place = 0
        for words in order:
            place = text.index(words, place)
    assert "Turned off in the parfile: self-test" in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)


def test_the_run_repeats_from_the_folder_and_from_the_page_alone(hake, tmp_path):
    page = (hake / "report.html").read_text("utf-8")
    for name, data in re.findall(r'download="(.*?)" href="data:.*?,(.*?)"', page):
        (tmp_path / name).write_bytes(base64.b64decode(data))
    for place in hake / "inputs", tmp_path:
        again = sra_desktop.run(place / "namibian_hake.par")
        assert again.quantities == open_run(hake / "run.srarun").quantities


def test_figures_and_numbers_are_beside_it(hake):
    pictures = {path.stem for path in hake.glob("figures/*.png")}
    assert {"01_the_stock_its_limit_and_its_target", "06_status_in_1988"} <= pictures
    assert pictures == {path.stem for path in hake.glob("figures/*.svg")}
    result = open_run(hake / "run.srarun")
    with (hake / "tables/draws.csv").open() as file:
        drawn = [float(row["msy_t"]) for row in csv.DictReader(file)]
    assert drawn == pytest.approx(result.draws["msy_t"], rel=1e-9)
    with closing(openpyxl.load_workbook(hake / "tables.xlsx", read_only=True)) as book:
        assert book["draws"]["A2"].value == drawn[0]
        assert {"projections", "series", "verdicts"} <= set(book.sheetnames)


def test_caveats_are_on_every_page_and_names_are_never_markup(tmp_path):
    result = fit({"run.trials": 300, "practice_data": True, "name": "<b>Barra</b> & co"})
    found = finish(report.gather(result, assessor_for("sra")))
    _, page, _ = set_out(found, tmp_path)
    assert "<b>Barra" not in page
    assert "&lt;b&gt;Barra" in page
    assert "mohn_rho" in found.checklist.missing
    for leaf in pypdf.PdfReader(tmp_path / "r.pdf").pages:
        assert "Practice data" in leaf.extract_text()
        assert "Not converged" in leaf.extract_text()


@pytest.mark.parametrize("model", [name for name in MODELS if name != "sra"])
def test_every_model_has_a_report(model, tmp_path):
    example = next(example for example in examples() if example.model == model)
    result = sra_desktop.run(check(changed(example.copy(), QUICKER.get(model, {}))))
    made, page, text = set_out(Findings(result, Checklist(), None, ()), tmp_path)
    assert made.figures
    assert assessor_for(model).spec.assumptions[0] in text
    assert result.summary[-40:] in unescape(page)
    assert "Methods" in text


def test_a_result_with_no_status_has_a_report_but_no_projections(tmp_path):
    parfile = ROOT / "parfiles/published/school_mackerel.par"
    assert command("run", parfile, "--out", tmp_path).exit_code == 0
    text = words_of(tmp_path / "report.pdf")
    assert open_run(tmp_path / "run.srarun").summary in text
    assert "Appendix A. Projections" not in text
    refused = command("project", parfile)
    assert refused.exit_code == 2
    assert "no stock to project" in refused.stderr


def test_a_heading_like_a_formula_is_inert_in_the_inputs_copy_and_still_names_its_column(tmp_path):
    own = {"indices": [{"column": "+20m CPUE"}]}
    data = ROOT / "tests/faults/hake/plus_heading.csv"
    result = sra_desktop.run(sra_desktop.load(HAKE, data=data, settings=own))
    name, text, sheets = portable(result)
    (tmp_path / name).write_text(text, "utf-8")
    (tmp_path / data.name).write_bytes(copy := sheet_bytes(sheets[data.name]))
    assert b",'+20m CPUE" in copy
    assert sra_desktop.run(tmp_path / name).quantities == result.quantities
