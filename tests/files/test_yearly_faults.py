"""Yearly tables that were once misread or refused, in the SRA and in the integrated model."""

import numpy as np
import pytest

import sra_desktop
from sra_desktop import InputError
from sra_desktop.core.inputs import DATAFILE
from sra_desktop.datafile.frame import read_sheet, sheet_of_bytes
from sra_desktop.datafile.series import read_series
from sra_desktop.models.dispatch import check
from sra_desktop.util.errors import Question, dotted
from tests import support
from tests.files.test_untidy_files import workbook
from tests.integrated import support as integrated
from tests.support import HAKE, ROOT, SHARED, needs_shared

FAULTS = ROOT / "tests" / "faults"
BREAM_T = 2548


def loaded(model, data, settings=None):
    data = data if isinstance(data, bytes) else data.encode()
    made = (support if model == "sra" else integrated).draft(settings)
    return check(made.with_table(DATAFILE, sheet_of_bytes(data, "data")))


def catches(model, data, settings=None):
    return np.atleast_2d(loaded(model, data, settings).data.history.catch_t).sum(axis=0)


def indices(model, data, settings=None):
    found = loaded(model, data, settings).data
    own = found.indices if model == "sra" else found.history.indices
    return {index.name: index.value[index.value > 0].tolist() for index in own}


def question(model, data, settings=None):
    with pytest.raises(Question) as asked:
        loaded(model, data, settings)
    return dotted(asked.value.key)


def table(header, *columns):
    rows = zip(range(2001, 2100), *columns, strict=False)
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


@pytest.fixture(params=["sra", "integrated"])
def model(request):
    return request.param


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        *((name, {}) for name in ("foot_num.csv", "foot_star.csv", "serial.csv", "units_kt.csv")),
        ("merged.xlsx", {}),
        ("thousands_points.xlsx", {}),
        ("long_species_disjoint.csv", {"reading.stock": "Hake"}),
    ],
)
def test_hake_reads_as_its_clean_file(model, name, answer):
    data, clean = (FAULTS / "hake" / name).read_bytes(), HAKE.with_suffix(".csv").read_bytes()
    if answer:
        assert [question(model, data)] == list(answer)
    assert catches(model, data, answer) == pytest.approx(catches(model, clean))
    assert [*indices(model, data, answer).values()] == [*indices(model, clean).values()]


def test_formulas_with_no_saved_value_are_not_blanks(model):
    with pytest.raises(InputError, match="formulas with no saved value"):
        loaded(model, (FAULTS / "hake" / "unsaved_formulas.xlsx").read_bytes())


@pytest.mark.parametrize(
    ("folder", "answer"),
    [
        ("catch-two-versions-summed", {"columns.Official landings": "unused"}),
        ("discard-singular", {}),
        ("fishstat-bracketed-years", {}),
        ("recruitment-index-as-biomass", {"columns.Recruitment index": "unused"}),
        ("side-note-in-unheaded-column", {"columns.bt": "index"}),
    ],
)
def test_the_bream_has_its_catch_and_at_most_one_index(model, folder, answer):
    data = (FAULTS / folder / "data.csv").read_bytes()
    if answer:
        assert [question(model, data)] == list(answer)
    assert catches(model, data, answer).sum() == BREAM_T
    assert len(indices(model, data, answer)) <= 1


@pytest.mark.parametrize("folder", ["index-file-month-fleet", "side-note-in-unheaded-column"])
def test_the_breams_one_index_gives_its_status(folder):
    result = sra_desktop.run(FAULTS / folder / "stock.par", settings={"assumptions": "original"})
    assert len(result.inputs.data.indices) == 1
    assert result.p_overfished == pytest.approx(0.13, abs=0.03)


T = [30, 55, 80, 110, 140, 170]
KG, LB = [1000 * t for t in T], [round(t / 0.00045359237) for t in T]
CPUE = [2.0, 1.9, 1.7, 1.8, 1.4, 1.2]


