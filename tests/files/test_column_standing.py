"""Every column is understood, confirmed or asked about. The tables here are practice data."""

import itertools
import random

import numpy as np
import pytest

import sra_desktop
from sra_desktop.core.inputs import DATAFILE, Draft
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.datafile.frame import read_sheet, sheet_of_bytes
from sra_desktop.datafile.samples import read_counts
from sra_desktop.datafile.writer import pasted
from sra_desktop.models import saved_run
from sra_desktop.models.crab.harvest import market_table, monthly_means, read_logbook
from sra_desktop.models.dispatch import changed, check, with_tables
from sra_desktop.models.sra.samples import SAMPLE_TABLES
from sra_desktop.parfile.reader import read_parfile
from sra_desktop.util.errors import InputError, Question, dotted
from tests import support
from tests.files.test_used_part import cut_down, figures
from tests.files.test_yearly_faults import CPUE, FAULTS, T, catches, indices, question, table
from tests.support import ORIGINAL, command, counts_of, samples

both = pytest.mark.parametrize("model", ["sra", "integrated"])
LENGTHS = "reading.tables.length_file"
OTHER = [7, 31, 12, 44, 9, 26]


def sheet(text):
    return sheet_of_bytes(text.replace("|", "\n").encode(), "table.csv")


def asked(read, *arguments, **answers):
    with pytest.raises(Question) as raised:
        read(*arguments, **answers)
    return raised.value


def fault(folder, answers):
    return changed(read_parfile(FAULTS / folder / "stock.par"), ORIGINAL | answers)


ANSWERED = [
    ("cmsy-bt-unused", {"columns.bt": "index"}, 0.99),
    ("index-time-column", {"columns.year.index1": "unused"}, 0.99),
    ("length-midpoints", {f"{LENGTHS}.length_bins": "midpoints"}, 0.65),
    ("length-sheet-refused", {}, 0.65),
    ("original-length-file", {}, 0.65),
    ("samples-negative-fleet", {f"{LENGTHS}.Fleet": "1"}, 0.66),
    ("samples-not-of-the-catch", {f"{LENGTHS}.fleet": "Commercial"}, 0.66),
]


@pytest.mark.parametrize(("folder", "answers", "overfished"), ANSWERED)
def test_a_fault_gives_its_question_and_then_its_status(folder, answers, overfished):
    for key, answer in answers.items():
        done = command("run", FAULTS / folder / "stock.par")
        assert done.exit_code == 2
        assert f'--set "{key}=ANSWER"' in done.stderr
        assert f'"{answer}"' in done.stderr
    result = sra_desktop.run(check(cut_down(fault(folder, answers))))
    assert result.p_overfished == pytest.approx(overfished, abs=0.04)


@pytest.mark.parametrize(("folder", "answers"), [case[:2] for case in ANSWERED if case[1]])
def test_a_run_that_was_saved_unasked_still_opens(folder, answers):
    unasked = with_tables(fault(folder, {}))[0]
    former = asked(check, unasked)
    inputs, cautions = saved_run._stored_inputs(saved_run.draft_to_json(unasked), 3)
    assert inputs.draft.get(former.key) == former.former
    assert len(cautions) == len(answers)


def test_a_logbooks_effort_under_another_name_is_asked_about():
    parfile = FAULTS / "logbook-effort-ignored" / "stock.par"
    assert asked(sra_desktop.load, parfile).choices == ("Hours fished", "none")
    for effort, ratio in ("Hours fished", 0.43), ("none", 0.89):
        result = sra_desktop.run(parfile, settings={"columns.effort": effort})
        assert result.quantities["last_over_first"].estimate == pytest.approx(ratio, abs=0.01)


