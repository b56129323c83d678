"""A file as people really save it gives the clean file's result, or a question that settles it."""

import datetime
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import sra_desktop
from sra_desktop import InputError
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.datafile.frame import Reading, sheet_of_bytes
from sra_desktop.datafile.series import read_series
from sra_desktop.util.errors import Question
from tests.support import HAKE, SHARED, YEARS, counts_of, needs_shared, stock

RAW = SHARED / "public-data/raw_user_files"
ROWS = "1990,12.5,1.5\n1991,0,\n1992,30,0.25\n"
CLEAN = "year,catch,cpue\n" + ROWS


def read(text, roles=None, stock=None, **reading):
    data = text if isinstance(text, bytes) else text.encode()
    sheet = sheet_of_bytes(data, "data", Reading(**reading))
    return read_series(sheet, roles, ReadingSettings(stock=stock))


def numbers_of(series):
    parts = [series.year, series.catch_t, *(p for i in series.indices for p in (i.value, i.se))]
    return np.nan_to_num(parts, nan=-1).round(9).tolist()


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(saved)
    return saved.getvalue()


TABLE = [["Year", "Catch (t)", "CPUE"], [1990, 12.5, 1.5], [1991, 0, None], [1992, "30", 0.25]]


@pytest.mark.parametrize(
    "text",
    [
        workbook(Notes=[["From the logbooks"]], Data=[["Snapper"], [], *TABLE, ["Total", 42.5]]),
        workbook(Data=[TABLE[0], *([datetime.date(y, 6, 30), *rest] for y, *rest in TABLE[1:])]),
        "Snapper, 1990 to "
        "1992\nYear,1990,1991,1992,Total\nCatch,12.5,0,30,42.5\nCPUE,1.5,NA,0.25,\nM,0.2,,,\n",
        ",1992,1991,1990\nLandings_kg,30000,0,12500\nAbundance index,0.25,-,1.5\n",
        CLEAN + ",42.5,\n",
        "Year,Catch,CPUE\n,(kg),kg/day\n1990,12500,1.5\n1991,0,\n1992,30000,0.25\n",
        ",Catch (kg),,\nYear,Net,Line,CPUE\n1990,1e4,2500,1.5\n1991,0,0,\n1992,1e4,2e4,0.25\n",
        CLEAN + "\n1. Provisional\n\nBIOLOGY,,\n80,the oldest age,\n0.036,M,\n",
        "year,catch,cpue\n1990,12.5,1.5\n\nPage 2\nyear,catch,cpue\n1991,0,\n1992,30,0.25\n",
        "YEARS,ct,CPUE ,,\n1989-90,12.5,1.5\n1990/1991,0,-1\n1991-92 provisional,30,0.25\n",
        "Date,catch,Catch rate\n30/06/1990,12.5,1.5\n1991-06-30,0,0\n30 Jun 1992,30,0.25\n",
        "yr;Landings (kg);cpue\n1990;12 500,0;1,5\n1991;0;\n1992;30.000;0,25\n",
        "year,Commercial,Recreational,Total,cpue\n1990,10,2.5,12.5,1.5\n1991,0,0,0,\n1992,25,5,30,0.25\n",
        "# fleet 1 is the catch\ntime_start,time_end,fleet,obs\n## 1989,1990,1,3\n"
        "1990,1991,1,12.5\n1991,1992,1,0\n1992,1993,1,30\n1990,1990,2,1.5\n1992.5,1992.5,2,0.25\n",
        CLEAN.replace("12.5", "\uff11\uff12.5"),
    ],
    ids=lambda text: "workbook" if isinstance(text, bytes) else None,
)
def test_it_reads_as_the_clean_file(text):
    assert numbers_of(read(text)) == numbers_of(read(CLEAN))


def test_the_screen_says_how_split_years_are_named():
    notices = read("year,catch\n1989-90,1\n1990-91 provisional,2\n").notices
    assert "1989-90 is 1990" in notices[0]
    assert "1990-91 provisional" in notices[1]


STACKED = "stock,year,catch,cpue\n" + "".join(
    f"north,{r}\nsouth,{r[:4]},9,9\n" for r in ROWS.split()
)
BLOCKS = f"north\n{CLEAN}\nsouth\nyear,catch,cpue\n1990,9,9\n1991,9,9\n"
SECTORS = "year,catch_line,total,cpue\n1990,12.5,20,1.5\n1991,0,0,\n1992,30,35,0.25\n"


