"""Tables as people save them give the right values, and bad input gets one clear message."""

import contextlib
import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sra_desktop import InputError
from sra_desktop.core.inputs import Draft
from sra_desktop.datafile.dated import read_discharge, read_scenarios
from sra_desktop.datafile.frame import sheet_of_bytes
from sra_desktop.datafile.sample_columns import read_dated_counts
from sra_desktop.datafile.writer import sheet_bytes
from sra_desktop.models.saved_run import draft_from_json, draft_to_json
from tests.river.support import KNOWN, inputs, monthly, sheet, texts, truth, without

JANUARY_2000, JULY_1981 = 12 * 2000, 12 * 1981 + 6


def daily(first, values, style="%Y-%m-%d", header="Date,Discharge (ML/day)"):
    days = (first + datetime.timedelta(i) for i in range(len(values)))
    return "\n".join([header, *(f"{d:{style}},{v}" for d, v in zip(days, values, strict=True))])


def discharge(text):
    return read_discharge(sheet(text))[0]


LEAP = daily(datetime.date(2000, 1, 1), [2] * 31 + [0] * 29 + [1] * 31)


@pytest.mark.slow
@given(
    st.dates(datetime.date(1890, 1, 1), datetime.date(2090, 1, 1)),
    st.lists(st.integers(0, 10**6), min_size=62, max_size=130),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%Y", "%Y%m%d", "%d.%m.%Y 09:00"]),
    st.booleans(),
)
def test_daily_discharge_is_summed_to_whole_months(first, values, style, backwards):
    header, *rows = daily(first, values, style).splitlines()
    found, totals = discharge("\n".join([header, *rows[:: -1 if backwards else 1]])), {}
    for i, value in enumerate([np.nan, *values, np.nan], -1):
        day = first + datetime.timedelta(i)
        totals[12 * day.year + day.month - 1] = totals.get(12 * day.year + day.month - 1, 0) + value
    whole = {step: total for step, total in totals.items() if not np.isnan(total)}
    assert dict(enumerate(found.ml, found.first)) == whole


@pytest.mark.parametrize(
    ("text", "ml"),
    [
        (LEAP, [62, 0, 31]),
        (LEAP.replace("ML/day", "cumecs"), [62 * 86.4, 0, 31 * 86.4]),
        (LEAP.replace("ML/day", "m³/s"), [62 * 86.4, 0, 31 * 86.4]),
        (daily(datetime.date(2000, 1, 1), [1] * 60, "%Y,%m,%d", "year,month,day,flow"), [31, 29]),
        ("year,month,discharge_gl\n2000,Jan,2\n2000,Feb,0", [2000, 0]),
        ("Month,Mean flow (ML/d)\nJan 2000,2\nFeb 2000,1", [62, 29]),
        ("Flows in GL\nDate;Flow;Quality code\n2000-01;1,5;9\n2000-02;2;9", [1500, 2000]),
        ("date,flow_ml\n31/01/2000,5\n29/02/2000,6\n31/03/2000,", [5, 6]),
        ("date,flow_ml\n" + "\n".join(f"1/{m}/2000,{m}" for m in range(1, 13)), range(1, 13)),
    ],
)
def test_discharge_becomes_megalitres_a_month(text, ml):
    assert discharge(text).first == JANUARY_2000
    assert list(discharge(text).ml) == pytest.approx(list(ml))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (without(LEAP, "2000-02-10"), "row 42: 10 February 2000 is missing"),
        (without(LEAP, "2000-02"), "1 February 2000 is missing"),
        (LEAP.replace("02-10,0", "02-10,"), "February 2000"),
        (
            LEAP.replace("02-10,0", "02-10,-999"),
            "row 42: the discharge is negative in February 2000",
        ),
        (LEAP.replace("02-10", "02-11"), "11 February 2000 is also in row"),
        (LEAP.replace("02-10", "02-30"), "'2000-02-30' is not a date"),
        (LEAP.replace("ML/day", "cfs"), "the unit of Discharge .cfs. cannot be told"),
        (LEAP.replace("ML/day", "1000 ML"), "cannot be told"),
        (LEAP.replace("ML/day", "ML/s"), "cannot be told"),
        (LEAP.replace("01-01,2", "01-01,NA").partition("\n")[2], "no row of headings"),
        ("year,month,flow\n2000,1,5\n2000,3,6", "February 2000 is missing"),
        ("year,month,flow\n2000,1,5\n2000,2,NA\n2000,3,6", "missing in February 2000"),
        ("year,month,flow\n2000,1,5\n2000,1,6", "January 2000 is also in row 2"),
        ("year,flow\n2000,5\n2001,6", "no column is headed date or month"),
        ("date,flow\n01/02/2000,5\n01/03/2000,6", "its day or its month first"),
        ("year,month,flow_a,flow_b\n2000,1,5,5", "could each be the discharge"),
    ],
)
def test_bad_discharge_is_refused_by_month(text, message):
    with pytest.raises(InputError, match=message):
        discharge(text)


