"""An agency's exports: picking the stock, effort, catch in fish, gaps, and saying what was read."""

import json
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sra_desktop
from sra_desktop import InputError
from sra_desktop.core.inputs import DATAFILE
from sra_desktop.datafile.frame import sheet_of_bytes
from sra_desktop.models.dispatch import check, inspect
from sra_desktop.models.registry import spec_for
from sra_desktop.models.saved_run import open_run, save_run
from tests import support
from tests.files.test_yearly_faults import (
    CPUE,
    FAULTS,
    KG,
    T,
    catches,
    indices,
    loaded,
    question,
    table,
)
from tests.integrated import support as integrated
from tests.support import HAKE, SHARED, command, needs_shared

both = pytest.mark.parametrize("model", ["sra", "integrated"])
DAYS = [10, 20, 40, 50, 70, 100]
RATES = [kg / days for kg, days in zip(KG, DAYS, strict=True)]
LONG = "Species,Gear,Year,Catch (t),Days\n" + "".join(
    f"{species},{gear},{2001 + i},{t * share * size},{days}\n"
    for species, size in (("Bream", 1), ("Snapper", 7))
    for gear, share in (("net", 0.75), ("line", 0.25), ("Total", 1))
    for i, (t, days) in enumerate(zip(T, DAYS, strict=True))
)
NO_DAYS = {"columns.Days": "unused"}


def joined(data, name, text, answers=None, model=support):
    made = model.draft({name: "second.csv"} | (answers or {}))
    for key, table_text in (DATAFILE, data), ((name,), text):
        made = made.with_table(key, sheet_of_bytes(table_text.encode(), key[0]))
    return check(made)


@both
def test_a_long_table_is_narrowed_one_column_at_a_time(model):
    bream = {"reading.stock": "bream"} | NO_DAYS
    assert question(model, LONG) == "reading.stock"
    assert question(model, LONG, bream) == "reading.where.Gear"
    for gear, share in ("line", 0.25), ("sum", 1), (["net", "line"], 1):
        found = catches(model, LONG, bream | {"reading.where.Gear": gear})
        assert found == pytest.approx(share * np.array(T))
    assert question(model, LONG, {"reading.stock": "Whiting"}) == "reading.stock"


@pytest.mark.parametrize("name", ["Bream.", "Braem", "<b>Bream</b>"])
def test_a_misspelt_name_does_not_lose_its_row(name):
    text, gears = LONG.replace("Bream,net,2003", f"{name},net,2003"), {"reading.where.Gear": "sum"}
    gears |= NO_DAYS
    with pytest.raises(InputError, match=r"row 4: .* may be Bream, misspelt"):
        loaded("sra", text, gears | {"reading.stock": "Bream"})
    exact = loaded("sra", text, gears | {"reading.where.Species": ["Bream"]})
    assert exact.data.history.catch_t[2] == 20
    assert "Catch (t) net has no row for 2003, and is taken as 0 then." in exact.notices
    assert catches("sra", text, gears | {"reading.where.Species": ["Bream", name]}).tolist() == T


def test_a_long_tables_gears_can_be_fleets():
    answers = {
        "reading.where": {"Species": "Bream", "Gear": "sum"},
        "fleets": integrated.TWO_FLEETS,
    } | NO_DAYS
    history = loaded("integrated", LONG, answers).data.history
    assert history.catch_t == pytest.approx(np.outer([0.75, 0.25], T))


@settings(max_examples=25)
@given(st.permutations(LONG.splitlines()[1:]))
def test_the_order_of_a_long_tables_rows_changes_nothing(rows):
    text = "\n".join([LONG.splitlines()[0], *rows])
    answers = {"reading.where": {"Species": "Snapper", "Gear": "sum"}} | NO_DAYS
    assert catches("sra", text, answers) == pytest.approx(7 * np.array(T))


