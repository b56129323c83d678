"""Logbooks with a row for each species, subtotals, dates and units."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sra_desktop
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.datafile.frame import sheet_of_bytes
from sra_desktop.models.tools.logbook import Logbook, LogbookColumns
from sra_desktop.models.tools.standardisation.inputs import days, months
from sra_desktop.util.errors import InputError, Question
from tests.support import ROOT
from tests.tools.logbooks import drawn, run_logbook

SPATIAL = ROOT / "parfiles" / "data_tools" / "spatial_cpue.par"
FAULTS = ROOT / "tests" / "faults" / "tools"
BY_SPECIES = """date,boat,gear,species,catch_kg,effort,price
2019-03-27,Ann,line,Snapper,10,4,9
2019-03-27,Ann,line,Cod,50,4,3
2019-03-27,Bea,line,Cod,70,5,3
2020-01-15,Ann,net,snapper.,3,2,9
2020-01-15,Ann,net,Snapper,4,2,5
2020-01-16,Ann,line,,0,6,
2020-01-17,Bea,line,Cod,20,3,3
2020-01-17,Bea,line,Snapper,1,,9
"""


def book(text, trip="", modelled=(), effort=None, **reading):
    sheet = sheet_of_bytes(text.encode(), "logbook.csv")
    return Logbook(
        sheet,
        LogbookColumns(trip=trip, **{"effort": effort} if effort else {}),
        ReadingSettings(**reading),
        modelled,
    )


def records(found):
    return np.c_[found.year, found.catch, found.effort][found.kept].tolist()


def index(**more):
    return sra_desktop.run(sra_desktop.load(SPATIAL, **more)).series["cpue"].estimate


def test_species_and_subtotals_are_not_pooled_into_the_grids():
    with pytest.raises(Question) as asked:
        index(data=FAULTS / "grid_species.csv")
    assert asked.value.choices == ("Cod", "Snapper", "sum")
    picked = index(data=FAULTS / "grid_species.csv", settings={"reading.stock": "Snapper"})
    assert picked == pytest.approx(index())
    assert index(data=FAULTS / "grid_subtotal.csv") == pytest.approx(index())


def test_each_trip_is_one_record_and_one_without_the_stock_is_a_zero():
    found = book(BY_SPECIES, stock="Snapper")
    assert records(found) == [[2019, 10, 4], [2019, 0, 5], [2020, 7, 2], [2020, 0, 6], [2020, 1, 3]]
    assert "5 trips, by date, boat and gear. The 2 without Snapper" in found.notices[-1]
    assert [r[1] for r in records(book(BY_SPECIES, stock="sum"))] == [60, 70, 7, 0, 21]
    several = book(BY_SPECIES, where={"species": ["Cod", "Snapper"], "gear": "line"})
    assert [r[1] for r in records(several)] == [60, 70, 0, 21]


def test_a_species_that_is_a_term_of_the_glm_is_not_asked_about():
    assert book(BY_SPECIES, modelled=["species"]).kept.all()
    with pytest.raises(Question, match="but no 'Bream'"):
        book(BY_SPECIES, stock="Bream")


def test_a_misspelt_stock_is_not_turned_into_a_zero():
    text = "year,trip,species,catch\n" + "".join(f"2001,{i},Snapper,1\n" for i in range(30))
    text += "2002,30,Snaper,5\n"
    with pytest.raises(InputError, match="row 32: 'Snaper' may be Snapper"):
        book(text, stock="Snapper")
    assert book(text, trip="trip", where={"species": ["Snapper"]}).catch[-1] == 0


def test_no_zeros_are_made_up_where_each_species_has_an_effort_of_its_own():
    text = "year,grid,species,catch,effort\n2001,A,x,5,10\n2001,A,y,9,30\n2002,A,y,8,20\n"
    found = book(text, stock="x")
    assert records(found) == [[2001, 5, 10]]
    assert found.notices[-1].startswith("Doubtful columns.trip: the species of one trip have")


def test_the_user_can_say_what_marks_a_trip():
    text = "year,docket,species,catch\n2001,1,x,5\n2001,1,y,9\n2001,2,y,8\n2001,3,x,2\n"
    assert (
        "no column tells one trip from another" in book(text, stock="x", effort="none").notices[-1]
    )
    assert [r[1] for r in records(book(text, trip="docket", stock="x"))] == [5, 0, 2]


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(0, 10_000))
def test_a_row_for_each_species_gives_the_index_of_a_column_for_each(seed):
    rng = np.random.default_rng(seed)
    wide = {"year": 2001 + np.arange(90) % 3, "trip": np.arange(90), "boat": np.arange(90) // 45}
    wide["effort"] = rng.integers(1, 9, 90)
    caught = rng.poisson([[1.5], [1], [3]], (3, 90))
    kind, trip = rng.permutation(np.argwhere(caught)).T
    long = {name: values[trip] for name, values in wide.items()}
    long |= {"species": np.array(["x", "y", "z"])[kind], "catch": caught[kind, trip]}
    glm = {"glm.family": "quasi-poisson", "glm.terms": [{"column": "boat"}]}
    glm["zeros.associated"] = [{"column": "y"}]
    by_column = run_logbook(
        "cpue-standardisation", wide | {"catch": caught[0], "y": caught[1]}, glm
    )
    by_row = run_logbook("cpue-standardisation", long, glm | {"reading.stock": "x"})
    assert by_row.series["cpue"].estimate == pytest.approx(by_column.series["cpue"].estimate)
    assert by_row.series["se"].estimate == pytest.approx(by_column.series["se"].estimate)
    assert seed or drawn(by_row)


@pytest.mark.parametrize(
    "total",
    ["2001,Total,9,9", "2001,All grids,9,9", "2001 Total,,9,9", "2001,A subtotal,9,", ",Sum,9,9"],
)
def test_rows_of_totals_are_left_out(total):
    found = book(f"year,grid,catch,effort\n2001,A,1,2\n{total}\n2002,A,3,4\n")
    assert records(found) == [[2001, 1, 2], [2002, 3, 4]]


def test_names_that_only_look_like_totals_stay():
    text = "year,boat,region,catch\n2001,All Day,All,1\n2002,Total Recall,N,2\n2002,Ann,S,3\n"
    assert book(text).kept.tolist() == [True] * 3


def test_a_column_of_units_is_heeded():
    text = "year,catch,unit,effort\n2001,2,t,1\n2002,500,kg,1\n2003,100,lb,1\n"
    assert book(text).catch == pytest.approx([2000, 500, 45.359237])
    with pytest.raises(InputError, match="row 3: the unit of catch is given as 'number'"):
        book(text.replace("kg", "number"))
    text = "year,catch,effort,effort_unit\n2001,2,1,days\n2002,5,8,hours\n"
    with pytest.raises(Question, match="the effort is in days and hours"):
        book(text)
    assert records(book(text, where={"effort_unit": "days"})) == [[2001, 2, 1]]


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("date", "27-Mar-19", "2-Apr-20"),
        ("Fishing date", "27/03/19", "02/04/20"),
        ("Date and time", "3/27/2019 6:30 AM", "4/2/2020 11:00 PM"),
        ("date", "43551", "43923.25"),
        ("DateTime", "2019-03-27T06:00:00Z", "2020-04-02T00:00:00Z"),
        ("date", "Wed 27 March 2019", "02APR2020:00:00:00"),
    ],
)
def test_dates_give_the_year_the_month_and_the_day(heading, first, second):
    found = book(f"{heading},catch,effort\n{first},1,1\n{second},2,1\n")
    assert found.year.tolist() == [2019, 2020]
    assert months(found.sheet).tolist() == [2, 3]
    assert days(found.sheet, 0).tolist() == [17982, 18354]


def test_dates_that_do_not_tell_enough_are_refused_only_where_it_matters():
    found = book("month,catch\nMar-19,1\nApr-20,2\n")
    assert (found.year.tolist(), months(found.sheet).tolist()) == ([2019, 2020], [2, 3])
    with pytest.raises(InputError, match="has no day"):
        days(found.sheet, 0)
    text = "date,catch\n03/04/2019,1\n05/06/2020,2\n"
    with pytest.raises(InputError, match="day or its month first"):
        months(book(text).sheet)
    assert months(book(text.replace("date", "date (dd/mm/yyyy)")).sheet).tolist() == [3, 5]
    with pytest.raises(InputError, match="the year of 19/03/50 cannot be told"):
        book("date,catch\n19/03/50,1\n19/03/20,2\n")


def test_a_stray_word_or_error_among_numbered_grids_does_not_pass_unseen():
    grids = [*range(1, 11), "#REF!", "unknown"] * 2
    columns = {"year": [2001] * 12 + [2002] * 12, "grid": grids, "catch": [1] * 24}
    result = run_logbook("spatial-cpue", columns)
    assert len(result.inputs.data.names) == 11
    assert "the grids are numbered, except unknown" in " ".join(result.cautions)


def test_all_other_species_is_a_part_of_the_catch_and_no_total() -> None:
    rows = ["1,2001,Snapper,4", "1,2001,Cod,2", "1,2001,All species,6"]
    rows += ["2,2001,All other,3", "3,2002,Snapper,5"]
    text = "\n".join(["trip,year,species,catch", *rows])
    sheet = sheet_of_bytes(text.encode(), "logbook.csv")
    book = Logbook(sheet, LogbookColumns(), ReadingSettings(stock="Snapper"))
    assert book.catch[book.kept].tolist() == [4, 0, 5]
