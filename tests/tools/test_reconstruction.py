import numpy as np
import pytest

import sra_desktop
from scripts import make_tool_practice
from sra_desktop import InputError
from sra_desktop.core.inputs import Draft
from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.models.dispatch import check
from sra_desktop.models.saved_run import open_run, save_run
from sra_desktop.models.tools.reconstruction.spec import SPEC
from sra_desktop.plots.layout import panels
from tests.support import draft, path

_ = np.nan
PRACTICE = make_tool_practice.FOLDER / "catch_history.par"


def rule(kind, first=None, last=None, sector="commercial", **more):
    values = {"sector": sector, "rule": kind, "from_year": first, "to_year": last} | more
    return {key: value for key, value in values.items() if value is not None}


def build(rules, history=None, **columns):
    """A column is a list from 2000 on, or a dict by year."""
    columns = {
        k: v if isinstance(v, dict) else dict(enumerate(v, 2000)) for k, v in columns.items()
    }
    years = sorted({year for column in columns.values() for year in column})
    table = {"year": years} | {k: [v.get(y, _) for y in years] for k, v in columns.items()}
    values = {"format": 1, "model": "catch-reconstruction", "datafile": "records.csv"}
    values["history"] = {"rules": rules} | (history or {})
    tables = {("datafile",): sheet_of_columns("records.csv", table)}
    return sra_desktop.run(check(Draft(values, tables)))


def catches(result, years, name="catch"):
    series = result.series[name]
    return [dict(zip(series.year, series.estimate, strict=True))[year] for year in years]


LOG = rule("recorded", column="log")
BY_HAND = {
    "recorded": ([LOG], {"log": [_, 3, 0, 5, _]}, [3, 0, 5]),
    "kg by heading": ([rule("recorded", column="log_kg")], {"log_kg": [1500]}, [1.5]),
    "pounds": ([LOG | {"unit": "lb"}], {"log": [10_000]}, [4.5359237]),
    "constant": ([LOG, rule("constant", 1998, 1999, value=7)], {"log": [3]}, [7, 7, 3]),
    "held": ([LOG, rule("constant", 2002, 2003)], {"log": [3, 5]}, [3, 5, 5, 5]),
    "held at a mean": (
        [LOG, rule("constant", 2002, 2002, anchor_years=[2000, 2001])],
        {"log": [3, 5]},
        [3, 5, 4],
    ),
    "gap": ([LOG, rule("linear")], {"log": [2, _, _, 8]}, [2, 4, 6, 8]),
    "anchors": (
        [LOG, rule("linear", anchor_years=[1996, 1998], values=[0, 10])],
        {"log": [4]},
        [0, 5, 10, 7, 4],
    ),
    "means at the ends": (
        [LOG, rule("linear", mean_of=2)],
        {"log": [1, 3, _, _, 6, 10]},
        [1, 3, 4, 6, 6, 10],
    ),
    "surveys": (  # the ratios are 2 and 4, and 3 between them
        [rule("surveys", column="survey", proxy="boats")],
        {"survey": [_, 20, _, 80, _], "boats": [5, 10, 30, 20, 10]},
        [10, 20, 90, 80, 40],
    ),
    "proportional": (
        [LOG, rule("proportional", 2000, 2002, proxy="people")],
        {"log": [_, _, _, 40], "people": [1, _, 3, 8]},
        [5, 10, 15, 40],
    ),
    "proportional from zero": (
        [LOG, rule("proportional", 2000, 2001, proxy="people", from_zero=True)],
        {"log": [_, _, 40], "people": [4, 5, 8]},
        [0, 10, 40],
    ),
    "a rate": (
        [rule("proportional", 2000, proxy="people", value=2, unit="kg")],
        {"people": [1000, 3000]},
        [2, 6],
    ),
    "a share of a sector": (
        [LOG, rule("proportional", 2000, sector="other", proxy_sector="Commercial", value=0.1)],
        {"log": [10, 20]},
        [11, 22],
    ),
    "decay": ([LOG, rule("decay", 1998)], {"log": [200, 50]}, [2, 20, 200, 50]),
    "fraction": ([LOG, rule("species_fraction", 2001, value=0.9)], {"log": [10, 10]}, [10, 9]),
    "yearly fraction": (
        [LOG, rule("species_fraction", column="share")],
        {"log": [10, 10], "share": [0.2, 0.5]},
        [2, 5],
    ),
    "numbers": (
        [LOG | {"unit": "fish"}, rule("linear"), rule("numbers_to_weight", value=2.5)],
        {"log": [1000, _, 3000]},
        [2.5, 5, 7.5],
    ),
    "processed": ([LOG, rule("processed_weight", value=1.1)], {"log": [20]}, [22]),
    "discard ratio": ([LOG, rule("dead_discards", value=0.5, mortality=0.2)], {"log": [20]}, [22]),
    "discard amounts": (
        [LOG, rule("dead_discards", column="released_kg", mortality=0.25)],
        {"log": [20], "released_kg": [8000]},
        [22],
    ),
    "scale": ([LOG, rule("scale", value=3)], {"log": [2]}, [6]),
    "calibrate": (  # the line gives 20 in 2001, where the better survey found 10
        [LOG, rule("calibrate", column="better"), rule("linear")],
        {"log": [10, _, 30], "better": [_, 10, _]},
        [5, 10, 15],
    ),
    "add": (
        [LOG, rule("recorded", column="new", existing="add")],
        {"log": [1, 2, _], "new": [_, 10, 20]},
        [1, 12, 20],
    ),
    "replace": (
        [LOG, rule("linear", 2001, 2001, existing="replace")],
        {"log": [1, 99, 3]},
        [1, 2, 3],
    ),
    "a record beats a fill": ([rule("constant", 2000, value=1), LOG], {"log": [_, 5]}, [1, 5]),
    "a fill spares a record": ([LOG, rule("constant", 2000, value=1)], {"log": [_, 5]}, [1, 5]),
}


