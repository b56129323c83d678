"""Yearly tables with partial years, totals among their parts, and other countries' habits."""

import pytest

from sra_desktop import InputError
from sra_desktop.util.errors import Question
from tests.files.test_untidy_files import workbook
from tests.files.test_yearly_faults import CPUE, KG, T, catches, loaded, question, table

both = pytest.mark.parametrize("model", ["sra", "integrated"])
SUMMED = {"reading.stock": "sum"}
FIVE = [5] * 6
LESS_FIVE = [t - 5 for t in T]


def long(heading, parts, pivoted=False):
    rows = (
        f"{'' if pivoted and j else 2001 + i},{name},{share * t}\n"
        for i, t in enumerate(T)
        for j, (name, share) in enumerate(parts.items())
    )
    return f"Year,{heading},Catch\n" + "".join(rows)


def asked(data):
    with pytest.raises(Question) as raised:
        loaded("sra", data)
    return raised.value


@pytest.mark.parametrize(
    "data",
    [
        table("Jahr,Tonnen", T),
        "year," + ",".join(f"X{y}" for y in range(2001, 2007)) + "\ncatch," + str(T)[1:-1],
        table("Year,Catch", ["30 (est.)", "55 1)", *T[2:]]),
        table("Year,Catch (kg)", [*KG[:3], '"1,10,000"', '"1,40,000"', '"1,70,000"']),
        table("Year,Catch,Catch category", T, ["Landings"] * 6),
        table("Year,Commercial nets (t),Recreational (t)", LESS_FIVE, FIVE),
        table("Year,Landings (t),Trawl (t),Line (t)", T, LESS_FIVE, FIVE),
        table("Year,Catch,Months", T, [3, 5, 9, 6, 7, 8]),
        table("Year,Catch,Source", T, ["Tuna Commission"] * 3 + ["Shark survey"] * 3),
        table("Year,Catch,Name", T, ["Yellowfin"] * 3 + ["Yellowfin tuna"] * 3),
        workbook(
            Data=[
                ["Year", "Catch (kg)", "CPUE"],
                *zip(range(2001, 2007), [f"{kg:,}" for kg in KG], CPUE, strict=True),
            ]
        ),
    ],
    ids=range(11),
)
def test_an_ordinary_table_is_read_with_no_question(data):
    assert catches("sra", data) == pytest.approx(T)


@pytest.mark.parametrize(
    ("data", "first", "total"),
    [
        (table("Year,Landings,BMS", LESS_FIVE, FIVE), "catch_t", T),
        (table("Year,Landings,Dead releases", LESS_FIVE, FIVE), "catch_t", T),
        (table("Year,Commercial,Harvest north", LESS_FIVE, FIVE), "catch_t", T),
        (table("Year,Catch,Discards", LESS_FIVE, FIVE), "catch_t", T),
        (table("Year,Catch,Catch forecast", T, KG), "unused", T),
        (table("Campagne,Catch", T), "year", T),
    ],
    ids=range(6),
)
def test_the_first_answer_to_a_doubt_gives_the_catch(data, first, total):
    found = asked(data)
    assert found.choices[0] == first
    assert catches("sra", data, {f"columns.{found.key[-1]}": first}) == pytest.approx(total)


def test_words_in_a_sectors_column_do_not_drop_it():
    with pytest.raises(InputError, match="about 5"):
        loaded("sra", table("Year,Commercial,Recreational", T, ["about 5"] * 6))


def test_a_heading_with_a_full_stop_can_be_answered_by_name():
    data = table("Year,Catch (est. wt)", KG)
    assert '--set "columns.Catch (est. wt)=ANSWER"' in asked(data).option
    assert catches("sra", data, {"columns.Catch (est. wt)": "catch_kg"}) == pytest.approx(T)


def test_each_decimal_mark_shows_its_reading():
    found = asked("Year;Catch\n2001;1.234\n2002;2.345\n")
    assert [found.labels[mark].split()[-1] for mark in found.choices] == ["1234", "1.234"]


