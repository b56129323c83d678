"""Finding the table in a file: headings of several rows, units, footnotes, formulas."""

import io
import zipfile

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sra_desktop import InputError
from sra_desktop.datafile.columns import numbers, places_named, years
from sra_desktop.datafile.frame import Reading, sheet_of_bytes
from sra_desktop.datafile.writer import sheet_bytes
from sra_desktop.util.errors import Question
from tests.files.test_untidy_files import workbook
from tests.support import ROOT


def table(text, **reading):
    return sheet_of_bytes(
        text if isinstance(text, bytes) else text.encode(), "", Reading(**reading)
    )


def merged(rows, *ranges):
    book, saved = openpyxl.load_workbook(io.BytesIO(workbook(Data=rows))), io.BytesIO()
    for cells in ranges:
        book.active.merge_cells(cells)
    book.save(saved)
    return saved.getvalue()


def rewritten(data, old, new):
    source, saved = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    assert any(old in source.read(name) for name in source.namelist())
    with zipfile.ZipFile(saved, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(old, new))
    return saved.getvalue()


@pytest.mark.parametrize(
    ("top", "header"),
    [
        ("Year,Catch (t),,CPUE\n,Trawl,Line,", "Year,Catch (t) Trawl,Catch (t) Line,CPUE"),
        (",Catch,,\nYear,Trawl,Line,CPUE", "Year,Catch Trawl,Catch Line,CPUE"),
        (",Net,,Line\nYear,Catch,CPUE,Catch", "Year,Net Catch,Net CPUE,Line Catch"),
        ("Year,Catch,,CPUE\n,Net,Line,\n,kg,t,kg/day", "Year,Catch Net (kg),Catch Line (t),CPUE"),
        ("Year,Catch,Effort,CPUE\nyear,kt,pot-lifts,t/h", "Year,Catch (kt),Effort,CPUE"),
        ("Year,Catch,a,b\nUnits,boxes,-,-", "Year,Catch (boxes),a,b"),
        (",kg,days,kg/day\nYear,Catch,Effort,CPUE", "Year,Catch (kg),Effort,CPUE"),
        ("age,length_cm,weight,mature\n-,cm,g,-", "age,length_cm,weight (g),mature"),
        ("age,length,,mature\n,fork,total,", "age,length fork,length total,mature"),
        ("Year,Age,,\n,1,2,3", "Year,Age 1,Age 2,Age 3"),
        (",Snapper catch and effort,,\nYear,Catch,Effort,CPUE", "Year,Catch,Effort,CPUE"),
        (",Species code,,\nYear,a,b,c", "Year,a,b,c"),
        ("Year,Catch,Effort,CPUE\nNorthern zone,,,", "Year,Catch,Effort,CPUE"),
        ("Year,Catch,,CPUE", "Year,Catch,column C,CPUE"),
    ],
)
def test_headings_of_several_rows_are_joined(top, header):
    found = table(f"{top}\n1990,1,2,3\n1991,4,5,6\n1992,7,8,9\n")
    assert (",".join(found.header), len(found.rows)) == (header, 3)
    assert table(sheet_bytes(found)) == found


def test_a_workbook_says_how_far_a_group_runs():
    rows = [[None, "Catch", None, None], ["Year", "Net", "Line", "SST"], [1990, 1, 2, 3]]
    assert table(merged(rows, "B1:C1")).header == ("Year", "Catch Net", "Catch Line", "SST")


def test_a_label_merged_downwards_is_repeated_but_a_catch_is_not():
    rows = [["Species", "Year", "Catch"], ["Cod", 1990, 5], [None, 1991, None]]
    assert table(merged(rows, "A2:A3", "C2:C3")).rows[1] == ("Cod", "1991", "")


def test_a_setting_may_name_one_row_of_a_joined_heading():
    header = ("Year", "Catch (kg)", "Catch rate", "Survey North", "Survey South")
    found = [places_named(header, name) for name in ("catch", "North", "Survey")]
    assert found == [[1], [3], []]