@both
def test_a_wide_tables_stock_is_a_column(model):
    wide = table("Year,Bream,Snapper,Whiting", KG, T, T)
    assert question(model, wide) == "columns"
    assert question(model, wide, {"reading.stock": "Bream"}) == "columns.Bream"
    assert catches(model, wide, {"columns.Bream": "catch_kg"}) == pytest.approx(T)


@both
def test_effort_gives_a_nominal_catch_rate_only_when_asked(model):
    data, role = table("Year,Catch,Days", T, DAYS), {"columns.Days": "effort"}
    assert question(model, data) == "columns.Days"
    assert indices(model, data, NO_DAYS) == {}
    assert indices(model, data, role) == {"Nominal catch rate": pytest.approx(RATES)}
    assert any("not standardised" in notice for notice in loaded(model, data, role).notices)


def test_each_gears_effort_goes_with_its_own_catch():
    answers = {"reading.where": {"Species": "Bream", "Gear": "sum"}, "columns.Days": "effort"}
    net, line = indices("sra", LONG, answers).values()
    assert [net, line] == pytest.approx(np.outer([0.75, 0.25], RATES))


def test_a_second_table_of_effort_is_joined_by_year_and_heading():
    days = "Year,Snapper,Bream\n2006,1,100\n2004,1,N/A\n2003,1,40\n1999,1,5\n"
    data, role = table("Year,Bream,Snapper", T, T), {"columns.Bream": "catch_t"}
    (index,) = joined(data, "effort_file", days, role).data.indices
    assert (index.place.tolist(), index.value.tolist()) == ([2, 5], [2000, 1700])
    with pytest.raises(InputError, match="effort_column"):
        joined(data, "effort_file", days.replace("Bream", "Other"), role)


def test_the_integrated_model_joins_a_table_of_effort_too():
    data, days = table("Year,Catch", T), table("Year,Days", DAYS)
    inputs = joined(data, "effort_file", days, model=integrated)
    (index,) = inputs.data.history.indices
    assert (index.name, index.value.tolist()) == ("Nominal catch rate", pytest.approx(RATES))
    page = next(table for table in spec_for("integrated").tables if table.title == "Effort")
    assert page.account(inputs.draft) == ("Effort, 2001 to 2006, is Days of effort_file.",)
    assert page.draw(inputs.draft).layers[0].y.tolist() == DAYS


def test_each_fleet_has_its_own_effort_in_a_second_table():
    data = table("Year,catch_net,catch_line", T, [5] * 6)
    days = table("Year,effort_line,effort_net", [50] * 6, DAYS)
    fleets = {"fleets": integrated.TWO_FLEETS}
    history = joined(data, "effort_file", days, fleets, integrated).data.history
    assert history.index_fleet == (1, 0)
    assert [i.value.tolist() for i in history.indices] == [[100] * 6, pytest.approx(RATES)]


def test_a_long_file_of_indices_has_one_for_each_fleet():
    rows = "".join(
        f"{2001 + i},7,{fleet},{v * fleet}\n" for fleet in (1, 2) for i, v in enumerate(CPUE)
    )
    found = joined(table("Year,Catch", T), "index_file", f"Year,Month,Fleet,Index\n{rows}")
    assert [i.value.tolist() for i in found.data.indices] == pytest.approx(np.outer([1, 2], CPUE))


def test_a_column_of_a_file_of_indices_is_known_by_its_values_too():
    text = table("Year,ID,Survey,Area,Effort", range(1, 7), CPUE, [3] * 6, DAYS)
    (index,) = joined(table("Year,Catch", T), "index_file", text).data.indices
    assert (index.name, index.value.tolist()) == ("Survey", CPUE)


def test_an_index_of_recruits_is_fitted_as_one():
    parfile, name = FAULTS / "recruitment-index-as-biomass" / "stock.par", "Recruitment index"
    for answer in (
        {f"columns.{name}": "recruit_index"},
        {"indices": [{"column": name, "counts": "recruits"}]},
    ):
        inputs = sra_desktop.load(parfile, settings=answer)
        assert [index.counts for index in inputs.data.indices] == ["biomass", "recruits"]
        assert f"{name} is fitted as an index of recruits" in inputs.account[2]


