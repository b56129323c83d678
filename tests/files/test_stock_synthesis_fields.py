"""Each field of a Stock Synthesis data file is understood, said to be left behind, or refused."""

import numpy as np
import pytest

import sra_desktop
from sra_desktop.models.dispatch import changed, check
from sra_desktop.models.registry import spec_for
from sra_desktop.models.saved_run import open_run
from sra_desktop.util.errors import InputError, Question
from tests.files.test_stock_synthesis import OWN, TEXT, opened, rows
from tests.support import ROOT

FAULTS = ROOT / "tests" / "faults"
EARLIER = "priors.initial_harvest_rate"
INDICES = {"sra": ("indices",), "integrated": ("indices",)}
both_models = pytest.mark.parametrize("model", list(OWN))


def text_of(fault):
    return (FAULTS / f"ss-{fault}" / "data.dat").read_text()


def altered(text, *changes):
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return text


def converted(model, text):
    """The indices' records, the yearly columns as numbers, and the notices."""
    conversion = spec_for(model).from_stock_synthesis(text)
    sheet = conversion.tables["datafile",]
    cells = np.array([[float(cell or "nan") for cell in row] for row in sheet.rows])
    columns = dict(zip(sheet.header, cells.T, strict=True))
    return conversion.records[INDICES[model]], columns, " ".join(sheet.notices)


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "data.ss").write_text(text)
        return tmp_path / "data.ss"

    return write


@pytest.mark.parametrize(
    ("fault", "listed", "overfished", "eggs", "msy_t"),
    [
        ("index-split-by-month", [], 0.97, 0.31, 145),
        ("large-se-refused", [], 0.96, 0.31, 145),
        ("listed-index-loses-kind", [{"column": "index_Survey", "extra_sd": 0.1}], 0.17, 0.59, 237),
    ],
)
def test_the_bream_gets_its_known_status(fault, listed, overfished, eggs, msy_t):
    settings = {"assumptions": "original", "indices": listed}
    data = FAULTS / f"ss-{fault}" / "data.dat"
    result = sra_desktop.run(
        sra_desktop.load(FAULTS / "ss-bream.par", data=data, settings=settings)
    )
    assert result.p_overfished == pytest.approx(overfished, abs=0.03)
    assert result.quantities["egg_ratio"].estimate == pytest.approx(eggs, abs=0.02)
    assert result.quantities["msy_t"].estimate == pytest.approx(msy_t, rel=0.03)


@both_models
def test_one_fleet_is_one_index_whatever_its_months(model):
    text = altered(text_of("index-split-by-month"), ("2022 11 2 0.6 0.1", "2022 11 2 0.8 0.2"))
    records, columns, said = converted(model, text)
    assert [record["column"] for record in records] == ["index_Survey"]
    assert columns["index_Survey"][-1] == pytest.approx(0.591**0.8 * 0.8**0.2)
    assert columns["index_Survey_se"][-1] == pytest.approx(125**-0.5)
    assert "averaged" in said and "several times of year" in said


@both_models
def test_a_point_with_a_huge_error_is_left_out_with_a_note(model):
    inputs = check(opened(FAULTS / "ss-large-se-refused" / "data.dat", model))
    assert "next to no weight, at an SE over 2 (Survey 1)" in " ".join(inputs.notices)
    assert np.isnan(converted(model, text_of("large-se-refused"))[1]["index_Survey"][2015 - 1995])


@both_models
def test_a_listed_index_keeps_what_the_parfile_does_not_change(model):
    def read_again(**given):
        draft = opened(FAULTS / "ss-listed-index-loses-kind" / "data.dat", model)
        draft = draft.with_value(INDICES[model], [{"column": "INDEX_survey", **given}])
        (record,) = check(draft.with_table(("datafile",), None)).draft.get(INDICES[model])
        return record["kind"], record["counts"], record.get("fleet", "Survey")

    assert read_again(extra_sd=0.1) == ("survey", "recruits", "Survey")
    assert read_again(kind="fishery") == ("fishery", "recruits", "Survey")