FORMULAS = [["Year", "Catch", "Twice"], [1990, 1, "=B2*2"], [1991, 2, "=B3*2"], [None, "=B2+B3"]]


@pytest.mark.parametrize("saved", [b"<v/>", b"<v>0</v>"])
def test_formulas_with_no_saved_value_are_refused_where_they_are_used(saved):
    found = table(rewritten(workbook(Data=FORMULAS), b"<v></v>", saved))
    assert numbers(found, 1).tolist() == [1, 2]
    with pytest.raises(InputError, match="row 2: Twice has formulas with no saved value"):
        numbers(found, 2)


def test_saved_values_are_read_and_errors_are_not_blanks():
    assert numbers(table(rewritten(workbook(D=FORMULAS[:3]), b"<v></v>", b"<v>7</v>")), 2)[1] == 7
    with pytest.raises(InputError, match="#DIV/0!"):
        numbers(table(workbook(D=[["Year", "CPUE"], [1990, 1], [1991, "#DIV/0!"]])), 1)


def test_only_a_workbooks_text_can_have_thousands_marks():
    def catches(first, second, index, **reading):
        rows = [["Year", "Catch", "CPUE"], [1990, first, index], [1991, second, None]]
        return numbers(table(workbook(Data=rows), **reading), 1).tolist()

    assert catches("93.510", "950", "1,78") == [93510, 950]
    assert catches("93.510", "950", "1.78") == [93.51, 950]
    assert catches(93.512, 950, "1,78") == [93.512, 950]
    with pytest.raises(Question, match=r"93\.510 could be"):
        catches("93.510", 950, 1.78)
    assert catches("93.510", 950, 1.78, decimal_mark=",") == [93510, 950]


@pytest.mark.parametrize("ending", ["xls", "ods"])
def test_older_and_open_workbooks_are_read(ending):
    found = table((ROOT / "tests" / "formats" / f"practice_table.{ending}").read_bytes())
    assert found.header == ("Year", "Catch (t) Net", "Catch (t) Line", "CPUE")
    assert found.rows == (("1990-06-30", "10", "2.5", "1.512"), ("1991-06-30", "25", "5", ""))


@pytest.mark.parametrize(
    "text",
    [
        "Year,Catch\n2018,1200\n2019,30*\n* provisional\n",
        'Year,Catch¹\n2018²,"1,200.0 (p)"\n2019,30 E\n\n1,Excludes discards\n2,Provisional\n',
        "Year,Catch,,\n2018,1200,,7.5\n2019,30,checked,\n,,,12\n",
        "Year,Catch\n2018,1200,ask the observers\n2019,30\n",
        "Date,Catch\n43281,1200\n43646.5,30\n",
        "Date,Catch\n27-Mar-18,1200\nMar-19,30\n",
    ],
)
def test_footnotes_side_notes_and_odd_dates_leave_the_numbers_alone(text):
    found = table(text)
    assert (years(found).tolist(), numbers(found, 1).tolist()) == ([2018, 2019], [1200, 30])


def test_a_unit_in_a_sheets_name_or_a_column_stays_with_the_table():
    assert "kg" in table(workbook(**{"Catch in kg": FORMULAS[:3]})).around
    found = table("Year,Catch,Unit\n1990,1,lb\n")
    assert found.around == "Units: lb"
    assert table(sheet_bytes(found)) == found


CELLS = ["", "Year", "Catch", "kg", "-", "1", "1990", "[1991]", "1992", "Age", "Unit", "3*", "Date"]


@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=6))
def test_any_arrangement_of_cells_gives_a_table_or_a_message(rows):
    try:
        found = table("\n".join(map(",".join, rows)))
        assert all(len(row) == len(found.header) for row in found.rows)
    except InputError as error:
        assert error.cure