@pytest.mark.parametrize(
    "data",
    [
        table("Year,Harvest (t)", T),
        table("Year,Total harvest (kg)", KG),
        table("Year,Yield_kg", KG),
        table("Year,Harvest (retained catch)", T),
        table("Year,Removals", T),
        table("Year,Tonnes,Days", T, T),
        table("Year,Catch in kilograms", KG),
        table("Year,Landings (pounds)", LB),
        table("Year,Catch (metric tons)", T),
        table("Year,Catch\n,lbs", LB),
        table("Year,Catch,Unit", KG, ["kg"] * 6),
        table("Year,Catch,Units", KG[:3] + T[3:], ["kg"] * 3 + ["tonnes"] * 3),
        table("Year,Landings,Discards", [t - 5 for t in T], [5] * 6),
        table("Year,Commercial harvest,Recreational harvest", [t - 5 for t in T], [5] * 6),
        table("Year,Retained,Discarded", [t - 5 for t in T], [5] * 6),
        table("Year,Catch,Catch units", KG, ["kg"] * 6),
        table("Year,Catch,Type", KG, ["kg"] * 6),
        table("Year,Catch,CPUE,Units", T, CPUE, ["kg/day"] * 6),
        table("Year,Catch,Notes", T, ["partial logbooks", *[""] * 5]),
        table("Year,Commercial (t),Commercial (numbers)", T, KG),
        table("Year,Catch,Harvest rate,TAC", T, [0.1] * 6, [200] * 6),
        table("year,FinancialYear,catch", [f"{y}-{y - 1999:02}" for y in range(2001, 2007)], T),
    ],
    ids=lambda data: data.split("\n2001")[0],
)
def test_a_catch_is_known_by_its_usual_names_and_units(model, data):
    assert catches(model, data) == pytest.approx(T, rel=1e-4)


@pytest.mark.parametrize(
    "data",
    [
        "Catches in thousands of tonnes\n" + table("Year,Catch", T),
        "Landings, in numbers of fish\n" + table("Year,Catch", T),
        workbook(**{"Landings lbs": [["Year", "Catch"], *zip(range(2001, 2007), LB, strict=True)]}),
        table("Year,Catch\n,numbers", T),
        table("Year,Catch,Unit", T, ["Number"] * 6),
        table("Year,Catch (short tons)", T),
        table("Year,Catch,Catch value", T, KG),
        table("Year,Catch gutted,Catch whole", T, [1.4 * t for t in T]),
        table("Year,Catch A,Catch B", T, [t + 2 for t in T]),
        table("Year,Commercial,Recreational,Trawl", T, [5] * 6, [7] * 6),
        *(
            table(f"Year,Catch,CPUE,{other}", T, CPUE, CPUE[::-1])
            for other in ("Effort index", "Age-0 index", "Juvenile abundance", "Standardised CPUE")
        ),
        "Thousands of pounds\n" + table("Year,Catch (lbs)", T),
        "Number of crabs landed\n" + table("Year,Catch", T),
        table("Year,Catch ktonnes", T),
        table("Year,Commercial catch,Commercial landings", T, CPUE),
        table("Year,Comercial,Recreational", T, CPUE),
        table("Year,Commercial (t),Recreational (numbers)", T, KG),
        table("Year,Landings,Discard mortality", T, CPUE),
        table("Year,Catch,Index", T, range(1, 7)),
    ],
    ids=lambda data: "workbook" if isinstance(data, bytes) else data.split("\n2001")[0],
)
def test_a_column_that_the_file_puts_in_doubt_is_asked_about(model, data):
    assert question(model, data).startswith("columns.")


@pytest.mark.parametrize(
    "name", ["cpue_id", "cpue_kg_per_effort", "Index (kg/month)", "Age 1+ index"]
)
def test_an_index_with_an_odd_name_is_still_one(model, name):
    assert indices(model, table(f"Year,Catch,{name}", T, CPUE)) == {name: CPUE}


@needs_shared
def test_no_assessed_stock_is_asked_a_question():
    files = sorted((SHARED / "public-data/assessed_stocks").glob("*/*.csv"))
    tables = [file for file in files if file.stem == file.parent.name]
    assert len(tables) > 10
    for file in tables:
        series = read_series(read_sheet(file))
        assert len(series.indices) == sum(h.startswith("cpue") for h in series.table.sheet.header)


@needs_shared
def test_goldband_snapper_loads_whichever_year_column_is_kept(model):
    data = (SHARED / "public-data/qld_line_fishery/goldband_snapper.csv").read_bytes()
    for answer, first in ({}, 1989), ({"columns.year": "unused"}, 1990):
        answer |= {"reading.partial_years": "use", "columns.Days": "unused"}
        assert loaded(model, data, answer).data.history.year[0] == first
        assert catches(model, data, answer)[:2].tolist() == [4.07, 35.16]