@both_models
@pytest.mark.parametrize(
    ("fault", "changes", "timings"),
    [
        ("month-plus-1000", [], [0.08, 0.25]),
        ("month-plus-1000", [(" 1004 ", " 4 "), ("3 1 1 1 0 S", "3 -1 1 1 0 S")], [0.08, 0.25]),
        ("month-plus-1000", [(" 1002 ", " 2 "), ("1\n12\n", "2\n3 9\n")], [0.12, 0.25]),
        ("spawner-index-month", [], [0]),
        ("spawner-index-month", [("12\n2\n1\n", "12\n2\n4\n")], [0.25]),
    ],
    ids=["exact", "a survey is never a mean", "short season", "spawners", "spawning in April"],
)
def test_an_index_has_the_time_of_year_that_the_file_means(model, fault, changes, timings):
    records = converted(model, altered(text_of(fault), *changes))[0]
    assert [record["timing"] for record in records] == timings


@both_models
def test_a_super_period_is_left_behind_unless_it_lies_in_one_year(model):
    text = text_of("super-period-middle")
    _, columns, said = converted(model, text)
    assert np.flatnonzero(columns["index_Survey"] > 0).tolist() == [0, 1, 8]
    assert "pooled over several years (Survey 1)" in said
    text = altered(text, ("2004 -7 -2", "2005 -2 -2"), ("2006 -7 -2", "2005 -11 -2"))
    assert converted(model, text)[1]["index_Survey"][4] == 77


@both_models
def test_a_sample_in_the_middle_of_a_super_period_is_left_behind(model):
    sample = "2005 8 2 0 0 20 0.25 0.25 0.5 0 9 9 9 9\n"
    ends = (sample.replace("2005 8 2", f"{year} -8 -2") for year in (2004, 2006))
    said = converted(model, altered(TEXT, (sample, sample.join(ends))))[2]
    assert "length samples that are pooled over several years (Total_fleet 1)" in said