@pytest.mark.parametrize(
    ("text", "key", "answer"),
    [
        (
            workbook(Old=[TABLE[0], [1, 2, 3], [2, 3, 4]], New=TABLE),
            ("reading", "sheet"),
            {"sheet": "New"},
        ),
        (STACKED, ("reading", "stock"), {"stock": "north"}),
        (BLOCKS, ("reading", "stock"), {"stock": "north"}),
        (
            'year,catch,cpue\n1990,"12,500",\n1991,0,\n1992,30,\n',
            ("reading", "decimal_mark"),
            {"decimal_mark": ","},
        ),
        (SECTORS, ("columns", "total"), {"roles": {"total": "unused"}}),
        ("year,snapper,cpue\n" + ROWS, ("columns",), {"roles": {"snapper": "catch_t"}}),
        (
            "year,Catch (000 kg),cpue\n" + ROWS,
            ("columns", "Catch (000 kg)"),
            {"roles": {"Catch (000 kg)": "catch_t"}},
        ),
    ],
    ids=["sheet", "stacked", "blocks", "decimal", "total", "catch", "unit"],
)
def test_one_question_settles_it(text, key, answer):
    with pytest.raises(Question) as asked:
        read(text)
    assert asked.value.key == key
    assert f"[{key[0]}]" in str(asked.value)
    assert read(text, **answer).catch_t.tolist() == [12.5, 0, 30]


@pytest.mark.parametrize("scale", [0.01, 2, 500])
def test_an_se_in_the_indexs_own_units_is_asked_about(scale):
    index = scale * np.array([1, 1.4, 0.8, 0.6, 1.1, 0.5, 0.7])
    text = "year,catch,cpue,se\n" + "".join(
        f"{2000 + i},1,{v},{v / 5}\n" for i, v in enumerate(index)
    )
    with pytest.raises(Question, match="own units"):
        read(text)
    assert read(text, {"se": "se_in_index_units"}).indices[0].se == pytest.approx(
        np.full(7, 0.198), abs=1e-3
    )


def test_columns_overrides_the_guess_and_is_checked():
    series = read(
        "period,catch,effort,x\n1990,7,5,2\n1991,8,6,3\n",
        {"period": "year", "catch": "unused", "effort": "catch_kg", "x": "index"},
    )
    assert numbers_of(series)[1:3] == [[0.005, 0.006], [2, 3]]
    for roles, words in (
        ({"cach": "index"}, "mean catch"),
        ({"catch": "catch_kgs"}, "mean catch_kg"),
    ):
        with pytest.raises(InputError, match=words):
            read(CLEAN, roles)


def test_a_bound_of_an_index_is_never_taken_for_another_index():
    with pytest.raises(Question, match="cpue_upper"):
        read("year,catch,cpue,cpue_upper\n1990,1,2,3\n")


def test_a_file_over_the_limit_is_refused_unread(tmp_path, monkeypatch):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(21_000_000)
    with pytest.raises(InputError, match="limit of 20 MB"):
        sra_desktop.load(HAKE, data=tmp_path / "big.csv")
    monkeypatch.setattr("sra_desktop.datafile.frame.MAX_ROWS", 3)
    with pytest.raises(InputError, match="over 3 rows"):
        read(CLEAN)


@pytest.mark.slow
def test_a_legal_size_in_mm_and_catches_in_kg_are_named():
    with pytest.raises(InputError, match="not mm"):
        stock({"vulnerability.legal_length_cm": 450, "vulnerability.release_mortality": 0.1})
    with pytest.raises(InputError, match="are in tonnes"):
        sra_desktop.run(stock(catch=np.full(len(YEARS), 4e5)))