@both
@pytest.mark.parametrize(
    "data",
    [
        long("Region", {"North": 0.75, "South": 0.25}, pivoted=True),
        long("Region", {"North": 0.75, "South": 0.25, "Overall": 1}),
        long("Region", {"North": 0.75, "All others": 0.25}),
        long("Gear", {"Net": 0.75, "Minor gears combined": 0.25}),
        long("Division", {"4a": 0.75, "4b": 0.25}),
        long("Quarter", dict.fromkeys("1234", 0.25)),
    ],
    ids=range(6),
)
def test_a_years_parts_are_each_summed_once(model, data):
    assert question(model, data) == "reading.stock"
    assert catches(model, data, SUMMED) == pytest.approx(T)


@both
def test_a_total_of_any_name_is_not_summed_with_its_parts(model):
    data = long("Region", {"North": 0.75, "South": 0.25, "Queensland": 1})
    with pytest.raises(InputError, match="the rows of Queensland add up the others"):
        loaded(model, data, SUMMED)
    assert catches(model, data, {"reading.where.Region": ["North", "South"]}) == pytest.approx(T)


def test_listed_parts_are_summed_though_one_has_half_of_the_catch():
    shares = {"North": 0.3, "South": 0.2, "West": 0.5}
    listed = {"reading.where.Region": list(shares)}
    assert catches("sra", long("Region", shares), listed) == pytest.approx(T)


def test_a_sectors_count_of_gear_is_not_a_catch():
    data = table("Year,Commercial (t),Commercial pots", T, KG)
    assert catches("sra", data).tolist() == T


@pytest.mark.parametrize(
    "data",
    [
        table("Year,Catch,Item", T, ["Hake"] * 3 + ["Kingklip"] * 3),
        table("Year,Catch,Especie", T, ["Hake"] * 3 + ["Congrio"] * 3),
        "Year,Catch\nHake\n2001,30\n2002,55\n2003,80\nKingklip\n2004,1\n2005,2\n2006,3\n",
    ],
    ids=["any heading", "in Spanish", "subtitles"],
)
def test_species_in_different_years_are_not_one_series(data):
    assert question("sra", data) == "reading.stock"
    assert catches("sra", data, {"reading.stock": "Hake"}).tolist() == T[:3]


@both
@pytest.mark.parametrize(
    ("data", "answers"),
    [
        (table("Year,Catch,Months", T, [12] * 5 + [7]), {}),
        (table("Year,Catch", T).replace("2006", "2006*") + "* January to June\n", {}),
        (long("Month", {"1": 0.5, "7": 0.5}).removesuffix("2006,7,85.0\n"), SUMMED),
    ],
    ids=["count of months", "footnote", "rows of months"],
)
def test_a_year_that_is_short_of_months_is_asked_about(model, data, answers):
    assert question(model, data, answers) == "reading.partial_years"
    kept = catches(model, data, answers | {"reading.partial_years": "leave_out"})
    assert kept.tolist() == T[:5]


@both
def test_a_last_catch_far_below_a_level_run_is_asked_about(model):
    data, key = table("Year,Catch", [100] * 5 + [10]), "reading.partial_years"
    assert question(model, data) == key
    assert catches(model, data, {key: "use"}).tolist() == [100] * 5 + [10]
    assert catches(model, data, {key: "leave_out"}).tolist() == [100] * 5


@both
@pytest.mark.parametrize(
    ("catch", "notes"),
    [([10] + [100] * 5, 0), ([1, 10, 40, 90, 100, 60], 0), ([90, 9, 100, 100, 100, 10], 1)],
)
def test_a_low_catch_of_a_kind_that_is_usual_asks_nothing(model, catch, notes):
    notices = loaded(model, table("Year,Catch", catch)).notices
    assert sum("whole year's" in notice for notice in notices) == notes


@pytest.mark.parametrize("mark", [":", "s"])
def test_a_statistical_offices_mark_is_a_withheld_catch(mark):
    data = table("Year,Catch", [30, mark, *T[2:]])
    assert question("sra", data) == "reading.withheld_catch"
    assert catches("sra", data, {"reading.withheld_catch": "interpolate"}).tolist() == T


def test_a_column_that_could_be_the_only_index_is_asked_about():
    assert asked(table("Year,Catch,LPUE", T, CPUE)).choices[0] == "index"