@pytest.mark.parametrize("case", BY_HAND)
def test_each_rule_by_hand(case):
    rules, columns, expected = BY_HAND[case]
    result = build(rules, **columns)
    assert path(result, "catch") == pytest.approx(expected)
    assert path(result, "recorded") + path(result, "filled") == pytest.approx(expected)


def test_recorded_is_told_from_filled_in_the_numbers_and_the_plot():
    rules = [LOG, rule("linear"), rule("dead_discards", value=1, mortality=0.5)]
    result = build([*rules, rule("constant", 2000, sector="illegal", value=1)], log=[2, _, 6])
    assert path(result, "recorded") == pytest.approx([2, 0, 6])
    assert path(result, "filled") == pytest.approx([2, 7, 4])
    bars = {bar.name: list(bar.y) for bar in SPEC.pages[0].draw(result.inputs, result).layers}
    assert bars["Illegal, filled"] == [4, 7, 10]
    assert bars["Commercial, filled"] == [3, 6, 9]
    assert bars["Commercial"] == [2, 6]


@pytest.mark.parametrize(("first_month", "start"), [(1, (2000, 1)), (7, (1999, 7))])
def test_months_keep_each_years_total(first_month, start):
    pattern = rule("months", sector="all", values=[3, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0])
    series = build([LOG, pattern], {"first_month": first_month}, log=[8, 4]).series["monthly_catch"]
    assert (series.year[0], series.month[0]) == start
    assert list(series.estimate[series.month == 1]) == [6, 3]
    assert list(series.estimate[series.month == 7]) == [2, 1]
    assert series.estimate.sum() == 12


def test_the_northern_territory_reconstruction():
    rules = [
        LOG,
        rule("species_fraction", value=0.9),
        rule("recorded", sector="foreign", column="driftnet"),
        rule("recorded", sector="charter", column="tours"),
        rule("surveys", sector="recreational", column="survey", proxy_sector="charter"),
        rule("decay", 1970, 1993, "recreational"),
        rule("constant", 1986, sector="illegal", value=600),
    ]
    result = build(
        rules,
        log=dict.fromkeys(range(1983, 2012), 100),
        driftnet=dict.fromkeys(range(1974, 1987), 300),
        tours=dict.fromkeys(range(1994, 2012), 10) | {1994: 5, 2005: 20},
        survey={1995: 40, 2000: 50, 2010: 70},
    )
    # Recreational: 4 x 5 = 20 in 1994, a tenth of that by 1982, and 6 x 20 in 2005.
    expected = [0.2, 300 + 2, 90 + 5 + 20 + 600, 90 + 20 + 120 + 600]
    assert catches(result, [1970, 1982, 1994, 2005]) == pytest.approx(expected)