@pytest.mark.parametrize(
    ("folder", "answers", "tonnes"),
    [
        ("total-beside-landings-and-discards", {}, 5189),
        ("ices-export-empty-columns", {}, 5189),
        (
            "fishstat-countries-summed",
            {"reading.stock": "sum", "reading.empty_catch": "zero"},
            1712,
        ),
        (
            "long-table-not-asked",
            {"reading.where.Month": "sum", "reading.where.NOAACODE": "sum"},
            357,
        ),
    ],
)
def test_a_faults_catch_follows_from_its_answers(folder, answers, tonnes):
    path, given = FAULTS / folder / "data.csv", {}
    while len(given) < len(answers):
        key = question("sra", path.read_bytes(), given)
        given[key] = answers[key]
    done = command("import", path, *(f"--set={key}={value}" for key, value in given.items()))
    assert f"{tonnes:,} t in all" in " ".join(done.stdout.split())
    cut_down(support.draft(given).with_table(DATAFILE, read_sheet(path)))


def test_repeated_years_name_every_column_that_tells_them_apart():
    message = command("import", FAULTS / "long-table-not-asked" / "data.csv").stderr
    assert all(word in message for word in ("Month", "NOAACODE", "reading.where"))


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_an_error_cell_is_a_withheld_catch_in_every_workbook(kind):
    data = (FAULTS / "error-cells-xls-ods" / f"err.{kind}").read_bytes()
    assert sheet_of_bytes(data, "").rows[0] == ("2000", "100", "#N/A", "2")
    assert "zero" not in asked(catches, "sra", data).choices


@pytest.mark.parametrize("name", ["hidden-row/hidden.xlsx", "ods-calamine-0.12/hidden.ods"])
def test_a_hidden_row_is_read_and_named(name):
    found = read_sheet(FAULTS / name)
    assert "2012" in found.column(0)
    assert "row 14 (2012)" in found.notices[-1]


@both
@pytest.mark.parametrize("label", ["All years", "ALL", "2001-2006", "Gesamt"])
def test_a_last_row_of_sums_is_no_year(model, label):
    assert catches(model, table("Year,Catch", T) + f"{label},{sum(T)}\n").tolist() == T


@both
@pytest.mark.parametrize(
    ("headings", "values"),
    [
        ("Catch whole weight (t),Catch trunk weight (t)", [t / 1.5 for t in T]),
        ("Catch whole weight (t),Catch trunk weight (t)", OTHER),
        ("Catch snapper,Catch bream", OTHER),
        ("catch_live,catch_meat", [t / 8 for t in T]),
        ("Catch,Pesca deportiva", OTHER),
        ("Catch,SSB", OTHER),
        ("Catch,Survey (kg/day)", CPUE),
        ("Catch,Fishing time", OTHER),
        ("Catch,Value", OTHER),
        ("Catch,Vessels", OTHER),
        ("Catch,Sea level index", CPUE),
        ("Catch,index_t", [year + 0.5 for year in range(2001, 2007)]),
    ],
)
def test_a_second_column_that_is_not_understood_is_asked_about(model, headings, values):
    data = table(f"Year,{headings}", T, values)
    key = question(model, data)
    kept = values if key.endswith(headings.split(",")[0]) else T
    assert catches(model, data, {key: "unused"}) == pytest.approx(kept)
    assert indices(model, data, {key: "unused"}) == {}


@both
def test_an_indexs_bound_or_error_under_an_unknown_name_is_asked_about(model):
    for heading, values in ("cpue_q025", [0.7 * x for x in CPUE]), ("sigma", [0.2, 0.3] * 3):
        data = table(f"Year,Catch,cpue,{heading}", T, CPUE, values)
        assert question(model, data) == f"columns.{heading}"


@both
@pytest.mark.parametrize("heading", ["TAC (t)", "Price ($/kg)", "Days fished", "Fishing mortality"])
def test_a_column_that_is_known_to_be_something_else_asks_nothing(model, heading):
    assert indices(model, table(f"Year,Catch,CPUE,{heading}", T, CPUE, OTHER)) == {"CPUE": CPUE}


