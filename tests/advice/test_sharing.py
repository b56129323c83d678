"""What a report's folder gives away, and that users' text and odd values get through it."""

import base64
import io
import re
import zipfile

import numpy as np
import openpyxl
import pypdf
import pytest

import sra_desktop
from sra_desktop.models.saved_run import open_run, run_bytes
from sra_desktop.reports.inputs import logbooks
from sra_desktop.reports.workbook import workbook
from tests.support import HAKE, ROOT, command, copy_of_hake, fit, strict

QUICK = "\n[run]\ntarget_ess = 400\n[checks]\npeels = 0\nself_tests = 0\n"


def texts(name, data):
    """All that a file holds, looking inside archives, PDFs and a page's downloads."""
    if zipfile.is_zipfile(io.BytesIO(data)):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for member in archive.namelist():
                yield from texts(f"{name}/{member}", archive.read(member))
    elif name.endswith(".pdf"):
        yield (
            name,
            " ".join(page.extract_text() for page in pypdf.PdfReader(io.BytesIO(data)).pages),
        )
    elif not name.endswith((".png", ".npy")):
        text = data.decode("utf-8", "replace")
        for packed in re.findall(r"base64,([\w+/=]+)", text):
            yield from texts(f"{name}/download", base64.b64decode(packed))
        yield name, re.sub(r"base64,[\w+/=]+", "", text)


def holding(folder, *secrets):
    files = (path for path in folder.rglob("*") if path.is_file())
    every = (pair for path in files for pair in texts(path.name, path.read_bytes()))
    return {name for name, text in every if any(secret in text for secret in secrets)}


@pytest.fixture
def two_species(tmp_path):
    parfile = copy_of_hake(tmp_path / "in")
    rows = [line.split(",") for line in HAKE.with_suffix(".csv").read_text().split()[1:]]
    lines = [f"{y},Hake,{c},{i},\n{y},Kingklip,7654321,0.5,LICENCE-42\n" for y, c, i in rows]
    parfile.with_suffix(".csv").write_text(
        "year,species,catch,cpue,licence holder\n" + "".join(lines)
    )
    answers = '[reading]\nstock = "Hake"\n[columns]\n"licence holder" = "unused"\n'
    parfile.write_text(parfile.read_text().split("[[compare")[0] + QUICK + answers)
    return parfile


@pytest.mark.slow
@pytest.mark.parametrize("words", [("run",), ("batch",)])
def test_output_holds_only_what_was_used_and_still_repeats_the_run(two_species, tmp_path, words):
    out = tmp_path / "out"
    assert command(*words, two_species, "--out", out).exit_code == 0
    assert not holding(out, "Kingklip", "7654321", "LICENCE", "licence holder")
    assert holding(out, "606084")
    saved, whole = open_run(next(out.rglob("run.srarun"))), sra_desktop.run(two_species)
    assert not saved.summary.startswith("Out of date")
    for source in saved.inputs, *out.glob("inputs/*.par"):
        assert sra_desktop.run(source).quantities == whole.quantities


@pytest.mark.slow
def test_rows_that_a_scenario_uses_go_with_the_report(two_species, tmp_path):
    table = two_species.with_suffix(".csv")
    table.write_text(table.read_text().replace("7654321", "76543"))
    scenario = '[[compare.scenarios]]\nsettings = { reading.stock = "Kingklip" }\n'
    two_species.write_text(two_species.read_text() + scenario)
    sra_desktop.report(two_species, tmp_path / "out")
    assert sra_desktop.compare(next((tmp_path / "out").glob("inputs/*.par"))).converged
    assert not holding(tmp_path / "out", "LICENCE")


@pytest.mark.parametrize("tool", ["cpue_standardisation", "spatial_cpue"])
def test_a_logbook_is_named_by_its_checksum_and_never_copied(tmp_path, tool):
    parfile = ROOT / "parfiles" / "data_tools" / f"{tool}.par"
    sra_desktop.report(parfile, tmp_path)
    record = parfile.with_suffix(".csv").read_text().splitlines()[1]
    assert not holding(tmp_path, record, ">F11<", ",F11", ': "F11"', '"rows"')
    assert {"report.html", "report.pdf"} <= holding(tmp_path, "SHA-256")
    assert [path.suffix for path in (tmp_path / "inputs").iterdir()] == [".par"]


def test_so_are_fishers_records_that_are_summed_into_a_stock_s_catches(tmp_path):
    parfile = copy_of_hake(tmp_path)
    rows = [line.split(",") for line in HAKE.with_suffix(".csv").read_text().split()[1:]]
    lines = [f"{y},{boat},{int(c) / 2}\n" for y, c, _ in rows for boat in ("Ann", "Bea")]
    parfile.with_suffix(".csv").write_text("year,vessel,catch\n" + "".join(lines))
    settings = {"reading.where": {"vessel": "sum"}, "run.target_ess": 400}
    assert logbooks(sra_desktop.run(parfile, settings=settings)) == [("datafile",)]


@pytest.mark.slow
def test_long_odd_and_key_like_text_gets_through_a_report_as_it_is(tmp_path):
    reason = "We set priors.msy_t by survey. " * 200
    settings = {"name": "a\uffffb", "settled.size": reason, "checks": {"peels": 0, "self_tests": 0}}
    sra_desktop.report(HAKE, tmp_path, settings=settings | {"compare": None})
    assert "settled: We set priors.msy_t by survey. We" in (tmp_path / "report.html").read_text(
        "utf-8"
    )


def test_a_workbook_keeps_text_as_typed_and_never_as_a_formula():
    typed = ("-25% catch", "=1+1", "@a", "1,200")
    cells = next(openpyxl.load_workbook(io.BytesIO(workbook({"a": [typed]})))["a"].rows)
    assert [(c.value, c.data_type) for c in cells] == [*((t, "s") for t in typed[:3]), (1200, "n")]


def test_a_workbook_s_percentages_tonnes_and_intervals_are_numbers():
    rows = [("Catch", "Risk", "Rule"), ("1,200 t", "12%", "5.5 (2 to 1,900)"), ("0 t", "<1%", "3")]
    sheet = openpyxl.load_workbook(io.BytesIO(workbook({"a": rows})))["a"]
    assert list(sheet.values)[1:] == [(1200, 0.12, 5.5, 2, 1900), (0, 0.01, 3, None, None)]
    assert sheet["B3"].number_format.startswith('"<"')


def test_extreme_weights_and_targets_give_no_traceback():
    weights = {
        "base_weight": 5e-324,
        "scenarios": [{"settings": {"recruitment.sd": 0.4}, "weight": 1e6}],
    }
    assert len(sra_desktop.compare(fit({"compare": weights})).pool.members) == 1
    rule = '[{kind = "index_target", target_index = 1e-15, target_catch_t = 1e12}]'
    printed = strict(
        command("evaluate", HAKE, "--json", "--set", f"evaluation.procedures={rule}").stdout
    )
    assert printed["procedures"][0]["next_tac_t"] == 1e12


def test_a_saved_run_whose_array_claims_to_be_huge_is_damaged(tmp_path):
    path = tmp_path / "a.srarun"
    path.write_bytes(run_bytes(fit({"run.target_ess": 400})))
    with zipfile.ZipFile(path, "a") as archive, archive.open("arrays/huge.npy", "w") as member:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**11,)}
        np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(sra_desktop.InputError, match="damaged"):
        open_run(path)