def test_the_king_threadfin_east_coast_reconstruction():
    def recreational(*given, **more):
        return rule(*given, sector="recreational", **more)

    rules = [
        rule("recorded", column="mixed"),
        rule("species_fraction", value=0.5),
        rule("recorded", column="king", existing="add"),
        rule("linear", 1936, 1946, anchor_years=[1936], values=[0]),
        LOG,
        rule("linear", 1982, 1987, mean_of=2),
        recreational("recorded", column="rfish_fish"),
        recreational("calibrate", column="national_fish", anchor_years=[2000]),
        recreational("recorded", column="national_fish"),
        recreational("proportional", 1945, 1996, proxy="people"),
        recreational("linear"),
        recreational("numbers_to_weight", value=4),
    ]
    result = build(
        rules,
        mixed=dict.fromkeys(range(1946, 1982), 20) | {1981: 60},
        king=dict.fromkeys(range(1946, 1982), 10),
        log=dict.fromkeys(range(1988, 2012), 110) | {1988: 90},
        rfish_fish={1997: 4000, 1999: 5000, 2002: 8000},
        national_fish={2000: 3000, 2011: 1750},
        people={1945: 1, 1997: 2},
    )
    # Commercial: 30 in 1981 to 100 in 1988. RFish is halved, so 1997 has 2,000 fish, or 8 t.
    expected = [10, 18 + 4, 20 + 6, 50 + 4 * (1 + 38 / 52), 110 + 14, 110 + 13]
    assert catches(result, [1941, 1945, 1971, 1983, 2001, 2005]) == pytest.approx(expected)


def test_the_king_threadfin_gulf_scenarios():
    rules = [
        rule("recorded", column="gulf"),
        rule("recorded", column="log", existing="add"),
        rule("linear", 1955, 1970, anchor_years=[1955, 1957, 1970], values=[2, 20, 20]),
        rule("processed_weight", 1955, 1970, value=1.1),
        rule("constant", 1977, 1980, scenario="low"),
        rule("constant", 1977, 1977, scenario="high", value=800),
        rule("linear"),
    ]
    result = build(
        rules,
        {"middle": "mean_of_low_and_high"},
        gulf=dict.fromkeys(range(1981, 1990), 500),
        log={1989: 50, 1990: 400},
    )
    years = [1956, 1965, 1977, 1979, 1989]
    assert catches(result, years, "catch_low") == pytest.approx([12.1, 22, 500, 500, 550])
    assert catches(result, years, "catch_high") == pytest.approx([12.1, 22, 800, 650, 550])
    assert catches(result, years) == pytest.approx([12.1, 22, 650, 575, 550])


def test_the_school_mackerel_scenarios():
    early = {"proxy": "people", "from_zero": True}
    rules = [
        LOG,
        rule("proportional", 1961, 1988, scenario="low", **early),
        rule("constant", 1961, 1988, scenario="middle", value=25),
        rule("constant", 1961, 1992, scenario="high", value=50, existing="replace"),
        rule("recorded", sector="recreational", column="survey_fish"),
        rule("numbers_to_weight", sector="recreational", value=2),
        rule("linear", sector="recreational"),
        rule("constant", 2015, sector="recreational"),
        rule("proportional", 1961, 1994, "recreational", **early),
    ]
    result = build(
        rules,
        log=dict.fromkeys(range(1989, 2019), 28),
        survey_fish={1995: 17_000, 2014: 7500},
        people={1961: 100, 1995: 134},
    )
    years = [1961, 1971, 1990, 2000, 2018]
    assert catches(result, years, "catch_low") == pytest.approx([0, 20, 57, 57, 43])
    assert catches(result, years) == pytest.approx([25, 35, 57, 57, 43])
    assert catches(result, years, "catch_high") == pytest.approx([50, 60, 79, 57, 43])
    assert any("not in the order" in text for text in result.warnings)


