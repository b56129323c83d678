"""The public functions: DataFrames in and out, and advice that equals the commands'."""

import io

import numpy as np
import pandas as pd
import pytest

import sra_desktop
from sra_desktop import InputError
from sra_desktop.models.saved_run import open_run
from tests.support import HAKE, ROOT, command, copy_of_hake, strict
from tests.test_command_line import process

pytestmark = pytest.mark.slow

TABLE = pd.read_csv(HAKE.with_suffix(".csv"))
BARE = TABLE.drop(columns="year")
YEARS = TABLE["year"].to_numpy()
DATES = pd.to_datetime(TABLE["year"].astype(str), format="%Y")
SPATIAL = ROOT / "parfiles" / "data_tools" / "spatial_cpue.par"
QUICK = {"checks.self_tests": 0, "checks.peels": 0}
QUICK_FLAGS = [word for name, value in QUICK.items() for word in ("--set", f"{name}={value}")]


def cells(inputs):
    table = inputs.draft.tables["datafile",]
    return pd.DataFrame(table.rows, columns=table.header)


@pytest.fixture(scope="module")
def hake():
    return sra_desktop.run(HAKE, trials=3000)


@pytest.mark.parametrize(
    "table",
    [
        pytest.param(TABLE, id="plain"),
        pytest.param(TABLE.set_index("year"), id="year index"),
        pytest.param(TABLE.set_index("year", drop=False), id="year twice"),
        pytest.param(BARE.set_axis(YEARS), id="unnamed years"),
        pytest.param(BARE.set_axis(YEARS * 1.0), id="unnamed float years"),
        pytest.param(BARE.set_axis(pd.DatetimeIndex(DATES.to_numpy())), id="unnamed dates"),
        pytest.param(BARE.set_axis(pd.PeriodIndex(YEARS.astype(str), freq="Y")), id="periods"),
        pytest.param(TABLE.set_axis(YEARS + 20), id="row numbers like years"),
        pytest.param(TABLE.assign(year=DATES.dt.tz_localize("Etc/GMT-10")), id="local dates"),
        pytest.param(TABLE.astype(float), id="float years"),
        pytest.param(TABLE.astype("float32"), id="single precision"),
        pytest.param(TABLE.convert_dtypes(), id="nullable"),
        pytest.param(TABLE.astype("category"), id="categories"),
        pytest.param(TABLE.astype(object), id="objects"),
        pytest.param(TABLE.sample(frac=1, random_state=1), id="shuffled"),
        pytest.param(TABLE.set_index("year").T, id="years across"),
    ],
)
def test_a_dataframe_gives_the_result_of_its_file(table, hake):
    result = sra_desktop.run(HAKE, data=table, trials=3000)
    assert result.quantities == hake.quantities


@pytest.mark.parametrize("dtype", ["float64", "Float64", "object"])
def test_a_missing_value_is_an_empty_cell(dtype, tmp_path):
    table = TABLE.astype({TABLE.columns[-1]: dtype})
    table.iloc[[3, 7], -1] = None
    table.to_csv(tmp_path / "gaps.csv", index=False)
    from_frame, from_file = (
        sra_desktop.run(HAKE, data=data, trials=1000) for data in (table, tmp_path / "gaps.csv")
    )
    assert cells(from_frame.inputs).iloc[3, -1] == ""
    assert from_frame.quantities == from_file.quantities
    assert from_frame.warnings == from_file.warnings


@pytest.mark.parametrize("value", [-5, np.inf, "lots", np.nan])
def test_a_bad_cell_gets_its_file_s_message_at_its_position(value, tmp_path):
    table = TABLE.astype(object)
    table.iloc[4, 1] = value
    table.to_csv(tmp_path / "bad.csv", index=False)
    errors = []
    for data in table, tmp_path / "bad.csv":
        with pytest.raises(InputError) as raised:
            sra_desktop.load(HAKE, data=data)
        errors.append(raised.value)
    assert errors[0].reason == errors[1].reason
    assert str(errors[0]).startswith("DataFrame, row 4: ")


@pytest.mark.parametrize(
    ("source", "data", "words"),
    [
        (HAKE, TABLE[:0], "DataFrame: the table has no rows"),
        (HAKE, BARE, "no column is headed year"),
        (HAKE, TABLE.to_dict(), "data: a dict is not a table"),
        (HAKE, io.StringIO("year"), "data: a StringIO is not a table"),
        (HAKE, TABLE.assign(notes=[[1]] * len(TABLE)), "notes holds lists"),
        (TABLE, None, "A table goes in data="),
    ],
)
def test_what_is_no_table_gets_one_message(source, data, words):
    with pytest.raises(InputError, match=words):
        sra_desktop.run(source, data=data)


def test_a_series_is_a_table_of_one_column():
    inputs = sra_desktop.load(HAKE, data=TABLE.set_index("year").iloc[:, 0])
    assert list(cells(inputs)) == list(TABLE.columns[:2])


def test_a_logbook_with_real_dates_gives_the_index_of_its_file():
    parfile = SPATIAL.with_name("cpue_standardisation.par")
    inputs = sra_desktop.load(parfile)
    table = pd.read_csv(parfile.parent / inputs.settings.datafile, parse_dates=["date"])
    from_frame, from_file = sra_desktop.run(inputs, data=table), sra_desktop.run(inputs)
    pd.testing.assert_frame_equal(from_frame.series_frame(), from_file.series_frame())