@pytest.mark.parametrize("seed", range(20))
def test_no_column_of_unknown_name_changes_the_data_or_is_dropped_unasked(seed):
    rng = random.Random(seed)
    name = "".join(rng.choices("bgkqvwxz", k=5))
    heading = rng.choice(["{}", "{} index", "{} landings", "Mean {}", "{} (kg)"]).format(name)
    columns = [("catch", T), (heading, [rng.randint(1, 900) for _ in T])]
    columns += [("cpue", CPUE)] * rng.randint(0, 1)
    rng.shuffle(columns)
    headings, values = zip(*columns, strict=True)
    data = table(",".join(["year", *headings]), *values)
    assert question("sra", data).startswith("columns.")
    assert catches("sra", data, {f"columns.{heading}": "unused"}).tolist() == T


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        ("Year,FL (cm),Count|2005,30,2|2005,35,1", {}),
        ("Year,Total length (mm),Frequency|2005,300,2|2005,350,1", {}),
        ("Sample date,Length class,Number of fish|2005-03-01,30,2|2005-09-01,35,1", {}),
        ("year,length,unit,n|2005,300,mm,2|2005,350,mm,1", {}),
        ("length_mm,2005-01-15,2005-06-15|300,1,1|350,0,1", {}),
        ("midLengths,X2005.01.15,X2005.06.15|32.5,1,1|37.5,0,1", {"length_bins": "midpoints"}),
        ("year,length class,count|2005,32.5,2|2005,37.5,1", {"length_bins": "midpoints"}),
        ("year,upper length,count|2005,35,2|2005,40,1", {"length_bins": "upper_edges"}),
        ("year,talla,count|2005,30,2|2005,35,1", {"talla": "length_cm"}),
        ("year,length,tally|2005,30,2|2005,35,1", {"tally": "count"}),
        ("year,FL,TL,count|2005,30,33,2|2005,35,38,1", {"TL": "unused"}),
        ("year,length,count,fate|2005,30,2,K|2005,35,1,K|2005,20,9,D", {"fate": "K"}),
        ("year,length,count,gear|2005,30,2,a|2005,35,1,b|2005,20,9,c", {"gear": "not c"}),
        (
            "year,length,count,source|2005,30,2,Port|2005,35,1,Port|2005,20,9,Survey",
            {"source": "Port"},
        ),
        ("year,length,count,fleet|2005,30,2,Survey|2005,35,1,Survey", {"fleet": "Survey"}),
        ("length_cm,count|30,2|35,1", {"year": 2005}),
    ],
)
def test_length_samples_as_people_write_them(text, answers):
    for key, answer in answers.items():
        found = asked(counts_of, sheet(text), "length_cm")
        assert found.key[-1] == key
        assert answer in found.choices or not found.choices
    counts = counts_of(sheet(text), "length_cm", **answers)
    assert (counts.year.tolist(), counts.bin.tolist()) == ([2005], [30, 35])
    assert counts.count.tolist() == [[2, 1]]


@pytest.mark.parametrize("heading", ["FL (cm)", "length", "Fork length"])
def test_a_lone_column_of_lengths_needs_only_its_year(heading):
    lone = sheet(f"{heading}|41.2|43|41.9")
    assert asked(samples, lone, "length_cm").key[-1] == "year"
    assert counts_of(lone, "length_cm", year=2005).count.tolist() == [[2, 1]]


def test_what_is_recorded_of_each_fish_asks_nothing():
    text = "Fish ID,Date,Sex,TL (cm),Weight (g),Age|1,2005-03-01,F,41,900,3|2,2005-04-01,M,43,950,4"
    assert counts_of(sheet(text), "age").count.tolist() == [[1, 1]]
    assert counts_of(sheet(text), "length_cm").bin.tolist() == [41, 43]