@both
def test_a_catch_in_fish_is_converted_by_a_mean_weight(model):
    data, role = table("Year,Catch (numbers)", KG), {"columns.Catch (numbers)": "catch_fish"}
    assert question(model, data, role).startswith("reading.")
    assert catches(model, data, role | {"reading.mean_weight_kg": 2}) == pytest.approx(
        np.multiply(T, 2)
    )


def test_a_catch_fitted_as_numbers_gives_the_history_of_its_weight():
    counts = {"columns.catch": "catch_fish", "reading.catch_in_fish": "fit"}
    counted = support.one_trial(counts, catch=200 * support.CATCH)
    tonnes = support.path(counted, "catch_t")
    weighed = support.one_trial(catch=tonnes)
    assert support.path(counted, "harvest_rate") == pytest.approx(
        support.path(weighed, "harvest_rate"), rel=1e-6
    )
    by_age, gear = counted.inputs.data.by_age, counted.inputs.data.by_age.selections[0]
    unfished = 0.8 ** np.arange(len(by_age.age))
    unfished[-1] /= 1 - 0.8
    first_weight_t = np.average(by_age.weight_t, weights=unfished * gear.kept)
    assert tonnes[0] == pytest.approx(200 * support.CATCH[0] * first_weight_t, rel=1e-6)
    assert " fish in all" in counted.inputs.account[0]


@both
@pytest.mark.parametrize("mark", ["N/A", "<5 boats", "confidential"])
def test_a_withheld_catch_is_never_zero(model, mark):
    data = table("Year,Catch", [30, 55, mark, 110, 140, 170])
    assert question(model, data) == "reading.withheld_catch"
    assert question(model, data, {"reading.empty_catch": "zero"}) == "reading.withheld_catch"
    assert catches(model, data, {"reading.withheld_catch": "interpolate"})[2] == 82.5
    assert catches(model, data, {"reading.withheld_catch": "start_after"}).tolist() == T[3:]


@both
def test_withheld_years_at_the_ends_and_flagged_zeros_are_asked_about(model):
    ends = table("Year,Catch", ["<5 boats", *T[1:5], "conf."])
    flagged = table("Year,Catch,Flag", [30, 0, *T[2:]], ["", "Confidential", *[""] * 4])
    assert {question(model, ends), question(model, flagged)} == {"reading.withheld_catch"}
    assert catches(model, ends, {"reading.withheld_catch": "start_after"}).tolist() == T[1:5]
    assert catches(model, ends, {"reading.withheld_catch": "interpolate"})[-1] == T[4]


@both
@pytest.mark.parametrize(
    "last",
    [
        "2007 (Jan-Mar),12",
        "2007*,12\n* incomplete year",
        "2007,12*\n* to 31 March",
        "2007,12\nNote: 2007 is incomplete",
    ],
)
def test_a_partial_year_is_used_or_left_out_as_the_user_says(model, last):
    data = table("Year,Catch", T) + last
    assert question(model, data) == "reading.partial_years"
    assert catches(model, data, {"reading.partial_years": "leave_out"}).tolist() == T
    assert catches(model, data, {"reading.partial_years": "use"}).tolist() == [*T, 12]
    whole = "Year,Catch\n" + "".join(f"{2001 + i} (to 30 June),{t}\n" for i, t in enumerate(T))
    assert catches(model, whole).tolist() == T


@both
def test_the_account_gives_the_years_the_catch_and_the_indices(model):
    data = table("Year,Commercial (kg),Charter (t),CPUE", KG, [5] * 6, CPUE)
    assert loaded(model, data).account == (
        "Catch, 2001 to 2006: 615 t in all, and at most 175 t, in 2006. It is the sum of "
        "Commercial (kg), in kg; Charter (t), in tonnes.",
        "CPUE is fitted as an index of vulnerable biomass: 6 points, 2001 to 2006.",
    )