def test_scenarios_may_be_side_by_side_or_stacked():
    wide = "year,month,Wet flow (GL),very_dry_ml,Remarks\n2000,1,2,0,checked\n2000,2,3,7,"
    long = "scenario,date,flow_ml\nWet,2000-01,2000\nvery dry,2000-02,7\nWet,2000-02,3000\n"
    for text in wide, long + "very dry,2000-01,0":
        found = {name: list(r.ml) for name, r in read_scenarios(sheet(text))[0].items()}
        assert found == {"Wet": [2000, 3000], "very dry": [0, 7]}


def test_samples_may_be_dated_fish():
    counts, by_month = read_dated_counts(
        sheet("date,age\n2000-01-20,3\n2000-10-02,4\n2000-01-05,3"), "age"
    )
    assert by_month
    assert list(counts.year) == [JANUARY_2000, JANUARY_2000 + 9]
    assert counts.count.tolist() == [[2, 0], [0, 1]]


@pytest.mark.slow
def test_a_yearly_sample_covers_its_fishing_year():
    data = inputs(ages="year,age,count\n2002-03,3,10\n2002-03,5,30").data
    ages = data.fishery.observations.samples["age"]
    assert (data.start + ages.first[0], data.start + ages.last[0]) == (12 * 2002 + 6, 12 * 2003 + 5)
    assert ages.share.tolist() == [[0.25, 0, 0.75]]


def test_lengths_keep_to_the_legal_slot():
    rows = "".join(
        f"2003,2,{cm},{n}\n" for cm, n in ((40, 2), (60, 10), (70, 20), (110, 9), (120, 1))
    )
    found = inputs(lengths="year,month,length_cm,count\n" + rows)
    lengths = found.data.fishery.observations.samples["length"]
    assert list(lengths.bins) == [50, 60, 70, 80, 90, 100, 110]
    assert list(40 * lengths.share[0]) == [0, 10, 20, 0, 0, 0, 10]
    assert "2 measured fish are not of legal length" in " ".join(found.notices)


@pytest.mark.slow
def test_discharge_may_be_a_column_of_the_datafile():
    text = monthly(JULY_1981, harvest_t=truth().past["catch_t"], discharge_ml=truth().discharge_ml)
    found = inputs({"fishery.catchability_changes": []}, catch=text, discharge=None)
    assert list(found.data.fishery.history.river.discharge_ml) == list(truth().discharge_ml)
    assert not found.notices


def scenario(first, months):
    return {"scenarios": monthly(first, dry_ml=np.ones(months))}


def test_discharge_in_an_unlikely_unit_gets_a_notice():
    in_gl = monthly(JULY_1981, dry_flow=truth().discharge_ml / 1000)
    assert "Dry carries 0.001 times" in " ".join(inputs(scenarios=in_gl).notices)
    tiny = monthly(JULY_1981, flow=truth().discharge_ml / 1e5)
    assert "flow never speeds growth" in " ".join(inputs(discharge=tiny).notices)


def test_a_fishing_year_that_splits_the_spawning_gets_a_notice():
    assert "splits each year class" in " ".join(inputs({"fishery.year_starts_month": 1}).notices)


def test_a_scenario_that_runs_from_the_past_through_the_projection_keeps_its_trend():
    table = monthly(JULY_1981, dry_ml=np.arange(600))
    _, dry = inputs(scenarios=table).data.flow_scenarios.scenarios
    assert list(dry.sequence(0.7, 9)[12:]) == list(range(288, 384))
    _, dry = inputs(
        {"future.scenario_years": "resampled"}, scenarios=table
    ).data.flow_scenarios.scenarios
    assert list(dry.sequence(0.99, 2)) == [*range(588, 600), *range(12)]


def test_the_baseline_takes_the_scenarios_own_years():
    baseline, _ = inputs(**scenario(JULY_1981 + 24, 100)).data.flow_scenarios.scenarios
    assert list(baseline.discharge_ml) == list(truth().discharge_ml[24:120])
    assert "do not share their years" in " ".join(inputs(**scenario(12 * 1900, 120)).notices)