@pytest.mark.parametrize(
    "text",
    [
        "year,age,count\n2001,2,1\n2001,3,2\n2002,4,1\n",
        "Year,2,3,4+\n2001,1,2,\n2002,0,0,1\n",
        "year,fleet,age_2,age_3,age_4\n2001,a,1,1,0\n2001,b,0,1,0\n2002,a,0,0,1\n",
        "year,length_cm,age\n2001,40,3\n2001,31,2\n2001,44,3\n2001,50,\n2002,52,4\n",
        "year,length_cm,age,count\n2001,30,2,1\n2001,40,3,1\n2001,45,3,1\n2002,50,4,1\n",
    ],
)
def test_samples_read_the_same_long_wide_or_fish_by_fish(text):
    counts = counts_of(sheet_of_bytes(text.encode(), ""), "age", fleet="sum")
    assert (counts.bin.tolist(), counts.count.tolist()) == ([2, 3, 4], [[1, 2, 0], [0, 0, 1]])


def test_a_count_under_another_name_is_never_read_as_single_fish():
    with pytest.raises(InputError, match="What is tally"):
        counts_of(sheet_of_bytes(b"year,age,tally\n2001,2,17\n", ""), "age")


@given(
    st.lists(
        st.tuples(st.integers(0, 10**7), st.none() | st.integers(1, 999)), min_size=3, max_size=12
    ),
    st.sampled_from([",", ";", "\t", "workbook"]),
    st.sampled_from(["{0}", "{0}.0", "{1}/{0}", "{1}-{2:02}", "{0}-12-31"]),
    st.sampled_from(["", "NA", "N/A", "-", "-999", "0"]),
    st.sampled_from(
        [
            ("Year", "Catch (t)", "CPUE "),
            ("yr", "ct", "Abundance index"),
            ("YEARS", "landings", "cpue"),
        ]
    ),
    st.sets(st.sampled_from(["title", "notes", "total", "padding", "across", "gaps", "reversed"])),
)
def test_a_clean_table_written_in_any_of_these_ways_reads_back(
    values, container, year, missing, header, ways
):
    assume(sum(bool(index) for _, index in values) > 1)  # one value across the top is a setting
    point = "," if container == ";" else "."

    def number(value):
        return f"{value / 100:.2f}".replace(".", point)

    rows = [
        [
            year.format(1995 + i, 1994 + i, (95 + i) % 100).replace(".", point),
            number(catch),
            number(index) if index else missing,
        ]
        for i, (catch, index) in enumerate(values)
    ]
    rows = [list(header), *(rows[::-1] if "reversed" in ways else rows)]
    rows += [["Total", number(sum(catch for catch, _ in values)), ""]] * ("total" in ways)
    rows = list(map(list, zip(*rows, strict=True))) if "across" in ways else rows
    rows = (
        [["Snapper catches"], []] * ("title" in ways)
        + rows
        + [[], ["Source: logbooks"]] * ("notes" in ways)
    )
    rows = [r for row in rows for r in ([row, []] if "gaps" in ways else [row])]
    rows = [[*row, "", ""] for row in rows] if "padding" in ways else rows
    text = workbook(Data=rows) if container == "workbook" else "\n".join(map(container.join, rows))
    series = read(text)
    assert series.year.tolist() == list(range(1995, 1995 + len(values)))
    assert series.catch_t.tolist() == [catch / 100 for catch, _ in values]
    found = np.nan_to_num(series.indices[0].value).tolist()
    assert found == [(index or 0) / 100 for _, index in values]


@given(st.integers(0, 6000), st.binary(min_size=1, max_size=6))
def test_a_damaged_workbook_gives_a_table_or_a_message(at, noise):
    data = bytearray(workbook(Data=TABLE))
    data[at % len(data) : at % len(data) + len(noise)] = noise
    try:
        assert numbers_of(read(bytes(data))) == numbers_of(read(CLEAN))
    except InputError as error:
        assert error.cure


@needs_shared
def test_the_roughy_file_gives_the_clean_files_result_with_no_question():
    settings = {"priors.msy_t": [50, 2000], "run.trials": 20_000}
    files = (
        RAW / "datalowsa_westroughy.csv",
        SHARED / "public-data/au_orange_roughy_west/catch_cpue.csv",
    )
    raw, clean = (sra_desktop.run(sra_desktop.load(HAKE, data=f, settings=settings)) for f in files)
    assert raw.quantities == clean.quantities


