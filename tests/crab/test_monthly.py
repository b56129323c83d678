import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sra_desktop
from reference.crab_simulation import random_truth
from sra_desktop import InputError
from sra_desktop.engine.crab.fit import starting_points
from sra_desktop.engine.crab.management import EffortResponse
from sra_desktop.engine.inference.problem import derivatives
from tests.support import CASES, path

pytestmark = pytest.mark.slow

CASE = CASES / "crab_monthly.par"
SEXES = ("female", "male")


def fit(parfile=CASE, **settings):
    names = {name.replace("__", "."): value for name, value in settings.items()}
    return sra_desktop.run(sra_desktop.load(parfile, settings={"run.starts": 2} | names))


@pytest.fixture(scope="module")
def best():
    return sra_desktop.run(CASE, method="scenarios")


@pytest.fixture
def truth():
    return random_truth(np.random.default_rng(2), 1993, 2010)


@pytest.mark.parametrize(("mortality", "skipped"), [(1.0, 0), (0.3, 5)])
def test_the_equations_match_their_numpy_twin(tmp_path, truth, mortality, skipped):
    effort = np.where(truth.step % 12 == 1, 0, truth.effort)  # February is closed
    truth = replace(
        truth, step=truth.step[skipped:], effort=effort[skipped:], natural_mortality=mortality
    )
    fishery = sra_desktop.load(truth.write(tmp_path, None)).data.fishery
    scalars = [truth.linf, 0, 0.8, 0, mortality, truth.peak, truth.concentration, 0]
    recruits = np.log(truth.recruits)
    as_the_first = [0, 0, 0, *[(recruits[0] - recruits.mean()) / 0.6] * 4]  # the earlier cohorts
    point = np.concatenate([scalars, np.log(truth.catchability).ravel(), as_the_first, recruits])
    run = fishery.history(np.repeat(point[:, None], 19, axis=1))
    harvest, width = truth.expected()
    np.testing.assert_allclose(run.harvest[..., 18], harvest, rtol=1e-6)
    np.testing.assert_allclose(run.width_cm[harvest > 0, 0], width[harvest > 0], rtol=1e-6)


def test_the_gradient_matches_differences():
    prior = {"distribution": "lognormal", "median": 1.3, "log_sd": 0.1, "low": 0.5, "high": 2}
    data = sra_desktop.load(CASE, settings={"biology.natural_mortality": prior}).data
    point, free = starting_points(data.fishery, data.bounds, 2, 1)[1], data.bounds.free
    wanted = derivatives(data.problem.nll, point, free)
    found = data.problem.new_gradient()(point[:, None])[free, 0]
    assert found == pytest.approx(wanted, abs=1e-4 * abs(wanted).max())


def test_the_truth_of_the_stored_case_is_recovered(best):
    known = json.loads(CASE.with_suffix(".json").read_text())
    assert best.converged
    assert best.diagnostics["starts_agreeing"] == best.diagnostics["starts"] == 6
    assert best.quantities["growth_linf_cm"].estimate == pytest.approx(
        known["growth_linf_cm"], abs=0.3
    )
    assert best.quantities["recruitment_peak_month"].estimate == pytest.approx(
        known["recruitment_peak_month"], abs=0.5
    )
    for sex, rate in known["mean_fishing_mortality_last_10_years"].items():
        assert path(best, f"fishing_mortality_{sex}")[-10:].mean() == pytest.approx(rate, rel=0.15)
    assert best.series["recruits"].year[[0, -1]].tolist() == [1983, 2011]


def test_exact_data_give_back_the_truth_with_closed_months(tmp_path, truth):
    truth = replace(truth, effort=np.where(truth.step % 36 < 2, 0, truth.effort), peak=12.2)
    result = fit(truth.write(tmp_path, None), fit__harvest_log_sd=0.002, fit__width_sd_cm=0.003)
    assert result.quantities["growth_linf_cm"].estimate == pytest.approx(truth.linf, abs=1e-3)
    assert result.quantities["recruitment_peak_month"].estimate == pytest.approx(12.2, abs=1e-2)
    rates = [result.quantities[f"mean_fishing_mortality_{sex}"].estimate for sex in SEXES]
    assert rates == pytest.approx(truth.recent_fishing_mortality(), rel=2e-3)