@pytest.mark.slow
def test_the_command_line_says_what_was_read():
    total = np.loadtxt(HAKE.with_suffix(".csv"), delimiter=",", skiprows=1)[:, 1].sum()
    said = f"Catch, 1965 to 1988: {total:,.0f} t"
    assert f"Read: {said}" in command("run", HAKE, "--method", "deterministic").stdout
    printed = command("run", HAKE, "--method", "deterministic", "--json").stdout
    assert json.loads(printed)["read"][0].startswith(said)


def test_a_run_that_was_saved_before_a_question_was_asked_opens_with_a_caution(tmp_path):
    data = table("Year,Catch", T) + "2007 incomplete,12\n"
    answers = support.ONE_TRIAL | {"run.method": "deterministic", "reading.partial_years": "use"}
    result = sra_desktop.run(loaded("sra", data, answers))
    unasked = replace(result.inputs, draft=result.inputs.draft.with_value(("reading",), None))
    save_run(replace(result, inputs=unasked), tmp_path / "old.srarun")
    opened = open_run(tmp_path / "old.srarun")
    assert opened.quantities == result.quantities
    assert "2007 incomplete" in opened.cautions[0]


@needs_shared
def test_the_raw_qfish_exports_match_the_table_that_was_prepared_from_them():
    folder = SHARED / "public-data"
    answers = {
        "columns.37441007": "catch_kg",
        "reading.partial_years": "leave_out",
        "effort_file": folder / "raw_user_files/qfish_line_days_wide.csv",
    }
    raw = folder / "raw_user_files/qfish_line_catch_kg_wide.csv"
    data = sra_desktop.load(HAKE, data=raw, settings=answers).data
    prepared = folder / "qld_line_fishery/spanish_mackerel_1990_2018.csv"
    start, catch, _, rate = np.loadtxt(prepared, delimiter=",", skiprows=1).T
    assert data.history.year[1:].tolist() == (start + 1).tolist()
    assert data.history.catch_t[1:] == pytest.approx(catch)
    assert data.indices[0].value[1:] == pytest.approx(rate, abs=1e-3)


HEADINGS = [
    "Catch",
    "Catch net (kg)",
    "Discards",
    "Total",
    "CPUE",
    "SE",
    "Days",
    "Gear",
    "Species",
    "Unit",
]
CELLS = ["", "0", "3", "4.5", "70", "N/A", "<5 boats", "-999", "net", "line", "kg", "incomplete"]
ANSWERS = {
    "reading.stock": "sum",
    "reading.partial_years": "leave_out",
    "reading.withheld_catch": "start_after",
    "reading.empty_catch": "interpolate",
    "columns.Days": "effort",
}


@pytest.mark.slow
@both
@settings(max_examples=60)
@given(st.data())
def test_any_yearly_table_gives_an_assessment_or_a_message(model, data):
    others = data.draw(st.lists(st.sampled_from(HEADINGS[1:]), max_size=3, unique=True))
    header = ["Year", "Catch", *others]
    cell = st.sampled_from(CELLS[1:5]) | st.sampled_from(CELLS)
    years = data.draw(
        st.lists(st.integers(2001, 2006), min_size=1, max_size=6, unique=True)
        | st.just([2001, 2002, 2003] * 2)
    )
    rows = [[str(year), *(data.draw(cell) for _ in header[1:])] for year in years]
    answers = {
        k: v
        for k, v in ANSWERS.items()
        if data.draw(st.booleans()) and (k != "columns.Days" or "Days" in header)
    }
    text = "\n".join(map(",".join, [header, *rows]))
    made = (support if model == "sra" else integrated).draft(answers)
    made = made.with_table(DATAFILE, sheet_of_bytes(text.encode(), "data"))
    spec = spec_for(model).tables[0]
    for read in spec.draw, spec.account, spec.notices, spec.used, spec.left_out:
        with suppress(InputError):
            read(made)
    inputs, problems = inspect(made)
    if inputs:
        assert (inputs.data.history.catch_t >= 0).all()
        assert inputs.account[0].startswith(f"Catch, {inputs.data.history.year[0]}")
    else:
        assert problems[0].cure