@needs_shared
def test_the_other_raw_files_load_or_ask_one_question():
    with pytest.raises(Question, match="speaks of"):
        read((RAW / "dlmtool_cobia.csv").read_bytes())
    cobia = read((RAW / "dlmtool_cobia.csv").read_bytes(), {"Catch": "catch_t"})
    assert (cobia.year[0], cobia.catch_t[0], cobia.indices[0].value[31]) == (1950, 104.7041, 0.72)
    shark = read((RAW / "spict_NA_SMA_data.txt").read_bytes())
    assert np.isfinite([shark.catch_t, *(i.value for i in shark.indices)]).sum(axis=1).tolist() == [
        26,
        26,
        17,
    ]


@needs_shared
def test_the_swordfishs_three_files_make_one_assessment():
    folder = SHARED / "public-data/swordfish_south_atlantic"
    settings = {"index_file": folder / "cpue.csv", "index_error_file": folder / "se.csv"}
    settings |= {"priors.msy_t": [5000, 40_000], "run.target_ess": 400}
    result = sra_desktop.run(sra_desktop.load(HAKE, data=folder / "catch.csv", settings=settings))
    indices = result.inputs.data.indices
    assert result.converged
    assert len(indices) == 8
    table = np.genfromtxt(folder / "se.csv", delimiter=",", names=True)
    for index in indices:
        np.testing.assert_allclose(index.variance, 0.04 + table[index.name][index.place] ** 2)


@pytest.mark.parametrize(
    "text",
    [
        "All catches in kg\nYear,Catch\n1990,1000\n",
        "Year,Catch\n1990,1\nNote: landings are in '000 t\n",
        "Catch (kg),1990,1991,1992\nCommercial,1,2,3\n",
        "Year,Commercial (kg),Charter\n1990,1,3\n",
        *(
            f"Year,Catch ({unit})\n1990,1\n"
            for unit in ("x1000 t", "10^3 t", "nos", "$", "100 kg", "Mlb")
        ),
        *(f"Year,Commercial catch,{other}\n1990,1,3\n" for other in ("Catch quota", "Catch/day")),
        *(f"Year,Catch,CPUE,{other}\n1990,1,2,0.3\n" for other in ("CPUE error", "Price index")),
        "Year,Catch trawl,Catch line,Commercial,Recreational\n1990,1,2,3,4\n1991,2,2,4,9\n",
    ],
)
def test_a_doubtful_unit_or_role_is_asked_about(text):
    with pytest.raises(Question) as asked:
        read(text)
    assert asked.value.key[0] == "columns"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Year,Catch,CPUE\n1990,10,1\n\nYear,CPUE,Catch\n1992,3,30\n", "row 4: a second table"),
        ("Year,Catch,CPUE,SE\n1990,900,1.5\n1991,2,345,1.2\n1992,800,1.1\n", "row 3: it is longer"),
        ("Year,Catch\n1991,1\n1992 (revised),approx 5\n", "row 3: Catch is 'approx 5'"),
    ],
)
def test_rows_are_never_dropped_or_shifted_in_silence(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_remarks_and_repeated_error_headings_are_read():
    assert read("Sector,1990,1991,1992 (revised)\nCommercial,1,2,3\n").catch_t.tolist() == [
        1,
        2,
        3,
    ]
    series = read("Year,Catch,CPUE a,SE,CPUE b,SE\n1990,1,2,0.1,3,0.2\nSource: logbooks,2021\n")
    assert [index.se[0] for index in series.indices] == [0.1, 0.2]
    assert read("Year,Catch,CPUE,Effort,Effort SE\n1990,1,2,3,0.4\n").indices[0].se[0] == 0


@pytest.mark.parametrize(
    ("text", "measure", "message"),
    [
        ("year,age,age_count\n1990,1,50\n", "age", "What is age_count"),
        ("year,<30,30,35\n1990,1,2,3\n", "length_cm", "<30 is not a bin"),
        ("year,species,age,count\n1990,a,1,5\n1990,b,1,5\n", "age", "a and b under species"),
        ("year,age1,age2\n1990,1,2\n", "length_cm", "no column is headed length_cm"),
    ],
)
def test_samples_are_never_lost_or_pooled_in_silence(text, measure, message):
    with pytest.raises(InputError, match=message):
        counts_of(sheet_of_bytes(text.encode(), "data"), measure)


def test_rows_of_totals_in_samples_count_once():
    text = b"year,sex,age,count\n1990,F,2,5\n1990,M,2,6\n1990,Total,2,11\n"
    assert counts_of(sheet_of_bytes(text, ""), "age").count.tolist() == [[11]]