def test_the_interval_of_linf_agrees_with_its_profile(best):
    linf = best.quantities["growth_linf_cm"]
    for end in linf.low, linf.high:
        worse = (
            best.diagnostics["log_likelihood"]
            - fit(biology__growth_linf_cm=end).diagnostics["log_likelihood"]
        )
        assert worse == pytest.approx(1.92, rel=0.3)


def test_the_scenarios_are_what_fixing_the_setting_gives(best):
    forced = fit(biology__growth_linf_cm=20)
    tripled = fit(fishery__catchability=3 * best.quantities["catchability"].estimate)
    assert tripled.quantities["catchability"].estimate == pytest.approx(
        3 * best.quantities["catchability"].estimate
    )
    for name, alone in ("linf_forced", forced), ("q_raised", tripled):
        rate = alone.quantities["mean_fishing_mortality_male"].estimate
        assert best.quantities[f"{name}_mean_fishing_mortality_male"].estimate == pytest.approx(
            rate, rel=0.01
        )
        assert alone.diagnostics["log_likelihood"] < best.diagnostics["log_likelihood"]
    assert (np.diff(best.arrays["profile"][4]) > 0).all()  # F rises with L∞


def test_everything_estimated_can_be_fixed():
    parfile = CASES.parents[1] / "parfiles/nt_practice/mud_crab_3_monthly.par"
    best = fit(parfile)
    shapes = {
        f"fishery__{sex}_seasonal_shape": best.arrays[f"seasonal_{sex}"][0].clip(0, 1)
        for sex in SEXES
    }
    values = {
        "biology__growth_linf_cm": "growth_linf_cm",
        "recruitment__peak_month": "recruitment_peak_month",
        "recruitment__concentration": "recruitment_concentration",
        "fishery__catchability": "catchability",
    }
    fixed = {key: best.quantities[name].estimate for key, name in values.items()}
    result = fit(parfile, **shapes, **fixed, recruitment__yearly=path(best, "recruits"))
    assert result.diagnostics["log_likelihood"] == pytest.approx(best.diagnostics["log_likelihood"])
    rate = result.quantities["mean_fishing_mortality_male"]
    assert rate.low == rate.high


def test_growth_may_differ_by_sex():
    result = fit(biology__male_growth_linf_cm=[16, 23], biology__male_growth_k=0.7)
    assert (
        result.quantities["male_growth_linf_cm"].estimate > result.quantities["growth_linf_cm"].high
    )


def test_a_rule_that_changes_nothing_projects_no_change():
    result = fit(future__legal_size_male_cm=14, future__effort_cap=100)
    for name in "yield_t", "width_cm", "january_females", "effort":
        assert result.quantities[f"{name}_with_change"].estimate == pytest.approx(1)


def test_rules_do_what_a_manager_would_expect():
    larger = fit(future__legal_size_female_cm=16).quantities
    assert larger["width_cm_with_change"].low > 1 < larger["january_females_with_change"].low
    capped = fit(future__effort_cap=0.2, future__closed_months=[10, 11])
    assert path(capped, "changed_effort") == pytest.approx(np.full(10, 0.2))
    shut = fit(future__closed_months=list(range(1, 13)))
    assert not path(shut, "changed_yield_t").any()
    assert shut.series["changed_yield_t"].year[0] == 2011


def test_effort_follows_its_logistic_response():
    abundance = np.linspace(0.3, 1.8, 20)
    response = EffortResponse.fitted(abundance, 0.9 / (1 + np.exp(-4 * (abundance - 0.8))))
    assert response.curve == pytest.approx([0.9, 0.8, 4], rel=1e-3)
    parfile = CASES.parents[1] / "parfiles/nt_practice/mud_crab_3_monthly.par"
    assert fit(parfile).quantities["effort_with_change"].estimate == 1
    assert fit(parfile, future__effort="logistic").quantities["effort_with_change"].low > 1


def test_a_fit_on_a_bound_or_without_widths_says_so(tmp_path):
    assert "bounds of biology.growth_linf_cm" in " ".join(
        fit(biology__growth_linf_cm=[16, 18]).warnings
    )
    shutil.copy(CASE, tmp_path)
    lines = CASE.with_suffix(".csv").read_text().splitlines()
    (tmp_path / "crab_monthly.csv").write_text("\n".join(line.rsplit(",", 2)[0] for line in lines))
    assert "With no widths" in fit(tmp_path / CASE.name).summary