def test_a_dataframe_is_kept_through_later_options_and_edits_to_it():
    table = TABLE[:-3].copy()
    inputs = sra_desktop.load(HAKE, data=table)
    table.iloc[:, 1] = 1
    result = sra_desktop.run(inputs, settings={"reading.decimal_mark": "."}, trials=1000)
    assert cells(result.inputs).iloc[:, 1].astype(float).tolist() == TABLE.iloc[:-3, 1].tolist()


def test_a_dataframe_s_result_is_reported_saved_and_can_be_repeated(tmp_path):
    settings = QUICK | {"compare": None}
    result = sra_desktop.run(HAKE, data=TABLE[:-3].set_index("year"), settings=settings, trials=900)
    report = sra_desktop.report(result, str(tmp_path / "out"))
    assert "Namibian hake, 1985" in report.page.read_text("utf-8")
    assert report.to_dict() == strict((tmp_path / "out" / "result.json").read_text())
    assert open_run(tmp_path / "out" / "run.srarun").quantities == result.quantities
    assert sra_desktop.run(tmp_path / "out" / "inputs" / HAKE.name).quantities == result.quantities
    series = pd.read_csv(tmp_path / "out" / "tables" / "series.csv", comment="#")
    pd.testing.assert_frame_equal(series, result.series_frame(), rtol=1e-9)
    assert callable(sra_desktop.report)  # no module of that name has taken its place


def test_the_frames_hold_the_result_s_numbers(hake):
    quantities, series, draws = hake.to_frame(), hake.series_frame(), hake.draws_frame()
    assert list(quantities.index) == list(hake.quantities)
    assert quantities.loc["msy_t", "high"] == hake.quantities["msy_t"].high
    assert quantities["rhat"].isna().all()
    assert list(series) == ["series", "year", "estimate", "low", "high"]
    eggs = series[series["series"] == "egg_ratio"]
    assert eggs["year"].tolist() == hake.series["egg_ratio"].year.tolist()
    assert eggs["low"].tolist() == hake.series["egg_ratio"].low.tolist()
    assert draws["umsy"].tolist() == hake.draws["umsy"].tolist()
    draws.loc[0, "umsy"] = -1  # a frame is the user's own copy
    assert hake.draws["umsy"][0] > 0


def test_frames_of_results_with_months_or_with_no_series_or_draws():
    monthly = open_run(ROOT / "tests" / "formats" / "run_1_crab_harvest.srarun")
    name = next(name for name, series in monthly.series.items() if series.month is not None)
    rows = monthly.series_frame().query("series == @name")
    assert rows["month"].tolist() == monthly.series[name].month.tolist()
    growth = open_run(ROOT / "tests" / "formats" / "run_1_growth_mortality.srarun")
    assert growth.series_frame().shape == (0, 5)
    assert growth.draws_frame().empty
    assert len(growth.to_frame()) == len(growth.quantities) > 0


@pytest.mark.parametrize(
    ("name", "options", "flags"),
    [
        ("check", {"settings": QUICK}, QUICK_FLAGS),
        ("project", {"tac": np.array([0, 150_000]), "years": 6}, ["--tac=0,150000", "--years=6"]),
        ("compare", {}, []),
    ],
)
def test_advice_equals_its_command_s_json_from_every_kind_of_source(name, options, flags, hake):
    printed = strict(command(name, HAKE, "--trials", 3000, *flags, "--json").stdout)
    advise = getattr(sra_desktop, name)
    assert advise(HAKE, trials=3000, **options).to_dict() == printed
    assert advise(sra_desktop.load(HAKE), trials=3000, **options).to_dict() == printed
    outcome = advise(hake, **options)
    assert outcome.to_dict() == printed
    assert outcome.result.seconds == hake.seconds  # it was not run again


def test_a_result_is_run_again_if_an_option_changes_its_fit(hake):
    for options in {"seed": 2}, {"data": TABLE[:-1]}, {"settings": {"recruitment.sd": 0.1}}:
        outcome = sra_desktop.project(hake, tac=1000, years=2, **options)
        assert outcome.result.quantities == sra_desktop.run(hake, **options).quantities
        assert outcome.result.quantities != hake.quantities


def test_advice_from_a_run_that_has_not_converged_says_so():
    result = sra_desktop.run(HAKE, trials=300)
    for advise in sra_desktop.check, sra_desktop.project, sra_desktop.compare:
        outcome = advise(result)
        assert not outcome.converged
        assert outcome.conclusion.startswith("Not converged")


@pytest.mark.parametrize(
    ("advise", "words"),
    [
        (lambda result: sra_desktop.project(result, tac="100,200"), "projection.tac_t"),
        (lambda result: sra_desktop.project(result, tac=[-1]), "-1 is out of range"),
        (lambda result: sra_desktop.project(SPATIAL), "no projections"),
        (lambda result: sra_desktop.check(result, threads=0), "threads"),
        (lambda result: sra_desktop.compare(result, settings={"compare": None}), "no scenarios"),
        (lambda result: sra_desktop.report(result, HAKE), "could not be made"),
    ],
)
def test_bad_options_get_one_message(advise, words, hake):
    with pytest.raises(InputError, match=words):
        advise(hake)


@pytest.mark.parametrize("action", [["run"], ["open", "--run", "--screenshot", "window.png"]])
def test_a_yearly_table_is_run_and_shown_without_pandas(action, tmp_path):
    script = (
        "import atexit, os, sys; os.chdir(sys.argv.pop()); "
        "atexit.register(lambda: print(len({'pandas', 'openpyxl'} & {*sys.modules}))); "
        "from sra_desktop.cli.commands import main; main()"
    )
    done = process("-c", script, *action, copy_of_hake(tmp_path), tmp_path, PYTHONPATH=str(ROOT))
    assert (done.returncode, done.stdout.split()[-1]) == (0, "0"), done.stderr
