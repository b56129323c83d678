import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import sra_desktop
from reference.logbook_simulation import improving_fleet
from sra_desktop import InputError
from sra_desktop.engine.cpue import glm
from sra_desktop.engine.cpue.design import lunar_waves, phase
from sra_desktop.models.registry import spec_for
from sra_desktop.models.save import new_draft
from sra_desktop.models.saved_run import open_run, save_run
from tests.support import ROOT, SHARED, needs_shared, path
from tests.tools.logbooks import drawn, run_logbook

pytestmark = pytest.mark.slow

BOOK, _ = improving_fleet(np.random.default_rng(4), 1500, 12, years=5)
ROWS = len(BOOK["year"])
FRAME = pd.DataFrame(BOOK).assign(month=[int(date[5:7]) for date in BOOK["date"]])
WEIGHTS = {"North": 1, "Central": 2, "South": 5}
BY_REGION = {
    "glm.index": "region-year",
    "glm.regions": [{"name": name, "weight": weight} for name, weight in WEIGHTS.items()],
}
PUBLIC = SHARED / "public-data/cpue_glm_sps"


def fit(*terms, settings=None, book=BOOK, **columns):
    listed = [{"column": term} if isinstance(term, str) else term for term in terms]
    settings = {"glm.family": "quasi-poisson", "glm.terms": listed} | (settings or {})
    return run_logbook("cpue-standardisation", book | columns, settings)


def rows(kept):
    return {name: values[kept] for name, values in BOOK.items()}


def table(result, name):
    sheet = result.tables[name]
    return dict(zip(sheet.header, np.array(sheet.rows, float).T, strict=True))


def oracle(formula, frame=FRAME, family=None):
    family = family or sm.families.Poisson()
    model = smf.glm(formula, frame, family=family, offset=np.log(frame.effort))
    return model.fit(scale="X2", tol=1e-12)


def test_a_year_alone_gives_catch_over_effort():
    result = fit(book={"year": [1, 1, 2, 2], "catch": [2, 10, 1, 3], "effort": [1, 3, 2, 2]})
    assert path(result, "cpue") == pytest.approx([1.5, 0.5])
    assert path(result, "nominal") == pytest.approx([1.5, 0.5])
    # Pearson's 1/3 + 1/9 + 1/2 + 1/2, on 2 degrees of freedom.
    assert table(result, "effects")["se"][1] == pytest.approx((13 / 18 * (1 / 12 + 1 / 4)) ** 0.5)


@pytest.mark.parametrize(
    "family", ["lognormal", "gamma", "quasi-poisson", "quasi-negative-binomial"]
)
def test_against_statsmodels(family):
    frame = FRAME.assign(catch=FRAME.catch + 0.5 * (not family.startswith("quasi")))
    frame[list("abcd")] = lunar_waves(BOOK["date"].astype("datetime64[D]").astype(float))
    depth, moon = {"column": "depth_m", "kind": "log"}, {"column": "date", "kind": "lunar"}
    result = fit(
        *("fisher", "month:region", depth, "depth_m:region", moon),
        settings={"glm.family": family, "glm.shape": 3},
        catch=frame.catch,
    )
    terms = "C(year) + fisher + C(month) * region + np.log(depth_m) * region + a + b + c + d"
    if family == "lognormal":
        expected = smf.glm(f"np.log(catch / effort) ~ {terms}", frame).fit()
    else:
        families = {
            "gamma": sm.families.Gamma(sm.families.links.Log()),
            "quasi-negative-binomial": sm.families.NegativeBinomial(alpha=1 / 3),
        }
        expected = oracle(f"catch ~ {terms}", frame, families.get(family))
    effects = table(result, "effects")
    assert result.converged
    assert effects["log_effect"][1:] == pytest.approx(expected.params.filter(like="year"), abs=1e-5)
    assert effects["se"][1:] == pytest.approx(expected.bse.filter(like="year"), rel=1e-4)
    residuals = expected.resid_deviance / expected.scale**0.5
    assert result.arrays["residual"] == pytest.approx(residuals.to_numpy(), abs=1e-4)


def test_regions_are_combined_by_weight_and_averaged_over_months():
    result = fit("fisher", "month:region", settings=BY_REGION)
    expected = oracle("catch ~ C(year) * region + fisher + C(month) * region")
    shares = FRAME.month.value_counts(normalize=True)

    def level(year, region):
        at = pd.DataFrame({"month": shares.index, "year": year, "region": region, "fisher": "F5"})
        return np.exp(np.log(expected.predict(at)) @ shares.to_numpy())

    total = np.array([sum(w * level(y, r) for r, w in WEIGHTS.items()) for y in range(2005, 2010)])
    assert path(result, "cpue") == pytest.approx(total / total.mean(), rel=1e-5)
    assert len(result.tables["regional_index"].rows) == 15
    drawn(result)


def test_a_year_that_lacks_a_region_has_no_index():
    book = rows((BOOK["year"] != 2007) | (BOOK["region"] != "South"))
    result = fit("fisher", settings=BY_REGION, book=book)
    assert 2007 not in result.series["cpue"].year
    assert "South in 2007" in result.warnings[-1]


