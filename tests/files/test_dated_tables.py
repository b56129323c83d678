"""Units, species, subtotals and dates, in the tables of the crab and river models and the tools."""

import numpy as np
import pytest

import sra_desktop
from sra_desktop.core.inputs import Draft
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.datafile.dated import DatedTable, read_discharge
from sra_desktop.datafile.frame import sheet_of_bytes
from sra_desktop.datafile.stocks import one_series
from sra_desktop.models.crab import records as crab
from sra_desktop.models.crab.harvest import read_logbook
from sra_desktop.models.dispatch import changed, check
from sra_desktop.models.river import records as river
from sra_desktop.util.errors import InputError, Question
from tests.support import ROOT, counts_of

FAULTS, PARFILES = ROOT / "tests" / "faults", ROOT / "parfiles"
MARCH_2019 = 12 * 2019 + 2


def table(text):
    return sheet_of_bytes(text.replace("|", "\n").encode(), "table.csv")


def inputs(model, text, settings=None):
    top = {"format": 1, "model": model, "datafile": "table.csv"}
    return check(changed(Draft({}), top | (settings or {})).with_table(("datafile",), table(text)))


def rebuilt(text, column, fish_kg=None, **rule):
    rules = [{"sector": "pots", "column": column} | rule]
    rules += [{"sector": "pots", "rule": "numbers_to_weight", "value": fish_kg}] * bool(fish_kg)
    result = sra_desktop.run(inputs("catch-reconstruction", text, {"history.rules": rules}))
    return [float(cell) for cell in result.tables["catch"].column(1)]


def test_landings_in_pounds_are_converted():
    result = sra_desktop.run(FAULTS / "reconstruction-pounds" / "stock.par")
    assert sum(map(float, result.tables["catch"].column(1))) == pytest.approx(60, abs=0.005)


@pytest.mark.parametrize(
    ("text", "column", "tonnes"),
    [
        ("year,pots|,kt|2001,2|2002,3", "pots", [2000, 3000]),
        ("year,pots (kilos)|2001,2|2002,3", "pots (kilos)", [0.002, 0.003]),
        ("year,pots ('000 lb)|2001,1000|2002,0", "pots ('000 lb)", [453.59237, 0]),
        ("year,pots,unit|2001,2,t|2002,3000,kg", "pots", [2, 3]),
        ("year,pots,unit|2001,2,Kilograms|2002,3,Kilograms", "pots", [0.002, 0.003]),
        ("Landings in tonnes|year,no take zone|2001,2|2002,3", "no take zone", [2, 3]),
    ],
)
def test_a_reconstruction_finds_the_unit_wherever_it_is(text, column, tonnes):
    assert rebuilt(text, column) == pytest.approx(tonnes)


def test_a_reconstruction_takes_no_count_and_no_doubtful_unit_for_tonnes():
    assert rebuilt("year,pots (no.)|2001,500|2002,0", "pots (no.)", fish_kg=2) == [1, 0]
    with pytest.raises(InputError, match="speaks of Thousand tonnes"):
        rebuilt("Thousand tonnes|year,pots_t|2001,2|2002,3", "pots_t")
    for text, column in ("Pounds landed|year,pots", "pots"), ("year,pots (tons)", "pots (tons)"):
        with pytest.raises(Question, match="What is it in"):
            rebuilt(f"{text}|2001,2|2002,3", column)
        assert rebuilt(f"{text}|2001,2|2002,3", column, unit="kg") == [0.002, 0.003]
    with pytest.raises(InputError, match="cannot be told"):
        rebuilt("year,pots (10^3 t)|2001,2|2002,3", "pots (10^3 t)", unit="t")


def test_a_reconstruction_asks_about_a_partial_year():
    with pytest.raises(Question, match="only part of a year"):
        rebuilt("year,pots|2001,2|2002,3|2003 (incomplete),1", "pots")


def test_a_harvest_by_weight_is_not_taken_for_crabs():
    parfile = next(p for p in PARFILES.rglob("*.par") if '"crab-monthly"' in p.read_text("utf-8"))
    inputs = sra_desktop.load(parfile, data=FAULTS / "tools" / "crab_unitrow_kg.csv")
    assert inputs.data.fishery.by_weight


CRABS = "year,month,effort,harvest_male,width_male_cm|2019,3,1,5000,15|2019,4,2,6000,16"


@pytest.mark.parametrize(
    "text",
    [
        "Effort in million pot-lifts, harvest in numbers|" + CRABS,
        "month,effort,harvest_male,width_male|,,thousands,mm|Mar-19,1,5,150|Apr-19,2,6,160",
        "Date,Effort (pot-lifts),Male harvest (no.),width_male|43525,1,5000,15|43556,2,6000,16",
        CRABS + "|2019,Total,3,11000,",
        CRABS + "|2019 Total,,3,11000,",
    ],
)
def test_crab_tables_as_they_come(text):
    found = crab.read_records(DatedTable(one_series(table(text), ReadingSettings())))
    assert found.table.step.tolist() == [MARCH_2019, MARCH_2019 + 1]
    assert found.harvest[1].tolist() == [5000, 6000]
    assert found.width_cm[1] == pytest.approx([15, 16])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Harvest in tonnes|" + CRABS, "the file speaks of tonnes"),
        ("Widths in inches|" + CRABS.replace("_cm", ""), "the file speaks of inches"),
        ("year,month,effort,harvest_female,harvest_male_kg|2019,3,1,5,2", "is a weight"),
    ],
)
def test_crab_units_in_doubt_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        crab.read_records(DatedTable(table(text)))