@pytest.mark.parametrize("seed", range(10))
def test_samples_are_the_same_in_any_order_beside_rows_that_are_not_picked(seed):
    rng = random.Random(seed)
    cells = list(itertools.product((2004, 2005), range(20, 60, 5)))
    kept = [f"{year},{length},{rng.randint(1, 40)},Net" for year, length in cells]
    rows = kept + [f"{year},{length - 10},{rng.randint(1, 40)},Trawl" for year, length in cells]
    rng.shuffle(rows)
    reading = ReadingSettings(tables={"length_file": {"gear": "net"}})
    mixed, alone = (
        SAMPLE_TABLES["length_cm"].read(sheet("|".join(["year,length,count,gear", *r])), reading)
        for r in (rows, kept)
    )
    assert figures(read_counts(mixed, "length_cm")) == figures(read_counts(alone, "length_cm"))


def test_another_tables_decimal_mark_is_answered_under_its_name(tmp_path):
    (tmp_path / "ages.csv").write_text('year,age,count\n2005,4,"1,200"\n2005,5,900\n')
    made = support.draft({"samples.age_file": str(tmp_path / "ages.csv")})
    key = dotted(asked(check, made).key)
    assert key == "reading.tables.age_file.decimal_mark"
    assert check(changed(made, {key: "."})).data.compositions[0].count.sum() == 2100


CRAB_LOGBOOK = "Month\tCatch (kg)\tPot lifts\nJan-19\t16,922\t5,100\nFeb-19\t980\t400\n"


def test_a_pasted_crab_logbook_keeps_its_headings():
    empty = sheet("year,month,yield_kg,effort|2000,1,1,1").part([])
    assert asked(pasted, empty, CRAB_LOGBOOK, (0, 0)).choices[0] == "."
    _, landed, effort = read_logbook(pasted(empty, CRAB_LOGBOOK, (0, 0), "."), ReadingSettings())
    assert (landed.tolist(), effort.tolist()) == ([16922, 980], [5100, 400])


def test_a_pasted_title_still_puts_the_unit_in_doubt():
    text = "Catches in thousands of tonnes\n" + table("Year,Catch", T).replace(",", "\t")
    made = support.draft()
    made = made.with_table(DATAFILE, pasted(made.tables[DATAFILE], text, (0, 0)))
    assert asked(check, made).key == ("columns", "Catch")


def test_a_crab_tables_unknown_column_is_given_its_role():
    logbook = sheet("Month,Catch (kg),Soaks|2019-01,900,50|2019-02,980,40")
    assert asked(read_logbook, logbook, ReadingSettings()).choices == ("effort", "unused")
    reading = ReadingSettings(tables={"datafile": {"Soaks": "effort"}})
    assert read_logbook(logbook, reading)[2].tolist() == [50, 40]


def test_carapace_widths_are_read_and_their_labels_asked_about():
    text = "Date,Sex,Carapace width (mm),Fate|2019-01-05,F,160,Kept|2019-01-09,M,150,Kept"
    market = sheet(f"{text}|2019-01-09,M,90,Released")
    assert asked(market_table, market, ReadingSettings()).key[-1] == "Fate"
    reading = ReadingSettings(tables={"market_file": {"Fate": "Kept"}})
    assert monthly_means(market_table(market, reading))[0][:, 0] == pytest.approx(
        np.array([16, 15])
    )


def test_the_growth_tool_asks_about_a_column_that_may_count_fish():
    rows = "|".join(f"{age},{10 * age},{9 - age}" for age in range(1, 7))
    values = {"format": 1, "model": "growth-mortality", "datafile": "fish.csv"}
    made = Draft(values, {DATAFILE: sheet(f"age,length_cm,Anzahl|{rows}")})
    answered = changed(made, {dotted(asked(check, made).key): "count"})
    assert check(cut_down(answered)).data.count.sum() == 33


def test_a_section_of_answers_must_be_one():
    made = support.draft({"reading.tables.age_file": 3}, {"age": sheet("year,age,count|2005,4,9")})
    with pytest.raises(InputError, match="not a list of answers"):
        check(made)