def test_by_month():
    result = fit("fisher", settings={"glm.index": "year-month"})
    expected = oracle("catch ~ C(12 * year + month) + fisher").params.filter(like="year")
    assert path(result, "log_effect")[1:] == pytest.approx(expected, abs=1e-5)
    assert table(result, "index")["cpue"] == pytest.approx(
        path(result, "cpue").reshape(5, 12).mean(1)
    )
    drawn(result)


def test_years_with_no_months_in_common_have_no_annual_index_to_send():
    book = {"year": [1, 1, 1, 2, 2], "month": [1, 1, 2, 3, 3], "catch": [4, 6, 3, 2, 5]}
    result = fit(settings={"glm.index": "year-month"}, book=book)
    assert "index" not in result.tables
    with pytest.raises(InputError, match="no annual index"):
        spec_for(result.model).handoffs[0].make(result, new_draft("sra"))


def test_the_truth_and_the_shape_are_recovered_with_thousands_of_fishers():
    book, truth = improving_fleet(np.random.default_rng(5), 100_000, 6000)
    depth = {"column": "depth_m", "kind": "continuous", "degree": 2}
    result = fit(
        *("fisher", "month", "region", depth, {"column": "date", "kind": "lunar"}),
        settings={"glm.family": "quasi-negative-binomial"},
        book=book,
    )
    assert result.converged
    assert path(result, "cpue") == pytest.approx(truth, rel=0.05)
    assert path(result, "nominal") != pytest.approx(truth, rel=0.2)
    assert result.quantities["shape"].estimate == pytest.approx(2, rel=0.25)


def test_the_intervals_cover():
    covered = []
    for seed in range(40):
        book, truth = improving_fleet(np.random.default_rng(seed), 1500, 12, years=5)
        settings = {"glm.family": "quasi-negative-binomial"}
        index = fit("fisher", "region", "month", settings=settings, book=book).series["cpue"]
        covered += list((index.low < truth) & (truth < index.high))
    assert 0.89 < np.mean(covered) < 0.99


def test_units_change_nothing():
    settings = {"glm.family": "quasi-negative-binomial"}
    one = fit("fisher", settings=settings)
    other = fit("fisher", settings=settings, catch=BOOK["catch"] / 1e3, effort=BOOK["effort"] * 60)
    for name in "cpue", "se":
        assert path(one, name) == pytest.approx(path(other, name), rel=1e-4)


def test_zeros_are_inferred_from_associated_species():
    book = {
        "year": [1, 1, 1, 2, 2, 2, 2],
        "catch": [6, 2, "", 3, "", 0, 0],
        "cobia": ["", 1, 0, "", 4, "", ""],
        "shark": ["", "", "", "", "", 2, 0],
    }
    result = fit(
        settings={
            "zeros.associated": [{"column": "cobia"}, {"column": "shark"}],
            "columns.effort": "none",
        },
        book=book,
    )
    assert result.quantities["last_over_first"].estimate == pytest.approx(1 / 4)
    assert result.diagnostics["records"] == 5


def test_a_fisher_who_never_catches_changes_nothing():
    idle = BOOK["fisher"] == "F6"
    result = fit("fisher", catch=BOOK["catch"] * ~idle)
    assert result.converged
    assert path(result, "se") == pytest.approx(path(fit("fisher", book=rows(~idle)), "se"))


def test_a_year_of_zeros_is_reported():
    result = fit("fisher", catch=BOOK["catch"] * (BOOK["year"] != 2009))
    assert result.series["cpue"].year[-1] == 2008
    assert "Every catch is zero in 2009" in result.warnings[-1]


@pytest.mark.parametrize("term", ["gear", {"column": "gear", "kind": "continuous"}])
@pytest.mark.parametrize("others", [(), ("fisher",)])
def test_confounded_years_are_refused(term, others):
    with pytest.raises(InputError, match=r"confounded with gear.* in 2008 and 2009\."):
        fit(*others, term, "month", gear=1 * (BOOK["year"] > 2007))


def test_years_linked_by_one_record_are_not_shown_as_sound():
    gear = 1 * (BOOK["year"] > 2007)
    gear[BOOK["catch"].argmax()] ^= 1
    result = fit("gear", gear=gear)
    assert result.summary.startswith("Nearly confounded")
    assert drawn(result)[0].caveat
    with pytest.raises(InputError, match="not sound enough to send"):
        spec_for(result.model).handoffs[0].make(result, new_draft("sra"))


def test_redundant_terms_that_spare_the_years_are_harmless():
    nested = fit("fisher", "port", port=[name[-1] for name in BOOK["fisher"]])
    assert path(nested, "se") == pytest.approx(path(fit("fisher"), "se"))


def test_years_linked_only_by_zeros_do_not_converge():
    book = {"year": [1, 1, 2, 2, 2, 2], "boat": list("aaaabb"), "catch": [4, 6, 0, 0, 3, 5]}
    result = fit("boat", book=book)
    assert not result.converged
    assert result.summary.startswith("Not converged")
    drawn(result)


