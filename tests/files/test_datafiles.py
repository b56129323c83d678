import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sra_desktop import InputError
from sra_desktop.core.inputs import Sheet
from sra_desktop.datafile import writer
from sra_desktop.datafile.frame import sheet_of_bytes
from sra_desktop.datafile.series import read_series
from sra_desktop.datafile.writer import sheet_bytes
from tests.support import counts_of

CLEAN = "year,catch,cpue\n1990,1200.5,1.5\n1991,0,\n1992,30,0.25\n"


def read(text):
    return read_series(
        sheet_of_bytes(text if isinstance(text, bytes) else text.encode(), "data.csv")
    )


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-8-sig").replace(b"\n", b"\r\n"),
        ("Pêche côtière\n\n" + CLEAN + "\nTotal,1230.5,\nSource: logbooks\n").encode("cp1252"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        ' YEAR , Catch (t) ,CPUE ,,\n1992, 30 ,.25,,\n1990.0,"1,200.5",1.5,,\n1991,0,N/A,,\n',
        "yr Landings_kg index\n1990 1200500 1.5\n1991 0 -999\n1992 30000 0.25\n",
        "year,catch_line,catch_net,cpue\n1990,1000,200.5,1.5\n1991,0,0,0\n1992,5,25,0.25\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(text):
    series = read(text)
    assert series.year.tolist() == [1990, 1991, 1992]
    np.testing.assert_allclose(series.catch_t, [1200.5, 0, 30])
    np.testing.assert_array_equal(series.indices[0].value, [1.5, np.nan, 0.25])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("a,b\n1,2\n", "no column is headed year"),
        ("year,cpue\n1990,2\n", "no column is headed catch"),
        ("year,catch\n", "no rows"),
        (CLEAN + "1991,5,1\n", "row 5: 1991 is also in row 3"),
        (CLEAN + "1993,-5,1\n", "row 5: catch is negative in 1993"),
        (CLEAN + "1993,lots,1\n", "row 5: catch is 'lots'"),
        (CLEAN + "1993,inf,1\n", "row 5: catch is 'inf'"),
        (CLEAN + ",5,1\n", "row 5: the year is missing"),
        (CLEAN + "1993,1,234,1\n", "row 5: it has 4 cells"),
        (CLEAN + "199,5,1\n", "row 5: the years span more than 500, from 199 to 1992"),
        ('year,catch\n1990,"1,234"\n1991,17\n', "row 2: 1,234 could be 1234 or 1.234"),
        ("year;catch\n1990;1.234\n1991;17\n", "row 2: 1.234 could be"),
        ("year,catch,catch\n1990,1,1\n", "two columns are headed catch"),
        (
            "year,catch_a,catch_b,catch_c\n1990,1,2,3\n",
            "catch_c may be a total of the other catches",
        ),
        ("year,catch_a,catch_b\n1990,1,5\n1991,,2\n", "row 3: a sector's catch is missing"),
        ("year,Catch ('000 t)\n1990,1\n", "may not be a catch in tonnes"),
        ("year,catch,cpue,se\n1990,1,250,40\n", "se looks to be in the index's own units"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_a_bad_table_is_refused_by_file_and_row(text, message):
    with pytest.raises(InputError) as caught:
        read(text)
    assert str(caught.value).startswith("data.csv")
    assert message in str(caught.value)


def test_errors_pair_with_their_own_index_and_a_cv_is_converted():
    series = read("year,catch,cpue_a,cpue_b,cv_b,se_a\n1990,1,2,3,0.5,0.1\n")
    assert [index.se[0] for index in series.indices] == pytest.approx([0.1, np.sqrt(np.log(1.25))])


def test_samples_add_up_over_fleets():
    text = b"year,fleet,Age,count\n2001,a,3,5\n2001,b,3,2\n1999,a,4,1\n"
    counts = counts_of(sheet_of_bytes(text, ""), "age", fleet="sum")
    assert (counts.year.tolist(), counts.bin.tolist()) == ([1999, 2001], [3, 4])
    assert counts.count.tolist() == [[0, 1], [7, 0]]


@given(
    st.lists(st.integers(0, 10**9), min_size=1, max_size=30),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (";", ".")]),
    st.sampled_from(["", " ", "other"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_way_of_writing_numbers_reads_back(hundredths, marks, grouping, encoding, newline):
    delimiter, point = marks
    grouping = {".": ",", ",": "."}[point] if grouping == "other" else grouping
    marked = {ord(","): grouping, ord("."): point}
    lines = [
        f'{1950 + i}{delimiter}"{f"{n / 100:,.2f}".translate(marked)}"'
        for i, n in enumerate(hundredths)
    ]
    series = read(newline.join([f"Year{delimiter}Catch", *lines]).encode(encoding))
    assert series.catch_t.tolist() == [n / 100 for n in hundredths]


@given(
    st.binary(max_size=60) | st.text(',;"\n\t -.0129ena', max_size=60).map(str.encode),
    st.integers(0, len(CLEAN)),
)
def test_any_bytes_give_a_table_or_a_message(noise, at):
    for data in noise, CLEAN[:at].encode() + noise + CLEAN[at:].encode():
        try:
            assert not (read(data).catch_t < 0).any()
        except InputError as error:
            assert error.file == "data.csv"
            assert error.cure


def test_text_is_never_written_as_a_formula():
    written = sheet_bytes(Sheet(("year", "=1+1"), (("1990", "-2.5"), ("1991", "@SUM(A1)"))))
    assert written == b"year,'=1+1\n1990,-2.5\n1991,'@SUM(A1)\n"


def test_a_pasted_column_keeps_its_gaps():
    table = sheet_of_bytes(CLEAN.encode(), "")
    pasted = writer.pasted(table, "\r\n0,5\r\n\r\n2,25\r\n", (0, 2))
    assert [row[2] for row in pasted.rows] == ["", "0.5", "", "2.25"]
    assert pasted.rows[0][:2] == ("1990", "1200.5")


def test_pasted_rows_of_csv_are_never_taken_for_decimals():
    table = sheet_of_bytes(CLEAN.encode(), "")
    assert writer.pasted(table, "2005,40\n2006,110\n", (3, 0)).rows[4] == ("2006", "110", "")
    with pytest.raises(InputError, match="begin with years"):
        writer.pasted(table, "2005,40\n2006,110\n", (0, 1))


def test_rows_pasted_below_with_the_same_headings_are_added():
    table, text = sheet_of_bytes(CLEAN.encode(), ""), "year\tcatch\tcpue\n1993\t5\t1\n"
    assert len(writer.pasted(table, text, (3, 0)).rows) == 4
    assert (
        writer.replaces_rows(table, text, (3, 0)),
        writer.replaces_rows(table, text, (0, 0)),
    ) == (False, True)