def with_line(tmp_path, number, *replacement):
    lines = CASE.with_suffix(".csv").read_text().splitlines()
    lines[number - 1 : number] = replacement
    (tmp_path / "data.csv").write_text("\n".join(lines))
    return tmp_path / "data.csv"


@pytest.mark.parametrize("kind", ["crab-monthly", "crab-equilibrium"])
@pytest.mark.parametrize(
    ("replacement", "message"),
    [
        (["1999,6,0.1,5,5,,"], "row 200: June 1999 is also in row 199"),
        (["1999,7,0.1,5,5,161,158"], "row 200: a width .* in mm in July 1999"),
        (["1999,7,0,5,5,,"], "row 200: there is a harvest but no effort in July 1999"),
        (
            ["1999,7,0.1,5,5,13.9,15"],
            "row 200: the females' mean width, 13.9 cm, is below the legal size of 14",
        ),
        (["1999,7,0.1,-5,5,,"], "row 200: harvest_female is negative"),
    ],
)
def test_bad_rows_are_named(tmp_path, kind, replacement, message):
    settings = {"model": kind, "biology.growth_linf_cm": 20}
    with pytest.raises(InputError, match=message):
        sra_desktop.load(CASE, data=with_line(tmp_path, 200, *replacement), settings=settings)


@pytest.mark.parametrize("row", [[], ["1999,7,,5,5,,"]])
def test_the_equilibrium_needs_the_effort_of_every_month(tmp_path, row):
    settings = {"model": "crab-equilibrium", "biology.growth_linf_cm": 20}
    with pytest.raises(InputError, match=r"row 200: .*July 1999"):
        sra_desktop.load(CASE, data=with_line(tmp_path, 200, *row), settings=settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"legal_size.male[1].from": "1990-01"}, "no legal size for males in January 1983"),
        ({"legal_size.male[2].from": "May 2006"}, r"legal_size.male\[2\].from: 'May 2006' is not"),
        ({"legal_size.male[2].cm": 140}, "out of range"),
        ({"recruitment.yearly": [1e6, 2e6]}, "29 recruitment years"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        sra_desktop.load(CASE, settings=settings)


@given(
    st.lists(
        st.sampled_from(["", "0", "7", "1999", "15.5", "-1", "x", "Jul", "1e9"]),
        min_size=1,
        max_size=8,
    )
)
def test_any_row_gives_inputs_or_a_message(tmp_path, cells):
    try:
        inputs = sra_desktop.load(CASE, data=with_line(tmp_path, 200, ",".join(["1999", *cells])))
    except InputError as error:
        assert "row" in error.place
    else:
        assert len(inputs.data.fishery.plan.step) == 336


def test_the_overall_q_is_of_months_that_are_fished(tmp_path, truth):
    truth = replace(truth, effort=np.where(truth.step % 12 < 3, 0, truth.effort))
    result = fit(truth.write(tmp_path, np.random.default_rng(1)), fishery__catchability=9)
    seasons = np.array([result.arrays[f"seasonal_{sex}"][0] for sex in SEXES])
    assert result.quantities["catchability"].estimate == pytest.approx(9)
    assert seasons[:, 3:].max() == pytest.approx(1)


def test_what_a_projection_cannot_use_is_said(tmp_path, truth):
    sizes = [{"from": "1983-01", "cm": 13}, {"from": "2011-01", "cm": 17}]
    shut = replace(truth, effort=np.where(truth.step >= 12 * 2010, 0, truth.effort))
    notices = sra_desktop.load(
        shut.write(tmp_path, None), settings={"legal_size.male": sizes}
    ).notices
    assert "shut for a year" in notices[0]
    assert "17 cm starts after the data" in notices[1]
    short = random_truth(np.random.default_rng(1), 2008, 2010).write(tmp_path, None)
    with pytest.raises(InputError, match="needs four whole years"):
        fit(short, future__effort="logistic")


def test_even_recruitment_has_no_peak():
    assert "recruitment has no clear peak" in fit(recruitment__concentration=0).summary