def test_a_fit_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(glm, "MAX_STEPS", 1)
    result = fit("fisher")
    assert not result.converged
    assert drawn(result)[0].caveat.startswith("Not converged")


def test_the_moon_is_new_at_a_solar_eclipse_and_full_at_a_lunar_one():
    days = np.array(["1999-08-11", "2017-08-21", "2018-07-27"], "datetime64[D]").astype(float)
    assert np.cos(phase(days)) == pytest.approx([1, 1, -1], abs=0.02)


def test_dates_may_have_the_day_first():
    moon, dates = {"column": "date", "kind": "lunar"}, BOOK["date"]
    other = fit(moon, "month", date=[f"{d[8:]}/{d[5:7]}/{d[:4]}" for d in dates])
    assert path(other, "cpue") == pytest.approx(path(fit(moon, "month"), "cpue"))


@pytest.mark.parametrize(
    ("terms", "settings", "columns", "message"),
    [
        (["skipper"], {}, {}, "glm.terms[1].column: no column is headed 'skipper'"),
        (["fisher", "Fisher"], {}, {}, "glm.terms[2].column: fisher is already a term"),
        (["year"], {}, {}, "the index already has this"),
        (["catch"], {}, {}, "the catch cannot explain itself"),
        (["year:fisher"], {}, {}, "cannot be averaged"),
        ([{"column": "year", "kind": "continuous"}], {}, {}, "confounded with year"),
        ([{"column": "fisher", "kind": "continuous"}], {}, {}, "row 2: fisher is 'F"),
        ([{"column": "fisher", "degree": 2}], {}, {}, "glm.terms[1].degree"),
        ([{"column": "region", "kind": "lunar"}], {}, {}, "is not a date"),
        ([{"column": "depth_m", "bin_width": 5}], {}, {"depth_m": [-999] * ROWS}, "row 2: depth"),
        (["month"], {}, {"date": ["03/04/2005"] * ROWS}, "its day or its month first"),
        (["month"], {}, {"month": [13] * ROWS}, "row 2: '13' is not a month"),
        (["trip"], {"glm.family": "gamma"}, {"trip": range(ROWS)}, "the catch is 0"),
        ([], {"glm.index": "region-year"}, {}, "glm.regions: there is no weight for"),
        ([], {"glm.family": "gamma", "zeros.associated": [{"column": "x"}]}, {}, "quasi family"),
    ],
)
def test_bad_input_is_named(terms, settings, columns, message):
    with pytest.raises(InputError) as caught:
        fit(*terms, settings=settings, **columns)
    assert message in f"{caught.value.place}: {caught.value.problem}. {caught.value.cure}"


def test_the_example_is_saved_reopened_and_sent_on(tmp_path):
    result = sra_desktop.run(ROOT / "parfiles/data_tools/cpue_standardisation.par")
    assert result.converged
    assert not result.warnings
    save_run(result, tmp_path / "run.srarun")
    drawn(open_run(tmp_path / "run.srarun"))
    sent = spec_for(result.model).handoffs[0].make(result, new_draft("sra")).tables["datafile",]
    assert sent.column(sent.header.index("se")) == result.tables["index"].column(2)


def public(tmp_path, family, *more):
    terms = ['"Zone"', '"Depth", bin_width = 25', '"Vessel"', '"Month"', '"DayNight"', *more]
    (tmp_path / "sps.par").write_text(
        f'format = 1\nmodel = "cpue-standardisation"\ndatafile = "records.csv"\n'
        f'[glm]\nfamily = "{family}"\n'
        f"terms = [{', '.join(f'{{ column = {term} }}' for term in terms)}]\n"
    )
    return sra_desktop.run(sra_desktop.load(tmp_path / "sps.par", data=PUBLIC / "records.csv"))


@needs_shared
@pytest.mark.parametrize(("family", "more"), [("lognormal", []), ("gamma", ['"Month:Zone"'])])
def test_published_year_effects(tmp_path, family, more):
    effects = table(public(tmp_path, family, *more), "effects")
    expected = pd.read_csv(PUBLIC / f"reference_{family}_year_effects.csv")
    for name in "log_effect", "se":
        assert effects[name] == pytest.approx(expected[name], abs=2e-4)


@needs_shared
def test_published_steps(tmp_path):
    result = public(tmp_path, "lognormal")
    expected = pd.read_csv(PUBLIC / "reference_stepwise_fit.csv")
    assert [int(row[1]) for row in result.tables["steps"].rows] == list(expected.Npar)
    deviance = [float(row[2]) for row in result.tables["steps"].rows]
    assert deviance == pytest.approx(list(expected.RSS), abs=0.01)
    # The published indices are multiplied by exp(se^2 / 2).
    indices = pd.read_csv(PUBLIC / "reference_stepwise_indices.csv", index_col="year")
    assert result.arrays["index_by_step"] == pytest.approx(indices.to_numpy().T, rel=2e-3)