@both_models
@pytest.mark.parametrize(
    ("text", "said"),
    [
        (text_of("ageing-bias-alone"), "ageing bias, of up to 6.2 years"),
        (altered(TEXT, ("\n0.001 0.001", "\n-1 0.001")), "error that the control file sets"),
        (altered(TEXT, ("\n5 2 0 0", "\n5 34 0 0")), "of depletion (Boats 1)"),
        (altered(TEXT, ("\n5 2 0 0", "\n5 7 0 0")), "in units that are not known (Boats 1)"),
        (altered(TEXT, ("\n1 1 0 0", "\n1 1 4 0")), "index_Trawl has errors from a t distribution"),
        (altered(TEXT, ("1 200 0.01", "1 200 0.5")), "the errors of the catches"),
        (altered(TEXT, ("3 1 1 2 0 Boats", "4 1 1 2 0 Seals")), "The fish that Seals kill"),
        (altered(TEXT, ("2 3 4 5\n", "2.5 3.5 4.5 5.5\n")), "not whole years (Trawl 1)"),
        (altered(TEXT, ("1 50 50 4", "1 52 52 4")), "fit none of the file's bins (Acoustic 1)"),
        (altered(TEXT, ("2005 2 1 3 2", "2005 2 1 3 0")), "Samples of Trawl hold discards too"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_what_is_not_taken_is_said(model, text, said):
    assert said in converted(model, text)[2]
    assert said not in converted(model, TEXT)[2]


REFUSED = {
    "line 6: each of this file's years lasts 3 months": text_of("seasons-as-years"),
    "there is no month 14": altered(TEXT, ("2002 10 3", "2002 14 3")),
    "never closed": altered(TEXT, ("2002 10 3", "2002 -10 3")),
    "line 14: a catch's unit is 3": altered(TEXT, ("1 -1 1 1 0 Trawl", "1 -1 1 3 0 Trawl")),
    "type of error, -2, is not known": altered(TEXT, ("3 0 -1 0", "3 0 -2 0")),
    "ageing error 2 is not defined": altered(TEXT, ("2006 2 1 0 2 1", "2006 2 1 0 2 2")),
}


@both_models
@pytest.mark.parametrize("message", REFUSED)
def test_what_is_not_understood_is_refused(model, message):
    with pytest.raises(InputError, match=message):
        converted(model, REFUSED[message])


@pytest.mark.parametrize(
    ("method", "ranges", "spans_cm"),
    [
        (3, ["20 20", "40 40", "60 60"], [(20, 22), (40, 42), (60, 62)]),
        (3, ["20 28", "40 48", "60 68"], [(20, 30), (40, 50), (60, 70)]),
        (1, ["6 7", "16 17", "26 26"], [(20, 24), (40, 44)]),
        (2, ["1 1", "3 3", "5 5"], [(20, 22), (40, 42), (60, 62)]),
    ],
)
def test_ages_at_length_are_of_the_population_bins_that_they_name(
    written, method, ranges, spans_cm
):
    text = altered(text_of("caal-width"), ("\n3\n2005", f"\n{method}\n2005"))
    for old, new in zip(("20 20", "40 40", "60 60"), ranges, strict=True):
        text = altered(text, (f" {old} 9 ", f" {new} 9 "))
    (region,) = check(opened(written(text), "integrated", linf_cm=90)).data.model.regions
    spans = np.unique(region.samples.cell[:, 2:], axis=0)
    assert [tuple(region.biology.edge_cm[span]) for span in spans] == spans_cm


@pytest.mark.parametrize(
    "controls",
    [
        "1\n-1 0.0001 1 0 0 0 1\n" + 4 * "-1 0.0001 0 0 0 0 1\n",
        "2\n-1 0 -1 0.0001 0 0 0 0 1\n1 2 -1 0.0001 1 0 0 0 1\n-9999 0 0 0 0 0 0 0 0\n",
    ],
    ids=["by fleet", "listed"],
)
def test_fish_too_small_to_sex_are_shared_between_the_sexes(written, controls):
    text = altered(TEXT, ("1 # length samples\n" + 5 * "-1 0.0001 0 0 0 0 1\n", controls))
    draft = opened(written(text), "integrated")
    assert rows(draft, "length_file")[2:] == ["2005 Trawl F 6 8 4 4", "2005 Trawl M 6 8 4 0"]


@both_models
@pytest.mark.parametrize("assumptions", ["usual", "original"])
@pytest.mark.parametrize("answer", [None, "none", 0])
@pytest.mark.parametrize("year", ["-999", "2000"])
def test_an_earlier_catch_is_never_run_as_unfished(written, model, assumptions, answer, year):
    path = written(altered(TEXT, ("-999 1 1 20", f"{year} 1 1 150")))
    draft = opened(path, model, **{EARLIER: answer, "assumptions": assumptions})
    with pytest.raises(Question, match=r"data\.ss: .* 50% of its largest") as asked:
        check(draft)
    assert asked.value.choices == ("unknown", "moderate", "heavy")
    assert check(changed(draft, {EARLIER: "heavy"})).settings.priors.initial_harvest_rate == "heavy"


@both_models
def test_a_slight_earlier_catch_may_be_waived_and_a_zero_one_asks_nothing(written, model):
    slight = written(altered(TEXT, ("-999 1 1 20", "-999 1 1 1")))
    with pytest.raises(Question, match='"none"'):
        check(opened(slight, model, **{EARLIER: None}))
    assert "Trawl, 1 t" in " ".join(check(opened(slight, model, **{EARLIER: "none"})).notices)
    zero = written(altered(TEXT, ("-999 1 1 20", "-999 1 1 0")))
    assert "fished before" not in " ".join(check(opened(zero, model, **{EARLIER: None})).notices)


def test_a_run_saved_by_an_earlier_release_opens_as_it_was_read_then():
    result = open_run(ROOT / "tests" / "formats" / "stock_synthesis_run.srarun")
    assert "index_Acoustic_month_4" in [index.name for index in result.inputs.data.indices]
    assert "Out of date" not in result.summary