@pytest.mark.parametrize(
    ("given", "tables", "message"),
    [
        ({}, scenario(JULY_1981, 90), "Dry ends in December 1988.* Extend it to June 1989"),
        ({}, scenario(12 * 2005 + 6, 90), "Dry ends in December 2012.* Extend it to June 2013"),
        ({}, scenario(12 * 2006, 200), "Dry starts in January 2006.* from July 2005"),
        (
            {},
            {"discharge": monthly(JULY_1981, flow=np.arange(280))},
            "no discharge for November 2004",
        ),
        ({}, {"discharge": monthly(JULY_1981, flow=np.zeros(288))}, "the same every year"),
        ({}, {"discharge": None}, "river.discharge_file: the river's discharge is missing"),
        ({}, {"catch": monthly(JULY_1981, catch=np.ones(30))}, "only 30 months"),
        ({}, {"catch": monthly(JULY_1981, catch=[1, "", 1])}, "catch is missing in August 1981"),
        ({}, {"catch": monthly(JULY_1981, catch=[1, -1])}, "catch is negative in August 1981"),
        ({}, {"catch": monthly(JULY_1981, catch_tons=[1, 1])}, "unit of catch_tons"),
        ({}, {"lengths": "year,length,count\n2003,600,5\n2003,700,5"}, "100% of these fish"),
        ({}, {"ages": "year,age,count\n1950,3,5\n1950,4,5"}, "no fish were sampled from July 1981"),
        ({"fishery.catchability_changes": [2010]}, {}, "the period from 2010"),
        ({"fishery.mesh_cm": 6}, {}, "fishery.mesh_cm: this mesh catches best at 31 cm"),
        ({"fishery.legal_max_cm": 50}, {}, "not above fishery.legal_min_cm"),
        ({"biology.female_length95_cm": 90}, {}, "not above biology.female_length50_cm"),
        ({"biology.spawning_by_month": [1, 1]}, {}, "it has 2 values"),
        ({"recruitment.length_cm": 20}, {}, "recruitment.length_cm: it is not between"),
        ({"recruitment.last_fitted_year": 2030}, {}, "recruitment.last_fitted_year"),
        ({"future.altered": [{"name": "baseline"}]}, {}, r"altered\[1\].name"),
    ],
)
def test_bad_input_gets_a_message(given, tables, message):
    with pytest.raises(InputError, match=message):
        inputs(given, **tables)


def test_with_nothing_to_fit_to_the_parameters_must_be_fixed():
    tables = {"catch": monthly(JULY_1981, catch_t=np.ones(288)), "ages": None, "lengths": None}
    given = {"fishery.catchability_changes": []}
    with pytest.raises(InputError, match="no catch rates or samples"):
        inputs(given, **tables)
    assert "unfished before July 1981" in " ".join(inputs(given | KNOWN, **tables).notices)


@pytest.mark.slow
@settings(max_examples=100)
@given(
    st.sampled_from(["catch", "discharge", "lengths", "ages"]),
    st.integers(0, 200),
    st.integers(0, 3),
    st.sampled_from(
        ["", "0", "-1", "1e29", "x", "2001-02-03", "1990", "13", "0.5", "month", "day"]
    ),
)
def test_any_one_cell_gives_sound_inputs_or_a_message(name, row, place, cell):
    rows = [line.split(",") for line in texts(0.3)[name].splitlines()]
    rows[row % len(rows)][place % len(rows[0])] = cell
    with contextlib.suppress(InputError):
        fishery = inputs(sd=0.3, **{name: "\n".join(map(",".join, rows))}).data.fishery
        assert np.isfinite(np.hstack([*fishery.residuals(fishery.starts(1, 1)[0]).values()])).all()


def test_a_unit_in_a_title_goes_with_every_copy_of_the_table():
    titled = sheet(
        "Gauge 7\nMean flow; in cumecs\n"
        + daily(datetime.date(2000, 1, 1), [1] * 31, header="Date,Flow")
    )
    saved = sheet_of_bytes(sheet_bytes(titled), "copy.csv")
    sent = draft_from_json(draft_to_json(Draft({"format": 1}, {("datafile",): titled})))
    assert saved.clean
    for copy in titled, saved, sent.tables["datafile",]:
        assert copy == titled
        assert read_discharge(copy)[0].ml == pytest.approx([31 * 86.4])


def test_a_dated_row_with_no_number_is_still_a_row():
    late = daily(datetime.date(1999, 12, 30), ["", "n/a", *[1] * 31], header="Date,Flow ML")
    assert discharge(late).ml == pytest.approx([31])
    fish = daily(datetime.date(2000, 1, 1), [60, "about 70", 65], header="date,length_cm")
    with pytest.raises(InputError, match="row 3: length_cm is 'about 70'"):
        read_dated_counts(sheet(fish), "length_cm")


@pytest.mark.parametrize("units", [",Cumecs", "yyyy-mm-dd,m3/s"])
def test_a_gauge_s_row_of_units_is_used(units):
    text = daily(datetime.date(2000, 1, 1), [1] * 31, header=f"Date,Discharge\n{units}")
    assert discharge(text).ml == pytest.approx([31 * 86.4])


def test_remarks_beside_single_fish_are_passed_over():
    text = "date,length_cm,Remarks\n2001-01-13,60,checked\n2001-01-16,60,\n"
    assert read_dated_counts(sheet(text), "length_cm")[0].count.tolist() == [[2]]


def test_a_name_is_one_name_however_its_accents_are_stored():
    assert len(set(sheet("year,fleet\n2001,B\u00e9\n2002,Be\u0301\n").column(1))) == 1