OTHER = rule("constant", 2000, sector="other", value=1)
MISTAKES = [
    ([], "history.rules: there are no rules"),
    ([rule("recorded", column="gappy"), OTHER], "commercial sector has no catch in 2001"),
    (
        [LOG, rule("constant", 1990, 1995, "other", value=1)],
        "no sector has a catch in 1996 to 1999",
    ),
    ([rule("recorded", column="gappy"), rule("linear", scenario="middle")], "in the low scenario"),
    ([rule("recorded", column="lag")], r"rules\[1\].column.*Did you mean log"),
    ([rule("recorded", column="bad")], "row 3: bad is negative"),
    ([rule("recorded")], "needs column"),
    ([LOG | {"value": 2}], r"rules\[1\].value: a recorded rule does not use it"),
    ([LOG, LOG], "already a record in 2000 to 2002"),
    ([LOG | {"unit": "fish"}], "still in numbers of fish"),
    ([LOG, rule("numbers_to_weight", value=2)], "no catch .* is in numbers"),
    ([LOG | {"unit": "fish"}, rule("linear", anchor_years=[1990], values=[5])], "fish to weights"),
    ([LOG, rule("species_fraction", value=90)], "Give 0.9 for 90%"),
    ([LOG, rule("scale", column="gappy")], "gappy is empty in 2001"),
    ([rule("scale", value=2), LOG], "no catch yet"),
    ([LOG, rule("scale", sector="comercial", value=2)], "no catch yet"),
    ([LOG, rule("linear", 1990)], "only one end in 1990 to 1999"),
    ([LOG, rule("linear", anchor_years=[1990])], "1 anchor years and 0 values"),
    ([LOG, rule("constant", 1995, 1990, value=1)], "from 1995 back to 1990"),
    ([LOG, rule("constant", 199, value=1)], "mistyped year"),
    ([rule("recorded", column="gappy"), rule("constant", 2001, 2001)], "could be 2000 and 2002"),
    ([LOG, rule("proportional", 1990, proxy="log")], "proxy has no value in 1990 to 1999"),
    ([LOG, rule("decay", 2002)], "no later catch"),
    ([LOG, rule("months", values=[1, 2])], "twelve"),
    ([LOG, OTHER, rule("months", values=[1] * 12)], "other sector has no seasonal pattern"),
]


@pytest.mark.parametrize(("rules", "message"), MISTAKES)
def test_mistakes_are_named(rules, message):
    with pytest.raises(InputError, match=message):
        build(rules, log=[1, 2, 3], gappy=[1, _, 3], bad=[1, -2, 3])


def test_a_sector_that_stops_early_or_jumps_is_noticed():
    result = build([LOG, rule("constant", 1999, 1999, value=5000), OTHER], log=[4, 5, _])
    said = " ".join(result.warnings)
    assert "No rule covers the commercial sector in 2002" in said
    assert "check the rules' units" in said


def test_the_example_draws_saves_and_goes_to_an_assessment(tmp_path):
    result = sra_desktop.run(PRACTICE)
    for page in SPEC.pages:
        assert list(panels(page.draw(result.inputs, result)))
        assert list(panels(page.draw(result.inputs, None)))
    assert SPEC.tables[0].draw(result.inputs.draft)
    save_run(result, tmp_path / "run.srarun")
    assert open_run(tmp_path / "run.srarun").to_dict() == result.to_dict()
    for scenario, name in ("middle", "catch"), ("low", "catch_low"), ("high", "catch_high"):
        result = sra_desktop.run(sra_desktop.load(PRACTICE, settings={"history.send": scenario}))
        sent = check(SPEC.handoffs[0].make(result, draft())).draft.tables["datafile",]
        column = sent.column(sent.header.index("catch"))
        assert [float(cell) for cell in column] == pytest.approx(path(result, name))


def test_the_practice_files_are_current():
    for name, content in make_tool_practice.files().items():
        assert (make_tool_practice.FOLDER / name).read_bytes() == content


def test_the_datafile_is_read_as_the_sra_s_is():
    result = build([LOG], log=[-999, 3, 5])
    assert path(result, "catch").tolist() == [3, 5]
    assert "log of -999 is read as no value, in 2000." in result.warnings
    table = {"year": [2000, 2001] * 2, "stock": ["N", "N", "S", "S"], "log": [1, 2, 3, 4]}
    both = result.inputs.draft.with_table(("datafile",), sheet_of_columns("both.csv", table))
    with pytest.raises(InputError, match="several stocks"):
        check(both)
    south = sra_desktop.run(check(both.with_value(("reading", "stock"), "S")))
    assert path(south, "catch").tolist() == [3, 4]