def test_a_crab_logbooks_yield_needs_a_unit_and_may_have_any():
    text = "year,month,Yield (t),effort|2019,3,2,1|2019,4,3,1"
    assert read_logbook(table(text), ReadingSettings())[1].tolist() == [2000, 3000]
    with pytest.raises(InputError, match="has no unit"):
        read_logbook(table(text.replace(" (t)", "")), ReadingSettings())


@pytest.mark.parametrize("other", ["Cod,2019,3,9|Cod,2019,4,9", "Cod,2019,5,9|Cod,2019,6,9"])
def test_a_monthly_table_of_several_species_is_asked_about(other):
    sheet = table(f"species,year,month,catch_t|Barra,2019,3,1|Barra,2019,4,2|{other}")
    with pytest.raises(Question) as asked:
        one_series(sheet, ReadingSettings())
    assert asked.value.choices == ("Barra", "Cod")
    picked = one_series(sheet, ReadingSettings(stock="Barra"))
    assert river.read_records(picked).catch_t.tolist() == [1, 2]


@pytest.mark.parametrize(
    "text",
    [
        "month,Landings (pounds)|Mar-19,2204.6226|Apr-19,4409.2452",
        "Date,Catch,Catch unit|27-Mar-19,1000,kg|27-Apr-19,2,t",
        "Period,Catch (kt)|2019-03,0.001|2019-04,0.002",
        "year,month,catch|,,'000 kg|2019,3,1|2019,4,2",
    ],
)
def test_river_catches_as_they_come(text):
    found = river.read_records(table(text))
    assert found.step.tolist() == [MARCH_2019, MARCH_2019 + 1]
    assert found.catch_t == pytest.approx([1, 2])


@pytest.mark.parametrize("heading", ["Catch (numbers)", "Catch (tons)", "Catch value (t)"])
def test_a_river_catch_that_is_no_weight_is_refused(heading):
    with pytest.raises(InputError, match=r"is a count|cannot be told"):
        river.read_records(table(f"month,{heading}|Mar-19,1|Apr-19,2"))


def test_the_faults_of_gauges():
    with pytest.raises(InputError, match="cannot be told, as the file speaks of cubic"):
        sra_desktop.load(FAULTS / "discharge-unit-in-title" / "stock.par")
    folder = FAULTS / "gauge-date-and-time-heading"
    assert sra_desktop.load(folder / "stock.par").data
    record = read_discharge(table((folder / "flow.csv").read_text()))[0]
    assert (record.first, record.ml[0]) == (12 * 2000, pytest.approx(64 * 86.4 * 31))


@pytest.mark.parametrize(
    "title", ["cfs", "Flow (ft3/s)", "Acre-feet", "kL/day", "L/s", "Runoff in mm", "ML/d or cumecs"]
)
def test_discharge_in_a_unit_that_is_not_read_is_refused_wherever_it_is_named(title):
    for text in (
        f"{title}|year,month,discharge|2019,3,1|2019,4,2",
        f"year,month,discharge,unit|2019,3,1,{title}|2019,4,2,{title}",
    ):
        with pytest.raises(InputError, match="cannot be told"):
            read_discharge(table(text))


def test_discharge_takes_its_unit_from_a_column_and_leaves_out_totals():
    text = "year,month,discharge,units|2019,3,1,GL|2019,4,2,GL|2019,Annual,3,GL"
    assert read_discharge(table(text))[0].ml.tolist() == [1000, 2000]


def test_a_row_of_units_under_the_fish_changes_nothing():
    parfile = PARFILES / "data_tools" / "sampled_fish.par"
    plain = sra_desktop.load(parfile).data
    found = sra_desktop.load(parfile, data=FAULTS / "tools" / "fish_units_row.csv").data
    for name in "age", "length_cm", "weight_kg", "mature":
        np.testing.assert_array_equal(getattr(found, name), getattr(plain, name))


@pytest.mark.parametrize(
    "text",
    [
        "age,length,weight|years,mm,g|1,254,453.59237|2,508,907.18474",
        "age,Length (inches),Weight (pounds)|1,10,1|2,20,2",
        "age,length,length_unit,weight_lb|1,254,mm,1|2,50.8,cm,2",
        "species,age,length_cm,weight_lb|x,1,25.4,1|y,1,9,9|x,2,50.8,2|y,3,9,9",
    ],
)
def test_fish_in_any_unit_and_among_other_species(text):
    fish = inputs("growth-mortality", text, {"reading.stock": "x"}).data
    assert fish.length_cm == pytest.approx([25.4, 50.8])
    assert fish.weight_kg == pytest.approx([0.45359237, 0.90718474])


def test_fish_of_several_species_or_aged_in_months_are_not_fitted_as_they_stand():
    text = "Common name,age,length_cm|x,1,20|y,1,9|x,2,30|y,2,12"
    with pytest.raises(Question, match="Which Common name"):
        inputs("growth-mortality", text)
    both = {"rows.column": "Common name", "rows.equals": "x, y"}
    assert len(inputs("growth-mortality", text, both).data.age) == 4
    with pytest.raises(InputError, match="not in years"):
        inputs("growth-mortality", "Age in months|age,length_cm|12,20|24,30")


def test_samples_leave_out_subtotals_and_refuse_other_species():
    counts = counts_of(table("year,age,count|2001,1,5|2001,2,6|2001 Total,,11|2002,1,3"), "age")
    assert counts.count.tolist() == [[5, 6], [3, 0]]
    wide = counts_of(table("year,region,1,2|2001,N,1,2|2001,S,3,4|2001,Subtotal,4,6"), region="sum")
    assert wide.count.tolist() == [[4, 6]]
    with pytest.raises(InputError, match="37 and 38 under Species code"):
        counts_of(table("year,Species code,age,count|2001,37,1,5|2001,38,2,6"), "age")
